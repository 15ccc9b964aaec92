"""What a column's name says: its unit, and whether it is a time or a measured attitude."""

import re
from collections import defaultdict
from collections.abc import Sequence

from groundstation.readers.table import Candidate

_SCALED = {"mrad": ("rad", 1e-3), "cdeg": ("deg", 1e-2), "centideg": ("deg", 1e-2), "decideg": ("deg", 0.1)}
_UNITS = {
    "s": "s", "sec": "s", "secs": "s", "second": "s", "seconds": "s",
    "ms": "ms", "msec": "ms", "millis": "ms", "milliseconds": "ms",
    "us": "us", "µs": "us", "μs": "us", "usec": "us", "usecs": "us", "micros": "us", "microseconds": "us",
    "ns": "ns", "nsec": "ns", "nsecs": "ns", "nanosec": "ns", "nanos": "ns", "nanoseconds": "ns",
    "deg": "deg", "degree": "deg", "degrees": "deg", "°": "deg", "rad": "rad", "radian": "rad", "radians": "rad",
    **{word: unit for word, (unit, _) in _SCALED.items()},
}  # fmt: skip
_TIME_UNITS = ("s", "ms", "us", "ns")
_TIME_WORDS = (
    "t", "time", "timestamp", "stamp", "tick", "ticks", "ts", "elapsed", "datetime", "uptime", "times", "timestamps",
    "datenum",
)  # fmt: skip
_DRONE = re.compile(
    r"(\w+ )*(drone|cf|crazyflie|uri|address|robot|agent|vehicle|uav|rigid|body|object|subject|child frame)"
    r"( ?(id|name|no|number|index))?|id|name"
)
_SET_POINT = r"target|set ?point|desired|command|cmd|control|ctrl(?!\s?lee rpy [xyz]$)|ctl|demand|wanted|goal|reference"
_NOT_MEASURED = re.compile(
    rf"{_SET_POINT}|"
    r"(?<!calib)rate|gyro|omega|speed|velocity|torque|moment|accel|error|output|input|trim|offset|bias|"
    r"\b(des|ref|sp|set|d)(roll|pitch|yaw|q[wxyz]|quat)|"
    r"\b(sp|set|des|d|ref|r|req|dot|vel|acc|err|e|out|pid|k[pid]|var|std|rc|stick|u)\b"
)
# Each kind of attitude, the pattern of its columns, and its components in the order that we want them.
_KINDS = (
    ("quaternion", r"(?:\bq|quat|quaternion|orientation|rotation|\brot) ?([wxyz])(?![a-z])", "w x y z"),
    ("numbered", r"(?:\bqs?|quats?|quaternions?|orientation|attitude) ?([0-3])\b", "0 1 2 3"),
    ("numbered", r"(?:\bq|quat|quaternion) ?([1-4])\b", "1 2 3 4"),
    ("vector part", r"^imu ?quaternion ([0-3])$", "0 1 2"),
    ("compressed", r"(?:state ?estimate ?z|compressed) (quat)(?:ernion)?$", "quat"),
    ("euler", r"(roll|pitch|yaw)(?![a-z])", "roll pitch yaw"),
    ("euler", r"rpy ?([0-2])\b", "0 1 2"),
    ("euler", r"(?:rpy|euler|angle) ?([xyz])\b", "x y z"),
    ("euler", r"\b(phi|theta|psi)\b", "phi theta psi"),
)


def words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    return re.findall(r"[^\W_]+|°", re.sub(r"rpy(?=[xyz]\b)", "rpy ", spaced))


def unit_of(name: str) -> str | None:
    """None too for a ratio such as rad/s."""
    units = [_UNITS[word] for word in words(name) if word in _UNITS]
    return units[0] if len(units) == 1 else None


def time_unit_of(name: str) -> str | None:
    unit = unit_of(name)
    return unit if unit in _TIME_UNITS else None


def named_scale(name: str) -> float:
    """What turns a column's numbers into `unit_of` its name."""
    return next((_SCALED[word][1] for word in words(name) if word in _SCALED), 1.0)


