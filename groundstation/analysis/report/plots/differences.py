"""Draws the difference between each pair of controllers, with its confidence interval."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from groundstation.analysis.report.findings import PairFinding
from groundstation.analysis.report.layout import LINE_HEIGHT_IN, count_lines, text_width_in, wrap
from groundstation.analysis.report.plots.drawing import Drawing, Series
from groundstation.analysis.report.plots.sheet import Sheet, metric_label
from groundstation.analysis.report.print_style import GUIDE_LINE_STYLE
from groundstation.analysis.report.wording import listed
from groundstation.analysis.stats.statistics import Estimate

_MAX_NAME_FRACTION = 0.3  # of the figure's width
_NAME_GAP_IN = 0.14
_PANEL_GAP_IN = 0.16
_TIME_FRACTION = 0.56  # of the width that the two panels share
_ROW_GAP_IN = 0.06
_MIN_ROW_IN = 0.2
_ROOMY_HEIGHT_IN = 0.75  # a few rows are spread over this height
_MAX_ROW_IN = 0.42
_TICK_SPACING_IN = 0.42
_DIRECTION_OFFSET_PT = 15
_MARGIN = 1.12
_MIN_LIMIT_S = 0.01
_INK = "0.15"
_NOTE_COLOUR = "0.35"
_PRIMARY_SHADE = "#e3ecf5"


def draw_differences(sheet: Sheet, pairs: Sequence[PairFinding]) -> Drawing:
    """Draw a row for each pair, with its difference in the primary metric beside its difference in failure rate."""
    pairs = sorted(pairs, key=lambda pair: not pair.verdict.is_primary)
    layout = sheet.layout
    labels = [_row_label(sheet, pair) for pair in pairs]
    names_in = max(text_width_in(label) for label in labels) + _NAME_GAP_IN
    text_in = LINE_HEIGHT_IN * max(count_lines(label) for label in labels) + _ROW_GAP_IN
    row_in = max(text_in, _MIN_ROW_IN, min(_ROOMY_HEIGHT_IN / len(pairs), _MAX_ROW_IN))

    title_lines = 1 if sheet.is_wide else 2
    figure, (time_axes, failure_axes) = layout.new_figure([row_in * len(pairs)], columns=2, title_lines=title_lines)
    split_in = names_in + _TIME_FRACTION * (layout.width_in - names_in - _PANEL_GAP_IN)
    layout.stretch(time_axes, left_in=names_in, right_in=split_in - _PANEL_GAP_IN / 2)
    layout.stretch(failure_axes, left_in=split_in + _PANEL_GAP_IN / 2)

    drawing = Drawing(figure, _caption(sheet, pairs))
    times_s = [pair.verdict.time.estimate for pair in pairs]
    failures_percent = [_in_percent(pair.verdict.failure_rate) for pair in pairs]
    time_label = metric_label(sheet.study.metric)
    _draw_panel(drawing, time_axes, time_label, pairs, times_s)
    _draw_panel(drawing, failure_axes, "Failure rate (percentage points)", pairs, failures_percent)

    if sheet.is_wide:
        time_axes.set_title(f"Mean difference in {sheet.study.metric.noun}, A − B (s)")
        failure_axes.set_title("Difference in failure rate, A − B (% points)")
        _explain_direction(time_axes, "← A is faster", "B is faster →")
        _explain_direction(failure_axes, "← A fails less", "B fails less →")
    else:
        time_axes.set_title(f"{time_label.removesuffix(' (s)')},\nA − B (s)")
        failure_axes.set_title("Failure rate,\nA − B (% points)")
        _explain_direction(time_axes, "← A is\nfaster", "B is →\nfaster")
        _explain_direction(failure_axes, "← A fails\nless", "B fails →\nless")
    time_axes.set_yticks(range(len(pairs)), labels)
    return drawing


def _row_label(sheet: Sheet, pair: PairFinding) -> str:
    width_in = _MAX_NAME_FRACTION * sheet.layout.width_in
    a = sheet.name(pair.a)
    b = sheet.name(pair.b)
    label = wrap(f"{a} − {b}", width_in)
    if count_lines(label) > 1:
        label = f"{wrap(a, width_in)}\n{wrap(f'− {b}', width_in)}"
    if not pair.verdict.is_primary:
        return label
    separator = " " if text_width_in(f"{label} (primary)") <= width_in else "\n"
    return f"{label}{separator}(primary)"


def _in_percent(estimate: Estimate) -> Estimate:
    return Estimate(100 * estimate.value, 100 * estimate.low, 100 * estimate.high, estimate.p)


def _draw_panel(
    drawing: Drawing, axes: Axes, panel: str, pairs: Sequence[PairFinding], estimates: Sequence[Estimate]
) -> None:
    """Draw each pair's estimate from the top down, on an axis that has zero at its centre."""
    for row, (pair, estimate) in enumerate(zip(pairs, estimates, strict=True)):
        if pair.verdict.is_primary:
            axes.axhspan(row - 0.5, row + 0.5, color=_PRIMARY_SHADE, linewidth=0, zorder=0)
        if math.isnan(estimate.value):
            axes.text(0, row, "No estimate", ha="center", va="center", color=_NOTE_COLOUR, backgroundcolor="white")
        law = f"{pair.a.label} − {pair.b.label}"
        for name, x in (("difference", estimate.value), ("CI low", estimate.low), ("CI high", estimate.high)):
            drawing.series.append(Series(panel, law, name, x, row + 1, pair.a.is_simulated))

    values, lows, highs, _ = np.array(estimates).T
    rows = np.arange(len(pairs))
    axes.axvline(0, zorder=1, **GUIDE_LINE_STYLE)
    axes.hlines(rows, lows, highs, color=_INK, linewidth=1.1)
    axes.plot(values, rows, "o", color=_INK, markersize=3.8)

    limit = _MARGIN * np.nanmax(np.abs([*values, *lows, *highs, _MIN_LIMIT_S]))
    width_in = axes.get_position().width * drawing.figure.get_figwidth()
    bins = max(round(width_in / _TICK_SPACING_IN), 4)
    axes.xaxis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 5, 10], symmetric=True, min_n_ticks=3))
    axes.set(xlim=(-limit, limit), ylim=(len(pairs) - 0.5, -0.5), yticks=[])
    axes.spines["left"].set_visible(False)
    axes.tick_params(axis="y", length=0)


