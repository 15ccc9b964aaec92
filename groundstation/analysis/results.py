"""A study's three tables, and its conclusion."""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from groundstation.analysis import statistics
from groundstation.analysis.study import Group, Measured, Study
from groundstation.campaign.folder import INDEX_COLUMNS, index_row
from groundstation.campaign.scoring import Outcome
from groundstation.onboard.calibration import calibration_day

Row = dict[str, Any]
TRIAL_COLUMNS = (
    *(name for name in INDEX_COLUMNS if name != "condition"), "group", "campaign", "first_crossing_s",
    "onboard_stabilization_s", "tilt_s", "way", "switches", "effort_n2m2s", "saturated_share", "height_lost_m",
    "battery_v", "doubts", "motor_strength", "serial", "settings_checksum", "scored_outcome", "reclassified",
    "condition", "calibrated_on",
)  # fmt: skip
SUMMARY_COLUMNS = (
    "law", "n", "recovered", *statistics.Spread._fields, "failed", "aborted", "no_throw", "interrupted", "excluded",
    "recovery_ci95_low", "recovery_ci95_high", "settling_mean_s", "doubtful", "simulated", "reclassified",
)  # fmt: skip
COMPARISON_COLUMNS = (
    "law_a", "law_b", "difference_s", "ci95_low_s", "ci95_high_s", "welch_p", "welch_holm_p", "hedges_g", "rank_p",
    "rank_holm_p", "adjusted_difference_s", "adjusted_ci95_low_s", "adjusted_ci95_high_s", "adjusted_p",
    "throws_for_80_power", "a_faster_chance", "simulated",
)  # fmt: skip


@dataclass(frozen=True)
class Results:
    trials: list[Row]
    summary: list[Row]
    comparison: list[Row]
    conclusion: str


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
            "doubts": "; ".join(metrics.doubts),
        }
    )


def _summary_row(group: Group) -> Row:
    counts = {outcome.value: len(group.having(outcome)) for outcome in Outcome}
    n = counts["recovered"] + counts["failed"]
    low, high = statistics.share_interval(counts["recovered"], n)
    return {
        "law": group.label,
        "n": n,
        **counts,
        **statistics.spread(group.times_s)._asdict(),
        "excluded": sum(bool(member.trial.excluded) for member in group.members),
        "reclassified": sum(bool(member.trial.reclassified) for member in group.members),
        "recovery_ci95_low": low,
        "recovery_ci95_high": high,
        "settling_mean_s": statistics.spread(group.of_recoveries("settling_s")).mean_s,
        "doubtful": sum(bool(member.metrics.doubts) for member in group.recoveries),
        "simulated": group.kind[0],
    }


def _comparison_row(a: Group, b: Group) -> Row:
    failures = [len(group.having(Outcome.FAILED)) for group in (a, b)]
    a_faster_chance, rank_p = statistics.rank_test(a.times_s, failures[0], b.times_s, failures[1])
    adjusted = statistics.adjusted_difference(a.times_s, a.starts, b.times_s, b.starts)
    return {
        "law_a": a.label,
        "law_b": b.label,
        **dict(zip(COMPARISON_COLUMNS[2:6], statistics.welch(a.times_s, b.times_s), strict=True)),
        **dict(zip(COMPARISON_COLUMNS[10:14], adjusted, strict=True)),
        "hedges_g": statistics.hedges_g(a.times_s, b.times_s),
        "a_faster_chance": a_faster_chance,
        "rank_p": rank_p,
        "has_failures": any(failures),
        "throws_for_80_power": statistics.throws_for_power(a.times_s, b.times_s),
        "simulated": a.kind[0],
    }


