"""What `analyze` says of one log."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from groundstation.analysis.metrics import has_gap_before, score_samples, unexplained_jumps
from groundstation.analysis.samples import floats, is_sample_table, samples_of
from groundstation.campaign.scoring import HELD_FOR_S
from groundstation.control import crossing
from groundstation.control import quaternions as quat
from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.onboard.wire import GYRO_LIMIT_RAD_S
from groundstation.readers.reader import FlightLog
from groundstation.readers.tracking import arrives_by_a_jump

_WIDEST_GAP_S = 0.1
FIELDS = (
    "file", "samples", "attitude_source", "time_source", "simulated",
    "peak_tilt_deg", "peak_time_s", "tilt_below_s", "tilt_settled_s",
    "peak_theta_e_deg", "theta_e_peak_time_s", "theta_e_below_s", "theta_e_settled_s",
    "measured", "recovered", "stabilization_s", "settling_s", "warnings",
)  # fmt: skip


@dataclass(frozen=True)
class Excursion:
    """An angle's peak, and its way back under the line, as row numbers."""

    peak: int
    below: int | None
    settled: int | None


def find_excursion(angle_deg: Floats, first: int = 0) -> Excursion:
    peak = first + int(np.argmax(angle_deg[first:]))
    after_peak = crossing.first_below(angle_deg[peak:])
    settled = crossing.stays_below_from(angle_deg[first:])
    return Excursion(peak, peak + after_peak if after_peak else None, None if settled is None else first + settled)


def tilt_deg(log: FlightLog) -> Floats:
    return np.degrees(quat.tilt_rad(log.q))


def first_row(log: FlightLog, start_s: float | None) -> int:
    if start_s is not None and not 0 <= start_s < log.time_s[-1]:
        raise InputError(f"{log.path} lasts {log.time_s[-1]:.2f} s. Give a --start within that, from its first sample.")
    return int(np.searchsorted(log.time_s, start_s or 0.0))


def has_flag(log: FlightLog, name: str) -> bool:
    """Whether one of our own flag columns is ever set."""
    column = log.table.named(name)
    return column is not None and bool(log.table.frame[column].astype(str).str.lower().isin(("1", "1.0", "true")).any())


def is_simulated(log: FlightLog) -> bool:
    return has_flag(log, "simulated")


def _figures(time_s: Floats, angle_deg: Floats, first: int) -> list[float | None]:
    found = find_excursion(angle_deg, first)
    times = [None if row is None else float(time_s[row]) for row in (found.peak, found.below, found.settled)]
    return [float(angle_deg[found.peak]), *times]


def _doubts(log: FlightLog, found: Excursion) -> list[str]:
    doubts = []
    jumps = unexplained_jumps(log.time_s, log.q, np.full(len(log.q), np.nan))
    if log.has_heading and jumps.size:
        doubts.append(f"The attitude jumps faster than a drone can turn at {log.time_s[jumps[0] + 1]:.2f} s.")
    gyro = [log.table.numbers(name)[log.rows] for axis in "xyz" if (name := log.table.named(f"gyro.{axis}"))]
    if any((np.abs(rate_deg_s) > np.degrees(GYRO_LIMIT_RAD_S)).any() for rate_deg_s in gyro):
        doubts.append("The gyro reached its limit, so the attitude after that is doubtful.")
    if found.below and has_gap_before(log.time_s, found.below):
        doubts.append("Samples are missing at the crossing.")
    if found.below and found.settled != found.below:
        doubts.append(
            "The crossing does not last: the tilt " + ("returns above 15°." if found.settled else "ends above 15°.")
        )
    return doubts


def _evenly_s(time_s: Floats) -> Floats:
    """With no step under the mean one, since stamps taken on arrival come in bursts."""
    steps_s = np.diff(time_s, prepend=time_s[0])
    return np.cumsum(np.maximum(steps_s, steps_s.mean()))


def why_no_verdict(log: FlightLog, tilt: Floats, found: Excursion) -> str:
    """Empty if the log shows whether and when it recovered."""
    if log.suspicion:
        return log.suspicion
    if tilt[found.peak] < crossing.THRESHOLD_DEG:
        return ""
    time_s = log.time_s
    if log.ends_untracked and (found.settled is None or time_s[-1] - time_s[found.settled] < HELD_FOR_S):
        return f"Its attitude ends at {time_s[-1]:.2f} s, before the log does, so the outcome is unknown."
    if found.settled is None:
        return ""
    widest_s = max(_WIDEST_GAP_S, 3 * float(np.median(np.diff(time_s))))
    for what, row in (("crossing", found.below), ("peak", found.peak), ("peak", found.peak + 1)):
        if row and row < len(time_s) and time_s[row] - time_s[row - 1] > widest_s:
            return f"The {what} may lie in a gap of {time_s[row] - time_s[row - 1]:.2f} s, so the time is unknown."
    too_fast = unexplained_jumps(_evenly_s(time_s), log.q, np.full(len(log.q), np.nan)) + 1
    for row in dict.fromkeys((found.below, found.settled)):  # mostly one row
        if row and (row in too_fast or arrives_by_a_jump(log.q, row)):
            return f"It jumps to level at {time_s[row]:.2f} s, as a reset estimator or a misread marker does."
    return ""


def describe_log(log: FlightLog, start_s: float | None = None) -> dict[str, Any]:
    """The keys are FIELDS. None is for what the log does not define."""
    first, tilt = first_row(log, start_s), tilt_deg(log)
    found = find_excursion(tilt, first)
    theta_figures: list[float | None] = [None] * 4
    if log.has_heading:
        theta_figures = _figures(log.time_s, np.degrees(quat.angle_rad(log.q, np.copysign(1, log.q[:, 0]))), first)

    recovered: bool | None
    warnings = log.warnings + _doubts(log, found)
    samples = samples_of(log.path, log.table) if is_sample_table(log.table) else None
    if samples is not None and (result := score_samples(samples)).theta0_deg is not None:
        time_s = floats(samples, "t_s")
        theta_figures = _figures(time_s - time_s[0], floats(samples, "theta_e_deg"), min(first, len(time_s) - 1))
        measured, recovered, times = (
            "Θ_e from the rotors' start",
            result.held,
            [result.first_crossing_s, result.settling_s],
        )
    else:
        zero_s = log.time_s[found.peak] if start_s is None else start_s
        measured = "tilt from its peak" if start_s is None else f"tilt from {start_s:g} s"
        recovered = found.settled is not None if tilt[found.peak] >= crossing.THRESHOLD_DEG else None
        if why := why_no_verdict(log, tilt, found):
            recovered = None
            warnings.append(f"No verdict. {why}")
        crossings = [crossing.crossing_time_s(log.time_s, tilt, row) for row in (found.below, found.settled)]
        times = [None if time is None else float(time - zero_s) for time in crossings]

    values = [
        str(log.path), len(log.time_s), log.attitude_source, log.time_source, is_simulated(log),
        *_figures(log.time_s, tilt, first), *theta_figures,
        measured, recovered, *(times if recovered else [None, None]), warnings,
    ]  # fmt: skip
    return dict(zip(FIELDS, values, strict=True))
