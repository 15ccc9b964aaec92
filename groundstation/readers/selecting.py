"""Selects the rows of a table that are samples of one drone's flight, and puts them in time order."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.readers import drones, names, tracking
from groundstation.readers.choosing import TimedAttitude
from groundstation.readers.clock import Clock
from groundstation.readers.table import Indices

# A clock has restarted if it steps back by more than this, in a log whose steps otherwise hardly ever go back.
_MIN_RESTART_STEP_S = 1.0
_MAX_RESTART_STEP_FRACTION = 0.01
# A column is no clock if sorting by it makes the attitude's path more than this many times as long.
_MAX_SORTED_PATH_RATIO = 3
# These two are multiples of the log's median time step.
_MIN_GAP_STEPS = 10
_MIN_UNTRACKED_END_STEPS = 2.5


class Samples(NamedTuple):
    """The rows that were selected."""

    rows: Indices
    time_s: Floats  # from the first sample
    ends_untracked: bool  # whether the log goes on after the last sample
    warnings: list[str]


def _require_two_rows(path: Path, rows: Indices) -> None:
    if len(rows) < 2:
        raise InputError(f"{path} has fewer than two rows with a time and an attitude. Give a longer log.")


def _in_time_order(path: Path, rows: Indices, clock: Clock, q: Floats, warnings: list[str]) -> Indices:
    """Return the rows sorted by time, or only those before the clock restarts. Add a warning in either case."""
    steps_s = np.diff(clock.time_s[rows])
    is_backward = steps_s < 0
    if not is_backward.any():
        return rows

    restarts = np.flatnonzero(steps_s < -_MIN_RESTART_STEP_S)
    if restarts.size and np.mean(is_backward) < _MAX_RESTART_STEP_FRACTION:
        row_count = restarts[0] + 1
        warnings.append(f"The clock jumps back after {row_count} rows. Only those are used: split the file there.")
        return rows[:row_count]

    sorted_rows = rows[np.argsort(clock.time_s[rows], kind="stable")]
    if tracking.path_length_rad(q[sorted_rows]) > _MAX_SORTED_PATH_RATIO * tracking.path_length_rad(q[rows]):
        raise InputError(
            f"{path}: {clock.column!r} runs to and fro, and sorting by it scrambles the attitude. "
            "Name another clock with --time, or give each flight a file."
        )
    warnings.append("The rows were not in time order, and were sorted.")
    return sorted_rows


def _without_lost_tracking(rows: Indices, clock: Clock, q: Floats, warnings: list[str]) -> Indices:
    """Return the rows in which the drone was tracked. Add a warning if that is not all of them."""
    time_s = clock.time_s[rows]
    is_lost = tracking.lost_rows(time_s, q[rows])
    if not is_lost.any():
        return rows
    first_lost_s = time_s[is_lost][0] - time_s[0]
    warnings.append(
        f"Tracking seems lost in {is_lost.sum()} rows of zeros or frozen values, from {first_lost_s:.2f} s. "
        "They are a gap."
    )
    return rows[~is_lost]


def _end_of_log_s(clock: Clock, last_row: int, last_usable_row: int) -> float:
    """Return the time at which the drone's log ends. Rows with a time but no attitude may follow its last sample."""
    if last_row == last_usable_row:
        return float(np.nanmax(clock.time_s[last_row:]))
    return float(clock.time_s[last_row])


def select_samples(path: Path, reading: TimedAttitude, drone: str | None, *, may_lose_tracking: bool) -> Samples:
    """Return the rows that hold a time and a measured attitude of one drone, in time order."""
    clock = reading.clock
    q = reading.attitude.q
    warnings = []

    usable_rows = np.flatnonzero(np.isfinite(clock.time_s) & np.isfinite(q[:, 0]))
    unusable_count = len(clock.time_s) - len(usable_rows)
    if unusable_count:
        warnings.append(f"{unusable_count} rows have no usable time or attitude, and were left out.")
    _require_two_rows(path, usable_rows)

    if names.mentions_drone(reading.candidate.columns[0], drone):
        drone = None  # It has columns of its own, so it has been selected already.
    rows = drones.rows_of_one_drone(path, reading.table, usable_rows, q, drone)
    rows = _in_time_order(path, rows, clock, q, warnings)
    start_s = clock.time_s[rows[0]]
    duration_s = _end_of_log_s(clock, rows[-1], usable_rows[-1]) - start_s
    if may_lose_tracking:
        rows = _without_lost_tracking(rows, clock, q, warnings)
    _require_two_rows(path, rows)

    time_s = clock.time_s[rows] - start_s
    steps_s = np.diff(time_s)
    usual_step_s = np.median(steps_s)
    if usual_step_s > 0 and steps_s.max() > _MIN_GAP_STEPS * usual_step_s:
        warnings.append(f"There is a gap of {steps_s.max():.2f} s at {time_s[steps_s.argmax()]:.2f} s.")
    ends_untracked = bool(duration_s - time_s[-1] > _MIN_UNTRACKED_END_STEPS * usual_step_s)
    return Samples(rows, time_s, ends_untracked, warnings)
