"""Reads the CSV exports of OptiTrack's Motive and of Vicon's Tracker, whose headers take several rows.

Motive's header is like this:

    Format Version,1.23,Rotation Type,Quaternion,…
    ,Name,cf,cf,cf,cf
    ,,Rotation,Rotation,Rotation,Rotation
    Frame,Time (Seconds),X,Y,Z,W

Vicon's file has sections, and the one with the attitudes begins like this, with the frame rate on its second line:

    Objects
    100
    ,,Global Angle cf:cf,,
    Frame,Sub Frame,RX,RY,RZ
    ,,rad,rad,rad
"""

import csv
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from groundstation.errors import InputError
from groundstation.readers.candidates import AttitudeKind, Candidate
from groundstation.readers.delimited import read_delimited
from groundstation.readers.options import Axis
from groundstation.readers.table import Table

_MAX_HEADER_LINES = 20
_MAX_HEADER_BYTES = 2_000_000
_LEADING_COLUMNS = 2  # the frame number, and then Motive's time or Vicon's sub-frame
_FRAME_COLUMN = "Frame"
_TIME_COLUMN = "Time (s)"
_DEFAULT_AXIS_ORDER = "XYZ"

_MOTIVE_START = re.compile(rb'^"?Format Version"? *(?P<delimiter>[,;\t])', re.MULTILINE | re.IGNORECASE)
_MOTIVE_SEARCH_BYTES = 1000

_VICON_MARK = re.compile(rb"sub frame", re.IGNORECASE)  # Every section has it, so the first will do.
_VICON_SEARCH_BYTES = 10_000
_VICON_SECTION_START = re.compile(
    rb'^"?(?:Objects|Segments)"?[,;\t "]*\n(?:[^\n]*\n){1,3}?"?Frame"? *(?P<delimiter>[,;\t])',
    re.MULTILINE | re.IGNORECASE,
)
_VICON_SECTION_END = re.compile(rb'\n[,;\t "]*\n[,;\t "\n]*[A-Za-z]')  # a blank line, and then another title
_VICON_ROTATION_AXIS = re.compile(r"R([WXYZ])")
_VICON_EULER_TITLE = re.compile(r"EULER\W*(XYZ|XZY|YXZ|YZX|ZXY|ZYX)?")
_MAX_FRAME_RATE_HZ = 1e6


class _MotiveHeading(NamedTuple):
    """The header's cells above one column of a Motive export."""

    body: str
    quantity: str
    axis: str

    @property
    def is_rotation(self) -> bool:
        return self.quantity.lower() == "rotation"


class _ViconHeading(NamedTuple):
    """The header's cells above one column of a Vicon export."""

    title: str  # It ends in "subject:segment".
    axis: str
    unit: str

    @property
    def column_name(self) -> str:
        if not self.axis:
            return ""
        segment = self.title.rpartition(":")[2]
        unit = f" ({self.unit})" if self.unit else ""
        return f"{segment} {self.axis}{unit}".strip()


def _damaged_header(path: Path) -> InputError:
    return InputError(f"{path} is a motion-capture export with a damaged header. Export it again.")


def _header_rows(path: Path, text: bytes, delimiter: str) -> list[list[str]]:
    """Return the rows down to the one that begins with "Frame", and one more, which is empty if the text ends."""
    head = text[:_MAX_HEADER_BYTES].decode(errors="replace")
    rows = []
    try:
        for line in head.split("\n", _MAX_HEADER_LINES)[:_MAX_HEADER_LINES]:
            cells = next(csv.reader([line], delimiter=delimiter))
            rows.append([cell.strip() for cell in cells])
    except (csv.Error, ValueError) as error:
        raise _damaged_header(path) from error

    rows.append([])
    for index, row in enumerate(rows):
        if row and row[0].lower() == "frame":
            return rows[: index + 2]
    raise _damaged_header(path)


def _read_under_names(
    path: Path, text: bytes, column_names: list[str], *, delimiter: str, header_lines: int, lines_before: int = 0
) -> Table:
    """Read the rows of data with one row of names in place of the header.

    Blank lines stand in for the rest of the header, and for the file's `lines_before` the text, so that messages
    give true line numbers.
    """
    blank_lines = b"\n" * (lines_before + header_lines - 1)
    header = delimiter.join(re.sub(r'[,;\t"]', " ", name) for name in column_names)
    data = text.split(b"\n", header_lines)[-1]
    table = read_delimited(path, blank_lines + header.encode() + b"\n" + data)
    if table.names[0] != column_names[0]:
        raise _damaged_header(path)
    return table


def _candidates(bodies: Iterable[Mapping[str, str]], axis_order: str | None) -> list[Candidate]:
    """Return each rigid body's attitude, given its rotation columns by axis.

    Three columns are angles applied in `axis_order`, or a rotation vector if that is None.
    """
    candidates = []
    for column_of in bodies:
        if not column_of.keys() >= set("XYZ"):
            continue
        xyz = (column_of["X"], column_of["Y"], column_of["Z"])
        if "W" in column_of:
            candidates.append(Candidate(AttitudeKind.QUATERNION, (column_of["W"], *xyz)))
        elif axis_order is None:
            candidates.append(Candidate(AttitudeKind.ROTATION_VECTOR, xyz))
        else:
            candidates.append(Candidate(AttitudeKind.INTRINSIC_ANGLES, xyz, axis_order))
    return candidates


