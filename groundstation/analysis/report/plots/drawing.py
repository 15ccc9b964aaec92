"""A finished figure, with its caption and the numbers that it plots."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from groundstation.analysis.study import Group
from groundstation.files.csv_writing import csv_text

_COLUMNS = ("panel", "law", "series", "x", "y", "simulated")


class Series(NamedTuple):
    """The points of one plotted line or set of markers."""

    panel: str
    law: str
    name: str
    x: ArrayLike
    y: ArrayLike
    is_simulated: bool


@dataclass
class Drawing:
    """A figure, its caption and its points. The caption is in complete sentences, and has no figure number."""

    figure: Figure
    caption: str = ""
    series: list[Series] = field(default_factory=list)

    def record(self, panel: str, group: Group, name: str, x: ArrayLike, y: ArrayLike) -> None:
        """Keep the points of one of a group's series for the figure's CSV file."""
        self.series.append(Series(panel, group.label, name, x, y, group.is_simulated))

    def as_csv(self) -> str:
        """Return a table with a row for each point."""
        header = csv_text(_COLUMNS, [])
        lines = [header]
        for series in self.series:
            # A series has hundreds of points, so the cells that they share are escaped only once.
            names = {"panel": series.panel, "law": series.law, "series": series.name}
            start = csv_text(_COLUMNS[:3], [names]).split("\r\n", maxsplit=1)[1].removesuffix("\r\n")
            points = zip(_cells(series.x), _cells(series.y), strict=True)
            lines.extend(f"{start},{x},{y},{series.is_simulated}\r\n" for x, y in points)
        return "".join(lines)


def _cells(numbers: ArrayLike) -> list[str]:
    return [f"{number:.7g}" if math.isfinite(number) else "" for number in np.ravel(numbers).tolist()]
