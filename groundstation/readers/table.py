"""The table that every log format is read into, and the error with which a reader asks what the file does not say."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.readers.candidates import Candidate
from groundstation.readers.options import Axis, Option

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

MAX_LOG_BYTES = 1_000_000_000
MAX_COLUMNS = 2000
MAX_QUOTED_CHARACTERS = 40  # of a cell, in a message
LAST_LINE_CUT_OFF = "The file is cut off: its last line is incomplete and was left out."

_MAX_LISTED_COLUMNS = 40  # in a message
_MAX_COLUMN_NUMBER_DIGITS = 5
_TRAILING_UNIT_OR_SEPARATOR = re.compile(r" \([^()]*\)$|[\W_]")


class UndecidedError(InputError):
    """The evidence leaves more than one reading of a log. Setting `option` to one of `choices` settles it."""

    def __init__(self, question: str, option: Option, choices: Sequence[str]) -> None:
        super().__init__(question)
        self.option = option
        self.choices = [str(choice) for choice in choices]


def _lookup_key(name: str) -> str:
    """Return the name in lower case, without separators and without a unit in brackets at its end."""
    return _TRAILING_UNIT_OR_SEPARATOR.sub("", name.lower())


@dataclass(frozen=True)
class Table:
    """A log's samples, one in each row, under the log's own column names."""

    frame: pd.DataFrame
    # Returns a column as numbers, with NaN for blanks. It raises InputError if the column holds anything else.
    numbers: Callable[[str], Floats]
    warnings: list[str] = field(default_factory=list)
    # Some formats state which columns are attitudes, and which axis is up.
    declared_attitudes: Sequence[Candidate] = ()
    up_axis: Axis = Axis.Z

    @cached_property
    def names(self) -> list[str]:
        """The columns' names, in the file's order."""
        return list(self.frame.columns)

    @cached_property
    def _name_by_key(self) -> dict[str, str]:
        name_by_key: dict[str, str] = {}
        for name in self.names:
            name_by_key.setdefault(_lookup_key(name), name)
        return name_by_key

    def named(self, name: str) -> str | None:
        """Return the column of that name, whatever its case and separators, and with any unit in brackets after it."""
        if name in self.frame:
            return name
        return self._name_by_key.get(_lookup_key(name))

    def named_or_numbered(self, text: str) -> str | None:
        """Return the column that a user means, who gives either its name or its number from 1."""
        if name := self.named(text):
            return name
        is_number = text.isdecimal() and len(text) <= _MAX_COLUMN_NUMBER_DIGITS
        if is_number and 1 <= int(text) <= len(self.names):
            return self.names[int(text) - 1]
        return None

    def is_numeric(self, name: str) -> bool:
        """Return whether the column was parsed as numbers."""
        return pd.api.types.is_numeric_dtype(self.frame[name])

    def stacked(self, names: Sequence[str]) -> Floats:
        """Return a new array with these columns side by side."""
        return np.column_stack([self.numbers(name) for name in names])


def _column_as_numbers(frame: pd.DataFrame, name: str) -> Floats:
    try:
        with np.errstate(invalid="ignore"):  # A damaged file can hold signalling NaNs.
            return frame[name].to_numpy(dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"The column {name!r} does not hold numbers. Choose another.") from error


def table_of(frame: pd.DataFrame, warnings: Sequence[str] = ()) -> Table:
    """Return the table for a frame whose numbers need no parsing."""
    return Table(frame, partial(_column_as_numbers, frame), list(warnings))


def list_columns(names: Sequence[str]) -> str:
    """Return the first of these names, as a message lists them."""
    return ", ".join(names[:_MAX_LISTED_COLUMNS])
