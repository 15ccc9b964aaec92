"""A campaign or a hop in the terminal: its progress, the question before each flight, and the keys that stop it."""

import math
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Never

from tqdm import tqdm

from groundstation.campaign.folder import Campaign
from groundstation.campaign.plan import Plan
from groundstation.cli import keyboard
from groundstation.cli.output import SIMULATED
from groundstation.errors import GroundstationError
from groundstation.experiment.experiment import Experiment
from groundstation.experiment.hop_report import HopReport
from groundstation.experiment.objections import Objection, ObjectionId
from groundstation.experiment.request import RunRequest
from groundstation.experiment.runner import RunEnd, Runner
from groundstation.experiment.virtual_drone import UNWATCHED_SPEED, VIRTUAL_URI
from groundstation.files.text import printable
from groundstation.link.drone import Identity
from groundstation.onboard.wire import HOP_COUNTDOWN_S
from groundstation.station.life import Step
from groundstation.station.preflight import CheckId
from groundstation.station.view import STOPPED, Instruction, StopState, Tone, View, describe
from groundstation.studies.forecast import Forecast
from groundstation.studies.planning import planning_advice

_PATIENCE_ATTENDED_S = 600.0  # This is time enough to find a fresh battery.
_PATIENCE_UNATTENDED_S = 30.0
_KEYS_AT_REST_S = 1.0
_POLL_S = 0.05
_PROMPT_WRITE_S = 0.5
_BELL = "\a"
_ARMING_ANSWERS = ("", "y", "yes")
_QUITTING_ANSWERS = ("q", "quit")
_QUIET_STEPS = (Step.CONNECTING, Step.READY, Step.COUNTDOWN, Step.CHECKING, Step.HOVERING, Step.FETCHING, Step.COMPLETE)
_CHECKS_WITH_A_READING = (CheckId.BATTERY, CheckId.DATA)  # Their messages change with every reading.


class _QuitError(Exception):
    """The operator pressed q."""


def _write(text: str) -> None:
    tqdm.write(printable(text), file=sys.stderr)


def _tell(instruction: Instruction) -> None:
    _write(f"{instruction.headline}  {instruction.detail}".strip())


def _discard_type_ahead() -> None:
    if keyboard.is_attended():
        keyboard.discard_type_ahead()


def _ask(question: str) -> str | None:
    """Return the line that is typed after the question, or None if the input has ended."""
    _discard_type_ahead()
    began_s = time.monotonic()
    _write(question)
    if time.monotonic() - began_s > _PROMPT_WRITE_S:
        _discard_type_ahead()  # The output was held up, by Ctrl-S for example, so nobody had seen the question.
    if sys.stdin is None:
        return None
    line = sys.stdin.buffer.readline()
    if not line:
        return None
    return line.decode(errors="replace").strip().lower()


def _stop_key() -> str:
    return "any key" if keyboard.is_attended() else "Ctrl-C"


def _gist(instruction: Instruction, view: View) -> tuple[object, ...]:
    """Return what has to change for an instruction to be worth printing again."""
    check = view.failing_check
    problem = check.id if check and check.id in _CHECKS_WITH_A_READING else check
    return (instruction.headline, problem, view.notice, view.warning)


