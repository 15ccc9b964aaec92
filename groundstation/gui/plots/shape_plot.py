"""A plot of a formula's ‖p‖ against the attitude error, beside those of the paper's three laws."""

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import Qt

from groundstation.analysis.colours import colour_of
from groundstation.control.laws import ERROR_SIZE
from groundstation.control.shape import Shape
from groundstation.gui.plots.axes import style_axes
from groundstation.gui.theme import Theme

_ANGLES_DEG = np.linspace(0, 360, 181)
_ANGLES_RAD = np.radians(_ANGLES_DEG)
_TICKS_DEG = (0, 90, 180, 270, 360)
_HEIGHT_PX = 190
_PAPER_LINE_PX = 1.5
_FORMULA_LINE_PX = 3


class ShapePlot(pg.PlotWidget):  # type: ignore[misc]
    """Shows the paper's laws as dashed lines, and the operator's formula as `curve`."""

    def __init__(self, theme: Theme) -> None:
        super().__init__(enableMenu=False)
        self.setFixedHeight(_HEIGHT_PX)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMouseEnabled(x=False, y=False)
        self.hideButtons()

        self.setLabels(left="‖p‖", bottom="Θₑ (°)")
        self.getAxis("left").enableAutoSIPrefix(False)
        major_ticks = [(angle_deg, str(angle_deg)) for angle_deg in _TICKS_DEG]
        self.getAxis("bottom").setTicks([major_ticks])

        self._legend = self.addLegend(offset=(8, 1), colCount=len(ERROR_SIZE) + 1)
        for law, error_size in ERROR_SIZE.items():
            pen = pg.mkPen(colour_of(law), width=_PAPER_LINE_PX, style=Qt.PenStyle.DashLine)
            self.plot(_ANGLES_DEG, error_size(_ANGLES_RAD), pen=pen, name=law, antialias=True)
        self.curve = self.plot([], [], name="yours", antialias=True)
        self.set_theme(theme)

    def set_theme(self, theme: Theme) -> None:
        """Recolour the plot."""
        self.setBackground(theme.paper)
        style_axes(self.getPlotItem(), theme)
        self.curve.setPen(pg.mkPen(theme.ink, width=_FORMULA_LINE_PX))
        for _, legend_label in self._legend.items:
            legend_label.setText(legend_label.text, color=theme.ink)

    def show_shape(self, shape: Shape | None) -> None:
        """Plot the formula's shape. None leaves only the paper's laws."""
        if shape is None:
            self.curve.setData([], [])
        else:
            self.curve.setData(_ANGLES_DEG, shape.size(_ANGLES_RAD))
