"""A Crazyflie log's motor commands and gyro, for identifying the drone."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.readers.clock import read_clock
from groundstation.readers.names import words
from groundstation.readers.reader import read_tables
from groundstation.readers.table import Table

_FULL_DUTY = 65535
_USUAL_BATTERY_V = 3.6
_BATTERY_V = (2.5, 4.5)
_SLOWEST_STEP_S = 0.0125
_SD_CLOCK, _TRUE_S_PER_SD_S = "timestamp (us)", 85 / 84  # the firmware's microseconds are long
_GYRO_RANGE_RAD_S = 35.0
# Each is matched against a column's words, with {} for the motor or the axis.
_MOTOR = r"(?:\w+ )*(?:motor|pwm) m{}(?: pwm)?"
_GYRO = r"(?:\w+ )*gyro(?:scope)? ?{}(?: (?:deg|rad) s)?"
_ACC = r"(?:imu )?acc(?:elerometer)? ?{}(?: g)?"
_BATTERY = r"(?:\w+ )*vbat(?: ?mv)?"


@dataclass(frozen=True)
class MotorLog:
    path: Path
    time_s: Floats
    duty: Floats  # from 0 to 1
    battery_v: Floats
    rate_rad_s: Floats
    acc_g: Floats  # NaN if it has none
    notes: list[str]


def _named(table: Table, pattern: str, parts: str) -> list[str]:
    """Empty unless it has them all."""
    spelled = {name: " ".join(words(name)) for name in table.names}
    found = [[name for name in table.names if re.fullmatch(pattern.format(part), spelled[name])] for part in parts]
    return [names[0] for names in found] if all(found) else []


def _values(table: Table, columns: list[str]) -> Floats:
    return np.column_stack([table.numbers(column) for column in columns])


def _rate_rad_s(table: Table, notes: list[str]) -> Floats:
    columns = _named(table, _GYRO, "xyz")
    rate, named = _values(table, columns), words(columns[0])
    if "rad" in named:
        return rate
    if "deg" in named or columns[0] == "gyro.x":
        return np.radians(rate)
    # In degrees, a flying drone's vibration alone gives more than one.
    is_degrees = np.nanpercentile(np.abs(rate), 75) > 1.5 or np.nanmax(np.abs(rate)) > _GYRO_RANGE_RAD_S
    notes.append(
        f"{columns[0]} names no unit, and was taken as {'deg/s' if is_degrees else 'rad/s'} by its size. "
        "To settle it, add (deg/s) or (rad/s) to the gyro's column names."
    )
    return np.radians(rate) if is_degrees else rate


def _battery_v(path: Path, table: Table, notes: list[str]) -> Floats:
    if not (columns := _named(table, _BATTERY, " ")):
        notes.append(
            f"With no pm.vbat, the battery was taken as {_USUAL_BATTERY_V} V. Thrust and effectiveness are rough."
        )
        return np.full(len(table.frame), _USUAL_BATTERY_V)
    volts = table.numbers(columns[0]) / (1000 if columns[0].lower().endswith("mv") else 1)
    if not _BATTERY_V[0] < np.nanmedian(volts) < _BATTERY_V[1]:
        raise InputError(f"{path}: {columns[0]} is not a one-cell battery's voltage. Mend that column, or remove it.")
    return volts


def _acc_g(path: Path, table: Table) -> Floats:
    if not (columns := _named(table, _ACC, "xyz")):
        return np.full((len(table.frame), 3), np.nan)
    acc = _values(table, columns)
    if not 0.7 < np.nanmedian(acc[:, 2]) < 1.3:
        raise InputError(
            f"{path}: {columns[2]} is not near 1, as it is in g with z up. Mend those columns, or remove them."
        )
    return acc


def read_motor_log(path: Path) -> MotorLog:
    tables = read_tables(path)
    table = next((each for each in tables if _named(each, _MOTOR, "1234") and _named(each, _GYRO, "xyz")), None)
    if table is None:
        raise InputError(
            f"{path} lacks the motors or the gyro. Log motor.m1 to motor.m4 and gyro.x to gyro.z at 100 Hz or more, "
            f"with acc.x to acc.z and pm.vbat if there is room. Its columns: {', '.join(tables[0].names[:40])}."
        )
    notes = list(table.warnings)
    time_s, _ = read_clock(path, table, None, None, notes)
    time_s = time_s * (_TRUE_S_PER_SD_S if _SD_CLOCK in table.names else 1)
    duty = _values(table, _named(table, _MOTOR, "1234")) / _FULL_DUTY
    rate_rad_s, battery_v = _rate_rad_s(table, notes), _battery_v(path, table, notes)
    is_whole = np.isfinite(time_s + rate_rad_s.sum(axis=1) + battery_v) & ((duty >= 0) & (duty <= 1)).all(axis=1)
    rows = np.flatnonzero(is_whole)
    rows = rows[np.unique(time_s[rows], return_index=True)[1]]
    if len(rows) < 2 or duty[rows].max() < 0.1:
        raise InputError(f"{path} has no flight with motor commands from 0 to {_FULL_DUTY}. Log motor.m1 to motor.m4.")
    if np.median(np.diff(time_s[rows])) > _SLOWEST_STEP_S:
        raise InputError(f"{path} is sampled too slowly to show a rotor's lag. Log at 100 Hz or more.")
    return MotorLog(path, time_s[rows], duty[rows], battery_v[rows], rate_rad_s[rows], _acc_g(path, table)[rows], notes)
