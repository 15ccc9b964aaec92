"""Any flight log, known by its content, as attitude against time."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.files.text import read_bytes
from groundstation.readers import names
from groundstation.readers.attitude import Attitude, read_attitude
from groundstation.readers.clock import read_clock
from groundstation.readers.delimited import read_delimited
from groundstation.readers.names import Candidate
from groundstation.readers.sd_card import is_sd_log, read_sd_log
from groundstation.readers.table import MAX_LOG_BYTES, Table

_CLOCK_RESTART_S = 1.0
_GAP_STEPS = 10
_RANK = {"quaternion": 0, "numbered": 0, "compressed": 1, "euler": 2, "tilt": 4}


@dataclass(frozen=True)
class ReadOptions:
    """What the user settles. None leaves it to the reader."""

    time: str | None = None
    time_unit: str | None = None
    attitude: str | None = None  # column names, with commas between
    angle_unit: str | None = None
    pitch: str | None = None


@dataclass(frozen=True)
class FlightLog:
    path: Path
    table: Table
    time_s: Floats  # from the first sample
    q: Floats
    has_heading: bool
    attitude_source: str
    time_source: str
    warnings: list[str]


def _candidates(table: Table, chosen: str | None) -> list[Candidate]:
    if chosen is None:
        return names.attitude_candidates(table.names)
    wanted = [name.strip() for name in chosen.split(",")]
    columns = tuple(filter(None, map(table.named, wanted)))
    pair = "tilt" if wanted[0].lower().endswith("x") else "euler"
    kind = {1: "compressed", 2: pair, 3: "euler", 4: "quaternion"}.get(len(wanted))
    return [Candidate(kind, columns)] if kind and len(columns) == len(wanted) else []


def _choose(path: Path, tables: list[Table], options: ReadOptions) -> tuple[Table, Attitude]:
    found = [(table, candidate) for table in tables for candidate in _candidates(table, options.attitude)]
    found.sort(key=lambda pair: _RANK[pair[1].kind] + (len(pair[1].columns) == 2))
    passed_over: list[str] = []
    unchanging = None  # a column that was logged but never filled in; still better than nothing
    for place, (table, candidate) in enumerate(found):
        attitude = read_attitude(path, table, candidate, options.angle_unit, options.pitch)
        rotations = attitude.q[np.isfinite(attitude.q[:, 0])]
        if 2 * len(rotations) <= table.frame[candidate.columns[0]].count():
            passed_over.append(f"{', '.join(candidate.columns)} are mostly not a rotation, and were passed over.")
        elif not np.ptp(rotations, axis=0).any():
            unchanging = unchanging or (
                table,
                attitude._replace(warnings=[*passed_over, "The attitude never changes."]),
            )
            passed_over.append(f"{', '.join(candidate.columns)} never change, and were passed over.")
        else:
            rivals = [",".join(other.columns) for _, other in found[place + 1 :] if other.kind == candidate.kind]
            notes = [f"It also holds {rival}; --attitude chooses that instead." for rival in rivals]
            return table, attitude._replace(warnings=[*passed_over, *attitude.warnings, *notes])
    if unchanging:
        return unchanging
    columns = list(dict.fromkeys(name for table in tables for name in table.names))
    raise InputError(
        " ".join(
            [
                f"{path} holds no attitude{f' in {options.attitude}' if options.attitude else ''}.",
                *passed_over,
            ]
        )
        + f" Its columns: {', '.join(columns[:40])}. Log a quaternion or roll and pitch; "
        "if it has them under other names, give --attitude W,X,Y,Z or --attitude ROLL,PITCH,YAW."
    )


def _rows_in_order(time_s: Floats, q: Floats, warnings: list[str]) -> np.ndarray:
    rows = np.flatnonzero(np.isfinite(time_s) & np.isfinite(q[:, 0]))
    if len(rows) < len(time_s):
        warnings.append(f"{len(time_s) - len(rows)} rows have no usable time or attitude, and were left out.")
    steps = np.diff(time_s[rows])
    restarts = np.flatnonzero(steps < -_CLOCK_RESTART_S)
    if restarts.size and np.mean(steps < 0) < 0.01:
        warnings.append(
            f"The clock jumps back after {restarts[0] + 1} rows. Only those are used: split the file there."
        )
        rows = rows[: restarts[0] + 1]
    elif (steps < 0).any():
        warnings.append("The rows were not in time order, and were sorted.")
    return rows[np.argsort(time_s[rows], kind="stable")]


def read_tables(path: Path) -> list[Table]:
    data = read_bytes(path, MAX_LOG_BYTES)
    return read_sd_log(path, data) if is_sd_log(data) else [read_delimited(path, data)]


def read_log(path: Path, options: ReadOptions) -> FlightLog:
    table, attitude = _choose(path, read_tables(path), options)
    warnings = [*table.warnings, *attitude.warnings]
    time_s, time_source = read_clock(path, table, options.time, options.time_unit, warnings)
    rows = _rows_in_order(time_s, attitude.q, warnings)
    if len(rows) < 2:
        raise InputError(f"{path} has fewer than two rows with a time and an attitude. Give a longer log.")
    time_s = time_s[rows] - time_s[rows[0]]
    steps = np.diff(time_s)
    if steps.max() > _GAP_STEPS * np.median(steps) > 0:
        warnings.append(f"There is a gap of {steps.max():.2f} s at {time_s[steps.argmax()]:.2f} s.")
    return FlightLog(
        path, table, time_s, attitude.q[rows], attitude.has_heading, attitude.source, time_source, warnings
    )
