"""Everything that is measured on one trial, and the checks that flag its time as doubtful."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from groundstation.analysis.flags import Flag
from groundstation.analysis.samples import floats, phase_names
from groundstation.campaign.sample_file import MOTORS, QUATERNION, RATES
from groundstation.campaign.schema import Metric
from groundstation.campaign.scoring import Score, measured_rows, score
from groundstation.campaign.trial import Trial
from groundstation.control import crossing
from groundstation.control import quaternions as quat
from groundstation.control.quaternions import Floats
from groundstation.control.saturated_iae import saturated_iae_s
from groundstation.onboard.wire import GYRO_LIMIT_RAD_S

Rows = NDArray[np.intp]

# A step in attitude is a jump if it exceeds what the gyro read by this factor and this angle.
_JUMP_FACTOR = 1.2
_JUMP_MARGIN_RAD = np.radians(10)
_GAP_PERIODS = 1.6  # a step in time of more than this many sample periods has lost a sample
_ONBOARD_TOLERANCE_S = 0.01
# The sign of each motor's torque about x, y and z.
_MOTOR_TORQUE_SIGNS = np.array([[-1, -1, -1], [-1, 1, 1], [1, 1, -1], [1, -1, 1]])


@dataclass(frozen=True)
class Metrics:
    """The measurements of one trial. The fields after `score` are columns of the exported trials.csv.

    Effort, saturation and switches are from t = 0 to the first crossing, or to the end if there is none.
    """

    score: Score
    tilt_s: float | None = None  # when the tilt alone first fell below the threshold
    way: str = ""  # the rotation direction, "short" or "long"; empty for an imported log
    switches: int | None = None  # of the rotation direction
    effort_n2m2s: float | None = None
    saturated_share: float | None = None
    height_lost_m: float | None = None
    doubts: tuple[Flag, ...] = ()
    saturated_iae_s: float | None = None

    def value_s(self, metric: Metric) -> float | None:
        """Return one of the metrics by which controllers are compared, or None if the trial has no such value."""
        if metric is Metric.STABILIZATION:
            return self.score.first_crossing_s
        if metric is Metric.SETTLING:
            return self.score.settling_s
        return self.saturated_iae_s


def score_samples(samples: pd.DataFrame) -> Score:
    """Score a trial's stored samples as the station scores them in flight."""
    spin_rad_s = quat.length(floats(samples, RATES))
    taken_over = "taken_over" in samples and 1 in floats(samples, "taken_over")
    return score(floats(samples, "t_s"), phase_names(samples), floats(samples, "theta_e_deg"), spin_rad_s, taken_over)


def measure(samples: pd.DataFrame, trial: Trial) -> Metrics:
    """Return the metrics of a trial. One whose rotors never started has only an empty score."""
    trial_score = score_samples(samples)
    time_s = floats(samples, "t_s")
    window = np.flatnonzero(measured_rows(time_s, phase_names(samples)))
    if window.size == 0:
        return Metrics(trial_score)

    crossing_index = crossing.first_below(floats(samples, "theta_e_deg")[window])
    until_crossing = window if crossing_index is None else window[: crossing_index + 1]
    q = floats(samples, QUATERNION)[window]
    tilt_deg = np.degrees(quat.tilt_rad(q))
    height_m = floats(samples, "height_m")[window]

    direction = ""
    switches = None
    if not trial.imported_from:
        sigma = floats(samples, "sigma")[until_crossing]
        direction = "long" if sigma[-1] * q[0, 0] < 0 else "short"
        switches = int(np.count_nonzero(np.diff(sigma)))

    return Metrics(
        score=trial_score,
        tilt_s=crossing.crossing_time_s(time_s[window], tilt_deg, crossing.first_below(tilt_deg)),
        way=direction,
        switches=switches,
        effort_n2m2s=_effort_n2m2s(time_s[until_crossing], floats(samples, MOTORS)[until_crossing], trial),
        saturated_share=_finite_or_none(floats(samples, "saturated")[until_crossing].mean()),
        height_lost_m=_finite_or_none((np.maximum.accumulate(height_m) - height_m).max()),
        doubts=_doubts(samples, window, until_crossing[-1], trial_score, trial),
        saturated_iae_s=saturated_iae_s(time_s[window], floats(samples, "theta_e_deg")[window]),
    )


