"""The window arms, flies and changes only what the operator meant."""

import time
from pathlib import Path

import pytest
from PyQt5.QtCore import QPoint, Qt
from PyQt5.QtGui import QTextDocumentFragment
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QApplication

from groundstation.campaign.changes import CampaignConfig
from groundstation.campaign.folder import read_campaign
from groundstation.campaign.plan import Plan
from groundstation.campaign.presets import load_preset
from groundstation.campaign.writer import CampaignWriter
from groundstation.experiment.stalls import LONGEST_PAUSE_S
from groundstation.onboard.wire import Phase, Reason
from groundstation.sim.vehicle_file import load_vehicle, save_vehicle, shipped_vehicle
from groundstation.station.life import Event
from testbed.rig import eventually, files_of
from tests.gui.hands import click, press, retype, says, view

pytestmark = pytest.mark.slow  # The whole window runs on real time.


@pytest.fixture
def rehearsal(window, until):
    """Resumed by typing its folder and pressing F4, without leaving the field."""
    plan, folder = Plan(("tau_sat", "tau_b"), 7, "back-to-back", 2**40 + 5), Path("dry")
    CampaignWriter(folder, CampaignConfig(plan, load_preset("rehearsal"), simulated=True)).close()
    save_vehicle(shipped_vehicle(load_preset("rehearsal").vehicle), folder / "simulated-vehicle.yaml")
    before = files_of(folder)
    click(window.setup.drone.virtual_button)
    until(lambda: view(window).held and window.setup.start_button.isEnabled())
    window.setup.folder.setFocus()
    retype("dry")
    first_drone = view(window).identity
    press(Qt.Key_F4)
    until(lambda: view(window).identity != first_drone and window.fly.arm_button.isEnabled())  # each seed has its own
    return before


def test_typing_a_rehearsals_folder_resumes_it_as_it_is(window, until, rehearsal):
    assert files_of(Path("dry")) == rehearsal
    assert "tau_sat, rehearsal with motors at zero" in window.banner.instruction.detail
    press(Qt.Key_F5)
    until(lambda: view(window).last_trial)
    assert "rehearsal: the throw was detected" in view(window).last_trial.reason


def test_going_live_takes_a_button_of_its_own(window, until, rehearsal):
    setup = window.setup
    press(Qt.Key_F1)
    setup.trials.setValue(8)
    press(Qt.Key_F4)
    until(setup.consent_button.isVisible)
    assert window.messages.text_label.text().endswith("would change trials_per_law from 7 to 8.")

    setup.form.fields["rehearsal"].setCurrentText("off")
    setup.consent_button.click()  # before it has had time to go: what it offered is no longer what the form says
    for _ in range(2):
        press(Qt.Key_F4)
    until(setup.consent_button.isVisible)
    assert files_of(Path("dry")) == rehearsal and view(window).rehearsal
    assert setup.consent_button.text() == "Go live: run the motors"

    click(setup.consent_button)
    until(lambda: "MOTORS LIVE" in window.banner.instruction.detail)
    [amendment] = read_campaign(Path("dry")).history
    assert [change.name for change in amendment.changes] == ["trials_per_law", "rehearsal"]


def test_a_form_that_shows_a_rehearsal_does_not_start_a_live_campaign(window, until, campaign):
    window.setup.load_preset(Path("rehearsal"))
    window.setup.folder.setText(str(campaign))
    press(Qt.Key_F4)
    assert "ITS MOTORS RUN" in window.messages.text_label.text() and window.experiment.uploaded is None


def test_a_rehearsal_that_is_not_uploaded_bars_arming_the_live_campaign(ready, until):
    ready.setup.form.fields["rehearsal"].setCurrentText("on")
    press(Qt.Key_F5)
    assert view(ready).step.allows(Event.ARM)
    until(lambda: "MOTORS ARE ENABLED" in ready.banner.instruction.detail)


def test_a_new_blind_campaign_that_is_not_uploaded_bars_arming_the_old_one(ready, until):
    old = view(ready).campaign
    press(Qt.Key_F1)
    ready.setup.folder.setText("another")
    click(ready.setup.asking.blind)
    ready._on_double_press()  # the remote's double press, before the window has been redrawn
    assert view(ready).step.allows(Event.ARM)
    until(lambda: says(ready, "Set up is not uploaded") and not ready.fly.arm_button.isEnabled())

    click(ready.fly.discard_button)
    assert ready.setup.folder.text() == str(old.folder) and not ready.setup.asking.blind.isChecked()
    until(lambda: ready.fly.arm_button.isEnabled() and not ready.fly.discard_button.isVisible())


def test_an_edited_mass_bars_arming_until_it_is_uploaded(ready, until):
    press(Qt.Key_F1)
    ready.setup.form.fields["mass"].setFocus()
    retype("0.031")
    press(Qt.Key_F2)
    press(Qt.Key_F5)
    assert view(ready).step.allows(Event.ARM)
    until(lambda: "The parameter mass differs" in ready.banner.instruction.detail)
    press(Qt.Key_F4)
    until(lambda: ready.setup.consent_button.text() == "Change the campaign")
    ready.setup.consent_button.click()
    until(lambda: ready.fly.arm_button.isEnabled() and view(ready).held.get("mass") == pytest.approx(0.031))


