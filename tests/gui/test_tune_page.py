import pytest
from PyQt5.QtCore import Qt

from groundstation.station.life import Step
from tests.gui.hands import click, press, says, view

pytestmark = pytest.mark.slow  # The whole window runs on real time.


def test_calibrating_guides_from_the_banner_and_then_connects_again(ready, until):
    page = ready.tune
    press(Qt.Key_F7)
    until(lambda: page.calibrated.text() == "Not calibrated.")
    click(page.calibrate_button)
    until(lambda: says(ready, "of 12"))
    ready.setup.drone.connect_to("virtual")
    assert "under way" in ready.messages.text_label.text() and view(ready).step == Step.DISCONNECTED
    until(lambda: page.calibrated.text().startswith("Calibrated on 2"))
    assert "SIMULATED" in page.report.toPlainText()


def test_nothing_is_armed_while_tuning_and_cancel_leaves_no_file(ready, until, tmp_path):
    page = ready.tune
    press(Qt.Key_F7)
    click(page.tune_button)
    until(lambda: page.jobs.bar.value() > 0)
    for _ in range(2):
        press(Qt.Key_F5)
    assert says(ready, "Tuning") and view(ready).step == Step.READY
    press(Qt.Key_F7)
    click(page.jobs.cancel_button)
    until(lambda: says(ready, "Ready"))
    assert "Cancelled" in ready.messages.text_label.text() and not list(tmp_path.rglob("*tuned.yaml"))


@pytest.mark.usefixtures("brief_tuning")
def test_a_fit_leads_to_tuning_and_that_to_a_new_campaign(window, until, campaign, monkeypatch):
    def in_this_process(task, *arguments):
        return lambda report_progress: task(*arguments, report_progress)

    page = window.tune
    for number in range(3, 9):
        (campaign / f"trials/000{number}/review.yaml").write_text("excluded: to save time\n")
    window.setup.laws.boxes["tau_b"].setChecked(False)
    press(Qt.Key_F7)
    page.source.setText(str(campaign))
    click(page.fit_button)
    until(lambda: "Total lag" in page.report.toPlainText() and page.picture.pixmap() and page.tune_button.isEnabled())
    monkeypatch.setattr(
        "groundstation.experiment.experiment.in_own_process", in_this_process
    )  # the search is brief here
    click(page.tune_button)
    until(page.use_button.isEnabled)
    assert "SIMULATED on field#" in page.report.toPlainText()
    click(page.use_button)
    assert window.setup.isVisible() and window.setup.typed_preset().declared == ("tau_2",)


def test_an_emergency_stop_during_a_calibration_ends_it_and_locks_the_drone(ready, until):
    press(Qt.Key_F7)
    click(ready.tune.calibrate_button)
    until(lambda: says(ready, "of 12"))
    press(Qt.Key_Escape, Qt.ShiftModifier)
    until(lambda: "locked" in view(ready).problem)
    assert not view(ready).calibrated_on
