"""The station in real time, on its threads and on cflib's drivers: UDP, and the radio with the fake Crazyradio."""

from functools import partial

import pytest

from groundstation.errors import GroundstationError
from groundstation.onboard.wire import Phase, Reason
from groundstation.station.life import Event, Step
from groundstation.station.view import StopState
from testbed import endurance
from testbed.chaos import play_chaos
from testbed.rig import at_phase, eventually, hold_until_stopped, radio_rig, udp_rig


@pytest.mark.parametrize("make_rig", [udp_rig, radio_rig])
def test_a_throw_is_flown_and_a_stop_is_confirmed_on_each_driver(tmp_path, make_rig):
    """On a busy machine the station may rightly call an attempt off, so it gets several."""
    with make_rig(tmp_path, speed=10) as rig:
        for _ in range(5):
            rig.arm()
            rig.wait(lambda view: view.step.allows(Event.CONFIGURE))
            if rig.view.campaign.counted:
                break
        assert rig.view.last_trial.outcome == "recovered" and endurance.is_whole(rig.view.last_trial)
        assert rig.station.stop_and_confirm(30)


@pytest.mark.slow
def test_a_disk_that_hangs_the_stations_thread_does_not_hold_up_a_stop_over_udp(tmp_path, monkeypatch):
    with udp_rig(tmp_path) as rig:

        def hang(_):
            eventually(lambda: rig.world.core.port.arm == 0)

        flush = "groundstation.campaign.sample_file.SampleJournal.flush"
        at_phase(rig.drone, Phase.RECOVERING, lambda: monkeypatch.setattr(flush, hang))
        reached = hold_until_stopped(rig.drone, Phase.HOVERING)
        rig.arm()
        assert reached.wait(30)
        rig.station.stop()
        assert rig.await_trial().reason == "stopped by the operator"


@pytest.mark.slow
def test_30_percent_loss_each_way_on_the_radio_loses_no_sample(radio):
    radio.faults.loss = 0.3
    trial = radio.fly()
    assert (trial.outcome, trial.samples_lost) == ("recovered", 0) and endurance.is_whole(trial)


@pytest.mark.slow
def test_a_stop_on_the_radio_overtakes_queued_writes_at_30_percent_loss(tmp_path):
    with radio_rig(tmp_path, speed=1) as rig:
        assert endurance.stop_is_delivered(rig)


@pytest.mark.slow
def test_a_stop_pressed_with_the_dongle_out_is_sent_once_it_is_back(tmp_path):
    with radio_rig(tmp_path, speed=1) as rig:
        rig.drone.assistant.throws_when_armed = False
        rig.world.sends_heartbeat = True
        at_phase(rig.drone, Phase.ARMED, rig.dongle.unplug)
        rig.arm()
        rig.wait(lambda view: "no Crazyradio was found" in view.problem)
        assert rig.station.instruction.headline == "Link lost: do not throw"
        rig.station.stop()
        assert rig.station.stop_state == StopState.UNCONFIRMED
        rig.dongle.plug_in()
        rig.await_trial()
        assert Reason(rig.world.core.recorder.header.reason) in (Reason.STOPPED, Reason.SUPERVISOR)


@pytest.mark.slow
def test_a_radio_limited_to_112_packets_a_second_is_not_ready_and_arms_nothing_late(tmp_path):
    with radio_rig(tmp_path, speed=1) as rig:
        rig.await_step(Step.READY)
        rig.faults.packets_per_s = 112
        assert rig.station.arm(countdown_s=5)
        rig.wait(lambda view: "lapsed" in view.notice)
        rig.wait(lambda view: view.step == Step.NOT_READY and "telemetry is delayed" in view.problem)
        rig.faults.packets_per_s = None
        rig.await_step(Step.READY)
        assert rig.world.core.recorder.header.flight == 0


@pytest.mark.slow
def test_usb_time_outs_while_armed_then_two_replugs(radio):
    radio.drone.assistant.throws_when_armed = False
    at_phase(radio.drone, Phase.ARMED, lambda: setattr(radio.faults, "usb_times_out", True))
    radio.arm()
    eventually(lambda: radio.faults.usb_times_out and radio.station.is_stale)
    radio.station.stop()
    radio.wait(lambda view: "Unplug it" in view.problem)
    radio.faults.usb_times_out = False
    for _ in range(2):
        radio.dongle.unplug()
        radio.wait(lambda view: "no Crazyradio" in view.problem)
        radio.dongle.plug_in()
        radio.await_step(Step.READY)
    assert radio.view.last_trial.outcome == "aborted"


@pytest.mark.slow
def test_the_dongle_pulled_just_as_it_is_being_tuned():
    with radio_rig() as rig:
        tune = rig.dongle.ctrl_transfer

        def pull_at_channel_80(handle, kind, request, value, *rest):
            if (request, value) == (1, 80):
                rig.dongle.ctrl_transfer = tune
                rig.dongle.unplug()
            return tune(handle, kind, request, value, *rest)

        rig.dongle.ctrl_transfer = pull_at_channel_80
        with pytest.raises(GroundstationError, match="Crazyradio's plug"):
            rig.connect()
        rig.dongle.plug_in()
        assert rig.connect().simulated


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "advice"),
    [
        ("no_permission", "udev rule"),
        ("busy", "Close cfclient"),
        ("drone_off", "No answer from radio://.*drone is on"),
    ],
)
def test_each_reason_for_not_connecting_has_its_own_advice(fault, advice):
    with radio_rig() as rig:
        setattr(rig.faults, fault, True)
        with pytest.raises(GroundstationError, match=advice):
            rig.connect()
        setattr(rig.faults, fault, False)
        assert rig.connect().simulated


@pytest.mark.slow
def test_a_short_soak_under_mixed_faults(tmp_path):
    report = endurance.soak(tmp_path, trials=8)
    assert report.saved == report.armed and report.incomplete_recoveries == 0
    assert report.threads_grown <= 0 and report.sockets_grown <= 0


@pytest.mark.slow
def test_random_mishaps_on_real_threads_and_the_radio_driver(tmp_path):
    broken, outcomes = play_chaos(tmp_path, seed=0, rounds=8, make_rig=partial(radio_rig, speed=20))
    assert not broken and outcomes


@pytest.mark.slow
def test_a_killed_campaign_resumes_to_exactly_its_trials(tmp_path):
    report = endurance.kill_and_resume(tmp_path, kills=2, trials_per_law=2)
    assert report.counted == {"tau_b": 2, "tau_2": 2} and report.left_open > 0 and report.rewritten == 0
