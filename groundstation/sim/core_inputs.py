"""Flies a throw, and gives what the flight core received at each step, so that another build can be given the same."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from groundstation.onboard.wire import Phase
from groundstation.sim.world import World

_ARM_AT_MS = 1200
_THROW_AT_MS = 1400
_LONGEST_FLIGHT_MS = 60_000


class CoreInput(NamedTuple):
    """What the core received for one step. Neither part holds a pointer, so both are the same on the drone."""

    parameters: bytes  # the settings and the commands, with which a `tumble_core` begins
    packed_input: bytes  # a `tumble_input`


def _latest_input(world: World) -> CoreInput:
    ffi = world.ffi
    raw = ffi.new("tumble_input *", world.c.core.input)
    # The core keeps its input only as it has corrected it.
    raw.gyro_rad_s = [math.radians(rate) for rate in world.c.sensors.gyro_deg_s]
    raw.acc_g = list(world.c.sensors.acc_g)
    parameters = ffi.buffer(ffi.addressof(world.c.core), ffi.offsetof("tumble_core", "port", "version"))
    return CoreInput(parameters[:], ffi.buffer(raw)[:])


def inputs_of_throw(world: World, rng: np.random.Generator, until: Phase) -> Iterator[CoreInput]:
    """Arm and throw a drone that has just been switched on, and yield after each step until it reaches the phase."""
    world.c.sends_heartbeat = True
    while not world.phase.has_reached(until) and world.c.time_ms < _LONGEST_FLIGHT_MS:
        if world.c.time_ms == _ARM_AT_MS:
            world.c.core.port.arm = 1
        if world.c.time_ms == _THROW_AT_MS:
            world.throw(world.standard_throw(rng))
        world.run(1)
        yield _latest_input(world)
