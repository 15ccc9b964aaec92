"""Flies a whole campaign, or one hop, without a window, for the terminal and the API."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import Protocol

from groundstation.campaign.folder import Campaign
from groundstation.campaign.plan import Plan
from groundstation.campaign.presets import default_preset
from groundstation.errors import GroundstationError, InputError
from groundstation.experiment.experiment import Experiment
from groundstation.experiment.hop_report import HopReport
from groundstation.experiment.later_firmware import firmware_problem
from groundstation.experiment.objections import Objection, ObjectionId, find_risks
from groundstation.experiment.request import RunRequest
from groundstation.link.drone import Identity
from groundstation.sim.vehicle import IDEALISED
from groundstation.station.arm_request import MOTORS_DISABLED
from groundstation.station.life import Event, Step
from groundstation.station.preflight import SELF_TEST_FAILED, module_problem
from groundstation.station.station import Station
from groundstation.station.view import View
from groundstation.studies.forecast import Forecast, forecast

_CONNECT_TIMEOUT_S = 60.0
_POLL_S = 0.1
_INCURABLE_FAULT_S = 3.0  # A fault that handling has mimicked clears sooner.
MAX_UNCOUNTED_TRIES = 10
_NOT_FORECAST = Forecast((), refusal="These gains were uploaded for a hop, and have not been simulated.")
_HOW_TO_PREPARE = "A fault may first show in a throw. The window's New drone page guides you through these steps."


class Operator(Protocol):
    """Whoever answers for a run: a person at a terminal, or a script."""

    def show_forecast(self, expected: Forecast, plan: Plan, drone: Identity) -> None:
        """Show what the simulation predicts. This is called once, before anything is written."""

    def accepts_risk(self, risk: Objection) -> bool:
        """Return whether to fly in spite of a risk, such as gains that the forecast finds unsafe. This may block."""

    def warn(self, warning: str) -> None:
        """Show a warning that does not keep the drone from being armed."""

    def may_arm(self, condition: str) -> bool:
        """Return whether to arm for the next throw. This may block, and False ends the run."""

    def show(self, view: View) -> None:
        """Show the station's state. This is called at each change of step, and several times a second."""

    def hears_stop(self) -> bool:
        """Return whether a stop would be passed on at once."""


class RunEnd(Enum):
    """Why a run ended without an error."""

    COMPLETE = auto()
    DECLINED = auto()  # The operator did not arm the next throw.
    REHEARSED = auto()  # A rehearsal has had its tries. None of its throws counts, so it is never complete.


def await_connection(station: Station) -> Identity:
    """Wait for the attempt to connect that is under way, and return the drone that answered."""
    station.wait_for(lambda view: view.step != Step.CONNECTING, _CONNECT_TIMEOUT_S)
    identity = station.view.identity
    if identity is None:
        raise GroundstationError(station.view.problem)
    return identity


def connect(station: Station, uri: str) -> Identity:
    """Connect a station, and return the drone that answered."""
    station.connect(uri)
    return await_connection(station)


def _has_incurable_fault(view: View) -> bool:
    """Return whether a sensor has a fault that cannot be cured while the run waits.

    A calibration needs the link, and nobody restarts a simulated drone.
    """
    advice = view.sensor_advice
    if advice is None or view.identity is None:
        return False
    return advice.needs_calibration or (advice.needs_restart and view.identity.simulated)


