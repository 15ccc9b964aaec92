import contextlib
import re
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundstation.analysis.log_metrics import describe_log
from groundstation.errors import InputError
from tests.readers.tumble import (
    FIRMWARE_ANGLES,
    MILLISECONDS,
    PITCH,
    ROLL,
    TILT_DEG,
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

OUR_OWN_LOG = Path(__file__).parents[2] / "logs/example-simulated/trials/0001/samples.csv"
CFCLIENT = as_csv({"Timestamp": MILLISECONDS, **FIRMWARE_ANGLES})


def sd_log(version):
    names = b"".join(f"{name}(f)\0".encode() for name in FIRMWARE_ANGLES)
    data = b"\xbc" + struct.pack("<HHH", version, 2, 1) + b"other\0\1\0x(h)\0\xff\xfffixedFrequency\0\3\0" + names
    clock, scale = ("I", 1) if version == 1 else ("Q", 1000)
    for time_ms, *angles in zip(MILLISECONDS, *FIRMWARE_ANGLES.values(), strict=True):
        data += struct.pack(f"<H{clock}3fH{clock}h", 0xFFFF, time_ms * scale, *angles, 1, time_ms * scale, 7)
    return data + struct.pack("<I", zlib.crc32(data))


def legacy_log():
    def sealed(data):
        return data + struct.pack("<I", zlib.crc32(data) ^ 0xFFFFFFFF)

    rows = [struct.pack("<I3f", *row) for row in zip(MILLISECONDS, *FIRMWARE_ANGLES.values(), strict=True)]
    header = sealed(b"\4tick(I)," + b"".join(f"{name}(f),".encode() for name in FIRMWARE_ANGLES))
    return header + b"".join(sealed(b"\x0a" + b"".join(rows[i : i + 10])) for i in range(0, 150, 10))


BINARIES = {"version 1": sd_log(1), "version 2": sd_log(2), "legacy": legacy_log()}


@pytest.mark.parametrize(
    "columns",
    [
        {"Timestamp": MILLISECONDS, **FIRMWARE_ANGLES},
        {"Timestamp": (MILLISECONDS - 5700) % 2**24, **FIRMWARE_ANGLES},
        {"qz": Z, "qy": Y, "qx": X, "qw": W, "t": 1.7e9 + TIME_S},
        {"time_us": TIME_S * 1e6, "quat_w": -W, "quat_x": -X, "quat_y": -Y, "quat_z": -Z},
        {"stamp": TIME_S * 1e9, **{f"pose.orientation.{k}": v for k, v in zip("xyzw", (X, Y, Z, W), strict=True)}},
        {"tick": MILLISECONDS, "kalman.q0": W, "kalman.q1": X, "kalman.q2": Y, "kalman.q3": Z},
        {"Time (s)": TIME_S, "Roll [rad]": ROLL, "Pitch [rad]": PITCH, "Yaw [rad]": YAW},
        {"time": [f"2026-01-02 03:04:{t:05.2f}" for t in TIME_S], **FIRMWARE_ANGLES},
        {
            "t": TIME_S,
            "roll_des": Z,
            "pitch_des": Z,
            "yaw_des": Z,
            "roll_est_rad": ROLL,
            "pitch_est_rad": PITCH,
            "yaw_est_rad": YAW,
        },
        {"t": TIME_S, **{f"ctrltarget.q{k}": 0.5 + 0 * W for k in "wxyz"}, **FIRMWARE_ANGLES},
        {"t": TIME_S, **{f"locSrv.q{k}": 0 * W for k in "wxyz"}, **FIRMWARE_ANGLES},
        {"t": TIME_S, "kalman.q0": 1 + 0 * W, **{f"kalman.q{k}": 0 * W for k in "123"}, **FIRMWARE_ANGLES},
        {"timestamp": TIME_S * 1e6, **FIRMWARE_ANGLES},
        {"t": TIME_S, "desroll": Z, "despitch": Z, "desyaw": Z, "roll_rad": ROLL, "pitch": PITCH, "yaw": YAW},
        {"t": TIME_S, "roll": Z, "pitch": Z, "yaw": Z, "qw": W, "qx": X, "qy": Y, "qz": Z},
    ],
    ids=",".join,
)
def test_time_and_attitude_are_found_by_name(read, columns):
    assert_is_the_tumble(read(as_csv(columns)))


def test_a_merged_log_with_attitude_in_one_row_of_three(read):
    assert_is_the_tumble(read(re.sub(r"\n(\d+)(,.*)", r"\n\1\2\n\1,,,\n\1,,,", CFCLIENT)))


def test_a_whole_flip_in_radians_is_not_taken_for_six_degrees(read):
    flip = read(as_csv({"t": TIME_S, "roll": np.angle(np.exp(1j * np.linspace(0, 6.3, 150))), "pitch": 0 * TIME_S}))
    assert describe_log(flip)["peak_tilt_deg"] > 175


def test_the_compressed_quaternion(read):
    log = read(as_csv({"Timestamp": MILLISECONDS, "stateEstimateZ.quat": list(map(compressed, TRUTH.as_quat()))}))
    assert_is_the_tumble(log, within_deg=0.3)


def test_qx_and_qy_alone_give_tilt_but_no_theta(read):
    found = describe_log(read(as_csv({"t": TIME_S, "qx": X, "qy": Y})))
    assert (found["peak_tilt_deg"], found["peak_time_s"]) == pytest.approx((TILT_DEG.max(), 0.5))
    assert found["peak_theta_e_deg"] is None


def test_times_count_from_the_peak_or_from_a_given_start(read):
    crossing_s = np.interp(-15, -TILT_DEG[50:], TIME_S[50:])
    assert describe_log(read(CFCLIENT))["stabilization_s"] == pytest.approx(crossing_s - 0.5)
    assert describe_log(read(CFCLIENT), start_s=0.1)["stabilization_s"] == pytest.approx(crossing_s - 0.1)
    with pytest.raises(InputError, match=r"lasts 1\.49 s"):
        describe_log(read(CFCLIENT), start_s=2)


def in_german(text):
    header, rows = text.replace(",", ";").split("\n", 1)
    return f"{header}\n{rows.replace('.', ',')}"


RESAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "decimal commas": in_german,
    "upper case": str.upper,
    "blank rows": lambda text: "\n" + text.replace("\n", "\n\n,,,\n", 3) + "\n\n",
    "title": lambda text: "Flight 3, outdoors,,\n\n" + text,
    "sep line": lambda text: "sep=;\n" + in_german(text),
    "quoted": lambda text: "".join('"' + line.replace(",", '","') + '"\n' for line in text.splitlines()),
    "trailing commas": lambda text: text.replace("\n", ",\n"),
    "spaces": lambda text: text.replace(",", " , "),
    "savetxt": lambda text: "# " + text.replace(",", " "),
    "no final newline": str.rstrip,
}


