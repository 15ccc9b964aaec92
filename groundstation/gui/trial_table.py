"""The list of a campaign's trials."""

from collections.abc import Sequence

from PyQt5.QtGui import QColor, QIcon, QPixmap
from PyQt5.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from groundstation.analysis.colours import colour_of
from groundstation.campaign.folder import Campaign
from groundstation.campaign.trial import Trial
from groundstation.gui.widgets import plain_tip
from groundstation.station.view import describe


def law_icon(law: str, all_laws: tuple[str, ...] = ()) -> QIcon:
    swatch = QPixmap(12, 12)
    swatch.fill(QColor(colour_of(law, all_laws)))
    icon = QIcon(swatch)
    icon.addPixmap(swatch, QIcon.Mode.Selected)  # untinted
    return icon


class TrialTable(QTableWidget):
    def __init__(self) -> None:
        super().__init__(0, 4)
        self.trials: Sequence[Trial] = ()
        self._laws: tuple[str, ...] = ()
        self.setHorizontalHeaderLabels(["#", "Condition", "Outcome", "Time (s)"])
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setTabKeyNavigation(False)
        self.setShowGrid(False)
        self.setAlternatingRowColors(True)
        rows, columns = self.verticalHeader(), self.horizontalHeader()
        assert rows is not None and columns is not None
        rows.hide()
        rows.setDefaultSectionSize(24)
        columns.setMinimumSectionSize(20)
        columns.setHighlightSections(False)
        for place, width in enumerate((30, 104, 0, 64)):
            columns.resizeSection(place, width)
        columns.setSectionResizeMode(2, QHeaderView.ResizeMode.Stretch)

    @property
    def selected(self) -> Trial | None:
        return self.trials[self.currentRow()] if 0 <= self.currentRow() < len(self.trials) else None

    def show_trials(self, campaign: Campaign | None) -> None:
        trials = [trial for trial in campaign.trials if trial.finished] if campaign else []
        laws = campaign.plan.laws if campaign else ()
        before, self.trials = self.trials, trials
        laws_before, self._laws = self._laws, laws
        self.setRowCount(len(trials))
        for place, trial in enumerate(trials):
            assert campaign
            if place < len(before) and before[place] is trial and laws == laws_before and not campaign.plan.blind:
                continue
            name = campaign.name_of(trial)
            time = "" if trial.stabilization_s is None else f"{trial.stabilization_s:.3f}"
            outcome = "excluded" if trial.excluded else trial.outcome.replace("_", " ")
            tip = ". ".join(filter(None, (f"{name}: {describe(trial)}", trial.excluded, trial.note)))
            for column, text in enumerate(
                (str(trial.number), name, outcome + " ✎" * bool(trial.note or trial.reclassified), time)
            ):
                item = (
                    QTableWidgetItem(law_icon(name, laws), text)
                    if column == 1 and name == trial.name
                    else QTableWidgetItem(text)
                )
                item.setToolTip(plain_tip(tip))
                self.setItem(place, column, item)
