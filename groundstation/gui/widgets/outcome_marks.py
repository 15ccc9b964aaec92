"""A colour and a shape for each outcome, so that neither glare nor colour blindness hides it."""

from functools import cache

from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QIcon, QPainter, QPixmap, QPolygonF

from groundstation.campaign.scoring import Outcome

INK = "#000000"
COLOURS = {
    Outcome.RECOVERED: "#8ff0a4",  # paler than the banner's own green, which means THROW
    Outcome.FAILED: "#ff7f50",
    Outcome.ABORTED: "#a3abb6",
    Outcome.NO_THROW: "#ffb0e8",
    Outcome.INTERRUPTED: "#7cc4ff",
}

# Each shape is given by its corners, as (x, y) in a square of this side.
_SHAPE_SIDE = 10
_TICK = ((0, 5.6), (1.7, 3.9), (3.7, 5.9), (8.3, 1), (10, 2.7), (3.7, 9.3))
_CROSS = ((0, 2), (2, 0), (5, 3), (8, 0), (10, 2), (7, 5), (10, 8), (8, 10), (5, 7), (2, 10), (0, 8), (3, 5))
_SQUARE = ((1, 1), (9, 1), (9, 9), (1, 9))
_TRIANGLE = ((0, 1), (10, 1), (5, 10))
_DIAMOND = ((5, 0), (10, 5), (5, 10), (0, 5))
SHAPES = {
    Outcome.RECOVERED: _TICK,
    Outcome.FAILED: _CROSS,
    Outcome.ABORTED: _SQUARE,
    Outcome.NO_THROW: _TRIANGLE,
    Outcome.INTERRUPTED: _DIAMOND,
}

_ICON_SIDE_PX = 32
_ICON_MARGIN_PX = 5


def outcome_name(outcome: Outcome) -> str:
    """Return the outcome as it is written on screen, such as "no throw"."""
    return outcome.value.replace("_", " ")


def draw_shape(painter: QPainter, outcome: Outcome, square: QRectF) -> None:
    """Draw the outcome's shape so that it fills the square."""
    scale = square.width() / _SHAPE_SIDE
    corners = [square.topLeft() + QPointF(x, y) * scale for x, y in SHAPES[outcome]]
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(INK))
    painter.drawPolygon(QPolygonF(corners))


def untinted_icon(picture: QPixmap) -> QIcon:
    """Return an icon that keeps its own colours on a selected row, where Qt would tint it."""
    icon = QIcon(picture)
    icon.addPixmap(picture, QIcon.Mode.Selected)
    return icon


@cache
def outcome_icon(outcome: Outcome) -> QIcon:
    """Return an icon of the outcome's shape on its colour."""
    picture = QPixmap(_ICON_SIDE_PX, _ICON_SIDE_PX)
    picture.fill(QColor(COLOURS[outcome]))
    shape_side_px = _ICON_SIDE_PX - 2 * _ICON_MARGIN_PX
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        draw_shape(painter, outcome, QRectF(_ICON_MARGIN_PX, _ICON_MARGIN_PX, shape_side_px, shape_side_px))
    return untinted_icon(picture)
