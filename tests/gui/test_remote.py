"""A presentation clicker, which is a keyboard with Page Down, Page Up, a full stop, and F5 or Esc."""

import time

import pytest
from PyQt5.QtCore import QEvent, Qt
from PyQt5.QtGui import QKeyEvent
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QApplication, QFileDialog, QPushButton

from groundstation.gui.remote.double_press import LONGEST_GAP_S, QUIET_BEFORE_S
from groundstation.link.telemetry import Supervisor
from groundstation.onboard.wire import Phase, Reason
from groundstation.station.life import Event, Step
from testbed.rig import hold_until_stopped
from tests.gui.hands import click, press, says, view

pytestmark = pytest.mark.slow  # The whole window runs on real time.

NEXT, BACK, BLANK = Qt.Key_PageDown, Qt.Key_PageUp, Qt.Key_Period


def keep_quiet():
    QTest.qWait(int(1000 * QUIET_BEFORE_S) + 100)


def press_twice(key=NEXT):
    press(key)
    QTest.qWait(120)
    press(key)


def go_ahead(has_worked):
    """Presses that a busy computer mistimes only stop, and the thrower tries again."""
    for _ in range(10):
        keep_quiet()
        press_twice()
        deadline_s = time.monotonic() + LONGEST_GAP_S + 2
        while time.monotonic() < deadline_s:
            if has_worked():
                return
            QTest.qWait(10)
    pytest.fail("no double press was taken")


@pytest.fixture
def taught(ready, until):
    press(Qt.Key_F1)
    click(ready.setup.remote.teach_button)
    for key in (NEXT, BACK, BLANK, NEXT):
        press(key)
    press(Qt.Key_F2)
    until(lambda: ready.experiment.station.stop_was_confirmed)
    return ready


def arm(window):
    trials = len(view(window).campaign.trials)
    go_ahead(lambda: view(window).in_trial or len(view(window).campaign.trials) > trials)


def test_ten_throws_one_stopped_in_flight_by_the_remote_alone(taught, until, heard):
    for number in range(1, 11):
        until(lambda: view(taught).step.allows(Event.ARM) or view(taught).can_recover)
        hovers = hold_until_stopped(taught.experiment.virtual, Phase.HOVERING) if number == 4 else None
        arm(taught)
        if hovers:
            until(hovers.is_set)
            press(NEXT)
        until(lambda number=number: view(taught).last_trial and view(taught).last_trial.number == number)
    trials = view(taught).campaign.trials
    assert [trial.was_stopped for trial in trials] == [False] * 3 + [True] + [False] * 6
    assert sum(trial.counts for trial in trials) == 9 and "stopped" in heard
    assert any(
        f"recovered, {trial.stabilization_s:.2f}, simulated" in heard for trial in trials if trial.stabilization_s
    )


def test_no_single_press_held_key_or_repeat_arms(taught, monkeypatch):
    def hold(is_marked):
        """Until it repeats once. A busy window can get the repeat's two halves far apart."""
        for place, stamp_ms in enumerate((1000, 1250, 1250, 1280)):
            event = QKeyEvent(
                QEvent.KeyRelease if place % 2 else QEvent.KeyPress,
                NEXT,
                Qt.NoModifier,
                "",
                is_marked and 0 < place < 3,
            )
            event.setTimestamp(0 if is_marked else stamp_ms)
            QApplication.sendEvent(taught, event)
            QTest.qWait(80)

    asked, station = [], taught.experiment.station
    stop = station.stop
    monkeypatch.setattr(station, "arm", lambda _: asked.append("arm"))
    monkeypatch.setattr(station, "stop", lambda: asked.append("stop") or stop())
    for gesture in (
        lambda: press(NEXT),
        lambda: hold(True),
        lambda: hold(False),
        lambda: press_twice(BACK),
        lambda: press(Qt.Key_F5),
    ):
        keep_quiet()
        asked.clear()
        gesture()
        QTest.qWait(int(1000 * LONGEST_GAP_S) + 200)
        assert set(asked) == {"stop"}


def test_it_arms_under_a_dialog_on_another_page_and_then_any_key_stops(taught, until, monkeypatch):
    monkeypatch.setattr("groundstation.gui.remote.keys.AT_THE_LAPTOP_S", 1)  # the walk out
    armed = hold_until_stopped(taught.experiment.virtual, Phase.ARMED)
    press(Qt.Key_F3)
    click(next(each for each in taught.review.findChildren(QPushButton) if each.text() == "Open log…"))
    until(taught.findChild(QFileDialog).isActiveWindow)
    arm(taught)
    until(armed.is_set)
    assert taught.fly.isVisible()
    press(Qt.Key_B)
    until(lambda: view(taught).last_trial)
    assert Reason(taught.experiment.virtual.world.c.core.recorder.header.reason) == Reason.STOPPED


def test_someone_at_the_laptop_does_not_arm_by_paging_twice(taught):
    press(Qt.Key_F3)
    keep_quiet()
    press_twice()
    QTest.qWait(int(1000 * LONGEST_GAP_S) + 200)
    assert taught.review.isVisible() and view(taught).step.allows(Event.ARM)


def test_each_lone_press_is_answered_so_that_the_range_can_be_tried(taught, until, heard):
    for _ in range(2):
        keep_quiet()
        heard.clear()
        press(BACK)
        until(lambda: "stopped" in heard)


def test_after_a_crash_a_double_press_recovers_and_does_not_arm(taught, until, heard):
    supervisor = taught.experiment.virtual.world.c.supervisor
    supervisor.crashed = True
    until(lambda: "it crashed: check it" in heard)
    go_ahead(lambda: Supervisor.CRASHED not in view(taught).health.supervisor)
    until(lambda: view(taught).step == Step.READY)
    assert not view(taught).campaign.trials


def test_it_is_taught_no_typing_key_to_arm_and_leaves_typing_alone(ready, until):
    remote, field = ready.setup.remote, ready.setup.form.fields["mass"]
    press(Qt.Key_F1)
    click(remote.teach_button)
    until(lambda: says(ready, "Teaching") and not ready.fly.arm_button.isEnabled())
    press(BLANK)
    assert "must not arm" in remote.status.text()
    for key in (NEXT, Qt.Key_Shift, BLANK, Qt.Key_Escape, NEXT):
        press(key)
    assert remote.in_use and remote.buttons == (NEXT, BLANK)
    field.setFocus()
    field.clear()
    QTest.keyClicks(field, "0.031")
    assert field.text() == "0.031"
    click(remote.teach_button)
    ready.pages.setCurrentWidget(ready.fly)
    assert not remote.is_learning


def test_a_remote_that_cannot_be_heard_is_announced(taught, until, heard):
    QApplication.setActiveWindow(None)
    until(lambda: "stop cannot be heard" in heard)
