"""A campaign's question, from Set up to the stored plan."""

import pytest
from PyQt5.QtCore import Qt

from groundstation.campaign.folder import read_campaign
from groundstation.station.life import Step
from tests.gui.hands import click, press, says, view


@pytest.mark.slow
def test_set_up_says_how_many_throws_and_a_blind_campaign_shows_the_law_only_once_saved(window, until):
    setup, fly = window.setup, window.fly
    click(setup.drone.virtual_button)
    until(lambda: view(window).held and setup.start_button.isEnabled())
    until(lambda: "Detecting 0.1 s" in setup.expectation.advice.text())
    setup.asking.difference.setValue(0.3)
    assert "Detecting 0.3 s" in setup.expectation.advice.text()
    setup.asking.blind.setChecked(True)
    fly.auto_throw.setChecked(False)
    first_drone = view(window).identity
    click(setup.start_button)
    until(lambda: view(window).identity != first_drone)  # a blind campaign has its own seed, and so its own drone
    until(lambda: fly.arm_button.isEnabled() and says(window, "Ready") and view(window).step == Step.READY)
    press(Qt.Key_F5)
    until(lambda: says(window, "THROW") and fly.throw_button.isEnabled())
    assert "tau" not in window.banner.instruction.detail + fly.progress.next_up.text() and view(window).flown is None
    press(Qt.Key_F6)
    until(lambda: fly.progress.table.rowCount() == 1)
    campaign = read_campaign(view(window).campaign.folder)
    assert fly.progress.table.item(0, 1).text() == campaign.trials[0].law
    assert (campaign.plan.primary, campaign.plan.difference_s) == (("tau_b", "tau_2"), 0.3)


def test_the_chosen_metric_is_stored_and_names_the_running_means(ready, until):
    setup = ready.setup
    assert "stabilization time" in ready.fly.progress.means_caption.text()
    press(Qt.Key_F1)
    setup.asking.metric.setCurrentText("settling time")
    click(setup.start_button)
    assert "metric from stabilization to settling" in ready.messages.text_label.text()
    until(setup.consent_button.isVisible)
    click(setup.consent_button)
    until(lambda: "settling time" in ready.fly.progress.means_caption.text())
    assert read_campaign(view(ready).campaign.folder).plan.metric == "settling"
