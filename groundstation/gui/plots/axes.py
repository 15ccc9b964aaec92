"""The styling that every pyqtgraph plot shares."""

import pyqtgraph as pg
from PyQt5.QtCore import Qt

from groundstation.control.crossing import THRESHOLD_DEG
from groundstation.gui.theme import Theme

_SIDES = ("left", "bottom")
_GUIDE_LABEL_POSITION = 0.03  # as a fraction of the line's visible length
_GUIDE_LABEL_ANCHOR = (0, 0.9)  # just above the line


def style_axes(plot: pg.PlotItem, theme: Theme) -> None:
    """Draw the plot's axes and their text in the theme's colours."""
    for side in _SIDES:
        axis = plot.getAxis(side)
        axis.setPen(theme.line)
        axis.setTextPen(theme.ink)


def disable_si_prefixes(plot: pg.PlotItem) -> None:
    """Keep the plot's axes in the units that their titles state, however small the values are."""
    for side in _SIDES:
        plot.getAxis(side).enableAutoSIPrefix(False)


def add_guide_line(plot: pg.PlotItem, level: float, text: str, theme: Theme) -> None:
    """Draw a dashed horizontal line across the plot, with the text at its left end."""
    label_options = {
        "position": _GUIDE_LABEL_POSITION,
        "color": theme.ink,
        "anchors": [_GUIDE_LABEL_ANCHOR, _GUIDE_LABEL_ANCHOR],
    }
    pen = pg.mkPen(theme.faint, style=Qt.PenStyle.DashLine)
    line = pg.InfiniteLine(pos=level, angle=0, pen=pen, label=text, labelOpts=label_options)
    plot.addItem(line, ignoreBounds=True)


def add_threshold_line(plot: pg.PlotItem, theme: Theme) -> None:
    """Mark the attitude error below which the drone counts as stabilized."""
    add_guide_line(plot, THRESHOLD_DEG, f"{THRESHOLD_DEG:g}°", theme)
