"""What a throw was like up to the moment at which the rotors started. No control law has affected any of it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from groundstation.analysis.samples import floats, phase_names
from groundstation.campaign.sample_file import ACCELERATIONS, QUATERNION, RATES
from groundstation.control import quaternions as quat
from groundstation.control.constants import GRAVITY_M_S2
from groundstation.control.quaternions import Floats
from groundstation.onboard.wire import Phase

MAX_SPEED_M_S = 8
_CLIMB_WINDOW_S = 0.15  # the stretch of free fall over which the climb rate is measured


class FreeFall(NamedTuple):
    """The complete samples from the detection of the release until t = 0. There may be none."""

    time_s: Floats
    q: Floats
    rate_rad_s: Floats
    acc_g: Floats


@dataclass(frozen=True)
class Start:
    """The state as the rotors start, and the free fall that led to it."""

    q: Floats
    rate_rad_s: Floats
    velocity_m_s: Floats  # over the ground
    free_fall: FreeFall


def start_of(samples: pd.DataFrame) -> Start | None:
    """Return the state at t = 0, or None if that sample is missing or unusable.

    The horizontal velocity is integrated from the first sample, and is zero without an accelerometer.
    """
    until_start = floats(samples, "t_s") <= 0
    time_s = floats(samples, "t_s")[until_start]
    if time_s.size == 0 or time_s[-1] != 0:
        return None
    q = floats(samples, QUATERNION)[until_start]
    rate_rad_s = floats(samples, RATES)[until_start]
    acc_g = floats(samples, ACCELERATIONS)[until_start]
    if not np.isfinite([*q[-1], *rate_rad_s[-1]]).all() or not q[-1].any():
        return None

    specific_force_g = np.nan_to_num(quat.rotate(q, acc_g))
    horizontal_m_s = np.trapezoid(specific_force_g[:, :2], time_s, axis=0) * GRAVITY_M_S2
    climb_m_s = _final_climb_rate_m_s(time_s, floats(samples, "height_m")[until_start])
    velocity_m_s = np.clip(np.nan_to_num(np.append(horizontal_m_s, climb_m_s)), -MAX_SPEED_M_S, MAX_SPEED_M_S)

    is_falling = (phase_names(samples)[until_start] == Phase.THROWN.stored_name) | (time_s == 0)
    is_complete = np.isfinite(np.hstack([q, rate_rad_s, acc_g])).all(axis=1) & q.any(axis=1)
    rows = is_falling & is_complete
    free_fall = FreeFall(time_s[rows], quat.unit(q[rows]), rate_rad_s[rows], acc_g[rows])
    return Start(quat.unit(q[-1]), rate_rad_s[-1], velocity_m_s, free_fall)


def _final_climb_rate_m_s(time_s: Floats, height_m: Floats) -> float:
    """Return the climb rate at t = 0: the mean over the last stretch of free fall, less what gravity has taken."""
    mean_m_s = (height_m[-1] - np.interp(-_CLIMB_WINDOW_S, time_s, height_m)) / _CLIMB_WINDOW_S
    return float(mean_m_s - GRAVITY_M_S2 * _CLIMB_WINDOW_S / 2)
