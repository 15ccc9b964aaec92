import gc

import pytest
from PyQt5.QtCore import QSettings

from groundstation.gui.window import Window
from tests.gui.hands import click, says, view


@pytest.fixture
def window(qtbot, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    QSettings.setPath(QSettings.IniFormat, QSettings.UserScope, str(tmp_path / "settings"))
    gc.disable()  # as in the application, Qt objects must be collected on this thread
    window = Window(virtual_speed=10)
    qtbot.addWidget(window)
    window.resize(1366, 700)
    window._clock.setInterval(80)  # painting is most of what these tests cost
    with qtbot.waitActive(window):
        window.show()
    yield window
    window.desk.close()
    window.close()
    gc.collect()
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
