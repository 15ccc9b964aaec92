"""A table of finished text, which the HTML report, the LaTeX file and the terminal each set in their own way."""

from collections.abc import Sequence
from enum import StrEnum, auto
from typing import NamedTuple


class ColumnKind(StrEnum):
    """What a column holds. The values are classes in the report's style sheet."""

    NUMBER = auto()
    NAME = auto()  # a group's label, in which tau_2 is set as τ₂
    WORD = auto()  # short text that stays on one line
    TEXT = auto()  # text that may wrap


class Column(NamedTuple):
    """A column's heading, with a second line for its unit or its role."""

    heading: str
    detail: str = ""
    kind: ColumnKind = ColumnKind.NUMBER


class Cell(NamedTuple):
    """A value, and what qualifies it, such as its confidence interval."""

    text: str
    detail: str = ""
    is_strong: bool = False

    def __str__(self) -> str:
        return f"{self.text} {self.detail}".strip()


class TableRow(NamedTuple):
    """One row of a table."""

    cells: Sequence[Cell]
    is_continued: bool = False  # it belongs with the row above, so no rule divides them
    is_muted: bool = False  # it is in no result


class Table(NamedTuple):
    """A table. Its caption has no number, and its note is set beneath it."""

    caption: str
    columns: Sequence[Column]
    rows: Sequence[TableRow]
    note: str = ""


def cells(*values: object) -> list[Cell]:
    """Return a plain cell for each value."""
    return [Cell(str(value)) for value in values]
