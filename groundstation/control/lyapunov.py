"""The paper's Lyapunov functions V, and the conditions under which they prove stability. They assume ideal torques.

`c` is the paper's weight on the term that couples n_e, the vector part of the attitude error, with the rate error ω_e.
"""

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.control.laws import Gains
from groundstation.control.quaternions import Floats


def _tau_1_potential(theta_rad: Floats) -> Floats:
    """Return the term of eq. 12 that depends on the error's angle alone."""
    return theta_rad**2 / 4


def _tau_2_potential(theta_rad: Floats) -> Floats:
    """Return the term of eq. 18 that depends on the error's angle alone."""
    return np.asarray(16 * np.sin(theta_rad / 8) ** 2)


_POTENTIAL_BY_LAW = {"tau_1": _tau_1_potential, "tau_2": _tau_2_potential}


def lyapunov_value(law: str, q_error: Floats, rate_error: Floats, gains: Gains, c: float) -> Floats:
    """Return V for `tau_1` (eq. 12) or `tau_2` (eq. 18). The rate error is in rad/s."""
    vector_part = q_error[..., 1:]
    kinetic = quat.length(rate_error) ** 2 / (2 * gains.k_theta_per_s2)
    potential = _POTENTIAL_BY_LAW[law](quat.angle_rad(q_error))
    coupling = c * np.sum(vector_part * (vector_part + rate_error), axis=-1)
    return np.asarray(kinetic + potential + coupling)


def p_matrix(gains: Gains, c: float) -> Floats:
    """Return P (eq. 14). V is positive if P is positive definite."""
    coupling = -c / 2
    return np.array([[c, coupling], [coupling, 1 / (2 * gains.k_theta_per_s2)]])


def q_matrix(gains: Gains, c: float) -> Floats:
    """Return Q (eq. 17). V falls at least as fast as xᵀQx, where x = (‖n_e‖, ‖ω_e‖)."""
    k_theta = gains.k_theta_per_s2
    k_omega = gains.k_omega_per_s
    coupling = -c * (k_omega + 1) / 2
    return np.array([[c * k_theta, coupling], [coupling, k_omega / k_theta - c / 2]])


def _is_positive_definite(symmetric_matrix: Floats) -> bool:
    return bool(np.linalg.eigvalsh(symmetric_matrix).min() > 0)


def conditions_hold(gains: Gains, c: float) -> bool:
    """Return whether both P and Q are positive definite, so that V proves stability."""
    return _is_positive_definite(p_matrix(gains, c)) and _is_positive_definite(q_matrix(gains, c))


def largest_c(gains: Gains) -> float:
    """Return the bound on c: P and Q are positive definite for every c between zero and it."""
    k_theta = gains.k_theta_per_s2
    k_omega = gains.k_omega_per_s
    # Each matrix's determinant is zero at its bound.
    p_bound = 2 / k_theta
    q_bound = k_omega / (k_theta / 2 + (k_omega + 1) ** 2 / 4)
    return min(p_bound, q_bound)
