"""A station that resumes a killed one's campaign fetches the open trial's record, if the drone still holds it."""

import shutil

import pandas as pd
import pytest

from groundstation.campaign.closing import close_abandoned
from groundstation.campaign.folder import read_campaign
from groundstation.onboard.wire import Phase
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.station.life import Step
from testbed.endurance import is_whole
from testbed.rig import on_arming, stepped_rig


def kill_in(rig, step):
    """Kill the station in that step of a trial, and return the campaign's folder."""
    rig.arm()
    rig.await_step(step)
    if step != Step.CONFIRMING:
        rig.sleep(0.1)
    rig.kill_station()
    return rig.writer.campaign.folder


def resume(rig, folder):
    """Resume the campaign, and return its one trial. Nothing may be armed meanwhile."""
    requests = []
    on_arming(rig, lambda: requests.append("arm"))
    rig.start(folder)
    rig.wait(lambda view: view.last_trial and not view.in_trial)
    assert not requests
    [trial] = read_campaign(folder).trials
    assert trial.finished
    return trial


def as_closed_without_the_drone(folder, scratch):
    [trial] = read_campaign(shutil.copytree(folder, scratch)).trials
    return close_abandoned(trial)


def assert_same_files(trial, expected):
    for name in ("trial.yaml", "samples.csv"):
        assert (trial.folder / name).read_text() == (expected.folder / name).read_text()


@pytest.fixture(scope="module")
def unharmed(tmp_path_factory):
    with stepped_rig(tmp_path_factory.mktemp("unharmed")) as rig:
        return rig.fly()


@pytest.mark.parametrize("away_s", [0, 12], ids=["still flying", "landed"])
@pytest.mark.parametrize("step", [Step.RECOVERING, Step.HOVERING])
def test_the_trial_is_completed_from_the_drones_record(rig, unharmed, step, away_s):
    folder = kill_in(rig, step)
    rig.sleep(away_s)
    trial = resume(rig, folder)
    assert (trial.outcome, trial.reason) == ("recovered", "") and trial.samples_fetched > 0 and is_whole(trial)
    assert trial.flight_number == rig.world.core.recorder.header.flight
    assert (trial.stabilization_s, trial.theta0_deg) == (unharmed.stabilization_s, unharmed.theta0_deg)
    columns = ["t_s", "phase", "qw", "wx_rad_s", "m1_share", "az_g"]
    samples = pd.read_csv(trial.samples_path)[columns].query("t_s < 2")
    assert samples.equals(pd.read_csv(unharmed.samples_path)[columns].query("t_s < 2"))
    assert rig.fly().number == 2


def test_a_throw_that_the_killed_station_never_saw_is_fetched_whole(rig):
    rig.world.sends_heartbeat = True  # it stands for a throw within a second of the kill
    folder = kill_in(rig, Step.ARMED)
    rig.sleep(12)
    trial = resume(rig, folder)
    assert trial.outcome == "recovered" and is_whole(trial)


def test_a_drone_that_is_still_waiting_gets_no_heartbeat_and_throw_is_not_said_again(rig):
    rig.drone.assistant.throws_when_armed = False
    rig.world.sends_heartbeat = True
    folder = kill_in(rig, Step.ARMED)
    rig.start(folder)
    rig.await_step(Step.DISARMING)
    assert rig.drone.world.phase == Phase.ARMED and rig.station.instruction.headline == "Do not throw"
    rig.world.sends_heartbeat = False
    rig.wait(lambda view: view.last_trial)
    assert rig.view.last_trial.reason == "it lost the station and disarmed itself"


def fly_for_another_program(rig):
    rig.world.core.port.arm = rig.world.core.recorder.header.flight % 1000 + 1
    rig.sleep(2)


def lose_the_module(rig):
    rig.world.has_module = False
    rig.drone.reboot()


def reuse_the_flight_number(rig):
    rig.world.core.recorder.header.checksum ^= 1


@pytest.mark.parametrize(
    "mishap",
    [
        lambda rig: rig.drone.reboot(),
        lambda rig: rig.drone.prepare(shipped_vehicle("paper"), seed=1, first_throw=0),
        fly_for_another_program,
        lose_the_module,
        reuse_the_flight_number,
    ],
    ids=["restarted", "swapped", "another flight", "no module", "the same number with other settings"],
)
def test_without_its_record_the_trial_ends_as_an_abandoned_one_does(rig, tmp_path, mishap):
    folder = kill_in(rig, Step.RECOVERING)
    expected = as_closed_without_the_drone(folder, tmp_path / "copy")
    rig.sleep(12)
    mishap(rig)
    trial = resume(rig, folder)
    assert trial.outcome == "interrupted"
    assert_same_files(trial, expected)


def test_a_trial_whose_settings_were_never_confirmed_ends_as_an_abandoned_one_does(rig, tmp_path):
    folder = kill_in(rig, Step.CONFIRMING)
    expected = as_closed_without_the_drone(folder, tmp_path / "copy")
    rig.sleep(2)
    assert not expected.settings_checksum
    assert_same_files(resume(rig, folder), expected)


def test_with_no_drone_the_campaign_opens_and_closing_ends_the_trial(rig, tmp_path):
    folder = kill_in(rig, Step.RECOVERING)
    expected = as_closed_without_the_drone(folder, tmp_path / "copy")
    assert rig.station.fly(rig.open_campaign(folder))
    rig.wait(lambda view: view.campaign)
    assert rig.view.step == Step.DISCONNECTED and rig.station.close()
    assert_same_files(read_campaign(folder).trials[0], expected)


def test_a_link_lost_while_resuming_and_a_second_kill_lose_nothing(rig):
    folder = kill_in(rig, Step.RECOVERING)
    rig.start(folder)
    rig.link.unplug()
    rig.await_step(Step.LOST)
    rig.kill_station()
    rig.link.plug_in()
    trial = resume(rig, folder)
    assert trial.outcome == "recovered" and is_whole(trial)