@pytest.mark.parametrize("resave", RESAVED.values(), ids=RESAVED)
def test_a_resaved_file_gives_the_same_figures(read, resave):
    assert_is_the_tumble(read(resave(CFCLIENT)))
    ours = OUR_OWN_LOG.read_text()
    clean = describe_log(read(ours))
    again = describe_log(read(resave(ours)))
    assert clean["stabilization_s"] is not None
    assert again["measured"].startswith("Θ_e") and again["simulated"]
    assert again["stabilization_s"] == clean["stabilization_s"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ("Timestamp,stabilizer.roll,stabilizer.pitch\n", "no row of column names"),
        (bytes(range(256)) * 4, "no row of column names"),
        (as_csv({"t": TIME_S, "ctrltarget.roll": ROLL, "ctrltarget.pitch": PITCH}), "holds no attitude"),
        (as_csv({"t": TIME_S, "controller.roll": ROLL, "controller.pitch": PITCH}), "holds no attitude"),
        (as_csv({"t": TIME_S, "rollRate": ROLL, "pitchRate": PITCH}), "holds no attitude"),
        (as_csv({"t": TIME_S, "roll (deg/s)": ROLL, "pitch (deg/s)": PITCH}), "holds no attitude"),
        (as_csv({"n": TIME_S, "roll": ROLL, "pitch": PITCH}), "--time"),
        (CFCLIENT.replace("\n5030,", "\n5030,oops"), "line 5: 'oops"),
        (in_german(CFCLIENT).replace("\n5030;", "\n5.030;"), "line 5: '5.030'"),
        (CFCLIENT.replace("\n5030,", "\n5030,1,"), "not a regular table"),
        (re.sub(r",-([\d.]+)", r",(\1)", CFCLIENT), r"line 2: '\(0\.05"),
        (CFCLIENT.replace("\n5000,", "\n#DIV/0!,"), "line 2: '#DIV/0!'"),
        (CFCLIENT.replace("\n5030,", "\n#REF!,"), "line 5: '#REF!'"),
    ],
    ids=range(14),
)
def test_what_cannot_be_read_says_why(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def test_an_inference_names_the_option_that_overrides_it(read):
    content = as_csv({"time": MILLISECONDS, "roll": np.degrees(ROLL), "pitch": np.degrees(PITCH)})
    assert ["--angle-unit" in warning or "--time-unit" in warning for warning in read(content).warnings] == [True, True]
    settled = read(content, angle_unit="rad", time_unit="us")
    assert "in rad" in settled.attitude_source and settled.time_s[-1] == pytest.approx(0.00149)


@pytest.mark.parametrize("content", BINARIES.values(), ids=BINARIES)
def test_sd_logs_are_known_by_content(read, content):
    assert_is_the_tumble(read(content))
    assert read(content).warnings == []


@pytest.mark.parametrize("content", [*BINARIES.values(), CFCLIENT.encode()], ids=[*BINARIES, "csv"])
def test_a_cut_off_log_gives_what_it_holds(read, content):
    cut = len(content) * 3 // 4
    log = read(content[: content.index(b"\n", cut) + 8 if content.isascii() else cut])
    assert 100 < len(log.time_s) < 130 and "cut off" in log.warnings[0]
    assert describe_log(log)["peak_time_s"] == pytest.approx(0.5)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("content", [*BINARIES.values(), CFCLIENT.encode()], ids=[*BINARIES, "csv"])
@given(
    st.lists(
        st.tuples(st.integers(0, 400) | st.integers(0, 9999), st.binary(max_size=6), st.integers(0, 6)), max_size=5
    )
)
def test_damage_gives_figures_or_a_message(read, content, edits):
    for at, inserted, removed in edits:
        content = content[:at] + inserted + content[at + removed :]
    with contextlib.suppress(InputError):
        assert 0 <= describe_log(read(content))["peak_tilt_deg"] <= 180
