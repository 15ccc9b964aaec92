"""Marks the switches of the rotation direction on a throw's curve."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from groundstation.analysis.curves import Curve
from groundstation.analysis.report.layout import LegendEntry
from groundstation.analysis.report.print_style import THETA
from groundstation.control.quaternions import Floats

_MARKER_STYLE: dict[str, Any] = {
    "linestyle": "",
    "marker": "o",
    "markersize": 3.2,
    "markerfacecolor": "white",
    "markeredgewidth": 0.7,
    "zorder": 3,
}
_JUMP_STYLE: dict[str, Any] = {"linestyle": ":", "linewidth": 0.5}


def mark_switches(axes: Axes, curves: Sequence[Curve], values: Sequence[Floats], colour: str) -> None:
    """Draw a dotted jump at each switch, and a circle where it lands. `values` are those plotted for each curve."""
    jumps = []
    for curve, curve_values in zip(curves, values, strict=True):
        for row in curve.switch_rows:
            jumps.append([(curve.time_s[index], curve_values[index]) for index in (row - 1, row)] + [(np.nan, np.nan)])
    if jumps:
        points = np.array(jumps)
        axes.plot(*points.reshape(-1, 2).T, color=colour, **_JUMP_STYLE)
        axes.plot(*points[:, 1].T, color=colour, clip_on=False, **_MARKER_STYLE)


def switch_legend(curves: Sequence[Curve]) -> list[LegendEntry]:
    """Return the legend's entry for a switch, or nothing if these curves have none."""
    if not has_switch(curves):
        return []
    return [LegendEntry("Direction switch", {**_MARKER_STYLE, "color": "0.2"})]


def switch_sentence(curves: Sequence[Curve]) -> str:
    """Return a caption's sentence about the marks, or nothing if these curves have no switch."""
    if not has_switch(curves):
        return ""
    return f"An open circle marks a switch of the rotation direction (σ), at which {THETA} becomes 360° − {THETA}."


def has_switch(curves: Sequence[Curve]) -> bool:
    """Return whether the rotation direction switches in any of the curves."""
    return any(curve.switch_rows.size for curve in curves)
