"""Solves for a gyro's scale and misalignment and an accelerometer's offset, from turns between rests.

Carried into one frame by the gyro, gravity should be the same at every rest. What is left over is the sensors' error.
"""

import math
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from groundstation.control import quaternions as quat
from groundstation.control.quaternions import Floats
from groundstation.errors import GroundstationError
from groundstation.onboard.calibration import Calibration, calibration_of, in_use
from groundstation.onboard.wire import GYRO_LIMIT_RAD_S

MOST_DOUBT = 0.002
_LONGEST_GAP_S, _MOST_TURN_IN_A_GAP_RAD = 0.025, 0.15
_FASTEST_RAD_S = GYRO_LIMIT_RAD_S / 2
# The unknowns: the gyro's correction, the accelerometer's offset; and for this boot alone, the gyro's bias and the
# accelerometer's scale.
_CORRECTION, _OFFSET, _BIAS, _SCALE, _UNKNOWNS = slice(9), slice(9, 12), slice(12, 15), 15, 16
_MOST_EVALUATIONS = 8  # good data needs four
_LEAST_SCATTER_G = 0.0005  # a lucky fit must not vouch for itself


class PoorDataError(GroundstationError):
    def __init__(self, cause: str) -> None:
        super().__init__(f"{cause} Nothing was stored.")


class Stream(NamedTuple):
    time_s: Floats
    gyro_rad_s: Floats
    acc_g: Floats
    rests: list[slice]


class Solution(NamedTuple):
    calibration: Calibration
    gyro_error: float  # the root mean square of the nine corrections
    doubt: float  # and of their standard errors
    tilt_before_deg: float  # the typical error after a turn
    tilt_after_deg: float
    simulated: bool

    def __str__(self) -> str:
        return (
            f"{'SIMULATED. ' * self.simulated}The gyro was {self.gyro_error:.2%} off, "
            f"and is now within about {self.doubt:.2%}. "
            f"The tilt error after a turn fell from {self.tilt_before_deg:.1f}° to {self.tilt_after_deg:.1f}°."
        )


def _attitudes(time_s: Floats, rate_rad_s: Floats) -> Floats:
    """A running product of the steps' rotations, by doubling."""
    turns_rad = (rate_rad_s[1:] + rate_rad_s[:-1]) / 2 * np.diff(time_s)[:, None]
    half_rad = quat.length(turns_rad)[:, None] / 2
    q = np.vstack([quat.IDENTITY, np.hstack([np.cos(half_rad), turns_rad / 2 * np.sinc(half_rad / np.pi)])])
    for power in range(math.ceil(math.log2(len(q)))):
        q[2**power :] = quat.product(q[: -(2**power)], q[2**power :])
    return q


def _misfits_g(unknowns: Floats, stream: Stream) -> Floats:
    """For each turn: how far gravity seems to have moved, and how far its size is from one."""
    rate_rad_s = (stream.gyro_rad_s - unknowns[_BIAS]) @ (np.eye(3) + unknowns[_CORRECTION].reshape(3, 3)).T
    q = _attitudes(stream.time_s, rate_rad_s)
    acc_g = (stream.acc_g - unknowns[_OFFSET]) * (1 + unknowns[_SCALE])
    # A window, because a hand's speed at the ends of a rest would pass for a lean.
    gravity = np.array(
        [np.average(quat.rotate(q[r], acc_g[r]), axis=0, weights=np.hanning(r.stop - r.start)) for r in stream.rests]
    )
    moved = [np.cross(before, after) / np.sqrt(2) for before, after in pairwise(quat.unit(gravity))]
    return np.concatenate([*moved, quat.length(gravity) - 1])


def _tilt_deg(misfits_g: Floats, turns: int) -> float:
    return math.degrees(math.sqrt(2 * np.sum(misfits_g[: 3 * turns] ** 2) / turns))


def _check_readings(stream: Stream) -> None:
    spin_rad_s, steps_s = quat.length(stream.gyro_rad_s), np.diff(stream.time_s)
    if not np.isfinite(spin_rad_s + quat.length(stream.acc_g)).all():
        raise PoorDataError("A sensor gave a number that is not finite. Restart the drone, and try again.")
    if spin_rad_s.max() > _FASTEST_RAD_S:
        raise PoorDataError("A turn was too fast. Try again, and take a second or two over each.")
    unseen_rad = steps_s * np.maximum(np.maximum(spin_rad_s[1:], spin_rad_s[:-1]), 1)
    if np.any((steps_s > _LONGEST_GAP_S) & (unseen_rad > _MOST_TURN_IN_A_GAP_RAD)):
        raise PoorDataError("The link missed part of a turn. Move closer to the Crazyradio, and try again.")


def solve(stream: Stream, simulated: bool) -> Solution:
    _check_readings(stream)
    turns = len(stream.rests) - 1
    spare_equations = 2 * turns + len(stream.rests) - _UNKNOWNS
    found = least_squares(_misfits_g, np.zeros(_UNKNOWNS), args=(stream,), xtol=1e-6, max_nfev=_MOST_EVALUATIONS)
    scatter_g = max(math.sqrt(2 * found.cost / max(spare_equations, 1)), _LEAST_SCATTER_G)
    covariance = scatter_g**2 * np.linalg.inv(found.jac.T @ found.jac + 1e-9 * np.eye(_UNKNOWNS))
    doubt = math.sqrt(np.diag(covariance)[_CORRECTION].mean())
    if spare_equations < turns or not doubt <= MOST_DOUBT:
        raise PoorDataError(
            f"These turns fix the gyro only to {min(doubt, 1):.2%}, and {MOST_DOUBT:.1%} is needed. Try again: turn it "
            "as each line says, do not knock it, and rest your wrists on a table."
        )
    calibration = calibration_of(found.x[_CORRECTION], found.x[_OFFSET], date.today())
    if not in_use(calibration):
        raise PoorDataError("The sensors are further off than a sound IMU can be. Try another drone.")
    return Solution(
        calibration,
        math.sqrt(np.mean(found.x[_CORRECTION] ** 2)),
        doubt,
        _tilt_deg(_misfits_g(np.zeros(_UNKNOWNS), stream), turns),
        _tilt_deg(found.fun, turns),
        simulated,
    )
