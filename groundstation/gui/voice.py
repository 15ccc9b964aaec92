"""Qt's speech, on a thread of its own: a speech service that hangs must not hold up Stop."""

import time
from typing import Any

from PyQt5.QtCore import QObject, QThread, pyqtSignal, pyqtSlot

_STALE_S = 0.4
_FAREWELL_MS = 1000
_hung: list[QThread] = []  # Qt aborts if a running thread is collected


def open_engine() -> Any:
    """None where there is no speech library, service or voice."""
    try:
        from PyQt5.QtCore import QLocale
        from PyQt5.QtTextToSpeech import QTextToSpeech
    except ImportError:
        return None
    engine = QTextToSpeech()
    if engine.state() == QTextToSpeech.State.BackendError or not engine.availableVoices():
        return None
    if engine.locale().language() != QLocale.Language.English:
        engine.setLocale(QLocale(QLocale.Language.English, QLocale.Country.UnitedStates))
    return engine


class Voice(QObject):
    _asked = pyqtSignal(str, float)

    def __init__(self) -> None:
        super().__init__()
        self._engine: Any = None
        self._latest_s = self._answered_s = 0.0
        self._thread = QThread()
        self.moveToThread(self._thread)
        self._thread.started.connect(self._open)
        self._asked.connect(self._speak)
        self._thread.start()

    @property
    def is_available(self) -> bool:
        """Not while the service is still busy with an old request."""
        is_stuck = self._answered_s < self._latest_s < time.monotonic() - _STALE_S
        return self._engine is not None and not is_stuck

    def say(self, words: str) -> None:
        """Cuts off whatever is being said. No words do only that."""
        self._latest_s = time.monotonic()
        self._asked.emit(words, self._latest_s)

    @pyqtSlot()
    def _open(self) -> None:
        self._engine = open_engine()

    @pyqtSlot(str, float)
    def _speak(self, words: str, asked_s: float) -> None:
        if self._engine:
            self._engine.stop()
            if words and asked_s == self._latest_s and time.monotonic() - asked_s < _STALE_S:
                self._engine.say(words)
        self._answered_s = asked_s

    def close(self) -> None:
        self.say("")
        self._thread.quit()
        if not self._thread.wait(_FAREWELL_MS):
            _hung.append(self._thread)
