"""Draws a study's printed figures, each with the numbers that it plots."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from groundstation.analysis.report.examples import example_throws
from groundstation.analysis.report.layout import LETTER_WIDTH_IN, LINE_HEIGHT_IN, Layout, LegendEntry, count_lines, wrap
from groundstation.analysis.report.print_style import (
    COLUMN_WIDTH_IN,
    GUIDE_LINE_STYLE,
    LINE_STYLES,
    P_NORM,
    PAGE_WIDTH_IN,
    PANEL_HEIGHT_IN,
    SIMULATED_MARK,
    THETA,
    mark_threshold,
    styled,
)
from groundstation.analysis.stats import statistics
from groundstation.analysis.study import Group, MeasuredTrial, Study
from groundstation.campaign.conditions import error_size
from groundstation.campaign.schema import Metric
from groundstation.campaign.scoring import Outcome
from groundstation.control.quaternions import Floats

NAMES = ("flight", "overlay", "starts", "replay")
PLOTTED_COLUMNS = ("panel", "law", "series", "x", "y", "simulated")

_MARKERS = "os^Dv<>"
_TIME_LABEL = "Stabilization time (s)"
_WIDE_PANEL_HEIGHT_IN = PANEL_HEIGHT_IN * 1.3
_MEAN_CURVE_POINTS = 200
_FAILURE_COLOUR = "0.2"
_ANGLE_HEADROOM = 1.03

# The flight figure's panel of times has a row for each group, with the group's name to the left of it.
_MIN_NAME_LETTERS = 16
_MAX_NAME_FRACTION = 0.38  # of the figure's width
_NAME_GAP_IN = 0.15
_ROW_GAP_IN = 0.08
_MIN_TIMES_HEIGHT_IN = 0.8
# Within a row, as fractions of its height, the throws are scattered above the mean.
_THROWS_OFFSET = -0.12
_THROWS_JITTER = 0.13
_MEAN_OFFSET = 0.22


@dataclass
class Drawing:
    """A figure, and the rows of the CSV file that holds its points."""

    figure: Figure
    rows: list[dict[str, object]] = field(default_factory=list)

    def record(self, panel: str, group: Group, series: str, x: ArrayLike, y: ArrayLike) -> None:
        """Add a row for each point of a plotted series."""
        common = {"panel": panel, "law": group.label, "series": series, "simulated": group.is_simulated}
        for x_value, y_value in zip(np.ravel(x).tolist(), np.ravel(y).tolist(), strict=True):
            self.rows.append({**common, "x": x_value, "y": y_value})


def draw_figures(study: Study, columns: int = 1, examples: Sequence[int] = ()) -> dict[str, Drawing]:
    """Return a study's figures by name. A study without a recovery has none.

    `columns` is their width in a paper's columns, and `examples` are the trials to show in the flight figure.
    """
    groups = [group for group in study.groups if group.recoveries]
    throws = example_throws(groups, examples)
    if not throws:
        return {}
    artist = _Artist(study, groups, is_wide=columns == 2)
    with styled():
        drawings = {"flight": artist.flight(throws), "overlay": artist.overlay(), "starts": artist.starts()}
        if any(group.outcomes(study.metric).predicted_s for group in groups):
            drawings["replay"] = artist.replay()
    return drawings


class _Artist:
    """Draws each figure of one study. `groups` are those of the study's groups that have a recovery."""

    def __init__(self, study: Study, groups: Sequence[Group], is_wide: bool) -> None:
        self._study = study
        self._groups = groups
        self._span_s = study.plot_span_s
        self._is_wide = is_wide
        marks = []
        if study.simulated:
            marks.append(SIMULATED_MARK)
        if study.remaining:
            marks.append("INTERIM")
        self._layout = Layout(PAGE_WIDTH_IN if is_wide else COLUMN_WIDTH_IN, marks)

    def flight(self, examples: Sequence[MeasuredTrial]) -> Drawing:
        """Draw one throw of each group as Θ_e and as ‖p_e‖, and under them every recovery's time."""
        all_groups = self._study.groups
        name_letters = max(_MIN_NAME_LETTERS, *(len(group.label) for group in all_groups))
        names_in = min(LETTER_WIDTH_IN * name_letters, _MAX_NAME_FRACTION * self._layout.width_in)
        row_labels = [f"{wrap(group.label, names_in)}\n{_tally(group)}" for group in all_groups]
        row_in = LINE_HEIGHT_IN * max(count_lines(label) for label in row_labels) + _ROW_GAP_IN
        times_height_in = max(len(row_labels) * row_in, _MIN_TIMES_HEIGHT_IN)

        legend = []
        for group, throw in zip(self._groups, examples, strict=True):
            text = f"{group.label}, trial\xa0{throw.trial.number}:\xa0{throw.trial.stabilization_s:.2f}\xa0s"
            legend.append(LegendEntry(text, self._line_style(group)))

        row_heights_in, columns = self._two_panel_grid()
        figure, panels = self._layout.new_figure([*row_heights_in, times_height_in], columns, legend)
        angle_axes, error_axes, time_axes, *spare_panels = panels
        for axes in spare_panels:
            axes.remove()
        self._layout.stretch(time_axes, left_in=names_in + _NAME_GAP_IN)

        drawing = Drawing(figure)
        self._draw_examples(drawing, angle_axes, error_axes, examples)
        self._draw_times(drawing, time_axes, row_labels)
        return drawing

    def overlay(self) -> Drawing:
        """Draw a panel for each group, with every counted throw and the mean of the recoveries."""
        columns = min(len(self._groups), 2 if self._is_wide else 1)
        titles = [wrap(_overlay_title(group), self._layout.panel_width_in(columns)) for group in self._groups]
        row_heights_in = [PANEL_HEIGHT_IN] * math.ceil(len(titles) / columns)
        title_lines = max(count_lines(title) for title in titles)
        figure, panels = self._layout.new_figure(row_heights_in, columns, title_lines=title_lines)
        for axes in panels[len(titles) :]:
            axes.remove()

        drawing = Drawing(figure)
        peak_deg = max(member.theta_deg.max() for group in self._groups for member in group.recoveries)
        for axes, group, title in zip(panels, self._groups, titles, strict=False):
            self._draw_throws(drawing, axes, group, Outcome.RECOVERED, group.colour, alpha=0.3)
            self._draw_throws(drawing, axes, group, Outcome.FAILED, _FAILURE_COLOUR, alpha=0.7)
            self._draw_mean(drawing, axes, group)
            self._label_angle_axes(axes, title)
            axes.set_ylim(0, _ANGLE_HEADROOM * peak_deg)
        return drawing

    def starts(self) -> Drawing:
        """Draw each recovery's time against its starting angle, and against its starting spin."""
        row_heights_in, columns = self._two_panel_grid()
        figure, (angle_axes, spin_axes) = self._layout.new_figure(row_heights_in, columns, self._marker_legend())
        drawing = Drawing(figure)
        angles_deg = [group.start_angles_deg for group in self._groups]
        spins_rad_s = [group.start_spins_rad_s for group in self._groups]
        self._draw_times_against(drawing, angle_axes, angles_deg, "Starting angle, the short way (°)")
        self._draw_times_against(drawing, spin_axes, spins_rad_s, "Starting spin (rad/s)")
        return drawing

    def replay(self) -> Drawing:
        """Draw each recovery's time against the time that a simulation predicts from its start."""
        figure, [axes] = self._layout.new_figure([2 * PANEL_HEIGHT_IN], columns=1, legend=self._marker_legend())
        drawing = Drawing(figure)
        for group in self._groups:
            predicted_s = [member.predicted_for(group, Metric.STABILIZATION) for member in group.recoveries]
            axes.plot(predicted_s, group.times_s, alpha=0.75, **self._marker_style(group))
            for member, x, y in zip(group.recoveries, predicted_s, group.times_s, strict=True):
                drawing.record("measured against predicted", group, _series_name(member), x, y)
        axes.axline((0, 0), slope=1, **GUIDE_LINE_STYLE)
        limit_s = max(*axes.get_xlim(), *axes.get_ylim())
        axes.set(xlim=(0, limit_s), ylim=(0, limit_s), xlabel="Predicted by a simulated replay (s)", ylabel=_TIME_LABEL)
        return drawing

    def _line_style(self, group: Group) -> dict[str, Any]:
        index = self._groups.index(group)
        return {"color": group.colour, "linestyle": LINE_STYLES[index % len(LINE_STYLES)]}

    def _marker_style(self, group: Group) -> dict[str, Any]:
        marker = _MARKERS[self._groups.index(group) % len(_MARKERS)]
        return {"color": group.colour, "linestyle": "", "marker": marker, "markersize": 3, "markeredgewidth": 0}

    def _marker_legend(self) -> list[LegendEntry]:
        return [LegendEntry(group.label, self._marker_style(group)) for group in self._groups]

    def _two_panel_grid(self) -> tuple[list[float], int]:
        """Return the row heights and the number of columns for two panels: side by side if there is room."""
        if self._is_wide:
            return [_WIDE_PANEL_HEIGHT_IN], 2
        return [PANEL_HEIGHT_IN, PANEL_HEIGHT_IN], 1

    def _visible_curve(self, member: MeasuredTrial) -> tuple[Floats, Floats]:
        """Return the times and angles of a throw that lie on the time axis."""
        is_visible = (member.time_s >= 0) & (member.time_s <= self._span_s)
        return member.time_s[is_visible], member.theta_deg[is_visible]

    def _label_angle_axes(self, axes: Axes, title: str) -> None:
        angle_name = "Tilt" if self._study.measures_tilt else THETA
        axes.set(xlim=(0, self._span_s), xlabel="Time (s)", ylabel=f"{angle_name} (°)", title=title)
        axes.set_ylim(bottom=0)
        mark_threshold(axes)

    def _draw_examples(
        self, drawing: Drawing, angle_axes: Axes, error_axes: Axes, examples: Sequence[MeasuredTrial]
    ) -> None:
        error_title = "(b) Their scaled error"
        is_any_error_undefined = False
        for group, throw in zip(self._groups, examples, strict=True):
            time_s, theta_deg = self._visible_curve(throw)
            angle_axes.plot(time_s, theta_deg, **self._line_style(group))
            drawing.record("a", group, _series_name(throw), time_s, theta_deg)

            error_function = error_size(group.law, throw.trial.shape)
            if error_function is None or group.is_imported:
                is_any_error_undefined = True
            else:
                scaled_error = error_function(np.radians(theta_deg))
                error_axes.plot(time_s, scaled_error, **self._line_style(group))
                drawing.record("b", group, _series_name(throw), time_s, scaled_error)

        self._label_angle_axes(angle_axes, "(a) One throw of each law")
        if is_any_error_undefined:
            error_title += ", for the paper's family only"
        error_axes.set(xlim=(0, self._span_s), xlabel="Time (s)", ylabel=P_NORM, title=error_title)
        error_axes.set_ylim(bottom=0)

    def _draw_times(self, drawing: Drawing, axes: Axes, row_labels: Sequence[str]) -> None:
        """Draw a row for each of the study's groups, with or without recoveries, from the top down."""
        for row, group in enumerate(self._study.groups):
            times_s = group.times_s
            jitter = np.random.default_rng(0).uniform(-_THROWS_JITTER, _THROWS_JITTER, len(times_s))
            heights = row + _THROWS_OFFSET + jitter
            axes.plot(times_s, heights, "o", color=group.colour, markersize=2.5, alpha=0.55, markeredgewidth=0)
            trial_numbers = [member.trial.number for member in group.recoveries]
            drawing.record("c", group, "recoveries, by trial", times_s, trial_numbers)

            spread = statistics.spread(times_s)
            height = row + _MEAN_OFFSET
            axes.errorbar(
                spread.mean_s, height, xerr=spread.sem_s, fmt="s", color=group.colour, markersize=3.5, capsize=2
            )
            drawing.record("c", group, "mean, and SEM", spread.mean_s, spread.sem_s)
        axes.set_yticks(range(len(row_labels)), row_labels)
        axes.set(ylim=(len(row_labels) - 0.4, -0.6), xlabel=_TIME_LABEL, title="(c) Recoveries, mean and SEM")
        axes.set_xlim(left=0)

    def _draw_throws(
        self, drawing: Drawing, axes: Axes, group: Group, outcome: Outcome, colour: str, alpha: float
    ) -> None:
        """Draw a thin line for each of a group's throws with this outcome."""
        curves = []
        for member in group.having(outcome):
            time_s, theta_deg = self._visible_curve(member)
            curves.append(np.column_stack([time_s, theta_deg]))
            drawing.record(outcome, group, _series_name(member), time_s, theta_deg)
        axes.add_collection(LineCollection(curves, colors=colour, linewidths=0.4, alpha=alpha))

    def _draw_mean(self, drawing: Drawing, axes: Axes, group: Group) -> None:
        time_s = np.linspace(0, self._span_s, _MEAN_CURVE_POINTS)
        mean_deg, sd_deg = group.mean_curve(time_s)
        axes.fill_between(time_s, mean_deg - sd_deg, mean_deg + sd_deg, color=group.colour, alpha=0.2, linewidth=0)
        axes.plot(time_s, mean_deg, color=group.colour, linewidth=1.6)
        drawing.record(Outcome.RECOVERED, group, "mean", time_s, mean_deg)
        drawing.record(Outcome.RECOVERED, group, "SD", time_s, sd_deg)

    def _draw_times_against(self, drawing: Drawing, axes: Axes, x_by_group: Sequence[Floats], x_label: str) -> None:
        for group, x in zip(self._groups, x_by_group, strict=True):
            axes.plot(x, group.times_s, alpha=0.75, **self._marker_style(group))
            drawing.record(x_label, group, _TIME_LABEL, x, group.times_s)
        axes.set(xlabel=x_label, ylabel=_TIME_LABEL)
        axes.set_ylim(bottom=0)


def _series_name(member: MeasuredTrial) -> str:
    return f"trial {member.trial.number}"


def _overlay_title(group: Group) -> str:
    title = f"{group.label}: mean\xa0±\xa0SD"
    if group.failures:
        title += ", failures in black"
    return title


def _tally(group: Group) -> str:
    """Return how many of a group's counted throws recovered, and how many more began but do not count."""
    tally = f"{len(group.recoveries)} of {group.throws}"
    if left_out := [trial for trial in group.trials if trial.started and not trial.counts]:
        tally += f"; {len(left_out)} left out"
    return tally
