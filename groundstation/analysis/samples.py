"""Reading a trial's `samples.csv` back, even after a trip through a spreadsheet."""

from pathlib import Path

import numpy as np
import pandas as pd

from groundstation.campaign.sample_file import ACCELERATIONS, COLUMNS, MOTORS, QUATERNION, RATES, RECORDED_PREFIX
from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.files.text import read_bytes
from groundstation.onboard.wire import Phase
from groundstation.readers.delimited import read_delimited
from groundstation.readers.table import MAX_LOG_BYTES, Table

_REQUIRED = ("t_s", "phase", "theta_e_deg", "sigma")


# The least and the most that the station can write.
_POSSIBLE = {
    "theta_e_deg": (0, 360.001),
    "t_s": (-1e6, 1e6),
    "sigma": (-1, 1),
    **dict.fromkeys(QUATERNION, (-1.001, 1.001)),
    **dict.fromkeys(MOTORS, (0, 1)),
    **dict.fromkeys(RATES, (-300, 300)),  # an imported log's may be faster than a gyro's
    **dict.fromkeys(ACCELERATIONS, (-33, 33)),
    "height_m": (-328, 328),
}


def _check_possible(path: Path, columns: dict[str, Floats]) -> None:
    for name, (lowest, highest) in _POSSIBLE.items():
        if (wrong := np.flatnonzero((columns[name] < lowest) | (columns[name] > highest))).size:
            raise InputError(
                f"{path}: {name} cannot be {columns[name][wrong[0]]:g}, in row {wrong[0] + 1}. A spreadsheet may have "
                "taken its decimal point for a separator. Restore it from a copy."
            )


def is_sample_table(table: Table) -> bool:
    return all(map(table.named, ("theta_e_deg", "sigma")))


def samples_of(path: Path, table: Table) -> pd.DataFrame:
    """Every column of the format, in time order; one that the file lacks is all NaN. Then the law's own."""
    own = {name: found for name in COLUMNS if (found := table.named(name))}
    if missing := [name for name in _REQUIRED if name not in own]:
        raise InputError(f"{path} lacks the column {missing[0]}. Restore it from a copy.")
    blank = np.full(len(table.frame), np.nan)
    columns = {name: table.numbers(own[name]) if name in own else blank for name in COLUMNS if name != "phase"}
    _check_possible(path, columns)
    columns |= {name: table.numbers(name) for name in table.names if name.startswith(RECORDED_PREFIX)}
    samples = pd.DataFrame(columns)
    samples.insert(1, "phase", [str(phase).strip().lower() for phase in table.frame[own["phase"]].tolist()])
    usable = np.flatnonzero(np.isfinite(columns["t_s"] + columns["theta_e_deg"]))
    if unknown := set(samples["phase"].iloc[usable]) - {phase.name.lower() for phase in Phase}:
        raise InputError(f"{path} has the unknown phase {min(unknown)[:40]!r}. Restore it from a copy.")
    return samples.iloc[usable[np.argsort(columns["t_s"][usable], kind="stable")]].reset_index(drop=True)


def read_samples(path: Path) -> pd.DataFrame:
    data = read_bytes(path, MAX_LOG_BYTES)
    if (
        data.endswith(b"\n") and ",".join(COLUMNS).encode().startswith(data[:-1]) and b"theta_e_deg" in data
    ):  # never begun
        return pd.DataFrame(columns=COLUMNS, dtype=np.float64)
    return samples_of(path, read_delimited(path, data))


def floats(samples: pd.DataFrame, columns: str | tuple[str, ...]) -> Floats:
    if isinstance(columns, str):
        return samples[columns].to_numpy(dtype=np.float64)
    return np.column_stack([floats(samples, column) for column in columns])
