"""The link to one address: dialling it, its samples, the heartbeat, and a stop that outlasts any one connection."""

import threading
import time
from collections import deque
from queue import SimpleQueue

from groundstation.errors import GroundstationError
from groundstation.link.drone import Drone, Identity
from groundstation.link.stopping import Stop
from groundstation.onboard.wire import NO_FLIGHT, Sample, seq_distance
from groundstation.station.live import LiveData

_SILENCE_S = 1.2  # by now the drone has deleted our log blocks
_RETRY_S = 0.3
_BEAT_S, _PING_S = 0.1, 0.05
_SAMPLES_PER_BEAT = 10
_CONSOLE_PIECES = 2000


class Connection:
    """`stop`, `want_arming` and `abandon` are for any thread; the rest is for the station's."""

    def __init__(self, wake: threading.Event) -> None:
        self.uri = ""
        self.drone: Drone | None = None
        self.identity: Identity | None = None
        self.is_up = False
        self.problem: str | None = None
        self.sample: Sample | None = None  # the latest taken
        self.flight = NO_FLIGHT  # and whose it is
        self.live = LiveData()
        self.console: deque[str] = deque(maxlen=_CONSOLE_PIECES)
        self.latest_stop: Stop | None = None
        self.arming_wanted = False
        self._wake = wake
        self._inbox: SimpleQueue[tuple[Sample, int]] = SimpleQueue()
        self._newest_seq: int | None = None
        self._commanding = threading.Lock()
        self._retry_at_s = self._beat_at_s = self._ping_at_s = 0.0
        self._beats = self._samples_since_beat = 0

    @property
    def stop_pending(self) -> bool:
        stop = self.latest_stop
        return stop is not None and not stop.confirmed.is_set()

    @property
    def stop_confirmed(self) -> bool:
        stop = self.latest_stop
        return stop is not None and stop.confirmed.is_set()

    def stop(self, locks: bool) -> None:
        with self._commanding:
            self.arming_wanted = False
            # Pressing again must neither restart the clock on an unconfirmed stop nor weaken it.
            if not (self.latest_stop and self.stop_pending and self.latest_stop.locks >= locks):
                self.latest_stop = Stop(locks)
            if self.drone:
                self.drone.stop(self.latest_stop)

    def want_arming(self) -> bool:
        with self._commanding:
            self.arming_wanted = not self.stop_pending
            if self.arming_wanted:
                self.latest_stop = None
            return self.arming_wanted

    def send_arm(self, flight: int) -> None:
        """Does nothing if Stop has been pressed since the operator asked."""
        with self._commanding:
            if self.arming_wanted and self.drone:
                self.drone.arm(flight)

    def aim_at(self, uri: str) -> None:
        self.uri, self.problem, self._retry_at_s = uri, None, 0.0

    def abandon(self) -> None:
        """Cuts short an attempt to connect."""
        drone = self.drone
        if drone and not self.is_up:
            drone.close()

    def hang_up(self, problem: str | None) -> None:
        self.drop(problem)
        self.identity = self.sample = None

    def drop(self, problem: str | None) -> None:
        with self._commanding:
            drone, self.drone, self.is_up, self.arming_wanted = self.drone, None, False, False
        self.problem, self._retry_at_s = problem, time.monotonic() + _RETRY_S
        if drone:
            drone.close()

    def check_silence(self) -> None:
        if self.drone and self.is_up and self.live.age_s > _SILENCE_S:
            self.drop(f"The link to {self.uri} is lost. {self.drone.transport.advice}")

    @property
    def may_dial(self) -> bool:
        return not self.is_up and time.monotonic() >= self._retry_at_s

    def dial(self) -> bool:
        """One attempt. A pending stop goes before anything else."""
        try:
            drone = Drone(self.uri, self._on_sample, self.console.append)
            with self._commanding:
                self.drone = drone
                if self.latest_stop and self.stop_pending:
                    drone.stop(self.latest_stop)
            self._newest_seq = None
            self.live.restart_count()
            identity = drone.identify()
            drone.start_telemetry(identity)
        except GroundstationError as error:
            self.drop(str(error))
        else:
            self.identity, self.problem, self.is_up = identity, None, True
        return self.is_up

    def _on_sample(self, sample: Sample, flight: int) -> None:
        """A late one is as good as lost: it would turn the trial back."""
        if self._newest_seq is not None and seq_distance(sample.seq, self._newest_seq) < 0:
            return
        self._newest_seq = sample.seq
        self.live.add(sample)
        self._inbox.put((sample, flight))
        self._wake.set()

    def take_samples(self) -> list[tuple[Sample, int]]:
        samples = [self._inbox.get() for _ in range(self._inbox.qsize())]
        self._samples_since_beat += len(samples)
        if samples:
            self.sample, self.flight = samples[-1]
        return samples

    def beat(self, now: bool = False) -> None:
        """Ten times a second, by the drone's clock or by ours, whichever runs faster."""
        beats, self._samples_since_beat = divmod(self._samples_since_beat, _SAMPLES_PER_BEAT)
        if now or beats or time.monotonic() > self._beat_at_s:
            self._beats += min(max(beats, 1), 10)
            self._beat_at_s = time.monotonic() + _BEAT_S
            if self.usable_drone:
                self.usable_drone.beat(self._beats)
            elif self.drone:
                self.drone.ping()

    def ping(self) -> None:
        if self.drone and time.monotonic() > self._ping_at_s:
            self._ping_at_s = time.monotonic() + _PING_S
            self.drone.ping()

    @property
    def usable_drone(self) -> Drone | None:
        """None unless it is connected, and has our module."""
        return self.drone if self.is_up and self.identity and not self.identity.module_problem else None
