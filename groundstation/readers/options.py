"""The options with which a user says how to read a log.

`--help` loads this module, so it must not import NumPy or pandas.
"""

import shlex
from dataclasses import dataclass
from enum import StrEnum

from groundstation.readers.units import AngleUnit, TimeUnit


class PitchSign(StrEnum):
    """The sign convention of a pitch angle. The values are those of `--pitch`."""

    INVERTED = "inverted"  # as the firmware logs it
    NORMAL = "normal"  # right-handed about y


class Axis(StrEnum):
    """A coordinate axis. The values are those of `--up`."""

    X = "x"
    Y = "y"
    Z = "z"


class Option(StrEnum):
    """An option that a reader may ask for. The values are the names of fields of `ReadOptions`."""

    TIME_UNIT = "time_unit"
    ATTITUDE = "attitude"
    ANGLE_UNIT = "angle_unit"
    UP = "up"
    DRONE = "drone"


@dataclass(frozen=True)
class ReadOptions:
    """How to read a log, in the words of the command line. What is None is inferred from the log."""

    time: str | None = None  # a column's name, or its number from 1
    time_unit: str | None = None
    attitude: str | None = None  # columns' names or numbers, with commas between
    angle_unit: str | None = None
    pitch: str | None = None
    up: str | None = None
    drone: str | None = None


# The values allowed in those fields of `ReadOptions` that have a fixed set.
CHOICES = {
    "time_unit": tuple(unit.value for unit in TimeUnit),
    "angle_unit": tuple(unit.value for unit in AngleUnit),
    "pitch": tuple(sign.value for sign in PitchSign),
    "up": tuple(axis.value for axis in Axis),
}


def as_flag(option: str, value: str = "") -> str:
    """Return an option and its value as they are typed in a shell, such as `--time-unit ms`."""
    flag = "--" + option.replace("_", "-")
    if not value:
        return flag
    return f"{flag} {shlex.quote(value)}"
