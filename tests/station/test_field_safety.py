"""What the station says and refuses when a real field goes wrong."""

import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from groundstation import api
from groundstation.campaign.presets import default_preset, load_preset
from groundstation.onboard.wire import Phase
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.station.life import Step
from groundstation.studies.forecast import forecast
from groundstation.virtual import crtp
from testbed.rig import at_phase, stepped_rig, udp_rig


def pretend_higher(rig, metres):
    rig.world.core.flight.release_altitude_m -= metres


def test_a_takeover_is_a_failure_even_after_a_steady_hover(rig, cli, tmp_path):
    def late_in_the_hover():
        rig.drone.world.run(1200)
        pretend_higher(rig, 6)

    at_phase(rig.drone, Phase.HOVERING, late_in_the_hover)
    trial = rig.fly()
    assert (trial.outcome, trial.stabilization_s) == ("failed", None)
    assert trial.reason == "it neared the ceiling, so the landing controller took over"
    samples = api.load_samples(rig.view.campaign.folder, 1)
    assert set(samples.phase[samples.taken_over == 1]) == {"descending", "done"}
    again = tmp_path / "imported"
    assert cli("import", trial.samples_path, "--law", "tau_b", "--out", again).returncode == 0
    assert list(api.load_trials(again).outcome) == ["failed"]


def test_a_trial_that_the_climb_guard_touched_says_so(tmp_path):
    with stepped_rig(tmp_path, laws=("tau_sat",)) as rig:
        at_phase(rig.drone, Phase.RECOVERING, lambda: pretend_higher(rig, 2.9))
        trial = rig.fly()
    assert trial.outcome == "recovered" and trial.climb_guarded
    assert "climb guard acted" in api.load_trials(tmp_path).doubts[0]
    assert pd.read_csv(trial.samples_path).climb_guard.any()


def test_strong_motors_bar_the_next_throw_even_after_a_battery_swap(tmp_path):
    with stepped_rig(tmp_path, laws=("tau_sat",)) as rig:
        rig.world.vehicle.motor_strength = [1.5] * 4
        assert rig.fly().motor_strength == pytest.approx(1.5, rel=0.05)
        for _ in range(2):
            rig.wait(lambda view: view.step == Step.NOT_READY and "of the expected thrust" in view.problem)
            assert not rig.station.arm()
            rig.drone.reboot()
            rig.await_reconnect()


def test_the_drones_own_measurement_bars_a_new_campaign_too(rig):
    rig.world.core.port.liftedMass = 0.05
    rig.wait(lambda view: "The motors gave 64%" in view.problem)


@pytest.mark.parametrize(
    ("device", "firmware", "words"),
    [
        ("Crazyflie 2.0", "2026.08", "is a Crazyflie 2.0"),
        ("Crazyflie 2.1 Brushless", "2026.08", "is a Crazyflie 2.1 Brushless"),
        ("Crazyflie 2.1", "2026.04", "Firmware 2026.04 is not supported"),
        ("Crazyflie 2.1", "NA", "Firmware NA is not supported"),
    ],
)
def test_another_airframe_or_firmware_is_refused_by_name_and_still_plotted(monkeypatch, device, firmware, words):
    monkeypatch.setattr(crtp, "VIRTUAL_DEVICE_NAME", device)
    monkeypatch.setattr(crtp, "_FIRMWARE", firmware)
    with stepped_rig() as rig:
        assert words in rig.connect().module_problem
        rig.wait(lambda view: words in view.problem)
        assert rig.station.live.received and not rig.station.arm()


def test_a_real_drone_gets_the_field_preset(monkeypatch):
    monkeypatch.setattr(crtp, "VIRTUAL_DEVICE_NAME", "Crazyflie 2.1")
    monkeypatch.setattr(crtp, "_FIRMWARE", "2026.08 +2")
    with stepped_rig() as rig:
        identity = rig.connect()
    assert (identity.module_problem, identity.simulated, default_preset(identity.simulation).name) == (
        None,
        False,
        "field",
    )


def test_the_forecast_asks_about_the_papers_gains_unless_the_drone_is_idealised():
    paper = load_preset("paper")
    asked = {
        name: forecast(paper, ["tau_2"], name).must_ask(name) for name in ("", "field", "paper, wind 3 m/s", "paper")
    }
    assert asked == {"": True, "field": True, "paper, wind 3 m/s": True, "paper": False}
    assert "UNSAFE" in forecast(paper, ["tau_2"], "paper").warning
    assert forecast(replace(paper, settings=paper.settings | {"kOmega": 2}), ["tau_2"], "paper").must_ask("paper")
    assert forecast(paper, ["tau_2"], "paper").must_ask("")  # a real drone, connected afterwards


def test_the_field_preset_and_a_rehearsal_need_no_warning():
    expected = forecast(load_preset("field"), ["tau_b", "tau_1", "tau_2", "tau_sat"])
    assert not expected.warning and not expected.must_ask("") and "unstable" not in " ".join(expected.lines)
    assert not forecast(load_preset("rehearsal"), ["tau_2"]).must_ask("")


@pytest.mark.slow
def test_the_api_warns_of_unsafe_gains_before_it_asks(tmp_path):
    with udp_rig() as rig:
        rig.drone.prepare(shipped_vehicle("field"), seed=0, first_throw=0)
        with pytest.warns(RuntimeWarning, match="UNSAFE"):
            api.run_campaign(rig.uri, tmp_path, may_arm=lambda _: False, laws=["tau_2"], preset="stock")


@pytest.mark.slow
def test_a_format_1_campaign_resumes_into_the_same_groups(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[2] / "logs/example-simulated", tmp_path / "old")
    before = api.load_trials(folder)
    with udp_rig(speed=50) as rig:
        after = api.run_campaign(rig.uri, folder, may_arm=lambda _: True, trials=3)
    assert len(after) == 6 and set(after.group) == {"tau_b", "tau_2"}
    assert after.stabilization_s[:4].equals(before.stabilization_s)
    assert "mix two versions of the onboard module" in api.compare_laws(folder).conclusion
