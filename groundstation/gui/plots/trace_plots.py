"""A recording's Θ_e, any one other column, its body rates and its motors, on one time axis."""

import html
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QPainter
from PyQt5.QtWidgets import QComboBox, QLabel, QWidget

from groundstation.campaign.sample_file import MOTORS, RATES, RECORDED_PREFIX
from groundstation.control import crossing
from groundstation.control.quaternions import Floats
from groundstation.gui.theme import PHASE_SHADES, Theme
from groundstation.gui.widgets.builders import column, label, row
from groundstation.onboard.wire import Phase

Columns = Mapping[str, Floats]
# Each plot's title, its range, its ticks, its curves and its share of the height.
_PLOTS = (
    ("Θₑ (°)", (0, 360), (0, 90, 180, 270, 360), ("theta_e_deg",), 16),
    ("", (0, 1), (), ("chosen",), 6),
    ("rad/s", (-35, 35), (), RATES, 6),
    ("Motors", (0, 1.1), (0, 1), MOTORS, 6),
)
_SIZE = "‖pₑ‖"
_NOT_OFFERED = ("t_s", "theta_e_deg", *RATES, *MOTORS)  # each has its place already
_HINT = "Point to read values. Scroll to zoom, drag to pan."


class Look(NamedTuple):
    """How to draw one condition's trial."""

    colour: str = ""
    size: Callable[[Floats], Floats] | None = None  # its ‖p‖
    angle: str = "Θₑ"
    counts: bool = True  # its crossing, as a result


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
            painter.fillRect(area, QColor(*PHASE_SHADES[phase]))
            name = phase.name.lower()
            if self._ink and painter.fontMetrics().horizontalAdvance(name) < area.width():
                painter.setPen(QColor(self._ink))
                painter.drawText(area, Qt.AlignmentFlag.AlignHCenter, name)


def _phase_spans(time_s: Floats, phase: Floats) -> list[tuple[float, float, Phase]]:
    starts = np.flatnonzero(np.diff(phase, prepend=-1))
    ends = np.append(starts[1:], len(phase) - 1)
    return [
        (time_s[a], time_s[b], Phase(int(phase[a])))
        for a, b in zip(starts, ends, strict=True)
        if phase[a] in PHASE_SHADES
    ]


