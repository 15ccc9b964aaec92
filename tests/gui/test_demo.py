"""The demo in the window, from its first throw to its report."""

from dataclasses import replace

import pytest
from PyQt5.QtCore import Qt

from groundstation.experiment.demo import demo_request
from tests.gui.hands import press, view


def message(window):
    return window.messages.text_label.text()


@pytest.fixture
def sped_up(window, until, tmp_path):
    request = demo_request(tmp_path / "demo")
    window.run_demo(replace(request, plan=replace(request.plan, trials_per_law=2)))
    until(lambda: "real speed. It then speeds up" in message(window))
    until(lambda: "now sped up" in message(window))
    return window


@pytest.mark.slow
def test_the_demo_ends_with_its_report_one_click_away(sped_up, until, tmp_path):
    until(sped_up.messages.progress.isVisible)
    until(lambda: sped_up.messages.progress.value() > 0)
    until(sped_up.messages.open_button.isVisible)
    assert (tmp_path / "demo/export/report.html").exists()
    assert sped_up.review.isVisible() and not sped_up.messages.progress.isVisible()


@pytest.mark.slow
def test_escape_ends_the_sped_up_demo(sped_up, until):
    press(Qt.Key_Escape)
    until(lambda: "ended early" in message(sped_up) and sped_up.fly.arm_button.isEnabled())
    assert view(sped_up).campaign.remaining > 0 and not sped_up.demo.is_playing
