"""The shapes that labs' logs have. `cases` holds made-up files of each, and the figures that they should give."""

import io
import json
import pickle
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat
from scipy.spatial.transform import Rotation

from groundstation.analysis.importing import import_logs
from groundstation.analysis.log_metrics import describe_log
from groundstation.campaign.folder import read_campaign
from groundstation.errors import InputError
from groundstation.readers import reader
from groundstation.readers.options import ReadOptions
from groundstation.readers.reader import read_log
from tests.readers.tumble import (
    FIRMWARE_ANGLES,
    MILLISECONDS,
    PITCH,
    ROLL,
    TIME_S,
    TRUTH,
    YAW,
    W,
    X,
    Y,
    Z,
    as_csv,
    assert_is_the_tumble,
    compressed,
)

CASES = Path(__file__).parent / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())
ANSWERS = {
    "hover_degrees_read_as_radians.csv": {"angle_unit": "deg"},
    "two_drones_interleaved.csv": {"drone": "cf1"},
    "sensor_x_up_tum.txt": {"up": "x"},
    "microseconds_under_ms_header.csv": {"time_unit": "us"},
}
QUATERNION = {"qw": W, "qx": X, "qy": Y, "qz": Z}
ANGLES = {name: list(values) for name, values in FIRMWARE_ANGLES.items()}
STAMPS = MILLISECONDS.tolist()
RECORDS = pd.DataFrame({"timestamp": MILLISECONDS, **FIRMWARE_ANGLES})
RATES_RAD_S = np.vstack([(TRUTH[:-1].inv() * TRUTH[1:]).as_rotvec() * 100, [0, 0, 0]])
Y_UP = Rotation.from_euler("x", -90, degrees=True) * TRUTH * Rotation.from_euler("x", 90, degrees=True)


@pytest.mark.parametrize("name", EXPECTED)
def test_each_case(name):
    expected = EXPECTED[name]
    if expected["expect"] == "name":
        with pytest.raises(InputError, match=expected["word"]):
            read_log(CASES / name, ReadOptions())
        return
    found = describe_log(read_log(CASES / name, ReadOptions(**ANSWERS.get(name, {}))))
    for key in ("peak_tilt_deg", "peak_time_s", "tilt_below_s"):
        assert found[key] == pytest.approx(expected[key], abs=0.006)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("hover_degrees_read_as_radians.csv", r"--angle-unit deg gives a peak tilt of 3\.5°.*rad gives .* 168\.3°"),
        ("two_drones_interleaved.csv", r"--drone cf1 gives a peak tilt of 140\.0°.*--drone cf2 gives .* 3\.0°"),
    ],
)
def test_a_question_shows_what_each_answer_would_give(name, words):
    with pytest.raises(InputError, match=words):
        read_log(CASES / name, ReadOptions())


def test_a_log_that_is_never_level_gets_no_verdict():
    found = describe_log(read_log(CASES / "sensor_x_up_tum.txt", ReadOptions()))
    assert found["recovered"] is None and "--up x" in found["warnings"][-1]


