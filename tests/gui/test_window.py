import os
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtGui import QDesktopServices
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QFileDialog, QPushButton

from groundstation.campaign.folder import read_campaign
from groundstation.gui import requirements
from groundstation.onboard.wire import Phase, Reason
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.station.life import Step
from testbed.rig import hold_until_stopped, running, udp_rig
from tests.gui.hands import click, press, retype, says, tab_to, view


@pytest.mark.slow
def test_clicking_through_from_connect_to_export(window, until, monkeypatch):
    setup = window.setup
    setup.drone.uri.setCurrentText("virtual")
    click(setup.drone.connect_button)
    until(lambda: setup.form.held["mass"].text() == "≠ 0.029")  # shown against the preset, and not yet written
    assert window.status.simulated_mark.isVisible()
    until(lambda: "Virtual Crazyflie" in setup.console.toPlainText())
    setup.trials.setValue(2)
    click(setup.start_button)
    for flown in range(1, 5):
        until(window.fly.arm_button.isEnabled)
        click(window.fly.arm_button)
        until(lambda flown=flown: window.fly.progress.table.rowCount() == flown)
    until(lambda: says(window, "Campaign complete"))
    until(lambda: "?  Parameters confirmed: unknown" in [check.text() for check in window.fly._checks])

    assert window.fly.export_button.isEnabled()
    press(Qt.Key_E, Qt.ControlModifier)
    until(lambda: "Wrote" in window.messages.text_label.text())
    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: opened.append(url.toLocalFile()) or True)
    click(window.messages.open_button)
    assert "SIMULATED" in Path(opened[0]).read_text(encoding="utf-8")
    summary = pd.read_csv(view(window).campaign.folder / "export/summary.csv").iloc[0]
    assert window.fly.progress.means.item(0).text() == f"tau_b  {summary.mean_s:.3f} ± {summary.sem_s:.3f} s  2/2"


@pytest.mark.slow
def test_a_whole_campaign_by_keyboard_alone(window, until):
    retype("virtual")
    press(Qt.Key_Return)
    until(lambda: view(window).held and window.setup.start_button.isEnabled())
    for field, text in (
        (window.setup.form.fields["kTheta"], "2.5e2"),
        (window.setup.folder, "mine"),
        (window.setup.trials, "1"),
    ):
        tab_to(field)
        retype(text)
    press(Qt.Key_F4)
    tab_to(window.fly.auto_throw)
    press(Qt.Key_Space)
    for flown in (1, 2):
        until(window.fly.arm_button.isEnabled)
        press(Qt.Key_F5)
        until(lambda: says(window, "THROW"))
        assert not window.setup.form.fields["kTheta"].isEnabled()
        press(Qt.Key_F6)
        until(lambda flown=flown: window.fly.progress.table.rowCount() == flown)
    assert [(t.outcome, t.settings["kTheta"]) for t in read_campaign(Path("mine")).trials] == [("recovered", 250)] * 2


@pytest.mark.parametrize(
    "phase", [Phase.ARMING, Phase.ARMED, Phase.THROWN, Phase.RECOVERING, Phase.HOVERING, Phase.DESCENDING]
)
@pytest.mark.slow
def test_escape_stops_in_every_phase(ready, until, phase):
    reached = hold_until_stopped(ready.experiment.virtual, phase)
    press(Qt.Key_F5)
    until(reached.is_set)
    press(Qt.Key_Escape)
    until(lambda: says(ready, "Stopped"))
    assert Reason(ready.experiment.virtual.world.c.core.recorder.header.reason) == Reason.STOPPED


@pytest.mark.slow
def test_escape_stops_from_inside_a_dialog(ready, until):
    reached = hold_until_stopped(ready.experiment.virtual, Phase.HOVERING)
    press(Qt.Key_F3)
    click(next(b for b in ready.review.findChildren(QPushButton) if b.text() == "Open log…"))
    dialog = ready.findChild(QFileDialog)
    until(lambda: dialog.isActiveWindow() and view(ready).step == Step.READY)
    ready.fly.arm()
    until(reached.is_set)
    assert not dialog.isModal()
    press(Qt.Key_Escape)
    until(lambda: ready.experiment.virtual.world.phase == Phase.ABORTED)


@pytest.mark.slow
def test_the_emergency_stop_is_another_control_and_locks(ready, until):
    click(ready.stop_button)
    until(lambda: says(ready, "Stopped"))
    until(lambda: says(ready, "Ready"))
    click(ready.emergency_button)
    until(lambda: "locked" in ready.banner.instruction.detail)


