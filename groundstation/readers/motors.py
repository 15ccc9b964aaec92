"""Reads the motor commands and the gyro from a Crazyflie's log, for system identification."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.readers import names
from groundstation.readers.clock import read_clock
from groundstation.readers.evidence import FIRMWARE_GYRO_X, GYRO_RANGE_RAD_S
from groundstation.readers.names import ColumnPattern
from groundstation.readers.options import ReadOptions
from groundstation.readers.reader import open_log
from groundstation.readers.sd_card import MICROSECOND_TIME_COLUMN
from groundstation.readers.table import Indices, Table, UndecidedError, list_columns

_FULL_DUTY_COUNTS = 65535
_MIN_FLIGHT_DUTY = 0.1  # A log in which no motor reaches it holds no flight.
_MAX_STEP_S = 0.0125  # Longer steps hide a rotor's lag. This allows 100 Hz with some jitter.
_TRUE_S_PER_SD_DECK_S = 85 / 84  # The firmware's microseconds are too long by this factor.

_ASSUMED_BATTERY_V = 3.6
# The median voltage of a one-cell battery is within these.
_MIN_BATTERY_V = 2.5
_MAX_BATTERY_V = 4.5
_MILLIVOLTS_PER_V = 1000

# In flight, the median specific force along z is within these.
_MIN_FLIGHT_ACC_G = 0.7
_MAX_FLIGHT_ACC_G = 1.3

# A flying drone's vibration alone exceeds 1 deg/s, while it seldom turns at more than 1 rad/s for long.
_USUAL_RATE_PERCENTILE = 75
_MAX_USUAL_RATE_RAD_S = 1.5

_FIRMWARE_MOTORS = ColumnPattern(r"(?:\w+ )*(?:motor|pwm) m{}(?: pwm)?", "1234")
_SCRIPT_MOTOR = r"(?:m|mot|motor|pwm) ?{}(?: share)?"
_ANY_MOTORS = (_FIRMWARE_MOTORS, ColumnPattern(_SCRIPT_MOTOR, "1234"), ColumnPattern(_SCRIPT_MOTOR, "0123"))
_GYRO = ColumnPattern(r"(?:\w+ )*gyro(?:scope)? ?{}(?: (?:deg|rad) s)?", "xyz")
_ACCELEROMETER = ColumnPattern(r"(?:imu )?acc(?:elerometer)? ?{}(?: g)?", "xyz")
_BATTERY = r"(?:\w+ )*vbat(?: ?mv)?"


@dataclass(frozen=True)
class MotorLog:
    """A flight's motor commands and sensor readings, with one row for each sample, in time order."""

    path: Path
    time_s: Floats
    duty: Floats  # of each motor, from 0 to 1
    battery_v: Floats
    rate_rad_s: Floats
    acc_g: Floats  # NaN if the log has no accelerometer
    notes: list[str]


def _is_too_large_for_rad_s(rate: Floats) -> bool:
    magnitude = np.abs(rate)
    if np.nanpercentile(magnitude, _USUAL_RATE_PERCENTILE) > _MAX_USUAL_RATE_RAD_S:
        return True
    return bool(np.nanmax(magnitude) > GYRO_RANGE_RAD_S)


def _read_rate_rad_s(table: Table, notes: list[str]) -> Floats:
    """Return the gyro's readings. Add a note if their unit had to be inferred."""
    columns = _GYRO.find_in(table.names)
    rate = table.stacked(columns)
    words = names.words(columns[0])
    if "rad" in words:
        return rate
    if "deg" in words or columns[0] == FIRMWARE_GYRO_X:
        return np.radians(rate)

    if _is_too_large_for_rad_s(rate):
        unit = "deg/s"
        rate_rad_s = np.radians(rate)
    else:
        unit = "rad/s"
        rate_rad_s = rate
    notes.append(
        f"{columns[0]} names no unit, and was taken as {unit} by its size. "
        "To settle it, add (deg/s) or (rad/s) to the gyro's column names."
    )
    return rate_rad_s


