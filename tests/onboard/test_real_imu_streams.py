"""Other people's recordings, through the compiled core."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from groundstation.control.constants import GRAVITY_M_S2
from groundstation.onboard.binding import native
from groundstation.onboard.wire import Phase
from groundstation.readers.delimited import read_delimited
from groundstation.readers.sd_card import read_sd_log
from testbed import flight_replay

DEG = np.pi / 180


def imu_stream(path):
    """At 1 kHz: rates in rad/s, then accelerations in g."""
    if path.suffix == ".csv":
        table = read_delimited(path, path.read_bytes())
        columns = [(table, "t", 1, f"imu_{sensor}_{axis}", 1) for sensor in ("gyro", "acc") for axis in "xyz"]
    else:
        tables = read_sd_log(path, path.read_bytes())
        names = [(f"{sensor}.{axis}", scale) for sensor, scale in (("gyro", DEG), ("acc", 1)) for axis in "xyz"]
        columns = [(next(t for t in tables if n in t.names), "timestamp (us)", 1e-6, n, scale) for n, scale in names]
    clock_s = columns[0][0].numbers(columns[0][1]) * columns[0][2]
    steps_s = np.arange(clock_s[0], clock_s[-1], 0.001)
    return np.column_stack(
        [np.interp(steps_s, t.numbers(c) * k, t.numbers(n) * scale) for t, c, k, n, scale in columns]
    )


def phases_while_armed(stream):
    ffi, lib = native().ffi, native().lib
    core, reading = ffi.new("tumble_core *"), ffi.new("tumble_input *", {"can_arm": True})
    lib.tumble_init(core, 0.01282, 0.12)
    core.settings.throwWait = 25
    at_rest = np.tile([0, 0, 0, 0, 0, 1.0], (3500, 1))
    for step, row in enumerate(np.vstack([at_rest, stream]).tolist()):
        reading.time_us, reading.gyro_rad_s, reading.acc_g = step * 1000, row[:3], row[3:]
        reading.baro_m = flight_replay.baro_flicker_m(step)
        core.port.beat, core.port.arm, reading.can_fly = step % 256, step > 3000, step > 3100
        lib.tumble_step(core, reading)
        if step >= len(at_rest):
            yield Phase(core.port.phase)


@pytest.mark.parametrize(
    "name",
    [
        "sd_v2_stock_config_euler_imu.bin",
        "sd_v2_figure8_brushed_imu_mocap.bin",
        "sd_v2_static_imu_events_no_attitude.bin",
        "sd_v2_tumble_ends_inverted_imu.bin",
        "nanobench_figure8_vicon_imu.csv",
    ],
)
def test_real_flights_never_look_like_a_throw(real_logs, name):
    stream = imu_stream(real_logs / name)
    for start in range(0, len(stream), 10_000):  # armed afresh, so that no part falls after the wait's limit
        phases = list(phases_while_armed(stream[start : start + 20_000]))
        assert phases[0] == Phase.ARMED
        assert set(phases) <= {Phase.ARMED, Phase.ABORTED}


def hand_stream(path):
    """At 1 kHz and through the firmware's filters, after a rest in the recording's first attitude."""
    table = pd.read_csv(path).to_numpy()
    if "phone" in path.name:
        table = np.column_stack([table[:, 0], np.zeros((len(table), 3)), table[:, 1:4] / GRAVITY_M_S2])
    elif "xio" in path.name:
        table = table[:, :7] * [1, DEG, DEG, DEG, 1, 1, 1]
    steps_s = np.arange(table[0, 0] - 4, table[-1, 0], 0.001)
    rest = [0, 0, 0, *table[:20, 4:].mean(axis=0)]
    columns = [np.interp(steps_s, table[:, 0], table[:, 1 + i], left=rest[i]) for i in range(6)]
    filters = [signal.butter(2, hz, fs=1000) for hz in (80, 80, 80, 30, 30, 30)]
    return np.column_stack([signal.lfilter(*each, column) for each, column in zip(filters, columns, strict=True)])[500:]


def start_times_s(stream):
    """The drone is armed again whenever it disarms, as soon as it will."""
    ffi, lib = native().ffi, native().lib
    core, reading = ffi.new("tumble_core *"), ffi.new("tumble_input *", {"can_arm": True})
    lib.tumble_init(core, 0.01282, 0.12)
    armed_ms = 0
    for step, row in enumerate(stream.tolist()):
        reading.time_us, reading.gyro_rad_s, reading.acc_g = step * 1000, row[:3], row[3:]
        reading.baro_m = flight_replay.baro_flicker_m(step)
        phase, core.port.beat = Phase(core.port.phase), step % 256
        if not phase.is_active and step % 100 == 0:
            core.port.arm += 1
        reading.can_fly = phase.is_armed or (phase == Phase.ARMING and core.phase_s > 0.05)
        lib.tumble_step(core, reading)
        armed_ms += phase == Phase.ARMED
        if core.port.phase == Phase.RECOVERING:
            return [step / 1000 - 3.5]
    assert armed_ms > len(stream) / 3
    return []


@pytest.mark.parametrize(("number", "start_s"), [(230, 9.89), (231, 7.71), (232, 7.28)])
def test_real_throws_are_detected(real_logs, number, start_s):
    stream = hand_stream(real_logs.parent / f"imu/indiflight_hand_throw_{number}.csv")
    assert start_times_s(stream) == [pytest.approx(start_s, abs=0.03)]


@pytest.mark.parametrize("name", ["broad_fast_hand_sweeps", "xio_hand_held_rests", "phone_weak_toss"])
def test_real_handling_starts_nothing(real_logs, name):
    assert start_times_s(hand_stream(real_logs.parent / f"imu/{name}.csv")) == []


@pytest.mark.parametrize(
    "name",
    [
        "nanobench_figure8_vicon_imu.csv",
        "sd_v2_figure8_brushed_imu_mocap.bin",
        "sd_v2_lee_radians_zero_quaternion.bin",
        "sd_v2_stock_config_euler_imu.bin",
    ],
)
def test_no_guard_fires_on_a_healthy_real_flight(real_logs, name):
    seconds, fired = flight_replay.guards_fired(flight_replay.read_flight(real_logs / name))
    assert seconds > 4 and not fired


def test_the_replay_does_notice_motors_that_fight_a_real_flight(real_logs):
    flight = flight_replay.read_flight(real_logs / "nanobench_figure8_vicon_imu.csv")
    _, fired = flight_replay.guards_fired(flight._replace(force_n=flight.force_n * [0.5, 0.5, 1.5, 1.5]))
    assert fired["CAUGHT"]


def unarmed_cores(stream, heights_m):
    """Yield the core after each step of a recording in which it is never armed."""
    ffi, lib = native().ffi, native().lib
    core, reading = ffi.new("tumble_core *"), ffi.new("tumble_input *")
    lib.tumble_init(core, 0.01282, 0.12)
    for step, (row, height_m) in enumerate(zip(stream.tolist(), heights_m.tolist(), strict=True)):
        reading.time_us, reading.gyro_rad_s, reading.acc_g, reading.baro_m = step * 1000, row[:3], row[3:], height_m
        lib.tumble_step(core, reading)
        yield core


def test_a_real_hand_is_not_taken_for_the_ground_or_for_a_sensor_fault(real_logs):
    stream = hand_stream(real_logs.parent / "imu/xio_hand_held_rests.csv")
    for core in unarmed_cores(stream, flight_replay.baro_flicker_m(np.arange(len(stream)))):
        bias = core.health.gyro_bias_rad_s
        assert not core.port.sensorFault and max(abs(bias.x), abs(bias.y), abs(bias.z)) < 0.2 * DEG


@pytest.mark.parametrize(("name", "held_s"), [("xio_hand_held_rests", (15, 57)), ("broad_fast_hand_sweeps", (42, 66))])
def test_no_hop_is_offered_in_a_real_hand(real_logs, name, held_s):
    stream = hand_stream(real_logs.parent / f"imu/{name}.csv")
    cores = unarmed_cores(stream, flight_replay.baro_flicker_m(np.arange(len(stream))))
    offered_s = np.flatnonzero([core.port.hopToken for core in cores]) / 1000 - 3.5
    assert offered_s.size > 0  # it lies on something solid at first
    assert not ((offered_s > held_s[0]) & (offered_s < held_s[1])).any()


def test_a_real_drone_at_rest_has_its_gyro_bias_measured_and_its_barometer_believed(real_logs):
    path = real_logs / "sd_v2_static_imu_events_no_attitude.bin"
    stream = imu_stream(path) + np.array([0, 4 * DEG, 0, 0, 0, 0])
    table = next(table for table in read_sd_log(path, path.read_bytes()) if "baro.asl" in table.names)
    clock_ms = table.numbers("timestamp (us)") / 1000
    latest_rows = np.searchsorted(clock_ms - clock_ms[0], np.arange(len(stream)), side="right") - 1
    for core in unarmed_cores(stream, table.numbers("baro.asl")[latest_rows]):
        assert not core.port.sensorFault
    assert core.health.gyro_bias_rad_s.y == pytest.approx(4 * DEG, abs=0.1 * DEG)
