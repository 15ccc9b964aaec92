"""The person in the virtual field, who throws the drone, fetches it and keeps it charged."""

import numpy as np

from groundstation.control.turns import TURNS
from groundstation.onboard.wire import Phase
from groundstation.sim.turning import calibration_turn
from groundstation.sim.world import World

_READY_AFTER_MS = 400
_FETCH_AFTER_MS = 400
_RECHARGE_BELOW = 0.6


class Assistant:
    def __init__(self, world: World, seed: int, first_throw: int) -> None:
        self._world, self.seed, self.throw_number = world, seed, first_throw
        self._waited_ms = 0
        self._latest_turn: int | None = None
        self.throws_when_armed = True
        self.recharges = True

    def throw(self) -> None:
        if self._world.c.in_hand and self._world.c.script_rows == 0:
            self.throw_number += 1
            rng = np.random.default_rng([self.seed, self.throw_number])
            self._world.throw(self._world.standard_throw(rng))

    def turn(self, number: int) -> None:
        """One of a calibration's. Being asked twice is not being asked again."""
        if number != self._latest_turn and not self._world.phase.is_active:
            rng = np.random.default_rng([self.seed, number, 2])
            self._world.c.body.state.velocity_m_s = [0.0] * 3  # or the hand's sway would add up to metres
            self._world.handle(calibration_turn(TURNS[number], self._world.q, rng))
            self._latest_turn = number

    def attend(self, elapsed_ms: int) -> None:
        world, phase = self._world, self._world.phase
        holding = world.c.in_hand and world.c.script_rows == 0
        to_throw = holding and phase == Phase.ARMED and self.throws_when_armed
        to_fetch = not world.c.in_hand and not phase.is_active and world.c.body.state.position_m[2] < 0.05
        self._waited_ms = self._waited_ms + elapsed_ms if to_throw or to_fetch else 0
        if to_throw and self._waited_ms >= _READY_AFTER_MS:
            self.throw()
        elif to_fetch and self._waited_ms >= _FETCH_AFTER_MS:
            world.pick_up(np.random.default_rng([self.seed, self.throw_number, 1]))
        if self.recharges and not phase.is_active and world.c.power.charge < _RECHARGE_BELOW:
            world.c.power.charge = 1.0
