"""Plays each cue as speech, or as a melody where there is no speech."""

import wave
from collections.abc import Sequence
from enum import Enum, auto
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from PyQt5.QtCore import QTemporaryDir, QUrl

from groundstation.gui.speech.cues import SILENCE, Cue, Melody
from groundstation.gui.speech.voice import Voice

if TYPE_CHECKING:
    from PyQt5.QtMultimedia import QSoundEffect

_SAMPLE_RATE_HZ = 22050
_SAMPLE_TYPE = np.dtype("<i2")
_AMPLITUDE = 28000  # of the 32767 that a sample can hold
_FADE_S = 0.01  # at each end of a note, so that it does not click


class AudioOutput(Enum):
    """The best way in which this computer can play a cue."""

    SPEECH = auto()
    TONES = auto()
    NONE = auto()


class _Note(NamedTuple):
    """One tone of a melody."""

    pitch_hz: int
    duration_s: float


_NOTES = {
    Melody.THROW: [_Note(880, 0.12), _Note(1320, 0.35)],
    Melody.DISARMED: [_Note(660, 0.15), _Note(440, 0.35)],
    Melody.WARNING: [_Note(1500, 0.08), _Note(1000, 0.08)] * 4,
    Melody.RECOVERED: [_Note(784, 0.1), _Note(988, 0.1), _Note(1175, 0.1), _Note(1568, 0.25)],
    Melody.FAILED: [_Note(330, 0.25), _Note(262, 0.25), _Note(220, 0.4)],
}


def _synthesise(note: _Note) -> bytes:
    """Return the samples of a sine wave that fades in and out."""
    time_s = np.arange(int(note.duration_s * _SAMPLE_RATE_HZ)) / _SAMPLE_RATE_HZ
    to_nearest_end_s = np.minimum(time_s, note.duration_s - time_s)
    envelope = np.minimum(to_nearest_end_s / _FADE_S, 1)
    samples = _AMPLITUDE * envelope * np.sin(2 * np.pi * note.pitch_hz * time_s)
    return bytes(samples.astype(_SAMPLE_TYPE).tobytes())


def _write_wave_file(path: Path, notes: Sequence[_Note]) -> None:
    with wave.open(str(path), "wb") as file:
        file.setnchannels(1)
        file.setsampwidth(_SAMPLE_TYPE.itemsize)
        file.setframerate(_SAMPLE_RATE_HZ)
        for note in notes:
            file.writeframes(_synthesise(note))


def _load_melodies(folder: QTemporaryDir) -> dict[Melody, "QSoundEffect"]:
    """Return a sound effect for each melody, played from a file in the folder, or none without an audio device."""
    from PyQt5.QtMultimedia import QAudio, QAudioDeviceInfo, QSoundEffect  # fails without the system's audio library

    if not QAudioDeviceInfo.availableDevices(QAudio.Mode.AudioOutput):
        return {}
    effects = {}
    for melody, notes in _NOTES.items():
        path = Path(folder.filePath(f"{melody.name.lower()}.wav"))
        _write_wave_file(path, notes)
        effect = QSoundEffect()
        effect.setSource(QUrl.fromLocalFile(str(path)))
        effects[melody] = effect
    return effects


class Speaker:
    """Plays cues. It is silent where there is no audio library or device."""

    def __init__(self) -> None:
        self._is_muted = False
        self._voice = Voice()
        self._melody_folder = QTemporaryDir()
        try:
            self._effects = _load_melodies(self._melody_folder)
        except (ImportError, OSError):
            self._effects = {}

    @property
    def output(self) -> AudioOutput:
        """Return how a cue would be played at this moment."""
        if self._voice.is_available:
            return AudioOutput.SPEECH
        if self._effects:
            return AudioOutput.TONES
        return AudioOutput.NONE

    def set_muted(self, is_muted: bool) -> None:
        """Cut off whatever is playing, and mute or unmute the cues to come."""
        self.play(SILENCE)
        self._is_muted = is_muted

    def play(self, cue: Cue) -> None:
        """Play the cue at once. It cuts off the cue before, so that none has to wait."""
        if self._is_muted:
            return
        for effect in self._effects.values():
            effect.stop()
        if self._voice.is_available:
            self._voice.say(cue.words)
        elif cue.melody is not None:
            self._play_melody(cue.melody)

    def _play_melody(self, melody: Melody) -> None:
        effect = self._effects.get(melody)
        if effect is not None and effect.isLoaded():
            effect.play()

    def close(self) -> None:
        """End the speech process."""
        self._voice.close()
