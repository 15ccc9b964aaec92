"""Tones for an operator whose eyes are on the sky."""

import math
import wave
from pathlib import Path
from typing import Any

import numpy as np
from PyQt5.QtCore import QTemporaryDir, QUrl

from groundstation.campaign.scoring import Outcome
from groundstation.campaign.trial import Trial
from groundstation.station.view import Tone

_RATE_HZ = 22050
_LATE_S = 0.5
# Each cue's notes, as pitch in hertz and length in seconds.
_TUNES = {
    "throw": ((880, 0.12), (1320, 0.35)),
    "disarmed": ((660, 0.15), (440, 0.35)),
    "warning": ((1500, 0.08), (1000, 0.08)) * 4,
    "recovered": ((784, 0.1), (988, 0.1), (1175, 0.1), (1568, 0.25)),
    "failed": ((330, 0.25), (262, 0.25), (220, 0.4)),
}


class Cues:
    """Picks the cue for each change, once. One noticed late is dropped, as it could mislead."""

    def __init__(self) -> None:
        self._seen_at_s = -math.inf
        self._could_throw = self._was_alarm = False
        self._last_trial: Path | None = None

    def notice(self, trial: Trial | None, tone: Tone, now_s: float) -> str | None:
        """`trial` is the latest one saved, and `tone` the banner's."""
        may_throw, is_alarm = tone == Tone.GO, tone == Tone.ALARM
        cue = None
        if may_throw and not self._could_throw:
            cue = "throw"
        elif trial and trial.folder != self._last_trial:
            ended_on_board = {Outcome.RECOVERED: "recovered", Outcome.FAILED: "failed", Outcome.INTERRUPTED: None}
            cue = ended_on_board.get(trial.outcome, "disarmed")
        elif is_alarm and not self._was_alarm:
            cue = "warning"  # never "disarmed": only the drone can say that
        on_time = now_s - self._seen_at_s < _LATE_S
        self._seen_at_s, self._could_throw, self._was_alarm = now_s, may_throw, is_alarm
        self._last_trial = trial.folder if trial else None
        return cue if on_time else None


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
        self._folder = QTemporaryDir()
        try:
            from PyQt5.QtMultimedia import QAudio, QAudioDeviceInfo, QSoundEffect

            if not QAudioDeviceInfo.availableDevices(QAudio.Mode.AudioOutput):
                return
            for cue, notes in _TUNES.items():
                path = Path(self._folder.filePath(f"{cue}.wav"))
                _write_tune(path, notes)
                self._effects[cue] = QSoundEffect()
                self._effects[cue].setSource(QUrl.fromLocalFile(str(path)))
        except (ImportError, OSError):
            self._effects.clear()

    @property
    def is_available(self) -> bool:
        return bool(self._effects)

    def _hush(self) -> None:
        for effect in self._effects.values():
            effect.stop()

    def set_muted(self, muted: bool) -> None:
        self._muted = muted
        self._hush()

    def play(self, cue: str) -> None:
        """Cuts off the cue before, so that none waits its turn."""
        self._hush()
        if not self._muted and cue in self._effects and self._effects[cue].isLoaded():
            self._effects[cue].play()
