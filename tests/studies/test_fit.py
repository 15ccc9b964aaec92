import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from groundstation import api
from groundstation.campaign.presets import load_preset
from groundstation.readers.motors import read_motor_log
from groundstation.sim.vehicle_file import load_vehicle, shipped_vehicle
from testbed.rig import stepped_rig

# Outside field's ranges, so that keeping those would fail.
ODD = shipped_vehicle("field").changed(
    mass_kg=0.0305,
    rotor_lag_s=0.05,
    loop_delay_s=0.01,
    motor_strength=1.15,
    motor_spread=1,
    inertia_scale=1.8,
    yaw_trim=-0.03,
)


@pytest.fixture(scope="module")
def _thrown(tmp_path_factory):
    folder = tmp_path_factory.mktemp("thrown") / "campaign"
    with stepped_rig(folder, vehicle=ODD, preset=load_preset("field")) as rig:
        for _ in range(3):
            rig.fly()
    return folder


@pytest.fixture
def thrown(_thrown, tmp_path):
    return Path(shutil.copytree(_thrown, tmp_path / "campaign"))


def rewrite_samples(campaign, change):
    for path in campaign.glob("trials/*/samples.csv"):
        change(pd.read_csv(path)).to_csv(path, index=False)


def test_a_few_throws_give_a_vehicle_with_narrow_ranges_near_the_truth(thrown, tmp_path):
    shares = []
    found = api.fit_vehicle(thrown, out=tmp_path / "mine.yaml", progress=shares.append)
    assert found.value["Total lag"] == pytest.approx(60, abs=6) and found.simulated.all()
    assert list(found.value.filter(like="effectiveness")) == pytest.approx([1.15 / 1.8] * 3, rel=0.1)
    vehicle = load_vehicle(tmp_path / "mine.yaml")
    for key in ("rotor_lag_s", "motor_strength", "inertia_scale", "yaw_trim"):
        [(low, high)] = vehicle.ranges[key]
        assert 0 < high - low < abs(ODD.middle(key)) and abs(vehicle.middle(key) - ODD.middle(key)) < high - low
    assert shares == sorted(shares) and shares[-1] == 1
    assert "SIMULATED" in (tmp_path / "mine.yaml").read_text() and (tmp_path / "mine-fit.png").exists()


@pytest.mark.slow
def test_without_an_accelerometer_it_says_that_the_thrust_is_not_determined(thrown, tmp_path):
    rewrite_samples(thrown, lambda samples: samples.drop(columns=["ax_g", "ay_g", "az_g", "battery_v"]))
    found = api.fit_vehicle(thrown, out=tmp_path / "mine.yaml")
    assert np.isnan(found.value["Thrust over weight"])
    assert found.value["Roll effectiveness"] == pytest.approx(1.15 / 1.8, rel=0.15)
    fitted = load_vehicle(tmp_path / "mine.yaml")
    assert fitted.ranges["motor_strength"] == shipped_vehicle("field").ranges["motor_strength"]
    assert fitted.middle("motor_strength") / fitted.middle("inertia_scale") == pytest.approx(1.15 / 1.8, rel=0.15)


@pytest.mark.slow
def test_motors_in_another_order_are_refused(thrown, tmp_path):
    rewrite_samples(thrown, lambda samples: samples.rename(columns={"m1_share": "m3_share", "m3_share": "m1_share"}))
    with pytest.raises(api.InputError, match="explains only"):
        api.fit_vehicle(thrown, out=tmp_path / "mine.yaml")
    assert not list(tmp_path.glob("mine*"))


def test_it_refuses_two_drones_one_throw_and_a_file_that_is_not_its_own(thrown, campaign_elsewhere, tmp_path):
    with pytest.raises(api.InputError, match="holds something else"):
        api.fit_vehicle(thrown, out=thrown / "preset.yaml")
    with pytest.raises(api.InputError, match="not of one drone"):
        api.fit_vehicle(thrown, campaign_elsewhere, out=tmp_path / "mine.yaml")
    first = thrown / "trials/0001/trial.yaml"
    first.write_text(first.read_text().replace("mass: 0.0305", "mass: 0.036"))
    with pytest.raises(api.InputError, match="differ in mass"):
        api.fit_vehicle(thrown, out=tmp_path / "mine.yaml")
    for number in (2, 3):
        (thrown / f"trials/000{number}/review.yaml").write_text("excluded: caught\n")
    with pytest.raises(api.InputError, match="needs two throws"):
        api.fit_vehicle(thrown, out=tmp_path / "mine.yaml")


@pytest.fixture
def campaign_elsewhere(thrown, tmp_path):
    other = Path(shutil.copytree(thrown, tmp_path / "other"))
    path = other / "trials/0001/trial.yaml"
    path.write_text(path.read_text().replace("serial: ", "serial: X"))
    return other


@pytest.mark.slow
def test_a_real_brushed_flight_gives_a_plausible_lag(real_logs, tmp_path, cli):
    log = real_logs / "sd_v2_figure8_brushed_imu_mocap.bin"
    with pytest.raises(api.InputError, match="--mass"):
        api.fit_vehicle(log, out=tmp_path / "real.yaml")
    result = cli("fit", log, "--out", "real.yaml", "--mass", 0.0347)
    assert "SIMULATED" not in result.stdout and "cannot determine" in result.stdout
    assert 0.04 < load_vehicle(tmp_path / "real.yaml").middle("rotor_lag_s") < 0.1


def write_log(path, gyro="gyro.{}", step_ms=10, motor=40000):
    columns = {"Timestamp": np.arange(50) * step_ms, "pm.vbat": 3.8}
    columns |= {f"motor.m{number}": motor for number in "1234"} | {gyro.format(axis): 1.0 for axis in "xyz"}
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


@pytest.mark.parametrize(
    ("gyro", "rad_s", "guessed"),
    [("gyro.{}", np.pi / 180, False), ("Gyro {} (rad/s)", 1, False), ("imu_gyro_{}", 1, True)],
)
def test_a_gyros_unit_comes_from_its_name_or_is_owned_up_to(tmp_path, gyro, rad_s, guessed):
    log = read_motor_log(write_log(tmp_path / "log.csv", gyro))
    assert log.rate_rad_s == pytest.approx(rad_s) and any("names no unit" in note for note in log.notes) == guessed


@pytest.mark.parametrize(
    ("flaw", "words"), [({"step_ms": 50}, "too slowly"), ({"motor": 0.6}, "0 to 65535"), ({"gyro": "w{}"}, "lacks")]
)
def test_a_log_that_cannot_show_the_lag_is_refused(tmp_path, flaw, words):
    with pytest.raises(api.InputError, match=words):
        read_motor_log(write_log(tmp_path / "log.csv", **flaw))
