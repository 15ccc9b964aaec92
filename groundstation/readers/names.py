"""What a column's name says: its unit, and whether the column holds a time, a set point or a drone's name.

Names are compared by their words, so that `gyroX`, `gyro.x` and `Gyro_X` all read as "gyro x".
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from groundstation.readers.units import SCALED_UNIT_BY_WORD, UNIT_BY_WORD, AngleUnit, ScaledUnit, TimeUnit, Unit

_CAMEL_CASE_BOUNDARY = re.compile(r"(?<=[a-z])(?=[A-Z])")
_RPY_BEFORE_AXIS = re.compile(r"rpy(?=[xyz]\b)")  # as in the firmware's `ctrlLee.rpyx`
_WORD = re.compile(r"[^\W_]+|°")

# These words mark a time wherever they stand in a name.
_TIME_WORDS = frozenset(
    {
        "datenum",
        "datetime",
        "elapsed",
        "stamp",
        "tick",
        "ticks",
        "time",
        "times",
        "timestamp",
        "timestamps",
        "ts",
        "uptime",
    }
)
# A `t` marks a time only when it is the whole name: `t_imu` could as well be a temperature.
_WHOLE_TIME_NAMES = _TIME_WORDS | {"t", "time stamp"}
_TIME_WITHIN_A_WORD = re.compile(r"^time|time(stamp)?$")

_DRONE_LABEL = re.compile(
    r"(\w+ )*(drone|cf|crazyflie|uri|address|robot|agent|vehicle|uav|rigid|body|object|subject|child frame)"
    r"( ?(id|name|no|number|index))?|id|name"
)
_VALUE_NAMES = ("value", "values", "val", "data", "y", "v")

# `ctrlLee.rpyx` and its siblings are exempt: that controller logs the measured attitude under those names.
SET_POINT_PATTERN = (
    r"target|set ?point|desired|command|cmd|control|ctrl(?!\s?lee rpy [xyz]$)|ctl|demand|wanted|goal|reference"
)
_SET_POINT = re.compile(rf"{SET_POINT_PATTERN}|\b(sp|des|d|ref)\b")
_FIRMWARE_ESTIMATE = re.compile(r"stateestimate|stabilizer|kalman[\W_]?q[0-3]")
_EULER_ANGLES = ("roll", "pitch", "yaw")


def words(name: str) -> list[str]:
    """Split a name into lower-case words, at punctuation and at the capitals of camel case."""
    spaced = _CAMEL_CASE_BOUNDARY.sub(" ", name).lower()
    spaced = _RPY_BEFORE_AXIS.sub("rpy ", spaced)
    return _WORD.findall(spaced)


def spelled_out(name: str) -> str:
    """Return a name's words with spaces between them."""
    return " ".join(words(name))


def without_unit(name: str) -> str:
    """Return a name's words with spaces between them, leaving out those that are units."""
    return " ".join(word for word in words(name) if word not in UNIT_BY_WORD)


def unit_of(name: str) -> Unit | None:
    """Return the one unit that a name gives, or None if it gives none or a ratio such as rad/s."""
    units = [UNIT_BY_WORD[word] for word in words(name) if word in UNIT_BY_WORD]
    if len(units) != 1:
        return None
    return units[0]


def _scaled_unit_of(name: str, quantity: type[Unit]) -> ScaledUnit | None:
    for word in words(name):
        scaled = SCALED_UNIT_BY_WORD.get(word)
        if scaled is not None and isinstance(scaled.base, quantity):
            return scaled
    return None


def scale_of(name: str, quantity: type[Unit]) -> float:
    """Return the factor that converts a column to its base unit, such as 60 for minutes or 0.001 for mrad.

    `quantity` is `TimeUnit` or `AngleUnit`, according to what the column holds.
    """
    scaled = _scaled_unit_of(name, quantity)
    if scaled is None:
        return 1.0
    return scaled.scale


def time_unit_of(name: str) -> TimeUnit | None:
    """Return the unit that a time column is in after `scale_of` is applied, if its name gives one."""
    scaled = _scaled_unit_of(name, TimeUnit)
    unit = scaled.base if scaled else unit_of(name)
    return unit if isinstance(unit, TimeUnit) else None


def angle_unit_of(name: str) -> AngleUnit | None:
    """Return the unit that an angle column is in after `scale_of` is applied, if its name gives one."""
    unit = unit_of(name)
    return unit if isinstance(unit, AngleUnit) else None


