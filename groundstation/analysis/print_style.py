"""How printed figures look: one column wide, with embedded fonts."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from groundstation.control.crossing import THRESHOLD_DEG

COLUMN_WIDTH_IN = 3.5
THETA = r"$\Theta_e$"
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
    "pdf.fonttype": 42,
}


def plain(label: str) -> str:
    """Keeps a user's words from being read as mathematics, or hidden for a leading underscore."""
    return ("\u200a" if label.startswith("_") else "") + label.replace("$", r"\$")


def mark_threshold(axes: Axes) -> None:
    axes.axhline(THRESHOLD_DEG, color="0.3", linewidth=0.6, linestyle="--")
    axes.annotate("15°", (1, THRESHOLD_DEG), xycoords=("axes fraction", "data"), ha="right", va="bottom", color="0.3")


def save_figure(stem: Path, panels: int, simulated: bool, draw: Callable[[list[Axes]], None]) -> bytes:
    """Writes the PDF and the PNG, and returns the PNG."""
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(COLUMN_WIDTH_IN, 0.4 + 1.65 * panels), layout="constrained")
        draw(list(figure.subplots(panels, squeeze=False)[:, 0]))
        if simulated:
            figure.suptitle("SIMULATED: not flight data", fontsize=7.5, fontweight="bold", color="0.25")
        figure.draw_without_rendering()
        figure.set_layout_engine("none")  # the layout is the slow part, and holds for both files
        figure.savefig(stem.with_suffix(".pdf"))
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=300)
    stem.with_suffix(".png").write_bytes(png.getvalue())
    return png.getvalue()
