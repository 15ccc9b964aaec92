"""Means, confidence intervals and tests, by SciPy and statsmodels. NaN stands for what too few trials leave undefined.

Both libraries are slow to import, so each is loaded when it is first used.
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
_MIN_SAMPLE_SIZE = 2
_MAX_SAMPLE_SIZE = 100_000
_MAX_NONCENTRALITY = 30.0  # the power is 1 long before this
_MIN_RECOVERIES_TO_ADJUST = 3
_MAX_LEVERAGE = 0.999  # HC3 divides by 1 − leverage


class Estimate(NamedTuple):
    """A difference, with its 95 % confidence interval and its p-value."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    p: float = math.nan

    @property
    def width(self) -> float:
        """The width of the confidence interval."""
        return self.high - self.low


class Spread(NamedTuple):
    """The descriptive statistics of a set of times. The fields are columns of summary.csv."""

    mean_s: float = math.nan
    sd_s: float = math.nan
    sem_s: float = math.nan
    ci95_low_s: float = math.nan
    ci95_high_s: float = math.nan
    median_s: float = math.nan


def spread(times_s: Floats) -> Spread:
    """Return the descriptive statistics of these times, with Student's confidence interval for their mean."""
    count = len(times_s)
    if count == 0:
        return Spread()
    mean_s = float(times_s.mean())
    sd_s = float(times_s.std(ddof=1)) if count > 1 else math.nan
    sem_s = sd_s / math.sqrt(count)
    margin_s = _critical_t(count - 1) * sem_s if sem_s > 0 else math.nan
    return Spread(mean_s, sd_s, sem_s, mean_s - margin_s, mean_s + margin_s, float(np.median(times_s)))


def proportion_interval(successes: int, count: int) -> tuple[float, float]:
    """Return Clopper and Pearson's exact 95 % confidence interval for a proportion."""
    if count == 0:
        return math.nan, math.nan
    low, high = scipy.stats.binomtest(successes, count).proportion_ci()
    return float(low), float(high)


def welch(a: Floats, b: Floats) -> Estimate:
    """Return the mean difference, a − b, by Welch's test."""
    if len(a) == 0 or len(b) == 0:
        return Estimate()
    difference = float(a.mean() - b.mean())
    if not _has_variance(a, b):
        return Estimate(difference)
    # SciPy warns of a group whose values are all alike.
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        test = scipy.stats.ttest_ind(a, b, equal_var=False)
    low, high = test.confidence_interval()
    return Estimate(difference, float(low), float(high), float(test.pvalue))


def hedges_g(a: Floats, b: Floats) -> float:
    """Return the mean difference, a − b, in pooled standard deviations, corrected for small samples."""
    if not _has_variance(a, b):
        return math.nan
    degrees_of_freedom = len(a) + len(b) - 2
    pooled_sd = math.sqrt((len(a) * a.var() + len(b) * b.var()) / degrees_of_freedom)
    correction = 1 - 3 / (4 * degrees_of_freedom - 1)
    return float(a.mean() - b.mean()) / pooled_sd * correction


def rank_test(a: Floats, failures_a: int, b: Floats, failures_b: int) -> tuple[float, float]:
    """Return the probability that a throw of a is faster than one of b, and the p-value of the Mann–Whitney test.

    A failure ranks as slower than any recovery.
    """
    throws_a = np.append(a, np.full(failures_a, np.inf))
    throws_b = np.append(b, np.full(failures_b, np.inf))
    are_all_tied = len({*throws_a, *throws_b}) == 1
    if len(throws_a) == 0 or len(throws_b) == 0 or are_all_tied:
        return math.nan, math.nan
    test = scipy.stats.mannwhitneyu(throws_a, throws_b, method="asymptotic")
    a_slower_probability = float(test.statistic) / (len(throws_a) * len(throws_b))
    return 1 - a_slower_probability, float(test.pvalue)


def failure_rate_difference(failures_a: int, throws_a: int, failures_b: int, throws_b: int) -> Estimate:
    """Return the difference in failure rate, a − b, with Newcombe's confidence interval and Fisher's exact p-value."""
    from statsmodels.stats.proportion import confint_proportions_2indep

    if throws_a == 0 or throws_b == 0:
        return Estimate()
    low, high = confint_proportions_2indep(failures_a, throws_a, failures_b, throws_b, method="newcomb", alpha=ALPHA)
    test = scipy.stats.fisher_exact([[failures_a, throws_a - failures_a], [failures_b, throws_b - failures_b]])
    return Estimate(failures_a / throws_a - failures_b / throws_b, float(low), float(high), float(test.pvalue))


def more_failures_p(failures_a: int, throws_a: int, failures_b: int, throws_b: int) -> float:
    """Return the one-sided p-value of Fisher's exact test that a fails more often than b."""
    table = [[failures_a, throws_a - failures_a], [failures_b, throws_b - failures_b]]
    return float(scipy.stats.fisher_exact(table, alternative="greater").pvalue)


