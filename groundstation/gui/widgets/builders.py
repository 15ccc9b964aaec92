"""Small builders of widgets and layouts, and the ways in which every page runs an action.

A widget's role selects its look in the theme's style sheet. A label may be "faint", "good", "bad" or "simulated", a
line edit "bad", and a button "main". The empty role is the ordinary look.
"""

import html
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from PyQt5.QtCore import QObject, QSettings, Qt, QTimer
from PyQt5.QtGui import QKeySequence
from PyQt5.QtWidgets import (
    QBoxLayout,
    QCheckBox,
    QFileDialog,
    QGridLayout,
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

from groundstation.errors import explain
from groundstation.experiment.jobs import Job

_Result = TypeVar("_Result")

_POLL_INTERVAL_MS = 20
_MIN_WRAPPED_WIDTH_PX = 60

# Shows a message to the operator.
Tell = Callable[[str], None]
# A part of a row or a column: a widget or a layout, either of them with a stretch factor, or None for empty space.
Item = QWidget | QLayout | tuple[QWidget | QLayout, int] | None


def label(text: str = "", role: str = "", wraps: bool = False) -> QLabel:
    """Return a label that shows plain text, since names and notes must never be read as markup."""
    widget = QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setWordWrap(wraps)
    widget.setProperty("role", role)
    if wraps:
        widget.setMinimumWidth(_MIN_WRAPPED_WIDTH_PX)  # a long path must not widen the window
    return widget


def form_heading(text: str, wraps: bool = False) -> QLabel:
    """Return a bold label for the head of a group of rows in a form."""
    widget = label(text, wraps=wraps)
    widget.setStyleSheet("font-weight: bold; padding-top: 6px")
    return widget


def plain_tip(text: str) -> str:
    """Return a tooltip that shows the text literally. Qt reads any tooltip that looks like markup as markup."""
    if not text:
        return ""
    return f"<p>{html.escape(text)}</p>"


def set_role(widget: QWidget, role: str) -> None:
    """Change the widget's role, and restyle it if the role is new."""
    style = widget.style()
    if style is None or widget.property("role") == role:
        return
    widget.setProperty("role", role)
    style.unpolish(widget)
    style.polish(widget)


def disable_with_reason(widget: QWidget, reason: str) -> None:
    """Disable the widget and show the reason as its tooltip. An empty reason enables it."""
    if widget.property("barred") == reason:
        return
    widget.setProperty("barred", reason)
    widget.setEnabled(not reason)
    widget.setToolTip(plain_tip(reason))


def remembered_box(text: str, memory: QSettings, key: str, initially: bool = False) -> QCheckBox:
    """Return a check box whose state is kept in `memory` under `key`, from one launch to the next."""
    box = QCheckBox(text)
    box.setChecked(memory.value(key, initially, bool))
    box.toggled.connect(lambda is_checked: memory.setValue(key, is_checked))
    return box


def button(text: str, action: Callable[[], Any], role: str = "") -> QPushButton:
    """Return a button that calls `action` with no arguments."""
    widget = QPushButton(text)
    widget.setProperty("role", role)
    widget.clicked.connect(lambda: action())  # the lambda drops the signal's `checked` argument
    return widget


def shortcut(owner: QWidget, keys: str, action: Callable[[], Any]) -> None:
    """Bind keys to an action on every page of the owner's window. A key that is held down acts only once."""
    binding = QShortcut(QKeySequence(keys), owner)
    binding.setAutoRepeat(False)
    binding.activated.connect(lambda: action())


def _add_item(layout: QBoxLayout, item: Item) -> None:
    if item is None:
        layout.addStretch(1)
        return
    if isinstance(item, tuple):
        part, stretch = item
    else:
        part = item
        stretch = 0
    if isinstance(part, QLayout):
        layout.addLayout(part, stretch)
    else:
        layout.addWidget(part, stretch)


def row(*items: Item) -> QBoxLayout:
    """Return a layout of the items from left to right."""
    layout = QHBoxLayout()
    for item in items:
        _add_item(layout, item)
    return layout


def column(*items: Item) -> QBoxLayout:
    """Return a layout of the items from top to bottom."""
    layout = QVBoxLayout()
    for item in items:
        _add_item(layout, item)
    return layout


def append_grid_row(grid: QGridLayout, *widgets: QWidget) -> None:
    """Add a row at the bottom of the grid, with one widget in each column."""
    row_index = grid.rowCount()
    for column_index, widget in enumerate(widgets):
        grid.addWidget(widget, row_index, column_index)


def holder(layout: QLayout, width: int | None = None) -> QWidget:
    """Return a widget that holds the layout with no margins, at a fixed width in pixels if one is given."""
    widget = QWidget()
    layout.setContentsMargins(0, 0, 0, 0)
    widget.setLayout(layout)
    if width is not None:
        widget.setFixedWidth(width)
    return widget


def scrolling(layout: QLayout) -> QScrollArea:
    """Return a frameless area in which the layout scrolls up and down only."""
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QScrollArea.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(holder(layout))
    return area


class Fold(QToolButton):
    """A heading that keeps some widgets hidden until it is clicked open."""

    def __init__(self, title: str, *parts: QWidget) -> None:
        super().__init__()
        self._parts = parts
        self.setText(title)
        self.setProperty("role", "fold")
        self.setCheckable(True)
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.toggled.connect(self._show_parts)
        self._show_parts(is_open=False)

    def _show_parts(self, is_open: bool) -> None:
        self.setArrowType(Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow)
        for part in self._parts:
            part.setVisible(is_open)


class Section(QGroupBox):
    """A titled part of a page."""

    def fill(self, layout: QLayout) -> "Section":
        """Give the section its content, and return the section."""
        layout.setContentsMargins(0, 4, 0, 0)
        self.setLayout(layout)
        return self


def choose_path(
    owner: QWidget, title: str, start: Path, mode: QFileDialog.FileMode, then: Callable[[Path], Any]
) -> None:
    """Open a file dialog, and call `then` with the path if the operator chooses one.

    The dialog is Qt's own and is not modal, because a native or a modal one would keep Stop from the operator.
    """
    dialog = QFileDialog(owner, title, str(start))
    dialog.setOption(QFileDialog.Option.DontUseNativeDialog)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setFileMode(mode)
    if mode == QFileDialog.FileMode.AnyFile:
        dialog.setDefaultSuffix(start.suffix.lstrip("."))
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.fileSelected.connect(lambda name: then(Path(name)))
    dialog.show()


def attempt(action: Callable[[], object], tell: Tell) -> bool:
    """Run the action, and return whether it succeeded.

    An error that the operator can remedy is told to them. Any other error is raised.
    """
    try:
        action()
    except Exception as error:
        message = explain(error)
        if message is None:
            raise
        tell(message)
        return False
    return True


class Background(QObject):
    """Runs one `Job` at a time, and hands its result over on the window's thread.

    Only the latest job's result is delivered. If that job fails, its error is handled as in `attempt`.
    """

    def __init__(self, owner: QObject, tell: Tell) -> None:
        super().__init__(owner)
        self._tell = tell
        self._awaited: tuple[Job[Any], Callable[[Any], object]] | None = None  # the job, and what takes its result
        self._poll_timer = QTimer(self)
        self._poll_timer.timeout.connect(self._deliver_if_done)

    @property
    def is_busy(self) -> bool:
        """Return whether a result is still to be delivered."""
        return self._awaited is not None

    def run(self, job: Callable[[], _Result], then: Callable[[_Result], object]) -> None:
        """Start `job` on a thread of its own in place of any earlier one, and later call `then` with its result."""
        self.follow(Job(lambda _report_progress: job()), then)

    def follow(self, job: Job[_Result], then: Callable[[_Result], object]) -> None:
        """Wait for a job in place of any earlier one, and later call `then` with its result."""
        self.stop()
        self._awaited = (job, then)
        self._poll_timer.start(_POLL_INTERVAL_MS)

    def stop(self) -> None:
        """Stop waiting for the job. It ends when it next reports its progress, and its result or error is dropped."""
        if self._awaited:
            job, _ = self._awaited
            job.cancel()
        self._poll_timer.stop()
        self._awaited = None

    def _deliver_if_done(self) -> None:
        if self._awaited is None:
            return
        job, then = self._awaited
        if job.is_done:
            self.stop()  # first, as `then` may start the next job
            attempt(lambda: then(job.result()), self._tell)
