"""What the module's numbers mean: phases, reasons, samples and the record's layout."""

import math
import struct
import zlib
from collections.abc import Mapping, Sequence
from enum import IntEnum, IntFlag
from typing import NamedTuple

from groundstation.onboard.tables import DEFINED, ENUMERATED, HEADER, LATCHED, LOG

MODULE_VERSION = int(DEFINED["VERSION"])
SAMPLE_PERIOD_S = DEFINED["SAMPLE_PERIOD_US"] / 1e6
SAMPLE_LAYOUT = struct.Struct("<" + "".join(variable.struct_code for variable in LOG.values()))
HEADER_LAYOUT = struct.Struct("<" + "".join(variable.struct_code for variable in HEADER.values()))
LAW_VALUES_AT = HEADER_LAYOUT.size + int(DEFINED["RECORD_SAMPLES"]) * SAMPLE_LAYOUT.size
LAW_RECORDS, LAW_ROWS, OWN_LAWS = (int(DEFINED[name]) for name in ("LAW_RECORDS", "LAW_ROWS", "OWN_LAWS"))
LAW_ROW_LAYOUT = struct.Struct(f"<{LAW_RECORDS}e")
SENSED_AT = LAW_VALUES_AT + LAW_ROWS * LAW_ROW_LAYOUT.size
SENSOR_ROWS, SENSOR_ROW_LAYOUT = int(DEFINED["SENSOR_ROWS"]), struct.Struct("<4h")
SHORTFALL_AT, SHORTFALL_LAYOUT = SENSED_AT + SENSOR_ROWS * SENSOR_ROW_LAYOUT.size, struct.Struct("<Iff")
SEQ_MODULUS = 1 << 16
NO_FLIGHT = 0  # the flight number from a restart until the first arming
QUATERNION_SCALE = DEFINED["QUATERNION_SCALE"]
RATE_SCALE = DEFINED["RATE_SCALE"]
HEIGHT_SCALE = DEFINED["HEIGHT_SCALE"]
MOTOR_SCALE = DEFINED["MOTOR_SCALE"]
STRENGTH_SCALE = DEFINED["STRENGTH_SCALE"]
GYRO_LIMIT_RAD_S = DEFINED["GYRO_LIMIT_RAD_S"]
WEAKEST_MOTORS, STRONGEST_MOTORS = DEFINED["WEAKEST_MOTORS"], DEFINED["STRONGEST_MOTORS"]


class Phase(IntEnum):
    IDLE = ENUMERATED["PHASE_IDLE"]
    ARMING = ENUMERATED["PHASE_ARMING"]
    ARMED = ENUMERATED["PHASE_ARMED"]
    THROWN = ENUMERATED["PHASE_THROWN"]
    RECOVERING = ENUMERATED["PHASE_RECOVERING"]
    HOVERING = ENUMERATED["PHASE_HOVERING"]
    DESCENDING = ENUMERATED["PHASE_DESCENDING"]
    DONE = ENUMERATED["PHASE_DONE"]
    ABORTED = ENUMERATED["PHASE_ABORTED"]

    @property
    def is_active(self) -> bool:
        return Phase.ARMING <= self <= Phase.DESCENDING

    @property
    def is_measured(self) -> bool:
        """The law under test is flying."""
        return self in (Phase.RECOVERING, Phase.HOVERING)

    @property
    def is_flying(self) -> bool:
        return Phase.RECOVERING <= self <= Phase.DESCENDING


