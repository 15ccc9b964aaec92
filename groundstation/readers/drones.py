"""Picks one drone's rows from a table in which several drones take turns.

Read as one drone, such a table swings to and fro between the drones' attitudes, while each drone's own rows run
smoothly. That shows several drones even where no column is named for them.
"""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.readers import names
from groundstation.readers.options import Option
from groundstation.readers.table import Indices, Table, UndecidedError
from groundstation.readers.tracking import LARGE_STEP_RAD, path_length_rad

# A column can hold drones' labels only within these limits.
_MAX_DRONES = 32
_MIN_MEAN_ROWS_PER_DRONE = 2

_MIN_LARGE_STEPS = 10  # A log with fewer does not swing.
_MAX_EXAMINED_STEPS = 20_000
# Groups of rows are separate drones if the path through all rows is this many times as long as their paths together.
_MIN_PATH_RATIO = 3.0
_MIN_INTERRUPTIONS_PER_DRONE = 3  # Drones that take turns interrupt each other more often than this, on average.

# Drones with no labels are looked for in a fixed rotation, within these limits.
_MAX_UNLABELLED_DRONES = 8
_MIN_ROWS_PER_UNLABELLED_DRONE = 4

_RowsByDrone = dict[str, Indices]  # each drone's positions among the rows that were searched


def _swinging_stretch(q: Floats) -> slice | None:
    """Return the stretch of rows that has many large steps, or None if there is none."""
    # The dot product of two quaternions is the cosine of half the angle between them.
    cosines = np.abs(np.einsum("ij,ij->i", q[:-1], q[1:]))
    large_steps = np.flatnonzero(cosines < np.cos(LARGE_STEP_RAD / 2))
    if len(large_steps) < _MIN_LARGE_STEPS:
        return None
    first_step = large_steps[0]
    last_step = min(large_steps[-1], first_step + _MAX_EXAMINED_STEPS)
    last_row = last_step + 1
    return slice(first_step, last_row + 1)


def _is_smoother_in_groups(q: Floats, groups: Iterable[Indices | slice]) -> bool:
    separate_paths_rad = sum(path_length_rad(q[group]) for group in groups)
    return _MIN_PATH_RATIO * separate_paths_rad < path_length_rad(q)


def _alternates(q: Floats) -> bool:
    """Return whether the attitude swings from row to row, while every second, third or later row runs smoothly."""
    for drone_count in range(2, _MAX_UNLABELLED_DRONES + 1):
        if len(q) // _MIN_ROWS_PER_UNLABELLED_DRONE <= drone_count:
            return False
        groups = [slice(first, None, drone_count) for first in range(drone_count)]
        if _is_smoother_in_groups(q, groups):
            return True
    return False


def _as_label(cell: object) -> str:
    """Return a cell as a user would type it after `--drone`: `1` for 1.0, and text without spaces around it."""
    if isinstance(cell, float):
        return f"{cell:g}"
    return str(cell).strip()


def _group_by_label(table: Table, column: str, rows: Indices) -> _RowsByDrone:
    """Group the rows by a column's values. The result is empty if that column cannot hold drones' labels."""
    cells = table.frame[column].iloc[rows]
    most_labels = min(_MAX_DRONES, len(rows) // _MIN_MEAN_ROWS_PER_DRONE)
    if not 1 <= cells.nunique() <= most_labels:
        return {}
    labels = cells.map({cell: _as_label(cell) for cell in cells.dropna().unique()})
    groups = labels.groupby(labels.to_numpy(), sort=False).indices
    return {str(label): np.asarray(positions) for label, positions in groups.items()}


def _take_turns(groups: _RowsByDrone) -> bool:
    """Return whether the groups are interleaved. A coarse attitude's own column groups the rows too, but in blocks."""
    interruptions = sum(np.count_nonzero(np.diff(positions) > 1) for positions in groups.values())
    return bool(interruptions > _MIN_INTERRUPTIONS_PER_DRONE * len(groups))


def _drones_by_motion(table: Table, rows: Indices, q: Floats, swinging: slice) -> _RowsByDrone:
    """Group the rows by the first column, of any name, that separates the swinging stretch into smooth motions."""
    for column in table.names:
        groups = _group_by_label(table, column, rows[swinging])
        if not _take_turns(groups) or not _is_smoother_in_groups(q[swinging], groups.values()):
            continue
        if drones := _group_by_label(table, column, rows):
            return drones
    return {}


def _find_drones(table: Table, rows: Indices, q: Floats, swinging: slice | None) -> _RowsByDrone:
    """Group the rows by drone. The result is empty if no column labels them."""
    named_groupings = [_group_by_label(table, column, rows) for column in names.drone_columns(table.names)]
    for drones in named_groupings:
        if len(drones) > 1:
            return drones
    if swinging is not None:
        drones = _drones_by_motion(table, rows, q, swinging)
        if drones:
            return drones
    # A column that names a single drone still lets the user ask for that drone.
    for drones in named_groupings:
        if drones:
            return drones
    return {}


def rows_of_one_drone(path: Path, table: Table, rows: Indices, q: Floats, requested: str | None) -> Indices:
    """Return those of `rows` that belong to the requested drone, or all of them if there is only one drone.

    `q` has an attitude for each row of the table, and is not NaN in `rows`.
    """
    if len(rows) < len(q):
        q = q[rows]
    swinging = _swinging_stretch(q)
    drones = _find_drones(table, rows, q, swinging)

    if requested is not None:
        if requested in drones:
            return rows[drones[requested]]
        cure = f"It has {', '.join(drones)}." if drones else "No column names its drones: leave out --drone."
        raise InputError(f"{path} has no rows of a drone {requested!r}. {cure}")
    if len(drones) > 1:
        raise UndecidedError(f"{path} holds the rows of {len(drones)} drones.", Option.DRONE, list(drones))
    if swinging is not None and _alternates(q[swinging]):
        raise InputError(
            f"{path}: the attitude swings to and fro from row to row, as that of interleaved drones would. "
            "Give each drone a file, or add a column `drone` and choose with --drone."
        )
    return rows