def _motive_rotation_type(first_row: list[str]) -> str:
    """Return "QUATERNION" or an order of axes, from the row in which keys and values alternate."""
    keys = [key.lower() for key in first_row[::2]]
    settings = dict(zip(keys, first_row[1::2], strict=False))
    return settings.get("rotation type", _DEFAULT_AXIS_ORDER).upper()


def _motive_body_names(rows: list[list[str]]) -> list[str]:
    """Return the row that is labelled "Name"."""
    for row in rows:
        if any(cell.lower() == "name" for cell in row[:_LEADING_COLUMNS]):
            return row
    return []


def _motive_quantities(rows: list[list[str]]) -> list[str]:
    """Return the row that says "Rotation" or "Position", which is the last that is not blank."""
    for row in reversed(rows):
        if any(row):
            return row
    return []


def _read_motive(path: Path, text: bytes, delimiter: str) -> Table:
    *header, _first_data_row = _header_rows(path, text, delimiter)
    settings_row, *middle_rows, axes = header
    rotation_type = _motive_rotation_type(settings_row)
    has_euler_angles = sorted(rotation_type) == list("XYZ")
    stacked_cells = zip_longest(_motive_body_names(middle_rows), _motive_quantities(middle_rows), axes, fillvalue="")
    headings = [_MotiveHeading(*cells) for cells in stacked_cells][_LEADING_COLUMNS:]

    column_names = [_FRAME_COLUMN, _TIME_COLUMN]
    for heading in headings:
        name = f"{heading.body} {heading.quantity} {heading.axis}"
        if heading.is_rotation and has_euler_angles:
            name += " (deg)"
        column_names.append(name.strip())
    table = _read_under_names(path, text, column_names, delimiter=delimiter, header_lines=len(header))

    bodies: dict[str, dict[str, str]] = defaultdict(dict)
    for heading, name in zip(headings, table.names[_LEADING_COLUMNS:], strict=False):
        if heading.is_rotation:
            bodies[heading.body][heading.axis.upper()] = name
    axis_order = rotation_type if has_euler_angles else _DEFAULT_AXIS_ORDER
    return replace(table, declared_attitudes=_candidates(bodies.values(), axis_order), up_axis=Axis.Y)


def _vicon_frame_rate_hz(path: Path, header: list[list[str]]) -> float:
    try:
        rate_hz = float(header[1][0].replace(",", "."))
    except (IndexError, ValueError):
        rate_hz = 0.0
    if not 0 < rate_hz < _MAX_FRAME_RATE_HZ:
        raise InputError(f"{path} is a Vicon export with no frame rate on its second line. Export it again.")
    return rate_hz


def _vicon_headings(titles: list[str], axes: list[str], units: list[str]) -> list[_ViconHeading]:
    """Return the heading of each column after the leading ones. A title stands over all columns up to the next."""
    title_over_column = [""]
    for title, _axis in zip_longest(titles[1:], axes[1:], fillvalue=""):
        title_over_column.append(title or title_over_column[-1])
    stacked_cells = zip_longest(title_over_column, axes, units, fillvalue="")
    return [_ViconHeading(*cells) for cells in stacked_cells][_LEADING_COLUMNS:]


def _vicon_axis_order(titles: list[str]) -> str | None:
    """Return the order of the Euler angles, or None if the export has rotation vectors, as it has by default."""
    euler = _VICON_EULER_TITLE.search(" ".join(titles).upper())
    if euler is None:
        return None
    return euler[1] or _DEFAULT_AXIS_ORDER


def _read_vicon(path: Path, text: bytes, section_start: int, delimiter: str) -> Table:
    section = text[section_start:]
    if end := _VICON_SECTION_END.search(section):
        section = section[: end.start() + 1]

    header = _header_rows(path, section, delimiter)
    titles, axes, units = header[-3:]
    frame_rate_hz = _vicon_frame_rate_hz(path, header)
    lacks_units_row = bool(units) and units[0].isdecimal()  # That cell is then the first frame's number.
    if lacks_units_row:
        units = []
        header.pop()

    headings = _vicon_headings(titles, axes, units)
    column_names = [_FRAME_COLUMN, "Sub Frame", *(heading.column_name for heading in headings)]
    lines_before = text.count(b"\n", 0, section_start)
    table = _read_under_names(
        path, section, column_names, delimiter=delimiter, header_lines=len(header), lines_before=lines_before
    )
    table.frame[_TIME_COLUMN] = table.numbers(_FRAME_COLUMN) / frame_rate_hz

    bodies: dict[str, dict[str, str]] = defaultdict(dict)
    for heading, name in zip(headings, table.frame.columns[_LEADING_COLUMNS:], strict=False):
        if rotation := _VICON_ROTATION_AXIS.fullmatch(heading.axis.upper()):
            bodies[heading.title][rotation[1]] = name
    return replace(table, declared_attitudes=_candidates(bodies.values(), _vicon_axis_order(titles)))


def read_export(path: Path, text: bytes) -> Table | None:
    """Read UTF-8 text as a Motive or a Vicon export, or return None if it is neither."""
    if motive := _MOTIVE_START.search(text[:_MOTIVE_SEARCH_BYTES]):
        return _read_motive(path, text[motive.start() :], motive["delimiter"].decode())
    if not _VICON_MARK.search(text[:_VICON_SEARCH_BYTES]):
        return None
    if vicon := _VICON_SECTION_START.search(text):
        return _read_vicon(path, text, vicon.start(), vicon["delimiter"].decode())
    return None
