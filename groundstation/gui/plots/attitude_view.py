"""A small 3D picture of the drone, drawn without OpenGL."""

import numpy as np
from PyQt5.QtCore import QPointF, Qt
from PyQt5.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PyQt5.QtWidgets import QWidget

from groundstation.control import quaternions as quat
from groundstation.control.quaternions import Floats
from groundstation.gui.theme import LIGHT, Theme

# Rows give the screen's right, down and depth: a view from behind, a little to the side and above.
_CAMERA = np.array([[0.34, -0.94, 0.0], [-0.40, -0.14, -0.91], [0.85, 0.31, -0.42]])
_ANGLES = np.linspace(0, 2 * np.pi, 17)
_RING = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES), np.zeros(17)])
_HUBS = 0.55 * np.array([[1, -1, 0], [1, 1, 0], [-1, -1, 0], [-1, 1, 0]])  # the front pair first
_DISCS = _HUBS[:, None] + 0.34 * _RING + [0, 0, 0.08]
_THRUST = np.array([[0, 0, 0], [0, 0, 0.85], [0, 0.08, 0.66], [0, 0, 0.85], [0, -0.08, 0.66]])


class AttitudeView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(120, 40)
        self.setToolTip("Attitude, seen from behind. The front rotors are filled; the arrow is the thrust.")
        self._q: Floats | None = None
        self._theme = LIGHT

    def show_attitude(self, q: Floats | None, theme: Theme) -> None:
        """None, for stale data, leaves only the horizon."""
        q = None if q is None else np.round(q, 2)  # finer changes would repaint for nothing
        if theme != self._theme or (q is None) != (self._q is None) or (q is not None and (q != self._q).any()):
            self._q, self._theme = q, theme
            self.update()

    def _outline(self, points: Floats) -> QPolygonF:
        scale = min(self.width(), self.height() * 1.15) / 2.7
        return QPolygonF(
            [QPointF(self.width() / 2 + scale * x, self.height() / 2 + scale * y) for x, y, _ in points.tolist()]
        )

    def paintEvent(self, _: QPaintEvent | None) -> None:
        theme = self._theme
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(theme.line), 1, Qt.PenStyle.DashLine))
            painter.drawPolyline(self._outline(1.3 * _RING @ _CAMERA.T))
            if self._q is None or not quat.length(self._q) > 0:
                return
            to_screen = quat.rotate(quat.unit(self._q), np.eye(3)) @ _CAMERA.T
            painter.setPen(QPen(QColor(theme.ink), 2))
            painter.drawPolyline(self._outline(_HUBS[[0, 3]] @ to_screen))
            painter.drawPolyline(self._outline(_HUBS[[1, 2]] @ to_screen))
            for rotor in np.argsort(-(_HUBS @ to_screen)[:, 2]):
                painter.setBrush(QColor(theme.line if rotor < 2 else theme.paper))
                painter.drawPolygon(self._outline(_DISCS[rotor] @ to_screen))
            painter.setPen(QPen(QColor(theme.good), 3))
            painter.drawPolyline(self._outline(_THRUST @ to_screen))
