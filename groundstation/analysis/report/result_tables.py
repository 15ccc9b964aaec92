"""Builds the report's tables of results: each group's statistics, and the differences between groups."""

from groundstation.analysis.report.cautions import lacking_saturated_iae
from groundstation.analysis.report.findings import Findings, PairFinding, count_interventions
from groundstation.analysis.report.table import Cell, Column, ColumnKind, Table, TableRow, cells
from groundstation.analysis.report.wording import MISSING, capitalized, interval, number, p_value, paragraph
from groundstation.analysis.stats import statistics
from groundstation.analysis.stats.statistics import Estimate
from groundstation.analysis.stats.verdicts import primary_significance_level
from groundstation.analysis.study import Group, Study
from groundstation.campaign.schema import Metric

CONTROLLER = Column("Controller", kind=ColumnKind.NAME)
_PAIR = (Column("A", kind=ColumnKind.NAME), Column("B", kind=ColumnKind.NAME))
_PERCENT = 100
_MILLIONTHS = 1e6


def metrics_in_order(study: Study) -> list[Metric]:
    """Return all three metrics, with the primary one first."""
    return sorted(Metric, key=lambda metric: metric is not study.metric)


def overview_table(study: Study) -> Table:
    """Return the compact table: each controller's mean in every metric, beside its failures."""
    metrics = metrics_in_order(study)
    columns = [CONTROLLER, *(_metric_column(study, metric) for metric in metrics)]
    columns += [Column("Failed", "of throws"), Column("Failure rate", "(%)")]
    rows = []
    for group in _counted_groups(study):
        row = cells(group.label)
        for metric in metrics:
            spread = statistics.spread(group.values_s(metric))
            ci = interval(spread.ci95_low_s, spread.ci95_high_s)
            row.append(Cell(number(spread.mean_s), ci, is_strong=metric is study.metric))
        rows.append(TableRow([*row, Cell(f"{group.failures} of {group.throws}"), _failure_rate_cell(group)]))
    caption = "Unadjusted means over the recoveries, and failure rates, with 95 % CIs in brackets."
    note = paragraph(["The saturated IAE is groundstation's own measure.", lacking_saturated_iae(study)])
    return Table(caption, columns, rows, note)


def verdict_table(findings: Findings) -> Table:
    """Return each pair's result for the primary metric beside its result for failures."""
    noun = findings.study.metric.noun
    columns = [
        *_PAIR,
        Column(capitalized(noun), "A − B (s)"),
        Column("p", "corrected"),
        Column("Failure rate", "A − B (points)"),
        Column("p", "corrected"),
        Column("Verdict", kind=ColumnKind.TEXT),
    ]
    rows = []
    for pair in findings.primary_first:
        verdict = pair.verdict
        row = [
            *_pair_cells(pair),
            _estimate_cell(verdict.time.estimate, is_strong=pair.faster is not None),
            Cell(p_value(verdict.time_p)),
            _estimate_cell(verdict.failure_rate, _PERCENT, digits=0, is_strong=pair.fails_less is not None),
            Cell(p_value(verdict.failure_p)),
            # The verdict stands out where the numbers beside it would mislead.
            Cell(_verdict_text(pair), is_strong=pair.is_withdrawn or verdict.faster_by_failing is not None),
        ]
        rows.append(TableRow(row))
    caption = f"Differences in mean {noun} and in failure rate (percentage points), with 95 % CIs in brackets."
    note = (
        f"{_adjustment_note(findings)} A negative difference favours A. Each CI is per comparison, whereas p is "
        "corrected for multiple comparisons, so a CI can exclude zero although the difference is not significant. "
        "Failure rates are not tested where neither controller failed."
    )
    return Table(caption, columns, rows, note)


def metrics_table(findings: Findings) -> Table:
    """Return each pair's difference in every metric, adjusted and unadjusted."""
    study = findings.study
    metrics = metrics_in_order(study)
    columns = [*_PAIR, Column("Estimate", kind=ColumnKind.WORD), *(_metric_column(study, metric) for metric in metrics)]
    rows = []
    for pair in findings.primary_first:
        tests = [pair.times[metric] for metric in metrics]
        unadjusted = [Cell("Unadjusted"), *(_estimate_cell(test.plain) for test in tests)]
        if any(test.is_adjusted for test in tests):
            adjusted = [_estimate_cell(test.adjusted if test.is_adjusted else Estimate()) for test in tests]
            rows.append(TableRow([*_pair_cells(pair), Cell("Adjusted"), *adjusted]))
            rows.append(TableRow([*cells("", ""), *unadjusted], is_continued=True))
        else:
            rows.append(TableRow([*_pair_cells(pair), *unadjusted]))
    caption = "Mean differences (A − B) in all three metrics, with 95 % CIs in brackets."
    note = "The intervals are per comparison and uncorrected. No verdict rests on a secondary metric."
    return Table(caption, columns, rows, paragraph([note, lacking_saturated_iae(study)]))


