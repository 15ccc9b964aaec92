"""Micro-SD deck logs: versions 1 and 2, and the format from before March 2021."""

import re
import struct
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from groundstation.errors import InputError
from groundstation.readers.table import MAX_COLUMNS, Table, table_of

_VARIABLE = re.compile(rb"([ -~]+)\(([BbHhIife])\)")
_TIME_COLUMN = {1: ("timestamp (ms)", "I"), 2: ("timestamp (us)", "Q")}
_LEGACY_START = b"tick(I),"
_LEGACY_GOOD_CRC = 0xFFFFFFFF
_RUN_EVERY, _LONGEST_RUN = 64, 4096  # records; looking for a run costs more than reading one
_CUT_OFF = "The log is cut off or damaged: {}. What could be read is used."

Columns = list[tuple[str, str]]  # each name and struct code


class _Event(NamedTuple):
    columns: Columns
    size: int
    offsets: list[int]


def is_sd_log(data: bytes) -> bool:
    return (data[:1] == b"\xbc" and data[2:3] == b"\0") or data.startswith(_LEGACY_START, 1)


def _event(columns: Columns) -> _Event:
    if len(columns) > MAX_COLUMNS:
        raise ValueError("too many variables")
    return _Event(columns, struct.calcsize("<" + "".join(code for _, code in columns)), [])


def _take_variables(data: bytes, at: int, count: int, end: bytes) -> tuple[Columns, int]:
    columns = []
    for _ in range(count):
        stop = data.index(end, at, at + 100)
        if not (match := _VARIABLE.fullmatch(data[at:stop])):
            raise ValueError("not a variable's name and type")
        columns.append((match[1].decode(), match[2].decode()))
        at = stop + 1
    return columns, at


def _table(data: bytes, event: _Event, notes: list[str]) -> Table:
    rows = sliding_window_view(np.frombuffer(data, np.uint8), event.size)[event.offsets]
    records = rows.view([(str(place), "<" + code) for place, (_, code) in enumerate(event.columns)])[:, 0]
    frame = pd.DataFrame({name: records[str(place)] for place, (name, _) in enumerate(event.columns)}, copy=False)
    return table_of(frame, notes)


def _run_length(data: bytes, at: int, end: int, size: int) -> int:
    """How many records of one event follow each other from here. Most logs hold little else."""
    numbers = np.ndarray(min((end - at) // size, _LONGEST_RUN), "<u2", data, at, (size,))
    return int(np.argmax(numbers != numbers[0])) or len(numbers)


def _read_events(path: Path, data: bytes) -> tuple[list[_Event], list[str]]:
    version, count = struct.unpack_from("<HH", data, 1)
    if version not in _TIME_COLUMN:
        raise InputError(
            f"{path} is an SD-deck log of version {version}; versions 1 and 2 are known. Export it as CSV."
        )
    events, at = {}, 5
    for _ in range(count):
        number, name_end = int.from_bytes(data[at : at + 2], "little"), data.index(b"\0", at + 2, at + 100)
        columns, at = _take_variables(data, name_end + 3, struct.unpack_from("<H", data, name_end + 1)[0], b"\0")
        events[number] = _event([_TIME_COLUMN[version], *columns])

    intact = zlib.crc32(memoryview(data)[:-4]) == int.from_bytes(data[-4:], "little")
    end = len(data) - 4 * intact
    # Records have no length or sync mark, so nothing after an unknown one can be found.
    while at + 2 <= end and (event := events.get(data[at] | data[at + 1] << 8)) and at + 2 + event.size <= end:
        size = 2 + event.size
        records = _run_length(data, at, end, size) if len(event.offsets) % _RUN_EVERY == 0 else 1
        event.offsets.extend(range(at + 2, at + records * size, size))
        at += records * size
    notes = [] if intact and at == end else [_CUT_OFF.format("its checksum is missing or wrong")]
    return [events[number] for number in sorted(events, reverse=True)], notes  # the periodic event is 0xFFFF


def _read_legacy(data: bytes) -> tuple[list[_Event], list[str]]:
    columns, at = _take_variables(data, 1, data[0], b",")
    event, bad_blocks = _event([("tick (ms)", "I"), *columns[1:]]), 0
    at += 4
    while at < len(data):
        end = at + 1 + data[at] * event.size + 4
        good = zlib.crc32(data[at:end]) == _LEGACY_GOOD_CRC
        bad_blocks += not good
        if good or end > len(data):
            event.offsets.extend(range(at + 1, min(end - 4, len(data)) - event.size + 1, event.size))
        at = end
    return [event], [_CUT_OFF.format(f"{bad_blocks} of its blocks fail their checksum")] if bad_blocks else []


def read_sd_log(path: Path, data: bytes) -> list[Table]:
    """A table for each kind of event that has records."""
    try:
        events, notes = _read_legacy(data) if data[1:9] == _LEGACY_START else _read_events(path, data)
    except (ValueError, struct.error) as error:
        raise InputError(
            f"{path} is an SD-deck log whose header is cut off or damaged. Copy it from the card again."
        ) from error
    tables = [_table(data, event, notes) for event in events if event.offsets]
    if not tables:
        raise InputError(f"{path} is an SD-deck log with no records. Check that logging was started.")
    return tables
