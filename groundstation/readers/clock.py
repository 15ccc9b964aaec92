"""Finds the time column that belongs to a set of columns, and the unit of that time."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.readers import names
from groundstation.readers.options import Option, ReadOptions
from groundstation.readers.stamps import read_stamps
from groundstation.readers.table import Table, UndecidedError, list_columns
from groundstation.readers.units import SECONDS_PER_UNIT, TimeUnit

# A clock may step back now and then. A duration, such as a solver's time, does so about as often as it steps forward.
_MAX_BACKWARD_STEPS_PER_FORWARD_STEP = 0.02
_MAX_STAMP = 1e20  # in any unit; anything larger is damage

# A unit is inferred only if it puts the usual step within this range.
_MIN_PLAUSIBLE_STEP_S = 0.0002
_MAX_PLAUSIBLE_STEP_S = 1.5
# A unit that is stated is trusted over a wider range. Outside it, the user must confirm the unit.
_MIN_STATED_STEP_S = _MIN_PLAUSIBLE_STEP_S / 10
_MAX_STATED_STEP_S = _MAX_PLAUSIBLE_STEP_S * 2
_USUAL_STEP_PERCENTILE = 99  # Longer steps are gaps.

# A clock is coarse if more than this fraction of the rows repeat the time of the row before.
_MAX_REPEATED_FRACTION = 0.5
_MAX_COARSE_STEP_S = 0.1  # A coarse clock with longer steps is refused, unless the user named it.

# These are the years from 1998 to 2096, in the ways that logs count dates.
_UNIX_TIME_RANGE_S = (9e8, 4e9)
_MATLAB_DATE_RANGE_DAYS = (730_000, 766_000)
_SPREADSHEET_DATE_RANGE_DAYS = (36_000, 73_000)

# cfclient logs with periods of 10 to 2550 ms, under the name "Timestamp".
_CFCLIENT_TIME_COLUMN = "Timestamp"
_MIN_CFCLIENT_STEP_MS = 9
_MAX_CFCLIENT_STEP_MS = 2550
# Scripts spell it in other cases. The firmware logs at 1 kHz at most, so only a step of about 1000 or more could
# be in microseconds.
_MAX_SCRIPT_STEP_MS = 900

# Timestamps that come by radio have 24 bits. A step back by nearly that whole period is a wrap-around.
_RADIO_CLOCK_PERIOD_MS = 1 << 24
_MIN_WRAP_STEP_MS = 0.9 * _RADIO_CLOCK_PERIOD_MS


class Clock(NamedTuple):
    """The time of each row of a table, and where it came from."""

    time_s: Floats  # from the first row that has a time; NaN for blanks
    column: str
    unit: TimeUnit
    warnings: list[str]


class _Ticks(NamedTuple):
    """A time column's values in their own unit, without the blanks."""

    column: str
    values: Floats
    steps: Floats  # from each value to the next
    usual_step: float  # the median size of the steps that are not zero


class _PossibleUnits(NamedTuple):
    units: list[TimeUnit]
    reason: str  # It completes a sentence about the column.


def _runs_forward(table: Table, column: str) -> bool:
    """Return whether the column's values rise, as those of a clock do."""
    try:
        values = read_stamps(table, column).values
    except InputError:
        return False
    steps = np.diff(values[np.isfinite(values)])
    forward_steps = np.count_nonzero(steps > 0)
    backward_steps = np.count_nonzero(steps < 0)
    return bool(forward_steps > 0 and backward_steps <= _MAX_BACKWARD_STEPS_PER_FORWARD_STEP * forward_steps)


def _likely_time_columns(table: Table) -> list[str]:
    """Return the columns that are named like a time, the likeliest first. Without names, only the first can be."""
    if names.is_headerless(table.names):
        return [name for name in table.names[:1] if _runs_forward(table, name)]
    return names.time_columns(table.names)


def _clock_with_similar_name(clocks: list[str], data_column: str) -> str | None:
    """Return the clock that shares more words with the column than any other, as `imu_time` does with `imu_roll`."""
    data_words = set(names.words(data_column))
    shared_words = {}
    for clock in clocks:
        clock_words = names.words(names.without_unit(clock))
        shared_words[clock] = len(data_words.intersection(clock_words))
    most_shared = max(shared_words.values())
    best = [clock for clock, count in shared_words.items() if count == most_shared]
    if most_shared == 0 or len(best) > 1:
        return None
    return best[0]


