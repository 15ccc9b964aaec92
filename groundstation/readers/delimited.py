"""CSV as scripts, people and spreadsheets write it."""

import csv
import io
import re
import warnings
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.files.text import as_utf8
from groundstation.readers.names import of_components
from groundstation.readers.table import MAX_COLUMNS, Table

_HEAD_BYTES = 500_000
_HEAD_LINES = 200
_LONGEST_LIST = 32
_DELIMITERS = (";", "\t", "|", ",", " ")
_NUMERIC = re.compile(r"[-+−]?((\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?|nan|inf|#?n/a)", re.IGNORECASE)
_LIST = re.compile(r"(?:array\()?[\[(]\s*[-+.\dn][-+.,\dnaife\s]*[\])]\)?")
_MOMENT = re.compile(r"[-/.\d]{0,11}[ T]?\d\d?:\d\d[-+:.,\d APMZ]*", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[-+−]?\d*,\d+(e[-+]?\d+)?", re.IGNORECASE)
_UNIT = re.compile(r"[(\[]?(|-|s|ms|us|µs|ns|sec|deg|degrees|°|rad|m|g|v|\w+/\w+)[)\]]?", re.IGNORECASE)


class _Layout(NamedTuple):
    delimiter: str
    names: list[str]
    lines_before_data: int
    decimal: str


def _cells(line: str, delimiter: str) -> list[str]:
    line = line.strip() if delimiter == " " else line
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    values = sum(any(form.fullmatch(cell) for form in (_NUMERIC, _LIST, _MOMENT)) for cell in filled)
    return len(filled) > 1 and 2 * values >= len(filled)


def _decimal_mark(delimiter: str, lines: list[str]) -> str:
    """Between commas, only a quoted cell can hold one."""
    rows = (_cells(row, delimiter) for row in lines if ('"' if delimiter == "," else ",") in row)
    return "," if any(_DECIMAL_COMMA.fullmatch(cell) for row in rows for cell in row) else "."


def _layout_with(delimiter: str, lines: list[str]) -> _Layout | None:
    """The header is the last row of words above rows of numbers that are as wide as it."""
    header: list[str] = []
    for number, line in enumerate(lines):
        cells = _cells(line.lstrip("#% ") if line.startswith(("#", "%")) else line, delimiter)
        filled = sum(map(bool, cells))
        if _is_data(cells):
            named = sum(map(bool, header))
            if named > 1 and len(cells) >= named and not any(cells[len(header) :]):
                names = header + [""] * (len(cells) - len(header))
                return _Layout(delimiter, names, number, _decimal_mark(delimiter, lines[number:]))
        elif filled and len(cells) == len(header) and all(map(_UNIT.fullmatch, cells)):
            header = [
                f"{name} ({unit.strip('()[]')})" if unit else name for name, unit in zip(header, cells, strict=True)
            ]
        elif filled > 1 and not (line.startswith(("#", "%")) and len(cells) < len(header)):
            header = cells
    return None


def _headerless_with(delimiter: str, lines: list[str]) -> _Layout | None:
    """Rows of numbers alone, all as wide. A comment or a title may come first."""
    rows = {
        number: _cells(line, delimiter) for number, line in enumerate(lines[:-1]) if not line.startswith(("#", "%"))
    }
    data = {number: cells for number, cells in rows.items() if _is_data(cells)}
    widths = {len(cells) for cells in data.values()}
    if (
        len(data) < 2
        or len(widths) > 1
        or widths.pop() < 3
        or any(any(rows[at]) for at in rows if at > min(data) and at not in data)
    ):
        return None
    first = min(data)
    return _Layout(delimiter, of_components("", len(data[first])), first, _decimal_mark(delimiter, lines[first:]))


def _find_layout(path: Path, data: bytes) -> _Layout:
    head = data[:_HEAD_BYTES].decode(errors="replace")
    lines = head.split("\n", _HEAD_LINES)[:_HEAD_LINES]
    if b"\0" not in data[:1000]:
        for find, delimiter in product((_layout_with, _headerless_with), _DELIMITERS):
            if delimiter in head and (layout := find(delimiter, lines)):
                return layout
    raise InputError(
        f"{path} has no row of column names with rows of numbers under it, within its first {_HEAD_LINES} lines. "
        "Give CSV, JSON, .npz, .mat, or an SD-deck log."
    )


def _unique(names: list[str]) -> list[str]:
    return [name if name and name not in names[:place] else f"{name} #{place + 1}" for place, name in enumerate(names)]


def _numbers(path: Path, frame: pd.DataFrame, layout: _Layout, name: str) -> Floats:
    column = frame[name]
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(dtype=np.float64)
    text = column.astype("string").str.strip().str.replace("−", "-").fillna("")
    if layout.decimal == ",":  # a point would then be a thousands mark, or a slip: refuse it below
        text = text.str.replace(".", "?").str.replace(",", ".")
    values = pd.to_numeric(text, errors="coerce")
    unreadable = values.isna() & ~text.str.lower().isin(("", "nan"))
    if unreadable.any():
        row = int(frame.index[int(unreadable.argmax())])
        raise InputError(
            f"{path}, line {layout.lines_before_data + row + 1}: {str(column[row])[:40]!r} in column {name!r} is not "
            f"a number with {layout.decimal!r} as its decimal mark. Mend or delete that line."
        )
    return np.asarray(values.to_numpy(dtype=np.float64, na_value=np.nan))


def _with_lists_spread(frame: pd.DataFrame) -> pd.DataFrame:
    """pandas writes an array into one cell."""
    for name in [name for name in map(str, frame) if not pd.api.types.is_numeric_dtype(frame[name])]:
        cells = frame[name].dropna()
        if len(cells) and _LIST.fullmatch(str(cells.iloc[0])):
            parts = (
                cells.astype(str)
                .str.replace(r"array|[\[\](),]", " ", regex=True)
                .str.split(n=_LONGEST_LIST, expand=True)
            )
            parts.columns = pd.Index(of_components(name, parts.shape[1]))
            place = list(frame.columns).index(name)
            frame = pd.concat(
                [frame.iloc[:, :place], parts.apply(pd.to_numeric, errors="coerce"), frame.iloc[:, place + 1 :]], axis=1
            )
    return frame.set_axis(_unique(list(frame.columns)), axis=1)


def read_delimited(path: Path, data: bytes) -> Table:
    data, notes = as_utf8(data), []
    try:
        layout = _find_layout(path, data)
        if len(layout.names) > MAX_COLUMNS:
            raise InputError(f"{path} has more than {MAX_COLUMNS} columns. Keep those for time and attitude.")
        last_line = data[data.rfind(b"\n") + 1 :].decode(errors="replace")
        last_cells = _cells(last_line, layout.delimiter)
        named = sum(map(bool, layout.names))
        if last_line.strip() and (len(last_cells) < named or last_cells[named - 1].endswith(("-", "+", "e-"))):
            data = data[: data.rfind(b"\n") + 1]
            notes.append("The file is cut off: its last line is incomplete and was left out.")
        stream = io.BytesIO(data)
        for _ in range(layout.lines_before_data):
            stream.readline()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            frame = pd.read_csv(
                stream,
                sep=r"\s+" if layout.delimiter == " " else layout.delimiter,
                names=_unique(layout.names),
                header=None,
                decimal=layout.decimal,
                skipinitialspace=True,
                skip_blank_lines=False,  # keeps the line numbers true
                comment="#" if b"\n#" in data else None,
            )
    except (ValueError, csv.Error, OverflowError) as error:
        if "out of memory" in str(error):
            raise MemoryError from error
        problem = str(error).strip().removeprefix("Error tokenizing data. C error: ")
        raise InputError(f"{path} is not a regular table: {problem} of the data. Mend or delete that line.") from error
    frame = _with_lists_spread(frame.dropna(how="all"))
    return Table(frame, partial(_numbers, path, frame, layout), notes)
