"""Builds a study's three tables, with its conclusion and its methods."""

import math
from dataclasses import dataclass
from typing import Any

from groundstation.analysis.report.conclusion import Conclusion, conclude
from groundstation.analysis.report.findings import Findings, PairFinding, compare_groups, count_interventions
from groundstation.analysis.report.methods import methods_text
from groundstation.analysis.report.page_tables import PageTables, build_page_tables
from groundstation.analysis.stats import statistics
from groundstation.analysis.stats.statistics import Estimate
from groundstation.analysis.study import Group, MeasuredTrial, Study
from groundstation.campaign.folder import INDEX_COLUMNS, index_row
from groundstation.campaign.schema import Metric
from groundstation.campaign.scoring import Outcome
from groundstation.campaign.trial import Trial
from groundstation.onboard.calibration import calibration_day

# A row holds a value for each of its table's columns, and may hold more for the report's templates.
Row = dict[str, Any]

# Users' programs may read these by position, so a new column goes at the end.
TRIAL_COLUMNS = (
    *(name for name in INDEX_COLUMNS if name != "condition"), "group", "campaign", "first_crossing_s",
    "onboard_stabilization_s", "tilt_s", "way", "switches", "effort_n2m2s", "saturated_share", "height_lost_m",
    "battery_v", "doubts", "motor_strength", "serial", "settings_checksum", "scored_outcome", "reclassified",
    "condition", "calibrated_on", "stopped", "saturated_iae_s", "sensor_fault", "longest_step_s", "missed_steps",
)  # fmt: skip
SUMMARY_COLUMNS = (
    "law", "n", "recovered", *statistics.Spread._fields, "failed", "aborted", "no_throw", "interrupted", "excluded",
    "recovery_ci95_low", "recovery_ci95_high", "settling_mean_s", "doubtful", "simulated", "reclassified",
    "started", "stopped", "effort_mean_n2m2s", "interim", "saturated_iae_mean_s",
)  # fmt: skip
COMPARISON_COLUMNS = (
    "law_a", "law_b", "difference_s", "ci95_low_s", "ci95_high_s", "welch_p", "welch_holm_p", "hedges_g", "rank_p",
    "rank_holm_p", "adjusted_difference_s", "adjusted_ci95_low_s", "adjusted_ci95_high_s", "adjusted_p",
    "throws_for_80_power", "a_faster_chance", "simulated", "twin_difference_s", "twin_ci95_low_s", "twin_ci95_high_s",
    "twin_p", "failure_p", "primary", "verdict_p", "interim", "difference_that_matters_s", "throws_needed",
    "twin_throws_needed", "settling_difference_s", "settling_ci95_low_s", "settling_ci95_high_s",
    "effort_difference_n2m2s", "effort_ci95_low_n2m2s", "effort_ci95_high_n2m2s", "stopped_a", "stopped_b",
    "excluded_a", "excluded_b", "reclassified_a", "reclassified_b", "metric", "metric_difference_s",
    "metric_ci95_low_s", "metric_ci95_high_s", "faster",
)  # fmt: skip
# Watching these and stopping when one is small finds differences that are not there, so an interim export has none.
_P_COLUMNS = tuple(name for name in COMPARISON_COLUMNS if name.endswith("_p"))


@dataclass(frozen=True)
class Results:
    """The rows of trials.csv, summary.csv and comparison.csv, and the text that goes with them."""

    trials: list[Row]
    summary: list[Row]
    comparison: list[Row]
    conclusion: str  # the result with every warning, a statement to a line
    notes: list[str]  # each parameter in which the groups differ, and what was not simulated for the adjustment
    methods: str  # paragraphs, with a blank line between them
    statements: Conclusion  # the parts of the conclusion, which the report sets out separately
    page_tables: PageTables


def tabulate(study: Study) -> Results:
    """Return a study's tables and text."""
    return tabulate_findings(compare_groups(study))


def tabulate_findings(findings: Findings) -> Results:
    """Return the tables and text of a study whose groups have been compared."""
    study = findings.study
    trials = trial_rows(study)
    comparison = _comparison_rows(findings)
    statements = conclude(findings)
    return Results(
        trials=trials,
        summary=[_summary_row(group, study) for group in study.groups],
        comparison=comparison,
        conclusion=statements.text,
        notes=[*findings.differing_settings, *study.adjustment.notes],
        methods=methods_text(findings),
        statements=statements,
        page_tables=build_page_tables(findings, trials),
    )


def trial_rows(study: Study) -> list[Row]:
    """Return the rows of trials.csv, campaign by campaign, in the order of the trials."""
    rows = [_trial_row(member, group) for group in study.groups for member in group.members]
    return sorted(rows, key=lambda row: (row["folder"].parent, row["trial"]))


def _trial_row(member: MeasuredTrial, group: Group) -> Row:
    trial = member.trial
    metrics = member.metrics
    return {
        **index_row(trial),
        **vars(metrics),
        "group": group.label,
        "campaign": trial.campaign_folder.resolve().name,
        "first_crossing_s": metrics.score.first_crossing_s,
        "scored_outcome": trial.station_outcome.value,
        "calibrated_on": calibration_day(trial.calibration),
        "stopped": trial.was_stopped,
        "sensor_fault": trial.has_sensor_fault,
        "longest_step_s": trial.longest_step_s,
        "missed_steps": trial.missed_steps,
        "doubts": "; ".join(metrics.doubts),
        "reclassification_history": _reclassification_history(trial),
    }


