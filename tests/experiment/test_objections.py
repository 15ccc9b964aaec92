"""Each reason not to arm, with a real station that is stepped together with the simulator."""

from dataclasses import replace

import pytest

from groundstation.campaign.changes import Consent
from groundstation.campaign.conditions import bare
from groundstation.campaign.presets import load_preset
from groundstation.errors import GroundstationError, InputError
from groundstation.experiment.objections import ObjectionId
from groundstation.experiment.request import check_motors_were_shown
from groundstation.experiment.stalls import StallWatch
from groundstation.onboard.wire import Phase
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.station.life import Step
from groundstation.station.preflight import CheckId
from groundstation.studies.forecast import Forecast
from testbed.rig import eventually

SAFE = Forecast(())
UNSAFE = Forecast((), warning="These settings are UNSAFE.")
KIT = shipped_vehicle("field").changed(full_thrust_n=0.18)


@pytest.fixture
def ready(stepped, experiment, paper_request):
    stepped.connect()
    experiment.upload(paper_request, SAFE)
    stepped.await_step(Step.READY)
    return experiment


def objection_ids(experiment):
    return [objection.id for objection in experiment.objections()]


def assert_refused(experiment, rig, *ids):
    assert objection_ids(experiment) == list(ids)
    assert not experiment.arm()
    rig.clock.sleep(1)
    assert rig.drone.world.phase == Phase.IDLE


def with_plan(request, **changes):
    return replace(request, plan=replace(request.plan, **changes))


def with_settings(request, **changes):
    return replace(request, preset=replace(request.preset, settings={**request.preset.settings, **changes}))


def with_condition(request):
    softer = replace(bare("tau_2"), given={"kTheta": 100.0})
    return replace(request, preset=replace(request.preset, conditions=(softer,)))


def test_a_form_that_would_fly_the_same_arms(ready, stepped, paper_request):
    same_folder = paper_request.folder / ".." / paper_request.folder.name
    renamed = replace(paper_request.preset, name="saved under another name")
    ready.read_form = lambda: replace(paper_request, folder=same_folder, preset=renamed, consent=Consent.NONE)
    assert ready.arm()
    stepped.await_step(Step.ARMED)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda request: replace(request, folder=request.folder.with_name("new")), "different folder"),
        (lambda request: with_plan(request, blind=True), "different plan"),
        (lambda request: with_plan(request, laws=("tau_b", "tau_2", "pid")), "different controllers"),
        (lambda request: with_settings(request, mass=0.031), "The parameter mass"),
        (lambda request: with_settings(request, rehearsal=1), "MOTORS ARE ENABLED"),
        (with_condition, "The conditions differ"),
    ],
)
def test_any_difference_between_the_form_and_the_upload_bars_arming(ready, stepped, paper_request, edit, words):
    ready.read_form = lambda: edit(paper_request)
    assert_refused(ready, stepped, ObjectionId.FORM_DIFFERS)
    assert words in ready.objections()[0].detail


def test_a_form_that_cannot_be_read_bars_arming(ready, stepped):
    def read_form():
        raise InputError("mass cannot be 'heavy'.")

    ready.read_form = read_form
    assert_refused(ready, stepped, ObjectionId.FORM_INVALID)


def test_a_form_that_changes_during_the_countdown_withdraws_the_request(ready, stepped, paper_request):
    assert ready.arm(countdown_s=3)
    stepped.clock.sleep(1)
    ready.poll()
    assert stepped.view.step == Step.COUNTDOWN
    ready.read_form = lambda: with_settings(paper_request, rehearsal=1)
    ready.poll()
    stepped.clock.sleep(5)
    assert stepped.drone.world.phase == Phase.IDLE and not stepped.view.campaign.trials


def upload_as_the_station_becomes_busy(experiment, rig, request, monkeypatch):
    """The station accepts the request by its view, and has a trial open by the time that it gets to it."""
    with monkeypatch.context() as patch:
        patch.setattr(rig.station._pilot, "handle", lambda event: False)
        experiment.upload(request, SAFE)


def test_an_upload_that_the_station_turns_down_is_reported_and_nothing_is_armed(
    ready, stepped, paper_request, monkeypatch
):
    rehearsal = replace(with_settings(paper_request, rehearsal=1), folder=paper_request.folder.with_name("dry"))
    with pytest.raises(GroundstationError, match="was not uploaded"):
        upload_as_the_station_becomes_busy(ready, stepped, rehearsal, monkeypatch)
    stepped.await_step(Step.READY)
    assert_refused(ready, stepped, ObjectionId.NOTHING_UPLOADED)
    assert ready.is_flying(paper_request.folder)
    ready.upload(rehearsal, SAFE)
    stepped.await_step(Step.READY)
    assert stepped.view.rehearsal and objection_ids(ready) == []


def test_an_upload_is_not_armed_before_the_station_has_taken_it(ready, stepped, paper_request, monkeypatch):
    monkeypatch.setattr(stepped.station, "fly", lambda writer: True)  # as if its thread were held up
    ready.upload(replace(paper_request, folder=paper_request.folder.with_name("new")), SAFE)
    assert_refused(ready, stepped, ObjectionId.UPLOAD_NOT_TAKEN)


def test_an_amended_preset_is_flown_even_if_the_station_was_busy_at_the_upload(
    ready, stepped, paper_request, monkeypatch
):
    upload_as_the_station_becomes_busy(ready, stepped, with_settings(paper_request, rehearsal=1), monkeypatch)
    stepped.clock.sleep(1)
    stepped.await_step(Step.READY)
    assert ready.arm()
    stepped.await_step(Step.ARMED)
    assert stepped.world.core.config.settings.rehearsal == 1


