"""A hand's motions, as rows of world acceleration and body rate, one a millisecond."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.control.quaternions import Floats

STEP_S = 0.001
HOLD_POSITION_M = np.array([0.0, 0.0, 1.3])
RELEASE_HEIGHT_M = 1.8
UP = np.array([0.0, 0.0, 1.0])
_BACKSWING_MS = 800
_FLICK_MS = 120
_PICK_UP_MS = 1200


@dataclass(frozen=True)
class Throw:
    """The state at release, and the length of the push that leads to it."""

    speed_m_s: float
    q: Floats
    rate_rad_s: Floats
    push_m: float
    sideways_m_s: Floats


def standard_throw(rng: np.random.Generator, most_sideways_m_s: float = 0.0) -> Throw:
    return Throw(
        speed_m_s=rng.uniform(5, 7),
        q=quat.unit(rng.normal(size=4)),
        rate_rad_s=quat.unit(rng.normal(size=3)) * rng.uniform(5, 20),
        push_m=rng.uniform(0.5, 0.8),
        sideways_m_s=quat.unit(rng.normal(size=2)) * rng.uniform(0, most_sideways_m_s),
    )


def holding_attitude(rng: np.random.Generator) -> Floats:
    """Any heading, and as level as a casual hand."""
    lean = quat.from_axis_angle(np.append(rng.normal(size=2), 0.0), np.radians(rng.uniform(0, 15)))
    return quat.product(quat.from_axis_angle(UP, rng.uniform(-np.pi, np.pi)), lean)


def _progress(duration_ms: int) -> Floats:
    return (np.arange(duration_ms) + 0.5) / duration_ms


@lru_cache(maxsize=8)
def _least_jerk(duration_ms: int) -> Floats:
    """The acceleration for a shift of one, and the rate for a turn of one."""
    s, duration_s = _progress(duration_ms), duration_ms * STEP_S
    return np.column_stack([60 * s * (1 - s) * (1 - 2 * s) / duration_s**2, 30 * (s * (1 - s)) ** 2 / duration_s])


def move(shift_m: Floats, from_q: Floats, to_q: Floats, duration_ms: int) -> Floats:
    """From rest to rest, with least jerk."""
    turn = quat.product(quat.conjugate(from_q), to_q)
    turn = turn if turn[0] >= 0 else -turn
    turn_rad = turn[1:] * quat.angle_rad(turn) / max(float(quat.length(turn[1:])), 1e-12)
    return np.asarray(_least_jerk(duration_ms) @ [[*shift_m, 0, 0, 0], [0, 0, 0, *turn_rad]])


def push(speed_change_m_s: float, distance_m: float) -> Floats:
    """A half-sine of vertical acceleration, to or from rest."""
    duration_ms = round(2 * distance_m / abs(speed_change_m_s) / STEP_S)
    rows = np.zeros((duration_ms, 6))
    rows[:, 2] = np.pi * speed_change_m_s / (2 * duration_ms * STEP_S) * np.sin(np.pi * _progress(duration_ms))
    return rows


def wind_up(throw: Throw, position_m: Floats, q: Floats) -> Floats:
    """A backswing that turns the drone over, then a push that ends in a flick of the wrist."""
    swing = push(throw.speed_m_s, throw.push_m)
    swing[:, :2] = swing[:, 2:3] * throw.sideways_m_s / throw.speed_m_s
    flick = np.sin(np.pi / 2 * _progress(min(_FLICK_MS, len(swing)))) ** 2
    swing[-len(flick) :, 3:] = flick[:, None] * throw.rate_rad_s
    flick_rad = quat.length(throw.rate_rad_s) * flick.sum() * STEP_S
    cocked = quat.product(throw.q, quat.from_axis_angle(throw.rate_rad_s, -flick_rad))
    dip_m = UP * (RELEASE_HEIGHT_M - throw.push_m - position_m[2])
    return np.vstack([move(dip_m, q, cocked, _BACKSWING_MS), swing])


def pick_up(position_m: Floats, q: Floats, held_q: Floats) -> Floats:
    return move(UP * (HOLD_POSITION_M[2] - position_m[2]), q, held_q, _PICK_UP_MS)
