"""The process that speaks, with Qt's own speech. It reads lines of a time and some words, and answers each."""

import os
import sys
import threading
import time

from PyQt5.QtCore import QCoreApplication, QLocale, QObject, pyqtSignal, pyqtSlot
from PyQt5.QtTextToSpeech import QTextToSpeech

from groundstation.gui.speech.voice import STALE_S


class _Mouth(QObject):
    asked = pyqtSignal(str)

    def __init__(self, engine: QTextToSpeech) -> None:
        super().__init__()
        self._engine = engine
        self.asked.connect(self._speak)

    @pyqtSlot(str)
    def _speak(self, line: str) -> None:
        asked_s, _, words = line.strip().partition(" ")
        self._engine.stop()
        if words and time.time() - float(asked_s) < STALE_S:
            self._engine.say(words)
        print(flush=True)


def _listen(mouth: _Mouth) -> None:
    for line in sys.stdin:
        mouth.asked.emit(line)
    os._exit(0)  # the window has gone


def _find_english(engine: QTextToSpeech) -> bool:
    """On Linux, Qt starts with the first voice of any language, or a variant such as "English+whisper"."""
    english = [each for each in engine.availableLocales() if each.language() == QLocale.Language.English]
    if english and engine.locale() not in english:
        engine.setLocale(english[0])
    plain = {voice.name(): voice for voice in engine.availableVoices() if "+" not in voice.name()}
    if plain and engine.voice().name() not in plain:
        engine.setVoice(plain[min(plain, key=len)])
    return bool(english and plain)


def main() -> None:
    application = QCoreApplication(["groundstation"])
    engine = QTextToSpeech()
    if engine.state() == QTextToSpeech.State.BackendError or not _find_english(engine):
        return
    threading.Thread(target=_listen, args=[_Mouth(engine)], daemon=True).start()
    print(flush=True)
    application.exec()


if __name__ == "__main__":
    main()