class Runner:
    """Takes an experiment through a campaign. It gives up if the station stays in one step for `patience_s`."""

    def __init__(self, experiment: Experiment, operator: Operator, patience_s: float) -> None:
        self._experiment = experiment
        self._station = experiment.station
        self._operator = operator
        self._patience_s = patience_s
        self._has_rehearsed_a_throw = False
        self._warned_of: Identity | None = None

    def run(self, uri: str, request: RunRequest) -> RunEnd:
        """Connect, upload and fly. The caller closes the experiment, which stops the drone, whatever happens."""
        self._set_up(uri, request)
        uncounted_tries = 0
        while uncounted_tries < MAX_UNCOUNTED_TRIES:
            self._await(lambda view: view.step in (Step.READY, Step.COMPLETE))
            condition = self._station.view.condition
            if condition is None:
                return RunEnd.COMPLETE
            self._check_risk_again()
            self._warn_if_unprepared()
            if not self._operator.may_arm(condition):
                return RunEnd.REHEARSED if self._has_rehearsed_a_throw else RunEnd.DECLINED
            if self._fly_trial():
                uncounted_tries = 0
            else:
                uncounted_tries += 1
        if self._has_rehearsed_a_throw:
            return RunEnd.REHEARSED
        view = self._station.view
        cause = "Mend the cause."
        if view.last_trial and view.last_trial.has_sensor_fault:
            cause = f"The last one ended in a {view.last_trial.reason}. Mend the cause."
        raise GroundstationError(f"{uncounted_tries} tries in a row did not count. {cause} Run again to resume.")

    def hop(self, uri: str, request: RunRequest, may_hop: Callable[[], bool]) -> HopReport | None:
        """Connect, upload, and hop once if `may_hop` says so. Return None if it does not. It may block."""
        if request.is_rehearsal:
            raise InputError(MOTORS_DISABLED)
        experiment = self._experiment
        drone = self._connect(uri, request)
        self._await(lambda view: view.step.allows(Event.CONFIGURE))
        experiment.upload(replace(request, preset=request.preset or default_preset(drone.simulation)), _NOT_FORECAST)
        self._await(lambda view: view.step in (Step.READY, Step.COMPLETE))
        if self._station.view.step == Step.COMPLETE:
            raise InputError(f"The campaign in {request.folder} is complete, so nothing is armed. Use a new folder.")
        self._await_rest()
        if not may_hop():
            return None

        self._listen()
        objections = experiment.hop_objections()
        if not experiment.hop():
            cause = " ".join(f"{objection.headline} {objection.detail}".strip() for objection in objections[:1])
            raise GroundstationError(f"The drone did not hop. {cause or 'Run the command again.'}")
        self._await(lambda _: not experiment.is_hopping)
        if experiment.hop_report is None:
            raise GroundstationError(f"The drone did not hop. {self._station.view.notice or 'It was stopped.'}")
        return experiment.hop_report

    def _await_rest(self) -> None:
        """Tell the operator to put the drone down if it is not resting, and wait for that."""
        for objection in self._experiment.hop_objections():
            if objection.id == ObjectionId.NOT_RESTING:
                self._operator.warn(objection.detail)
        self._await(lambda _: not self._experiment.hop_objections())

    @property
    def _campaign(self) -> Campaign:
        campaign = self._station.view.campaign
        assert campaign, "The campaign is uploaded before anything is flown."
        return campaign

    def _connect(self, uri: str, request: RunRequest) -> Identity:
        self._experiment.connect(uri, request)
        drone = await_connection(self._station)
        if not drone.has_passed_self_test:
            raise GroundstationError(SELF_TEST_FAILED)
        if problem := module_problem(drone, request.own_laws) or firmware_problem(drone):
            raise GroundstationError(problem)
        return drone

    def _set_up(self, uri: str, request: RunRequest) -> None:
        drone = self._connect(uri, request)
        preset = request.preset or default_preset(drone.simulation)
        if self._experiment.virtual and request.preset is None and drone.simulation in IDEALISED:
            expected = Forecast(())  # The forecast is about real drones, and this one flies its own preset.
        else:
            expected = forecast(preset, request.plan.laws, drone.simulation)
        self._operator.show_forecast(expected, request.plan, drone)
        request = replace(request, preset=preset)
        risks = find_risks(request, expected, drone)
        self._ask_about(risks)

        self._await(lambda view: view.step.allows(Event.CONFIGURE))
        self._experiment.upload(request, expected)
        self._experiment.accept_risks(risks)

    def _check_risk_again(self) -> None:
        """Ask if a preset that suited the first drone is a risk on the one that is connected now."""
        risks = self._experiment.unaccepted_risks
        self._ask_about(risks)
        self._experiment.accept_risks(risks)

    def _warn_if_unprepared(self) -> None:
        """Warn once for each drone that has not passed its checklist."""
        preparation = self._experiment.preparation
        preparation.watch()
        if preparation.warning and preparation.drone != self._warned_of:
            self._warned_of = preparation.drone
            self._operator.warn(f"{preparation.warning} {_HOW_TO_PREPARE}")

    def _ask_about(self, risks: Sequence[Objection]) -> None:
        for risk in risks:
            if self._operator.accepts_risk(risk):
                continue
            if risk.id == ObjectionId.UNSAFE_GAINS:
                raise GroundstationError("Nothing was armed. Run again with --preset field, or with gains of your own.")
            raise GroundstationError("Nothing was armed. Correct the preset or the firmware, and run again.")

    def _fly_trial(self) -> bool:
        """Arm once, wait for the trial to be saved, and return whether it counted."""
        remaining = self._campaign.remaining
        self._listen()
        self._experiment.arm()
        self._await(lambda view: view.step.allows(Event.CONFIGURE))
        self._experiment.preparation.watch()
        trial = self._station.view.last_trial
        if trial and trial.is_rehearsed_throw:
            self._has_rehearsed_a_throw = True
        return self._campaign.remaining < remaining

    def _listen(self) -> None:
        if self._operator.hears_stop():
            self._station.listening()

    def _await(self, is_reached: Callable[[View], bool]) -> None:
        """Keep the operator informed until the condition holds.

        The patience starts again at each new step, so that a slow trial is not taken for a stuck one.
        """
        seen_steps = set()
        deadline_s = 0.0
        curable_at_s = time.monotonic()
        while True:
            self._experiment.poll()
            view = self._station.view
            self._operator.show(view)
            self._listen()
            if is_reached(view):
                return
            if view.step not in seen_steps:
                seen_steps.add(view.step)
                deadline_s = time.monotonic() + self._patience_s
            if not _has_incurable_fault(view):
                curable_at_s = time.monotonic()
            elif time.monotonic() > curable_at_s + _INCURABLE_FAULT_S:
                raise GroundstationError(f"The drone cannot be armed. {view.problem} Any earlier trials are saved.")
            if time.monotonic() > deadline_s:
                cause = view.notice or view.problem
                raise GroundstationError(f"Gave up after {self._patience_s:g} s. {cause} The trials are saved.")
            self._await_another_step(view.step)

    def _await_another_step(self, step: Step) -> None:
        self._station.wait_for(lambda view: view.step != step, _POLL_S)
