"""What people do with an armed drone, short of throwing it, and with a flying one."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.control.constants import GRAVITY_M_S2
from groundstation.control.quaternions import Floats
from groundstation.sim import thrower
from groundstation.sim.thrower import ACCELERATION, BODY_RATE, STEP_S, UP, VERTICAL_ACCELERATION
from groundstation.sim.vehicle import Vehicle
from groundstation.sim.world import World, armed_world

_ARM_TRAVEL_M = 1.4  # from the hip to overhead
_HARDEST_SHAKE_M_S2 = 80
_TURNS_IN_TURNING_OVER = 4
_SLIP_MS = 30
_FALL_MS = 1500
_LOWER_AND_LEAVE_MS = 2500
_AFTER_EPISODE_MS = 500
_CATCH_MS = 150


def _perform(world: World, motion: Floats) -> None:
    """Run the world to the end of the motion."""
    world.handle(motion)
    world.run(len(motion))


def _sway(rng: np.random.Generator, frequency_hz: float, peak_m_s2: Floats, peak_rad_s: float) -> Floats:
    """Return three to six seconds of swinging about a fixed place."""
    cycles = np.ceil(rng.uniform(3, 6) * frequency_hz)
    duration_ms = int(cycles / frequency_hz / STEP_S)
    phase_rad = 2 * np.pi * frequency_hz * np.arange(duration_ms)[:, None] * STEP_S
    axis = quat.unit(rng.normal(size=3))
    phase_shifts_rad = rng.uniform(0, 2 * np.pi, 3)
    acceleration_m_s2 = peak_m_s2 * np.cos(phase_rad)
    rate_rad_s = peak_rad_s * axis * np.sin(phase_rad + phase_shifts_rad)
    return np.hstack([acceleration_m_s2, rate_rad_s])


def _turn_to_any_attitude(world: World, rng: np.random.Generator) -> None:
    shift_m = rng.uniform(-0.3, 0.3, 3)
    final_q = quat.unit(rng.normal(size=4))
    duration_ms = int(rng.integers(250, 1000))
    _perform(world, thrower.move(shift_m, world.q, final_q, duration_ms))


def _carry(world: World, rng: np.random.Generator) -> None:
    """Walk with the drone."""
    steps_per_s = rng.uniform(1.5, 2.2)
    peak_m_s2 = rng.uniform(0.5, 4, 3)
    peak_rad_s = rng.uniform(0.2, 2)
    _perform(world, _sway(rng, steps_per_s, peak_m_s2, peak_rad_s))


def _run(world: World, rng: np.random.Generator) -> None:
    """Run with the drone. Each step has a true free fall, and the arm swings on top of that."""
    airborne_ms = int(rng.integers(80, 200))
    stance_ms = int(rng.integers(150, 260))
    step_ms = airborne_ms + stance_ms
    stance_shape = np.sin(np.pi * (np.arange(stance_ms) + 0.5) / stance_ms)
    stance_g = stance_shape * step_ms / stance_shape.sum()  # so that a whole step averages 1 g
    support_g = np.concatenate([stance_g, np.zeros(airborne_ms)])

    arm_swing_hz = 1000 / (2 * step_ms)
    peak_m_s2 = rng.uniform(0, 10, 3) * [1, 1, 0.4]
    peak_rad_s = rng.uniform(1, 6)
    motion = _sway(rng, arm_swing_hz, peak_m_s2, peak_rad_s)
    motion[:, VERTICAL_ACCELERATION] += GRAVITY_M_S2 * (np.resize(support_g, len(motion)) - 1)
    _perform(world, motion)


def _shake(world: World, rng: np.random.Generator) -> None:
    """Shake the drone, mostly up and down."""
    frequency_hz = rng.uniform(1, 8)
    amplitude_m = rng.uniform(0.05, 0.5)
    peak_m_s2 = min(amplitude_m * (2 * np.pi * frequency_hz) ** 2, _HARDEST_SHAKE_M_S2)
    direction = quat.unit(rng.normal(size=3) + 2 * UP)
    peak_rad_s = rng.uniform(0, 20)
    _perform(world, _sway(rng, frequency_hz, peak_m_s2 * direction, peak_rad_s))


def _turn_over(world: World, rng: np.random.Generator) -> None:
    """Turn the drone this way and that, with pauses."""
    for _ in range(_TURNS_IN_TURNING_OVER):
        _turn_to_any_attitude(world, rng)
        pause_ms = int(rng.integers(1000))
        world.run(pause_ms)


def _drop(world: World, rng: np.random.Generator) -> None:
    """Let the drone slip from the hand, with some spin."""
    _turn_to_any_attitude(world, rng)
    slip = thrower.no_motion(_SLIP_MS)
    ramp = np.linspace(0, 1, _SLIP_MS)[:, None]
    spin_direction = rng.normal(size=3)
    spin_scale_rad_s = rng.uniform(0, 8)
    slip[:, BODY_RATE] = ramp * spin_direction * spin_scale_rad_s
    world.handle(slip, lets_go=True)
    world.run(_FALL_MS)


def _put_down(world: World, rng: np.random.Generator) -> None:
    """Lower the drone briskly, let go of it from a few centimetres, and then snatch it up again."""
    let_go_height_m = rng.uniform(0, 0.05)
    lowering_ms = int(rng.integers(600, 1500))
    lowering_m = UP * (let_go_height_m - world.position_m[2])
    world.handle(thrower.move(lowering_m, world.q, quat.IDENTITY, lowering_ms), lets_go=True)
    world.run(_LOWER_AND_LEAVE_MS)

    lift_m = UP * rng.uniform(0.8, 1.3)
    lift_ms = int(rng.integers(500, 1200))
    _perform(world, thrower.move(lift_m, world.q, world.q, lift_ms))


def _hold_on(world: World, rng: np.random.Generator) -> None:
    """Make a full wind-up without letting go. The hand follows the drone's own arc as far as the arm goes."""
    speed_m_s = rng.uniform(3, 8)
    push_m = rng.uniform(0.2, 0.8)
    braking_m = rng.uniform(0.05, 0.3)
    throw = replace(thrower.standard_throw(rng), speed_m_s=speed_m_s, push_m=push_m)

    within_reach_m = rng.uniform(0.5, 1) * (_ARM_TRAVEL_M - push_m - braking_m)
    short_of_apex_m = 0.9 * speed_m_s**2 / (2 * GRAVITY_M_S2)
    arc_m = min(within_reach_m, short_of_apex_m)
    final_speed_m_s = np.sqrt(speed_m_s**2 - 2 * GRAVITY_M_S2 * arc_m)
    arc = thrower.no_motion(int((speed_m_s - final_speed_m_s) / GRAVITY_M_S2 / STEP_S))
    arc[:, VERTICAL_ACCELERATION] = -GRAVITY_M_S2

    follow_through = np.vstack([arc, thrower.push(-final_speed_m_s, braking_m)])
    spin_time_constant_s = rng.uniform(0.03, 0.15)
    spin_fraction = np.exp(-np.arange(len(follow_through)) * STEP_S / spin_time_constant_s)
    follow_through[:, BODY_RATE] = spin_fraction[:, None] * throw.rate_rad_s
    _perform(world, np.vstack([thrower.wind_up(throw, world.position_m, world.q), follow_through]))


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
    """Return the world after one of the EPISODES, begun with the drone armed."""
    rng = np.random.default_rng(seed)
    world = armed_world(vehicle, settings, rng)
    EPISODES[kind](world, rng)
    world.run(_AFTER_EPISODE_MS)
    return world


def catch(world: World, lean_rad: float, rng: np.random.Generator) -> None:
    """Have a hand take the flying drone, stop it softly, and then hold it tilted that far from level."""
    state = world.c.body.state
    velocity_m_s = np.array(list(state.velocity_m_s))
    rate_rad_s = np.array(list(state.rate_rad_s))

    stopping_rad = quat.length(rate_rad_s) * _CATCH_MS * STEP_S / 2
    stopped_q = quat.product(world.q, quat.from_axis_angle(rate_rad_s, stopping_rad))
    heading_q = quat.unit(stopped_q * [1, 0, 0, 1])
    held_q = quat.product(heading_q, quat.from_axis_angle(thrower.horizontal_axis(rng), lean_rad))

    motion = thrower.move(np.zeros(3), stopped_q, held_q, _CATCH_MS)
    motion[:, ACCELERATION] = -velocity_m_s / (_CATCH_MS * STEP_S)
    spin_fraction = np.linspace(1, 0, _CATCH_MS)[:, None]
    motion[:, BODY_RATE] += spin_fraction * rate_rad_s
    world.handle(motion)
