"""The module's settings as a form, beside the values that the drone holds."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtGui import QWheelEvent
from PyQt5.QtWidgets import QComboBox, QGridLayout, QLabel, QLineEdit, QWidget

from groundstation.campaign.presets import Preset
from groundstation.campaign.settings import parse_setting, show
from groundstation.errors import InputError
from groundstation.gui.widgets.builders import Fold, column, holder, label, set_role
from groundstation.onboard.tables import SETTINGS, Setting

_FIRST = ("mass", "rehearsal", "kTheta", "kOmega")


def _grid() -> QGridLayout:
    grid = QGridLayout()
    grid.setVerticalSpacing(3)
    for place, width in enumerate((84, 84, 66)):
        grid.setColumnMinimumWidth(place, width)
    grid.setColumnStretch(3, 1)
    return grid


def _add_heading(grid: QGridLayout, *titles: str) -> None:
    place = grid.rowCount()
    for at, title in enumerate(titles):
        heading = label(title)
        heading.setIndent(0)
        heading.setStyleSheet("font-weight: bold; padding-top: 6px")
        grid.addWidget(heading, place, at, 1, 1 if len(titles) > 1 else 4)


class _ChoiceBox(QComboBox):
    def wheelEvent(self, event: QWheelEvent | None) -> None:
        """Scrolling the form must not change a setting on the way."""
        if event:
            event.ignore()


class PresetForm(QWidget):
    edited = pyqtSignal()

    def __init__(self, preset: Preset) -> None:
        super().__init__()
        self.fields: dict[str, QLineEdit | QComboBox] = {}
        self.held: dict[str, QLabel] = {}
        self._shown_held: Mapping[str, float] | None = None
        first, rest = _grid(), _grid()
        _add_heading(first, "Setting", "Preset", "On drone")
        for name in _FIRST:
            self._add_row(first, SETTINGS[name])
        others = (each for each in SETTINGS.values() if each.name not in (*_FIRST, "law"))  # the campaign sets the law
        for section, settings in groupby(others, lambda each: each.section):
            _add_heading(rest, section)
            for setting in settings:
                self._add_row(rest, setting)
        folded = holder(rest)
        self.fold = Fold("All other settings", folded)
        layout = column(holder(first), self.fold, folded)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        self.show_preset(preset)

    def _add_row(self, grid: QGridLayout, setting: Setting) -> None:
        field: QLineEdit | QComboBox
        if setting.choices:
            field = _ChoiceBox()
            field.addItems(setting.choices)
            field.activated.connect(self._on_edit)
        else:
            field = QLineEdit()
            field.textEdited.connect(self._on_edit)
        field.setFixedWidth(88)
        field.setAccessibleName(setting.help)
        self.fields[setting.name], self.held[setting.name] = field, label()
        field.setToolTip("" if setting.choices else f"{setting.lowest:g} to {setting.highest:g} {setting.unit}")
        unit = f" ({setting.unit})" if setting.unit else ""
        cells = (label(setting.name), field, self.held[setting.name], label(setting.help + unit, "faint", wraps=True))
        place = grid.rowCount()
        for at, widget in enumerate(cells):
            grid.addWidget(widget, place, at)

    def _value(self, name: str) -> float:
        field = self.fields[name]
        return parse_setting(SETTINGS[name], field.currentText() if isinstance(field, QComboBox) else field.text())

    def preset(self) -> Preset:
        """Raises InputError for the first value that is wrong."""
        return replace(
            self._base, settings={**self._base.settings, **{name: self._value(name) for name in self.fields}}
        )

    @property
    def is_rehearsal(self) -> bool:
        return bool(self._value("rehearsal"))

    def show_preset(self, preset: Preset) -> None:
        self._base = preset
        for name, field in self.fields.items():
            (field.setCurrentText if isinstance(field, QComboBox) else field.setText)(show(name, preset.settings[name]))
        self._compare()

    def show_held(self, held: Mapping[str, float]) -> None:
        if held != self._shown_held:
            self._shown_held = held
            self._compare()

    def _on_edit(self) -> None:
        self._compare()
        self.edited.emit()

    def _compare(self) -> None:
        for name, field in self.fields.items():
            try:
                value: float | None = self._value(name)
            except InputError:
                value = None
            set_role(field, "bad" if value is None else "")
            held = (self._shown_held or {}).get(name)
            differs = held is not None and held != value
            self.held[name].setText("–" if held is None else "≠ " * differs + show(name, held))
            set_role(self.held[name], "bad" if differs else "faint")