def test_a_press_that_waited_out_a_frozen_window_does_not_arm(ready, stepped):
    watch = StallWatch(stepped.clock.now_s)
    ready.has_just_stalled = watch.has_just_stalled
    stepped.clock.sleep(1)
    assert objection_ids(ready) == []
    stepped.clock.sleep(3)
    assert_refused(ready, stepped, ObjectionId.JUST_STALLED)
    stepped.clock.sleep(0.5)
    assert objection_ids(ready) == []


def test_teaching_the_remote_bars_arming(ready, stepped):
    ready.is_teaching_remote = lambda: True
    assert_refused(ready, stepped, ObjectionId.TEACHING_REMOTE)


def test_a_campaign_that_did_not_come_through_the_experiment_is_not_armed(stepped, experiment, tmp_path):
    stepped.start(tmp_path)
    stepped.await_step(Step.READY)
    assert_refused(experiment, stepped, ObjectionId.NOTHING_UPLOADED)


def test_unsafe_gains_need_accepting_after_each_upload(ready, stepped, paper_request):
    for _ in range(2):
        ready.upload(paper_request, UNSAFE)
        stepped.await_step(Step.READY)
        assert_refused(ready, stepped, ObjectionId.UNSAFE_GAINS)
        ready.accept_risks(ready.risks)
        assert objection_ids(ready) == []


def switch_to(rig, vehicle):
    rig.drone.prepare(vehicle, seed=0, first_throw=0)
    rig.await_reconnect()


@pytest.fixture
def field_request(paper_request):
    return replace(paper_request, preset=load_preset("field"))


def test_a_kit_build_with_the_standard_thrust_limit_is_questioned_even_after_another_risk(
    ready, stepped, field_request
):
    ready.upload(field_request, UNSAFE)
    ready.accept_risks(ready.risks)
    switch_to(stepped, KIT)
    stepped.await_step(Step.READY)
    assert_refused(ready, stepped, ObjectionId.UNUSED_THRUST)
    assert "set maxThrust to 0.18" in ready.objections()[0].detail
    ready.accept_risks(ready.risks)
    assert ready.arm()
    stepped.await_step(Step.ARMED)


def test_a_kit_build_is_questioned_if_one_condition_has_the_standard_thrust_limit(ready, stepped, field_request):
    switch_to(stepped, KIT)
    stronger = replace(bare("tau_2"), given={"maxThrust": 0.18})
    request = replace(field_request, preset=replace(field_request.preset, conditions=(stronger,)))
    ready.upload(request, SAFE)
    assert [risk.id for risk in ready.risks] == [ObjectionId.UNUSED_THRUST]
    ready.upload(with_plan(replace(request, folder=request.folder.with_name("new")), laws=("tau_2",), primary=()), SAFE)
    assert ready.risks == []


@pytest.mark.parametrize(
    ("vehicle", "settings"),
    [
        (KIT, {"maxThrust": 0.18}),
        (KIT, {"rehearsal": 1}),
        (shipped_vehicle("field"), {"maxThrust": 0.1}),
        (shipped_vehicle("paper"), {}),
    ],
)
def test_a_thrust_limit_that_is_no_oversight_is_not_questioned(stepped, experiment, field_request, vehicle, settings):
    stepped.drone.prepare(vehicle, seed=0, first_throw=0)
    stepped.connect()
    experiment.upload(with_settings(field_request, **settings), SAFE)
    stepped.await_step(Step.READY)
    assert objection_ids(experiment) == []


def test_gains_are_not_armed_before_they_are_simulated_or_if_that_fails(ready, stepped, paper_request, monkeypatch):
    monkeypatch.setattr("groundstation.experiment.experiment.forecast", lambda *_: {}["a bug"])
    ready.upload(paper_request)
    stepped.await_step(Step.READY)
    assert_refused(ready, stepped, ObjectionId.FORECAST_PENDING)
    eventually(lambda: ready.poll() or ready.forecast)
    assert_refused(ready, stepped, ObjectionId.LAW_REFUSED)
    assert "station.log" in ready.objections()[0].detail


def test_a_running_job_bars_arming_and_uploading_until_it_ends(ready, stepped, paper_request, monkeypatch, tmp_path):
    def work_until_cancelled(report_progress):
        eventually(lambda: report_progress(0.5))

    monkeypatch.setattr("groundstation.experiment.experiment.in_own_process", lambda *_: work_until_cancelled)
    job = ready.start_fit(tmp_path, tmp_path / "vehicle.yaml", None)
    assert_refused(ready, stepped, ObjectionId.JOB_RUNNING)
    with pytest.raises(GroundstationError, match="Fitting is under way"):
        ready.upload(paper_request, SAFE)
    job.cancel()
    assert job.wait(40)
    ready.poll()
    assert objection_ids(ready) == []


def test_a_failing_check_is_an_objection_under_its_own_identifier(ready, stepped):
    stepped.world.idle_duty = 7000
    stepped.await_step(Step.NOT_READY)
    assert_refused(ready, stepped, CheckId.OVERRIDES)


def test_a_form_that_shows_a_rehearsal_cannot_upload_live_motors(paper_request):
    check_motors_were_shown(False, paper_request)
    check_motors_were_shown(True, with_settings(paper_request, rehearsal=1))
    with pytest.raises(InputError, match="ITS MOTORS RUN"):
        check_motors_were_shown(True, paper_request)