def _clocks_heading_block(table: Table, clocks: list[str], time_like: list[str], data_column: str) -> list[str]:
    """Return the clocks in the nearest group of time-like columns before the data column.

    If the table ends with a clock and does not begin with one, each block has its clock after it instead.
    """
    columns = table.names
    if columns[-1] in clocks and columns[0] not in clocks:
        columns = columns[::-1]

    heading: list[str] = []
    previous = None
    for name in columns[: columns.index(data_column)]:
        if name in clocks:
            if previous in time_like:
                heading.append(name)
            else:
                heading = [name]
        previous = name
    return heading


def _find_time_column(table: Table, data_column: str) -> str | None:
    """Return the time column for a data column. Where blocks of columns lie side by side, each has its own."""
    likely = _likely_time_columns(table)
    time_like = [name for name in table.names if name in likely or names.may_be_time(name)]
    if likely and len(time_like) == 1:
        return likely[0]

    clocks = [name for name in time_like if _runs_forward(table, name)]
    if not clocks:
        return likely[0] if likely else None
    if len(clocks) == 1:
        return clocks[0]
    if similar := _clock_with_similar_name(clocks, data_column):
        return similar

    nearest = _clocks_heading_block(table, clocks, time_like, data_column)
    if not nearest:
        nearest = clocks
    for name in likely:
        if name in nearest:
            return name
    return nearest[0]


def _time_column(path: Path, table: Table, data_column: str, requested: str | None) -> str:
    if requested:
        column = table.named_or_numbered(requested)
        missing = f"column {requested!r}"
    else:
        column = _find_time_column(table, data_column)
        missing = "column named like a time"
    if column is None:
        raise InputError(f"{path} has no {missing}. Name it with --time. Its columns: {list_columns(table.names)}.")
    return column


def _ticks(path: Path, column: str, values: Floats) -> _Ticks:
    steps = np.diff(values)
    if not steps.any():
        raise InputError(f"{path}: the time in column {column!r} never changes. Name another with --time.")
    usual_step = float(np.median(np.abs(steps[steps != 0])))
    return _Ticks(column, values, steps, usual_step)


def _is_firmware_tick(ticks: _Ticks, data_column: str) -> bool:
    """Return whether the column is the firmware's tick, which is a millisecond.

    A tick that steps by one may count a script's loops instead, unless the data is named as `group.variable`.
    """
    if ticks.column.lower() != "tick":
        return False
    return ticks.usual_step > 1 or "." in data_column


def _is_cflib_timestamp(ticks: _Ticks, data_column: str) -> bool:
    """Return whether the column is a log block's timestamp in whole milliseconds, beside `group.variable` data."""
    if ticks.column.lower() != "timestamp" or data_column.count(".") != 1:
        return False
    max_step_ms = _MAX_CFCLIENT_STEP_MS if ticks.column == _CFCLIENT_TIME_COLUMN else _MAX_SCRIPT_STEP_MS
    if not _MIN_CFCLIENT_STEP_MS <= ticks.usual_step <= max_step_ms:
        return False
    has_fractions = (ticks.values % 1).any()
    return not has_fractions


def _stated_unit(ticks: _Ticks, data_column: str, requested: str | None, named: TimeUnit | None) -> TimeUnit | None:
    """Return the unit that the user, the file or a convention of the Crazyflie gives, in that order."""
    if requested:
        return TimeUnit(requested)
    if named is not None:
        return named
    if _is_firmware_tick(ticks, data_column) or _is_cflib_timestamp(ticks, data_column):
        return TimeUnit.MILLISECOND
    return None


def _sampling_period(ticks: _Ticks) -> float:
    """Return the time between samples, in the column's own unit.

    Stamps that are taken on arrival come in bursts, whose median step is too short. The mean step, without the gaps,
    sees through them.
    """
    sizes = np.abs(ticks.steps)
    without_gaps = sizes[sizes <= np.percentile(sizes, _USUAL_STEP_PERCENTILE)]
    return max(ticks.usual_step, float(without_gaps.mean()))


def _is_within(value: float, limits: tuple[float, float]) -> bool:
    lowest, highest = limits
    return lowest < value < highest


