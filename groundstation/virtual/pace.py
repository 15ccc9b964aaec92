"""Decides how fast a sped-up virtual drone's clock may run, so that it does not outrun its client."""

from typing import NamedTuple

_CREDIT_PER_ACKNOWLEDGEMENT_MS = 100
_MOST_CREDIT_MS = 400
_LATE_AFTER_MS = 500  # half of the firmware's time-outs for the heartbeat and for the link
_LATE_IN_COUNTDOWN_MS = 250  # half of the time-out before a hop
_GONE_AFTER_MS = 2000
_REAL_TIME = 1.0
# Any slower, and a station that is only a little late would find the samples stale.
_SPEED_NEAR_TIME_OUT = 0.25


class Situation(NamedTuple):
    """What the pace depends on, besides the client's acknowledgements."""

    is_logging: bool  # a log block is sending samples
    is_backed_up: bool  # packets are waiting for the link
    needs_heartbeat: bool  # the drone would disarm without one
    heartbeat_age_ms: int
    silent_ms: int  # since the latest packet of any kind
    is_counting_down: bool = False  # to a hop


class Pace:
    """Flow control for the drone's clock. All durations in milliseconds are by that clock.

    A client acknowledges each 100 ms of samples that it has dealt with by a heartbeat or a ping, which buys 100 ms at
    full speed. Without such credit the clock runs in real time, so a reader that falls behind has no more to catch up
    on than it would in the field. Near a time-out the clock runs slower still, to wait for a client on a busy machine.
    With nothing being logged and nobody acknowledging, it runs at full speed.
    """

    def __init__(self) -> None:
        self._credit_ms = 0
        self._unacknowledged_ms = _GONE_AFTER_MS

    def acknowledge(self, count: int) -> None:
        """Note that so many heartbeats or pings have arrived."""
        if self._unacknowledged_ms >= _GONE_AFTER_MS:
            self._credit_ms = _MOST_CREDIT_MS
        else:
            self._credit_ms = min(self._credit_ms + count * _CREDIT_PER_ACKNOWLEDGEMENT_MS, _MOST_CREDIT_MS)
        self._unacknowledged_ms = 0

    def spend(self, elapsed_ms: int) -> None:
        """Note that the drone's clock has advanced."""
        self._credit_ms = max(self._credit_ms - elapsed_ms, 0)
        self._unacknowledged_ms += elapsed_ms

    def speed(self, full_speed: float, situation: Situation) -> float:
        """Return the rate at which the clock may run for the present, as a multiple of real time."""
        if full_speed <= _REAL_TIME:
            return full_speed
        if self._is_near_time_out(situation):
            return _SPEED_NEAR_TIME_OUT
        if situation.is_backed_up:
            return _REAL_TIME  # or every reply would wait behind a queue full of samples
        has_client = situation.is_logging or self._unacknowledged_ms < _GONE_AFTER_MS
        if has_client and self._credit_ms == 0:
            return _REAL_TIME
        return full_speed

    def _is_near_time_out(self, situation: Situation) -> bool:
        if situation.is_counting_down and situation.heartbeat_age_ms > _LATE_IN_COUNTDOWN_MS:
            return True
        if situation.needs_heartbeat and situation.heartbeat_age_ms > _LATE_AFTER_MS:
            return True
        return situation.is_logging and situation.silent_ms > _LATE_AFTER_MS
