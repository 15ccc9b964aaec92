"""Works out, once, the facts that a study's tables, conclusion and methods paragraph have in common."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

from groundstation.analysis.report.cautions import differing_settings, grave_cautions
from groundstation.analysis.stats.verdicts import Verdict, decide_verdicts
from groundstation.analysis.study import Group, Study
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
    verdict: Verdict  # as the operator has reviewed the trials
    strict_verdict: Verdict  # as the station scored them, with nothing excluded, and with stops as failures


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

    verdicts = decide_verdicts([(a.outcomes, b.outcomes) for a, b in pairs], primary_labels)
    if any(_has_interventions(group) for group in flown_groups):
        strict_verdicts = decide_verdicts([(a.strict_outcomes, b.strict_outcomes) for a, b in pairs], primary_labels)
    else:
        strict_verdicts = verdicts

    pair_findings = [
        PairFinding(a, b, verdict, strict_verdict)
        for (a, b), verdict, strict_verdict in zip(pairs, verdicts, strict_verdicts, strict=True)
    ]
    return Findings(study, pair_findings, grave_cautions(study), differing_settings(study))


def _has_interventions(group: Group) -> bool:
    return any(count > 0 for count in count_interventions(group))
