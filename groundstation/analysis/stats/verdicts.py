"""Decides what the data show of each pair of controllers. All claims together have a 5 % chance of being false.

That chance is divided before the data are seen: between the primary pair and the rest, and in each pair between
time and failures. "Time" stands for whichever metric is compared, as all of them are in seconds.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from groundstation.analysis.stats import statistics
from groundstation.analysis.stats.statistics import ALPHA, Estimate
from groundstation.control.quaternions import Floats

# The fraction of the significance level that goes to the primary pair, and within each pair to time.
PRIMARY_WEIGHT = 0.8
TIME_WEIGHT = 0.8
# With fewer recoveries than this for either controller, the unadjusted difference decides.
MIN_RECOVERIES_FOR_ADJUSTMENT = 8
# With fewer recoveries in a pair, weighing each prediction costs more precision than it gains, so their mean is used.
_RECOVERIES_PER_COVARIATE = 10
_SMALLEST_P = 1e-300  # a p-value can underflow to zero


class GroupOutcomes(NamedTuple):
    """One group's counted throws, in one metric."""

    label: str
    times_s: Floats  # the metric's value for each recovery
    failures: int
    # Simulated values, by the label of the group whose law was simulated: a row per recovery, and a column per model.
    predicted_s: Mapping[str, Floats]
    # Groups that differ in this have different initial conditions by design, and an adjustment would hide that effect.
    start_timing: frozenset[object] = frozenset()

    @property
    def recoveries(self) -> int:
        """The number of throws that recovered."""
        return len(self.times_s)

    @property
    def throws(self) -> int:
        """The number of throws that recovered or failed."""
        return self.recoveries + self.failures

    @property
    def failure_rate(self) -> float:
        """The fraction of the throws that failed, or NaN if there are none."""
        return self.failures / self.throws if self.throws else math.nan

    def without_slowest(self, count: int) -> "GroupOutcomes":
        """Return the outcomes as they would be if this many of the slowest recoveries had failed."""
        kept = np.argsort(self.times_s, kind="stable")[: self.recoveries - count]
        predicted_s = {label: values_s[kept] for label, values_s in self.predicted_s.items()}
        return self._replace(times_s=self.times_s[kept], failures=self.failures + count, predicted_s=predicted_s)


class TimeTests(NamedTuple):
    """The uncorrected estimates of the mean difference, a − b, between two groups' recoveries."""

    plain: Estimate
    adjusted: Estimate  # for the values that a simulation predicts from each throw's start
    is_adjusted: bool  # whether the adjusted estimate decides

    @property
    def estimate(self) -> Estimate:
        """The estimate that decides."""
        return self.adjusted if self.is_adjusted else self.plain


class Verdict(NamedTuple):
    """What may be claimed of one pair, of time and of failures. Each difference is a − b.

    The estimates, with their confidence intervals and p-values, are uncorrected. `time_p` and `failure_p` are corrected
    for all the tests of the study.
    """

    a: GroupOutcomes
    b: GroupOutcomes
    is_primary: bool
    time: TimeTests
    failure_rate: Estimate
    time_p: float
    failure_p: float  # NaN if neither group failed
    faster: GroupOutcomes | None
    faster_by_failing: GroupOutcomes | None  # its recoveries were significantly quicker, but its failures explain that
    fails_less: GroupOutcomes | None

    @property
    def has_claim(self) -> bool:
        """Whether any difference is significant."""
        return any(group is not None for group in (self.faster, self.faster_by_failing, self.fails_less))

    @property
    def p(self) -> float:
        """The corrected p-value of the main claim, or else the smaller of the two."""
        if self.faster is not None:
            return self.time_p
        if self.fails_less is not None:
            return self.failure_p
        return float(np.fmin(self.time_p, self.failure_p))


class _PairTests(NamedTuple):
    """The uncorrected tests of one pair."""

    a: GroupOutcomes
    b: GroupOutcomes
    time: TimeTests
    failure_rate: Estimate

    @property
    def has_failures(self) -> bool:
        """Whether there are failures to test. If not, time has the pair's whole significance level."""
        return self.a.failures + self.b.failures > 0

    @property
    def weighted_time_p(self) -> float:
        """The p-value of time, corrected for also testing failures."""
        return self.time.estimate.p / TIME_WEIGHT if self.has_failures else self.time.estimate.p

    @property
    def weighted_failure_p(self) -> float:
        """The p-value of failures, corrected for also testing time."""
        return self.failure_rate.p / (1 - TIME_WEIGHT) if self.has_failures else math.nan

    @property
    def smallest_p(self) -> float:
        """The smaller of the weighted p-values that are defined."""
        return float(np.fmin(self.weighted_time_p, self.weighted_failure_p))


