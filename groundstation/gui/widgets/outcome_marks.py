"""A colour and a shape for each outcome, so that neither glare nor colour blindness hides it."""

from functools import cache

from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QIcon, QPainter, QPixmap, QPolygonF

from groundstation.campaign.scoring import Outcome

INK = "#000000"
# Paler than the banner's own green, which means THROW.
COLOURS = {
    Outcome.RECOVERED: "#8ff0a4",
    Outcome.FAILED: "#ff7f50",
    Outcome.ABORTED: "#a3abb6",
    Outcome.NO_THROW: "#ffb0e8",
    Outcome.INTERRUPTED: "#7cc4ff",
}
_CROSS = ((0, 2), (2, 0), (5, 3), (8, 0), (10, 2), (7, 5), (10, 8), (8, 10), (5, 7), (2, 10), (0, 8), (3, 5))
# Corners, in a square of ten.
SHAPES = {
    Outcome.RECOVERED: ((0, 5.6), (1.7, 3.9), (3.7, 5.9), (8.3, 1), (10, 2.7), (3.7, 9.3)),
    Outcome.FAILED: _CROSS,
    Outcome.ABORTED: ((1, 1), (9, 1), (9, 9), (1, 9)),
    Outcome.NO_THROW: ((0, 1), (10, 1), (5, 10)),
    Outcome.INTERRUPTED: ((5, 0), (10, 5), (5, 10), (0, 5)),
}


def draw_shape(painter: QPainter, outcome: Outcome, square: QRectF) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(INK))
    painter.drawPolygon(QPolygonF([square.topLeft() + QPointF(*at) * (square.width() / 10) for at in SHAPES[outcome]]))


@cache
def outcome_icon(outcome: Outcome) -> QIcon:
    swatch = QPixmap(32, 32)
    swatch.fill(QColor(COLOURS[outcome]))
    with QPainter(swatch) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        draw_shape(painter, outcome, QRectF(5, 5, 22, 22))
    icon = QIcon(swatch)
    icon.addPixmap(swatch, QIcon.Mode.Selected)  # untinted
    return icon
