"""Measures how old the telemetry is when it arrives.

A link that is too slow keeps delivering samples, each of which has waited longer in the drone's queue. So a sample's
age is taken from its timestamp, which is by the drone's clock.

That clock is tied to ours by echoes. The drone sends everything through one queue, so a sample that follows an echo
was taken after we asked for that echo. The tie is renewed every second, and sooner once the samples seem to fall
behind. So the drone's clock may drift, and a virtual drone's may run at any changing pace.
"""

import math
import struct
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from groundstation.link.clock import Clock

TIMESTAMP_MODULUS_MS = 1 << 24
LONGEST_DELAY_S = 0.5
_CAUGHT_UP_AT_S = 0.25  # well under the limit, so that a delay near it does not make the banner flicker
_ECHO_PERIOD_S = 1.0
_ECHO_PERIOD_WHEN_BEHIND_S = 0.2
_BEHIND_FROM_S = 0.1
_ECHOES_REMEMBERED = 200
_ECHO_LAYOUT = struct.Struct("<d")  # when it was asked for, which also tells it from every other echo


class _Tie(NamedTuple):
    """A timestamp of the drone's, and the earliest time on our clock at which it can have been made."""

    timestamp_ms: int
    at_s: float


def _seconds_between(later_ms: int, earlier_ms: int) -> float:
    """Return the signed time between two timestamps, which wrap around."""
    half_ms = TIMESTAMP_MODULUS_MS // 2
    return ((later_ms - earlier_ms + half_ms) % TIMESTAMP_MODULUS_MS - half_ms) / 1000


class DelayMeter:
    """The delay on one connection. It runs on the receiving worker, and any thread may read `is_delayed`."""

    def __init__(self, send_echo: Callable[[bytes], None], clock: Clock) -> None:
        self.is_delayed = False  # whether the samples are too old to tell the drone's present state
        self._send_echo = send_echo
        self._clock = clock
        self._unanswered: deque[bytes] = deque(maxlen=_ECHOES_REMEMBERED)  # oldest first
        self._asked_at_s = -math.inf
        self._round_trip_s = 0.0
        self._tie: _Tie | None = None
        self._next_tie_at_s: float | None = None  # set by an echo, for the sample that follows it
        self._newest_timestamp_ms: int | None = None

    def note_echo(self, data: bytes) -> None:
        """Take in an echo. One that is not ours, or that a later one has overtaken, is ignored."""
        if data not in self._unanswered:
            return
        while data in self._unanswered:
            self._unanswered.popleft()
        [asked_at_s] = _ECHO_LAYOUT.unpack(data)
        self._round_trip_s = self._clock.now_s() - asked_at_s
        self._next_tie_at_s = asked_at_s

    def note_sample(self, timestamp_ms: int) -> None:
        """Take in the timestamp of a sample that has just arrived."""
        if self._newest_timestamp_ms is not None and _seconds_between(timestamp_ms, self._newest_timestamp_ms) < 0:
            return  # the station drops a sample that comes out of order
        self._newest_timestamp_ms = timestamp_ms
        now_s = self._clock.now_s()
        if self._next_tie_at_s is not None:
            self._tie = _Tie(timestamp_ms, self._next_tie_at_s)
            self._next_tie_at_s = None
        elif self._tie is None:
            self._tie = _Tie(timestamp_ms, now_s)  # the log block has only just been started
        taken_at_s = self._tie.at_s + _seconds_between(timestamp_ms, self._tie.timestamp_ms)
        # A clock that runs fast would hide a backlog, but the round trip still shows it.
        delay_s = max(now_s - taken_at_s, self._round_trip_s)
        if delay_s > LONGEST_DELAY_S:
            self.is_delayed = True
        elif delay_s < _CAUGHT_UP_AT_S:
            self.is_delayed = False
        self._ask_for_echo_if_due(now_s, delay_s)

    def _ask_for_echo_if_due(self, now_s: float, delay_s: float) -> None:
        period_s = _ECHO_PERIOD_WHEN_BEHIND_S if delay_s > _BEHIND_FROM_S else _ECHO_PERIOD_S
        if now_s - self._asked_at_s >= period_s:
            self._asked_at_s = now_s
            data = _ECHO_LAYOUT.pack(now_s)
            self._unanswered.append(data)
            self._send_echo(data)
