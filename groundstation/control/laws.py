"""The paper's control laws in their full tracking form. They are the reference that the C is tested against.

Equation numbers are those of Gonçalves, Bena and Pérez-Arancibia (arXiv 2510.25985). The laws differ only in p, the
rotation axis of the attitude error, scaled by a function of the error's angle Θ_e.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.control.quaternions import Floats

PAPER_INERTIA_KG_M2 = np.array([16.57e-6, 16.66e-6, 29.26e-6])  # about the body's x, y and z

_MIN_AXIS_LENGTH = 1e-12  # A quaternion with a shorter vector part has no defined axis.
_FALLBACK_AXIS = (1.0, 0.0, 0.0)


def _tau_b_size(theta_rad: Floats) -> Floats:
    return np.sin(theta_rad / 2)


def _tau_1_size(theta_rad: Floats) -> Floats:
    return theta_rad / 2


def _tau_2_size(theta_rad: Floats) -> Floats:
    return 2 * np.sin(theta_rad / 4)


# Each law's ‖p‖ as a function of Θ_e (eq. 5 and 7).
ERROR_SIZE: dict[str, Callable[[Floats], Floats]] = {"tau_b": _tau_b_size, "tau_1": _tau_1_size, "tau_2": _tau_2_size}


@dataclass(frozen=True)
class Gains:
    """The gains on p and on the rate error, per unit of inertia. The defaults are the paper's."""

    k_theta_per_s2: float = 1000.0
    k_omega_per_s: float = 100.0


@dataclass(frozen=True)
class Reference:
    """The desired attitude, with ω̂_d and its derivative in the desired body's axes (eq. 3). The default is level."""

    q: Floats = field(default_factory=quat.IDENTITY.copy)
    rate_rad_s: Floats = field(default_factory=partial(np.zeros, 3))
    acceleration_rad_s2: Floats = field(default_factory=partial(np.zeros, 3))


def tracking_error(q: Floats, rate_rad_s: Floats, reference: Reference) -> tuple[Floats, Floats]:
    """Return the attitude error q_e (eq. 2), and the rate error ω_e in rad/s in the body's axes (eq. 4 and 6)."""
    q_error = quat.product(quat.conjugate(q), reference.q)
    rate_error_rad_s = quat.rotate(q_error, reference.rate_rad_s) - rate_rad_s
    return q_error, rate_error_rad_s


def scaled_axis(law: str, q_error: Floats) -> Floats:
    """Return p for the named law. At exactly 360° every axis is as good as another, and x is taken."""
    vector_part = q_error[..., 1:]
    length = quat.length(vector_part)[..., None]
    normalised = vector_part / np.maximum(length, _MIN_AXIS_LENGTH)
    axis = np.where(length > _MIN_AXIS_LENGTH, normalised, _FALLBACK_AXIS)
    size = ERROR_SIZE[law](quat.angle_rad(q_error))
    return np.asarray(axis * size[..., None])


def _gyroscopic_torque_nm(rate_rad_s: Floats, inertia_kg_m2: Floats) -> Floats:
    """Return ω × Jω."""
    return np.cross(rate_rad_s, inertia_kg_m2 * rate_rad_s)


def torque_nm(
    law: str, q: Floats, rate_rad_s: Floats, reference: Reference, gains: Gains, inertia_kg_m2: Floats
) -> Floats:
    """Return the named law's torque in the body's axes (eq. 5 to 7).

    To reverse the rotation direction, negate the reference's quaternion.
    """
    q_error, rate_error_rad_s = tracking_error(q, rate_rad_s, reference)
    feedback_rad_s2 = gains.k_theta_per_s2 * scaled_axis(law, q_error) + gains.k_omega_per_s * rate_error_rad_s
    # ω_d is seen from the turning body, which adds ω_e × ω_d to its derivative. That equals ω_e × ω.
    feed_forward_rad_s2 = quat.rotate(q_error, reference.acceleration_rad_s2) + np.cross(rate_error_rad_s, rate_rad_s)
    acceleration_rad_s2 = feedback_rad_s2 + feed_forward_rad_s2
    return np.asarray(inertia_kg_m2 * acceleration_rad_s2 + _gyroscopic_torque_nm(rate_rad_s, inertia_kg_m2))


def rigid_body_derivative(state: Floats, torque: Floats, inertia_kg_m2: Floats) -> Floats:
    """Return the time derivative of states (q, ω), which lie along the last axis, under a torque in N·m (eq. 1)."""
    q = state[..., :4]
    rate_rad_s = state[..., 4:]
    q_derivative = quat.product(q, quat.pure(rate_rad_s)) / 2
    acceleration_rad_s2 = (torque - _gyroscopic_torque_nm(rate_rad_s, inertia_kg_m2)) / inertia_kg_m2
    return np.concatenate([q_derivative, acceleration_rad_s2], axis=-1)
