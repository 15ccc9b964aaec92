"""A study's three tables, and its conclusion."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from groundstation.analysis.report.cautions import differing_settings, grave_cautions
from groundstation.analysis.report.conclusion import conclude
from groundstation.analysis.report.methods import methods_paragraph
from groundstation.analysis.stats import statistics
from groundstation.analysis.stats.statistics import Estimate
from groundstation.analysis.stats.verdicts import PairTests, Verdict, decide_verdicts
from groundstation.analysis.study import Group, Measured, Study
from groundstation.campaign.folder import INDEX_COLUMNS, index_row
from groundstation.campaign.scoring import Outcome
from groundstation.onboard.calibration import calibration_day

Row = dict[str, Any]
TRIAL_COLUMNS = (
    *(name for name in INDEX_COLUMNS if name != "condition"), "group", "campaign", "first_crossing_s",
    "onboard_stabilization_s", "tilt_s", "way", "switches", "effort_n2m2s", "saturated_share", "height_lost_m",
    "battery_v", "doubts", "motor_strength", "serial", "settings_checksum", "scored_outcome", "reclassified",
    "condition", "calibrated_on", "stopped",
)  # fmt: skip
SUMMARY_COLUMNS = (
    "law", "n", "recovered", *statistics.Spread._fields, "failed", "aborted", "no_throw", "interrupted", "excluded",
    "recovery_ci95_low", "recovery_ci95_high", "settling_mean_s", "doubtful", "simulated", "reclassified",
    "started", "stopped", "effort_mean_n2m2s", "interim",
)  # fmt: skip
COMPARISON_COLUMNS = (
    "law_a", "law_b", "difference_s", "ci95_low_s", "ci95_high_s", "welch_p", "welch_holm_p", "hedges_g", "rank_p",
    "rank_holm_p", "adjusted_difference_s", "adjusted_ci95_low_s", "adjusted_ci95_high_s", "adjusted_p",
    "throws_for_80_power", "a_faster_chance", "simulated", "twin_difference_s", "twin_ci95_low_s", "twin_ci95_high_s",
    "twin_p", "failure_p", "primary", "verdict_p", "interim", "difference_that_matters_s", "throws_needed",
    "twin_throws_needed", "settling_difference_s", "settling_ci95_low_s", "settling_ci95_high_s",
    "effort_difference_n2m2s", "effort_ci95_low_n2m2s", "effort_ci95_high_n2m2s", "stopped_a", "stopped_b",
    "excluded_a", "excluded_b", "reclassified_a", "reclassified_b",
)  # fmt: skip


@dataclass(frozen=True)
class Results:
    trials: list[Row]
    summary: list[Row]
    comparison: list[Row]
    conclusion: str
    notes: list[str]
    methods: str


def _trial_row(member: Measured, group: Group) -> Row:
    metrics = member.metrics
    return (
        index_row(member.trial)
        | vars(metrics)
        | {
            "group": group.label,
            "campaign": member.trial.folder.resolve().parents[1].name,
            "first_crossing_s": metrics.score.first_crossing_s,
            "scored_outcome": (member.trial.scored_outcome or member.trial.outcome).value,
            "calibrated_on": calibration_day(member.trial.calibration),
            "stopped": member.trial.was_stopped,
            "doubts": "; ".join(metrics.doubts),
        }
    )


def _interventions(group: Group) -> dict[str, int]:
    trials = [member.trial for member in group.members]
    return {
        "stopped": sum(trial.was_stopped for trial in trials),
        "excluded": sum(bool(trial.excluded) for trial in trials),
        "reclassified": sum(bool(trial.reclassified) for trial in trials),
    }


def _summary_row(group: Group) -> Row:
    low, high = statistics.share_interval(len(group.recoveries), group.outcomes.throws)
    return {
        "law": group.label,
        "n": group.outcomes.throws,
        **{outcome.value: len(group.having(outcome)) for outcome in Outcome},
        **statistics.spread(group.times_s)._asdict(),
        **_interventions(group),
        "started": sum(member.trial.started for member in group.members),
        "recovery_ci95_low": low,
        "recovery_ci95_high": high,
        "settling_mean_s": statistics.spread(group.of_recoveries("settling_s")).mean_s,
        "effort_mean_n2m2s": statistics.spread(group.efforts_n2m2s).mean_s,
        "doubtful": sum(bool(member.metrics.doubts) for member in group.recoveries),
        "simulated": group.is_simulated,
    }


def _columns(prefix: str, unit: str, estimate: Estimate) -> Row:
    names = (f"difference_{unit}", f"ci95_low_{unit}", f"ci95_high_{unit}", "p")
    return {prefix + name: value for name, value in zip(names, estimate, strict=True)}


def _throws_needed(tests: PairTests, difference_s: float | None) -> Row:
    """The replays' figure takes their narrowing of the interval to hold for more throws."""
    sds_s = [statistics.spread(outcomes.times_s).sd_s for outcomes in (tests.a, tests.b)]
    share = (len(tests.a.times_s) + len(tests.b.times_s)) / max(tests.a.throws + tests.b.throws, 1)
    narrowing = (tests.replayed.high - tests.replayed.low) / (tests.plain.high - tests.plain.low)
    wanted_s = difference_s or math.nan
    return {
        "throws_for_80_power": statistics.recoveries_needed(tests.plain.value, *sds_s),
        "difference_that_matters_s": wanted_s,
        "throws_needed": statistics.throws_needed(wanted_s, sds_s[0], sds_s[1], share),
        "twin_throws_needed": statistics.throws_needed(wanted_s, narrowing * sds_s[0], narrowing * sds_s[1], share),
    }


