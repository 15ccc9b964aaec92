"""The station: one thread that runs the link and the trials, whether or not there is a window."""

import contextlib
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from queue import SimpleQueue
from typing import Self

from groundstation.campaign.writer import CampaignWriter
from groundstation.errors import GroundstationError
from groundstation.link.drivers import check_uri
from groundstation.station.connection import Connection
from groundstation.station.life import Event, Step, transition
from groundstation.station.pilot import Pilot
from groundstation.station.preflight import STALE_AFTER_S
from groundstation.station.view import Instruction, StopState, Tone, View

UNCONFIRMED_STOP = "THE STOP WAS NOT CONFIRMED. Keep clear: a waiting drone disarms itself, and a flying one lands."
_SHORTEST_ROUND_S, _IDLE_ROUND_S = 0.003, 0.02
_STOP_OVERDUE_S = 0.5
_STOP_SHOWN_S = 2.0
_FAREWELL_S = 3.0
_REQUEST_S = 20.0


class Station:
    """Every method may be called from any thread. Read `view` for the state."""

    def __init__(self) -> None:
        self._wake = threading.Event()
        self._connection = Connection(self._wake)
        self._pilot = Pilot(self._connection)
        self._requests: SimpleQueue[Callable[[], object]] = SimpleQueue()
        self._changed = threading.Condition()
        self._closing = self._left_stopped = False
        self.live, self.console = self._connection.live, self._connection.console
        self.view, self._published_at_s = self._pilot.view(), time.monotonic()
        self.failure: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="station", daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _post(self, job: Callable[[], object]) -> None:
        with self._changed:
            self._requests.put(job)
        self._wake.set()

    def _request(self, event: Event, job: Callable[[], object]) -> bool:
        """False if it is not on offer. Its step shows at once, so that a second click does not see the old one."""
        with self._changed:
            step = self.view.step
            if not step.allows(event):
                return False
            self.view = replace(self.view, step=transition(step, event).step or step)
            self._post(job)
            return True

    def connect(self, uri: str) -> None:
        check_uri(uri)
        if self.view.step.allows(Event.CONNECT):
            self._connection.latest_stop = None  # it was meant for no drone, or for another
            self._request(Event.CONNECT, lambda: self._pilot.connect(uri))

    def disconnect(self) -> None:
        if self.view.step.allows(Event.DISCONNECT):
            self._post(lambda: self._pilot.handle(Event.DISCONNECT))
            self._connection.abandon()

    def fly(self, writer: CampaignWriter) -> bool:
        """Takes over the campaign, and from now on keeps the drone's settings equal to its preset."""
        return self._request(Event.CONFIGURE, lambda: self._pilot.fly(writer))

    def listening(self) -> None:
        """Call this several times a second, and only while a press of Stop would reach `stop` at once."""
        self._pilot.listened_at_s = time.monotonic()

    def arm(self, countdown_s: float = 0.0) -> bool:
        """False if arming is not on offer now. The checks run again just before the drone is told."""
        with self._changed:
            if not (self.view.step.allows(Event.ARM) and self._connection.want_arming()):
                return False
            return self._request(Event.ARM, lambda: self._pilot.arm(countdown_s))

    def _stop(self, locks: bool) -> None:
        self._connection.stop(locks)
        self._post(lambda: self._pilot.handle(Event.STOP))

    def stop(self) -> None:
        """Motors off and disarmed, now. It goes straight to the link, past the station's own thread."""
        self._stop(locks=False)

    def emergency_stop(self) -> None:
        """Also locks the firmware until the drone is restarted."""
        self._stop(locks=True)

    def recover_from_crash(self) -> None:
        if self.view.can_recover and (drone := self._connection.drone):
            drone.recover_from_crash()

    def record_attitude(self, path: Path | None) -> None:
        self._post(lambda: self._pilot.record_attitude(path))

    @property
    def stop_state(self) -> StopState:
        stop = self._connection.latest_stop
        if stop is None or self.view.step.allows(Event.CONNECT):
            return StopState.NONE
        age_s = time.monotonic() - stop.asked_at_s
        if stop.confirmed.is_set():
            return StopState.CONFIRMED if age_s < _STOP_SHOWN_S else StopState.NONE
        hopeless = not self._connection.is_up or self.is_stale
        return StopState.UNCONFIRMED if hopeless or age_s > _STOP_OVERDUE_S else StopState.SENDING

    @property
    def stop_was_confirmed(self) -> bool:
        return self._connection.stop_confirmed

    @property
    def is_stale(self) -> bool:
        return self.live.age_s > STALE_AFTER_S

    @property
    def instruction(self) -> Instruction:
        if self.failure:
            return Instruction(
                "The station has failed", f"Keep clear, and restart it. {self.failure!r}", Tone.ALARM, "keep clear"
            )
        # If this thread is held up, by a slow disk say, the heartbeat has stopped and the drone is disarming.
        stalled = self.view.step == Step.ARMED and time.monotonic() - self._published_at_s > STALE_AFTER_S
        return self.view.instruction(self.stop_state, self.is_stale or stalled)

    def wait_for(self, condition: Callable[[View], object], timeout_s: float) -> bool:
        with self._changed:
            met = self._changed.wait_for(lambda: self.failure or condition(self.view), timeout_s)
        if self.failure:
            raise GroundstationError(f"The station failed, and told the drone to stop: {self.failure!r}")
        return bool(met)

    def stop_and_confirm(self, timeout_s: float) -> bool:
        """False if a drone that may be live has not confirmed in time."""
        if not (self._pilot.may_be_live or self._connection.is_up):
            return True
        self.stop()
        stop = self._connection.latest_stop
        return stop is None or stop.confirmed.wait(timeout_s)

    def close(self) -> bool:
        """Stops the drone, saves the open trial and lets go. False if a live drone did not confirm."""
        if not self._closing:
            self._left_stopped = self.stop_and_confirm(_FAREWELL_S)
            if self._left_stopped and self._connection.is_up:
                with contextlib.suppress(GroundstationError):
                    self.wait_for(lambda view: not view.in_trial, _FAREWELL_S)
            self._closing = True
            self._connection.abandon()
            self._wake.set()
            self._thread.join(_REQUEST_S)
        return self._left_stopped

    def _round(self) -> None:
        while not self._requests.empty():
            self._pilot.observe()
            self._requests.get()()
        self._pilot.handle(Event.TICK)
        self._pilot.observe()
        self._publish()

    def _publish(self) -> None:
        view, self._published_at_s = self._pilot.view(), time.monotonic()
        with self._changed:
            if self._requests.empty():
                self.view = view
            self._changed.notify_all()

    def _run(self) -> None:
        try:
            while not self._closing:
                self._wake.wait(_IDLE_ROUND_S)
                self._wake.clear()
                self._round()
                time.sleep(_SHORTEST_ROUND_S)  # a burst of samples is cheaper in one round
        except Exception as error:  # whatever went wrong, the drone must not stay armed
            self.failure = error
            self.stop_and_confirm(_FAREWELL_S)
        finally:
            self._pilot.handle(Event.QUIT)
            self._publish()
            self._pilot.fly(None)