def _explain_direction(axes: Axes, left: str, right: str) -> None:
    """Write under a panel what a difference on each side of zero means."""
    for text, offset_pt, alignment in ((left, -3, "right"), (right, 3, "left")):
        axes.annotate(
            text,
            (0.5, 0),
            xytext=(offset_pt, -_DIRECTION_OFFSET_PT - 2),
            xycoords="axes fraction",
            textcoords="offset points",
            ha=alignment,
            va="top",
            multialignment=alignment,
            fontsize=6.5,
            color=_NOTE_COLOUR,
        )


def _caption(sheet: Sheet, pairs: Sequence[PairFinding]) -> str:
    primary = ""
    if any(pair.verdict.is_primary for pair in pairs):
        primary = "The primary comparison is shaded."
    no_interval = ""
    if any(math.isnan(pair.verdict.time.estimate.width) for pair in pairs):
        no_interval = "A confidence interval is missing where the recoveries are too few or too alike to give one."
    return sheet.caption(
        f"The points are the differences (A − B) in the mean {sheet.study.metric.noun} of the recoveries (left) and in "
        "the failure rate (right).",
        "The bars are 95 % confidence intervals, which are not corrected for multiple comparisons.",
        _adjustment_sentence(pairs),
        no_interval,
        primary,
    )


def _adjustment_sentence(pairs: Sequence[PairFinding]) -> str:
    unadjusted = [f"{pair.a.label} − {pair.b.label}" for pair in pairs if not pair.verdict.time.is_adjusted]
    if len(unadjusted) == len(pairs):
        return "The mean differences are not adjusted for initial conditions."
    if unadjusted:
        return f"The mean differences are adjusted for initial conditions, except for {listed(unadjusted)}."
    return "The mean differences are adjusted for initial conditions."
