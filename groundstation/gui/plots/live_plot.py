"""Θ_e, body rates and motors as they arrive, one pixel a sample.

Each frame shifts the picture that it has, and draws only the new samples. That is far cheaper than a plotting library's
redraw, and a press of Stop waits for the frame that is being painted.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from PyQt5.QtCore import QLineF, QRect, QSize, Qt
from PyQt5.QtGui import QColor, QPainter, QPaintEvent, QPen, QPixmap
from PyQt5.QtWidgets import QWidget

from groundstation.campaign.sample_file import MOTORS, RATES
from groundstation.control.crossing import THRESHOLD_DEG
from groundstation.control.quaternions import Floats
from groundstation.gui.theme import PHASE_SHADES, Theme
from groundstation.gui.widgets.builders import label
from groundstation.onboard.wire import SAMPLE_PERIOD_S, Phase
from groundstation.station.live import LiveData


class _Row(NamedTuple):
    title: str
    names: tuple[str, ...]
    lowest: float
    highest: float
    ticks: tuple[float, ...]
    top: float  # these two as shares of the height
    bottom: float
    line_px: int


_ROWS = (
    _Row("Θₑ (°)", ("theta_e_deg",), 0, 360, (THRESHOLD_DEG, 90, 180, 270, 360), 0.05, 0.58, 3),
    _Row("ω (rad/s)", RATES, -28, 28, (-20, 0, 20), 0.61, 0.79, 2),
    _Row("Motors", MOTORS, 0, 1, (0, 1), 0.82, 0.98, 2),
)
_AXIS_PX = 50
_SPARE_PX = 200  # the picture is this much wider than the plot, and only has to be moved once that is used up
_OVERLAP_PX = 3  # a line is wider than the step that it takes
_NAME_PX = 90  # the widest name of a phase
_NAME_LINE = {Phase.ARMED: 1, Phase.RECOVERING: 2, Phase.HOVERING: 1, Phase.DESCENDING: 1}  # a recovery is brief
_PX_PER_S = round(1 / SAMPLE_PERIOD_S)


class LivePlot(QWidget):
    def __init__(self, live: LiveData, theme: Theme) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(_AXIS_PX + 100, 200)
        self._live, self._theme = live, theme
        self.columns: dict[str, Floats] = {}
        self.drawn_samples = self._first_sample = 0
        self._ticks = np.empty(0, dtype=np.int64)  # of the drone's clock, for each sample in `columns`
        self._picture: QPixmap | None = None  # None is to be drawn afresh
        self._shifted_px = 0
        self.veil = label(wraps=True)
        self.veil.setParent(self)
        self.veil.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.veil.setStyleSheet("background: rgba(90, 90, 90, 200); color: white; font-size: 28px; font-weight: bold")

    def set_theme(self, theme: Theme) -> None:
        self._theme, self._picture = theme, None
        self.update()

    def start_afresh(self) -> None:
        self._first_sample, self.columns, self._picture = self._live.received, {}, None
        self.update()

    def show_silence(self, is_stale: bool) -> None:
        self.veil.setVisible(is_stale)
        if is_stale:
            age_s = self._live.age_s
            self.veil.setGeometry(self.rect())
            self.veil.setText(f"NO DATA for {age_s:.0f} s" if age_s < 1000 else "NO DATA")

    def advance(self) -> None:
        received = self._live.received
        if received in (self.drawn_samples, self._first_sample):
            return
        before = self._ticks[-1] if self.columns else None
        self.drawn_samples = received
        self.columns = self._live.columns(min(self.width() + _NAME_PX, received - self._first_sample))
        self._ticks = np.rint(self.columns["t_s"] / SAMPLE_PERIOD_S).astype(np.int64)
        moving = self.rect().adjusted(_AXIS_PX, 0, 0, 0)
        shift_px = moving.width() if before is None else int(self._ticks[-1] - before)
        if self._picture and self._fits(self._picture) and shift_px < min(moving.width() - _OVERLAP_PX, _SPARE_PX):
            self._shift(self._picture, shift_px)
            with self._painter(self._picture) as painter:
                painter.translate(self._shifted_px, 0)
                self._draw_span(painter, moving.adjusted(moving.width() - shift_px - _OVERLAP_PX, 0, 0, 0))
        else:
            self._picture = None
        self.update()

    @property
    def _scale(self) -> int:
        """Whole, so that a shift is a whole number of the picture's own pixels."""
        return math.ceil(self.devicePixelRatioF())

    @property
    def _picture_size(self) -> QSize:
        return (self.size() + QSize(_SPARE_PX, 0)) * self._scale

    def _fits(self, picture: QPixmap) -> bool:
        return bool(picture.size() == self._picture_size)

    def _shift(self, picture: QPixmap, shift_px: int) -> None:
        if self._shifted_px + shift_px > _SPARE_PX:
            picture.scroll(-self._shifted_px * self._scale, 0, picture.rect().adjusted(_AXIS_PX * self._scale, 0, 0, 0))
            self._shifted_px = 0
        self._shifted_px += shift_px

    def _painter(self, picture: QPixmap) -> QPainter:
        painter = QPainter(picture)
        painter.setFont(self.font())
        return painter

    def _y_px(self, row: _Row, values: Floats) -> Floats:
        share = np.clip((values - row.lowest) / (row.highest - row.lowest), 0, 1)
        return np.asarray(self.height() * (row.bottom + share * (row.top - row.bottom)))

    def _levels(self, row: _Row) -> Iterator[tuple[float, int]]:
        for tick in row.ticks:
            share = (tick - row.lowest) / (row.highest - row.lowest)
            yield tick, round(self.height() * (row.bottom + share * (row.top - row.bottom)))

    def _draw_axes(self, painter: QPainter) -> None:
        painter.setPen(QColor(self._theme.ink))
        right = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        for row in _ROWS:
            for tick, y_px in self._levels(row):
                painter.drawText(QRect(0, y_px - 8, _AXIS_PX - 4, 16), right, f"{tick:g}")
            painter.save()
            painter.translate(0, self.height() * (row.top + row.bottom) / 2)
            painter.rotate(-90)
            painter.drawText(QRect(-50, 0, 100, 18), Qt.AlignmentFlag.AlignCenter, row.title)
            painter.restore()

    def _draw_phases(self, painter: QPainter, x_px: Floats, phases: Floats) -> None:
        starts = np.flatnonzero(np.diff(phases, prepend=-1)).tolist()
        edges_px = [*(int(x_px[start]) for start in starts), self.width()]
        bands = [(Phase(int(phases[start])), *edges) for start, edges in zip(starts, pairwise(edges_px), strict=True)]
        bands = [band for band in bands if band[0] in PHASE_SHADES]
        for phase, left_px, right_px in bands:
            painter.fillRect(left_px, 0, right_px - left_px, self.height(), QColor(*PHASE_SHADES[phase]))
        painter.setPen(QColor(self._theme.ink))
        for phase, left_px, _ in bands:
            if phase in _NAME_LINE:
                painter.drawText(left_px + 3, _NAME_LINE[phase] * self.fontMetrics().height(), phase.name.lower())

    def _draw_grid(self, painter: QPainter, area: QRect) -> None:
        faint, strong = QColor(self._theme.grid), QColor(self._theme.faint)
        for row in _ROWS:
            for tick, y_px in self._levels(row):
                painter.fillRect(area.left(), y_px, area.width(), 1, strong if tick == THRESHOLD_DEG else faint)
        latest_second_px = self.width() - 1 - (int(self._ticks[-1]) % _PX_PER_S if self.columns else 0)
        for x_px in range(latest_second_px, area.left() - 1, -_PX_PER_S):
            painter.fillRect(x_px, 0, 1, self.height(), faint)

    def _draw_traces(self, painter: QPainter, x_px: Floats, shown: slice) -> None:
        xs = x_px[shown].tolist()
        joined = [place for place in range(len(xs) - 1) if xs[place + 1] - xs[place] == 1]  # lost samples are gaps
        if not joined:
            return
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for row in _ROWS:
            traces = self._y_px(row, np.array([self.columns[name][shown] for name in row.names])).tolist()
            for ys, colour in zip(traces, self._theme.traces, strict=False):
                painter.setPen(QPen(QColor(colour), row.line_px))
                painter.drawLines(*(QLineF(xs[at], ys[at], xs[at + 1], ys[at + 1]) for at in joined))

    def _draw_span(self, painter: QPainter, area: QRect) -> None:
        painter.setClipRect(area)
        painter.fillRect(area, QColor(self._theme.paper))
        self._draw_grid(painter, area)
        if self.columns:
            x_px = (self.width() - 1 - (self._ticks[-1] - self._ticks)).astype(np.float64)
            named, traced = np.searchsorted(x_px, [area.left() - _NAME_PX, area.left() - _OVERLAP_PX])
            self._draw_phases(painter, x_px[named:], self.columns["phase"][named:])
            self._draw_traces(painter, x_px, slice(traced, None))

    def _whole_picture(self) -> QPixmap:
        picture, self._shifted_px = QPixmap(self._picture_size), 0
        picture.setDevicePixelRatio(self._scale)
        picture.fill(QColor(self._theme.paper))
        with self._painter(picture) as painter:
            self._draw_axes(painter)
            self._draw_span(painter, self.rect().adjusted(_AXIS_PX, 0, 0, 0))
        return picture

    def paintEvent(self, _: QPaintEvent | None) -> None:
        if not (self._picture and self._fits(self._picture)):
            self._picture = self._whole_picture()
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture, 0, 0, _AXIS_PX * self._scale, 0)
            painter.drawPixmap(_AXIS_PX, 0, self._picture, (_AXIS_PX + self._shifted_px) * self._scale, 0, 0, 0)
