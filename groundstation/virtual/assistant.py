"""The simulated person who throws the virtual drone, fetches it and keeps its battery charged."""

import math

from groundstation.control.quaternions import Floats
from groundstation.control.turns import TURNS
from groundstation.onboard.wire import Phase
from groundstation.sim.thrower import holding_attitude, lower_to_ground
from groundstation.sim.turning import calibration_turn
from groundstation.sim.world import World
from groundstation.virtual.random_streams import Stream, random_stream

_THROW_AFTER_MS = 400
_FETCH_AFTER_MS = 400
_LEFT_FOR_A_HOP_MS = 300_000  # long enough for a sped-up drone whose station is slow
_ON_GROUND_BELOW_M = 0.05
_CHARGE_PER_THROW = 0.025  # a flight with a shipped preset uses 0.016 to 0.025 of a full battery
_THROWS_PER_BATTERY = 16  # by then the charge is down to 0.6


class Assistant:
    """Handles the drone. Each throw, and the attitude and charge before it, follow from the seed and its number."""

    def __init__(self, world: World, seed: int, first_throw: int) -> None:
        self.seed = seed
        self.throw_number = first_throw  # of the latest throw
        self.throws_when_armed = True
        self.recharges = True
        self._world = world
        self._on_ground_ms = 0
        self._awaits_hop = False
        self._latest_turn: int | None = None
        self._is_turning = False
        self._latest_motion = world.motions_begun
        self._battery_fitted_at_throw = 0

    @property
    def holding_attitude(self) -> Floats:
        """The attitude in which the drone waits for the next throw."""
        return holding_attitude(random_stream(self.seed, Stream.HOLDING_ATTITUDE, self.throw_number))

    @property
    def is_waiting_to_throw(self) -> bool:
        """Whether the assistant has the drone upright in hand, and is neither lifting it nor throwing it."""
        world = self._world.c
        if not world.in_hand or world.supervisor.tumbled:
            return False
        if self._world.motions_begun != self._latest_motion:
            return False  # someone else has handled it since
        # A calibration's last turn ends in a long hold, during which the drone may be armed.
        return bool(world.script_rows == 0 or self._is_turning)

    @property
    def ms_until_throw(self) -> float:
        """The time until the assistant begins a throw unasked, or infinity if none is coming."""
        if not (self.throws_when_armed and self._world.phase == Phase.ARMED and self._is_held_still):
            return math.inf
        armed_for_ms: int = round(1000 * self._world.c.core.phase_s)
        return _THROW_AFTER_MS - armed_for_ms

    @property
    def _is_held_still(self) -> bool:
        return bool(self._world.c.in_hand and self._world.c.script_rows == 0)

    def take_new_drone(self) -> None:
        """Hold another drone, which arrives in the hand."""
        self._world.hold_still(self.holding_attitude)
        self._note_own_motion(is_turn=False)
        self._latest_turn = None
        self._battery_fitted_at_throw = 0

    def note_fresh_battery(self) -> None:
        """Count the battery as full from the next throw on."""
        self._battery_fitted_at_throw = self.throw_number

    def throw(self) -> None:
        """Begin the next throw, if the drone is held still."""
        if not self._is_held_still:
            return
        self.throw_number += 1
        rng = random_stream(self.seed, Stream.THROW, self.throw_number)
        self._world.throw(self._world.standard_throw(rng))
        self._note_own_motion(is_turn=False)

    def turn(self, number: int) -> None:
        """Begin one of a calibration's turns. A repeated request for the same turn does nothing."""
        if number == self._latest_turn or self._world.phase.is_active:
            return
        rng = random_stream(self.seed, Stream.CALIBRATION_TURN, number)
        self._world.c.body.state.velocity_m_s = [0.0] * 3  # or the hand's sway would add up to metres
        self._world.handle(calibration_turn(TURNS[number], self._world.q, rng))
        self._note_own_motion(is_turn=True)
        self._latest_turn = number

    def put_down(self) -> None:
        """Set the drone on the ground, and leave it there until it has been armed or has waited in vain."""
        world = self._world
        if world.phase.is_active or self._awaits_hop:
            return
        if world.c.in_hand:
            world.c.body.state.velocity_m_s = [0.0] * 3
            world.handle(lower_to_ground(world.position_m, world.q), lets_go=True)
            self._note_own_motion(is_turn=False)
        self._awaits_hop = True

    def attend(self, elapsed_ms: int) -> None:
        """Do whatever has fallen due in the time that has just passed."""
        if self.ms_until_throw <= 0:
            self.throw()
        self._fetch_if_landed(elapsed_ms)
        self.keep_charged()

    def keep_charged(self) -> None:
        """Between flights, hold the battery at the charge that its throws so far would leave, however long the wait."""
        if self.recharges and not self._world.phase.is_active:
            throws = (self.throw_number - self._battery_fitted_at_throw) % _THROWS_PER_BATTERY
            self._world.c.power.charge = 1.0 - throws * _CHARGE_PER_THROW

    def _fetch_if_landed(self, elapsed_ms: int) -> None:
        world = self._world
        is_on_ground = not world.c.in_hand and world.c.body.state.position_m[2] < _ON_GROUND_BELOW_M
        if world.phase.is_active:
            self._awaits_hop = False
        if not is_on_ground or world.phase.is_active:
            self._on_ground_ms = 0
            return
        self._on_ground_ms += elapsed_ms
        if self._on_ground_ms >= (_LEFT_FOR_A_HOP_MS if self._awaits_hop else _FETCH_AFTER_MS):
            world.pick_up(random_stream(self.seed, Stream.HOLDING_ATTITUDE, self.throw_number))
            self._note_own_motion(is_turn=False)

    def _note_own_motion(self, is_turn: bool) -> None:
        self._latest_motion = self._world.motions_begun
        self._is_turning = is_turn
        self._awaits_hop = False
