"""Decides what the data show of each pair of laws. All claims together have a 5 % chance of being false.

That chance is divided before the data are seen: between the primary pair and the rest, and in each pair between
time and failures.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from groundstation.analysis.stats import statistics
from groundstation.analysis.stats.statistics import ALPHA, Estimate
from groundstation.control.quaternions import Floats

# The fraction of the significance level that goes to the primary pair, and within each pair to time.
PRIMARY_WEIGHT = 0.8
TIME_WEIGHT = 0.8
# With fewer recoveries than this for either law, the unadjusted difference decides.
MIN_RECOVERIES_FOR_ADJUSTMENT = 8
_SMALLEST_P = 1e-300  # a p-value can underflow to zero


class GroupOutcomes(NamedTuple):
    """One group's counted throws."""

    label: str
    times_s: Floats  # of its recoveries
    failures: int
    # Simulated times, by the label of the group whose law was simulated: a row per recovery, and a column per model.
    predicted_s: Mapping[str, Floats]

    @property
    def recoveries(self) -> int:
        """The number of throws that recovered."""
        return len(self.times_s)

    @property
    def throws(self) -> int:
        """The number of throws that recovered or failed."""
        return self.recoveries + self.failures

    def fails_more_often_than(self, other: "GroupOutcomes") -> bool:
        """Return whether this group has the higher failure rate, significantly or not."""
        return self.failures * other.throws > other.failures * self.throws


class Claim(Enum):
    """What a verdict says of its winner."""

    NONE = auto()
    FASTER = auto()
    FAILS_LESS = auto()
    FASTER_BUT_FAILS_MORE = auto()


class PairTests(NamedTuple):
    """The uncorrected tests of one pair of groups. Each difference is a − b."""

    a: GroupOutcomes
    b: GroupOutcomes
    plain: Estimate
    adjusted: Estimate  # for the times that a simulation predicts from each throw's start
    failure_p: float

    @property
    def is_adjusted(self) -> bool:
        """Whether the adjusted difference decides."""
        has_enough_recoveries = min(self.a.recoveries, self.b.recoveries) >= MIN_RECOVERIES_FOR_ADJUSTMENT
        return has_enough_recoveries and math.isfinite(self.adjusted.p)

    @property
    def time(self) -> Estimate:
        """The difference in time that decides."""
        return self.adjusted if self.is_adjusted else self.plain

    @property
    def has_failures(self) -> bool:
        """Whether there are failures to test. If not, time has the pair's whole significance level."""
        return self.a.failures + self.b.failures > 0

    @property
    def weighted_time_p(self) -> float:
        """The p-value of time, corrected for also testing failures."""
        return self.time.p / TIME_WEIGHT if self.has_failures else self.time.p

    @property
    def weighted_failure_p(self) -> float:
        """The p-value of failures, corrected for also testing time."""
        return self.failure_p / (1 - TIME_WEIGHT) if self.has_failures else math.nan

    @property
    def smallest_p(self) -> float:
        """The smaller of the weighted p-values that are defined."""
        return float(np.fmin(self.weighted_time_p, self.weighted_failure_p))


class Verdict(NamedTuple):
    """What may be claimed of one pair. With no claim, `winner` and `loser` are the pair in its own order."""

    tests: PairTests
    is_primary: bool
    p: float  # fully corrected: that of the claim, or else the smallest
    claim: Claim
    winner: GroupOutcomes
    loser: GroupOutcomes


def run_tests(a: GroupOutcomes, b: GroupOutcomes) -> PairTests:
    """Test one pair of groups for a difference in time and in failure rate."""
    adjusted = Estimate()
    if a.predicted_s and b.predicted_s:
        pair = (a.label, b.label)
        adjusted = statistics.adjusted_difference(a.times_s, _covariates(a, pair), b.times_s, _covariates(b, pair))
    failure_p = statistics.failure_test(a.recoveries, a.failures, b.recoveries, b.failures)
    return PairTests(a, b, statistics.welch(a.times_s, b.times_s), adjusted, failure_p)


def decide_verdicts(
    pairs: Sequence[tuple[GroupOutcomes, GroupOutcomes]], primary: Collection[str] = ()
) -> list[Verdict]:
    """Return a verdict for each pair. `primary` holds the labels of the primary pair, if there is one."""
    all_tests = [run_tests(a, b) for a, b in pairs]
    primary_flags = [{a.label, b.label} == set(primary) for a, b in pairs]
    corrected_p_values = _correct_for_pairs([tests.smallest_p for tests in all_tests], primary_flags)
    return [
        _verdict(tests, is_primary, corrected_p)
        for tests, is_primary, corrected_p in zip(all_tests, primary_flags, corrected_p_values, strict=True)
    ]


def survives(verdict: Verdict, recounted: Verdict) -> bool:
    """Return whether another way of counting the throws says at least as much for the same winner."""
    says_as_much = recounted.claim in (verdict.claim, Claim.FASTER, Claim.FAILS_LESS)
    return says_as_much and recounted.winner.label == verdict.winner.label


def _covariates(group: GroupOutcomes, pair: tuple[str, str]) -> Floats:
    """Return each throw's predicted time, averaged over the pair's laws, or over all if neither was simulated.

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


def _verdict(tests: PairTests, is_primary: bool, corrected_p: float) -> Verdict:
    """Return one pair's verdict. `corrected_p` is its smallest p-value, corrected for the number of pairs."""
    a = tests.a
    b = tests.b
    failure_p = _corrected_alike(tests.weighted_failure_p, tests.smallest_p, corrected_p)
    if failure_p < ALPHA:
        winner, loser = (b, a) if a.fails_more_often_than(b) else (a, b)
        return Verdict(tests, is_primary, failure_p, Claim.FAILS_LESS, winner, loser)

    time_p = _corrected_alike(tests.weighted_time_p, tests.smallest_p, corrected_p)
    if time_p < ALPHA:
        faster, slower = (a, b) if tests.time.value < 0 else (b, a)
        claim = Claim.FASTER_BUT_FAILS_MORE if faster.fails_more_often_than(slower) else Claim.FASTER
        return Verdict(tests, is_primary, time_p, claim, faster, slower)

    return Verdict(tests, is_primary, min(corrected_p, 1.0), Claim.NONE, a, b)


def _corrected_alike(p: float, smallest_p: float, corrected_smallest_p: float) -> float:
    """Return one of a pair's p-values, corrected by the same factor as the pair's smallest."""
    if p == smallest_p:
        return corrected_smallest_p
    return p * corrected_smallest_p / max(smallest_p, _SMALLEST_P)