class _Terminal:
    """The `Operator` of `run`. The embedded virtual drone has no human operator, and is armed without a question."""

    def __init__(self, experiment: Experiment, has_operator: bool) -> None:
        self._experiment = experiment
        self._station = experiment.station
        self._has_operator = has_operator
        self._progress_bar: tqdm[Never] | None = None
        self._last_gist: tuple[object, ...] = ()
        self._last_reported_trial = 0
        self._key_watcher = ExitStack()
        self._hears_keys: Callable[[], bool] | None = None
        self._last_key_at_s = -math.inf
        self._quit_pressed = False
        self.stop_awaits_report = False

    def show_forecast(self, expected: Forecast, plan: Plan, drone: Identity) -> None:
        for caution in expected.cautions:
            _write(f"WARNING: {caution}")
        if expected.warning:
            _write(f"WARNING: {expected.warning}")
        if advice := planning_advice(expected, plan):
            _write(advice)

    def accepts_risk(self, risk: Objection) -> bool:
        if risk.id == ObjectionId.UNSAFE_GAINS:  # The warning has been shown with the forecast.
            question = "The gains are unsafe on this drone. Type yes to fly them anyway, or anything else to quit."
        else:
            _write(f"WARNING: {risk.detail}")
            question = "Type yes to fly anyway, or anything else to quit."
        if not self._has_operator:
            return True
        self._stop_watching_keys()
        return _ask(question) == "yes"

    def warn(self, warning: str) -> None:
        _write(f"WARNING: {warning}")

    def hears_stop(self) -> bool:
        """With no keyboard there is only Ctrl-C, which is heard by the thread that asks this."""
        if not self._has_operator:
            return True
        if not keyboard.is_in_foreground():
            return False
        return self._hears_keys is None or self._hears_keys()

    def may_arm(self, condition: str) -> bool:
        if not self._has_operator:
            return True
        self._stop_watching_keys()
        flying = self._station.view.flying
        return self._confirm(
            f"Next: {flying}. Press Enter to arm, or q and Enter to quit. Once armed, {_stop_key()} stops it."
        )

    def _confirm(self, question: str) -> bool:
        """Ask until the answer is to go on or to quit, or the input ends. After a yes, any key is a Stop."""
        view = self._station.view
        lines = [line for line in (view.notice, view.warning, question) if line]
        answer = _ask("\n".join(lines))
        while answer not in _ARMING_ANSWERS:
            if answer is None:
                return False
            if answer in _QUITTING_ANSWERS:
                raise _QuitError
            answer = _ask(f"Not armed. {question}")
        if keyboard.is_attended():
            self._hears_keys = self._key_watcher.enter_context(keyboard.watched_keys(self._on_keys))
        return True

    def show(self, view: View) -> None:
        if self._quit_pressed:
            raise _QuitError
        if view.campaign is None:
            return
        if self._progress_bar is None:
            self._progress_bar = self._introduce(view.campaign)
        if self._has_operator:
            self._instruct(view)
        self._report_trial(view)

    def close(self) -> None:
        """Give the keyboard back, and report what happened while the experiment was closing."""
        self._key_watcher.close()
        self._report_stop()
        self._report_trial(self._station.view)
        if self._progress_bar is not None:
            self._progress_bar.close()

    def _on_keys(self, keys: bytes) -> None:
        self._experiment.stop()
        self._last_key_at_s = time.monotonic()
        self.stop_awaits_report = True
        if keys.lower().strip() == b"q":
            self._quit_pressed = True

    def _stop_watching_keys(self) -> None:
        self._await_resting_keys()
        self._key_watcher.close()

    def _await_resting_keys(self) -> None:
        """Wait until no key has come for a while. An Enter that was meant as a Stop must not answer a question."""
        deadline_s = time.monotonic() + _PATIENCE_ATTENDED_S
        while time.monotonic() < min(self._last_key_at_s + _KEYS_AT_REST_S, deadline_s):
            time.sleep(_POLL_S)
            self.show(self._station.view)

    def _introduce(self, campaign: Campaign) -> "tqdm[Never]":
        """Print what there is to know about the campaign, and return its progress bar."""
        if campaign.simulated:
            _write(SIMULATED)
        for problem in campaign.damaged:
            _write(f"A trial is unreadable and does not count: {problem}")
        for warning in campaign.warnings:
            _write(f"WARNING: {warning}")
        for amendment in campaign.history:
            _write(str(amendment))
        flown = campaign.plan.total - campaign.remaining
        # A bar would get in the way of the questions. None shows it only if the output is a terminal.
        is_hidden = True if self._has_operator else None
        return tqdm(total=campaign.plan.total, initial=flown, unit="throw", disable=is_hidden, leave=False)

    def _report_trial(self, view: View) -> None:
        campaign = view.campaign
        trial = view.last_trial
        if self._progress_bar is None or campaign is None or trial is None:
            return
        if trial.number == self._last_reported_trial:
            return
        self._last_reported_trial = trial.number
        result = describe(trial)
        if trial.samples_lost:
            result += f", {trial.samples_lost} samples lost"
        _write(f"Trial {trial.number}, {campaign.shown_trial_name(trial)}: {result} ({campaign.remaining} to go)")
        flown = campaign.plan.total - campaign.remaining
        self._progress_bar.update(flown - self._progress_bar.n)

    def _report_stop(self) -> None:
        if self.stop_awaits_report and self._station.stop_was_confirmed:
            self.stop_awaits_report = False
            _tell(STOPPED)

    def _instruct(self, view: View) -> None:
        """Print what the window's banner would show, but only when it is news."""
        instruction = self._station.instruction
        stop_state = self._station.stop_state
        self._report_stop()
        if instruction is STOPPED:
            return
        gist = _gist(instruction, view)
        is_news = gist != self._last_gist
        self._last_gist = gist

        is_urgent = instruction.tone == Tone.ALARM or view.write_error or (view.in_trial and view.notice)
        is_routine = view.step in _QUIET_STEPS or stop_state == StopState.SENDING
        if not is_news or (is_routine and not is_urgent):
            return
        self._announce(instruction, view)

    def _announce(self, instruction: Instruction, view: View) -> None:
        if view.step == Step.HOLD_STILL:
            instruction = instruction._replace(detail="")  # Its detail repeats the last trial's result.
        _tell(instruction)