def _comparisons(groups: tuple[Group, ...]) -> list[Row]:
    rows = [_comparison_row(a, b) for a, b in combinations(groups, 2) if a.kind == b.kind]
    for test in ("welch", "rank"):
        for row, corrected in zip(rows, statistics.holm([row[f"{test}_p"] for row in rows]), strict=True):
            row[f"{test}_holm_p"] = corrected
    return rows


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def _faster(row: Row) -> str:
    fast, slow = (row["law_a"], row["law_b"]) if row["difference_s"] < 0 else (row["law_b"], row["law_a"])
    low, high = sorted((abs(row["ci95_low_s"]), abs(row["ci95_high_s"])))
    return (
        f"{fast} stabilized {abs(row['difference_s']):.3f} s faster than {slow} "
        f"(95 % interval {low:.3f} to {high:.3f} s, {p_text(row['welch_holm_p'])})"
    )


def _verdict(row: Row) -> str | None:
    """Where throws failed the rank test speaks first, since the recoveries alone can favour the worse law."""
    if row["has_failures"] and row["rank_holm_p"] < statistics.ALPHA:
        better, worse = (row["law_a"], row["law_b"])[:: 1 if row["a_faster_chance"] > 0.5 else -1]
        return f"{better} did better than {worse}, with failures ranked as the slowest ({p_text(row['rank_holm_p'])})"
    return _faster(row) if row["welch_holm_p"] < statistics.ALPHA else None


def _finding(comparison: list[Row]) -> str:
    tested = [row for row in comparison if not math.isnan(row["welch_p"])]
    if verdicts := list(filter(None, map(_verdict, comparison))):
        rest = "; the data cannot tell the other pairs apart" if len(verdicts) < len(comparison) else ""
        return "; ".join(verdicts) + rest
    if not tested:
        return "there are not two comparable laws with two recoveries each, so the data cannot tell any laws apart"
    if len(comparison) > 1:
        return (
            f"the data cannot tell the laws apart (at best "
            f"{p_text(min(row['welch_holm_p'] for row in tested))}, corrected)"
        )
    row = tested[0]
    return (
        f"the data cannot tell {row['law_a']} and {row['law_b']} apart (difference {row['difference_s']:.3f} s, "
        f"95 % interval {row['ci95_low_s']:.3f} to {row['ci95_high_s']:.3f} s, {p_text(row['welch_p'])})"
    )


def _conclusion(summary: list[Row], comparison: list[Row]) -> str:
    simulated = [row["simulated"] for row in summary]
    opening = (
        "In simulation, "
        if simulated and all(simulated)
        else "With some laws simulated, "
        if any(simulated)
        else "In these trials, "
    )
    failures = [f"{row['law']} failed {row['failed']} of {row['n']} throws" for row in summary if row["failed"]]
    caveat = f"; times are of recoveries only, and {' and '.join(failures)}" if failures else ""
    return f"{opening}{_finding(comparison)}{caveat}."


def _mixed_modules(study: Study) -> str:
    versions = {
        member.trial.module_version > 1 for group in study.groups for member in group.recoveries if not group.kind[1]
    }
    return " The trials mix two versions of the onboard module; the later is about 15 ms slower." * (len(versions) > 1)


def _mixed_drones(study: Study) -> str:
    serials = {member.trial.serial for group in study.groups for member in group.members if member.trial.counts}
    count = len(serials - {""})
    return f" The trials were flown on {count} different drones." if count > 1 else ""


def _reclassified(study: Study) -> str:
    changes = Counter(
        f"of {group.label} from {member.trial.scored_outcome} to {member.trial.outcome}"
        for group in study.groups
        for member in group.members
        if member.trial.reclassified
    )
    told = ", and ".join(f"{count} {'trial' if count == 1 else 'trials'} {change}" for change, count in changes.items())
    return f" The operator reclassified {told}." if changes else ""


def tabulate(study: Study) -> Results:
    trials = [_trial_row(member, group) for group in study.groups for member in group.members]
    trials.sort(key=lambda row: (row["folder"].parent, row["trial"]))
    summary, comparison = [_summary_row(group) for group in study.groups], _comparisons(study.groups)
    caveats = _reclassified(study) + _mixed_drones(study) + _mixed_modules(study)
    return Results(trials, summary, comparison, _conclusion(summary, comparison) + caveats)
