"""What the window shows, and that it can be read."""

from pathlib import Path

import numpy as np
import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QAbstractButton, QFileDialog, QLabel, QPushButton, QScrollArea

from groundstation.campaign.scoring import Outcome
from groundstation.gui.plots.live_plot import LivePlot
from groundstation.gui.theme import LIGHT
from groundstation.gui.widgets import outcome_marks
from groundstation.gui.window import Window
from groundstation.onboard.tables import LAWS
from groundstation.onboard.wire import Phase, Sample
from groundstation.station.life import Step
from groundstation.station.live import LiveData
from testbed.rig import hold_until_stopped
from tests.gui.hands import click, press, says, view


def fly(window, until):
    flown = window.fly.progress.table.rowCount()
    until(window.fly.arm_button.isEnabled)
    press(Qt.Key_F5)
    until(lambda: window.fly.progress.table.rowCount() > flown and window.fly.last_throw.isVisible())
    return view(window).last_trial


@pytest.mark.slow
def test_the_last_throw_stays_until_the_next_arming_and_a_click_opens_any_in_review(ready, until):
    first, last, review = fly(ready, until), ready.fly.last_throw, ready.review
    assert last.headline.text().startswith(f"Trial 1, tau_b, SIMULATED: recovered in {first.stabilization_s:.3f} s")
    assert last.plots.crossing_text.toPlainText() == f"{first.stabilization_s:.3f} s"
    start_s, end_s = last.plots.plots[0].viewRange()[0]
    assert -1 < start_s < -0.2 and end_s > first.stabilization_s + 1
    assert ready.fly.live.isVisible() and ready.banner.result == first
    last.plots.choose("battery_v")
    assert 3 < last.plots.curves["chosen"].getData()[1].max() < 4.3

    armed = hold_until_stopped(ready.experiment.virtual, Phase.ARMED)
    until(ready.fly.arm_button.isEnabled)
    press(Qt.Key_F5)
    until(lambda: armed.is_set() and not last.isVisible() and ready.banner.result is None)
    press(Qt.Key_Escape)
    until(lambda: "Trial 2" in last.headline.text())

    table = ready.fly.progress.table
    QTest.mouseClick(table.viewport(), Qt.LeftButton, pos=table.visualItemRect(table.item(0, 1)).center())
    until(lambda: review.replay.isVisible() and review.replay.facts.text().startswith("Trial 1"))


@pytest.mark.slow
def test_a_hidden_law_is_named_nowhere(window, until):
    click(window.setup.drone.virtual_button)
    until(lambda: view(window).held and window.setup.start_button.isEnabled())
    window.setup.asking.blind.setChecked(True)
    first_drone = view(window).identity
    press(Qt.Key_F4)
    until(lambda: view(window).identity != first_drone)  # a blind campaign has its own seed, and so its own drone
    until(lambda: window.fly.arm_button.isEnabled() and view(window).step == Step.READY)
    hovers = hold_until_stopped(window.experiment.virtual, Phase.HOVERING)
    press(Qt.Key_F5)
    until(hovers.is_set)
    press(Qt.Key_Escape)
    last, review = window.fly.last_throw, window.review
    until(last.isVisible)
    click(last.review_button)
    until(lambda: review.replay.recorded)
    assert "tau" not in last.headline.text() + review.replay.facts.text() + review.conclusion.text()
    assert not review.compare.times.getAxis("bottom")._tickLevels[0]
    for plots in (last.plots, review.replay.plots):
        assert (
            plots.curves["theta_e_deg"].opts["pen"].color().name() == LIGHT.ink and plots.chooser.findText("‖pₑ‖") < 0
        )


def test_each_outcome_has_a_colour_and_a_shape_of_its_own():
    for marks in (outcome_marks.COLOURS, outcome_marks.SHAPES):
        assert len({marks[outcome] for outcome in Outcome}) == len(Outcome)


