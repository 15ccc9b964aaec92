"""The form for a preset's conditions. Each is a named law, formula or C file, with the settings in which it differs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from PyQt5.QtCore import QSignalBlocker, pyqtSignal
from PyQt5.QtWidgets import QComboBox, QFileDialog, QFormLayout, QGridLayout, QLineEdit, QWidget

from groundstation.campaign.conditions import CHANGEABLE, Condition, check_name, parse_given, parse_shape
from groundstation.campaign.settings import show
from groundstation.errors import InputError
from groundstation.gui.plots.shape_plot import ShapePlot
from groundstation.gui.theme import Theme
from groundstation.gui.widgets.builders import (
    Tell,
    append_grid_row,
    attempt,
    button,
    choose_path,
    column,
    form_heading,
    holder,
    label,
    row,
    scrolling,
    set_role,
)
from groundstation.onboard.laws import Law, our_law, read_law
from groundstation.onboard.tables import LAWS, SHAPE_LAW, Setting
from groundstation.sim.law_build import allow

_MAX_LISTED_SETTINGS = 2
_FIELD_WIDTH_PX = 100
_GRID_COLUMNS = 3  # a setting's name, its field, and its help
_EXAMPLE_FORMULA = "1.2 * tanh(theta / 2)"
_EMPTY_HINT = "A condition is a named law with settings of its own. Add one, to fly it beside the others."


@dataclass
class _Draft:
    """A condition as it has been typed, which may not be valid."""

    name: str
    law: Law
    formula: str = ""
    setting_texts: dict[str, str] = field(default_factory=dict)  # by the setting's name

    @classmethod
    def from_condition(cls, condition: Condition) -> "_Draft":
        texts = {name: show(name, value) for name, value in condition.given.items()}
        return cls(condition.name, condition.law, condition.formula, texts)

    @property
    def is_formula(self) -> bool:
        return self.law.name == SHAPE_LAW

    @property
    def filled_in(self) -> dict[str, str]:
        """Return the text of each setting that is not left blank."""
        return {name: text for name, text in self.setting_texts.items() if text.strip()}

    @property
    def summary(self) -> str:
        """Return one line that names the law, and the settings in which the condition differs."""
        law = f"‖p‖ = {self.formula}" if self.is_formula else self.law.name
        names = list(self.filled_in)
        if not names:
            return law
        if len(names) <= _MAX_LISTED_SETTINGS:
            return f"{law}, with its own {', '.join(names)}"
        return f"{law}, with its own {len(names)} settings"

    def to_condition(self) -> Condition:
        """Return the condition. Raises InputError for the first value that is wrong."""
        try:
            check_name(self.name, self.law)
            if self.is_formula:
                parse_shape(self.formula)
            given = parse_given(self.law, self.filled_in)
        except InputError as error:
            raise InputError(f"In the condition {self.name}: {error}") from None
        return Condition(self.name, self.law, self.formula.strip(), given)

    def reread_file(self) -> bool:
        """Read the law's C file again, and return whether it has changed. Settings that it has lost are dropped."""
        if self.law.path is None or not self.law.path.exists():
            return False
        law = read_law(self.law.path)
        if law == self.law:
            return False
        self.law = law
        known_names = set(CHANGEABLE) | {setting.name for setting in law.settings}
        self.setting_texts = {name: text for name, text in self.setting_texts.items() if name in known_names}
        return True


def _allowed_values(setting: Setting) -> str:
    if setting.choices:
        return ", ".join(setting.choices)
    return f"{setting.lowest:g} to {setting.highest:g} {setting.unit}"


