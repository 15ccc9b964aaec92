"""Plays each cue: as speech, or as a tune where there is none."""

import wave
from pathlib import Path
from typing import Any

import numpy as np
from PyQt5.QtCore import QTemporaryDir, QUrl

from groundstation.gui.speech.cues import HUSH, Cue
from groundstation.gui.speech.voice import Voice

_RATE_HZ = 22050
# Each tune's notes, as pitch in hertz and length in seconds.
_TUNES = {
    "throw": ((880, 0.12), (1320, 0.35)),
    "disarmed": ((660, 0.15), (440, 0.35)),
    "warning": ((1500, 0.08), (1000, 0.08)) * 4,
    "recovered": ((784, 0.1), (988, 0.1), (1175, 0.1), (1568, 0.25)),
    "failed": ((330, 0.25), (262, 0.25), (220, 0.4)),
}


def _write_tune(path: Path, notes: tuple[tuple[int, float], ...]) -> None:
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, _RATE_HZ, 0, "NONE", ""))
        for pitch_hz, length_s in notes:
            time_s = np.arange(int(length_s * _RATE_HZ)) / _RATE_HZ
            fade = np.minimum(np.minimum(time_s, length_s - time_s) / 0.01, 1)
            file.writeframes((28000 * fade * np.sin(2 * np.pi * pitch_hz * time_s)).astype("<i2").tobytes())


class Speaker:
    """Silent where there is no audio library or device."""

    def __init__(self) -> None:
        self._effects: dict[str, Any] = {}
        self._muted = False
        self._voice = Voice()
        self._folder = QTemporaryDir()
        try:
            from PyQt5.QtMultimedia import QAudio, QAudioDeviceInfo, QSoundEffect

            if not QAudioDeviceInfo.availableDevices(QAudio.Mode.AudioOutput):
                return
            for tune, notes in _TUNES.items():
                path = Path(self._folder.filePath(f"{tune}.wav"))
                _write_tune(path, notes)
                self._effects[tune] = QSoundEffect()
                self._effects[tune].setSource(QUrl.fromLocalFile(str(path)))
        except (ImportError, OSError):
            self._effects.clear()

    @property
    def kind(self) -> str:
        """What it can play, if anything."""
        return "Speech" if self._voice.is_available else "Tones" if self._effects else ""

    def set_muted(self, muted: bool) -> None:
        self.play(HUSH)
        self._muted = muted

    def play(self, cue: Cue) -> None:
        """Cuts off the cue before, so that none waits its turn."""
        if self._muted:
            return
        for effect in self._effects.values():
            effect.stop()
        if self._voice.is_available:
            self._voice.say(cue.words)
        elif cue.tune in self._effects and self._effects[cue.tune].isLoaded():
            self._effects[cue.tune].play()

    def close(self) -> None:
        self._voice.close()
