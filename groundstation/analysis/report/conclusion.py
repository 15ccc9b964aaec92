"""Puts a study's verdicts into words.

Each function that returns a sentence or a clause returns an empty string where it has nothing to say.
"""

import math
from collections import Counter
from collections.abc import Sequence

from groundstation.analysis.report.findings import Findings, PairFinding, has_undone_reclassification
from groundstation.analysis.report.wording import counted, listed, p_text, paragraph
from groundstation.analysis.stats.verdicts import GroupOutcomes, Verdict
from groundstation.analysis.study import Group, Study
from groundstation.campaign.scoring import Outcome


def conclude(findings: Findings) -> str:
    """Return the paragraph that heads the report. An incomplete campaign gets its means, but no verdict."""
    study = findings.study
    is_final = not study.remaining
    main_clause = _verdicts_clause(findings) if is_final else _interim_clause(study)
    sentences = [f"{_opening(study.groups)}{main_clause}{_failures_clause(study.groups)}."]

    if is_final:
        sentences.append(_adjustment_sentence(findings.verdicts))
        if findings.is_primary_lost:
            sentences.append("No one pair of these groups is the primary comparison, so all pairs were treated alike.")
    if interventions := _interventions(study.groups):
        sentences.append(f"The operator {', and '.join(interventions)}.")
        if is_final and findings.pairs:
            sentences.append(_sensitivity_sentence(findings.pairs))
    sentences.append(_undone_sentence(study.groups))
    sentences.append(_unknown_ends_sentence(study.groups))
    sentences.append(_changed_plan_sentence(study))
    return paragraph([*sentences, *findings.cautions])


def _opening(groups: Sequence[Group]) -> str:
    if not any(group.is_simulated for group in groups):
        return "In these trials, "
    if all(group.is_simulated for group in groups):
        return "In simulation, "
    return "With some laws simulated, "


def _interim_clause(study: Study) -> str:
    clause = f"INTERIM results, with {counted(study.remaining, 'throw')} to go, cannot tell you a verdict"
    means = [f"{group.label} {group.times_s.mean():.3f} s" for group in study.groups if group.recoveries]
    if means:
        clause += f" (means so far: {', '.join(means)})"
    return clause


def _verdicts_clause(findings: Findings) -> str:
    """Return what the data show: the primary comparison first, and then every other pair with a claim."""
    verdicts = findings.verdicts
    if not any(_is_informative(verdict) for verdict in verdicts):
        return "there are not two comparable laws with two recoveries each, so the data cannot tell any laws apart"
    if len(findings.pairs) == 1:
        return _pair_clause(findings.pairs[0])

    clauses = []
    for pair in findings.pairs:
        if pair.verdict.is_primary:
            clauses.append(f"in the primary comparison {_pair_clause(pair)}")
    for pair in findings.pairs:
        if not pair.verdict.is_primary and pair.verdict.has_claim:
            clauses.append(_pair_clause(pair))

    if not clauses:
        smallest_p = min(verdict.p for verdict in verdicts if math.isfinite(verdict.p))
        return f"the data cannot tell the laws apart (at best {p_text(smallest_p)}, corrected)"
    if len(clauses) < len(verdicts):
        clauses.append("the data cannot tell the other pairs apart")
    return "; ".join(clauses)


def _is_informative(verdict: Verdict) -> bool:
    """Return whether a pair had enough throws for a test of time or for a claim."""
    return math.isfinite(verdict.time.estimate.p) or verdict.has_claim


def _pair_clause(pair: PairFinding) -> str:
    """Return a pair's verdict, unless it is a claim that rests on the operator's interventions."""
    leader = pair.verdict.faster or pair.verdict.fails_less
    if leader and not (pair.faster or pair.fails_less):
        other = _other(pair.verdict, leader)
        return f"{leader.label} leads {other.label} only as the operator counted, which settles nothing"
    return _verdict_clause(pair.verdict)


def _other(verdict: Verdict, group: GroupOutcomes) -> GroupOutcomes:
    return verdict.b if group is verdict.a else verdict.a


def _verdict_clause(verdict: Verdict) -> str:
    winner = verdict.faster or verdict.fails_less or verdict.faster_by_failing
    if winner is None:
        return _no_claim_clause(verdict)

    loser = _other(verdict, winner)
    failures = f"{_failure_count(winner)} throws against {_failure_count(loser)}"
    time = verdict.time.estimate
    low_s, high_s = sorted((abs(time.low), abs(time.high)))
    evidence = f"(95 % interval {low_s:.3f} to {high_s:.3f} s, {p_text(verdict.p)})"
    if verdict.faster:
        return f"{winner.label} stabilized {abs(time.value):.3f} s faster than {loser.label} {evidence}"
    if verdict.fails_less:
        return f"{winner.label} did better than {loser.label}, with failures in {failures} ({p_text(verdict.p)})"
    return (
        f"the recoveries of {winner.label} took {abs(time.value):.3f} s less than those of {loser.label} {evidence}, "
        f"but it failed in {failures}, so neither wins"
    )


