"""A virtual Crazyflie with its own clock. A transport (UDP or the fake dongle) carries its packets."""

import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Self

import numpy as np

from groundstation.onboard.wire import Phase
from groundstation.sim.vehicle import Vehicle
from groundstation.sim.world import World, draw_drone
from groundstation.virtual.assistant import Assistant
from groundstation.virtual.crtp import CrtpDevice, is_ping
from groundstation.virtual.pace import Pace, Situation
from groundstation.virtual.random_streams import Stream, random_stream
from groundstation.virtual.standard_wait import has_unnoticed_fault, is_about_to_arm, substitute_standard_wait

LONGEST_STEP_MS = 10
_LINK_TIME_OUT_MS = 1000
_CATCH_UP_S = 0.05  # the most of the drone's time that is made up after its thread has been held up
_BACKLOG_PACKETS = 20
_SERIAL_WORDS = 3
_HEARTBEAT_MODULUS = 256
_JOIN_S = 5.0


class VirtualDrone:
    """The simulated vehicle, its firmware's side of CRTP, and an assistant who throws it.

    Entering it runs its clock on a thread, at up to `speed` times real time. A test may call `advance` instead, and
    give as `now_s` the clock by which its client keeps the link alive.

    The same vehicle, seed, parameters and calibration give the same flights at any speed, and whenever each is armed.
    `first_throw` is the number of throws already made, for resuming a campaign.
    """

    def __init__(
        self,
        vehicle: Vehicle,
        seed: int = 0,
        speed: float = 1.0,
        first_throw: int = 0,
        has_module: bool = True,
        libraries: Sequence[Path] = (),
        now_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self.speed = speed
        self.lock = threading.RLock()
        self.on_output: Callable[[], None] = lambda: None  # called, under the lock, when packets may be waiting
        self.world = World(vehicle, np.random.default_rng(seed), has_module, libraries)
        self.assistant = Assistant(self.world, seed, first_throw)
        self._vehicle = vehicle
        self._now_s = now_s
        self._pace = Pace()
        self._storage: dict[str, bytes] = {}
        self._restarts = 0
        self._closing = threading.Event()
        self._clock = threading.Thread(target=self._keep_time, name="virtual drone", daemon=True)
        self.assistant.take_new_drone()
        self._boot()

    def __enter__(self) -> Self:
        self._clock.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._clock.join(timeout=_JOIN_S)

    def receive(self, packet: bytes) -> None:
        """Act on one CRTP packet. Any reply joins `device.outgoing`."""
        with self.lock:
            self._heard_at_ms = self.world.c.time_ms
            self._heard_at_s = self._now_s()
            if is_ping(packet):
                self._pace.acknowledge(1)
            self.device.receive(packet)
            self.on_output()

    def throw(self) -> None:
        """Have the assistant throw the drone, whether or not it is armed."""
        with self.lock:
            self.assistant.throw()

    def throw_when_armed(self, wanted: bool) -> None:
        """Choose whether the assistant throws unasked."""
        self.assistant.throws_when_armed = wanted

    def set_speed(self, speed: float) -> None:
        """Change the highest rate of the clock. This has no effect on the flights."""
        self.speed = speed

    def reboot(self, failed_assert: str = "") -> None:
        """Restart the firmware with a full battery, as after a battery swap.

        Given the place of a failed assert, such as `file.c:12`, it fails its self-test until the next restart.
        """
        with self.lock:
            self._restarts += 1
            self.assistant.note_fresh_battery()
            self._boot(failed_assert)

    def prepare(self, vehicle: Vehicle, seed: int, first_throw: int) -> None:
        """Get ready for another campaign. Each vehicle and seed give another drone, which is then switched on."""
        with self.lock:
            is_another_drone = vehicle != self._vehicle or seed != self.assistant.seed
            self._vehicle = vehicle
            self.assistant.seed = seed
            self.assistant.throw_number = first_throw
            if is_another_drone:
                self.world.c.vehicle = draw_drone(vehicle, np.random.default_rng(seed))
                self.assistant.take_new_drone()
                self._storage.clear()
                self._restarts = 0
                self._boot()

    def advance(self) -> int:
        """Run to the next log sample or throw, but for 10 ms at most. Return the milliseconds that passed."""
        with self.lock:
            self._note_heartbeats()
            if is_about_to_arm(self.world) and self.assistant.is_waiting_to_throw:
                self._make_flight_repeatable()
            link_is_up = self._link_is_up()
            step_ms = self._next_step_ms()
            self.world.run(step_ms)
            if self.world.c.in_hand:
                self.world.c.core.port.hopToken = 0  # a real hand's tremor withholds it, and this hand has none
            self._pace.spend(step_ms)
            self.assistant.attend(step_ms)
            self.device.sample_logs(link_is_up)
            self.on_output()
            return step_ms

    @property
    def present_speed(self) -> float:
        """The rate at which the clock may run for the present. It is below `speed` while the client is behind."""
        with self.lock:
            phase = self.world.phase
            situation = Situation(
                is_logging=self.device.log.is_sending,
                is_backed_up=len(self.device.outgoing) > _BACKLOG_PACKETS,
                needs_heartbeat=phase.is_active and phase.is_before_release,
                heartbeat_age_ms=self._heartbeat_age_ms,
                silent_ms=self.world.c.time_ms - self._heard_at_ms,
                is_counting_down=phase == Phase.COUNTDOWN,
            )
            return self._pace.speed(self.speed, situation)

    def _boot(self, failed_assert: str = "") -> None:
        """Switch the drone on. Each seed has a serial number of its own."""
        seed = self.assistant.seed
        self.world.boot(random_stream(seed, Stream.SENSOR_BIASES, self._restarts))
        serial = np.random.SeedSequence(seed).generate_state(_SERIAL_WORDS).tolist()
        self.device = CrtpDevice(self.world, self.assistant, self._vehicle.label, serial, self._storage, failed_assert)
        self._heard_at_ms = 0
        self._heard_at_s = self._now_s()
        self._heartbeat = 0
        self._heartbeat_at_ms = 0

    @property
    def _heartbeat_age_ms(self) -> int:
        return int(self.world.c.time_ms - self._heartbeat_at_ms)

    def _note_heartbeats(self) -> None:
        heartbeat = self.world.c.core.port.beat
        if heartbeat != self._heartbeat:
            self._pace.acknowledge((heartbeat - self._heartbeat) % _HEARTBEAT_MODULUS)
            self._heartbeat = heartbeat
            self._heartbeat_at_ms = self.world.c.time_ms

    def _make_flight_repeatable(self) -> None:
        assistant = self.assistant
        assistant.keep_charged()
        if has_unnoticed_fault(self.world):
            return
        rng = random_stream(assistant.seed, Stream.NOISE_AND_GUSTS, assistant.throw_number)
        substitute_standard_wait(self.world, assistant.holding_attitude, rng, self._heartbeat_age_ms)

    def _link_is_up(self) -> bool:
        """A client pings by its own clock, so at speed a silence has to last on both clocks."""
        if self.world.c.time_ms - self._heard_at_ms <= _LINK_TIME_OUT_MS:
            return True
        return 1000 * (self._now_s() - self._heard_at_s) <= _LINK_TIME_OUT_MS

    def _next_step_ms(self) -> int:
        until_sample_ms = self.device.log.next_due_ms() - self.world.c.time_ms
        step_ms = min(LONGEST_STEP_MS, until_sample_ms, self.assistant.ms_until_throw)
        return max(int(step_ms), 1)

    def _keep_time(self) -> None:
        due_s = time.monotonic()
        while not self._closing.is_set():
            elapsed_ms = self.advance()
            due_s += elapsed_ms / 1000 / self.present_speed
            now_s = time.monotonic()
            due_s = max(due_s, now_s - _CATCH_UP_S / self.speed)
            time.sleep(max(due_s - now_s, 0.0))
