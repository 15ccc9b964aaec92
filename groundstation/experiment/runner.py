"""Flies a whole campaign with no window."""

import time
from collections.abc import Callable
from typing import Protocol

from groundstation.campaign.changes import CampaignConfig
from groundstation.campaign.folder import Campaign
from groundstation.campaign.plan import HIDDEN
from groundstation.campaign.presets import Preset, default_preset
from groundstation.campaign.writer import CampaignWriter
from groundstation.errors import GroundstationError
from groundstation.experiment.request import RunRequest
from groundstation.link.drone import Identity
from groundstation.station.life import Event, Step
from groundstation.station.preflight import module_problem
from groundstation.station.station import Station
from groundstation.station.view import View

_CONNECT_S = 60.0
_POLL_S = 0.1
_FRUITLESS_LIMIT = 10


class Operator(Protocol):
    def vet(self, preset: Preset, drone: Identity) -> None:
        """Sees the preset before anything is written, and may raise."""

    def may_arm(self, law: str) -> bool:
        """Asked before each throw, and may block. False ends the run early."""

    def show(self, view: View) -> None:
        """Called at each change of step, and several times a second."""

    def hears_stop(self) -> bool:
        """Whether a stop would be passed on at once."""


def connect(station: Station, uri: str) -> Identity:
    station.connect(uri)
    station.wait_for(lambda view: view.step != Step.CONNECTING, _CONNECT_S)
    if station.view.identity is None:
        raise GroundstationError(station.view.problem)
    return station.view.identity


class Runner:
    def __init__(self, station: Station, operator: Operator, patience_s: float) -> None:
        self._station, self._operator, self._patience_s = station, operator, patience_s

    def _listen(self) -> None:
        if self._operator.hears_stop():
            self._station.listening()

    def _await(self, condition: Callable[[View], object]) -> None:
        """The patience starts again at each new step, so that a slow trial is not taken for a stuck one."""
        seen, deadline_s = set(), 0.0
        while True:
            view = self._station.view
            self._operator.show(view)
            self._listen()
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

    def _open(self, uri: str, order: RunRequest) -> CampaignWriter:
        identity = connect(self._station, uri)
        if problem := module_problem(identity, order.own_laws):
            raise GroundstationError(problem)
        preset = order.preset or default_preset(identity.simulation)
        self._operator.vet(preset, identity)
        writer = CampaignWriter(order.folder, CampaignConfig(order.plan, preset, identity.simulated), order.consent)
        while not self._station.fly(writer):
            self._await(lambda view: view.step.allows(Event.CONFIGURE))
        return writer

    def run(self, uri: str, order: RunRequest) -> Campaign:
        writer, fruitless = self._open(uri, order), 0
        while True:
            self._await(lambda view: view.step in (Step.READY, Step.COMPLETE))
            law = writer.campaign.next_condition
            if law is None or not self._operator.may_arm(HIDDEN if writer.campaign.plan.blind else law):
                return writer.campaign
            remaining = writer.campaign.remaining
            self._listen()
            self._station.arm()
            self._await(lambda view: view.step.allows(Event.CONFIGURE))
            fruitless = fruitless + 1 if writer.campaign.remaining == remaining else 0
            if fruitless == _FRUITLESS_LIMIT:
                cure = (
                    "No rehearsal does, so that is its usual end."
                    if self._station.view.rehearsal
                    else "Mend the cause."
                )
                raise GroundstationError(f"{fruitless} tries in a row did not count. {cure} Run again to resume.")
