"""One long job at a time, with its progress and Cancel."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from PyQt5.QtWidgets import QProgressBar, QWidget

from groundstation.background import in_background
from groundstation.errors import GroundstationError
from groundstation.gui.widgets.builders import Tell, attempt, button, disable_with_reason, row

_STEPS = 1000


class JobBar(QWidget):
    def __init__(self, tell: Tell) -> None:
        super().__init__()
        self._tell = tell
        self._job: Future[Any] | None = None
        self._share, self._is_cancelled = 0.0, False
        self.doing = ""
        self.bar = QProgressBar()
        self.bar.setRange(0, _STEPS)
        self.cancel_button = button("Cancel", self.cancel)
        self.setLayout(row((self.bar, 1), self.cancel_button))
        self.refresh()

    @property
    def is_busy(self) -> bool:
        return self._job is not None

    def start(self, job: Callable[[], Any], then: Callable[[Any], object]) -> None:
        self._share, self._is_cancelled, self._then = 0.0, False, then
        self._job = in_background(job)

    def cancel(self) -> None:
        self._is_cancelled = True

    def report(self, share: float, doing: str = "") -> None:
        """For the job to call. It raises once the job is cancelled."""
        if self._is_cancelled:
            raise GroundstationError("Cancelled. Nothing was changed.")
        self._share, self.doing = share, doing

    def refresh(self) -> None:
        if (job := self._job) and job.done():
            self._job, self._share, self.doing = None, 0.0, ""
            attempt(lambda: self._then(job.result()), self._tell)
        self.bar.setValue(round(_STEPS * self._share))
        self.bar.setTextVisible(self.is_busy)
        disable_with_reason(
            self.cancel_button, "" if self.is_busy and not self._is_cancelled else "There is no job to cancel."
        )
