"""Helpers for flying the compiled core in the simulated vehicle, with no link."""

from dataclasses import replace

import numpy as np

from groundstation.campaign.presets import load_preset
from groundstation.onboard.wire import Reason
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import armed_world

STOCK, FIELD = shipped_vehicle("stock"), shipped_vehicle("field")
FIELD_SETTINGS = load_preset("field").settings


def thrown(phase, seed=0, vehicle=STOCK, throw=None, **settings):
    rng = np.random.default_rng(seed)
    world = armed_world(vehicle, settings, rng)
    if not phase.is_before_release:
        world.throw(replace(world.standard_throw(rng), **throw or {}))
        world.run_until(phase, 60_000)
    return world


def reason(world):
    return Reason(world.c.core.recorder.header.reason)


def takeover(world):
    return Reason(world.c.core.recorder.header.takeover)


def motors_run(world):
    return any(world.c.power.duty)


def samples_until(world, phase):
    while not world.phase.has_reached(phase):
        world.run(10)
        yield world.c.core.snapshot.sample


def steadily(duration_ms, acceleration_m_s2=(0, 0, 0), rate_rad_s=(0, 0, 0)):
    """A hand's motion."""
    return np.tile(np.array([*acceleration_m_s2, *rate_rad_s], dtype=float), (duration_ms, 1))
