"""Measures one log, for `analyze` and `import`."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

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

# A gap hides the time of an event if it is longer than both of these.
_MAX_GAP_S = 0.1
_MAX_GAP_PERIODS = 3
# A wrong unit of time is out by a factor of 1000 or more, so these limits can be far from any real recovery.
_MAX_SAMPLING_PERIOD_S = 0.9  # just under what 1 kHz becomes
_MIN_SAMPLING_PERIOD_S = 2e-5
_MAX_RECOVERY_S = 10.0  # from the peak
_MAX_TURN_RATE_RAD_S = 2 * GYRO_LIMIT_RAD_S
_TURN_RATE_MARGIN_ROWS = 2  # on each side of a recovery, so that a single jump does not decide the median
_TRUE_FLAG_VALUES = ("1", "1.0", "true")

TILT_FIELDS = ("peak_tilt_deg", "peak_time_s", "tilt_below_s", "tilt_settled_s")
THETA_E_FIELDS = ("peak_theta_e_deg", "theta_e_peak_time_s", "theta_e_below_s", "theta_e_settled_s")
FIELDS = (
    "file",
    "samples",
    "attitude_source",
    "time_source",
    "simulated",
    *TILT_FIELDS,
    *THETA_E_FIELDS,
    "measured",
    "recovered",
    "stabilization_s",
    "settling_s",
    "warnings",
)


@dataclass(frozen=True)
class Excursion:
    """The rows at which an angle peaks, next falls below the threshold, and falls below it for good."""

    peak: int
    below: int | None
    settled: int | None


class AngleFigures(NamedTuple):
    """An excursion's peak and times, in the order of `TILT_FIELDS` and `THETA_E_FIELDS`."""

    peak_deg: float | None = None
    peak_time_s: float | None = None
    below_s: float | None = None
    settled_s: float | None = None


class _Recovery(NamedTuple):
    """Whether and when a log recovered. `recovered` is None if the log does not show it, or never left level."""

    measured: str  # which angle was timed, and from when
    recovered: bool | None
    stabilization_s: float | None = None
    settling_s: float | None = None


def describe_log(log: FlightLog, start_s: float | None = None) -> dict[str, Any]:
    """Return a log's figures under the keys in `FIELDS`. A figure that the log does not define is None."""
    first = first_row(log, start_s)
    tilt = tilt_deg(log)
    excursion = find_excursion(tilt, first)
    warnings = [*log.warnings, *_doubts(log, excursion)]

    samples = _started_trial_samples(log)
    if samples is not None:
        theta_e_figures = _recorded_theta_e_figures(samples, first)
        recovery = _trial_recovery(samples)
    else:
        theta_e_figures = _derived_theta_e_figures(log, first)
        if reason := why_no_verdict(log, tilt, excursion):
            warnings.append(f"No verdict. {reason}")
            recovery = _Recovery(_tilt_measurement(start_s), recovered=None)
        else:
            recovery = _tilt_recovery(log, tilt, excursion, start_s)

    return {
        "file": str(log.path),
        "samples": len(log.time_s),
        "attitude_source": log.attitude_source,
        "time_source": log.time_source,
        "simulated": is_simulated(log),
        **dict(zip(TILT_FIELDS, _angle_figures(log.time_s, tilt, first), strict=True)),
        **dict(zip(THETA_E_FIELDS, theta_e_figures, strict=True)),
        **recovery._asdict(),
        "warnings": warnings,
    }


def find_excursion(angle_deg: Floats, first: int = 0) -> Excursion:
    """Return an angle's largest excursion from row `first` on. One that peaks below the threshold has no `below`."""
    peak = first + int(np.argmax(angle_deg[first:]))
    rows_after_peak = crossing.first_below(angle_deg[peak:])
    rows_to_settle = crossing.stays_below_from(angle_deg[first:])
    below = peak + rows_after_peak if rows_after_peak else None
    settled = None if rows_to_settle is None else first + rows_to_settle
    return Excursion(peak, below, settled)


def tilt_deg(log: FlightLog) -> Floats:
    """Return the angle between the body's z axis and the vertical, for each sample."""
    return np.degrees(quat.tilt_rad(log.q))


def first_row(log: FlightLog, start_s: float | None) -> int:
    """Return the first row to measure. Raises InputError if `start_s` is outside the log."""
    if start_s is not None and not 0 <= start_s < log.time_s[-1]:
        raise InputError(f"{log.path} lasts {log.time_s[-1]:.2f} s. Give a --start within that, from its first sample.")
    return int(np.searchsorted(log.time_s, start_s or 0.0))


