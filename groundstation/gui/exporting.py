"""Export in a process of its own, where drawing figures cannot slow the window or a stop."""

import sys
from pathlib import Path

from PyQt5.QtCore import QObject, QProcess, QProcessEnvironment, QTimer

from groundstation.gui.widgets.message_bar import MessageBar

_DEADLINE_MS = 600_000


class Exporter(QObject):
    def __init__(self, parent: QObject, messages: MessageBar) -> None:
        super().__init__(parent)
        self._tell = tell = messages.tell
        self._folder = Path()
        self._process = QProcess(self)
        environment = QProcessEnvironment.systemEnvironment()
        environment.insert("PYTHONIOENCODING", "utf-8")
        self._process.setProcessEnvironment(environment)
        self._process.finished.connect(self._report)
        self._process.errorOccurred.connect(lambda: tell(f"The export failed: {self._process.errorString()}."))
        self._deadline = QTimer(self)
        self._deadline.timeout.connect(self._process.kill)

    def export(self, campaign: Path, options: list[str]) -> None:
        if self._process.state() == QProcess.ProcessState.NotRunning:
            self._folder = campaign.resolve()
            self._tell("Exporting…")
            self._deadline.start(_DEADLINE_MS)
            self._process.start(
                sys.executable,
                ["-P", "-m", "groundstation", "export", str(self._folder), *options],
            )

    def _report(self) -> None:
        self._deadline.stop()
        if lines := self._process.readAllStandardError().data().decode(errors="replace").strip().splitlines():
            has_worked = self._process.exitStatus() == QProcess.ExitStatus.NormalExit and not self._process.exitCode()
            self._tell(lines[-1], self._folder / "export/report.html" if has_worked else None)

    def finish(self) -> None:
        """Gives an export under way a moment to end, so that closing leaves no half of one."""
        self._process.waitForFinished(30_000)
