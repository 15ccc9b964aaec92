"""What the operator is told of a sensor fault, before arming and after a trial, and what is stored of it."""

from dataclasses import replace

import numpy as np
import pytest

from groundstation import api
from groundstation.analysis.flags import Flag
from groundstation.analysis.metrics import measure
from groundstation.analysis.samples import read_samples
from groundstation.campaign.closing import close_abandoned, close_without_record
from groundstation.campaign.folder import read_campaign
from groundstation.campaign.presets import load_preset
from groundstation.campaign.sample_file import SampleJournal, read_journal
from groundstation.campaign.scoring import LINK_NEVER_RETURNED, RESTARTED, STATION_QUIT
from groundstation.gui.speech.cues import Cues
from groundstation.link.telemetry import Health, Supervisor
from groundstation.onboard.wire import Phase, Reason
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.station.life import Step
from groundstation.station.preflight import CheckId
from groundstation.station.view import describe
from groundstation.virtual.variables import log_variables
from testbed.gyro_truth import error_left
from testbed.rig import at_phase, preset_with, stepped_rig, udp_rig

PAPER = shipped_vehicle("paper")
ACC_OFFSET_G = [0.05, 0.03, 0.1]


def freeze_barometer(rig):
    rig.world.sensors.baro_is_frozen = True


def jolt_barometer(rig):
    rig.world.sensors.baro_m += 5


def break_gyro(rig):
    rig.world.vehicle.gyro_bias_deg_s = [0, 12, 0]


def offset_accelerometer(rig):
    rig.world.vehicle.acc_offset_g = ACC_OFFSET_G


def hold_while_the_gyro_cools(rig):
    rig.world.vehicle.gyro_bias_deg_s = [-2, 4, -2]
    tremor = np.zeros((6000, 6))
    tremor[:, 3] = 0.05 * np.cos(2 * np.pi * 5 * np.arange(len(tremor)) / 1000)
    rig.drone.world.handle(tremor)


def flicker_barometer(rig):
    rig.world.vehicle.baro_step_m = 10 - rig.world.vehicle.baro_step_m
    if rig.drone.world.phase == Phase.HOVERING:
        rig.clock.call_later(0.15, lambda: flicker_barometer(rig))


def blind_gyro(rig):
    rig.world.sensors.gyro_bias_deg_s = [float("nan")] * 3


@pytest.mark.parametrize(
    ("spoil", "sensor", "cure", "clears"),
    [
        (freeze_barometer, "barometer", "off and on", False),
        (jolt_barometer, "barometer", "Shade", True),
        (break_gyro, "gyro", "off and on", False),
        (hold_while_the_gyro_cools, "gyro", "on the ground for two seconds", True),
        (offset_accelerometer, "accelerometer", "Calibrate", False),
    ],
)
def test_before_arming_the_sensor_and_its_cure_are_named(rig, spoil, sensor, cure, clears):
    rig.await_step(Step.READY)
    spoil(rig)
    rig.wait(lambda view: view.step == Step.NOT_READY and view.failing_check.id == CheckId.SENSORS)
    told = rig.station.instruction
    assert told.headline == f"Not ready: {sensor}" and cure in told.detail and sensor in told.spoken
    assert not rig.station.arm()
    assert rig.station.wait_for(lambda view: view.step == Step.READY, 10) == clears


def test_a_version_3_module_is_told_to_reflash_although_it_cannot_log_its_sensors(monkeypatch):
    added = ("tumble.sensorFault", "tumble.takeover", "tumble.reason")

    def older_variables(world):
        return [variable for variable in log_variables(world) if variable.name not in added]

    monkeypatch.setattr("groundstation.virtual.variables.log_variables", older_variables)
    with stepped_rig() as rig:
        rig.world.core.port.version = 3
        problem = rig.connect().module_problem
        assert "version 3, not" in problem and "Reflash" in problem
        rig.wait(lambda view: view.problem == problem and view.health)
        assert not next(check for check in rig.view.checks if check.id == CheckId.SENSORS).is_known


@pytest.mark.slow
def test_calibrating_cures_an_accelerometer_offset_and_is_not_misled_by_a_gyro_bias(tmp_path):
    vehicle = shipped_vehicle("field").changed(acc_offset_g=ACC_OFFSET_G, gyro_bias_deg_s=[-2, 4, -2])
    with udp_rig(speed=50, vehicle=vehicle) as rig:
        rig.world.core.calibration.calAZ = 0.1  # which cancels the offset a second time
        rig.world.core.calibration.calDate = 20260101
        rig.eventually(lambda: rig.world.core.port.sensorFault == Reason.ACC_OFFSET)
        stored = api.calibrate_drone(rig.uri, show=lambda _: None)
        assert np.sqrt(np.mean(error_left(rig.world.vehicle, stored) ** 2)) < 0.002
        rig.start(tmp_path, laws=("tau_sat",), preset=load_preset("field"))
        assert rig.fly().outcome == "recovered"


def close_normally(rig):
    return rig.await_trial()


def close_after_a_restart(rig):
    rig.await_step(Step.DESCENDING, Step.FETCHING)
    rig.sleep(0.3)
    rig.drone.reboot()
    return rig.await_trial()