def _read_battery_v(path: Path, table: Table, notes: list[str]) -> Floats:
    """Return the battery's voltage. Add a note if it had to be assumed."""
    column = names.first_matching(table.names, _BATTERY)
    if column is None:
        notes.append(
            f"With no pm.vbat, the battery was taken as {_ASSUMED_BATTERY_V} V. Thrust and effectiveness are rough."
        )
        return np.full(len(table.frame), _ASSUMED_BATTERY_V)

    counts_per_v = _MILLIVOLTS_PER_V if column.lower().endswith("mv") else 1
    battery_v = table.numbers(column) / counts_per_v
    if not _MIN_BATTERY_V < np.nanmedian(battery_v) < _MAX_BATTERY_V:
        raise InputError(f"{path}: {column} is not a one-cell battery's voltage. Mend that column, or remove it.")
    return battery_v


def _read_acc_g(path: Path, table: Table) -> Floats:
    columns = _ACCELEROMETER.find_in(table.names)
    if not columns:
        return np.full((len(table.frame), 3), np.nan)
    z_column = columns[-1]
    acc_g = table.stacked(columns)
    if not _MIN_FLIGHT_ACC_G < np.nanmedian(table.numbers(z_column)) < _MAX_FLIGHT_ACC_G:
        raise InputError(
            f"{path}: {z_column} is not near 1, as it is in g with z up. Mend those columns, or remove them."
        )
    return acc_g


def motor_duties(table: Table) -> Floats | None:
    """Return each motor's command as a fraction from 0 to 1, or None if the table has no motor commands."""
    numeric_columns = [name for name in table.names if table.is_numeric(name)]
    for pattern in _ANY_MOTORS:
        if columns := pattern.find_in(numeric_columns):
            commands = table.stacked(columns)
            is_in_counts = (commands > 1).any()
            return commands / _FULL_DUTY_COUNTS if is_in_counts else commands
    return None


def _table_with_motors_and_gyro(path: Path) -> Table:
    tables = open_log(path)
    for table in tables:
        if _FIRMWARE_MOTORS.find_in(table.names) and _GYRO.find_in(table.names):
            return table
    raise InputError(
        f"{path} lacks the motors or the gyro. Log motor.m1 to motor.m4 and gyro.x to gyro.z at 100 Hz or more, "
        f"with acc.x to acc.z and pm.vbat if there is room. Its columns: {list_columns(tables[0].names)}."
    )


def _usable_rows(time_s: Floats, duty: Floats, rate_rad_s: Floats, battery_v: Floats) -> Indices:
    """Return the rows that are complete and valid, in time order. Of rows with the same time, the first is kept."""
    is_complete = np.isfinite(time_s + rate_rad_s.sum(axis=1) + battery_v)
    has_valid_duty = ((duty >= 0) & (duty <= 1)).all(axis=1)
    rows = np.flatnonzero(is_complete & has_valid_duty)
    _times_s, first_positions = np.unique(time_s[rows], return_index=True)
    return rows[first_positions]


def read_motor_log(path: Path) -> MotorLog:
    """Read a log for system identification. Raise InputError if it holds no flight that is sampled fast enough."""
    table = _table_with_motors_and_gyro(path)
    motor_columns = _FIRMWARE_MOTORS.find_in(table.names)
    try:
        clock = read_clock(path, table, motor_columns[0], ReadOptions())
    except UndecidedError as question:
        raise InputError(f"{question} Put the right unit in the column's name, as in `time (us)`.") from None
    time_s = clock.time_s
    if MICROSECOND_TIME_COLUMN in table.names:
        time_s = time_s * _TRUE_S_PER_SD_DECK_S

    notes = [*table.warnings, *clock.warnings]
    duty = table.stacked(motor_columns) / _FULL_DUTY_COUNTS
    rate_rad_s = _read_rate_rad_s(table, notes)
    battery_v = _read_battery_v(path, table, notes)

    rows = _usable_rows(time_s, duty, rate_rad_s, battery_v)
    if len(rows) < 2 or duty[rows].max() < _MIN_FLIGHT_DUTY:
        raise InputError(
            f"{path} has no flight with motor commands from 0 to {_FULL_DUTY_COUNTS}. Log motor.m1 to motor.m4."
        )
    if np.median(np.diff(time_s[rows])) > _MAX_STEP_S:
        raise InputError(f"{path} is sampled too slowly to show a rotor's lag. Log at 100 Hz or more.")
    return MotorLog(
        path=path,
        time_s=time_s[rows],
        duty=duty[rows],
        battery_v=battery_v[rows],
        rate_rad_s=rate_rad_s[rows],
        acc_g=_read_acc_g(path, table)[rows],
        notes=notes,
    )
