"""The signals of a trial that are kept for plotting, and their statistics over several trials."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from groundstation.analysis.samples import floats, phase_names
from groundstation.campaign.sample_file import MOTORS, RATES
from groundstation.campaign.scoring import measured_rows
from groundstation.control.quaternions import Floats
from groundstation.control.saturated_iae import geodesic_deg

CURVE_END_S = 5.0


@dataclass(frozen=True)
class Curve:
    """A trial's signals in its measured window, for at most `CURVE_END_S`. It is empty if the rotors never started."""

    time_s: Floats = field(default_factory=lambda: np.empty(0))
    theta_deg: Floats = field(default_factory=lambda: np.empty(0))
    sigma: Floats = field(default_factory=lambda: np.empty(0))  # the rotation direction, 1 or −1
    rates_rad_s: Floats = field(default_factory=lambda: np.empty((0, len(RATES))))
    motor_fractions: Floats = field(default_factory=lambda: np.empty((0, len(MOTORS))))

    @classmethod
    def from_samples(cls, samples: pd.DataFrame) -> Self:
        """Return the curve in a trial's samples."""
        time_s = floats(samples, "t_s")
        window = np.flatnonzero(measured_rows(time_s, phase_names(samples)))
        rows = window[: _count_until(time_s[window], CURVE_END_S)]
        return cls(
            time_s[rows],
            floats(samples, "theta_e_deg")[rows],
            floats(samples, "sigma")[rows],
            floats(samples, RATES)[rows],
            floats(samples, MOTORS)[rows],
        )

    def until(self, end_s: float) -> "Curve":
        """Return the part of the curve up to this time."""
        rows = slice(_count_until(self.time_s, end_s))
        return Curve(
            self.time_s[rows],
            self.theta_deg[rows],
            self.sigma[rows],
            self.rates_rad_s[rows],
            self.motor_fractions[rows],
        )

    @property
    def switch_rows(self) -> NDArray[np.intp]:
        """The first row after each switch of the rotation direction, where Θ_e becomes 360° − Θ_e."""
        return np.flatnonzero(self.sigma[:-1] * self.sigma[1:] < 0) + 1

    def broken_at_switches(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the times and these values with a NaN at each switch, so that no line is drawn across the jump."""
        rows = self.switch_rows
        return np.insert(self.time_s, rows, np.nan), np.insert(values, rows, np.nan)

    @property
    def final_direction_deg(self) -> Floats:
        """Θ_e, measured throughout in the rotation direction that the throw ended with. It has no jump at a switch."""
        is_reversed = self.sigma * self.sigma[-1:] < 0
        return np.where(is_reversed, 360 - self.theta_deg, self.theta_deg)


def mean_and_sd_deg(curves: Sequence[Curve], time_s: Floats) -> tuple[Floats, Floats]:
    """Return the mean of Θ_e in each throw's final direction, and its SD. Both are NaN where any curve has ended."""
    angles_deg = np.array([_resampled(curve, curve.final_direction_deg, time_s) for curve in curves])
    ddof = 1 if len(curves) > 1 else 0  # a single curve gets a band of no width
    return angles_deg.mean(axis=0), angles_deg.std(axis=0, ddof=ddof)


def geodesic_quartiles_deg(curves: Sequence[Curve], time_s: Floats) -> Floats:
    """Return the geodesic error's lower quartile, median and upper quartile as rows, NaN where any curve has ended."""
    angles_deg = np.array([_resampled(curve, geodesic_deg(curve.theta_deg), time_s) for curve in curves])
    return np.percentile(angles_deg, [25, 50, 75], axis=0)


def _resampled(curve: Curve, values: Floats, time_s: Floats) -> Floats:
    return np.interp(time_s, curve.time_s, values, right=math.nan)


def _count_until(time_s: Floats, end_s: float) -> int:
    """Return how many rows to keep. The first is kept however late it is, so that a recovery's curve is never empty."""
    return max(int(np.searchsorted(time_s, end_s, side="right")), 1)
