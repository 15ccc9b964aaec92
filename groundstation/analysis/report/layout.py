"""Lays out a printed figure's marks, legend and panels.

The margins are worked out here, in inches, because Matplotlib's own layout would double the time of an export.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from groundstation.analysis.report.fonts import character_width_em, is_in_first_font
from groundstation.analysis.report.names import as_plain_text, in_figure, in_text
from groundstation.analysis.report.print_style import FONT_SIZE_PT, mark

# The size of the type.
LINE_HEIGHT_IN = 0.125
_EM_IN = FONT_SIZE_PT / 72
# A line may end after a space, or after an underscore other than that of a name such as tau_b.
_WORD = re.compile(r"(?:\btau_|[^ _])+[ _]*|[ _]+")
_MATHTEXT_MARKUP = re.compile(r"\$\\mathregular\{|_\{|\}\}\$")

# The room around each panel, for its title, ticks and axis labels.
_PANEL_LEFT_IN = 0.55
_PANEL_RIGHT_IN = 0.14
_PANEL_ABOVE_IN = 0.2
_PANEL_BELOW_IN = 0.45
_BELOW_SHARED_AXIS_IN = 0.08

# The room above the panels.
_TOP_MARGIN_IN = 0.04
_MARKS_HEIGHT_IN = 0.18
_LEGEND_HANDLE_IN = 0.5
_LEGEND_LINE_IN = LINE_HEIGHT_IN + 0.01
_LEGEND_BELOW_IN = 0.06


class LegendEntry(NamedTuple):
    """One line of a legend: its text, and the Matplotlib style of its sample."""

    text: str
    style: Mapping[str, Any]


def wrap(text: str, width_in: float) -> str:
    """Return text for a figure in lines of at most this width, broken between words unless one is too long."""
    pieces = []
    for word in _WORD.findall(text):
        if _fits(word, width_in):
            pieces.append(word)
        else:
            pieces.extend(word)

    lines = [""]
    for piece in pieces:
        if lines[-1] and not _fits(lines[-1] + piece, width_in):
            lines.append("")
        lines[-1] += piece
    return "\n".join(_for_matplotlib(line) for line in lines)


def text_width_in(text: str) -> float:
    """Return about how wide wrapped text is."""
    lines = _MATHTEXT_MARKUP.sub("", text).split("\n")
    return _EM_IN * max(sum(character_width_em(character) for character in line) for line in lines)


def count_lines(text: str) -> int:
    """Return the number of lines in wrapped text."""
    return text.count("\n") + 1


def _fits(line: str, width_in: float) -> bool:
    return text_width_in(_for_matplotlib(line)) <= width_in


def _for_matplotlib(line: str) -> str:
    line = line.strip(" ")
    if is_in_first_font(line):
        return in_figure(line)
    return in_text(as_plain_text(line))


@dataclass(frozen=True)
class Layout:
    """What all the figures of one export share: their width, and the marks across their top."""

    width_in: float
    marks: Sequence[str]

    def panel_width_in(self, columns: int) -> float:
        """Return the width of each panel in a row of this many."""
        return self.width_in / columns - _PANEL_LEFT_IN - _PANEL_RIGHT_IN

    def new_figure(
        self,
        row_heights_in: Sequence[float],
        columns: int,
        legend: Sequence[LegendEntry] = (),
        title_lines: int = 1,
        shares_x: bool = False,
    ) -> tuple[Figure, list[Axes]]:
        """Return a figure with rows of empty panels under its marks and legend, and those panels, row by row.

        With `shares_x`, the rows are close together, and only the last has numbers on its x axis.
        """
        marks_in = _TOP_MARGIN_IN
        if self.marks:
            marks_in += _MARKS_HEIGHT_IN
        header_in = marks_in
        if legend:
            header_in = marks_in + _LEGEND_LINE_IN * self._legend_lines(legend) + _LEGEND_BELOW_IN
        above_in = _PANEL_ABOVE_IN + LINE_HEIGHT_IN * (title_lines - 1)
        between_in = _BELOW_SHARED_AXIS_IN if shares_x else _PANEL_BELOW_IN
        rows_in = sum(above_in + row_in + between_in for row_in in row_heights_in)
        height_in = header_in + rows_in - between_in + _PANEL_BELOW_IN
        figure = Figure(figsize=(self.width_in, height_in))

        panels = []
        used_in = header_in
        for row_in in row_heights_in:
            used_in += above_in + row_in
            panels.extend(self._add_row(figure, columns, bottom=1 - used_in / height_in, height=row_in / height_in))
            used_in += between_in
        if shares_x:
            for axes in panels[:-columns]:
                axes.tick_params(labelbottom=False)

        mark(figure, self.marks)
        if legend:
            self._add_legend(figure, legend, top=1 - marks_in / height_in)
        return figure, panels

    def stretch(self, axes: Axes, left_in: float, right_in: float | None = None) -> None:
        """Move a panel's sides to these distances from the left edge. By default it reaches the right margin."""
        if right_in is None:
            right_in = self.width_in - _PANEL_RIGHT_IN
        left = left_in / self.width_in
        right = right_in / self.width_in
        box = axes.get_position()
        axes.set_position((left, box.y0, right - left, box.height))

    def _add_row(self, figure: Figure, columns: int, bottom: float, height: float) -> list[Axes]:
        """Add a row of panels. `bottom` and `height` are fractions of the figure's height."""
        cell_in = self.width_in / columns
        width = self.panel_width_in(columns) / self.width_in
        panels = []
        for column in range(columns):
            left = (column * cell_in + _PANEL_LEFT_IN) / self.width_in
            panels.append(figure.add_axes((left, bottom, width, height)))
        return panels

    def _legend_texts(self, legend: Sequence[LegendEntry]) -> list[str]:
        return [wrap(entry.text, self.width_in - _LEGEND_HANDLE_IN) for entry in legend]

    def _legend_columns(self, legend: Sequence[LegendEntry]) -> int:
        widest_in = _LEGEND_HANDLE_IN + max(text_width_in(text) for text in self._legend_texts(legend))
        fitting_columns = int(self.width_in / widest_in)
        return max(1, min(len(legend), fitting_columns))

    def _legend_lines(self, legend: Sequence[LegendEntry]) -> int:
        total_lines = sum(count_lines(text) for text in self._legend_texts(legend))
        return math.ceil(total_lines / self._legend_columns(legend))

    def _add_legend(self, figure: Figure, legend: Sequence[LegendEntry], top: float) -> None:
        figure.legend(
            [Line2D([], [], **entry.style) for entry in legend],
            self._legend_texts(legend),
            loc="upper center",
            bbox_to_anchor=(0.5, top),
            ncols=self._legend_columns(legend),
            labelspacing=0.2,
            columnspacing=1,
            handletextpad=0.4,
            borderaxespad=0,
        )
