"""The paper's Lyapunov functions and their conditions. They assume ideal torques."""

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.control.laws import Gains
from groundstation.control.quaternions import Floats

_ANGLE_ENERGY = {
    "tau_1": lambda theta_rad: theta_rad**2 / 4,  # eq. 12
    "tau_2": lambda theta_rad: 16 * np.sin(theta_rad / 8) ** 2,  # eq. 18
}


def lyapunov_value(law: str, q_error: Floats, rate_error: Floats, gains: Gains, c: float) -> Floats:
    n = q_error[..., 1:]
    kinetic = quat.length(rate_error) ** 2 / (2 * gains.k_theta_per_s2)
    return np.asarray(kinetic + _ANGLE_ENERGY[law](quat.angle_rad(q_error)) + c * np.sum(n * (n + rate_error), axis=-1))


def p_matrix(gains: Gains, c: float) -> Floats:
    """Eq. 14: V is positive if this is positive definite."""
    return np.array([[c, -c / 2], [-c / 2, 1 / (2 * gains.k_theta_per_s2)]])


def q_matrix(gains: Gains, c: float) -> Floats:
    """Eq. 17: V falls at least as fast as xᵀQx, for x = (‖n_e‖, ‖ω_e‖)."""
    k_theta, k_omega = gains.k_theta_per_s2, gains.k_omega_per_s
    coupling = -c * (k_omega + 1) / 2
    return np.array([[c * k_theta, coupling], [coupling, k_omega / k_theta - c / 2]])


def conditions_hold(gains: Gains, c: float) -> bool:
    return all(np.linalg.eigvalsh(matrix(gains, c)).min() > 0 for matrix in (p_matrix, q_matrix))


def largest_c(gains: Gains) -> float:
    """P and Q are positive definite for every c between zero and this."""
    k_theta, k_omega = gains.k_theta_per_s2, gains.k_omega_per_s
    return min(2 / k_theta, k_omega / (k_theta / 2 + (k_omega + 1) ** 2 / 4))
