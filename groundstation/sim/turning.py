"""A hand that turns the drone for a calibration: roughly, and never quite still."""

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.control.quaternions import Floats
from groundstation.control.turns import Turn
from groundstation.sim.thrower import STEP_S, UP, move

_HOLD_MS = 6000
_POSE_ERROR_RAD = 0.08
# Hertz, and the standard deviations of acceleration and rate: a slow sway, a quicker one, and tremor.
_UNSTEADINESS = ((0.4, 0.02, 0.012), (1.5, 0.05, 0.015), (8.0, 0.08, 0.018))


def _unsteadiness(duration_ms: int, rng: np.random.Generator) -> Floats:
    time_s, rows = np.arange(duration_ms)[:, None] * STEP_S, np.zeros((duration_ms, 6))
    for frequency_hz, acceleration_m_s2, rate_rad_s in _UNSTEADINESS:
        wave = np.sin(2 * np.pi * (frequency_hz * rng.uniform(0.6, 1.4, 6) * time_s + rng.random(6)))
        rows += np.sqrt(2) * np.repeat([acceleration_m_s2, rate_rad_s], 3) * wave
    return rows


def calibration_turn(turn: Turn, q: Floats, rng: np.random.Generator) -> Floats:
    """About the turn's axis to near its pose, and then a long hold."""
    axis, wanted_up = np.array(turn.axis, dtype=float), np.array(turn.up, dtype=float)
    up = quat.rotate(quat.conjugate(q), UP)
    angle_rad = np.arctan2(axis @ np.cross(wanted_up, up), wanted_up @ up)
    turned = quat.product(q, quat.from_axis_angle(axis, angle_rad))
    aim = quat.unit(UP + rng.normal(scale=_POSE_ERROR_RAD, size=3))
    pointing = quat.rotate(turned, wanted_up)
    ended = quat.product(quat.unit(np.array([1 + pointing @ aim, *np.cross(pointing, aim)])), turned)
    motion = np.vstack(
        [move(rng.uniform(-0.08, 0.08, 3), q, ended, int(rng.integers(900, 2000))), np.zeros((_HOLD_MS, 6))]
    )
    return np.asarray(motion + _unsteadiness(len(motion), rng))
