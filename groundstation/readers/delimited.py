"""Reads CSV and other delimited text, as scripts, people and spreadsheets write it."""

import csv
import io
import re
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.readers.csv_layout import (
    LIST_CELL,
    SPREADSHEET_ERROR_PATTERN,
    Layout,
    count_filled,
    find_layout,
    split_cells,
)
from groundstation.readers.names import component_names
from groundstation.readers.padding import unpadded_text
from groundstation.readers.table import LAST_LINE_CUT_OFF, MAX_COLUMNS, MAX_QUOTED_CHARACTERS, Table

_COMMENT_LINE = re.compile(rb"\n#(?!" + SPREADSHEET_ERROR_PATTERN.encode() + rb")")
_MAX_LIST_ITEMS = 32  # in one cell
_LIST_PUNCTUATION = r"array|[\[\](),]"
_BRACKETED_NUMBER = re.compile(r"\(\s*[\d.]+\s*\)")  # It is a spreadsheet's negative number, and not a list of one.
_UNFINISHED_NUMBER_ENDINGS = ("-", "+")  # a sign with no digits after it
# pandas has no error type for a tokenizer that runs out of memory. It raises a ParserError with these words.
_PANDAS_OUT_OF_MEMORY = "out of memory"
_PANDAS_ERROR_PREFIX = "Error tokenizing data. C error: "


def _made_unique(names: list[str]) -> list[str]:
    """Return the names, with the column's number added to each that is empty or repeats an earlier one."""
    unique_names = []
    for index, name in enumerate(names):
        if not name or name in names[:index]:
            unique_names.append(f"{name} #{index + 1}")
        else:
            unique_names.append(name)
    return unique_names


def _column_as_numbers(path: Path, frame: pd.DataFrame, layout: Layout, name: str) -> Floats:
    """Return a column as numbers, or raise an InputError that names the first line on which it holds none."""
    column = frame[name]
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(dtype=np.float64)

    text = column.astype("string").str.strip().str.replace("−", "-").fillna("")
    if layout.decimal_mark == ",":
        # A point is then a thousands separator or a slip. Spoil it, so that it is refused below.
        text = text.str.replace(".", "?").str.replace(",", ".")
    values = pd.to_numeric(text, errors="coerce")

    is_blank = text.str.lower().isin(("", "nan"))
    is_unreadable = values.isna() & ~is_blank
    if is_unreadable.any():
        row = int(frame.index[int(is_unreadable.argmax())])
        line_number = layout.lines_before_data + row + 1
        cell = str(column[row])[:MAX_QUOTED_CHARACTERS]
        raise InputError(
            f"{path}, line {line_number}: {cell!r} in column {name!r} is not "
            f"a number with {layout.decimal_mark!r} as its decimal mark. Mend or delete that line."
        )
    return np.asarray(values.to_numpy(dtype=np.float64, na_value=np.nan))


def _split_lists(name: str, cells: pd.Series) -> pd.DataFrame:
    """Return one column of numbers for each item of the lists in these cells."""
    spaced = cells.astype(str).str.replace(_LIST_PUNCTUATION, " ", regex=True)
    items = spaced.str.split(n=_MAX_LIST_ITEMS, expand=True)
    items.columns = pd.Index(component_names(name, items.shape[1]))
    numbers: pd.DataFrame = items.apply(pd.to_numeric, errors="coerce")
    return numbers


def _with_lists_expanded(frame: pd.DataFrame) -> pd.DataFrame:
    """Replace each column of lists by a column for each item. pandas writes an array into a single cell."""
    text_columns = [str(name) for name in frame if not pd.api.types.is_numeric_dtype(frame[name])]
    for name in text_columns:
        cells = frame[name].dropna()
        first_cell = str(cells.iloc[0]) if len(cells) else ""
        if LIST_CELL.fullmatch(first_cell) and not _BRACKETED_NUMBER.fullmatch(first_cell):
            position = list(frame.columns).index(name)
            before = frame.iloc[:, :position]
            after = frame.iloc[:, position + 1 :]
            frame = pd.concat([before, _split_lists(name, cells), after], axis=1)
    return frame.set_axis(_made_unique(list(frame.columns)), axis=1)


def _is_cut_off(last_line: str, layout: Layout) -> bool:
    """Return whether the text after the last line break lacks cells, or ends within a number."""
    if not last_line.strip():
        return False
    cells = split_cells(last_line, layout.delimiter)
    expected_count = count_filled(layout.names)
    if len(cells) < expected_count:
        return True
    return cells[expected_count - 1].endswith(_UNFINISHED_NUMBER_ENDINGS)


def _parse_rows(text: bytes, layout: Layout) -> pd.DataFrame:
    """Return the rows of data, indexed by their line's distance from the first of them."""
    stream = io.BytesIO(text)
    for _ in range(layout.lines_before_data):
        stream.readline()
    separator = r"\s+" if layout.delimiter == " " else layout.delimiter
    # A `#` starts a comment only if some line begins with one. Otherwise it may be part of a cell, such as `#N/A`.
    comment_mark = "#" if _COMMENT_LINE.search(text) else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        return pd.read_csv(
            stream,
            sep=separator,
            names=_made_unique(layout.names),
            header=None,
            decimal=layout.decimal_mark,
            skipinitialspace=True,
            skip_blank_lines=False,  # This keeps the line numbers true.
            comment=comment_mark,
        )


def read_delimited(path: Path, data: bytes) -> Table:
    """Read delimited text in any common encoding. `path` is only for messages."""
    text, notes, _has_hole = unpadded_text(data)
    try:
        layout = find_layout(path, text)
        if len(layout.names) > MAX_COLUMNS:
            raise InputError(f"{path} has more than {MAX_COLUMNS} columns. Keep those for time and attitude.")
        last_line_start = text.rfind(b"\n") + 1
        if _is_cut_off(text[last_line_start:].decode(errors="replace"), layout):
            text = text[:last_line_start]
            notes.append(LAST_LINE_CUT_OFF)
        frame = _parse_rows(text, layout)
    except (ValueError, csv.Error, OverflowError) as error:
        if _PANDAS_OUT_OF_MEMORY in str(error):
            raise MemoryError from error
        problem = str(error).strip().removeprefix(_PANDAS_ERROR_PREFIX)
        raise InputError(f"{path} is not a regular table: {problem} of the data. Mend or delete that line.") from error

    frame = _with_lists_expanded(frame.dropna(how="all"))
    return Table(frame, partial(_column_as_numbers, path, frame, layout), notes)
