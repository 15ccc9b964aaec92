"""The Fly page's account of the campaign: what flies next, the running means and the trials so far."""

from collections.abc import Callable
from statistics import fmean, stdev

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QListWidget, QListWidgetItem, QProgressBar, QWidget

from groundstation.campaign.folder import Campaign
from groundstation.campaign.schema import Metric
from groundstation.campaign.scoring import Outcome
from groundstation.campaign.trial import Trial
from groundstation.gui.widgets.builders import Section, column, label
from groundstation.gui.widgets.trial_table import TrialTable, law_icon
from groundstation.station.view import View

_MAX_MEANS_SHOWN = 8
_MEAN_ROW_PX = 21


def _running_metric(campaign: Campaign | None) -> Metric:
    """Return the metric of the running means. A trial does not store its saturated IAE, which needs the samples."""
    if campaign is not None and campaign.plan.metric == Metric.SETTLING:
        return Metric.SETTLING
    return Metric.STABILIZATION


def _running_mean(campaign: Campaign, condition: str) -> str:
    """Return a line with the mean time, its standard error and the number of recoveries."""
    counted = [trial for trial in campaign.trials if trial.name == condition and trial.counts]
    recovered = [trial for trial in counted if trial.outcome == Outcome.RECOVERED]
    if _running_metric(campaign) == Metric.SETTLING:
        times_s = [trial.settling_s or 0.0 for trial in recovered]
    else:
        times_s = [trial.stabilization_s or 0.0 for trial in recovered]
    recoveries = f"{len(times_s)}/{len(counted)}"
    if not times_s:
        return f"{condition}  {recoveries}"
    mean = f"{fmean(times_s):.3f}"
    if len(times_s) > 1:
        standard_error_s = stdev(times_s) / len(times_s) ** 0.5
        mean += f" ± {standard_error_s:.3f}"
    return f"{condition}  {mean} s  {recoveries}"


def _next_up(view: View) -> str:
    if view.campaign is None:
        return "No campaign yet"
    if view.condition is None:
        return "All trials flown"
    when = "Now" if view.in_trial else "Next"
    return f"{when}: {view.condition}, {view.campaign.remaining} left"


class ProgressPanel(QWidget):
    """Shows the uploaded campaign. A click on a trial calls `open_in_review`."""

    def __init__(self, open_in_review: Callable[[Trial], None]) -> None:
        super().__init__()
        self._campaign: Campaign | None = None
        self.next_up = label(wraps=True)
        self.next_up.setStyleSheet("font-size: 17px; font-weight: bold")
        self._campaign_name = label(role="faint", wraps=True)
        self._progress_bar = QProgressBar()
        self._progress_bar.setFormat("%v of %m counted")

        self.means = QListWidget()
        self.means.setFrameShape(QListWidget.Shape.NoFrame)
        self.means.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.means.setTextElideMode(Qt.TextElideMode.ElideLeft)  # A long name must not push out its figures.
        self.means.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.means.setSelectionMode(QListWidget.SelectionMode.NoSelection)
        self.means_caption = label(role="faint", wraps=True)
        self._means_box = Section().fill(column(self.means_caption, self.means))

        self.table = TrialTable()
        self.table.setToolTip("Click a trial to open it in Review")
        self.table.setSelectionMode(TrialTable.SelectionMode.NoSelection)
        self.table.cellClicked.connect(lambda row, _: open_in_review(self.table.trials[row]))

        layout = column(self.next_up, self._campaign_name, self._progress_bar, self._means_box, (self.table, 1))
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        self._show_campaign(None)

    def refresh(self, view: View) -> None:
        if view.campaign is not self._campaign:
            self._show_campaign(view.campaign)
        self.next_up.setText(_next_up(view))

    def _show_campaign(self, campaign: Campaign | None) -> None:
        self._campaign = campaign
        conditions = campaign.plan.laws if campaign else ()
        is_simulated = campaign is not None and campaign.simulated
        self._campaign_name.setText(campaign.folder.resolve().name if campaign else "")
        self._progress_bar.setVisible(campaign is not None)
        self._means_box.setTitle("SIMULATED results so far" if is_simulated else "Results so far")
        self.means_caption.setText(f"Mean {_running_metric(campaign).noun} ± SEM; recoveries")
        self.means.clear()
        rows = min(max(len(conditions), 1), _MAX_MEANS_SHOWN)
        self.means.setFixedHeight(_MEAN_ROW_PX * rows + 2)
        self.table.show_trials(campaign)
        self.table.scrollToBottom()
        if campaign is None:
            return
        self._progress_bar.setRange(0, campaign.plan.total)
        self._progress_bar.setValue(campaign.plan.total - campaign.remaining)
        for condition in conditions:
            self.means.addItem(QListWidgetItem(law_icon(condition, conditions), _running_mean(campaign, condition)))
