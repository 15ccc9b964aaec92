"""Everything that is measured on one trial, and what makes its number doubtful."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from groundstation.analysis.samples import floats
from groundstation.campaign.sample_file import ACCELERATIONS, MOTORS, QUATERNION, RATES
from groundstation.campaign.scoring import Score, measured_rows, score
from groundstation.campaign.trial import Trial
from groundstation.control import crossing
from groundstation.control import quaternions as quat
from groundstation.control.constants import GRAVITY_M_S2
from groundstation.control.quaternions import Floats
from groundstation.onboard.wire import GYRO_LIMIT_RAD_S

_JUMP_RAD = np.radians(10)
_CLOCKS_AGREE_S = 0.01
_CLIMB_S = 0.15  # of free fall, over which the climb is measured
# The sign of each motor's torque about x, y and z.
_MOTOR_SIGNS = np.array([[-1, -1, -1], [-1, 1, 1], [1, 1, -1], [1, -1, 1]])


@dataclass(frozen=True)
class Metrics:
    """Effort, saturation and switches are from t = 0 to the first crossing, or to the end if there is none."""

    score: Score
    tilt_s: float | None = None
    way: str = ""
    switches: int | None = None
    effort_n2m2s: float | None = None
    saturated_share: float | None = None
    height_lost_m: float | None = None
    doubts: tuple[str, ...] = ()


@dataclass(frozen=True)
class Start:
    """The state as the rotors start, which no law has touched yet."""

    q: Floats
    rate_rad_s: Floats
    velocity_m_s: Floats


def start_of(samples: pd.DataFrame) -> Start | None:
    """The sideways speed counts from the first sample, and is zero without an accelerometer."""
    rows = floats(samples, "t_s") <= 0
    time_s, q, rate_rad_s = (floats(samples, columns)[rows] for columns in ("t_s", QUATERNION, RATES))
    if not rows.any() or time_s[-1] != 0 or not np.isfinite([*q[-1], *rate_rad_s[-1]]).all() or not q[-1].any():
        return None
    felt_g = np.nan_to_num(quat.rotate(q, floats(samples, ACCELERATIONS)[rows]))
    sideways_m_s = np.trapezoid(felt_g[:, :2], time_s, axis=0) * GRAVITY_M_S2
    height_m = floats(samples, "height_m")[rows]
    climb_m_s = (height_m[-1] - np.interp(-_CLIMB_S, time_s, height_m)) / _CLIMB_S - GRAVITY_M_S2 * _CLIMB_S / 2
    return Start(quat.unit(q[-1]), rate_rad_s[-1], np.clip(np.nan_to_num(np.append(sideways_m_s, climb_m_s)), -8, 8))


def score_samples(samples: pd.DataFrame) -> Score:
    phase = samples["phase"].to_numpy(dtype=np.str_)
    spin_rad_s = quat.length(floats(samples, RATES))
    taken_over = "taken_over" in samples and 1 in floats(samples, "taken_over")
    return score(floats(samples, "t_s"), phase, floats(samples, "theta_e_deg"), spin_rad_s, taken_over)


def unexplained_jumps(time_s: Floats, q: Floats, spin_rad_s: Floats) -> np.ndarray:
    """Steps that turn further than the gyro read, or than any gyro could where there is no reading."""
    fastest = np.fmin(np.maximum(spin_rad_s[:-1], spin_rad_s[1:]), GYRO_LIMIT_RAD_S * np.sqrt(3))
    return np.flatnonzero(quat.turns_rad(q) > 1.2 * fastest * np.diff(time_s) + _JUMP_RAD)


def has_gap_before(time_s: Floats, index: int) -> bool:
    return index > 0 and bool(time_s[index] - time_s[index - 1] > 1.6 * np.median(np.diff(time_s)))


def _doubts(samples: pd.DataFrame, rows: np.ndarray, result: Score, trial: Trial) -> tuple[str, ...]:
    time_s, rates = floats(samples, "t_s"), floats(samples, RATES)
    crossed = crossing.first_below(floats(samples, "theta_e_deg")[rows])
    until = slice(0, rows[-1 if crossed is None else crossed] + 1)
    onboard_s, first_s = trial.onboard_stabilization_s, result.first_crossing_s
    found = {
        "gyro clipped": (floats(samples, "gyro_clipped")[until] > 0).any()
        or (np.abs(rates[until]) > GYRO_LIMIT_RAD_S).any(),
        "climb guard acted": trial.climb_guarded,
        "gap at the crossing": crossed is not None and has_gap_before(time_s, rows[crossed]),
        "attitude jump": unexplained_jumps(
            time_s[rows], floats(samples, QUATERNION)[rows], quat.length(rates[rows])
        ).size,
        "began under 15°": first_s == 0 and not trial.imported_from,
        "crossing did not last": first_s is not None and result.settling_s != first_s,
        "differs from the onboard time": None not in (onboard_s, first_s)
        and abs((onboard_s or 0) - (first_s or 0)) > _CLOCKS_AGREE_S,
    }
    return tuple(doubt for doubt, applies in found.items() if applies)


def _effort(time_s: Floats, shares: Floats, trial: Trial) -> float:
    """∫‖τ‖²dt of the commanded torque."""
    if trial.thrust_limit_n is None:
        return np.nan
    tilt_lever_m = float(trial.settings.get("armLength", np.nan)) / np.sqrt(2)
    levers_m = np.array([tilt_lever_m, tilt_lever_m, float(trial.settings.get("yawLever", np.nan))])
    torque_nm = (shares * trial.thrust_limit_n) @ _MOTOR_SIGNS * levers_m
    return float(np.trapezoid(quat.length(torque_nm) ** 2, time_s))


def _known(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def measure(samples: pd.DataFrame, trial: Trial) -> Metrics:
    result, time_s = score_samples(samples), floats(samples, "t_s")
    rows = np.flatnonzero(measured_rows(time_s, samples["phase"].to_numpy(dtype=np.str_)))
    if not rows.size:
        return Metrics(result)
    q, sigma, height_m = (
        floats(samples, QUATERNION),
        floats(samples, "sigma"),
        floats(samples, "height_m")[rows],
    )
    crossed = crossing.first_below(floats(samples, "theta_e_deg")[rows])
    turning = rows if crossed is None else rows[: crossed + 1]
    tilt_deg = np.degrees(quat.tilt_rad(q[rows]))
    flown = not trial.imported_from
    return Metrics(
        score=result,
        tilt_s=crossing.crossing_time_s(time_s[rows], tilt_deg, crossing.first_below(tilt_deg)),
        way=("long" if sigma[turning[-1]] * q[rows[0], 0] < 0 else "short") if flown else "",
        switches=int(np.count_nonzero(np.diff(sigma[turning]))) if flown else None,
        effort_n2m2s=_known(_effort(time_s[turning], floats(samples, MOTORS)[turning], trial)),
        saturated_share=_known(floats(samples, "saturated")[turning].mean()),
        height_lost_m=_known((np.maximum.accumulate(height_m) - height_m).max()),
        doubts=_doubts(samples, rows, result, trial),
    )
