"""The turns of a calibration.

Gravity shows nothing of a turn about the vertical. So each axis is turned about while level, from two poses.
"""

from typing import NamedTuple

ROLL, PITCH, YAW = (1, 0, 0), (0, 1, 0), (0, 0, 1)
_LEVEL, _UPSIDE_DOWN = (0, 0, 1), (0, 0, -1)
_NOSE_UP, _NOSE_DOWN = (1, 0, 0), (-1, 0, 0)
_LEFT_UP, _RIGHT_UP = (0, 1, 0), (0, -1, 0)


class Turn(NamedTuple):
    axis: tuple[int, int, int]
    up: tuple[int, int, int]  # what points up at its end, in body axes
    instruction: str


TURNS = (
    Turn(ROLL, _LEVEL, "Hold the drone level, nose away from you"),
    Turn(ROLL, _UPSIDE_DOWN, "Roll it sideways until it is upside down"),
    Turn(ROLL, _LEVEL, "Roll it on until it is level"),
    Turn(PITCH, _UPSIDE_DOWN, "Flip it nose over tail until it is upside down"),
    Turn(PITCH, _LEVEL, "Flip it on until it is level"),
    Turn(ROLL, _LEFT_UP, "Roll it until its left side is up"),
    Turn(ROLL, _RIGHT_UP, "Roll it on until its right side is up"),
    Turn(YAW, _LEFT_UP, "Turn it like a wheel until its left side is up"),
    Turn(YAW, _RIGHT_UP, "Wheel it on until its right side is up"),
    Turn(YAW, _NOSE_UP, "Wheel it until its nose is up"),
    Turn(YAW, _NOSE_DOWN, "Wheel it on until its nose is down"),
    Turn(PITCH, _NOSE_UP, "Flip it nose over tail until its nose is up"),
    Turn(PITCH, _LEVEL, "Tip the nose down until it is level"),
)