class _HopTerminal(_Terminal):
    """The `Operator` of `hop`, which has no trials to report."""

    def may_hop(self) -> bool:
        if not self._has_operator:
            return True
        return self._confirm(
            "The drone will take off from the ground, fly at a height of about 1 m, and land.\n"
            "It must stand on level, open ground in still air, and not on a table. Everyone must stand 5 m away.\n"
            f"Press Enter to start the {HOP_COUNTDOWN_S:g} s countdown, or q and Enter to quit. "
            f"From then on, {_stop_key()} stops the motors."
        )

    def show(self, view: View) -> None:
        # A q is a Stop like any other key, and the hop is still reported.
        if self._has_operator and view.campaign:
            self._instruct(view)

    def _announce(self, instruction: Instruction, view: View) -> None:
        if view.step == Step.HOLD_STILL:
            return  # Nobody should hold this drone.
        if view.step.awaits_take_off:
            instruction = instruction._replace(detail="")  # The question has said it.
        if view.step == Step.HOP_COUNTDOWN and sys.stderr.isatty():
            sys.stderr.write(_BELL)
        _tell(instruction)


def _patience_s(has_operator: bool, speed: float) -> float:
    if has_operator and keyboard.is_attended():
        return _PATIENCE_ATTENDED_S
    return _PATIENCE_UNATTENDED_S / min(speed, 1)


def hop_in_terminal(uri: str, request: RunRequest) -> HopReport:
    """Fly one hop, and return its report. Raise GroundstationError if the drone was not armed."""
    has_operator = uri != VIRTUAL_URI
    for warning in request.warnings:
        _write(f"WARNING: {warning}")
    experiment = Experiment(UNWATCHED_SPEED)
    terminal = _HopTerminal(experiment, has_operator)
    runner = Runner(experiment, terminal, _patience_s(has_operator, UNWATCHED_SPEED))
    try:
        with experiment:
            try:
                report = runner.hop(uri, request, terminal.may_hop)
            except KeyboardInterrupt:
                terminal.stop_awaits_report = True
                raise GroundstationError("The hop was interrupted.") from None
            except _QuitError:
                report = None
    finally:
        terminal.close()
    if report is None:
        raise GroundstationError("The hop was not confirmed, so nothing was armed.")
    return report


def fly_in_terminal(uri: str, request: RunRequest, speed: float) -> RunEnd:
    """Fly the campaign. `speed` is the clock rate of the `virtual` drone. The operator may quit with throws to go."""
    has_operator = uri != VIRTUAL_URI
    patience_s = _patience_s(has_operator, speed)
    for warning in request.warnings:
        _write(f"WARNING: {warning}")
    experiment = Experiment(speed)
    terminal = _Terminal(experiment, has_operator)
    try:
        with experiment:
            try:
                end = Runner(experiment, terminal, patience_s).run(uri, request)
            except KeyboardInterrupt:
                terminal.stop_awaits_report = True
                raise GroundstationError("Interrupted. The trials are saved; run again to resume.") from None
            except _QuitError:
                return RunEnd.DECLINED
    finally:
        terminal.close()

    campaign = experiment.station.view.campaign
    if end == RunEnd.DECLINED and campaign:
        raise GroundstationError(f"The input ended with {campaign.remaining} throws to go. Run again to resume.")
    return end
