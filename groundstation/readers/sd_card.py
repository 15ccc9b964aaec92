"""Reads the binary logs of the micro-SD deck. All numbers in them are little-endian.

Versions 1 and 2 consist of:

- the byte 0xBC, the version (2 bytes) and the number of event types (2 bytes);
- for each event type, its ID (2 bytes), its name, its number of variables (2 bytes) and each variable as
  `name(type)`, with a zero byte after every string;
- records, each of an event ID (2 bytes), a timestamp and the values;
- a CRC-32 of all that.

The legacy format, from before March 2021, consists of:

- the number of variables (1 byte), each variable as `name(type),` and a CRC-32;
- blocks, each of a number of records (1 byte), the records and a CRC-32.
"""

import re
import struct
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from groundstation.errors import InputError
from groundstation.readers.table import MAX_COLUMNS, Table, table_of


class _Variable(NamedTuple):
    name: str
    type_code: str  # as in the `struct` module


MICROSECOND_TIME_COLUMN = "timestamp (us)"
_TIMESTAMP_BY_VERSION = {1: _Variable("timestamp (ms)", "I"), 2: _Variable(MICROSECOND_TIME_COLUMN, "Q")}
_LEGACY_TIMESTAMP = _Variable("tick (ms)", "I")

_MAGIC_BYTE = b"\xbc"
_FILE_HEADER = struct.Struct("<xHH")  # the magic byte, the version and the number of event types
_VARIABLE_COUNT = struct.Struct("<H")
_EVENT_ID_BYTES = 2
_CRC_BYTES = 4
_MAX_STRING_BYTES = 100
_VARIABLE_DECLARATION = re.compile(rb"(?P<name>[ -~]+)\((?P<type>[BbHhIife])\)")

_LEGACY_COUNT_BYTES = 1
_LEGACY_FIRST_VARIABLE = b"tick(I),"
_LEGACY_INTACT_CRC = 0xFFFFFFFF  # the CRC-32 of an intact block, taken together with its own checksum

# Looking for a run of records costs more than reading one record, so it is tried only now and then.
_RUN_SEARCH_INTERVAL_RECORDS = 64
_MAX_RUN_RECORDS = 4096


@dataclass
class _Event:
    """One type of record, and where in the file the records of that type are."""

    variables: list[_Variable]
    payload_bytes: int
    payload_offsets: list[int] = field(default_factory=list)


def _is_legacy(data: bytes) -> bool:
    return data.startswith(_LEGACY_FIRST_VARIABLE, _LEGACY_COUNT_BYTES)


def is_sd_log(data: bytes) -> bool:
    """Return whether the data begins as an SD-deck log of any version does."""
    version_high_byte = data[2:3]
    return (data.startswith(_MAGIC_BYTE) and version_high_byte == b"\0") or _is_legacy(data)


def _damage_warning(symptom: str) -> str:
    return f"The log is cut off or damaged: {symptom}. What could be read is used."


def _new_event(variables: list[_Variable]) -> _Event:
    if len(variables) > MAX_COLUMNS:
        raise ValueError("too many variables")
    payload_format = "<" + "".join(variable.type_code for variable in variables)
    return _Event(variables, struct.calcsize(payload_format))


def _read_variables(data: bytes, offset: int, count: int, terminator: bytes) -> tuple[list[_Variable], int]:
    """Return the `count` variables that are declared from `offset`, and the offset after them."""
    variables = []
    for _ in range(count):
        end = data.index(terminator, offset, offset + _MAX_STRING_BYTES)
        declaration = _VARIABLE_DECLARATION.fullmatch(data[offset:end])
        if declaration is None:
            raise ValueError("not a variable's name and type")
        variables.append(_Variable(declaration["name"].decode(), declaration["type"].decode()))
        offset = end + len(terminator)
    return variables, offset


def _read_header(path: Path, data: bytes) -> tuple[dict[int, _Event], int]:
    """Return the event types by their ID, and the offset of the first record."""
    version, event_count = _FILE_HEADER.unpack_from(data)
    if version not in _TIMESTAMP_BY_VERSION:
        raise InputError(
            f"{path} is an SD-deck log of version {version}; versions 1 and 2 are known. Export it as CSV."
        )

    events = {}
    offset = _FILE_HEADER.size
    for _ in range(event_count):
        event_id = int.from_bytes(data[offset : offset + _EVENT_ID_BYTES], "little")
        name_end = data.index(b"\0", offset + _EVENT_ID_BYTES, offset + _MAX_STRING_BYTES)
        count_offset = name_end + 1
        (variable_count,) = _VARIABLE_COUNT.unpack_from(data, count_offset)
        variables, offset = _read_variables(data, count_offset + _VARIABLE_COUNT.size, variable_count, b"\0")
        events[event_id] = _new_event([_TIMESTAMP_BY_VERSION[version], *variables])
    return events, offset


