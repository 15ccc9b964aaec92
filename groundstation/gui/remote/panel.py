"""The panel in which the operator teaches the window the buttons of a presentation remote."""

from PyQt5.QtCore import QSettings, Qt
from PyQt5.QtGui import QHideEvent, QKeySequence
from PyQt5.QtWidgets import QCheckBox

from groundstation.gui.widgets.builders import Section, button, column, disable_with_reason, label, row

_NO_KEY = 0
_MODIFIER_OR_UNKNOWN_KEYS = (
    Qt.Key.Key_Shift,
    Qt.Key.Key_Control,
    Qt.Key.Key_Meta,
    Qt.Key.Key_Alt,
    Qt.Key.Key_AltGr,
    Qt.Key.Key_unknown,
    _NO_KEY,
)
_EDITING_KEYS = (
    Qt.Key.Key_Tab,
    Qt.Key.Key_Backtab,
    Qt.Key.Key_Backspace,
    Qt.Key.Key_Return,
    Qt.Key.Key_Enter,
    Qt.Key.Key_Delete,
    Qt.Key.Key_Escape,
)

# The names under which the remote is remembered from one launch to the next.
_BUTTONS_SETTING = "remote_buttons"
_IN_USE_SETTING = "remote_in_use"


def writes_a_character(key: int) -> bool:
    """Return whether the key types a character. Qt numbers those keys below all others."""
    return key < Qt.Key.Key_Escape


def _may_arm(key: int) -> bool:
    """Return whether the key may be the one that arms. Anyone at the laptop presses the others twice running."""
    if writes_a_character(key):
        return False
    return key not in _EDITING_KEYS and key not in _MODIFIER_OR_UNKNOWN_KEYS


def _key_name(key: int) -> str:
    return QKeySequence(key).toString()


def _remembered_buttons(memory: QSettings) -> tuple[int, ...]:
    """Return the buttons that were taught before, or none if what is stored could not have been taught."""
    words = str(memory.value(_BUTTONS_SETTING, "")).split()
    keys = tuple(int(word) for word in words if word.isdecimal())
    if not keys or max(keys) >= Qt.Key.Key_unknown or not _may_arm(keys[0]):
        return ()
    return keys


class RemotePanel(Section):
    """Learns and remembers a remote's buttons. `buttons` holds their key codes, with the one that arms first."""

    def __init__(self, memory: QSettings) -> None:
        super().__init__("Remote")
        self._memory = memory
        self.buttons = _remembered_buttons(memory)
        self._is_learning = False
        self._keys_heard: list[int] = []  # since the teaching began

        self.use = QCheckBox("Use it")
        self.use.setChecked(bool(self.buttons) and memory.value(_IN_USE_SETTING, True, bool))
        self.use.toggled.connect(self._on_use_toggled)
        self.teach_button = button("", self._toggle_teaching)
        self.status = label(wraps=True)
        self.fill(column(row(self.use, None, self.teach_button), self.status))
        self._refresh()

    @property
    def is_learning(self) -> bool:
        """Return whether the operator is teaching the buttons."""
        return self._is_learning

    @property
    def in_use(self) -> bool:
        """Return whether the remote's buttons arm and stop the drone."""
        return bool(self.buttons) and self.use.isChecked() and not self._is_learning

    @property
    def arm_button(self) -> int | None:
        """Return the key that arms when it is pressed twice, or None if none was taught."""
        return self.buttons[0] if self.buttons else None

    def learn(self, key: int) -> None:
        """Take a key that was pressed during the teaching. The first key arms, and pressing it again finishes."""
        if not self._is_learning or key in _MODIFIER_OR_UNKNOWN_KEYS:
            return
        is_first = not self._keys_heard
        if is_first and not _may_arm(key):
            self.status.setText(f"“{_key_name(key)}” is used in typing, so it must not arm. Press another button.")
            return
        if key not in self._keys_heard:
            self._keys_heard.append(key)
        elif key == self._keys_heard[0]:
            self._finish_teaching()
        self._refresh()

    def hideEvent(self, _: QHideEvent | None) -> None:
        """Cancel the teaching, which must not go on unseen."""
        if self._is_learning:
            self._toggle_teaching()

    def _toggle_teaching(self) -> None:
        self._is_learning = not self._is_learning
        self._keys_heard = []
        self._refresh()

    def _finish_teaching(self) -> None:
        self.buttons = tuple(self._keys_heard)
        self._is_learning = False
        self._memory.setValue(_BUTTONS_SETTING, " ".join(str(key) for key in self.buttons))
        self.use.setChecked(True)

    def _on_use_toggled(self, is_checked: bool) -> None:
        self._memory.setValue(_IN_USE_SETTING, is_checked)
        self._refresh()

    def _refresh(self) -> None:
        self.teach_button.setText("Cancel" if self._is_learning else "Teach its buttons")
        is_taught = bool(self.buttons) and not self._is_learning
        disable_with_reason(self.use, "" if is_taught else "Teach its buttons first.")
        self.status.setText(self._status_text())

    def _status_text(self) -> str:
        if self._is_learning:
            return self._teaching_prompt()
        if not self.in_use:
            return "A presentation clicker can arm and stop from where you throw."
        arm_name, *other_names = [_key_name(key) for key in self.buttons]
        stop_names = ", ".join([*other_names, "F5", "Esc"])
        return f"{arm_name} twice arms, from the laptop too. Once, or {stop_names}, stops. Once armed, any key does."

    def _teaching_prompt(self) -> str:
        if not self._keys_heard:
            return "Press the button that is to arm."
        names = ", ".join(_key_name(key) for key in self._keys_heard)
        return f"Heard: {names}. Press each other button, and then the first again to finish."
