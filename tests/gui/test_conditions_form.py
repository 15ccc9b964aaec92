"""Conditions, formulas and a lab's own law in the window."""

from pathlib import Path

import numpy as np
import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtTest import QTest

from groundstation.campaign.folder import read_campaign
from groundstation.campaign.presets import load_preset
from groundstation.onboard.laws import read_law
from groundstation.sim.law_build import is_allowed
from groundstation.studies.forecast import Forecast
from tests.gui.hands import click, press, retype, view
from tests.laws.own_laws import write_law, write_misbehaving, write_preset


def type_into(field, text):
    field.setFocus()
    retype(text)


def test_a_typed_formula_is_plotted_judged_and_saved(window):
    setup, form = window.setup, window.setup.conditions
    setup.preset_tabs.setCurrentWidget(form)
    form.add_formula()
    type_into(form.name, "mine")
    for formula, words in (("1/theta", "Refused"), ("sin(theta/2)", "does NOT meet"), ("theta/3", "meets the paper")):
        type_into(form.formula, formula)
        assert words in form.verdict.text()
    assert form.plot.curve.getData()[1][-1] == pytest.approx(2 * np.pi / 3)
    type_into(form.fields["kTheta"], "300")
    assert setup.laws.ticked == ("tau_b", "tau_2", "mine")
    setup.save_preset(Path("p.yaml"))
    [saved] = load_preset("p.yaml").conditions
    assert (saved.name, saved.formula, saved.given) == ("mine", "theta/3", {"kTheta": 300})
    click(form.remove_button)
    assert "mine" not in setup.laws.boxes
    form.add_law("pid")
    type_into(form.name, "PID")
    assert "PID" in setup.laws.boxes and "pid" not in setup.laws.boxes  # they would be one condition


@pytest.mark.slow
def test_a_presets_c_is_run_only_when_allowed_and_then_flown_and_plotted(window, until):
    setup, path = window.setup, write_law(Path("mine.c"))
    click(setup.drone.virtual_button)
    until(lambda: view(window).held)
    setup.load_preset(write_preset(Path("p.yaml"), ["mine: {law: mine.c}"]))
    until(setup.expectation.allow_button.isVisible)
    press(Qt.Key_F4)
    assert "have not run here before" in window.messages.text_label.text() and not is_allowed(read_law(path))

    click(setup.expectation.allow_button)
    setup.preset_tabs.setCurrentWidget(setup.conditions)
    QTest.qWait(10)
    type_into(setup.conditions.fields["kp"], "120")
    press(Qt.Key_F4)
    until(window.fly.arm_button.isEnabled)
    press(Qt.Key_F5)
    until(lambda: view(window).last_trial)
    [trial] = read_campaign(view(window).campaign.folder).trials
    assert (trial.name, trial.outcome, trial.law_settings["kp"]) == ("mine", "recovered", 120)

    press(Qt.Key_F3)
    until(lambda: window.review.replay.recorded)
    plots = window.review.replay.plots
    assert plots.chooser.currentText().startswith("law_") and plots.curves["chosen"].getData()[1].max() > 3

    write_law(path, "/* edited */")
    press(Qt.Key_F4)
    assert "mine.c has been edited" in window.messages.text_label.text()


@pytest.mark.slow
def test_a_law_that_crashes_the_embedded_drone_is_named_and_fails_its_trial(window, until, monkeypatch):
    monkeypatch.setattr("groundstation.experiment.experiment.forecast", lambda *_: Forecast(()))  # as if it rarely did
    setup = window.setup
    click(setup.drone.virtual_button)
    until(lambda: view(window).held)
    setup.conditions.add_file(write_misbehaving(Path("bad.c"), "crash", "in->dt_s < 0.003f && fabsf(in->q.w) > 0.99f"))
    setup.laws.offer(list(setup.laws.boxes), ["bad"])
    press(Qt.Key_F4)
    until(window.fly.arm_button.isEnabled)
    press(Qt.Key_F5)
    until(lambda: view(window).last_trial)
    assert (
        "bad.c crashed in simulation" in window.messages.text_label.text()
        and view(window).last_trial.outcome == "failed"
    )
    until(window.fly.arm_button.isEnabled)
