"""Brings two layouts into wide format, which has one row for each sample and one column for each variable.

The layouts are long format, whose rows are (time, variable, value), and variables that each have their own times.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from groundstation.readers import names
from groundstation.readers.candidates import AttitudeKind, Candidate, candidates_by_name, four_component_sets
from groundstation.readers.stamps import read_stamps
from groundstation.readers.table import MAX_COLUMNS, Table, table_of

# A script that stamps each variable of a packet separately gives nearly, but not exactly, the same times.
_SAME_CLOCK_TOLERANCE_STEPS = 0.25


class TimeSeries(NamedTuple):
    """One variable with its own times."""

    time_name: str  # It may give the unit.
    time: np.ndarray
    values: np.ndarray


class _ClockGroup(NamedTuple):
    """The variables that were sampled at the same times, as columns with the time first."""

    time: np.ndarray
    columns: dict[str, np.ndarray]


def _is_same_clock(time: np.ndarray, other_time: np.ndarray) -> bool:
    if len(time) != len(other_time) or len(time) < 2:
        return False
    time = time.astype(np.float64)
    other_time = other_time.astype(np.float64)
    usual_offset = np.median(np.abs(time - other_time))
    usual_step = np.median(np.abs(np.diff(time)))
    return bool(usual_offset <= _SAME_CLOCK_TOLERANCE_STEPS * usual_step)


def _group_by_clock(series_by_name: Mapping[str, TimeSeries]) -> list[_ClockGroup]:
    groups: list[_ClockGroup] = []
    for name, series in series_by_name.items():
        for group in groups:
            if _is_same_clock(group.time, series.time):
                break
        else:
            group = _ClockGroup(series.time, {series.time_name: series.time})
            groups.append(group)
        group.columns.setdefault(name, series.values)
    return groups


def _indexed_by_time(series: TimeSeries) -> pd.Series:
    """Index the values by time and then by repetition, because a join needs a unique index and times may repeat."""
    repetition = pd.Series(series.time).groupby(series.time).cumcount()
    return pd.Series(series.values, pd.MultiIndex.from_arrays([series.time, repetition]))


def _outer_join(series_by_name: Mapping[str, TimeSeries]) -> pd.DataFrame:
    """Return a frame with a row for every time in any of the series, and NaN where a series lacks that time."""
    indexed = {name: _indexed_by_time(series) for name, series in series_by_name.items()}
    frame = pd.concat(indexed, axis=1, sort=True)
    first_series = next(iter(series_by_name.values()))
    frame.insert(0, first_series.time_name, frame.index.get_level_values(0), allow_duplicates=True)
    return frame.loc[:, ~frame.columns.duplicated()].reset_index(drop=True)


def _likely_attitudes(variables: list[str]) -> list[Candidate]:
    """Return the sets of variables that are named as an attitude is, or as w, x, y and z of anything else."""
    named = candidates_by_name(variables)
    named_columns = [candidate.columns for candidate in named]
    lettered = [
        candidate
        for candidate in four_component_sets(variables)
        if candidate.kind is AttitudeKind.QUATERNION and candidate.columns not in named_columns
    ]
    return named + lettered


def frames_by_clock(series_by_name: Mapping[str, TimeSeries]) -> list[pd.DataFrame]:
    """Return a frame for each clock. An attitude whose components differ in their times gets a frame of its own."""
    groups = _group_by_clock(series_by_name)
    frames = []
    for candidate in _likely_attitudes(list(series_by_name)):
        is_in_one_group = any(group.columns.keys() >= set(candidate.columns) for group in groups)
        if not is_in_one_group:
            frames.append(_outer_join({name: series_by_name[name] for name in candidate.columns}))
    frames += [pd.DataFrame(group.columns) for group in groups]
    return frames


def _variable_column(table: Table) -> str | None:
    """Return the column that names each row's variable, if the table is in long format.

    It is the one whose cells are the names that an attitude's columns would have.
    """
    if _likely_attitudes(table.names):
        return None
    for name in table.names:
        if table.is_numeric(name):
            continue
        cells = table.frame[name].dropna().unique()
        if len(cells) <= MAX_COLUMNS and _likely_attitudes([str(cell) for cell in cells]):
            return name
    return None


def _series_name(group_key: object) -> str:
    """Return the name for one variable's rows. With several drones, the key holds the drone's name too."""
    if isinstance(group_key, tuple):
        return " ".join(str(part) for part in group_key)
    return str(group_key)


def _from_long_format(table: Table, variable_column: str) -> list[Table]:
    """Return the wide tables, or the table as it is unless it has a time and exactly one column of values."""
    time_columns = names.time_columns(table.names)
    drone_columns = [name for name in names.drone_columns(table.names) if name != variable_column]
    other_columns = [name for name in table.names if name not in (*time_columns, *drone_columns, variable_column)]
    value_columns = [name for name in other_columns if names.is_value(name)]
    if not value_columns:
        value_columns = other_columns
    if not time_columns or len(value_columns) != 1:
        return [table]

    stamps = read_stamps(table, time_columns[0])
    time_name = f"time ({stamps.unit})" if stamps.unit else time_columns[0]
    values = table.numbers(value_columns[0])
    rows_by_key = table.frame.groupby([*drone_columns, variable_column], sort=False).indices
    series_by_name = {}
    for key, rows in list(rows_by_key.items())[:MAX_COLUMNS]:
        series_by_name[_series_name(key)] = TimeSeries(time_name, stamps.values[rows], values[rows])
    return [table_of(frame, table.warnings) for frame in frames_by_clock(series_by_name)]


def in_wide_format(tables: list[Table]) -> list[Table]:
    """Return the tables, with those in long format converted to wide format."""
    wide_tables = []
    for table in tables:
        if variable_column := _variable_column(table):
            wide_tables.extend(_from_long_format(table, variable_column))
        else:
            wide_tables.append(table)
    return wide_tables
