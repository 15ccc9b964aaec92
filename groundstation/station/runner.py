"""Flies a whole campaign with no window."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from groundstation.campaign.folder import Campaign, CampaignWriter, is_campaign, read_campaign
from groundstation.campaign.plan import Plan
from groundstation.campaign.presets import Preset, default_preset
from groundstation.errors import GroundstationError, InputError
from groundstation.link.drone import Identity
from groundstation.onboard.tables import LAWS
from groundstation.station.station import Station
from groundstation.station.steps import Step
from groundstation.station.view import View

DEFAULT_LAWS = ("tau_b", "tau_2")
_CONNECT_S = 60.0
_POLL_S = 0.25
_FRUITLESS_LIMIT = 10


@dataclass(frozen=True)
class Order:
    """What to fly. A preset of None is the default for whatever drone answers."""

    folder: Path
    plan: Plan
    preset: Preset | None
    trials_so_far: int


def make_order(
    folder: Path,
    laws: tuple[str, ...] | None = None,
    trials_per_law: int | None = None,
    order: str | None = None,
    seed: int | None = None,
    preset: Preset | None = None,
) -> Order:
    """What is not given comes from the campaign in the folder, if there is one."""
    old = read_campaign(folder) if is_campaign(folder) else None
    base = old.plan if old else Plan(DEFAULT_LAWS)
    plan = Plan(
        laws or base.laws,
        base.trials_per_law if trials_per_law is None else trials_per_law,
        order or base.order,
        base.seed if seed is None else seed,
    )
    if unknown := [law for law in plan.laws if law not in LAWS]:
        raise InputError(f"The module cannot fly {', '.join(unknown)}. Its laws are {', '.join(LAWS)}.")
    preset = preset or (old.stored_preset() if old else None)
    return Order(folder, plan, preset, len(old.trials) + len(old.damaged) if old else 0)


def connect(station: Station, uri: str) -> Identity:
    station.connect(uri)
    station.wait_for(lambda view: view.step != Step.CONNECTING, _CONNECT_S)
    if station.view.identity is None:
        raise GroundstationError(station.view.problem)
    return station.view.identity


class Runner:
    """`may_arm` gets the law before each throw and may block; False ends the run early."""

    def __init__(
        self,
        station: Station,
        may_arm: Callable[[str], bool],
        on_view: Callable[[View], None],
        patience_s: float,
    ) -> None:
        self._station, self._may_arm, self._on_view, self._patience_s = station, may_arm, on_view, patience_s

    def _await(self, condition: Callable[[View], object]) -> None:
        """The patience starts again at each new step, so that a slow trial is not taken for a stuck one."""
        seen, deadline_s = set(), 0.0
        while True:
            view = self._station.view
            self._on_view(view)
            if condition(view):
                return
            if view.step not in seen:
                seen.add(view.step)
                deadline_s = time.monotonic() + self._patience_s
            if time.monotonic() > deadline_s:
                raise GroundstationError(
                    f"Gave up after {self._patience_s:g} s. {view.notice or view.problem} The trials are saved."
                )
            self._await_change(view.step, condition)

    def _await_change(self, step: Step, condition: Callable[[View], object]) -> None:
        self._station.wait_for(lambda view: view.step != step or condition(view), _POLL_S)

    def run(self, uri: str, order: Order, vet: Callable[[Preset, Identity], None]) -> Campaign:
        """`vet` sees the preset before anything is written, and may raise."""
        identity = connect(self._station, uri)
        if identity.module_problem:
            raise GroundstationError(identity.module_problem)
        preset = order.preset or default_preset(identity.simulation)
        vet(preset, identity)
        writer = CampaignWriter(order.folder, order.plan, preset, identity.simulated)
        self._station.fly(writer, preset)
        fruitless = 0
        while True:
            self._await(lambda view: view.campaign and view.step in (Step.READY, Step.COMPLETE))
            law = writer.campaign.next_law
            if law is None or not self._may_arm(law):
                return writer.campaign
            remaining = writer.campaign.remaining
            self._station.arm()
            self._await(lambda view: view.step != Step.COUNTDOWN and not view.in_trial)
            fruitless = fruitless + 1 if writer.campaign.remaining == remaining else 0
            if fruitless == _FRUITLESS_LIMIT:
                self._on_view(self._station.view)
                raise GroundstationError(
                    f"{fruitless} tries in a row did not count. Mend the cause, and run again to resume."
                )
