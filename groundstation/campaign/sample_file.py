"""`samples.csv` as the station writes it: appended to during a trial, and replaced once at its end.

`tumble_tables.def` declares each column that the drone supplies. Those that the station works out are declared here.
"""

import contextlib
import csv
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

from groundstation.files.atomic import replace_text
from groundstation.onboard import wire
from groundstation.onboard.tables import FLAGS, LOG, SENSORS, RecordedVariable
from groundstation.onboard.wire import SAMPLE_PERIOD_S, SENSOR_COLUMNS, Phase, Sample, Sensed, seq_distance

QUATERNION = wire.QUATERNION
RATES = wire.RATES
MOTORS = wire.MOTORS
ACCELERATIONS = ("ax_g", "ay_g", "az_g")
RECORDED_PREFIX = "law_"
Recorded = Mapping[str, Sequence[float]]  # a law's own values by name, for each sample from t = 0


class Column(NamedTuple):
    """One column of samples.csv."""

    name: str
    format: str  # what follows % in a printf-style format
    unit: str = ""


# `_format_row` gives these their values.
_STATION_COLUMNS = [
    Column("t_s", "s", "s"),  # formatted as text, because it is blank until the rotors start
    Column("phase", "s"),
    Column("sigma", "d"),
    Column("theta_e_deg", ".3f", "°"),
    Column("simulated", "d"),
    Column("sample", "d"),
]

# Users' scripts may depend on these places. A column that is not listed comes after them.
_RELEASED_ORDER = [
    "t_s",
    "phase",
    *QUATERNION,
    "sigma",
    "theta_e_deg",
    *RATES,
    *MOTORS,
    "height_m",
    "saturated",
    "gyro_clipped",
    "simulated",
    "sample",
    "climb_guard",
    "taken_over",
]
# The finished file has the law's own columns after these, and only then any newer column.
_RELEASED_FINAL_ORDER = [*_RELEASED_ORDER, *ACCELERATIONS, "battery_v"]


def _columns_of(variables: Iterable[RecordedVariable]) -> list[Column]:
    return [Column(each.column, f".{each.decimals}f", each.unit) for each in variables if each.column]


def _journal_columns() -> list[Column]:
    flag_columns = [Column(flag.column, "d") for flag in FLAGS.values() if flag.column]
    unplaced = {column.name: column for column in (*_STATION_COLUMNS, *_columns_of(LOG.values()), *flag_columns)}
    released = [unplaced.pop(name) for name in _RELEASED_ORDER]
    return [*released, *unplaced.values()]


JOURNAL_COLUMNS = _journal_columns()  # known as each sample arrives
FETCHED_COLUMNS = _columns_of(SENSORS.values())  # known once the drone's record has been fetched
_DECLARED_ORDER = [column.name for column in (*JOURNAL_COLUMNS, *FETCHED_COLUMNS)]


def final_columns(law_columns: Iterable[str] = ()) -> list[str]:
    """Return the columns of a finished file in their order, given those that its law recorded."""
    newer = [name for name in _DECLARED_ORDER if name not in _RELEASED_FINAL_ORDER]
    return [*_RELEASED_FINAL_ORDER, *law_columns, *newer]


COLUMNS = final_columns()

_JOURNAL_HEADER = ",".join(column.name for column in JOURNAL_COLUMNS)
_JOURNAL_FORMAT = ",".join(f"%({column.name}){column.format}" for column in JOURNAL_COLUMNS)
_FETCHED_FORMAT = ",".join(f"%{column.format}" for column in FETCHED_COLUMNS)
_NOTHING_FETCHED = "," * (len(FETCHED_COLUMNS) - 1)


@dataclass(frozen=True)
class Extras:
    """The values that only the drone's record holds."""

    recorded: Recorded = field(default_factory=dict)
    sensed: Mapping[int, Sensed] = field(default_factory=dict)  # keyed as the samples are


def _format_row(index: int, sample: Sample, zero: int | None, simulated: bool) -> str:
    """Return the journal's columns for one sample. `zero` is the index of the sample at t = 0, if that is known."""
    values: dict[str, Any] = sample.by_column()
    if zero is None:
        values["t_s"] = ""
    else:
        values["t_s"] = f"{(index - zero) * SAMPLE_PERIOD_S:.2f}"
    values["phase"] = sample.phase.stored_name
    values["sigma"] = sample.sigma
    values["theta_e_deg"] = sample.theta_e_deg
    values["simulated"] = simulated
    values["sample"] = index
    return _JOURNAL_FORMAT % values


