"""The Review page, which shows any campaign or log, with or without a drone."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt5.QtCore import QSettings
from PyQt5.QtWidgets import QFileDialog, QLineEdit, QTabWidget, QWidget

from groundstation.campaign.folder import Campaign
from groundstation.campaign.trial import Trial
from groundstation.experiment.experiment import Experiment, why_busy
from groundstation.experiment.tasks import ExportOptions, parse_trial_numbers
from groundstation.gui.pages.review.campaign_reading import CampaignReading, read_for_review, start_concluding
from groundstation.gui.pages.review.log_page import LogPage
from groundstation.gui.pages.review.replay import Replay
from groundstation.gui.pages.review.trial_form import TrialForm
from groundstation.gui.plots.compare_plots import ComparePlots
from groundstation.gui.plots.recorded import NO_RECORDING, Recorded, read_trial
from groundstation.gui.theme import Theme
from groundstation.gui.widgets.builders import (
    Background,
    Tell,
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

_SIDEBAR_WIDTH_PX = 320


class ReviewPage(QWidget):
    """A campaign's trials on the left, beside three views: the comparison, one replay, and another tool's log.

    `folder` and `study` are those of the campaign that is shown. A folder that is put in `recalled` is opened when
    the page is first seen.
    """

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
        self._experiment = experiment
        self._theme = theme
        self._tell = tell
        self._resume = resume

        self.folder: Path | None = None
        self.study: Study | None = None
        self.recalled: Path | None = None
        self._title_text = "No campaign is open."
        self._loading_folder = Path()
        self._last_flown: Campaign | None = None  # the station's campaign, as this page last saw it
        self._log_recording: Recorded | None = None
        self._campaign_loader = Background(self, tell)
        self._conclusion_loader = Background(self, self._on_conclusion_failed)
        self._trial_loader = Background(self, tell)

        sidebar = self._build_sidebar(memory, export)
        self.views = self._build_views()
        self.setLayout(row(sidebar, (self.views, 1)))
        self.compare.show_study(None, theme)

    def _build_sidebar(self, memory: QSettings, export: Callable[[], None]) -> QWidget:
        open_campaign_button = button("Open campaign…", self._ask_for_campaign)
        open_log_button = button("Open log…", self._ask_for_log)
        self.title = label(self._title_text, wraps=True)
        self.simulated_mark = label("SIMULATED: not flight data", "simulated")
        self.simulated_mark.hide()

        self.table = TrialTable()
        self.table.setSelectionMode(TrialTable.SelectionMode.ExtendedSelection)
        self.table.itemSelectionChanged.connect(self._show_selection)
        self.table.doubleClicked.connect(self._go_to_replay)

        self.trial_form = TrialForm(self._selected_trial, self._experiment.review, self._tell)
        self.trial_form.saved.connect(self._reload)

        self.two_columns = remembered_box("Two columns", memory, "two_columns")
        self.examples = QLineEdit()
        self.examples.setPlaceholderText("Examples, as 3,8")
        self.examples.setToolTip("For the exported flight figure. Left empty, it shows typical throws.")
        self.resume_button = button("Resume flying", self._resume_flying)
        self.export_button = button("Export  (Ctrl+E)", export)

        layout = column(
            row(open_campaign_button, open_log_button),
            self.title,
            self.simulated_mark,
            (self.table, 1),
            self.trial_form,
            row(self.two_columns, self.examples),
            row(self.resume_button, self.export_button),
        )
        return holder(layout, _SIDEBAR_WIDTH_PX)

    def _build_views(self) -> QTabWidget:
        self.compare = ComparePlots()
        self.conclusion = label(wraps=True)
        conclusion_area = scrolling(column(self.conclusion, None))
        self._comparison_view = holder(column((self.compare, 4), (conclusion_area, 1)))
        self.replay = Replay(self._theme)
        self.log = LogPage(self._tell, self._show_log, self._plot_log)

        views = QTabWidget()
        views.addTab(self._comparison_view, "Compare laws")
        views.addTab(self.replay, "Replay")
        views.addTab(self.log, "Log")
        return views

    def export_options(self, folder: Path) -> ExportOptions:
        """Return the choices for exporting this campaign. Raises InputError if the examples are not trial numbers."""
        columns = 2 if self.two_columns.isChecked() else 1
        if folder != self.folder:
            return ExportOptions(columns=columns)  # the examples are of the campaign that is shown
        return ExportOptions(columns=columns, examples=parse_trial_numbers(self.examples.text()))

    def set_theme(self, theme: Theme) -> None:
        """Draw the plots again in the theme's colours."""
        self._theme = theme
        self.compare.show_study(self.study, theme)
        self._highlight_selection()
        self.replay.set_theme(theme)

    def open_campaign(self, folder: Path, number: int | None = None) -> None:
        """Read a campaign in the background, and then show it with the trial of this number selected.

        Without a number, a campaign that is open already keeps its selection, and another one shows its latest trial.
        """
        self._loading_folder = folder
        self.recalled = None
        self._campaign_loader.run(
            lambda: read_for_review(folder), lambda reading: self._show_campaign(folder, reading, number)
        )

    def open_trial(self, trial: Trial) -> None:
        """Open the trial's campaign, and show the trial's replay."""
        self._last_flown = self._experiment.station.view.campaign  # or the next refresh would open that in its place
        self._go_to_replay()
        campaign_folder = trial.folder.parent.parent
        self.open_campaign(campaign_folder, trial.number)

    def open_log(self, path: Path) -> None:
        """Read another tool's log in the background, and show how it was read."""
        self.views.setCurrentWidget(self.log)
        self.log.open(path)

    def refresh(self, view: View) -> None:
        """Follow the campaign that is being flown, and bring the title and the buttons up to date."""
        if self.isVisible():
            if view.campaign is not None and view.campaign is not self._last_flown:
                self._follow(view.campaign)
            elif self.recalled is not None:
                self.open_campaign(self.recalled)

        if self._campaign_loader.is_busy:
            self.title.setText(f"Loading {self._loading_folder.resolve().name}…")
        else:
            self.title.setText(self._title_text)
        is_simulated = self.study is not None and self.study.simulated
        self.simulated_mark.setVisible(is_simulated and not self._is_showing_a_log)

        disable_with_reason(self.trial_form, "" if self._selected_trial() else "Choose one trial in the list.")
        if self.folder is None:
            for widget in (self.export_button, self.resume_button):
                disable_with_reason(widget, "Open a campaign first.")
        else:
            disable_with_reason(self.export_button, "")
            disable_with_reason(self.resume_button, why_busy(view))

    def _follow(self, flown: Campaign) -> None:
        """Open the station's campaign when it is a new one, and read it again when it changes while it is shown."""
        is_new = self._last_flown is None or flown.folder != self._last_flown.folder
        self._last_flown = flown
        if is_new or flown.folder == self.folder:
            self.open_campaign(flown.folder)

    @property
    def _is_showing_a_log(self) -> bool:
        current_view = self.views.currentWidget()
        if current_view is self.replay:
            return not self.table.chosen
        return current_view is self.log

    def _selected_trial(self) -> Trial | None:
        """Return the selected trial, or None unless exactly one is selected."""
        chosen = self.table.chosen
        return chosen[0] if len(chosen) == 1 else None

    def _ask_for_campaign(self) -> None:
        choose_path(self, "Open a campaign", Path("logs"), QFileDialog.FileMode.Directory, self.open_campaign)

    def _ask_for_log(self) -> None:
        choose_path(self, "Open a log", Path(), QFileDialog.FileMode.ExistingFile, self.open_log)

    def _resume_flying(self) -> None:
        if self.folder is not None:
            self._resume(self.folder)

    def _reload(self) -> None:
        if self.folder is not None:
            self.open_campaign(self.folder)

    def _go_to_replay(self) -> None:
        self.views.setCurrentWidget(self.replay)

    def _show_log(self, recorded: Recorded | None) -> None:
        self._trial_loader.stop()
        self.table.clearSelection()  # or the form below it would act on a trial that is not shown
        self._log_recording = recorded
        self.replay.show_recorded(recorded or NO_RECORDING)

    def _plot_log(self) -> None:
        self._show_log(self._log_recording)
        self._go_to_replay()

    def _show_campaign(self, folder: Path, reading: CampaignReading, number: int | None) -> None:
        is_another_campaign = folder != self.folder
        self.folder = folder
        self.study = reading.study
        trial_count = len(reading.campaign.trials)
        self._title_text = f"{folder.resolve().name}: {trial_count} trials. Ctrl-click to compare two."
        self.conclusion.setText(reading.conclusion)
        self._conclusion_loader.stop()
        if reading.awaits_conclusion:
            self._conclusion_loader.follow(start_concluding(folder), self.conclusion.setText)
        self.compare.show_study(reading.study, self._theme)

        if is_another_campaign:
            self.examples.clear()
            self.table.clearSelection()
        self.table.show_trials(reading.campaign)
        self._select_after_reading(number)

        if message := reading.file_problems:
            self._tell(message)

    def _on_conclusion_failed(self, message: str) -> None:
        self.conclusion.setText(f"The conclusion could not be worked out. {message}")

    def _select_after_reading(self, number: int | None) -> None:
        """Select the trial that was asked for, or else the latest one if none is selected."""
        if self.table.trials and number:
            self.table.choose(number)
        elif self.table.trials and not self.table.chosen:
            self.table.choose(self.table.trials[-1].number)
        elif not self.trial_form.has_unsaved_note:
            self._show_selection()

    def _highlight_selection(self) -> None:
        numbers = {trial.number for trial in self.table.chosen}
        self.compare.highlight(self.study, numbers, self._theme)

    def _show_selection(self) -> None:
        self._highlight_selection()
        if len(self.table.chosen) > 1:
            self.views.setCurrentWidget(self._comparison_view)
        trial = self._selected_trial()
        if trial is None or self.study is None:
            return
        self.trial_form.show_trial(trial)
        campaign = self.study.campaigns[0]
        self._trial_loader.run(lambda: read_trial(trial, campaign), self.replay.show_recorded)
