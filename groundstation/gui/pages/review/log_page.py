"""The view of another tool's log: its first rows, how it was read, and a form to read it another way."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QColor
from PyQt5.QtWidgets import QAbstractItemView, QComboBox, QGridLayout, QTableWidget, QTableWidgetItem, QWidget

from groundstation.gui.pages.review.log_reading import LogReading, OpenLog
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

_USED_COLUMN_SHADE = QColor(60, 140, 255, alpha=70)


class _Field(NamedTuple):
    """A read option's place in the form's grid. Its title is in `column`, and its box starts in the next one."""

    title: str
    row: int
    column: int
    box_span: int = 1
    is_editable: bool = False


# By the name of the option in `ReadOptions`.
_FIELDS = {
    "attitude": _Field("Attitude", row=0, column=0, box_span=5, is_editable=True),  # any columns, by name or number
    "drone": _Field("Drone", row=0, column=6),
    "time": _Field("Time", row=1, column=0, box_span=3),
    "time_unit": _Field("Time unit", row=1, column=4),
    "up": _Field("Up", row=1, column=6),
    "angle_unit": _Field("Angle unit", row=2, column=0),
    "pitch": _Field("Pitch", row=2, column=2),
}
# A unit or a sign is chosen for certain columns, and says nothing about the next ones that the operator picks.
_DEPENDENT_OPTIONS = {"attitude": ("angle_unit", "pitch", "time_unit"), "time": ("time_unit",)}


class LogPage(QWidget):
    """Reads a log again each time that the operator chooses an option.

    `show_recorded` is given each reading that can be plotted, and None while there is none. An item in one of
    `boxes` is the option's value itself, exactly as it would follow the option's flag on the command line.
    """

    def __init__(
        self, tell: Tell, show_recorded: Callable[[Recorded | None], None], go_to_plots: Callable[[], None]
    ) -> None:
        super().__init__()
        self._show_recorded = show_recorded
        self._loader = Background(self, tell)
        self._log: OpenLog | None = None
        self._chosen_options: dict[str, str] = {}

        self.rows = QTableWidget()
        self.rows.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.rows.setTabKeyNavigation(False)
        self.boxes: dict[str, QComboBox] = {}
        self.plot_button = button("Plot it", go_to_plots, "main")
        form = self._build_form()
        self.verdict = label("No log is open.", wraps=True)
        self.remarks = label(role="faint", wraps=True)
        self.remarks.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)

        text_area = scrolling(column(self.verdict, self.remarks, None))
        self.setLayout(column((self.rows, 1), row(form), (text_area, 1)))
        self._disable_form("Open a log first.")

    def _build_form(self) -> QGridLayout:
        form = QGridLayout()
        for option, field in _FIELDS.items():
            box = QComboBox()
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLength)
            box.setEditable(field.is_editable)
            box.textActivated.connect(partial(self.choose, option))
            self.boxes[option] = box

            box_column = field.column + 1
            form.addWidget(label(field.title), field.row, field.column)
            form.addWidget(box, field.row, box_column, 1, field.box_span)
            form.setColumnStretch(box_column, 1)
        form.addWidget(self.plot_button, 2, 6, 1, 2)  # the bottom right corner
        return form

    def open(self, path: Path) -> None:
        """Read a log, leaving every option to the evidence."""
        self._log = OpenLog(path)
        self._chosen_options = {}
        self._read()

    def choose(self, option: str, value: str) -> None:
        """Read the log again with this option settled, as well as those chosen before that still apply."""
        for dependent in _DEPENDENT_OPTIONS.get(option, ()):
            self._chosen_options.pop(dependent, None)
        self._chosen_options[option] = value
        self._read()

    def _read(self) -> None:
        log = self._log
        if log is None:
            return
        options = ReadOptions(**self._chosen_options)
        self._show_recorded(None)
        self._disable_form("The log is being read.")
        self.verdict.setText(f"Reading {log.path.name}…")
        self.remarks.clear()
        self._loader.run(lambda: log.read(options), self._show_reading)

    def _disable_form(self, reason: str) -> None:
        for widget in (*self.boxes.values(), self.plot_button):
            disable_with_reason(widget, reason)

    def _show_reading(self, reading: LogReading) -> None:
        self._show_first_rows(reading)
        self._show_options(reading)
        self.verdict.setText(reading.verdict)
        if reading.recorded is None:
            set_role(self.verdict, "bad")
            self.remarks.clear()
            disable_with_reason(self.plot_button, "It has not been read.")
        else:
            set_role(self.verdict, "")
            self._show_remarks(reading.recorded)
            disable_with_reason(self.plot_button, "")
        self._show_recorded(reading.recorded)

    def _show_first_rows(self, reading: LogReading) -> None:
        column_lengths = [len(cells) for cells in reading.first_rows.values()]
        self.rows.setColumnCount(len(column_lengths))
        self.rows.setRowCount(max(column_lengths, default=0))
        headings = [f"{number}. {name}" for number, name in enumerate(reading.first_rows, start=1)]
        self.rows.setHorizontalHeaderLabels(headings)

        for column_index, (name, cells) in enumerate(reading.first_rows.items()):
            for row_index, text in enumerate(cells):
                item = QTableWidgetItem(text)
                item.setToolTip(plain_tip(name))
                if name in reading.used_columns:
                    item.setBackground(_USED_COLUMN_SHADE)
                self.rows.setItem(row_index, column_index, item)
        self.rows.resizeColumnsToContents()
        self.rows.resizeRowsToContents()

    def _show_options(self, reading: LogReading) -> None:
        """Offer each option's values, and select the one that the log was read with."""
        settled_values = asdict(reading.settled)
        for option, box in self.boxes.items():
            settled = settled_values[option]
            values = [*CHOICES.get(option, ()), *reading.choices.get(option, ())]
            if settled:
                values.append(settled)
            distinct_values = list(dict.fromkeys(values))

            box.clear()
            box.addItems(distinct_values)
            box.setCurrentIndex(distinct_values.index(settled) if settled else -1)
            disable_with_reason(box, "" if reading.first_rows else "This file cannot be read.")

    def _show_remarks(self, recorded: Recorded) -> None:
        remarks = list(recorded.warnings)
        if self._chosen_options:
            flags = " ".join(as_flag(option, value) for option, value in self._chosen_options.items())
            remarks.append(f"For `groundstation analyze` or `import`, add: {flags}")
        self.remarks.setText("\n".join(remarks))
