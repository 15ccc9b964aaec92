"""Starts an export from the window, and reports its result in the message bar."""

from pathlib import Path

from groundstation.experiment.experiment import Experiment
from groundstation.experiment.jobs import Job
from groundstation.experiment.tasks import ExportOptions, Report
from groundstation.gui.widgets.builders import attempt
from groundstation.gui.widgets.message_bar import MessageBar

_CLOSING_TIMEOUT_S = 30.0


class Exporter:
    """Runs one export at a time."""

    def __init__(self, experiment: Experiment, messages: MessageBar) -> None:
        self._experiment = experiment
        self._messages = messages
        self._job: Job[Report] | None = None

    def export(self, campaign: Path, options: ExportOptions) -> None:
        if self._job is None:
            self._messages.tell("The report, tables and figures are being exported.")
            self._job = self._experiment.start_export(campaign, options)

    def refresh(self) -> None:
        """Show the export's progress, and report it once it has ended."""
        job = self._job
        if job and job.is_done:
            self._job = None
            attempt(lambda: self._show(job.result()), self._messages.tell)
        self._messages.show_export_progress(self._job.fraction_done if self._job else None)

    def finish(self) -> None:
        """Give an export that is under way a moment to end, so that closing the window does not cut it short."""
        if self._job:
            self._job.wait(_CLOSING_TIMEOUT_S)

    def _show(self, report: Report) -> None:
        self._messages.tell(" ".join(report.lines), report.file)
