"""The phase margin of the paper's laws about a hover, one axis at a time."""

import numpy as np

from groundstation.control.laws import Gains

_GYRO_FILTER_RAD_S = 2 * np.pi * 80
_DELAY_S = 0.002  # half a 500 Hz period, and a step from sensor to motor


def phase_margin_deg(gains: Gains, rotor_lag_s: float) -> float:
    """Negative means that the hover oscillates. All three laws have p ≈ Θ_e/2 there, so they share it."""
    frequency = np.geomspace(0.01, 3000, 4000)
    s, corner = 1j * frequency, _GYRO_FILTER_RAD_S
    lead = gains.k_omega_per_s * s + gains.k_theta_per_s2 / 2
    lag = (rotor_lag_s * s + 1) * (1 + np.sqrt(2) * s / corner + (s / corner) ** 2)
    margin_rad = np.angle(lead) - np.unwrap(np.angle(lag)) - frequency * _DELAY_S
    return float(np.degrees(np.interp(0, -np.log(np.abs(lead / (lag * s**2))), margin_rad)))
