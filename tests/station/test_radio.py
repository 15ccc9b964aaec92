"""The station over cflib's real radio driver and the fake Crazyradio."""

import itertools
import time

import numpy as np
import pandas as pd
import pytest

from benchmarks import faults
from groundstation.errors import GroundstationError
from groundstation.experiment.runner import connect
from groundstation.link import transport
from groundstation.onboard.wire import Phase, Reason
from groundstation.station.life import Step
from groundstation.station.view import StopState
from testbed.rig import at_phase, eventually, radio_rig


def assert_complete(trial):
    samples = pd.read_csv(trial.samples_path)
    through_hover = samples.t_s[: samples.index[samples.phase == "descending"][0]]
    assert trial.outcome == "recovered" and np.diff(through_hover) == pytest.approx(0.01)
    assert through_hover.iloc[0] < -1


def test_30_percent_loss_each_way_delays_samples_but_loses_none(radio):
    radio.dongle.faults.loss = 0.3
    for _ in range(3):
        trial = radio.fly()
        assert_complete(trial)
        assert trial.samples_lost == 0


def test_a_link_cut_for_two_seconds_from_release_still_lands_and_saves_the_whole_recovery(tmp_path):
    with radio_rig(tmp_path, speed=4) as rig:
        cut = at_phase(rig.drone, Phase.THROWN, lambda: setattr(rig.dongle.faults, "out_of_range", True))
        rig.arm()
        assert cut.wait(30)
        time.sleep(2)
        rig.dongle.faults.out_of_range = False
        trial = rig.await_trial()
        assert_complete(trial)
        assert trial.reason == "" and trial.samples_fetched >= 200 and rig.truth.landing_speed_m_s < 1


@pytest.mark.parametrize("polls", [50, 150])
def test_a_hiccup_while_armed_changes_nothing(tmp_path, polls):
    with radio_rig(tmp_path) as rig:
        at_phase(rig.drone, Phase.ARMED, lambda: setattr(rig.dongle.faults, "missed_polls", polls))
        trial = rig.fly()
        assert (trial.outcome, trial.samples_lost, trial.samples_fetched) == ("recovered", 0, 0)


def test_lost_samples_are_counted_exactly_and_fetched(radio):
    sample_logs, left = radio.drone.device.log.due_samples, [37]

    def drop_some(now_ms):
        for sample in sample_logs(now_ms):
            if len(sample) == 30 and radio.drone.world.phase == Phase.HOVERING and left[0]:
                left[0] -= 1
            else:
                yield sample

    radio.drone.device.log.due_samples = drop_some
    trial = radio.fly()
    assert (radio.station.live.missed, trial.samples_fetched, trial.samples_lost) == (37, 37, 0)


def test_stops_arrive_at_30_percent_loss_with_writes_queued_and_an_immediate_close(tmp_path):
    assert faults.stops_delivered(tmp_path, count=4) == 4


@pytest.mark.parametrize("phase", list(Phase)[Phase.IDLE : Phase.DONE])
def test_the_dongle_pulled_in_each_phase(radio, phase):
    radio.await_step(Step.READY)
    radio.drone.assistant.throws_when_armed = phase > Phase.ARMED
    at_phase(radio.drone, phase, radio.dongle.unplug)
    if phase != Phase.IDLE:
        radio.arm()
    radio.wait(lambda view: "no Crazyradio was found" in view.problem)
    assert radio.station.instruction.headline in ("Link lost: do not throw", "Reconnecting…")
    eventually(lambda: not radio.drone.world.phase.is_active)
    radio.dongle.plug_in()
    if phase > Phase.ARMED:
        assert_complete(radio.await_trial())
    elif phase != Phase.IDLE:
        assert radio.await_trial().reason == "it lost the station and disarmed itself"
    radio.await_step(Step.READY)
    assert not radio.drone.world.phase.is_active


