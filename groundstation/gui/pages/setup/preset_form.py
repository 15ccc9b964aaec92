"""The form for the onboard module's settings, beside the values that the drone holds."""

from collections.abc import Mapping
from dataclasses import replace

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtGui import QWheelEvent
from PyQt5.QtWidgets import QComboBox, QGridLayout, QLabel, QLineEdit, QWidget

from groundstation.campaign.presets import Preset
from groundstation.campaign.settings import parse_setting, show
from groundstation.errors import InputError
from groundstation.gui.widgets.builders import Fold, append_grid_row, column, form_heading, holder, label, set_role
from groundstation.onboard.tables import SETTINGS, Setting

_MAIN_SETTINGS = ("mass", "rehearsal", "kTheta", "kOmega")  # the others are folded away
_SET_BY_THE_CAMPAIGN = "law"

# The columns are a setting's name, its field, the drone's value, and its help, which takes the remaining width.
_MIN_COLUMN_WIDTHS_PX = (84, 84, 66)
_HELP_COLUMN = 3
_COLUMN_COUNT = 4
_FIELD_WIDTH_PX = 88


def _empty_grid() -> QGridLayout:
    grid = QGridLayout()
    grid.setVerticalSpacing(3)
    for column_index, width_px in enumerate(_MIN_COLUMN_WIDTHS_PX):
        grid.setColumnMinimumWidth(column_index, width_px)
    grid.setColumnStretch(_HELP_COLUMN, 1)
    return grid


def _heading(text: str) -> QLabel:
    heading = form_heading(text)
    heading.setIndent(0)
    return heading


def _help_text(setting: Setting) -> str:
    if setting.unit:
        return f"{setting.help} ({setting.unit})"
    return setting.help


class _ChoiceField(QComboBox):
    """The field of a setting that is one of a few words. Each item's data is the word that a preset stores."""

    def __init__(self, setting: Setting) -> None:
        super().__init__()
        for choice in setting.choices:
            self.addItem(choice, userData=choice)

    def entry(self) -> str:
        """Return the value as a preset would write it."""
        return str(self.currentData())

    def set_entry(self, entry: str) -> None:
        """Select the value that a preset writes in this way."""
        index = self.findData(entry)
        if index >= 0:
            self.setCurrentIndex(index)

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        """Leave the wheel to the form, as scrolling it must not change a setting on the way."""
        if event is not None:
            event.ignore()


class _NumberField(QLineEdit):
    """The field of a setting that is a number."""

    def __init__(self, setting: Setting) -> None:
        super().__init__()
        self.setToolTip(f"{setting.lowest:g} to {setting.highest:g} {setting.unit}")

    def entry(self) -> str:
        """Return the value as it was typed."""
        return self.text()

    def set_entry(self, entry: str) -> None:
        """Show the value."""
        self.setText(entry)


class PresetForm(QWidget):
    """Edits a preset's settings. `fields` holds the editors and `held` the drone's values, both by setting."""

    edited = pyqtSignal()

    def __init__(self, preset: Preset) -> None:
        super().__init__()
        self.fields: dict[str, _ChoiceField | _NumberField] = {}
        self.held: dict[str, QLabel] = {}
        self._base_preset = preset  # it supplies whatever the form has no field for
        self._held_values: Mapping[str, float] = {}

        main_settings = holder(self._build_main_grid())
        other_settings = holder(self._build_other_grid())
        self.fold = Fold("All other settings", other_settings)
        layout = column(main_settings, self.fold, other_settings)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        self.show_preset(preset)

    def _build_main_grid(self) -> QGridLayout:
        grid = _empty_grid()
        append_grid_row(grid, _heading("Setting"), _heading("Preset"), _heading("On drone"))
        for name in _MAIN_SETTINGS:
            self._add_row(grid, SETTINGS[name])
        return grid

    def _build_other_grid(self) -> QGridLayout:
        grid = _empty_grid()
        current_section = None
        for setting in SETTINGS.values():
            if setting.name in _MAIN_SETTINGS or setting.name == _SET_BY_THE_CAMPAIGN:
                continue
            if setting.section != current_section:
                current_section = setting.section
                grid.addWidget(_heading(setting.section), grid.rowCount(), 0, 1, _COLUMN_COUNT)
            self._add_row(grid, setting)
        return grid

    def _add_row(self, grid: QGridLayout, setting: Setting) -> None:
        field: _ChoiceField | _NumberField
        if setting.choices:
            field = _ChoiceField(setting)
            field.activated.connect(self._on_edit)
        else:
            field = _NumberField(setting)
            field.textEdited.connect(self._on_edit)
        field.setFixedWidth(_FIELD_WIDTH_PX)
        field.setAccessibleName(setting.help)
        self.fields[setting.name] = field
        self.held[setting.name] = label()
        help_label = label(_help_text(setting), "faint", wraps=True)
        append_grid_row(grid, label(setting.name), field, self.held[setting.name], help_label)

    def preset(self) -> Preset:
        """Return the preset as it has been typed. Raises InputError for the first value that is wrong."""
        settings = dict(self._base_preset.settings)
        for name in self.fields:
            settings[name] = self._typed_value(name)
        return replace(self._base_preset, settings=settings)

    @property
    def is_rehearsal(self) -> bool:
        """Return whether the form shows a rehearsal, whatever its other fields hold."""
        return bool(self._typed_value("rehearsal"))

    def show_preset(self, preset: Preset) -> None:
        """Replace everything in the form with the preset's settings."""
        self._base_preset = preset
        for name, field in self.fields.items():
            field.set_entry(show(name, preset.settings[name]))
        self._mark_fields()

    def show_held(self, held: Mapping[str, float]) -> None:
        """Show the values that the drone holds. A setting that is missing is shown as unknown."""
        if held != self._held_values:
            self._held_values = held
            self._mark_fields()

    def _typed_value(self, name: str) -> float:
        return parse_setting(SETTINGS[name], self.fields[name].entry())

    def _on_edit(self) -> None:
        self._mark_fields()
        self.edited.emit()

    def _mark_fields(self) -> None:
        """Mark each field whose text is not valid, and each of the drone's values that differs from its field."""
        for name, field in self.fields.items():
            try:
                typed_value = self._typed_value(name)
            except InputError:
                set_role(field, "bad")
                self._show_held_value(name, typed_value=None)
            else:
                set_role(field, "")
                self._show_held_value(name, typed_value)

    def _show_held_value(self, name: str, typed_value: float | None) -> None:
        held_label = self.held[name]
        held_value = self._held_values.get(name)
        if held_value is None:
            held_label.setText("–")
            set_role(held_label, "faint")
        elif held_value == typed_value:
            held_label.setText(show(name, held_value))
            set_role(held_label, "faint")
        else:
            held_label.setText(f"≠ {show(name, held_value)}")
            set_role(held_label, "bad")