def _is_whole_time_name(name: str) -> bool:
    """Return whether the name is a word for time and no more, apart from a unit or a number: `Time 2 (s)`."""
    return without_unit(name).rstrip("0123456789 ") in _WHOLE_TIME_NAMES


def _has_time_word(name: str) -> bool:
    """Return whether one of the name's words means time: `imu_time`."""
    return not _TIME_WORDS.isdisjoint(words(name))


def _is_only_a_time_unit(name: str) -> bool:
    """Return whether the name is a unit of time and no more: `millis`."""
    return not without_unit(name) and isinstance(unit_of(name), TimeUnit)


def _has_time_within_a_word(name: str) -> bool:
    """Return whether the name begins or ends with "time", run together with other letters: `walltime`."""
    return _TIME_WITHIN_A_WORD.search(without_unit(name)) is not None


def time_columns(names: Sequence[str]) -> list[str]:
    """Return the names that look like a time, the likeliest first."""
    found: list[str] = []
    for looks_like_time in (_is_whole_time_name, _has_time_word, _is_only_a_time_unit, _has_time_within_a_word):
        found.extend(name for name in names if looks_like_time(name))
    return list(dict.fromkeys(found))


def may_be_time(name: str) -> bool:
    """Return whether the name has the word `t`, as `t_imu` has. Only its values can tell it from a temperature."""
    return "t" in words(name)


def drone_columns(names: Sequence[str]) -> list[str]:
    """Return the names of the columns that may say which drone a row belongs to."""
    return [name for name in names if _DRONE_LABEL.fullmatch(without_unit(name))]


def is_value(name: str) -> bool:
    """Return whether the name is a generic one for a variable's values, such as `value` or `data`."""
    return without_unit(name) in _VALUE_NAMES


def is_set_point(name: str) -> bool:
    """Return whether the name is that of a commanded value, as opposed to a measured one."""
    return _SET_POINT.search(without_unit(name)) is not None


def is_firmware_estimate(name: str) -> bool:
    """Return whether the name is that of the Crazyflie firmware's state estimate, whose conventions are known.

    Only the firmware's own spelling counts: a script's `state_estimate` or `kalman_roll` could be in any unit.
    """
    return _FIRMWARE_ESTIMATE.search(name.lower()) is not None


def mentions_drone(name: str, drone: str | None) -> bool:
    """Return whether a column's name holds the drone's name, as in logs where each drone has its own columns."""
    if not drone or drone.isdecimal():
        return False
    # The spaces make it match whole words, so that `cf1` is not found in `cf10`.
    return f" {spelled_out(drone)} " in f" {spelled_out(name)} "


def numbered_names(count: int) -> list[str]:
    """Return the names for columns that have none: their numbers from 1."""
    return [str(number) for number in range(1, count + 1)]


def is_headerless(names: list[str]) -> bool:
    """Return whether these are the names that `numbered_names` gives."""
    return names == numbered_names(len(names))


def component_names(array_name: str, count: int) -> list[str]:
    """Return the names for the `count` columns of an array.

    They are `name[0]`, `name[1]` and so on, unless the array's name lists its components, as `roll_pitch_yaw`,
    `ypr` and `quat_xyzw` do.
    """
    if not array_name:
        return numbered_names(count)

    all_words = words(array_name)
    components = [word for word in all_words if word in _EULER_ANGLES]
    other_words = [word for word in all_words if word not in _EULER_ANGLES]
    for word in all_words:
        if word == "ypr":
            components = ["yaw", "pitch", "roll"]
            other_words.remove(word)
        elif sorted(word) == list("wxyz"):
            components = [f"q{letter}" for letter in word]
            other_words.remove(word)

    if len(components) == count:
        return ["_".join([component, *other_words]) for component in components]
    return [f"{array_name}[{index}]" for index in range(count)]


def first_matching(names: Sequence[str], pattern: str) -> str | None:
    """Return the first name that matches the regular expression in full, when it is `spelled_out`."""
    for name in names:
        if re.fullmatch(pattern, spelled_out(name)):
            return name
    return None


class ColumnPattern(NamedTuple):
    """The names of a set of columns, such as the three axes of a gyro."""

    pattern: str  # for `first_matching`, with {} in place of the component
    components: str  # one character for each column

    def find_in(self, names: Sequence[str]) -> list[str]:
        """Return the first matching name for each component, or an empty list unless all have one."""
        found = []
        for component in self.components:
            name = first_matching(names, self.pattern.format(component))
            if name is None:
                return []
            found.append(name)
        return found
