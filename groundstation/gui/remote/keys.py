"""The keys that are seen before whatever has the focus: Esc, and those of a remote."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from PyQt5.QtCore import QEvent, QObject, Qt
from PyQt5.QtGui import QKeyEvent
from PyQt5.QtWidgets import QAbstractSpinBox, QApplication, QLineEdit

from groundstation.gui.remote.double_press import DoublePress, Verdict
from groundstation.gui.remote.panel import RemotePanel, is_typed

AT_THE_LAPTOP_S = 10.0  # after a click or a key of its own
_REPEAT_MS = 30
_TOUCHES = (QEvent.Type.MouseButtonPress, QEvent.Type.Wheel)


@dataclass(frozen=True)
class Controls:
    stop: Callable[[], None]
    emergency_stop: Callable[[], None]
    go_ahead: Callable[[], None]  # what a double press does
    may_go_ahead: Callable[[], bool]
    is_on_fly_page: Callable[[], bool]
    is_live: Callable[[], bool]  # from the request to arm, until the drone is known to be at rest


class Keys(QObject):
    """Install on the application. A remote is a keyboard like any other, so only its keys tell it apart."""

    def __init__(self, parent: QObject, remote: RemotePanel, controls: Controls) -> None:
        super().__init__(parent)
        self._remote, self._controls = remote, controls
        self._double = DoublePress()
        self._touched_at_s = -math.inf
        self._released_at_ms = 0

    def tick(self) -> None:
        """Only while the window has the keyboard."""
        verdict = self._double.tick(time.monotonic())
        if verdict == Verdict.DOUBLE and self._remote.in_use and self._controls.may_go_ahead():
            self._controls.go_ahead()
        elif verdict:
            self._controls.stop()

    def eventFilter(self, _: QObject | None, event: QEvent | None) -> bool:
        if not isinstance(event, QKeyEvent):
            if event and event.type() in _TOUCHES:
                self._touched_at_s = time.monotonic()
            return False
        is_escape = event.key() == Qt.Key.Key_Escape
        if is_escape and event.type() != QEvent.Type.KeyRelease:
            with_shift = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            (self._controls.emergency_stop if with_shift else self._controls.stop)()
        if is_escape or not self._is_for_the_remote(event.key()):
            self._double.spoil(time.monotonic())
            if not is_escape:  # which may be the remote's
                self._touched_at_s = time.monotonic()
            return False  # it does its usual work too
        if event.type() == QEvent.Type.ShortcutOverride:
            event.accept()  # so that it comes again as a press, and sets off no shortcut
            return True
        self._take(event)
        return not self._is_typing(event.key())

    def _is_for_the_remote(self, key: int) -> bool:
        """Many clickers send F5 from their "start the slides" button, and a long press can send anything."""
        remote = self._remote
        is_its_own = key in remote.buttons or key == Qt.Key.Key_F5
        return remote.is_learning or (remote.in_use and (is_its_own or self._controls.is_live()))

    @property
    def _is_at_the_laptop(self) -> bool:
        """The laptop has the remote's keys too, and whoever edits or browses with them does not mean to arm."""
        return time.monotonic() - self._touched_at_s < AT_THE_LAPTOP_S and not self._controls.is_on_fly_page()

    def _is_typing(self, key: int) -> bool:
        """A clicker may send a full stop, a letter or an arrow, which the forms need too."""
        is_in_a_field = isinstance(QApplication.focusWidget(), QLineEdit | QAbstractSpinBox)
        is_edit = is_typed(key) or (key in (Qt.Key.Key_Left, Qt.Key.Key_Right) and self._is_at_the_laptop)
        return is_edit and is_in_a_field and not (self._remote.is_learning or self._controls.is_live())

    def _is_repeat(self, event: QKeyEvent) -> bool:
        """X11 repeats a key as a release and a press at one instant, and Qt does not always notice."""
        if event.type() == QEvent.Type.KeyRelease:
            self._released_at_ms = event.timestamp()
        elif self._released_at_ms and 0 <= event.timestamp() - self._released_at_ms < _REPEAT_MS:
            return True
        return event.isAutoRepeat()

    def _take(self, event: QKeyEvent) -> None:
        now_s, is_press, is_repeat = time.monotonic(), event.type() == QEvent.Type.KeyPress, self._is_repeat(event)
        is_arm_button = self._remote.in_use and event.key() == self._remote.buttons[0]
        if is_arm_button and not is_repeat and not self._is_at_the_laptop and self._controls.may_go_ahead():
            if not is_press:
                self._double.release(now_s)
            elif not self._double.press(now_s):
                self._controls.stop()
            return
        self._double.spoil(now_s)
        if is_press:
            self._controls.stop()
            if self._remote.is_learning and not is_repeat:
                self._remote.learn(event.key())