class ConditionForm(QWidget):
    """Edits a list of conditions, one at a time. `fields` holds the shown condition's line edits, by setting."""

    edited = pyqtSignal()

    def __init__(self, theme: Theme, tell: Tell) -> None:
        super().__init__()
        self._tell = tell
        self._drafts: list[_Draft] = []
        self._shared_settings: Mapping[str, float] = {}
        self.fields: dict[str, QLineEdit] = {}

        self.chosen = QComboBox()
        self.chosen.currentIndexChanged.connect(self._show_draft)
        self.adder = self._build_adder()
        self.remove_button = button("Remove", self._remove_draft)
        self._empty_hint = label(_EMPTY_HINT, "faint", wraps=True)
        self._details = self._build_details(theme)

        tools = row((self.chosen, 1), self.adder, self.remove_button)
        body = scrolling(column(self._empty_hint, self._details, None))
        self.setLayout(column(tools, (body, 1)))
        self._show_draft()

    def _build_adder(self) -> QComboBox:
        """Return a menu of what can be added. Each item's data is the function that adds it."""
        adder = QComboBox()
        adder.addItem("Add…")
        adder.addItem("a formula", userData=self.add_formula)
        adder.addItem("a C file…", userData=self._ask_for_file)
        for law_name in LAWS:
            adder.addItem(law_name, userData=partial(self.add_law, law_name))
        adder.activated.connect(self._on_adder_activated)
        return adder

    def _build_details(self, theme: Theme) -> QWidget:
        self.name = QLineEdit()
        self.name.textEdited.connect(self._on_edit)
        self.law = label(wraps=True)
        name_form = QFormLayout()
        name_form.addRow("Name", row((self.name, 1), (self.law, 2)))

        self.formula = QLineEdit()
        self.formula.textEdited.connect(self._on_edit)
        self.verdict = label(wraps=True)
        self.plot = ShapePlot(theme)
        formula_form = QFormLayout()
        formula_form.addRow("‖p‖ =", self.formula)
        self._formula_panel = holder(column(formula_form, self.verdict, self.plot))

        self._settings_layout = column()
        self._settings_panel: QWidget | None = None
        return holder(column(name_form, self._formula_panel, self._settings_layout, None))

    @property
    def names(self) -> list[str]:
        """Return the name of each condition, as it has been typed."""
        return [draft.name for draft in self._drafts]

    @property
    def lines(self) -> dict[str, str]:
        """Return a line that describes each condition, by its name."""
        return {draft.name: draft.summary for draft in self._drafts}

    def conditions(self) -> tuple[Condition, ...]:
        """Return the conditions. Raises InputError for the first value that is wrong."""
        return tuple(draft.to_condition() for draft in self._drafts)

    def show_conditions(self, conditions: Sequence[Condition]) -> None:
        """Replace everything in the form with these conditions."""
        self._drafts = [_Draft.from_condition(condition) for condition in conditions]
        self._list_drafts(current_index=0)

    def show_shared(self, settings: Mapping[str, float]) -> None:
        """Show the preset's own settings as the values of the fields that are left blank."""
        self._shared_settings = settings
        self._show_draft()

    def reread_files(self) -> list[str]:
        """Read each C file again, and return the names of the laws that have been edited since they were read."""
        edited_laws = []
        for draft in self._drafts:
            if draft.reread_file():
                edited_laws.append(draft.law.name)
        if edited_laws:
            self._show_draft()
            self.edited.emit()
        return edited_laws

    def add_formula(self) -> None:
        """Add a condition that flies a formula, starting from an example."""
        self._add_draft(_Draft("formula", our_law(SHAPE_LAW), _EXAMPLE_FORMULA))

    def add_law(self, law_name: str) -> None:
        """Add a condition that flies one of the built-in laws."""
        self._add_draft(_Draft(law_name, our_law(law_name)))

    def add_file(self, path: Path) -> None:
        """Add a condition that flies a C file. By choosing the file, the operator allows its code to run."""

        def read_and_add() -> None:
            law = read_law(path)
            allow(law)
            self._add_draft(_Draft(path.stem, law))

        attempt(read_and_add, self._tell)

    def _ask_for_file(self) -> None:
        choose_path(self, "Choose a law's C file", Path(), QFileDialog.FileMode.ExistingFile, self.add_file)

    def _on_adder_activated(self, index: int) -> None:
        add = self.adder.itemData(index)
        self.adder.setCurrentIndex(0)
        if add is not None:
            add()

    def _unused_name(self, stem: str) -> str:
        """Return the stem, with a number after it if a condition or a built-in law has that name in any case."""
        taken = {name.lower() for name in (*self.names, *LAWS)}
        name = stem
        number = 1
        while name.lower() in taken:
            number += 1
            name = f"{stem}-{number}"
        return name

    def _add_draft(self, draft: _Draft) -> None:
        draft.name = self._unused_name(draft.name)
        self._drafts.append(draft)
        self._list_drafts(current_index=len(self._drafts) - 1)
        self.edited.emit()

    def _remove_draft(self) -> None:
        del self._drafts[self.chosen.currentIndex()]
        self._list_drafts(current_index=0)
        self.edited.emit()

    def _list_drafts(self, current_index: int) -> None:
        with QSignalBlocker(self.chosen):
            self.chosen.clear()
            self.chosen.addItems(self.names)
            self.chosen.setCurrentIndex(current_index)
        self._show_draft()

    @property
    def _current_draft(self) -> _Draft:
        return self._drafts[self.chosen.currentIndex()]

    def _show_draft(self) -> None:
        has_drafts = bool(self._drafts)
        self._empty_hint.setVisible(not has_drafts)
        for widget in (self._details, self.chosen, self.remove_button):
            widget.setVisible(has_drafts)
        self._remove_setting_fields()
        if not has_drafts:
            return

        draft = self._current_draft
        self.name.setText(draft.name)
        self.formula.setText(draft.formula)
        self._formula_panel.setVisible(draft.is_formula)
        if draft.is_formula:
            self.law.setText("theta is Θₑ in radians")
            self._check_formula(draft.formula)
        else:
            self.law.setText(f"flies {draft.law.path or draft.law.name}")
        self._add_setting_fields(draft)

    def _remove_setting_fields(self) -> None:
        self.fields = {}
        if self._settings_panel is not None:
            self._settings_layout.removeWidget(self._settings_panel)
            self._settings_panel.hide()
            self._settings_panel.deleteLater()
            self._settings_panel = None

    def _add_setting_fields(self, draft: _Draft) -> None:
        grid = QGridLayout()
        grid.setVerticalSpacing(3)
        grid.setColumnStretch(_GRID_COLUMNS - 1, 1)

        own_defaults = {setting: setting.initial for setting in draft.law.settings}
        self._add_group(grid, "The law's own settings", own_defaults, draft)
        shared_defaults = {}
        for name, setting in CHANGEABLE.items():
            if name not in self.fields:
                shared_defaults[setting] = self._shared_settings[name]
        self._add_group(grid, "Shared settings: fill in only those that are to differ", shared_defaults, draft)

        self._settings_panel = holder(grid)
        self._settings_layout.addWidget(self._settings_panel)

    def _add_group(self, grid: QGridLayout, heading: str, defaults: Mapping[Setting, float], draft: _Draft) -> None:
        """Add a heading and a row for each setting, whose field shows the default while it is blank."""
        if not defaults:
            return
        grid.addWidget(form_heading(heading, wraps=True), grid.rowCount(), 0, 1, _GRID_COLUMNS)
        for setting, default in defaults.items():
            line_edit = QLineEdit(draft.setting_texts.get(setting.name, ""))
            line_edit.setFixedWidth(_FIELD_WIDTH_PX)
            line_edit.setAccessibleName(setting.help)
            line_edit.setPlaceholderText(show(setting.name, default))
            line_edit.textEdited.connect(self._on_edit)
            self.fields[setting.name] = line_edit
            help_label = label(f"{setting.help}: {_allowed_values(setting)}", "faint", wraps=True)
            append_grid_row(grid, label(setting.name), line_edit, help_label)

    def _on_edit(self) -> None:
        draft = self._current_draft
        draft.name = self.name.text().strip()
        draft.formula = self.formula.text()
        draft.setting_texts = {name: line_edit.text() for name, line_edit in self.fields.items()}
        self.chosen.setItemText(self.chosen.currentIndex(), draft.name)
        if draft.is_formula:
            self._check_formula(draft.formula)
        self.edited.emit()

    def _check_formula(self, formula: str) -> None:
        """Plot the formula, and say whether it is sound."""
        try:
            shape = parse_shape(formula)
        except InputError as error:
            self.plot.show_shape(None)
            self.verdict.setText(f"Refused: {error}")
            set_role(self.verdict, "bad")
            return
        self.plot.show_shape(shape)
        self.verdict.setText(f"{shape.verdict} {shape.coarseness}")
        set_role(self.verdict, "bad" if shape.instability or shape.coarseness else "good")