def _reclassification_history(trial: Trial) -> str:
    """Return every step by which a trial's outcome was changed. One step alone is told by the trial's reason."""
    if len(trial.reclassifications) < 2:
        return ""
    steps = []
    for step in trial.reclassifications:
        when = f" at {step.at}" if step.at else ""
        action = "restored to" if step.is_undoing else "reclassified as"
        reason = f" ({step.reason})" if step.reason else ""
        steps.append(f"{action} {step.outcome}{when}{reason}")
    return f"History: {', then '.join(steps)}"


def _summary_row(group: Group, study: Study) -> Row:
    recovery_low, recovery_high = statistics.proportion_interval(len(group.recoveries), group.throws)
    return {
        "law": group.label,
        "n": group.throws,
        **{outcome.value: len(group.having(outcome)) for outcome in Outcome},
        **statistics.spread(group.times_s)._asdict(),
        **count_interventions(group)._asdict(),
        "started": len([trial for trial in group.trials if trial.started]),
        "recovery_ci95_low": recovery_low,
        "recovery_ci95_high": recovery_high,
        "settling_mean_s": statistics.spread(group.values_s(Metric.SETTLING)).mean_s,
        "saturated_iae_mean_s": statistics.spread(group.values_s(Metric.SATURATED_IAE)).mean_s,
        "effort_mean_n2m2s": statistics.spread(group.efforts_n2m2s).mean_s,
        "doubtful": len([member for member in group.recoveries if member.metrics.doubts]),
        "simulated": group.is_simulated,
        "interim": study.remaining > 0,
    }


def _comparison_rows(findings: Findings) -> list[Row]:
    rows = [_comparison_row(pair, findings.study) for pair in findings.pairs]
    for test in ("welch", "rank"):
        corrected_p_values = statistics.holm([row[f"{test}_p"] for row in rows])
        for row, corrected_p in zip(rows, corrected_p_values, strict=True):
            row[f"{test}_holm_p"] = corrected_p
    if findings.study.remaining:
        for row in rows:
            row.update(dict.fromkeys(_P_COLUMNS, math.nan), faster="")
    return rows


def _comparison_row(pair: PairFinding, study: Study) -> Row:
    """Return one pair's row, apart from the p-values that depend on the other rows."""
    a = pair.a
    b = pair.b
    verdict = pair.verdict
    tests = pair.times[Metric.STABILIZATION]
    a_faster_chance, rank_p = statistics.rank_test(a.times_s, a.failures, b.times_s, b.failures)
    adjusted_for_starts = statistics.adjusted_difference(a.times_s, a.starts, b.times_s, b.starts)
    return {
        "law_a": a.label,
        "law_b": b.label,
        **_estimate_columns(tests.plain),
        **_estimate_columns(adjusted_for_starts, prefix="adjusted_"),
        **_estimate_columns(tests.adjusted, prefix="twin_"),
        **_estimate_columns(pair.times[Metric.SETTLING].plain, prefix="settling_"),
        **_estimate_columns(statistics.welch(a.efforts_n2m2s, b.efforts_n2m2s), prefix="effort_", unit="n2m2s"),
        **_intervention_columns(a, suffix="_a"),
        **_intervention_columns(b, suffix="_b"),
        **_estimate_columns(verdict.time.estimate, prefix="metric_"),
        **_sample_size_columns(pair, study),
        "metric": study.metric.value,
        "faster": pair.faster.label if pair.faster else "",
        "welch_p": tests.plain.p,
        "hedges_g": statistics.hedges_g(a.times_s, b.times_s),
        "a_faster_chance": a_faster_chance,
        "rank_p": rank_p,
        "failure_p": verdict.failure_rate.p,
        "primary": verdict.is_primary,
        "verdict_p": verdict.p,
        "simulated": a.is_simulated,
        "interim": study.remaining > 0,
    }


def _estimate_columns(estimate: Estimate, prefix: str = "", unit: str = "s") -> Row:
    return {
        f"{prefix}difference_{unit}": estimate.value,
        f"{prefix}ci95_low_{unit}": estimate.low,
        f"{prefix}ci95_high_{unit}": estimate.high,
        f"{prefix}p": estimate.p,
    }


def _intervention_columns(group: Group, suffix: str) -> Row:
    return {name + suffix: count for name, count in count_interventions(group)._asdict().items()}


def _sample_size_columns(pair: PairFinding, study: Study) -> Row:
    """Return the throws that a single test at 5 % needs for 80 % power in the primary metric."""
    sd_a_s = statistics.spread(pair.verdict.a.times_s).sd_s
    sd_b_s = statistics.spread(pair.verdict.b.times_s).sd_s
    difference_s = study.difference_s or math.nan
    unadjusted, adjusted = pair.throws_needed(difference_s, statistics.ALPHA)
    return {
        "throws_for_80_power": statistics.recoveries_needed(pair.verdict.time.plain.value, sd_a_s, sd_b_s),
        "difference_that_matters_s": difference_s,
        "throws_needed": unadjusted,
        "twin_throws_needed": adjusted,
    }
