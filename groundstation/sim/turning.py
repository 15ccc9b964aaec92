"""The motions of a hand that turns the drone for a calibration: roughly, and never quite still."""

from typing import NamedTuple

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.control.quaternions import Floats
from groundstation.control.turns import Turn
from groundstation.sim.thrower import MOTION_COLUMNS, STEP_S, UP, move, no_motion


class _Oscillation(NamedTuple):
    """One part of a hand's unsteadiness. Its sizes are standard deviations."""

    frequency_hz: float
    acceleration_m_s2: float
    rate_rad_s: float


_SLOW_SWAY = _Oscillation(frequency_hz=0.4, acceleration_m_s2=0.02, rate_rad_s=0.012)
_QUICK_SWAY = _Oscillation(frequency_hz=1.5, acceleration_m_s2=0.05, rate_rad_s=0.015)
_TREMOR = _Oscillation(frequency_hz=8.0, acceleration_m_s2=0.08, rate_rad_s=0.018)
_FREQUENCY_FACTORS = (0.6, 1.4)  # each axis has a frequency of its own

_TURN_DURATIONS_MS = (900, 2000)
_HOLD_MS = 6000
_MOST_SHIFT_M = 0.08
_POSE_ERROR_RAD = 0.08


def unsteadiness(duration_ms: int, rng: np.random.Generator) -> Floats:
    """Return the sway and the tremor of a hand that tries to keep still."""
    time_s = np.arange(duration_ms)[:, None] * STEP_S
    motion = no_motion(duration_ms)
    for oscillation in (_SLOW_SWAY, _QUICK_SWAY, _TREMOR):
        frequencies_hz = oscillation.frequency_hz * rng.uniform(*_FREQUENCY_FACTORS, MOTION_COLUMNS)
        starting_cycles = rng.random(MOTION_COLUMNS)
        amplitudes = np.sqrt(2) * np.repeat([oscillation.acceleration_m_s2, oscillation.rate_rad_s], 3)
        motion += amplitudes * np.sin(2 * np.pi * (frequencies_hz * time_s + starting_cycles))
    return motion


def _attitude_after(turn: Turn, q: Floats, rng: np.random.Generator) -> Floats:
    """Return the attitude after rotating about the turn's axis, and then tilting to near its pose."""
    axis = np.array(turn.axis, dtype=float)
    wanted_up = np.array(turn.up, dtype=float)
    present_up = quat.rotate(quat.conjugate(q), UP)
    angle_rad = np.arctan2(axis @ np.cross(wanted_up, present_up), wanted_up @ present_up)
    turned_q = quat.product(q, quat.from_axis_angle(axis, angle_rad))

    nearly_up = quat.unit(UP + rng.normal(scale=_POSE_ERROR_RAD, size=3))
    pointing = quat.rotate(turned_q, wanted_up)
    tilt_q = quat.unit(np.array([1 + pointing @ nearly_up, *np.cross(pointing, nearly_up)]))
    return quat.product(tilt_q, turned_q)


def calibration_turn(turn: Turn, q: Floats, rng: np.random.Generator) -> Floats:
    """Return the motion of one turn from the attitude `q`, followed by a long hold."""
    final_q = _attitude_after(turn, q, rng)
    shift_m = rng.uniform(-_MOST_SHIFT_M, _MOST_SHIFT_M, 3)
    duration_ms = int(rng.integers(*_TURN_DURATIONS_MS))
    motion = np.vstack([move(shift_m, q, final_q, duration_ms), no_motion(_HOLD_MS)])
    return np.asarray(motion + unsteadiness(len(motion), rng))
