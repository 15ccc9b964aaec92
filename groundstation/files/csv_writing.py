"""Writing CSV in which users' words stay text in a spreadsheet."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from groundstation.files.atomic import replace_text

_FORMULA_STARTS = ("=", "+", "-", "@")


def _cell(value: object) -> object:
    """Return a value as it is to be written: a number rounded, and text kept from being taken for a formula."""
    if isinstance(value, float):
        if not math.isfinite(value):
            return ""
        return f"{value:.7g}"
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return "'" + value
    return value


def csv_text(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> str:
    """Return a header and these columns of each row. A value that a row lacks is left blank."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    for row in rows:
        writer.writerow([_cell(row.get(column)) for column in columns])
    return text.getvalue()


def write_rows(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> None:
    """Replace the file with a table of these rows."""
    replace_text(path, csv_text(columns, rows))