def _no_claim_clause(verdict: Verdict) -> str:
    clause = f"the data cannot tell {verdict.a.label} and {verdict.b.label} apart"
    time = verdict.time.estimate
    if math.isfinite(time.p):
        clause += (
            f" (the first less the second is {time.value:.3f} s, "
            f"95 % interval {time.low:.3f} to {time.high:.3f} s, {p_text(verdict.p)})"
        )
    return clause


def _failure_count(outcomes: GroupOutcomes) -> str:
    return f"{outcomes.failures} of {outcomes.throws}"


def _failures_clause(groups: Sequence[Group]) -> str:
    failing_groups = [group for group in groups if group.failures]
    if not failing_groups:
        return ""
    counts = [f"{group.label} failed {group.failures} of {group.throws} throws" for group in failing_groups]
    return f"; times are of recoveries only, and {', '.join(counts)}"


def _adjustment_sentence(verdicts: Sequence[Verdict]) -> str:
    """Say that differences were adjusted by simulation, and give one unadjusted: the primary one, if it can be."""
    adjusted = [verdict for verdict in verdicts if verdict.time.is_adjusted]
    if not adjusted:
        return ""
    adjusted_primary = [verdict for verdict in adjusted if verdict.is_primary]
    example = adjusted_primary[0] if adjusted_primary else adjusted[0]
    plain = example.time.plain
    subject = "the difference is" if len(verdicts) == 1 else f"{len(adjusted)} of the {len(verdicts)} differences are"
    return (
        f"A model took part: {subject} adjusted by simulated replays of each throw. Without them, "
        f"{example.a.label} less {example.b.label} is {plain.value:.3f} s "
        f"(95 % interval {plain.low:.3f} to {plain.high:.3f} s)."
    )


def _interventions(groups: Sequence[Group]) -> list[str]:
    """Return a phrase for each kind of thing that the operator did to each group's trials."""
    phrases = []
    for label in dict.fromkeys(group.label for group in groups):  # groups of rehearsals can share a label
        trials = [trial for group in groups if group.label == label for trial in group.trials]
        if stopped := [trial for trial in trials if trial.was_stopped]:
            phrases.append(f"stopped {counted(len(stopped), 'trial')} of {label} in flight")
        if excluded := [trial for trial in trials if trial.excluded]:
            phrases.append(f"excluded {counted(len(excluded), 'trial')} of {label}")
        changes = Counter((trial.scored_outcome, trial.outcome) for trial in trials if trial.reclassified)
        for (scored, reviewed), count in changes.items():
            phrases.append(f"reclassified {counted(count, 'trial')} of {label} from {scored} to {reviewed}")
    return phrases


def _sensitivity_sentence(pairs: Sequence[PairFinding]) -> str:
    """Say whether the verdicts would be the same without the operator's interventions."""
    recount = "with exclusions restored, reclassifications undone and stops taken as failures"
    changed = [_verdict_clause(pair.strict_verdict) for pair in pairs if _changes_on_recount(pair)]
    if changed:
        return f"The verdict DOES NOT survive {recount}: then {'; '.join(changed)}."
    return f"The verdict survives {recount}."


def _changes_on_recount(pair: PairFinding) -> bool:
    if pair.verdict.faster or pair.verdict.fails_less:
        return not (pair.faster or pair.fails_less)
    return pair.strict_verdict.has_claim != pair.verdict.has_claim


def _undone_sentence(groups: Sequence[Group]) -> str:
    """Own up to reclassifications that were undone. They change no number, so nothing else would show them."""
    counts = []
    for group in groups:
        if undone := [trial for trial in group.trials if has_undone_reclassification(trial)]:
            counts.append(f"{counted(len(undone), 'trial')} of {group.label}")
    if not counts:
        return ""
    return f"In {listed(counts)}, the operator made a reclassification and later undid it."


def _unknown_ends_sentence(groups: Sequence[Group]) -> str:
    interrupted = [member.trial for group in groups for member in group.having(Outcome.INTERRUPTED)]
    started = [trial for trial in interrupted if trial.started]
    if not started:
        return ""
    return f"The rotors also started in {counted(len(started), 'trial')} whose end is unknown."


def _changed_plan_sentence(study: Study) -> str:
    trial_number = study.first_change("laws", "trials_per_law", "primary", "difference_s")
    if not trial_number:
        return ""
    return f"The plan was changed after trial {trial_number}; if the results led to that, p is too small."
