"""Puts a study's verdicts into words.

Each function that returns a sentence or a clause returns an empty string where it has nothing to say.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from groundstation.analysis.adjustment import ModelKind
from groundstation.analysis.report.findings import Findings, PairFinding, has_undone_reclassification
from groundstation.analysis.report.wording import counted, listed, number, p_text, paragraph
from groundstation.analysis.stats.verdicts import MIN_RECOVERIES_FOR_ADJUSTMENT, GroupOutcomes, Verdict
from groundstation.analysis.study import Group, Study
from groundstation.campaign.schema import Metric
from groundstation.campaign.scoring import Outcome

_MODELS = {
    ModelKind.FITTED: "a drone model fitted to the campaign's own throws",
    ModelKind.GIVEN: "the drone model in the given vehicle file",
    ModelKind.GENERIC: "generic drone models",
}
_WITHDRAWN = "is withdrawn because it depends on trials that the operator stopped, excluded or reclassified"
_RECOUNT = "with exclusions restored, reclassifications undone and stops counted as failures"


@dataclass(frozen=True)
class Conclusion:
    """What a study shows. Every part is in complete sentences."""

    headline: str  # the result, in one or two sentences
    basis: str  # which model adjusted the result, and what the intervals and p-values mean
    warnings: tuple[str, ...]
    other_results: tuple[str, ...]  # each significant difference that the headline does not state

    @property
    def text(self) -> str:
        """The whole conclusion as plain text, with a line for each part."""
        warnings = [f"Warning: {warning}" for warning in self.warnings]
        return "\n".join(line for line in (self.headline, *warnings, self.basis, *self.other_results) if line)


def conclude(findings: Findings) -> Conclusion:
    """Return a study's conclusion. An incomplete campaign gets its means, but no verdict and no p-value."""
    study = findings.study
    is_final = not study.remaining
    warnings = tuple(_warnings(findings, is_final))
    if not is_final:
        basis = "The means are not adjusted for initial conditions." if _has_recoveries(study) else ""
        return Conclusion(_interim_headline(study), basis, warnings, ())
    if not any(_is_informative(verdict) for verdict in findings.verdicts):
        return Conclusion(_no_comparison_headline(study), "", warnings, ())

    lead = _leading_pair(findings)
    others = [pair for pair in findings.pairs if pair is not lead and pair.verdict.has_claim]
    kind = "Secondary comparison" if lead else "Comparison"
    other_results = tuple(f"{kind}: {_pair_clause(pair, study.metric)}." for pair in others)
    return Conclusion(_headline(findings, lead), _basis(findings, lead), warnings, other_results)


def _has_recoveries(study: Study) -> bool:
    return any(group.recoveries for group in study.groups)


def _is_informative(verdict: Verdict) -> bool:
    """Return whether a pair had enough throws for a test of time or for a claim."""
    return math.isfinite(verdict.time.estimate.p) or verdict.has_claim


def _leading_pair(findings: Findings) -> PairFinding | None:
    """Return the pair with which the headline begins: the only one, or else the primary one."""
    first = findings.primary_first[0]
    if len(findings.pairs) == 1 or first.verdict.is_primary:
        return first
    return None


# ---- The headline ----


def _opening(groups: Sequence[Group]) -> str:
    if not any(group.is_simulated for group in groups):
        return "In these trials"
    if all(group.is_simulated for group in groups):
        return "In simulation"
    return "With some controllers simulated"


def _interim_headline(study: Study) -> str:
    status = f"These are INTERIM results with {counted(study.remaining, 'throw')} to go, so there is no verdict yet."
    means = []
    for group in study.groups:
        if group.recoveries and math.isfinite(mean_s := group.values_s(study.metric).mean()):
            means.append(f"{number(mean_s)} s for {group.label}")
    if not means:
        return status
    return f"{status} {_opening(study.groups)}, the mean {study.metric.noun} so far is {listed(means)}."


