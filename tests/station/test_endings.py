"""How a trial ends when the drone, the link or the disk lets it down."""

import errno

import numpy as np
import pandas as pd
import pytest

from groundstation.analysis.samples import read_samples
from groundstation.campaign.folder import read_campaign
from groundstation.onboard.tables import SETTINGS
from groundstation.onboard.wire import Phase, Reason
from groundstation.sim.handling import catch
from groundstation.sim.thrower import push
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.station import pilot
from groundstation.station.life import Event, Step
from groundstation.station.view import StopState
from testbed.rig import at_phase, on_arming, preset_with, stepped_rig


def test_a_restart_on_impact_is_a_failure(rig):
    at_phase(rig.drone, Phase.RECOVERING, rig.drone.reboot, after_ms=100)
    trial = rig.fly()
    assert (trial.outcome, trial.reason) == ("failed", "the drone restarted during the trial")
    assert "recovering" in set(pd.read_csv(trial.samples_path).phase) and rig.view.campaign.remaining == 9


def test_a_stop_pressed_after_the_crash_does_not_excuse_it(rig):
    at_phase(rig.drone, Phase.RECOVERING, rig.drone.reboot, after_ms=100)
    rig.arm()
    rig.eventually(lambda: rig.station.is_stale)
    rig.station.stop()
    assert rig.await_trial().outcome == "failed"


def test_a_restart_in_the_descent_keeps_the_recovery(rig):
    onboard_s = []

    def restart():
        onboard_s.append(rig.world.core.recorder.header.stabilization_s)
        rig.drone.reboot()

    at_phase(rig.drone, Phase.DESCENDING, restart, after_ms=100)
    trial = rig.fly()
    assert (trial.outcome, trial.reason) == ("recovered", "in the descent: the drone restarted during the trial")
    assert trial.stabilization_s == pytest.approx(onboard_s[0], abs=0.002)


def test_a_restart_in_the_hand_does_not_count(rig):
    rig.drone.assistant.throws_when_armed = False
    rig.arm()
    rig.await_step(Step.ARMED)
    rig.drone.reboot()
    assert rig.await_trial().outcome == "interrupted"


def test_wild_gains_fail_every_throw_and_none_is_asked_for_again(tmp_path):
    with stepped_rig(tmp_path, laws=("tau_2",), preset=preset_with(kTheta=10000, kOmega=1)) as rig:
        assert [rig.fly().outcome for _ in range(3)] == ["failed"] * 3


def test_a_drone_that_takes_itself_for_caught_has_failed(rig):
    at_phase(rig.drone, Phase.HOVERING, lambda: catch(rig.drone.world, np.radians(45), np.random.default_rng(0)))
    trial = rig.fly()
    assert trial.outcome == "failed" and Reason(rig.world.core.recorder.header.reason) == Reason.CAUGHT


def test_another_controller_selected_in_flight_ends_the_trial_as_a_failure(rig):
    at_phase(rig.drone, Phase.HOVERING, lambda: setattr(rig.world, "controller", 1))
    trial = rig.fly()
    assert (trial.outcome, trial.reason) == ("failed", "the module's controller was not running")


def test_an_emergency_stop_is_the_operators_too(rig):
    at_phase(rig.drone, Phase.HOVERING, rig.station.emergency_stop)
    trial = rig.fly()
    assert (trial.outcome, trial.reason) == ("aborted", "stopped by the operator")


@pytest.mark.parametrize(("cut_by_itself", "outcome"), [(False, "aborted"), (True, "failed")])
def test_a_stop_that_arrives_with_the_returning_link_counts_only_if_it_ended_the_flight(
    tmp_path, cut_by_itself, outcome
):
    """The station does not know the tables again yet, so that such a stop can only go through the supervisor."""
    with stepped_rig(tmp_path, preset=preset_with(hoverTime=3)) as rig:
        at_phase(rig.drone, Phase.HOVERING, rig.link.unplug)
        rig.arm()
        rig.await_step(Step.LOST)
        rig.world.supervisor.armed = not cut_by_itself
        rig.sleep(0.1)
        rig.station.stop()
        rig.link.plug_in()
        assert rig.await_trial().outcome == outcome
        assert Reason(rig.world.core.recorder.header.reason) == Reason.SUPERVISOR


def test_the_supervisor_cutting_the_motors_by_itself_is_a_failure(rig):
    at_phase(rig.drone, Phase.HOVERING, lambda: setattr(rig.world.supervisor, "stop_latched", True))
    assert rig.fly().outcome == "failed"


def test_another_drone_answering_is_no_restart(rig):
    at_phase(rig.drone, Phase.HOVERING, lambda: rig.drone.prepare(shipped_vehicle("paper"), seed=1, first_throw=0))
    trial = rig.fly()
    assert (trial.outcome, trial.reason) == ("interrupted", "the link was lost, and another drone answered")


