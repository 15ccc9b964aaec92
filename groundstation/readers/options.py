"""What the user settles about a log. None leaves it to the evidence."""

import shlex
from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    time: str | None = None
    time_unit: str | None = None
    attitude: str | None = None  # columns' names or numbers, with commas between
    angle_unit: str | None = None
    pitch: str | None = None
    up: str | None = None
    drone: str | None = None


CHOICES = {
    "time_unit": ("s", "ms", "us", "ns", "day"),
    "angle_unit": ("deg", "rad"),
    "pitch": ("inverted", "normal"),
    "up": ("x", "y", "z"),
}


def as_flag(option: str, value: str = "") -> str:
    return f"--{option.replace('_', '-')} {shlex.quote(value) if value else ''}".strip()
