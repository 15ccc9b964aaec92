"""The station over a link that loses packets, drops out or falls silent."""

import itertools

import numpy as np
import pandas as pd
import pytest

from groundstation.errors import GroundstationError
from groundstation.link.crtp_codes import LogChannel, Port
from groundstation.link.toc import forget_tables
from groundstation.onboard.wire import Phase, Reason
from groundstation.station.life import Step
from groundstation.station.view import StopState
from testbed.endurance import stop_is_delivered
from testbed.rig import THROW_PHASES, at_phase, stepped_rig


def assert_complete(trial):
    samples = pd.read_csv(trial.samples_path)
    through_hover = samples.t_s[: samples.index[samples.phase == "descending"][0]]
    assert trial.outcome == "recovered" and np.diff(through_hover) == pytest.approx(0.01)
    assert through_hover.iloc[0] < -1


def test_30_percent_loss_each_way_delays_samples_but_loses_none(rig):
    rig.faults.loss = 0.3
    for _ in range(3):
        trial = rig.fly()
        assert_complete(trial)
        assert trial.samples_lost == 0


def test_a_link_cut_for_two_seconds_from_release_still_lands_and_saves_the_whole_recovery(rig):
    def cut():
        rig.faults.out_of_range = True
        rig.clock.call_later(2, lambda: setattr(rig.faults, "out_of_range", False))

    at_phase(rig.drone, Phase.THROWN, cut)
    trial = rig.fly()
    assert_complete(trial)
    assert trial.reason == "" and trial.samples_fetched >= 200 and rig.truth.landing_speed_m_s < 1


@pytest.mark.parametrize("polls", [50, 150])
def test_a_hiccup_while_armed_changes_nothing(rig, polls):
    at_phase(rig.drone, Phase.ARMED, lambda: setattr(rig.faults, "missed_polls", polls))
    trial = rig.fly()
    assert (trial.outcome, trial.samples_lost, trial.samples_fetched) == ("recovered", 0, 0)


def test_lost_samples_are_counted_exactly_and_fetched(rig):
    due_samples = rig.drone.device.log.due_samples
    dropped = []

    def drop_some(now_ms):
        for sample in due_samples(now_ms):
            if len(sample) == 30 and rig.drone.world.phase == Phase.HOVERING and len(dropped) < 37:
                dropped.append(sample)
            else:
                yield sample

    rig.drone.device.log.due_samples = drop_some
    trial = rig.fly()
    assert (rig.station.live.missed, trial.samples_fetched, trial.samples_lost) == (37, 37, 0)


@pytest.mark.parametrize("seed", range(4))
def test_a_stop_arrives_at_30_percent_loss_with_writes_queued_and_an_immediate_close(tmp_path, seed):
    with stepped_rig(tmp_path, seed=seed) as rig:
        assert stop_is_delivered(rig)


@pytest.mark.parametrize("phase", [phase for phase in THROW_PHASES if not phase.has_ended])
def test_the_dongle_pulled_in_each_phase(rig, phase):
    is_thrown = phase.has_reached(Phase.THROWN)
    rig.await_step(Step.READY)
    rig.drone.assistant.throws_when_armed = is_thrown
    at_phase(rig.drone, phase, rig.link.unplug)
    if phase != Phase.IDLE:
        rig.arm()
    rig.wait(lambda view: "no Crazyradio was found" in view.problem)
    assert rig.station.instruction.headline in ("Link lost: do not throw", "Reconnecting…")
    rig.eventually(lambda: not rig.drone.world.phase.is_active)
    rig.link.plug_in()
    if is_thrown:
        assert_complete(rig.await_trial())
    elif phase != Phase.IDLE:
        assert rig.await_trial().reason == "it lost the station and disarmed itself"
    rig.await_step(Step.READY)
    assert not rig.drone.world.phase.is_active


def test_a_stop_that_cannot_be_sent_is_said_at_once_and_sent_when_it_can(rig):
    at_phase(rig.drone, Phase.HOVERING, rig.link.unplug)
    rig.arm()
    rig.await_step(Step.LOST)
    rig.station.stop()
    assert rig.station.stop_state == StopState.UNCONFIRMED
    rig.link.plug_in()
    rig.await_trial()
    assert Reason(rig.world.core.recorder.header.reason) in (Reason.STOPPED, Reason.SUPERVISOR)
    rig.eventually(lambda: rig.station.stop_state in (StopState.CONFIRMED, StopState.NONE))


def test_a_stop_during_a_first_connection_that_fails_does_not_hide_the_cause():
    with stepped_rig() as rig:
        rig.faults.out_of_range = True
        rig.station.connect(rig.uri)
        rig.station.stop()
        assert rig.station.stop_state == StopState.UNCONFIRMED
        rig.await_step(Step.DISCONNECTED)
        assert rig.station.instruction.headline == "Not connected"


def kind_of_request(packet):
    """Return what tells one step of connecting from another. A table's many entries are one step."""
    is_about_a_log_block = packet[0] == Port.LOG << 4 | LogChannel.CONTROL
    return packet[:3] if is_about_a_log_block else packet[:2]


def test_the_drone_silent_at_each_step_of_connecting():
    with stepped_rig() as rig:
        receive = rig.drone.device.receive
        for silent_from in itertools.count():
            kinds = set()

            def fall_silent(packet, kinds=kinds, silent_from=silent_from):
                if len(packet) > 1 and packet[0] >> 4 != Port.LINK:
                    kinds.add(kind_of_request(packet))
                rig.faults.out_of_range = len(kinds) > silent_from
                if not rig.faults.out_of_range:
                    receive(packet)

            forget_tables()
            rig.drone.device.receive = fall_silent
            rig.faults.out_of_range = False
            try:
                rig.connect()
                break
            except GroundstationError as error:
                assert f"No answer from {rig.uri}" in str(error) and "drone is on" in str(error)
        assert silent_from >= 14


def test_a_battery_swap_in_mid_campaign(rig):
    first = rig.fly()
    rig.faults.out_of_range = True
    rig.await_step(Step.RECONNECTING)
    rig.drone.reboot()
    rig.faults.out_of_range = False
    second = rig.fly()
    assert second.outcome == "recovered" and second.settings["mass"] == first.settings["mass"] == 0.032


def test_a_stepped_run_repeats_to_the_last_sample_and_tick(tmp_path):
    def run(folder):
        with stepped_rig(folder) as rig:
            rig.faults.loss = 0.3
            return rig.fly().samples_path.read_bytes(), rig.clock.now_s()

    assert run(tmp_path / "first") == run(tmp_path / "second")
