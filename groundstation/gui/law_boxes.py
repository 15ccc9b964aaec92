"""The boxes that choose which conditions a campaign flies."""

from collections.abc import Sequence

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QCheckBox, QGridLayout, QScrollArea

from groundstation.gui.trial_table import law_icon
from groundstation.gui.widgets import holder

_ROW_PX, _MOST_ROWS = 21, 5
_LONGEST_BESIDE_ANOTHER = 12


class LawBoxes(QScrollArea):
    toggled = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.boxes: dict[str, QCheckBox] = {}
        self._order: Sequence[str] = ()
        self.setWidgetResizable(True)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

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

    def _lay_out(self, names: Sequence[str]) -> None:
        self.boxes, grid = {name: QCheckBox(name.replace("&", "&&")) for name in names}, QGridLayout()
        columns = 2 if max(map(len, names)) <= _LONGEST_BESIDE_ANOTHER else 1
        grid.setVerticalSpacing(2)
        for place, box in enumerate(self.boxes.values()):
            box.toggled.connect(self._colour)
            box.toggled.connect(self.toggled)
            grid.addWidget(box, *divmod(place, columns))
        self.setWidget(holder(grid))
        self.setFixedHeight(_ROW_PX * min(grid.rowCount(), _MOST_ROWS) + 2)

    def _colour(self) -> None:
        for name, box in self.boxes.items():
            box.setIcon(law_icon(name, (*self.ticked, *self.boxes)))
