"""The page for looking back: any campaign or log, with or without a drone."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt5.QtCore import QSettings
from PyQt5.QtWidgets import QComboBox, QFileDialog, QLineEdit, QTabWidget, QWidget

from groundstation.campaign.folder import Campaign
from groundstation.campaign.scoring import OPERATOR_OUTCOMES
from groundstation.campaign.trial import Trial
from groundstation.experiment.experiment import Experiment, why_busy
from groundstation.experiment.tasks import ExportOptions, parse_trial_numbers
from groundstation.gui.pages.review.log_page import LogPage
from groundstation.gui.pages.review.replay import Replay
from groundstation.gui.plots.compare_plots import ComparePlots
from groundstation.gui.plots.recorded import NOTHING, Recorded, read_trial
from groundstation.gui.theme import Theme
from groundstation.gui.widgets.builders import (
    Background,
    Tell,
    attempt,
    button,
    choose_path,
    column,
    disable_with_reason,
    holder,
    label,
    remembered_box,
    row,
    scrolling,
)
from groundstation.gui.widgets.trial_table import TrialTable
from groundstation.station.view import View

if TYPE_CHECKING:
    from groundstation.analysis.study import Study


_NONE_OPEN = "No campaign is open."


def _load(folder: Path) -> tuple["Study", str]:
    from groundstation.analysis.report.results import tabulate
    from groundstation.analysis.study import load_study
    from groundstation.studies.replay import with_replays

    study = load_study([folder])
    if study.remaining and study.campaigns[0].plan.blind:
        return study, "This campaign is blind, so its conclusion waits for the last throw."
    return study, tabulate(study if study.remaining else with_replays(study)).conclusion


class ReviewPage(QWidget):
    def __init__(
        self,
        experiment: Experiment,
        theme: Theme,
        memory: QSettings,
        tell: Tell,
        resume: Callable[[Path], None],
        export: Callable[[], None],
    ) -> None:
        super().__init__()
        self._experiment, self._theme, self._tell = experiment, theme, tell
        self.study: Study | None = None
        self.folder: Path | None = None
        self._followed: Campaign | None = None
        self._title = _NONE_OPEN
        self._loading = Path()
        self.recalled: Path | None = None  # opened when the page is first seen
        self._campaign_loader, self._trial_loader = Background(self, tell), Background(self, tell)

        mode = QFileDialog.FileMode
        open_campaign = button(
            "Open campaign…",
            lambda: choose_path(self, "Open a campaign", Path("logs"), mode.Directory, self.open_campaign),
        )
        open_log = button(
            "Open log…", lambda: choose_path(self, "Open a log", Path(), mode.ExistingFile, self.open_log)
        )
        self.resume_button = button("Resume flying", lambda: resume(self.folder) if self.folder else None)
        self.export_button = button("Export  (Ctrl+E)", export)
        self.wide, self.examples = remembered_box("Two columns", memory, "two_columns"), QLineEdit()
        self.examples.setPlaceholderText("Examples, as 3,8")
        self.examples.setToolTip("For the exported flight figure. Left empty, it shows typical throws.")
        self.title = label(_NONE_OPEN, wraps=True)
        self.simulated_mark = label("SIMULATED: not flight data", "simulated")
        self.simulated_mark.hide()
        self.table = TrialTable()
        self.table.setSelectionMode(TrialTable.SelectionMode.ExtendedSelection)
        self.table.itemSelectionChanged.connect(self._show_selected)
        self.note, self.reason = QLineEdit(), QLineEdit()
        self.note.setPlaceholderText("A note on this trial")
        self.reason.setPlaceholderText("Why it should not count")
        self.note.editingFinished.connect(lambda: self._save_review(toggle=False) if self.note.isModified() else None)
        self.reason.returnPressed.connect(lambda: self._save_review(toggle=True))
        self.exclude_button = button("Exclude", lambda: self._save_review(toggle=True))
        self.outcome, self.outcome_reason = QComboBox(), QLineEdit()
        self.outcome_reason.setPlaceholderText("Why")
        self.outcome.setMinimumWidth(100)
        self.reclassify_button = button("Reclassify", self._reclassify)
        self._review_tools = holder(
            column(
                self.note,
                row(self.reason, self.exclude_button),
                row(self.outcome, self.outcome_reason, self.reclassify_button),
            )
        )

        self.compare, self.replay = ComparePlots(), Replay(theme)
        self.conclusion = label(wraps=True)
        self.views = QTabWidget()
        self.views.addTab(
            holder(column((self.compare, 4), (scrolling(column(self.conclusion, None)), 1))), "Compare laws"
        )
        self.views.addTab(self.replay, "Replay")
        self._log_recorded: Recorded | None = None
        self.log = LogPage(tell, self._show_log, self._plot_log)
        self.views.addTab(self.log, "Log")
        self.table.doubleClicked.connect(lambda: self.views.setCurrentWidget(self.replay))
        left = column(
            row(open_campaign, open_log), self.title, self.simulated_mark, (self.table, 1), self._review_tools,
            row(self.wide, self.examples), row(self.resume_button, self.export_button),
        )  # fmt: skip
        self.setLayout(row(holder(left, 320), (self.views, 1)))
        self.compare.show_study(None, theme)

    def export_options(self, folder: Path) -> ExportOptions:
        """Return the choices for exporting this campaign. Raises InputError if the examples are not trial numbers."""
        columns = 2 if self.wide.isChecked() else 1
        if folder != self.folder:
            return ExportOptions(columns=columns)  # the examples are of the campaign that is shown
        return ExportOptions(columns=columns, examples=parse_trial_numbers(self.examples.text()))

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        self.compare.show_study(self.study, theme)
        self._highlight()
        self.replay.set_theme(theme)

    @property
    def _selected(self) -> Trial | None:
        """The tools act on one trial at a time."""
        chosen = self.table.chosen
        return chosen[0] if len(chosen) == 1 else None

    def open_campaign(self, folder: Path, number: int | None = None) -> None:
        """At the trial with that number. Without one, a campaign that was not open shows its latest."""
        self._loading, self.recalled = folder, None
        self._campaign_loader.run(
            lambda: _load(folder), lambda loaded: self._show_study(folder, loaded[0], loaded[1], number)
        )

    def open_trial(self, trial: Trial) -> None:
        self._followed = self._experiment.station.view.campaign
        self.views.setCurrentWidget(self.replay)
        self.open_campaign(trial.folder.parents[1], trial.number)

    def open_log(self, path: Path) -> None:
        self.views.setCurrentWidget(self.log)
        self.log.open(path)

    def _show_log(self, recorded: Recorded | None) -> None:
        self._trial_loader.stop()
        self.table.clearSelection()  # or the tools below it would act on a trial that is not shown
        self._log_recorded = recorded
        self.replay.show_recorded(recorded or NOTHING)

    def _plot_log(self) -> None:
        self._show_log(self._log_recorded)
        self.views.setCurrentWidget(self.replay)

    def _show_study(self, folder: Path, study: "Study", conclusion: str, number: int | None) -> None:
        is_another, self.folder, self.study = folder != self.folder, folder, study
        campaign = study.campaigns[0]
        self._title = f"{folder.resolve().name}: {len(campaign.trials)} trials. Ctrl-click to compare two."
        self.conclusion.setText(conclusion)
        self.compare.show_study(study, self._theme)
        if is_another:
            self.examples.clear()
            self.table.clearSelection()
        self.table.show_trials(campaign)
        if self.table.trials and (number or is_another or not self.table.chosen):
            self.table.choose(number or self.table.trials[-1].number)
        elif not self.note.isModified():
            self._show_selected()
        if study.damaged:
            self._tell(f"{len(study.damaged)} trials are unreadable and left out. The first: {study.damaged[0]}")

    def _highlight(self) -> None:
        self.compare.highlight(self.study, {trial.number for trial in self.table.chosen}, self._theme)

    def _show_selected(self) -> None:
        self._highlight()
        if len(self.table.chosen) > 1:
            self.views.setCurrentIndex(0)
        if self.study and (trial := self._selected):
            self.note.setText(trial.note)
            self.reason.setText(trial.excluded)
            self.reason.setReadOnly(bool(trial.excluded))
            self.exclude_button.setText("Include again" if trial.excluded else "Exclude")
            self.outcome.clear()
            self.outcome.addItems(dict.fromkeys([trial.scored_outcome or trial.outcome, *OPERATOR_OUTCOMES]))
            self.outcome.setCurrentText(trial.outcome)
            self.outcome_reason.setText(trial.reclassified)
            campaign = self.study.campaigns[0]
            self._trial_loader.run(lambda: read_trial(trial, campaign), self.replay.show_recorded)

    def _save_review(self, toggle: bool) -> None:
        trial = self._selected
        if trial is None or self.folder is None:
            return
        excluded = ("" if trial.excluded else self.reason.text().strip()) if toggle else trial.excluded
        if toggle and excluded == trial.excluded:
            self._tell("Give a reason for excluding the trial. It goes in the report, and the data is kept.")
        elif attempt(
            lambda: self._experiment.review(trial, {"note": self.note.text(), "excluded": excluded}), self._tell
        ):
            self.note.setModified(False)
            self.open_campaign(self.folder)

    def _reclassify(self) -> None:
        from groundstation.analysis.reclassifying import reclassification

        trial, outcome, reason = self._selected, self.outcome.currentText(), self.outcome_reason.text()
        if trial is None or self.folder is None:
            return
        if attempt(lambda: self._experiment.review(trial, reclassification(trial, outcome, reason)), self._tell):
            self.open_campaign(self.folder)

    def refresh(self, view: View) -> None:
        campaign = view.campaign
        if self.isVisible() and campaign and campaign is not self._followed:
            is_new = self._followed is None or campaign.folder != self._followed.folder
            self._followed = campaign
            if is_new or self.folder == campaign.folder:
                self.open_campaign(campaign.folder)
        elif self.isVisible() and self.recalled:
            self.open_campaign(self.recalled)
        is_loading = self._campaign_loader.is_busy
        self.title.setText(f"Loading {self._loading.resolve().name}…" if is_loading else self._title)
        shown = self.views.currentWidget()
        shows_a_log = shown is self.log or (shown is self.replay and not self.table.chosen)
        self.simulated_mark.setVisible(bool(self.study and self.study.simulated) and not shows_a_log)
        unopened = "" if self.folder else "Open a campaign first."
        disable_with_reason(self._review_tools, "" if self._selected else "Choose one trial in the list.")
        disable_with_reason(self.export_button, unopened)
        disable_with_reason(self.resume_button, unopened or why_busy(view))
