"""The speech process, which `Voice` starts and which speaks through Qt.

Each line of its input is a request: the time at which it was made, a space, and the words. The process writes an empty
line once it has found a voice, and another after each request.
"""

import os
import sys
import time

from PyQt5.QtCore import QCoreApplication, QLocale, QObject, pyqtSignal, pyqtSlot
from PyQt5.QtTextToSpeech import QTextToSpeech

from groundstation.experiment.jobs import Job
from groundstation.gui.speech.voice import MAX_DELAY_S


def _acknowledge() -> None:
    print(flush=True)


class _RequestHandler(QObject):
    """Speaks each request on Qt's thread, whichever thread emits `requested`."""

    requested = pyqtSignal(str)

    def __init__(self, engine: QTextToSpeech) -> None:
        super().__init__()
        self._engine = engine
        self.requested.connect(self._speak)

    @pyqtSlot(str)
    def _speak(self, request: str) -> None:
        timestamp, _, words = request.strip().partition(" ")
        self._engine.stop()
        delay_s = time.time() - float(timestamp)
        if words and delay_s < MAX_DELAY_S:
            self._engine.say(words)
        _acknowledge()


def _read_requests(handler: _RequestHandler) -> None:
    """Pass on each request, and end the process when the input closes, which means that the window has gone."""
    for request in sys.stdin:
        handler.requested.emit(request)
    os._exit(0)


def _select_english_voice(engine: QTextToSpeech) -> bool:
    """Select a plain English voice, and return whether there is one.

    On Linux, Qt starts with the first voice of any language, or with a variant such as "English+whisper".
    """
    locales = [locale for locale in engine.availableLocales() if locale.language() == QLocale.Language.English]
    if not locales:
        return False
    if engine.locale() not in locales:
        engine.setLocale(locales[0])

    plain_voices = {voice.name(): voice for voice in engine.availableVoices() if "+" not in voice.name()}
    if not plain_voices:
        return False
    if engine.voice().name() not in plain_voices:
        shortest_name = min(plain_voices, key=len)
        engine.setVoice(plain_voices[shortest_name])
    return True


def main() -> None:
    """Speak requests until the input closes. Without a speech service or an English voice, end at once."""
    application = QCoreApplication(["groundstation"])
    engine = QTextToSpeech()
    if engine.state() == QTextToSpeech.State.BackendError or not _select_english_voice(engine):
        return
    handler = _RequestHandler(engine)
    Job(lambda _report_progress: _read_requests(handler))
    _acknowledge()
    application.exec()


if __name__ == "__main__":
    main()
