"""Only what the operator meant is armed, and only while they could stop it."""

from dataclasses import replace

import pytest

from groundstation import api
from groundstation.campaign.folder import read_campaign
from groundstation.campaign.presets import load_preset
from groundstation.campaign.trial import write_review
from groundstation.link.drone import Drone
from groundstation.onboard import tables
from groundstation.onboard.wire import Phase, Reason, settings_checksum
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.station.life import Event, Step
from testbed.chaos import play_chaos
from testbed.rig import at_phase, is_sample, on_arming, preset_with, stepped_rig


def await_refusal(rig):
    rig.wait(lambda view: view.notice or view.campaign.trials)
    assert not rig.view.campaign.trials and "another program changed a setting" in rig.view.notice


def test_a_trial_keeps_the_drones_checksum_and_serial_number(rig):
    trial = rig.fly()
    assert int(trial.settings_checksum, 16) == rig.world.core.recorder.header.checksum
    assert int(trial.settings_checksum, 16) == settings_checksum(load_preset("paper").settings_for(trial.law))
    assert trial.serial == rig.view.identity.serial and len(trial.serial) == 26


@pytest.mark.parametrize("stray_write", [("law", 3), ("rehearsal", 0)])
def test_a_setting_written_by_another_program_just_before_the_latch_is_not_flown(tmp_path, stray_write):
    with stepped_rig(tmp_path, preset=preset_with(rehearsal=1)) as rig:
        ever_armed = at_phase(rig.drone, Phase.ARMED, lambda: None)
        on_arming(rig, lambda: setattr(rig.world.core.settings, *stray_write))
        rig.arm()
        await_refusal(rig)
        assert not ever_armed.is_set() and not list(tmp_path.glob("trials/*"))
        assert Reason(rig.world.core.recorder.header.reason) == Reason.OTHER_SETTINGS  # the drone itself refused
        del rig.drone.receive
        assert rig.fly().number == 1


def test_the_station_checks_the_checksum_itself_before_it_says_throw(rig):
    """A second station overwrites what the drone was told to expect, too."""

    def second_station():
        rig.world.core.settings.law, rig.world.core.port.expectFlight = 3, 0

    rig.drone.assistant.throws_when_armed = False
    on_arming(rig, second_station)
    rig.arm()
    rig.wait(lambda view: view.notice or view.step == Step.ARMED)
    assert rig.view.step != Step.ARMED and Reason(rig.world.core.recorder.header.reason) == Reason.STOPPED
    await_refusal(rig)


def test_a_stop_after_the_last_check_still_keeps_the_request_from_the_drone(rig, monkeypatch):
    """The request is watched for as it is queued: the stop's repeats would mostly hide it from the drone."""
    expect, arm, requests = Drone.expect, Drone.arm, []

    def stop_at_the_last_moment(drone, *arguments):
        expect(drone, *arguments)
        rig.station.stop()

    def note_the_request(drone, flight, expires_at_s):
        requests.append(flight)
        arm(drone, flight, expires_at_s)

    monkeypatch.setattr(Drone, "expect", stop_at_the_last_moment)
    monkeypatch.setattr(Drone, "arm", note_the_request)
    assert rig.fly().reason == "the drone was never armed" and not requests
    assert rig.world.core.recorder.header.flight == 0


def test_a_drone_that_has_just_restarted_is_not_armed_on_its_last_samples(rig):
    rig.await_step(Step.READY)
    rig.drone.reboot()
    rig.sleep(0.1)
    rig.station.arm()
    rig.await_step(Step.RECONNECTING, Step.LOST)
    assert rig.world.core.port.arm == 0 and not rig.view.in_trial


def test_the_request_is_not_repeated_to_a_drone_that_restarts_on_it(rig):
    requests = []
    on_arming(rig, lambda: requests.append(rig.drone.reboot()), delivered=False)
    assert rig.fly().reason == "the drone was never armed" and len(requests) == 1


def test_a_request_that_the_drone_never_takes_is_called_off(rig):
    on_arming(rig, lambda: None, delivered=False)
    trial = rig.fly()
    assert (trial.outcome, trial.reason) == ("aborted", "the drone was never armed")
    assert rig.station.stop_was_confirmed


def test_a_stop_goes_over_the_link_that_is_up(rig):
    rig.drone.assistant.throws_when_armed = False
    rig.arm()
    rig.await_step(Step.ARMED)
    rig.station.stop()
    assert rig.await_trial().reason == "stopped by the operator"


def test_nothing_is_armed_while_a_stop_is_unconfirmed(rig):
    rig.await_step(Step.READY)
    rig.drone.receive = lambda _: None
    rig.station.stop()
    assert not rig.station.arm()
    del rig.drone.receive


