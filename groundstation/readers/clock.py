"""Finds a log's time column and its unit."""

from pathlib import Path

import numpy as np
import pandas as pd

from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.readers import names
from groundstation.readers.table import Table

SECONDS_PER_UNIT = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_PLAUSIBLE_STEP_S = (0.0004, 0.4)  # a factor of 1000, so exactly one unit fits
_RADIO_CLOCK_MS = 1 << 24


def _values(table: Table, column: str) -> tuple[Floats, str | None]:
    try:
        return table.numbers(column), names.unit_of(column)
    except InputError:
        text = table.frame[column].astype("string")
        if not text.str.contains(":").all():
            raise
        # Only steps matter, so a time of day may have any date.
        text = text.where(text.str.contains(r"\d-\d"), "2000-01-01 " + text).str.replace(",", ".")
        moments = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
        if moments.isna().any():
            raise
        return np.asarray((moments - moments.iloc[0]).dt.total_seconds(), dtype=np.float64), "s"


def _is_cfclient(table: Table, column: str, step: float) -> bool:
    return column.lower() == "timestamp" and 9 <= step < 400 and any("." in name for name in table.names)


def read_clock(
    path: Path, table: Table, column: str | None, unit: str | None, warnings: list[str]
) -> tuple[Floats, str]:
    """Each row's time in seconds from an arbitrary zero, and a description of its source."""
    found = [table.named(column)] if column else [*names.time_columns(table.names), None]
    if found[0] is None:
        raise InputError(
            f"{path} has no {f'column {column!r}' if column else 'column named like a time'}. "
            f"Name it with --time. Its columns: {', '.join(table.names[:40])}."
        )
    column = found[0]
    values, named_unit = _values(table, column)
    known = np.isfinite(values)
    steps = np.diff(values[known])
    if not steps.any():
        raise InputError(f"{path}: the time in column {column!r} never changes. Name another with --time.")
    step = float(np.median(np.abs(steps[steps != 0])))
    if np.mean(steps == 0) > 0.5:
        warnings.append(f"Most rows repeat the time in {column!r}, so times are coarse; --time names another column.")

    unit = unit or named_unit or ("ms" if _is_cfclient(table, column, step) else None)
    if unit is None:
        unit = next((u for u, scale in SECONDS_PER_UNIT.items() if step * scale < _PLAUSIBLE_STEP_S[1]), "ns")
        if unit != "s":
            warnings.append(
                f"{column!r} names no unit; its step of {step:g} was taken as {unit}. --time-unit settles it."
            )
    elif not _PLAUSIBLE_STEP_S[0] / 10 <= step * SECONDS_PER_UNIT[unit] <= 3:
        warnings.append(f"A time step of {step:g} {unit} is implausible. Check it; --time-unit settles it.")
    if unit == "ms":
        wraps = (steps < -0.9 * _RADIO_CLOCK_MS) & (steps >= -_RADIO_CLOCK_MS)
        values = values.copy()
        values[known] += _RADIO_CLOCK_MS * np.concatenate([[0], np.cumsum(wraps)])
    return (values - values[known][0]) * SECONDS_PER_UNIT[unit], f"{column}, in {unit}"
