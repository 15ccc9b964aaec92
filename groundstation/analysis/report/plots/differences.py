"""Draws the difference between each pair of controllers, with its confidence interval."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from groundstation.analysis.report.findings import PairFinding
from groundstation.analysis.report.fonts import is_in_first_font
from groundstation.analysis.report.layout import LINE_HEIGHT_IN, count_lines, text_width_in, wrap
from groundstation.analysis.report.plots.drawing import Drawing, Series
from groundstation.analysis.report.plots.sheet import Sheet, metric_name
from groundstation.analysis.report.print_style import GUIDE_LINE_STYLE
from groundstation.analysis.report.wording import listed
from groundstation.analysis.stats.statistics import Estimate
from groundstation.control.quaternions import Floats

_MAX_NAME_FRACTION = 0.33  # of the figure's width
_NAME_GAP_IN = 0.14
_PANEL_GAP_IN = 0.16
_TIME_FRACTION = 0.54  # of the width that the two panels share
_ROW_GAP_IN = 0.06
_ROOMY_HEIGHT_IN = 0.75  # a few rows are spread over this height
_MAX_ROOMY_ROW_IN = 0.42
_TICK_SPACING_IN = 0.42
_MIN_BINS = 4
_DIRECTION_OFFSET_PT = 15
_DIRECTION_GAP_PT = 4
_MARGIN = 1.12
_MIN_LIMIT = 0.01
_INK = "0.15"
_NOTE_STYLE: dict[str, Any] = {"fontsize": 6.5, "color": "0.25"}
_PRIMARY_SHADE = "#e3ecf5"


class _Panel(NamedTuple):
    """One of the two quantities whose differences are drawn."""

    name: str
    unit: str
    estimates: Sequence[Estimate]
    merit: str  # what is said of the controller with the lower value


def draw_differences(sheet: Sheet, pairs: Sequence[PairFinding]) -> Drawing:
    """Draw a row for each pair, with its difference in the primary metric beside its difference in failure rate."""
    pairs = sorted(pairs, key=lambda pair: not pair.verdict.is_primary)
    layout = sheet.layout
    labels = [_row_label(sheet, pair) for pair in pairs]
    min_row_in = min(_ROOMY_HEIGHT_IN / len(pairs), _MAX_ROOMY_ROW_IN)
    rows_in = [max(LINE_HEIGHT_IN * count_lines(label) + _ROW_GAP_IN, min_row_in) for label in labels]
    edges_in = np.cumsum([0, *rows_in])

    title_lines = 1 if sheet.is_wide else 2
    figure, (time_axes, failure_axes) = layout.new_figure([sum(rows_in)], columns=2, title_lines=title_lines)
    names_in = max(text_width_in(label) for label in labels) + _NAME_GAP_IN
    split_in = names_in + _TIME_FRACTION * (layout.width_in - names_in - _PANEL_GAP_IN)
    layout.stretch(time_axes, left_in=names_in, right_in=split_in - _PANEL_GAP_IN / 2)
    layout.stretch(failure_axes, left_in=split_in + _PANEL_GAP_IN / 2)

    times_s = [pair.verdict.time.estimate for pair in pairs]
    failures_percent = [_in_percent(pair.verdict.failure_rate) for pair in pairs]
    panels = {
        time_axes: _Panel(metric_name(sheet.study.metric), "s", times_s, "is faster"),
        failure_axes: _Panel("Failure rate", "% points", failures_percent, "fails less"),
    }
    drawing = Drawing(figure, _caption(sheet, pairs))
    for axes, panel in panels.items():
        _draw_estimates(axes, pairs, panel.estimates, edges_in)
        _scale_about_zero(axes, panel.estimates, axes.get_position().width * layout.width_in)
        _explain(axes, panel, sheet.is_wide)
        _record(drawing, pairs, panel)
    time_axes.set_yticks(_middles(edges_in), labels)
    return drawing


def _row_label(sheet: Sheet, pair: PairFinding) -> str:
    width_in = _MAX_NAME_FRACTION * sheet.layout.width_in
    a = sheet.name(pair.a)
    b = sheet.name(pair.b)
    label = wrap(f"{a} − {b}", width_in)
    # A name that needs another font would cost the other name its subscript, if they shared a line.
    if count_lines(label) > 1 or is_in_first_font(a) != is_in_first_font(b):
        label = f"{wrap(a, width_in)}\n{wrap(f'− {b}', width_in)}"
    if not pair.verdict.is_primary:
        return label
    separator = " " if text_width_in(f"{label} (primary)") <= width_in else "\n"
    return f"{label}{separator}(primary)"


def _pair_name(pair: PairFinding) -> str:
    return f"{pair.a.label} − {pair.b.label}"


def _in_percent(estimate: Estimate) -> Estimate:
    return Estimate(100 * estimate.value, 100 * estimate.low, 100 * estimate.high, estimate.p)


def _middles(edges: Floats) -> Floats:
    return (edges[:-1] + edges[1:]) / 2


def _draw_estimates(axes: Axes, pairs: Sequence[PairFinding], estimates: Sequence[Estimate], edges: Floats) -> None:
    """Draw each pair's estimate from the top down, in the rows between these edges."""
    heights = _middles(edges)
    for row, (pair, estimate) in enumerate(zip(pairs, estimates, strict=True)):
        if pair.verdict.is_primary:
            axes.axhspan(edges[row], edges[row + 1], color=_PRIMARY_SHADE, linewidth=0, zorder=0)
        if math.isnan(estimate.value):
            axes.text(0, heights[row], "  No estimate", va="center", **_NOTE_STYLE)

    values, lows, highs, _ = np.array(estimates).T
    axes.axvline(0, zorder=1, **GUIDE_LINE_STYLE)
    axes.hlines(heights, lows, highs, color=_INK, linewidth=1.1)
    axes.plot(values, heights, "o", color=_INK, markersize=3.8)
    axes.set(ylim=(edges[-1], 0), yticks=[])
    axes.spines["left"].set_visible(False)
    axes.tick_params(axis="y", length=0)