def time_origin_s(log: FlightLog, excursion: Excursion, start_s: float | None) -> float:
    """Return the time from which another tool's log is measured: the given start, or else the peak."""
    if start_s is None:
        return float(log.time_s[excursion.peak])
    return start_s


def has_flag(log: FlightLog, name: str) -> bool:
    """Return whether one of our own flag columns is ever set."""
    column = log.table.named(name)
    if column is None:
        return False
    return bool(log.table.frame[column].astype(str).str.lower().isin(_TRUE_FLAG_VALUES).any())


def is_simulated(log: FlightLog) -> bool:
    """Return whether the log says that it is simulated."""
    return has_flag(log, "simulated")


def why_no_verdict(log: FlightLog, tilt: Floats, excursion: Excursion) -> str:
    """Return why the log does not show whether and when it recovered, or an empty string if it does."""
    if log.suspicion:
        return log.suspicion
    if problem := why_time_is_implausible(log, excursion):
        return problem
    if tilt[excursion.peak] < crossing.THRESHOLD_DEG:
        return ""
    if log.ends_untracked and not _has_held_level(log, excursion):
        return f"Its attitude ends at {log.time_s[-1]:.2f} s, before the log does, so the outcome is unknown."
    if excursion.settled is None:
        return ""
    if gap := _gap_at_event(log.time_s, excursion):
        return gap
    return _jump_to_level(log, excursion)


def why_time_is_implausible(log: FlightLog, excursion: Excursion) -> str:
    """Return why the log's unit of time is in doubt and what to do about it, or an empty string if it is not."""
    if problem := _implausible_timing(log, excursion):
        return f"{problem} Its time was read from {log.time_source}. If that unit is wrong, give --time-unit."
    return ""


def _implausible_timing(log: FlightLog, excursion: Excursion) -> str:
    """Return a sentence about times that cannot be those of a recovery, or an empty string if they can."""
    period_s = float(np.median(np.diff(log.time_s)))
    if period_s > _MAX_SAMPLING_PERIOD_S:
        return f"Its samples are {period_s:.3g} s apart, which is too far apart to show a recovery."
    mean_period_s = log.time_s[-1] / (len(log.time_s) - 1)
    if mean_period_s < _MIN_SAMPLING_PERIOD_S:
        return f"Its samples are {mean_period_s:.2g} s apart, which is faster than a drone logs."
    if excursion.below is None or excursion.settled is None:
        return ""

    recovery_s = log.time_s[excursion.below] - log.time_s[excursion.peak]
    if recovery_s > _MAX_RECOVERY_S and not _gap_at_event(log.time_s, excursion):
        return f"The tilt takes {recovery_s:.1f} s to fall from its peak to 15°, which is too long for a recovery."

    rows = slice(max(excursion.peak - _TURN_RATE_MARGIN_ROWS, 0), excursion.below + _TURN_RATE_MARGIN_ROWS + 1)
    rates_rad_s = quat.turns_rad(log.q[rows]) / np.diff(_without_bursts(log.time_s)[rows])
    if np.median(rates_rad_s) > _MAX_TURN_RATE_RAD_S:
        return f"The tilt falls from its peak to 15° in {recovery_s:.2g} s, which is faster than a drone can turn."
    return ""


def _has_held_level(log: FlightLog, excursion: Excursion) -> bool:
    if excursion.settled is None:
        return False
    return bool(log.time_s[-1] - log.time_s[excursion.settled] >= HELD_FOR_S)


def _gap_at_event(time_s: Floats, excursion: Excursion) -> str:
    """Return a sentence about a gap that may hide the crossing or the peak, or an empty string if there is none."""
    max_gap_s = max(_MAX_GAP_S, _MAX_GAP_PERIODS * float(np.median(np.diff(time_s))))
    rows_after_gap = (("crossing", excursion.below), ("peak", excursion.peak), ("peak", excursion.peak + 1))
    for event, row in rows_after_gap:
        if row is None or not 0 < row < len(time_s):
            continue
        gap_s = time_s[row] - time_s[row - 1]
        if gap_s > max_gap_s:
            return f"The {event} may lie in a gap of {gap_s:.2f} s, so the time is unknown."
    return ""


def _jump_to_level(log: FlightLog, excursion: Excursion) -> str:
    """Return a sentence about a crossing that no rotation explains, or an empty string if there is none."""
    rows_after_jumps = unexplained_jumps(_without_bursts(log.time_s), log.q) + 1
    for row in dict.fromkeys((excursion.below, excursion.settled)):  # these are usually one row
        if row and (row in rows_after_jumps or arrives_by_a_jump(log.q, row)):
            return f"It jumps to level at {log.time_s[row]:.2f} s, as a reset estimator or a misread marker does."
    return ""


