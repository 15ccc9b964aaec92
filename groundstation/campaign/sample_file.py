"""`samples.csv` as the station writes it: appended to during a trial, replaced once at its end."""

import contextlib
import csv
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from groundstation.files.atomic import replace_text
from groundstation.onboard.wire import (
    HEIGHT_SCALE,
    MOTOR_SCALE,
    QUATERNION_SCALE,
    RATE_SCALE,
    SAMPLE_PERIOD_S,
    Flag,
    Phase,
    Sample,
    Sensed,
    seq_distance,
)

HEADER = (
    "t_s,phase,qw,qx,qy,qz,sigma,theta_e_deg,wx_rad_s,wy_rad_s,wz_rad_s,"
    "m1_share,m2_share,m3_share,m4_share,height_m,saturated,gyro_clipped,simulated,sample,climb_guard,taken_over\n"
)
COLUMNS = [*HEADER.strip().split(","), *Sensed._fields]  # the last come with the drone's record
ACCELERATIONS = Sensed._fields[:3]
QUATERNION = ("qw", "qx", "qy", "qz")
RATES = ("wx_rad_s", "wy_rad_s", "wz_rad_s")
MOTORS = ("m1_share", "m2_share", "m3_share", "m4_share")
RECORDED_PREFIX = "law_"
Recorded = Mapping[str, Sequence[float]]  # a law's own values by name, for each sample from t = 0
# Each column that is a log variable, in their order, and what turns it back into one.
_SCALES = {
    **dict.fromkeys(QUATERNION, QUATERNION_SCALE),
    **dict.fromkeys(RATES, RATE_SCALE),
    "height_m": HEIGHT_SCALE,
    **dict.fromkeys(MOTORS, MOTOR_SCALE),
}
_FLAGS = {
    "saturated": Flag.SATURATED,
    "gyro_clipped": Flag.GYRO_CLIPPED,
    "climb_guard": Flag.CLIMB_GUARD,
    "taken_over": Flag.TAKEN_OVER,
}
_PHASE_NAMES = [phase.name.lower() for phase in Phase]
_ROW = "%s,%s,%.5f,%.5f,%.5f,%.5f,%d,%.3f,%.3f,%.3f,%.3f,%.3f,%.3f,%.3f,%.3f,%.2f,%d,%d,%d,%d,%d,%d\n"


@dataclass(frozen=True)
class Extras:
    """What only the drone's record holds."""

    recorded: Recorded = field(default_factory=dict)
    sensed: Mapping[int, Sensed] = field(default_factory=dict)  # keyed as the samples are


def _row(index: int, sample: Sample, zero: int | None, simulated: bool) -> str:
    return _ROW % (
        "" if zero is None else f"{(index - zero) * SAMPLE_PERIOD_S:.2f}",
        _PHASE_NAMES[sample.phase],
        *sample.q,
        sample.sigma,
        sample.theta_e_deg,
        *sample.rate_rad_s,
        *sample.motors,
        sample.height_m,
        sample.has(Flag.SATURATED),
        sample.has(Flag.GYRO_CLIPPED),
        simulated,
        index,
        sample.has(Flag.CLIMB_GUARD),
        sample.has(Flag.TAKEN_OVER),
    )


class SampleJournal:
    """Hands rows to the operating system as they come, so that a killed process loses none."""

    def __init__(self, path: Path, simulated: bool) -> None:
        self._file = path.open("xb", buffering=0)
        self._simulated = simulated
        self._unwritten = HEADER.encode()
        self.problem: OSError | None = None

    def add(self, index: int, sample: Sample, zero: int | None) -> None:
        self._unwritten += _row(index, sample, zero, self._simulated).encode()

    def flush(self) -> None:
        """A full disk is noted and tried again later; it must not disturb a flight."""
        try:
            self._unwritten = self._unwritten[self._file.write(self._unwritten) :]
            self.problem = None
        except OSError as error:
            self.problem = error

    def close(self) -> None:
        if not self._file.closed:
            self.flush()
            with contextlib.suppress(OSError):
                self._file.close()


def _recorded_cells(recorded: Recorded, row: int, sample: Sample) -> str:
    """Blank where the law was not flying."""
    found = (
        values[row] if sample.phase.is_measured and row < len(values) else math.nan for values in recorded.values()
    )
    return "".join("," if math.isnan(value) else f",{value:.4g}" for value in found)


def _sensed_cells(sensed: Sensed | None) -> str:
    return "".join(f",{value:.3f}" for value in sensed) if sensed else "," * len(Sensed._fields)


def write_samples(path: Path, samples: Mapping[int, Sample], zero: int, simulated: bool, extras: Extras) -> None:
    lines = [",".join([*COLUMNS, *(RECORDED_PREFIX + name for name in extras.recorded)])]
    for index, sample in sorted(samples.items()):
        cells = _sensed_cells(extras.sensed.get(index)) + _recorded_cells(extras.recorded, index - zero, sample)
        lines.append(_row(index, sample, zero, simulated).rstrip() + cells)
    replace_text(path, "\n".join(lines) + "\n")


def read_journal(path: Path) -> tuple[dict[int, Sample], Extras]:
    """The whole rows that a killed station left. It may have got as far as their final form."""
    samples, sensed = {}, {}
    text = path.read_text(encoding="utf-8", errors="replace") if path.exists() else ""
    header, *lines = text.replace("\0", "").split("\n")
    for row in csv.reader(lines[:-1]):
        with contextlib.suppress(ValueError, KeyError, IndexError):
            values = {name: float(cell) for name, cell in zip(header.split(",")[2:], row[2:], strict=True) if cell}
            flags = Flag.SIGMA_NEGATIVE * (values["sigma"] < 0)
            flags |= sum(flag for name, flag in _FLAGS.items() if values.get(name))
            scaled = [round(values[name] * scale) for name, scale in _SCALES.items()]
            samples[int(values["sample"])] = Sample.decode([0, *scaled, Phase[row[1].upper()], flags])
            if values.keys() >= set(Sensed._fields):
                sensed[int(values["sample"])] = Sensed(*(values[name] for name in Sensed._fields))
    return samples, Extras(sensed=sensed)


class AttitudeLog:
    """A plain recording outside any trial, which works on stock firmware too. t = 0 is its start."""

    def __init__(self, path: Path, simulated: bool) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self.path = path
        self.journal = SampleJournal(path, simulated)
        self._index = -1
        self._seq: int | None = None

    def add(self, sample: Sample) -> None:
        if sample.seq != self._seq:
            self._index += 1 if self._seq is None else max(seq_distance(sample.seq, self._seq), 1)
            self._seq = sample.seq
            self.journal.add(self._index, sample, zero=0)
            self.journal.flush()

    def close(self) -> None:
        self.journal.close()
