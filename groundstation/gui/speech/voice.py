"""Speech, from a process of its own.

PyQt holds up every thread, including the one that sends Stop, while it waits for the speech service.
"""

import sys
import time

from PyQt5.QtCore import QProcess

MAX_DELAY_S = 0.4  # words that would start later than this may have become untrue
_COMMAND = (sys.executable, "-P", "-m", "groundstation.gui.speech.speaking")
_EXIT_TIMEOUT_MS = 1000


class Voice:
    """Starts the speech process, sends it words, and watches that it keeps up."""

    def __init__(self) -> None:
        self._awaited_acknowledgements = 1  # the first comes once the process has found a voice
        self._waiting_since_s = 0.0
        self._process = QProcess()
        self._process.setStandardErrorFile(QProcess.nullDevice())
        self._process.readyReadStandardOutput.connect(self._count_acknowledgements)
        program, *arguments = _COMMAND
        self._process.start(program, arguments)

    @property
    def is_available(self) -> bool:
        """Return whether there is a speech service and it is answering promptly."""
        if self._process.state() != QProcess.ProcessState.Running:
            return False
        if self._awaited_acknowledgements == 0:
            return True
        return time.time() - self._waiting_since_s <= MAX_DELAY_S

    def say(self, words: str) -> None:
        """Cut off whatever is being said, and say these words if there are any."""
        now_s = time.time()
        if self._awaited_acknowledgements == 0:
            self._waiting_since_s = now_s
        self._awaited_acknowledgements += 1
        self._process.write(f"{now_s} {words}\n".encode())

    def close(self) -> None:
        """End the speech process, even in mid-sentence."""
        self._process.kill()
        self._process.waitForFinished(_EXIT_TIMEOUT_MS)

    def _count_acknowledgements(self) -> None:
        output = self._process.readAllStandardOutput().data()
        self._awaited_acknowledgements -= output.count(b"\n")
