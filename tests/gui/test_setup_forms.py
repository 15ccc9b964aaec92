"""The forms of Set up, on their own."""

import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QFormLayout, QWidget

from groundstation.campaign.plan import Plan
from groundstation.campaign.presets import vehicle_preset
from groundstation.gui.pages.setup.condition_form import ConditionForm
from groundstation.gui.pages.setup.preset_form import PresetForm
from groundstation.gui.pages.setup.question_form import QuestionForm
from groundstation.gui.theme import LIGHT


def reword(box):
    for index in range(box.count()):
        box.setItemText(index, f"item {index}")


def test_the_menu_adds_a_condition_whatever_its_labels_say(qtbot):
    form = ConditionForm(LIGHT, pytest.fail)
    qtbot.addWidget(form)
    form.show_shared(vehicle_preset("field").settings)
    pid_index = form.adder.findText("pid")
    formula_index = form.adder.findText("a formula")
    reword(form.adder)
    for index in (0, formula_index, pid_index, pid_index):
        form.adder.activated.emit(index)
    added = [(condition.name, condition.law.name) for condition in form.conditions()]
    assert added == [("formula", "shape"), ("pid-2", "pid"), ("pid-3", "pid")]


def test_a_rehearsal_is_shown_and_read_whatever_its_labels_say(qtbot):
    form = PresetForm(vehicle_preset("field"))
    qtbot.addWidget(form)
    reword(form.fields["rehearsal"])
    assert not form.is_rehearsal
    QTest.keyClick(form.fields["rehearsal"], Qt.Key_Down)
    assert form.is_rehearsal and form.preset().settings["rehearsal"]
    form.show_preset(vehicle_preset("field"))
    assert not form.is_rehearsal


def test_a_stored_question_comes_back_unchanged_until_it_is_edited(qtbot):
    owner = QWidget()
    qtbot.addWidget(owner)
    form = QuestionForm(QFormLayout(owner))
    plan = Plan(("tau_b", "tau_1", "tau_2"), 5, primary=("tau_2", "tau_b"), difference_s=0.12345, blind=True)
    form.show_plan(plan)
    form.offer_laws(plan.laws)
    assert form.apply_to(plan) == plan and form.primary.count() == 3

    form.offer_laws(("tau_b", "tau_1"))
    form.difference.setValue(0)
    edited = form.apply_to(plan)
    assert (edited.primary, edited.difference_s) == (("tau_b", "tau_1"), None)