def motive(rotations, order="Quaternion"):
    parts = {
        body: each.as_quat() if order == "Quaternion" else each.as_euler(order, True)
        for body, each in rotations.items()
    }
    by_axis = {
        body: part if order == "Quaternion" else part[:, [order.index(axis) for axis in "XYZ"]]
        for body, part in parts.items()
    }
    columns = [
        (body, axis, part[:, at]) for body, part in by_axis.items() for at, axis in enumerate("XYZW"[: part.shape[1]])
    ]
    header = [
        f"Format Version,1.23,Rotation Type,{order}\n",
        ",Name," + ",".join(body for body, *_ in columns),
        ",," + ",".join("Rotation" for _ in columns),
        "Frame,Time (Seconds)," + ",".join(axis for _, axis, _ in columns),
    ]
    rows = np.column_stack([np.arange(150), TIME_S, *(values for *_, values in columns)])
    return "\n".join([*header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def vicon(title, axes, unit, values):
    rows = "".join(f"{frame},0,{','.join(map(str, row))}\n" for frame, row in enumerate(values, 7))
    devices = "Devices\n1000\n,,Plate\nFrame,Sub Frame,Fx\n,,N\n1,0,3\n\n"
    units = ",".join([unit] * len(values[0]))
    return f"{devices}Objects\n100\n,,{title} cf:cf,,\nFrame,Sub Frame,{axes}\n,,{units}\n{rows}\nTrajectories\n100\n"


def saved(save, *arguments, **arrays):
    save(file := io.BytesIO(), *arguments, **arrays)
    return file.getvalue()


def printed(form):
    lines = (
        form(stamp, dict(zip(ANGLES, map(float, row), strict=True)))
        for stamp, *row in zip(STAMPS, *ANGLES.values(), strict=True)
    )
    return "Connected!\n[1][Battery]: {'pm.vbat': 3.9}\n" + "\n".join(lines) + "\n[6500][Stabilizer]: {'stab"


SHAPES = {
    "Motive's Euler angles": motive({"target": Y_UP}, "XYZ"),
    "Motive's, in another order": motive({"cf": Y_UP}, "YXZ"),
    "Motive's, resaved with semicolons": motive({"cf": Y_UP}).replace(",", ";").replace(".", ","),
    "Vicon's in degrees": vicon("Global Angle", "RX,RY,RZ", "deg", TRUTH.as_rotvec(True)),
    "Vicon's quaternion": vicon("Global Angle (Quaternion)", "RX,RY,RZ,RW", "", TRUTH.as_quat()),
    "Vicon's Euler angles": vicon("Global Angle (Euler XYZ)", "RX,RY,RZ", "rad", TRUTH.as_euler("XYZ")),
    "JSON by column": json.dumps({"meta": {"rate": 100}, "log": {"timestamp": STAMPS, **ANGLES}}),
    "JSON records": RECORDS.to_json(orient="records"),
    "JSON lines": RECORDS.to_json(orient="records", lines=True),
    "pandas' JSON": RECORDS.to_json(),
    "JSON pairs": json.dumps({name: list(zip(STAMPS, values, strict=True)) for name, values in ANGLES.items()}),
    "JSON with a clock a variable": json.dumps(
        {"vbat": {"time": STAMPS[::10], "data": STAMPS[::10]}}
        | {name: {"time": STAMPS, "data": values} for name, values in ANGLES.items()}
    ),
    "npz with two clocks": saved(np.savez, t_baro=10 * TIME_S, baro=X, t=TIME_S, quat_xyzw=TRUTH.as_quat().T),
    "npz beside a pickle": saved(np.savez, t=TIME_S, rpy_rad=np.column_stack([ROLL, PITCH, YAW]), meta={"a": 1}),
    "npy records": saved(np.save, RECORDS.to_records(index=False)),
    "npy with no names": saved(np.save, np.column_stack([TIME_S, X, Y, Z, W])),
    "a MATLAB struct": saved(savemat, {"log": {"time": TIME_S[:, None], "q": np.column_stack([W, X, Y, Z])}}),
    "long format, stamped row by row": "t,name,value\n"
    + "".join(
        f"{TIME_S[row] + 1e-6 * at},{name},{values[row]}\n"
        for row in range(150)
        for at, (name, values) in enumerate(ANGLES.items())
    ),
    "printed dictionaries": printed(lambda stamp, data: f"[{stamp}][Stabilizer]: {data}"),
    "printed pairs": printed(
        lambda stamp, data: f"[{stamp}][Stabilizer]: " + "".join(f"{k}: {v:3.3f} " for k, v in data.items())
    ),
    "NumPy arrays in cells": pd.DataFrame({"t": TIME_S, "quat": list(TRUTH.as_quat())}).to_csv(),
    "ROS 1's stamps": as_csv(
        {"nsecs": np.arange(150) % 100 * 10**7, "secs": 1700000000 + np.arange(150) // 100, **QUATERNION}
    ),
    "a spreadsheet's days": as_csv({"time": 46000.5 + TIME_S / 86400, **QUATERNION}),
    "Unix microseconds": as_csv({"time": 1.7e15 + TIME_S * 1e6, **QUATERNION}),
    "an American midnight": as_csv(
        {
            "time": [
                f"1/2/2026 11:59:{59 + t:.2f} PM" if t < 1 else f"1/3/2026 12:00:{t - 1:05.2f} AM" for t in TIME_S
            ],
            **QUATERNION,
        }
    ),
    "clocks after their series": as_csv({"vbat": X, "time_a": 10 * TIME_S, **QUATERNION, "time_b": TIME_S}),
    "a duration beside the clock": as_csv(
        {"time": TIME_S, "x": X, "solve_time": np.abs(np.sin(TIME_S * 50)), **QUATERNION}
    ),
    "radians, by a gyro in degrees": as_csv(
        {
            "t": TIME_S,
            "roll": ROLL,
            "pitch": PITCH,
            "yaw": YAW,
            **dict(zip(("gx", "gy", "gz"), np.degrees(RATES_RAD_S).T, strict=True)),
        }
    ),
}


@pytest.mark.parametrize("content", SHAPES.values(), ids=SHAPES)
def test_each_shape_gives_the_same_tumble(read, content):
    assert_is_the_tumble(read(content))


def test_json_lines_that_are_cut_off_give_their_whole_records(read):
    log = read(SHAPES["JSON lines"][:-20])
    assert len(log.time_s) == 149
    assert "cut off" in log.warnings[0]


def test_a_signed_compressed_quaternion(read):
    signed = np.array(list(map(compressed, TRUTH.as_quat())), dtype=np.uint32).astype(np.int32)
    assert (signed < 0).any()
    assert_is_the_tumble(read(as_csv({"Timestamp": MILLISECONDS, "stateEstimateZ.quat": signed})), within_deg=0.3)


def test_columns_can_be_given_by_number(read):
    headless = as_csv({"a": YAW, "b": TIME_S, "c": PITCH, "d": ROLL}).split("\n", 1)[1]
    with pytest.raises(InputError, match="by number"):
        read(headless)
    assert_is_the_tumble(read(headless, time="2", attitude="4,3,1", angle_unit="rad"))


def test_a_gyro_settles_an_order_that_a_level_start_cannot(read):
    x, y, z, w = (Rotation.from_euler("z", -40, degrees=True) * TRUTH).as_quat().T
    columns = {"t": TIME_S, "q0": x, "q1": y, "q2": z, "q3": w}
    with pytest.raises(InputError, match="--attitude q3,q0,q1,q2 gives"):
        read(as_csv(columns))
    assert (
        "scalar last"
        in read(as_csv(columns | dict(zip(("wx", "wy", "wz"), RATES_RAD_S.T, strict=True)))).attitude_source
    )


def turning_with_y_up():
    x, y, z, w = Rotation.from_euler("y", 100 * np.tanh(np.arange(400) / 80)[:, None], degrees=True).as_quat().T
    return as_csv({"t": np.arange(400) / 100, "qx": x, "qy": y, "qz": z, "qw": w})


def interleaved(**labels):
    ours, other = (
        pd.DataFrame({"t": TIME_S, **QUATERNION}),
        pd.DataFrame({"t": TIME_S + 0.004, "qw": 1, "qx": X / 50, "qy": 0, "qz": 0}),
    )
    return (
        pd.concat([ours.assign(**dict.fromkeys(labels, 1)), other.assign(**labels)])
        .sort_values("t")
        .to_csv(index=False)
    )


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (as_csv({"t": TIME_S, "roll": ROLL, "pitch": PITCH}), "--angle-unit rad gives"),
        (as_csv({"t": np.arange(150) * 500, **QUATERNION}), "--time-unit ms gives .* --time-unit us gives"),
        (as_csv({"t": np.arange(150), **QUATERNION}), "--time-unit s gives .* --time-unit ms gives"),
        (turning_with_y_up(), r"--up z gives a peak tilt of 100\.0°.*--up y gives a peak tilt of 0\.0°"),
        (motive({"cf": Y_UP, "wand": Y_UP[::-1]}), "--attitude 'cf Rotation W.*--attitude 'wand Rotation W"),
        (as_csv({"t": np.arange(150) // 50, **QUATERNION}).replace("t,", "t_s,", 1), "finer clock"),
        (interleaved(), "interleaved"),
        (interleaved(channel=2), "--drone 1 gives .* --drone 2 gives"),
        (b"#ROSBAG V2.0\n", "ROS bag.*rostopic"),
        (b"\x89MCAP0\r\n", "MCAP.*CSV"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
        (pickle.dumps({"t": [0, 1]}), "pickle"),
        (saved(np.savez, log={"t": [0, 1]}), "pickled objects"),
        (saved(np.savez, t=TIME_S)[:200], "cut off"),
        ('{"t": [0, 1', "JSON, but is cut off"),
    ],
    ids=range(15),
)
def test_what_would_be_a_guess_is_refused(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


@pytest.mark.parametrize("filler", ["zeros", "identity", "frozen", "blank"])
@pytest.mark.parametrize(
    ("first", "last", "recovered"), [(60, 150, None), (60, 110, None), (80, 150, None), (25, 40, True)]
)
def test_lost_tracking_is_a_gap_and_not_a_recovery(read, filler, first, last, recovered):
    """By row 80 it has just passed under 15°, and might go anywhere."""
    q = np.column_stack([W, X, Y, Z])
    q[first:last] = {"zeros": 0, "identity": [1, 0, 0, 0], "frozen": q[first - 1], "blank": np.nan}[filler]
    log = read(as_csv({"t": TIME_S, **dict(zip(QUATERNION, q.T, strict=True))}))
    assert len(log.time_s) == 150 - (last - first) and describe_log(log)["recovered"] is recovered


def test_a_slow_source_that_repeats_each_value_has_lost_nothing(read):
    held = {name: np.repeat(values[::15], 15) for name, values in QUATERNION.items()}
    assert len(read(as_csv({"t": TIME_S, **held})).time_s) == 150


def test_running_out_of_memory_is_a_message(read, monkeypatch):
    monkeypatch.setattr(reader, "read_tables", lambda _: np.empty(2**50))
    with pytest.raises(InputError, match="more memory"):
        read("")


def test_import_keeps_enough_to_read_the_file_again_and_counts_no_log_without_a_verdict(tmp_path):
    names = ("no_header.txt", "mocap_zeros_after_tracking_lost.csv", "sensor_x_up_tum.txt")
    import_logs([CASES / name for name in names], "theirs", tmp_path, ReadOptions(), None, print)
    for drone in ("cf1", "cf2"):
        import_logs([CASES / "two_drones_interleaved.csv"], "theirs", tmp_path, ReadOptions(drone=drone), None, print)
    trials = read_campaign(tmp_path).trials
    assert [trial.outcome for trial in trials] == ["recovered", "interrupted", "interrupted", "recovered", "no_throw"]
    assert "by its level start" in trials[0].assumptions[2]
    flags = shlex.split(trials[0].assumptions[1].removeprefix("Read as with: "))
    options = {flag[2:].replace("-", "_"): value for flag, value in zip(flags[::2], flags[1::2], strict=True)}
    again = read_log(CASES / names[0], ReadOptions(**options))
    assert not again.warnings and describe_log(again)["stabilization_s"] == pytest.approx(trials[0].stabilization_s)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "name", [name for name in EXPECTED if re.search("json|npz|export|print|long|list|no_h|slash|ros2|two", name)]
)
@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(st.integers(0, 500) | st.integers(0, 9999), st.binary(max_size=4), st.integers(0, 6)), max_size=4
    )
)
def test_damage_to_any_shape_gives_figures_or_a_message(read, name, edits):
    content = (CASES / name).read_bytes()
    for at, inserted, removed in edits:
        content = content[:at] + inserted + content[at + removed :]
    try:
        assert 0 <= describe_log(read(content))["peak_tilt_deg"] <= 180
    except InputError as error:
        assert str(error).endswith(".")
