"""Flies our rigid body and rotors beside RotorPy's, under the same commands."""

from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from rotorpy.vehicles.multirotor import Multirotor
from scipy.spatial.transform import Rotation

from groundstation.sim.thrower import standard_throw
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import World

PAPER = shipped_vehicle("paper")
COMMAND_PERIOD_MS = 2  # the law's

_DRONE = SimpleNamespace(**PAPER.draw(np.random.default_rng(0)))
_THRUST_PER_SPEED_SQUARED = 2.3e-8
_MIN_THRUST_N = 0.02
_RANDOM_COMMANDS = 50
_COMMAND_HELD_MS = 20


class Gap(NamedTuple):
    """How far apart the two simulators are, in attitude and in position."""

    angle_deg: float
    distance_m: float


def rotorpy_vehicle():
    """Return the `paper` vehicle as a RotorPy model that takes each motor's thrust."""
    lever_m = _DRONE.arm_m / np.sqrt(2)
    corners = ((1, -1), (-1, -1), (-1, 1), (1, 1))
    constants = {
        "mass": _DRONE.mass_kg,
        **dict(zip(("Ixx", "Iyy", "Izz"), _DRONE.inertia_kg_m2, strict=True)),
        **dict.fromkeys(("Ixy", "Ixz", "Iyz", "rotor_speed_min"), 0.0),
        **dict.fromkeys(("c_Dx", "c_Dy", "c_Dz"), _DRONE.body_drag_kg_m),
        "num_rotors": 4,
        "rotor_pos": {f"m{motor}": lever_m * np.array([x, y, 0]) for motor, (x, y) in enumerate(corners)},
        "rotor_directions": np.array([-1, 1, -1, 1]),
        "rotor_speed_max": 5000,
        "k_eta": _THRUST_PER_SPEED_SQUARED,
        "k_m": _THRUST_PER_SPEED_SQUARED * _DRONE.yaw_lever_m,
        "tau_m": _DRONE.rotor_lag_s,
    }
    return Multirotor(constants, control_abstraction="cmd_motor_thrusts")


def _tumbling_world(rng):
    """Return our drone high in the air, moving as just after a standard throw."""
    throw = standard_throw(rng)
    world = World(PAPER, rng)
    world.c.vehicle.rotor_drag_kg_s = 0  # the two simulators model this differently
    state = world.c.body.state
    state.position_m = [0, 0, 50]
    state.velocity_m_s = [0, 0, throw.speed_m_s]
    state.q = list(throw.q)
    state.rate_rad_s = list(throw.rate_rad_s)
    return world


def _rotorpy_state(world):
    """Return the state of our drone in RotorPy's form, in which a quaternion's scalar comes last."""
    state = world.c.body.state
    return {
        "x": world.position_m,
        "v": np.array(list(state.velocity_m_s)),
        "q": np.roll(world.q, -1),
        "w": np.array(list(state.rate_rad_s)),
        "wind": np.zeros(3),
        "rotor_speeds": np.zeros(4),
    }


def worst_gap_in_tumble(seed):
    """Return the largest gaps during one second of tumbling under random commands."""
    rng = np.random.default_rng(seed)
    world = _tumbling_world(rng)
    our_body = world.ffi.addressof(world.c.body)
    our_vehicle = world.ffi.addressof(world.c.vehicle)
    their_vehicle = rotorpy_vehicle()
    their_state = _rotorpy_state(world)
    commands_n = rng.uniform(_MIN_THRUST_N, _DRONE.full_thrust_n, (_RANDOM_COMMANDS, 4))

    gaps = []
    for thrusts_n in np.repeat(commands_n, _COMMAND_HELD_MS // COMMAND_PERIOD_MS, axis=0):
        for _ in range(COMMAND_PERIOD_MS):
            world.lib.body_fly(our_body, our_vehicle, list(thrusts_n))
        their_state = their_vehicle.step(their_state, {"cmd_motor_thrusts": thrusts_n}, COMMAND_PERIOD_MS / 1000)
        turn = Rotation.from_quat(their_state["q"]) * Rotation.from_quat(world.q, scalar_first=True).inv()
        gaps.append(Gap(np.degrees(turn.magnitude()), np.linalg.norm(their_state["x"] - world.position_m)))
    return Gap(*np.max(gaps, axis=0))