def test_the_live_plot_drawn_bit_by_bit_is_the_one_drawn_whole(qtbot):
    live = LiveData()
    plot = LivePlot(live, LIGHT)
    qtbot.addWidget(plot)
    plot.veil.hide()
    plot.resize(400, 300)
    for seq in (*range(1, 400), *range(420, 600)):  # with a gap
        half_rad = 0.8 + 0.7 * np.sin(seq / 30)
        q = (int(32767 * np.cos(half_rad)), int(32767 * np.sin(half_rad)), 0, 0)
        live.add(Sample.decode([seq, *q, 20 * seq, 0, 0, 0, seq % 255, 0, 0, 0, 2 + seq // 130, 0]))
        if seq % 3 == 2:
            plot.advance()
            plot.grab()

    def pixels():
        image = plot.grab().toImage()
        return np.frombuffer(image.bits().asstring(image.byteCount()), np.uint8).astype(int)

    in_pieces = pixels()
    plot.set_theme(LIGHT)
    assert (np.abs(in_pieces - pixels()) > 60).mean() < 0.002 < (in_pieces < 60).mean()


def test_set_up_has_a_line_on_each_law_and_folds_the_rest_away(window, until):
    setup = window.setup
    assert all(setup.laws.lines[law].text() for law in LAWS)
    assert setup.form.fields["mass"].isVisible() and not setup.form.fields["satSlope"].isVisible()
    click(setup.form.fold)
    assert setup.form.fields["satSlope"].isVisible()
    until(lambda: "recovers in" in setup.expectation.prediction.text())
    assert "Lyapunov" in setup.expectation.theory.text() and not setup.expectation.theory.isVisible()


def test_save_as_adds_the_suffix(window):
    click(next(each for each in window.setup.findChildren(QPushButton) if each.text() == "Save as…"))
    dialog = window.findChild(QFileDialog)
    dialog.findChild(type(window.setup.folder)).setText("mine")
    dialog.accept()
    assert Path("mine.yaml").exists()


@pytest.mark.slow
def test_a_relaunch_remembers_but_connects_and_arms_nothing(ready, qtbot):
    ready.fly.countdown.setValue(7)
    press(Qt.Key_T, Qt.ControlModifier)
    press(Qt.Key_F1)
    click(ready.setup.remote.teach_button)
    for key in (Qt.Key_Right, Qt.Key_Right):
        press(key)
    again = Window()
    qtbot.addWidget(again)
    again.recall()
    assert again.setup.folder.text() == str(view(ready).campaign.folder.resolve()) and again.setup.laws.ticked == (
        "tau_b",
    )
    assert again.setup.drone.uri.currentText() == "virtual" and again.status.dark.isChecked()
    assert again.fly.countdown.value() == 7 and again.setup.remote.in_use
    assert view(again).identity is None and view(again).campaign is None


def each_page(window):
    for place in range(window.pages.count()):
        window.pages.setCurrentIndex(place)
        QTest.qWait(150)
        yield [widget for widget in window.findChildren((QAbstractButton, QLabel)) if widget.isVisible()]


def reason_of(widget):
    """A widget with no tooltip shows its parent's."""
    return widget and (widget.property("barred") or reason_of(widget.parentWidget()))


@pytest.mark.parametrize("state", ["window", pytest.param("waiting", marks=pytest.mark.slow)])
def test_every_disabled_button_says_why(request, window, state):
    request.getfixturevalue(state)
    buttons = (each for page in each_page(window) for each in page if isinstance(each, QAbstractButton))
    reasons = {each.text(): reason_of(each) for each in buttons if not each.isEnabled()}
    assert len(reasons) > 6 and all(reasons.values()), reasons
    assert window.fly.why_not.text()


@pytest.mark.slow
def test_nothing_is_cut_off_on_the_smallest_laptop(ready, until):
    fly(ready, until)
    until(lambda: says(ready, "Ready"))
    ready.tell("A message. " * 20)
    ready.resize(1024, 570)
    for page in each_page(ready):
        assert (ready.width(), ready.height()) == (1024, 570)
        assert ready.pages.tabBar().width() >= ready.pages.tabBar().sizeHint().width()
        unwrapped = [each for each in page if each.text() and not (isinstance(each, QLabel) and each.wordWrap())]
        assert [
            each.text() for each in unwrapped if each.fontMetrics().size(0, each.text()).width() > each.width()
        ] == []
        areas = [area for area in ready.findChildren(QScrollArea) if area.isVisible()]
        assert all(area.widget().width() <= area.viewport().width() for area in areas)
