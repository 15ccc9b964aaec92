"""Teaching the window a presentation clicker's buttons."""

from PyQt5.QtCore import QSettings, Qt
from PyQt5.QtGui import QHideEvent, QKeySequence
from PyQt5.QtWidgets import QCheckBox

from groundstation.gui.widgets.builders import Section, button, column, disable_with_reason, label, row

_Key = Qt.Key
_MODIFIERS = (_Key.Key_Shift, _Key.Key_Control, _Key.Key_Meta, _Key.Key_Alt, _Key.Key_AltGr, _Key.Key_unknown, 0)
_EDITING = (_Key.Key_Tab, _Key.Key_Backtab, _Key.Key_Backspace, _Key.Key_Return, _Key.Key_Enter, _Key.Key_Delete)
_ABOUT = "A presentation clicker can arm and stop from where you throw."


def is_typed(key: int) -> bool:
    """Qt numbers the keys that write a character below all others."""
    return key < _Key.Key_Escape


def _may_arm(key: int) -> bool:
    """Anyone at the laptop presses these twice running."""
    return not (is_typed(key) or key in _EDITING or key in _MODIFIERS or key == _Key.Key_Escape)


def _name(key: int) -> str:
    return QKeySequence(key).toString()


def _remembered(memory: QSettings) -> tuple[int, ...]:
    keys = tuple(int(word) for word in str(memory.value("remote_buttons", "")).split() if word.isdecimal())
    return keys if keys and max(keys) < _Key.Key_unknown and _may_arm(keys[0]) else ()


class RemotePanel(Section):
    def __init__(self, memory: QSettings) -> None:
        super().__init__("Remote")
        self._memory = memory
        self.buttons = _remembered(memory)  # the first arms
        self._learnt: list[int] | None = None
        self.use = QCheckBox("Use it")
        self.use.setChecked(bool(self.buttons) and memory.value("remote_in_use", True, bool))
        self.use.toggled.connect(self._on_use_toggled)
        self.teach_button = button("", self._toggle_teaching)
        self.status = label(wraps=True)
        self.fill(column(row(self.use, None, self.teach_button), self.status))
        self._show()

    @property
    def is_learning(self) -> bool:
        return self._learnt is not None

    @property
    def in_use(self) -> bool:
        return bool(self.buttons) and self.use.isChecked() and not self.is_learning

    def _on_use_toggled(self, is_on: bool) -> None:
        self._memory.setValue("remote_in_use", is_on)
        self._show()

    def _toggle_teaching(self) -> None:
        self._learnt = None if self.is_learning else []
        self._show()

    def hideEvent(self, _: QHideEvent | None) -> None:
        """Teaching must not go on unseen."""
        if self.is_learning:
            self._toggle_teaching()

    def learn(self, key: int) -> None:
        learnt = self._learnt
        if learnt is None or key in _MODIFIERS:
            return
        if not learnt and not _may_arm(key):
            self.status.setText(f"“{_name(key)}” is used in typing, so it must not arm. Press another button.")
            return
        if learnt and key == learnt[0]:
            self.buttons, self._learnt = tuple(learnt), None
            self._memory.setValue("remote_buttons", " ".join(map(str, learnt)))
            self.use.setChecked(True)
        elif key not in learnt:
            learnt.append(key)
        self._show()

    def _words(self) -> str:
        if self._learnt == []:
            return "Press the button that is to arm."
        if self._learnt:
            heard = ", ".join(map(_name, self._learnt))
            return f"Heard: {heard}. Press each other button, and then the first again to finish."
        if not self.in_use:
            return _ABOUT
        arm, *others = map(_name, self.buttons)
        stoppers = ", ".join([*others, "F5", "Esc"])
        return f"{arm} twice arms, from the laptop too. Once, or {stoppers}, stops. Once armed, any key does."

    def _show(self) -> None:
        self.teach_button.setText("Cancel" if self.is_learning else "Teach its buttons")
        disable_with_reason(self.use, "" if self.buttons and not self.is_learning else "Teach its buttons first.")
        self.status.setText(self._words())
