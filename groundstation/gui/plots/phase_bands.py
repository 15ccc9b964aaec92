"""The shaded bands that show the drone's phases behind a plot's curves."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QColor, QPainter

from groundstation.control.quaternions import Floats
from groundstation.gui.theme import PHASE_SHADES
from groundstation.onboard.wire import Phase

_BEHIND_THE_CURVES = -10
_LARGER_THAN_ANY_VIEW = QRectF(-1e6, -1e3, 2e6, 2e3)


class PhaseSpan(NamedTuple):
    """A stretch of one phase, in the units of a plot's horizontal axis."""

    phase: Phase
    start: float
    end: float


def shaded_spans(positions: Floats, phases: Floats, last_end: float) -> list[PhaseSpan]:
    """Return a span for each run of samples in a phase that has a shade.

    `positions` and `phases` hold a value for each sample. A span ends where the next phase starts, and the last one
    at `last_end`.
    """
    first_samples = np.flatnonzero(np.diff(phases, prepend=-1))
    edges = [*positions[first_samples].tolist(), last_end]
    spans = []
    for first_sample, (start, end) in zip(first_samples, pairwise(edges), strict=True):
        phase = Phase(int(phases[first_sample]))
        if phase in PHASE_SHADES:
            spans.append(PhaseSpan(phase, start, end))
    return spans


class PhaseBands(pg.GraphicsObject):  # type: ignore[misc]
    """Shades each phase over the whole height of a plot. With a `name_colour`, it also names those that have room."""

    def __init__(self, name_colour: str | None) -> None:
        super().__init__()
        self.setZValue(_BEHIND_THE_CURVES)
        self._name_colour = name_colour
        self._spans: list[PhaseSpan] = []

    def show_spans(self, spans: list[PhaseSpan]) -> None:
        """Replace the bands."""
        if spans != self._spans:
            self._spans = spans
            self.update()  # or only the strips that the curves cover are painted again

    def boundingRect(self) -> QRectF:
        return QRectF(_LARGER_THAN_ANY_VIEW)

    def paint(self, painter: QPainter, *_: object) -> None:
        view = self.viewRect()
        to_pixels = painter.transform()
        painter.resetTransform()  # or the names would be stretched with the axes
        for span in self._spans:
            band = QRectF(span.start, view.top(), span.end - span.start, view.height())
            area = to_pixels.mapRect(band.intersected(view))
            painter.fillRect(area, PHASE_SHADES[span.phase])
            name = span.phase.name.lower()
            if self._name_colour is not None and painter.fontMetrics().horizontalAdvance(name) < area.width():
                painter.setPen(QColor(self._name_colour))
                painter.drawText(area, Qt.AlignmentFlag.AlignHCenter, name)
