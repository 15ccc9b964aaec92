"""Replays a real flight through the compiled core, as if it were flying it, to see whether a guard fires.

The core gets the logged gyro, accelerometer and height, and the logged commands in place of its own.
"""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from groundstation.campaign.presets import load_preset
from groundstation.onboard.wire import Phase, Reason
from groundstation.readers.delimited import read_delimited
from groundstation.readers.sd_card import read_sd_log
from groundstation.readers.table import Table
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import World, armed_world

# The logged drones' thrust in newtons against motor volts, from the firmware's curve for the legacy propellers.
FLOWN_CURVE = [0.00596092, -0.0184736, 0.0472447, -0.0148307]
# The sign of each motor's torque about each body axis.
MOTOR_SIGNS = {"x": np.array([-1, -1, 1, 1]), "y": np.array([-1, 1, 1, -1]), "z": np.array([-1, 1, -1, 1])}

_FULL_DUTY = 65535
_TILT_LEVER_M = 0.0325
_NOMINAL_BATTERY_V = 3.7
_AIRBORNE_M = 0.2
_LONGEST_DIP_MS = 200  # a longer time on the ground divides a flight in two
_SHORTEST_STRETCH_MS = 1000
_WINDOW_MS = 5000  # about one of our flights
_CLIMB_SPAN_MS = 50  # the initial climb rate is taken over this time on each side
_BAROMETRIC_CLIMB_SPAN_MS = 500  # over the shorter time, a barometer's noise would pass for 2 m/s
_BARO_FLICKER_M = 0.001


class Flight(NamedTuple):
    """A real flight, with a row for each millisecond."""

    gyro_rad_s: np.ndarray
    acc_g: np.ndarray
    force_n: np.ndarray
    tilt_rad: np.ndarray  # roll and pitch
    height_m: np.ndarray
    climb_span_ms: int = _CLIMB_SPAN_MS


class _Resampled:
    """A log's table, interpolated to a row for each millisecond."""

    def __init__(self, table: Table, clock: str, clock_unit_s: float) -> None:
        self._table = table
        self._logged_s = table.numbers(clock) * clock_unit_s
        self._wanted_s = np.arange(self._logged_s[0], self._logged_s[-1], 0.001)

    def columns(self, pattern: str, parts: Sequence[str] = ("",)) -> np.ndarray:
        """Return a column for each part, whose name is the pattern with that part filled in."""
        logged = [self._table.numbers(pattern.format(part)) for part in parts]
        return np.column_stack([np.interp(self._wanted_s, self._logged_s, values) for values in logged])


def _thrust_n(duty: np.ndarray, battery_v: np.ndarray | float) -> np.ndarray:
    """Return the thrust. It is NaN for an impossible duty: some NanoBench files extrapolate past their data's end."""
    force_n = np.maximum(np.polyval(FLOWN_CURVE, duty / _FULL_DUTY * battery_v), 0)
    return np.where((duty >= 0) & (duty <= _FULL_DUTY), force_n, np.nan)


def _tilt_rad(q_xyzw: np.ndarray) -> np.ndarray:
    return Rotation.from_quat(q_xyzw).as_euler("xyz")[:, :2]


def _nanobench_flight(log: _Resampled) -> Flight:
    return Flight(
        gyro_rad_s=log.columns("imu_gyro_{}", "xyz"),
        acc_g=log.columns("imu_acc_{}", "xyz"),
        force_n=_thrust_n(log.columns("motor_motor_m{}", "1234"), log.columns("pwr_pm_vbat")),
        tilt_rad=_tilt_rad(log.columns("q{}", "xyzw")),
        height_m=log.columns("pz"),
    )


def _flight_with_duties(log: _Resampled) -> Flight:
    return Flight(
        gyro_rad_s=np.radians(log.columns("gyro.{}", "xyz")),
        acc_g=log.columns("acc.{}", "xyz"),
        force_n=_thrust_n(log.columns("pwm.m{}_pwm", "1234"), log.columns("pm.vbatMV") / 1000),
        tilt_rad=_tilt_rad(log.columns("stateEstimate.q{}", "xyzw")),
        height_m=log.columns("stateEstimate.z"),
    )


def _lee_controller_flight(log: _Resampled) -> Flight:
    tilt_signs = np.array([MOTOR_SIGNS["x"], MOTOR_SIGNS["y"]])
    spread_n = log.columns("ctrlLee.torque{}", "xy") @ tilt_signs / _TILT_LEVER_M
    return Flight(
        gyro_rad_s=log.columns("ctrlLee.omega{}", "xyz"),
        acc_g=log.columns("acc.{}", "xyz"),
        force_n=np.maximum(log.columns("ctrlLee.thrustSI") + spread_n, 0) / 4,
        tilt_rad=log.columns("ctrlLee.rpy{}", "xy"),
        height_m=log.columns("stateEstimateZ.z") / 1000,
    )


