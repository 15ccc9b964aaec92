"""Tells a deliberate double press of one button from everything else. This module has no Qt and no clock.

An edge is the button going down or coming up, so a double press has four: down, up, down, up.
"""

import math
from enum import Enum, auto

# The silence before the first press, so that someone who hammers the button to stop does not go on to arm.
QUIET_BEFORE_S = 1.0
# The longest time between edges. As long a silence must follow, so that no steady repeat can pass for two presses.
LONGEST_GAP_S = 0.5
# A bouncing contact, or a repeating key, is back down sooner than a thumb can be.
_MIN_RELEASED_S = 0.04
# Keys that waited longer than this to be handled have lost their timing.
_MAX_TICK_GAP_S = 0.3

_EDGES_OF_ONE_PRESS = 2
_EDGES_OF_TWO_PRESSES = 4


class Gesture(Enum):
    """What a series of edges turned out to be, once it had ended."""

    DOUBLE_PRESS = auto()
    OTHER = auto()


class DoublePress:
    """Collects the edges of the arming button, and judges each series once it has ended."""

    def __init__(self) -> None:
        self._edge_times_s: list[float] = []
        self._last_reset_s = -math.inf
        self._last_tick_s = -math.inf

    def reset(self, now_s: float) -> None:
        """Forget the edges so far, and wait for silence again. Call this for any other key, and for a repeat."""
        self._edge_times_s = []
        self._last_reset_s = now_s

    def press(self, now_s: float) -> bool:
        """Note that the button went down, and return whether that can be part of a double press."""
        if not self._accepts_press(now_s):
            self.reset(now_s)
            return False
        self._edge_times_s.append(now_s)
        return True

    def release(self, now_s: float) -> None:
        """Note that the button came up."""
        is_down = len(self._edge_times_s) % _EDGES_OF_ONE_PRESS == 1
        if is_down:
            self._edge_times_s.append(now_s)
        else:
            self.reset(now_s)

    def tick(self, now_s: float) -> Gesture | None:
        """Return the gesture that has just ended, if one has. Call this often, and only while keys are received."""
        has_stalled = now_s - self._last_tick_s > _MAX_TICK_GAP_S
        self._last_tick_s = now_s
        edge_count = len(self._edge_times_s)
        if has_stalled:
            self.reset(now_s)
            return Gesture.OTHER if edge_count > 0 else None
        if edge_count == 0:
            return None

        silence_s = now_s - self._edge_times_s[-1]
        if silence_s <= LONGEST_GAP_S:
            return None
        self.reset(now_s)
        if edge_count == _EDGES_OF_TWO_PRESSES:
            return Gesture.DOUBLE_PRESS
        return Gesture.OTHER

    def _accepts_press(self, now_s: float) -> bool:
        """Return whether a press at this time can be the first or the second of a double press."""
        if not self._edge_times_s:
            return now_s - self._last_reset_s >= QUIET_BEFORE_S
        if len(self._edge_times_s) == _EDGES_OF_ONE_PRESS:
            released_s = now_s - self._edge_times_s[-1]
            return released_s >= _MIN_RELEASED_S
        return False
