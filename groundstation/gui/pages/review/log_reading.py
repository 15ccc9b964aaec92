"""Reads another tool's log for the window. Call it off the window's thread, as the imports are slow. No widgets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from groundstation.campaign.sample_file import MOTORS, QUATERNION, RATES
from groundstation.errors import InputError
from groundstation.gui.plots.recorded import Recorded
from groundstation.gui.plots.trace_plots import Look
from groundstation.readers.options import ReadOptions
from groundstation.station.live import COLUMNS

if TYPE_CHECKING:
    from groundstation.readers.reader import FlightLog
    from groundstation.readers.table import Table

_FIRST_ROWS, _MOST_PLOTTED_COLUMNS = 8, 100
_AROUND_THE_PEAK_S = 10


@dataclass(frozen=True)
class Reading:
    settled: ReadOptions
    recorded: Recorded | None = None
    problem: str = ""
    first_rows: Mapping[str, Sequence[str]] = field(default_factory=dict)  # by column
    used_columns: Sequence[str] = ()
    choices: Mapping[str, Sequence[str]] = field(default_factory=dict)  # by option


def _recorded(log: "FlightLog") -> Recorded:
    from groundstation.analysis.log_figures import describe_log, tilt_deg
    from groundstation.readers.evidence import rates_rad_s
    from groundstation.readers.motors import motor_shares

    found, table = describe_log(log), log.table
    own = [name for name in table.names if table.is_numeric(name) and name != log.settled.time][:_MOST_PLOTTED_COLUMNS]
    columns = {name: table.numbers(name)[log.rows] for name in own}
    columns |= {name: np.full(len(log.time_s), np.nan) for name in COLUMNS}
    columns |= dict(zip(QUATERNION, log.q.T, strict=True))
    columns |= {"t_s": log.time_s, "theta_e_deg": tilt_deg(log), "phase": np.zeros(len(log.time_s))}
    if (rates := rates_rad_s(table, log.rows, log.time_s, log.q)) is not None:
        columns |= dict(zip(RATES, rates.T, strict=True))
    if (shares := motor_shares(table)) is not None:
        columns |= dict(zip(MOTORS, shares[log.rows].T, strict=True))
    result = "No verdict." if found["recovered"] is None else "No recovery."
    if found["recovered"]:
        result = f"Recovered in {found['stabilization_s']:.3f} s ({found['measured']})."
    peak_s = found["peak_time_s"]
    return Recorded(
        columns,
        Look(angle="Tilt"),
        (max(peak_s - _AROUND_THE_PEAK_S, 0), min(peak_s + _AROUND_THE_PEAK_S, log.time_s[-1])),
        log.path.name + ", SIMULATED" * found["simulated"],
        [f"Peak tilt {found['peak_tilt_deg']:.1f}° at {peak_s:.2f} s. {result}", f"From {log.attitude_source}."],
        tuple(found["warnings"]),
    )


def _first_rows(table: "Table") -> dict[str, list[str]]:
    head = table.frame.head(_FIRST_ROWS)
    return {
        name: [f"{cell:.12g}" if isinstance(cell, float) else str(cell)[:40] for cell in head[name]]
        for name in table.names
    }


class OpenLog:
    """The file is read once, however often it is interpreted."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._tables: list[Table] = []
        self._choices: dict[str, list[str]] = {}

    def read(self, options: ReadOptions) -> Reading:
        from groundstation.readers.choosing import candidates_in
        from groundstation.readers.reader import interpret, open_log
        from groundstation.readers.table import UndecidedError

        try:
            if not self._tables:
                self._tables = open_log(self.path)
                self._choices["time"] = [name for table in self._tables for name in table.names]
                found = (each for table in self._tables for each in candidates_in(table) if each.kind != "numbered")
                self._choices["attitude"] = [",".join(each.columns) for each in found]
            log = interpret(self.path, self._tables, options)
            used = [str(log.settled.time), *str(log.settled.attitude).split(",")]
            return Reading(log.settled, _recorded(log), "", _first_rows(log.table), used, self._choices)
        except InputError as error:
            if isinstance(error, UndecidedError):
                self._choices[error.option] = [*error.choices, *self._choices.get(error.option, ())]
            rows = _first_rows(self._tables[0]) if self._tables else {}
            return Reading(options, None, str(error), rows, (), self._choices)
