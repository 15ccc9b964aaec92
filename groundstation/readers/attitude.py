"""Reads a set of attitude columns as quaternions, after settling their unit and conventions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from groundstation.control.quaternions import Floats
from groundstation.readers import names, rotations
from groundstation.readers.angle_unit import InferredUnit, infer_angle_unit
from groundstation.readers.candidates import AttitudeKind, Candidate
from groundstation.readers.options import Option, PitchSign, ReadOptions
from groundstation.readers.scalar_order import ScalarOrder, infer_scalar_order
from groundstation.readers.table import Table, UndecidedError
from groundstation.readers.units import AngleUnit

_MAX_MAGNITUDE = 1e12  # in any unit; anything larger is damage
# These are the positions of the Euler angles among a candidate's columns.
_ROLL = 0
_PITCH = 1
_YAW = 2


@dataclass(frozen=True)
class Attitude:
    """The attitude in each row of a table, and how it was read."""

    q: Floats  # NaN in the rows that hold no rotation
    source: str  # the columns and their form, for the user
    option_value: str  # the value of `--attitude` that reads it in the same way
    has_heading: bool = True
    angle_unit: AngleUnit | None = None  # None unless it was read from angles
    pitch_sign: PitchSign | None = None  # None unless it was read from Euler angles
    warnings: Sequence[str] = ()
    overridden_unit: AngleUnit | None = None  # the unit that the log itself shows, if `--angle-unit` gave another

    @property
    def implies_up_axis(self) -> bool:
        """Whether its form says which axis is up. Roll and pitch do, but a whole rotation can be in any frame."""
        is_from_euler_angles = self.pitch_sign is not None
        return is_from_euler_angles or not self.has_heading


def _attitude(q: Floats, candidate: Candidate, form: str) -> Attitude:
    """Return the attitude for these quaternions. `form` tells the user what the columns were taken to be."""
    return Attitude(q, source=f"{candidate.listing} ({form})", option_value=candidate.option_value)


def _is_known_to_be_scalar_first(table: Table, candidate: Candidate) -> bool:
    """Return whether the columns come from the Crazyflie's firmware or from PX4's `vehicle_attitude`."""
    is_px4 = candidate.columns[0] == "q[0]" and "quat_reset_counter" in table.names
    return candidate.is_firmware_estimate or is_px4


def _read_numbered(path: Path, table: Table, candidate: Candidate, time_s: Floats, values: Floats) -> Attitude:
    """Read a quaternion whose names do not say where its scalar is."""
    scalar_first_q = rotations.from_quaternion(values)
    holds_no_rotation = np.isnan(scalar_first_q).all()  # The order then makes no difference.
    if holds_no_rotation or _is_known_to_be_scalar_first(table, candidate):
        return _attitude(scalar_first_q, candidate, "quaternion, scalar first")

    q_by_order = {
        ScalarOrder.FIRST: scalar_first_q,
        ScalarOrder.LAST: rotations.from_quaternion(rotations.scalar_moved_first(values)),
    }
    *first_three, last = candidate.columns
    option_values = {ScalarOrder.FIRST: candidate.option_value, ScalarOrder.LAST: ",".join([last, *first_three])}
    inferred = infer_scalar_order(table, time_s, q_by_order)
    if inferred is None:
        raise UndecidedError(
            f"{path}: {candidate.listing} could have the scalar first or last, and --attitude W,X,Y,Z settles it.",
            Option.ATTITUDE,
            list(option_values.values()),
        )

    attitude = _attitude(q_by_order[inferred.order], candidate, f"quaternion, scalar {inferred.order}")
    warning = f"The scalar comes {inferred.order}, by {inferred.reason}. --attitude W,X,Y,Z overrides that."
    return replace(attitude, option_value=option_values[inferred.order], warnings=[warning])


def _unit_by_name(candidate: Candidate) -> AngleUnit | None:
    """Return the unit that the names of roll and pitch give, or that the firmware uses for variables so named."""
    named_units = {names.angle_unit_of(column) for column in candidate.columns[:_YAW]} - {None}
    if len(named_units) == 1:
        return named_units.pop()
    is_lee_controller = "ctrllee" in "".join(names.words(candidate.columns[_ROLL]))
    if is_lee_controller:
        return AngleUnit.RADIAN
    if candidate.is_firmware_estimate:
        return AngleUnit.DEGREE
    return None


def _unit_by_data(table: Table, candidate: Candidate, time_s: Floats, angles: Floats) -> InferredUnit | None:
    # A yaw that names a unit of its own says nothing about the unit of roll and pitch.
    if len(candidate.columns) > _YAW and names.unit_of(candidate.columns[_YAW]):
        angles = angles[:, :_YAW]
    return infer_angle_unit(table, time_s, angles)


def _find_angle_unit(
    path: Path, table: Table, candidate: Candidate, time_s: Floats, angles: Floats
) -> tuple[AngleUnit, list[str]]:
    """Return the unit of the angles, with a warning if it had to be inferred from the data."""
    if unit := _unit_by_name(candidate):
        return unit, []

    inferred = _unit_by_data(table, candidate, time_s, angles)
    if inferred is None:
        raise UndecidedError(
            f"{path}: {candidate.listing} name no unit, and nothing else in it tells degrees from radians.",
            Option.ANGLE_UNIT,
            list(AngleUnit),
        )
    warning = f"The angles name no unit, but are in {inferred.unit}, by {inferred.reason}. --angle-unit overrides that."
    return inferred.unit, [warning]


def _overridden_unit(
    table: Table, candidate: Candidate, time_s: Floats, angles: Floats, requested: AngleUnit
) -> AngleUnit | None:
    """Return the unit that the names or the data give, if it is not the requested one."""
    unit = _unit_by_name(candidate)
    if unit is None and (inferred := _unit_by_data(table, candidate, time_s, angles)):
        unit = inferred.unit
    return None if unit is requested else unit


def _in_radians(angles: Floats, unit: AngleUnit) -> Floats:
    if unit is AngleUnit.DEGREE:
        return np.radians(angles)
    return angles


def _yaw_unit(candidate: Candidate, roll_unit: AngleUnit) -> AngleUnit:
    """Return the unit of yaw, which is that of roll unless yaw's name gives a unit that roll's name does not."""
    named_unit = names.angle_unit_of(candidate.columns[_YAW])
    if named_unit is None or named_unit is names.angle_unit_of(candidate.columns[_ROLL]):
        return roll_unit
    return named_unit


def _pitch_sign(candidate: Candidate, unit: AngleUnit, requested: str | None) -> PitchSign:
    """Return the sign convention of pitch. The tilt is the same with either."""
    if requested:
        return PitchSign(requested)
    # Angles in degrees are almost always copied from the firmware, whose pitch is inverted.
    if candidate.is_firmware_estimate or unit is AngleUnit.DEGREE:
        return PitchSign.INVERTED
    return PitchSign.NORMAL


def _read_euler(candidate: Candidate, angles: Floats, unit: AngleUnit, pitch_sign: PitchSign) -> Attitude:
    roll_rad = _in_radians(angles[:, _ROLL], unit)
    pitch_rad = _in_radians(angles[:, _PITCH], unit)
    if pitch_sign is PitchSign.INVERTED:
        pitch_rad = -pitch_rad
    has_yaw = len(candidate.columns) > _YAW
    yaw_rad = _in_radians(angles[:, _YAW], _yaw_unit(candidate, unit)) if has_yaw else np.zeros(len(angles))

    q = rotations.from_euler(roll_rad, pitch_rad, yaw_rad)
    attitude = _attitude(q, candidate, f"Euler angles in {unit}, pitch {pitch_sign}")
    return replace(attitude, has_heading=has_yaw, pitch_sign=pitch_sign)


def _read_angles(
    path: Path, table: Table, candidate: Candidate, time_s: Floats, values: Floats, options: ReadOptions
) -> Attitude:
    """Read any of the kinds of attitude that have a unit of angle."""
    angles = values * [names.scale_of(column, AngleUnit) for column in candidate.columns]
    warnings: list[str] = []
    overridden_unit = None
    if options.angle_unit:
        unit = AngleUnit(options.angle_unit)
        overridden_unit = _overridden_unit(table, candidate, time_s, angles, unit)
        if overridden_unit:
            warnings.append(f"{candidate.listing} appear to be in {overridden_unit}, but --angle-unit gives {unit}.")
    else:
        unit, warnings = _find_angle_unit(path, table, candidate, time_s, angles)

    if candidate.kind is AttitudeKind.EULER:
        attitude = _read_euler(candidate, angles, unit, _pitch_sign(candidate, unit, options.pitch))
    elif candidate.kind is AttitudeKind.ROTATION_VECTOR:
        q = rotations.from_rotation_vector(_in_radians(angles, unit))
        attitude = _attitude(q, candidate, f"rotation vector in {unit}")
    else:
        q = rotations.from_intrinsic_angles(_in_radians(angles, unit), candidate.axis_order)
        attitude = _attitude(q, candidate, f"{candidate.axis_order} angles in {unit}")
    return replace(attitude, angle_unit=unit, warnings=warnings, overridden_unit=overridden_unit)


def read_attitude(path: Path, table: Table, candidate: Candidate, time_s: Floats, options: ReadOptions) -> Attitude:
    """Read the candidate's columns. Raise UndecidedError if their unit or their order cannot be told."""
    values = table.stacked(candidate.columns)
    is_valid = np.abs(values) < _MAX_MAGNITUDE
    values[~is_valid] = np.nan

    match candidate.kind:
        case AttitudeKind.QUATERNION:
            return _attitude(rotations.from_quaternion(values), candidate, "quaternion")
        case AttitudeKind.NUMBERED:
            return _read_numbered(path, table, candidate, time_s, values)
        case AttitudeKind.COMPRESSED:
            return _attitude(rotations.from_compressed(values[:, 0]), candidate, "quaternion")
        case AttitudeKind.VECTOR_PART:
            return _attitude(rotations.from_vector_part(values), candidate, "quaternion without its scalar")
        case AttitudeKind.TILT:
            attitude = _attitude(rotations.from_tilt_part(values), candidate, "part of a quaternion: tilt only")
            return replace(attitude, has_heading=False)
        case AttitudeKind.EULER | AttitudeKind.INTRINSIC_ANGLES | AttitudeKind.ROTATION_VECTOR:
            return _read_angles(path, table, candidate, time_s, values, options)


def provisional_rotations(path: Path, table: Table, candidate: Candidate) -> Floats:
    """Return the columns as quaternions in an arbitrary unit and order, and so without asking for either.

    They show only which rows hold a rotation, and whether it changes.
    """
    if candidate.kind is AttitudeKind.NUMBERED:
        candidate = replace(candidate, kind=AttitudeKind.QUATERNION)
    unknown_time_s = np.full(len(table.frame), np.nan)
    return read_attitude(path, table, candidate, unknown_time_s, ReadOptions(angle_unit=AngleUnit.DEGREE)).q
