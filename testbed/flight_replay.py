"""Replays real flights through the compiled core, as if it were flying them, and counts the guards that fire.

Give it logs: NanoBench's CSV files (github.com/syediu/nanobench-iros2026), or SD-deck files such as IMRC's.
The core gets the logged gyro, accelerometer and height, and the logged commands in place of its own.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from groundstation.campaign.presets import load_preset
from groundstation.onboard.wire import Phase, Reason
from groundstation.readers.delimited import read_delimited
from groundstation.readers.sd_card import read_sd_log
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import armed_world

FLOWN_CURVE = [0.00596092, -0.0184736, 0.0472447, -0.0148307]
MOTOR_SIGNS = {"x": np.array([-1, -1, 1, 1]), "y": np.array([-1, 1, 1, -1])}
WINDOW_MS = 5000  # about one of our flights
AIRBORNE_M = 0.2


class Flight(NamedTuple):
    """A row for each millisecond."""

    gyro_rad_s: np.ndarray
    acc_g: np.ndarray
    force_n: np.ndarray
    tilt_rad: np.ndarray  # roll and pitch
    height_m: np.ndarray


def resampler(table, clock, unit_s):
    clock_s = table.numbers(clock) * unit_s
    steps_s = np.arange(clock_s[0], clock_s[-1], 0.001)
    return lambda pattern, parts=("",): np.column_stack(
        [np.interp(steps_s, clock_s, table.numbers(pattern.format(part))) for part in parts]
    )


def thrust_n(duty, battery_v):
    """NaN for a duty that no motor can have: some NanoBench files extrapolate past the end of their data."""
    force_n = np.maximum(np.polyval(FLOWN_CURVE, duty / 65535 * battery_v), 0)
    return np.where((duty >= 0) & (duty <= 65535), force_n, np.nan)


def tilt_of(q_xyzw):
    return Rotation.from_quat(q_xyzw).as_euler("xyz")[:, :2]


def read_flight(path):
    if path.suffix == ".csv":
        get = resampler(read_delimited(path, path.read_bytes()), "t", 1)
        force_n = thrust_n(get("motor_motor_m{}", "1234"), get("pwr_pm_vbat"))
        return Flight(
            get("imu_gyro_{}", "xyz"), get("imu_acc_{}", "xyz"), force_n, tilt_of(get("q{}", "xyzw")), get("pz")
        )
    table = next(table for table in read_sd_log(path, path.read_bytes()) if "acc.x" in table.names)
    get = resampler(table, "timestamp (us)", 1e-6)
    acc_g = get("acc.{}", "xyz")
    if "pwm.m1_pwm" in table.names:
        force_n = thrust_n(get("pwm.m{}_pwm", "1234"), get("pm.vbatMV") / 1000)
        tilt_rad = tilt_of(get("stateEstimate.q{}", "xyzw"))
        return Flight(np.radians(get("gyro.{}", "xyz")), acc_g, force_n, tilt_rad, get("stateEstimate.z"))
    if "ctrlLee.thrustSI" in table.names:
        spread_n = get("ctrlLee.torque{}", "xy") @ np.array([MOTOR_SIGNS["x"], MOTOR_SIGNS["y"]]) / 0.0325
        force_n = np.maximum(get("ctrlLee.thrustSI") + spread_n, 0) / 4
        tilt_rad, height_m = get("ctrlLee.rpy{}", "xy"), get("stateEstimateZ.z") / 1000
        return Flight(get("ctrlLee.omega{}", "xyz"), acc_g, force_n, tilt_rad, height_m)
    # The firmware's sample configuration logs no torque and no battery, so only the other rules are tried.
    force_n = np.repeat(thrust_n(get("stabilizer.thrust"), 3.7), 4, axis=1)
    tilt_rad = np.radians(get("stabilizer.{}", ("roll", "pitch"))) * [1, -1]
    return Flight(np.radians(get("gyro.{}", "xyz")), acc_g, force_n, tilt_rad, get("baro.asl"))


def replay(flight, start, end, keeps_hovering):
    """What ended or took over that stretch, or None. It begins as our rotors start."""
    rng = np.random.default_rng(0)
    world = armed_world(shipped_vehicle("stock"), load_preset("field").settings, rng)
    world.throw(world.standard_throw(rng))
    world.run_until(Phase.RECOVERING, 5000)
    core, estimator = world.c.core, world.c.core.estimator
    w, *v = Rotation.from_euler("xy", flight.tilt_rad[start]).as_quat(scalar_first=True).tolist()
    estimator.motion.q, estimator.motion.rate_rad_s = [w, v], flight.gyro_rad_s[start].tolist()
    estimator.climb_m_s = 10 * float(flight.height_m[start + 50, 0] - flight.height_m[start - 50, 0])
    core.flight.release_altitude_m = estimator.altitude_m
    baro_m = world.c.sensors.baro_m + flight.height_m[start:end] - flight.height_m[start]

    reading = world.ffi.new("tumble_input *", {"time_us": world.c.time_ms * 1000, "can_fly": True})
    for row in np.hstack([*(values[start:end] for values in flight[:3]), baro_m]).tolist():
        reading.time_us += 1000
        reading.gyro_rad_s, reading.acc_g, core.output.force_n, reading.baro_m = row[:3], row[3:6], row[6:10], row[10]
        if keeps_hovering or core.port.phase == Phase.RECOVERING:
            core.phase_s = 0
        world.lib.tumble_step(world.ffi.addressof(core), reading)
        if core.recorder.header.takeover or core.port.phase >= Phase.DONE:
            return Reason(core.recorder.header.takeover or core.recorder.header.reason)
    return None


def guards_fired(flight):
    """The seconds replayed, and what fired. Each stretch is flown as a hover, and again as a landing."""
    aloft = np.flatnonzero((flight.height_m[:, 0] > AIRBORNE_M) & (flight.force_n.min(axis=1) > 0))
    stretches = [run for run in np.split(aloft, np.flatnonzero(np.diff(aloft) > 200) + 1) if len(run) > 1000]
    endings = [
        replay(flight, start, min(start + WINDOW_MS, run[-1]), keeps_hovering)
        for run in stretches
        for start in range(run[0] + 50, run[-1] - 50, WINDOW_MS)
        for keeps_hovering in (True, False)
    ]
    names = ["landed" if ending == Reason.NONE else ending.name for ending in endings if ending is not None]
    return sum(map(len, stretches)) / 1000, Counter(names)
