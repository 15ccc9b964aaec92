"""One connection to one Crazyflie. Make a new one for each attempt, and always close it."""

import re
import struct
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from cflib.crtp.crtpstack import CRTPPort

from groundstation.link.drivers import LinkError
from groundstation.link.stopping import Stop
from groundstation.link.telemetry import WANTED_VARIABLES, ImuReading, Telemetry
from groundstation.link.toc import Toc, fetch_toc
from groundstation.link.transport import Packet, Request, Transport
from groundstation.onboard import tables
from groundstation.onboard.calibration import Calibration, in_use
from groundstation.onboard.wire import (
    HEADER_LAYOUT,
    LAW_ROW_LAYOUT,
    LAW_ROWS,
    LAW_VALUES_AT,
    MODULE_VERSION,
    OWN_LAWS,
    SAMPLE_LAYOUT,
    SENSED_AT,
    SENSOR_ROW_LAYOUT,
    SENSOR_ROWS,
    SHORTFALL_AT,
    SHORTFALL_LAYOUT,
    Need,
    RecordHeader,
    Sample,
    Sensed,
    Shortfall,
)

VIRTUAL_DEVICE_NAME = "Virtual Crazyflie 2.1"
SIMULATION_QUESTION = 0x80  # on the platform's version channel; only our virtual drone is asked
TURN_REQUEST = 0x81  # likewise: its assistant makes one of a calibration's turns
_STORE, _STORED_STATE = 3, 4
_AIRFRAMES = ("Crazyflie 2.1", VIRTUAL_DEVICE_NAME)
_FIRMWARE_TAG = re.compile(r"2026\.08(\.\d+)?( \+\d+|-simulated)?")
SAFETY_PARAMETERS = (
    "stabilizer.controller",
    "motorPowerSet.enable",
    "powerDist.idleThrust",
    "supervisor.prefltTimeout",
    "tumble.liftedMass",
)
_MODULE_PARAMETERS = [
    variable.full_name for variable in (*tables.LATCHED.values(), *tables.PORT.values(), *tables.CALIBRATION.values())
]
_NEEDED_PARAMETERS = frozenset([*_MODULE_PARAMETERS, *SAFETY_PARAMETERS])
_SERIAL_PARAMETERS = ("cpu.id0", "cpu.id1", "cpu.id2")
_OWN_LAW_PARAMETERS = [f"tumble.ownLaw{place}" for place in range(OWN_LAWS)]
_APP_MEMORY = 0x18
_HOW_TO_FLASH = "Add it with `groundstation firmware export DIR`; see docs/onboard.md."
_HOW_TO_REFLASH = "Reflash it from `groundstation firmware export DIR`; see docs/onboard.md."


@dataclass(frozen=True)
class Identity:
    uri: str
    firmware: str
    serial: str  # the processor's own number
    simulated: bool
    module_problem: str | None
    full_thrust_n: float | None
    simulation: str  # a virtual drone's vehicle and wind; empty for a real one
    own_laws: tuple[int, ...]  # the checksum of each lab's own law on board


def _platform_problem(device: str, firmware: str) -> str | None:
    if device not in _AIRFRAMES:
        return f"This drone is a {device}. Only a Crazyflie 2.1 with brushed motors can be armed."
    if not _FIRMWARE_TAG.fullmatch(firmware):
        return (
            f"Firmware {firmware} is not supported. Build the module into a git clone of release 2026.08, "
            "with its tags; see docs/onboard.md."
        )
    return None


def _text(reply: bytes) -> str:
    return reply.rstrip(b"\0").decode(errors="replace")


