"""Knows a file by its content, and hands it to the reader for its format."""

import re
from pathlib import Path

from groundstation.errors import InputError
from groundstation.files.text import as_utf8, read_bytes
from groundstation.readers import arrays, mocap, printed
from groundstation.readers.delimited import read_delimited
from groundstation.readers.reshaping import reshaped
from groundstation.readers.sd_card import is_sd_log, read_sd_log
from groundstation.readers.table import MAX_LOG_BYTES, Table

_PLOTJUGGLER = "Open it in PlotJuggler, and export the pose as CSV."
# How each begins, what it is, and how to convert it.
_FOREIGN = (
    (rb"ULog\x01", "a PX4 ULog", "Convert it with pyulog's `ulog2csv`, and give the vehicle_attitude file."),
    (rb"#ROSBAG", "a ROS bag", "Convert it with `rostopic echo -b FILE -p TOPIC > log.csv`."),
    (rb"\x89MCAP", "an MCAP file", _PLOTJUGGLER),
    (rb"SQLite format 3", "an SQLite database, as a ROS 2 bag is", _PLOTJUGGLER),
    (rb"H Product:Blackbox", "a Betaflight blackbox log", "Convert it with `blackbox_decode`."),
    (rb"\xa3\x95\x80", "an ArduPilot log", "Convert it with `mavlogdump.py --format csv --types ATT`."),
    (rb"MATLAB 7\.3", "a MATLAB 7.3 file", "Save it again with `save(name, '-v7')`."),
    (rb"\x89HDF", "an HDF5 file", "Save its arrays with `numpy.savez`, or as CSV."),
    (rb"PAR1", "a Parquet file", "Save it as CSV."),
    (rb"\x80[\x02-\x05][\x95}\]c(]", "a Python pickle, which could run code", "Save its arrays with `numpy.savez`."),
    (rb"\x1f\x8b\x08|\xfd7zXZ|BZh\d1AY", "compressed", "Unpack it first."),
    (rb"\xd0\xcf\x11\xe0", "a spreadsheet", "Save it as CSV."),
)


def _read_text(path: Path, text: bytes) -> list[Table]:
    if printed.is_printed(text):
        return printed.read_printed(path, text)
    if arrays.is_json(text):
        return reshaped(arrays.read_json(path, text))
    if export := mocap.read_export(path, text):
        return [export]
    return reshaped([read_delimited(path, text)])


def read_tables(path: Path) -> list[Table]:
    data = read_bytes(path, MAX_LOG_BYTES)
    if re.fullmatch(rb"(\xef\xbb\xbf|\xff\xfe)?[\s\0]*", data):
        raise InputError(f"{path} is empty. An SD deck leaves such a file if it loses power before logging is stopped.")
    for start, what, cure in _FOREIGN:
        if re.match(start, data):
            raise InputError(f"{path} is {what}, and is not read as it is. {cure}")
    if is_sd_log(data):
        return read_sd_log(path, data)
    if data.startswith((b"PK\x03\x04", b"\x93NUMPY")):
        return reshaped(arrays.read_numpy(path, data))
    if data.startswith(b"MATLAB 5"):
        return reshaped(arrays.read_matlab(path, data))
    return _read_text(path, as_utf8(data))