def close_after_a_kill(rig):
    folder = rig.view.campaign.folder
    rig.await_step(Step.DESCENDING)
    rig.sleep(0.3)
    rig.kill_station()
    return close_abandoned(read_campaign(folder).trials[0])


@pytest.mark.parametrize("close", [close_normally, close_after_a_restart, close_after_a_kill])
@pytest.mark.parametrize(("spoil", "code"), [(freeze_barometer, "baro_frozen"), (flicker_barometer, "baro_jumping")])
def test_a_sensor_fault_is_not_counted_with_or_without_the_record(tmp_path, spoil, code, close):
    with stepped_rig(tmp_path, preset=preset_with(hoverTime=3)) as rig:
        at_phase(rig.drone, Phase.HOVERING, lambda: spoil(rig))
        rig.arm()
        trial = close(rig)
    assert (trial.outcome, trial.reason_code) == ("aborted", code) and trial.has_sensor_fault
    assert "sensor fault: the barometer" in describe(trial)


@pytest.mark.parametrize("close", [close_after_a_restart, close_after_a_kill])
def test_a_takeover_from_the_law_still_fails_without_the_record(tmp_path, close):
    with stepped_rig(tmp_path, preset=preset_with(kTheta=1, recoverTime=0.5)) as rig:
        rig.arm()
        trial = close(rig)
    assert trial.outcome == "failed" and trial.reason_code in ("takeover_no_recovery", "takeover_floor")
    assert trial.reason.count("took over") == 1


def test_a_flight_cut_by_a_sensor_fault_is_not_counted_although_its_record_is_lost(rig, monkeypatch):
    monkeypatch.setattr("groundstation.station.recording.Recording.fetch", lambda *_: False)
    at_phase(rig.drone, Phase.HOVERING, lambda: blind_gyro(rig))
    rig.arm()
    rig.await_step(Step.FETCHING)
    rig.sleep(0.3)
    rig.station.close()
    assert (rig.view.last_trial.outcome, rig.view.last_trial.reason_code) == ("aborted", "not_finite")


def test_a_report_on_another_flight_is_not_this_trials(rig):
    rig.arm()
    rig.await_step(Step.ARMED)
    recording = rig.station._pilot._recording
    recording.note_health(Health(4.0, Supervisor(0), flight=recording.flight + 1, takeover=Reason.BARO_FROZEN))
    assert recording.trial.reason_code == STATION_QUIT.code


@pytest.mark.parametrize(
    ("module_version", "ending", "outcome"),
    [(4, LINK_NEVER_RETURNED, "interrupted"), (4, RESTARTED, "failed"), (3, LINK_NEVER_RETURNED, "failed")],
)
def test_a_takeover_whose_cause_was_never_heard_is_not_blamed_on_the_law(tmp_path, module_version, ending, outcome):
    with stepped_rig(tmp_path, vehicle=PAPER.changed(baro_frozen=1)) as rig:
        flown = rig.fly()
    unheard = replace(flown, reason_code=STATION_QUIT.code, module_version=module_version)
    assert close_without_record(unheard, read_journal(flown.samples_path)[0], ending).outcome == outcome


@pytest.mark.parametrize("spoil", [freeze_barometer, blind_gyro])
def test_a_sensor_fault_in_the_descent_leaves_the_recovery(rig, spoil):
    at_phase(rig.drone, Phase.DESCENDING, lambda: spoil(rig), after_ms=50)
    trial = rig.fly()
    assert trial.outcome == "recovered" and trial.counts and not trial.has_sensor_fault


def test_speech_and_the_index_tell_of_a_trial_that_a_sensor_fault_ended(tmp_path):
    with stepped_rig(tmp_path, vehicle=PAPER.changed(baro_frozen=1)) as rig:
        cues = Cues()
        cues.notice(None, rig.station.instruction, 0.0)
        trial = rig.fly()
        assert cues.notice(trial, rig.station.instruction, 0.1).words.startswith("sensor fault")
    assert "sensor fault: the barometer" in (tmp_path / "trials.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize("step_m", [0, 20])
def test_a_rejected_jump_is_flagged_and_the_trial_counts(rig, step_m):
    at_phase(rig.drone, Phase.HOVERING, lambda: setattr(rig.world.vehicle, "baro_step_m", step_m))
    trial = rig.fly()
    samples = read_samples(trial.samples_path)
    assert trial.outcome == "recovered" and step_m < samples.baro_m.max() < step_m + 8
    assert (Flag.BARO_JUMP in measure(samples, trial).doubts) == bool(step_m)
    assert ("barometer" in describe(trial)) == bool(step_m)


def test_a_journal_with_no_rows_is_read_as_no_samples(tmp_path):
    SampleJournal(tmp_path / "samples.csv", simulated=True).close()
    assert read_samples(tmp_path / "samples.csv").empty


@pytest.mark.parametrize(
    ("fault", "faults"), [("baro_frozen: true", 2), ("gyro_bias_deg_s: [0, 12, 0]", 2), ("baro_step_m: -3", 0)]
)
def test_simulated_throws_count_their_sensor_faults(tmp_path, fault, faults):
    (tmp_path / "vehicle.yaml").write_text(f"base: field\n{fault}\n")
    assert list(api.simulate_throws(["tau_sat"], n=2, vehicle=tmp_path / "vehicle.yaml").sensor_faults) == [faults]
