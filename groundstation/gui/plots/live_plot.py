"""A plot of Θ_e, the body rates and the motors as they arrive, with one pixel for each sample.

Each frame shifts the picture that it has, and draws only the new samples. That is far cheaper than a plotting library's
redraw, which matters because a press of Stop waits for the frame that is being painted.
"""

import math
from typing import NamedTuple

import numpy as np
from PyQt5.QtCore import QLineF, QRect, QSize, Qt
from PyQt5.QtGui import QColor, QPainter, QPaintEvent, QPen, QPixmap
from PyQt5.QtWidgets import QWidget

from groundstation.campaign.sample_file import MOTORS, RATES
from groundstation.control.crossing import THRESHOLD_DEG
from groundstation.control.quaternions import Floats
from groundstation.gui.plots.phase_bands import shaded_spans
from groundstation.gui.theme import PHASE_SHADES, Theme
from groundstation.gui.widgets.builders import label
from groundstation.onboard.wire import SAMPLE_PERIOD_S, Phase
from groundstation.station.live import LiveData


class _Panel(NamedTuple):
    """One of the three stacked parts of the plot."""

    title: str
    columns: tuple[str, ...]
    lowest: float
    highest: float
    ticks: tuple[float, ...]
    top: float  # as a fraction of the widget's height
    bottom: float  # likewise
    line_px: int


_PANELS = (
    _Panel(
        title="Θₑ (°)",
        columns=("theta_e_deg",),
        lowest=0,
        highest=360,
        ticks=(THRESHOLD_DEG, 90, 180, 270, 360),
        top=0.05,
        bottom=0.58,
        line_px=3,
    ),
    _Panel("ω (rad/s)", RATES, lowest=-28, highest=28, ticks=(-20, 0, 20), top=0.61, bottom=0.79, line_px=2),
    _Panel("Motors", MOTORS, lowest=0, highest=1, ticks=(0, 1), top=0.82, bottom=0.98, line_px=2),
)

_PX_PER_S = round(1 / SAMPLE_PERIOD_S)
_AXIS_WIDTH_PX = 50
_TICK_LABEL_HEIGHT_PX = 16
_TICK_LABEL_GAP_PX = 4
_TITLE_BOX = QRect(-50, 0, 100, 18)  # about the middle of a panel's left edge, before it is turned upright
_SPARE_WIDTH_PX = 200  # the picture is this much wider than the plot, and only has to be moved once that is used up
_OVERLAP_PX = 3  # a line is wider than the step that it takes

_MAX_PHASE_NAME_PX = 90
_PHASE_NAME_INDENT_PX = 3
# The line of text on which each phase is named. A recovery is brief, so its name would run into the next one.
_PHASE_NAME_LINES = {Phase.ARMED: 1, Phase.RECOVERING: 2, Phase.HOVERING: 1, Phase.DESCENDING: 1}

_MAX_STATED_AGE_S = 1000
_VEIL_STYLE = "background: rgba(90, 90, 90, 200); color: white; font-size: 28px; font-weight: bold"


