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
from groundstation.onboard.tables import MOST_CORRECTION
from groundstation.onboard.wire import GYRO_LIMIT_RAD_S

_LARGEST_STANDARD_ERROR = 0.002  # of the gyro's corrections
_FASTEST_RAD_S = GYRO_LIMIT_RAD_S / 2
_LONGEST_GAP_S = 0.025
_MOST_ROTATION_IN_A_GAP_RAD = 0.15
_LEAST_RATE_IN_A_GAP_RAD_S = 1.0  # the drone may have turned, even if it was at rest before and after

# Where each quantity lies in the vector of unknowns. The last two hold for this boot alone, and are not stored.
_GYRO_CORRECTION = slice(0, 9)
_ACC_OFFSET = slice(9, 12)
_GYRO_BIAS = slice(12, 15)
_ACC_SCALE = 15
_UNKNOWNS = 16

_STEP_TOLERANCE = 1e-6
_MOST_EVALUATIONS = 8  # good data needs four
_LEAST_SCATTER_G = 0.0005  # a lucky fit must not vouch for itself
_REGULARIZATION = 1e-9  # so that an unknown which the turns leave open gets a huge error, not a singular matrix


class PoorDataError(GroundstationError):
    """The readings do not give a calibration that can be trusted."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"{cause} Nothing was stored.")


class Stream(NamedTuple):
    """The uncorrected readings of a whole calibration, with a row for each."""

    time_s: Floats
    gyro_rad_s: Floats
    acc_g: Floats
    rests: list[slice]  # the rows during which the drone rested in each pose

    @property
    def turns(self) -> int:
        """The number of turns, each of which lies between two rests."""
        return len(self.rests) - 1


class Solution(NamedTuple):
    """A calibration, and how much it helps."""

    calibration: Calibration
    gyro_error: float  # the root mean square of the nine corrections
    standard_error: float  # and of their standard errors
    tilt_before_deg: float  # the typical error after a turn
    tilt_after_deg: float
    simulated: bool

    def __str__(self) -> str:
        summary = (
            f"The gyro was {self.gyro_error:.2%} off, and is now within about {self.standard_error:.2%}. "
            f"The tilt error after a turn fell from {self.tilt_before_deg:.1f}° to {self.tilt_after_deg:.1f}°."
        )
        if self.simulated:
            return f"SIMULATED. {summary}"
        return summary


def _integrate_attitude(time_s: Floats, rate_rad_s: Floats) -> Floats:
    """Return the attitude at each reading, relative to the first."""
    mean_rate_rad_s = (rate_rad_s[1:] + rate_rad_s[:-1]) / 2
    rotations_rad = mean_rate_rad_s * np.diff(time_s)[:, None]
    half_angles_rad = quat.length(rotations_rad)[:, None] / 2
    scalar_parts = np.cos(half_angles_rad)
    vector_parts = rotations_rad / 2 * np.sinc(half_angles_rad / np.pi)
    q = np.vstack([quat.IDENTITY, np.hstack([scalar_parts, vector_parts])])

    # A running product by doubling, which takes a few array operations instead of one for each reading.
    span = 1
    while span < len(q):
        q[span:] = quat.product(q[:-span], q[span:])
        span *= 2
    return q


def _gravity_at_rests_g(unknowns: Floats, stream: Stream) -> Floats:
    """Return the gravity that the corrected sensors show at each rest, all in the frame of the first reading."""
    gyro_matrix = np.eye(3) + unknowns[_GYRO_CORRECTION].reshape(3, 3)
    rate_rad_s = (stream.gyro_rad_s - unknowns[_GYRO_BIAS]) @ gyro_matrix.T
    q = _integrate_attitude(stream.time_s, rate_rad_s)
    acc_g = (stream.acc_g - unknowns[_ACC_OFFSET]) * (1 + unknowns[_ACC_SCALE])
    gravity_g = []
    for rest in stream.rests:
        # Without a window, a hand's speed at the ends of a rest would pass for a tilt.
        window = np.hanning(rest.stop - rest.start)
        gravity_g.append(np.average(quat.rotate(q[rest], acc_g[rest]), axis=0, weights=window))
    return np.array(gravity_g)


def _residuals_g(unknowns: Floats, stream: Stream) -> Floats:
    """Return how far gravity seems to move in each turn (three numbers), then its size at each rest less one."""
    gravity_g = _gravity_at_rests_g(unknowns, stream)
    movements = []
    for before, after in pairwise(quat.unit(gravity_g)):
        movements.append(np.cross(before, after) / np.sqrt(2))  # each has the noise of two rests
    return np.concatenate([*movements, quat.length(gravity_g) - 1])


def _tilt_error_deg(residuals_g: Floats, turns: int) -> float:
    """Return the root mean square of the angle by which gravity seems to move in a turn."""
    movements = residuals_g[: 3 * turns]
    return math.degrees(math.sqrt(2 * np.sum(movements**2) / turns))


def _check_readings(stream: Stream) -> None:
    """Raise PoorDataError if the readings cannot be integrated."""
    rate_rad_s = quat.length(stream.gyro_rad_s)
    if not np.isfinite(rate_rad_s + quat.length(stream.acc_g)).all():
        raise PoorDataError("A sensor gave a number that is not finite. Restart the drone, and try again.")
    if rate_rad_s.max() > _FASTEST_RAD_S:
        raise PoorDataError("A turn was too fast. Try again, and take a second or two over each.")
    steps_s = np.diff(stream.time_s)
    faster_end_rad_s = np.maximum(rate_rad_s[1:], rate_rad_s[:-1])
    unseen_rad = steps_s * np.maximum(faster_end_rad_s, _LEAST_RATE_IN_A_GAP_RAD_S)
    if np.any((steps_s > _LONGEST_GAP_S) & (unseen_rad > _MOST_ROTATION_IN_A_GAP_RAD)):
        raise PoorDataError("The link missed part of a turn. Move closer to the Crazyradio, and try again.")


def _gyro_standard_error(jacobian: Floats, sum_of_squares_g2: float, degrees_of_freedom: int) -> float:
    """Return the root mean square of the standard errors of the gyro's nine corrections."""
    scatter_g = math.sqrt(sum_of_squares_g2 / max(degrees_of_freedom, 1))
    scatter_g = max(scatter_g, _LEAST_SCATTER_G)
    covariance = scatter_g**2 * np.linalg.inv(jacobian.T @ jacobian + _REGULARIZATION * np.eye(_UNKNOWNS))
    return math.sqrt(np.diag(covariance)[_GYRO_CORRECTION].mean())


