"""Named arrays, however they are nested: JSON, NumPy's files and MATLAB's. Nothing is ever unpickled."""

import contextlib
import io
import json
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from groundstation.errors import InputError
from groundstation.readers import names
from groundstation.readers.reshaping import Series, joined
from groundstation.readers.table import MAX_COLUMNS, MAX_LOG_BYTES, Table, table_of

_DEEPEST = 10
_Leaf = tuple[str, np.ndarray | Series]


def _as_array(value: Any) -> np.ndarray | None:
    """Of numbers or of text. None for anything else."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufU":
        return np.squeeze(value)
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        return np.squeeze(np.array(value, dtype=np.float64))
    is_text = isinstance(value, list | np.ndarray) and all(isinstance(each, str) for each in value)
    return np.array(value, dtype=object) if is_text else None


def _as_mapping(value: Any) -> Mapping[str, Any] | None:
    """A list of records is turned into lists by key."""
    if isinstance(value, Mapping):
        return value
    if isinstance(value, np.ndarray) and value.dtype.names:
        return {name: value[name] for name in value.dtype.names}
    if isinstance(value, list) and any(isinstance(each, dict) for each in value):
        records = [each if isinstance(each, dict) else {} for each in value]
        return {
            key: [record.get(key) for record in records] for key in dict.fromkeys(k for each in records for k in each)
        }
    return None


def _as_series(parts: Mapping[str, Any]) -> Series | None:
    """One variable with a clock of its own, as {"time": […], "data": […]}."""
    clocks = names.time_columns(list(parts))
    others = [key for key in parts if key not in clocks]
    if len(clocks) != 1 or len(others) != 1 or not names.is_value(others[0]):
        return None
    time, values = _as_array(parts[clocks[0]]), _as_array(parts[others[0]])
    if time is None or values is None or time.ndim != 1 or time.shape != values.shape or time.dtype.kind not in "iuf":
        return None
    return Series(clocks[0], time, values)


def _columns(name: str, array: np.ndarray) -> Iterator[_Leaf]:
    if array.ndim == 1:
        yield name, array
    elif array.ndim == 2 and min(array.shape) <= MAX_COLUMNS:
        parts = array if array.shape[0] < array.shape[1] else array.T
        if (
            name and len(parts) == 2 and array.dtype.kind in "iuf" and (np.diff(parts[0]) > 0).all()
        ):  # pairs of time and value
            yield name, Series("time", *parts)
        else:
            yield from zip(names.of_components(name, len(parts)), parts, strict=True)


def _leaves(name: str, value: Any, depth: int = 0) -> Iterator[_Leaf]:
    parts = _as_mapping(value)
    if parts is None:
        if (array := _as_array(value)) is not None:
            yield from _columns(name, array)
    elif name and (series := _as_series(parts)):
        yield name, series
    elif depth < _DEEPEST and parts and all(key.isdecimal() for key in parts):  # by row, as pandas writes
        yield from _leaves(name, list(parts.values()), depth + 1)
    elif depth < _DEEPEST:
        for key, part in parts.items():
            yield from _leaves(f"{name}.{key}" if name else key, part, depth + 1)


def _tables(path: Path, content: Any, notes: list[str]) -> list[Table]:
    """Arrays of one length are taken to belong together."""
    by_length: dict[int, dict[str, np.ndarray]] = defaultdict(dict)
    series = {}
    for count, (name, leaf) in enumerate(_leaves("", content)):
        if count >= MAX_COLUMNS:
            raise InputError(f"{path} has more than {MAX_COLUMNS} arrays. Keep those for time and attitude.")
        if isinstance(leaf, Series):
            series[name] = leaf
        elif len(leaf) > 1:
            by_length[len(leaf)][name] = leaf.astype(leaf.dtype.newbyteorder("="), copy=False)
    frames = [*joined(series), *map(pd.DataFrame, by_length.values())]
    if not frames:
        raise InputError(
            " ".join([f"{path} holds no arrays of numbers.", *notes, "Save time and attitude as plain arrays."])
        )
    return [table_of(frame, notes) for frame in frames]


def is_json(text: bytes) -> bool:
    return re.match(rb'\s*(\[\s*[\[{]|\{\s*")', text[:1000]) is not None


def read_json(path: Path, text: bytes) -> list[Table]:
    """One document, or one record a line."""
    notes = []
    try:
        try:
            content = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            *lines, last = text.strip().split(b"\n")
            if last.rstrip().endswith((b"}", b"]")):
                lines.append(last)
            else:
                notes.append("The file is cut off: its last line is incomplete and was left out.")
            content = [json.loads(line) for line in lines if line.strip()]
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is JSON, but is cut off or damaged: {error}. Mend it, or save it again.") from error
    return _tables(path, content, notes)


@contextlib.contextmanager
def _unpacking(path: Path, what: str) -> Iterator[None]:
    """NumPy, SciPy and zipfile raise a dozen kinds of error for a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{path} is {what}, but is cut off or damaged: {error}. Save it again.") from error


def read_numpy(path: Path, data: bytes) -> list[Table]:
    content, notes = {}, []
    with _unpacking(path, "a NumPy file"):
        members = {"": data}
        if data.startswith(b"PK"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            if not all(name.endswith(".npy") for name in archive.namelist()):
                raise InputError(f"{path} is a spreadsheet or a zip archive. Save it as CSV, or unpack it.")
            if sum(each.file_size for each in archive.infolist()) > MAX_LOG_BYTES:
                raise InputError(f"{path} unpacks to over {MAX_LOG_BYTES / 1e6:g} MB. Keep only time and attitude.")
            members = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
        for name, member in members.items():
            if re.search(rb"'\|O\d*'", member[: member.find(b"\n")]):
                notes.append(f"{name or 'Its array'} holds pickled objects, which could run code, and was left out.")
            else:
                content[name] = np.load(io.BytesIO(member), allow_pickle=False)
    return _tables(path, content, notes)


def read_matlab(path: Path, data: bytes) -> list[Table]:
    from scipy.io import loadmat  # slow to import

    with _unpacking(path, "a MATLAB file"):
        content = loadmat(io.BytesIO(data), simplify_cells=True)
    return _tables(path, {name: value for name, value in content.items() if not name.startswith("__")}, [])
