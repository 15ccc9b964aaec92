"""Infers whether angles whose names give no unit are in degrees or in radians.

Small values prove nothing: a hover in degrees has the same numbers as a tumble in radians. So each rule looks for
something that only one of the units can explain, and gives None if it finds nothing.

In this module, `angles` has the columns roll, pitch and perhaps yaw, in the unknown unit.
"""

from typing import NamedTuple

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.control.constants import GRAVITY_M_S2
from groundstation.control.quaternions import Floats
from groundstation.readers import evidence
from groundstation.readers.evidence import DEG_PER_RAD, amplitude_ratio, is_about
from groundstation.readers.level import LEVEL_RAD
from groundstation.readers.names import ColumnPattern
from groundstation.readers.table import Table
from groundstation.readers.units import AngleUnit

_TURN_RAD = 2 * np.pi
_TURN_DEG = 360

# The rule of size.
_MAX_PLAUSIBLE_RAD = 2 * _TURN_RAD + 1  # two turns and a little
_MAX_FLIP_OVERSHOOT_RAD = 1.0  # An angle that is counted on through flips ends this close to its largest value.

# The rule of continuity. An angle that wraps around steps by a turn, less the drone's own motion in that step.
_WRAP_TOLERANCE_DEG = 20
_WRAP_TOLERANCE_RAD = 0.3
_WRAPPED_RANGE_RAD = np.pi + 0.01  # on either side of the range's middle, with room for rounding
_USUAL_STEP_PERCENTILE = 90
_MAX_SMOOTH_STEP_RAD = 0.5  # Among larger steps, one of about 2π could be chance.
_MAX_NOISE_STEP_RAD = 0.3  # Smaller steps are never too fast, however short the time between the rows.

# The comparisons with other sensors are made on an even grid of times.
_GRID_STEP_S = 0.01
_MAX_GRID_POINTS = 20_000
# Derivatives are taken over these spans, to see past the noise.
_RATE_SPAN_S = 0.05
_ACCELERATION_SPAN_S = 0.12
_GYRO_READINGS_PER_SPAN = 5

# These must be in metres, so the patterns leave out the firmware's `stateEstimateZ`, which is in millimetres.
_POSITION = ColumnPattern(r"(?:(?:\w+ )*(?:pos|position|estimate|p) ?)?{}(?: m)?", "xy")
_VELOCITY = ColumnPattern(r"(?:(?:(?!z )\w+ )*(?:v|vel|velocity) ?{0}|{0} dot)(?: m s)?", "xy")


class InferredUnit(NamedTuple):
    """A unit, and the evidence for it in the words of a message."""

    unit: AngleUnit
    reason: str


def _distance_from_whole_turns_rad(angles_rad: Floats) -> Floats:
    return np.abs((angles_rad + np.pi) % _TURN_RAD - np.pi)


def _unit_by_size(angles: Floats) -> AngleUnit | None:
    """Return degrees if the angles are too large to be radians.

    Radians pass two turns only by being counted on: in a heading, or in flips that end level.
    """
    if (np.abs(angles[0]) > _MAX_PLAUSIBLE_RAD).any():  # Nothing has been counted on yet in the first row.
        return AngleUnit.DEGREE

    roll_and_pitch = angles[:, :2]
    largest = np.abs(roll_and_pitch).max(axis=0)
    last = roll_and_pitch[-1]
    ends_near_largest = np.abs(last) > largest - _MAX_FLIP_OVERSHOOT_RAD
    ends_level = _distance_from_whole_turns_rad(last) < LEVEL_RAD
    may_be_flips = ends_near_largest & ends_level
    if ((largest > _MAX_PLAUSIBLE_RAD) & ~may_be_flips).any():
        return AngleUnit.DEGREE
    return None


def _stay_within_one_turn(angles_rad: Floats) -> bool:
    """Return whether each angle stays between -π and π, or between 0 and 2π."""
    is_about_zero = np.abs(angles_rad).max(axis=0) < _WRAPPED_RANGE_RAD
    is_about_pi = np.abs(angles_rad - np.pi).max(axis=0) < _WRAPPED_RANGE_RAD
    return bool((is_about_zero | is_about_pi).all())


def _unit_by_continuity(time_s: Floats, angles: Floats) -> AngleUnit | None:
    """Return the unit in which the angles wrap around, or degrees if they change too fast to be radians."""
    steps = np.abs(np.diff(angles, axis=0))
    if (np.abs(steps - _TURN_DEG) < _WRAP_TOLERANCE_DEG).any():
        return AngleUnit.DEGREE

    usual_step = np.percentile(_distance_from_whole_turns_rad(steps), _USUAL_STEP_PERCENTILE, axis=0).max()
    wraps_in_radians = (np.abs(steps - _TURN_RAD) < _WRAP_TOLERANCE_RAD).any()
    if wraps_in_radians and usual_step < _MAX_SMOOTH_STEP_RAD and _stay_within_one_turn(angles):
        return AngleUnit.RADIAN

    step_s = np.median(np.abs(np.diff(time_s)))
    largest_possible_step_rad = max(evidence.GYRO_RANGE_RAD_S * step_s, _MAX_NOISE_STEP_RAD)
    if usual_step > largest_possible_step_rad:
        return AngleUnit.DEGREE
    return None


def _even_grid_s(time_s: Floats) -> Floats:
    start_s = np.nanmin(time_s)
    end_s = np.nanmax(time_s)
    points = min((end_s - start_s) / _GRID_STEP_S + 2, _MAX_GRID_POINTS)
    return np.linspace(start_s, end_s, int(points))


