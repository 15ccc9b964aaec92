"""The station: one worker that runs the link and the trials, whether or not there is a window."""

import contextlib
import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from queue import SimpleQueue
from typing import Self

from groundstation.campaign.writer import CampaignWriter
from groundstation.errors import GroundstationError
from groundstation.link.clock import SYSTEM_CLOCK, Clock
from groundstation.link.drivers import CflibDriver, DriverOpener, check_uri
from groundstation.link.stopping import Stop
from groundstation.station.arm_request import ArmRequest
from groundstation.station.connection import Connection
from groundstation.station.life import Event, Step, transition
from groundstation.station.logbook import Logbook
from groundstation.station.narrator import Narrator
from groundstation.station.pilot import Pilot
from groundstation.station.preflight import STALE_AFTER_S
from groundstation.station.view import Instruction, StopState, Tone, View

UNCONFIRMED_STOP = "THE STOP WAS NOT CONFIRMED. Keep clear: a waiting drone disarms itself, and a flying one lands."
_REST_BETWEEN_ROUNDS_S = 0.003  # a burst of samples is cheaper in one round
_IDLE_ROUND_S = 0.02
_STOP_OVERDUE_S = 0.5
_STOP_SHOWN_S = 2.0
_FINAL_STOP_TIMEOUT_S = 3.0
_CLOSE_TIMEOUT_S = 20.0


