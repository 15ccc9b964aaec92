"""Θ_e, ‖p_e‖, body rates and motors on one time axis: for live data and for replay."""

from collections.abc import Callable, Mapping
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QPainter
from PyQt5.QtWidgets import QLabel, QWidget

from groundstation.campaign.sample_file import MOTORS, RATES, RECORDED_PREFIX
from groundstation.control import crossing
from groundstation.control.quaternions import Floats
from groundstation.gui.theme import Theme
from groundstation.gui.widgets import column, label
from groundstation.onboard.wire import Phase

Columns = Mapping[str, Floats]
# Each plot's title, its range, its ticks, its curves and its share of the height.
_PLOTS = (
    ("Θₑ (°)", (0, 360), (0, 90, 180, 270, 360), ("theta_e_deg",), 11),
    ("‖pₑ‖", (0, np.pi), (0, 2), ("p",), 3),
    ("ω (rad/s)", (-35, 35), (-20, 0, 20), RATES, 4),
    ("Motors", (0, 1.1), (0, 1), MOTORS, 6),
)
_RECORDED_HEIGHT = 8
_SHADES = {
    Phase.ARMED: (0, 160, 70, 35),
    Phase.THROWN: (255, 200, 0, 80),
    Phase.RECOVERING: (230, 80, 60, 50),
    Phase.HOVERING: (40, 120, 230, 40),
    Phase.DESCENDING: (128, 128, 128, 35),
}
_HINT = "Point at the plots to read values. Scroll to zoom, drag to pan."


class Look(NamedTuple):
    """How to draw one condition's trial."""

    colour: str = ""
    size: Callable[[Floats], Floats] | None = None  # its ‖p‖


def style_axes(plot: Any, theme: Theme) -> None:
    for side in ("left", "bottom"):
        plot.getAxis(side).setPen(theme.line)
        plot.getAxis(side).setTextPen(theme.ink)


def guide_line(plot: Any, level: float, text: str, theme: Theme) -> None:
    options = {"position": 0.03, "color": theme.ink, "anchors": [(0, 0.9), (0, 0.9)]}
    pen = pg.mkPen(theme.faint, style=Qt.PenStyle.DashLine)
    plot.addItem(pg.InfiniteLine(level, 0, pen, label=text, labelOpts=options), ignoreBounds=True)


class _PhaseBands(pg.GraphicsObject):  # type: ignore[misc]
    def __init__(self, ink: str | None) -> None:
        super().__init__()
        self.setZValue(-10)
        self._ink = ink
        self._spans: list[tuple[float, float, Phase]] = []

    def show_spans(self, spans: list[tuple[float, float, Phase]]) -> None:
        if spans != self._spans:
            self._spans = spans
            self.update()  # or only the strips that the curves cover are painted again

    def boundingRect(self) -> QRectF:
        return QRectF(-1e6, -1e3, 2e6, 2e3)

    def paint(self, painter: QPainter, *_: object) -> None:
        view, transform = self.viewRect(), painter.transform()
        painter.resetTransform()
        for start_s, end_s, phase in self._spans:
            area = transform.mapRect(QRectF(start_s, view.top(), end_s - start_s, view.height()).intersected(view))
            painter.fillRect(area, QColor(*_SHADES[phase]))
            name = phase.name.lower()
            if self._ink and painter.fontMetrics().horizontalAdvance(name) < area.width():
                painter.setPen(QColor(self._ink))
                painter.drawText(area, Qt.AlignmentFlag.AlignHCenter, name)


def _phase_spans(time_s: Floats, phase: Floats) -> list[tuple[float, float, Phase]]:
    starts = np.flatnonzero(np.diff(phase, prepend=-1))
    ends = np.append(starts[1:], len(phase) - 1)
    return [
        (time_s[a], time_s[b], Phase(int(phase[a]))) for a, b in zip(starts, ends, strict=True) if phase[a] in _SHADES
    ]


