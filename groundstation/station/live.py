"""The latest half minute of telemetry, for whoever draws it. Its size never grows."""

import math
import threading
from collections import deque

import numpy as np

from groundstation.campaign.sample_file import MOTORS, QUATERNION, RATES
from groundstation.control.quaternions import Floats
from groundstation.link.clock import SYSTEM_CLOCK, Clock
from groundstation.onboard.wire import SAMPLE_PERIOD_S, Sample, seq_distance

COLUMNS = ("t_s", "phase", "sigma", "theta_e_deg", *QUATERNION, *RATES, *MOTORS)
_CAPACITY = 3000
_ARRIVALS_FOR_RATE = 200
_NO_RATE_AFTER_S = 1.0


class LiveData:
    """A ring of samples. It is filled on the link's thread, so that neither the disk nor the window can hold it up."""

    def __init__(self, clock: Clock = SYSTEM_CLOCK) -> None:
        self.received = 0
        self.missed = 0
        self.heard_at_s = -math.inf
        self._clock = clock
        self._lock = threading.Lock()
        self._rows = np.zeros((_CAPACITY, len(COLUMNS)))
        self._periods_elapsed = 0  # the time axis, in sample periods
        self._arrivals_s: deque[float] = deque(maxlen=_ARRIVALS_FOR_RATE)
        self._latest_seq: int | None = None

    def add(self, sample: Sample) -> None:
        """Take in a sample that has just arrived. A repeat of the last one only shows that the drone is there."""
        with self._lock:
            if self._latest_seq is None:
                steps = 1
                if self.received:
                    self._periods_elapsed += round(self.age_s / SAMPLE_PERIOD_S)  # an outage shows as a gap
            else:
                steps = seq_distance(sample.seq, self._latest_seq)
            self._latest_seq = sample.seq
            self.heard_at_s = self._clock.now_s()
            if steps == 0:
                return
            self.missed += max(steps - 1, 0)
            self._periods_elapsed += max(steps, 1)
            self._arrivals_s.append(self.heard_at_s)
            self._rows[self.received % _CAPACITY] = (
                self._periods_elapsed * SAMPLE_PERIOD_S,
                sample.phase,
                sample.sigma,
                sample.theta_e_deg,
                *sample.q,
                *sample.rate_rad_s,
                *sample.motors,
            )
            self.received += 1

    def restart_count(self) -> None:
        """Forget the drone's sample counter, which may have started again on a new connection."""
        with self._lock:
            self._latest_seq = None

    @property
    def age_s(self) -> float:
        """The time since the latest sample arrived."""
        return self._clock.now_s() - self.heard_at_s

    @property
    def rate_hz(self) -> float:
        """The rate at which the recent samples arrived, or zero if they have stopped."""
        with self._lock:
            if not self._arrivals_s or self.age_s >= _NO_RATE_AFTER_S:
                return 0.0
            span_s = self._clock.now_s() - self._arrivals_s[0]
            if span_s <= 0:
                return 0.0
            return (len(self._arrivals_s) - 1) / span_s

    def columns(self, latest: int = _CAPACITY) -> dict[str, Floats]:
        """Return each of `COLUMNS` for that many of the latest samples, oldest first."""
        with self._lock:
            count = min(latest, _CAPACITY, self.received)
            rows = np.arange(self.received - count, self.received) % _CAPACITY
            return dict(zip(COLUMNS, self._rows[rows].T, strict=True))