def test_f5_pressed_while_the_window_is_frozen_does_not_arm(ready):
    time.sleep(LONGEST_PAUSE_S + 0.2)
    press(Qt.Key_F5)
    assert view(ready).step.allows(Event.ARM)


def test_a_notice_does_not_move_the_arm_button(ready):
    before = ready.fly.arm_button.mapTo(ready, QPoint())
    ready.tell("A notice.")
    QTest.qWait(50)
    assert ready.messages.isVisible() and ready.fly.arm_button.mapTo(ready, QPoint()) == before


def test_a_new_blind_campaign_never_has_the_last_ones_order(ready, until):
    ready.setup.asking.blind.setChecked(True)
    seeds = set()
    for name in ("first", "second"):
        until(lambda: view(ready).step.allows(Event.CONFIGURE))
        ready.setup.folder.setText(name)
        press(Qt.Key_F4)
        seeds.add(read_campaign(Path(name)).plan.seed)
    assert len(seeds - {0}) == 2


def test_the_drones_gains_are_hidden_while_the_form_shows_a_blind_campaign(window, until):
    click(window.setup.drone.virtual_button)
    until(lambda: "1000" in window.setup.form.held["kTheta"].text())
    click(window.setup.asking.blind)
    until(lambda: "1000" not in window.setup.form.held["kTheta"].text())


def test_a_folder_name_that_is_too_long_is_an_ordinary_error(ready, until):
    press(Qt.Key_F1)
    ready.setup.folder.setText("x" * 300)
    until(lambda: says(ready, "Set up is not uploaded"))
    press(Qt.Key_F4)
    assert "too long" in ready.messages.text_label.text()


def test_an_error_in_the_window_stops_the_drone_and_names_the_log(ready, waiting, until):
    ready.report_error(KeyError("mass"))
    until(lambda: waiting.phase == Phase.ABORTED)
    assert Reason(waiting.c.core.recorder.header.reason) == Reason.STOPPED
    log = (view(ready).campaign.folder / "station.log").absolute()
    assert str(log) in ready.messages.text_label.text()
    until(lambda: "KeyError: 'mass'" in log.read_text(encoding="utf-8"))


def test_the_window_saves_its_simulated_vehicle_as_run_does(ready):
    assert load_vehicle(view(ready).campaign.folder / "simulated-vehicle.yaml") == shipped_vehicle("field")


def test_the_simulated_drone_is_the_vehicle_of_the_preset_on_screen(window, until):
    window.setup.load_preset(Path("stock"))
    click(window.setup.drone.virtual_button)
    until(lambda: view(window).identity)
    assert view(window).identity.simulation == "stock"


def test_a_refused_upload_leaves_the_running_campaign_running(ready, until):
    folder = view(ready).campaign.folder
    Path("mine").mkdir()
    Path("mine/trials.csv").write_text("mine")
    press(Qt.Key_F1)
    ready.setup.folder.setText("mine")
    press(Qt.Key_F4)
    assert "would overwrite" in ready.messages.text_label.text()
    until(lambda: says(ready, "Set up is not uploaded"))
    ready.setup.show_uploaded()
    until(ready.fly.arm_button.isEnabled)
    assert view(ready).campaign.folder == folder


def test_a_frozen_window_lets_a_waiting_drone_disarm(waiting):
    eventually(lambda: waiting.phase != Phase.ARMED)  # with no event dealt with meanwhile
    assert Reason(waiting.c.core.recorder.header.reason) == Reason.HEARTBEAT


def test_a_window_that_loses_the_keyboard_lets_a_waiting_drone_disarm(ready, waiting, until, heard):
    QApplication.setActiveWindow(None)
    until(lambda: view(ready).last_trial)
    assert "Stop could not be heard" in view(ready).last_trial.reason
    assert "do not throw" in heard


def test_a_path_in_a_checks_tooltip_stays_text(window, until, monkeypatch):
    problem = "Cannot write to <b>bold</b>: Read-only."
    monkeypatch.setattr(CampaignWriter, "disk_problem", lambda _: problem)
    click(window.setup.drone.virtual_button)
    until(lambda: view(window).held and window.setup.start_button.isEnabled())
    press(Qt.Key_F4)
    [disk] = [check for check in window.fly._checks if "Disk" in check.text()]
    until(disk.toolTip)
    assert QTextDocumentFragment.fromHtml(disk.toolTip()).toPlainText() == problem


def test_reclassifying_under_review(window, until, campaign):
    review = window.review
    press(Qt.Key_F3)
    review.open_campaign(campaign)
    until(lambda: review.replay.recorded and review.trial_form.reclassify_button.isEnabled())
    review.trial_form.outcome.setCurrentText("failed")
    click(review.trial_form.reclassify_button)
    assert "Give a reason" in window.messages.text_label.text()
    QTest.keyClicks(review.trial_form.outcome_reason, "it hit a tree")
    click(review.trial_form.reclassify_button)
    until(lambda: "The operator reclassified 1 trial" in review.conclusion.text())
    assert review.table.item(7, 2).text() == "failed ✎"

    review.open_log(campaign / "trials/0002/samples.csv")
    until(lambda: not review.trial_form.reclassify_button.isEnabled() and not review.simulated_mark.isVisible())
