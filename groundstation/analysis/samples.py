"""Reads a trial's `samples.csv` back, even after it has been saved by a spreadsheet."""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from groundstation.campaign.sample_file import (
    ACCELERATIONS,
    COLUMNS,
    MOTORS,
    QUATERNION,
    RATES,
    RECORDED_PREFIX,
    final_columns,
)
from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.files.text import read_bytes
from groundstation.onboard.wire import Phase
from groundstation.readers.delimited import read_delimited
from groundstation.readers.table import MAX_LOG_BYTES, Table

_REQUIRED_COLUMNS = ("t_s", "phase", "theta_e_deg", "sigma")
_IDENTIFYING_COLUMNS = ("theta_e_deg", "sigma")  # no other tool's log has both
_PHASE_NAMES = {phase.name.lower() for phase in Phase}

# The lowest and the highest value that the station can write in each column.
_POSSIBLE_RANGES = {
    "theta_e_deg": (0, 360.001),
    "t_s": (-1e6, 1e6),
    "sigma": (-1, 1),
    **dict.fromkeys(QUATERNION, (-1.001, 1.001)),
    **dict.fromkeys(MOTORS, (0, 1)),
    **dict.fromkeys(RATES, (-300, 300)),  # an imported log's rates may be beyond a gyro's range
    **dict.fromkeys(ACCELERATIONS, (-33, 33)),
    **dict.fromkeys(("height_m", "baro_m"), (-328, 328)),
}


def read_samples(path: Path) -> pd.DataFrame:
    """Return the samples in a trial's file, as `samples_of` does. A trial that never began has no rows."""
    data = read_bytes(path, MAX_LOG_BYTES)
    if _is_header_only(data):
        return pd.DataFrame(columns=COLUMNS, dtype=np.float64)
    return samples_of(path, read_delimited(path, data))


def is_sample_table(table: Table) -> bool:
    """Return whether a log is one of our own `samples.csv` files."""
    return all(table.named(name) for name in _IDENTIFYING_COLUMNS)


def samples_of(path: Path, table: Table) -> pd.DataFrame:
    """Return every column of the format and those that the law recorded, with the rows in time order.

    A column that the file lacks is all NaN. Rows without a time or an angle are dropped.
    """
    for name in _REQUIRED_COLUMNS:
        if not table.named(name):
            raise InputError(f"{path} lacks the column {name}. Restore it from a copy.")

    columns = {name: _numbers_or_nan(table, name) for name in COLUMNS if name != "phase"}
    _check_ranges(path, columns)
    law_columns = {name: table.numbers(name) for name in table.names if name.startswith(RECORDED_PREFIX)}
    columns |= law_columns

    samples = pd.DataFrame({name: columns[name] for name in final_columns(law_columns) if name != "phase"})
    phases = [str(phase).strip().lower() for phase in table.frame[table.named("phase")].tolist()]
    samples.insert(COLUMNS.index("phase"), "phase", phases)

    usable_rows = np.flatnonzero(np.isfinite(columns["t_s"]) & np.isfinite(columns["theta_e_deg"]))
    if unknown_phases := set(samples["phase"].iloc[usable_rows]) - _PHASE_NAMES:
        raise InputError(f"{path} has the unknown phase {min(unknown_phases)[:40]!r}. Restore it from a copy.")
    time_order = np.argsort(columns["t_s"][usable_rows], kind="stable")
    return samples.iloc[usable_rows[time_order]].reset_index(drop=True)


def floats(samples: pd.DataFrame, columns: str | tuple[str, ...]) -> Floats:
    """Return one column as a vector, or several as a matrix with a row for each sample."""
    if isinstance(columns, str):
        return samples[columns].to_numpy(dtype=np.float64)
    return np.column_stack([floats(samples, column) for column in columns])


def phase_names(samples: pd.DataFrame) -> NDArray[np.str_]:
    """Return each sample's phase, as it is stored."""
    return samples["phase"].to_numpy(dtype=np.str_)


def _is_header_only(data: bytes) -> bool:
    """Return whether a file holds only our header, or the shorter one of an open trial or an earlier release."""
    if data.count(b"\n") != 1 or not data.endswith(b"\n"):
        return False
    names = data[:-1].decode(errors="replace").split(",")
    return "theta_e_deg" in names and set(names) <= set(COLUMNS)


def _numbers_or_nan(table: Table, name: str) -> Floats:
    if column := table.named(name):
        return table.numbers(column)
    return np.full(len(table.frame), np.nan)


def _check_ranges(path: Path, columns: dict[str, Floats]) -> None:
    for name, (lowest, highest) in _POSSIBLE_RANGES.items():
        values = columns[name]
        impossible_rows = np.flatnonzero((values < lowest) | (values > highest))
        if impossible_rows.size:
            row = impossible_rows[0]
            raise InputError(
                f"{path}: {name} cannot be {values[row]:g}, in row {row + 1}. A spreadsheet may have "
                "taken its decimal point for a separator. Restore it from a copy."
            )