class TracePlots(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.canvas = pg.GraphicsLayoutWidget()
        self.canvas.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.readout = label(_HINT, "faint", wraps=True)
        self.readout.setFixedHeight(2 * self.fontMetrics().lineSpacing())
        self._key = QLabel()
        self._key.setWordWrap(True)
        self.chooser = QComboBox()
        self.chooser.setToolTip("The column in the second plot")
        self.chooser.setFixedWidth(112)
        self.chooser.textActivated.connect(self.choose)
        layout = column(row((self._key, 1), self.chooser), (self.canvas, 1), self.readout)
        layout.setSpacing(0)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        self._columns: Columns = {}
        self._look = Look()
        self._wanted = ""  # the column that the user chose last
        self._cursor_s: float | None = None
        self.plots = [self._add_plot(place) for place in range(len(_PLOTS))]
        self.plots[-1].setLabel("bottom", "Time (s)")
        self.canvas.ci.setContentsMargins(0, 2, 6, 0)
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
        plot.getAxis("left").setWidth(58)
        if ticks:
            plot.getAxis("left").setTicks([[(tick, f"{tick:g}") for tick in ticks]])
        for side in ("left", "bottom"):
            plot.getAxis(side).enableAutoSIPrefix(False)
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
                self.curves[name] = pg.PlotCurveItem(pen=self._pen(colour, 2))
            for item in (self._bands[-1], self._cursors[-1], *(self.curves[name] for name in names)):
                plot.addItem(item, ignoreBounds=True)
        guide_line(self.plots[0], crossing.THRESHOLD_DEG, "15°", theme)
        guide_line(self.plots[3], 1.0, "", theme)
        self._marks = pg.ScatterPlotItem(size=12, pen=theme.paper, brush=theme.ink)
        self.crossing_text = pg.TextItem(color=theme.ink, anchor=(0, 1.2))
        for item in (self._marks, self.crossing_text):
            self.plots[0].addItem(item, ignoreBounds=True)
        self._set_look(self._look)
        self._draw()

    def _pen(self, colour: str, width: int) -> Any:
        """pyqtgraph counts the screen's own pixels, which would halve the line on a dense one."""
        return pg.mkPen(colour, width=width * round(self.devicePixelRatioF()))

    def _set_look(self, look: Look) -> None:
        self._look, theme = look, self._theme
        self.curves["theta_e_deg"].setPen(self._pen(theme.legible(look.colour or theme.ink), 3))
        self.plots[0].setLabel("left", f"{look.angle} (°)")
        traces = (theme.coloured("roll", "pitch", "yaw"), theme.coloured("M1", "M2", "M3", "M4"))
        self._key.setText(" &nbsp; ".join(("●&nbsp;crossing", "▼&nbsp;switch", *traces)))

    def set_span(self, start_s: float, end_s: float) -> None:
        self.plots[0].setXRange(start_s, end_s, padding=0)

    def show_columns(self, columns: Columns, look: Look, span_s: tuple[float, float]) -> None:
        size = {_SIZE: look.size(np.radians(columns["theta_e_deg"]))} if look.size else {}
        self._columns = {**columns, **size}
        offered = [
            name for name in self._columns if name not in _NOT_OFFERED and np.isfinite(self._columns[name]).any()
        ]
        usual = [*(name for name in offered if name.startswith(RECORDED_PREFIX)), _SIZE, "height_m"]
        self.chooser.clear()
        self.chooser.addItems(dict.fromkeys(name for name in (*usual, *offered) if name in offered))
        self.chooser.setCurrentText(self._wanted)
        fastest_rad_s = np.nanmax(np.abs([columns[name] for name in RATES]), initial=1)
        self.plots[2].setYRange(-fastest_rad_s, fastest_rad_s, padding=0.1)
        self.plots[0].setYRange(0, 360 if (columns["theta_e_deg"] > 180).any() else 180, padding=0.07)
        self._set_look(look)
        self._show_chosen()
        self.set_span(*span_s)

    def choose(self, name: str) -> None:
        self._wanted = name
        self.chooser.setCurrentText(name)
        self._show_chosen()

    def _show_chosen(self) -> None:
        name = self.chooser.currentText()
        values = self._columns[name] if name else self._columns["t_s"] * np.nan
        self._columns = {**self._columns, "chosen": values}
        lowest, highest = (np.nanmin(values), np.nanmax(values)) if name else (0, 1)
        span = max(highest - lowest, abs(highest) / 10, 0.02)  # or the ticks' digits would run into the title
        self.plots[1].setYRange((lowest + highest - span) / 2, (lowest + highest + span) / 2, padding=0.15)
        self.plots[1].setLabel("left", html.escape(name.removeprefix(RECORDED_PREFIX)[:11]))
        self._draw()

    def _draw(self, *_: object) -> None:
        time_s = self._columns.get("t_s", np.empty(0))
        if self._columns:
            first, last = np.searchsorted(time_s, self.plots[0].viewRange()[0])
            shown = slice(max(first - 1, 0), last + 1)
            steps = np.diff(time_s[shown], append=np.inf)
            joined = steps < 1.6 * np.median(steps) if len(steps) else steps > 0  # lost samples show as gaps
            for name, curve in self.curves.items():
                values = self._columns[name][shown]
                is_known = np.isfinite(values)
                curve.setData(time_s[shown], np.nan_to_num(values), connect=joined & is_known & np.roll(is_known, -1))
            spans = _phase_spans(time_s, self._columns["phase"]) if len(time_s) else []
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
            if crossed_s is not None and crossed_s > start_s > self._columns["t_s"][0]:
                marks.append((crossed_s, crossing.THRESHOLD_DEG, "o"))
                self.crossing_text.setText(f"{crossed_s - start_s:.3f} s" if self._look.counts else "not a recovery")
                is_at_the_right = crossed_s > np.average(self.plots[0].viewRange()[0], weights=(1, 3))
                self.crossing_text.setAnchor((int(is_at_the_right), 1.2))
                self.crossing_text.setPos(crossed_s, crossing.THRESHOLD_DEG)
                self.crossing_text.setVisible(True)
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
        parts = [
            f"t {now['t_s']:.2f} s",
            f"{self._look.angle} {now['theta_e_deg']:.1f}°",
            f"{self.chooser.currentText()} {now['chosen']:.3g}",
            "rates " + " ".join(f"{now[name]:.1f}" for name in RATES),
            "motors " + " ".join(f"{now[name]:.2f}" for name in MOTORS),
        ]
        self.readout.setText("    ".join(part for part in parts if " nan" not in part))
