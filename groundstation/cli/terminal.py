"""A campaign in the terminal: progress, and arming on Enter."""

import sys
from contextlib import ExitStack
from typing import Never

from tqdm import tqdm

from groundstation.campaign.folder import Campaign
from groundstation.campaign.presets import Preset
from groundstation.cli.output import SIMULATED
from groundstation.errors import GroundstationError
from groundstation.files.text import printable
from groundstation.link.drone import Identity
from groundstation.sim.vehicle import Vehicle
from groundstation.station.runner import Order, Runner
from groundstation.station.station import UNCONFIRMED_STOP, Station
from groundstation.station.steps import Step
from groundstation.station.view import View, describe
from groundstation.studies.forecast import forecast
from groundstation.virtual.embedded import embedded_drone, keep_vehicle

_PATIENCE_ATTENDED_S = 600.0  # time enough to find a fresh battery
_PATIENCE_UNATTENDED_S = 30.0
_QUIET_STEPS = (Step.CONNECTING, Step.READY, Step.COUNTDOWN, Step.HOVERING, Step.SAVING, Step.COMPLETE)


def _is_attended() -> bool:
    return sys.stdin is not None and sys.stdin.isatty()


def _discard_type_ahead() -> None:
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        termios.tcflush(sys.stdin, termios.TCIFLUSH)


class _Terminal:
    def __init__(self, station: Station, order: Order, vehicle: Vehicle | None) -> None:
        self._station, self._order, self._vehicle = station, order, vehicle
        self._has_operator = vehicle is None
        self._bar: tqdm[Never] | None = None
        self._told: object = None
        self._reported_trial = 0

    def _write(self, text: str) -> None:
        tqdm.write(printable(text), file=sys.stderr)

    def _ask(self, question: str) -> str:
        """The line typed after the question. Empty if the input has ended."""
        if _is_attended():
            _discard_type_ahead()
        self._write(question)
        return sys.stdin.readline() if sys.stdin else ""

    def vet(self, preset: Preset, drone: Identity) -> None:
        if not self._has_operator and self._order.preset is None:
            return  # the embedded drone, with its own preset
        expected = forecast(preset, self._order.plan.laws, drone.simulation)
        if expected.warning:
            self._write(f"WARNING: {expected.warning}")
        if not (expected.must_ask(drone.simulation) and self._has_operator):
            return
        if self._ask("Type yes to fly them anyway, or anything else to quit.").strip().lower() != "yes":
            raise GroundstationError("Nothing was armed. Run again with --preset field, or with gains of your own.")

    def may_arm(self, law: str) -> bool:
        if not self._has_operator:
            return True
        view = self._station.view
        motors = "rehearsal, motors at zero" if view.rehearsal else "MOTORS LIVE"
        question = f"{view.notice}\nNext: {law}, {motors}. Press Enter to arm; Ctrl-C stops the motors and quits."
        return self._ask(question.strip()) != ""

    def show(self, view: View) -> None:
        if view.campaign is None:
            return
        total = len(view.campaign.plan.laws) * view.campaign.plan.trials_per_law
        if self._bar is None:
            if self._vehicle:
                keep_vehicle(self._vehicle, view.campaign.folder)
            if view.campaign.simulated:
                self._write(SIMULATED)
            for problem in view.campaign.damaged:
                self._write(f"A trial is unreadable and does not count: {problem}")
            self._bar = tqdm(
                total=total,
                initial=total - view.campaign.remaining,
                unit="throw",
                disable=self._has_operator or None,
                leave=False,
            )
        trial = view.last_trial
        if trial and trial.number != self._reported_trial:
            self._reported_trial = trial.number
            lost = f", {trial.samples_lost} samples lost" if trial.samples_lost else ""
            self._write(f"Trial {trial.number}, {trial.law}: {describe(trial)}{lost} ({view.campaign.remaining} to go)")
            self._bar.update(total - view.campaign.remaining - self._bar.n)
        instruction = self._station.instruction
        news = (instruction.headline, view.problem.split(" is at ")[0], view.notice)
        if (
            self._has_operator
            and news != self._told
            and (view.step not in _QUIET_STEPS or (view.in_trial and view.notice))
        ):
            self._write(instruction.headline + ("." if view.step == Step.HOLD_STILL else f"  {instruction.detail}"))
        self._told = news

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        if not self._station.close():
            raise GroundstationError(UNCONFIRMED_STOP)


def fly_in_terminal(uri: str, order: Order, speed: float, vehicle: Vehicle | None = None) -> Campaign:
    """`vehicle` is for the `virtual` URI, and only for that."""
    has_operator = vehicle is None
    with ExitStack() as stack:
        if vehicle:
            uri = stack.enter_context(embedded_drone(vehicle, order.plan.seed, speed, order.trials_so_far)).uri
        station = Station()
        terminal = _Terminal(station, order, vehicle)
        stack.callback(terminal.close)
        patience_s = _PATIENCE_ATTENDED_S if has_operator and _is_attended() else _PATIENCE_UNATTENDED_S / min(speed, 1)
        campaign = Runner(station, terminal.may_arm, terminal.show, patience_s).run(uri, order, terminal.vet)
    if campaign.remaining:
        raise GroundstationError(f"The input ended with {campaign.remaining} throws to go. Run again to resume.")
    return campaign
