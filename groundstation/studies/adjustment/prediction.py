"""Flies a model of the drone from a throw's measured start."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundstation.campaign.schema import Metric
from groundstation.control import quaternions as quat
from groundstation.control.quaternions import Floats
from groundstation.errors import GroundstationError
from groundstation.onboard.wire import Phase
from groundstation.sim.thrower import Throw
from groundstation.sim.vehicle import Vehicle
from groundstation.sim.world import World, armed_world
from groundstation.studies.fitting.model import GYRO_FILTER_DELAY_S
from groundstation.studies.throws import on_all_cores

_HORIZON_S = 1.5  # a model that takes longer has most likely gone its own way
_LEAD_MS = 30  # for the gyro's filter to settle, and the selector to choose
_THROW_TIMEOUT_MS = 5000
_AXIS_OFFSET_RAD_S = 1e-9  # gives a drone that does not spin an axis all the same
_UPRIGHT_THROW = Throw(6.0, quat.IDENTITY, np.array([0, 0, 1e-3]), 0.65, np.zeros(2))
_ZERO_HEADING = (1.0, 0.0)


class ModelFlight(NamedTuple):
    """One flight to simulate: which of the drones flies it, and its state at t = 0."""

    drone: int
    q: Floats
    rate_rad_s: Floats
    air_velocity_m_s: Floats


def fly_models(
    libraries: Sequence[Path], drones: Sequence[Vehicle], settings: Mapping[str, float], flights: Sequence[ModelFlight]
) -> Iterator[dict[Metric, float]]:
    """Yield the metrics of each flight under one law. A time beyond the horizon counts as the horizon."""
    falling_drones = [_world_before_rotors_start(drone, settings, libraries) for drone in drones]

    def fly(index: int) -> dict[Metric, float]:
        flight = flights[index]
        return _fly(falling_drones[flight.drone].copy(), flight)

    return on_all_cores(fly, range(len(flights)))


def _world_before_rotors_start(vehicle: Vehicle, settings: Mapping[str, float], libraries: Sequence[Path]) -> World:
    """Return a drone in free fall, `_LEAD_MS` before its rotors start."""
    world = armed_world(vehicle, settings, np.random.default_rng(0), libraries)
    world.throw(_UPRIGHT_THROW)
    ahead = world.copy()
    ahead.run_until(Phase.RECOVERING, _THROW_TIMEOUT_MS)
    if ahead.phase != Phase.RECOVERING:
        raise GroundstationError("the model's rotors do not start with these parameters")
    world.run(ahead.c.time_ms - world.c.time_ms - _LEAD_MS)
    return world


def _attitude_after(flight: ModelFlight, time_s: float) -> list[float]:
    """Return the attitude at this time from t = 0, if the spin is steady."""
    turn = quat.from_axis_angle(flight.rate_rad_s + _AXIS_OFFSET_RAD_S, time_s * quat.length(flight.rate_rad_s))
    return list(quat.product(flight.q, turn))


def _impose_rotation(world: World, flight: ModelFlight, before_ms: int) -> None:
    """Give the estimator the attitude and rates that lead to the start, and put the body ahead of it by the delay."""
    before_s = before_ms / 1000
    delay_s = world.c.vehicle.loop_delay_s + GYRO_FILTER_DELAY_S
    rate_rad_s = flight.rate_rad_s.tolist()

    body = world.c.body.state
    body.q = _attitude_after(flight, delay_s - before_s)
    body.rate_rad_s = rate_rad_s

    scalar, *vector = _attitude_after(flight, -before_s)
    estimate = world.c.core.estimator.motion
    estimate.q = [scalar, vector]
    estimate.rate_rad_s = rate_rad_s


def _fly(world: World, flight: ModelFlight) -> dict[Metric, float]:
    _impose_rotation(world, flight, _LEAD_MS)
    world.run(_LEAD_MS - 1)
    _impose_rotation(world, flight, 1)
    world.c.truth.heading = _ZERO_HEADING
    world.run_until(Phase.RECOVERING, _LEAD_MS)

    # The model flies in still air, so it moves at the airspeed.
    world.c.body.state.velocity_m_s = flight.air_velocity_m_s.tolist()
    world.c.core.estimator.climb_m_s = flight.air_velocity_m_s[2]
    world.run_until(Phase.DESCENDING, round(1000 * _HORIZON_S))

    truth = world.c.truth
    return {
        Metric.STABILIZATION: float(np.fmin(truth.stabilization_s, _HORIZON_S)),
        Metric.SETTLING: float(np.fmin(truth.settling_s, _HORIZON_S)),
        Metric.SATURATED_IAE: truth.saturated_iae_s,
    }