class LivePlot(QWidget):
    """Scrolls the telemetry from right to left.

    `columns` holds the samples in view, and `drawn_samples` is how many had been received when they were taken.
    """

    def __init__(self, live: LiveData, theme: Theme) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(_AXIS_WIDTH_PX + 100, 200)
        self._live = live
        self._theme = theme

        self.columns: dict[str, Floats] = {}
        self.drawn_samples = 0
        self._first_sample = 0  # those that were received before it are not shown
        self._sample_numbers = np.empty(0, dtype=np.int64)  # by the drone's clock, for each sample in `columns`
        self._picture: QPixmap | None = None  # None when the next paint must draw everything
        self._scrolled_px = 0  # how much of the picture's spare width is used up

        self.veil = label(wraps=True)
        self.veil.setParent(self)
        self.veil.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.veil.setStyleSheet(_VEIL_STYLE)

    def set_theme(self, theme: Theme) -> None:
        """Draw everything again in the theme's colours."""
        self._theme = theme
        self._picture = None
        self.update()

    def start_afresh(self) -> None:
        """Empty the plot, so that it shows only the samples still to come."""
        self._first_sample = self._live.received
        self.columns = {}
        self._picture = None
        self.update()

    def show_silence(self, is_stale: bool) -> None:
        """Cover the plot while its data is stale, and say for how long there has been none."""
        self.veil.setVisible(is_stale)
        if not is_stale:
            return
        self.veil.setGeometry(self.rect())
        age_s = self._live.age_s
        if age_s < _MAX_STATED_AGE_S:
            self.veil.setText(f"NO DATA for {age_s:.0f} s")
        else:
            self.veil.setText("NO DATA")

    def advance(self) -> None:
        """Take the samples that have arrived since the last call, and draw them."""
        received = self._live.received
        if received in (self.drawn_samples, self._first_sample):
            return
        previous_latest = int(self._sample_numbers[-1]) if self.columns else None

        self.drawn_samples = received
        self.columns = self._live.columns(min(self.width() + _MAX_PHASE_NAME_PX, received - self._first_sample))
        self._sample_numbers = np.rint(self.columns["t_s"] / SAMPLE_PERIOD_S).astype(np.int64)

        if previous_latest is None:
            self._picture = None
        else:
            self._extend_picture(int(self._sample_numbers[-1]) - previous_latest)
        self.update()

    def paintEvent(self, _: QPaintEvent | None) -> None:
        if self._picture is None or self._picture.size() != self._picture_size:
            self._picture = self._draw_whole_picture()
        axis_end = _AXIS_WIDTH_PX * self._pixel_ratio
        traces_start = (_AXIS_WIDTH_PX + self._scrolled_px) * self._pixel_ratio
        with QPainter(self) as painter:
            # The last four arguments are the part of the picture, in which a size of 0 means all the rest.
            painter.drawPixmap(0, 0, self._picture, 0, 0, axis_end, 0)
            painter.drawPixmap(_AXIS_WIDTH_PX, 0, self._picture, traces_start, 0, 0, 0)

    @property
    def _pixel_ratio(self) -> int:
        """Return the picture's pixels for each of the widget's. It is whole, so that a shift is whole too."""
        return math.ceil(self.devicePixelRatioF())

    @property
    def _picture_size(self) -> QSize:
        return (self.size() + QSize(_SPARE_WIDTH_PX, 0)) * self._pixel_ratio

    @property
    def _trace_area(self) -> QRect:
        """Return the part of the widget that scrolls."""
        return self.rect().adjusted(_AXIS_WIDTH_PX, 0, 0, 0)

    def _start_painting(self, picture: QPixmap) -> QPainter:
        painter = QPainter(picture)
        painter.setFont(self.font())
        return painter

    def _draw_whole_picture(self) -> QPixmap:
        self._scrolled_px = 0
        picture = QPixmap(self._picture_size)
        picture.setDevicePixelRatio(self._pixel_ratio)
        picture.fill(QColor(self._theme.paper))
        with self._start_painting(picture) as painter:
            self._draw_axes(painter)
            self._draw_strip(painter, self._trace_area)
        return picture

    def _extend_picture(self, shift_px: int) -> None:
        """Scroll the picture and draw the strip that this uncovers, or discard it if none of it can be kept."""
        picture = self._picture
        kept_px = self._trace_area.width() - shift_px - _OVERLAP_PX
        if picture is None or picture.size() != self._picture_size or kept_px <= 0 or shift_px >= _SPARE_WIDTH_PX:
            self._picture = None
            return

        if self._scrolled_px + shift_px > _SPARE_WIDTH_PX:
            traces = picture.rect().adjusted(_AXIS_WIDTH_PX * self._pixel_ratio, 0, 0, 0)
            picture.scroll(-self._scrolled_px * self._pixel_ratio, 0, traces)
            self._scrolled_px = 0
        self._scrolled_px += shift_px
        with self._start_painting(picture) as painter:
            painter.translate(self._scrolled_px, 0)
            self._draw_strip(painter, self._trace_area.adjusted(kept_px, 0, 0, 0))

    def _y_px(self, panel: _Panel, values: Floats) -> Floats:
        """Return where these values are drawn. Those beyond the panel's range are drawn at its edge."""
        fraction = np.clip((values - panel.lowest) / (panel.highest - panel.lowest), 0, 1)
        return np.asarray(self.height() * (panel.bottom + fraction * (panel.top - panel.bottom)))

    def _tick_y_px(self, panel: _Panel, tick: float) -> int:
        """Return where a tick is drawn. This avoids NumPy, which is slow for the single values of every frame."""
        fraction = (tick - panel.lowest) / (panel.highest - panel.lowest)
        return round(self.height() * (panel.bottom + fraction * (panel.top - panel.bottom)))

    def _draw_axes(self, painter: QPainter) -> None:
        painter.setPen(QColor(self._theme.ink))
        alignment = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        for panel in _PANELS:
            for tick in panel.ticks:
                top_px = self._tick_y_px(panel, tick) - _TICK_LABEL_HEIGHT_PX // 2
                box = QRect(0, top_px, _AXIS_WIDTH_PX - _TICK_LABEL_GAP_PX, _TICK_LABEL_HEIGHT_PX)
                painter.drawText(box, alignment, f"{tick:g}")
            painter.save()
            painter.translate(0, self.height() * (panel.top + panel.bottom) / 2)
            painter.rotate(-90)
            painter.drawText(_TITLE_BOX, Qt.AlignmentFlag.AlignCenter, panel.title)
            painter.restore()

    def _draw_strip(self, painter: QPainter, strip: QRect) -> None:
        """Draw everything that lies in a strip at the right edge of the plot."""
        painter.setClipRect(strip)
        painter.fillRect(strip, QColor(self._theme.paper))
        self._draw_grid(painter, strip)
        if not self.columns:
            return
        age_in_samples = self._sample_numbers[-1] - self._sample_numbers
        x_px = (self.width() - 1 - age_in_samples).astype(np.float64)

        # A phase's name, and a thick line, can reach into the strip from its left.
        first_for_phases = np.searchsorted(x_px, strip.left() - _MAX_PHASE_NAME_PX)
        self._draw_phases(painter, x_px[first_for_phases:], self.columns["phase"][first_for_phases:])
        first_for_traces = np.searchsorted(x_px, strip.left() - _OVERLAP_PX)
        self._draw_traces(painter, x_px, slice(first_for_traces, None))

    def _draw_grid(self, painter: QPainter, strip: QRect) -> None:
        """Draw a horizontal line at each tick, and a vertical line at each second."""
        grid_colour = QColor(self._theme.grid)
        threshold_colour = QColor(self._theme.faint)
        for panel in _PANELS:
            for tick in panel.ticks:
                colour = threshold_colour if tick == THRESHOLD_DEG else grid_colour
                painter.fillRect(strip.left(), self._tick_y_px(panel, tick), strip.width(), 1, colour)

        latest_second_px = self.width() - 1
        if self.columns:
            latest_second_px -= int(self._sample_numbers[-1]) % _PX_PER_S
        for x_px in range(latest_second_px, strip.left() - 1, -_PX_PER_S):
            painter.fillRect(x_px, 0, 1, self.height(), grid_colour)

    def _draw_phases(self, painter: QPainter, x_px: Floats, phases: Floats) -> None:
        spans = shaded_spans(x_px, phases, last_end=self.width())
        for span in spans:
            painter.fillRect(int(span.start), 0, int(span.end - span.start), self.height(), PHASE_SHADES[span.phase])
        painter.setPen(QColor(self._theme.ink))
        for span in spans:
            if span.phase in _PHASE_NAME_LINES:
                baseline_px = _PHASE_NAME_LINES[span.phase] * self.fontMetrics().height()
                painter.drawText(int(span.start) + _PHASE_NAME_INDENT_PX, baseline_px, span.phase.name.lower())

    def _draw_traces(self, painter: QPainter, x_px: Floats, samples: slice) -> None:
        """Join each of these samples to the next by a line, leaving a gap where samples were lost."""
        joined = np.flatnonzero(np.diff(x_px[samples]) == 1).tolist()
        if not joined:
            return
        xs = x_px[samples].tolist()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for panel in _PANELS:
            values = np.array([self.columns[name][samples] for name in panel.columns])
            traces = self._y_px(panel, values).tolist()
            for ys, colour in zip(traces, self._theme.traces, strict=False):
                lines = [QLineF(xs[index], ys[index], xs[index + 1], ys[index + 1]) for index in joined]
                painter.setPen(QPen(QColor(colour), panel.line_px))
                painter.drawLines(*lines)
