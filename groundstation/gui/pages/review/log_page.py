"""Another tool's log: its first rows, how it was read, and the means to read it otherwise."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QColor
from PyQt5.QtWidgets import QAbstractItemView, QComboBox, QGridLayout, QTableWidget, QTableWidgetItem, QWidget

from groundstation.gui.pages.review.log_reading import OpenLog, Reading
from groundstation.gui.plots.recorded import Recorded
from groundstation.gui.widgets.builders import (
    Background,
    Tell,
    button,
    column,
    disable_with_reason,
    label,
    plain_tip,
    row,
    scrolling,
    set_role,
)
from groundstation.readers.options import CHOICES, ReadOptions, as_flag

_CHOSEN_SHADE = QColor(60, 140, 255, 70)
# Each option's title, and its row, column and width in the form.
_FORM = {
    "attitude": ("Attitude", 0, 0, 5),
    "drone": ("Drone", 0, 6, 1),
    "time": ("Time", 1, 0, 3),
    "time_unit": ("Time unit", 1, 4, 1),
    "up": ("Up", 1, 6, 1),
    "angle_unit": ("Angle unit", 2, 0, 1),
    "pitch": ("Pitch", 2, 2, 1),
}


class LogPage(QWidget):
    """`show` gets each reading that can be plotted, and None where there is none."""

    def __init__(self, tell: Tell, show: Callable[[Recorded | None], None], go_to_plots: Callable[[], None]) -> None:
        super().__init__()
        self._show_recorded, self._loader = show, Background(self, tell)
        self._log: OpenLog | None = None
        self._asked: dict[str, str] = {}
        self.boxes = {option: QComboBox() for option in _FORM}
        form = QGridLayout()
        for option, (title, place, at, width) in _FORM.items():
            form.addWidget(label(title), place, at)
            form.addWidget(self._prepared(option), place, at + 1, 1, width)
            form.setColumnStretch(at + 1, 1)
        self.plot_button = button("Plot it", go_to_plots, "main")
        form.addWidget(self.plot_button, 2, 6, 1, 2)
        self.verdict, self.remarks = label("No log is open.", wraps=True), label(role="faint", wraps=True)
        self.remarks.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.rows = QTableWidget()
        self.rows.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.rows.setTabKeyNavigation(False)
        self.setLayout(column((self.rows, 1), row(form), (scrolling(column(self.verdict, self.remarks, None)), 1)))
        self._bar_form("Open a log first.", "Open a log first.")

    def _prepared(self, option: str) -> QComboBox:
        box = self.boxes[option]
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLength)
        box.setEditable(option == "attitude")  # any columns can be typed, by name or by number
        box.textActivated.connect(lambda value: self.choose(option, value))
        return box

    def _bar_form(self, why: str, why_no_plots: str) -> None:
        for box in self.boxes.values():
            disable_with_reason(box, why)
        disable_with_reason(self.plot_button, why_no_plots)

    def open(self, path: Path) -> None:
        self._log, self._asked = OpenLog(path), {}
        self._read()

    def choose(self, option: str, value: str) -> None:
        self._asked[option] = value
        self._read()

    def _read(self) -> None:
        if log := self._log:
            options = ReadOptions(**self._asked)
            self._show_recorded(None)
            self._bar_form("The log is being read.", "The log is being read.")
            self.verdict.setText(f"Reading {log.path.name}…")
            self.remarks.clear()
            self._loader.run(lambda: log.read(options), self._show)

    def _show_rows(self, reading: Reading) -> None:
        names = list(reading.first_rows)
        self.rows.setColumnCount(len(names))
        self.rows.setRowCount(max(map(len, reading.first_rows.values()), default=0))
        self.rows.setHorizontalHeaderLabels([f"{number}. {name}" for number, name in enumerate(names, 1)])
        for at, (name, cells) in enumerate(reading.first_rows.items()):
            for place, text in enumerate(cells):
                item = QTableWidgetItem(text)
                item.setToolTip(plain_tip(name))
                if name in reading.used_columns:
                    item.setBackground(_CHOSEN_SHADE)
                self.rows.setItem(place, at, item)
        self.rows.resizeColumnsToContents()
        self.rows.resizeRowsToContents()

    def _show(self, reading: Reading) -> None:
        self._show_rows(reading)
        settled = {option: value for option, value in asdict(reading.settled).items() if value}
        for option, box in self.boxes.items():
            box.clear()
            box.addItems(dict.fromkeys([*CHOICES.get(option, ()), *reading.choices.get(option, ())]))
            if option in settled and box.findText(settled[option]) < 0:
                box.addItem(settled[option])
            box.setCurrentIndex(box.findText(settled[option]) if option in settled else -1)
        recorded = reading.recorded
        self._bar_form(
            "" if reading.first_rows else "This file cannot be read.", "" if recorded else "It has not been read."
        )
        self.verdict.setText(f"{recorded.headline}: {recorded.facts[0]}" if recorded else reading.problem)
        set_role(self.verdict, "" if recorded else "bad")
        flags = " ".join(as_flag(option, value) for option, value in self._asked.items())
        notes = (
            [*recorded.doubts, *[f"For `groundstation analyze` or `import`, add: {flags}"] * bool(flags)]
            if recorded
            else []
        )
        self.remarks.setText("\n".join(notes))
        self._show_recorded(recorded)
