"""Chooses which of a log's columns are the drone's attitude.

The candidates are tried from the most to the least informative. The first that holds a changing rotation is chosen,
unless a rival, which is another candidate of the same standing, tells a different story. Then the user is asked.

The choice does not depend on units. So a question about a unit is only ever asked of the chosen columns, and the
answer cannot end up on others.
"""

from dataclasses import replace
from enum import IntEnum, auto
from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.readers import names
from groundstation.readers.attitude import Attitude, provisional_rotations, read_attitude
from groundstation.readers.candidates import AttitudeKind, Candidate
from groundstation.readers.clock import Clock, read_clock
from groundstation.readers.finding import candidates_in, unreadable_quaternions
from groundstation.readers.options import Option, ReadOptions
from groundstation.readers.table import Table, UndecidedError, list_columns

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
    KNOWN_BY_LENGTH = auto()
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
        case Candidate(is_known_by_length=True):
            return _Preference.KNOWN_BY_LENGTH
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


def _is_mostly_a_rotation(table: Table, candidate: Candidate, q: Floats) -> bool:
    """Return whether most rows hold a rotation. Rows of zeros may be lost tracking, and do not count against it."""
    is_nonzero = np.zeros(len(table.frame), dtype=bool)
    for column in candidate.columns:
        is_nonzero |= np.abs(table.numbers(column)) > 0
    rotation_rows = np.count_nonzero(np.isfinite(q[:, 0]))
    return bool(rotation_rows > _MIN_ROTATION_FRACTION * np.count_nonzero(is_nonzero))


def _ever_changes(q: Floats) -> bool:
    return any(np.nanmin(component) < np.nanmax(component) for component in q.T)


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
    q = rival.attitude.q
    if _holds_only_flags(rival) or not _is_mostly_a_rotation(rival.table, rival.candidate, q) or not _ever_changes(q):
        return False
    if chosen.candidate.is_firmware_estimate and not rival.candidate.is_firmware_estimate:
        return False
    return _tilts_differ(chosen, rival)


def _possible_readings(path: Path, source: _Source, options: ReadOptions) -> list[TimedAttitude]:
    """Return a rival's one reading, or one in each possible unit of angle if the evidence leaves the unit open.

    `--angle-unit` is about the chosen columns. For a rival it only stands in where there is no evidence.
    """
    try:
        return [_read(path, source, replace(options, angle_unit=None))]
    except UndecidedError as question:
        if question.option is not Option.ANGLE_UNIT:
            raise
        units = [options.angle_unit] if options.angle_unit else question.choices
        return [_read(path, source, replace(options, angle_unit=unit)) for unit in units]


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
        question = f"{path} holds attitudes that differ."
        if options.angle_unit:
            question += f" --angle-unit was taken to be about {chosen.candidate.listing}. Leave it out for any other."
        raise UndecidedError(question, Option.ATTITUDE, choices)
    return [f"It also holds {rival.candidate.option_value}; --attitude chooses that instead." for rival in rivals]


def _no_attitude(path: Path, tables: list[Table], requested: str | None, passed_over: list[str]) -> InputError:
    problem = f"{path} holds no attitude in {requested}." if requested else f"{path} holds no attitude."
    all_columns = list(dict.fromkeys(name for table in tables for name in table.names))
    cure = (
        f"Its columns: {list_columns(all_columns)}. Log a quaternion or roll and pitch; if it has them under other "
        "names, give --attitude W,X,Y,Z or --attitude ROLL,PITCH,YAW, by name or by number from 1."
    )
    bad_cells = [sentence for table in tables for sentence in unreadable_quaternions(table)]
    return InputError(" ".join([problem, *passed_over, *bad_cells, *tables[0].warnings, cure]))


def choose_attitude(path: Path, tables: list[Table], options: ReadOptions) -> tuple[TimedAttitude, list[str]]:
    """Return the drone's attitude, with warnings about the candidates that were not chosen."""
    sources = _sources_in_order(tables, options)
    passed_over: list[str] = []
    # An attitude that never changes was probably logged but never updated. It is still better than nothing.
    fallback = None
    for index, source in enumerate(sources):
        table, candidate = source
        q = provisional_rotations(path, table, candidate) if _is_ever_set(source) else None
        if q is None or not _is_mostly_a_rotation(table, candidate, q):
            passed_over.append(f"{candidate.listing} are mostly not a rotation, and were passed over.")
        elif not _ever_changes(q):
            if fallback is None:
                fallback = (source, [*passed_over, "The attitude never changes."])
            passed_over.append(f"{candidate.listing} never change, and were passed over.")
        else:
            reading = _read(path, source, options)
            if options.attitude:
                return reading, passed_over
            return reading, passed_over + _check_rivals(path, reading, sources[index + 1 :], options)

    if fallback is not None:
        source, warnings = fallback
        return _read(path, source, options), warnings
    raise _no_attitude(path, tables, options.attitude, passed_over)
