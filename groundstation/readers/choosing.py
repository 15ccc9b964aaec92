"""Chooses which of a log's columns are the drone's attitude.

The candidates are tried from the most to the least informative. The first that holds a changing rotation is chosen,
unless a rival, which is another candidate of the same standing, tells a different story. Then the user is asked.
"""

from dataclasses import replace
from enum import IntEnum, auto
from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.errors import InputError
from groundstation.readers import names
from groundstation.readers.attitude import Attitude, read_attitude
from groundstation.readers.candidates import AttitudeKind, Candidate, candidates_by_name
from groundstation.readers.clock import Clock, read_clock
from groundstation.readers.options import Option, ReadOptions
from groundstation.readers.table import Table, UndecidedError, list_columns

_QUATERNION_COLUMNS = 4
# Columns with no names are a quaternion if their length is this close to one, in this fraction of the nonzero rows.
_UNIT_LENGTH_TOLERANCE = 0.002
_MIN_UNIT_LENGTH_FRACTION = 0.99

_MIN_ROTATION_FRACTION = 0.5  # of the nonzero rows must hold a rotation

# Two estimates of one drone's tilt agree, and the tilts of two bodies do not. Any of three signs shows two bodies.
# Their peaks differ:
_MAX_PEAK_DIFFERENCE_RAD = np.radians(15)
# They are often a little apart:
_SMALL_DIFFERENCE_RAD = np.radians(5)
_MAX_SMALL_DIFFERENCE_FRACTION = 0.2
# They are far apart in more than a few stray rows:
_LARGE_DIFFERENCE_RAD = np.radians(45)
_MAX_LARGE_DIFFERENCE_ROWS = 5

_MAX_RIVALS_COMPARED = 8


class _Preference(IntEnum):
    """The order in which candidates are tried."""

    WHOLE_ROTATION = auto()
    COMPRESSED_QUATERNION = auto()
    ROLL_PITCH_YAW = auto()
    ROLL_PITCH = auto()
    TILT_PART = auto()


class _Source(NamedTuple):
    """A candidate, and the table that it is in."""

    table: Table
    candidate: Candidate


class TimedAttitude(NamedTuple):
    """A candidate that has been read, together with its clock."""

    table: Table
    candidate: Candidate
    attitude: Attitude
    clock: Clock


def _has_unit_length(table: Table, columns: tuple[str, ...]) -> bool:
    if not all(table.is_numeric(column) for column in columns):
        return False
    lengths = quat.length(table.stacked(columns))
    nonzero_lengths = lengths[lengths > 0]
    if nonzero_lengths.size == 0:
        return False
    return bool(np.mean(np.abs(nonzero_lengths - 1) < _UNIT_LENGTH_TOLERANCE) > _MIN_UNIT_LENGTH_FRACTION)


def _unnamed_quaternions(table: Table) -> list[Candidate]:
    """Return each set of four adjacent columns of unit length. Without names, nothing else marks a quaternion."""
    candidates = []
    for first in range(len(table.names) - _QUATERNION_COLUMNS + 1):
        columns = tuple(table.names[first : first + _QUATERNION_COLUMNS])
        if _has_unit_length(table, columns):
            candidates.append(Candidate(AttitudeKind.NUMBERED, columns))
    return candidates


def candidates_in(table: Table) -> list[Candidate]:
    """Return the sets of columns in a table that may hold an attitude."""
    if names.is_headerless(table.names):
        return _unnamed_quaternions(table)
    if table.declared_attitudes:
        return list(table.declared_attitudes)
    return candidates_by_name(table.names)


def _kind_by_count(requested_names: list[str]) -> AttitudeKind | None:
    """Return what the columns in `--attitude` are, when nothing else is known about them."""
    match requested_names:
        case [_packed]:
            return AttitudeKind.COMPRESSED
        case [first, _second] if first.lower().endswith("x"):
            return AttitudeKind.TILT
        case [_, _] | [_, _, _]:
            return AttitudeKind.EULER
        case [_w, _x, _y, _z]:
            return AttitudeKind.QUATERNION
        case _:
            return None


