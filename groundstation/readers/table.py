"""What every log format is read into, and how a reader asks when the file does not say."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from groundstation.control.quaternions import Floats
from groundstation.errors import InputError

MAX_LOG_BYTES = 1_000_000_000
MAX_COLUMNS = 2000


class UndecidedError(InputError):
    """The evidence leaves more than one reading. `option` is a field of `ReadOptions`; the choices are its values."""

    def __init__(self, question: str, option: str, choices: Sequence[str]) -> None:
        super().__init__(question)
        self.option, self.choices = option, choices


class Candidate(NamedTuple):
    """Columns that may hold an attitude. `attitude.py` has the kinds."""

    kind: str
    columns: tuple[str, ...]


def _spelling(name: str) -> str:
    return re.sub(r" \([^()]*\)$|[\W_]", "", name.lower())


@dataclass(frozen=True)
class Table:
    """Rows of samples. `numbers` gives a column, with NaN for blanks, or raises InputError."""

    frame: pd.DataFrame
    numbers: Callable[[str], Floats]
    warnings: list[str] = field(default_factory=list)
    # What the format itself says.
    attitudes: Sequence[Candidate] = ()
    up: str = "z"

    @cached_property
    def names(self) -> list[str]:
        return list(self.frame.columns)

    @cached_property
    def _by_spelling(self) -> dict[str, str]:
        return {_spelling(own): own for own in reversed(self.names)}

    def named(self, name: str) -> str | None:
        """The column of that name, whatever its case and separators, or a unit in brackets after it."""
        return name if name in self.frame else self._by_spelling.get(_spelling(name))

    def chosen(self, name: str) -> str | None:
        """As `named`, or by its number from 1."""
        is_number = name.isdecimal() and len(name) < 6 and 1 <= int(name) <= len(self.names)
        return self.named(name) or (self.names[int(name) - 1] if is_number else None)

    def is_numeric(self, name: str) -> bool:
        return pd.api.types.is_numeric_dtype(self.frame[name])

    def stacked(self, names: Sequence[str]) -> Floats:
        return np.column_stack([self.numbers(name) for name in names])


def _numbers(frame: pd.DataFrame, name: str) -> Floats:
    try:
        with np.errstate(invalid="ignore"):  # damage can make signalling NaNs
            return frame[name].to_numpy(dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"The column {name!r} does not hold numbers. Choose another.") from error


def table_of(frame: pd.DataFrame, warnings: Sequence[str] = ()) -> Table:
    return Table(frame, partial(_numbers, frame), list(warnings))