def _possible_units(ticks: _Ticks) -> _PossibleUnits:
    """Return the units that give a plausible sampling period. Those that also give a plausible date are preferred."""
    period = _sampling_period(ticks)
    plausible = []
    for unit, unit_s in SECONDS_PER_UNIT.items():
        if _MIN_PLAUSIBLE_STEP_S <= period * unit_s <= _MAX_PLAUSIBLE_STEP_S:
            plausible.append(unit)

    start = ticks.values[0]
    is_day_number = _is_within(start, _MATLAB_DATE_RANGE_DAYS) or _is_within(start, _SPREADSHEET_DATE_RANGE_DAYS)
    if is_day_number and TimeUnit.DAY in plausible:
        return _PossibleUnits([TimeUnit.DAY], "is a day number")
    unix_units = [unit for unit in plausible if _is_within(start * SECONDS_PER_UNIT[unit], _UNIX_TIME_RANGE_S)]
    if unix_units:
        return _PossibleUnits(unix_units, "is Unix time")
    return _PossibleUnits([unit for unit in plausible if unit is not TimeUnit.DAY], f"steps by {period:g}")


def _infer_unit(path: Path, ticks: _Ticks) -> tuple[TimeUnit, list[str]]:
    """Return the only possible unit, with a warning unless it is seconds. Ask if there is not exactly one."""
    units, reason = _possible_units(ticks)
    if len(units) != 1:
        choices = units or [TimeUnit.SECOND, TimeUnit.MILLISECOND]
        raise UndecidedError(f"{path}: {ticks.column!r} names no unit, and {reason}.", Option.TIME_UNIT, choices)
    unit = units[0]
    if unit is TimeUnit.SECOND:
        return unit, []
    return unit, [f"{ticks.column!r} names no unit, but {reason}, so it is in {unit}. --time-unit overrides that."]


def _check_stated_unit(path: Path, ticks: _Ticks, unit: TimeUnit, is_requested: bool) -> list[str]:
    """Ask for the unit if the stated one makes the sampling period implausible. Only warn if the user gave it."""
    period = _sampling_period(ticks)
    if _MIN_STATED_STEP_S <= period * SECONDS_PER_UNIT[unit] <= _MAX_STATED_STEP_S:
        return []
    problem = f"The time step of {period:g} {unit} in {ticks.column!r} is implausible for a flight log."
    if is_requested:
        return [f"{problem} Check --time-unit."]
    choices = [*_possible_units(ticks).units, unit]
    raise UndecidedError(f"{path}: {problem} The column may be in another unit.", Option.TIME_UNIT, choices)


def _check_resolution(path: Path, ticks: _Ticks, unit: TimeUnit, is_requested: bool) -> list[str]:
    """Return a warning if most rows repeat the time. Refuse such a clock if it is too coarse to time a recovery."""
    if np.mean(ticks.steps == 0) <= _MAX_REPEATED_FRACTION:
        return []
    problem = f"Most rows repeat the time in {ticks.column!r}, which steps by {ticks.usual_step:g} {unit}."
    if ticks.usual_step * SECONDS_PER_UNIT[unit] > _MAX_COARSE_STEP_S and not is_requested:
        raise InputError(f"{path}: {problem} Name a finer clock with --time, or this one to use it all the same.")
    return [f"{problem} --time names another column."]


def _unwrapped_ms(ticks: _Ticks) -> Floats:
    """Return milliseconds that count on past each wrap-around of the radio's timestamp."""
    wraps_around = (ticks.steps < -_MIN_WRAP_STEP_MS) & (ticks.steps >= -_RADIO_CLOCK_PERIOD_MS)
    wraps_so_far = np.concatenate([[0], np.cumsum(wraps_around)])
    return np.asarray(ticks.values + _RADIO_CLOCK_PERIOD_MS * wraps_so_far)


def read_clock(path: Path, table: Table, data_column: str, options: ReadOptions) -> Clock:
    """Return the clock that times `data_column`. Raise UndecidedError if its unit cannot be told."""
    column = _time_column(path, table, data_column, options.time)
    stamps = read_stamps(table, column)
    has_time = np.abs(stamps.values) < _MAX_STAMP
    ticks = _ticks(path, column, stamps.values[has_time])

    unit = _stated_unit(ticks, data_column, options.time_unit, stamps.unit)
    if unit is None:
        unit, warnings = _infer_unit(path, ticks)
    else:
        warnings = _check_stated_unit(path, ticks, unit, is_requested=bool(options.time_unit))
    warnings += _check_resolution(path, ticks, unit, is_requested=bool(options.time))

    values = _unwrapped_ms(ticks) if unit is TimeUnit.MILLISECOND else ticks.values
    time_s = np.full(len(has_time), np.nan)
    time_s[has_time] = (values - values[0]) * SECONDS_PER_UNIT[unit]
    return Clock(time_s, column, unit, warnings)