@pytest.mark.slow
def test_closing_the_window_disarms_first(ready, until):
    drone = ready.experiment.virtual
    reached = hold_until_stopped(drone, Phase.ARMED)
    press(Qt.Key_F5)
    until(reached.is_set)
    assert ready.close()
    assert Reason(drone.world.c.core.recorder.header.reason) == Reason.STOPPED


@pytest.mark.slow
def test_an_unconfirmed_stop_is_shouted_and_keeps_the_window_open_once(ready, until):
    ready.fly.auto_throw.setChecked(False)
    press(Qt.Key_F5)
    until(lambda: says(ready, "THROW"))
    ready.experiment.virtual.on_output = lambda: None
    until(lambda: says(ready, "do not throw") and ready.fly.live.veil.isVisible())
    until(lambda: "?  Battery: unknown" in [check.text() for check in ready.fly._checks])
    assert not ready.close()
    until(lambda: says(ready, "STOP NOT CONFIRMED"))


@pytest.mark.slow
def test_painting_stalled_in_flight_loses_nothing(ready, until):
    ready.fly.auto_throw.setChecked(False)
    until(lambda: not ready.experiment.virtual.assistant.throws_when_armed)
    press(Qt.Key_F5)
    until(lambda: says(ready, "THROW"))
    press(Qt.Key_F6)
    time.sleep(2)
    until(lambda: view(ready).last_trial)
    trial = view(ready).last_trial
    assert (trial.outcome, trial.samples_lost, trial.samples_fetched) == ("recovered", 0, 0)


@pytest.mark.slow
def test_a_bad_gain_is_named_and_unsafe_gains_need_accepting_before_arming(window, until):
    click(window.setup.drone.virtual_button)
    until(lambda: view(window).held and window.setup.start_button.isEnabled())
    window.setup.form.fields["kOmega"].setFocus()
    retype("<b>nan")
    press(Qt.Key_F4)
    assert "kOmega cannot be '<b>nan'" in window.messages.text_label.text() and view(window).campaign is None
    assert window.messages.text_label.textFormat() == Qt.PlainText
    retype("2")
    until(lambda: "unstable" in window.setup.expectation.prediction.text())
    press(Qt.Key_F4)
    until(lambda: says(window, "Unsafe gains"))
    press(Qt.Key_F5)
    assert not window.fly.arm_button.isEnabled() and view(window).step in (Step.READY, Step.HOLD_STILL)
    QTest.keyClick(window.fly.accept_risk, Qt.Key_Space)
    until(window.fly.arm_button.isEnabled)
    press(Qt.Key_F4)  # a new upload asks again
    until(lambda: says(window, "Unsafe gains"))


def test_reviewing_with_no_drone(window, until, campaign):
    review = window.review
    press(Qt.Key_F3)
    review.open_campaign(campaign, 1)
    until(lambda: review.replay.recorded and review.simulated_mark.isVisible())
    until(lambda: review.conclusion.text().startswith("In simulation"))
    first = read_campaign(campaign).trials[0]
    assert review.replay.plots.crossing_text.toPlainText() == f"{first.stabilization_s:.3f} s"
    review.replay.scrubber.setValue(review.replay.scrubber.value() + 10)
    assert review.replay.plots.readout.text().startswith("t 0.10 s")

    until(review.trial_form.exclude_button.isEnabled)
    click(review.trial_form.exclude_button)
    assert "Give a reason" in window.messages.text_label.text()
    QTest.keyClicks(review.trial_form.reason, "gust")
    click(review.trial_form.exclude_button)
    until(lambda: review.table.item(0, 2).text() == "excluded")
    assert sum(len(group.recoveries) for group in review.study.groups) == 7
    click(review.resume_button)
    until(lambda: window.fly.progress.next_up.text() == f"Next: {first.law}, 1 left")
    press(Qt.Key_F3)
    click(review.trial_form.exclude_button)
    until(lambda: view(window).campaign.remaining == 0)


def test_opening_another_tools_log(window, until, tmp_path):
    (tmp_path / "log.csv").write_text("Timestamp,stabilizer.roll,stabilizer.pitch\n0,0,0\n10,40,0\n20,5,0\n")
    window.review.open_log(tmp_path / "log.csv")
    until(lambda: "Peak tilt 40.0° at 0.01 s" in window.review.replay.facts.text())
    window.review.open_log(tmp_path / "none.csv")
    until(lambda: "does not exist" in window.review.log.verdict.text())
    assert window.review.replay.recorded is None


