import gc

import pytest
from PyQt5.QtCore import QSettings

from groundstation.gui.window import Window


@pytest.fixture
def window(qtbot, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    QSettings.setPath(QSettings.IniFormat, QSettings.UserScope, str(tmp_path / "settings"))
    gc.disable()  # as in the application, Qt objects must be collected on this thread
    window = Window(virtual_speed=10)
    qtbot.addWidget(window)
    window.resize(1366, 700)
    with qtbot.waitActive(window):
        window.show()
    yield window
    window.desk.close()
    window.close()
    gc.collect()
    gc.enable()
