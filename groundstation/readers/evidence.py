"""A log's other measurements, above all its gyro, and the means of comparing them with its attitude."""

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.control.quaternions import Floats
from groundstation.readers import names
from groundstation.readers.names import ColumnPattern
from groundstation.readers.table import Indices, Table
from groundstation.readers.units import AngleUnit

GYRO_RANGE_RAD_S = 35.0  # about 2000 deg/s
FIRMWARE_GYRO_X = "gyro.x"  # The firmware logs it in deg/s.
DEG_PER_RAD = 180 / np.pi

# Two signals plainly go together if they have at least this many samples and this correlation.
MIN_SAMPLES = 20
MIN_CORRELATION = 0.6
# A measured ratio agrees with an expected one within these factors. They can be loose, as degrees and radians differ
# by a factor of 57.
_MIN_AGREEING_FACTOR = 0.6
_MAX_AGREEING_FACTOR = 1.5

_GYRO = ColumnPattern(r"(?:\w+ )*(?:gyro(?:scope)?|gyr|g|omega|angular velocity|w) ?{}(?: \w+)*", "xyz")


def amplitude_ratio(signal: Floats, reference: Floats) -> float:
    """Return the RMS of a signal divided by that of a reference, or NaN unless the two plainly go together."""
    is_known = np.isfinite(reference + signal)
    signal = signal[is_known]
    reference = reference[is_known]
    if len(reference) < MIN_SAMPLES:
        return np.nan
    if reference.std() == 0 or signal.std() == 0:
        return np.nan
    correlation = np.corrcoef(reference, signal)[0, 1]
    if abs(correlation) < MIN_CORRELATION:
        return np.nan
    return float(np.sqrt((signal @ signal) / (reference @ reference)))


def is_about(ratio: float, expected: float) -> bool:
    """Return whether a measured ratio agrees with the expected one. NaN agrees with nothing."""
    return _MIN_AGREEING_FACTOR < ratio / expected < _MAX_AGREEING_FACTOR


def measured_columns(table: Table) -> list[str]:
    """Return the numeric columns that are not set points."""
    return [name for name in table.names if not names.is_set_point(name) and table.is_numeric(name)]


def gyro_columns(table: Table) -> list[str]:
    """Return the gyro's columns for x, y and z, or an empty list if the log has none."""
    return _GYRO.find_in(measured_columns(table))


def named_gyro_unit(x_column: str) -> AngleUnit | None:
    """Return the angle per second that a gyro is in, if the name of its x column says."""
    words = names.words(x_column)
    if "deg" in words or "dps" in words:
        return AngleUnit.DEGREE
    if "rad" in words:
        return AngleUnit.RADIAN
    if x_column == FIRMWARE_GYRO_X:
        return AngleUnit.DEGREE
    if "angular" in x_column.lower():  # ROS's `angular_velocity`
        return AngleUnit.RADIAN
    return None


def implied_rates_rad_s(time_s: Floats, q: Floats) -> Floats:
    """Return the body rates that take each attitude to the next, with NaN where the time does not advance."""
    rotations = quat.product(quat.conjugate(q[:-1]), q[1:])
    # A small rotation's vector part is half its rotation vector. The scalar's sign picks the shorter direction.
    rotation_vectors_rad = 2 * rotations[:, 1:] * np.sign(rotations[:, :1])
    steps_s = np.diff(time_s)
    forward_steps_s = np.where(steps_s > 0, steps_s, np.nan)
    return np.asarray(rotation_vectors_rad / forward_steps_s[:, None])


def _gyro_unit_by_attitude(gyro: Floats, time_s: Floats, q: Floats) -> AngleUnit | None:
    """Return the angle per second that makes the gyro's readings as large as the attitude's own rates."""
    ratio = amplitude_ratio(quat.length(gyro[1:]), quat.length(implied_rates_rad_s(time_s, q)))
    if is_about(ratio, 1):
        return AngleUnit.RADIAN
    if is_about(ratio, DEG_PER_RAD):
        return AngleUnit.DEGREE
    return None


def rates_rad_s(table: Table, rows: Indices, time_s: Floats, q: Floats) -> Floats | None:
    """Return the gyro's readings in those rows, or None if there is no gyro or its unit cannot be told.

    `time_s` and `q` are the times and attitudes of the same rows.
    """
    columns = gyro_columns(table)
    if not columns:
        return None
    gyro = table.stacked(columns)[rows]
    unit = named_gyro_unit(columns[0])
    if unit is None:
        unit = _gyro_unit_by_attitude(gyro, time_s, q)

    if unit is AngleUnit.DEGREE:
        return np.radians(gyro)
    if unit is AngleUnit.RADIAN:
        return gyro
    return None
