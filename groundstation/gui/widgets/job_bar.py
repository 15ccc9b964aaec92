"""The progress of one long job, with a button that cancels it."""

from collections.abc import Callable
from typing import Any, TypeVar

from PyQt5.QtWidgets import QProgressBar, QWidget

from groundstation.experiment.jobs import Job
from groundstation.gui.widgets.builders import Tell, attempt, button, disable_with_reason, row

_Report = TypeVar("_Report")
_STEPS = 1000


class JobBar(QWidget):
    """Follows a job until it ends, and then hands on its report or tells of its error."""

    def __init__(self, tell: Tell) -> None:
        super().__init__()
        self._tell = tell
        self._job: Job[Any] | None = None
        self._on_report: Callable[[Any], None] = lambda _: None
        self.bar = QProgressBar()
        self.bar.setRange(0, _STEPS)
        self.cancel_button = button("Cancel", self._cancel)
        self.setLayout(row((self.bar, 1), self.cancel_button))
        self.refresh()

    @property
    def is_busy(self) -> bool:
        return self._job is not None

    def follow(self, job: Job[_Report], on_report: Callable[[_Report], None]) -> None:
        self._job = job
        self._on_report = on_report

    def refresh(self) -> None:
        job = self._job
        if job and job.is_done:
            self._job = None
            attempt(lambda: self._on_report(job.result()), self._tell)
        fraction_done = self._job.fraction_done if self._job else 0.0
        self.bar.setValue(round(_STEPS * fraction_done))
        self.bar.setTextVisible(self.is_busy)
        can_cancel = self._job is not None and not self._job.is_cancelled
        disable_with_reason(self.cancel_button, "" if can_cancel else "There is no job to cancel.")

    def _cancel(self) -> None:
        if self._job:
            self._job.cancel()