def _scale_about_zero(axes: Axes, estimates: Sequence[Estimate], width_in: float) -> None:
    ends = [end for estimate in estimates for end in (estimate.value, estimate.low, estimate.high)]
    limit = _MARGIN * np.nanmax(np.abs([*ends, _MIN_LIMIT]))
    bins = max(round(width_in / _TICK_SPACING_IN), _MIN_BINS)
    axes.xaxis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 5, 10], symmetric=True, min_n_ticks=3))
    axes.set_xlim(-limit, limit)


def _explain(axes: Axes, panel: _Panel, is_wide: bool) -> None:
    """Give a panel its title, and write under it what a difference on each side of zero means."""
    if is_wide:
        axes.set_title(f"{panel.name}, A − B ({panel.unit})")
        left = f"← A {panel.merit}"
        right = f"B {panel.merit} →"
    else:
        axes.set_title(f"{panel.name},\nA − B ({panel.unit})")
        verb, adverb = panel.merit.split()
        left = f"← A {verb}\n{adverb}"
        right = f"B {verb} →\n{adverb}"

    for text, offset_pt, alignment in ((left, -_DIRECTION_GAP_PT, "right"), (right, _DIRECTION_GAP_PT, "left")):
        axes.annotate(
            text,
            (0.5, 0),
            xytext=(offset_pt, -_DIRECTION_OFFSET_PT),
            xycoords="axes fraction",
            textcoords="offset points",
            ha=alignment,
            va="top",
            multialignment=alignment,
            linespacing=1.0,
            **_NOTE_STYLE,
        )


def _record(drawing: Drawing, pairs: Sequence[PairFinding], panel: _Panel) -> None:
    """Keep each estimate for the CSV file, with its row's number as y."""
    title = f"{panel.name} ({panel.unit})"
    for row, (pair, estimate) in enumerate(zip(pairs, panel.estimates, strict=True), start=1):
        for name, x in (("difference", estimate.value), ("CI low", estimate.low), ("CI high", estimate.high)):
            drawing.series.append(Series(title, _pair_name(pair), name, x, row, pair.a.is_simulated))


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
    unadjusted = [_pair_name(pair) for pair in pairs if not pair.verdict.time.is_adjusted]
    if len(unadjusted) == len(pairs):
        return "The mean differences are not adjusted for initial conditions."
    if unadjusted:
        return f"The mean differences are adjusted for initial conditions, except for {listed(unadjusted)}."
    return "The mean differences are adjusted for initial conditions."
