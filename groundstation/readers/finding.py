"""Finds the sets of columns in a table that may hold an attitude, by their names or else by their values."""

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.errors import InputError
from groundstation.readers import names
from groundstation.readers.candidates import AttitudeKind, Candidate, candidates_by_name, four_component_sets
from groundstation.readers.table import Table

_QUATERNION_COLUMNS = 4
# Columns with no names are a quaternion if their length is this close to one, in this fraction of the nonzero rows.
_UNIT_LENGTH_TOLERANCE = 0.002
_MIN_UNIT_LENGTH_FRACTION = 0.99
# Columns that end in w, x, y and z are seldom anything else, so they may be rounded to two decimals.
_LETTERED_LENGTH_TOLERANCE = 0.02
_HOVER_THRUST_SPREAD = 0.1  # as a fraction of full thrust


def _has_unit_length(table: Table, columns: tuple[str, ...], tolerance: float = _UNIT_LENGTH_TOLERANCE) -> bool:
    if not all(table.is_numeric(column) for column in columns):
        return False
    lengths = quat.length(table.stacked(columns))
    nonzero_lengths = lengths[lengths > 0]
    if nonzero_lengths.size == 0:
        return False
    return bool(np.mean(np.abs(nonzero_lengths - 1) < tolerance) > _MIN_UNIT_LENGTH_FRACTION)


def _unnamed_quaternions(table: Table) -> list[Candidate]:
    """Return each set of four adjacent columns of unit length. Without names, nothing else marks a quaternion."""
    candidates = []
    for first in range(len(table.names) - _QUATERNION_COLUMNS + 1):
        columns = tuple(table.names[first : first + _QUATERNION_COLUMNS])
        if _has_unit_length(table, columns):
            candidates.append(Candidate(AttitudeKind.NUMBERED, columns))
    return candidates


def _is_quaternion(table: Table, candidate: Candidate) -> bool:
    """Return whether four columns hold a rotation. Flags, and four motors at half thrust, also have unit length."""
    is_lettered = candidate.kind is AttitudeKind.QUATERNION
    tolerance = _LETTERED_LENGTH_TOLERANCE if is_lettered else _UNIT_LENGTH_TOLERANCE
    if not _has_unit_length(table, candidate.columns, tolerance):
        return False
    values = table.stacked(candidate.columns)
    values = values[quat.length(values) > 0]
    are_flags = np.isin(values, (0, 1)).all()
    are_all_about_half = (np.abs(values - 0.5) < _HOVER_THRUST_SPREAD).all()
    return not (are_flags or are_all_about_half)


def _named_candidates(table: Table) -> list[Candidate]:
    """Return the sets that are named as an attitude is, and then the quaternions under any other name."""
    named = candidates_by_name(table.names)
    for quaternion in four_component_sets(table.names):
        columns = set(quaternion.columns)
        is_named = any(columns == set(candidate.columns) for candidate in named)
        if not is_named and _is_quaternion(table, quaternion):
            # Beside `angle_w`, the columns `angle_x`, `angle_y` and `angle_z` are not Euler angles.
            named = [candidate for candidate in named if not columns.issuperset(candidate.columns)]
            named.append(quaternion)
    return named


def unreadable_quaternions(table: Table) -> list[str]:
    """Return a sentence about each set of w, x, y and z columns in which a cell is not a number."""
    problems = []
    for candidate in four_component_sets(table.names):
        if candidate.kind is AttitudeKind.QUATERNION:
            try:
                table.stacked(candidate.columns)
            except InputError as error:
                problems.append(str(error))
    return problems


def candidates_in(table: Table) -> list[Candidate]:
    """Return the sets of columns in a table that may hold an attitude."""
    if names.is_headerless(table.names):
        return _unnamed_quaternions(table)
    if table.declared_attitudes:
        return list(table.declared_attitudes)
    return _named_candidates(table)
