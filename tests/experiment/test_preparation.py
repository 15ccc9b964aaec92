"""What the station adds to a drone's checklist, and the warning before an unprepared drone is thrown."""

from dataclasses import replace

import pytest

from groundstation import api
from groundstation.campaign.presets import load_preset
from groundstation.experiment.checklist import ChecklistStep, read_checklist, record_result
from groundstation.experiment.preparation import dry_run_request
from groundstation.experiment.runner import RunEnd, Runner
from groundstation.station.life import Step
from groundstation.studies.forecast import Forecast
from groundstation.virtual import crtp
from testbed.rig import preset_with, udp_rig
from tests.experiment.test_runner import Operator


class Listener(Operator):
    def warn(self, warning):
        self.questions.append(warning)


@pytest.fixture(autouse=True)
def _no_forecast(monkeypatch):
    monkeypatch.setattr("groundstation.experiment.runner.forecast", lambda *_: Forecast(()))


@pytest.fixture
def real(monkeypatch):
    """Virtual drones pass for real ones."""
    monkeypatch.setattr(crtp, "VIRTUAL_DEVICE_NAME", "Crazyflie 2.1")


def run(experiment, rig, request, throws=100):
    operator = Listener(throws)
    end = Runner(experiment, operator, patience_s=100).run(rig.uri, request)
    return end, [text for text in operator.questions if "has not passed" in text], operator.questions


def test_an_unprepared_drone_is_warned_of_once_before_arming_and_is_flown(real, experiment, stepped, paper_request):
    record_result(stepped.connect(), ChecklistStep.DRY_RUN, has_passed=True)
    end, warnings, questions = run(experiment, stepped, paper_request)
    assert end == RunEnd.COMPLETE
    assert warnings == questions[:1]
    assert "has not passed: bench check, hop, calibration." in warnings[0]


def test_a_virtual_drone_is_not_warned_of(experiment, stepped, paper_request):
    assert run(experiment, stepped, paper_request, throws=0)[1] == []


def test_a_dry_run_is_not_warned_of_and_its_detected_throw_is_a_pass(real, experiment, stepped, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    end, warnings, _ = run(experiment, stepped, dry_run_request(load_preset("paper")), throws=1)
    assert (end, warnings) == (RunEnd.REHEARSED, [])
    assert list(read_checklist(stepped.view.identity).passes) == [ChecklistStep.DRY_RUN]


def test_a_dry_run_with_no_throw_is_no_pass(experiment, stepped, tmp_path):
    stepped.start(tmp_path / "campaign", preset=preset_with(rehearsal=1))
    stepped.drone.throw_when_armed(False)
    stepped.arm()
    stepped.await_step(Step.ARMED)
    experiment.stop()
    stepped.await_trial()
    experiment.poll()
    assert not experiment.preparation.checklist.passes


def test_a_dry_run_does_not_vouch_for_the_next_drone(experiment, stepped, tmp_path):
    stepped.start(tmp_path / "campaign", preset=preset_with(rehearsal=1))
    trial = stepped.fly()
    assert trial.is_rehearsed_throw
    stepped.drone.prepare(stepped.drone._vehicle, seed=1, first_throw=0)
    stepped.wait(lambda view: view.step == Step.READY and view.identity.serial != trial.serial)
    experiment.poll()
    assert not experiment.preparation.checklist.passes


def test_the_calibration_counts_for_as_long_as_the_drone_stores_it(real, experiment, stepped):
    drone = stepped.connect()
    for step in ChecklistStep:
        record_result(drone, step, has_passed=True)
    stepped.wait(lambda view: view.held)
    experiment.poll()
    assert experiment.preparation.warning == "This drone has not passed: calibration."
    stepped.station.view = replace(stepped.view, calibrated_on="2027-01-02")
    experiment.poll()
    assert experiment.preparation.warning == ""
    assert not read_checklist(drone).remaining


@pytest.mark.filterwarnings("ignore:The firmware is built for")
def test_the_api_warns_of_an_unprepared_drone(real, tmp_path):
    with udp_rig() as rig, pytest.warns(RuntimeWarning, match="has not passed: bench check, dry run"):
        api.run_campaign(rig.uri, tmp_path / "campaign", may_arm=lambda _: False)
