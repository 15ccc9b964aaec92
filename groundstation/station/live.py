"""The latest half minute of telemetry, for whoever draws it. Its size never grows."""

import math
import threading
import time
from collections import deque

import numpy as np

from groundstation.campaign.sample_file import MOTORS, QUATERNION, RATES
from groundstation.control.quaternions import Floats
from groundstation.onboard.wire import SAMPLE_PERIOD_S, Sample, seq_distance

COLUMNS = ("t_s", "phase", "sigma", "theta_e_deg", *QUATERNION, *RATES, *MOTORS)
_CAPACITY = 3000


class LiveData:
    """Filled on the link's thread, so that neither the disk nor the window can hold it up."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._rows = np.zeros((_CAPACITY, len(COLUMNS)))
        self._index = 0
        self._arrivals_s: deque[float] = deque(maxlen=200)
        self._seq: int | None = None
        self.received = 0
        self.missed = 0
        self.heard_at_s = -math.inf

    def add(self, sample: Sample) -> None:
        with self._lock:
            steps = 1 if self._seq is None else seq_distance(sample.seq, self._seq)
            if self._seq is None and self.received:
                self._index += round(self.age_s / SAMPLE_PERIOD_S)  # an outage shows as a gap
            self._seq, self.heard_at_s = sample.seq, time.monotonic()
            if steps == 0:
                return
            self.missed += max(steps - 1, 0)
            self._index += max(steps, 1)
            self._arrivals_s.append(self.heard_at_s)
            self._rows[self.received % _CAPACITY] = (
                self._index * SAMPLE_PERIOD_S, sample.phase, sample.sigma, sample.theta_e_deg,
                *sample.q, *sample.rate_rad_s, *sample.motors,
            )  # fmt: skip
            self.received += 1

    def restart_count(self) -> None:
        """On a new connection the drone's counter may have started again."""
        with self._lock:
            self._seq = None

    @property
    def age_s(self) -> float:
        return time.monotonic() - self.heard_at_s

    @property
    def rate_hz(self) -> float:
        with self._lock:
            span_s = time.monotonic() - self._arrivals_s[0] if self._arrivals_s else 0.0
            return (len(self._arrivals_s) - 1) / span_s if span_s > 0 and self.age_s < 1 else 0.0

    def columns(self, latest: int = _CAPACITY) -> dict[str, Floats]:
        with self._lock:
            order = np.arange(max(self.received - min(latest, _CAPACITY), 0), self.received) % _CAPACITY
            return dict(zip(COLUMNS, self._rows[order].T, strict=True))
