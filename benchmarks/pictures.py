"""Takes the manual's pictures of the window, all of simulated throws. Needs a display, as `benchmarks.window` does."""

import contextlib
import os
import tempfile
import time
from pathlib import Path

from PyQt5.QtCore import Qt
from PyQt5.QtTest import QTest

from groundstation.campaign.scoring import Outcome
from groundstation.gui.window import Window, make_application
from groundstation.station.life import Step

DOCS = Path(__file__).parents[1] / "docs"
THROWS_A_LAW = 4


def until(condition):
    deadline_s = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline_s, "the window is stuck"
        QTest.qWait(5)


def take(window, name, settle_ms=700):
    QTest.qWait(settle_ms)
    window.grab().save(str(DOCS / f"{name}.png"))


def main():
    application = make_application()
    window = Window()
    window.resize(1280, 700)
    window.show()
    setup, fly, station = window.setup, window.fly, window.experiment.station
    setup.drone.connect_to("virtual")
    setup.folder.setText("logs/first")
    until(lambda: station.view.held and setup.expectation.advice.text())
    setup.remote.teach_button.click()
    for key in (Qt.Key_PageDown, Qt.Key_PageUp, Qt.Key_PageDown):
        QTest.keyClick(window, key)
    take(window, "set-up", settle_ms=2500)

    setup.trials.setValue(THROWS_A_LAW)
    setup.start()
    for number in range(1, 2 * THROWS_A_LAW + 1):
        until(lambda: station.view.step == Step.READY and fly.arm_button.isEnabled())
        if number > THROWS_A_LAW and station.view.last_trial.outcome == Outcome.RECOVERED:
            take(window, "window")
        fly.arm()
        if number == THROWS_A_LAW:
            until(lambda: station.view.step == Step.HOVERING)
            take(window, "flying")
        until(lambda number=number: fly.progress.table.rowCount() == number)

    window.pages.setCurrentWidget(window.review)
    until(lambda: window.review.study)
    take(window, "review")
    window.close()
    application.quit()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        os.environ["XDG_CONFIG_HOME"] = f"{scratch}/settings"
        main()
