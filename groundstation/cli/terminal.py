"""A campaign in the terminal: its progress, the question before each throw, and the keys that stop it."""

import math
import signal
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Never

from tqdm import tqdm

from groundstation.campaign.folder import Campaign, read_campaign
from groundstation.campaign.presets import Preset
from groundstation.cli import keyboard
from groundstation.cli.output import SIMULATED
from groundstation.errors import GroundstationError
from groundstation.experiment.request import RunRequest
from groundstation.experiment.runner import Runner
from groundstation.experiment.virtual_drone import Server, drone_for, keep_vehicle
from groundstation.files.text import printable
from groundstation.link.drone import Identity
from groundstation.sim.vehicle import IDEALISED, Vehicle
from groundstation.station.life import Step
from groundstation.station.station import UNCONFIRMED_STOP, Station
from groundstation.station.view import STOPPED, Instruction, StopState, Tone, View, describe
from groundstation.studies.forecast import forecast, planning_advice

_PATIENCE_ATTENDED_S = 600.0  # time enough to find a fresh battery
_PATIENCE_UNATTENDED_S = 30.0
_KEYS_AT_REST_S = 1.0
_ARMING_ANSWERS, _QUITTING_ANSWERS = ("", "y", "yes"), ("q", "quit")
_QUIET_STEPS = (Step.CONNECTING, Step.READY, Step.COUNTDOWN, Step.CHECKING, Step.HOVERING, Step.FETCHING, Step.COMPLETE)


class _QuitError(Exception):
    """The operator pressed q."""


def _write(text: str) -> None:
    tqdm.write(printable(text), file=sys.stderr)


def _tell(instruction: Instruction) -> None:
    _write(f"{instruction.headline}  {instruction.detail}".strip())


def _ask(question: str) -> str | None:
    """The line typed after the question, or None if the input has ended."""
    if keyboard.is_attended():
        keyboard.discard_type_ahead()
    _write(question)
    line = sys.stdin.buffer.readline() if sys.stdin else b""
    return line.decode(errors="replace").strip().lower() if line else None


