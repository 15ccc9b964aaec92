"""The look of every printed figure: a paper's column widths, small type and embedded fonts."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from groundstation.analysis.report.fonts import Fonts, fonts_for
from groundstation.control.crossing import THRESHOLD_DEG

COLUMN_WIDTH_IN = 3.5
PAGE_WIDTH_IN = 7.16
PANEL_HEIGHT_IN = 1.25
FONT_SIZE_PT = 7.5
LINE_STYLES: tuple[Any, ...] = ("-", "--", "-.", ":", (0, (9, 2)), (0, (5, 1, 1, 1, 1, 1)))  # for print without colour
GUIDE_LINE_STYLE: dict[str, Any] = {"color": "0.3", "linewidth": 0.6, "linestyle": "--"}
SIMULATED_MARK = "SIMULATED: not flight data"

# These are plain characters in one face, because each further font, as for mathematics or bold, is slow to embed.
THETA = "Θₑ"
P_NORM = "‖pₑ‖"

_TOP_MARGIN_IN = 0.5
_PANEL_GAP_IN = 0.65
_BOTTOM_MARGIN_IN = 0.55
_MARK_OFFSET_IN = 0.05
_MARK_COLOUR = "#5b2c91"
_STYLE: dict[Any, Any] = {
    "font.size": FONT_SIZE_PT,
    "axes.titlesize": FONT_SIZE_PT,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "legend.fontsize": 7,
    "axes.titley": 1.0,
    "savefig.dpi": 300,
}


def styled(fonts: Fonts | None = None) -> AbstractContextManager[None]:
    """Return a context that applies the style, in these fonts or the usual ones. Both drawing and saving need it."""
    if fonts is None:
        fonts = fonts_for("")
    return matplotlib.rc_context(_STYLE | fonts.style)


def mark(figure: Figure, marks: Sequence[str]) -> None:
    """Write warnings such as `SIMULATED_MARK` across the top of a figure."""
    if marks:
        top = 1 - _MARK_OFFSET_IN / figure.get_figheight()
        figure.suptitle(". ".join(marks), y=top, fontsize=8.5, color=_MARK_COLOUR)


def mark_threshold(axes: Axes) -> None:
    """Draw and label the 15° line."""
    axes.axhline(THRESHOLD_DEG, **GUIDE_LINE_STYLE)
    axes.annotate(
        "15°",
        (1, THRESHOLD_DEG),
        xycoords=("axes fraction", "data"),
        ha="right",
        va="bottom",
        color=GUIDE_LINE_STYLE["color"],
    )


def save_figure(stem: Path, panels: int, simulated: bool, draw: Callable[[list[Axes]], None]) -> None:
    """Have `draw` fill a column of equal panels, and save the figure as PDF and PNG."""
    height_in = _TOP_MARGIN_IN + _BOTTOM_MARGIN_IN + panels * PANEL_HEIGHT_IN + (panels - 1) * _PANEL_GAP_IN
    layout = {
        "left": 0.15,
        "right": 0.95,
        "top": 1 - _TOP_MARGIN_IN / height_in,
        "bottom": _BOTTOM_MARGIN_IN / height_in,
        "hspace": _PANEL_GAP_IN / PANEL_HEIGHT_IN,
    }
    with styled():
        figure = Figure(figsize=(COLUMN_WIDTH_IN, height_in))
        grid = figure.subplots(panels, squeeze=False, gridspec_kw=layout)
        draw(list(grid[:, 0]))
        if simulated:
            mark(figure, [SIMULATED_MARK])
        for suffix in (".pdf", ".png"):
            figure.savefig(stem.with_suffix(suffix))
