"""The panel for finding a drone and connecting to it."""

from typing import NamedTuple

from PyQt5.QtCore import QSettings
from PyQt5.QtWidgets import QComboBox

from groundstation.experiment.experiment import Experiment
from groundstation.experiment.virtual_drone import VIRTUAL_URI
from groundstation.gui.widgets.builders import (
    Background,
    Section,
    Tell,
    attempt,
    button,
    column,
    disable_with_reason,
    label,
    row,
)
from groundstation.link import drivers
from groundstation.station.life import Event
from groundstation.station.view import View

_FACTORY_URI = "radio://0/80/2M/E7E7E7E7E7"


class _Scan(NamedTuple):
    uris: list[str]
    radio_problem: str | None


class DronePanel(Section):
    """An address, with buttons to scan, to connect and to start the simulated drone."""

    def __init__(self, experiment: Experiment, memory: QSettings, tell: Tell) -> None:
        super().__init__("1. Drone")
        self._experiment = experiment
        self._memory = memory
        self._tell = tell
        self._scanner = Background(self, tell)

        self.uri = QComboBox()
        self.uri.setEditable(True)
        self.uri.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.uri.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLength)
        self._offer([str(memory.value("uri", _FACTORY_URI))])
        if editor := self.uri.lineEdit():
            editor.returnPressed.connect(lambda: self.connect_to(self.uri.currentText()))
        self.scan_button = button("Scan", self._scan)
        self.scan_button.setFixedWidth(52)
        self.virtual_button = button("Simulated", lambda: self.connect_to(VIRTUAL_URI))
        self.connect_button = button("Connect", self._toggle_connection, "main")
        self.status = label(role="faint", wraps=True)
        self.fill(column(self.uri, row(self.scan_button, self.virtual_button, (self.connect_button, 1)), self.status))

    def connect_to(self, uri: str) -> None:
        uri = uri.strip()
        self.uri.setCurrentText(uri)
        if self._scanner.is_busy:
            return
        if attempt(lambda: self._experiment.connect(uri), self._tell):
            self._memory.setValue("uri", uri)

    def _toggle_connection(self) -> None:
        if self._experiment.station.view.step.allows(Event.CONNECT):
            self.connect_to(self.uri.currentText())
        else:
            self._experiment.station.disconnect()

    def _offer(self, uris: list[str]) -> None:
        self.uri.clear()
        self.uri.addItems(dict.fromkeys([*uris, _FACTORY_URI, VIRTUAL_URI]))

    def _scan(self) -> None:
        self._scanner.run(lambda: _Scan(drivers.scan(), drivers.dongle_problem()), self._show_scan)

    def _show_scan(self, scan: _Scan) -> None:
        self._offer([*scan.uris, self.uri.currentText()])
        message = f"Drones found: {len(scan.uris)}."
        if scan.radio_problem:
            message += f" The radio was not scanned: {scan.radio_problem}"
        self._tell(message)

    def _status_text(self, view: View) -> str:
        if view.identity:
            module = view.identity.module_problem or "Module found."
            advice = " Prepare it under New drone (F9)." if self._experiment.preparation.warning else ""
            return f"Firmware {view.identity.firmware}. {module}{advice}"
        if self._scanner.is_busy:
            return "Scanning…"
        return "Type an address, scan, or try the simulated drone."

    def refresh(self, view: View) -> None:
        can_connect = view.step.allows(Event.CONNECT)
        scanning = "Wait for the scan to end." if self._scanner.is_busy else ""
        for widget in (self.uri, self.scan_button, self.virtual_button):
            disable_with_reason(widget, scanning if can_connect else "Disconnect first.")
        self.connect_button.setText("Connect" if can_connect else "Disconnect")
        if can_connect or view.step.allows(Event.DISCONNECT):
            disable_with_reason(self.connect_button, scanning)
        else:
            disable_with_reason(self.connect_button, "The drone may be live. Wait for it, or press Stop.")
        self.status.setText(self._status_text(view))
