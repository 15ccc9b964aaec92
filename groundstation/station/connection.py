"""The link to one address: dialling it, its samples, the heartbeat, and a stop that outlasts any one connection."""

import math
import threading
from collections import deque
from queue import SimpleQueue

from groundstation.errors import GroundstationError
from groundstation.link.clock import Clock
from groundstation.link.drivers import DriverOpener
from groundstation.link.drone import Drone, Identity
from groundstation.link.stopping import Stop
from groundstation.onboard.wire import NO_FLIGHT, Sample, seq_distance
from groundstation.station.arm_request import ArmRequest
from groundstation.station.live import LiveData
from groundstation.station.narrator import Narrator
from groundstation.station.preflight import STALE_AFTER_S

_LOST_AFTER_S = 1.2  # by then the drone has deleted our log blocks
_REDIAL_S = 0.3
_HEARTBEAT_PERIOD_S = 0.1
_SAMPLES_PER_HEARTBEAT = 10
_MOST_HEARTBEATS_AT_ONCE = 10
_PING_PERIOD_S = 0.05
_CONSOLE_PIECES = 2000
_REPEATS_WHEN_PAUSED = 5  # the log's timer and the module's drift apart, so a single repeat is normal


class Connection:
    """The station's side of the link.

    Any thread may call `stop`, `want_arming` and `abandon`. The other methods are for the station's thread.
    """

    def __init__(self, wake: threading.Event, clock: Clock, open_driver: DriverOpener, narrator: Narrator) -> None:
        self.uri = ""
        self.drone: Drone | None = None
        self.identity: Identity | None = None
        self.is_up = False
        self.problem: str | None = None  # why it is not up
        self.sample: Sample | None = None  # the latest that was taken
        self.flight = NO_FLIGHT  # the flight that this sample belongs to
        self.live = LiveData(clock)
        self.console: deque[str] = deque(maxlen=_CONSOLE_PIECES)
        self.latest_stop: Stop | None = None
        self.arm_request: ArmRequest | None = None  # the latest, unless a stop or a lost link has voided it

        self._wake = wake
        self._clock = clock
        self._open_driver = open_driver
        self._narrator = narrator
        self._command_lock = threading.Lock()  # orders a stop against a request to arm, and against a new drone
        self._inbox: SimpleQueue[tuple[Sample, int]] = SimpleQueue()
        self._console_inbox: SimpleQueue[str] = SimpleQueue()
        self._newest_seq: int | None = None
        self._repeated_samples = 0
        self._redial_at_s = -math.inf
        self._heartbeat_at_s = -math.inf
        self._ping_at_s = -math.inf
        self._heartbeats = 0
        self._samples_since_heartbeat = 0

    @property
    def usable_drone(self) -> Drone | None:
        """The drone, if it is connected and has our module."""
        if self.is_up and self.identity and not self.identity.module_problem:
            return self.drone
        return None

    @property
    def is_silent(self) -> bool:
        """Whether the samples have stopped coming."""
        return self.live.age_s > STALE_AFTER_S

    @property
    def is_module_paused(self) -> bool:
        """Whether the firmware keeps logging the same sample, because it is not calling the module."""
        return self._repeated_samples >= _REPEATS_WHEN_PAUSED

    @property
    def is_delayed(self) -> bool:
        """Whether the samples are too old, when they arrive, to tell the drone's present state."""
        drone = self.drone
        return drone is not None and drone.delay_meter.is_delayed

    @property
    def warning(self) -> str:
        """What the operator should know about the link while it is up, or an empty string."""
        drone = self.drone
        return drone.transport.warning if drone and self.is_up else ""

    # Stopping and arming.

    @property
    def stop_pending(self) -> bool:
        """Whether a stop has been asked for, and the drone has yet to confirm it."""
        stop = self.latest_stop
        return stop is not None and not stop.confirmed.is_set()

    @property
    def stop_confirmed(self) -> bool:
        """Whether the drone has confirmed a stop since the last request to arm."""
        stop = self.latest_stop
        return stop is not None and stop.confirmed.is_set()

    def stop(self, locks: bool) -> None:
        """Void any request to arm, and send a stop now or as soon as there is a link."""
        with self._command_lock:
            self.arm_request = None
            stop = self.latest_stop
            # Pressing again must neither restart the clock on an unconfirmed stop nor weaken it.
            if stop is None or stop.confirmed.is_set() or (locks and not stop.locks):
                stop = Stop(locks, self._clock.now_s())
                self.latest_stop = stop
            if self.drone:
                self.drone.stop(stop)

    def want_arming(self, request: ArmRequest) -> bool:
        """Note the operator's request to arm. Return False, and refuse it, while a stop is unconfirmed."""
        with self._command_lock:
            if self.stop_pending:
                return False
            self.arm_request = request
            self.latest_stop = None
            return True

    def send_arm(self, flight: int) -> None:
        """Ask the drone to arm, unless the operator's request lapses first or Stop has been pressed since."""
        with self._command_lock:
            if self.arm_request and self.drone:
                self.drone.arm(flight, self.arm_request.lapses_at_s)

    # Connecting.

    def aim_at(self, uri: str) -> None:
        """Set the address to dial."""
        self.uri = uri
        self.problem = None
        self._redial_at_s = -math.inf

    @property
    def may_dial(self) -> bool:
        """Whether it is time for another attempt to connect."""
        return not self.is_up and self._clock.now_s() >= self._redial_at_s

    def dial(self) -> bool:
        """Make one attempt to connect, and return whether it worked. A pending stop goes before anything else."""
        try:
            drone = Drone(self.uri, self._on_sample, self._on_console, self._clock, self._open_driver)
            with self._command_lock:
                self.drone = drone
                if self.latest_stop and self.stop_pending:
                    drone.stop(self.latest_stop)
            self._newest_seq = None
            self.live.restart_count()
            identity = drone.identify()
            drone.start_telemetry(identity)
        except GroundstationError as error:
            self.drop(str(error))
            return False
        self.identity = identity
        self.problem = None
        self.is_up = True
        self._narrator.connected(identity)
        if self.warning:
            self._narrator.link_error(self.warning)
        return True

    def abandon(self) -> None:
        """Cut short an attempt to connect."""
        drone = self.drone
        if drone and not self.is_up:
            drone.close()

    def drop(self, problem: str | None) -> None:
        """Close the link, but remember the drone, which is expected back."""
        with self._command_lock:
            drone = self.drone
            self.drone = None
            self.is_up = False
            self.arm_request = None
        self.problem = problem
        self._redial_at_s = self._clock.now_s() + _REDIAL_S
        if drone:
            drone.close()
        self.log_console()
        self._narrator.end_console_line()
        if problem:
            self._narrator.link_error(problem)

    def hang_up(self, problem: str | None) -> None:
        """Close the link, and forget the drone."""
        self.drop(problem)
        self.identity = None
        self.sample = None

    def drop_if_silent(self) -> None:
        """Take the link for lost if no sample has come for too long."""
        if self.drone and self.is_up and self.live.age_s > _LOST_AFTER_S:
            self.drop(f"The link to {self.uri} is lost. {self.drone.transport.advice}")

    # The firmware's console.

    def _on_console(self, text: str) -> None:
        self.console.append(text)
        self._console_inbox.put(text)

    def log_console(self) -> None:
        """Log what the console has said. This is kept off the receiving worker, which a stop's confirmation needs."""
        while not self._console_inbox.empty():
            self._narrator.console_text(self._console_inbox.get())

    # Samples and the heartbeat.

    def _on_sample(self, sample: Sample, flight: int) -> None:
        if self._newest_seq is not None and seq_distance(sample.seq, self._newest_seq) < 0:
            return  # one that comes out of order would turn the trial back
        self._repeated_samples = self._repeated_samples + 1 if sample.seq == self._newest_seq else 0
        self._newest_seq = sample.seq
        self.live.add(sample)
        self._inbox.put((sample, flight))
        self._wake.set()

    def take_samples(self) -> list[tuple[Sample, int]]:
        """Return the samples that have come since the last call, each with its flight number."""
        samples = [self._inbox.get() for _ in range(self._inbox.qsize())]
        self._samples_since_heartbeat += len(samples)
        if samples:
            self.sample, self.flight = samples[-1]
        return samples

    def beat(self, at_once: bool = False) -> None:
        """Send a heartbeat if one is due: ten times a second, by the drone's clock or ours, whichever runs faster."""
        due_by_drone, self._samples_since_heartbeat = divmod(self._samples_since_heartbeat, _SAMPLES_PER_HEARTBEAT)
        now_s = self._clock.now_s()
        if not (at_once or due_by_drone or now_s > self._heartbeat_at_s):
            return
        self._heartbeats += min(max(due_by_drone, 1), _MOST_HEARTBEATS_AT_ONCE)
        self._heartbeat_at_s = now_s + _HEARTBEAT_PERIOD_S
        if self.usable_drone:
            self.usable_drone.beat(self._heartbeats)
        elif self.drone:
            self.drone.ping()

    def ping(self) -> None:
        """Keep the drone sending, without keeping it armed."""
        now_s = self._clock.now_s()
        if self.drone and now_s > self._ping_at_s:
            self._ping_at_s = now_s + _PING_PERIOD_S
            self.drone.ping()
