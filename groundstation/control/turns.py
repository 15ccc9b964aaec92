"""The sequence of turns through which a person takes the drone to calibrate its IMU.

Gravity shows nothing of a turn about the vertical. So the drone is turned about each of its axes while that axis is
horizontal, and from two different poses.
"""

from typing import NamedTuple

Direction = tuple[int, int, int]  # in the body's axes: x is forward, y is left and z is up

# These are the axes to turn about.
ROLL = (1, 0, 0)
PITCH = (0, 1, 0)
YAW = (0, 0, 1)

# A pose is given by the body's direction that points up in it.
_LEVEL = (0, 0, 1)
_UPSIDE_DOWN = (0, 0, -1)
_NOSE_UP = (1, 0, 0)
_NOSE_DOWN = (-1, 0, 0)
_LEFT_UP = (0, 1, 0)
_RIGHT_UP = (0, -1, 0)


class Turn(NamedTuple):
    """One step of the calibration."""

    axis: Direction
    up: Direction  # the pose at the end of the turn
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
