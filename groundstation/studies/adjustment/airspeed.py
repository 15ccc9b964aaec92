"""Estimates each throw's velocity through the air from the drag that the accelerometer feels in free fall.

The accelerometer also feels its own offset, and the spin, as it is not at the centre of mass. Those effects and the
drag coefficient belong to the drone, so they are estimated from all the throws together. The rotors are off in all of
these samples, so no control law has shaped them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import least_squares

from groundstation.analysis.start import MAX_SPEED_M_S, Start
from groundstation.control import quaternions as quat
from groundstation.control.constants import GRAVITY_M_S2
from groundstation.control.quaternions import Floats
from groundstation.studies.fitting.model import ACC_BEHIND_GYRO_S

_MIN_SAMPLES = 8
_NOISE_M_S2 = 0.05  # mostly what the model lacks; the sensor's own noise is smaller
_MAX_EVALUATIONS = 8
_FIRST_STEP_SDS = 30  # the problem is nearly linear, so the solver may take long steps from the start

# The unknowns are measured from their prior values, in units of these prior standard deviations.
_PRIOR_DRAG_PER_M = 0.033
_DRAG_LOG_SD = 0.5
_SENSOR_POSITION_SD_M = 0.01
_OFFSET_SD_M_S2 = 0.3
_OFFSET_CHANGE_SD_M_S2 = 0.1  # from one throw to another, as the drone is switched on again
_AIRSPEED_SD_M_S = np.array([2.0, 2.0, 0.3])  # about the velocity over the ground

# The drone has a drag coefficient, a sensor position and an offset. Each throw has an airspeed and its own offset.
_DRONE_UNKNOWNS = 7
_THROW_UNKNOWNS = 6
_AXES = 3


class _Samples(NamedTuple):
    """The free fall of all the throws, with a row for each sample."""

    throw: NDArray[np.intp]  # the index of the sample's throw
    acc_m_s2: Floats
    to_body: Floats  # the rotation matrix from the world's axes
    spin_matrix: Floats  # times the sensor's position, it gives the acceleration that the spin causes there
    ground_velocity_m_s: Floats


def estimate_airspeeds(starts: Sequence[Start]) -> list[Floats]:
    """Return each throw's velocity through the air at t = 0. With no free fall on record, it assumes calm air."""
    airspeeds_m_s = [start.velocity_m_s for start in starts]
    usable = [index for index, start in enumerate(starts) if len(start.free_fall.time_s) >= _MIN_SAMPLES]
    if not usable:
        return airspeeds_m_s

    parts = [_samples_of(starts[index], throw) for throw, index in enumerate(usable)]
    samples = _Samples(*(np.concatenate(column) for column in zip(*parts, strict=True)))
    solution = least_squares(
        _residuals,
        np.zeros(_DRONE_UNKNOWNS + _THROW_UNKNOWNS * len(usable)),
        jac_sparsity=_sparsity(samples, len(usable)),
        x_scale=_FIRST_STEP_SDS,
        max_nfev=_MAX_EVALUATIONS,
        args=(samples,),
    )
    changes_m_s = _of_throws(solution.x)[:, :_AXES] * _AIRSPEED_SD_M_S
    for index, change_m_s in zip(usable, changes_m_s, strict=True):
        airspeeds_m_s[index] = np.clip(starts[index].velocity_m_s + change_m_s, -MAX_SPEED_M_S, MAX_SPEED_M_S)
    return airspeeds_m_s


def _cross_matrices(vectors: Floats) -> Floats:
    """Return for each vector the matrix that forms a cross product with it."""
    return np.asarray(np.cross(np.eye(_AXES), vectors[:, None, :]))


def _samples_of(start: Start, throw: int) -> _Samples:
    fall = start.free_fall
    # The accelerometer's filter is slower than the gyro's, so each reading belongs to a slightly earlier motion.
    acceleration_rad_s2 = np.gradient(fall.rate_rad_s, fall.time_s, axis=0)
    rate_rad_s = fall.rate_rad_s - ACC_BEHIND_GYRO_S * acceleration_rad_s2
    q = quat.unit(fall.q - ACC_BEHIND_GYRO_S / 2 * quat.product(fall.q, quat.pure(rate_rad_s)))

    rate_matrix = _cross_matrices(rate_rad_s)
    return _Samples(
        throw=np.full(len(fall.time_s), throw),
        acc_m_s2=fall.acc_g * GRAVITY_M_S2,
        to_body=quat.rotate(q[:, None, :], np.eye(_AXES)),
        spin_matrix=rate_matrix @ rate_matrix + _cross_matrices(acceleration_rad_s2),
        ground_velocity_m_s=start.velocity_m_s - np.outer(fall.time_s, [0, 0, GRAVITY_M_S2]),
    )


def _of_throws(unknowns: Floats) -> Floats:
    """Return the throws' own unknowns, with a row for each throw."""
    return unknowns[_DRONE_UNKNOWNS:].reshape(-1, _THROW_UNKNOWNS)


def _residuals(unknowns: Floats, samples: _Samples) -> Floats:
    """Return the errors of the predicted readings, and then the unknowns, which are the residuals of the prior."""
    drag_per_m = _PRIOR_DRAG_PER_M * np.exp(_DRAG_LOG_SD * unknowns[0])
    sensor_position_m = _SENSOR_POSITION_SD_M * unknowns[1:4]
    offset_m_s2 = _OFFSET_SD_M_S2 * unknowns[4:_DRONE_UNKNOWNS]
    of_throw = _of_throws(unknowns)[samples.throw]

    air_m_s = samples.ground_velocity_m_s + _AIRSPEED_SD_M_S * of_throw[:, :_AXES]
    drag_m_s2 = -drag_per_m * quat.length(air_m_s)[:, None] * air_m_s
    predicted_m_s2 = (
        np.einsum("nij,nj->ni", samples.to_body, drag_m_s2)
        + samples.spin_matrix @ sensor_position_m
        + offset_m_s2
        + _OFFSET_CHANGE_SD_M_S2 * of_throw[:, _AXES:]
    )
    return np.append((predicted_m_s2 - samples.acc_m_s2) / _NOISE_M_S2, unknowns)


def _sparsity(samples: _Samples, throws: int) -> sparse.coo_array:
    """Return which residuals depend on which unknowns."""
    rows_per_throw = _AXES * np.bincount(samples.throw)
    by_drone = np.ones((rows_per_throw.sum(), _DRONE_UNKNOWNS))
    by_throw = sparse.block_diag([np.ones((rows, _THROW_UNKNOWNS)) for rows in rows_per_throw])
    of_prior = sparse.eye_array(_DRONE_UNKNOWNS + _THROW_UNKNOWNS * throws)
    return sparse.vstack([sparse.hstack([by_drone, by_throw]), of_prior])
