"""Tells a deliberate double press of one button from everything else. It has no Qt and no clock."""

import math
from enum import Enum, auto

QUIET_BEFORE_S = 1.0  # so that someone who hammers the button to stop does not go on to arm
LONGEST_GAP_S = 0.5  # between edges. As long a silence must follow, so that no steady repeat can pass for two presses
_LEAST_UP_S = 0.04  # a bouncing contact, or a repeat, is back down sooner than a thumb
_STALL_S = 0.3  # keys that waited this long to be dealt with have lost their timing
_EDGES = 4  # down, up, down, up


class Verdict(Enum):
    DOUBLE = auto()
    OTHER = auto()


class DoublePress:
    def __init__(self) -> None:
        self._edges_s: list[float] = []
        self._spoiled_at_s = self._ticked_at_s = -math.inf

    def spoil(self, now_s: float) -> None:
        """For any other key, and for a repeat."""
        self._edges_s, self._spoiled_at_s = [], now_s

    def press(self, now_s: float) -> bool:
        """False if it cannot be part of a double press."""
        edges_s = self._edges_s
        is_first = not edges_s and now_s - self._spoiled_at_s >= QUIET_BEFORE_S
        is_second = len(edges_s) == 2 and now_s - edges_s[1] >= _LEAST_UP_S
        if is_first or is_second:
            edges_s.append(now_s)
        else:
            self.spoil(now_s)
        return is_first or is_second

    def release(self, now_s: float) -> None:
        if len(self._edges_s) % 2:
            self._edges_s.append(now_s)
        else:
            self.spoil(now_s)

    def tick(self, now_s: float) -> Verdict | None:
        """Call it often, and only while keys can be heard. Gives a verdict once the presses have ended."""
        edges_s, has_stalled = self._edges_s, now_s - self._ticked_at_s > _STALL_S
        self._ticked_at_s = now_s
        if has_stalled:
            self.spoil(now_s)
            return Verdict.OTHER if edges_s else None
        if edges_s and now_s - edges_s[-1] > LONGEST_GAP_S:
            self.spoil(now_s)
            return Verdict.DOUBLE if len(edges_s) == _EDGES else Verdict.OTHER
        return None
