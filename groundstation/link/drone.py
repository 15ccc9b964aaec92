"""One connection to one Crazyflie. Make a new one for each attempt, and always close it."""

import re
import struct
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from groundstation.link.clock import SYSTEM_CLOCK, Clock
from groundstation.link.crtp_codes import (
    IDENTIFIER_BYTES,
    OLDEST_PROTOCOL_VERSION,
    LinkChannel,
    LogChannel,
    Packet,
    ParamChannel,
    ParamCommand,
    PlatformChannel,
    Port,
    SupervisorChannel,
    SupervisorCommand,
    VersionQuery,
)
from groundstation.link.delay import DelayMeter
from groundstation.link.drivers import CflibDriver, DriverOpener, LinkError
from groundstation.link.flight_record import HOW_TO_FLASH, FlightRecord
from groundstation.link.stopping import Stop
from groundstation.link.telemetry import WANTED_VARIABLES, ImuReading, Telemetry
from groundstation.link.toc import Toc, fetch_toc
from groundstation.link.transport import Request, Transport
from groundstation.onboard import tables
from groundstation.onboard.calibration import Calibration, in_use
from groundstation.onboard.wire import MODULE_VERSION, NO_FLIGHT, OWN_LAWS, Sample

VIRTUAL_DEVICE_NAME = "Virtual Crazyflie 2.1"
# Three requests of our own on the platform's version channel. Only our virtual drone is sent them.
SIMULATION_QUESTION = 0x80  # asks for its vehicle and wind
TURN_REQUEST = 0x81  # has its assistant make one of a calibration's turns
PUT_DOWN_REQUEST = 0x82  # has its assistant put it on the ground for a hop

TESTED_RELEASE = "2026.08"
SELF_TEST_PARAMETER = "system.selftestPassed"
SAFETY_PARAMETERS = (
    SELF_TEST_PARAMETER,
    "stabilizer.controller",
    "motorPowerSet.enable",
    "powerDist.idleThrust",
    "supervisor.prefltTimeout",
    "tumble.liftedMass",
    "tumble.hopToken",
)
_MODULE_VARIABLES = (*tables.LATCHED.values(), *tables.PORT.values(), *tables.CALIBRATION.values())
_NEEDED_PARAMETERS = frozenset(variable.full_name for variable in _MODULE_VARIABLES).union(SAFETY_PARAMETERS)
_SERIAL_PARAMETERS = ("cpu.id0", "cpu.id1", "cpu.id2")
_OWN_LAW_PARAMETERS = [f"tumble.ownLaw{place}" for place in range(OWN_LAWS)]

_AIRFRAMES = ("Crazyflie 2.1", VIRTUAL_DEVICE_NAME)
_FIRMWARE_TAG = re.compile(r"(?P<release>\d{4}\.\d\d)(\.\d+)?( \+\d+|-simulated)?")
_HOW_TO_REFLASH = "Reflash it from `groundstation firmware export DIR`; see docs/onboard.md."
_STATUS_BYTES = 1  # before the value, in a reply about a parameter
_HEARTBEAT_MODULUS = 256


@dataclass(frozen=True)
class Identity:
    """What a drone says of itself on connecting."""

    uri: str
    firmware: str
    serial: str  # the processor's own number
    simulated: bool
    module_problem: str | None  # why it cannot be armed
    full_thrust_n: float | None
    simulation: str  # a virtual drone's vehicle and wind; empty for a real one
    own_laws: tuple[int, ...]  # the checksum of each lab's own law on board
    has_passed_self_test: bool = True

    @property
    def has_later_firmware(self) -> bool:
        """Whether its firmware is a release after the one that the module was tested in."""
        return _release(self.firmware) > TESTED_RELEASE


def _release(firmware: str) -> str:
    """Return the year and month of a release, which sort as text, or an empty string for any other tag."""
    tag = _FIRMWARE_TAG.fullmatch(firmware)
    return tag["release"] if tag else ""