def test_a_pending_stop_can_be_made_an_emergency_but_not_made_less(rig):
    rig.await_step(Step.READY)
    for press in (rig.station.stop, rig.station.emergency_stop, rig.station.stop):
        press()
    assert rig.station._connection.latest_stop.locks
    rig.wait(lambda view: "locked" in view.problem)


def test_a_waiting_drone_disarms_when_stop_cannot_be_heard_and_is_not_offered_again(tmp_path):
    with stepped_rig(tmp_path) as rig:
        rig.drone.assistant.throws_when_armed = False
        rig.arm()
        rig.await_step(Step.ARMED)
        rig.hears_stop = False
        rig.wait(lambda view: view.step != Step.ARMED)
        rig.hears_stop = True
        assert rig.station.instruction.headline == "Do not throw"
        trial = rig.await_trial()
    assert trial.outcome == "aborted" and "Stop could not be heard" in trial.reason
    assert Reason(rig.world.core.recorder.header.reason) == Reason.HEARTBEAT


def test_a_countdown_is_cancelled_when_stop_cannot_be_heard(rig):
    rig.await_step(Step.READY)
    assert rig.station.arm(countdown_s=1)
    rig.hears_stop = False
    rig.wait(lambda view: "Stop could not be heard" in view.notice)
    rig.hears_stop = True
    rig.sleep(1)
    assert rig.world.core.recorder.header.flight == 0


def test_a_flight_goes_on_when_stop_cannot_be_heard(tmp_path):
    with stepped_rig(tmp_path) as rig:
        at_phase(rig.drone, Phase.THROWN, lambda: setattr(rig, "hears_stop", False))
        trial = rig.fly()
    assert (trial.outcome, trial.reason) == ("recovered", "")


def test_excluding_a_trial_while_armed_leaves_the_banner_naming_the_armed_law(rig):
    first = rig.fly()
    rig.drone.assistant.throws_when_armed = False
    rig.arm()
    rig.await_step(Step.ARMED)
    armed_with = tables.LAWS[rig.world.core.config.settings.law]
    rig.writer.put(write_review(first, {"excluded": "gust"}))
    rig.wait(lambda view: view.campaign.next_condition == first.law != armed_with)
    assert f"Flying {armed_with}" in rig.station.instruction.detail


def test_late_packets_do_not_turn_a_trial_back_or_end_it(rig):
    sent = {}  # as an ordered set

    def remember():
        sent.update(dict.fromkeys(filter(is_sample, rig.drone.device.outgoing)))

    rig.drone.on_output = remember
    at_phase(rig.drone, Phase.HOVERING, lambda: rig.drone.device.outgoing.extend(list(sent)[::-10]))
    trial = rig.fly()
    assert (trial.outcome, trial.reason, trial.samples_lost, rig.station.live.missed) == ("recovered", "", 0, 0)


def test_a_swapped_drone_is_announced_and_reported(rig):
    first = rig.fly()
    rig.await_step(Step.READY)
    assert "another drone" not in rig.station.instruction.detail
    rig.drone.prepare(shipped_vehicle("paper"), seed=1, first_throw=0)
    rig.wait(lambda view: view.step == Step.READY and "another drone" in view.warning)
    assert rig.view.warning in rig.station.instruction.detail
    second = rig.fly()
    assert list(api.load_trials(rig.view.campaign.folder).serial) == [first.serial, second.serial]
    assert "2 different drones" in api.compare_laws(rig.view.campaign.folder).conclusion


def test_one_drones_weak_motors_do_not_bar_another(rig):
    rig.writer.put(replace(rig.fly(), motor_strength=0.5))
    rig.drone.reboot()
    rig.wait(lambda view: "The motors gave 50%" in view.problem)
    rig.drone.prepare(shipped_vehicle("paper"), seed=1, first_throw=0)
    rig.await_step(Step.READY)


def test_the_previous_module_is_told_to_reflash_and_is_still_plotted_and_stopped(tmp_path):
    with stepped_rig() as rig:
        rig.world.core.port.version = 1
        problem = rig.connect().module_problem
        assert "older tumble module" in problem and "Reflash" in problem
        received = rig.station.live.received
        rig.wait(lambda view: view.problem == problem and rig.station.live.received > received + 100)
        assert not rig.station.wait_for(lambda view: view.problem != problem, 2)
        assert not rig.view.step.allows(Event.ARM) and rig.station.stop_and_confirm(10)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 3))])
def test_anything_at_any_time(tmp_path, seed):
    broken, outcomes = play_chaos(tmp_path, seed, rounds=15)
    assert not broken and sum(outcomes.values()) > 1
    assert not read_campaign(tmp_path).damaged