def _no_comparison_headline(study: Study) -> str:
    return (
        f"{_opening(study.groups)}, no comparison is possible. It needs two comparable controllers, "
        f"each with a {study.metric.noun} from at least two recoveries."
    )


def _headline(findings: Findings, lead: PairFinding | None) -> str:
    opening = _opening(findings.study.groups)
    metric = findings.study.metric
    if lead is None:
        return f"{opening}, {_overall_clause(findings, findings.pairs)}."
    if len(findings.pairs) == 1:
        time = _time_clause(lead.verdict, metric, lead.is_time_withdrawn)
        return f"{opening}, {time}. {_failure_sentence(lead)}"
    others = [pair for pair in findings.pairs if pair is not lead]
    return (
        f"{opening}, the primary comparison found that {_pair_clause(lead, metric)}. "
        f"Overall, {_overall_clause(findings, others)}."
    )


def _overall_clause(findings: Findings, unstated: Sequence[PairFinding]) -> str:
    """Return the result over all pairs. `unstated` are the pairs whose verdicts the headline does not give."""
    count = len(findings.compared_groups)
    differing = [pair for pair in findings.pairs if pair.faster or pair.fails_less]
    if best := findings.fastest:
        clause = f"{best.label} was the best of the {count} controllers, "
        clause += f"with a significantly lower {findings.study.metric.noun} than each of the others"
        if not any(verdict.fails_less for verdict in findings.verdicts):
            clause += " and no significant difference in failures"
    elif any(verdict.has_claim for verdict in findings.verdicts):
        clause = f"none of the {count} controllers was significantly faster than all the others"
        if len(differing) == 1:
            clause += f", and only {differing[0].a.label} and {differing[0].b.label} differed significantly"
        elif differing:
            clause += f", although {len(differing)} of the {len(findings.pairs)} pairs differed significantly"
    else:
        clause = f"no two of the {count} controllers differed significantly in {findings.study.metric.noun} or failures"

    if withdrawn := [pair for pair in unstated if pair.is_withdrawn]:
        clause += f"; the verdict on {len(withdrawn)} of the pairs {_WITHDRAWN}"
    if bought := [pair for pair in unstated if pair.verdict.faster_by_failing]:
        clause += f"; in {counted(len(bought), 'pair')}, a lead in time is not counted because failures may explain it"
    return clause


# ---- One pair ----


def _pair_clause(pair: PairFinding, metric: Metric) -> str:
    """Return a pair's result for time, and its result for failures if that is significant."""
    verdict = pair.verdict
    clause = _time_clause(verdict, metric, pair.is_time_withdrawn)
    if verdict.fails_less:
        clause += f", and {_fails_less_clause(verdict, verdict.fails_less, pair.is_failure_withdrawn)}"
    return clause


def _other(verdict: Verdict, group: GroupOutcomes) -> GroupOutcomes:
    return verdict.b if group is verdict.a else verdict.a


def _time_clause(verdict: Verdict, metric: Metric, is_withdrawn: bool = False) -> str:
    time = verdict.time.estimate
    names = f"{verdict.a.label} and {verdict.b.label}"
    if not math.isfinite(time.p):
        return f"the {metric.noun} of {names} could not be compared"

    leader = verdict.faster or verdict.faster_by_failing
    if leader is None:
        return (
            f"{names} did not differ significantly in {metric.noun} ({verdict.a.label} − {verdict.b.label} = "
            f"{number(time.value)} s, 95 % CI {number(time.low)} to {number(time.high)} s, {p_text(verdict.time_p)})"
        )

    other = _other(verdict, leader)
    lead = f"{number(abs(time.value))} s"
    low_s, high_s = sorted((abs(time.low), abs(time.high)))
    evidence = f"(95 % CI {number(low_s)} to {number(high_s)} s, {p_text(verdict.time_p)})"
    if is_withdrawn:
        return f"{leader.label} led {other.label} by {lead} in {metric.noun}, but this verdict {_WITHDRAWN}"
    if verdict.faster_by_failing:
        return (
            f"{leader.label} led {other.label} by {lead} in {metric.noun} {evidence}, "
            "but it is not called faster because its failures may explain the lead"
        )
    if metric is Metric.SATURATED_IAE:
        return f"the saturated IAE of {leader.label} was {lead} lower than that of {other.label} {evidence}"
    verb = "stabilized" if metric is Metric.STABILIZATION else "settled"
    return f"{leader.label} {verb} {lead} faster than {other.label} {evidence}"


