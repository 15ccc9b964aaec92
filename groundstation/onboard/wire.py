"""What the module's numbers mean: phases, reasons, samples and the record's layout."""

import math
import struct
import zlib
from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum, IntFlag
from operator import itemgetter, truediv
from typing import NamedTuple, Self

from groundstation.onboard.tables import DEFINED, ENUMERATED, FLAGS, HEADER, LATCHED, LOG, PHASES, SENSORS, Variable

MODULE_VERSION = int(DEFINED["VERSION"])
SENSOR_CHECKS_SINCE_VERSION = 4  # earlier modules trusted the barometer, and the gyro's bias from start-up
STEP_PERIOD_S = DEFINED["STEP_PERIOD_US"] / 1e6
SAMPLE_PERIOD_S = DEFINED["SAMPLE_PERIOD_US"] / 1e6
SEQ_MODULUS = 1 << 16
NO_FLIGHT = 0  # the flight number from a restart until the first arming
OWN_LAWS = int(DEFINED["OWN_LAWS"])
LAW_RECORDS = int(DEFINED["LAW_RECORDS"])
STRENGTH_SCALE = DEFINED["STRENGTH_SCALE"]
HOP_COUNTDOWN_S = DEFINED["HOP_COUNTDOWN_S"]
GYRO_LIMIT_RAD_S = DEFINED["GYRO_LIMIT_RAD_S"]
WEAKEST_MOTORS = DEFINED["WEAKEST_MOTORS"]
STRONGEST_MOTORS = DEFINED["STRONGEST_MOTORS"]


def _layout_of(variables: Iterable[Variable]) -> struct.Struct:
    return struct.Struct("<" + "".join(variable.struct_code for variable in variables))


# The parts of the record, in their order.
HEADER_LAYOUT = _layout_of(HEADER.values())
SAMPLE_LAYOUT = _layout_of(LOG.values())
LAW_ROW_LAYOUT = struct.Struct(f"<{LAW_RECORDS}e")
SENSOR_ROW_LAYOUT = _layout_of(SENSORS.values())
SHORTFALL_LAYOUT = struct.Struct("<Iff")
TIMING_LAYOUT = struct.Struct("<II")

# How many rows each part has room for, and its address.
RECORD_SAMPLES = int(DEFINED["RECORD_SAMPLES"])
LAW_ROWS = int(DEFINED["LAW_ROWS"])
SENSOR_ROWS = int(DEFINED["SENSOR_ROWS"])
LAW_VALUES_AT = HEADER_LAYOUT.size + RECORD_SAMPLES * SAMPLE_LAYOUT.size
SENSED_AT = LAW_VALUES_AT + LAW_ROWS * LAW_ROW_LAYOUT.size
SHORTFALL_AT = SENSED_AT + SENSOR_ROWS * SENSOR_ROW_LAYOUT.size
TIMING_AT = SHORTFALL_AT + SHORTFALL_LAYOUT.size


class Phase(IntEnum):
    """A phase of a flight. `tumble_tables.def` declares its number and its traits.

    A new phase takes the next free number wherever it comes in a flight, so never compare two phases by number.
    """

    IDLE = PHASES["IDLE"].number
    ARMING = PHASES["ARMING"].number
    ARMED = PHASES["ARMED"].number
    COUNTDOWN = PHASES["COUNTDOWN"].number
    THROWN = PHASES["THROWN"].number
    RECOVERING = PHASES["RECOVERING"].number
    HOVERING = PHASES["HOVERING"].number
    TAKING_OFF = PHASES["TAKING_OFF"].number
    DOUBLETS = PHASES["DOUBLETS"].number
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
    """Why the drone ended a flight, or took it over from the law."""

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
    BARO_FROZEN = ENUMERATED["REASON_BARO_FROZEN"]
    BARO_JUMPING = ENUMERATED["REASON_BARO_JUMPING"]
    GYRO_BIAS = ENUMERATED["REASON_GYRO_BIAS"]
    GYRO_UNMEASURED = ENUMERATED["REASON_GYRO_UNMEASURED"]
    ACC_OFFSET = ENUMERATED["REASON_ACC_OFFSET"]
    HEIGHT_IN_DOUBT = ENUMERATED["REASON_HEIGHT_IN_DOUBT"]
    HOP_UNASKED = ENUMERATED["REASON_HOP_UNASKED"]
    HOP_MOVED = ENUMERATED["REASON_HOP_MOVED"]
    NO_LIFT = ENUMERATED["REASON_NO_LIFT"]
    HOP_TILTED = ENUMERATED["REASON_HOP_TILTED"]
    HOP_SPUN = ENUMERATED["REASON_HOP_SPUN"]


