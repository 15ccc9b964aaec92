"""Works out, once, the facts that a study's tables, conclusion and methods paragraph have in common."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

from groundstation.analysis.report.cautions import differing_settings, grave_cautions
from groundstation.analysis.stats.statistics import spread, throws_needed
from groundstation.analysis.stats.verdicts import GroupOutcomes, TimeTests, Verdict, compare_times, decide_verdicts
from groundstation.analysis.study import Group, Study
from groundstation.campaign.schema import Metric
from groundstation.campaign.trial import Trial


class Interventions(NamedTuple):
    """The number of a group's trials in which the operator intervened. The fields are columns of summary.csv."""

    stopped: int
    excluded: int
    reclassified: int


class PairFinding(NamedTuple):
    """Two comparable groups, and the verdict on them by both ways of counting their throws."""

    a: Group
    b: Group
    verdict: Verdict  # on the primary metric, as the operator has reviewed the trials
    strict_verdict: Verdict  # as the station scored them, with nothing excluded, and with stops as failures
    times: Mapping[Metric, TimeTests]  # the differences in every metric, the primary one included

    @property
    def faster(self) -> Group | None:
        """The group that is faster by both ways of counting. An incomplete campaign must not show this."""
        return self._agreed(self.verdict.faster, self.strict_verdict.faster)

    @property
    def fails_less(self) -> Group | None:
        """The group that fails less often by both ways of counting. An incomplete campaign must not show this."""
        return self._agreed(self.verdict.fails_less, self.strict_verdict.fails_less)

    @property
    def is_time_withdrawn(self) -> bool:
        """Whether a group is faster only by the operator's way of counting."""
        return self.verdict.faster is not None and self.faster is None

    @property
    def is_failure_withdrawn(self) -> bool:
        """Whether a group fails less often only by the operator's way of counting."""
        return self.verdict.fails_less is not None and self.fails_less is None

    @property
    def is_withdrawn(self) -> bool:
        """Whether either of the pair's claims rests on the operator's interventions."""
        return self.is_time_withdrawn or self.is_failure_withdrawn

    def throws_needed(self, difference_s: float, alpha: float) -> tuple[float, float]:
        """Return the throws per law for 80 % power in the primary metric, without and with the adjustment.

        The second assumes that the adjustment narrows the interval as much with more throws as it does here.
        """
        a = self.verdict.a
        b = self.verdict.b
        sd_a_s = spread(a.times_s).sd_s
        sd_b_s = spread(b.times_s).sd_s
        recovered_fraction = (a.recoveries + b.recoveries) / max(a.throws + b.throws, 1)
        narrowing = self.verdict.time.adjusted.width / self.verdict.time.plain.width
        return (
            throws_needed(difference_s, sd_a_s, sd_b_s, recovered_fraction, alpha),
            throws_needed(difference_s, narrowing * sd_a_s, narrowing * sd_b_s, recovered_fraction, alpha),
        )

    def _agreed(self, reviewed: GroupOutcomes | None, strict: GroupOutcomes | None) -> Group | None:
        if reviewed is None or strict is None or reviewed.label != strict.label:
            return None
        return self.a if reviewed is self.verdict.a else self.b


@dataclass(frozen=True)
class Findings:
    """A study's verdicts, and what a reader must know to judge them."""

    study: Study
    pairs: Sequence[PairFinding]
    cautions: Sequence[str]
    differing_settings: Sequence[str]

    @property
    def verdicts(self) -> list[Verdict]:
        """The verdict on each pair, as the operator has reviewed the trials."""
        return [pair.verdict for pair in self.pairs]

    @property
    def primary_first(self) -> list[PairFinding]:
        """The pairs in the order in which a report gives them."""
        return sorted(self.pairs, key=lambda pair: not pair.verdict.is_primary)

    @property
    def with_first_group(self) -> list[PairFinding]:
        """The pairs that include the first group of the primary comparison, or else the first group of all."""
        reference = self.primary_first[0].a
        return [pair for pair in self.pairs if pair.a is reference or pair.b is reference]

    @property
    def compared_groups(self) -> list[Group]:
        """The groups that are in any pair."""
        labels = {group.label for pair in self.pairs for group in (pair.a, pair.b)}
        return [group for group in self.study.groups if group.label in labels]

    @property
    def fastest(self) -> Group | None:
        """The group that is faster than every other compared group, if there is one."""
        groups = self.compared_groups
        for group in groups:
            wins = [pair for pair in self.pairs if pair.faster is group]
            if len(wins) == len(groups) - 1:
                return group
        return None

    @property
    def is_primary_lost(self) -> bool:
        """Whether the plan names a primary comparison, but none of the compared pairs is that comparison."""
        if not self.study.primary or not self.pairs:
            return False
        return not any(verdict.is_primary for verdict in self.verdicts)


def count_interventions(group: Group) -> Interventions:
    """Return how often the operator stopped, excluded or reclassified a group's trials."""
    return Interventions(
        stopped=len([trial for trial in group.trials if trial.was_stopped]),
        excluded=len([trial for trial in group.trials if trial.excluded]),
        reclassified=len([trial for trial in group.trials if trial.reclassified]),
    )


def has_undone_reclassification(trial: Trial) -> bool:
    """Return whether the operator ever reclassified a trial and then gave it back the station's outcome."""
    return any(step.is_undoing for step in trial.reclassifications)


def compare_groups(study: Study) -> Findings:
    """Compare every two comparable groups of a study, and gather its cautions."""
    flown_groups = [group for group in study.groups if not group.is_rehearsal]
    pairs = [(a, b) for a, b in combinations(flown_groups, 2) if a.kind == b.kind]
    primary_labels = [group.label for group in study.primary_groups]

    metric = study.metric
    verdicts = decide_verdicts([(a.outcomes(metric), b.outcomes(metric)) for a, b in pairs], primary_labels)
    if any(_has_interventions(group) for group in flown_groups):
        strict_pairs = [(a.strict_outcomes(metric), b.strict_outcomes(metric)) for a, b in pairs]
        strict_verdicts = decide_verdicts(strict_pairs, primary_labels)
    else:
        strict_verdicts = verdicts

    pair_findings = [
        PairFinding(a, b, verdict, strict_verdict, _compare_in_every_metric(a, b))
        for (a, b), verdict, strict_verdict in zip(pairs, verdicts, strict_verdicts, strict=True)
    ]
    return Findings(study, pair_findings, grave_cautions(study), differing_settings(study))


def _compare_in_every_metric(a: Group, b: Group) -> dict[Metric, TimeTests]:
    return {metric: compare_times(a.outcomes(metric), b.outcomes(metric)) for metric in Metric}


def _has_interventions(group: Group) -> bool:
    return any(count > 0 for count in count_interventions(group))
