"""Turns long format, and variables that each have a clock, into rows of samples."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from groundstation.readers import names
from groundstation.readers.stamps import clock_values
from groundstation.readers.table import MAX_COLUMNS, Table, table_of


class Series(NamedTuple):
    clock: str  # its name, which may give the unit
    time: np.ndarray
    values: np.ndarray


def _is_one_clock(a: np.ndarray, b: np.ndarray) -> bool:
    """A script that stamps each variable of a packet by itself gives nearly the same times."""
    if len(a) != len(b) or len(a) < 2:
        return False
    a, b = a.astype(np.float64), b.astype(np.float64)
    return bool(np.median(np.abs(a - b)) <= np.median(np.abs(np.diff(a))) / 4)


def _on_shared_times(series: Mapping[str, Series]) -> pd.DataFrame:
    def indexed(each: Series) -> pd.Series:
        repeat = pd.Series(each.time).groupby(each.time).cumcount()
        return pd.Series(each.values, pd.MultiIndex.from_arrays([each.time, repeat]))

    frame = pd.concat({name: indexed(each) for name, each in series.items()}, axis=1, sort=True)
    frame.insert(0, next(iter(series.values())).clock, frame.index.get_level_values(0), allow_duplicates=True)
    return frame.loc[:, ~frame.columns.duplicated()].reset_index(drop=True)


def joined(series: Mapping[str, Series]) -> list[pd.DataFrame]:
    """A frame for each clock. An attitude whose parts differ in their samples gets one of its own."""
    blocks: list[tuple[np.ndarray, dict[str, np.ndarray]]] = []
    for name, each in series.items():
        block = next((columns for time, columns in blocks if _is_one_clock(time, each.time)), None)
        if block is None:
            blocks.append((each.time, block := {each.clock: each.time}))
        block.setdefault(name, each.values)
    split = [
        candidate.columns
        for candidate in names.attitude_candidates(list(series))
        if not any(columns.keys() >= set(candidate.columns) for _, columns in blocks)
    ]
    frames = [_on_shared_times({name: series[name] for name in parts}) for parts in split]
    return frames + [pd.DataFrame(columns) for _, columns in blocks]


def _from_long_format(table: Table, variable: str) -> list[Table]:
    clocks = names.time_columns(table.names)
    drones = [name for name in names.drone_columns(table.names) if name != variable]
    others = [name for name in table.names if name not in (*clocks, *drones, variable)]
    values = [name for name in others if names.is_value(name)] or others
    if not clocks or len(values) != 1:
        return [table]
    time, unit = clock_values(table, clocks[0])
    clock, numbers = f"time ({unit})" if unit else clocks[0], table.numbers(values[0])
    groups = table.frame.groupby([*drones, variable], sort=False).indices
    series = {
        " ".join(map(str, key)) if isinstance(key, tuple) else str(key): Series(clock, time[rows], numbers[rows])
        for key, rows in list(groups.items())[:MAX_COLUMNS]
    }
    return [table_of(frame, table.warnings) for frame in joined(series)]


def _variable_column(table: Table) -> str | None:
    """The one whose cells are the names that an attitude's columns would have."""
    if not names.attitude_candidates(table.names):
        for name in (name for name in table.names if not table.is_numeric(name)):
            cells = table.frame[name].dropna().unique()
            if len(cells) <= MAX_COLUMNS and names.attitude_candidates(list(map(str, cells))):
                return name
    return None


def reshaped(tables: list[Table]) -> list[Table]:
    wide = []
    for table in tables:
        variable = _variable_column(table)
        wide += _from_long_format(table, variable) if variable else [table]
    return wide
