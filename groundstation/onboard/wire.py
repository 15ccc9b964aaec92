"""What the module's numbers mean: phases, reasons, samples and the record's layout."""

import math
import struct
from collections.abc import Sequence
from enum import IntEnum, IntFlag
from typing import NamedTuple

from groundstation.onboard.tables import LOG

MODULE_VERSION = 2
SAMPLE_PERIOD_S = 0.01
SAMPLE_LAYOUT = struct.Struct("<" + "".join(variable.struct_code for variable in LOG.values()))
HEADER_LAYOUT = struct.Struct("<5H4BHf")
SEQ_MODULUS = 1 << 16
QUATERNION_SCALE, RATE_SCALE, HEIGHT_SCALE, MOTOR_SCALE = 32767, 900, 100, 255
GYRO_LIMIT_RAD_S = 34.0
STRENGTH_SCALE = 1000
WEAKEST_MOTORS, STRONGEST_MOTORS = 0.73, 1.3  # true thrust over expected; beyond these the drone will not arm


class Phase(IntEnum):
    IDLE = 0
    ARMING = 1
    ARMED = 2
    THROWN = 3
    RECOVERING = 4
    HOVERING = 5
    DESCENDING = 6
    DONE = 7
    ABORTED = 8

    @property
    def is_active(self) -> bool:
        return Phase.ARMING <= self <= Phase.DESCENDING

    @property
    def is_flying(self) -> bool:
        return Phase.RECOVERING <= self <= Phase.DESCENDING


class Reason(IntEnum):
    NONE = 0
    STOPPED = 1
    BAD_SETTINGS = 2
    NOT_STILL = 3
    HEARTBEAT = 4
    SUPERVISOR = 5
    NOT_THROWN = 6
    DROPPED = 7
    WEAK_THROW = 8
    IMPACT = 9
    CAUGHT = 10
    NO_RECOVERY = 11
    TIPPED_OVER = 12
    NO_LANDING = 13
    NOT_FINITE = 14
    STALLED = 15
    OSCILLATED = 16
    CEILING = 17
    FLOOR = 18
    WRONG_MOTORS = 19


class Flag(IntFlag):
    SIGMA_NEGATIVE = 1
    SATURATED = 2
    GYRO_CLIPPED = 4
    STILL = 8
    CLIMB_GUARD = 16
    TAKEN_OVER = 32


class Sample(NamedTuple):
    seq: int
    phase: Phase
    q: tuple[float, float, float, float]
    rate_rad_s: tuple[float, float, float]
    height_m: float
    motors: tuple[float, float, float, float]  # shares of the thrust limit
    flags: int

    @classmethod
    def decode(cls, values: Sequence[int]) -> "Sample":
        """From the log variables in their declared order."""
        seq, qw, qx, qy, qz, wx, wy, wz, height, m1, m2, m3, m4, phase, flags = values
        return cls(
            seq,
            Phase(phase),
            (qw / QUATERNION_SCALE, qx / QUATERNION_SCALE, qy / QUATERNION_SCALE, qz / QUATERNION_SCALE),
            (wx / RATE_SCALE, wy / RATE_SCALE, wz / RATE_SCALE),
            height / HEIGHT_SCALE,
            (m1 / MOTOR_SCALE, m2 / MOTOR_SCALE, m3 / MOTOR_SCALE, m4 / MOTOR_SCALE),
            flags,
        )

    def has(self, flag: Flag) -> bool:
        return bool(self.flags & flag.value)

    @property
    def sigma(self) -> int:
        return -1 if self.has(Flag.SIGMA_NEGATIVE) else 1

    @property
    def theta_e_deg(self) -> float:
        return math.degrees(2 * math.atan2(math.hypot(*self.q[1:]), self.sigma * self.q[0]))


class RecordHeader(NamedTuple):
    flight: int
    first_seq: int
    stored: int
    start_seq: int
    end_seq: int
    reason: int
    started: int
    closed: int
    takeover: int  # why the law was cut short, as a Reason
    strength: int  # of the motors, in thousandths of the expected; zero if unknown
    stabilization_s: float  # negative if never


def seq_distance(later: int, earlier: int) -> int:
    """Signed steps between two counter values that are less than five minutes apart."""
    return (later - earlier + SEQ_MODULUS // 2) % SEQ_MODULUS - SEQ_MODULUS // 2
