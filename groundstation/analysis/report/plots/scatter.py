"""Draws each recovery as a point: against its initial conditions in `starts`, and its prediction in `replay`."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from groundstation.analysis.report.layout import LegendEntry
from groundstation.analysis.report.plots.drawing import Drawing
from groundstation.analysis.report.plots.sheet import Sheet, metric_label, series_name
from groundstation.analysis.report.print_style import GUIDE_LINE_STYLE, PANEL_HEIGHT_IN
from groundstation.analysis.report.wording import listed
from groundstation.analysis.study import Group
from groundstation.campaign.schema import Metric
from groundstation.control.quaternions import Floats

_POINT_ALPHA = 0.75
# The names of the panels in starts.csv, on which users' scripts may depend.
_ANGLE_PANEL = "Starting angle, the short way (°)"
_SPIN_PANEL = "Starting spin (rad/s)"


def draw_starts(sheet: Sheet) -> Drawing:
    """Draw each recovery's stabilization time against its initial error, and against its initial angular speed."""
    row_heights_in, columns = sheet.two_panel_grid()
    figure, panels = sheet.layout.new_figure(row_heights_in, columns, _legend(sheet, sheet.groups), title_lines=0)
    angle_axes, spin_axes = panels
    angle = "tilt" if sheet.study.measures_tilt else "geodesic error"
    caption = sheet.caption(
        f"Each point is one recovery's stabilization time, against its {angle} and against its angular speed at t = 0.",
        _failures_sentence(sheet.study.groups),
    )
    drawing = Drawing(figure, caption)
    _draw_times_against(sheet, drawing, angle_axes, _ANGLE_PANEL, [group.start_angles_deg for group in sheet.groups])
    _draw_times_against(sheet, drawing, spin_axes, _SPIN_PANEL, [group.start_spins_rad_s for group in sheet.groups])
    angle_axes.set_xlabel(f"Initial {angle} (°)")
    spin_axes.set_xlabel("Initial angular speed (rad/s)")
    return drawing


def predicted_groups(sheet: Sheet) -> list[Group]:
    """Return the groups that have a recovery with both a measured value and a prediction under their own law."""
    metric = sheet.study.metric
    return [group for group in sheet.groups if np.isfinite(_predicted_s(group, metric) + group.values_s(metric)).any()]


def draw_replay(sheet: Sheet) -> Drawing:
    """Draw each recovery's primary metric against the value that a simulation predicts from its initial conditions."""
    metric = sheet.study.metric
    groups = predicted_groups(sheet)
    figure, [axes] = sheet.layout.new_figure([2 * PANEL_HEIGHT_IN], 1, _legend(sheet, groups), title_lines=0)
    drawing = Drawing(figure, _replay_caption(sheet, groups))
    for group in groups:
        predicted_s = _predicted_s(group, metric)
        measured_s = group.values_s(metric)
        axes.plot(predicted_s, measured_s, alpha=_POINT_ALPHA, **sheet.marker_style(group))
        for member, x, y in zip(group.recoveries, predicted_s, measured_s, strict=True):
            drawing.record("measured against predicted", group, series_name(member), x, y)
    axes.axline((0, 0), slope=1, **GUIDE_LINE_STYLE)
    limit_s = max(*axes.get_xlim(), *axes.get_ylim())
    axes.set(xlim=(0, limit_s), ylim=(0, limit_s), xlabel="Simulated prediction (s)", ylabel=metric_label(metric))
    axes.set_aspect("equal")
    return drawing


def _predicted_s(group: Group, metric: Metric) -> Floats:
    return np.array([member.predicted_for(group, metric) for member in group.recoveries])


def _legend(sheet: Sheet, groups: Sequence[Group]) -> list[LegendEntry]:
    return [LegendEntry(sheet.name(group), sheet.marker_style(group)) for group in groups]


def _draw_times_against(sheet: Sheet, drawing: Drawing, axes: Axes, panel: str, x_by_group: Sequence[Floats]) -> None:
    time_label = metric_label(Metric.STABILIZATION)
    for group, x in zip(sheet.groups, x_by_group, strict=True):
        axes.plot(x, group.times_s, alpha=_POINT_ALPHA, **sheet.marker_style(group))
        drawing.record(panel, group, time_label, x, group.times_s)
    axes.set_ylabel(time_label)
    axes.set_ylim(bottom=0)


def _failures_sentence(groups: Sequence[Group]) -> str:
    if any(group.failures for group in groups):
        return "Failed throws are not shown."
    return ""


def _replay_caption(sheet: Sheet, plotted: Sequence[Group]) -> str:
    plotted_labels = [group.label for group in plotted]
    left_out = ""
    if labels := [group.label for group in sheet.groups if group.label not in plotted_labels]:
        left_out = f"The figure leaves out {listed(labels)}, for which there is no such prediction."
    return sheet.caption(
        f"Each point is one recovery's {sheet.study.metric.noun}, against the prediction of a simulation of the same "
        "controller from the same initial conditions.",
        "On the dashed line, the two are equal.",
        _failures_sentence(sheet.study.groups),
        left_out,
    )