def test_a_stop_that_cannot_be_sent_is_said_at_once_and_sent_when_it_can(tmp_path):
    with radio_rig(tmp_path, speed=2) as rig:
        at_phase(rig.drone, Phase.HOVERING, rig.dongle.unplug)
        rig.arm()
        rig.await_step(Step.LOST)
        rig.station.stop()
        assert rig.station.stop_state == StopState.UNCONFIRMED
        rig.dongle.plug_in()
        rig.await_trial()
        assert Reason(rig.world.core.recorder.header.reason) in (Reason.STOPPED, Reason.SUPERVISOR)
        eventually(lambda: rig.station.stop_state in (StopState.CONFIRMED, StopState.NONE))


def test_a_stop_during_a_first_connection_that_fails_does_not_hide_the_cause():
    with radio_rig() as rig:
        rig.dongle.faults.drone_off = True
        rig.station.connect(rig.uri)
        eventually(lambda: rig.station.stop() or rig.station.stop_state == StopState.UNCONFIRMED)
        rig.await_step(Step.DISCONNECTED)
        assert rig.station.instruction.headline == "Not connected"


def test_usb_time_outs_while_armed_then_two_replugs(radio):
    radio.drone.assistant.throws_when_armed = False
    at_phase(radio.drone, Phase.ARMED, lambda: setattr(radio.dongle.faults, "usb_times_out", True))
    radio.arm()
    eventually(lambda: radio.station.is_stale)
    radio.station.stop()
    radio.wait(lambda view: "Unplug it" in view.problem)
    radio.dongle.faults.usb_times_out = False
    for _ in range(2):
        radio.dongle.unplug()
        radio.wait(lambda view: "no Crazyradio" in view.problem)
        radio.dongle.plug_in()
        radio.await_step(Step.READY)
    assert radio.view.last_trial.outcome == "aborted"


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
            connect(rig.station, rig.uri)
        rig.dongle.plug_in()
        assert connect(rig.station, rig.uri).simulated


@pytest.mark.parametrize(
    ("fault", "advice"), [("no_permission", "udev rule"), ("busy", "Close cfclient"), ("drone_off", "drone is on")]
)
def test_each_reason_for_not_connecting_has_its_own_advice(fault, advice):
    with radio_rig() as rig:
        setattr(rig.dongle.faults, fault, True)
        with pytest.raises(GroundstationError, match=advice):
            connect(rig.station, rig.uri)
        setattr(rig.dongle.faults, fault, False)
        assert connect(rig.station, rig.uri).simulated


def test_the_drone_silent_at_each_step_of_connecting(monkeypatch):
    monkeypatch.setattr(transport, "_PATIENCE_S", 0.2)
    with radio_rig() as rig:
        receive = rig.drone.device.receive
        for silent_from in itertools.count():
            kinds = []  # of request; the tables' many entries are one step

            def fall_silent(packet, kinds=kinds, silent_from=silent_from):
                kind = (packet[0] & 0xF3, packet[1:3] if packet[0] & 0xF3 == 0x51 else packet[1:2])
                if len(packet) > 1 and kind not in kinds:
                    kinds.append(kind)
                rig.dongle.faults.drone_off = len(kinds) > silent_from
                if not rig.dongle.faults.drone_off:
                    receive(packet)

            rig.drone.device.receive, rig.dongle.faults.drone_off = fall_silent, False
            try:
                connect(rig.station, rig.uri)
                break
            except GroundstationError as error:
                assert "No answer from radio://" in str(error) and "drone is on" in str(error)
        assert silent_from >= 14


def test_a_battery_swap_in_mid_campaign(radio):
    first = radio.fly()
    radio.dongle.faults.drone_off = True
    radio.await_step(Step.RECONNECTING)
    radio.drone.reboot()
    radio.dongle.faults.drone_off = False
    second = radio.fly()
    assert second.outcome == "recovered" and second.settings["mass"] == first.settings["mass"] == 0.032


def test_a_short_soak_under_mixed_faults(tmp_path):
    report = faults.soak(tmp_path, trials=8)
    assert report.saved == report.armed and report.incomplete_recoveries == 0
    assert report.threads_grown <= 0 and report.sockets_grown <= 0


def test_a_killed_campaign_resumes_to_exactly_its_trials(tmp_path):
    report = faults.kill_and_resume(tmp_path, kills=2, trials_per_law=2)
    assert report.counted == {"tau_b": 2, "tau_2": 2} and report.left_open > 0 and report.rewritten == 0