def unexplained_jumps(time_s: Floats, q: Floats, spin_rad_s: Floats | None = None) -> Rows:
    """Return the rows after which the attitude turns further than the gyro read.

    Where there is no reading, the limit is the most that a gyro can read.
    """
    if spin_rad_s is None:
        spin_rad_s = np.full(len(q), np.nan)
    fastest_rad_s = np.fmin(np.maximum(spin_rad_s[:-1], spin_rad_s[1:]), GYRO_LIMIT_RAD_S * np.sqrt(3))
    possible_rad = _JUMP_FACTOR * fastest_rad_s * np.diff(time_s) + _JUMP_MARGIN_RAD
    return np.flatnonzero(quat.turns_rad(q) > possible_rad)


def has_gap_before(time_s: Floats, row: int) -> bool:
    """Return whether a sample is missing just before this row."""
    if row == 0:
        return False
    return bool(time_s[row] - time_s[row - 1] > _GAP_PERIODS * np.median(np.diff(time_s)))


def _doubts(samples: pd.DataFrame, window: Rows, last_row: int, trial_score: Score, trial: Trial) -> tuple[Flag, ...]:
    """Return each reason to doubt a trial's time. `last_row` is that of the crossing, or else the window's last."""
    time_s = floats(samples, "t_s")
    rates_rad_s = floats(samples, RATES)
    crossing_s = trial_score.first_crossing_s
    onboard_s = trial.onboard_stabilization_s

    doubts = []
    is_marked_clipped = (floats(samples, "gyro_clipped")[: last_row + 1] > 0).any()
    if is_marked_clipped or (np.abs(rates_rad_s[: last_row + 1]) > GYRO_LIMIT_RAD_S).any():
        doubts.append(Flag.GYRO_CLIPPED)
    if trial.climb_guarded:
        doubts.append(Flag.CLIMB_GUARD)
    if crossing_s is not None and has_gap_before(time_s, last_row):
        doubts.append(Flag.GAP)
    if unexplained_jumps(time_s[window], floats(samples, QUATERNION)[window], quat.length(rates_rad_s[window])).size:
        doubts.append(Flag.ATTITUDE_JUMP)
    if crossing_s == 0 and not trial.imported_from:
        doubts.append(Flag.BEGAN_LEVEL)
    if crossing_s is not None and trial_score.settling_s != crossing_s:
        doubts.append(Flag.ROSE_AGAIN)
    if crossing_s is not None and onboard_s is not None and abs(onboard_s - crossing_s) > _ONBOARD_TOLERANCE_S:
        doubts.append(Flag.ONBOARD_MISMATCH)
    if "baro_jumped" in samples and 1 in floats(samples, "baro_jumped"):
        doubts.append(Flag.BARO_JUMP)
    if trial.has_overrun:
        doubts.append(Flag.OVERRUN)
    return tuple(doubts)


def _effort_n2m2s(time_s: Floats, motor_fractions: Floats, trial: Trial) -> float | None:
    """Return ∫‖τ‖²dt of the commanded torque, or None if the trial lacks the vehicle's constants."""
    if trial.thrust_limit_n is None:
        return None
    tilt_lever_m = float(trial.settings.get("armLength", np.nan)) / np.sqrt(2)
    yaw_lever_m = float(trial.settings.get("yawLever", np.nan))
    levers_m = np.array([tilt_lever_m, tilt_lever_m, yaw_lever_m])
    torque_nm = (motor_fractions * trial.thrust_limit_n) @ _MOTOR_TORQUE_SIGNS * levers_m
    return _finite_or_none(float(np.trapezoid(quat.length(torque_nm) ** 2, time_s)))


def _finite_or_none(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
