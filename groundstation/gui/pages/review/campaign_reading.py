"""Reads a campaign for the Review page. This module has no Qt."""

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from groundstation.campaign.folder import Campaign
from groundstation.experiment.jobs import Job, ReportProgress, in_own_process

if TYPE_CHECKING:
    from groundstation.analysis.study import Study

_MAX_WARNINGS_SHOWN = 2  # more would push the page off a small screen
_ADJUSTING = "The throws are being adjusted for their initial conditions. The conclusion follows in a few seconds."


class CampaignReading(NamedTuple):
    """The study of one campaign, and what can be concluded from it so far."""

    study: "Study"
    conclusion: str

    @property
    def campaign(self) -> Campaign:
        return self.study.campaigns[0]

    @property
    def awaits_conclusion(self) -> bool:
        """Whether the campaign is complete, so that its conclusion is to come from `start_concluding`."""
        return not self.study.remaining

    @property
    def file_problems(self) -> str:
        """Return a message about unreadable trials and any warnings about the files. It is empty if all is well."""
        lines = []
        if damaged := self.study.damaged:
            lines.append(f"{len(damaged)} trials are unreadable and left out. The first: {damaged[0]}")
        warnings = self.campaign.warnings
        lines += warnings[:_MAX_WARNINGS_SHOWN]
        if len(warnings) > _MAX_WARNINGS_SHOWN:
            lines.append(
                f"These are the first {_MAX_WARNINGS_SHOWN} of {len(warnings)} warnings. "
                "Resolve them and open the campaign again to see the others."
            )
        return "\n".join(lines)


def read_for_review(folder: Path) -> CampaignReading:
    """Read and analyse a campaign. Call this off the window's thread, as the work and its imports are slow."""
    from groundstation.analysis.report.results import tabulate
    from groundstation.analysis.study import load_study

    study = load_study([folder])
    if not study.remaining:
        return CampaignReading(study, _ADJUSTING)
    if study.campaigns[0].plan.blind:
        return CampaignReading(study, "This campaign is blind, so its conclusion waits for the last throw.")
    return CampaignReading(study, tabulate(study).conclusion)


def start_concluding(folder: Path) -> Job[str]:
    """Work out a complete campaign's conclusion. Another process does so, as it could hold up Stop."""
    return Job(in_own_process(_conclude, folder.resolve()))


def _conclude(folder: Path, report_progress: ReportProgress) -> str:
    from groundstation.analysis.report.results import tabulate
    from groundstation.analysis.study import load_study
    from groundstation.studies.adjustment.adjust import with_predictions

    report_progress(0.0)  # This ends a job that was cancelled during the imports.
    return tabulate(with_predictions(load_study([folder]), on_progress=report_progress)).conclusion
