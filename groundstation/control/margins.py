"""The phase margin of the paper's control laws, linearised about a hover, for one axis at a time."""

from typing import NamedTuple

import numpy as np

from groundstation.control.laws import Gains

_GYRO_FILTER_CORNER_RAD_S = 2 * np.pi * 80  # the firmware's second-order Butterworth low-pass filter
_ZERO_ORDER_HOLD_DELAY_S = 0.001  # half a period at 500 Hz
_FREQUENCIES_RAD_S = np.geomspace(0.01, 3000, 1500)  # The gain crossover is searched for among these.


class Loop(NamedTuple):
    """The dynamics between the control law's torque and the gyro's reading."""

    rotor_lag_s: float  # the rotors' time constant
    delay_s: float = 0.0  # in addition to the firmware's gyro filter
    effectiveness: float = 1.0  # the true angular acceleration divided by the requested one
    boost: float = 0.0  # the `rotorBoost` parameter
    assumed_lag_s: float = 0.0  # the `rotorLag` parameter, which the boost is based on


def phase_margin_deg(gains: Gains, loop: Loop) -> float:
    """Return the phase margin. A negative one means that the hover oscillates.

    All three laws have p ≈ Θ_e/2 near level, so they share this margin.
    """
    s = 1j * _FREQUENCIES_RAD_S
    controller = gains.k_omega_per_s * s + gains.k_theta_per_s2 / 2
    boost = (1 + loop.boost) / (1 + loop.boost / (loop.assumed_lag_s * s + 1))
    lead = loop.effectiveness * controller * boost

    corner = _GYRO_FILTER_CORNER_RAD_S
    rotor_lag = loop.rotor_lag_s * s + 1
    gyro_filter_lag = 1 + np.sqrt(2) * s / corner + (s / corner) ** 2
    lag = rotor_lag * gyro_filter_lag

    # The rigid body is a double integrator. Its phase is -180°, so the phase of the rest of the loop is the margin.
    loop_gain = np.abs(lead / (lag * s**2))
    delay_phase_rad = _FREQUENCIES_RAD_S * (_ZERO_ORDER_HOLD_DELAY_S + loop.delay_s)
    margins_rad = np.angle(lead) - np.unwrap(np.angle(lag)) - delay_phase_rad

    # The attenuation rises with frequency, as `interp` requires, and is zero at the gain crossover.
    attenuation = -np.log(loop_gain)
    return float(np.degrees(np.interp(0, attenuation, margins_rad)))