def _platform_problem(device: str, firmware: str) -> str | None:
    if device not in _AIRFRAMES:
        return f"This drone is a {device}. Only a Crazyflie 2.1 with brushed motors can be armed."
    if _release(firmware) < TESTED_RELEASE:
        return (
            f"Firmware {firmware} is not supported. Build the module into a git clone of release 2026.08, "
            "with its tags; see docs/onboard.md."
        )
    return None


def _text(reply: bytes) -> str:
    return reply.rstrip(b"\0").decode(errors="replace")


def _echoed_whole(packet: Packet) -> Request:
    return Request(packet, echoed_bytes=len(packet.data))


def read_parameters(transport: Transport, params: Toc, full_names: Sequence[str]) -> list[float]:
    """Return the values of these parameters, all of which are in the table."""
    entries = [params[name] for name in full_names]
    requests = [_echoed_whole(Packet(Port.PARAM, ParamChannel.READ, entry.identifier)) for entry in entries]
    replies = transport.exchange(requests, "reading parameters")
    values = []
    for entry, reply in zip(entries, replies, strict=True):
        try:
            [value] = struct.unpack(entry.layout, reply[_STATUS_BYTES:])
        except struct.error as error:
            raise LinkError("The drone's parameters changed under us. Connect again.") from error
        values.append(value)
    return values


def _ignore(*_: object) -> None:
    """Stand in for a callback that the caller has no use for."""