def _without_bursts(time_s: Floats) -> Floats:
    """Return times with no step shorter than the mean one. Timestamps that are taken on arrival come in bursts."""
    steps_s = np.diff(time_s, prepend=time_s[0])
    return np.cumsum(np.maximum(steps_s, steps_s.mean()))


def _doubts(log: FlightLog, excursion: Excursion) -> list[str]:
    """Return a warning for each reason to doubt the log's figures."""
    doubts = []
    jumps = unexplained_jumps(log.time_s, log.q)
    if log.has_heading and jumps.size:
        doubts.append(f"The attitude jumps faster than a drone can turn at {log.time_s[jumps[0] + 1]:.2f} s.")
    if _reaches_gyro_limit(log):
        doubts.append("The gyro reached its limit, so the attitude after that is doubtful.")
    if excursion.below is not None:
        if has_gap_before(log.time_s, excursion.below):
            doubts.append("Samples are missing at the crossing.")
        if excursion.settled is None:
            doubts.append("The crossing does not last: the tilt ends above 15°.")
        elif excursion.settled != excursion.below:
            doubts.append("The crossing does not last: the tilt returns above 15°.")
    return doubts


def _reaches_gyro_limit(log: FlightLog) -> bool:
    for axis in "xyz":
        if column := log.table.named(f"gyro.{axis}"):
            rate_deg_s = log.table.numbers(column)[log.rows]
            if (np.abs(rate_deg_s) > np.degrees(GYRO_LIMIT_RAD_S)).any():
                return True
    return False


def _angle_figures(time_s: Floats, angle_deg: Floats, first: int) -> AngleFigures:
    excursion = find_excursion(angle_deg, first)
    return AngleFigures(
        peak_deg=float(angle_deg[excursion.peak]),
        peak_time_s=float(time_s[excursion.peak]),
        below_s=None if excursion.below is None else float(time_s[excursion.below]),
        settled_s=None if excursion.settled is None else float(time_s[excursion.settled]),
    )


def _started_trial_samples(log: FlightLog) -> pd.DataFrame | None:
    """Return the log's samples if it is one of our own trials and its rotors started."""
    if not is_sample_table(log.table):
        return None
    samples = samples_of(log.path, log.table)
    if score_samples(samples).theta0_deg is None:
        return None
    return samples


def _recorded_theta_e_figures(samples: pd.DataFrame, first: int) -> AngleFigures:
    time_s = floats(samples, "t_s")
    return _angle_figures(time_s - time_s[0], floats(samples, "theta_e_deg"), min(first, len(time_s) - 1))


def _derived_theta_e_figures(log: FlightLog, first: int) -> AngleFigures:
    """Return the figures of the shortest rotation to the log's own zero heading, if it has one."""
    if not log.has_heading:
        return AngleFigures()
    shortest_direction = np.copysign(1, log.q[:, 0])
    return _angle_figures(log.time_s, np.degrees(quat.angle_rad(log.q, shortest_direction)), first)


def _trial_recovery(samples: pd.DataFrame) -> _Recovery:
    """Return the recovery in one of our own trials, as the station scores it."""
    measured = "Θ_e from the rotors' start"
    score = score_samples(samples)
    if not score.held:
        return _Recovery(measured, recovered=False)
    return _Recovery(measured, True, score.first_crossing_s, score.settling_s)


def _tilt_measurement(start_s: float | None) -> str:
    if start_s is None:
        return "tilt from its peak"
    return f"tilt from {start_s:g} s"


def _tilt_recovery(log: FlightLog, tilt: Floats, excursion: Excursion, start_s: float | None) -> _Recovery:
    """Return the recovery in a log that has no rotors' start, by its tilt."""
    measured = _tilt_measurement(start_s)
    if tilt[excursion.peak] < crossing.THRESHOLD_DEG:
        return _Recovery(measured, recovered=None)
    if excursion.settled is None:
        return _Recovery(measured, recovered=False)

    def time_from_origin_s(row: int | None) -> float | None:
        time_s = crossing.crossing_time_s(log.time_s, tilt, row)
        return None if time_s is None else time_s - time_origin_s(log, excursion, start_s)

    return _Recovery(measured, True, time_from_origin_s(excursion.below), time_from_origin_s(excursion.settled))
