"""A hop, from the request to its report, with the real station and the virtual drone."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from groundstation.analysis.hop import HopFinding
from groundstation.campaign.folder import read_campaign
from groundstation.campaign.hops import hop_folders, load_hop
from groundstation.campaign.presets import load_preset
from groundstation.campaign.scoring import EndingCode
from groundstation.experiment.checklist import ChecklistStep, read_checklist, record_result
from groundstation.experiment.experiment import Experiment
from groundstation.experiment.objections import ObjectionId, find_hop_objections
from groundstation.experiment.request import make_request
from groundstation.onboard.wire import Phase, Reason
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.station.arm_request import MOTORS_DISABLED, NOT_RESTING
from groundstation.station.life import Event, Step
from groundstation.station.view import StopState, Tone
from groundstation.studies.forecast import Forecast
from testbed.hops import ask_for_hop
from testbed.rig import at_phase, on_arming, stepped_rig

FIELD = shipped_vehicle("field")


@pytest.fixture
def rig(tmp_path):
    with stepped_rig(tmp_path, vehicle=FIELD, preset=load_preset("field")) as rig:
        yield rig


def ask(rig):
    rig.put_down()
    assert rig.station.hop()


def await_end(rig):
    rig.wait(lambda view: view.step in (Step.NOT_READY, Step.HOLD_STILL, Step.READY))
    return rig.view.last_hop.hop if rig.view.last_hop else None


def has_started(rig):
    return bool(rig.world.core.recorder.header.started)


def test_a_hop_counts_down_aloud_is_saved_and_is_no_trial(rig, tmp_path):
    told = []
    rig.clock.on_tick.append(lambda: told.append(rig.station.instruction))
    ask(rig)
    hop = await_end(rig)

    alarms = [each.spoken for each in dict.fromkeys(told) if each.tone == Tone.ALARM]
    assert alarms == ["take-off, 3", "take-off, 2", "take-off, 1"]
    assert Tone.GO not in {each.tone for each in told}
    assert load_hop(hop.folder) == hop and hop.simulated and hop.reason_code == EndingCode.NONE
    samples = pd.read_csv(hop.samples_path)
    assert list(samples.phase.unique())[-5:] == ["countdown", "taking_off", "doublets", "descending", "done"]
    assert samples.t_s[samples.phase == "taking_off"].iloc[0] == 0
    assert not read_campaign(tmp_path).trials and "tau_" not in (hop.folder / "hop.yaml").read_text()
    assert rig.fly().outcome == "recovered"


def test_a_virtual_drone_never_hops_in_the_hand(rig):
    rig.await_step(Step.READY)
    rig.sleep(5)
    assert rig.station.hop()
    assert await_end(rig) is None and NOT_RESTING in rig.view.notice
    ask_for_hop(rig.drone.world)
    rig.sleep(1)
    assert rig.world.core.recorder.header.reason == Reason.HOP_UNASKED


def test_the_station_refuses_a_hop_with_the_motors_disabled(tmp_path):
    with stepped_rig(tmp_path, vehicle=FIELD, preset=load_preset("rehearsal")) as rig:
        ask(rig)
        assert await_end(rig) is None and MOTORS_DISABLED in rig.view.notice


def test_a_motor_override_that_is_changed_just_before_a_hop_bars_it(rig):
    rig.put_down()
    rig.world.idle_duty = 5000
    assert rig.station.hop()
    assert await_end(rig) is None and "idleThrust" in rig.view.notice


def test_a_setting_that_is_changed_as_the_hop_is_armed_bars_it(rig):
    on_arming(rig, lambda: setattr(rig.world.core.settings, "mass", 0.033))
    ask(rig)
    assert await_end(rig).reason_code == EndingCode.OTHER_SETTINGS


def lose_the_link(rig):
    rig.faults.out_of_range = True
    rig.clock.call_later(4, lambda: setattr(rig.faults, "out_of_range", False))


def lose_the_samples(rig):
    """The drone still hears every heartbeat."""
    log = rig.drone.device.log
    due_samples = log.due_samples
    log.due_samples = lambda now_ms: list(due_samples(now_ms))[:0]
    rig.clock.call_later(4, lambda: setattr(log, "due_samples", due_samples))


@pytest.mark.parametrize(
    ("mishap", "code"),
    [
        (lambda rig: rig.station.stop(), EndingCode.STOPPED),
        (lambda rig: setattr(rig, "hears_stop", False), EndingCode.STOP_UNHEARD),
        (lose_the_link, EndingCode.TELEMETRY_LATE),
        (lose_the_samples, EndingCode.TELEMETRY_LATE),
        (lambda rig: rig.drone.world.pick_up(np.random.default_rng(0)), EndingCode.HOP_MOVED),
    ],
    ids=["Stop", "an unheard Stop", "a lost link", "lost telemetry", "picked up"],
)
def test_a_mishap_cancels_the_countdown_for_good(rig, tmp_path, mishap, code):
    at_phase(rig.drone, Phase.COUNTDOWN, lambda: mishap(rig), after_ms=2200)
    ask(rig)
    assert await_end(rig).reason_code == code
    rig.hears_stop = True
    rig.sleep(6)
    assert not has_started(rig) and len(hop_folders(tmp_path)) == 1


@pytest.mark.parametrize("phase", [Phase.TAKING_OFF, Phase.DOUBLETS, Phase.DESCENDING])
def test_stop_cuts_the_motors_in_mid_hop(rig, phase):
    at_phase(rig.drone, phase, rig.station.stop)
    ask(rig)
    assert await_end(rig).reason_code == EndingCode.STOPPED


def test_a_hop_that_loses_its_link_in_the_air_lands_and_is_fetched(rig):
    at_phase(rig.drone, Phase.DOUBLETS, lambda: lose_the_link(rig))
    ask(rig)
    rig.await_step(Step.LOST)
    assert "keep clear" in rig.station.instruction.headline
    assert "keep clear" in replace(rig.view, step=Step.DISARMING).instruction(StopState.NONE, stale=False).headline
    hop = await_end(rig)
    assert hop.reason_code == EndingCode.NONE
    assert pd.read_csv(hop.samples_path).query("phase == 'doublets'").shape[0] >= 269


def test_a_hop_is_not_asked_for_again_after_a_restart(rig, tmp_path):
    on_arming(rig, rig.drone.reboot, delivered=False)
    ask(rig)
    assert await_end(rig).reason_code == EndingCode.TELEMETRY_LATE
    rig.sleep(6)
    assert rig.world.core.recorder.header.flight == 0 and len(hop_folders(tmp_path)) == 1


def test_a_repeated_request_keeps_its_token_so_a_drone_that_has_moved_refuses_it(rig):
    receive = rig.drone.receive

    def move_and_lose_the_request():
        rig.world.core.port.hopToken = 0  # as a movement does, after which the drone offers another
        rig.drone.receive = receive

    on_arming(rig, move_and_lose_the_request, delivered=False)
    ask(rig)
    assert await_end(rig).reason_code == EndingCode.HOP_UNASKED


def test_a_new_station_lets_the_countdown_of_a_killed_one_lapse(rig, tmp_path):
    ask(rig)
    rig.await_step(Step.HOP_COUNTDOWN)
    rig.kill_station()
    rig.start(tmp_path, preset=load_preset("field"))
    rig.sleep(5)
    assert not has_started(rig) and not rig.view.in_trial
    assert load_hop(hop_folders(tmp_path)[0]).reason_code == EndingCode.STATION_QUIT


def test_a_drone_that_arms_for_a_throw_instead_of_a_hop_is_stopped(rig):
    on_arming(rig, lambda: setattr(rig.world.core.port, "hopFlight", 0))
    ask(rig)
    assert await_end(rig).reason_code == EndingCode.OTHER_KIND_OF_FLIGHT
    assert rig.world.core.recorder.header.reason == Reason.STOPPED


def make_it_a_hop(rig, flight):
    port = rig.world.core.port
    port.hopFlight = flight
    port.hopKey = port.hopToken


def test_a_drone_that_arms_for_a_hop_instead_of_a_throw_is_stopped(rig):
    rig.put_down()
    on_arming(rig, lambda: make_it_a_hop(rig, rig.world.core.port.expectFlight))
    rig.fly()
    assert not has_started(rig) and rig.view.last_trial.reason_code == EndingCode.OTHER_KIND_OF_FLIGHT


def test_a_request_to_throw_withdraws_any_hop_that_was_left_on_the_drone(rig):
    seen = []
    rig.await_step(Step.READY)
    make_it_a_hop(rig, 77)
    on_arming(rig, lambda: seen.append(rig.world.core.port.hopFlight))
    rig.fly()
    assert seen == [0]


def test_the_station_waits_out_a_hop_that_another_program_asked_for(rig, tmp_path):
    rig.put_down()
    rig.world.sends_heartbeat = True
    ask_for_hop(rig.drone.world)
    rig.eventually(lambda: rig.drone.world.phase == Phase.DOUBLETS)
    assert not rig.view.step.allows(Event.ARM) and not rig.station.hop()
    rig.await_step(Step.READY)
    assert not hop_folders(tmp_path)


def uploaded(rig, folder, preset="field"):
    experiment = Experiment(station=rig.station)
    rig.connect()
    experiment.upload(make_request(folder, preset=load_preset(preset)), Forecast(()))
    rig.await_step(Step.READY)
    return experiment


def judged(rig, experiment):
    assert experiment.hop()
    rig.eventually(lambda: rig.view.last_hop)
    while experiment.is_hopping:
        experiment.poll()
    return experiment.hop_report


def has_passed_a_hop(rig):
    return ChecklistStep.HOP in read_checklist(rig.view.identity).passes


def test_a_passed_hop_is_reported_stored_and_remembered(tmp_path):
    with stepped_rig(vehicle=FIELD) as rig:
        report = judged(rig, uploaded(rig, tmp_path))
        assert report.result.has_passed and has_passed_a_hop(rig)
        assert load_hop(report.hop.folder).finding == "passed" and len(report.measurements) == 5


def test_a_failed_hop_names_the_motor_and_withdraws_an_earlier_pass(tmp_path):
    with stepped_rig(vehicle=FIELD.changed(motor_spread=[1, 0, 1, 1])) as rig:
        experiment = uploaded(rig, tmp_path)
        record_result(rig.view.identity, ChecklistStep.HOP, has_passed=True)
        report = judged(rig, experiment)
        assert "M2 (rear right)" in report.summary and not has_passed_a_hop(rig)


def test_a_cancelled_hop_leaves_the_checklist_as_it_is(tmp_path):
    with stepped_rig(vehicle=FIELD) as rig:
        experiment = uploaded(rig, tmp_path)
        record_result(rig.view.identity, ChecklistStep.HOP, has_passed=True)
        at_phase(rig.drone, Phase.COUNTDOWN, experiment.stop)
        assert judged(rig, experiment).result.finding == HopFinding.INCOMPLETE and has_passed_a_hop(rig)


def test_the_experiment_objects_to_a_hop_in_a_dry_run(tmp_path):
    with stepped_rig(vehicle=FIELD) as rig:
        experiment = uploaded(rig, tmp_path, "rehearsal")
        assert [each.id for each in experiment.hop_objections()] == [ObjectionId.MOTORS_DISABLED]
        assert not experiment.hop()


def test_the_experiment_objects_to_a_hop_of_a_real_drone_that_is_not_resting(tmp_path):
    with stepped_rig(vehicle=FIELD) as rig:
        situation = uploaded(rig, tmp_path)._situation()
        real = replace(situation.view, identity=replace(rig.view.identity, simulated=False))
        assert [each.id for each in find_hop_objections(replace(situation, view=real))] == [ObjectionId.NOT_RESTING]
        assert not find_hop_objections(replace(situation, view=replace(real, is_resting=True)))


def test_an_objection_that_overtakes_the_countdown_cancels_it(tmp_path):
    with stepped_rig(vehicle=FIELD) as rig:
        experiment = uploaded(rig, tmp_path)
        assert experiment.hop()
        rig.await_step(Step.HOP_COUNTDOWN)
        experiment.is_teaching_remote = lambda: True
        experiment.poll()
        await_end(rig)
        assert not has_started(rig)
