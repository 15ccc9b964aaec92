"""What people do with an armed drone, short of throwing it, and with a flying one."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.control.constants import GRAVITY_M_S2
from groundstation.control.quaternions import Floats
from groundstation.sim import thrower
from groundstation.sim.thrower import STEP_S, UP
from groundstation.sim.vehicle import Vehicle
from groundstation.sim.world import World, armed_world

_ARM_TRAVEL_M = 1.4  # from the hip to overhead
_CATCH_MS = 150


def _act(world: World, motion: Floats) -> None:
    world.handle(motion)
    world.run(len(motion))


def _sway(rng: np.random.Generator, frequency_hz: float, peak_m_s2: Floats, peak_rad_s: float) -> Floats:
    """Three to six seconds of swinging about a fixed place."""
    cycles = np.ceil(rng.uniform(3, 6) * frequency_hz)
    angle = 2 * np.pi * frequency_hz * np.arange(int(cycles / frequency_hz / STEP_S))[:, None] * STEP_S
    rate = peak_rad_s * quat.unit(rng.normal(size=3)) * np.sin(angle + rng.uniform(0, 2 * np.pi, 3))
    return np.hstack([peak_m_s2 * np.cos(angle), rate])


def _turn_anyhow(world: World, rng: np.random.Generator) -> None:
    shift_m = rng.uniform(-0.3, 0.3, 3)
    _act(world, thrower.move(shift_m, world.q, quat.unit(rng.normal(size=4)), int(rng.integers(250, 1000))))


def _carry(world: World, rng: np.random.Generator) -> None:
    _act(world, _sway(rng, rng.uniform(1.5, 2.2), rng.uniform(0.5, 4, 3), rng.uniform(0.2, 2)))


def _run(world: World, rng: np.random.Generator) -> None:
    """Each stride has a true free fall, and the arm swings on top of that."""
    air_ms, ground_ms = rng.integers(80, 200), rng.integers(150, 260)
    stance = np.sin(np.pi * (np.arange(ground_ms) + 0.5) / ground_ms)
    support_g = np.concatenate([stance * (air_ms + ground_ms) / stance.sum(), np.zeros(air_ms)])
    motion = _sway(rng, 500 / len(support_g), rng.uniform(0, 10, 3) * [1, 1, 0.4], rng.uniform(1, 6))
    motion[:, 2] += GRAVITY_M_S2 * (np.resize(support_g, len(motion)) - 1)
    _act(world, motion)


def _shake(world: World, rng: np.random.Generator) -> None:
    frequency_hz = rng.uniform(1, 8)
    peak_m_s2 = min(rng.uniform(0.05, 0.5) * (2 * np.pi * frequency_hz) ** 2, 80)
    direction = quat.unit(rng.normal(size=3) + 2 * UP)
    _act(world, _sway(rng, frequency_hz, peak_m_s2 * direction, rng.uniform(0, 20)))


def _turn_over(world: World, rng: np.random.Generator) -> None:
    for _ in range(4):
        _turn_anyhow(world, rng)
        world.run(int(rng.integers(1000)))


def _drop(world: World, rng: np.random.Generator) -> None:
    _turn_anyhow(world, rng)
    slip = np.zeros((30, 6))
    slip[:, 3:] = np.linspace(0, 1, 30)[:, None] * rng.normal(size=3) * rng.uniform(0, 8)
    world.handle(slip, lets_go=True)
    world.run(1500)


def _put_down(world: World, rng: np.random.Generator) -> None:
    """Briskly, let go from a few centimetres, and then snatched up again."""
    lower_m = UP * (rng.uniform(0, 0.05) - world.position_m[2])
    world.handle(thrower.move(lower_m, world.q, quat.IDENTITY, int(rng.integers(600, 1500))), lets_go=True)
    world.run(2500)
    _act(world, thrower.move(UP * rng.uniform(0.8, 1.3), world.q, world.q, int(rng.integers(500, 1200))))


def _hold_on(world: World, rng: np.random.Generator) -> None:
    """A full wind-up, after which the hand follows the drone's own arc as far as the arm goes."""
    speed_m_s, push_m, brake_m = rng.uniform(3, 8), rng.uniform(0.2, 0.8), rng.uniform(0.05, 0.3)
    throw = replace(thrower.standard_throw(rng), speed_m_s=speed_m_s, push_m=push_m)
    follow_m = min(rng.uniform(0.5, 1) * (_ARM_TRAVEL_M - push_m - brake_m), 0.9 * speed_m_s**2 / (2 * GRAVITY_M_S2))
    end_m_s = np.sqrt(speed_m_s**2 - 2 * GRAVITY_M_S2 * follow_m)
    arc = np.zeros((int((speed_m_s - end_m_s) / GRAVITY_M_S2 / STEP_S), 6))
    arc[:, 2] = -GRAVITY_M_S2
    rest = np.vstack([arc, thrower.push(-end_m_s, brake_m)])
    rest[:, 3:] = np.exp(-np.arange(len(rest)) * STEP_S / rng.uniform(0.03, 0.15))[:, None] * throw.rate_rad_s
    _act(world, np.vstack([thrower.wind_up(throw, world.position_m, world.q), rest]))


EPISODES: dict[str, Callable[[World, np.random.Generator], None]] = {
    "carrying": _carry,
    "running": _run,
    "shaking": _shake,
    "turning over": _turn_over,
    "putting down": _put_down,
    "wind-up never released": _hold_on,
    "plain drop": _drop,
}


def handle_armed(kind: str, vehicle: Vehicle, settings: Mapping[str, float], seed: int) -> World:
    """The world after one such episode, begun with the drone armed."""
    rng = np.random.default_rng(seed)
    world = armed_world(vehicle, settings, rng)
    EPISODES[kind](world, rng)
    world.run(500)
    return world


def catch(world: World, lean_rad: float, rng: np.random.Generator) -> None:
    """A hand takes the flying drone, softly stops it, and then holds it leaning that far from level."""
    state = world.c.body.state
    velocity_m_s, rate_rad_s = np.array(list(state.velocity_m_s)), np.array(list(state.rate_rad_s))
    slowing = np.linspace(1, 0, _CATCH_MS)[:, None]
    stopped_q = quat.product(
        world.q, quat.from_axis_angle(rate_rad_s, quat.length(rate_rad_s) * _CATCH_MS * STEP_S / 2)
    )
    heading = quat.unit(stopped_q * [1, 0, 0, 1])
    held_q = quat.product(heading, quat.from_axis_angle(np.append(rng.normal(size=2), 0.0), lean_rad))
    motion = thrower.move(np.zeros(3), stopped_q, held_q, _CATCH_MS)
    motion[:, :3] = -velocity_m_s / (_CATCH_MS * STEP_S)
    motion[:, 3:] += slowing * rate_rad_s
    world.handle(motion)