def _run_length(data: bytes, offset: int, end: int, record_bytes: int) -> int:
    """Return how many records of one event follow each other from `offset`. Most logs hold little else."""
    most_records = min((end - offset) // record_bytes, _MAX_RUN_RECORDS)
    event_ids = np.ndarray(most_records, dtype="<u2", buffer=data, offset=offset, strides=(record_bytes,))
    is_other_event = event_ids != event_ids[0]
    first_other = int(np.argmax(is_other_event))
    if is_other_event[first_other]:
        return first_other
    return most_records


def _locate_records(data: bytes, events: dict[int, _Event], offset: int, end: int) -> int:
    """Add the offset of each record to its event, and return the offset at which reading stopped.

    Records have no length or sync mark, so nothing after a record of an unknown event can be found.
    """
    while offset + _EVENT_ID_BYTES <= end:
        event = events.get(data[offset] | data[offset + 1] << 8)
        if event is None:
            break
        record_bytes = _EVENT_ID_BYTES + event.payload_bytes
        if offset + record_bytes > end:
            break
        if len(event.payload_offsets) % _RUN_SEARCH_INTERVAL_RECORDS == 0:
            run_end = offset + record_bytes * _run_length(data, offset, end, record_bytes)
            event.payload_offsets.extend(range(offset + _EVENT_ID_BYTES, run_end, record_bytes))
            offset = run_end
        else:
            event.payload_offsets.append(offset + _EVENT_ID_BYTES)
            offset += record_bytes
    return offset


def _read_versioned(path: Path, data: bytes) -> tuple[list[_Event], list[str]]:
    """Return the events of a log of version 1 or 2, and any warnings."""
    events, first_record = _read_header(path, data)
    stored_crc = int.from_bytes(data[-_CRC_BYTES:], "little")
    is_intact = zlib.crc32(memoryview(data)[:-_CRC_BYTES]) == stored_crc
    # A log that was cut off has no checksum, so its last bytes may belong to a record.
    end = len(data) - _CRC_BYTES if is_intact else len(data)
    stopped_at = _locate_records(data, events, first_record, end)

    warnings = []
    if not is_intact or stopped_at != end:
        warnings.append(_damage_warning("its checksum is missing or wrong"))
    # The periodic event has the highest ID, 0xFFFF, and so comes first.
    return [events[event_id] for event_id in sorted(events, reverse=True)], warnings


def _read_legacy(data: bytes) -> tuple[list[_Event], list[str]]:
    """Return the one event of a legacy log, and any warnings."""
    variables, header_end = _read_variables(data, _LEGACY_COUNT_BYTES, count=data[0], terminator=b",")
    event = _new_event([_LEGACY_TIMESTAMP, *variables[1:]])
    record_bytes = event.payload_bytes

    bad_blocks = 0
    block_start = header_end + _CRC_BYTES
    while block_start < len(data):
        record_count = data[block_start]
        records_start = block_start + _LEGACY_COUNT_BYTES
        records_end = records_start + record_count * record_bytes
        block_end = records_end + _CRC_BYTES
        is_intact = zlib.crc32(data[block_start:block_end]) == _LEGACY_INTACT_CRC
        is_cut_off = block_end > len(data)
        if not is_intact:
            bad_blocks += 1
        if is_intact or is_cut_off:
            last_whole_start = min(records_end, len(data)) - record_bytes
            event.payload_offsets.extend(range(records_start, last_whole_start + 1, record_bytes))
        block_start = block_end

    warnings = []
    if bad_blocks:
        warnings.append(_damage_warning(f"{bad_blocks} of its blocks fail their checksum"))
    return [event], warnings


def _table_of_event(data: bytes, event: _Event, warnings: list[str]) -> Table:
    payloads = sliding_window_view(np.frombuffer(data, np.uint8), event.payload_bytes)[event.payload_offsets]
    # The fields are named by their position, because NumPy refuses a name that is repeated.
    record_type = [(str(index), "<" + variable.type_code) for index, variable in enumerate(event.variables)]
    records = payloads.view(record_type)[:, 0]
    columns = {variable.name: records[str(index)] for index, variable in enumerate(event.variables)}
    return table_of(pd.DataFrame(columns, copy=False), warnings)


def read_sd_log(path: Path, data: bytes) -> list[Table]:
    """Return a table for each type of event that has records. `path` is only for messages."""
    try:
        if _is_legacy(data):
            events, warnings = _read_legacy(data)
        else:
            events, warnings = _read_versioned(path, data)
    except (ValueError, struct.error) as error:
        raise InputError(
            f"{path} is an SD-deck log whose header is cut off or damaged. Copy it from the card again."
        ) from error

    tables = [_table_of_event(data, event, warnings) for event in events if event.payload_offsets]
    if not tables:
        raise InputError(f"{path} is an SD-deck log with no records. Check that logging was started.")
    return tables
