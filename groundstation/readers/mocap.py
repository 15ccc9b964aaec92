"""The CSV exports of OptiTrack's Motive and of Vicon's Tracker, whose headers take several rows."""

import csv
import re
from collections import defaultdict
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

from groundstation.errors import InputError
from groundstation.readers.delimited import read_delimited
from groundstation.readers.table import Candidate, Table

_HEADER_LINES = 20
_DAMAGED = "{} is a motion-capture export with a damaged header. Export it again."
_MOTIVE = re.compile(rb'^"?Format Version"? *([,;\t])', re.MULTILINE | re.IGNORECASE)
_VICON = re.compile(
    rb'^"?(?:Objects|Segments)"?[,;\t "]*\n(?:[^\n]*\n){1,3}?"?Frame"? *([,;\t])', re.MULTILINE | re.IGNORECASE
)
_BLANK_LINE = re.compile(rb'\n[,;\t "]*\n[,;\t "\n]*[A-Za-z]')  # and the title of another section
_Bodies = dict[str, dict[str, str]]  # each one's rotation columns, by axis


def _header_rows(path: Path, text: bytes, delimiter: str) -> list[list[str]]:
    """Down to the row that begins with "Frame", and the one after it."""
    lines = text[:2_000_000].decode(errors="replace").split("\n", _HEADER_LINES)[:_HEADER_LINES]
    try:
        rows = [[cell.strip() for cell in next(csv.reader([line], delimiter=delimiter), [])] for line in lines]
        last = [row[0].lower() if row else "" for row in rows].index("frame")
    except (csv.Error, ValueError) as error:
        raise InputError(_DAMAGED.format(path)) from error
    return [*rows, []][: last + 2]


def _read_under(
    path: Path, text: bytes, header_lines: int, delimiter: str, columns: list[str], skipped: int = 0
) -> Table:
    """With one row of names in place of the header. The line numbers stay true."""
    header = delimiter.join(re.sub(r'[,;\t"]', " ", name) for name in columns)
    *_, rows = text.split(b"\n", header_lines)
    table = read_delimited(path, b"\n" * (skipped + header_lines - 1) + header.encode() + b"\n" + rows)
    if table.names[0] != columns[0]:
        raise InputError(_DAMAGED.format(path))
    return table


def _candidates(bodies: _Bodies, kind_of_three: str) -> list[Candidate]:
    found = []
    for axes in bodies.values():
        if axes.keys() >= set("XYZ"):
            kind, order = ("quaternion", "WXYZ") if "W" in axes else (kind_of_three, "XYZ")
            found.append(Candidate(kind, tuple(axes[axis] for axis in order)))
    return found


def _read_motive(path: Path, text: bytes, delimiter: str) -> Table:
    facts, *rows, axes, _ = _header_rows(path, text, delimiter)
    quantities = next((row for row in reversed(rows) if any(row)), [])
    said = dict(zip(map(str.lower, facts[::2]), facts[1::2], strict=False))
    order = said.get("rotation type", "XYZ").upper()
    body_names = next((row for row in rows if "name" in map(str.lower, row[:2])), [])
    cells = list(zip_longest(body_names, quantities, axes, fillvalue=""))[2:]
    columns = ["Frame", "Time (s)"]
    for body, quantity, axis in cells:
        unit = " (deg)" * (quantity.lower() == "rotation" and sorted(order) == list("XYZ"))
        columns.append(f"{body} {quantity} {axis}{unit}".strip())
    table = _read_under(path, text, len(rows) + 2, delimiter, columns)
    bodies: _Bodies = defaultdict(dict)
    for (body, quantity, axis), name in zip(cells, table.names[2:], strict=False):
        if quantity.lower() == "rotation":
            bodies[body][axis.upper()] = name
    return replace(
        table,
        attitudes=_candidates(bodies, f"{order} angles" if sorted(order) == list("XYZ") else "XYZ angles"),
        up="y",
    )


def _read_vicon(path: Path, text: bytes, start: int, delimiter: str) -> Table:
    skipped, section = text.count(b"\n", 0, start), text[start:]
    if end := _BLANK_LINE.search(section):
        section = section[: end.start() + 1]
    rows = _header_rows(path, section, delimiter)
    titles, axes, units = rows[-3:]
    try:
        rate_hz = float(rows[1][0].replace(",", "."))
    except (IndexError, ValueError):
        rate_hz = 0
    if not 0 < rate_hz < 1e6:
        raise InputError(f"{path} is a Vicon export with no frame rate on its second line. Export it again.")
    if units and units[0].isdecimal():  # it has no row of units
        units, rows = [], rows[:-1]
    owners = [""]
    for title, _ in zip_longest(titles[1:], axes[1:], fillvalue=""):
        owners.append(title or owners[-1])  # a title stands over several columns
    cells = list(zip_longest(owners, axes, units, fillvalue=""))[2:]
    columns = ["Frame", "Sub Frame"]
    for owner, axis, unit in cells:
        columns.append(f"{owner.rpartition(':')[2]} {axis}{f' ({unit})' * bool(unit)}".strip() * bool(axis))
    table = _read_under(path, section, len(rows), delimiter, columns, skipped)
    table.frame["Time (s)"] = table.numbers("Frame") / rate_hz
    bodies: _Bodies = defaultdict(dict)
    for (owner, axis, _), name in zip(cells, table.frame.columns[2:], strict=False):
        if re.fullmatch("R[WXYZ]", axis.upper()):
            bodies[owner][axis[1].upper()] = name
    euler = re.search(r"EULER\W*(XYZ|XZY|YXZ|YZX|ZXY|ZYX)?", " ".join(titles).upper())
    return replace(table, attitudes=_candidates(bodies, f"{euler[1] or 'XYZ'} angles" if euler else "rotation vector"))


def read_export(path: Path, text: bytes) -> Table | None:
    """None if it is neither's."""
    if motive := _MOTIVE.search(text[:1000]):
        return _read_motive(path, text[motive.start() :], motive[1].decode())
    may_be_vicon = re.search(rb"sub frame", text[:10_000], re.IGNORECASE)  # any of its sections has that
    if may_be_vicon and (vicon := _VICON.search(text)):
        return _read_vicon(path, text, vicon.start(), vicon[1].decode())
    return None
