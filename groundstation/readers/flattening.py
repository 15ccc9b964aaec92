"""Turns nested mappings, lists and arrays into tables, in which a column is named by its path: `pose.q[0]`."""

import contextlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from groundstation.errors import InputError
from groundstation.readers import names
from groundstation.readers.reshaping import TimeSeries, frames_by_clock
from groundstation.readers.table import MAX_COLUMNS, Table, table_of

_MAX_NESTING_LEVELS = 10
# NumPy's codes for kinds of data type.
_NUMBER_KINDS = "iuf"
_BOOLEAN_NUMBER_OR_TEXT_KINDS = "biufU"


class _Variable(NamedTuple):
    """A one-dimensional array found in the content, with or without times of its own."""

    name: str
    samples: np.ndarray | TimeSeries


def _as_array(value: Any) -> np.ndarray | None:
    """Return the value as an array of numbers or of text, or None if it is anything else."""
    if isinstance(value, np.ndarray) and value.dtype.kind in _BOOLEAN_NUMBER_OR_TEXT_KINDS:
        return np.squeeze(value)
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        return np.squeeze(np.array(value, dtype=np.float64))
    if isinstance(value, list | np.ndarray) and all(isinstance(item, str) for item in value):
        return np.array(value, dtype=object)
    return None


def _lists_by_key(items: list[Any]) -> dict[str, list[Any]]:
    """Turn a list of records into one list for each key, with None wherever a record lacks that key."""
    records = [item if isinstance(item, dict) else {} for item in items]
    keys = dict.fromkeys(key for record in records for key in record)
    lists = {}
    for key in keys:
        lists[key] = [record.get(key) for record in records]
    return lists


def _as_mapping(value: Any) -> Mapping[str, Any] | None:
    """Return the named parts of a mapping, a structured array or a list of records, or None for anything else."""
    if isinstance(value, Mapping):
        return value
    if isinstance(value, np.ndarray) and value.dtype.names:
        return {name: value[name] for name in value.dtype.names}
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        return _lists_by_key(value)
    return None


def _as_time_series(parts: Mapping[str, Any]) -> TimeSeries | None:
    """Return the series if the parts are one variable with its own times, as in `{"time": […], "data": […]}`."""
    time_keys = names.time_columns(list(parts))
    other_keys = [key for key in parts if key not in time_keys]
    if len(time_keys) != 1 or len(other_keys) != 1 or not names.is_value(other_keys[0]):
        return None

    time = _as_array(parts[time_keys[0]])
    values = _as_array(parts[other_keys[0]])
    if time is None or values is None:
        return None
    if time.ndim != 1 or time.shape != values.shape or time.dtype.kind not in _NUMBER_KINDS:
        return None
    return TimeSeries(time_keys[0], time, values)


def _is_time_and_value(components: np.ndarray) -> bool:
    """Return whether there are two numeric components, of which the first always rises, as a time does."""
    if len(components) != 2 or components.dtype.kind not in _NUMBER_KINDS:
        return False
    return bool((np.diff(components[0]) > 0).all())


def _variables_in_array(name: str, array: np.ndarray) -> Iterator[_Variable]:
    if array.ndim == 1:
        yield _Variable(name, array)
        return
    if array.ndim != 2 or min(array.shape) > MAX_COLUMNS:
        return

    # A log has more samples than components, so the samples run along the longer side.
    row_count, column_count = array.shape
    components = array if row_count < column_count else array.T
    if name and _is_time_and_value(components):
        time, values = components
        yield _Variable(name, TimeSeries("time", time, values))
        return
    for component_name, component in zip(names.component_names(name, len(components)), components, strict=True):
        yield _Variable(component_name, component)


def _variables_in(name: str, value: Any, level: int) -> Iterator[_Variable]:
    """Yield every variable in a value. `name` is the path to the value, and is empty for the whole content."""
    parts = _as_mapping(value)
    if parts is None:
        array = _as_array(value)
        if array is not None:
            yield from _variables_in_array(name, array)
        return

    series = _as_time_series(parts) if name else None
    if series is not None:
        yield _Variable(name, series)
        return
    if level >= _MAX_NESTING_LEVELS:
        return

    is_keyed_by_row = bool(parts) and all(key.isdecimal() for key in parts)  # as pandas writes a column
    if is_keyed_by_row:
        yield from _variables_in(name, list(parts.values()), level + 1)
        return
    for key, part in parts.items():
        part_name = f"{name}.{key}" if name else key
        yield from _variables_in(part_name, part, level + 1)


def tables_from_nested(path: Path, content: Any, warnings: list[str]) -> list[Table]:
    """Return the tables in a file's content. Arrays of equal length are taken to belong to one table."""
    arrays_by_length: dict[int, dict[str, np.ndarray]] = defaultdict(dict)
    series_by_name = {}
    for count, (name, samples) in enumerate(_variables_in("", content, level=0), start=1):
        if count > MAX_COLUMNS:
            raise InputError(f"{path} has more than {MAX_COLUMNS} arrays. Keep those for time and attitude.")
        if isinstance(samples, TimeSeries):
            series_by_name[name] = samples
        elif len(samples) > 1:
            native_type = samples.dtype.newbyteorder("=")  # pandas needs the machine's byte order.
            arrays_by_length[len(samples)][name] = samples.astype(native_type, copy=False)

    frames = frames_by_clock(series_by_name)
    frames += [pd.DataFrame(arrays) for arrays in arrays_by_length.values()]
    if not frames:
        sentences = [f"{path} holds no arrays of numbers.", *warnings, "Save time and attitude as plain arrays."]
        raise InputError(" ".join(sentences))
    return [table_of(frame, warnings) for frame in frames]