def test_a_drone_without_the_module_answering_during_arming_is_no_dead_end(rig):
    def swap():
        rig.world.has_module = False
        rig.drone.reboot()

    on_arming(rig, swap, delivered=False)
    assert not rig.fly().outcome.counts
    rig.wait(lambda view: "lacks the tumble module" in view.problem)
    rig.station.disconnect()
    rig.await_step(Step.DISCONNECTED)


def lose_in_the_hover(rig):
    at_phase(rig.drone, Phase.HOVERING, rig.link.unplug)
    rig.arm()
    rig.await_step(Step.LOST)


@pytest.mark.parametrize("requests", [("stop", "disconnect"), ("disconnect", "emergency_stop")])
def test_a_stop_owed_to_a_flying_drone_is_sent_whatever_disconnect_is_told(tmp_path, requests):
    slow_descent = preset_with(hoverTime=3, descentSpeed=0.3)
    with stepped_rig(tmp_path, preset=slow_descent) as rig:
        lose_in_the_hover(rig)
        for request in requests:
            getattr(rig.station, request)()
            rig.station.wait_for(lambda view: view.step.allows(Event.CONNECT), 0.2)
        rig.eventually(lambda: rig.station.instruction.headline == "STOP NOT CONFIRMED")
        rig.link.plug_in()
        rig.eventually(lambda: not rig.drone.world.phase.is_active)
        assert rig.drone.world.phase == Phase.ABORTED
        assert rig.await_trial().samples_fetched > 0


def test_a_trial_left_by_disconnecting_is_completed_from_the_drones_record_on_reconnecting(rig):
    lose_in_the_hover(rig)
    rig.station.disconnect()
    rig.wait(lambda view: view.step.allows(Event.CONNECT))
    assert rig.station.instruction.headline == "Not connected"
    rig.link.plug_in()
    rig.station.connect(rig.uri)
    trial = rig.await_trial()
    assert (trial.outcome, trial.samples_lost) == ("recovered", 0)


def test_a_drone_that_never_comes_back_can_be_left_once_it_must_have_landed(rig):
    lose_in_the_hover(rig)
    rig.station.stop()
    rig.await_step(Step.LOST_STOP_PENDING)
    assert not rig.station.stop_and_confirm(0.1)
    rig.sleep(pilot.LONGEST_FLIGHT_S - 5)
    assert rig.view.step == Step.LOST_STOP_PENDING
    rig.await_step(Step.LOST)
    rig.station.disconnect()
    rig.await_step(Step.LOST_DISCONNECTED)
    assert rig.station.stop_state == StopState.NONE and rig.station.close()
    [trial] = read_campaign(rig.view.campaign.folder).trials
    assert (trial.outcome, trial.finished) == ("interrupted", True)


def test_no_flight_lasts_as_long_as_the_station_allows_for():
    heartbeat_s, rise_s, longest_descent_m = 1, 1.5, 14
    window_s = SETTINGS["recoverTime"].highest + SETTINGS["hoverTime"].highest
    assert (
        heartbeat_s + rise_s + window_s + longest_descent_m / SETTINGS["descentSpeed"].lowest < pilot.LONGEST_FLIGHT_S
    )


def test_a_stop_owed_to_a_drone_that_another_program_armed_is_not_given_up():
    with stepped_rig() as rig:
        rig.drone.assistant.throws_when_armed, rig.world.sends_heartbeat = False, True
        rig.connect()
        rig.eventually(lambda: rig.world.time_ms > 1200)
        rig.world.core.port.arm = 7
        rig.eventually(lambda: rig.station.live.columns()["phase"][-1] == Phase.ARMED)
        rig.link.unplug()
        rig.station.stop()
        rig.station.disconnect()
        rig.wait(lambda view: "Crazyradio" in view.problem)
        rig.link.plug_in()
        rig.eventually(lambda: rig.drone.world.phase == Phase.ABORTED, timeout_s=10)


def test_samples_that_cannot_be_written_are_spoken_of_and_kept(rig):
    class FullDisk:
        closed = True

        def write(self, _):
            raise OSError(errno.ENOSPC, "No space left on device")

    rig.drone.assistant.throws_when_armed = False
    rig.arm()
    rig.await_step(Step.ARMED)
    journal = rig.station._pilot._recording._journal
    with journal._file:
        journal._file = FullDisk()
    rig.eventually(lambda: "No space left" in rig.station.instruction.detail, timeout_s=5)
    rig.drone.throw()
    assert rig.await_trial().outcome == "recovered"


def test_a_weak_throw_is_saved_with_what_it_lacked_and_what_the_sensors_felt(rig):
    rig.drone.throw_when_armed(False)
    rig.arm()
    rig.await_step(Step.ARMED)
    rig.drone.world.handle(np.vstack([np.zeros((1500, 6)), push(4.6, 0.2)]), lets_go=True)
    trial = rig.await_trial()
    assert trial.outcome == "no_throw" and "m of the 1.4 needed" in trial.reason
    samples = read_samples(trial.samples_path)
    release = samples.index[samples.phase == "thrown"][0]
    assert samples.az_g[release - 12 : release - 6].max() > 7 and samples.az_g[release:].abs().max() < 0.2
    assert samples.battery_v.between(4, 4.2).all()
