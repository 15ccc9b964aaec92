"""A small 3D picture of the drone, drawn without OpenGL.

The drone's parts are arrays of points in the body frame: x is forward, y is left and z is up.
"""

import numpy as np
from PyQt5.QtCore import QPointF, Qt
from PyQt5.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PyQt5.QtWidgets import QWidget

from groundstation.control import quaternions as quat
from groundstation.control.quaternions import Floats
from groundstation.gui.theme import LIGHT, Theme

# The camera looks from behind the drone, a little to the side and above.
_SCREEN_RIGHT = (0.34, -0.94, 0.0)
_SCREEN_DOWN = (-0.40, -0.14, -0.91)
_SCREEN_DEPTH = (0.85, 0.31, -0.42)
_WORLD_TO_SCREEN = np.column_stack([_SCREEN_RIGHT, _SCREEN_DOWN, _SCREEN_DEPTH])
_SCENE_WIDTH = 2.7  # in the units of the points
_SCENE_ASPECT_RATIO = 1.15

_CIRCLE_ANGLES_RAD = np.linspace(0, 2 * np.pi, 17)
_UNIT_CIRCLE = np.column_stack(
    [np.cos(_CIRCLE_ANGLES_RAD), np.sin(_CIRCLE_ANGLES_RAD), np.zeros_like(_CIRCLE_ANGLES_RAD)]
)
_HORIZON = 1.3 * _UNIT_CIRCLE

_FRONT_RIGHT = np.array([0.55, -0.55, 0])
_FRONT_LEFT = np.array([0.55, 0.55, 0])
_REAR_RIGHT = -_FRONT_LEFT
_REAR_LEFT = -_FRONT_RIGHT
_HUBS = np.array([_FRONT_RIGHT, _FRONT_LEFT, _REAR_RIGHT, _REAR_LEFT])
_ARMS = (np.array([_FRONT_RIGHT, _REAR_LEFT]), np.array([_FRONT_LEFT, _REAR_RIGHT]))
_ROTOR_DISC = 0.34 * _UNIT_CIRCLE + np.array([0, 0, 0.08])  # about its hub
_THRUST_ARROW = np.array([[0, 0, 0], [0, 0, 0.85], [0, 0.08, 0.66], [0, 0, 0.85], [0, -0.08, 0.66]])

_QUATERNION_DECIMALS = 2  # finer changes would repaint for nothing


def _is_same_attitude(first: Floats | None, second: Floats | None) -> bool:
    if first is None or second is None:
        return first is second
    return np.array_equal(first, second)


class AttitudeView(QWidget):
    """Shows the drone's attitude inside a dashed ring that marks the horizon."""

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(120, 40)
        self.setToolTip("Attitude, seen from behind. The front rotors are filled; the arrow is the thrust.")
        self._q: Floats | None = None
        self._theme = LIGHT

    def show_attitude(self, q: Floats | None, theme: Theme) -> None:
        """Show the attitude of this quaternion. None, for stale data, leaves only the horizon."""
        if q is not None:
            q = np.round(q, _QUATERNION_DECIMALS)
        if theme == self._theme and _is_same_attitude(q, self._q):
            return
        self._q = q
        self._theme = theme
        self.update()

    def paintEvent(self, _: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(self._theme.line), 1, Qt.PenStyle.DashLine))
            painter.drawPolyline(self._to_polygon(_HORIZON @ _WORLD_TO_SCREEN))
            if self._q is not None and quat.length(self._q) > 0:
                self._draw_drone(painter, quat.unit(self._q))

    def _draw_drone(self, painter: QPainter, q: Floats) -> None:
        body_to_screen = quat.rotate(q, np.eye(3)) @ _WORLD_TO_SCREEN

        painter.setPen(QPen(QColor(self._theme.ink), 2))
        for arm in _ARMS:
            painter.drawPolyline(self._to_polygon(arm @ body_to_screen))

        _, _, hub_depths = (_HUBS @ body_to_screen).T
        farthest_first = np.argsort(-hub_depths)
        for hub in _HUBS[farthest_first]:
            forward, _, _ = hub
            painter.setBrush(QColor(self._theme.line if forward > 0 else self._theme.paper))
            painter.drawPolygon(self._to_polygon((hub + _ROTOR_DISC) @ body_to_screen))

        painter.setPen(QPen(QColor(self._theme.good), 3))
        painter.drawPolyline(self._to_polygon(_THRUST_ARROW @ body_to_screen))

    def _to_polygon(self, screen_points: Floats) -> QPolygonF:
        """Return points in the camera's frame as a polygon in the widget's pixels."""
        scale_px = min(self.width(), self.height() * _SCENE_ASPECT_RATIO) / _SCENE_WIDTH
        corners = []
        for right, down, _ in screen_points.tolist():
            corners.append(QPointF(self.width() / 2 + scale_px * right, self.height() / 2 + scale_px * down))
        return QPolygonF(corners)