def compare_times(a: GroupOutcomes, b: GroupOutcomes) -> TimeTests:
    """Estimate the mean difference between two groups' recoveries, with and without the adjustment."""
    adjusted = Estimate()
    if a.predicted_s and b.predicted_s and a.start_timing == b.start_timing:
        pair = (a.label, b.label)
        covariates_a = _covariates(a, pair)
        covariates_b = _covariates(b, pair)
        if a.recoveries + b.recoveries < _RECOVERIES_PER_COVARIATE * covariates_a.shape[1]:
            covariates_a = covariates_a.mean(axis=1, keepdims=True)
            covariates_b = covariates_b.mean(axis=1, keepdims=True)
        adjusted = statistics.adjusted_difference(a.times_s, covariates_a, b.times_s, covariates_b)
    has_enough_recoveries = min(a.recoveries, b.recoveries) >= MIN_RECOVERIES_FOR_ADJUSTMENT
    is_adjusted = has_enough_recoveries and math.isfinite(adjusted.p)
    return TimeTests(statistics.welch(a.times_s, b.times_s), adjusted, is_adjusted)


def decide_verdicts(
    pairs: Sequence[tuple[GroupOutcomes, GroupOutcomes]], primary: Collection[str] = ()
) -> list[Verdict]:
    """Return a verdict for each pair. `primary` holds the labels of the primary pair, if there is one."""
    all_tests = [_run_tests(a, b) for a, b in pairs]
    primary_flags = [{a.label, b.label} == set(primary) for a, b in pairs]
    corrected_p_values = _correct_for_pairs([tests.smallest_p for tests in all_tests], primary_flags)
    return [
        _verdict(tests, is_primary, corrected_p)
        for tests, is_primary, corrected_p in zip(all_tests, primary_flags, corrected_p_values, strict=True)
    ]


def primary_significance_level(has_other_pairs: bool, has_failures: bool) -> float:
    """Return the level at which `decide_verdicts` tests the time of the primary pair."""
    alpha = ALPHA
    if has_other_pairs:
        alpha *= PRIMARY_WEIGHT
    if has_failures:
        alpha *= TIME_WEIGHT
    return alpha


def is_bought_with_failures(quicker: GroupOutcomes, slower: GroupOutcomes) -> bool:
    """Return whether a group's failures explain why its recoveries were the quicker.

    They do if it fails significantly more often. They also do if its lead is gone once the other group is rid of the
    same fraction of its throws, the slowest ones. That is Lee's (2009) bound on what a selection can do to a mean.
    Both tests are one-sided.
    """
    excess_failures = round((quicker.failure_rate - slower.failure_rate) * slower.throws)
    if excess_failures <= 0:
        return False
    if statistics.more_failures_p(quicker.failures, quicker.throws, slower.failures, slower.throws) < ALPHA:
        return True
    lead = compare_times(quicker, slower.without_slowest(excess_failures)).estimate
    is_still_ahead = lead.value < 0 and lead.p / 2 < ALPHA
    return not is_still_ahead


def _run_tests(a: GroupOutcomes, b: GroupOutcomes) -> _PairTests:
    failure_rate = statistics.failure_rate_difference(a.failures, a.throws, b.failures, b.throws)
    return _PairTests(a, b, compare_times(a, b), failure_rate)


def _covariates(group: GroupOutcomes, pair: tuple[str, str]) -> Floats:
    """Return each throw's predicted value, averaged over the pair's laws, or over all if neither was simulated.

    It is the same function of the throw for both groups, so that it cannot favour either.
    """
    labels = [label for label in pair if label in group.predicted_s]
    if not labels:
        labels = list(group.predicted_s)
    return np.asarray(np.mean([group.predicted_s[label] for label in labels], axis=0))


def _correct_for_pairs(p_values: Sequence[float], primary_flags: Sequence[bool]) -> list[float]:
    """Return each pair's p-value, corrected for the number of pairs."""
    if not any(primary_flags):
        return statistics.holm(p_values)
    if len(p_values) == 1:
        return list(p_values)

    secondary = [math.nan if is_primary else p for p, is_primary in zip(p_values, primary_flags, strict=True)]
    corrected = [p / (1 - PRIMARY_WEIGHT) for p in statistics.holm(secondary)]
    primary_index = primary_flags.index(True)
    corrected[primary_index] = p_values[primary_index] / PRIMARY_WEIGHT
    return corrected


def _verdict(tests: _PairTests, is_primary: bool, corrected_p: float) -> Verdict:
    """Return one pair's verdict. `corrected_p` is its smallest p-value, corrected for the number of pairs."""
    a = tests.a
    b = tests.b
    time_p = _corrected_alike(tests.weighted_time_p, tests.smallest_p, corrected_p)
    failure_p = _corrected_alike(tests.weighted_failure_p, tests.smallest_p, corrected_p)

    fails_less = None
    if failure_p < ALPHA:
        fails_less = a if tests.failure_rate.value < 0 else b

    faster = None
    faster_by_failing = None
    if time_p < ALPHA:
        quicker, slower = (a, b) if tests.time.estimate.value < 0 else (b, a)
        if is_bought_with_failures(quicker, slower):
            faster_by_failing = quicker
        else:
            faster = quicker
    return Verdict(
        a, b, is_primary, tests.time, tests.failure_rate, time_p, failure_p, faster, faster_by_failing, fails_less
    )


def _corrected_alike(p: float, smallest_p: float, corrected_smallest_p: float) -> float:
    """Return one of a pair's p-values, corrected by the same factor as the pair's smallest. NaN stays NaN."""
    corrected_p = corrected_smallest_p
    if p != smallest_p:
        corrected_p = p * corrected_smallest_p / max(smallest_p, _SMALLEST_P)
    return float(np.minimum(corrected_p, 1.0))
