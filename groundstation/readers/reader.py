"""Any flight log as one drone's attitude against time, or a question where the evidence does not settle it."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.readers import names, tracking, up_axis
from groundstation.readers.choosing import choose_attitude
from groundstation.readers.clock import Clock
from groundstation.readers.formats import read_tables
from groundstation.readers.options import ReadOptions, as_flag
from groundstation.readers.table import Table, UndecidedError

_CLOCK_RESTART_S = 1.0
_GAP_STEPS = 10
_MOST_READINGS = 6


@dataclass(frozen=True)
class FlightLog:
    path: Path
    table: Table
    rows: np.ndarray  # of the table, for each sample
    time_s: Floats  # from the first sample
    q: Floats  # with z up
    has_heading: bool
    settled: ReadOptions  # as it was read, whether by the user's word or by the evidence
    attitude_source: str
    time_source: str
    warnings: list[str]
    suspicion: str  # why it gets no verdict
    ends_untracked: bool


def _rows_in_order(path: Path, rows: np.ndarray, clock: Clock, q: Floats, warnings: list[str]) -> np.ndarray:
    steps = np.diff(clock.time_s[rows])
    restarts = np.flatnonzero(steps < -_CLOCK_RESTART_S)
    if restarts.size and np.mean(steps < 0) < 0.01:
        warnings.append(
            f"The clock jumps back after {restarts[0] + 1} rows. Only those are used: split the file there."
        )
        return rows[: restarts[0] + 1]
    if (steps < 0).any():
        ordered = np.asarray(rows[np.argsort(clock.time_s[rows], kind="stable")])
        if tracking.path_rad(q[ordered]) > 3 * tracking.path_rad(q[rows]):
            raise InputError(
                f"{path}: {clock.column!r} runs to and fro, and sorting by it scrambles the attitude. "
                "Name another clock with --time, or give each flight a file."
            )
        warnings.append("The rows were not in time order, and were sorted.")
        return ordered
    return rows


def _check_enough(path: Path, rows: np.ndarray) -> None:
    if len(rows) < 2:
        raise InputError(f"{path} has fewer than two rows with a time and an attitude. Give a longer log.")


def _read(path: Path, tables: list[Table], options: ReadOptions) -> FlightLog:
    (table, columns, attitude, clock), notes = choose_attitude(path, tables, options)
    warnings = [*table.warnings, *notes, *attitude.warnings, *clock.warnings]
    is_ours = table.named("theta_e_deg") is not None
    usable = np.flatnonzero(np.isfinite(clock.time_s) & np.isfinite(attitude.q[:, 0]))
    if len(usable) < len(clock.time_s):
        warnings.append(f"{len(clock.time_s) - len(usable)} rows have no usable time or attitude, and were left out.")
    _check_enough(path, usable)
    rows_of = None if names.is_of_drone(columns[0], options.drone) else options.drone
    rows = tracking.rows_of_one_drone(path, table, usable, attitude.q, rows_of)
    rows = _rows_in_order(path, rows, clock, attitude.q, warnings)
    zero_s, end_s = clock.time_s[rows[[0, -1]]]
    if rows[-1] == usable[-1]:  # blank rows may follow
        end_s = np.nanmax(clock.time_s[rows[-1] :])
    if not is_ours and (lost := tracking.lost_rows(clock.time_s[rows], attitude.q[rows])).any():
        first_s = clock.time_s[rows[lost][0]] - zero_s
        warnings.append(
            f"Tracking seems lost in {lost.sum()} rows of zeros or frozen values, from {first_s:.2f} s. They are a gap."
        )
        rows = rows[~lost]
    _check_enough(path, rows)
    time_s, q = clock.time_s[rows] - zero_s, attitude.q[rows]
    steps_s = np.diff(time_s)
    usual_s = np.median(steps_s)
    if steps_s.max() > _GAP_STEPS * usual_s > 0:
        warnings.append(f"There is a gap of {steps_s.max():.2f} s at {time_s[steps_s.argmax()]:.2f} s.")

    up = up_axis.as_told(options.up, q) if options.up else up_axis.Up(table.up, table.up)
    if not (options.up or is_ours or attitude.says_up or names.is_firmwares(columns[0])):
        warnings += up_axis.check_usual(path, up, time_s, q)
    return FlightLog(
        path=path,
        table=table,
        rows=rows,
        time_s=time_s,
        q=up.upright(q),
        has_heading=attitude.has_heading,
        settled=ReadOptions(
            clock.column,
            clock.unit,
            attitude.option,
            attitude.unit,
            attitude.pitch,
            options.up or table.up,
            options.drone,
        ),
        attitude_source=attitude.source
        + f", {up}" * (up != ("z", "z"))
        + f", of {options.drone}" * bool(options.drone),
        time_source=f"{clock.column}, in {clock.unit}",
        warnings=warnings,
        suspicion="" if is_ours else up_axis.suspicion(up, q),
        ends_untracked=bool(end_s - zero_s - time_s[-1] > 2.5 * usual_s),
    )


def _reading(path: Path, tables: list[Table], options: ReadOptions) -> str | InputError:
    try:
        log = _read(path, tables, options)
    except UndecidedError as further:
        return f"leaves {as_flag(further.option)} to settle"
    except InputError as error:
        return error
    tilt_deg = np.degrees(quat.tilt_rad(log.q))
    return (
        f"gives a peak tilt of {tilt_deg.max():.1f}° at {log.time_s[tilt_deg.argmax()]:.4g} s of {log.time_s[-1]:.4g} s"
    )


def _with_readings(path: Path, tables: list[Table], options: ReadOptions, question: UndecidedError) -> InputError:
    """The question with what each answer gives, or the fault that no answer gets past."""
    readings = {
        as_flag(question.option, each): _reading(path, tables, replace(options, **{question.option: each}))
        for each in question.choices[:_MOST_READINGS]
    }
    faults = [each for each in readings.values() if isinstance(each, InputError)]
    if len(faults) == len(question.choices):
        return faults[0]
    said = (f"{flag} {each if isinstance(each, str) else 'gives nothing'}" for flag, each in readings.items())
    return UndecidedError(f"{question} Say which you mean: {'; '.join(said)}.", question.option, question.choices)


@contextlib.contextmanager
def _within_memory(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(f"{path} needs more memory than is free. Split it, or keep only time and attitude.") from None


def open_log(path: Path) -> list[Table]:
    with _within_memory(path):
        return read_tables(path)


def interpret(path: Path, tables: list[Table], options: ReadOptions) -> FlightLog:
    with _within_memory(path):
        try:
            return _read(path, tables, options)
        except UndecidedError as question:
            raise _with_readings(path, tables, options, question) from None


def read_log(path: Path, options: ReadOptions) -> FlightLog:
    return interpret(path, open_log(path), options)
