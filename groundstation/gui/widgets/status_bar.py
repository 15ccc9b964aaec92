"""The strip beside the tabs, with the state of the battery and the link, and the switches for sound and theme."""

import time

from PyQt5.QtCore import QSettings
from PyQt5.QtWidgets import QWidget

from groundstation.gui.speech.sounds import AudioOutput, Speaker
from groundstation.gui.widgets.builders import disable_with_reason, label, remembered_box, row
from groundstation.station.station import Station

_REFRESH_INTERVAL_S = 0.5
_LINK_WIDTH_PX = 280
_SOUND_WIDTH_PX = 88
_OUTPUT_NAMES = {
    AudioOutput.SPEECH: "Speech",
    AudioOutput.TONES: "Tones",
    AudioOutput.NONE: "No audio",
}


def _battery_text(station: Station) -> str:
    """Return the battery's voltage, or a dash if there is no fresh reading."""
    health = station.view.health
    if health is None or station.is_stale:
        return "–"
    return f"{health.battery_v:.2f} V"


class StatusBar(QWidget):
    """Shows the drone's vital figures on every page, and remembers the choices of sound and theme."""

    def __init__(self, memory: QSettings, speaker: Speaker) -> None:
        super().__init__()
        self._speaker = speaker
        self._next_refresh_s = 0.0

        self.simulated_mark = label("SIMULATED", "simulated")
        self.link = label()
        self.link.setFixedWidth(_LINK_WIDTH_PX)
        self.sound = remembered_box("", memory, "sound", initially=True)
        self.sound.setFixedWidth(_SOUND_WIDTH_PX)
        self.sound.toggled.connect(self._switch_sound)
        self._switch_sound(self.sound.isChecked())
        self.dark = remembered_box("Dark", memory, "dark")

        layout = row(self.simulated_mark, self.link, self.sound, self.dark)
        layout.setSpacing(4)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)

    def refresh(self, station: Station) -> None:
        """Show the station's latest figures, unless they were shown a moment ago."""
        now_s = time.monotonic()
        if now_s < self._next_refresh_s:
            return
        self._next_refresh_s = now_s + _REFRESH_INTERVAL_S
        live = station.live
        self.link.setText(f"Battery {_battery_text(station)}   Link {live.rate_hz:.0f} Hz   Missed {live.missed}")
        self._show_audio_output()

    def _switch_sound(self, is_on: bool) -> None:
        self._speaker.set_muted(not is_on)

    def _show_audio_output(self) -> None:
        output = self._speaker.output
        self.sound.setText(_OUTPUT_NAMES[output])
        if output == AudioOutput.NONE:
            disable_with_reason(self.sound, "There is no speech service or audio device.")
        else:
            disable_with_reason(self.sound, "")
