"""Small builders that every page uses."""

import html
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PyQt5.QtCore import QObject, QSettings, Qt, QTimer
from PyQt5.QtGui import QKeySequence
from PyQt5.QtWidgets import (
    QBoxLayout,
    QCheckBox,
    QFileDialog,
    QGroupBox,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QShortcut,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from groundstation.background import in_background
from groundstation.errors import GroundstationError

_POLL_MS = 20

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


def plain_tip(text: str) -> str:
    """Qt reads any tooltip that looks like markup as such."""
    return f"<p>{html.escape(text)}</p>" if text else ""


def set_role(widget: QWidget, role: str) -> None:
    if widget.property("role") != role and (style := widget.style()):
        widget.setProperty("role", role)
        style.unpolish(widget)
        style.polish(widget)


def disable_with_reason(widget: QWidget, why: str) -> None:
    """Disables it, with the reason as its tooltip. No reason enables it."""
    if widget.property("barred") != why:
        widget.setProperty("barred", why)
        widget.setEnabled(not why)
        widget.setToolTip(plain_tip(why))


def remembered_box(text: str, memory: QSettings, key: str, initially: bool = False) -> QCheckBox:
    box = QCheckBox(text)
    box.setChecked(memory.value(key, initially, bool))
    box.toggled.connect(lambda is_on: memory.setValue(key, is_on))
    return box


def button(text: str, action: Callable[[], Any], role: str = "") -> QPushButton:
    widget = QPushButton(text)
    widget.setProperty("role", role)
    widget.clicked.connect(lambda: action())
    return widget


def shortcut(owner: QWidget, keys: str, action: Callable[[], Any]) -> None:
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


def scrolling(layout: QLayout) -> QScrollArea:
    """Up and down only, and with no frame."""
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QScrollArea.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(holder(layout))
    return area


class Fold(QToolButton):
    """Keeps its parts hidden until it is opened."""

    def __init__(self, title: str, *parts: QWidget) -> None:
        super().__init__()
        self._parts = parts
        self.setText(title)
        self.setProperty("role", "fold")
        self.setCheckable(True)
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.toggled.connect(self._show_parts)
        self._show_parts(False)

    def _show_parts(self, is_open: bool) -> None:
        self.setArrowType(Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow)
        for part in self._parts:
            part.setVisible(is_open)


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
    except MemoryError:
        tell("The computer ran out of memory. Close other programs, or open less data at a time.")
    else:
        return True
    return False


def choose_path(
    owner: QWidget, title: str, start: Path, mode: QFileDialog.FileMode, then: Callable[[Path], Any]
) -> None:
    """Qt's own dialog, and not modal: a native or modal one would keep Stop from the operator."""
    dialog = QFileDialog(owner, title, str(start))
    dialog.setOption(QFileDialog.Option.DontUseNativeDialog)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setFileMode(mode)
    if mode == QFileDialog.FileMode.AnyFile:
        dialog.setDefaultSuffix(start.suffix.lstrip("."))
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.fileSelected.connect(lambda name: then(Path(name)))
    dialog.show()


class Background(QTimer):
    """Runs a job off the window's thread, and polls for it. Only the latest job's result is delivered."""

    def __init__(self, owner: QObject, tell: Tell) -> None:
        super().__init__(owner)
        self._tell = tell
        self.timeout.connect(self._deliver)

    @property
    def is_busy(self) -> bool:
        return self.isActive()

    def run(self, job: Callable[[], Any], then: Callable[[Any], object]) -> None:
        self._result, self._then = in_background(job), then
        self.start(_POLL_MS)

    def _deliver(self) -> None:
        if self._result.done():
            self.stop()
            attempt(lambda: self._then(self._result.result()), self._tell)
