"""What every log format is read into."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from groundstation.control.quaternions import Floats

MAX_LOG_BYTES = 1_000_000_000
MAX_COLUMNS = 2000


@dataclass(frozen=True)
class Table:
    """Rows on one clock. `numbers` gives a column, with NaN for blanks, or raises InputError."""

    frame: pd.DataFrame
    numbers: Callable[[str], Floats]
    warnings: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return list(self.frame.columns)

    def named(self, name: str) -> str | None:
        return next((own for own in self.names if own.lower() == name.lower()), None)