def _resampled(time_s: Floats, values: Floats, grid_s: Floats) -> Floats:
    """Interpolate each column at the grid's times. The result is NaN beyond the log's ends, or if it is too short."""
    rows = np.flatnonzero(np.isfinite(time_s + values.sum(axis=1)))
    if len(rows) < evidence.MIN_SAMPLES:
        return np.full((len(grid_s), values.shape[1]), np.nan)
    rows = rows[np.argsort(time_s[rows], kind="stable")]
    columns = [np.interp(grid_s, time_s[rows], column, left=np.nan, right=np.nan) for column in values[rows].T]
    return np.column_stack(columns)


def _derivative(time_s: Floats, values: Floats, grid_s: Floats, span_s: float) -> Floats:
    """Return the central difference over `span_s` at the grid's times."""
    before = _resampled(time_s, values, grid_s - span_s / 2)
    after = _resampled(time_s, values, grid_s + span_s / 2)
    return (after - before) / span_s


def _second_derivative(time_s: Floats, values: Floats, grid_s: Floats, span_s: float) -> Floats:
    """Return the second central difference, over `span_s` to either side of the grid's times."""
    before = _resampled(time_s, values, grid_s - span_s)
    middle = _resampled(time_s, values, grid_s)
    after = _resampled(time_s, values, grid_s + span_s)
    return (before - 2 * middle + after) / span_s**2


def _gyro_to_angle_rate_ratio(gyro: Floats, time_s: Floats, angles: Floats) -> float:
    """Return the gyro's reading divided by the angles' own rate, in roll or else in pitch. It is NaN if neither fit."""
    grid_s = _even_grid_s(time_s)
    angle_rates = _derivative(time_s, angles, grid_s, _RATE_SPAN_S)
    # The gyro is averaged over the same span, so that both are smoothed alike.
    shifts_s = np.linspace(-0.5, 0.5, _GYRO_READINGS_PER_SPAN) * _RATE_SPAN_S
    mean_gyro = np.mean([_resampled(time_s, gyro, grid_s + shift_s) for shift_s in shifts_s], axis=0)

    roll_ratio = amplitude_ratio(mean_gyro[:, 0], angle_rates[:, 0])
    if np.isfinite(roll_ratio):
        return roll_ratio
    return amplitude_ratio(mean_gyro[:, 1], angle_rates[:, 1])


def _unit_by_gyro(table: Table, time_s: Floats, angles: Floats) -> AngleUnit | None:
    """Return the unit in which the angles change as fast as the gyro says."""
    columns = evidence.gyro_columns(table)
    if not columns:
        return None
    ratio = _gyro_to_angle_rate_ratio(table.stacked(columns), time_s, angles)
    if is_about(ratio, 1):  # The angles are in the gyro's unit, which its name may give.
        return evidence.named_gyro_unit(columns[0])
    if is_about(ratio, DEG_PER_RAD):  # The gyro must be in degrees, and the angles not.
        return AngleUnit.RADIAN
    if is_about(ratio, 1 / DEG_PER_RAD):
        return AngleUnit.DEGREE
    return None


def _horizontal_acceleration_m_s2(table: Table, time_s: Floats, grid_s: Floats) -> Floats | None:
    """Return the acceleration in x and y, from the log's velocity or else its position, if it has either."""
    linear_columns = [name for name in evidence.measured_columns(table) if "angular" not in name.lower()]
    if velocity_columns := _VELOCITY.find_in(linear_columns):
        return _derivative(time_s, table.stacked(velocity_columns), grid_s, _ACCELERATION_SPAN_S)
    if position_columns := _POSITION.find_in(linear_columns):
        return _second_derivative(time_s, table.stacked(position_columns), grid_s, _ACCELERATION_SPAN_S)
    return None


def _unit_by_acceleration(table: Table, time_s: Floats, angles: Floats) -> AngleUnit | None:
    """Return the unit that fits the motion: a multirotor accelerates sideways by about g times its tilt in radians."""
    grid_s = _even_grid_s(time_s)
    acceleration_m_s2 = _horizontal_acceleration_m_s2(table, time_s, grid_s)
    if acceleration_m_s2 is None:
        return None
    implied_tilt_rad = quat.length(acceleration_m_s2) / GRAVITY_M_S2
    logged_tilt = quat.length(_resampled(time_s, angles[:, :2], grid_s))
    ratio = amplitude_ratio(implied_tilt_rad, logged_tilt)
    if is_about(ratio, 1):
        return AngleUnit.RADIAN
    if is_about(ratio, 1 / DEG_PER_RAD):
        return AngleUnit.DEGREE
    return None


def infer_angle_unit(table: Table, time_s: Floats, angles: Floats) -> InferredUnit | None:
    """Return the unit by the first rule that finds evidence, or None. The arrays have a row for each of the table's."""
    is_complete = np.isfinite(time_s + angles.sum(axis=1))
    if np.count_nonzero(is_complete) < 2:
        return None
    complete_angles = angles[is_complete]

    if unit := _unit_by_size(complete_angles):
        return InferredUnit(unit, "their size")
    if unit := _unit_by_continuity(time_s[is_complete], complete_angles):
        return InferredUnit(unit, "their continuity")
    # The other sensors may be in rows that have no angles, so these rules get every row.
    if unit := _unit_by_gyro(table, time_s, angles):
        return InferredUnit(unit, "the gyro")
    if unit := _unit_by_acceleration(table, time_s, angles):
        return InferredUnit(unit, "the drone's sideways acceleration")
    return None