def spread_table(study: Study) -> Table:
    """Return the spread of each controller's primary metric, with its effort and its flagged recoveries."""
    columns = [CONTROLLER, Column("Recoveries"), *(Column(name, "(s)") for name in ("Mean", "SD", "SEM", "Median"))]
    columns += [Column("Mean effort", "(10⁻⁶ N²m²s)"), Column("Flagged")]
    rows = []
    for group in _counted_groups(study):
        spread = statistics.spread(group.values_s(study.metric))
        values = [number(value) for value in (spread.mean_s, spread.sd_s, spread.sem_s, spread.median_s)]
        effort = number(_MILLIONTHS * statistics.spread(group.efforts_n2m2s).mean_s, 2)
        flagged = [member for member in group.recoveries if member.metrics.doubts]
        rows.append(TableRow(cells(group.label, len(group.recoveries), *values, effort, len(flagged))))
    note = (
        "SD is the standard deviation, and SEM the standard error of the mean. Effort is ∫‖τ‖² dt up to the "
        "stabilization time. Flagged recoveries are included in every result; the table of trials gives each reason."
    )
    return Table(
        f"Distribution of the {study.metric.noun} over the recoveries, and control effort.", columns, rows, note
    )


def power_table(findings: Findings) -> Table:
    """Return each pair's difference in effort, and the throws that it needs."""
    study = findings.study
    columns = [*_PAIR, Column("Effort", "A − B (10⁻⁶ N²m²s)")]
    caption = "Differences in mean control effort, with uncorrected 95 % CIs in brackets."
    note = ""
    alpha = primary_significance_level(has_other_pairs=len(findings.pairs) > 1, has_failures=True)
    if study.difference_s:
        columns += [Column("Throws needed", "unadjusted"), Column("Throws needed", "adjusted")]
        caption = f"{caption.removesuffix('.')}, and the sample size for a future campaign."
        note = (
            f"The throws are per controller, to detect a {study.difference_s:g} s difference in "
            f"{study.metric.noun} with 80 % power at the variance seen here, if that pair is the primary comparison "
            f"(significance level {100 * alpha:.2g} %)."
        )
    rows = []
    for pair in findings.primary_first:
        effort = statistics.welch(pair.a.efforts_n2m2s, pair.b.efforts_n2m2s)
        row = [*_pair_cells(pair), _estimate_cell(effort, _MILLIONTHS, digits=2)]
        if study.difference_s:
            unadjusted, adjusted = pair.throws_needed(study.difference_s, alpha)
            row += cells(number(unadjusted, 0), number(adjusted if pair.verdict.time.is_adjusted else None, 0))
        rows.append(TableRow(row))
    return Table(caption, columns, rows, note)


def outcome_cells(group: Group) -> list[Cell]:
    """Return a group's recoveries, its stopped, excluded and reclassified trials, and its failure rate."""
    return [*cells(f"{len(group.recoveries)}/{group.throws}", *count_interventions(group)), _failure_rate_cell(group)]


def spread_cells(group: Group, metric: Metric) -> list[Cell]:
    """Return a group's mean, SD, SEM, confidence interval and median in one metric."""
    spread = statistics.spread(group.values_s(metric))
    ci = interval(spread.ci95_low_s, spread.ci95_high_s) or MISSING
    return cells(number(spread.mean_s), number(spread.sd_s), number(spread.sem_s), ci, number(spread.median_s))


def _counted_groups(study: Study) -> list[Group]:
    return [group for group in study.groups if group.throws]


def _failure_rate_cell(group: Group) -> Cell:
    """Return a group's failure rate in percent, with its confidence interval."""
    low, high = statistics.proportion_interval(group.failures, group.throws)
    rate = group.failures / group.throws if group.throws else None
    return Cell(number(rate and _PERCENT * rate, 0), interval(_PERCENT * low, _PERCENT * high, 0))


def _metric_column(study: Study, metric: Metric) -> Column:
    role = "primary" if metric is study.metric else "secondary"
    return Column(capitalized(metric.noun), f"(s), {role}")


def _pair_cells(pair: PairFinding) -> list[Cell]:
    return [Cell(pair.a.label), Cell(pair.b.label, "(primary pair)" if pair.verdict.is_primary else "")]


def _estimate_cell(estimate: Estimate, scale: float = 1, digits: int = 3, is_strong: bool = False) -> Cell:
    ci = interval(scale * estimate.low, scale * estimate.high, digits)
    return Cell(number(scale * estimate.value, digits), ci, is_strong)


def _adjustment_note(findings: Findings) -> str:
    is_adjusted = [verdict.time.is_adjusted for verdict in findings.verdicts]
    if all(is_adjusted):
        return "The mean differences are adjusted for initial conditions."
    if any(is_adjusted):
        return "The mean differences are adjusted for initial conditions where there were enough recoveries."
    return "The mean differences are not adjusted."


def _verdict_text(pair: PairFinding) -> str:
    verdict = pair.verdict
    sentences = []
    if pair.faster:
        sentences.append(f"{'A' if pair.faster is pair.a else 'B'} is faster.")
    if verdict.faster_by_failing:
        sentences.append(f"Failures may explain the lead of {'A' if verdict.faster_by_failing is verdict.a else 'B'}.")
    if pair.fails_less:
        sentences.append(f"{'A' if pair.fails_less is pair.a else 'B'} fails less often.")
    if pair.is_withdrawn:
        sentences.append("A verdict is withdrawn, as it depends on the operator's interventions.")
    return paragraph(sentences) or "Not significant."
