"""Which of a log's columns are its attitude."""

import contextlib
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.errors import InputError
from groundstation.readers import names
from groundstation.readers.attitude import Attitude, is_filled_in, read_attitude
from groundstation.readers.clock import Clock, read_clock
from groundstation.readers.options import ReadOptions
from groundstation.readers.table import Candidate, Table, UndecidedError

_RANK = {"compressed": 1, "euler": 2, "tilt": 4}  # and 0 for the whole rotations
_OTHER_PEAK_RAD, _OTHER_COURSE_RAD, _FAR_APART_RAD = np.radians([15, 5, 45])
_MOST_RIVALS = 8


class Chosen(NamedTuple):
    table: Table
    columns: tuple[str, ...]
    attitude: Attitude
    clock: Clock


def _unit_fours(table: Table) -> list[Candidate]:
    """Four columns in a row whose squares sum to one. With no names, nothing else marks a quaternion."""
    found = []
    for first in range(len(table.names) - 3):
        columns = tuple(table.names[first : first + 4])
        if all(map(table.is_numeric, columns)):
            length = quat.length(table.stacked(columns))
            if (length > 0).any() and np.mean(np.abs(length[length > 0] - 1) < 0.002) > 0.99:
                found.append(Candidate("numbered", columns))
    return found


def candidates_in(table: Table) -> list[Candidate]:
    if names.is_headerless(table.names):
        return _unit_fours(table)
    return list(table.attitudes) or names.attitude_candidates(table.names)


def _as_asked(table: Table, asked: str) -> list[Candidate]:
    wanted = [name.strip() for name in asked.split(",")]
    columns = tuple(filter(None, map(table.chosen, wanted)))
    if known := [each for each in candidates_in(table) if each.columns == columns and len(columns) == len(wanted) < 4]:
        return known
    pair = "tilt" if wanted[0].lower().endswith("x") else "euler"
    kind = {1: "compressed", 2: pair, 3: "euler", 4: "quaternion"}.get(len(wanted))
    return [Candidate(kind, columns)] if kind and len(columns) == len(wanted) else []


def _read(path: Path, table: Table, candidate: Candidate, options: ReadOptions) -> Chosen:
    clock = read_clock(path, table, candidate.columns, options.time, options.time_unit)
    return Chosen(table, candidate.columns, read_attitude(path, table, candidate, clock.time_s, options), clock)


def _is_rotation(chosen: Chosen) -> bool:
    """Zeros may be lost tracking, and count neither way."""
    is_filled = np.logical_or.reduce([np.abs(chosen.table.numbers(column)) > 0 for column in chosen.columns])
    return bool(2 * np.isfinite(chosen.attitude.q[:, 0]).sum() > is_filled.sum())


def _changes(chosen: Chosen) -> bool:
    return any(np.nanmin(part) < np.nanmax(part) for part in chosen.attitude.q.T)


def _tells_otherwise(chosen: Chosen, rival: Chosen) -> bool:
    """Two estimates of one drone agree. Two bodies do not."""
    is_flags = np.isin(rival.table.stacked(rival.columns), (0, 1)).all()  # as `roll_exceeded`
    if is_flags or not (_is_rotation(rival) and _changes(rival)):
        return False
    if names.is_firmwares(chosen.columns[0]) and not names.is_firmwares(rival.columns[0]):
        return False
    ours, theirs = quat.tilt_rad(chosen.attitude.q), quat.tilt_rad(rival.attitude.q)
    apart = np.abs(ours - theirs) if rival.table is chosen.table else np.zeros(1)
    has_other_course = np.mean(apart > _OTHER_COURSE_RAD) > 0.2 or np.sum(apart > _FAR_APART_RAD) > 5
    return bool(abs(np.nanmax(ours) - np.nanmax(theirs)) > _OTHER_PEAK_RAD or has_other_course)


def _readings(path: Path, table: Table, candidate: Candidate, options: ReadOptions) -> list[Chosen]:
    """Each that the evidence leaves."""
    try:
        return [_read(path, table, candidate, options)]
    except UndecidedError as question:
        if question.option != "angle_unit":
            raise
        return [_read(path, table, candidate, replace(options, angle_unit=unit)) for unit in question.choices]


def _is_rival(chosen: Candidate, other: Candidate) -> bool:
    """One of a lesser kind is mostly the same attitude again, unless only it is the drone's own."""
    is_alike = (chosen.kind, len(chosen.columns)) == (other.kind, len(other.columns))
    return is_alike or names.is_firmwares(other.columns[0]) > names.is_firmwares(chosen.columns[0])


def _check_rivals(path: Path, chosen: Chosen, rivals: list[tuple[Table, Candidate]], options: ReadOptions) -> list[str]:
    """Gives a note on each."""
    differing = []
    for table, candidate in rivals[:_MOST_RIVALS]:
        with contextlib.suppress(InputError):
            readings = _readings(path, table, candidate, options) if is_filled_in(table, candidate) else []
            if readings and all(_tells_otherwise(chosen, each) for each in readings):
                differing.append(readings[0].attitude.option)
    if differing:
        raise UndecidedError(f"{path} holds attitudes that differ.", "attitude", [chosen.attitude.option, *differing])
    return [f"It also holds {','.join(each.columns)}; --attitude chooses that instead." for _, each in rivals]


def choose_attitude(path: Path, tables: list[Table], options: ReadOptions) -> tuple[Chosen, list[str]]:
    """With notes on those that it passed over."""
    asked = options.attitude
    found = [(table, each) for table in tables for each in (_as_asked(table, asked) if asked else candidates_in(table))]
    found = [pair for pair in found if names.is_of_drone(pair[1].columns[0], options.drone)] or found
    found.sort(key=lambda pair: _RANK.get(pair[1].kind, 0) + (len(pair[1].columns) == 2))
    passed_over: list[str] = []
    unchanging = None  # logged but never filled in; still better than nothing
    for place, (table, candidate) in enumerate(found):
        chosen = _read(path, table, candidate, options) if is_filled_in(table, candidate) else None
        if chosen is None or not _is_rotation(chosen):
            passed_over.append(f"{', '.join(candidate.columns)} are mostly not a rotation, and were passed over.")
        elif not _changes(chosen):
            unchanging = unchanging or (chosen, [*passed_over, "The attitude never changes."])
            passed_over.append(f"{', '.join(candidate.columns)} never change, and were passed over.")
        else:
            rivals = [pair for pair in found[place + 1 :] if _is_rival(candidate, pair[1]) and not asked]
            return chosen, passed_over + _check_rivals(path, chosen, rivals, options)
    if unchanging:
        return unchanging
    columns = list(dict.fromkeys(name for table in tables for name in table.names))
    raise InputError(
        " ".join([f"{path} holds no attitude{f' in {asked}' if asked else ''}.", *passed_over, *tables[0].warnings])
        + f" Its columns: {', '.join(columns[:40])}. Log a quaternion or roll and pitch; if it has them under other "
        "names, give --attitude W,X,Y,Z or --attitude ROLL,PITCH,YAW, by name or by number from 1."
    )
