"""A Crazyflie log's motor commands and gyro, for identifying the drone."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.readers.clock import read_clock
from groundstation.readers.names import matching, words
from groundstation.readers.reader import open_log
from groundstation.readers.table import Table

_FULL_DUTY = 65535
_USUAL_BATTERY_V = 3.6
_BATTERY_V = (2.5, 4.5)
_SLOWEST_STEP_S = 0.0125
_SD_CLOCK, _TRUE_S_PER_SD_S = "timestamp (us)", 85 / 84  # the firmware's microseconds are long
_GYRO_RANGE_RAD_S = 35.0
# Each is matched against a column's words, with {} for the motor or the axis.
_MOTOR = r"(?:\w+ )*(?:motor|pwm) m{}(?: pwm)?"
_SCRIPTS_MOTOR = r"(?:m|mot|motor|pwm) ?{}(?: share)?"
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


def _rate_rad_s(table: Table, notes: list[str]) -> Floats:
    columns = matching(table.names, _GYRO, "xyz")
    rate, named = table.stacked(columns), words(columns[0])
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
    if not (columns := matching(table.names, _BATTERY, " ")):
        notes.append(
            f"With no pm.vbat, the battery was taken as {_USUAL_BATTERY_V} V. Thrust and effectiveness are rough."
        )
        return np.full(len(table.frame), _USUAL_BATTERY_V)
    volts = table.numbers(columns[0]) / (1000 if columns[0].lower().endswith("mv") else 1)
    if not _BATTERY_V[0] < np.nanmedian(volts) < _BATTERY_V[1]:
        raise InputError(f"{path}: {columns[0]} is not a one-cell battery's voltage. Mend that column, or remove it.")
    return volts


def _acc_g(path: Path, table: Table) -> Floats:
    if not (columns := matching(table.names, _ACC, "xyz")):
        return np.full((len(table.frame), 3), np.nan)
    acc = table.stacked(columns)
    if not 0.7 < np.nanmedian(acc[:, 2]) < 1.3:
        raise InputError(
            f"{path}: {columns[2]} is not near 1, as it is in g with z up. Mend those columns, or remove them."
        )
    return acc


def motor_shares(table: Table) -> Floats | None:
    """Each motor's command from 0 to 1, if the log has them."""
    spellings = ((_MOTOR, "1234"), (_SCRIPTS_MOTOR, "1234"), (_SCRIPTS_MOTOR, "0123"))
    numeric = list(filter(table.is_numeric, table.names))
    columns = next(filter(None, (matching(numeric, *spelling) for spelling in spellings)), None)
    if columns is None:
        return None
    commands = table.stacked(columns)
    return commands / _FULL_DUTY if (commands > 1).any() else commands


def read_motor_log(path: Path) -> MotorLog:
    tables = open_log(path)
    table = next(
        (each for each in tables if matching(each.names, _MOTOR, "1234") and matching(each.names, _GYRO, "xyz")), None
    )
    if table is None:
        raise InputError(
            f"{path} lacks the motors or the gyro. Log motor.m1 to motor.m4 and gyro.x to gyro.z at 100 Hz or more, "
            f"with acc.x to acc.z and pm.vbat if there is room. Its columns: {', '.join(tables[0].names[:40])}."
        )
    motors = matching(table.names, _MOTOR, "1234")
    clock = read_clock(path, table, motors, None, None)
    notes = [*table.warnings, *clock.warnings]
    time_s = clock.time_s * (_TRUE_S_PER_SD_S if _SD_CLOCK in table.names else 1)
    duty = table.stacked(motors) / _FULL_DUTY
    rate_rad_s, battery_v = _rate_rad_s(table, notes), _battery_v(path, table, notes)
    is_whole = np.isfinite(time_s + rate_rad_s.sum(axis=1) + battery_v) & ((duty >= 0) & (duty <= 1)).all(axis=1)
    rows = np.flatnonzero(is_whole)
    rows = rows[np.unique(time_s[rows], return_index=True)[1]]
    if len(rows) < 2 or duty[rows].max() < 0.1:
        raise InputError(f"{path} has no flight with motor commands from 0 to {_FULL_DUTY}. Log motor.m1 to motor.m4.")
    if np.median(np.diff(time_s[rows])) > _SLOWEST_STEP_S:
        raise InputError(f"{path} is sampled too slowly to show a rotor's lag. Log at 100 Hz or more.")
    return MotorLog(path, time_s[rows], duty[rows], battery_v[rows], rate_rad_s[rows], _acc_g(path, table)[rows], notes)
