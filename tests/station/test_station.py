"""The station against the virtual drone, stepped together."""

import errno

import numpy as np
import pandas as pd
import pytest

from groundstation.campaign import closing, writer
from groundstation.campaign.folder import read_campaign
from groundstation.campaign.presets import default_preset
from groundstation.link.crtp_codes import Port
from groundstation.onboard.wire import Phase, Reason
from groundstation.readers.options import ReadOptions
from groundstation.readers.reader import read_log
from groundstation.sim.thrower import move
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.station import recording
from groundstation.station.life import Step
from groundstation.station.view import StopState
from testbed.rig import THROW_PHASES, at_phase, preset_with, stepped_rig


def await_problem(rig, words):
    rig.wait(lambda view: words in view.problem and view.step == Step.NOT_READY)
    assert not rig.station.arm()


@pytest.mark.slow
def test_25_throws_without_a_reboot_with_a_reconnect_and_a_long_pause(tmp_path):
    errors_s = []
    with stepped_rig(tmp_path, trials=25, laws=("tau_b",)) as rig:
        for number in range(25):
            if number == 8:
                rig.await_step(Step.READY)
                rig.station.disconnect()
                rig.await_step(Step.DISCONNECTED)
                rig.drone.receive(b"\x30" + bytes(14))  # the parting setpoint of any cflib script
                rig.connect()
            if number == 16:
                rig.sleep(90)
            trial = rig.fly()
            assert (trial.outcome, trial.samples_lost) == ("recovered", 0)
            assert trial.stabilization_s == pytest.approx(trial.onboard_stabilization_s, abs=0.002)
            errors_s.append(abs(trial.stabilization_s - rig.truth.stabilization_s))
        rig.await_step(Step.COMPLETE)
        assert not rig.station.arm()
    assert np.mean(np.array(errors_s) < 0.02) >= 0.9


def test_a_trial_is_saved_whole_with_what_was_read_back(rig):
    trials = [rig.fly() for _ in range(3)]
    for trial in trials:
        samples = pd.read_csv(trial.samples_path)
        assert np.diff(samples.t_s) == pytest.approx(0.01)
        assert list(samples.phase.unique())[-6:] == ["armed", "thrown", "recovering", "hovering", "descending", "done"]
        assert samples.t_s[samples.phase == "recovering"].iloc[0] == 0
        angle = 2 * np.arctan2(np.linalg.norm(samples[["qx", "qy", "qz"]], axis=1), samples.sigma * samples.qw)
        assert samples.theta_e_deg.to_numpy() == pytest.approx(np.degrees(angle), abs=0.01)
        assert (trial.settings["maxThrust"], trial.firmware, trial.simulated) == (0.188, "2026.08-simulated", True)
        assert 3.7 < trial.battery_v < 4.3
    index = pd.read_csv(rig.view.campaign.folder / "trials.csv")
    assert [rig.view.campaign.folder / path for path in index.samples] == [trial.samples_path for trial in trials]


@pytest.mark.parametrize("phase", [phase for phase in THROW_PHASES if phase.is_active])
def test_stop_in_each_phase(rig, phase):
    at_phase(rig.drone, phase, rig.station.stop)
    trial = rig.fly()
    assert Reason(rig.world.core.recorder.header.reason) == Reason.STOPPED
    assert trial.outcome == ("recovered" if phase == Phase.DESCENDING else "aborted")
    assert rig.fly().outcome == "recovered"


def test_stop_cancels_a_countdown(rig):
    rig.await_step(Step.READY)
    assert rig.station.arm(countdown_s=1000)
    rig.station.stop()
    rig.await_step(Step.READY)
    assert rig.drone.world.phase == Phase.IDLE


def test_the_emergency_stop_locks_until_a_restart_and_nothing_arms_by_itself(rig):
    at_phase(rig.drone, Phase.HOVERING, rig.station.emergency_stop)
    rig.fly()
    await_problem(rig, "Switch it off and on")
    rig.drone.reboot()
    rig.await_step(Step.READY)
    assert rig.drone.world.phase == Phase.IDLE and rig.view.held["maxThrust"] == 0.188


