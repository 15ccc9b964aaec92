"""Draws the error of all the throws against time: `errors` on one axis, and `overlay` on an axis for each group."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from groundstation.analysis.curves import Curve, geodesic_quartiles_deg
from groundstation.analysis.report.layout import LegendEntry, count_lines, wrap
from groundstation.analysis.report.plots.drawing import Drawing
from groundstation.analysis.report.plots.sheet import THRESHOLD_SENTENCE, Sheet, series_name
from groundstation.analysis.report.plots.switches import has_switch, mark_switches, switch_legend, switch_sentence
from groundstation.analysis.report.print_style import PANEL_HEIGHT_IN, THETA
from groundstation.analysis.report.wording import listed
from groundstation.analysis.study import Group
from groundstation.campaign.scoring import Outcome

_SUMMARY_POINTS = 200
_ERRORS_HEIGHT_IN = 1.7 * PANEL_HEIGHT_IN
_FAILURE_COLOUR = "0.2"
_ANGLE_HEADROOM = 1.03
_BANDS_ALPHA = 0.5  # shared among the groups, so that many bands do not hide the medians
_MAX_BAND_ALPHA = 0.2
_MAX_STACKED_PANELS = 3  # more go two abreast in one column, or three abreast in two, so as to fit a page


def draw_errors(sheet: Sheet) -> Drawing:
    """Draw every group's median geodesic error, in a band from its lower to its upper quartile."""
    legend = [
        LegendEntry(f"{sheet.name(group)} (n\xa0=\xa0{len(group.recoveries)})", sheet.line_style(group))
        for group in sheet.groups
    ]
    figure, [axes] = sheet.layout.new_figure([_ERRORS_HEIGHT_IN], columns=1, legend=legend, title_lines=0)
    drawing = Drawing(figure)
    time_s = np.linspace(0, sheet.span_s, _SUMMARY_POINTS)
    band_alpha = min(_BANDS_ALPHA / len(sheet.groups), _MAX_BAND_ALPHA)
    ends_early = False
    for group in sheet.groups:
        quartiles_deg = geodesic_quartiles_deg([member.curve for member in group.recoveries], time_s)
        lower_deg, median_deg, upper_deg = quartiles_deg
        axes.fill_between(time_s, lower_deg, upper_deg, color=group.colour, alpha=band_alpha, linewidth=0)
        axes.plot(time_s, median_deg, **sheet.line_style(group))
        is_measured = np.isfinite(median_deg)
        for name, angle_deg in zip(("lower quartile", "median", "upper quartile"), quartiles_deg, strict=True):
            drawing.record(Outcome.RECOVERED, group, name, time_s[is_measured], angle_deg[is_measured])
        if not is_measured.all():
            ends_early = True

    sheet.label_angle_axes(axes, title="")
    if not sheet.study.measures_tilt:
        axes.set_ylabel("Geodesic error (°)")
    drawing.caption = _errors_caption(sheet, ends_early)
    return drawing


def draw_overlay(sheet: Sheet) -> Drawing:
    """Draw a panel for each group, with every counted throw and the mean of the recoveries."""
    groups = [group for group in sheet.study.groups if group.throws]
    curves = [curve for group in groups for curve in _counted_curves(sheet, group)]
    columns = _overlay_columns(len(groups), sheet.is_wide)
    titles = [wrap(sheet.name(group), sheet.layout.panel_width_in(columns)) for group in groups]
    legend = switch_legend(curves)
    if any(group.failures for group in groups):
        legend.append(LegendEntry("Failed throw", {"color": _FAILURE_COLOUR, "linewidth": 0.6}))
    row_heights_in = [PANEL_HEIGHT_IN] * math.ceil(len(groups) / columns)
    title_lines = max(count_lines(title) for title in titles)
    figure, panels = sheet.layout.new_figure(row_heights_in, columns, legend, title_lines)
    for axes in panels[len(groups) :]:
        axes.remove()

    drawing = Drawing(figure, _overlay_caption(sheet, curves))
    for axes, group, title in zip(panels, groups, titles, strict=False):
        _draw_throws(sheet, drawing, axes, group, Outcome.RECOVERED, group.colour, alpha=0.3)
        _draw_throws(sheet, drawing, axes, group, Outcome.FAILED, _FAILURE_COLOUR, alpha=0.7)
        if group.recoveries:
            _draw_mean(sheet, drawing, axes, group)
        sheet.label_angle_axes(axes, title)
    peak_deg = max(axes.dataLim.y1 for axes in panels[: len(groups)])
    for axes in panels[: len(groups)]:
        axes.set_ylim(0, _ANGLE_HEADROOM * peak_deg)
    return drawing


