"""Keeps a drone connected: reconnects by itself, beats the heart, and carries a stop across links."""

import threading
import time
from collections import deque
from queue import SimpleQueue

from groundstation.errors import GroundstationError
from groundstation.link.drone import Drone, Identity
from groundstation.link.stopping import Stop
from groundstation.onboard.wire import Sample
from groundstation.station.live import LiveData

_SILENCE_S = 1.2  # by now the drone has deleted our log blocks
_RETRY_S = 0.3
_BEAT_S = 0.1
_SAMPLES_PER_BEAT = 10
_CONSOLE_PIECES = 2000


class Connection:
    """`stop`, `want_arming` and `abandon` are for any thread; the rest is for the station's."""

    def __init__(self, wake: threading.Event) -> None:
        self.uri: str | None = None
        self.drone: Drone | None = None
        self.identity: Identity | None = None
        self.is_up = False
        self.problem: str | None = None
        self.live = LiveData()
        self.console: deque[str] = deque(maxlen=_CONSOLE_PIECES)
        self.latest_stop: Stop | None = None
        self.arming_wanted = False
        self._live_uri: str | None = None  # of a drone that was in a trial when told to stop
        self._wake = wake
        self._inbox: SimpleQueue[tuple[Sample, int]] = SimpleQueue()
        self._commanding = threading.Lock()
        self._retry_at_s = self._beat_at_s = 0.0
        self._beats = self._samples_since_beat = 0

    @property
    def stop_pending(self) -> bool:
        return self.latest_stop is not None and not self.latest_stop.confirmed.is_set()

    def stop(self, locks: bool, in_trial: bool = True) -> None:
        with self._commanding:
            self.arming_wanted = False
            if self.uri is None:
                return
            # Pressing again must neither restart the clock on an unconfirmed stop nor weaken it.
            if not (self.latest_stop and self.stop_pending and self.latest_stop.locks >= locks):
                self.latest_stop = Stop(locks)
            if in_trial:
                self._live_uri = self.uri
            if self.drone:
                self.drone.stop(self.latest_stop)

    def want_arming(self) -> bool:
        with self._commanding:
            self.arming_wanted = not self.stop_pending
            if self.arming_wanted:
                self.latest_stop = self._live_uri = None
            return self.arming_wanted

    def send_arm(self, flight: int) -> None:
        """Does nothing if Stop has been pressed since the operator asked."""
        with self._commanding:
            if self.arming_wanted and self.drone:
                self.drone.arm(flight)

    @property
    def owes_stop(self) -> bool:
        """Such a stop outlasts a disconnect, and is sent again to the same address."""
        return self.stop_pending and self._live_uri is not None

    def begin(self, uri: str) -> None:
        if not (self.owes_stop and uri == self._live_uri):
            self.latest_stop = self._live_uri = None
        self.uri, self.identity, self.problem, self._retry_at_s = uri, None, None, 0.0

    def abandon(self) -> None:
        """Cuts short a connection attempt."""
        drone = self.drone
        if drone and not self.is_up:
            drone.close()

    def end(self, problem: str | None = None) -> None:
        self.drop(problem)
        self.uri = self.identity = None
        if not self.owes_stop:
            self.latest_stop = None

    def drop(self, problem: str | None) -> None:
        with self._commanding:
            drone, self.drone, self.is_up, self.arming_wanted = self.drone, None, False, False
        self.problem, self._retry_at_s = problem, time.monotonic() + _RETRY_S
        if drone:
            drone.close()

    def check_silence(self) -> None:
        if self.drone and self.is_up and self.live.age_s > _SILENCE_S:
            self.drop(f"The link to {self.uri} is lost. {self.drone.transport.advice}")

    def try_connecting(self) -> bool:
        """True if it has just come up. A first attempt that fails is final; later ones are repeated."""
        if self.uri is None or self.is_up or time.monotonic() < self._retry_at_s:
            return False
        try:
            drone = Drone(self.uri, self._on_sample, self.console.append)
            with self._commanding:
                self.drone = drone
                if self.latest_stop and self.stop_pending:
                    drone.stop(self.latest_stop)
            self.live.restart_count()
            identity = drone.identify()
            drone.start_telemetry(identity)
        except GroundstationError as error:
            (self.drop if self.identity else self.end)(str(error))
            return False
        self.identity, self.problem, self.is_up = identity, None, True
        return True

    def _on_sample(self, sample: Sample, flight: int) -> None:
        self.live.add(sample)
        self._inbox.put((sample, flight))
        self._wake.set()

    def take_samples(self) -> list[tuple[Sample, int]]:
        samples = [self._inbox.get() for _ in range(self._inbox.qsize())]
        self._samples_since_beat += len(samples)
        return samples

    def beat(self, now: bool = False) -> None:
        """Ten times a second, by the drone's clock or by ours, whichever runs faster."""
        beats, self._samples_since_beat = divmod(self._samples_since_beat, _SAMPLES_PER_BEAT)
        if self.drone and (now or beats or time.monotonic() > self._beat_at_s):
            self._beats += min(max(beats, 1), 10)
            self._beat_at_s = time.monotonic() + _BEAT_S
            self.drone.beat(self._beats)
