"""A study's printed figures, each with the numbers that it plots."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from groundstation.analysis.report.examples import example_throws
from groundstation.analysis.report.names import in_figure
from groundstation.analysis.report.print_style import (
    COLUMN_WIDTH_IN,
    LINE_STYLES,
    P_NORM,
    PAGE_WIDTH_IN,
    THETA,
    mark,
    mark_threshold,
    styled,
)
from groundstation.analysis.stats import statistics
from groundstation.analysis.study import Group, Measured, Study
from groundstation.campaign.conditions import error_size
from groundstation.campaign.scoring import Outcome

NAMES = ("flight", "overlay", "starts", "replay")
PLOTTED_COLUMNS = ("panel", "law", "series", "x", "y", "simulated")
_MARKERS = "os^Dv<>"
# Margins are worked out here, in inches: Matplotlib's own layout would double the time of an export.
_LEFT_IN, _RIGHT_IN, _ABOVE_IN, _PANEL_IN, _BELOW_IN = 0.55, 0.14, 0.2, 1.25, 0.45
_LINE_IN, _LETTER_IN = 0.125, 0.062
_TIME_LABEL = "Stabilization time (s)"


@dataclass
class Drawing:
    figure: Figure
    panels: list[Axes]
    rows: list[dict[str, object]] = field(default_factory=list)

    def note(self, panel: str, group: Group, series: str, x: ArrayLike, y: ArrayLike) -> None:
        common = {"panel": panel, "law": group.label, "series": series, "simulated": group.is_simulated}
        self.rows += [
            common | {"x": a, "y": b} for a, b in zip(np.ravel(x).tolist(), np.ravel(y).tolist(), strict=True)
        ]


def _wrapped(words: str, width_in: float) -> str:
    return "\n".join(map(in_figure, textwrap.wrap(words, max(int(width_in / _LETTER_IN), 8))))


def _lines(words: str) -> int:
    return words.count("\n") + 1


class _Artist:
    def __init__(self, study: Study, columns: int) -> None:
        self._study, self._is_wide = study, columns == 2
        self._width_in = PAGE_WIDTH_IN if self._is_wide else COLUMN_WIDTH_IN
        self._groups = [group for group in study.groups if group.recoveries]
        self._marks = ["SIMULATED: not flight data"] * study.simulated + ["INTERIM"] * bool(study.remaining)

    def _style(self, group: Group, joined: bool) -> dict[str, Any]:
        place = self._groups.index(group)
        if joined:
            return {"color": group.colour, "linestyle": LINE_STYLES[place % len(LINE_STYLES)]}
        marker = _MARKERS[place % len(_MARKERS)]
        return {"color": group.colour, "linestyle": "", "marker": marker, "markersize": 3, "markeredgewidth": 0}

    def _sheet(
        self,
        heights_in: Sequence[float],
        across: int,
        legend: Sequence[str] = (),
        joined: bool = False,
        title_lines: int = 1,
    ) -> Drawing:
        """Rows of panels, under the marks and a legend with one entry a group."""
        names = [_wrapped(words, self._width_in - 0.5) for words in legend]
        longest_in = 0.5 + _LETTER_IN * max(map(len, legend), default=0)
        beside = max(1, min(len(names), int(self._width_in / longest_in)))
        marks_in = 0.04 + 0.18 * bool(self._marks)
        top_in = marks_in + (_LINE_IN + 0.01) * math.ceil(sum(map(_lines, names)) / beside) + 0.06 * bool(names)
        above_in = _ABOVE_IN + _LINE_IN * (title_lines - 1)
        height_in = top_in + sum(above_in + each + _BELOW_IN for each in heights_in)
        figure, panels, cell_in = Figure(figsize=(self._width_in, height_in)), [], self._width_in / across
        for panel_in in heights_in:
            top_in += above_in + panel_in
            for column in range(across):
                left, width = (
                    (column * cell_in + _LEFT_IN) / self._width_in,
                    (cell_in - _LEFT_IN - _RIGHT_IN) / self._width_in,
                )
                panels.append(figure.add_axes((left, 1 - top_in / height_in, width, panel_in / height_in)))
            top_in += _BELOW_IN
        mark(figure, self._marks)
        if names:
            handles = [Line2D([], [], **self._style(group, joined)) for group in self._groups]
            figure.legend(
                handles, names, loc="upper center", bbox_to_anchor=(0.5, 1 - marks_in / height_in), ncols=beside,
                labelspacing=0.2, columnspacing=1, handletextpad=0.4, borderaxespad=0,
            )  # fmt: skip
        return Drawing(figure, panels)

    def _two_panels(self, *below_in: float) -> tuple[list[float], int]:
        return ([_PANEL_IN * 1.3, *below_in], 2) if self._is_wide else ([_PANEL_IN, _PANEL_IN, *below_in], 1)

    def _angle_axes(self, axes: Axes, title: str) -> None:
        name = "Tilt" if self._study.measures_tilt else THETA
        axes.set(xlim=(0, self._study.plot_span_s), xlabel="Time (s)", ylabel=f"{name} (°)", title=title)
        axes.set_ylim(bottom=0)
        mark_threshold(axes)

    def _draw_times(self, drawing: Drawing, axes: Axes, labels: list[str]) -> None:
        for place, group in enumerate(self._study.groups):
            times_s, summary = group.times_s, statistics.spread(group.times_s)
            across = place - 0.12 + np.random.default_rng(0).uniform(-0.13, 0.13, len(times_s))
            axes.plot(times_s, across, "o", color=group.colour, markersize=2.5, alpha=0.55, markeredgewidth=0)
            axes.errorbar(
                summary.mean_s, place + 0.22, xerr=summary.sem_s, fmt="s", color=group.colour, markersize=3.5, capsize=2
            )
            drawing.note("c", group, "recoveries, by trial", times_s, [each.trial.number for each in group.recoveries])
            drawing.note("c", group, "mean, and SEM", summary.mean_s, summary.sem_s)
        axes.set_yticks(range(len(labels)), labels)
        axes.set(ylim=(len(labels) - 0.4, -0.6), xlabel=_TIME_LABEL, title="(c) Recoveries, mean and SEM")
        axes.set_xlim(left=0)

    def flight(self, examples: Sequence[Measured]) -> Drawing:
        groups, right = self._study.groups, 1 - _RIGHT_IN / self._width_in
        names_in = min(_LETTER_IN * max(16, *(len(group.label) for group in groups)), 0.38 * self._width_in)
        labels = [f"{_wrapped(group.label, names_in)}\n{_tally(group)}" for group in groups]
        times_in = max(len(labels) * (_LINE_IN * max(map(_lines, labels)) + 0.08), 0.8)
        legend = [
            f"{group.label}, trial\xa0{each.trial.number}:\xa0{each.trial.stabilization_s:.2f}\xa0s"
            for group, each in zip(self._groups, examples, strict=True)
        ]
        drawing = self._sheet(*self._two_panels(times_in), legend, joined=True)
        angles, sizes, times, *spare = drawing.panels
        for axes in spare:
            axes.remove()
        left, box = (names_in + 0.15) / self._width_in, times.get_position()
        times.set_position((left, box.y0, right - left, box.height))
        for group, throw in zip(self._groups, examples, strict=True):
            shown = (throw.time_s >= 0) & (throw.time_s <= self._study.plot_span_s)
            time_s, theta_deg, series = throw.time_s[shown], throw.theta_deg[shown], f"trial {throw.trial.number}"
            angles.plot(time_s, theta_deg, **self._style(group, joined=True))
            drawing.note("a", group, series, time_s, theta_deg)
            if (size := error_size(group.law, throw.trial.shape)) and not throw.trial.imported_from:
                sizes.plot(time_s, size(np.radians(theta_deg)), **self._style(group, joined=True))
                drawing.note("b", group, series, time_s, size(np.radians(theta_deg)))
        self._angle_axes(angles, "(a) One throw of each law")
        title = "(b) Their scaled error" + ", for the paper's family only" * (len(sizes.lines) < len(examples))
        sizes.set(xlim=(0, self._study.plot_span_s), xlabel="Time (s)", ylabel=P_NORM, title=title)
        sizes.set_ylim(bottom=0)
        self._draw_times(drawing, times, labels)
        return drawing

    def overlay(self) -> Drawing:
        across = min(len(self._groups), 2 if self._is_wide else 1)
        notes = [
            f"{group.label}: mean\xa0±\xa0SD" + ", failures in black" * bool(group.outcomes.failures)
            for group in self._groups
        ]
        titles = [_wrapped(words, self._width_in / across - _LEFT_IN - _RIGHT_IN) for words in notes]
        rows = math.ceil(len(titles) / across)
        drawing = self._sheet([_PANEL_IN] * rows, across, title_lines=max(map(_lines, titles)))
        time_s = np.linspace(0, self._study.plot_span_s, 200)
        top_deg = max(member.theta_deg.max() for group in self._groups for member in group.recoveries)
        for axes in drawing.panels[len(titles) :]:
            axes.remove()
        for axes, group, title in zip(drawing.panels, self._groups, titles, strict=False):
            for members, colour, alpha in (
                (group.recoveries, group.colour, 0.3),
                (group.having(Outcome.FAILED), "0.2", 0.7),
            ):
                curves = [
                    np.column_stack([m.time_s, m.theta_deg])[(m.time_s >= 0) & (m.time_s <= time_s[-1])]
                    for m in members
                ]
                axes.add_collection(LineCollection(curves, colors=colour, linewidths=0.4, alpha=alpha))
                for member, curve in zip(members, curves, strict=True):
                    drawing.note(member.trial.outcome, group, f"trial {member.trial.number}", *curve.T)
            mean, sd = group.mean_curve(time_s)
            axes.fill_between(time_s, mean - sd, mean + sd, color=group.colour, alpha=0.2, linewidth=0)
            axes.plot(time_s, mean, color=group.colour, linewidth=1.6)
            drawing.note(Outcome.RECOVERED, group, "mean", time_s, mean)
            drawing.note(Outcome.RECOVERED, group, "SD", time_s, sd)
            self._angle_axes(axes, title)
            axes.set_ylim(0, 1.03 * top_deg)
        return drawing

    def starts(self) -> Drawing:
        drawing = self._sheet(*self._two_panels(), [group.label for group in self._groups])
        for column, (axes, label) in enumerate(
            zip(drawing.panels, ("Starting angle, the short way (°)", "Starting spin (rad/s)"), strict=True)
        ):
            for group in self._groups:
                axes.plot(group.starts[:, column], group.times_s, alpha=0.75, **self._style(group, joined=False))
                drawing.note(label, group, _TIME_LABEL, group.starts[:, column], group.times_s)
            axes.set(xlabel=label, ylabel=_TIME_LABEL)
            axes.set_ylim(bottom=0)
        return drawing

    def replay(self) -> Drawing:
        drawing = self._sheet([2 * _PANEL_IN], 1, [group.label for group in self._groups])
        [axes] = drawing.panels
        for group in self._groups:
            for member in group.recoveries:
                drawing.note(
                    "measured against predicted",
                    group,
                    f"trial {member.trial.number}",
                    member.predicted_for(group),
                    member.trial.stabilization_s or 0.0,
                )
            predicted_s = [member.predicted_for(group) for member in group.recoveries]
            axes.plot(predicted_s, group.times_s, alpha=0.75, **self._style(group, joined=False))
        axes.axline((0, 0), slope=1, color="0.3", linewidth=0.6, linestyle="--")
        most_s = max(axes.get_xlim()[1], axes.get_ylim()[1])
        axes.set(xlim=(0, most_s), ylim=(0, most_s), xlabel="Predicted by a simulated replay (s)", ylabel=_TIME_LABEL)
        return drawing


def _tally(group: Group) -> str:
    left_out = sum(bool(member.trial.started and not member.trial.counts) for member in group.members)
    return f"{len(group.times_s)} of {group.outcomes.throws}" + f"; {left_out} left out" * bool(left_out)


def draw_figures(study: Study, columns: int = 1, examples: Sequence[int] = ()) -> dict[str, Drawing]:
    """There are none without a recovery."""
    throws = example_throws([group for group in study.groups if group.recoveries], examples)
    if not throws:
        return {}
    with styled():
        artist = _Artist(study, columns)
        drawn = {"flight": artist.flight(throws), "overlay": artist.overlay(), "starts": artist.starts()}
        return drawn | (
            {"replay": artist.replay()} if any(group.outcomes.predicted_s for group in study.groups) else {}
        )
