"""What the data show of each pair of laws. All claims together have a 5 % chance of being false.

That chance is shared out before the data are seen: between the primary pair and the rest, and in each pair between
time and failures.
"""

import math
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from groundstation.analysis.stats import statistics
from groundstation.analysis.stats.statistics import ALPHA, Estimate
from groundstation.control.quaternions import Floats

PRIMARY_SHARE, TIME_SHARE = 0.8, 0.8
LEAST_FOR_REPLAYS = 8  # recoveries a law; with fewer, the plain difference decides


class GroupOutcomes(NamedTuple):
    """One group's counted throws."""

    label: str
    times_s: Floats  # of its recoveries
    failures: int
    predicted_s: Mapping[str, Floats]  # by the group whose law was replayed: a row a recovery, a column a model

    @property
    def throws(self) -> int:
        return len(self.times_s) + self.failures


class Claim(Enum):
    NONE = auto()
    FASTER = auto()
    FAILS_LESS = auto()
    QUICKER_BUT_FAILS_MORE = auto()


class PairTests(NamedTuple):
    a: GroupOutcomes
    b: GroupOutcomes
    plain: Estimate
    replayed: Estimate
    failure_p: float

    @property
    def uses_replays(self) -> bool:
        return math.isfinite(self.replayed.p) and min(len(self.a.times_s), len(self.b.times_s)) >= LEAST_FOR_REPLAYS

    @property
    def time(self) -> Estimate:
        return self.replayed if self.uses_replays else self.plain

    @property
    def weighted_p(self) -> tuple[float, float]:
        """Of time and of failures."""
        if not self.a.failures + self.b.failures:
            return self.time.p, math.nan
        return self.time.p / TIME_SHARE, self.failure_p / (1 - TIME_SHARE)


class Verdict(NamedTuple):
    tests: PairTests
    is_primary: bool
    p: float  # corrected: that of the claim, or else the least
    claim: Claim
    winner: GroupOutcomes
    loser: GroupOutcomes


def _covariates(outcomes: GroupOutcomes, pair: tuple[str, str]) -> Floats:
    """The same function of the throw for both groups, so that it cannot favour either."""
    flown = [label for label in pair if label in outcomes.predicted_s] or list(outcomes.predicted_s)
    return np.asarray(np.mean([outcomes.predicted_s[label] for label in flown], axis=0))


def run_tests(a: GroupOutcomes, b: GroupOutcomes) -> PairTests:
    pair, replayed = (a.label, b.label), Estimate()
    if a.predicted_s and b.predicted_s:
        replayed = statistics.adjusted_difference(a.times_s, _covariates(a, pair), b.times_s, _covariates(b, pair))
    failure_p = statistics.failure_test(len(a.times_s), a.failures, len(b.times_s), b.failures)
    return PairTests(a, b, statistics.welch(a.times_s, b.times_s), replayed, failure_p)


def _verdict(tests: PairTests, is_primary: bool, least_p: float, corrected_p: float) -> Verdict:
    a, b = tests.a, tests.b
    time_p, failure_p = (
        corrected_p if p == least_p else p * corrected_p / max(least_p, 1e-300) for p in tests.weighted_p
    )
    a_fails_more = a.failures * b.throws - b.failures * a.throws
    if failure_p < ALPHA:
        return Verdict(tests, is_primary, failure_p, Claim.FAILS_LESS, *((b, a) if a_fails_more > 0 else (a, b)))
    if time_p < ALPHA:
        a_is_quicker = tests.time.value < 0
        is_paid_for = a_fails_more > 0 if a_is_quicker else a_fails_more < 0
        claim = Claim.QUICKER_BUT_FAILS_MORE if is_paid_for else Claim.FASTER
        return Verdict(tests, is_primary, time_p, claim, *((a, b) if a_is_quicker else (b, a)))
    return Verdict(tests, is_primary, min(corrected_p, 1.0), Claim.NONE, a, b)


def decide_verdicts(pairs: Sequence[tuple[GroupOutcomes, GroupOutcomes]], primary: Sequence[str] = ()) -> list[Verdict]:
    tested = [run_tests(a, b) for a, b in pairs]
    is_primary = [{a.label, b.label} == set(primary) for a, b in pairs]
    least = [float(np.fmin(*tests.weighted_p)) for tests in tested]
    corrected = statistics.holm([math.nan if first else p for p, first in zip(least, is_primary, strict=True)])
    if any(is_primary):
        place = is_primary.index(True)
        corrected = [p / (1 - PRIMARY_SHARE) for p in corrected]
        corrected[place] = least[place] / (PRIMARY_SHARE if len(pairs) > 1 else 1)
    return [_verdict(*each) for each in zip(tested, is_primary, least, corrected, strict=True)]


def survives(verdict: Verdict, other: Verdict) -> bool:
    """Whether another way of counting says as much for the same law."""
    says_as_much = other.claim in (verdict.claim, Claim.FASTER, Claim.FAILS_LESS)
    return says_as_much and other.winner.label == verdict.winner.label
