"""How printed figures look: with embedded fonts."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from groundstation.control.crossing import THRESHOLD_DEG

COLUMN_WIDTH_IN, PAGE_WIDTH_IN = 3.5, 7.16
LINE_STYLES = ("-", "--", "-.", ":")  # for print without colour
_TOP_IN, _PANEL_IN, _BETWEEN_IN, _BOTTOM_IN = 0.5, 1.25, 0.65, 0.55
# Plain characters in one face: each further font, as for mathematics or bold, is slow to embed.
THETA, P_NORM = "Θₑ", "‖pₑ‖"
_STYLE: dict[Any, Any] = {
    "font.size": 7.5,
    "axes.titlesize": 7.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "legend.fontsize": 7,
    "axes.titley": 1.0,
    "pdf.fonttype": 42,
    "savefig.dpi": 300,
}


def styled() -> AbstractContextManager[None]:
    """For drawing, and for saving."""
    return matplotlib.rc_context(_STYLE)


def mark(figure: Figure, marks: list[str]) -> None:
    if marks:
        figure.suptitle(". ".join(marks), y=1 - 0.05 / figure.get_figheight(), fontsize=8.5, color="#5b2c91")


def mark_threshold(axes: Axes) -> None:
    axes.axhline(THRESHOLD_DEG, color="0.3", linewidth=0.6, linestyle="--")
    axes.annotate("15°", (1, THRESHOLD_DEG), xycoords=("axes fraction", "data"), ha="right", va="bottom", color="0.3")


def save_figure(stem: Path, panels: int, simulated: bool, draw: Callable[[list[Axes]], None]) -> None:
    """A column of equal panels, as PDF and PNG."""
    with styled():
        height_in = _TOP_IN + _BOTTOM_IN + panels * _PANEL_IN + (panels - 1) * _BETWEEN_IN
        margins = {"left": 0.15, "right": 0.95, "top": 1 - _TOP_IN / height_in, "bottom": _BOTTOM_IN / height_in}
        figure = Figure(figsize=(COLUMN_WIDTH_IN, height_in))
        draw(
            list(
                figure.subplots(panels, squeeze=False, gridspec_kw=margins | {"hspace": _BETWEEN_IN / _PANEL_IN})[:, 0]
            )
        )
        mark(figure, ["SIMULATED: not flight data"] * simulated)
        for suffix in (".pdf", ".png"):
            figure.savefig(stem.with_suffix(suffix))