def test_a_crashed_supervisor_is_recovered_only_when_asked(rig):
    rig.await_step(Step.READY)
    rig.drone.receive(b"\x91\x01\x01")  # as another program might fly it
    rig.world.override_enabled, rig.world.override_duty = 1, [9000] * 4
    rig.wait(lambda view: view.health.supervisor & 16)
    level = rig.drone.world.q
    rig.drone.world.handle(move(np.zeros(3), level, np.array([0.0, 1, 0, 0]), 300))
    rig.eventually(lambda: rig.world.supervisor.crashed and not rig.world.script_rows)
    rig.world.override_enabled = 0
    assert not rig.view.can_recover
    rig.drone.world.handle(move(np.zeros(3), rig.drone.world.q, level, 300))
    await_problem(rig, "noted a crash")
    rig.station.recover_from_crash()
    assert rig.fly().outcome == "recovered"


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda world: setattr(world, "idle_duty", 7000), "powerDist.idleThrust"),
        (lambda world: setattr(world, "override_enabled", 1), "motorPowerSet.enable"),
        (lambda world: setattr(world.supervisor, "preflight_limit_ms", 0), "prefltTimeout"),
        (lambda world: setattr(world.power, "charge", 0.1), "Swap it"),
        (lambda world: setattr(world, "controller", 1), "stabilizer.controller"),
    ],
)
def test_a_fault_that_comes_after_ready_still_blocks_arming(rig, spoil, words):
    rig.await_step(Step.READY)
    rig.drone.assistant.recharges = False
    spoil(rig.world)
    rig.sleep(1)
    rig.station.arm()
    rig.wait(lambda view: words in view.problem)
    assert rig.world.core.port.arm == 0 and not rig.view.in_trial


def test_a_gain_changed_on_board_is_put_right_just_before_arming(rig):
    rig.await_step(Step.READY)
    rig.world.core.settings.kTheta = 5
    assert rig.fly().settings["kTheta"] == rig.world.core.config.settings.kTheta == 1000


def test_a_value_that_the_drone_echoes_but_does_not_keep_blocks_arming(tmp_path):
    with stepped_rig() as rig:
        rig.drone.on_output = lambda: setattr(rig.world.core.settings, "kOmega", 60)
        rig.start(tmp_path)
        await_problem(rig, "kOmega = 60, not 100")


def test_a_drone_that_has_not_calibrated_its_gyro_is_to_be_put_down(rig):
    rig.drone.reboot()
    rig.world.controller = 1  # the firmware calls no controller until then
    await_problem(rig, "Put the drone on the ground")


def test_a_preset_for_stronger_motors_than_the_firmwares_blocks_arming(rig):
    rig.drone.prepare(shipped_vehicle("stock"), seed=0, first_throw=0)
    await_problem(rig, "built for 0.12 N")
    assert default_preset(rig.view.identity.simulation).vehicle == "stock"


def test_the_outcomes_of_bad_throws(tmp_path):
    with stepped_rig(tmp_path / "a", preset=preset_with(kTheta=1)) as rig:
        trial = rig.fly()
        assert (trial.outcome, trial.stabilization_s, rig.view.campaign.remaining) == ("failed", None, 9)
    with stepped_rig(tmp_path / "b", preset=preset_with(throwWait=2)) as rig:
        rig.drone.assistant.throws_when_armed = False
        assert (rig.fly().outcome, rig.view.campaign.remaining) == ("no_throw", 10)
    with stepped_rig(tmp_path / "c", preset=preset_with(rehearsal=1)) as rig:
        assert "rehearsal: the throw was detected" in rig.fly().reason and rig.view.campaign.remaining == 10