class _Terminal:
    """`vehicle` and `server` are the embedded drone's, which has no operator and is armed unasked."""

    def __init__(self, station: Station, order: RunRequest, vehicle: Vehicle | None, server: Server | None) -> None:
        self._server = server
        self._station, self._order, self._vehicle = station, order, vehicle
        self._has_operator = vehicle is None
        self._bar: tqdm[Never] | None = None
        self._told: object = None
        self._reported_trial = 0
        self._watching = ExitStack()
        self._hears_keys: Callable[[], bool] | None = None
        self._key_at_s, self._quit_pressed, self.stop_untold = -math.inf, False, False

    def vet(self, preset: Preset, drone: Identity) -> None:
        if not self._has_operator and self._order.preset is None and drone.simulation in IDEALISED:
            return  # the embedded drone, with its own preset, which the forecast is not about
        expected = forecast(preset, self._order.plan.laws, drone.simulation)
        for warning in filter(None, (*expected.cautions, expected.warning)):
            _write(f"WARNING: {warning}")
        if advice := planning_advice(expected, self._order.plan):
            _write(advice)
        if not (expected.must_ask(drone.simulation) and self._has_operator):
            return
        if _ask("Type yes to fly them anyway, or anything else to quit.") != "yes":
            raise GroundstationError("Nothing was armed. Run again with --preset field, or with gains of your own.")

    def hears_stop(self) -> bool:
        """With no keyboard there is only Ctrl-C, which is heard by whoever asks this."""
        if not self._has_operator:
            return True
        return keyboard.is_in_foreground() and (self._hears_keys is None or self._hears_keys())

    def _on_keys(self, keys: bytes) -> None:
        self._station.stop()
        self._key_at_s, self.stop_untold = time.monotonic(), True
        self._quit_pressed |= keys.lower().strip() == b"q"

    def _await_resting_keys(self) -> None:
        """Or the Enter that was hit once more to stop the drone would answer the next question."""
        deadline_s = time.monotonic() + _PATIENCE_ATTENDED_S
        while time.monotonic() < min(self._key_at_s + _KEYS_AT_REST_S, deadline_s):
            time.sleep(_KEYS_AT_REST_S / 20)
            self.show(self._station.view)

    def may_arm(self, law: str) -> bool:
        if not self._has_operator:
            return True
        self._await_resting_keys()
        self._watching.close()
        view = self._station.view
        stop = "any key" if keyboard.is_attended() else "Ctrl-C"
        question = f"Next: {view.flying}. Press Enter to arm, or q and Enter to quit. Once armed, {stop} stops it."
        answer = _ask("\n".join(filter(None, (view.notice, view.warning, question))))
        while answer is not None and answer not in _ARMING_ANSWERS:
            if answer in _QUITTING_ANSWERS:
                raise _QuitError
            answer = _ask(f"Not armed. {question}")
        if answer is not None and keyboard.is_attended():
            self._hears_keys = self._watching.enter_context(keyboard.watched_keys(self._on_keys))
        return answer is not None

    def _begin(self, campaign: Campaign) -> "tqdm[Never]":
        if self._vehicle:
            keep_vehicle(self._vehicle, campaign.folder)
        if campaign.simulated:
            _write(SIMULATED)
        for problem in campaign.damaged:
            _write(f"A trial is unreadable and does not count: {problem}")
        for amendment in campaign.history:
            _write(str(amendment))
        flown = campaign.plan.total - campaign.remaining
        return tqdm(
            total=campaign.plan.total, initial=flown, unit="throw", disable=self._has_operator or None, leave=False
        )

    def _report_trial(self, view: View) -> None:
        campaign, trial = view.campaign, view.last_trial
        if self._bar is not None and campaign and trial and trial.number != self._reported_trial:
            self._reported_trial = trial.number
            lost = f", {trial.samples_lost} samples lost" if trial.samples_lost else ""
            _write(
                f"Trial {trial.number}, {campaign.name_of(trial)}: {describe(trial)}{lost} ({campaign.remaining} to go)"
            )
            self._bar.update(campaign.plan.total - campaign.remaining - self._bar.n)

    def _instruct(self, view: View) -> None:
        """As the window's banner does, but only what is news."""
        instruction, stop = self._station.instruction, self._station.stop_state
        if self.stop_untold and self._station.stop_was_confirmed:
            self.stop_untold = False
            _tell(STOPPED)
        if instruction == STOPPED:
            return
        news = (instruction.headline, view.problem.split(" is at ")[0], view.notice, view.warning)
        is_urgent = instruction.tone == Tone.ALARM or view.write_error or (view.in_trial and view.notice)
        if news != self._told and (is_urgent or (view.step not in _QUIET_STEPS and stop != StopState.SENDING)):
            _tell(instruction._replace(detail="") if view.step == Step.HOLD_STILL else instruction)
        self._told = news

    def show(self, view: View) -> None:
        if self._server and self._server.problem:
            raise self._server.problem
        if self._quit_pressed:
            raise _QuitError
        if self._bar is None and view.campaign:
            self._bar = self._begin(view.campaign)
        if self._has_operator and view.campaign:
            self._instruct(view)
        self._report_trial(view)

    def close(self) -> None:
        """A second Ctrl-C must not end the program while the stop is on its way."""
        usual = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            stopped = self._station.close()
        finally:
            signal.signal(signal.SIGINT, usual)
            self._watching.close()
        if self.stop_untold and self._station.stop_was_confirmed:
            _tell(STOPPED)
        self._report_trial(self._station.view)
        if self._bar is not None:
            self._bar.close()
        if not (stopped or (self._server and self._server.problem)):
            raise GroundstationError(UNCONFIRMED_STOP)


def fly_in_terminal(uri: str, order: RunRequest, speed: float, vehicle: Vehicle | None = None) -> Campaign:
    """`vehicle` is for the `virtual` URI, and only for that. The operator may quit with throws to go."""
    with ExitStack() as stack:
        server: Server | None = stack.enter_context(drone_for(order, vehicle, speed)) if vehicle else None
        uri = server.uri if server else uri
        station = Station()
        terminal = _Terminal(station, order, vehicle, server)
        stack.callback(terminal.close)
        is_attended = vehicle is None and keyboard.is_attended()
        patience_s = _PATIENCE_ATTENDED_S if is_attended else _PATIENCE_UNATTENDED_S / min(speed, 1)
        try:
            campaign = Runner(station, terminal, patience_s).run(uri, order)
        except KeyboardInterrupt:
            terminal.stop_untold = True
            raise GroundstationError("Interrupted. The trials are saved; run again to resume.") from None
        except _QuitError:
            stack.close()
            return read_campaign(order.folder)
    if campaign.remaining:
        raise GroundstationError(f"The input ended with {campaign.remaining} throws to go. Run again to resume.")
    return campaign
