"""The list of a campaign's trials."""

from collections.abc import Sequence

from PyQt5.QtCore import QItemSelectionModel
from PyQt5.QtGui import QColor, QIcon, QPainter, QPixmap
from PyQt5.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from groundstation.analysis.colours import colour_of
from groundstation.campaign.folder import Campaign
from groundstation.campaign.scoring import REHEARSED, Outcome
from groundstation.campaign.trial import Trial
from groundstation.gui.widgets.builders import plain_tip
from groundstation.gui.widgets.outcome_marks import outcome_icon
from groundstation.station.view import describe

_WHOLE_ROW = (
    QItemSelectionModel.SelectionFlags(QItemSelectionModel.SelectionFlag.ClearAndSelect)
    | QItemSelectionModel.SelectionFlag.Rows
)


def law_icon(law: str, all_laws: tuple[str, ...] = ()) -> QIcon:
    swatch = QPixmap(12, 12)
    swatch.fill(QColor(colour_of(law, all_laws)))
    with QPainter(swatch) as painter:  # or a blue one is lost on a selected row
        painter.setPen(QColor("white"))
        painter.drawRect(0, 0, 11, 11)
    icon = QIcon(swatch)
    icon.addPixmap(swatch, QIcon.Mode.Selected)  # untinted
    return icon


def _items(trial: Trial, campaign: Campaign) -> list[QTableWidgetItem]:
    name = campaign.name_of(trial)
    result = f"{trial.stabilization_s:.3f} s" if trial.outcome == Outcome.RECOVERED else trial.outcome.replace("_", " ")
    result = "detected" if trial.reason == REHEARSED else result
    result = ("excluded" if trial.excluded else result) + " ✎" * bool(trial.note or trial.reclassified)
    items = [QTableWidgetItem(text) for text in (str(trial.number), name, result)]
    if name == trial.name:
        items[1].setIcon(law_icon(name, campaign.plan.laws))
    if not trial.excluded:
        items[2].setIcon(outcome_icon(trial.outcome))
    for item in items:
        item.setToolTip(plain_tip(". ".join(filter(None, (f"{name}: {describe(trial)}", trial.excluded, trial.note)))))
    return items


class TrialTable(QTableWidget):
    def __init__(self) -> None:
        super().__init__(0, 3)
        self.trials: Sequence[Trial] = ()
        self._laws: tuple[str, ...] = ()
        self.setHorizontalHeaderLabels(["#", "Condition", "Outcome"])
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
        columns.resizeSection(0, 36)
        columns.resizeSection(2, 112)
        self.setWordWrap(False)
        columns.setSectionResizeMode(1, QHeaderView.ResizeMode.Stretch)

    @property
    def chosen(self) -> list[Trial]:
        return [self.trials[place] for place in sorted({index.row() for index in self.selectedIndexes()})]

    def choose(self, number: int) -> None:
        self.clearSelection()
        for place, trial in enumerate(self.trials):
            if trial.number == number:
                self.setCurrentCell(place, 0, _WHOLE_ROW)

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
            for column, item in enumerate(_items(trial, campaign)):
                self.setItem(place, column, item)