class Need(IntEnum):
    """A condition that a throw must meet before the rotors start."""

    NOTHING = ENUMERATED["NEED_NOTHING"]
    NO_BLOW = ENUMERATED["NEED_NO_BLOW"]
    LAUNCH_SPEED = ENUMERATED["NEED_LAUNCH_SPEED"]
    GRAVITY = ENUMERATED["NEED_GRAVITY"]
    CLEAR_TIME = ENUMERATED["NEED_CLEAR_TIME"]
    ARM_REACH = ENUMERATED["NEED_ARM_REACH"]
    FREE_RISE = ENUMERATED["NEED_FREE_RISE"]
    UNBROKEN_FALL = ENUMERATED["NEED_UNBROKEN_FALL"]


class Shortfall(NamedTuple):
    """The condition that a throw did not meet, with the value that it reached and the value that was needed."""

    need: Need
    reached: float
    needed: float


class Timing(NamedTuple):
    """How well the control loop kept time, from the release to the end of the flight."""

    longest_step_s: float
    missed_steps: int


class Flag(IntFlag):
    """The bits of a sample's flags that Python asks about. `tumble_tables.def` explains them."""

    SIGMA_NEGATIVE = FLAGS["SIGMA_NEGATIVE"].bit
    SATURATED = FLAGS["SATURATED"].bit
    GYRO_CLIPPED = FLAGS["GYRO_CLIPPED"].bit
    STILL = FLAGS["STILL"].bit
    CLIMB_GUARD = FLAGS["CLIMB_GUARD"].bit
    TAKEN_OVER = FLAGS["TAKEN_OVER"].bit
    BARO_JUMPED = FLAGS["BARO_JUMPED"].bit


# The columns of samples.csv that a Sample has fields for. Any other streamed column is kept in its `further` field.
QUATERNION = ("qw", "qx", "qy", "qz")
RATES = ("wx_rad_s", "wy_rad_s", "wz_rad_s")
HEIGHT = "height_m"
MOTORS = ("m1_share", "m2_share", "m3_share", "m4_share")
_FIELD_COLUMNS = (*QUATERNION, *RATES, HEIGHT, *MOTORS)

# Where each value comes among the log variables. This is worked out once, since decoding runs for every sample.
_PLACE_OF_VARIABLE = {name: place for place, name in enumerate(LOG)}
_PLACE_OF_COLUMN = {variable.column: _PLACE_OF_VARIABLE[name] for name, variable in LOG.items() if variable.column}
_FURTHER_COLUMNS = tuple(column for column in _PLACE_OF_COLUMN if column not in _FIELD_COLUMNS)
_FURTHER_PLACES = tuple(_PLACE_OF_COLUMN[column] for column in _FURTHER_COLUMNS)
_pick_quaternion = itemgetter(*(_PLACE_OF_COLUMN[column] for column in QUATERNION))
_pick_rates = itemgetter(*(_PLACE_OF_COLUMN[column] for column in RATES))
_pick_motors = itemgetter(*(_PLACE_OF_COLUMN[column] for column in MOTORS))

_LOG_SCALES = tuple(variable.scale for variable in LOG.values())
_QUANTITY_COLUMNS = (*_FIELD_COLUMNS, *_FURTHER_COLUMNS)
_BIT_OF_COLUMN = {flag.column: flag.bit for flag in FLAGS.values() if flag.column}


