"""The guide for a new drone, in the whole window."""

import json
import zipfile
from pathlib import Path

import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QApplication

from groundstation.experiment.bench.check import BenchResult
from groundstation.experiment.bench.judging import BenchCheck, BenchId
from groundstation.experiment.checklist import ChecklistStep
from groundstation.experiment.objections import ObjectionId
from groundstation.gui.pages.new_drone.results import BenchTable
from groundstation.gui.theme import LIGHT
from groundstation.station.life import Step
from groundstation.virtual import crtp
from tests.experiment.test_checklist import DRONE
from tests.gui.hands import click, press, says, view


@pytest.fixture
def guide(window, until):
    click(window.setup.drone.virtual_button)
    press(Qt.Key_F9)
    until(lambda: says(window, "Next: bench check"))
    return window.new_drone


@pytest.fixture
def start(guide, until):
    def start(step):
        until(guide.cards[step].button.isEnabled)
        click(guide.cards[step].button)

    return start


@pytest.fixture
def asked(guide, start, until):
    start(ChecklistStep.HOP)
    assert guide.is_asking
    QTest.qWait(200)
    until(guide.question.confirm_button.isEnabled)
    return guide


def has_passed(guide, step):
    return "Passed on 20" in guide.cards[step].state.text()


@pytest.mark.slow
def test_a_virtual_drone_is_guided_through_every_step_and_reported(window, guide, start, until):
    own_form = window.setup.typed_request()
    window.experiment.virtual.set_speed(1)  # The link is timed.
    for _ in range(5):  # A busy computer can rightly fail the link's checks.
        start(ChecklistStep.BENCH)
        until(lambda: guide.bench_table.table.rowCount() > 0)
        if guide.bench_table.conclusion.text() == "All checks passed. This result is simulated.":
            break
    window.experiment.restore_speed()
    until(lambda: says(window, "Next: dry run"))

    start(ChecklistStep.DRY_RUN)
    until(lambda: window.fly.arm_button.isEnabled() and says(window, "Ready"))
    assert view(window).rehearsal
    click(window.fly.arm_button)
    until(lambda: view(window).last_trial)
    press(Qt.Key_F9)
    until(lambda: says(window, "Next: hop"))
    assert window.setup.typed_request() == own_form

    start(ChecklistStep.HOP)
    QTest.qWait(200)
    until(guide.question.confirm_button.isEnabled)
    click(guide.question.confirm_button)
    assert not guide.is_asking
    until(lambda: says(window, "Next: calibration"))
    assert "fit for a throw" in guide.hop_table.conclusion.text()
    assert guide.hop_table.table.item(0, 0).text() == "Motor strength"

    start(ChecklistStep.CALIBRATION)
    until(lambda: says(window, "All four steps passed"))
    until(lambda: all(has_passed(guide, step) for step in ChecklistStep))
    assert window.setup.typed_request() == own_form

    click(guide.bug_report_button)
    until(lambda: "Attach this file" in window.messages.text_label.text())
    (path,) = Path("logs").glob("*.zip")
    assert window.messages.text_label.text().endswith(str(path.absolute()))
    with zipfile.ZipFile(path) as archive:
        assert json.loads(archive.read("drone/bench-result.json"))["passed"]
        assert json.loads(archive.read("drone/hop-result.json"))["finding"] == "passed"
        assert "drone/hop-samples.csv" in archive.namelist()


def test_no_key_answers_the_question_before_a_hop(window, asked):
    assert asked.question.confirm_button.focusPolicy() == Qt.NoFocus
    press(Qt.Key_F5)
    assert not asked.is_asking and asked.isVisible()
    assert not window.experiment.is_hopping and not view(window).step.may_be_live
    # The hop's campaign, whose motors are enabled, cannot be thrown either.
    assert ObjectionId.FORM_DIFFERS in [objection.id for objection in window.experiment.objections()]


@pytest.mark.slow
def test_leaving_the_page_withdraws_the_question_before_a_hop(window, asked):
    window.pages.setCurrentWidget(window.fly)
    assert not asked.is_asking


@pytest.mark.slow
def test_losing_the_drone_withdraws_the_question_before_a_hop(window, asked, until):
    window.experiment.station.disconnect()
    until(lambda: says(window, "Not connected"))
    QTest.qWait(200)
    assert not asked.is_asking


@pytest.mark.slow
def test_any_key_cancels_a_hops_countdown_and_the_next_hop_is_asked_about_again(window, asked, start, until):
    window.experiment.virtual.set_speed(1)
    click(asked.question.confirm_button)
    assert not asked.is_asking
    until(lambda: view(window).step == Step.HOP_COUNTDOWN)
    assert window.stop_button.isVisible() and QApplication.activeModalWidget() is None
    press(Qt.Key_A)
    until(lambda: not window.experiment.is_hopping)
    report = window.experiment.hop_report
    assert not report.result.has_passed and report.hop.reason_code == "stopped"
    start(ChecklistStep.HOP)
    assert asked.is_asking and not window.experiment.is_hopping


@pytest.mark.slow
def test_the_guide_does_not_hide_that_the_drone_can_be_armed(ready, until):
    press(Qt.Key_F9)
    QTest.qWait(200)
    assert not says(ready, "Next") and not ready.fly.unprepared.isVisibleTo(ready.fly)


@pytest.mark.slow
def test_the_fly_page_warns_of_an_unprepared_real_drone(monkeypatch, window, until):
    monkeypatch.setattr(crtp, "VIRTUAL_DEVICE_NAME", "Crazyflie 2.1")
    click(window.setup.drone.virtual_button)
    press(Qt.Key_F2)
    until(window.fly.unprepared.isVisible)
    assert "has not passed: bench check, dry run, hop, calibration." in window.fly.unprepared.text()


def test_a_failed_check_comes_first_with_its_remedy(qtbot):
    checks = (
        BenchCheck(BenchId.DECKS, "Decks", True, "none", "", "any", "Remove it."),
        BenchCheck(BenchId.BATTERY, "Battery", False, 3.5, "V", "at least 3.7 V", "Charge it."),
    )
    widget = BenchTable(LIGHT)
    qtbot.addWidget(widget)
    widget.show_result(BenchResult(DRONE, checks, ()))
    assert widget.conclusion.text() == "1 of 2 checks failed."
    assert [widget.table.item(row, 0).text() for row in range(3)] == ["✗  Battery", "Remedy: Charge it.", "✓  Decks"]
    assert [widget.table.item(0, place).text() for place in (1, 2)] == ["3.5 V", "at least 3.7 V"]