def _requested_candidates(table: Table, requested: str) -> list[Candidate]:
    """Return the candidate that a value of `--attitude` names, or an empty list if the table lacks it."""
    requested_names = [name.strip() for name in requested.split(",")]
    found = [table.named_or_numbered(name) for name in requested_names]
    columns = tuple(column for column in found if column)
    kind = _kind_by_count(requested_names)
    if kind is None or len(columns) < len(requested_names):
        return []
    # Four columns are always W,X,Y,Z, which is how a user settles their order. Fewer may be of a known kind.
    if kind is not AttitudeKind.QUATERNION:
        known = [candidate for candidate in candidates_in(table) if candidate.columns == columns]
        if known:
            return known
    return [Candidate(kind, columns)]


def _preference(source: _Source) -> _Preference:
    match source.candidate:
        case Candidate(kind=AttitudeKind.COMPRESSED):
            return _Preference.COMPRESSED_QUATERNION
        case Candidate(kind=AttitudeKind.EULER, columns=(_roll, _pitch)):
            return _Preference.ROLL_PITCH
        case Candidate(kind=AttitudeKind.EULER):
            return _Preference.ROLL_PITCH_YAW
        case Candidate(kind=AttitudeKind.TILT):
            return _Preference.TILT_PART
        case _:
            return _Preference.WHOLE_ROTATION


def _sources_in_order(tables: list[Table], options: ReadOptions) -> list[_Source]:
    """Return the candidates of all tables that the options allow, in the order in which to try them."""
    sources = []
    for table in tables:
        candidates = _requested_candidates(table, options.attitude) if options.attitude else candidates_in(table)
        sources += [_Source(table, candidate) for candidate in candidates]
    of_requested_drone = [
        source for source in sources if names.mentions_drone(source.candidate.columns[0], options.drone)
    ]
    if of_requested_drone:
        sources = of_requested_drone
    return sorted(sources, key=_preference)


def _is_ever_set(source: _Source) -> bool:
    """Return whether any value is not zero. A variable that is logged but never set is all zeros."""
    return any((np.abs(source.table.numbers(column)) > 0).any() for column in source.candidate.columns)


def _read(path: Path, source: _Source, options: ReadOptions) -> TimedAttitude:
    table, candidate = source
    clock = read_clock(path, table, candidate.columns[0], options)
    attitude = read_attitude(path, table, candidate, clock.time_s, options)
    return TimedAttitude(table, candidate, attitude, clock)


def _is_mostly_a_rotation(reading: TimedAttitude) -> bool:
    """Return whether most rows hold a rotation. Rows of zeros may be lost tracking, and do not count against it."""
    is_nonzero = np.zeros(len(reading.table.frame), dtype=bool)
    for column in reading.candidate.columns:
        is_nonzero |= np.abs(reading.table.numbers(column)) > 0
    rotation_rows = np.count_nonzero(np.isfinite(reading.attitude.q[:, 0]))
    return bool(rotation_rows > _MIN_ROTATION_FRACTION * np.count_nonzero(is_nonzero))


def _ever_changes(reading: TimedAttitude) -> bool:
    return any(np.nanmin(component) < np.nanmax(component) for component in reading.attitude.q.T)


def _holds_only_flags(reading: TimedAttitude) -> bool:
    """Return whether the columns hold only zeros and ones, as `roll_exceeded` would."""
    return bool(np.isin(reading.table.stacked(reading.candidate.columns), (0, 1)).all())


def _tilts_differ(chosen: TimedAttitude, rival: TimedAttitude) -> bool:
    chosen_tilt_rad = quat.tilt_rad(chosen.attitude.q)
    rival_tilt_rad = quat.tilt_rad(rival.attitude.q)
    if abs(np.nanmax(chosen_tilt_rad) - np.nanmax(rival_tilt_rad)) > _MAX_PEAK_DIFFERENCE_RAD:
        return True
    if rival.table is not chosen.table:  # Their rows do not correspond.
        return False
    difference_rad = np.abs(chosen_tilt_rad - rival_tilt_rad)
    is_often_apart = np.mean(difference_rad > _SMALL_DIFFERENCE_RAD) > _MAX_SMALL_DIFFERENCE_FRACTION
    is_far_apart = np.count_nonzero(difference_rad > _LARGE_DIFFERENCE_RAD) > _MAX_LARGE_DIFFERENCE_ROWS
    return bool(is_often_apart or is_far_apart)