def holm(p_values: Sequence[float]) -> list[float]:
    """Return p-values with Holm's correction for multiple comparisons. A NaN is not counted as a comparison."""
    corrected = np.array(p_values, dtype=np.float64)
    is_defined = np.isfinite(corrected)
    if np.count_nonzero(is_defined) > 1:
        from statsmodels.stats.multitest import multipletests

        _, corrected_p_values, *_ = multipletests(corrected[is_defined], method="holm")
        corrected[is_defined] = corrected_p_values
    return [float(p) for p in corrected]


def adjusted_difference(a: Floats, covariates_a: Floats, b: Floats, covariates_b: Floats) -> Estimate:
    """Return the mean difference, a − b, at equal covariates, by least squares. The covariates have a row per trial.

    The HC3 standard error allows each group its own variance. A covariate that is constant or has blanks is left out.
    """
    from statsmodels.regression.linear_model import OLS

    if min(len(a), len(b)) < _MIN_RECOVERIES_TO_ADJUST or not _has_variance(a, b):
        return Estimate()
    covariates = np.vstack([covariates_a, covariates_b])
    covariates = covariates[:, np.ptp(covariates, axis=0) > 0]
    if covariates.size == 0:
        return Estimate()

    # The first coefficient is the difference.
    is_in_a = np.arange(len(covariates)) < len(a)
    design = np.column_stack([is_in_a, np.ones(len(covariates)), covariates])
    leverage = np.einsum("ij,ji->i", design, np.linalg.pinv(design))
    if np.linalg.matrix_rank(design) < design.shape[1] or leverage.max() > _MAX_LEVERAGE:
        return Estimate()
    fit = OLS(np.concatenate([a, b]), design).fit(cov_type="HC3", use_t=True)
    low, high = fit.conf_int(ALPHA)[0]
    return Estimate(float(fit.params[0]), float(low), float(high), float(fit.pvalues[0]))


def recoveries_needed(difference_s: float, sd_a_s: float, sd_b_s: float, alpha: float = ALPHA) -> float:
    """Return the recoveries per law with which Welch's test at this level detects a difference with 80 % power."""
    if not (sd_a_s + sd_b_s > 0 and math.isfinite(difference_s)):
        return math.nan

    def has_enough_power(count: int) -> bool:
        return _power(difference_s, sd_a_s, sd_b_s, count, alpha) >= POWER

    needed = bisect_left(range(_MAX_SAMPLE_SIZE), True, lo=_MIN_SAMPLE_SIZE, key=has_enough_power)
    return needed if needed < _MAX_SAMPLE_SIZE else math.nan


def throws_needed(
    difference_s: float, sd_a_s: float, sd_b_s: float, recovered_share: float, alpha: float = ALPHA
) -> float:
    """Return the throws per law that give `recoveries_needed`, if this fraction of them recovers."""
    recoveries = recoveries_needed(difference_s, sd_a_s, sd_b_s, alpha)
    if math.isfinite(recoveries) and recovered_share > 0:
        return math.ceil(recoveries / recovered_share)
    return math.nan


def detectable_difference_s(sd_a_s: float, sd_b_s: float, recoveries: float, alpha: float) -> float:
    """Return the smallest difference that Welch's test at this level detects with 80 % power."""
    if not (sd_a_s + sd_b_s > 0 and recoveries >= _MIN_SAMPLE_SIZE):
        return math.nan

    def excess_power(difference_s: float) -> float:
        return _power(difference_s, sd_a_s, sd_b_s, recoveries, alpha) - POWER

    largest_s = _MAX_NONCENTRALITY * math.hypot(sd_a_s, sd_b_s) / math.sqrt(recoveries)
    if excess_power(largest_s) < 0:
        return math.nan
    return float(scipy.optimize.brentq(excess_power, 0, largest_s))


def _power(difference_s: float, sd_a_s: float, sd_b_s: float, recoveries: float, alpha: float) -> float:
    """Return the power of Welch's test with this many recoveries per law, by the noncentral t distribution."""
    variance = sd_a_s**2 + sd_b_s**2
    degrees_of_freedom = (recoveries - 1) * variance**2 / (sd_a_s**4 + sd_b_s**4)
    noncentrality = min(abs(difference_s) / math.sqrt(variance / recoveries), _MAX_NONCENTRALITY)
    miss_probability = scipy.special.nctdtr(degrees_of_freedom, noncentrality, _critical_t(degrees_of_freedom, alpha))
    return 1 - float(np.nan_to_num(miss_probability))


def _critical_t(degrees_of_freedom: float, alpha: float = ALPHA) -> float:
    """Return the two-sided critical value of Student's t."""
    return float(scipy.special.stdtrit(degrees_of_freedom, 1 - alpha / 2))


def _has_variance(a: Floats, b: Floats) -> bool:
    """Return whether both groups have two values, and at least one group's values differ."""
    return min(len(a), len(b)) > 1 and bool(np.ptp(a) + np.ptp(b) > 0)