class Reason(IntEnum):
    NONE = ENUMERATED["REASON_NONE"]
    STOPPED = ENUMERATED["REASON_STOPPED"]
    BAD_SETTINGS = ENUMERATED["REASON_BAD_SETTINGS"]
    NOT_STILL = ENUMERATED["REASON_NOT_STILL"]
    HEARTBEAT = ENUMERATED["REASON_HEARTBEAT"]
    SUPERVISOR = ENUMERATED["REASON_SUPERVISOR"]
    NOT_THROWN = ENUMERATED["REASON_NOT_THROWN"]
    DROPPED = ENUMERATED["REASON_DROPPED"]
    WEAK_THROW = ENUMERATED["REASON_WEAK_THROW"]
    IMPACT = ENUMERATED["REASON_IMPACT"]
    CAUGHT = ENUMERATED["REASON_CAUGHT"]
    NO_RECOVERY = ENUMERATED["REASON_NO_RECOVERY"]
    TIPPED_OVER = ENUMERATED["REASON_TIPPED_OVER"]
    NO_LANDING = ENUMERATED["REASON_NO_LANDING"]
    NOT_FINITE = ENUMERATED["REASON_NOT_FINITE"]
    STALLED = ENUMERATED["REASON_STALLED"]
    OSCILLATED = ENUMERATED["REASON_OSCILLATED"]
    CEILING = ENUMERATED["REASON_CEILING"]
    FLOOR = ENUMERATED["REASON_FLOOR"]
    WRONG_MOTORS = ENUMERATED["REASON_WRONG_MOTORS"]
    OTHER_SETTINGS = ENUMERATED["REASON_OTHER_SETTINGS"]
    NONSENSE = ENUMERATED["REASON_NONSENSE"]


class Need(IntEnum):
    NOTHING = ENUMERATED["NEED_NOTHING"]
    NO_BLOW = ENUMERATED["NEED_NO_BLOW"]
    LAUNCH_SPEED = ENUMERATED["NEED_LAUNCH_SPEED"]
    GRAVITY = ENUMERATED["NEED_GRAVITY"]
    CLEAR_TIME = ENUMERATED["NEED_CLEAR_TIME"]
    ARM_REACH = ENUMERATED["NEED_ARM_REACH"]
    FREE_RISE = ENUMERATED["NEED_FREE_RISE"]
    UNBROKEN_FALL = ENUMERATED["NEED_UNBROKEN_FALL"]


class Shortfall(NamedTuple):
    need: Need
    reached: float
    needed: float


class Flag(IntFlag):
    SIGMA_NEGATIVE = ENUMERATED["FLAG_SIGMA_NEGATIVE"]
    SATURATED = ENUMERATED["FLAG_SATURATED"]
    GYRO_CLIPPED = ENUMERATED["FLAG_GYRO_CLIPPED"]
    STILL = ENUMERATED["FLAG_STILL"]
    CLIMB_GUARD = ENUMERATED["FLAG_CLIMB_GUARD"]
    TAKEN_OVER = ENUMERATED["FLAG_TAKEN_OVER"]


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
        return bool(self.flags & int(flag))

    @property
    def sigma(self) -> int:
        return -1 if self.has(Flag.SIGMA_NEGATIVE) else 1

    @property
    def theta_e_deg(self) -> float:
        return math.degrees(2 * math.atan2(math.hypot(*self.q[1:]), self.sigma * self.q[0]))


class Sensed(NamedTuple):
    ax_g: float
    ay_g: float
    az_g: float
    battery_v: float

    @classmethod
    def decode(cls, values: Sequence[int]) -> "Sensed":
        ax, ay, az = (value / DEFINED["ACC_SCALE"] for value in values[:3])
        return cls(ax, ay, az, values[3] / DEFINED["BATTERY_SCALE"])


class RecordHeader(NamedTuple):
    """`tumble_tables.def` explains the fields."""

    flight: int
    first_seq: int
    stored: int
    start_seq: int
    end_seq: int
    reason: int
    started: int
    closed: int
    takeover: int
    strength: int
    stabilization_s: float
    checksum: int

    @classmethod
    def decode(cls, values: Sequence[int]) -> "RecordHeader":
        return cls(**dict(zip(HEADER, values, strict=True)))


def seq_distance(later: int, earlier: int) -> int:
    """Signed steps between two counter values that are less than five minutes apart."""
    return (later - earlier + SEQ_MODULUS // 2) % SEQ_MODULUS - SEQ_MODULUS // 2


def settings_checksum(settings: Mapping[str, float]) -> int:
    """What the drone reports once it has latched exactly these."""
    used = (variable for name, variable in LATCHED.items() if name in settings)
    packed = (struct.pack("<" + each.struct_code, each.on_wire(settings[each.name])) for each in used)
    return zlib.crc32(b"".join(packed))
