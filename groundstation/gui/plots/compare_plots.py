"""A campaign at a glance: the attitude error of its trials overlaid at t = 0, beside their stabilization times."""

import html
from collections.abc import Collection, Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import Qt
from PyQt5.QtGui import QColor

from groundstation.campaign.scoring import Outcome
from groundstation.control.quaternions import Floats
from groundstation.gui.plots.axes import add_threshold_line, disable_si_prefixes, style_axes
from groundstation.gui.theme import Theme

if TYPE_CHECKING:
    from groundstation.analysis.curves import Curve
    from groundstation.analysis.study import Group, MeasuredTrial, Study

_OVERLAY_START_S = -0.05
_EMPTY_SPAN_S = 1.5  # while there is no study
_MEAN_CURVE_POINTS = 200
_PADDING = 0.02
_BOLD_LINE_PX = 3
_HIGHLIGHT_STYLES = (Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine, Qt.PenStyle.DotLine)

# Opacities, out of 255.
_CURVE_ALPHA = 70
_BAND_ALPHA = 50
_DOT_ALPHA = 170

# In the plot of times, group n is at x = n. Its trials are scattered to the left, and its mean is to the right.
_DOTS_OFFSET = -0.12
_DOTS_JITTER = 0.14
_MEAN_OFFSET = 0.2
_SIDE_MARGIN = 0.6
_DOT_SIZE_PX = 7
_MEAN_SIZE_PX = 11
_RING_SIZE_PX = 16
_SWITCH_SIZE_PX = 7

_NAME_AXIS_HEIGHT_PX = 42  # level with the overlay's axis, and with room for an underscore
_NAME_AXIS_CHARACTERS = 30
_MIN_NAME_LENGTH = 2


def _translucent(colour: str, alpha: int) -> QColor:
    translucent = QColor(colour)
    translucent.setAlpha(alpha)
    return translucent


def _groups_to_show(study: "Study") -> list["Group"]:
    """Return the groups that have a trial that counts. In a blind campaign, any other would be the next to fly."""
    groups = []
    for group in study.groups:
        if any(member.trial.counts for member in group.members):
            groups.append(group)
    return groups


def _dot_positions(group_index: int, count: int) -> Floats:
    """Return the x of each of a group's dots. They are the same on every call, so that a ring finds its dot."""
    jitter = np.random.default_rng(0).uniform(-_DOTS_JITTER, _DOTS_JITTER, count)
    return group_index + _DOTS_OFFSET + jitter


def _switch_marks(curves: Sequence["Curve"], colour: QColor) -> pg.ScatterPlotItem:
    """Return a circle where each curve lands after a switch of the rotation direction."""
    time_s = np.concatenate([curve.time_s[curve.switch_rows] for curve in curves])
    theta_deg = np.concatenate([curve.theta_deg[curve.switch_rows] for curve in curves])
    opaque = QColor(colour.rgb())
    return pg.ScatterPlotItem(time_s, theta_deg, size=_SWITCH_SIZE_PX, pen=pg.mkPen(opaque), brush=None)


