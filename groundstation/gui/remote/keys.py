"""Handles Esc and the keys of a remote, before the widget that has the focus sees them."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from PyQt5.QtCore import QEvent, QObject, Qt
from PyQt5.QtGui import QKeyEvent
from PyQt5.QtWidgets import QAbstractSpinBox, QApplication, QLineEdit

from groundstation.gui.remote.double_press import DoublePress, Gesture
from groundstation.gui.remote.panel import RemotePanel, writes_a_character

AT_THE_LAPTOP_S = 10.0  # for this long after a click or a key of its own, someone is taken to be at the laptop
_MAX_REPEAT_GAP_MS = 30
_MOUSE_EVENTS = (QEvent.Type.MouseButtonPress, QEvent.Type.Wheel)
_CURSOR_KEYS = (Qt.Key.Key_Left, Qt.Key.Key_Right)


@dataclass(frozen=True)
class Controls:
    """What the keys can make the window do, and what they need to ask it."""

    stop: Callable[[], None]
    emergency_stop: Callable[[], None]
    on_double_press: Callable[[], None]  # what a double press does
    can_take_double_press: Callable[[], bool]
    is_on_fly_page: Callable[[], bool]
    is_live: Callable[[], bool]  # true from the request to arm until the drone is known to be at rest
    is_hop_pending: Callable[[], bool]  # true from the question before a hop until its rotors have stopped


class Keys(QObject):
    """An event filter to install on the application.

    A remote is a keyboard like any other, so only the keys that it sends tell it from the laptop's own.
    """

    def __init__(self, parent: QObject, remote: RemotePanel, controls: Controls) -> None:
        super().__init__(parent)
        self._remote = remote
        self._controls = controls
        self._double_press = DoublePress()
        self._laptop_used_at_s = -math.inf
        self._last_release_ms = 0  # an event's timestamp, which is 0 if there is none

    def tick(self) -> None:
        """Act on a gesture that has just ended. Call this often, and only while the window has the keyboard."""
        gesture = self._double_press.tick(time.monotonic())
        if gesture is None:
            return
        if gesture == Gesture.DOUBLE_PRESS and self._remote.in_use and self._controls.can_take_double_press():
            self._controls.on_double_press()
        else:
            self._controls.stop()

    def eventFilter(self, _: QObject | None, event: QEvent | None) -> bool:
        """Handle one of the application's events, and return whether to keep it from its widget."""
        if isinstance(event, QKeyEvent):
            return self._filter_key(event)
        if event is not None and event.type() in _MOUSE_EVENTS:
            self._laptop_used_at_s = time.monotonic()
        return False

    def _filter_key(self, event: QKeyEvent) -> bool:
        if event.key() == Qt.Key.Key_Escape:
            self._handle_escape(event)
            return False  # it does its usual work too
        if self._controls.is_hop_pending():
            self._cancel_hop(event)
            return True
        if not self._is_for_the_remote(event.key()):
            self._handle_laptop_key()
            return False
        if event.type() == QEvent.Type.ShortcutOverride:
            event.accept()  # so that the key comes again as a press, and sets off no shortcut
            return True
        self._handle_remote_key(event)
        return not self._is_typing(event.key())

    def _handle_escape(self, event: QKeyEvent) -> None:
        """Stop the drone. A remote may send Esc too, so it does not show that someone is at the laptop."""
        if event.type() != QEvent.Type.KeyRelease:
            if event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
                self._controls.emergency_stop()
            else:
                self._controls.stop()
        self._double_press.reset(time.monotonic())

    def _cancel_hop(self, event: QKeyEvent) -> None:
        """Stop at any key, which does nothing else. One that was meant for the countdown may come a moment late."""
        if event.type() == QEvent.Type.ShortcutOverride:
            event.accept()
        elif event.type() == QEvent.Type.KeyPress:
            self._controls.stop()
        self._double_press.reset(time.monotonic())

    def _handle_laptop_key(self) -> None:
        now_s = time.monotonic()
        self._double_press.reset(now_s)
        self._laptop_used_at_s = now_s

    def _handle_remote_key(self, event: QKeyEvent) -> None:
        """Stop the drone at any press that cannot be part of a double press."""
        now_s = time.monotonic()
        is_press = event.type() == QEvent.Type.KeyPress
        is_repeat = self._is_repeat(event)
        if not is_press:
            self._last_release_ms = event.timestamp()

        if not is_repeat and self._may_be_arming(event.key()):
            if not is_press:
                self._double_press.release(now_s)
            elif not self._double_press.press(now_s):
                self._controls.stop()
            return

        self._double_press.reset(now_s)
        if is_press:
            self._controls.stop()
            if self._remote.is_learning and not is_repeat:
                self._remote.learn(event.key())

    def _is_for_the_remote(self, key: int) -> bool:
        """Return whether to treat the key as one of the remote's."""
        if self._remote.is_learning:
            return True
        if not self._remote.in_use:
            return False
        # Many remotes send F5 from their "start the slides" button.
        if key in self._remote.buttons or key == Qt.Key.Key_F5:
            return True
        # A long press can send anything, so any key stops a drone that may be live.
        return self._controls.is_live()

    def _may_be_arming(self, key: int) -> bool:
        """Return whether the key may count toward a double press at this moment."""
        is_arm_button = self._remote.in_use and key == self._remote.arm_button
        return is_arm_button and not self._is_at_the_laptop and self._controls.can_take_double_press()

    @property
    def _is_at_the_laptop(self) -> bool:
        """Return whether someone is editing or browsing. The laptop has the remote's keys, but they must not arm."""
        was_just_used = time.monotonic() - self._laptop_used_at_s < AT_THE_LAPTOP_S
        return was_just_used and not self._controls.is_on_fly_page()

    def _is_typing(self, key: int) -> bool:
        """Return whether a field needs the key too, as a remote may send a full stop, a letter or an arrow."""
        if self._remote.is_learning or self._controls.is_live():
            return False
        if not isinstance(QApplication.focusWidget(), QLineEdit | QAbstractSpinBox):
            return False
        if key in _CURSOR_KEYS:
            return self._is_at_the_laptop
        return writes_a_character(key)

    def _is_repeat(self, event: QKeyEvent) -> bool:
        """Return whether the event comes from a key that is being held down."""
        if event.isAutoRepeat():
            return True
        if event.type() == QEvent.Type.KeyRelease or self._last_release_ms == 0:
            return False
        # X11 repeats a key as a release and a press at one instant, and Qt does not always notice.
        return 0 <= event.timestamp() - self._last_release_ms < _MAX_REPEAT_GAP_MS