class TracePlots(QWidget):
    def __init__(self, time_title: str, theme: Theme) -> None:
        super().__init__()
        self.canvas = pg.GraphicsLayoutWidget()
        self.canvas.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.readout = label(_HINT, "faint")
        self._key = QLabel()
        for line in (self._key, self.readout):
            line.setMinimumWidth(60)
            line.setIndent(60)
        layout = column(self._key, (self.canvas, 1), self.readout)
        layout.setSpacing(0)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        self._columns: Columns = {}
        self._look = Look()
        self._recorded: list[str] = []  # the columns of a law's own values, which take the place of ‖p‖
        self._cursor_s: float | None = None
        self.plots = [self._add_plot(place) for place in range(len(_PLOTS))]
        self.plots[-1].setLabel("bottom", time_title)
        self.plots[0].sigXRangeChanged.connect(self._draw)
        self.canvas.scene().sigMouseMoved.connect(self._follow_mouse)
        self.set_theme(theme)

    def _add_plot(self, place: int) -> Any:
        title, limits, ticks, _, height = _PLOTS[place]
        plot = self.canvas.addPlot(row=place, col=0, enableMenu=False)
        self.canvas.ci.layout.setRowStretchFactor(place, height)
        self.canvas.ci.layout.setRowPreferredHeight(place, 20 * height)
        plot.hideButtons()
        plot.disableAutoRange()
        plot.setMouseEnabled(x=True, y=False)
        plot.setYRange(*limits, padding=0.05)
        plot.setLabel("left", title)
        plot.getAxis("left").setWidth(52)
        plot.getAxis("left").setTicks(
            [[(tick, "limit" if (title, tick) == ("Motors", 1) else f"{tick:g}") for tick in ticks]]
        )
        plot.getAxis("bottom").enableAutoSIPrefix(False)
        plot.showAxis("bottom", place == len(_PLOTS) - 1)
        if place:
            plot.setXLink(self.canvas.getItem(0, 0))
        return plot

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        self.canvas.setBackground(theme.paper)
        self.curves: dict[str, Any] = {}
        self._bands, self._cursors = [], []
        for plot, (*_, names, _) in zip(self.plots, _PLOTS, strict=True):
            plot.clear()
            style_axes(plot, theme)
            self._bands.append(_PhaseBands(theme.ink if plot is self.plots[0] else None))
            self._cursors.append(pg.InfiniteLine(pen=theme.ink))
            for name, colour in zip(names, theme.traces, strict=False):
                self.curves[name] = pg.PlotCurveItem(pen=self._pen(colour, 1), skipFiniteCheck=True)
            for item in (self._bands[-1], self._cursors[-1], *(self.curves[name] for name in names)):
                plot.addItem(item, ignoreBounds=True)
        guide_line(self.plots[0], crossing.THRESHOLD_DEG, "15°", theme)
        guide_line(self.plots[3], 1.0, "", theme)
        self._marks = pg.ScatterPlotItem(size=12, pen=theme.paper, brush=theme.ink)
        self.crossing_text = pg.TextItem(color=theme.ink, anchor=(0, 1.2))
        for item in (self._marks, self.crossing_text):
            self.plots[0].addItem(item, ignoreBounds=True)
        self._marked: object = None
        self.recorded_curves = [pg.PlotCurveItem(pen=self._pen(colour, 2), connect="finite") for colour in theme.traces]
        for curve in self.recorded_curves:
            self.plots[1].addItem(curve, ignoreBounds=True)
        self._set_look(self._look)
        self._draw()

    def _pen(self, colour: str, width: int) -> Any:
        """pyqtgraph counts the screen's own pixels, which would halve the line on a dense one."""
        return pg.mkPen(colour, width=width * round(self.devicePixelRatioF()))

    def _show_key(self) -> None:
        def coloured(*names: str) -> str:
            pairs = zip(names, self._theme.traces, strict=False)
            return " ".join(f'<b style="color:{colour}">{name}</b>' for name, colour in pairs)

        parts = [
            "● crossing",
            "▼ direction switch",
            coloured("roll", "pitch", "yaw"),
            coloured("M1", "M2", "M3", "M4"),
        ]
        if self._look.colour and not (self._look.size or self._recorded):
            parts.append("‖pₑ‖: paper's family only")
        self._key.setText((" &nbsp;" * 3).join(parts))

    def _set_look(self, look: Look) -> None:
        self._look = look
        for name in ("theta_e_deg", "p"):
            self.curves[name].setPen(self._pen(look.colour or self._theme.ink, 2))
        self._show_key()

    def set_span(self, start_s: float, end_s: float) -> None:
        self.plots[0].setXRange(start_s, end_s, padding=0)

    def _scale_second_plot(self, columns: Columns) -> None:
        plot, (title, limits, ticks, *_) = self.plots[1], _PLOTS[1]
        values = np.concatenate([[0.0], *(columns[name] for name in self._recorded)])
        values = values[np.isfinite(values)]
        plot.setLabel("left", "Recorded" if self._recorded else title)
        plot.getAxis("left").enableAutoSIPrefix(False)
        plot.getAxis("left").setTicks(None if self._recorded else [[(tick, f"{tick:g}") for tick in ticks]])
        plot.setYRange(*((values.min(), values.max()) if values.any() else limits), padding=0.05)
        height = _RECORDED_HEIGHT if self._recorded else _PLOTS[1][-1]
        self.canvas.ci.layout.setRowStretchFactor(1, height)
        self.canvas.ci.layout.setRowPreferredHeight(1, 20 * height)

    def show_columns(self, columns: Columns, look: Look) -> None:
        recorded = [name for name in columns if name.startswith(RECORDED_PREFIX)][: len(self.recorded_curves)]
        if recorded or (look, recorded) != (self._look, self._recorded):
            self._recorded = recorded
            self._scale_second_plot(columns)
            self._set_look(look)
        theta_rad = np.radians(columns["theta_e_deg"])
        self._columns = {**columns, "p": look.size(theta_rad) if look.size and not recorded else theta_rad * np.nan}
        self._draw()

    def _draw(self, *_: object) -> None:
        time_s = self._columns.get("t_s", np.empty(0))
        if len(time_s) > 1:
            first, last = np.searchsorted(time_s, self.plots[0].viewRange()[0])
            shown = slice(max(first - 1, 0), last + 1)
            steps = np.diff(time_s[shown], append=np.inf)
            joined = steps < 1.6 * np.median(steps) if len(steps) else steps > 0  # lost samples show as gaps
            for name, curve in self.curves.items():
                values = self._columns[name][shown]
                curve.setVisible(bool(np.isfinite(values).all()))
                curve.setData(time_s[shown], np.nan_to_num(values), connect="all" if joined[:-1].all() else joined)
            for curve, name in zip_longest(self.recorded_curves, self._recorded):
                curve.setVisible(bool(name))
                if name:
                    curve.setData(time_s[shown], self._columns[name][shown], connect="finite")
            spans = _phase_spans(time_s, self._columns["phase"])
            for bands in self._bands:
                bands.show_spans(spans)
            self._mark_events(time_s, [span for span in spans if span[2] == Phase.RECOVERING])
        self.set_cursor(self._cursor_s)

    def _mark_events(self, time_s: Floats, recoveries: list[tuple[float, float, Phase]]) -> None:
        marks, theta_deg = [], self._columns["theta_e_deg"]
        self.crossing_text.setVisible(False)
        if recoveries:
            start_s, end_s, _ = recoveries[-1]
            rows = (time_s >= start_s) & (time_s <= end_s)
            time_s, theta_deg = time_s[rows], theta_deg[rows]
            marks = [(time_s[i], theta_deg[i], "t") for i in np.flatnonzero(np.diff(self._columns["sigma"][rows])) + 1]
            crossed_s = crossing.crossing_time_s(time_s, theta_deg, crossing.first_below(theta_deg))
            if crossed_s is not None and start_s > self._columns["t_s"][0]:
                marks.append((crossed_s, crossing.THRESHOLD_DEG, "o"))
                self.crossing_text.setText(f"{crossed_s - start_s:.3f} s")
                self.crossing_text.setPos(crossed_s, crossing.THRESHOLD_DEG)
                self.crossing_text.setVisible(True)
        if marks != self._marked:
            self._marked = marks
            self._marks.setData([{"pos": (x, y), "symbol": symbol} for x, y, symbol in marks])

    def _follow_mouse(self, position: QPointF) -> None:
        self.set_cursor(self.plots[0].getViewBox().mapSceneToView(position).x())

    def leaveEvent(self, _: object) -> None:
        self.set_cursor(None)

    def set_cursor(self, at_s: float | None) -> None:
        time_s = self._columns.get("t_s", np.empty(0))
        self._cursor_s = at_s if len(time_s) else None
        for cursor in self._cursors:
            cursor.setVisible(self._cursor_s is not None)
            cursor.setPos(self._cursor_s or 0)
        if self._cursor_s is None:
            self.readout.setText(_HINT)
            return
        nearest = int(np.abs(time_s - self._cursor_s).argmin())
        now = {name: values[nearest] for name, values in self._columns.items()}
        recorded = [f"{now[name]:.3g}" for name in self._recorded if np.isfinite(now[name])]
        parts = [
            f"t {now['t_s']:.2f} s",
            f"Θₑ {now['theta_e_deg']:.1f}°",
            f"‖pₑ‖ {now['p']:.2f}",
            " ".join(["recorded", *recorded]) if recorded else "",
            "rates " + " ".join(f"{now[name]:.1f}" for name in RATES),
            "motors " + " ".join(f"{now[name]:.2f}" for name in MOTORS),
        ]
        self.readout.setText("     ".join(part for part in parts if part and "nan" not in part))
