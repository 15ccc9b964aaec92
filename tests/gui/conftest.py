import gc
import os

import pytest
from PyQt5.QtCore import QSettings, Qt

from groundstation.gui.window import Window
from groundstation.station import pilot
from tests.gui.hands import click, press, says, view

_USUAL_STOP_UNHEARD_AFTER_S = pilot._STOP_UNHEARD_AFTER_S


@pytest.fixture
def window(qtbot, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    QSettings.setPath(QSettings.IniFormat, QSettings.UserScope, str(tmp_path / "settings"))
    monkeypatch.setattr(
        "groundstation.gui.speech.voice._COMMAND", (os.devnull,)
    )  # which cannot start, so nothing speaks
    # On a busy machine the station would rightly take a slow frame for a frozen window. `waiting` tests that rule.
    monkeypatch.setattr(pilot, "_STOP_UNHEARD_AFTER_S", 10)
    gc.disable()  # as in the application, Qt objects must be collected on this thread
    window = Window(virtual_speed=10)
    qtbot.addWidget(window)
    window.resize(1366, 700)
    window._clock.setInterval(40)
    with qtbot.waitActive(window):
        window.show()
    yield window
    window.experiment.close()
    window.close()
    gc.collect()
    gc.freeze()  # so that the next collection is of the next window alone
    gc.enable()


@pytest.fixture
def until(qtbot):
    return lambda condition: qtbot.waitUntil(lambda: bool(condition()), timeout=40_000)


@pytest.fixture
def ready(window, until):
    click(window.setup.drone.virtual_button)
    until(lambda: view(window).held and window.setup.start_button.isEnabled())
    window.setup.laws.boxes["tau_2"].setChecked(False)
    click(window.setup.start_button)
    until(lambda: window.fly.arm_button.isEnabled() and says(window, "Ready"))
    return window


@pytest.fixture
def heard(window, monkeypatch):
    """All that the window says."""
    words = []
    monkeypatch.setattr(window.speaker, "play", lambda cue: words.append(cue.words))
    return words


@pytest.fixture
def waiting(ready, until, monkeypatch):
    """The virtual drone's world, armed and in the hand."""
    ready.fly.auto_throw.setChecked(False)
    until(lambda: not ready.experiment.virtual.assistant.throws_when_armed)
    ready.experiment.virtual.world.c.core.settings.throwWait = 25
    press(Qt.Key_F5)
    until(lambda: says(ready, "THROW"))
    monkeypatch.setattr(pilot, "_STOP_UNHEARD_AFTER_S", _USUAL_STOP_UNHEARD_AFTER_S)
    return ready.experiment.virtual.world
