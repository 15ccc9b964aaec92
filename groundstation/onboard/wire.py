"""What the module's numbers mean: phases, reasons, samples and the record's layout."""

import math
import struct
import zlib
from collections.abc import Mapping, Sequence
from enum import IntEnum, IntFlag
from typing import NamedTuple

from groundstation.onboard.tables import DEFINED, ENUMERATED, HEADER, LATCHED, LOG, PHASES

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
    """A phase of a flight. `tumble_tables.def` declares its number and its traits.

    A new phase takes the next free number wherever it comes in a flight, so never compare two phases by number.
    """

    IDLE = PHASES["IDLE"].number
    ARMING = PHASES["ARMING"].number
    ARMED = PHASES["ARMED"].number
    THROWN = PHASES["THROWN"].number
    RECOVERING = PHASES["RECOVERING"].number
    HOVERING = PHASES["HOVERING"].number
    DESCENDING = PHASES["DESCENDING"].number
    DONE = PHASES["DONE"].number
    ABORTED = PHASES["ABORTED"].number

    def __init__(self, _number: int) -> None:
        self._entry = PHASES[self.name]

    @property
    def stored_name(self) -> str:
        """The name that samples.csv has for this phase."""
        return self.name.lower()

    @property
    def is_active(self) -> bool:
        """Whether a flight has been asked for and has not ended, so that the rotors may turn."""
        return "ACTIVE" in self._entry.traits

    @property
    def is_armed(self) -> bool:
        """Whether the firmware's supervisor has armed the drone for this flight."""
        return "ARMED" in self._entry.traits

    @property
    def is_flying(self) -> bool:
        """Whether the core drives the rotors, or would if the flight were not a rehearsal."""
        return "FLYING" in self._entry.traits

    @property
    def is_measured(self) -> bool:
        """Whether the law under test is flying: this is the measured window."""
        return "MEASURED" in self._entry.traits

    @property
    def is_before_release(self) -> bool:
        """Whether the drone has not left the hand."""
        return "BEFORE_RELEASE" in self._entry.traits

    @property
    def is_release_to_hover(self) -> bool:
        """Whether the drone has left the hand, and the hover has not ended."""
        return "RELEASE_TO_HOVER" in self._entry.traits

    @property
    def is_past_window(self) -> bool:
        """Whether the drone is descending or the flight has ended, so that nothing more will be measured."""
        return "PAST_WINDOW" in self._entry.traits

    @property
    def has_ended(self) -> bool:
        """Whether the flight has ended, by a landing or an abort."""
        return "ENDED" in self._entry.traits

    def has_reached(self, target: "Phase") -> bool:
        """Return whether this phase is `target`, or comes after it in a flight."""
        return self._entry.place >= target._entry.place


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
