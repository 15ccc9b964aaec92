"""A formula's ‖p‖, beside the paper's three."""

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import Qt

from groundstation.analysis.colours import colour_of
from groundstation.control.laws import ERROR_SIZE
from groundstation.control.shape import Shape
from groundstation.gui.plots.trace_plots import style_axes
from groundstation.gui.theme import Theme

_ANGLES_DEG = np.linspace(0, 360, 181)


class ShapePlot(pg.PlotWidget):  # type: ignore[misc]
    def __init__(self, theme: Theme) -> None:
        super().__init__(enableMenu=False)
        self.setFixedHeight(190)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMouseEnabled(x=False, y=False)
        self.hideButtons()
        self.setLabels(left="‖p‖", bottom="Θₑ (°)")
        self.getAxis("left").enableAutoSIPrefix(False)
        self.getAxis("bottom").setTicks([[(angle, str(angle)) for angle in range(0, 361, 90)]])
        self._legend = self.addLegend(offset=(8, 1), colCount=4)
        for law, size in ERROR_SIZE.items():
            pen = pg.mkPen(colour_of(law), width=1.5, style=Qt.PenStyle.DashLine)
            self.plot(_ANGLES_DEG, size(np.radians(_ANGLES_DEG)), pen=pen, name=law, antialias=True)
        self.curve = self.plot([], [], name="yours", antialias=True)
        self.set_theme(theme)

    def set_theme(self, theme: Theme) -> None:
        self.setBackground(theme.paper)
        style_axes(self, theme)
        self.curve.setPen(pg.mkPen(theme.ink, width=3))
        for _, text in self._legend.items:
            text.setText(text.text, color=theme.ink)

    def show_shape(self, shape: Shape | None) -> None:
        self.curve.setData(*((_ANGLES_DEG, shape.size(np.radians(_ANGLES_DEG))) if shape else ([], [])))