class Drone:
    """The callbacks run on the receiving thread and must not block."""

    def __init__(
        self,
        uri: str,
        on_sample: Callable[[Sample, int], None] = lambda *_: None,
        on_console: Callable[[str], None] = lambda _: None,
    ) -> None:
        self.telemetry = Telemetry(on_sample)
        self._on_console = on_console
        self._params: Toc | None = None
        self._stop: Stop | None = None
        self._record_memory: int | None = None
        self.transport = Transport(uri, self._on_packet)

    def close(self) -> None:
        self.transport.close()

    def _ask_platform(self, questions: Iterable[int]) -> list[bytes]:
        requests = [Request(Packet(CRTPPort.PLATFORM, 1, bytes([question])), 1) for question in questions]
        return self.transport.exchange(requests, "connecting")

    def identify(self) -> Identity:
        protocol, *names = self._ask_platform(range(3))
        firmware, device = map(_text, names)
        if protocol[:1] < b"\x04":
            raise LinkError("The drone's firmware is from before 2018. Flash firmware 2026.08 with our module.")
        self._params = fetch_toc(self.transport, CRTPPort.PARAM, {*_NEEDED_PARAMETERS, *_SERIAL_PARAMETERS})
        problem = _platform_problem(device, firmware) or self._module_problem(self._params)
        simulated = device == VIRTUAL_DEVICE_NAME
        return Identity(
            uri=self.transport.uri,
            firmware=firmware,
            serial=self._read_serial(self._params),
            simulated=simulated,
            module_problem=problem,
            full_thrust_n=None if problem else round(self._read(["tumble.fullThrust"])[0], 6),
            simulation=_text(self._ask_platform([SIMULATION_QUESTION])[0]) if simulated and not problem else "",
            own_laws=() if problem else tuple(int(each) for each in self._read(_OWN_LAW_PARAMETERS) if each),
        )

    def _module_problem(self, params: Toc) -> str | None:
        if "tumble.version" not in params:
            return f"This firmware lacks the tumble module. {_HOW_TO_FLASH}"
        version = self._read(["tumble.version"])[0]
        if version < MODULE_VERSION:
            return f"This drone has an older tumble module: version {version}, not {MODULE_VERSION}. {_HOW_TO_REFLASH}"
        if version > MODULE_VERSION:
            return f"This drone's tumble module, version {version}, is newer than this station. Upgrade groundstation."
        if missing := sorted(_NEEDED_PARAMETERS - params.keys()):
            return f"This drone's module was built from other sources: it lacks {missing[0]}. {_HOW_TO_REFLASH}"
        return None

    def _read_serial(self, params: Toc) -> str:
        words = self._read(name for name in _SERIAL_PARAMETERS if name in params)
        return "-".join(f"{int(word):08X}" for word in words)

    def start_telemetry(self, identity: Identity) -> None:
        toc = fetch_toc(self.transport, CRTPPort.LOGGING, WANTED_VARIABLES)
        self.telemetry.start(self.transport, toc, has_module=identity.module_problem is None)

    def start_raw_imu(self, on_reading: Callable[[ImuReading], None]) -> None:
        """Instead of the telemetry."""
        self.telemetry.start_raw_imu(
            self.transport, fetch_toc(self.transport, CRTPPort.LOGGING, WANTED_VARIABLES), on_reading
        )

    def ask_assistant_to_turn(self, number: int) -> None:
        self.transport.ask(Request(Packet(CRTPPort.PLATFORM, 1, bytes([TURN_REQUEST, number])), 2), "turning it")

    def _read(self, names: Iterable[str]) -> list[float]:
        assert self._params is not None
        entries = [self._params[name] for name in names]
        requests = [Request(Packet(CRTPPort.PARAM, 1, entry.identifier), 2) for entry in entries]
        replies = self.transport.exchange(requests, "reading parameters")
        try:
            return [struct.unpack(entry.layout, reply[1:])[0] for entry, reply in zip(entries, replies, strict=True)]
        except struct.error as error:
            raise LinkError("The drone's parameters changed under us. Connect again.") from error

    def _write_packet(self, name: str, value: float) -> Packet:
        assert self._params is not None
        entry = self._params[f"{tables.GROUP}.{name}"]
        return Packet(CRTPPort.PARAM, 2, entry.identifier + struct.pack(entry.layout, value))

    def read_safety_parameters(self) -> dict[str, float]:
        return dict(zip(SAFETY_PARAMETERS, self._read(SAFETY_PARAMETERS), strict=True))

    def read_settings(self, also: Iterable[str] = ()) -> dict[str, float]:
        """The shared ones, and those of a law's own that are named."""
        variables = [tables.LATCHED[name] for name in dict.fromkeys([*tables.SETTINGS, *also])]
        values = self._read(variable.full_name for variable in variables)
        return {variable.name: variable.on_wire(value) for variable, value in zip(variables, values, strict=True)}

    def upload_settings(self, wanted: Mapping[str, float]) -> dict[str, float]:
        """Writes what differs, and returns all settings as read afterwards. An echo proves nothing."""
        held = self.read_settings(wanted)
        writes = [self._write_packet(name, value) for name, value in wanted.items() if held[name] != value]
        self.transport.exchange([Request(write, len(write.data)) for write in writes], "writing parameters")
        return self.read_settings(wanted) if writes else held

    def read_calibration(self) -> Calibration:
        values = self._read(variable.full_name for variable in tables.CALIBRATION.values())
        return in_use(
            {name: each.on_wire(value) for (name, each), value in zip(tables.CALIBRATION.items(), values, strict=True)}
        )

    def _store(self, name: str, value: float) -> None:
        write, doing = self._write_packet(name, value), "storing the calibration"
        identifier, packed = write.data[:2], write.data[2:]
        self.transport.ask(Request(write, len(write.data)), doing)
        self.transport.ask(Request(Packet(CRTPPort.PARAM, 3, bytes([_STORE]) + identifier), 3), doing)
        state = self.transport.ask(Request(Packet(CRTPPort.PARAM, 3, bytes([_STORED_STATE]) + identifier), 3), doing)
        if state[1 + len(packed) :] != packed:  # after a status and the default
            raise LinkError("The drone could not store its calibration. Restart it, and calibrate again.")

    def store_calibration(self, calibration: Calibration) -> None:
        """The date is cleared first and comes last, so that half a calibration is never used."""
        self._store(tables.CALIBRATION_DATE.name, 0)
        for name in tables.CALIBRATION:
            self._store(name, calibration[name])

    def beat(self, count: int) -> None:
        self.transport.send(self._write_packet("beat", count % 256))

    def ping(self) -> None:
        """Over a cable or UDP, nothing else would keep the firmware from deleting our log blocks."""
        self.transport.send(Packet(CRTPPort.LINKCTRL, 0, b"\0"))

    def expect(self, flight: int, checksum: int) -> None:
        """The drone will refuse that flight if any other program changes a setting before it is latched."""
        writes = [self._write_packet("expectSum", checksum), self._write_packet("expectFlight", flight)]
        self.transport.exchange([Request(write, len(write.data)) for write in writes], "arming")

    def arm(self, flight: int) -> None:
        """In the stop's lane, so that a later stop drops it or follows it, and is never overtaken."""
        self.transport.send(self._write_packet("arm", flight), urgent=True)

    def stop(self, stop: Stop) -> None:
        """Returns at once, from any thread."""
        self._stop = stop
        self.transport.repeat(lambda: stop.packets(self._params))

    def recover_from_crash(self) -> None:
        self.transport.send(Packet(CRTPPort.SUPERVISOR, 1, b"\x02"))

    def _find_record_memory(self) -> int:
        doing = "looking for the flight record"
        count = self.transport.ask(Request(Packet(CRTPPort.MEM, 0, b"\x01"), 1), doing)[0]
        requests = [Request(Packet(CRTPPort.MEM, 0, bytes([2, number])), 2) for number in range(count)]
        for number, reply in enumerate(self.transport.exchange(requests, doing)):
            if reply[:1] == bytes([_APP_MEMORY]):
                return number
        raise LinkError(f"The drone offers no flight record. {_HOW_TO_FLASH}")

    def _read_record(self, addresses: Iterable[int], layout: struct.Struct) -> list[tuple[Any, ...]]:
        if self._record_memory is None:
            self._record_memory = self._find_record_memory()
        requests = [
            Request(Packet(CRTPPort.MEM, 1, struct.pack("<BIB", self._record_memory, address, layout.size)), 5)
            for address in addresses
        ]
        replies = self.transport.exchange(requests, "fetching the flight record")
        if any(len(reply) != 1 + layout.size for reply in replies):
            raise LinkError("The drone could not read its flight record. Connect again.")
        return [layout.unpack(reply[1:]) for reply in replies]

    def read_record_header(self) -> RecordHeader:
        return RecordHeader.decode(self._read_record([0], HEADER_LAYOUT)[0])

    def read_recorded_samples(self, places: Iterable[int]) -> list[Sample]:
        addresses = (HEADER_LAYOUT.size + place * SAMPLE_LAYOUT.size for place in places)
        return [Sample.decode(values) for values in self._read_record(addresses, SAMPLE_LAYOUT)]

    def _read_rows(self, at: int, layout: struct.Struct, rows: int) -> list[tuple[Any, ...]]:
        """Several in each read. The last may run on into the next part of the record, but never past its end."""
        size, at_once = rows * layout.size, struct.Struct(f"{SAMPLE_LAYOUT.size}s")
        pieces = self._read_record(range(at, at + size, at_once.size), at_once)
        return list(layout.iter_unpack(b"".join(piece for (piece,) in pieces)[:size]))

    def read_law_values(self, rows: int) -> list[tuple[float, ...]]:
        """For each sample from t = 0, as far as the drone has room."""
        return self._read_rows(LAW_VALUES_AT, LAW_ROW_LAYOUT, min(rows, LAW_ROWS))

    def read_sensed(self, rows: int) -> list[Sensed]:
        """For each sample from the record's first, as far as the drone has room."""
        return [Sensed.decode(row) for row in self._read_rows(SENSED_AT, SENSOR_ROW_LAYOUT, min(rows, SENSOR_ROWS))]

    def read_shortfall(self) -> Shortfall:
        need, reached, needed = self._read_record([SHORTFALL_AT], SHORTFALL_LAYOUT)[0]
        return Shortfall(Need(need), reached, needed)

    def _on_packet(self, packet: Packet) -> None:
        if packet[:2] == (CRTPPort.LOGGING, 2):
            self.telemetry.on_data(packet.data)
            if self._stop and self._stop.locks and self.telemetry.health:
                self._stop.note_supervisor(self.telemetry.health.supervisor)
        elif packet.port == CRTPPort.CONSOLE:
            self._on_console(packet.data.decode(errors="replace"))
        elif self._stop:
            self._stop.note_reply(packet, self._params)