def _contradicts(rival: TimedAttitude, chosen: TimedAttitude) -> bool:
    """Return whether the rival is a credible attitude of the drone, and differs from the chosen one."""
    if _holds_only_flags(rival) or not _is_mostly_a_rotation(rival) or not _ever_changes(rival):
        return False
    if chosen.candidate.is_firmware_estimate and not rival.candidate.is_firmware_estimate:
        return False
    return _tilts_differ(chosen, rival)


def _possible_readings(path: Path, source: _Source, options: ReadOptions) -> list[TimedAttitude]:
    """Return the source's one reading, or one in each unit of angle if the evidence leaves the unit open."""
    try:
        return [_read(path, source, options)]
    except UndecidedError as question:
        if question.option is not Option.ANGLE_UNIT:
            raise
        return [_read(path, source, replace(options, angle_unit=unit)) for unit in question.choices]


def _is_rival(other: Candidate, chosen: Candidate) -> bool:
    """Return whether a later candidate could as well be the drone's attitude as the chosen one.

    One of a less informative kind is mostly the same attitude again, unless only it is the firmware's own estimate.
    """
    if other.is_firmware_estimate and not chosen.is_firmware_estimate:
        return True
    return (
        other.kind is chosen.kind
        and other.axis_order == chosen.axis_order
        and len(other.columns) == len(chosen.columns)
    )


def _check_rivals(path: Path, chosen: TimedAttitude, later_sources: list[_Source], options: ReadOptions) -> list[str]:
    """Return a warning about each rival. Raise UndecidedError if any contradicts the chosen attitude."""
    rivals = [source for source in later_sources if _is_rival(source.candidate, chosen.candidate)]
    contradicting = []
    for rival in rivals[:_MAX_RIVALS_COMPARED]:
        try:
            if not _is_ever_set(rival):
                continue
            readings = _possible_readings(path, rival, options)
        except InputError:
            continue  # A rival that cannot be read contradicts nothing.
        if all(_contradicts(reading, chosen) for reading in readings):
            contradicting.append(readings[0].attitude.option_value)

    if contradicting:
        choices = [chosen.attitude.option_value, *contradicting]
        raise UndecidedError(f"{path} holds attitudes that differ.", Option.ATTITUDE, choices)
    return [f"It also holds {rival.candidate.option_value}; --attitude chooses that instead." for rival in rivals]


def _no_attitude(path: Path, tables: list[Table], requested: str | None, passed_over: list[str]) -> InputError:
    problem = f"{path} holds no attitude in {requested}." if requested else f"{path} holds no attitude."
    all_columns = list(dict.fromkeys(name for table in tables for name in table.names))
    cure = (
        f"Its columns: {list_columns(all_columns)}. Log a quaternion or roll and pitch; if it has them under other "
        "names, give --attitude W,X,Y,Z or --attitude ROLL,PITCH,YAW, by name or by number from 1."
    )
    return InputError(" ".join([problem, *passed_over, *tables[0].warnings, cure]))


def choose_attitude(path: Path, tables: list[Table], options: ReadOptions) -> tuple[TimedAttitude, list[str]]:
    """Return the drone's attitude, with warnings about the candidates that were not chosen."""
    sources = _sources_in_order(tables, options)
    passed_over: list[str] = []
    # An attitude that never changes was probably logged but never updated. It is still better than nothing.
    fallback = None
    for index, source in enumerate(sources):
        reading = _read(path, source, options) if _is_ever_set(source) else None
        if reading is None or not _is_mostly_a_rotation(reading):
            passed_over.append(f"{source.candidate.listing} are mostly not a rotation, and were passed over.")
        elif not _ever_changes(reading):
            if fallback is None:
                fallback = (reading, [*passed_over, "The attitude never changes."])
            passed_over.append(f"{source.candidate.listing} never change, and were passed over.")
        elif options.attitude:
            return reading, passed_over
        else:
            return reading, passed_over + _check_rivals(path, reading, sources[index + 1 :], options)

    if fallback is not None:
        return fallback
    raise _no_attitude(path, tables, options.attitude, passed_over)
