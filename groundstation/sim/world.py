"""The compiled simulator: a body, its firmware and the flight core, stepped at 1 kHz."""

import copy
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.control.quaternions import Floats
from groundstation.onboard.binding import native, own_laws, write_settings
from groundstation.onboard.wire import Flag, Phase
from groundstation.sim import thrower
from groundstation.sim.vehicle import Vehicle

_WAIT_BEFORE_ARMING_MS = 1200  # from switching on: long enough for the core to find the drone still
_LONGEST_ARMING_MS = 1000
_FIRST_FLIGHT = 1
_BOOT_SEEDS = 2**63


def draw_drone(vehicle: Vehicle, rng: np.random.Generator) -> dict[str, Any]:
    """Draw one drone from a random stream of its own, so that all vehicles get the same throws."""
    [own_rng] = rng.spawn(1)
    return vehicle.draw(own_rng)


class World:
    """One drone in a field. It starts switched on and held still in a hand. `c` is the C struct in `c/world.h`.

    `libraries` are a lab's own laws, compiled. They can crash the process; see `isolation`.
    """

    def __init__(
        self, vehicle: Vehicle, rng: np.random.Generator, has_module: bool = True, libraries: Sequence[Path] = ()
    ) -> None:
        self.ffi = native().ffi
        self.lib = native().lib
        self.c: Any = self.ffi.new("sim_world *", {"vehicle": draw_drone(vehicle, rng), "has_module": has_module})
        self.motions_begun = 0  # by any hand, so that one of them can tell when another has taken the drone
        self._own_laws = own_laws(libraries)
        self._motion: Any = None
        self.hold_still(thrower.holding_attitude(rng))
        self.boot(rng)

    def boot(self, rng: np.random.Generator) -> None:
        """Power-cycle the drone where it is, with a full battery and new sensor biases."""
        self.lib.world_boot(self.c, int(rng.integers(_BOOT_SEEDS)))
        self.lib.tumble_set_own_laws(self.ffi.addressof(self.c.core), self._own_laws)

    def copy(self) -> "World":
        """Return an independent world in the same state."""
        other = copy.copy(self)
        other.c = self.ffi.new("sim_world *", self.c[0])
        return other

    def copy_with(self, settings: Mapping[str, float]) -> "World":
        """Return a copy that was armed with these settings instead. They must have had no effect yet."""
        other = self.copy()
        core = other.c.core
        write_settings(core, settings)
        self.lib.tumble_latch(
            self.ffi.addressof(core.config),
            self.ffi.addressof(core.settings),
            self._own_laws,
            core.dead_band_n,
            core.port.fullThrust,
        )
        return other

    @property
    def phase(self) -> Phase:
        """The flight core's phase."""
        return Phase(self.c.core.port.phase)

    @property
    def position_m(self) -> Floats:
        """The true position, with the height above the ground last."""
        return np.array(list(self.c.body.state.position_m))

    @property
    def q(self) -> Floats:
        """The true attitude."""
        return np.array(list(self.c.body.state.q))

    def run(self, duration_ms: int) -> None:
        """Let that much time pass."""
        self.lib.world_run(self.c, duration_ms)

    def run_until(self, phase: Phase, limit_ms: int) -> bool:
        """Run until the core's phase `has_reached` this one. Return False if the time ran out first."""
        return bool(self.lib.world_run_until(self.c, phase, limit_ms))

    def handle(self, motion: Floats, lets_go: bool = False) -> None:
        """Have a hand take the drone and make this motion as time runs on. At its end the hand holds or lets go."""
        # C keeps only a pointer, so the buffer has to be kept alive here.
        self._motion = self.ffi.from_buffer("double[]", np.ascontiguousarray(motion))
        self.c.script = self._motion
        self.c.script_rows = len(motion)
        self.c.in_hand = True
        self.c.lets_go = lets_go
        self.motions_begun += 1

    def hold_still(self, q: Floats) -> None:
        """Put the drone in a steady hand at once, in that attitude and with its rotors at rest."""
        at_rest = {"state": {"position_m": list(thrower.HOLD_POSITION_M), "q": list(q)}}
        self.c.body = self.ffi.new("sim_body *", at_rest)[0]
        self.c.in_hand = True
        self.c.script_rows = 0

    def put_down(self, heading_rad: float = 0.0) -> None:
        """Put the drone on the ground at once, level and with its rotors at rest."""
        level_q = quat.from_axis_angle(thrower.UP, heading_rad)
        self.c.body = self.ffi.new("sim_body *", {"state": {"q": list(level_q)}})[0]
        self.c.in_hand = False
        self.c.script_rows = 0

    def throw(self, throw: thrower.Throw) -> None:
        """Begin the wind-up that ends in this throw."""
        self.handle(thrower.wind_up(throw, self.position_m, self.q), lets_go=True)

    def standard_throw(self, rng: np.random.Generator) -> thrower.Throw:
        """Draw a throw with as much sideways speed as this vehicle allows."""
        return thrower.standard_throw(rng, self.c.vehicle.throw_sideways_m_s)

    def pick_up(self, rng: np.random.Generator) -> None:
        """Begin lifting the drone from the ground. The walk is skipped, since the field is the same everywhere."""
        state = self.c.body.state
        state.position_m = [0.0, 0.0, state.position_m[2]]
        state.velocity_m_s = [0.0, 0.0, 0.0]
        self.handle(thrower.pick_up(self.position_m, self.q, thrower.holding_attitude(rng)))


def armed_world(
    vehicle: Vehicle, settings: Mapping[str, float], rng: np.random.Generator, libraries: Sequence[Path] = ()
) -> World:
    """Return a world in which a drone with these settings is armed and waits for its throw. It needs no station."""
    world = World(vehicle, rng, libraries=libraries)
    write_settings(world.c.core, settings)
    world.c.sends_heartbeat = True
    world.run(_WAIT_BEFORE_ARMING_MS)
    if not world.c.core.snapshot.sample.flags & Flag.STILL:
        world.run(_WAIT_BEFORE_ARMING_MS)  # so that the core has time to name the sensor at fault
    world.c.core.port.arm = _FIRST_FLIGHT
    world.run_until(Phase.ARMED, _LONGEST_ARMING_MS)
    return world
