"""Our log blocks: a whole sample at 100 Hz, and battery and supervisor at 10 Hz; or the raw IMU, to calibrate it."""

import math
import struct
import threading
from collections.abc import Callable
from enum import IntFlag
from typing import NamedTuple

from cflib.crazyflie.log import LogTocElement
from cflib.crtp.crtpstack import CRTPPort

from groundstation.link.drivers import LinkError
from groundstation.link.toc import Toc
from groundstation.link.transport import Packet, Request, Transport
from groundstation.onboard import tables
from groundstation.onboard.wire import SEQ_MODULUS, Flag, Phase, Sample

_MODULE_SAMPLE = {variable.full_name: variable.struct_code for variable in tables.LOG.values()} | {"tumble.flight": "H"}
_STOCK_SAMPLE = {f"stateEstimate.q{axis}": "f" for axis in "wxyz"} | {f"gyro.{axis}": "e" for axis in "xyz"}
_HEALTH = {"pm.vbat": "f", "supervisor.info": "H"}
_RAW_IMU = {f"{sensor}.{axis}": "f" for sensor in ("gyro", "acc") for axis in "xyz"} | {"tumble.phase": "B"}
WANTED_VARIABLES = frozenset(_MODULE_SAMPLE | _STOCK_SAMPLE | _HEALTH | _RAW_IMU)

_LOG_TYPES = {layout[1]: number for number, (_, layout, _) in LogTocElement.types.items()}
_ENTRIES_PER_PACKET = 9
_ALREADY_EXISTS = 17
_FIRST_SAMPLE_S = 1.0
_CLOCK_MODULUS_MS = 1 << 24


class Supervisor(IntFlag):
    CAN_ARM = 1
    ARMED = 2
    ARMS_ITSELF = 4
    CAN_FLY = 8
    FLYING = 16
    TUMBLED = 32
    LOCKED = 64
    CRASHED = 128


class Health(NamedTuple):
    battery_v: float
    supervisor: Supervisor


class ImuReading(NamedTuple):
    time_s: float
    gyro_rad_s: tuple[float, ...]
    acc_g: tuple[float, ...]
    phase: Phase


class _Block(NamedTuple):
    layout: struct.Struct
    on_values: Callable[[int, tuple[float, ...]], None]
    flowing: threading.Event


def _clear_blocks(transport: Transport) -> None:
    transport.ask(Request(Packet(CRTPPort.LOGGING, 1, b"\x05"), 1), "clearing its log blocks")


class Telemetry:
    """`on_sample` gets each sample with its flight number, on the receiving thread."""

    def __init__(self, on_sample: Callable[[Sample, int], None]) -> None:
        self._on_sample = on_sample
        self._blocks: dict[int, _Block] = {}
        self._stock_clock_ms = 0
        self.health: Health | None = None

    def start(self, transport: Transport, toc: Toc, has_module: bool) -> None:
        _clear_blocks(transport)
        if toc.keys() >= _HEALTH.keys():
            self._start_block(transport, toc, "health", _HEALTH, 100, self._on_health)
        if has_module:
            self._start_block(transport, toc, "attitude", _MODULE_SAMPLE, 10, self._on_module_sample)
        else:
            self._start_block(transport, toc, "attitude", _STOCK_SAMPLE, 10, self._on_stock_sample)

    def start_raw_imu(self, transport: Transport, toc: Toc, on_reading: Callable[[ImuReading], None]) -> None:
        def on_values(stamp_ms: int, values: tuple[float, ...]) -> None:
            gyro_rad_s = tuple(map(math.radians, values[:3]))
            on_reading(ImuReading(self._unwrapped_ms(stamp_ms) / 1000, gyro_rad_s, values[3:6], Phase(int(values[6]))))

        _clear_blocks(transport)
        self._start_block(transport, toc, "IMU", _RAW_IMU, 10, on_values)

    def _unwrapped_ms(self, stamp_ms: int) -> int:
        self._stock_clock_ms += (stamp_ms - self._stock_clock_ms) % _CLOCK_MODULUS_MS
        return self._stock_clock_ms

    def _start_block(
        self,
        transport: Transport,
        toc: Toc,
        name: str,
        variables: dict[str, str],
        period_ms: int,
        on_values: Callable[[int, tuple[float, ...]], None],
    ) -> None:
        if missing := sorted(variables.keys() - toc.keys()):
            raise LinkError(f"The drone cannot log {', '.join(missing)}. Flash firmware 2026.08 with our module.")
        number = len(self._blocks) + 1
        block = _Block(struct.Struct("<" + "".join(variables.values())), on_values, threading.Event())
        self._blocks[number] = block
        entries = [bytes([_LOG_TYPES[code]]) + toc[variable].identifier for variable, code in variables.items()]
        commands = [
            bytes([7 if first else 6, number]) + b"".join(entries[first : first + _ENTRIES_PER_PACKET])
            for first in range(0, len(entries), _ENTRIES_PER_PACKET)
        ]
        for command in [*commands, bytes([3, number, period_ms // 10])]:
            error = transport.ask(Request(Packet(CRTPPort.LOGGING, 1, command), 2), f"starting the {name} log")
            if error[:1] not in (b"\0", bytes([_ALREADY_EXISTS])):
                raise LinkError(f"The drone refused the {name} log block (error {error[0]}). Restart the drone.")
        if not block.flowing.wait(_FIRST_SAMPLE_S):
            raise LinkError(f"The {name} log block started but sends nothing. Restart the drone.")

    def on_data(self, data: bytes) -> None:
        block = self._blocks.get(data[0])
        if block:
            block.on_values(int.from_bytes(data[1:4], "little"), block.layout.unpack(data[4:]))
            block.flowing.set()

    def _on_health(self, _: int, values: tuple[float, ...]) -> None:
        self.health = Health(values[0], Supervisor(int(values[1])))

    def _on_module_sample(self, _: int, values: tuple[float, ...]) -> None:
        self._on_sample(Sample.decode([int(value) for value in values[:-1]]), int(values[-1]))

    def _on_stock_sample(self, stamp_ms: int, values: tuple[float, ...]) -> None:
        """Stock firmware has no sample counter, so the block's time stands in for one."""
        qw, qx, qy, qz, *rate_deg_s = values
        wx, wy, wz = map(math.radians, rate_deg_s)
        seq = round(self._unwrapped_ms(stamp_ms) / 10) % SEQ_MODULUS
        flags = Flag.SIGMA_NEGATIVE.value if qw < 0 else 0
        self._on_sample(Sample(seq, Phase.IDLE, (qw, qx, qy, qz), (wx, wy, wz), math.nan, (0, 0, 0, 0), flags), 0)
