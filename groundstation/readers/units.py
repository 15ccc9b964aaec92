"""The units of time and of angle that logs use, and the words that stand for them in column names."""

from enum import StrEnum
from typing import NamedTuple


class TimeUnit(StrEnum):
    """A unit of time. The values are those of `--time-unit`."""

    SECOND = "s"
    MILLISECOND = "ms"
    MICROSECOND = "us"
    NANOSECOND = "ns"
    DAY = "day"


class AngleUnit(StrEnum):
    """A unit of angle. The values are those of `--angle-unit`."""

    DEGREE = "deg"
    RADIAN = "rad"


Unit = TimeUnit | AngleUnit


class ScaledUnit(NamedTuple):
    """A multiple of a unit. A column in it is multiplied by `scale` and then read as being in `base`."""

    base: Unit
    scale: float


SECONDS_PER_UNIT = {
    TimeUnit.SECOND: 1.0,
    TimeUnit.MILLISECOND: 1e-3,
    TimeUnit.MICROSECOND: 1e-6,
    TimeUnit.NANOSECOND: 1e-9,
    TimeUnit.DAY: 86400.0,
}

SCALED_UNIT_BY_WORD = {
    "min": ScaledUnit(TimeUnit.SECOND, 60.0),
    "minutes": ScaledUnit(TimeUnit.SECOND, 60.0),
    "mrad": ScaledUnit(AngleUnit.RADIAN, 1e-3),
    "cdeg": ScaledUnit(AngleUnit.DEGREE, 1e-2),
    "centideg": ScaledUnit(AngleUnit.DEGREE, 1e-2),
    "decideg": ScaledUnit(AngleUnit.DEGREE, 0.1),
}

# These words are units in any column's name. Minutes are not among them, because `roll_min` is a minimum.
UNIT_BY_WORD: dict[str, Unit] = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), TimeUnit.SECOND),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), TimeUnit.MILLISECOND),
    # The micro sign and the Greek letter mu look alike, but are different characters.
    **dict.fromkeys(("us", "µs", "μs", "usec", "usecs", "micros", "microseconds"), TimeUnit.MICROSECOND),
    **dict.fromkeys(("ns", "nsec", "nsecs", "nanosec", "nanos", "nanoseconds"), TimeUnit.NANOSECOND),
    **dict.fromkeys(("deg", "degree", "degrees", "°"), AngleUnit.DEGREE),
    **dict.fromkeys(("rad", "radian", "radians"), AngleUnit.RADIAN),
    **{word: scaled.base for word, scaled in SCALED_UNIT_BY_WORD.items() if isinstance(scaled.base, AngleUnit)},
}
