"""Logs that tempt a reader to a wrong number. Most have the shape of a real one."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from groundstation.analysis.log_metrics import describe_log
from groundstation.errors import InputError
from tests.readers.tumble import BUMP, PITCH, ROLL, TILT_DEG, TIME_S, TRUTH, YAW, as_csv, assert_is_the_tumble

NOISE = np.random.default_rng(0).normal(0, 0.002, (3, 150))
HOVER = Rotation.from_rotvec(NOISE.T)
CRASH = Rotation.from_euler("x", 2.9 * np.tanh(4 * TIME_S)[:, None]) * HOVER


def quaternion(rotation, prefix="q"):
    return {prefix + axis: part for axis, part in zip("xyzw", rotation.as_quat().T, strict=True)}


def spliced(usual, other, rows):
    xyzw = usual.as_quat()
    xyzw[rows] = other.as_quat()[rows]
    return Rotation.from_quat(xyzw)


def angles(roll, pitch, yaw, form="{}"):
    return {"t": TIME_S, form.format("roll"): roll, form.format("pitch"): pitch, form.format("yaw"): yaw}


@pytest.mark.parametrize("step_s", [0.01, 0.1])
@pytest.mark.parametrize(
    "attitude",
    [
        spliced(CRASH, HOVER, slice(90, None)),
        spliced(HOVER, CRASH, [70]),
        spliced(HOVER, CRASH, [3, 70, 71, 72]),
        spliced(HOVER, CRASH, [4]),
    ],
    ids=["an estimator's reset", "one misread frame", "a few", "a slight one"],
)
def test_a_jump_to_level_is_no_recovery(read, attitude, step_s):
    found = describe_log(read(as_csv({"t_s": np.arange(150) * step_s, **quaternion(attitude)})))
    assert found["recovered"] is None and "jumps to level" in found["warnings"][-1]


def test_a_recovery_logged_slowly_or_in_bursts_is_still_one(read):
    slow = {"t_s": TIME_S[::10], **quaternion(TRUTH[::10])}
    bursts = {"t_s": np.arange(150) // 3 * 0.03 + np.arange(150) % 3 * 1e-5, **quaternion(TRUTH)}
    assert all(describe_log(read(as_csv(each)))["recovered"] for each in (slow, bursts))


@pytest.mark.parametrize(
    "columns",
    [
        angles(ROLL, PITCH, (NOISE[2] + 2 * np.pi) % (2 * np.pi) - np.pi),
        angles(ROLL, PITCH, NOISE[2] % (2 * np.pi)),
        angles(1000 * ROLL, 1000 * PITCH, 1000 * YAW, "{}_mrad"),
        angles(*(100 * np.degrees([ROLL, PITCH, YAW])), "{} (cdeg)"),
    ],
    ids=["a heading that flickers at pi", "at zero", "milliradians", "centidegrees"],
)
def test_units_that_look_like_degrees(read, columns):
    assert describe_log(read(as_csv(columns)))["peak_tilt_deg"] == pytest.approx(TILT_DEG.max())


def test_a_heading_in_another_unit_says_nothing_of_roll_and_pitch(read):
    content = as_csv({"t": TIME_S, "roll": ROLL, "pitch": PITCH, "yaw_deg": np.degrees(YAW)})
    with pytest.raises(InputError, match="--angle-unit"):
        read(content)
    assert_is_the_tumble(read(content, angle_unit="rad"))


def with_losses(label):
    drones = [
        pd.DataFrame({"t": TIME_S + at / 250, label: f"E70{at}", **quaternion(each)}).sample(100, random_state=at)
        for at, each in enumerate([CRASH, HOVER])
    ]
    return pd.concat(drones).sort_values("t").to_csv(index=False)


RIGHTED = Rotation.from_euler("x", np.pi * np.clip(2 - 2 * TIME_S, 0, 1)[:, None]) * HOVER
SLOWER = Rotation.from_euler("x", np.radians(TILT_DEG.max()) * BUMP[:, None] ** 0.2)
STAMPED = as_csv(
    {"sec": 1700000000 + np.arange(150) // 100, "nanosec": np.arange(150) % 100 * 10**7, **quaternion(TRUTH)}
)
QUESTIONS = {
    "a script's own estimate": (angles(ROLL, PITCH, YAW, "state_estimate_{}"), "--angle-unit"),
    "a heading counted on": (angles(ROLL, PITCH, YAW + 7), "--angle-unit"),
    "three flips counted on": (angles(6 * np.pi * np.clip(TIME_S, 0, 1), PITCH, YAW), "--angle-unit"),
    "a start upside down": ({"t": TIME_S, **{f"q{at}": RIGHTED.as_quat()[:, at] for at in range(4)}}, "first or last"),
    "a loop's count": ({"tick": np.arange(150), **quaternion(TRUTH)}, "--time-unit"),
    "a column that is no clock": ({"time": np.cos(40 * TIME_S), **quaternion(TRUTH)}, "to and fro"),
    "two drones that lose packets": (with_losses("link"), "--drone E700"),
    "a payload's quaternion": (
        angles(*np.degrees([ROLL, PITCH, YAW]), "stabilizer.{}") | quaternion(HOVER, "load_q"),
        "attitudes that differ",
    ),
    "a rival in no unit": (angles(*NOISE, "a_{}_deg") | angles(ROLL * 60, PITCH, YAW / 9, "b_{}"), "that differ"),
    "a rival with the same peak": ({"t": TIME_S} | quaternion(TRUTH, "a_q") | quaternion(SLOWER, "b_q"), "that differ"),
    "a total under two-part stamps": (STAMPED + "Total,99,1,1,1,1\n", "line 152"),
}


@pytest.mark.parametrize(("content", "words"), QUESTIONS.values(), ids=QUESTIONS)
def test_it_asks(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content if isinstance(content, str) else as_csv(content))


@pytest.mark.parametrize(
    "clock",
    [{"time (min)": TIME_S / 60}, {"time": [f"{(59 + int(t)) % 60}:{(59 + t) % 60:05.2f}" for t in TIME_S]}],
    ids=["minutes", "minutes and seconds, over the hour"],
)
def test_clocks_in_minutes(read, clock):
    assert_is_the_tumble(read(as_csv(clock | quaternion(TRUTH))))


def test_min_in_an_angles_name_is_not_minutes(read):
    assert_is_the_tumble(read(as_csv(angles(1000 * ROLL, 1000 * PITCH, 1000 * YAW, "{}_min_mrad"))))


def test_a_drone_is_chosen_by_name_in_columns_as_in_rows(read):
    wide = {"t": TIME_S} | quaternion(HOVER, "cf1_q") | quaternion(TRUTH, "cf10_q")
    assert_is_the_tumble(read(as_csv(wide), drone="cf10"))
    assert_is_the_tumble(read(as_csv({"t": TIME_S, "drone": ["a"] * 149 + ["a "], **quaternion(TRUTH)}), drone="a"))


def test_flags_are_no_rival(read):
    flags = angles(*(np.array([BUMP > 0.5] * 3, dtype=int)), "{}_exceeded")
    assert_is_the_tumble(read(as_csv(angles(ROLL, PITCH, YAW, "{}_rad") | flags)))


def test_a_tumble_that_could_be_a_turn_of_heading_gives_the_other_reading_too(read):
    turn = Rotation.from_euler("z", 70 * BUMP[:, None], degrees=True)
    assert "With --up y the peak tilt would be 70°" in read(as_csv({"t": TIME_S, **quaternion(turn)})).warnings[0]
    assert not read(as_csv({"t": TIME_S, **quaternion(TRUTH)})).warnings
