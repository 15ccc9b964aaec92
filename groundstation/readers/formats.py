"""Recognises a file's format by its content, and hands the file to the reader for that format."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from groundstation.errors import InputError
from groundstation.files.text import read_bytes
from groundstation.readers import arrays, mocap, printed
from groundstation.readers.delimited import read_delimited
from groundstation.readers.padding import unpadded_text, without_trailing_padding
from groundstation.readers.reshaping import in_wide_format
from groundstation.readers.sd_card import is_sd_log, read_sd_log
from groundstation.readers.table import MAX_LOG_BYTES, Table


class _UnsupportedFormat(NamedTuple):
    """A format that is recognised only to tell the user how to convert it."""

    signature: bytes  # a regular expression for the start of the file
    description: str
    cure: str


_USE_PLOTJUGGLER = "Open it in PlotJuggler, and export the pose as CSV."
_UNSUPPORTED_FORMATS = (
    _UnsupportedFormat(
        rb"ULog\x01", "a PX4 ULog", "Convert it with pyulog's `ulog2csv`, and give the vehicle_attitude file."
    ),
    _UnsupportedFormat(rb"#ROSBAG", "a ROS bag", "Convert it with `rostopic echo -b FILE -p TOPIC > log.csv`."),
    _UnsupportedFormat(rb"\x89MCAP", "an MCAP file", _USE_PLOTJUGGLER),
    _UnsupportedFormat(rb"SQLite format 3", "an SQLite database, as a ROS 2 bag is", _USE_PLOTJUGGLER),
    _UnsupportedFormat(rb"H Product:Blackbox", "a Betaflight blackbox log", "Convert it with `blackbox_decode`."),
    _UnsupportedFormat(
        rb"\xa3\x95\x80", "an ArduPilot log", "Convert it with `mavlogdump.py --format csv --types ATT`."
    ),
    _UnsupportedFormat(rb"MATLAB 7\.3", "a MATLAB 7.3 file", "Save it again with `save(name, '-v7')`."),
    _UnsupportedFormat(rb"\x89HDF", "an HDF5 file", "Save its arrays with `numpy.savez`, or as CSV."),
    _UnsupportedFormat(rb"PAR1", "a Parquet file", "Save it as CSV."),
    _UnsupportedFormat(
        rb"\x80[\x02-\x05][\x95}\]c(]", "a Python pickle, which could run code", "Save its arrays with `numpy.savez`."
    ),
    _UnsupportedFormat(rb"\x1f\x8b\x08|\xfd7zXZ|BZh\d1AY", "compressed", "Unpack it first."),  # gzip, xz, bzip2
    _UnsupportedFormat(rb"\xd0\xcf\x11\xe0", "a spreadsheet", "Save it as CSV."),
)
# An empty file may still hold a byte-order mark, white space or padding.
_EMPTY = re.compile(rb"(\xef\xbb\xbf|\xff\xfe)?[\s\0\x1a\xff]*")


def _refuse_if_unreadable(path: Path, data: bytes) -> None:
    if _EMPTY.fullmatch(data):
        raise InputError(f"{path} is empty. An SD deck leaves such a file if it loses power before logging is stopped.")
    for unsupported in _UNSUPPORTED_FORMATS:
        if re.match(unsupported.signature, data):
            raise InputError(f"{path} is {unsupported.description}, and is not read as it is. {unsupported.cure}")


def _read_text(path: Path, text: bytes) -> list[Table]:
    if printed.is_printed(text):
        return printed.read_printed(path, text)
    if arrays.is_json(text):
        return in_wide_format(arrays.read_json(path, text))
    if export := mocap.read_export(path, text):
        return [export]
    return in_wide_format([read_delimited(path, text)])


def _read_padded_text(path: Path, data: bytes) -> list[Table]:
    """Read a text log, which may hold a crashed logger's padding."""
    text, warnings, has_hole = unpadded_text(data)
    # Without the lines that were lost, the items of one array would be paired with the wrong items of another.
    if has_hole and arrays.is_json(text or data) and not arrays.is_json_lines(text):
        raise InputError(f"{path} is JSON, but part of it is overwritten with padding. Mend it, or save it again.")
    try:
        tables = _read_text(path, text)
    except InputError as error:
        if warnings and not has_hole:  # Any binary file has zero bytes within it.
            raise InputError(" ".join([str(error), *warnings])) from error
        raise
    return [replace(table, warnings=[*warnings, *table.warnings]) for table in tables]


def read_tables(path: Path) -> list[Table]:
    """Read a log of any supported format. There is one table for each group of variables that share their times."""
    data = read_bytes(path, MAX_LOG_BYTES)
    _refuse_if_unreadable(path, data)
    if is_sd_log(data):
        return read_sd_log(path, without_trailing_padding(data))
    if arrays.is_numpy(data):
        return in_wide_format(arrays.read_numpy(path, data))
    if arrays.is_matlab(data):
        return in_wide_format(arrays.read_matlab(path, data))
    return _read_padded_text(path, data)