def _failure_sentence(pair: PairFinding) -> str:
    verdict = pair.verdict
    a = verdict.a
    b = verdict.b
    if verdict.fails_less:
        return f"As for failures, {_fails_less_clause(verdict, verdict.fails_less, pair.is_failure_withdrawn)}."
    if not a.failures and not b.failures:
        return f"Neither controller failed in any throw ({_failure_evidence(verdict, a)})."
    return (
        f"The failure rates did not differ significantly: {a.label} failed {a.failures} of {a.throws} throws and "
        f"{b.label} failed {b.failures} of {b.throws} ({_failure_evidence(verdict, a)})."
    )


def _fails_less_clause(verdict: Verdict, reliable: GroupOutcomes, is_withdrawn: bool = False) -> str:
    other = _other(verdict, reliable)
    counts = f"{reliable.failures} of {reliable.throws} throws against {other.failures} of {other.throws}"
    if is_withdrawn:
        return f"the verdict in favour of {reliable.label}, which failed {counts}, {_WITHDRAWN}"
    return (
        f"{reliable.label} failed less often than {other.label}, in {counts} ({_failure_evidence(verdict, reliable)})"
    )


def _failure_evidence(verdict: Verdict, first: GroupOutcomes) -> str:
    """Return the failure rate of `first` minus that of the other group, with its interval and any p-value."""
    rate = verdict.failure_rate
    scale = 100 if first is verdict.a else -100
    low, high = sorted((scale * rate.low, scale * rate.high))
    evidence = (
        f"difference {number(scale * rate.value, 0)} percentage points, 95 % CI {number(low, 0)} to {number(high, 0)}"
    )
    if math.isfinite(verdict.failure_p):
        evidence += f", {p_text(verdict.failure_p)}"
    return evidence


# ---- What the result rests on ----


def _basis(findings: Findings, lead: PairFinding | None) -> str:
    sentences = [
        _adjustment_sentence(findings, lead),
        "Times are of recoveries only. Each confidence interval (CI) is per comparison, and p-values are corrected "
        "for multiple comparisons.",
    ]
    if _interventions(findings.study.groups) and not any(_changes_on_recount(pair) for pair in findings.pairs):
        sentences.append(f"The verdict is the same {_RECOUNT}.")
    return paragraph(sentences)


def _adjustment_sentence(findings: Findings, lead: PairFinding | None) -> str:
    """Say which model adjusted the differences, if any did, and give the leading pair's unadjusted difference."""
    verdicts = findings.verdicts
    model = findings.study.adjustment.model
    adjusted = [verdict for verdict in verdicts if verdict.time.is_adjusted]
    if not adjusted or model is ModelKind.NONE:
        sentence = "No model adjusted the result for initial conditions"
        if model is not ModelKind.NONE:
            sentence += _why_unadjusted(verdicts)
        return sentence + "."

    subject = "The result is"
    if len(adjusted) < len(verdicts):
        subject = f"In {len(adjusted)} of the {len(verdicts)} pairs, the result is"
    sentence = f"{subject} adjusted for initial conditions with {_MODELS[model]}"
    if lead is not None and lead.verdict.time.is_adjusted:
        plain = lead.verdict.time.plain
        sentence += (
            f"; the unadjusted difference ({lead.a.label} − {lead.b.label}) is {number(plain.value)} s "
            f"(95 % CI {number(plain.low)} to {number(plain.high)} s)"
        )
    elif lead is not None:
        sentence += "; the primary comparison is not adjusted"
    sentence += "."
    if lead is not None and lead.verdict.time.plain.value * lead.verdict.time.estimate.value < 0:
        sentence += " The adjustment reverses its sign, as the model finds that one controller had the harder throws."
    return sentence


