"""Notices when a front end has been frozen, because a press that waited out the freeze carries no time of its own."""

import math
import time
from collections.abc import Callable

LONGEST_PAUSE_S = 2.0
_DISTRUST_AFTER_S = 1.0  # The presses that have queued up are all handled well within this time.


class StallWatch:
    """Call `tick` from the front end's own loop, many times a second."""

    def __init__(self, now_s: Callable[[], float] = time.monotonic) -> None:
        self._now_s = now_s
        self._ticked_at_s = now_s()
        self._stall_ended_at_s = -math.inf

    def tick(self) -> None:
        now_s = self._now_s()
        if now_s - self._ticked_at_s > LONGEST_PAUSE_S:
            self._stall_ended_at_s = now_s
        self._ticked_at_s = now_s

    def has_just_stalled(self) -> bool:
        """Return whether a press that is being handled now may have been made long ago."""
        self.tick()  # A queued press may be handled before the loop's first tick after the freeze.
        return self._now_s() - self._stall_ended_at_s < _DISTRUST_AFTER_S
