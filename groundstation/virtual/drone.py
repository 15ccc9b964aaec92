"""A virtual Crazyflie with its own clock. A transport (UDP or the fake dongle) carries its packets."""

import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Self

import numpy as np

from groundstation.sim.vehicle import Vehicle
from groundstation.sim.world import World, draw_drone
from groundstation.virtual.assistant import Assistant
from groundstation.virtual.crtp import CrtpDevice

_TICK_MS = 10
_SILENCE_MS = 1000
_CATCH_UP_S = 0.05
_BACKLOG_PACKETS = 20
_SERIAL_WORDS = 3


class _Pace:
    """Keeps a sped-up clock from outrunning the station.

    The station beats once for each 100 ms of telemetry that it has dealt with, so each beat buys
    100 ms of fast time. Without credit the clock runs in real time, and a hiccup of the station
    counts on board for what it would in the field. Clients that never beat get full speed.
    """

    _PER_BEAT_MS, _MOST_MS, _GIVE_UP_MS = 100, 400, 2000

    def __init__(self, speed: float) -> None:
        self._speed, self._beat = speed, 0
        self._credit_ms = -self._GIVE_UP_MS

    def wall_time_s(self, elapsed_ms: int, beat: int) -> float:
        if beats := (beat - self._beat) % 256:
            was_silent = self._credit_ms < -self._MOST_MS
            earned_ms = self._MOST_MS if was_silent else max(self._credit_ms, 0) + beats * self._PER_BEAT_MS
            self._beat, self._credit_ms = beat, min(earned_ms, self._MOST_MS)
        self._credit_ms -= elapsed_ms
        waiting = -self._GIVE_UP_MS < self._credit_ms < 0
        return elapsed_ms / 1000 / (min(self._speed, 1.0) if waiting else self._speed)


class VirtualDrone:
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
        self._now_s = now_s
        self._rng = np.random.default_rng(seed)
        self._vehicle = vehicle
        self.lock = threading.RLock()
        self.world = World(vehicle, self._rng, has_module, libraries)
        self.assistant = Assistant(self.world, seed, first_throw)
        self._storage: dict[str, bytes] = {}
        self.device = self._boot_device()
        self.speed = speed
        self.on_output: Callable[[], None] = lambda: None
        self._heard_at = (0, now_s())
        self._closing = threading.Event()
        self._clock = threading.Thread(target=self._keep_time, name="virtual drone", daemon=True)

    def __enter__(self) -> Self:
        self._clock.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._clock.join(timeout=5)

    def _boot_device(self) -> CrtpDevice:
        """Each seed is another drone, with a serial number of its own."""
        serial = np.random.SeedSequence(self.assistant.seed).generate_state(_SERIAL_WORDS)
        return CrtpDevice(self.world, self.assistant, self._vehicle.label, serial.tolist(), self._storage)

    def receive(self, packet: bytes) -> None:
        with self.lock:
            self._heard_at = (self.world.c.time_ms, self._now_s())
            self.device.receive(packet)
            self.on_output()

    def throw(self) -> None:
        with self.lock:
            self.assistant.throw()

    def throw_when_armed(self, wanted: bool) -> None:
        self.assistant.throws_when_armed = wanted

    def reboot(self) -> None:
        """As after a battery swap."""
        with self.lock:
            self.world.boot(self._rng)
            self.device = self._boot_device()

    def prepare(self, vehicle: Vehicle, seed: int, first_throw: int) -> None:
        """For another campaign. Each seed draws its own drone, and a change of drone restarts it."""
        with self.lock:
            is_another = (vehicle, seed) != (self._vehicle, self.assistant.seed)
            self._vehicle, self.assistant.seed, self.assistant.throw_number = vehicle, seed, first_throw
            if is_another:
                self.world.c.vehicle = draw_drone(vehicle, np.random.default_rng(seed))
                self._storage.clear()
                self.reboot()

    def advance(self) -> int:
        """Runs to the next log sample, or one tick. Returns the milliseconds that passed."""
        with self.lock:
            now_ms = self.world.c.time_ms
            step_ms = int(max(1, min(_TICK_MS, self.device.log.next_due_ms() - now_ms)))
            self.world.run(step_ms)
            self.assistant.attend(step_ms)
            # A client pings by the wall clock, so at speed the silence has to last on both clocks.
            heard_ms, heard_s = self._heard_at
            silent_ms = min(now_ms - heard_ms, 1000 * (self._now_s() - heard_s))
            self.device.sample_logs(link_is_up=silent_ms <= _SILENCE_MS)
            self.on_output()
            return step_ms

    def _keep_time(self) -> None:
        pace, due_s = _Pace(self.speed), time.monotonic()
        while not self._closing.is_set():
            elapsed_ms = self.advance()
            wall_time_s = pace.wall_time_s(elapsed_ms, self.world.c.core.port.beat)
            # Nor may it outrun the link, or every reply would wait behind a queue full of samples.
            is_backed_up = len(self.device.outgoing) > _BACKLOG_PACKETS
            due_s += max(wall_time_s, elapsed_ms / 1000) if is_backed_up else wall_time_s
            now_s = time.monotonic()
            due_s = max(due_s, now_s - _CATCH_UP_S / self.speed)
            time.sleep(max(due_s - now_s, 0.0))