def _stock_configuration_flight(log: _Resampled) -> Flight:
    """The firmware's sample configuration logs no torque and no battery, so only the other rules are tried."""
    return Flight(
        gyro_rad_s=np.radians(log.columns("gyro.{}", "xyz")),
        acc_g=log.columns("acc.{}", "xyz"),
        force_n=np.repeat(_thrust_n(log.columns("stabilizer.thrust"), _NOMINAL_BATTERY_V), 4, axis=1),
        tilt_rad=np.radians(log.columns("stabilizer.{}", ("roll", "pitch"))) * [1, -1],
        height_m=log.columns("baro.asl"),
        climb_span_ms=_BAROMETRIC_CLIMB_SPAN_MS,
    )


def read_flight(path: Path) -> Flight:
    """Read one of NanoBench's CSV files, or an SD-deck file."""
    if path.suffix == ".csv":
        return _nanobench_flight(_Resampled(read_delimited(path, path.read_bytes()), "t", 1))
    table = next(table for table in read_sd_log(path, path.read_bytes()) if "acc.x" in table.names)
    log = _Resampled(table, "timestamp (us)", 1e-6)
    if "pwm.m1_pwm" in table.names:
        return _flight_with_duties(log)
    if "ctrlLee.thrustSI" in table.names:
        return _lee_controller_flight(log)
    return _stock_configuration_flight(log)


def baro_flicker_m(step):
    """Return what to add to a height that did not come from a barometer, so that it does not pass for a frozen one."""
    return _BARO_FLICKER_M * (step % 2)


def _world_at(flight: Flight, row: int) -> World:
    """Return a world whose rotors have just started, and whose core believes the flight's state in that row."""
    rng = np.random.default_rng(0)
    world = armed_world(shipped_vehicle("stock"), load_preset("field").settings, rng)
    world.throw(world.standard_throw(rng))
    world.run_until(Phase.RECOVERING, 5000)

    estimator = world.c.core.estimator
    scalar, *vector = Rotation.from_euler("xy", flight.tilt_rad[row]).as_quat(scalar_first=True).tolist()
    estimator.motion.q = [scalar, vector]
    estimator.motion.rate_rad_s = flight.gyro_rad_s[row].tolist()
    heights_m = flight.height_m[max(row - flight.climb_span_ms, 0) : row + flight.climb_span_ms + 1, 0]
    estimator.climb_m_s = float(heights_m[-1] - heights_m[0]) * 1000 / (len(heights_m) - 1)
    world.c.core.flight.witness.climb_m_s = estimator.climb_m_s
    world.c.core.flight.release_altitude_m = estimator.altitude_m
    return world


def _replay(flight: Flight, start: int, end: int, keeps_hovering: bool) -> Reason | None:
    """Return the reason why the core ended or took over those rows, or None if it did not."""
    world = _world_at(flight, start)
    core = world.c.core
    header = core.recorder.header
    rows = slice(start, end)
    baro_m = world.c.sensors.baro_m + flight.height_m[rows, 0] - flight.height_m[start, 0]
    baro_m += baro_flicker_m(np.arange(len(baro_m)))
    streams = [flight.gyro_rad_s[rows], flight.acc_g[rows], flight.force_n[rows], baro_m]

    reading = world.ffi.new("tumble_input *", {"time_us": world.c.time_ms * 1000, "can_fly": True})
    for gyro_rad_s, acc_g, force_n, altitude_m in zip(*(stream.tolist() for stream in streams), strict=True):
        reading.time_us += 1000
        reading.gyro_rad_s = gyro_rad_s
        reading.acc_g = acc_g
        reading.baro_m = altitude_m
        core.output.force_n = force_n
        if keeps_hovering or core.port.phase == Phase.RECOVERING:
            core.phase_s = 0  # so that the phase does not run out of time
        world.lib.tumble_step(world.ffi.addressof(core), reading)
        if header.takeover:
            return Reason(header.takeover)
        if world.phase.has_ended:
            return Reason(header.reason)
    return None


def _stretches_aloft(flight: Flight) -> list[np.ndarray]:
    """Return the rows of each stretch in which the drone flew."""
    rows = np.flatnonzero((flight.height_m[:, 0] > _AIRBORNE_M) & (flight.force_n.min(axis=1) > 0))
    breaks = np.flatnonzero(np.diff(rows) > _LONGEST_DIP_MS) + 1
    return [stretch for stretch in np.split(rows, breaks) if len(stretch) > _SHORTEST_STRETCH_MS]


def guards_fired(flight: Flight) -> tuple[float, Counter[str]]:
    """Return the seconds replayed, and what fired. Each window is flown as a hover, and again as a landing."""
    aloft_ms = 0
    fired: Counter[str] = Counter()
    for stretch in _stretches_aloft(flight):
        aloft_ms += len(stretch)
        for start in range(stretch[0] + _CLIMB_SPAN_MS, stretch[-1] - _CLIMB_SPAN_MS, _WINDOW_MS):
            end = min(start + _WINDOW_MS, stretch[-1])
            for keeps_hovering in (True, False):
                reason = _replay(flight, start, end, keeps_hovering)
                if reason == Reason.NONE:
                    fired["landed"] += 1
                elif reason is not None:
                    fired[reason.name] += 1
    return aloft_ms / 1000, fired
