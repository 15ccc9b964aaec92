"""Lays out a printed figure's marks, legend and panels.

The margins are worked out here, in inches, because Matplotlib's own layout would double the time of an export.
"""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from groundstation.analysis.report.names import in_figure
from groundstation.analysis.report.print_style import mark

# The size of the type.
LINE_HEIGHT_IN = 0.125
LETTER_WIDTH_IN = 0.062
_MIN_LETTERS_PER_LINE = 8

# The room around each panel, for its title, ticks and axis labels.
_PANEL_LEFT_IN = 0.55
_PANEL_RIGHT_IN = 0.14
_PANEL_ABOVE_IN = 0.2
_PANEL_BELOW_IN = 0.45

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
    """Return text for a figure, broken into lines of about this width."""
    letters_per_line = max(int(width_in / LETTER_WIDTH_IN), _MIN_LETTERS_PER_LINE)
    return "\n".join(in_figure(line) for line in textwrap.wrap(text, letters_per_line))


def count_lines(text: str) -> int:
    """Return the number of lines in wrapped text."""
    return text.count("\n") + 1


@dataclass(frozen=True)
class Layout:
    """What all the figures of one export share: their width, and the marks across their top."""

    width_in: float
    marks: Sequence[str]

    def panel_width_in(self, columns: int) -> float:
        """Return the width of each panel in a row of this many."""
        return self.width_in / columns - _PANEL_LEFT_IN - _PANEL_RIGHT_IN

    def new_figure(
        self, row_heights_in: Sequence[float], columns: int, legend: Sequence[LegendEntry] = (), title_lines: int = 1
    ) -> tuple[Figure, list[Axes]]:
        """Return a figure with rows of empty panels under its marks and legend, and those panels, row by row."""
        marks_in = _TOP_MARGIN_IN
        if self.marks:
            marks_in += _MARKS_HEIGHT_IN
        header_in = marks_in
        if legend:
            header_in = marks_in + _LEGEND_LINE_IN * self._legend_lines(legend) + _LEGEND_BELOW_IN
        above_in = _PANEL_ABOVE_IN + LINE_HEIGHT_IN * (title_lines - 1)
        height_in = header_in + sum(above_in + row_in + _PANEL_BELOW_IN for row_in in row_heights_in)
        figure = Figure(figsize=(self.width_in, height_in))

        panels = []
        used_in = header_in
        for row_in in row_heights_in:
            used_in += above_in + row_in
            panels.extend(self._add_row(figure, columns, bottom=1 - used_in / height_in, height=row_in / height_in))
            used_in += _PANEL_BELOW_IN

        mark(figure, self.marks)
        if legend:
            self._add_legend(figure, legend, top=1 - marks_in / height_in)
        return figure, panels

    def stretch(self, axes: Axes, left_in: float) -> None:
        """Make a panel reach from this distance off the left edge to the right margin."""
        left = left_in / self.width_in
        right = 1 - _PANEL_RIGHT_IN / self.width_in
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
        widest_in = _LEGEND_HANDLE_IN + LETTER_WIDTH_IN * max(len(entry.text) for entry in legend)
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
