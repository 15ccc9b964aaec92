"""Reads another tool's log for the Review page. This module has no Qt.

Call it off the window's thread, as its imports are slow.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from groundstation.campaign.sample_file import MOTORS, QUATERNION, RATES
from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.gui.plots.recorded import TILT_STYLE, Recorded
from groundstation.onboard.wire import Phase
from groundstation.readers.options import ReadOptions
from groundstation.station.live import COLUMNS

if TYPE_CHECKING:
    from groundstation.readers.reader import FlightLog
    from groundstation.readers.table import Table

_FIRST_ROW_COUNT = 8
_MAX_CELL_LENGTH = 40
_MAX_PLOTTED_COLUMNS = 100
_SPAN_AROUND_PEAK_S = 10  # to each side


@dataclass(frozen=True)
class LogReading:
    """The result of reading a log with one set of options."""

    settled: ReadOptions  # by the operator or by the evidence
    verdict: str  # what the log shows, or why it cannot be read
    first_rows: Mapping[str, Sequence[str]]  # by column; empty if the file is no table
    choices: Mapping[str, Sequence[str]]  # the values that this log suggests, by option
    recorded: Recorded | None = None  # None if it cannot be read
    used_columns: Sequence[str] = ()  # those of the time and the attitude


class OpenLog:
    """A log whose file is read once, however often it is interpreted."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._tables: list[Table] = []
        self._choices: dict[str, list[str]] = {}

    def read(self, options: ReadOptions) -> LogReading:
        """Interpret the log with these options. If that fails, the result says why and holds what is known."""
        from groundstation.readers.reader import interpret

        try:
            if not self._tables:
                self._load()
            return self._describe(interpret(self.path, self._tables, options))
        except InputError as error:
            return self._describe_failure(options, error)

    def _load(self) -> None:
        from groundstation.readers.reader import open_log

        self._tables = open_log(self.path)
        self._choices = {"time": [], "attitude": []}
        for table in self._tables:
            self._choices["time"] += table.names
            self._choices["attitude"] += _attitude_choices(table)

    def _describe(self, log: "FlightLog") -> LogReading:
        from groundstation.analysis.log_metrics import describe_log

        figures = describe_log(log)
        headline = log.path.name
        if figures["simulated"]:
            headline += ", SIMULATED"
        summary = _summary(figures)
        peak_s = figures["peak_time_s"]
        recorded = Recorded(
            columns=_plotted_columns(log),
            style=TILT_STYLE,
            span_s=(max(peak_s - _SPAN_AROUND_PEAK_S, 0), min(peak_s + _SPAN_AROUND_PEAK_S, log.time_s[-1])),
            headline=headline,
            facts=[summary, f"From {log.attitude_source}."],
            warnings=tuple(figures["warnings"]),
        )
        return LogReading(
            settled=log.settled,
            verdict=f"{headline}: {summary}",
            first_rows=_first_rows(log.table),
            choices=self._choices,
            recorded=recorded,
            used_columns=_used_columns(log),
        )

    def _describe_failure(self, options: ReadOptions, error: InputError) -> LogReading:
        from groundstation.readers.table import UndecidedError

        if isinstance(error, UndecidedError):
            earlier_choices = self._choices.get(error.option, [])
            self._choices[error.option] = [*error.choices, *earlier_choices]
        first_rows = _first_rows(self._tables[0]) if self._tables else {}
        return LogReading(settled=options, verdict=str(error), first_rows=first_rows, choices=self._choices)


def _attitude_choices(table: "Table") -> list[str]:
    """Return each set of named columns that may be an attitude, as a value of the `attitude` option."""
    from groundstation.readers.candidates import AttitudeKind
    from groundstation.readers.finding import candidates_in

    return [candidate.option_value for candidate in candidates_in(table) if candidate.kind != AttitudeKind.NUMBERED]


def _used_columns(log: "FlightLog") -> list[str]:
    """Return the columns that gave the time and the attitude.

    The attitude's names are joined by commas, and may hold commas themselves, so each name is looked for whole.
    """
    attitude_names = f",{log.settled.attitude},"
    return [name for name in log.table.names if name == log.settled.time or f",{name}," in attitude_names]


def _summary(figures: Mapping[str, Any]) -> str:
    if figures["recovered"] is None:
        result = "No verdict."
    elif figures["recovered"]:
        result = f"Recovered in {figures['stabilization_s']:.3f} s ({figures['measured']})."
    else:
        result = "No recovery."
    return f"Peak tilt {figures['peak_tilt_deg']:.1f}° at {figures['peak_time_s']:.2f} s. {result}"


def _plotted_columns(log: "FlightLog") -> dict[str, Floats]:
    """Return the log's own numeric columns, and those that every plot needs. What the log lacks is NaN."""
    from groundstation.analysis.log_metrics import tilt_deg
    from groundstation.readers.evidence import rates_rad_s
    from groundstation.readers.motors import motor_duties

    table = log.table
    sample_count = len(log.time_s)
    own_names = [name for name in table.names if table.is_numeric(name) and name != log.settled.time]
    columns = {name: table.numbers(name)[log.rows] for name in own_names[:_MAX_PLOTTED_COLUMNS]}

    for name in COLUMNS:
        columns[name] = np.full(sample_count, np.nan)
    columns["t_s"] = log.time_s
    columns["theta_e_deg"] = tilt_deg(log)
    columns["phase"] = np.full(sample_count, float(Phase.IDLE))
    columns.update(zip(QUATERNION, log.q.T, strict=True))

    rates = rates_rad_s(table, log.rows, log.time_s, log.q)
    if rates is not None:
        columns.update(zip(RATES, rates.T, strict=True))
    motors = motor_duties(table)
    if motors is not None:
        columns.update(zip(MOTORS, motors[log.rows].T, strict=True))
    return columns


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.12g}"
    return str(cell)[:_MAX_CELL_LENGTH]


def _first_rows(table: "Table") -> dict[str, list[str]]:
    """Return the text of the first few cells of each column."""
    head = table.frame.head(_FIRST_ROW_COUNT)
    first_rows = {}
    for name in table.names:
        first_rows[name] = [_cell_text(cell) for cell in head[name]]
    return first_rows
