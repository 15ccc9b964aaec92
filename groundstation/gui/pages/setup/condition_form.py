"""A preset's conditions as a form: each a named law, formula or C file, with the settings in which it differs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QComboBox, QFileDialog, QFormLayout, QGridLayout, QLineEdit, QWidget

from groundstation.campaign.conditions import CHANGEABLE, Condition, check_name, parse_given, parse_shape
from groundstation.campaign.settings import show
from groundstation.errors import InputError
from groundstation.gui.plots.shape_plot import ShapePlot
from groundstation.gui.theme import Theme
from groundstation.gui.widgets.builders import (
    Tell,
    attempt,
    button,
    choose_path,
    column,
    holder,
    label,
    row,
    scrolling,
    set_role,
)
from groundstation.onboard.laws import Law, our_law, read_law
from groundstation.onboard.tables import LAWS, SHAPE_LAW, Setting
from groundstation.sim.law_build import allow

_FORMULA, _C_FILE = "a formula", "a C file…"
_MOST_LISTED = 2
_FIRST_FORMULA = "1.2 * tanh(theta / 2)"
_EMPTY = "A condition is a named law with settings of its own. Add one, to fly it beside the others."


@dataclass
class _Draft:
    """A condition as typed, right or wrong."""

    name: str
    law: Law
    formula: str = ""
    texts: dict[str, str] = field(default_factory=dict)

    @property
    def line(self) -> str:
        law = f"‖p‖ = {self.formula}" if self.law.name == SHAPE_LAW else self.law.name
        own = [name for name, text in self.texts.items() if text.strip()]
        listed = ", ".join(own) if len(own) <= _MOST_LISTED else f"{len(own)} settings"
        return f"{law}, with its own {listed}" if own else law

    def condition(self) -> Condition:
        try:
            check_name(self.name, self.law)
            if self.law.name == SHAPE_LAW:
                parse_shape(self.formula)
            given = parse_given(self.law, {name: text for name, text in self.texts.items() if text.strip()})
        except InputError as error:
            raise InputError(f"In the condition {self.name}: {error}") from None
        return Condition(self.name, self.law, self.formula.strip(), given)


class ConditionForm(QWidget):
    edited = pyqtSignal()

    def __init__(self, theme: Theme, tell: Tell) -> None:
        super().__init__()
        self._tell = tell
        self._drafts: list[_Draft] = []
        self._shared: Mapping[str, float] = {}
        self.fields: dict[str, QLineEdit] = {}
        self.chosen, self.adder = QComboBox(), QComboBox()
        self.chosen.currentIndexChanged.connect(self._show_draft)
        self.adder.addItems(["Add…", _FORMULA, _C_FILE, *LAWS])
        self.adder.textActivated.connect(self.add)
        self.remove_button = button("Remove", self._remove)
        self.name, self.formula = QLineEdit(), QLineEdit()
        self.name.textEdited.connect(self._on_edit)
        self.formula.textEdited.connect(self._on_edit)
        self.law, self.verdict, self.plot = label(wraps=True), label(wraps=True), ShapePlot(theme)
        naming, shaping = QFormLayout(), QFormLayout()
        naming.addRow("Name", row((self.name, 1), (self.law, 2)))
        shaping.addRow("‖p‖ =", self.formula)
        self._shape_box = holder(column(shaping, self.verdict, self.plot))
        self._grid_holder = column()
        self._details = holder(column(naming, self._shape_box, self._grid_holder, None))
        self._empty = label(_EMPTY, "faint", wraps=True)
        scroll = scrolling(column(self._empty, self._details, None))
        self.setLayout(column(row((self.chosen, 1), self.adder, self.remove_button), (scroll, 1)))
        self._show_draft()

    @property
    def names(self) -> list[str]:
        return [draft.name for draft in self._drafts]

    @property
    def lines(self) -> dict[str, str]:
        return {draft.name: draft.line for draft in self._drafts}

    def conditions(self) -> tuple[Condition, ...]:
        """Raises InputError for the first value that is wrong."""
        return tuple(draft.condition() for draft in self._drafts)

    def show_conditions(self, conditions: Sequence[Condition]) -> None:
        self._drafts = [
            _Draft(each.name, each.law, each.formula, {name: show(name, value) for name, value in each.given.items()})
            for each in conditions
        ]
        self._list_drafts(0)

    def show_shared(self, settings: Mapping[str, float]) -> None:
        self._shared = settings
        self._show_draft()

    def reread_files(self) -> list[str]:
        """Gives the names of those that have been edited since they were read."""
        edited = []
        for draft in self._drafts:
            if draft.law.path and draft.law.path.exists() and (now := read_law(draft.law.path)) != draft.law:
                known = {*CHANGEABLE, *(setting.name for setting in now.settings)}
                draft.law, draft.texts = now, {name: text for name, text in draft.texts.items() if name in known}
                edited.append(now.name)
        if edited:
            self._show_draft()
            self.edited.emit()
        return edited

    def add(self, kind: str) -> None:
        self.adder.setCurrentIndex(0)
        if kind == _C_FILE:
            choose_path(self, "Choose a law's C file", Path(), QFileDialog.FileMode.ExistingFile, self.add_file)
        elif kind == _FORMULA:
            self._append(_Draft("formula", our_law(SHAPE_LAW), _FIRST_FORMULA))
        elif kind in LAWS:
            self._append(_Draft(kind, our_law(kind)))

    def add_file(self, path: Path) -> None:
        def read() -> None:
            allow(law := read_law(path))
            self._append(_Draft(path.stem, law))

        attempt(read, self._tell)

    def _append(self, draft: _Draft) -> None:
        taken, stem = {name.lower() for name in (*self.names, *LAWS)}, draft.name
        draft.name = next(name for n in count(1) if (name := stem if n == 1 else f"{stem}-{n}").lower() not in taken)
        self._drafts.append(draft)
        self._list_drafts(len(self._drafts) - 1)
        self.edited.emit()

    def _remove(self) -> None:
        del self._drafts[self.chosen.currentIndex()]
        self._list_drafts(0)
        self.edited.emit()

    def _list_drafts(self, current: int) -> None:
        self.chosen.blockSignals(True)
        self.chosen.clear()
        self.chosen.addItems(self.names)
        self.chosen.setCurrentIndex(current)
        self.chosen.blockSignals(False)
        self._show_draft()

    def _add_rows(self, grid: QGridLayout, heading: str, settings: Mapping[Setting, float], draft: _Draft) -> None:
        if settings:
            title = label(heading, wraps=True)
            title.setStyleSheet("font-weight: bold; padding-top: 6px")
            grid.addWidget(title, grid.rowCount(), 0, 1, 3)
        for setting, usual in settings.items():
            box = self.fields[setting.name] = QLineEdit(draft.texts.get(setting.name, ""))
            box.setFixedWidth(100)
            box.setAccessibleName(setting.help)
            box.setPlaceholderText(show(setting.name, usual))
            box.textEdited.connect(self._on_edit)
            limits = ", ".join(setting.choices) or f"{setting.lowest:g} to {setting.highest:g} {setting.unit}"
            about = label(f"{setting.help}: {limits}", "faint", wraps=True)
            place = grid.rowCount()
            for at, widget in enumerate((label(setting.name), box, about)):
                grid.addWidget(widget, place, at)

    def _show_draft(self) -> None:
        self._empty.setVisible(not self._drafts)
        for widget in (self._details, self.chosen, self.remove_button):
            widget.setVisible(bool(self._drafts))
        if (old := self._grid_holder.takeAt(0)) and (old_grid := old.widget()):
            old_grid.hide()
            old_grid.deleteLater()
        self.fields = {}
        if not self._drafts:
            return
        draft, grid = self._drafts[self.chosen.currentIndex()], QGridLayout()
        self.name.setText(draft.name)
        self.formula.setText(draft.formula)
        self.law.setText(
            "theta is Θₑ in radians" if draft.law.name == SHAPE_LAW else f"flies {draft.law.path or draft.law.name}"
        )
        self._shape_box.setVisible(draft.law.name == SHAPE_LAW)
        grid.setVerticalSpacing(3)
        grid.setColumnStretch(2, 1)
        self._add_rows(grid, "The law's own settings", {each: each.initial for each in draft.law.settings}, draft)
        shared = {each: self._shared[name] for name, each in CHANGEABLE.items() if name not in self.fields}
        self._add_rows(grid, "Shared settings: fill in only those that are to differ", shared, draft)
        self._grid_holder.addWidget(holder(grid))
        self._judge_formula(draft)

    def _on_edit(self) -> None:
        draft = self._drafts[self.chosen.currentIndex()]
        draft.name, draft.formula = self.name.text().strip(), self.formula.text()
        draft.texts = {name: box.text() for name, box in self.fields.items()}
        self.chosen.setItemText(self.chosen.currentIndex(), draft.name)
        self._judge_formula(draft)
        self.edited.emit()

    def _judge_formula(self, draft: _Draft) -> None:
        if draft.law.name != SHAPE_LAW:
            return
        try:
            shape = parse_shape(draft.formula)
            text, is_sound = f"{shape.verdict} {shape.coarseness}", not (shape.instability or shape.coarseness)
        except InputError as error:
            shape, text, is_sound = None, f"Refused: {error}", False
        self.plot.show_shape(shape)
        self.verdict.setText(text)
        set_role(self.verdict, "good" if is_sound else "bad")
