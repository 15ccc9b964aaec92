"""What a user does to the window, and sees of it."""

import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QApplication


def press(key, modifier=Qt.NoModifier):
    QTest.keyClick(QApplication.focusWidget() or QApplication.activeWindow(), key, modifier)


def retype(text):
    press(Qt.Key_A, Qt.ControlModifier)
    QTest.keyClicks(QApplication.focusWidget(), text)


def tab_to(widget):
    for _ in range(80):
        if QApplication.focusWidget() is widget:
            return
        press(Qt.Key_Tab)
    pytest.fail("Tab never reaches it")


def click(widget):
    assert widget.isVisible() and widget.isEnabled()
    QTest.mouseClick(widget, Qt.LeftButton)


def view(window):
    return window.experiment.station.view


def says(window, words):
    return words in window.banner.instruction.headline
