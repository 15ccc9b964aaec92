"""Small builders that every page uses."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PyQt5.QtCore import QObject, Qt, pyqtSignal
from PyQt5.QtGui import QKeySequence
from PyQt5.QtWidgets import (
    QBoxLayout,
    QFileDialog,
    QGroupBox,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QShortcut,
    QVBoxLayout,
    QWidget,
)

from groundstation.errors import GroundstationError

Tell = Callable[[str], None]
Item = QWidget | QLayout | tuple[QWidget | QLayout, int] | None  # with a stretch factor; None is empty space


def label(text: str = "", role: str = "", wraps: bool = False) -> QLabel:
    """Always plain text: names and notes must never be read as markup."""
    widget = QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setWordWrap(wraps)
    widget.setProperty("role", role)
    if wraps:
        widget.setMinimumWidth(60)  # a long path must not widen the window
    return widget


def set_role(widget: QWidget, role: str) -> None:
    if widget.property("role") != role and (style := widget.style()):
        widget.setProperty("role", role)
        style.unpolish(widget)
        style.polish(widget)


def button(text: str, action: Callable[[], object], role: str = "") -> QPushButton:
    widget = QPushButton(text)
    widget.setProperty("role", role)
    widget.clicked.connect(lambda: action())
    return widget


def shortcut(owner: QWidget, keys: str, action: Callable[[], object]) -> None:
    """Works on every page, once for each press."""
    binding = QShortcut(QKeySequence(keys), owner)
    binding.setAutoRepeat(False)
    binding.activated.connect(lambda: action())


def _fill(layout: QBoxLayout, items: tuple[Item, ...]) -> QBoxLayout:
    for item in items:
        part, stretch = item if isinstance(item, tuple) else (item, 0)
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part, stretch)
        else:
            layout.addWidget(part, stretch)
    return layout


def row(*items: Item) -> QBoxLayout:
    return _fill(QHBoxLayout(), items)


def column(*items: Item) -> QBoxLayout:
    return _fill(QVBoxLayout(), items)


def holder(layout: QLayout, width: int | None = None) -> QWidget:
    widget = QWidget()
    layout.setContentsMargins(0, 0, 0, 0)
    widget.setLayout(layout)
    if width:
        widget.setFixedWidth(width)
    return widget


class Section(QGroupBox):
    def fill(self, layout: QLayout) -> "Section":
        layout.setContentsMargins(0, 4, 0, 0)
        self.setLayout(layout)
        return self


def attempt(action: Callable[[], object], tell: Tell) -> bool:
    try:
        action()
    except GroundstationError as error:
        tell(str(error))
    except OSError as error:
        tell(f"{error.filename or 'A file'}: {error.strerror}. Check its permissions and the disk's free space.")
    else:
        return True
    return False


def choose_path(
    owner: QWidget, title: str, start: Path, mode: QFileDialog.FileMode, then: Callable[[Path], object]
) -> None:
    """Qt's own dialog, and not modal: a native or modal one would keep Stop from the operator."""
    dialog = QFileDialog(owner, title, str(start))
    dialog.setOption(QFileDialog.Option.DontUseNativeDialog)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setFileMode(mode)
    if mode == QFileDialog.FileMode.AnyFile:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.fileSelected.connect(lambda name: then(Path(name)))
    dialog.show()


class Background(QObject):
    """Runs a job off the window's thread. Only the latest job's result is delivered."""

    _finished = pyqtSignal(object)

    def __init__(self, tell: Tell) -> None:
        super().__init__()
        self._tell = tell
        self._latest: object = None
        self._finished.connect(lambda deliver: deliver(), Qt.ConnectionType.QueuedConnection)  # type: ignore[call-arg]

    @property
    def is_busy(self) -> bool:
        return self._latest is not None

    def run(self, job: Callable[[], Any], then: Callable[[Any], object]) -> None:
        ticket = self._latest = object()

        def deliver(action: Callable[[], object]) -> None:
            if self._latest is ticket:
                self._latest = None
                action()

        def work() -> None:
            try:
                result = job()
            except Exception as error:
                message = str(error) if isinstance(error, GroundstationError) else f"That failed: {error!r}"
                self._finished.emit(lambda: deliver(lambda: self._tell(message)))
            else:
                self._finished.emit(lambda: deliver(lambda: then(result)))

        threading.Thread(target=work, name="window's helper", daemon=True).start()
