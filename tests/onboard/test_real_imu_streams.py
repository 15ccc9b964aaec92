import numpy as np
import pytest

from groundstation.analysis.logs.delimited import read_delimited
from groundstation.analysis.logs.sd_card import read_sd_log
from groundstation.onboard.binding import native
from groundstation.onboard.wire import Phase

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
