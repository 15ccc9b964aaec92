"""What every log format is read into."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from groundstation.control.quaternions import Floats

MAX_LOG_BYTES = 1_000_000_000
MAX_COLUMNS = 2000


def _spelling(name: str) -> str:
    return re.sub(r" \([^()]*\)$|[\W_]", "", name.lower())


@dataclass(frozen=True)
class Table:
    """Rows on one clock. `numbers` gives a column, with NaN for blanks, or raises InputError."""

    frame: pd.DataFrame
    numbers: Callable[[str], Floats]
    warnings: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return list(self.frame.columns)

    @cached_property
    def _by_spelling(self) -> dict[str, str]:
        return {_spelling(own): own for own in reversed(self.names)}

    def named(self, name: str) -> str | None:
        """The column of that name, whatever its case and separators, or a unit in brackets after it."""
        return name if name in self.frame else self._by_spelling.get(_spelling(name))
