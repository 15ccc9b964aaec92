"""The compiled baselines against their equations in another form."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from groundstation import api
from groundstation.campaign.conditions import bare, parse_shape
from groundstation.campaign.presets import load_preset
from groundstation.control import quaternions as quat
from groundstation.control.laws import PAPER_INERTIA_KG_M2
from groundstation.onboard.binding import latched_config, native
from tests.onboard.test_laws_and_mixer import c_torque

GAINS = {"kTilt": 300, "kYaw": 70, "dTilt": 40, "dYaw": 15}
STIFFNESS, DAMPING = np.array([300, 300, 70]), np.array([40, 40, 15])


def configured(law, **changes):
    return latched_config(replace(bare(law), **changes).on_wire(load_preset("stock").settings))


def acceleration(config, q, rate, sigma=1, memory=None):
    torque_nm = c_torque(config, q, rate, sigma, memory)
    return (torque_nm - np.cross(rate, PAPER_INERTIA_KG_M2 * rate)) / PAPER_INERTIA_KG_M2


def tumbles(count=200):
    rng = np.random.default_rng(0)
    for q, rate in zip(quat.unit(rng.normal(size=(count, 4))), 10 * rng.normal(size=(count, 3)), strict=True):
        yield q, Rotation.from_quat(q, scalar_first=True), rate


def test_lees_law_in_rotation_matrices():
    config = configured("lee", given=GAINS)
    for q, attitude, rate in tumbles():
        skew = (attitude.as_matrix() - attitude.as_matrix().T) / 2
        error = np.array([skew[2, 1], skew[0, 2], skew[1, 0]])
        assert acceleration(config, q, rate) == pytest.approx(-STIFFNESS * error - DAMPING * rate, abs=0.01)


def test_tilt_first_as_the_shortest_tilt_and_then_a_turn_about_z():
    config, z = configured("tilt_first", given=GAINS), np.array([0.0, 0, 1])
    for q, attitude, rate in tumbles():
        tilt = Rotation.align_vectors(attitude.inv().apply(z), z)[0]
        turn = tilt.inv() * attitude.inv()
        half_sines = tilt.as_quat(canonical=True)[:3] + turn.as_quat(canonical=True)[:3]
        assert acceleration(config, q, rate) == pytest.approx(2 * STIFFNESS * half_sines - DAMPING * rate, abs=0.02)
    assert acceleration(config, np.array([0.0, 1, 0, 0]), np.zeros(3)) == pytest.approx([-600, 0, 0], abs=0.01)


def test_the_pid_integrates_to_its_limit_and_differentiates_the_measurement():
    given = {"kAngle": 5, "maxRate": 4, "kp": 20, "ki": 30, "kd": 0.5, "iLimit": 0.1}
    config, memory = configured("pid", given=given), native().ffi.new("tumble_law_memory *")
    rolled, x = quat.from_axis_angle(np.eye(3)[0], -0.2), np.eye(3)[0]
    pulls = [acceleration(config, rolled, 0 * x, memory=memory)[0] for _ in range(80)]
    assert pulls == pytest.approx(20 * 1 + 30 * np.minimum(0.002 * np.arange(1, 81), 0.1), abs=0.01)
    assert list(memory.record)[:3] == pytest.approx([0.1, 0, 0])

    for step in range(1, 101):  # a steady 2 rad/s², far from level
        pull = acceleration(config, quat.from_axis_angle(x, -2.0), 2 * 0.002 * step * x, memory=memory)[0]
    assert pull == pytest.approx(20 * (4 - 0.4) + 30 * 0.1 - 0.5 * 2, abs=0.01)


def test_the_drone_reads_a_shapes_table_as_the_station_draws_it():
    formula = "theta / 2 + 0.3 * sin(3 * theta)"
    config = configured("shape", formula=formula)
    for angle_rad in np.linspace(1e-3, 2 * np.pi - 1e-3, 200):
        pull = acceleration(config, quat.from_axis_angle(np.eye(3)[0], angle_rad), np.zeros(3))
        assert -pull[0] / 1000 == pytest.approx(parse_shape(formula).size(angle_rad), abs=1e-4)


def test_each_baseline_recovers_most_throws_on_field():
    table = api.simulate_throws(["lee", "tilt_first", "pid"], n=20, seed=3)
    assert (table.recovered >= 14).all() and (table.cut_aloft == 0).all()


def test_a_law_that_picks_its_own_way_is_measured_the_short_way_whatever_the_selector(tmp_path):
    (tmp_path / "p.yaml").write_text("vehicle: field\nselector: hold\n")
    held, usual = (api.simulate_throws(["tilt_first"], n=8, preset=each) for each in (tmp_path / "p.yaml", "field"))
    assert held.equals(usual)