class SampleJournal:
    """A new samples.csv, whose rows go to the operating system as they come, so that a killed process loses none."""

    def __init__(self, path: Path, simulated: bool) -> None:
        self._file = path.open("xb", buffering=0)
        self._simulated = simulated
        self._unwritten = f"{_JOURNAL_HEADER}\n".encode()
        self.problem: OSError | None = None  # why the latest flush failed

    def add(self, index: int, sample: Sample, zero: int | None) -> None:
        """Queue a row for the next flush. `zero` is the index of the sample at t = 0, if that is known."""
        row = _format_row(index, sample, zero, self._simulated)
        self._unwritten += f"{row}\n".encode()

    def flush(self) -> None:
        """Write the queued rows. A full disk is noted and tried again later, since it must not disturb a flight."""
        try:
            written_bytes = self._file.write(self._unwritten)
        except OSError as error:
            self.problem = error
        else:
            self._unwritten = self._unwritten[written_bytes:]
            self.problem = None

    def close(self) -> None:
        """Flush and close the file, unless it is closed already."""
        if self._file.closed:
            return
        self.flush()
        with contextlib.suppress(OSError):
            self._file.close()


def _format_sensed(sensed: Sensed | None) -> str:
    if sensed is None:
        return _NOTHING_FETCHED
    return _FETCHED_FORMAT % sensed


def _format_law_value(values: Sequence[float], row: int, phase: Phase) -> str:
    """Return the cell for one of a law's own values. It is blank where the law was not flying, or gave no number."""
    if not phase.is_measured or row >= len(values) or math.isnan(values[row]):
        return ""
    return f"{values[row]:.4g}"


def write_samples(path: Path, samples: Mapping[int, Sample], zero: int, simulated: bool, extras: Extras) -> None:
    """Replace the journal with the file's final form. `zero` is the index of the sample at t = 0."""
    law_columns = [RECORDED_PREFIX + name for name in extras.recorded]
    header = final_columns(law_columns)
    formatted_order = [*_DECLARED_ORDER, *law_columns]
    in_final_order = itemgetter(*(formatted_order.index(name) for name in header))
    lines = [",".join(header)]
    for index, sample in sorted(samples.items()):
        parts = [_format_row(index, sample, zero, simulated), _format_sensed(extras.sensed.get(index))]
        for values in extras.recorded.values():
            parts.append(_format_law_value(values, index - zero, sample.phase))
        cells = ",".join(parts).split(",")
        lines.append(",".join(in_final_order(cells)))
    replace_text(path, "\n".join(lines) + "\n")


def _parse_row(header: Sequence[str], row: Sequence[str]) -> tuple[int, Sample, Sensed | None]:
    """Return a row's index, its sample, and its sensor readings if it has them."""
    cells = dict(zip(header, row, strict=True))
    phase = Phase[cells.pop("phase").upper()]
    del cells["t_s"]
    numbers = {name: float(cell) for name, cell in cells.items() if cell}
    sample = Sample.from_columns(phase, numbers["sigma"], numbers)

    sensed = None
    sensor_cells = [cells[name] for name in SENSOR_COLUMNS if name in cells]  # an earlier release may have had fewer
    if sensor_cells and all(sensor_cells):
        sensed = Sensed(numbers.get(name, math.nan) for name in SENSOR_COLUMNS)
    return int(numbers["sample"]), sample, sensed


def read_journal(path: Path) -> tuple[dict[int, Sample], Extras]:
    """Return the whole rows that a killed station left, by index. It may have got as far as their final form."""
    if not path.exists():
        return {}, Extras()
    text = path.read_text(encoding="utf-8", errors="replace").replace("\0", "")
    header_line, *lines = text.split("\n")
    header = header_line.split(",")
    whole_lines = lines[:-1]

    samples = {}
    sensed_rows = {}
    for row in csv.reader(whole_lines):
        try:
            index, sample, sensed = _parse_row(header, row)
        except (ValueError, KeyError):
            continue  # a damaged row
        samples[index] = sample
        if sensed is not None:
            sensed_rows[index] = sensed
    return samples, Extras(sensed=sensed_rows)


class AttitudeLog:
    """A plain recording outside any trial, which works on stock firmware too. t = 0 is its start."""

    def __init__(self, path: Path, simulated: bool) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self.path = path
        self.journal = SampleJournal(path, simulated)
        self._index = 0
        self._latest_seq: int | None = None

    def add(self, sample: Sample) -> None:
        """Write the sample, unless it repeats the one before. Lost samples leave a gap in time."""
        if sample.seq == self._latest_seq:
            return
        if self._latest_seq is not None:
            self._index += max(seq_distance(sample.seq, self._latest_seq), 1)
        self._latest_seq = sample.seq
        self.journal.add(self._index, sample, zero=0)
        self.journal.flush()

    def close(self) -> None:
        """Close the file."""
        self.journal.close()
