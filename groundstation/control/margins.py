"""The phase margin of the paper's laws about a hover, one axis at a time."""

from typing import NamedTuple

import numpy as np

from groundstation.control.laws import Gains

_GYRO_FILTER_RAD_S = 2 * np.pi * 80
_HOLD_S = 0.001  # half a 500 Hz period


class Loop(NamedTuple):
    """What lies between the law's torque and the gyro."""

    rotor_lag_s: float
    delay_s: float = 0.0  # beyond the firmware's gyro filter
    effectiveness: float = 1.0  # true angular acceleration over that asked for
    boost: float = 0.0  # the `rotorBoost` setting
    assumed_lag_s: float = 0.0  # the `rotorLag` setting, which the boost goes by


def phase_margin_deg(gains: Gains, loop: Loop) -> float:
    """Negative means that the hover oscillates. All three laws have p ≈ Θ_e/2 there, so they share it."""
    frequency = np.geomspace(0.01, 3000, 1500)
    s, corner = 1j * frequency, _GYRO_FILTER_RAD_S
    boosting = (1 + loop.boost) / (1 + loop.boost / (loop.assumed_lag_s * s + 1))
    lead = loop.effectiveness * (gains.k_omega_per_s * s + gains.k_theta_per_s2 / 2) * boosting
    lag = (loop.rotor_lag_s * s + 1) * (1 + np.sqrt(2) * s / corner + (s / corner) ** 2)
    margin_rad = np.angle(lead) - np.unwrap(np.angle(lag)) - frequency * (_HOLD_S + loop.delay_s)
    return float(np.degrees(np.interp(0, -np.log(np.abs(lead / (lag * s**2))), margin_rad)))
