"""Finds attitudes that were not measured: those written while tracking was lost, and jumps that no drone makes.

A *run* is a stretch of consecutive rows with exactly the same attitude; in most logs each row is a run of its own.
A *step* is the angle of the rotation from one run to the next.
"""

from typing import NamedTuple

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.control.quaternions import Floats
from groundstation.readers.table import Indices, Mask

LARGE_STEP_RAD = np.radians(5)
# A drone needs time to start and to stop turning, so a real step is not this many times as large as the next one.
_ABRUPT_STEP_RATIO = 3

# A run is long if it passes both of these. The second allows for a slow source, which repeats every value.
_LONG_RUN_S = 0.1
_LONG_RUN_USUAL_RUNS = 5
_MOVING_RAD_S = np.radians(45)
# A rounded attitude can come to rest within this tilt, and a tumble seldom freezes there.
_RESTING_TILT_RAD = np.radians(3)
# A run of zeros is harmless if it is no longer than this, and its neighbours are tilted by no more than this.
_HARMLESS_ZERO_ROWS = 2
_HARMLESS_TILT_RAD = np.radians(5)

_MIN_JUMP_RAD = np.radians(15)
_UNSTOPPABLE_STEP_RAD = np.radians(60)  # No drone that turns so far in one step has nearly stopped in the next.


class _Runs(NamedTuple):
    """The runs of a log, in order."""

    starts: Indices  # each run's first row
    ends: Indices  # the row after its last

    @property
    def row_counts(self) -> Indices:
        return self.ends - self.starts


class _Steps(NamedTuple):
    """The four steps around each run. A step beyond either end of the log is zero."""

    before_rad: Floats  # into the previous run
    into_rad: Floats
    out_rad: Floats
    after_rad: Floats  # out of the next run


def _find_runs(q: Floats) -> _Runs:
    differs_from_previous = (q[1:] != q[:-1]).any(axis=1)
    starts = np.flatnonzero(np.concatenate([[True], differs_from_previous]))
    return _Runs(starts, ends=np.append(starts[1:], len(q)))


def _steps_around(run_q: Floats) -> _Steps:
    """Return the steps around each run, given the attitude of each run."""
    steps_rad = np.pad(quat.turns_rad(run_q), 2)
    return _Steps(steps_rad[:-3], steps_rad[1:-2], steps_rad[2:-1], steps_rad[3:])


def _is_long(runs: _Runs, time_s: Floats) -> Mask:
    duration_s = time_s[runs.ends - 1] - time_s[runs.starts]
    usual_row_count = np.median(runs.row_counts)
    return np.asarray((duration_s >= _LONG_RUN_S) & (runs.row_counts > _LONG_RUN_USUAL_RUNS * usual_row_count))


def _has_abrupt_edge(steps: _Steps) -> Mask:
    """Mark the runs that are entered or left by a step that is much larger than the motion beyond it."""
    is_entered_abruptly = steps.into_rad > LARGE_STEP_RAD + _ABRUPT_STEP_RATIO * steps.before_rad
    is_left_abruptly = steps.out_rad > LARGE_STEP_RAD + _ABRUPT_STEP_RATIO * steps.after_rad
    return np.asarray(is_entered_abruptly | is_left_abruptly)


def _would_mislead_as_level(runs: _Runs, tilt_rad: Floats) -> Mask:
    """Mark the runs that would change the result if they were wrongly taken as level."""
    padded_tilt_rad = np.pad(tilt_rad, 1)
    neighbour_tilt_rad = np.maximum(padded_tilt_rad[:-2], padded_tilt_rad[2:])
    return np.asarray((runs.row_counts > _HARMLESS_ZERO_ROWS) | (neighbour_tilt_rad > _HARMLESS_TILT_RAD))


def _stops_in_mid_turn(runs: _Runs, steps: _Steps, tilt_rad: Floats, time_s: Floats) -> Mask:
    """Mark the runs that are entered at speed and are not level."""
    since_previous_run_s = np.diff(time_s[runs.starts], prepend=-np.inf)
    was_moving = steps.into_rad > _MOVING_RAD_S * since_previous_run_s
    return np.asarray(was_moving & (tilt_rad > _RESTING_TILT_RAD))


def lost_rows(time_s: Floats, q: Floats) -> Mask:
    """Mark the rows in which tracking was lost. Scripts then write zeros, or the last value again.

    A drone can also truly be level or at rest, but it does not get there with a jump.
    """
    is_lost = np.zeros(len(q), dtype=bool)
    runs = _find_runs(q)
    run_q = q[runs.starts]
    is_zero = np.count_nonzero(run_q[:, 1:], axis=1) == 0  # Angles of zero are read as exactly no rotation.
    is_long = _is_long(runs, time_s)
    if not (is_zero | is_long).any():
        return is_lost

    steps = _steps_around(run_q)
    tilt_rad = quat.tilt_rad(run_q)
    has_abrupt_edge = _has_abrupt_edge(steps)

    is_after_start = runs.starts > 0  # An estimator starts from zero.
    is_zero_filled = is_zero & is_after_start & has_abrupt_edge & _would_mislead_as_level(runs, tilt_rad)
    for run in np.flatnonzero(is_zero_filled):
        is_lost[runs.starts[run] : runs.ends[run]] = True

    is_frozen = ~is_zero & is_long & (has_abrupt_edge | _stops_in_mid_turn(runs, steps, tilt_rad, time_s))
    for run in np.flatnonzero(is_frozen):
        first_repeat = runs.starts[run] + 1  # The run's first row is the last true measurement.
        is_lost[first_repeat : runs.ends[run]] = True
    return is_lost


def _returns_from_a_stray(run_q: Floats, run: int, step_rad: float) -> bool:
    """Return whether the step into a run only brings the attitude back to where it was two runs earlier."""
    if run < 2:
        return False
    net_step_rad = quat.turns_rad(run_q[[run - 2, run]])[0]
    return bool(_ABRUPT_STEP_RATIO * net_step_rad < step_rad)


def arrives_by_a_jump(q: Floats, row: int) -> bool:
    """Return whether the attitude jumps into a row, as it does when an estimator resets or a marker is misread.

    The attitude in that row must differ from the one before it.
    """
    runs = _find_runs(q)
    run_q = q[runs.starts]
    run = int(np.searchsorted(runs.starts, row))
    steps = _steps_around(run_q)
    step_rad = steps.into_rad[run]

    stops_abruptly = step_rad > _MIN_JUMP_RAD and step_rad > _ABRUPT_STEP_RATIO * steps.out_rad[run]
    if not stops_abruptly:
        return False
    starts_abruptly = step_rad > _ABRUPT_STEP_RATIO * steps.before_rad[run]
    if starts_abruptly or step_rad > _UNSTOPPABLE_STEP_RAD:
        return True
    return _returns_from_a_stray(run_q, run, step_rad)


def path_length_rad(q: Floats) -> float:
    """Return the total angle turned from row to row. It grows when rows are out of order or of several drones."""
    return float(quat.turns_rad(q).sum())
