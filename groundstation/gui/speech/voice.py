"""Speech, from a process of its own: PyQt holds up every thread, Stop's too, while it waits for the speech service."""

import sys
import time

from PyQt5.QtCore import QProcess

STALE_S = 0.4
_COMMAND = (sys.executable, "-P", "-m", "groundstation.gui.speech.speaking")
_FAREWELL_MS = 1000


class Voice:
    def __init__(self) -> None:
        self._unanswered = 1  # it speaks up once it has found a voice
        self._waiting_since_s = 0.0
        self._process = QProcess()
        self._process.setStandardErrorFile(QProcess.nullDevice())
        self._process.readyReadStandardOutput.connect(self._count_answers)
        self._process.start(_COMMAND[0], _COMMAND[1:])

    def _count_answers(self) -> None:
        self._unanswered -= self._process.readAllStandardOutput().data().count(b"\n")

    @property
    def is_available(self) -> bool:
        """Not without a speech service, nor while that is slow to answer."""
        is_stuck = self._unanswered and time.time() - self._waiting_since_s > STALE_S
        return self._process.state() == QProcess.ProcessState.Running and not is_stuck

    def say(self, words: str) -> None:
        """Cuts off whatever is being said. No words do only that."""
        if not self._unanswered:
            self._waiting_since_s = time.time()
        self._unanswered += 1
        self._process.write(f"{time.time()} {words}\n".encode())

    def close(self) -> None:
        self._process.kill()
        self._process.waitForFinished(_FAREWELL_MS)
