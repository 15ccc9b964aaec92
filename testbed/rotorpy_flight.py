"""Flies our compiled core in closed loop with RotorPy's equations and RotorPy's Crazyflie.

Everything in the air is RotorPy's. The hand, the sensors, the gusts and the ground are those of `field`.
"""

import numpy as np
from rotorpy.vehicles.crazyflie_params import quad_params as crazyflie
from rotorpy.vehicles.multirotor import Multirotor

from groundstation.onboard.wire import Phase
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import armed_world
from groundstation.studies.throws import result_of
from testbed.rotorpy_comparison import COMMAND_PERIOD_MS

_FLIGHT_LIMIT_MS = 30_000
_RAD_S_PER_ROOT_NEWTON = 1 / np.sqrt(crazyflie["k_eta"])  # our rotor speed is the square root of the thrust

# Our motors, in RotorPy's order. It starts at the front left, and we start at the front right.
_MOTORS = np.array([3, 0, 1, 2])

# Where the items of RotorPy's state vector are in `sim_body`, read as an array. Its quaternion's scalar comes last.
_POSITION_AND_VELOCITY = range(6)
_QUATERNION = (7, 8, 9, 6)
_RATE = range(10, 13)
_WIND = range(23, 26)
_ROTOR_SPEEDS = 13 + _MOTORS
_STATE_IN_BODY = np.array([*_POSITION_AND_VELOCITY, *_QUATERNION, *_RATE, *_WIND, *_ROTOR_SPEEDS])
_STATE_PER_BODY_UNIT = np.array([1.0] * 16 + [_RAD_S_PER_ROOT_NEWTON] * 4)
_ACCELERATIONS_IN_BODY = slice(17, 23)

# Parts of RotorPy's state vector.
_THEIR_QUATERNION = slice(6, 10)
_THEIR_MOTION = np.r_[0:13, 16:20]  # all but the wind
_THEIR_VELOCITY_AND_RATE = np.array([3, 4, 5, 10, 11, 12])


class OwnStep:
    """RotorPy's own adaptive integrator."""

    def __init__(self):
        self._vehicle = Multirotor(crazyflie)

    def advance(self, state, wanted_rad_s, step_s):
        """Return the state vector one step later."""
        after = self._vehicle.step(Multirotor._unpack_state(state), {"cmd_motor_speeds": wanted_rad_s}, step_s)
        return Multirotor._pack_state(after)


class MidpointStep:
    """The midpoint rule on RotorPy's derivative, which it calls once a step by predicting with the previous slope."""

    def __init__(self):
        self._vehicle = Multirotor(crazyflie)
        self._slope = 0.0

    def advance(self, state, wanted_rad_s, step_s):
        """Return the state vector one step later."""
        midpoint = state + step_s / 2 * self._slope
        self._slope = self._vehicle._s_dot_fn(0, midpoint, wanted_rad_s)
        after = state + step_s * self._slope
        q = after[_THEIR_QUATERNION]
        q /= np.sqrt(q @ q)
        return after


def _released_world(settings, wind_m_s, seed, number):
    """Return a world at the release of the same throw that `fly_throw` draws."""
    # The mass scales the sensors' vibration, and the rotors' lag applies on the ground.
    vehicle = shipped_vehicle("field").changed(mass_kg=crazyflie["mass"], rotor_lag_s=crazyflie["tau_m"])
    rng = np.random.default_rng([seed, number])
    world = armed_world(vehicle.in_wind(wind_m_s), settings, rng)
    world.throw(world.standard_throw(rng))
    world.run(world.c.script_rows)
    return world


def _wanted_rad_s(world):
    """Return the rotor speeds that give the core's forces. A motor that the firmware does not drive gets none."""
    forces_n = np.array(list(world.c.core.output.force_n))
    is_driven = np.array(list(world.c.power.duty)) > 0
    return _RAD_S_PER_ROOT_NEWTON * np.sqrt(np.where(is_driven, forces_n, 0.0)[_MOTORS])


def _impose(body, state, accelerations):
    """Overwrite the motion of our body, from which the sensors read."""
    body[_STATE_IN_BODY[_THEIR_MOTION]] = (state / _STATE_PER_BODY_UNIT)[_THEIR_MOTION]
    body[_ACCELERATIONS_IN_BODY] = accelerations


def _fly_one_step(world, body, integrator, step_ms):
    """Run the firmware for that long, with RotorPy's motion in place of ours at each millisecond."""
    step_s = step_ms / 1000
    before = body[_STATE_IN_BODY] * _STATE_PER_BODY_UNIT
    world.run(1)
    after = integrator.advance(before, _wanted_rad_s(world), step_s)
    change = after - before
    accelerations = change[_THEIR_VELOCITY_AND_RATE] / step_s
    for elapsed_ms in range(1, step_ms):
        _impose(body, before + change * (elapsed_ms / step_ms), accelerations)
        world.run(1)
    _impose(body, after, accelerations)


def fly_in_rotorpy(settings, wind_m_s, seed, number, until=Phase.DONE, integrator_type=MidpointStep):
    """Fly one standard throw, and return its `ThrowResult`.

    The flight stops when the core reaches the phase `until`. If that is `DONE`, the drone must be on the ground too.
    """
    world = _released_world(settings, wind_m_s, seed, number)
    body = np.frombuffer(world.ffi.buffer(world.ffi.addressof(world.c.body)))
    integrator = integrator_type()
    limit_ms = world.c.time_ms + _FLIGHT_LIMIT_MS
    flown_ms = 0
    while world.c.time_ms < limit_ms:
        # The law first runs as the rotors start. Short steps until then make each later one begin with a new command.
        step_ms = 1 if flown_ms < COMMAND_PERIOD_MS else COMMAND_PERIOD_MS
        is_aloft = world.c.body.state.position_m[2] >= 0
        if is_aloft:
            _fly_one_step(world, body, integrator, step_ms)
        else:
            world.run(step_ms)
        if world.c.truth.started:
            flown_ms += step_ms
        is_yet_to_land = is_aloft and until is Phase.DONE
        if world.phase.has_reached(until) and not is_yet_to_land:
            return result_of(world)
    raise TimeoutError(f"Throw {number} had not ended after {_FLIGHT_LIMIT_MS} ms.")