def _overlay_columns(panels: int, is_wide: bool) -> int:
    if not is_wide:
        return 1 if panels <= _MAX_STACKED_PANELS else 2
    if panels == 4:
        return 2
    return min(panels, 3)


def _counted_curves(sheet: Sheet, group: Group) -> list[Curve]:
    return [member.curve.until(sheet.span_s) for member in (*group.recoveries, *group.having(Outcome.FAILED))]


def _draw_throws(
    sheet: Sheet, drawing: Drawing, axes: Axes, group: Group, outcome: Outcome, colour: str, alpha: float
) -> None:
    """Draw a thin line for each of a group's throws with this outcome."""
    curves = []
    for member in group.having(outcome):
        curve = member.curve.until(sheet.span_s)
        curves.append(curve)
        drawing.record(outcome, group, series_name(member), curve.time_s, curve.theta_deg)
    lines = [np.column_stack(curve.broken_at_switches(curve.theta_deg)) for curve in curves]
    axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.4, alpha=alpha))
    mark_switches(axes, curves, [curve.theta_deg for curve in curves], colour)


def _draw_mean(sheet: Sheet, drawing: Drawing, axes: Axes, group: Group) -> None:
    time_s = np.linspace(0, sheet.span_s, _SUMMARY_POINTS)
    mean_deg, sd_deg = group.mean_curve(time_s)
    axes.fill_between(time_s, mean_deg - sd_deg, mean_deg + sd_deg, color=group.colour, alpha=0.2, linewidth=0)
    axes.plot(time_s, mean_deg, color=group.colour, linewidth=1.6)
    drawing.record(Outcome.RECOVERED, group, "mean", time_s, mean_deg)
    drawing.record(Outcome.RECOVERED, group, "SD", time_s, sd_deg)


def _errors_caption(sheet: Sheet, ends_early: bool) -> str:
    angle = "tilt"
    if not sheet.study.measures_tilt:
        angle = "geodesic error (the attitude error by the shortest rotation, 0 to 180°)"
    failures = [
        f"{group.failures} of {group.throws} for {group.label}" for group in sheet.study.groups if group.failures
    ]
    throws = "Each curve is of the controller's n recoveries, and no counted throw failed."
    if failures:
        throws = f"Each curve is of the controller's n recoveries, and leaves out failed throws: {listed(failures)}."
    ending = ""
    if ends_early:
        ending = "A curve ends where the shortest measured window of its throws ends."
    return sheet.caption(
        f"The lines are each controller's median {angle}, and the bands reach from the lower to the upper quartile.",
        throws,
        ending,
        THRESHOLD_SENTENCE,
    )


def _overlay_caption(sheet: Sheet, curves: list[Curve]) -> str:
    failures = ""
    if any(group.failures for group in sheet.study.groups):
        failures = "Failed throws are black, and are not in the mean."
    averaging = ""
    if has_switch(curves):
        averaging = f"For the mean, each throw's {THETA} is measured in its final direction throughout."
    return sheet.caption(
        f"The thin lines are the {sheet.angle_noun} of every counted throw, within its measured window.",
        "The thick line is the mean of the recoveries, in a band of ±1 standard deviation.",
        failures,
        switch_sentence(curves),
        averaging,
        THRESHOLD_SENTENCE,
    )
