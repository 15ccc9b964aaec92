"""Means, intervals and tests, by SciPy and statsmodels. NaN stands for what too few trials leave undefined.

Both are slow to import, so each is loaded when first used.
"""

import math
import warnings
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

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


def spread(times_s: Floats) -> Spread:
    count = len(times_s)
    if count == 0:
        return Spread()
    mean, sd = float(times_s.mean()), float(times_s.std(ddof=1)) if count > 1 else math.nan
    sem = sd / math.sqrt(count)
    reach = float(scipy.special.stdtrit(count - 1, 1 - ALPHA / 2)) * sem if sem > 0 else math.nan
    return Spread(mean, sd, sem, mean - reach, mean + reach, float(np.median(times_s)))


def share_interval(successes: int, count: int) -> tuple[float, float]:
    """Clopper and Pearson's exact 95 % interval."""
    low, high = scipy.stats.binomtest(successes, count).proportion_ci() if count else (math.nan, math.nan)
    return float(low), float(high)


def _has_spread(a: Floats, b: Floats) -> bool:
    return min(len(a), len(b)) > 1 and bool(np.ptp(a) + np.ptp(b) > 0)


def welch(a: Floats, b: Floats) -> Estimate:
    """The mean of a less the mean of b."""
    difference = float(a.mean() - b.mean()) if len(a) and len(b) else math.nan
    if not _has_spread(a, b):
        return Estimate(difference)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of a group whose values are all alike
        test = scipy.stats.ttest_ind(a, b, equal_var=False)
    low, high = test.confidence_interval()
    return Estimate(difference, float(low), float(high), float(test.pvalue))


def hedges_g(a: Floats, b: Floats) -> float:
    if not _has_spread(a, b):
        return math.nan
    freedom = len(a) + len(b) - 2
    pooled_sd = math.sqrt((len(a) * a.var() + len(b) * b.var()) / freedom)
    return float(a.mean() - b.mean()) / pooled_sd * (1 - 3 / (4 * freedom - 1))


def rank_test(a: Floats, failures_a: int, b: Floats, failures_b: int) -> tuple[float, float]:
    """The chance that a throw of a beats one of b, and Mann–Whitney's p. A failure is slower than any recovery."""
    a, b = np.append(a, [np.inf] * failures_a), np.append(b, [np.inf] * failures_b)
    if min(len(a), len(b)) == 0 or len({*a, *b}) == 1:
        return math.nan, math.nan
    test = scipy.stats.mannwhitneyu(a, b, method="asymptotic")
    return 1 - float(test.statistic) / (len(a) * len(b)), float(test.pvalue)


def failure_test(recovered_a: int, failures_a: int, recovered_b: int, failures_b: int) -> float:
    """Fisher's exact p."""
    if not (recovered_a + failures_a and recovered_b + failures_b):
        return math.nan
    return float(scipy.stats.fisher_exact([[recovered_a, failures_a], [recovered_b, failures_b]]).pvalue)


def holm(p_values: Sequence[float]) -> list[float]:
    """Corrects for making several comparisons."""
    corrected = np.array(p_values, dtype=np.float64)
    if (is_defined := np.isfinite(corrected)).sum() > 1:
        from statsmodels.stats.multitest import multipletests

        corrected[is_defined] = multipletests(corrected[is_defined], method="holm")[1]
    return [float(p) for p in corrected]


def adjusted_difference(a: Floats, covariates_a: Floats, b: Floats, covariates_b: Floats) -> Estimate:
    """The difference at equal covariates (one row a trial), by least squares.

    Its HC3 standard error allows each law its own scatter. A covariate with blanks is left out.
    """
    from statsmodels.regression.linear_model import OLS

    if min(len(a), len(b)) < 3 or not _has_spread(a, b):
        return Estimate()
    covariates = np.vstack([covariates_a, covariates_b])
    covariates = covariates[:, np.ptp(covariates, axis=0) > 0]
    design = np.column_stack([np.arange(len(covariates)) < len(a), np.ones(len(covariates)), covariates])
    leverage = np.einsum("ij,ji->i", design, np.linalg.pinv(design))
    if covariates.size == 0 or np.linalg.matrix_rank(design) < design.shape[1] or leverage.max() > 0.999:
        return Estimate()
    found = OLS(np.concatenate([a, b]), design).fit(cov_type="HC3", use_t=True)
    low, high = found.conf_int(ALPHA)[0]
    return Estimate(float(found.params[0]), float(low), float(high), float(found.pvalues[0]))


def recoveries_needed(difference_s: float, sd_a_s: float, sd_b_s: float) -> float:
    """A law, for Welch's test to find that difference with 80 % power."""
    if not (sd_a_s + sd_b_s > 0 and math.isfinite(difference_s)):
        return math.nan
    variance = sd_a_s**2 + sd_b_s**2

    def is_enough(count: int) -> bool:
        freedom = (count - 1) * variance**2 / (sd_a_s**4 + sd_b_s**4)
        shift = min(abs(difference_s) / math.sqrt(variance / count), 30.0)
        miss = scipy.special.nctdtr(freedom, shift, scipy.special.stdtrit(freedom, 1 - ALPHA / 2))
        return float(np.nan_to_num(miss)) <= 1 - POWER

    enough = bisect_left(range(_MOST_THROWS), True, lo=2, key=is_enough)
    return enough if enough < _MOST_THROWS else math.nan


def throws_needed(difference_s: float, sd_a_s: float, sd_b_s: float, recovered_share: float) -> float:
    needed = recoveries_needed(difference_s, sd_a_s, sd_b_s)
    return math.ceil(needed / recovered_share) if math.isfinite(needed) and recovered_share > 0 else math.nan
