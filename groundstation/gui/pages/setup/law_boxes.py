"""The check boxes that choose which conditions a campaign flies."""

from collections.abc import Mapping, Sequence

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QCheckBox, QGridLayout, QLabel, QWidget

from groundstation.gui.widgets.builders import column, holder, label, plain_tip
from groundstation.gui.widgets.trial_table import law_icon

_BUILT_IN_DESCRIPTIONS = {
    "tau_b": "The usual quaternion law; the paper's benchmark",
    "tau_1": "The paper's first: pulls in step with the error",
    "tau_2": "The paper's second: gentler at large errors",
    "tau_sat": "Ours: plans its braking. Only ever simulated",
    "lee": "Geometric control. Weak upside down; can land hard",
    "tilt_first": "Levels first, and leaves the heading for later",
    "pid": "A cascaded PID, as most autopilots have",
}
_MAX_NAME_LENGTH = 18
_BOX_COLUMN = 0
_DESCRIPTION_COLUMN = 1


def _box_text(name: str) -> str:
    """Return a condition's name as a check box can show it."""
    if len(name) > _MAX_NAME_LENGTH:
        name = f"{name[:_MAX_NAME_LENGTH]}…"
    return name.replace("&", "&&")  # Qt takes a single ampersand for a shortcut


class LawBoxes(QWidget):
    """A row for each condition. `boxes` holds the check boxes and `lines` the descriptions, both by name."""

    toggled = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.boxes: dict[str, QCheckBox] = {}
        self.lines: dict[str, QLabel] = {}
        self._campaign_order: Sequence[str] = ()
        self._rows = QWidget()
        self._layout = column()
        self._layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(self._layout)

    @property
    def ticked(self) -> tuple[str, ...]:
        """Return the ticked names in the campaign's order, on which its shuffling and its colours depend.

        Those that the campaign did not have come last.
        """
        ticked = []
        for name in (*self._campaign_order, *self.boxes):
            is_ticked = name in self.boxes and self.boxes[name].isChecked()
            if is_ticked and name not in ticked:
                ticked.append(name)
        return tuple(ticked)

    def offer(self, names: Sequence[str], ticked: Sequence[str]) -> None:
        """Show a box for each name, and tick those in `ticked`, which is in the campaign's order."""
        self._campaign_order = ticked
        if list(names) != list(self.boxes):
            self._replace_rows(names)
        for name, box in self.boxes.items():
            box.setChecked(name in ticked)
        self._update_swatches()

    def describe(self, own_lines: Mapping[str, str]) -> None:
        """Describe the operator's own conditions by these lines, and the built-in laws by their usual ones."""
        for name, line in self.lines.items():
            line.setText(own_lines.get(name) or _BUILT_IN_DESCRIPTIONS.get(name, ""))

    def _replace_rows(self, names: Sequence[str]) -> None:
        self.boxes = {}
        self.lines = {}
        grid = QGridLayout()
        grid.setVerticalSpacing(2)
        grid.setColumnStretch(_DESCRIPTION_COLUMN, 1)
        for row_index, name in enumerate(names):
            self.boxes[name] = self._make_box(name)
            self.lines[name] = label(role="faint", wraps=True)
            grid.addWidget(self.boxes[name], row_index, _BOX_COLUMN)
            grid.addWidget(self.lines[name], row_index, _DESCRIPTION_COLUMN)

        self._rows.hide()
        self._rows.deleteLater()
        self._rows = holder(grid)
        self._layout.addWidget(self._rows)

    def _make_box(self, name: str) -> QCheckBox:
        box = QCheckBox(_box_text(name))
        box.setToolTip(plain_tip(name))
        box.toggled.connect(self._update_swatches)
        box.toggled.connect(self.toggled)
        return box

    def _update_swatches(self) -> None:
        """Give each ticked condition the colour that it will have in the campaign."""
        colour_order = (*self.ticked, *self.boxes)
        for name, box in self.boxes.items():
            box.setIcon(law_icon(name, colour_order))
