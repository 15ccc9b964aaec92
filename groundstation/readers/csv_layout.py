"""Finds how a delimited text file is laid out: its delimiter, its header, its decimal mark and its first data line."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

from groundstation.errors import InputError
from groundstation.readers.names import numbered_names

# The layout is found from the start of the file alone.
_HEAD_BYTES = 500_000
_HEAD_LINES = 200

# They are tried in this order. Commas and spaces come last, because they also occur within cells.
_DELIMITERS = (";", "\t", "|", ",", " ")
_COMMENT_MARKS = ("#", "%")
SPREADSHEET_ERROR_PATTERN = r"N/A|NAME\?|(?:DIV/0|NULL|NUM|REF|VALUE)!"  # After a `#`, these are cells, not comments.

_MIN_CELLS = 2  # Only rows with this many filled cells count as a header or as data. A title has one.
_MIN_VALUE_FRACTION = 0.5  # of the filled cells in a row of data; the others may be labels
_MIN_HEADERLESS_ROWS = 2
_MIN_HEADERLESS_COLUMNS = 3  # a time, a roll and a pitch

LIST_CELL = re.compile(r"(?:array\()?[\[(]\s*[-+.\dn][-+.,\dnaife\s]*[\])]\)?")  # `[0.1, 0.2]` or `array([0.1 0.2])`
_NUMBER_CELL = re.compile(r"[-+−]?((\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?|nan|inf|#?n/a)", re.IGNORECASE)
_DATE_TIME_CELL = re.compile(r"[-/.\d]{0,11}[ T]?\d\d?:\d\d[-+:.,\d APMZ]*", re.IGNORECASE)
_DECIMAL_COMMA_CELL = re.compile(r"[-+−]?\d*,\d+(e[-+]?\d+)?", re.IGNORECASE)
_UNIT_CELL = re.compile(r"[(\[]?(|-|s|ms|us|µs|ns|sec|deg|degrees|°|rad|m|g|v|\w+/\w+)[)\]]?", re.IGNORECASE)


class Layout(NamedTuple):
    """What a parser needs to know of a delimited file."""

    delimiter: str
    names: list[str]  # Some may be empty, or repeated.
    lines_before_data: int
    decimal_mark: str


def split_cells(line: str, delimiter: str) -> list[str]:
    """Return the cells of one line, without their quotes and surrounding spaces."""
    if delimiter == " ":
        line = line.strip()
    rows = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
    return [cell.strip() for cell in next(rows)]


def count_filled(cells: list[str]) -> int:
    """Return how many of the cells are not empty."""
    return len(cells) - cells.count("")


def _is_comment(line: str) -> bool:
    return line.startswith(_COMMENT_MARKS) and not re.match(SPREADSHEET_ERROR_PATTERN, line[1:])


def _is_value(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in (_NUMBER_CELL, LIST_CELL, _DATE_TIME_CELL))


def _is_data_row(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    values = [cell for cell in filled if _is_value(cell)]
    return len(filled) >= _MIN_CELLS and len(values) >= _MIN_VALUE_FRACTION * len(filled)


def _decimal_mark(delimiter: str, data_lines: list[str]) -> str:
    """Return a comma if any cell is a number with a decimal comma, and otherwise a point."""
    # Where commas delimit the cells, only a quoted cell can hold one.
    required_character = '"' if delimiter == "," else ","
    for line in data_lines:
        if required_character not in line:
            continue
        if any(_DECIMAL_COMMA_CELL.fullmatch(cell) for cell in split_cells(line, delimiter)):
            return ","
    return "."


def _fits_under(header: list[str], cells: list[str]) -> bool:
    """Return whether a row of data has a cell for each name in the header, and no value beyond its end."""
    name_count = count_filled(header)
    cells_beyond_header = cells[len(header) :]
    return name_count >= _MIN_CELLS and len(cells) >= name_count and not any(cells_beyond_header)


def _is_units_row(header: list[str], cells: list[str]) -> bool:
    return any(cells) and len(cells) == len(header) and all(_UNIT_CELL.fullmatch(cell) for cell in cells)


def _with_units(header: list[str], units: list[str]) -> list[str]:
    names = []
    for name, unit in zip(header, units, strict=True):
        if unit:
            names.append(f"{name} ({unit.strip('()[]')})")
        else:
            names.append(name)
    return names


def _layout_with_header(delimiter: str, lines: list[str]) -> Layout | None:
    """Return the layout whose header is the last row of words above a row of data that is as wide as it."""
    header: list[str] = []
    for line_index, line in enumerate(lines):
        # `numpy.savetxt` writes its header as a comment.
        text = line.lstrip("#% ") if _is_comment(line) else line
        cells = split_cells(text, delimiter)
        if _is_data_row(cells):
            if _fits_under(header, cells):
                unnamed = [""] * (len(cells) - len(header))
                return Layout(delimiter, header + unnamed, line_index, _decimal_mark(delimiter, lines[line_index:]))
        elif _is_units_row(header, cells):
            header = _with_units(header, cells)
        elif count_filled(cells) >= _MIN_CELLS:
            is_remark_under_header = _is_comment(line) and len(cells) < len(header)
            if not is_remark_under_header:
                header = cells
    return None


def _layout_without_header(delimiter: str, lines: list[str]) -> Layout | None:
    """Return the layout of a file that has only rows of data, all equally wide. A title or comments may come first."""
    whole_lines = lines[:-1]  # The last may have been cut off with the head of the file.
    data_line_indices = []
    widths = set()
    for line_index, line in enumerate(whole_lines):
        if _is_comment(line):
            continue
        cells = split_cells(line, delimiter)
        if _is_data_row(cells):
            data_line_indices.append(line_index)
            widths.add(len(cells))
        elif data_line_indices and any(cells):
            return None

    if len(data_line_indices) < _MIN_HEADERLESS_ROWS or len(widths) > 1:
        return None
    width = widths.pop()
    if width < _MIN_HEADERLESS_COLUMNS:
        return None
    first_index = data_line_indices[0]
    return Layout(delimiter, numbered_names(width), first_index, _decimal_mark(delimiter, lines[first_index:]))


def find_layout(path: Path, text: bytes) -> Layout:
    """Return the layout of UTF-8 text. A layout with a header is preferred, whatever its delimiter."""
    head = text[:_HEAD_BYTES].decode(errors="replace")
    lines = head.split("\n", _HEAD_LINES)[:_HEAD_LINES]
    delimiters = [delimiter for delimiter in _DELIMITERS if delimiter in head]
    for try_layout in (_layout_with_header, _layout_without_header):
        for delimiter in delimiters:
            if layout := try_layout(delimiter, lines):
                return layout
    raise InputError(
        f"{path} has no row of column names with rows of numbers under it, within its first {_HEAD_LINES} lines. "
        "Give CSV, JSON, .npz, .mat, or an SD-deck log."
    )