def plain(name: str) -> str:
    return " ".join(word for word in words(name) if word not in _UNITS)


def time_columns(names: list[str]) -> list[str]:
    """The likeliest first."""
    exact = [name for name in names if plain(name).rstrip("0123456789 ") in (*_TIME_WORDS, "time stamp")]
    partly = [name for name in names if set(words(name)) & set(_TIME_WORDS[1:])]
    only_unit = [name for name in names if not plain(name) and unit_of(name) in _TIME_UNITS]
    run_together = [name for name in names if re.search(r"^time|time(stamp)?$", plain(name))]
    return list(dict.fromkeys(exact + partly + only_unit + run_together))


def may_be_time(name: str) -> bool:
    """As `t_imu`, which could as well be a temperature."""
    return "t" in words(name)


def drone_columns(names: list[str]) -> list[str]:
    return [name for name in names if _DRONE.fullmatch(plain(name))]


def is_value(name: str) -> bool:
    return plain(name) in ("value", "values", "val", "data", "y", "v")


def is_set_point(name: str) -> bool:
    return re.search(rf"{_SET_POINT}|\b(sp|des|d|ref)\b", plain(name)) is not None


def is_firmwares(name: str) -> bool:
    """By its own spelling: a script's `state_estimate` or `kalman_roll` could be in any unit."""
    return re.search(r"stateestimate|stabilizer|kalman[\W_]?q[0-3]", name.lower()) is not None


def is_of_drone(name: str, drone: str | None) -> bool:
    """Whether the column's name holds the drone's, as where each has columns of its own."""
    return bool(drone and not drone.isdecimal() and f" {' '.join(words(drone))} " in f" {' '.join(words(name))} ")


def is_headerless(names: list[str]) -> bool:
    return names == of_components("", len(names))


def of_components(name: str, count: int) -> list[str]:
    """The names of an array's columns: their numbers, unless its own name lists them, as `roll_pitch_yaw` does."""
    if not name:
        return [str(number) for number in range(1, count + 1)]
    said = words(name)
    listed = [word for word in said if word in ("roll", "pitch", "yaw")]
    rest = [word for word in said if word not in listed]
    for word in said:
        if sorted(word) == list("wxyz") or word == "ypr":
            listed = ["yaw", "pitch", "roll"] if word == "ypr" else [f"q{letter}" for letter in word]
            rest.remove(word)
    if len(listed) == count:
        return ["_".join([part, *rest]) for part in listed]
    return [f"{name}[{number}]" for number in range(count)]


def matching(names: Sequence[str], pattern: str, parts: str) -> list[str]:
    """For each part, the first name whose words fit the pattern with that part for {}. Empty unless all are there."""
    spelled = {name: " ".join(words(name)) for name in names}
    found = [[name for name in names if re.fullmatch(pattern.format(part), spelled[name])] for part in parts]
    return [each[0] for each in found] if all(found) else []


def _may_be_attitude(name: str) -> bool:
    is_per_second = "s" in words(name) and unit_of(name) is None
    return not is_per_second and not _NOT_MEASURED.search(plain(name))


def attitude_candidates(names: list[str]) -> list[Candidate]:
    """Sets of measured columns: full quaternions, then Euler angles, then what gives only tilt."""
    measured = [name for name in names if _may_be_attitude(name)]
    whole, partial = [], []
    for kind, pattern, order in _KINDS:
        sets: dict[str, dict[str, str]] = defaultdict(dict)
        for name in measured:
            if match := re.search(pattern, bare := plain(name)):
                sets[bare[: match.start(1)] + "*" + bare[match.end(1) :]].setdefault(match[1], name)
        components = order.split()
        for found in sets.values():
            if found.keys() == set(components):
                whole.append(Candidate(kind, tuple(found[component] for component in components)))
            elif kind == "euler" and found.keys() == set(components[:2]):
                partial.append(Candidate(kind, (found[components[0]], found[components[1]])))
            elif kind == "quaternion" and found.keys() >= {"x", "y"}:
                partial.append(Candidate("tilt", (found["x"], found["y"])))
    return whole + partial
