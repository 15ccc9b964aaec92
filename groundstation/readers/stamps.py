"""A time column's values as numbers: plain ones, two-part stamps, and dates with times of day."""

import re

import numpy as np
import pandas as pd

from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.readers import names
from groundstation.readers.table import Table

SECONDS_PER_UNIT = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "day": 86400.0}
_DAY_S = SECONDS_PER_UNIT["day"]
_TIME_OF_DAY = re.compile(r"(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?)(?::(\d{3}))?(?: ?([AP])\.?M)?", re.IGNORECASE)


def _two_parts(table: Table, column: str) -> tuple[str, str, float] | None:
    """ROS stamps whole seconds and nanoseconds apart. Given either, it gives both, and the second's scale."""
    units = {names.unit_of(name): name for name in table.names if names.plain(name) == names.plain(column)}
    unit = next((each for each in ("ms", "us", "ns") if each in units), None)
    if unit is None or "s" not in units:
        return None
    is_whole = not np.nan_to_num(table.numbers(units["s"]) % 1).any()
    is_part = not (table.numbers(units[unit]) * SECONDS_PER_UNIT[unit] >= 1).any()
    return (units["s"], units[unit], SECONDS_PER_UNIT[unit]) if is_whole and is_part else None


def _second_of_day(text: str) -> float:
    if not (match := _TIME_OF_DAY.search(text)):
        return np.nan
    hours, minutes, seconds, thousandths, half = match.groups("0")
    hour = int(hours) % 12 + 12 * (half in "pP") if half != "0" else int(hours)
    return 3600 * hour + 60 * int(minutes) + float(seconds.replace(",", ".")) + int(thousandths) / 1000


def _moments_s(text: "pd.Series[str]") -> Floats:
    """Only steps matter, so a local date is ignored, and with it whether the day or the month comes first."""
    if re.match(r"\d{4}-\d\d-\d\d", text.iloc[0]):
        moments = pd.to_datetime(text.str.replace(",", "."), format="ISO8601", errors="coerce", utc=True)
        if not moments.isna().any():
            return np.asarray((moments - moments.iloc[0]).dt.total_seconds(), dtype=np.float64)
    of_day_s = np.array([_second_of_day(each) for each in text.tolist()])
    period_s = _DAY_S if text.iloc[0].count(":") > 1 else 3600  # a spreadsheet shows only minutes and seconds
    wraps = np.diff(of_day_s, prepend=of_day_s[0]) < -period_s / 2
    return np.asarray(of_day_s + period_s * np.cumsum(wraps))


def clock_values(table: Table, column: str) -> tuple[Floats, str | None]:
    """With their unit, if the file gives it."""
    try:
        values = table.numbers(column)
    except InputError:
        is_filled = table.frame[column].notna().to_numpy()
        values = np.full(len(is_filled), np.nan)
        values[is_filled] = _moments_s(table.frame[column][is_filled].astype(str))
        if np.isnan(values[is_filled]).any():
            raise
        return values, "s"
    if parts := _two_parts(table, column):
        whole_s, fraction = table.numbers(parts[0]), table.numbers(parts[1])
        return whole_s - np.nanmin(whole_s, initial=np.inf) + fraction * parts[2], "s"
    if {"min", "minutes"} & set(names.words(column)):
        return 60 * values, "s"
    return values, names.time_unit_of(column)
