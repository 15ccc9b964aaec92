"""Our log blocks: a whole sample at 100 Hz, and the drone's health at 10 Hz; or the raw IMU, to calibrate it."""

import math
import struct
import threading
from collections.abc import Callable, Mapping
from enum import IntFlag
from typing import NamedTuple

from cflib.crazyflie.log import LogTocElement

from groundstation.link.clock import Clock
from groundstation.link.crtp_codes import LogChannel, LogCommand, LogStatus, Packet, Port
from groundstation.link.delay import TIMESTAMP_MODULUS_MS, DelayMeter
from groundstation.link.drivers import LinkError
from groundstation.link.toc import Toc
from groundstation.link.transport import Request, Transport
from groundstation.onboard import tables
from groundstation.onboard.wire import NO_FLIGHT, SEQ_MODULUS, Flag, Phase, Reason, Sample


class BlockPlan(NamedTuple):
    """What a log block is to hold, and how often the drone is to send it."""

    name: str
    period_ms: int
    variables: Mapping[str, str]  # the `struct` code of each, in their order


_SAMPLE_PERIOD_MS = 10
_MODULE_SAMPLE = BlockPlan(
    "attitude",
    _SAMPLE_PERIOD_MS,
    {variable.full_name: variable.struct_code for variable in tables.LOG.values()} | {"tumble.flight": "H"},
)
_STOCK_SAMPLE = BlockPlan(
    "attitude",
    _SAMPLE_PERIOD_MS,
    {f"stateEstimate.q{axis}": "f" for axis in "wxyz"} | {f"gyro.{axis}": "e" for axis in "xyz"},
)
_HEALTH = BlockPlan("health", 100, {"pm.vbat": "f", "supervisor.info": "H"})
_MODULE_HEALTH = _HEALTH._replace(
    variables={
        **_HEALTH.variables,
        "tumble.sensorFault": "B",
        "tumble.flight": "H",
        "tumble.takeover": "B",
        "tumble.reason": "B",
    }
)
_RAW_IMU = BlockPlan(
    "IMU",
    _SAMPLE_PERIOD_MS,
    {f"gyro.{axis}": "f" for axis in "xyz"} | {f"acc.{axis}": "f" for axis in "xyz"} | {"tumble.phase": "B"},
)
WANTED_VARIABLES = frozenset(
    [*_MODULE_SAMPLE.variables, *_STOCK_SAMPLE.variables, *_MODULE_HEALTH.variables, *_RAW_IMU.variables]
)

_LOG_TYPE_OF_CODE = {layout.removeprefix("<"): number for number, (_, layout, _) in LogTocElement.types.items()}
_ENTRIES_PER_PACKET = 9
_PERIOD_UNIT_MS = 10
_FIRST_SAMPLE_TIMEOUT_S = 1.0
# A packet of log data holds its block's number, the drone's clock in three bytes, and the values.
_TIMESTAMP = slice(1, 4)
_VALUES = slice(4, None)


class Supervisor(IntFlag):
    """The state of the firmware's supervisor."""

    CAN_ARM = 1
    ARMED = 2
    ARMS_ITSELF = 4
    CAN_FLY = 8
    FLYING = 16
    TUMBLED = 32
    LOCKED = 64
    CRASHED = 128


class Health(NamedTuple):
    """What the drone reports of itself ten times a second."""

    battery_v: float
    supervisor: Supervisor
    sensor_fault: Reason = Reason.NONE  # why a sensor keeps the drone from arming
    flight: int = NO_FLIGHT  # the latest flight, to which the next two fields belong
    takeover: Reason = Reason.NONE
    end_reason: Reason = Reason.NONE


class ImuReading(NamedTuple):
    """One reading of the gyro and the accelerometer, before our calibration is applied."""

    time_s: float
    gyro_rad_s: tuple[float, ...]
    acc_g: tuple[float, ...]
    phase: Phase


OnValues = Callable[[int, tuple[float, ...]], None]  # takes the drone's timestamp in ms, and the block's values


class _Block(NamedTuple):
    """A log block that has been asked for."""

    layout: struct.Struct
    on_values: OnValues
    flowing: threading.Event


