"""Beside the tabs: the battery and the link, and the switches for sound and theme."""

import time

from PyQt5.QtCore import QSettings
from PyQt5.QtWidgets import QWidget

from groundstation.gui.speech.sounds import Speaker
from groundstation.gui.widgets.builders import disable_with_reason, label, remembered_box, row
from groundstation.station.station import Station

_EVERY_S = 0.5


class StatusBar(QWidget):
    def __init__(self, memory: QSettings, speaker: Speaker) -> None:
        super().__init__()
        self._speaker, self._due_s = speaker, 0.0
        self.simulated_mark = label("SIMULATED DRONE", "simulated")
        self.link = label()
        self.link.setFixedWidth(290)
        self.sound = remembered_box("", memory, "sound", initially=True)
        self.sound.setFixedWidth(88)
        self.sound.toggled.connect(lambda is_on: speaker.set_muted(not is_on))
        speaker.set_muted(not self.sound.isChecked())
        self.dark = remembered_box("Dark", memory, "dark")
        layout = row(self.simulated_mark, self.link, self.sound, self.dark)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)

    def refresh(self, station: Station) -> None:
        if time.monotonic() < self._due_s:
            return
        self._due_s = time.monotonic() + _EVERY_S
        health, live = station.view.health, station.live
        battery = f"{health.battery_v:.2f} V" if health and not station.is_stale else "–"
        self.link.setText(f"Battery {battery}   Link {live.rate_hz:.0f} Hz   Missed {live.missed}")
        self.sound.setText(self._speaker.kind or "No audio")
        disable_with_reason(self.sound, "" if self._speaker.kind else "There is no speech service or audio device.")
