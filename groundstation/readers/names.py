"""What a column's name says: its unit, and whether it is a time or a measured attitude."""

import re
from collections import defaultdict
from typing import NamedTuple

_UNITS = {
    "s": "s", "sec": "s", "secs": "s", "second": "s", "seconds": "s",
    "ms": "ms", "msec": "ms", "millis": "ms", "milliseconds": "ms",
    "us": "us", "µs": "us", "μs": "us", "usec": "us", "micros": "us", "microseconds": "us",
    "ns": "ns", "nsec": "ns", "nanoseconds": "ns",
    "deg": "deg", "degree": "deg", "degrees": "deg", "°": "deg", "rad": "rad", "radian": "rad", "radians": "rad",
}  # fmt: skip
_TIME_WORDS = ("t", "time", "timestamp", "stamp", "tick", "ticks", "ts", "elapsed", "datetime", "uptime")
_NOT_MEASURED = re.compile(
    r"target|set ?point|desired|command|cmd|control|ctrl(?!\s?lee rpy [xyz]$)|ctl|demand|wanted|goal|reference|"
    r"rate|gyro|omega|speed|velocity|torque|moment|accel|error|output|input|trim|offset|bias|"
    r"\b(des|ref|sp|set|d)(roll|pitch|yaw|q[wxyz]|quat)|"
    r"\b(sp|set|des|d|ref|r|req|dot|vel|acc|err|e|out|pid|k[pid]|var|std|rc|stick|u)\b"
)
# Each kind of attitude, the pattern of its columns, and its components in the order that we want them.
_KINDS = (
    ("quaternion", r"(?:\bq|quat|quaternion|orientation|rotation|\brot) ?([wxyz])\b", "w x y z"),
    ("numbered", r"(?:\bq|quat|quaternion) ?([0-3])\b", "0 1 2 3"),
    ("numbered", r"(?:\bq|quat|quaternion) ?([1-4])\b", "1 2 3 4"),
    ("compressed", r"^state ?estimate ?z (quat)$", "quat"),
    ("euler", r"(roll|pitch|yaw)\b", "roll pitch yaw"),
    ("euler", r"(?:rpy|euler|angle) ?([xyz])\b", "x y z"),
    ("euler", r"\b(phi|theta|psi)\b", "phi theta psi"),
)


class Candidate(NamedTuple):
    kind: str  # or "euler" with two columns, or "tilt" for qx and qy alone
    columns: tuple[str, ...]


def words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    return re.findall(r"[^\W_]+|°", re.sub(r"rpy(?=[xyz]\b)", "rpy ", spaced))


def unit_of(name: str) -> str | None:
    """None too for a ratio such as rad/s."""
    units = [_UNITS[word] for word in words(name) if word in _UNITS]
    return units[0] if len(units) == 1 else None


def _plain(name: str) -> str:
    return " ".join(word for word in words(name) if word not in _UNITS)


def time_columns(names: list[str]) -> list[str]:
    """The likeliest first."""
    exact = [name for name in names if _plain(name) in (*_TIME_WORDS, "time stamp")]
    partly = [name for name in names if set(words(name)) & set(_TIME_WORDS[1:])]
    only_unit = [name for name in names if not _plain(name) and unit_of(name) in ("s", "ms", "us", "ns")]
    return list(dict.fromkeys(exact + partly + only_unit))


def _may_be_attitude(name: str) -> bool:
    is_per_second = "s" in words(name) and unit_of(name) is None
    return not is_per_second and not _NOT_MEASURED.search(_plain(name))


def attitude_candidates(names: list[str]) -> list[Candidate]:
    """Sets of measured columns: full quaternions, then Euler angles, then what gives only tilt."""
    measured = [name for name in names if _may_be_attitude(name)]
    whole, partial = [], []
    for kind, pattern, order in _KINDS:
        sets: dict[str, dict[str, str]] = defaultdict(dict)
        for name in measured:
            if match := re.search(pattern, plain := _plain(name)):
                sets[plain[: match.start(1)] + "*" + plain[match.end(1) :]].setdefault(match[1], name)
        components = order.split()
        for found in sets.values():
            if len(found) == len(components):
                whole.append(Candidate(kind, tuple(found[component] for component in components)))
            elif kind == "euler" and found.keys() == set(components[:2]):
                partial.append(Candidate(kind, (found[components[0]], found[components[1]])))
            elif kind == "quaternion" and found.keys() >= {"x", "y"}:
                partial.append(Candidate("tilt", (found["x"], found["y"])))
    return whole + partial