class Sample(NamedTuple):
    """The drone's state at one moment, as it is streamed at 100 Hz."""

    seq: int
    phase: Phase
    q: tuple[float, float, float, float]
    rate_rad_s: tuple[float, float, float]
    height_m: float
    motors: tuple[float, float, float, float]  # fractions of the thrust limit
    flags: int
    further: tuple[float, ...] = (math.nan,) * len(_FURTHER_COLUMNS)

    @classmethod
    def decode(cls, values: Sequence[float]) -> Self:
        """Return the sample that the log variables hold, given in their declared order."""
        quantities = list(map(truediv, values, _LOG_SCALES))
        return cls(
            int(values[_PLACE_OF_VARIABLE["seq"]]),
            Phase(int(values[_PLACE_OF_VARIABLE["phase"]])),
            _pick_quaternion(quantities),
            _pick_rates(quantities),
            quantities[_PLACE_OF_COLUMN[HEIGHT]],
            _pick_motors(quantities),
            int(values[_PLACE_OF_VARIABLE["flags"]]),
            tuple([quantities[place] for place in _FURTHER_PLACES]),
        )

    def by_column(self) -> dict[str, float]:
        """Return the value of each column that the tables declare for a log variable or a flag."""
        quantities = (*self.q, *self.rate_rad_s, self.height_m, *self.motors, *self.further)
        values = dict(zip(_QUANTITY_COLUMNS, quantities, strict=True))
        for column, bit in _BIT_OF_COLUMN.items():
            values[column] = bool(self.flags & bit)
        return values

    @classmethod
    def from_columns(cls, phase: Phase, sigma: float, columns: Mapping[str, float]) -> Self:
        """Undo `by_column`, and the rounding to decimals. The counter, and any flag without a column, are zero.

        A column that an earlier release did not write may be absent. Any other that is absent raises KeyError.
        """
        flags = 0
        if sigma < 0:
            flags |= Flag.SIGMA_NEGATIVE.value
        for column, bit in _BIT_OF_COLUMN.items():
            if columns.get(column):
                flags |= bit

        values = [math.nan] * len(LOG)
        values[_PLACE_OF_VARIABLE["seq"]] = 0
        values[_PLACE_OF_VARIABLE["phase"]] = phase
        values[_PLACE_OF_VARIABLE["flags"]] = flags
        for column, place in _PLACE_OF_COLUMN.items():
            if column in columns or column in _FIELD_COLUMNS:
                values[place] = round(columns[column] * _LOG_SCALES[place])
        return cls.decode(values)

    def has(self, flag: Flag) -> bool:
        """Return whether the flag is set."""
        return bool(self.flags & int(flag))

    @property
    def sigma(self) -> int:
        """The rotation direction, 1 or -1."""
        if self.has(Flag.SIGMA_NEGATIVE):
            return -1
        return 1

    @property
    def theta_e_deg(self) -> float:
        """The attitude error in that direction, from 0 to 360°."""
        scalar, *vector = self.q
        return math.degrees(2 * math.atan2(math.hypot(*vector), self.sigma * scalar))


SENSOR_COLUMNS = tuple(variable.column for variable in SENSORS.values())


class Sensed(tuple[float, ...]):
    """The sensor readings that the record keeps for one sample, in the order of SENSOR_COLUMNS."""

    @classmethod
    def decode(cls, values: Sequence[int]) -> Self:
        """Return the readings that one row of the record holds."""
        return cls(value / variable.scale for value, variable in zip(values, SENSORS.values(), strict=True))

    @property
    def battery_v(self) -> float:
        """The battery's voltage."""
        return self[SENSOR_COLUMNS.index("battery_v")]


class RecordHeader(NamedTuple):
    """The start of the drone's record. `tumble_tables.def` explains the fields."""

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
    def decode(cls, values: Sequence[int]) -> Self:
        """Return the header whose fields are given in their declared order."""
        return cls(**dict(zip(HEADER, values, strict=True)))


def seq_distance(later: int, earlier: int) -> int:
    """Return the signed number of steps between two counter values that are less than five minutes apart."""
    half = SEQ_MODULUS // 2
    return (later - earlier + half) % SEQ_MODULUS - half


def settings_checksum(settings: Mapping[str, float]) -> int:
    """Return the checksum that the drone reports once it has latched exactly these settings."""
    packed = b""
    for name, variable in LATCHED.items():
        if name in settings:
            packed += struct.pack("<" + variable.struct_code, variable.on_wire(settings[name]))
    return zlib.crc32(packed)
