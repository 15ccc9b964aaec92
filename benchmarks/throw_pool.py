"""Throws one simulated drone many times, and flies every throw with every law, so that the true difference is known."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from groundstation.analysis.metrics import score_samples
from groundstation.campaign.presets import load_preset
from groundstation.campaign.schema import Metric
from groundstation.control import quaternions as quat
from groundstation.control.saturated_iae import saturated_iae_s
from groundstation.onboard.wire import (
    SAMPLE_PERIOD_S,
    Phase,
)
from groundstation.sim.vehicle import Vehicle
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import armed_world, draw_drone
from groundstation.studies.throws import on_all_cores
from testbed.recorder import recorded_samples

FIELD = shipped_vehicle("field")
PRESET = load_preset("field-equal")
FLIGHT_LIMIT_MS = 10_000

# Physics that the fit has no unknown for.
UNFITTED_RANGES = {"rotor_slowing": 1.6, "gyro_scale": [1.02, 0.98, 1.02], "motor_spread": [1.08, 1.0, 0.92, 1.0]}
DISTURBANCE_PERIOD_MS = 10
SPIN_DRAG_PER_RAD = 0.05  # the spin slows by this times its square
PRESSURE_CENTRE_RAD_M2 = np.array([0.3, -0.2, 0.6])  # 1 m/s of airspeed across it gives this many rad/s²
TURBULENCE_RAD_S2 = 10.0  # the standard deviation of a random angular acceleration, drawn anew each period


@dataclass(frozen=True)
class OneDrone(Vehicle):
    """A vehicle from which the same drone is always drawn."""

    drone: dict

    def draw(self, rng):
        return self.drone


class Flight(NamedTuple):
    """One throw under one law, as the drone recorded it."""

    samples: pd.DataFrame
    values_s: dict  # by metric; NaN for a failure
    true_time_s: float  # the stabilization time of the true attitude


def fly_with_disturbances(world, rng):
    """Fly to the end of the hover, with air torques that the simulator, and so the fit, does not have."""
    state = world.c.body.state
    for _ in range(FLIGHT_LIMIT_MS // DISTURBANCE_PERIOD_MS):
        if world.run_until(Phase.DESCENDING, DISTURBANCE_PERIOD_MS):
            return
        rate_rad_s = np.array(list(state.rate_rad_s))
        through_air_m_s = np.subtract(list(state.velocity_m_s), list(world.c.body.wind_m_s))
        air_m_s = quat.rotate(quat.conjugate(world.q), through_air_m_s)
        acceleration_rad_s2 = (
            np.cross(air_m_s, PRESSURE_CENTRE_RAD_M2) * quat.length(air_m_s)
            - SPIN_DRAG_PER_RAD * quat.length(rate_rad_s) * rate_rad_s
            + rng.normal(0, TURBULENCE_RAD_S2, 3)
        )
        state.rate_rad_s = (rate_rad_s + acceleration_rad_s2 * DISTURBANCE_PERIOD_MS / 1000).tolist()


def flight_of(world):
    """Return a flight, scored as the station scores it."""
    world.run(round(2000 * SAMPLE_PERIOD_S))  # until a sample shows the descent
    samples = recorded_samples(world)
    score = score_samples(samples)
    if not score.held:
        return Flight(samples, dict.fromkeys(Metric, np.nan), np.nan)
    values_s = {
        Metric.STABILIZATION: score.first_crossing_s,
        Metric.SETTLING: score.settling_s,
        Metric.SATURATED_IAE: saturated_iae_s(samples.t_s.to_numpy(), samples.theta_e_deg.to_numpy()),
    }
    return Flight(samples, values_s, world.c.truth.stabilization_s)


def fly_throw(drone, laws, has_unfitted_physics, seed, number):
    """Return one throw's flight under each law."""
    rng = np.random.default_rng([seed, number])
    released = armed_world(drone, PRESET.settings, rng)
    released.throw(released.standard_throw(rng))
    released.run(released.c.script_rows - 1)
    flights = {}
    for law in laws:
        world = released.copy_with(PRESET.settings_for(law))
        if has_unfitted_physics:
            fly_with_disturbances(world, np.random.default_rng([seed, number, 1]))
        else:
            world.run_until(Phase.DESCENDING, FLIGHT_LIMIT_MS)
        flights[law] = flight_of(world)
    return flights


def fly_pool(seed, throws, laws, wind_m_s, has_unfitted_physics):
    """Draw a `field` drone, and return each of its throws' flights by law."""
    vehicle = FIELD.in_wind(wind_m_s)
    if has_unfitted_physics:
        vehicle = vehicle.changed(**UNFITTED_RANGES)
    drone = OneDrone("drone", "field", FIELD.ranges, draw_drone(vehicle, np.random.default_rng(seed)))
    return list(on_all_cores(partial(fly_throw, drone, laws, has_unfitted_physics, seed), range(throws)))
