"""Reads a time column as numbers, whether it holds plain numbers, half of a two-part stamp, or dates and times."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.readers import names
from groundstation.readers.table import Table
from groundstation.readers.units import SECONDS_PER_UNIT, TimeUnit

_MINUTE_S = 60
_HOUR_S = 3600
_DAY_S = SECONDS_PER_UNIT[TimeUnit.DAY]
_HOURS_PER_HALF_DAY = 12
_MILLISECONDS_PER_S = 1000
_SUBSECOND_UNITS = (TimeUnit.MILLISECOND, TimeUnit.MICROSECOND, TimeUnit.NANOSECOND)

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_TIME_OF_DAY = re.compile(
    r"(?:(?P<hours>\d\d?):)?(?P<minutes>\d\d?):(?P<seconds>\d\d(?:[.,]\d+)?)"
    r"(?::(?P<milliseconds>\d{3}))?(?: ?(?P<half_day>[AP])\.?M)?",
    re.IGNORECASE,
)


class Stamps(NamedTuple):
    """The time of each row, from an arbitrary zero, with NaN for blanks."""

    values: Floats
    unit: TimeUnit | None  # None if the file does not give it


def _second_of_day(text: str) -> float:
    """Return the seconds from midnight to the time of day in the text, or NaN if it holds none."""
    match = _TIME_OF_DAY.search(text)
    if match is None:
        return np.nan
    hours, minutes, seconds, milliseconds, half_day = match.groups()
    hour = int(hours or 0)
    if half_day:
        hour %= _HOURS_PER_HALF_DAY
        if half_day.upper() == "P":
            hour += _HOURS_PER_HALF_DAY
    whole_minutes_s = _HOUR_S * hour + _MINUTE_S * int(minutes)
    return whole_minutes_s + float(seconds.replace(",", ".")) + int(milliseconds or 0) / _MILLISECONDS_PER_S


def _seconds_from_text(cells: "pd.Series[str]") -> Floats:
    """Return the seconds from an arbitrary zero to each date or time of day, with NaN where a cell holds neither.

    Only differences matter. So a date in a local style is ignored, and with it the question of whether the day or
    the month comes first.
    """
    first_cell = cells.iloc[0]
    if _ISO_DATE.match(first_cell):
        moments = pd.to_datetime(cells.str.replace(",", "."), format="ISO8601", errors="coerce", utc=True)
        if not moments.isna().any():
            return np.asarray((moments - moments.iloc[0]).dt.total_seconds(), dtype=np.float64)

    time_s = np.array([_second_of_day(cell) for cell in cells.tolist()])
    has_hours = first_cell.count(":") > 1  # A spreadsheet shows only minutes and seconds.
    period_s = _DAY_S if has_hours else _HOUR_S
    wraps_around = np.diff(time_s, prepend=time_s[0]) < -period_s / 2
    return np.asarray(time_s + period_s * np.cumsum(wraps_around))


def _text_column_s(table: Table, column: str) -> Floats | None:
    """Return a column of dates or times of day in seconds, or None if any filled cell is neither."""
    cells = table.frame[column]
    is_filled = cells.notna().to_numpy()
    filled_s = _seconds_from_text(cells[is_filled].astype(str))
    if np.isnan(filled_s).any():
        return None
    time_s = np.full(len(cells), np.nan)
    time_s[is_filled] = filled_s
    return time_s


def _two_part_stamps_s(table: Table, column: str) -> Floats | None:
    """Return the sum of both parts if the column is either part of a two-part stamp, and otherwise None.

    ROS stamps whole seconds and nanoseconds in two columns, whose names differ only in their unit.
    """
    stem = names.without_unit(column)
    column_by_unit = {names.unit_of(name): name for name in table.names if names.without_unit(name) == stem}
    subsecond_units = [unit for unit in _SUBSECOND_UNITS if unit in column_by_unit]
    if not subsecond_units or TimeUnit.SECOND not in column_by_unit:
        return None

    subsecond_unit = subsecond_units[0]
    whole_s = table.numbers(column_by_unit[TimeUnit.SECOND])
    fraction_s = table.numbers(column_by_unit[subsecond_unit]) * SECONDS_PER_UNIT[subsecond_unit]
    # If either check fails, the columns are two clocks and not two parts of one.
    if np.nan_to_num(whole_s % 1).any() or (fraction_s >= 1).any():
        return None
    # Subtracting the start first keeps the fraction's precision.
    return whole_s - np.nanmin(whole_s, initial=np.inf) + fraction_s


def read_stamps(table: Table, column: str) -> Stamps:
    """Return the times in a column. Raise InputError if it holds neither numbers nor dates or times of day."""
    try:
        values = table.numbers(column)
    except InputError:
        text_s = _text_column_s(table, column)
        if text_s is None:
            raise
        return Stamps(text_s, TimeUnit.SECOND)

    two_part_s = _two_part_stamps_s(table, column)
    if two_part_s is not None:
        return Stamps(two_part_s, TimeUnit.SECOND)
    return Stamps(values * names.scale_of(column, TimeUnit), names.time_unit_of(column))