class Drone:
    """A connected Crazyflie. Call `identify` first. The callbacks run on the receiving worker and must not block."""

    def __init__(
        self,
        uri: str,
        on_sample: Callable[[Sample, int], None] = _ignore,
        on_console: Callable[[str], None] = _ignore,
        clock: Clock = SYSTEM_CLOCK,
        open_driver: DriverOpener = CflibDriver,
    ) -> None:
        self.delay_meter = DelayMeter(self._send_echo, clock)
        self.telemetry = Telemetry(on_sample, self.delay_meter, clock)
        self._on_console = on_console
        self._params: Toc | None = None
        self._stop: Stop | None = None
        self.transport = Transport(uri, self._on_packet, clock, open_driver)
        self.record = FlightRecord(self.transport)

    def close(self) -> None:
        """Close the link. Any thread may call this."""
        self.transport.close()

    def _on_packet(self, packet: Packet) -> None:
        stop = self._stop
        if packet.is_on(Port.LOG, LogChannel.DATA):
            self.telemetry.on_data(packet.data)
            if stop and stop.locks and self.telemetry.health:
                stop.note_supervisor(self.telemetry.health.supervisor)
        elif packet.port == Port.CONSOLE:
            self._on_console(packet.data.decode(errors="replace"))
        elif packet.is_on(Port.LINK, LinkChannel.ECHO):
            self.delay_meter.note_echo(packet.data)
        elif stop:
            stop.note_reply(packet, self._params)

    # Connecting.

    def identify(self) -> Identity:
        """Read the drone's table of parameters, and return what it is and whether it can be armed."""
        protocol, firmware_reply, device_reply = self._ask_platform(
            [VersionQuery.PROTOCOL, VersionQuery.FIRMWARE, VersionQuery.DEVICE_NAME]
        )
        if not protocol or protocol[0] < OLDEST_PROTOCOL_VERSION:
            raise LinkError("The drone's firmware is from before 2018. Flash firmware 2026.08 with our module.")
        firmware = _text(firmware_reply)
        device = _text(device_reply)
        is_simulated = device == VIRTUAL_DEVICE_NAME
        self._params = fetch_toc(self.transport, Port.PARAM, {*_NEEDED_PARAMETERS, *_SERIAL_PARAMETERS})
        problem = _platform_problem(device, firmware) or self._module_problem(self._params)
        serial = self._read_serial(self._params)

        full_thrust_n = None
        simulation = ""
        own_laws: tuple[int, ...] = ()
        if problem is None:
            full_thrust_n = round(self._read_one("tumble.fullThrust"), 6)
            if is_simulated:
                simulation = _text(self._ask_platform([SIMULATION_QUESTION])[0])
            own_laws = tuple(int(checksum) for checksum in self._read(_OWN_LAW_PARAMETERS) if checksum)
        return Identity(
            uri=self.transport.uri,
            firmware=firmware,
            serial=serial,
            simulated=is_simulated,
            module_problem=problem,
            full_thrust_n=full_thrust_n,
            simulation=simulation,
            own_laws=own_laws,
            has_passed_self_test=SELF_TEST_PARAMETER not in self._params or bool(self._read_one(SELF_TEST_PARAMETER)),
        )

    def _ask_platform(self, questions: Iterable[int]) -> list[bytes]:
        packets = [Packet(Port.PLATFORM, PlatformChannel.VERSION, bytes([question])) for question in questions]
        return self.transport.exchange([_echoed_whole(packet) for packet in packets], "connecting")

    def _module_problem(self, params: Toc) -> str | None:
        if "tumble.version" not in params:
            return f"This firmware lacks the tumble module. {HOW_TO_FLASH}"
        version = self._read_one("tumble.version")
        if version < MODULE_VERSION:
            return f"This drone has an older tumble module: version {version}, not {MODULE_VERSION}. {_HOW_TO_REFLASH}"
        if version > MODULE_VERSION:
            return f"This drone's tumble module, version {version}, is newer than this station. Upgrade groundstation."
        if missing := sorted(_NEEDED_PARAMETERS - params.keys()):
            return f"This drone's module was built from other sources: it lacks {missing[0]}. {_HOW_TO_REFLASH}"
        return None

    def _read_serial(self, params: Toc) -> str:
        words = self._read([name for name in _SERIAL_PARAMETERS if name in params])
        return "-".join(f"{int(word):08X}" for word in words)

    def start_telemetry(self, identity: Identity) -> None:
        """Start the samples, and return once they are flowing."""
        toc = fetch_toc(self.transport, Port.LOG, WANTED_VARIABLES)
        self.telemetry.start(self.transport, toc, has_module=identity.module_problem is None)
        self.transport.note_connected()

    # Parameters.

    def _read(self, full_names: Sequence[str]) -> list[float]:
        assert self._params is not None
        return read_parameters(self.transport, self._params, full_names)

    def _read_one(self, full_name: str) -> float:
        return self._read([full_name])[0]

    def _read_variables(self, variables: Sequence[tables.Variable]) -> dict[str, float]:
        values = self._read([variable.full_name for variable in variables])
        return {variable.name: variable.on_wire(value) for variable, value in zip(variables, values, strict=True)}

    def _write_packet(self, name: str, value: float) -> Packet:
        """Return the packet that sets one of the module's parameters."""
        assert self._params is not None
        entry = self._params[f"{tables.GROUP}.{name}"]
        return Packet(Port.PARAM, ParamChannel.WRITE, entry.identifier + struct.pack(entry.layout, value))

    def _write(self, values: Mapping[str, float], doing: str) -> None:
        requests = [_echoed_whole(self._write_packet(name, value)) for name, value in values.items()]
        self.transport.exchange(requests, doing)

    def read_safety_parameters(self) -> dict[str, float]:
        """Return the values of `SAFETY_PARAMETERS`, by their full names."""
        return dict(zip(SAFETY_PARAMETERS, self._read(SAFETY_PARAMETERS), strict=True))

    def read_settings(self, also: Iterable[str] = ()) -> dict[str, float]:
        """Return the settings that all laws share, and those of a law's own that are named."""
        names = dict.fromkeys([*tables.SETTINGS, *also])
        return self._read_variables([tables.LATCHED[name] for name in names])

    def upload_settings(self, wanted: Mapping[str, float]) -> dict[str, float]:
        """Write the settings that differ, and return all of them as read afterwards. An echo proves nothing."""
        held = self.read_settings(wanted)
        changes = {name: value for name, value in wanted.items() if held[name] != value}
        if not changes:
            return held
        self._write(changes, "writing parameters")
        return self.read_settings(wanted)

    # Calibration.

    def start_raw_imu(self, on_reading: Callable[[ImuReading], None]) -> None:
        """Start the raw IMU's readings, in place of the telemetry."""
        toc = fetch_toc(self.transport, Port.LOG, WANTED_VARIABLES)
        self.telemetry.start_raw_imu(self.transport, toc, on_reading)
        self.transport.note_connected()

    def ask_assistant_to_turn(self, number: int) -> None:
        """Have a virtual drone's assistant make one of a calibration's turns."""
        packet = Packet(Port.PLATFORM, PlatformChannel.VERSION, bytes([TURN_REQUEST, number]))
        self.transport.ask(_echoed_whole(packet), "turning it")

    def read_calibration(self) -> Calibration:
        """Return the calibration that the drone uses, which is empty if it has none."""
        return in_use(self._read_variables(list(tables.CALIBRATION.values())))

    def store_calibration(self, calibration: Calibration) -> None:
        """Store a calibration for good. Its date is cleared first and comes last, so half of one is never used."""
        self.clear_calibration()
        for name in tables.CALIBRATION:
            self._store(name, calibration[name])

    def clear_calibration(self) -> None:
        """Have the drone use no calibration, now and after any restart."""
        self._store(tables.CALIBRATION_DATE.name, 0)

    def _store(self, name: str, value: float) -> None:
        """Write a parameter, have the drone keep it over a restart, and check that it did."""
        doing = "storing the calibration"
        write = self._write_packet(name, value)
        identifier = write.data[:IDENTIFIER_BYTES]
        packed_value = write.data[IDENTIFIER_BYTES:]
        store = Packet(Port.PARAM, ParamChannel.MISC, bytes([ParamCommand.PERSISTENT_STORE]) + identifier)
        ask_state = Packet(Port.PARAM, ParamChannel.MISC, bytes([ParamCommand.PERSISTENT_GET_STATE]) + identifier)
        self.transport.ask(_echoed_whole(write), doing)
        self.transport.ask(_echoed_whole(store), doing)
        state = self.transport.ask(_echoed_whole(ask_state), doing)
        stored_value = state[_STATUS_BYTES + len(packed_value) :]  # after the default value
        if stored_value != packed_value:
            raise LinkError("The drone could not store its calibration. Restart it, and calibrate again.")

    # Flying.

    def beat(self, count: int) -> None:
        """Send a heartbeat. A waiting drone disarms unless the count keeps changing."""
        self.transport.send(self._write_packet("beat", count % _HEARTBEAT_MODULUS))

    def ping(self) -> None:
        """Send an echo. Over a cable or UDP, nothing else would keep the firmware from deleting our log blocks."""
        self._send_echo(b"\0")

    def _send_echo(self, data: bytes) -> None:
        self.transport.send(Packet(Port.LINK, LinkChannel.ECHO, data))

    def expect(self, flight: int, checksum: int) -> None:
        """Have the drone take that flight for a throw, and refuse it if another program changes a setting first."""
        self._write({"hopFlight": NO_FLIGHT, "expectSum": checksum, "expectFlight": flight}, "arming")

    def expect_hop(self, flight: int, checksum: int, token: int) -> None:
        """Have the drone take that flight for a hop, and refuse it unless the settings and the token still hold."""
        self._write({"hopFlight": flight, "hopKey": token, "expectSum": checksum, "expectFlight": flight}, "arming")

    def ask_assistant_to_put_down(self) -> None:
        """Have a virtual drone's assistant put it on the ground. This returns at once, and any thread may call it."""
        self.transport.send(Packet(Port.PLATFORM, PlatformChannel.VERSION, bytes([PUT_DOWN_REQUEST])))

    def arm(self, flight: int, expires_at_s: float) -> None:
        """Ask the drone to arm, if the packet can be sent in time.

        It takes the stop's lane, so a later stop drops it or follows it, and is never overtaken by it.
        """
        self.transport.send_urgently(self._write_packet("arm", flight), expires_at_s)

    def stop(self, stop: Stop) -> None:
        """Send a stop until it is confirmed. This returns at once, and any thread may call it."""
        self._stop = stop
        self.transport.repeat(lambda: stop.packets(self._params))

    def recover_from_crash(self) -> None:
        """Ask the supervisor to forget a crash."""
        command = bytes([SupervisorCommand.RECOVER_FROM_CRASH])
        self.transport.send(Packet(Port.SUPERVISOR, SupervisorChannel.COMMAND, command))
