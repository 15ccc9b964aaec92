"""Simulated hops, with no link."""

from typing import NamedTuple

import numpy as np

from groundstation.analysis.hop import HopFinding, judge_hop
from groundstation.onboard.binding import write_settings
from groundstation.onboard.wire import STRENGTH_SCALE, Phase, Reason
from groundstation.sim.vehicle import Range
from groundstation.sim.world import World
from testbed.recorder import recorded_samples

REST_MS = 2500
_REVERSED_LIFT = -0.6  # assumed: a propeller of the wrong hand pushes down, with its blunt edge leading


class Fault(NamedTuple):
    """What is changed in `field`, and what a hop should find."""

    changes: dict
    finding: HopFinding
    motors: tuple = ()


FAULTS = {
    "Two neighbouring propellers swapped": Fault(
        {"propeller_lift": [_REVERSED_LIFT, _REVERSED_LIFT, 1, 1]}, HopFinding.NO_THRUST, (1, 2)
    ),
    "One propeller of the wrong hand": Fault({"propeller_lift": [1, 1, _REVERSED_LIFT, 1]}, HopFinding.NO_THRUST, (3,)),
    "A missing propeller or a dead motor": Fault({"motor_spread": [1, 0, 1, 1]}, HopFinding.NO_THRUST, (2,)),
    "Motors 1.5 times as strong": Fault({"motor_strength": Range(1.5 * 0.85, 1.5 * 1.05)}, HopFinding.TOO_STRONG),
    "Motors 0.67 times as strong": Fault({"motor_strength": Range(0.67 * 0.85, 0.67 * 1.05)}, HopFinding.TOO_WEAK),
    "All four turning the other way": Fault({"motor_direction": -1}, HopFinding.WRONG_DIRECTION, (1, 2, 3, 4)),
    "Two neighbours swapped with their motors": Fault(
        {"motor_direction": [-1, -1, 1, 1]}, HopFinding.WRONG_DIRECTION, (1, 2)
    ),
}


def resting_world(vehicle, settings, seed, number=0):
    """Return a drone that was switched on on the ground, and has rested there for long enough to hop."""
    rng = np.random.default_rng([seed, number])
    world = World(vehicle, rng)
    world.put_down(rng.uniform(-np.pi, np.pi))
    write_settings(world.c.core, settings)
    world.c.sends_heartbeat = True
    world.run(REST_MS)
    return world


def ask_for_hop(world):
    """Make the request that a station makes."""
    port = world.c.core.port
    flight = world.c.core.recorder.header.flight + 1
    port.hopFlight = flight
    port.hopKey = port.hopToken
    port.arm = flight


def fly_hop(vehicle, settings, seed, number=0):
    """Return the world once its drone has hopped and come to rest."""
    world = resting_world(vehicle, settings, seed, number)
    ask_for_hop(world)
    world.run_until(Phase.DONE, 40_000)
    world.run(1000)
    return world


def result_of_hop(world):
    """Return what the station would make of the hop in this world's record."""
    header = world.c.core.recorder.header
    strength = header.strength / STRENGTH_SCALE or None
    return judge_hop(recorded_samples(world), Reason(header.reason), Reason(header.takeover), strength)
