"""Rows that are not one drone's measured attitude: lost tracking, and other drones in between."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.readers import names
from groundstation.readers.table import Table, UndecidedError

_JUMP_RAD, _LEAP_RAD, _UNSTOPPABLE_RAD = np.radians([5, 15, 60])  # in one row
_AT_LEVEL_RAD = np.radians(3)  # a rounded attitude can come to rest there, and a tumble seldom freezes there
_MOVING_RAD_S = np.radians(45)
_FROZEN_S, _FROZEN_RUNS = 0.1, 5  # longer than both, the second in usual runs: a slow source repeats every value
_MOST_DRONES = 32
_SMOOTHER = 3.0  # times, for one drone's rows than for all


def _runs(q: Floats) -> tuple[np.ndarray, np.ndarray]:
    """The first row of each run of equal attitudes, and the row after its last."""
    starts = np.flatnonzero(np.concatenate([[True], (q[1:] != q[:-1]).any(axis=1)]))
    return starts, np.append(starts[1:], len(q))


def lost_rows(time_s: Floats, q: Floats) -> np.ndarray:
    """Scripts write zeros, or the last value again. A drone that truly stops does not get there with a jump."""
    starts, ends = _runs(q)
    lost, is_zero = np.zeros(len(q), dtype=bool), np.count_nonzero(q[starts, 1:], axis=1) == 0
    lasted_s = time_s[ends - 1] - time_s[starts]
    is_long = (lasted_s >= _FROZEN_S) & (ends - starts > _FROZEN_RUNS * np.median(ends - starts))
    if not (is_zero | is_long).any():
        return lost
    turns = np.pad(quat.turns_rad(q[starts]), 2)
    earlier, into, out_of, later = (turns[place : place + len(starts)] for place in range(4))
    jumps = (into > _JUMP_RAD + 3 * earlier) | (out_of > _JUMP_RAD + 3 * later)
    tilts = np.pad(quat.tilt_rad(q[starts]), 1)
    matters = (ends - starts > 2) | (np.maximum(tilts[:-2], tilts[2:]) > _JUMP_RAD)
    was_moving = into > _MOVING_RAD_S * np.diff(time_s[starts], prepend=-np.inf)
    is_frozen = is_long & (jumps | (was_moving & (tilts[1:-1] > _AT_LEVEL_RAD)))
    for run in np.flatnonzero(np.where(is_zero, jumps & matters & (starts > 0), is_frozen)):
        lost[starts[run] + (not is_zero[run]) : ends[run]] = True
    return lost


def arrives_by_a_jump(q: Floats, row: int) -> bool:
    """As an estimator's reset or a misread marker does. A drone needs time to start and to stop turning."""
    starts, _ = _runs(q)
    run = int(np.searchsorted(starts, row))
    turns = np.pad(quat.turns_rad(q[starts]), 2)
    before, into, after = turns[run : run + 3]
    is_stray = run > 1 and 3 * quat.turns_rad(q[starts[[run - 2, run]]])[0] < into  # it is back where it was
    return bool(into > _LEAP_RAD and into > 3 * after and (into > min(3 * before, _UNSTOPPABLE_RAD) or is_stray))


def path_rad(q: Floats) -> float:
    return float(quat.turns_rad(q).sum())


def _swinging(q: Floats) -> slice:
    """A stretch with many large steps, or an empty one."""
    swings = np.flatnonzero(np.abs(np.einsum("ij,ij->i", q[:-1], q[1:])) < np.cos(_JUMP_RAD / 2))
    return slice(0) if len(swings) < 10 else slice(swings[0], min(swings[-1], swings[0] + 20_000) + 2)


def _is_smoother_apart(q: Floats, places: Iterable[np.ndarray | slice]) -> bool:
    return _SMOOTHER * sum(path_rad(q[at]) for at in places) < path_rad(q)


def _alternates(q: Floats) -> bool:
    """Whether it swings to and fro from row to row, while every second, third or later row runs smoothly."""
    return any(
        _is_smoother_apart(q, [slice(first, None, every) for first in range(every)])
        for every in range(2, min(9, len(q) // 4))
    )


def _labels(table: Table, column: str, rows: np.ndarray) -> dict[str, np.ndarray]:
    """Each drone's places among `rows`, if that column can be one of drones' names."""
    cells = table.frame[column].iloc[rows]
    if not 1 <= cells.nunique() <= min(_MOST_DRONES, len(rows) // 2):
        return {}
    labels = cells.map(
        {cell: f"{cell:g}" if isinstance(cell, float) else str(cell).strip() for cell in cells.dropna().unique()}
    )
    return {str(name): np.asarray(at) for name, at in labels.groupby(labels.to_numpy(), sort=False).indices.items()}


def _drones(table: Table, rows: np.ndarray, q: Floats, swinging: slice) -> dict[str, np.ndarray]:
    named = [_labels(table, column, rows) for column in names.drone_columns(table.names)]
    if several := [drones for drones in named if len(drones) > 1]:
        return several[0]
    for column in table.names if len(rows[swinging]) else ():
        drones = _labels(table, column, rows[swinging])
        # A coarse attitude's own column sorts the rows too, but not in turns.
        is_in_turns = sum(int((np.diff(at) > 1).sum()) for at in drones.values()) > 3 * len(drones)
        if is_in_turns and _is_smoother_apart(q[swinging], drones.values()) and (found := _labels(table, column, rows)):
            return found
    return next(filter(None, named), {})


def rows_of_one_drone(path: Path, table: Table, rows: np.ndarray, q: Floats, chosen: str | None) -> np.ndarray:
    """Of `rows`, which all have an attitude in `q`."""
    q = q if len(rows) == len(q) else q[rows]
    swinging = _swinging(q)
    drones = _drones(table, rows, q, swinging)
    if chosen is not None:
        if chosen not in drones:
            found = f"It has {', '.join(drones)}." if drones else "No column names its drones: leave out --drone."
            raise InputError(f"{path} has no rows of a drone {chosen!r}. {found}")
        return np.asarray(rows[drones[chosen]])
    if len(drones) > 1:
        raise UndecidedError(f"{path} holds the rows of {len(drones)} drones.", "drone", list(drones))
    if _alternates(q[swinging]):
        raise InputError(
            f"{path}: the attitude swings to and fro from row to row, as that of interleaved drones would. "
            "Give each drone a file, or add a column `drone` and choose with --drone."
        )
    return rows