def _acc_correction_g(unknowns: Floats) -> Floats:
    """Return what to subtract from the accelerometer, so that a level drone reads 1 g straight up.

    At each start, the firmware divides the accelerometer by its norm at rest. On level ground that already cancels
    an offset along z, and subtracting the whole offset would cancel it twice.
    """
    up = np.array([0.0, 0.0, 1.0])
    unscaled_offset_g = unknowns[_ACC_OFFSET] * (1 + unknowns[_ACC_SCALE])
    correction_g: Floats = quat.unit(up + unscaled_offset_g) - up
    return correction_g


def solve(stream: Stream, simulated: bool) -> Solution:
    """Return the calibration that fits the readings best. Raise PoorDataError if it cannot be trusted."""
    _check_readings(stream)
    uncorrected = np.zeros(_UNKNOWNS)
    fit = least_squares(_residuals_g, uncorrected, args=(stream,), xtol=_STEP_TOLERANCE, max_nfev=_MOST_EVALUATIONS)

    # A turn gives two angles of tilt, and a rest gives the size of gravity.
    degrees_of_freedom = 2 * stream.turns + len(stream.rests) - _UNKNOWNS
    standard_error = _gyro_standard_error(fit.jac, 2 * fit.cost, degrees_of_freedom)
    is_precise = standard_error <= _LARGEST_STANDARD_ERROR  # and so not NaN
    if degrees_of_freedom < stream.turns or not is_precise:
        raise PoorDataError(
            f"These turns fix the gyro only to {min(standard_error, 1):.2%}, and {_LARGEST_STANDARD_ERROR:.1%} is "
            "needed. Try again: turn it as each line says, do not knock it, and rest your wrists on a table."
        )

    gyro_correction = fit.x[_GYRO_CORRECTION]
    calibration = calibration_of(gyro_correction, _acc_correction_g(fit.x), date.today())
    is_offset_believable = np.abs(fit.x[_ACC_OFFSET]).max() <= MOST_CORRECTION["calAZ"]
    if not (in_use(calibration) and is_offset_believable):
        raise PoorDataError("The sensors are further off than a sound IMU can be. Try another drone.")
    return Solution(
        calibration=calibration,
        gyro_error=math.sqrt(np.mean(gyro_correction**2)),
        standard_error=standard_error,
        tilt_before_deg=_tilt_error_deg(_residuals_g(uncorrected, stream), stream.turns),
        tilt_after_deg=_tilt_error_deg(fit.fun, stream.turns),
        simulated=simulated,
    )
