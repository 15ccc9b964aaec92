"""A campaign at a glance: trials overlaid at t = 0, and their times."""

import html
from collections.abc import Collection
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import Qt
from PyQt5.QtGui import QColor

from groundstation.campaign.scoring import Outcome
from groundstation.control.crossing import THRESHOLD_DEG
from groundstation.control.quaternions import Floats
from groundstation.gui.plots.trace_plots import guide_line, style_axes
from groundstation.gui.theme import Theme

if TYPE_CHECKING:
    from groundstation.analysis.study import Group, Measured, Study


_LETTERS_ACROSS = 30
_DASHES = (Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine, Qt.PenStyle.DotLine)


def _faded(colour: str, alpha: int) -> QColor:
    faded = QColor(colour)
    faded.setAlpha(alpha)
    return faded


def _counted(study: "Study | None") -> list["Group"]:
    """A law with nothing to show is not named: in a blind campaign it would be the next to fly."""
    return [group for group in (study.groups if study else ()) if any(each.trial.counts for each in group.members)]


def _across(place: int, count: int) -> Floats:
    return place - 0.12 + np.random.default_rng(0).uniform(-0.14, 0.14, count)


def _short(name: str, count: int) -> str:
    """The plot drops a name that is too wide. The legend has it whole."""
    most = max(_LETTERS_ACROSS // count, 2)
    return name if len(name) <= most else f"{name[: most - 1]}…"


class ComparePlots(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()
        self.overlay, self.times = self.addPlot(enableMenu=False), self.addPlot(enableMenu=False)
        self.ci.layout.setColumnStretchFactor(0, 2)
        self.highlights: list[pg.GraphicsObject] = []
        self._legend = self.overlay.addLegend(offset=(-10, 10))
        self.overlay.setLabel("bottom", "Time from t = 0 (s)")
        self.times.setLabel("left", "Stabilization time (s)")
        self.times.getAxis("bottom").setHeight(42)  # level with its neighbour's, and room for an underscore
        self.times.setMouseEnabled(x=False, y=True)
        for plot in (self.overlay, self.times):
            plot.hideButtons()
            for side in ("left", "bottom"):
                plot.getAxis(side).enableAutoSIPrefix(False)

    def _draw_curves(self, members: list["Measured"], colour: QColor) -> None:
        if members:  # as one item, which stays quick with hundreds of trials
            time_s = np.concatenate([np.append(member.time_s, np.nan) for member in members])
            theta_deg = np.concatenate([np.append(member.theta_deg, np.nan) for member in members])
            self.overlay.addItem(pg.PlotCurveItem(time_s, theta_deg, pen=colour, connect="finite"))

    def _draw_group(self, place: int, group: "Group", span_s: float, colour: str) -> None:
        from groundstation.analysis.stats.statistics import spread  # slow, but loaded with the study by now

        self._draw_curves(group.recoveries, _faded(colour, 70))
        time_s = np.linspace(0, span_s, 200)
        mean, sd = group.mean_curve(time_s)
        edges = (pg.PlotCurveItem(time_s, mean + side * sd) for side in (-1, 1))
        self.overlay.addItem(pg.FillBetweenItem(*edges, brush=_faded(colour, 50)))
        self.overlay.plot(time_s, mean, pen=pg.mkPen(colour, width=3), name=html.escape(group.label), antialias=True)

        times, summary = group.times_s, spread(group.times_s)
        across = _across(place, len(times))
        self.times.addItem(pg.ScatterPlotItem(across, times, size=7, pen=None, brush=_faded(colour, 170)))
        self.times.addItem(
            pg.ScatterPlotItem([place + 0.2], [summary.mean_s], size=11, symbol="s", pen=None, brush=colour)
        )
        if np.isfinite(summary.ci95_low_s):
            self.times.plot(
                [place + 0.2] * 2,
                [summary.ci95_low_s, summary.ci95_high_s],
                pen=pg.mkPen(colour, width=3),
            )

    def show_study(self, study: "Study | None", theme: Theme) -> None:
        self.setBackground(theme.paper)
        self.highlights = []
        self._legend.setLabelTextColor(theme.ink)
        for plot, title in (
            (self.overlay, "Mean ± SD; failures in grey"),
            (self.times, "Mean, 95 % interval"),
        ):
            plot.clear()
            style_axes(plot, theme)
            plot.setTitle(title, color=theme.ink)
        guide_line(self.overlay, THRESHOLD_DEG, "15°", theme)
        groups = _counted(study)
        span_s = study.plot_span_s if study else 1.5
        for place, group in enumerate(groups):
            self._draw_curves(group.having(Outcome.FAILED), QColor(theme.faint))
            if group.recoveries:
                self._draw_group(place, group, span_s, theme.legible(group.colour))
        self.overlay.setLabel("left", "Tilt (°)" if study and study.angle_name == "tilt" else "Θₑ (°)")
        self.overlay.setRange(xRange=(-0.05, span_s), yRange=(0, 360), padding=0.02)
        self.times.getAxis("bottom").setTicks(
            [[(place, _short(group.label, len(groups))) for place, group in enumerate(groups)]]
        )
        self.times.setRange(xRange=(-0.6, max(len(groups), 1) - 0.4), yRange=(0, span_s), padding=0.02)

    def highlight(self, study: "Study | None", numbers: Collection[int], theme: Theme) -> None:
        """In ink, and not the law's colour, which may be hidden."""
        for item in self.highlights:
            (self.overlay if isinstance(item, pg.PlotDataItem) else self.times).removeItem(item)
        self.highlights, dashes = [], cycle(_DASHES)
        for group in study.groups if study else ():
            for member in (each for each in group.members if each.trial.number in numbers):
                pen, name = pg.mkPen(theme.ink, width=3, style=next(dashes)), f"trial {member.trial.number}"
                self.highlights.append(self.overlay.plot(member.time_s, member.theta_deg, pen=pen, name=name))
        for place, group in enumerate(_counted(study)):
            is_chosen = [each.trial.number in numbers for each in group.recoveries]
            if any(is_chosen):
                across, pen = _across(place, len(is_chosen))[is_chosen], pg.mkPen(theme.ink, width=3)
                self.highlights.append(
                    pg.ScatterPlotItem(across, group.times_s[is_chosen], size=16, pen=pen, brush=None)
                )
                self.times.addItem(self.highlights[-1])
