"""Finding a drone and connecting to it."""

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


class DronePanel(Section):
    def __init__(self, experiment: Experiment, memory: QSettings, tell: Tell) -> None:
        super().__init__("1. Drone")
        self._experiment, self._memory, self._tell = experiment, memory, tell
        self._scanner = Background(self, tell)
        self.uri = QComboBox()
        self.uri.setEditable(True)
        self.uri.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.uri.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLength)
        self._offer([str(memory.value("uri", _FACTORY_URI))])
        if editor := self.uri.lineEdit():
            editor.returnPressed.connect(lambda: self.connect_to(self.uri.currentText()))
        self.scan_button = button("Scan", self._scan)
        self.virtual_button = button("Simulated", lambda: self.connect_to(VIRTUAL_URI))
        self.connect_button = button("Connect", self._toggle, "main")
        self.status = label(role="faint", wraps=True)
        self.scan_button.setFixedWidth(52)
        self.fill(column(self.uri, row(self.scan_button, self.virtual_button, (self.connect_button, 1)), self.status))

    def _offer(self, uris: list[str]) -> None:
        self.uri.clear()
        self.uri.addItems(dict.fromkeys([*uris, _FACTORY_URI, VIRTUAL_URI]))

    def _scan(self) -> None:
        def show(found: tuple[list[str], str | None]) -> None:
            uris, problem = found
            self._offer([*uris, self.uri.currentText()])
            self._tell(f"Drones found: {len(uris)}." + (f" The radio was not scanned: {problem}" if problem else ""))

        self._scanner.run(lambda: (drivers.scan(), drivers.dongle_problem()), show)

    def connect_to(self, uri: str) -> None:
        self.uri.setCurrentText(uri := uri.strip())
        if not self._scanner.is_busy and attempt(lambda: self._experiment.connect(uri), self._tell):
            self._memory.setValue("uri", uri)

    def _toggle(self) -> None:
        if self._experiment.station.view.step.allows(Event.CONNECT):
            self.connect_to(self.uri.currentText())
        else:
            self._experiment.station.disconnect()

    def refresh(self, view: View) -> None:
        unconnected = view.step.allows(Event.CONNECT)
        scanning = "Wait for the scan to end." * self._scanner.is_busy
        for widget in (self.uri, self.scan_button, self.virtual_button):
            disable_with_reason(widget, scanning if unconnected else "Disconnect first.")
        self.connect_button.setText("Connect" if unconnected else "Disconnect")
        is_free = unconnected or view.step.allows(Event.DISCONNECT)
        disable_with_reason(
            self.connect_button, scanning if is_free else "The drone may be live. Wait for it, or press Stop."
        )
        if view.identity:
            module = view.identity.module_problem or "Module found."
            self.status.setText(f"Firmware {view.identity.firmware}. {module}")
        else:
            self.status.setText(
                "Scanning…" if self._scanner.is_busy else "Type an address, scan, or try the simulated drone."
            )