class Station:
    """Connects to a drone, arms it on request, and records its trials.

    Every method may be called from any thread. Read `view` for the state. The arguments are for simulations that
    supply their own time and link.
    """

    def __init__(self, clock: Clock = SYSTEM_CLOCK, open_driver: DriverOpener = CflibDriver) -> None:
        self.logbook = Logbook()
        self._narrator = Narrator(self.logbook, clock)
        self._clock = clock
        self._wake = threading.Event()
        self._connection = Connection(self._wake, clock, open_driver, self._narrator)
        self._pilot = Pilot(self._connection, clock, self._narrator)
        self._requests: SimpleQueue[Callable[[], object]] = SimpleQueue()
        self._view_changed = threading.Condition()
        self._published_at_s = clock.now_s()
        self._is_closing = False
        self._left_drone_stopped = False
        self._has_shut_down = False
        self._writers: list[CampaignWriter] = []  # all that were taken over, whether or not the pilot got to them
        self._failure_message = ""

        self.view = self._pilot.view()
        self.live = self._connection.live
        self.console = self._connection.console
        self.failure: Exception | None = None
        self._finished = clock.start("station", self._work, self._wake, _REST_BETWEEN_ROUNDS_S)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    # The operator's requests.

    def connect(self, uri: str) -> None:
        """Start connecting, if that is on offer. Raise InputError for a mistyped address."""
        check_uri(uri)
        if self.view.step.allows(Event.CONNECT):
            self._connection.latest_stop = None  # it was meant for no drone, or for another
            self._narrator.request(f"connect to {uri}")
            self._request(Event.CONNECT, lambda: self._pilot.connect(uri))

    def disconnect(self) -> None:
        """Let go of the drone, if that is on offer."""
        if self.view.step.allows(Event.DISCONNECT):
            self._narrator.request("disconnect")
            self._post(lambda: self._pilot.handle(Event.DISCONNECT))
            self._connection.abandon()

    def fly(self, writer: CampaignWriter) -> bool:
        """Take over the campaign, and keep the drone's settings equal to its preset. Return False if not on offer.

        If the station has become busy by the time that its thread gets to this, it closes the writer instead.
        """
        with self._view_changed:
            if not self._request(Event.CONFIGURE, lambda: self._pilot.fly(writer)):
                return False
            if not self._has_shut_down:
                self._writers.append(writer)
                return True
        writer.close()  # there is no thread left to do so
        return True

    def listening(self) -> None:
        """Say that a press of Stop would reach `stop` at once. Call this several times a second while that is so."""
        self._pilot.listened_at_s = self._clock.now_s()

    def arm(self, countdown_s: float = 0.0) -> bool:
        """Ask to arm, and return False if that is not on offer.

        The checks run again just before the drone is told. If the drone has not confirmed within a few seconds of this
        call and its countdown, the request lapses, and the view's notice says why.
        """
        request = ArmRequest(self._clock.now_s(), countdown_s)
        with self._view_changed:
            is_on_offer = self.view.step.allows(Event.ARM) and self._connection.want_arming(request)
            if is_on_offer:
                self._request(Event.ARM, lambda: self._take_arm_request(request))
        self._narrator.request(f"arm, with a countdown of {countdown_s:g} s", is_on_offer)
        return is_on_offer

    def hop(self, settling_s: float = 0.0) -> bool:
        """Ask for one hop, and return False if that is not on offer.

        The request is refused unless the drone rests level on the ground within `settling_s`. It lapses as a request to
        arm does, and the view's notice says why.
        """
        request = ArmRequest(self._clock.now_s(), settling_s)
        with self._view_changed:
            is_on_offer = self.view.step.allows(Event.HOP) and self._connection.want_arming(request)
            if is_on_offer:
                self._request(Event.HOP, lambda: self._take_hop_request(request))
        self._narrator.request("hop", is_on_offer)
        return is_on_offer

    def ask_assistant_to_put_down(self) -> None:
        """Have a virtual drone put on the ground. Nothing is sent to a real one."""
        drone = self._connection.drone
        identity = self.view.identity
        if drone and identity and identity.simulated:
            drone.ask_assistant_to_put_down()

    def stop(self) -> None:
        """Turn the motors off and disarm. This goes straight to the link, past the station's own thread."""
        self._stop(locks=False)

    def emergency_stop(self) -> None:
        """Stop, and also lock the firmware until the drone is restarted."""
        self._stop(locks=True)

    def recover_from_crash(self) -> None:
        """Ask the firmware to forget a crash, if that is all that keeps it from arming."""
        drone = self._connection.drone
        if drone and self.view.can_recover:
            drone.recover_from_crash()
            self._narrator.request("recover from a crash")

    def record_attitude(self, path: Path | None) -> None:
        """Record the samples to a file of their own, or end that recording if the path is None."""
        self._narrator.request("record the attitude" if path else "end the attitude recording")
        self._post(lambda: self._pilot.record_attitude(path))

    def _stop(self, locks: bool) -> None:
        self._connection.stop(locks)
        self._post(lambda: self._pilot.handle(Event.STOP))
        self._narrator.request("emergency stop" if locks else "stop")  # last, so that it cannot delay the stop

    def _post(self, job: Callable[[], object]) -> None:
        """Hand a job to the station's thread."""
        with self._view_changed:
            self._requests.put(job)
        self._wake.set()

    def _request(self, event: Event, job: Callable[[], object]) -> bool:
        """Post the job if its event is on offer. Its step shows at once, so a second click does not see the old one."""
        with self._view_changed:
            step = self.view.step
            if not step.allows(event):
                return False
            self.view = replace(self.view, step=transition(step, event).step or step)
            self._post(job)
            return True

    # What is so at this very moment, even if the station's thread is held up.

    @property
    def writer(self) -> CampaignWriter | None:
        """The writer of the campaign that the station has taken over."""
        return self._pilot.writer

    @property
    def stop_state(self) -> StopState:
        """How far the latest stop has come."""
        stop = self._connection.latest_stop
        if stop is None or self.view.step.allows(Event.CONNECT):
            return StopState.NONE
        age_s = self._clock.now_s() - stop.asked_at_s
        if stop.confirmed.is_set():
            return StopState.CONFIRMED if age_s < _STOP_SHOWN_S else StopState.NONE
        if not self._connection.is_up or self.is_stale or age_s > _STOP_OVERDUE_S:
            return StopState.UNCONFIRMED
        return StopState.SENDING

    @property
    def stop_was_confirmed(self) -> bool:
        """Whether the drone has confirmed a stop since the last request to arm."""
        return self._connection.stop_confirmed

    @property
    def is_stale(self) -> bool:
        """Whether the samples have stopped coming."""
        return self._connection.is_silent

    @property
    def is_delayed(self) -> bool:
        """Whether the samples are too old, by the drone's clock, when they arrive."""
        return self._connection.is_delayed

    @property
    def instruction(self) -> Instruction:
        """What the operator should be told."""
        if self.failure:
            detail = f"Keep clear, and restart it. {self._failure_message}"
            return Instruction("The station has failed", detail, Tone.ALARM, "keep clear")
        view = self.view
        # If the station's thread is held up, by a slow disk say, the heartbeat has stopped and the drone is disarming.
        is_stalled = view.step == Step.ARMED and self._clock.now_s() - self._published_at_s > STALE_AFTER_S
        return view.instruction(self.stop_state, self.is_stale or is_stalled, self.is_delayed)

    # Waiting and closing.

    def wait_for(self, condition: Callable[[View], object], timeout_s: float) -> bool:
        """Wait until the view meets the condition, and return whether it did. Raise if the station has failed."""
        with self._view_changed:
            is_met = self._clock.wait_for(self._view_changed, lambda: self.failure or condition(self.view), timeout_s)
        if self.failure:
            raise GroundstationError(f"The station failed, and told the drone to stop. {self._failure_message}")
        return is_met

    def stop_and_confirm(self, timeout_s: float) -> bool:
        """Stop the drone. Return False if it may be live and has not confirmed in time."""
        stop = self._stop_if_there_is_a_drone()
        return stop is None or self._clock.wait(stop.confirmed, timeout_s)

    def _stop_if_there_is_a_drone(self) -> Stop | None:
        if not (self._pilot.may_be_live or self._connection.is_up):
            return None
        self.stop()
        return self._connection.latest_stop

    def close(self) -> bool:
        """Stop the drone, save the open trial and let go. Return False if a live drone did not confirm the stop."""
        if self._is_closing:
            return self._left_drone_stopped
        self._left_drone_stopped = self.stop_and_confirm(_FINAL_STOP_TIMEOUT_S)
        if self._left_drone_stopped and self._connection.is_up:
            with contextlib.suppress(GroundstationError):
                self.wait_for(lambda view: not view.in_trial, _FINAL_STOP_TIMEOUT_S)
        self._is_closing = True
        self._connection.abandon()
        self._wake.set()
        self._clock.wait(self._finished, _CLOSE_TIMEOUT_S)
        if not self._left_drone_stopped:
            self.logbook.logger.error("The station has closed, and the drone has not confirmed the stop.")
        self.logbook.close()
        return self._left_drone_stopped

    # The station's thread.

    def _work(self) -> float | None:
        """Run the station's job: one round, or its shutdown."""
        if not self._is_closing:
            try:
                self._run_round()
            except Exception as error:  # whatever went wrong, the drone must not stay armed
                self._fail(error)
            else:
                return _IDLE_ROUND_S
        self._shut_down()
        return None

    def _run_round(self) -> None:
        while not self._requests.empty():
            self._pilot.observe()
            request = self._requests.get()
            request()
        self._pilot.handle(Event.TICK)
        self._pilot.observe()
        self._publish()

    def _take_arm_request(self, request: ArmRequest) -> None:
        self._pilot.arm(request)
        self._publish()  # a refusal must not wait behind the next upload

    def _take_hop_request(self, request: ArmRequest) -> None:
        self._pilot.hop(request)
        self._publish()

    def _publish(self) -> None:
        view = self._pilot.view()
        self._published_at_s = self._clock.now_s()
        with self._view_changed:
            if self._requests.empty():  # or the view would go back to the step before the request
                self.view = view
            self._view_changed.notify_all()

    def _fail(self, error: Exception) -> None:
        """Stop the drone, and only then log the error and make it known."""
        stop = self._stop_if_there_is_a_drone()
        self._report(error)
        if stop:
            self._clock.wait(stop.confirmed, _FINAL_STOP_TIMEOUT_S)

    def _report(self, error: Exception) -> None:
        message = self.logbook.report_unexpected(error)
        with self._view_changed:
            if self.failure is None:
                self._failure_message = message
                self.failure = error
            self._view_changed.notify_all()
        self.logbook.flush()

    def _shut_down(self) -> None:
        """Save the open trial and release the campaign. An error in one part does not keep the next from running."""
        with self._view_changed:
            self._has_shut_down = True
        self._narrator.watch_stop(self._connection.latest_stop)
        parts: list[Callable[[], object]] = [lambda: self._pilot.handle(Event.QUIT)]
        parts += [writer.close for writer in self._writers]
        parts.append(self._publish)
        for part in parts:
            try:
                part()
            except Exception as error:
                self._report(error)