def _commands_to_start(number: int, plan: BlockPlan, toc: Toc) -> list[bytes]:
    """Return the commands that create a block, fill it and start it."""
    entries = [bytes([_LOG_TYPE_OF_CODE[code]]) + toc[name].identifier for name, code in plan.variables.items()]
    commands = []
    for first in range(0, len(entries), _ENTRIES_PER_PACKET):
        command = LogCommand.CREATE_BLOCK if first == 0 else LogCommand.APPEND_BLOCK
        commands.append(bytes([command, number]) + b"".join(entries[first : first + _ENTRIES_PER_PACKET]))
    commands.append(bytes([LogCommand.START_BLOCK, number, plan.period_ms // _PERIOD_UNIT_MS]))
    return commands


def _is_carried_out(command: int, status: int) -> bool:
    """Return whether the status shows that the command has taken effect, now or when it was first sent.

    An append is safe to repeat only because it fills its block, so that the drone refuses to add any more. A block
    that is really too big is not mistaken for that: its samples have another size, and are never accepted.
    """
    if command == LogCommand.CREATE_BLOCK and status == LogStatus.ALREADY_EXISTS:
        return True
    if command == LogCommand.APPEND_BLOCK and status == LogStatus.TOO_BIG:
        return True
    return status == LogStatus.OK


def _clear_blocks(transport: Transport) -> None:
    reset = Packet(Port.LOG, LogChannel.CONTROL, bytes([LogCommand.RESET]))
    transport.ask(Request(reset, echoed_bytes=1), "clearing its log blocks")


class Telemetry:
    """Starts the log blocks and decodes them. `on_sample` gets each sample and its flight number, on the receiver."""

    def __init__(self, on_sample: Callable[[Sample, int], None], delay_meter: DelayMeter, clock: Clock) -> None:
        self.health: Health | None = None
        self._on_sample = on_sample
        self._delay_meter = delay_meter
        self._clock = clock
        self._blocks: dict[int, _Block] = {}
        self._drone_time_ms = 0

    def start(self, transport: Transport, toc: Toc, has_module: bool) -> None:
        """Start the samples and the health, and return once both are flowing."""
        _clear_blocks(transport)
        if has_module:
            self.start_block(transport, toc, _MODULE_HEALTH, self._on_module_health)
        elif toc.keys() >= _HEALTH.variables.keys():
            self.start_block(transport, toc, _HEALTH, self._on_health)
        if has_module:
            self.start_block(transport, toc, _MODULE_SAMPLE, self._on_module_sample)
        else:
            self.start_block(transport, toc, _STOCK_SAMPLE, self._on_stock_sample)

    def start_raw_imu(self, transport: Transport, toc: Toc, on_reading: Callable[[ImuReading], None]) -> None:
        """Start the raw IMU's readings in place of the samples, and return once they are flowing."""

        def on_values(timestamp_ms: int, values: tuple[float, ...]) -> None:
            gyro_x, gyro_y, gyro_z, *acc_g, phase = values
            time_s = self._unwrapped_ms(timestamp_ms) / 1000
            gyro_rad_s = (math.radians(gyro_x), math.radians(gyro_y), math.radians(gyro_z))
            on_reading(ImuReading(time_s, gyro_rad_s, tuple(acc_g), Phase(int(phase))))

        _clear_blocks(transport)
        self.start_block(transport, toc, _RAW_IMU, on_values)

    def start_block(self, transport: Transport, toc: Toc, plan: BlockPlan, on_values: OnValues) -> None:
        """Start one more block, and return once it is flowing. `on_values` runs on the receiver."""
        if missing := sorted(plan.variables.keys() - toc.keys()):
            raise LinkError(f"The drone cannot log {', '.join(missing)}. Flash firmware 2026.08 with our module.")
        number = len(self._blocks) + 1
        layout = struct.Struct("<" + "".join(plan.variables.values()))
        block = _Block(layout, on_values, threading.Event())
        self._blocks[number] = block
        for command in _commands_to_start(number, plan, toc):
            request = Request(Packet(Port.LOG, LogChannel.CONTROL, command), echoed_bytes=2)
            status = transport.ask(request, f"starting the {plan.name} log")[0]
            if not _is_carried_out(command[0], status):
                raise LinkError(f"The drone refused the {plan.name} log block (error {status}). Restart the drone.")
        if not self._clock.wait(block.flowing, _FIRST_SAMPLE_TIMEOUT_S):
            raise LinkError(f"The {plan.name} log block started but sends nothing. Restart the drone.")

    def on_data(self, data: bytes) -> None:
        """Decode one packet of log data, and pass it on."""
        block = self._blocks.get(data[0])
        if block is None:
            return
        timestamp_ms = int.from_bytes(data[_TIMESTAMP], "little")
        block.on_values(timestamp_ms, block.layout.unpack(data[_VALUES]))
        block.flowing.set()

    def _unwrapped_ms(self, timestamp_ms: int) -> int:
        """Return the drone's time, whose timestamps wrap around after 4.7 hours."""
        self._drone_time_ms += (timestamp_ms - self._drone_time_ms) % TIMESTAMP_MODULUS_MS
        return self._drone_time_ms

    def _on_health(self, _: int, values: tuple[float, ...]) -> None:
        battery_v, supervisor = values
        self.health = Health(battery_v, Supervisor(int(supervisor)))

    def _on_module_health(self, _: int, values: tuple[float, ...]) -> None:
        battery_v, *codes = values
        supervisor, sensor_fault, flight, takeover, end_reason = map(int, codes)
        self.health = Health(
            battery_v, Supervisor(supervisor), Reason(sensor_fault), flight, Reason(takeover), Reason(end_reason)
        )

    def _pass_on(self, timestamp_ms: int, sample: Sample, flight: int) -> None:
        self._delay_meter.note_sample(timestamp_ms)
        self._on_sample(sample, flight)

    def _on_module_sample(self, timestamp_ms: int, values: tuple[float, ...]) -> None:
        *sample_values, flight = map(int, values)
        self._pass_on(timestamp_ms, Sample.decode(sample_values), flight)

    def _on_stock_sample(self, timestamp_ms: int, values: tuple[float, ...]) -> None:
        qw, qx, qy, qz, *rate_deg_s = values
        wx, wy, wz = map(math.radians, rate_deg_s)
        # Stock firmware has no sample counter, so the block's time stands in for one.
        seq = round(self._unwrapped_ms(timestamp_ms) / _SAMPLE_PERIOD_MS) % SEQ_MODULUS
        sample = Sample(
            seq=seq,
            phase=Phase.IDLE,
            q=(qw, qx, qy, qz),
            rate_rad_s=(wx, wy, wz),
            height_m=math.nan,
            motors=(0, 0, 0, 0),
            flags=Flag.SIGMA_NEGATIVE.value if qw < 0 else 0,
        )
        self._pass_on(timestamp_ms, sample, NO_FLIGHT)
