"""Means, intervals and tests. NaN stands for what too few trials leave undefined."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from groundstation.control.quaternions import Floats

ALPHA = 0.05
POWER = 0.8
_MOST_THROWS = 100_000


class Estimate(NamedTuple):
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    p: float = math.nan


class Spread(NamedTuple):
    mean_s: float = math.nan
    sd_s: float = math.nan
    sem_s: float = math.nan
    ci95_low_s: float = math.nan
    ci95_high_s: float = math.nan
    median_s: float = math.nan


def _t_estimate(value: float, standard_error: float, freedom: float) -> Estimate:
    if not standard_error > 0:
        return Estimate(value)
    reach = float(special.stdtrit(freedom, 1 - ALPHA / 2)) * standard_error
    return Estimate(
        value, value - reach, value + reach, 2 * float(special.stdtr(freedom, -abs(value) / standard_error))
    )


def spread(times_s: Floats) -> Spread:
    count = len(times_s)
    if count == 0:
        return Spread()
    mean, sd = float(times_s.mean()), float(times_s.std(ddof=1)) if count > 1 else math.nan
    interval = _t_estimate(mean, sd / math.sqrt(count), count - 1)
    return Spread(mean, sd, sd / math.sqrt(count), interval.low, interval.high, float(np.median(times_s)))


def share_interval(successes: int, count: int) -> tuple[float, float]:
    """Clopper and Pearson's exact 95 % interval."""
    if count == 0:
        return math.nan, math.nan
    failures = count - successes
    low = special.betaincinv(successes, failures + 1, ALPHA / 2) if successes else 0.0
    high = special.betaincinv(successes + 1, failures, 1 - ALPHA / 2) if failures else 1.0
    return float(low), float(high)


def _welch_error(variance_a: float, count_a: float, variance_b: float, count_b: float) -> tuple[float, float]:
    """The standard error of the difference, and its degrees of freedom."""
    a, b = variance_a / count_a, variance_b / count_b
    return math.sqrt(a + b), (a + b) ** 2 / (a**2 / (count_a - 1) + b**2 / (count_b - 1))


def _has_spread(a: Floats, b: Floats) -> bool:
    return min(len(a), len(b)) > 1 and bool(np.ptp(a) + np.ptp(b) > 0)


def welch(a: Floats, b: Floats) -> Estimate:
    """The mean of a less the mean of b."""
    difference = spread(a).mean_s - spread(b).mean_s
    if not _has_spread(a, b):
        return Estimate(difference)
    return _t_estimate(difference, *_welch_error(float(a.var(ddof=1)), len(a), float(b.var(ddof=1)), len(b)))


def hedges_g(a: Floats, b: Floats) -> float:
    if not _has_spread(a, b):
        return math.nan
    freedom = len(a) + len(b) - 2
    pooled_sd = math.sqrt((len(a) * a.var() + len(b) * b.var()) / freedom)
    return float(a.mean() - b.mean()) / pooled_sd * (1 - 3 / (4 * freedom - 1))


def rank_test(a: Floats, failures_a: int, b: Floats, failures_b: int) -> tuple[float, float]:
    """The chance that a throw of a beats one of b, and Mann–Whitney's p. A failure is slower than any recovery.

    The normal approximation, corrected for ties and continuity. scipy.stats has it, but takes a sixth
    of an export's time to import.
    """
    count_a, count_b = len(a) + failures_a, len(b) + failures_b
    times = np.concatenate([a, np.full(failures_a, np.inf), b, np.full(failures_b, np.inf)])
    _, value_of, ties = np.unique(times, return_inverse=True, return_counts=True)
    if min(count_a, count_b) == 0 or len(ties) == 1:
        return math.nan, math.nan
    ranks, total = (np.cumsum(ties) - (ties - 1) / 2)[value_of], len(times)
    excess = float(ranks[:count_a].sum() - count_a * (total + 1) / 2)
    variance = count_a * count_b / 12 * (total + 1 - (ties**3 - ties).sum() / (total * (total - 1)))
    return 0.5 - excess / (count_a * count_b), min(
        2 * float(special.ndtr((0.5 - abs(excess)) / math.sqrt(variance))), 1.0
    )


def holm(p_values: Sequence[float]) -> list[float]:
    """Corrects for making several comparisons."""
    order = sorted((p, place) for place, p in enumerate(p_values) if not math.isnan(p))
    corrected, floor = [math.nan] * len(p_values), 0.0
    for rank, (p, place) in enumerate(order):
        floor = corrected[place] = min(max(floor, (len(order) - rank) * p), 1.0)
    return corrected


def adjusted_difference(a: Floats, starts_a: Floats, b: Floats, starts_b: Floats) -> Estimate:
    """The difference at equal starts (one row of covariates a trial), by least squares.

    Its HC3 standard error allows each law its own scatter. A covariate with blanks is left out.
    """
    starts = np.vstack([starts_a, starts_b])
    times, is_a = np.concatenate([a, b]), np.arange(len(a) + len(b)) < len(a)
    if min(len(a), len(b)) < 3:
        return Estimate()
    starts = starts[:, np.ptp(starts, axis=0) > 0]
    design = np.column_stack([is_a, np.ones(len(times)), starts])
    solver = np.linalg.pinv(design)
    leverage = np.einsum("ij,ji->i", design, solver)
    if starts.size == 0 or np.linalg.matrix_rank(design) < design.shape[1] or leverage.max() > 0.999:
        return Estimate()
    residuals = (times - design @ (solver @ times)) / (1 - leverage)
    return _t_estimate(
        float(solver[0] @ times), float(np.linalg.norm(solver[0] * residuals)), len(times) - design.shape[1]
    )


def throws_for_power(a: Floats, b: Floats) -> float:
    """Recoveries a law for Welch's test to have 80 % power, if the observed difference and spread are true."""
    if not _has_spread(a, b):
        return math.nan

    def shortfall(count: float) -> float:
        error, freedom = _welch_error(float(a.var(ddof=1)), count, float(b.var(ddof=1)), count)
        shift = min(abs(float(a.mean() - b.mean())) / error, 30.0)
        miss = special.nctdtr(freedom, shift, special.stdtrit(freedom, 1 - ALPHA / 2))
        return float(np.nan_to_num(miss)) - (1 - POWER)

    enough = bisect_left(range(_MOST_THROWS), True, lo=2, key=lambda count: shortfall(count) <= 0)
    return enough if enough < _MOST_THROWS else math.nan