def _comparison_row(a: Group, b: Group, verdict: Verdict, study: Study) -> Row:
    tests = verdict.tests
    a_faster_chance, rank_p = statistics.rank_test(a.times_s, a.outcomes.failures, b.times_s, b.outcomes.failures)
    return {
        "law_a": a.label,
        "law_b": b.label,
        **_columns("", "s", tests.plain),
        "welch_p": tests.plain.p,
        **_columns("adjusted_", "s", statistics.adjusted_difference(a.times_s, a.starts, b.times_s, b.starts)),
        **_columns("twin_", "s", tests.replayed),
        **_columns("settling_", "s", statistics.welch(a.of_recoveries("settling_s"), b.of_recoveries("settling_s"))),
        **_columns("effort_", "n2m2s", statistics.welch(a.efforts_n2m2s, b.efforts_n2m2s)),
        **{
            f"{name}_{side}": count
            for side, group in (("a", a), ("b", b))
            for name, count in _interventions(group).items()
        },
        **_throws_needed(tests, study.difference_s),
        "hedges_g": statistics.hedges_g(a.times_s, b.times_s),
        "a_faster_chance": a_faster_chance,
        "rank_p": rank_p,
        "failure_p": tests.failure_p,
        "primary": verdict.is_primary,
        "verdict_p": math.nan if study.remaining else verdict.p,
        "simulated": a.is_simulated,
    }


def trial_rows(study: Study) -> list[Row]:
    rows = [_trial_row(member, group) for group in study.groups for member in group.members]
    return sorted(rows, key=lambda row: (row["folder"].parent, row["trial"]))


def tabulate(study: Study) -> Results:
    flown = [group for group in study.groups if not all(member.trial.is_rehearsal for member in group.members)]
    pairs = [(a, b) for a, b in combinations(flown, 2) if a.kind == b.kind]
    verdicts = decide_verdicts([(a.outcomes, b.outcomes) for a, b in pairs], study.primary)
    is_untouched = not any(any(_interventions(group).values()) for group in flown)
    strict = (
        verdicts
        if is_untouched
        else decide_verdicts([(a.strict_outcomes, b.strict_outcomes) for a, b in pairs], study.primary)
    )
    comparison = [_comparison_row(*pair, verdict, study) for pair, verdict in zip(pairs, verdicts, strict=True)]
    for test in ("welch", "rank"):
        for row, corrected in zip(comparison, statistics.holm([row[f"{test}_p"] for row in comparison]), strict=True):
            row[f"{test}_holm_p"] = corrected
    summary = [_summary_row(group) for group in study.groups]
    for row in (*summary, *comparison):
        row["interim"] = study.remaining > 0
    return Results(
        trial_rows(study),
        summary,
        comparison,
        " ".join([conclude(study, verdicts, strict), *grave_cautions(study)]),
        [*differing_settings(study), *filter(None, [study.replay_note])],
        methods_paragraph(study, verdicts),
    )
