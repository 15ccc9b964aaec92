"""Finds the clock that goes with a series, and its unit."""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.readers import names
from groundstation.readers.stamps import SECONDS_PER_UNIT, clock_values
from groundstation.readers.table import Table, UndecidedError

_PLAUSIBLE_STEP_S = (0.0002, 1.5)
_COARSEST_S = 0.1
_UNIX_S = (9e8, 4e9)  # 1998 to 2096
_DAY_NUMBERS = ((730_000, 766_000), (36_000, 73_000))  # the same years in MATLAB, and in a spreadsheet
_CFCLIENT_PERIODS_MS = (9, 2550)
_RADIO_CLOCK_MS = 1 << 24


class Clock(NamedTuple):
    time_s: Floats  # of each row, from an arbitrary zero
    column: str
    unit: str
    warnings: list[str]


def _runs_forward(table: Table, column: str) -> bool:
    """Unlike a duration, such as a solver's time."""
    with contextlib.suppress(InputError):
        values, _ = clock_values(table, column)
        steps = np.diff(values[np.isfinite(values)])
        return bool((steps > 0).any() and (steps < 0).sum() <= 0.02 * (steps > 0).sum())
    return False


def _own_clock(table: Table, series: Sequence[str]) -> str | None:
    """Where blocks lie side by side, each has a clock: one that shares its name, or else the one that heads it."""
    likely = names.time_columns(table.names)
    if names.is_headerless(table.names):
        likely = [name for name in table.names[:1] if _runs_forward(table, name)]
    rivals = [name for name in table.names if name in likely or names.may_be_time(name)]
    clocks = [name for name in rivals if _runs_forward(table, name)] if len(rivals) > 1 or not likely else likely
    if len(clocks) < 2:
        return next(iter(clocks or likely), None)
    shared = {name: len(set(names.words(names.plain(name))) & set(names.words(series[0]))) for name in clocks}
    if list(shared.values()).count(most := max(shared.values())) == 1 and most:
        return max(shared, key=lambda name: shared[name])
    order = table.names[::-1] if table.names[-1] in clocks and table.names[0] not in clocks else table.names
    heading: list[str] = []
    for before, name in zip(["", *order], order[: order.index(series[0])], strict=False):
        if name in clocks:
            heading = [*heading, name] if before in rivals else [name]
    return min(heading or clocks, key=lambda name: likely.index(name) if name in likely else len(likely))


def _is_cfclient(series: Sequence[str], column: str, values: Floats, step: float) -> bool:
    """The firmware logs at 1 kHz at most, so only a step of 1000 or more could be microseconds."""
    longest_ms = _CFCLIENT_PERIODS_MS[1] if column == "Timestamp" else 900
    is_its_period = _CFCLIENT_PERIODS_MS[0] <= step <= longest_ms and not (values % 1).any()
    return is_its_period and column.lower() == "timestamp" and series[0].count(".") == 1


def _is_firmware_tick(series: Sequence[str], column: str, step: float) -> bool:
    """That is a millisecond. A script's tick that steps by one may count its loops."""
    return column.lower() == "tick" and (step > 1 or "." in series[0])


def _units_that_fit(values: Floats, step: float) -> tuple[list[str], str]:
    """And the evidence for them."""
    fitting = [
        unit for unit, scale in SECONDS_PER_UNIT.items() if _PLAUSIBLE_STEP_S[0] <= step * scale <= _PLAUSIBLE_STEP_S[1]
    ]
    if "day" in fitting and any(lowest < values[0] < highest for lowest, highest in _DAY_NUMBERS):
        return ["day"], "is a day number"
    if dated := [unit for unit in fitting if _UNIX_S[0] < values[0] * SECONDS_PER_UNIT[unit] < _UNIX_S[1]]:
        return dated, "is Unix time"
    return [unit for unit in fitting if unit != "day"], f"steps by {step:g}"


def read_clock(path: Path, table: Table, series: Sequence[str], chosen: str | None, unit: str | None) -> Clock:
    """`series` are the columns that it is to time."""
    column = table.chosen(chosen) if chosen else _own_clock(table, series)
    if column is None:
        raise InputError(
            f"{path} has no {f'column {chosen!r}' if chosen else 'column named like a time'}. "
            f"Name it with --time. Its columns: {', '.join(table.names[:40])}."
        )
    values, named_unit = clock_values(table, column)
    values = np.where(np.abs(values) < 1e20, values, np.nan)
    known, warnings = np.isfinite(values), []
    steps = np.diff(values[known])
    if not steps.any():
        raise InputError(f"{path}: the time in column {column!r} never changes. Name another with --time.")
    step = float(np.median(np.abs(steps[steps != 0])))

    is_ms = _is_firmware_tick(series, column, step) or _is_cfclient(series, column, values[known], step)
    unit = unit or named_unit or ("ms" if is_ms else None)
    if unit is None:
        # Stamps taken on arrival come in bursts, which the mean of the usual steps sees through.
        forward = np.abs(steps[np.abs(steps) <= np.percentile(np.abs(steps), 99)])
        fitting, evidence = _units_that_fit(values[known], max(step, float(forward.mean())))
        if len(fitting) != 1:
            question = f"{path}: {column!r} names no unit, and {evidence}."
            raise UndecidedError(question, "time_unit", fitting or ["s", "ms"])
        unit = fitting[0]
        if unit != "s":
            warnings.append(
                f"{column!r} names no unit, but {evidence}, so it is in {unit}. --time-unit overrides that."
            )
    elif not _PLAUSIBLE_STEP_S[0] / 10 <= step * SECONDS_PER_UNIT[unit] <= 2 * _PLAUSIBLE_STEP_S[1]:
        warnings.append(f"A time step of {step:g} {unit} is implausible. Check it; --time-unit settles it.")
    if np.mean(steps == 0) > 0.5:
        coarse = f"Most rows repeat the time in {column!r}, which steps by {step:g} {unit}."
        if step * SECONDS_PER_UNIT[unit] > _COARSEST_S and not chosen:
            raise InputError(f"{path}: {coarse} Name a finer clock with --time, or this one to use it all the same.")
        warnings.append(f"{coarse} --time names another column.")
    if unit == "ms":
        wraps = (steps < -0.9 * _RADIO_CLOCK_MS) & (steps >= -_RADIO_CLOCK_MS)
        values[known] += _RADIO_CLOCK_MS * np.concatenate([[0], np.cumsum(wraps)])
    return Clock((values - values[known][0]) * SECONDS_PER_UNIT[unit], column, unit, warnings)
