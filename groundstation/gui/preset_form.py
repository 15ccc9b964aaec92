"""The module's settings as a form, beside the values that the drone holds."""

from collections.abc import Mapping
from dataclasses import replace

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtGui import QWheelEvent
from PyQt5.QtWidgets import QComboBox, QGridLayout, QLabel, QLineEdit, QScrollArea, QWidget

from groundstation.campaign.presets import Preset
from groundstation.campaign.settings import parse_setting, show
from groundstation.errors import InputError
from groundstation.gui.widgets import label, set_role
from groundstation.onboard.tables import SETTINGS, Setting


class _ChoiceBox(QComboBox):
    def wheelEvent(self, event: QWheelEvent | None) -> None:
        """Scrolling the form must not change a setting on the way."""
        if event:
            event.ignore()


class PresetForm(QScrollArea):
    edited = pyqtSignal()

    def __init__(self, preset: Preset) -> None:
        super().__init__()
        self.fields: dict[str, QLineEdit | QComboBox] = {}
        self.held: dict[str, QLabel] = {}
        self._shown_held: Mapping[str, float] | None = None
        self._grid = QGridLayout()
        self._grid.setVerticalSpacing(3)
        self._grid.setHorizontalSpacing(12)
        self._grid.setColumnStretch(4, 1)
        self._grid.setColumnMinimumWidth(2, 84)
        section = ""
        for setting in SETTINGS.values():
            if setting.section != section:
                self._add_heading(setting.section, is_first=not section)
                section = setting.section
            if setting.name != "law":  # the campaign chooses it, throw by throw
                self._add_row(setting)
        content = QWidget()
        content.setLayout(self._grid)
        self.setWidget(content)
        self.setWidgetResizable(True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.show_preset(preset)

    def _add_heading(self, section: str, is_first: bool) -> None:
        place = self._grid.rowCount()
        for column, text in enumerate((section, "Preset", "On drone", "Range") if is_first else (section,)):
            heading = label(text)
            heading.setIndent(0)
            heading.setStyleSheet(f"font-weight: bold; padding-top: {0 if is_first else 8}px")
            self._grid.addWidget(heading, place, column)

    def _add_row(self, setting: Setting) -> None:
        field: QLineEdit | QComboBox
        if setting.choices:
            field = _ChoiceBox()
            field.addItems(setting.choices)
            field.activated.connect(self._on_edit)
        else:
            field = QLineEdit()
            field.textEdited.connect(self._on_edit)
        field.setFixedWidth(100)
        field.setAccessibleName(setting.help)
        self.fields[setting.name], self.held[setting.name] = field, label()
        limits = "" if setting.choices else f"{setting.lowest:g} to {setting.highest:g} {setting.unit}"
        place = self._grid.rowCount()
        cells = (
            label(setting.name),
            field,
            self.held[setting.name],
            label(limits),
            label(setting.help, "faint", wraps=True),
        )
        for column, widget in enumerate(cells):
            self._grid.addWidget(widget, place, column)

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

    def set_locked(self, locked: bool) -> None:
        for field in self.fields.values():
            field.setEnabled(not locked)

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
