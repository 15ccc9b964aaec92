"""A study's verdicts in words."""

import math
from collections import Counter
from collections.abc import Sequence

from groundstation.analysis.stats.verdicts import Claim, GroupOutcomes, Verdict, survives
from groundstation.analysis.study import Group, Study
from groundstation.campaign.scoring import Outcome


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _failures(outcomes: GroupOutcomes) -> str:
    return f"{outcomes.failures} of {outcomes.throws}"


def _claim(verdict: Verdict) -> str:
    winner, loser, time = verdict.winner, verdict.loser, verdict.tests.time
    failures = f"{_failures(winner)} throws against {_failures(loser)}"
    if verdict.claim == Claim.FAILS_LESS:
        return f"{winner.label} did better than {loser.label}, with failures in {failures} ({p_text(verdict.p)})"
    low, high = sorted((abs(time.low), abs(time.high)))
    evidence = f"(95 % interval {low:.3f} to {high:.3f} s, {p_text(verdict.p)})"
    if verdict.claim == Claim.FASTER:
        return f"{winner.label} stabilized {abs(time.value):.3f} s faster than {loser.label} {evidence}"
    return (
        f"the recoveries of {winner.label} took {abs(time.value):.3f} s less than those of {loser.label} {evidence}, "
        f"but it failed in {failures}, so neither wins"
    )


def _no_claim(verdict: Verdict) -> str:
    tests, time = verdict.tests, verdict.tests.time
    figures = (
        f" (the first less the second is {time.value:.3f} s, "
        f"95 % interval {time.low:.3f} to {time.high:.3f} s, {p_text(verdict.p)})"
    )
    return f"the data cannot tell {tests.a.label} and {tests.b.label} apart{figures * math.isfinite(time.p)}"


def _unsupported(verdict: Verdict) -> str:
    return f"{verdict.winner.label} leads {verdict.loser.label} only as the operator counted, which settles nothing"


def _finding(verdicts: Sequence[Verdict], strict: Sequence[Verdict]) -> str:
    if not any(math.isfinite(each.tests.time.p) or each.claim != Claim.NONE for each in verdicts):
        return "there are not two comparable laws with two recoveries each, so the data cannot tell any laws apart"
    said = []
    for verdict, other in sorted(zip(verdicts, strict, strict=True), key=lambda pair: not pair[0].is_primary):
        if verdict.claim != Claim.NONE:
            words = _claim(verdict) if survives(verdict, other) else _unsupported(verdict)
        elif verdict.is_primary or len(verdicts) == 1:
            words = _no_claim(verdict)
        else:
            continue
        said.append("in the primary comparison " * (verdict.is_primary and len(verdicts) > 1) + words)
    if not said:
        least_p = min(each.p for each in verdicts if math.isfinite(each.p))
        return f"the data cannot tell the laws apart (at best {p_text(least_p)}, corrected)"
    return "; ".join(said) + "; the data cannot tell the other pairs apart" * (len(said) < len(verdicts))


def _interim(study: Study) -> str:
    means = [f"{group.label} {group.times_s.mean():.3f} s" for group in study.groups if group.recoveries]
    so_far = f" (means so far: {', '.join(means)})" * bool(means)
    return f"INTERIM results, with {counted(study.remaining, 'throw')} to go, cannot tell you a verdict{so_far}"


def _opening(groups: Sequence[Group]) -> str:
    simulated = [group.is_simulated for group in groups]
    if any(simulated):
        return "In simulation, " if all(simulated) else "With some laws simulated, "
    return "In these trials, "


def _failed(groups: Sequence[Group]) -> str:
    failures = [
        f"{group.label} failed {_failures(group.outcomes)} throws" for group in groups if group.outcomes.failures
    ]
    return f"; times are of recoveries only, and {', '.join(failures)}" * bool(failures)


def _model(verdicts: Sequence[Verdict]) -> str:
    if not (
        adjusted := sorted((each for each in verdicts if each.tests.uses_replays), key=lambda each: not each.is_primary)
    ):
        return ""
    a, b, plain, *_ = adjusted[0].tests
    which = "the difference is" if len(verdicts) == 1 else f"{len(adjusted)} of the {len(verdicts)} differences are"
    return (
        f"A model took part: {which} adjusted by simulated replays of each throw. Without them, "
        f"{a.label} less {b.label} is {plain.value:.3f} s (95 % interval {plain.low:.3f} to {plain.high:.3f} s)."
    )


def _interventions(groups: Sequence[Group]) -> str:
    done: Counter[tuple[str, str]] = Counter()
    for group in groups:
        whose = f"of {group.label}"
        for trial in (member.trial for member in group.members):
            done["stopped", f"{whose} in flight"] += trial.was_stopped
            done["excluded", whose] += bool(trial.excluded)
            done["reclassified", f"{whose} from {trial.scored_outcome} to {trial.outcome}"] += bool(trial.reclassified)
    told = [f"{verb} {counted(count, 'trial')} {which}" for (verb, which), count in done.items() if count]
    return f"The operator {', and '.join(told)}." * bool(told)


def _survival(verdicts: Sequence[Verdict], strict: Sequence[Verdict]) -> str:
    restoring = "with exclusions restored, reclassifications undone and stops taken as failures"
    changed = [
        other
        for verdict, other in zip(verdicts, strict, strict=True)
        if (other.claim != Claim.NONE if verdict.claim == Claim.NONE else not survives(verdict, other))
    ]
    if not changed:
        return f"The verdict survives {restoring}."
    then = "; ".join(_no_claim(each) if each.claim == Claim.NONE else _claim(each) for each in changed)
    return f"The verdict DOES NOT survive {restoring}: then {then}."


def _unknown_ends(groups: Sequence[Group]) -> str:
    count = sum(member.trial.started for group in groups for member in group.having(Outcome.INTERRUPTED))
    return f"The rotors also started in {counted(count, 'trial')} whose end is unknown." * bool(count)


def _changed_plan(study: Study) -> str:
    trial = study.first_change("laws", "trials_per_law", "primary", "difference_s")
    return f"The plan was changed after trial {trial}; if the results led to that, p is too small." if trial else ""


def _lost_primary(study: Study, verdicts: Sequence[Verdict]) -> str:
    is_lost = study.primary and verdicts and not any(each.is_primary for each in verdicts)
    return "No one pair of these groups is the primary comparison, so all pairs were treated alike." * bool(is_lost)


def conclude(study: Study, verdicts: Sequence[Verdict], strict: Sequence[Verdict]) -> str:
    """`strict` has the same pairs, counted as the station did, with stops as failures."""
    groups, is_final = study.groups, not study.remaining
    interventions = _interventions(groups)
    sentences = [
        f"{_opening(groups)}{_finding(verdicts, strict) if is_final else _interim(study)}{_failed(groups)}.",
        _model(verdicts) * is_final,
        _lost_primary(study, verdicts) * is_final,
        interventions,
        _survival(verdicts, strict) * bool(is_final and interventions and verdicts),
        _unknown_ends(groups),
        _changed_plan(study),
    ]
    return " ".join(filter(None, sentences))
