"""The paper's laws in their full tracking form: the reference that the C is tested against.

Equation numbers are those of Gonçalves, Bena and Pérez-Arancibia (arXiv 2510.25985).
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.control.quaternions import Floats

PAPER_INERTIA_KG_M2 = np.array([16.57e-6, 16.66e-6, 29.26e-6])

# ‖p‖ as a function of Θ_e (eq. 5 and 7).
ERROR_SIZE: dict[str, Callable[[Floats], Floats]] = {
    "tau_b": lambda theta_rad: np.sin(theta_rad / 2),
    "tau_1": lambda theta_rad: theta_rad / 2,
    "tau_2": lambda theta_rad: 2 * np.sin(theta_rad / 4),
}


@dataclass(frozen=True)
class Gains:
    k_theta_per_s2: float = 1000.0
    k_omega_per_s: float = 100.0


@dataclass(frozen=True)
class Reference:
    """The desired attitude, with ω̂_d and its derivative in the desired body's axes (eq. 3)."""

    q: Floats = field(default_factory=quat.IDENTITY.copy)
    rate_rad_s: Floats = field(default_factory=lambda: np.zeros(3))
    acceleration_rad_s2: Floats = field(default_factory=lambda: np.zeros(3))


def tracking_error(q: Floats, rate_rad_s: Floats, reference: Reference) -> tuple[Floats, Floats]:
    """q_e (eq. 2) and ω_e (eq. 4 and 6)."""
    q_error = quat.product(quat.conjugate(q), reference.q)
    return q_error, quat.rotate(q_error, reference.rate_rad_s) - rate_rad_s


def scaled_axis(law: str, q_error: Floats) -> Floats:
    """p. At exactly 360° every axis is as good as another, and x is taken."""
    n = q_error[..., 1:]
    norm = quat.length(n)[..., None]
    axis = np.where(norm > 1e-12, n / np.maximum(norm, 1e-12), [1.0, 0.0, 0.0])
    return np.asarray(axis * ERROR_SIZE[law](quat.angle_rad(q_error))[..., None])


def torque_nm(
    law: str, q: Floats, rate_rad_s: Floats, reference: Reference, gains: Gains, inertia_kg_m2: Floats
) -> Floats:
    """Eq. 5 to 7. To go the other way round, negate the reference's quaternion."""
    q_error, rate_error = tracking_error(q, rate_rad_s, reference)
    # ω_d is seen from the turning body, which adds ω_e × ω_d to its derivative.
    feed_forward = quat.rotate(q_error, reference.acceleration_rad_s2) + np.cross(rate_error, rate_rad_s)
    acceleration = gains.k_theta_per_s2 * scaled_axis(law, q_error) + gains.k_omega_per_s * rate_error + feed_forward
    return np.asarray(inertia_kg_m2 * acceleration + np.cross(rate_rad_s, inertia_kg_m2 * rate_rad_s))


def rigid_body_slope(state: Floats, torque: Floats, inertia_kg_m2: Floats) -> Floats:
    """Eq. 1, for states (q, ω) along the last axis."""
    q, rate = state[..., :4], state[..., 4:]
    acceleration = (torque - np.cross(rate, inertia_kg_m2 * rate)) / inertia_kg_m2
    return np.concatenate([quat.product(q, quat.pure(rate)) / 2, acceleration], axis=-1)