def test_stock_firmware_is_plotted_and_recorded_but_never_armed(tmp_path):
    with stepped_rig(has_module=False) as rig:
        rig.world.time_ms = 2**24 - 5000  # the log's clock wraps during the recording
        rig.start(tmp_path / "campaign")
        await_problem(rig, "firmware export")
        rig.station.record_attitude(tmp_path / "attitude.csv")
        rig.eventually(lambda: rig.world.time_ms > 2**24 + 5000)
        rig.station.stop()
        rig.eventually(lambda: rig.station.stop_state == StopState.CONFIRMED)
    log = read_log(tmp_path / "attitude.csv", ReadOptions())
    assert np.median(np.diff(log.time_s)) == pytest.approx(0.01) and np.diff(log.time_s).max() < 1


def test_a_drone_armed_by_an_earlier_station_gets_no_heartbeat(tmp_path):
    with stepped_rig() as rig:
        rig.drone.assistant.throws_when_armed, rig.world.sends_heartbeat = False, True
        rig.world.core.settings.throwWait = 25
        rig.eventually(lambda: rig.world.time_ms > 1500)
        rig.world.core.port.arm = 7
        rig.eventually(lambda: rig.drone.world.phase == Phase.ARMED)
        rig.connect()
        rig.world.sends_heartbeat = False
        rig.eventually(lambda: rig.drone.world.phase == Phase.ABORTED)
        assert Reason(rig.world.core.recorder.header.reason) == Reason.HEARTBEAT


def test_closing_stops_the_drone_and_saves_the_trial(rig):
    rig.arm()
    rig.eventually(lambda: rig.drone.world.phase == Phase.RECOVERING)
    folder = rig.view.campaign.folder
    assert rig.station.close()
    assert [(t.outcome, t.finished) for t in read_campaign(folder).trials] == [("aborted", True)]


def test_a_crash_that_restarts_the_drone_still_counts_as_a_failure(tmp_path):
    with stepped_rig(tmp_path, preset=preset_with(kTheta=1)) as rig:
        receive = rig.drone.device.receive

        def restart_when_asked_for_the_record(packet):
            is_fetching = packet[0] >> 4 == Port.MEMORY and rig.world.core.recorder.header.closed
            return rig.drone.reboot() if is_fetching else receive(packet)

        rig.drone.device.receive = restart_when_asked_for_the_record
        trial = rig.fly()
        assert (trial.outcome, trial.samples_lost, trial.onboard_stabilization_s) == ("failed", 0, None)


def test_the_banner_takes_back_throw_when_the_heartbeat_is_held_up(rig, monkeypatch):
    rig.drone.assistant.throws_when_armed = False
    rig.arm()
    rig.await_step(Step.ARMED)
    flush = recording.SampleJournal.flush
    seen = []

    def hang(_):
        monkeypatch.setattr(recording.SampleJournal, "flush", flush)
        rig.sleep(0.6)
        seen.append((rig.station.instruction.headline, rig.station.is_stale))

    monkeypatch.setattr(recording.SampleJournal, "flush", hang)
    rig.eventually(lambda: seen)
    assert seen == [("Link lost: do not throw", False)]  # a radio polls by itself, so the samples keep coming


def disk_full(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_full_disk_blocks_arming(rig, monkeypatch):
    rig.await_step(Step.READY)
    monkeypatch.setattr(writer, "replace_text", disk_full)
    rig.station.arm()
    rig.wait(lambda view: "No space left" in view.problem)
    assert rig.world.core.port.arm == 0


def test_a_trial_is_kept_until_there_is_room_to_save_it(rig, monkeypatch):
    monkeypatch.setattr(closing, "write_samples", disk_full)
    rig.arm()
    rig.wait(lambda view: "Cannot save" in view.notice)
    assert not rig.station.arm()
    monkeypatch.undo()
    assert rig.await_trial().outcome == "recovered"


def test_a_disk_that_hangs_in_flight_does_not_hold_up_a_stop(rig, monkeypatch):
    def hang(_):
        rig.eventually(lambda: rig.world.core.port.arm == 0)

    at_phase(rig.drone, Phase.RECOVERING, lambda: monkeypatch.setattr(recording.SampleJournal, "flush", hang))
    at_phase(rig.drone, Phase.HOVERING, rig.station.stop)
    assert rig.fly().reason == "stopped by the operator"