def _shortened(name: str, group_count: int) -> str:
    """Return a name that fits under its group, as the axis drops one that is too wide. The legend has it whole."""
    max_length = max(_NAME_AXIS_CHARACTERS // group_count, _MIN_NAME_LENGTH)
    if len(name) <= max_length:
        return name
    return f"{name[: max_length - 1]}…"


class ComparePlots(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    """Two plots side by side: `overlay` has the curves, and `times` has the stabilization times."""

    def __init__(self) -> None:
        super().__init__()
        self._highlighted_curves: list[pg.PlotDataItem] = []
        self._highlighted_dots: list[pg.ScatterPlotItem] = []

        self.overlay = self.addPlot(enableMenu=False)
        self.overlay.setLabel("bottom", "Time from t = 0 (s)")
        self._legend = self.overlay.addLegend(offset=(-10, 10))

        self.times = self.addPlot(enableMenu=False)
        self.times.setLabel("left", "Stabilization time (s)")
        self.times.getAxis("bottom").setHeight(_NAME_AXIS_HEIGHT_PX)
        self.times.setMouseEnabled(x=False, y=True)

        self.ci.layout.setColumnStretchFactor(0, 2)
        for plot in (self.overlay, self.times):
            plot.hideButtons()
            disable_si_prefixes(plot)

    @property
    def highlights(self) -> list[pg.GraphicsObject]:
        """Return the curves and the rings that mark the highlighted trials."""
        return [*self._highlighted_curves, *self._highlighted_dots]

    def show_study(self, study: "Study | None", theme: Theme) -> None:
        """Draw the study afresh, with no trial highlighted. None leaves the axes empty."""
        self._clear(theme)
        if study is None:
            self._set_axes([], _EMPTY_SPAN_S, "Θₑ (°)")
            return

        groups = _groups_to_show(study)
        span_s = study.plot_span_s
        for group_index, group in enumerate(groups):
            self._draw_curves(group.having(Outcome.FAILED), QColor(theme.faint))
            if group.recoveries:
                colour = theme.legible(group.colour)
                self._draw_curves(group.recoveries, _translucent(colour, _CURVE_ALPHA))
                self._draw_mean_curve(group, span_s, colour)
                self._draw_times(group_index, group, colour)
        self._set_axes(groups, span_s, "Tilt (°)" if study.measures_tilt else "Θₑ (°)")

    def _clear(self, theme: Theme) -> None:
        self._highlighted_curves = []
        self._highlighted_dots = []
        self.setBackground(theme.paper)
        self._legend.setLabelTextColor(theme.ink)
        for plot in (self.overlay, self.times):
            plot.clear()
            style_axes(plot, theme)
        self.overlay.setTitle("Mean ± SD; failures in grey; ○ direction switch", color=theme.ink)
        self.times.setTitle("Mean and 95 % CI", color=theme.ink)
        add_threshold_line(self.overlay, theme)

    def _set_axes(self, groups: Sequence["Group"], span_s: float, angle_title: str) -> None:
        self.overlay.setLabel("left", angle_title)
        self.overlay.setRange(xRange=(_OVERLAY_START_S, span_s), yRange=(0, 360), padding=_PADDING)

        names = [(index, _shortened(group.label, len(groups))) for index, group in enumerate(groups)]
        self.times.getAxis("bottom").setTicks([names])
        last_index = max(len(groups) - 1, 0)
        self.times.setRange(xRange=(-_SIDE_MARGIN, last_index + _SIDE_MARGIN), yRange=(0, span_s), padding=_PADDING)

    def _draw_curves(self, members: Sequence["MeasuredTrial"], colour: QColor) -> None:
        """Draw the trials' curves as one item with a NaN after each, which stays quick with hundreds of trials."""
        if not members:
            return
        time_s = np.concatenate([np.append(member.curve.time_s, np.nan) for member in members])
        theta_deg = np.concatenate([np.append(member.curve.theta_deg, np.nan) for member in members])
        self.overlay.addItem(pg.PlotCurveItem(time_s, theta_deg, pen=colour, connect="finite"))
        self.overlay.addItem(_switch_marks([member.curve for member in members], colour))

    def _draw_mean_curve(self, group: "Group", span_s: float, colour: str) -> None:
        """Draw the mean of the group's recoveries, in a band of one standard deviation to each side."""
        time_s = np.linspace(0, span_s, _MEAN_CURVE_POINTS)
        mean_deg, sd_deg = group.mean_curve(time_s)
        is_measured = np.isfinite(mean_deg)
        time_s = time_s[is_measured]
        mean_deg = mean_deg[is_measured]
        sd_deg = sd_deg[is_measured]
        lower_edge = pg.PlotCurveItem(time_s, mean_deg - sd_deg)
        upper_edge = pg.PlotCurveItem(time_s, mean_deg + sd_deg)
        self.overlay.addItem(pg.FillBetweenItem(lower_edge, upper_edge, brush=_translucent(colour, _BAND_ALPHA)))
        pen = pg.mkPen(colour, width=_BOLD_LINE_PX)
        self.overlay.plot(time_s, mean_deg, pen=pen, name=html.escape(group.label), antialias=True)

    def _draw_times(self, group_index: int, group: "Group", colour: str) -> None:
        """Draw a dot for each stabilization time, beside their mean and its confidence interval."""
        from groundstation.analysis.stats.statistics import spread  # slow to import, but loaded with the study

        times_s = group.times_s
        dots_x = _dot_positions(group_index, len(times_s))
        dot_colour = _translucent(colour, _DOT_ALPHA)
        self.times.addItem(pg.ScatterPlotItem(dots_x, times_s, size=_DOT_SIZE_PX, pen=None, brush=dot_colour))

        summary = spread(times_s)
        mean_x = group_index + _MEAN_OFFSET
        mean = pg.ScatterPlotItem([mean_x], [summary.mean_s], size=_MEAN_SIZE_PX, symbol="s", pen=None, brush=colour)
        self.times.addItem(mean)
        if np.isfinite(summary.ci95_low_s):
            pen = pg.mkPen(colour, width=_BOLD_LINE_PX)
            self.times.plot([mean_x, mean_x], [summary.ci95_low_s, summary.ci95_high_s], pen=pen)

    def highlight(self, study: "Study | None", numbers: Collection[int], theme: Theme) -> None:
        """Highlight only the trials with these numbers. They are drawn in ink, as a law's colour may be hidden."""
        for curve in self._highlighted_curves:
            self.overlay.removeItem(curve)
        for rings in self._highlighted_dots:
            self.times.removeItem(rings)
        self._highlighted_curves = []
        self._highlighted_dots = []
        if study is not None:
            self._highlight_curves(study, numbers, theme)
            self._highlight_dots(study, numbers, theme)

    def _highlight_curves(self, study: "Study", numbers: Collection[int], theme: Theme) -> None:
        line_styles = cycle(_HIGHLIGHT_STYLES)
        for group in study.groups:
            for member in group.members:
                if member.trial.number not in numbers:
                    continue
                pen = pg.mkPen(theme.ink, width=_BOLD_LINE_PX, style=next(line_styles))
                curve = self.overlay.plot(
                    member.curve.time_s, member.curve.theta_deg, pen=pen, name=f"trial {member.trial.number}"
                )
                self._highlighted_curves.append(curve)

    def _highlight_dots(self, study: "Study", numbers: Collection[int], theme: Theme) -> None:
        pen = pg.mkPen(theme.ink, width=_BOLD_LINE_PX)
        for group_index, group in enumerate(_groups_to_show(study)):
            is_highlighted = [member.trial.number in numbers for member in group.recoveries]
            if not any(is_highlighted):
                continue
            dots_x = _dot_positions(group_index, len(group.recoveries))
            rings = pg.ScatterPlotItem(
                dots_x[is_highlighted], group.times_s[is_highlighted], size=_RING_SIZE_PX, pen=pen, brush=None
            )
            self.times.addItem(rings)
            self._highlighted_dots.append(rings)
