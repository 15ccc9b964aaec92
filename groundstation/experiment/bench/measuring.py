"""Takes the bench check's measurements. It sends no heartbeat and no request to arm, and never turns a motor."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from groundstation.control.quaternions import Floats
from groundstation.errors import GroundstationError
from groundstation.experiment.jobs import ReportProgress
from groundstation.link.clock import Clock
from groundstation.link.delay import TIMESTAMP_MODULUS_MS
from groundstation.link.diagnostics import Diagnostics
from groundstation.link.drivers import LinkError
from groundstation.link.drone import Drone, Identity
from groundstation.link.stopping import Stop
from groundstation.link.telemetry import BlockPlan, Health, Supervisor
from groundstation.onboard.calibration import Calibration
from groundstation.onboard.wire import Phase, Sample

MODULE_TASKS = ("STABILIZER", "APP")  # the firmware's tasks in which the module runs

_IMU = BlockPlan("IMU", 20, {f"{sensor}.{axis}": "f" for sensor in ("gyro", "acc") for axis in "xyz"})
_SLOW = BlockPlan("barometer", 100, {"baro.asl": "f", "stabilizer.rtStab": "f"})
_SETTLING_MS = 1000  # the firmware averages its loop rate over 0.5 s, and only while that is being logged
_MEASURING_MS = 3000
_LOGGING_TIMEOUT_S = 12.0
_ROUND_S = 0.1
_ECHOES = 200
_STOPS = 5
_STOP_TIMEOUT_S = 2.0
_IN_USE = "THE DRONE IS ARMED by another program, so nothing was checked. Stop that program first."


@dataclass(frozen=True)
class BootReadings:
    """What the firmware says of its start. It answers this even after a failed self-test."""

    identity: Identity
    failures: tuple[str, ...]  # the console's lines about failed tests
    failed_assert: str | None  # empty if there was none, and None if the drone did not say
    decks: tuple[str, ...]


@dataclass(frozen=True)
class RunningReadings:
    """What was measured while the firmware ran. Each array has a row for each reading."""

    gyro_deg_s: Floats
    acc_g: Floats
    baro_m: Floats
    loop_rate_hz: Floats
    lost_fraction: float
    packets_per_s: float
    free_stack_bytes: Mapping[str, int]
    slowest_stop_s: float | None  # None if a stop was not confirmed
    sample: Sample
    health: Health
    safety: Mapping[str, float]
    calibration: Calibration


class _Log:
    """The packets of one log block, by the drone's time since the first."""

    def __init__(self) -> None:
        self.times_ms: list[int] = []
        self._rows: list[tuple[float, ...]] = []
        self._first_timestamp_ms: int | None = None

    def add(self, timestamp_ms: int, values: tuple[float, ...]) -> None:
        if self._first_timestamp_ms is None:
            self._first_timestamp_ms = timestamp_ms
        time_ms = (timestamp_ms - self._first_timestamp_ms) % TIMESTAMP_MODULUS_MS
        if time_ms >= _SETTLING_MS and not self.is_complete and time_ms not in self.times_ms:
            self._rows.append(values)
            self.times_ms.append(time_ms)

    @property
    def fraction_done(self) -> float:
        if not self.times_ms:
            return 0.0
        return min((self.times_ms[-1] - self.times_ms[0]) / _MEASURING_MS, 1.0)

    @property
    def is_complete(self) -> bool:
        return self.fraction_done == 1.0

    @property
    def values(self) -> Floats:
        return np.array(self._rows)

    def lost_fraction(self, period_ms: int) -> float:
        sent = round((max(self.times_ms) - min(self.times_ms)) / period_ms) + 1
        return max(1 - len(self.times_ms) / sent, 0.0)


class Bench:
    """Measures one connected drone. `console` and `samples` are the lists that its callbacks append to."""

    def __init__(self, drone: Drone, console: list[str], samples: list[Sample], clock: Clock) -> None:
        self._drone = drone
        self._samples = samples
        self._clock = clock
        self._identity = drone.identify()
        self._diagnostics = Diagnostics(drone, console, clock)

    def read_boot(self) -> BootReadings:
        """Return what the firmware says of its start."""
        failed_assert = self._diagnostics.read_assert()
        decks = self._diagnostics.read_decks()
        return BootReadings(self._identity, self._diagnostics.boot_failures(), failed_assert, decks)

    def measure(self, report_progress: ReportProgress) -> RunningReadings:
        """Measure a drone that has our module, and has passed its self-test."""
        drone = self._drone
        # Starting our log blocks would delete those of a station that is flying it.
        if Phase(int(self._diagnostics.read("tumble.phase"))).is_active:
            raise GroundstationError(_IN_USE)
        imu, slow = self._log_sensors(report_progress)
        health = drone.telemetry.health
        assert health, "The telemetry starts only once the health has arrived."
        return RunningReadings(
            gyro_deg_s=imu.values[:, :3],
            acc_g=imu.values[:, 3:],
            baro_m=slow.values[:, 0],
            loop_rate_hz=slow.values[:, 1],
            lost_fraction=imu.lost_fraction(_IMU.period_ms),
            sample=self._samples[-1],
            health=health,
            safety=drone.read_safety_parameters(),
            calibration=drone.read_calibration(),
            free_stack_bytes=self._diagnostics.read_free_stacks(MODULE_TASKS),
            slowest_stop_s=self._time_stops(),
            packets_per_s=self._measure_link_rate(),
        )

    def _log_sensors(self, report_progress: ReportProgress) -> tuple[_Log, _Log]:
        imu = _Log()
        slow = _Log()
        self._diagnostics.start_logs(self._identity, [(_IMU, imu.add), (_SLOW, slow.add)])
        deadline_s = self._clock.now_s() + _LOGGING_TIMEOUT_S
        while not (imu.is_complete and slow.is_complete):
            report_progress(imu.fraction_done)
            if self._clock.now_s() > deadline_s:
                raise LinkError(f"The sensor readings stopped, or came too slowly. {self._drone.transport.advice}")
            self._diagnostics.wait_until(lambda: imu.is_complete and slow.is_complete, _ROUND_S)
        return imu, slow

    def _time_stops(self) -> float | None:
        """Return the longest time that the drone took to confirm a stop, with the telemetry flowing."""
        slowest_s = 0.0
        for _ in range(_STOPS):
            health = self._drone.telemetry.health
            if health and Supervisor.ARMED in health.supervisor:
                raise GroundstationError(_IN_USE)  # a stop could drop it from the air
            stop = Stop(locks=False, asked_at_s=self._clock.now_s())
            self._drone.stop(stop)
            if not self._clock.wait(stop.confirmed, _STOP_TIMEOUT_S):
                return None
            slowest_s = max(slowest_s, self._clock.now_s() - stop.asked_at_s)
        return slowest_s

    def _measure_link_rate(self) -> float:
        """Return the packets a second that arrive while echoes fill whatever room the log blocks leave."""
        transport = self._drone.transport
        received_before = transport.packets_received
        duration_s = self._diagnostics.time_echoes(_ECHOES)
        return (transport.packets_received - received_before) / duration_s