def _why_unadjusted(verdicts: Sequence[Verdict]) -> str:
    """Return a clause with the reason that holds for all of these unadjusted pairs, if one does."""
    if all(verdict.a.start_timing != verdict.b.start_timing for verdict in verdicts):
        return ", because the conditions start their rotors at different times"
    if all(min(verdict.a.recoveries, verdict.b.recoveries) < MIN_RECOVERIES_FOR_ADJUSTMENT for verdict in verdicts):
        return f", because a controller has fewer than {MIN_RECOVERIES_FOR_ADJUSTMENT} recoveries"
    return ""


# ---- Warnings ----


def _warnings(findings: Findings, is_final: bool) -> list[str]:
    groups = findings.study.groups
    warnings = []
    if interventions := _interventions(groups):
        warnings.append(f"The operator {listed(interventions)}.")
    if is_final:
        warnings.append(_recount_sentence(findings))
        if findings.is_primary_lost:
            warnings.append("No single pair of groups matches the primary comparison, so all pairs were treated alike.")
        if len(findings.pairs) > 1 and _have_different_primaries(findings.study):
            warnings.append("The campaigns named different primary comparisons, so all pairs were treated alike.")
    warnings.append(_undone_sentence(groups))
    warnings.append(_unknown_ends_sentence(groups))
    return [warning for warning in (*warnings, *findings.cautions) if warning]


def _have_different_primaries(study: Study) -> bool:
    return not study.primary and any(campaign.plan.primary for campaign in study.campaigns)


def _interventions(groups: Sequence[Group]) -> list[str]:
    """Return a phrase for each kind of thing that the operator did to each group's trials."""
    phrases = []
    for label in dict.fromkeys(group.label for group in groups):  # groups of dry runs can share a label
        trials = [trial for group in groups if group.label == label for trial in group.trials]
        if stopped := [trial for trial in trials if trial.was_stopped]:
            phrases.append(f"stopped {counted(len(stopped), 'trial')} of {label} in flight")
        if excluded := [trial for trial in trials if trial.excluded]:
            phrases.append(f"excluded {counted(len(excluded), 'trial')} of {label}")
        changes = Counter((trial.scored_outcome, trial.outcome) for trial in trials if trial.reclassified)
        for (scored, reviewed), count in changes.items():
            phrases.append(f"reclassified {counted(count, 'trial')} of {label} from {scored} to {reviewed}")
    return phrases


def _recount_sentence(findings: Findings) -> str:
    """Give each verdict that would be different without the operator's interventions."""
    clauses = []
    for pair in findings.pairs:
        if _changes_on_recount(pair):
            strict = pair.strict_verdict
            clauses.append(_time_clause(strict, findings.study.metric))
            if strict.fails_less:
                clauses.append(_fails_less_clause(strict, strict.fails_less))
            elif pair.is_failure_withdrawn:
                clauses.append("their failure rates did not differ significantly")
    if not clauses:
        return ""
    return f"The verdict changes {_RECOUNT}. On that count, {'; '.join(clauses)}."


def _changes_on_recount(pair: PairFinding) -> bool:
    return _claims(pair.verdict) != _claims(pair.strict_verdict)


def _claims(verdict: Verdict) -> list[str | None]:
    return [group.label if group else None for group in (verdict.faster, verdict.fails_less)]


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
    return f"The rotors also started in {counted(len(started), 'trial')} whose outcome is unknown."
