"""The motions of a hand that holds, lifts and throws the drone.

A motion is an array with a row for each millisecond: the acceleration in world axes, then the rate in body axes.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.control.quaternions import Floats

STEP_S = 0.001
HOLD_POSITION_M = np.array([0.0, 0.0, 1.3])
RELEASE_HEIGHT_M = 1.8
UP = np.array([0.0, 0.0, 1.0])

# The columns of a motion.
MOTION_COLUMNS = 6
ACCELERATION = slice(0, 3)
HORIZONTAL_ACCELERATION = slice(0, 2)
VERTICAL_ACCELERATION = 2
BODY_RATE = slice(3, 6)

# The ranges from which a standard throw is drawn.
_LAUNCH_SPEEDS_M_S = (5, 7)
_SPINS_RAD_S = (5, 20)
_PUSHES_M = (0.5, 0.8)

_MOST_HOLDING_TILT_DEG = 15
_BACKSWING_MS = 800
_FLICK_MS = 120
_PICK_UP_MS = 1200


@dataclass(frozen=True)
class Throw:
    """The state at release, and the length of the push that leads to it."""

    speed_m_s: float  # upward
    q: Floats
    rate_rad_s: Floats
    push_m: float
    sideways_m_s: Floats


def standard_throw(rng: np.random.Generator, most_sideways_m_s: float = 0.0) -> Throw:
    """Draw a throw with any attitude, and with a spin about any axis."""
    return Throw(
        speed_m_s=rng.uniform(*_LAUNCH_SPEEDS_M_S),
        q=quat.unit(rng.normal(size=4)),
        rate_rad_s=quat.unit(rng.normal(size=3)) * rng.uniform(*_SPINS_RAD_S),
        push_m=rng.uniform(*_PUSHES_M),
        sideways_m_s=quat.unit(rng.normal(size=2)) * rng.uniform(0, most_sideways_m_s),
    )


def horizontal_axis(rng: np.random.Generator) -> Floats:
    """Draw a horizontal vector that points in any direction. Its length is arbitrary."""
    return np.append(rng.normal(size=2), 0.0)


def holding_attitude(rng: np.random.Generator) -> Floats:
    """Draw an attitude with any heading, about as level as a casual hand holds it."""
    tilt_axis = horizontal_axis(rng)
    tilt_rad = np.radians(rng.uniform(0, _MOST_HOLDING_TILT_DEG))
    heading_rad = rng.uniform(-np.pi, np.pi)
    return quat.product(quat.from_axis_angle(UP, heading_rad), quat.from_axis_angle(tilt_axis, tilt_rad))


def no_motion(duration_ms: int) -> Floats:
    """Return a motion with no acceleration and no rotation."""
    return np.zeros((duration_ms, MOTION_COLUMNS))


def progress(duration_ms: int) -> Floats:
    """Return the fraction of a motion that has passed at the middle of each of its steps."""
    return (np.arange(duration_ms) + 0.5) / duration_ms


@lru_cache(maxsize=8)
def _minimum_jerk_profile(duration_ms: int) -> Floats:
    """Return two columns: the acceleration for a shift of one metre, and the rate for a rotation of one radian."""
    fraction = progress(duration_ms)
    duration_s = duration_ms * STEP_S
    acceleration = 60 * fraction * (1 - fraction) * (1 - 2 * fraction) / duration_s**2
    rate = 30 * (fraction * (1 - fraction)) ** 2 / duration_s
    return np.column_stack([acceleration, rate])


def _rotation_vector_rad(from_q: Floats, to_q: Floats) -> Floats:
    """Return the shorter rotation between two attitudes, as its axis in body axes times its angle."""
    rotation_q = quat.product(quat.conjugate(from_q), to_q)
    if rotation_q[0] < 0:
        rotation_q = -rotation_q
    vector_part = rotation_q[1:]
    nonzero_length = max(float(quat.length(vector_part)), 1e-12)
    return np.asarray(vector_part * quat.angle_rad(rotation_q) / nonzero_length)


def move(shift_m: Floats, from_q: Floats, to_q: Floats, duration_ms: int) -> Floats:
    """Return the minimum-jerk motion from rest to rest."""
    amounts = [
        [*shift_m, 0, 0, 0],
        [0, 0, 0, *_rotation_vector_rad(from_q, to_q)],
    ]
    return np.asarray(_minimum_jerk_profile(duration_ms) @ amounts)


def push(speed_change_m_s: float, distance_m: float) -> Floats:
    """Return a half-sine of vertical acceleration, to or from rest."""
    duration_ms = round(2 * distance_m / abs(speed_change_m_s) / STEP_S)
    peak_m_s2 = np.pi * speed_change_m_s / (2 * duration_ms * STEP_S)
    motion = no_motion(duration_ms)
    motion[:, VERTICAL_ACCELERATION] = peak_m_s2 * np.sin(np.pi * progress(duration_ms))
    return motion


def wind_up(throw: Throw, position_m: Floats, q: Floats) -> Floats:
    """Return a backswing that turns the drone over, then a push that ends in a flick of the wrist."""
    swing = push(throw.speed_m_s, throw.push_m)
    upward_m_s2 = swing[:, [VERTICAL_ACCELERATION]]
    swing[:, HORIZONTAL_ACCELERATION] = upward_m_s2 * throw.sideways_m_s / throw.speed_m_s

    flick_ms = min(_FLICK_MS, len(swing))
    spin_fraction = np.sin(np.pi / 2 * progress(flick_ms)) ** 2
    swing[-flick_ms:, BODY_RATE] = spin_fraction[:, None] * throw.rate_rad_s

    # The backswing ends where the push and the flick will lead to the state at release.
    flick_rad = quat.length(throw.rate_rad_s) * spin_fraction.sum() * STEP_S
    before_flick_q = quat.product(throw.q, quat.from_axis_angle(throw.rate_rad_s, -flick_rad))
    dip_m = UP * (RELEASE_HEIGHT_M - throw.push_m - position_m[2])
    backswing = move(dip_m, q, before_flick_q, _BACKSWING_MS)
    return np.vstack([backswing, swing])


def pick_up(position_m: Floats, q: Floats, held_q: Floats) -> Floats:
    """Return the motion that lifts the drone to the height and attitude at which it is held."""
    lift_m = UP * (HOLD_POSITION_M[2] - position_m[2])
    return move(lift_m, q, held_q, _PICK_UP_MS)


def lower_to_ground(position_m: Floats, q: Floats) -> Floats:
    """Return the motion that sets the drone level on the ground, with the heading that it has."""
    level_q = quat.unit(q * [1, 0, 0, 1])
    return move(-UP * position_m[2], q, level_q, _PICK_UP_MS)