def test_a_log_that_leaves_a_question_is_shown_and_read_once_it_is_answered(window, until, tmp_path):
    rows = "".join(f"{n / 100},{n % 50 / 20},0,{n},2,3,{100 * n},0,0,65535\n" for n in range(90))
    (tmp_path / "log.csv").write_text("t,roll,pitch,gyro.x,gyro.y,gyro.z,motor.m1,motor.m2,motor.m3,motor.m4\n" + rows)
    page, plots = window.review.log, window.review.replay.plots
    press(Qt.Key_F3)
    window.review.open_log(tmp_path / "log.csv")
    until(lambda: "--angle-unit deg gives" in page.verdict.text())
    assert page.rows.item(1, 1).text() == "0.05" and not page.plot_button.isEnabled()
    QTest.keyClick(page.boxes["angle_unit"], Qt.Key_Down)
    until(lambda: "Peak tilt 2.5°" in page.verdict.text())
    shown = {option: box.currentText() for option, box in page.boxes.items()}
    assert {"time": "t", "time_unit": "s", "attitude": "roll,pitch", "angle_unit": "deg"}.items() <= shown.items()
    assert "--angle-unit deg" in page.remarks.text()
    click(page.plot_button)
    assert plots.isVisible() and plots.curves["m4_share"].getData()[1].min() == 1
    assert plots.curves["wx_rad_s"].getData()[1].max() == pytest.approx(np.radians(89))


def test_a_unit_chosen_for_some_columns_is_not_applied_to_the_next(window, until, tmp_path):
    rows = "".join(f"{n / 100},{n / 100},0,{n / 2},0\n" for n in range(90))
    (tmp_path / "log.csv").write_text("t,roll,pitch,b_roll_deg,b_pitch_deg\n" + rows)
    page = window.review.log
    window.review.open_log(tmp_path / "log.csv")
    until(lambda: "--angle-unit rad" in page.verdict.text())
    page.choose("angle_unit", "rad")
    until(lambda: "Reading" not in page.verdict.text())
    page.choose("attitude", "b_roll_deg,b_pitch_deg")
    until(lambda: "Peak tilt" in page.verdict.text())
    assert "Peak tilt 44.5°" in page.verdict.text()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lacks Qt's libraries")
def test_missing_qt_libraries_are_named_as_packages(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setattr(requirements, "_loads", lambda library: "icccm" not in library and "xinerama" not in library)
    assert requirements.window_problem().endswith("apt-get install libxcb-icccm4 libxcb-xinerama0")


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.slow
def test_ctrl_c_on_the_window_sends_a_stop(tmp_path, until):
    with udp_rig(speed=1) as rig:
        rig.world.core.port.arm = 9  # refused at once, as it is not yet still; a stop resets the number
        command = [sys.executable, "-m", "groundstation", "gui", "--uri", rig.uri]
        with running(command, cwd=tmp_path, env=os.environ | {"XDG_CONFIG_HOME": str(tmp_path)}) as program:
            until(lambda: rig.world.core.port.beat > 3)
            program.send_signal(signal.SIGINT)
            assert program.wait(20) == 0
        assert rig.world.core.port.arm == 0


@pytest.mark.slow
def test_a_kit_build_with_the_standard_thrust_limit_needs_accepting(window, until):
    with udp_rig(vehicle=shipped_vehicle("field").changed(full_thrust_n=0.18)) as rig:
        window.setup.drone.connect_to(rig.uri)
        until(lambda: view(window).held and window.setup.start_button.isEnabled())
        click(window.setup.start_button)
        until(lambda: says(window, "Thrust limit too low"))
        assert not window.fly.arm_button.isEnabled()
        QTest.keyClick(window.fly.accept_risk, Qt.Key_Space)
        until(window.fly.arm_button.isEnabled)


@pytest.mark.slow
def test_gains_that_suit_an_idealised_drone_need_accepting_on_the_next_one(window, until):
    with udp_rig() as rig:
        window.setup.drone.connect_to(rig.uri)
        until(lambda: view(window).held and window.setup.start_button.isEnabled())
        click(window.setup.start_button)
        until(window.fly.arm_button.isEnabled)
        rig.drone.prepare(shipped_vehicle("paper").in_wind(3), seed=0, first_throw=0)
        rig.drone.reboot()
        until(lambda: says(window, "Unsafe gains"))
        assert not window.fly.arm_button.isEnabled()


@pytest.mark.slow
def test_an_overrun_is_shown_with_the_last_throw(ready, until):
    ready.experiment.virtual.world.c.vehicle.step_time_s = 0.0012
    click(ready.fly.arm_button)
    until(lambda: "control loop overran" in ready.fly.last_throw.warnings.text())
    assert "longest step: 1.20 ms" in ready.fly.last_throw.headline.text()
