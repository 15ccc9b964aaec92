"""The boxes that choose which conditions a campaign flies."""

from collections.abc import Mapping, Sequence

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QCheckBox, QGridLayout, QLabel, QWidget

from groundstation.gui.widgets.builders import column, holder, label, plain_tip
from groundstation.gui.widgets.trial_table import law_icon

_ABOUT = {
    "tau_b": "The usual quaternion law; the paper's benchmark",
    "tau_1": "The paper's first: pulls in step with the error",
    "tau_2": "The paper's second: gentler at large errors",
    "tau_sat": "Ours: plans its braking. Only ever simulated",
    "lee": "Geometric control. Weak upside down; can land hard",
    "tilt_first": "Levels first, and leaves the heading for later",
    "pid": "A cascaded PID, as most autopilots have",
}
_LONGEST_NAME = 18


class LawBoxes(QWidget):
    toggled = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.boxes: dict[str, QCheckBox] = {}
        self.lines: dict[str, QLabel] = {}
        self._order: Sequence[str] = ()
        self._layout, self._rows = column(), QWidget()
        self._layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(self._layout)

    @property
    def ticked(self) -> tuple[str, ...]:
        """In the order that the campaign has them, on which its shuffling and its colours depend."""
        names = dict.fromkeys([*self._order, *self.boxes])
        return tuple(name for name in names if name in self.boxes and self.boxes[name].isChecked())

    def offer(self, names: Sequence[str], ticked: Sequence[str]) -> None:
        self._order = ticked
        if list(names) != list(self.boxes):
            self._lay_out(names)
        for name, box in self.boxes.items():
            box.setChecked(name in ticked)
        self._colour()

    def describe(self, own_lines: Mapping[str, str]) -> None:
        for name, line in self.lines.items():
            line.setText(own_lines.get(name) or _ABOUT.get(name, ""))

    def _lay_out(self, names: Sequence[str]) -> None:
        self.boxes, self.lines, grid = {}, {}, QGridLayout()
        grid.setVerticalSpacing(2)
        grid.setColumnStretch(1, 1)
        for place, name in enumerate(names):
            shown = name if len(name) <= _LONGEST_NAME else f"{name[:_LONGEST_NAME]}…"
            box = self.boxes[name] = QCheckBox(shown.replace("&", "&&"))
            box.setToolTip(plain_tip(name))
            box.toggled.connect(self._colour)
            box.toggled.connect(self.toggled)
            self.lines[name] = label(role="faint", wraps=True)
            grid.addWidget(box, place, 0)
            grid.addWidget(self.lines[name], place, 1)
        self._rows.hide()
        self._rows.deleteLater()
        self._rows = holder(grid)
        self._layout.addWidget(self._rows)

    def _colour(self) -> None:
        for name, box in self.boxes.items():
            box.setIcon(law_icon(name, (*self.ticked, *self.boxes)))
