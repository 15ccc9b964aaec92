"""The table of a campaign's trials."""

from collections.abc import Sequence
from enum import IntEnum

from PyQt5.QtCore import QItemSelectionModel
from PyQt5.QtGui import QColor, QIcon, QPainter, QPixmap
from PyQt5.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from groundstation.analysis.colours import colour_of
from groundstation.campaign.folder import Campaign
from groundstation.campaign.scoring import Outcome
from groundstation.campaign.trial import Trial
from groundstation.gui.widgets.builders import plain_tip
from groundstation.gui.widgets.outcome_marks import outcome_icon, outcome_name, untinted_icon
from groundstation.station.view import describe

_SWATCH_SIDE_PX = 12
_ROW_HEIGHT_PX = 24
_MIN_COLUMN_WIDTH_PX = 20
_NUMBER_WIDTH_PX = 36
_OUTCOME_WIDTH_PX = 112
_SELECT_WHOLE_ROW = (
    QItemSelectionModel.SelectionFlags(QItemSelectionModel.SelectionFlag.ClearAndSelect)
    | QItemSelectionModel.SelectionFlag.Rows
)


class _Column(IntEnum):
    """The table's columns, from left to right."""

    NUMBER = 0
    CONDITION = 1
    OUTCOME = 2


def law_icon(law: str, all_laws: tuple[str, ...] = ()) -> QIcon:
    """Return a swatch of the colour that the law has among all the laws of its campaign."""
    swatch = QPixmap(_SWATCH_SIDE_PX, _SWATCH_SIDE_PX)
    swatch.fill(QColor(colour_of(law, all_laws)))
    with QPainter(swatch) as painter:
        # Without a white border, a blue swatch is lost on a selected row.
        painter.setPen(QColor("white"))
        painter.drawRect(0, 0, _SWATCH_SIDE_PX - 1, _SWATCH_SIDE_PX - 1)
    return untinted_icon(swatch)


def _outcome_text(trial: Trial) -> str:
    if trial.excluded:
        return "excluded"
    if trial.is_rehearsed_throw:
        return "detected"
    if trial.outcome == Outcome.RECOVERED:
        return f"{trial.stabilization_s:.3f} s"
    if trial.has_sensor_fault and not trial.reclassified:
        return "sensor fault"
    return outcome_name(trial.outcome)


def _outcome_cell(trial: Trial) -> QTableWidgetItem:
    text = _outcome_text(trial)
    if trial.note or trial.reclassified:
        text += " ✎"
    cell = QTableWidgetItem(text)
    if not trial.excluded:
        cell.setIcon(outcome_icon(trial.outcome))
    return cell


def _condition_cell(trial: Trial, campaign: Campaign) -> QTableWidgetItem:
    """Return the cell that names the trial's condition. A hidden one has no swatch, which would give it away."""
    shown_name = campaign.shown_trial_name(trial)
    cell = QTableWidgetItem(shown_name)
    if shown_name == trial.name:
        cell.setIcon(law_icon(trial.name, campaign.plan.laws))
    return cell


def _tooltip(trial: Trial, campaign: Campaign) -> str:
    sentences = [f"{campaign.shown_trial_name(trial)}: {describe(trial)}"]
    if trial.excluded:
        sentences.append(trial.excluded)
    if trial.note:
        sentences.append(trial.note)
    return plain_tip(". ".join(sentences))


class TrialTable(QTableWidget):
    """A read-only table with a row for each finished trial. `trials` holds them in the order of the rows."""

    def __init__(self) -> None:
        super().__init__(0, len(_Column))
        self.trials: Sequence[Trial] = ()
        self._laws: tuple[str, ...] = ()
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setTabKeyNavigation(False)
        self.setShowGrid(False)
        self.setAlternatingRowColors(True)
        self.setWordWrap(False)
        self._set_up_headers()

    def _set_up_headers(self) -> None:
        row_header = self.verticalHeader()
        assert row_header is not None
        row_header.hide()
        row_header.setDefaultSectionSize(_ROW_HEIGHT_PX)

        self.setHorizontalHeaderLabels(["#", "Condition", "Outcome"])
        column_header = self.horizontalHeader()
        assert column_header is not None
        column_header.setMinimumSectionSize(_MIN_COLUMN_WIDTH_PX)
        column_header.setHighlightSections(False)
        column_header.resizeSection(_Column.NUMBER, _NUMBER_WIDTH_PX)
        column_header.resizeSection(_Column.OUTCOME, _OUTCOME_WIDTH_PX)
        column_header.setSectionResizeMode(_Column.CONDITION, QHeaderView.ResizeMode.Stretch)

    @property
    def chosen(self) -> list[Trial]:
        """Return the selected trials, from top to bottom."""
        rows = {index.row() for index in self.selectedIndexes()}
        return [self.trials[row] for row in sorted(rows)]

    def choose(self, number: int) -> None:
        """Select only the trial with this number, or nothing if the table does not have it."""
        self.clearSelection()
        for row, trial in enumerate(self.trials):
            if trial.number == number:
                self.setCurrentCell(row, _Column.NUMBER, _SELECT_WHOLE_ROW)

    def show_trials(self, campaign: Campaign | None) -> None:
        """Show the campaign's finished trials, filling in only the rows that may have changed."""
        if campaign is None:
            self.trials = []
            self._laws = ()
            self.setRowCount(0)
            return

        # The laws decide the colours, and a later trial of a blind campaign can reveal an earlier one's condition.
        may_keep_rows = campaign.plan.laws == self._laws and not campaign.plan.blind
        previous_trials = self.trials
        self.trials = [trial for trial in campaign.trials if trial.finished]
        self._laws = campaign.plan.laws
        self.setRowCount(len(self.trials))
        for row, trial in enumerate(self.trials):
            is_unchanged = row < len(previous_trials) and previous_trials[row] is trial
            if not (may_keep_rows and is_unchanged):
                self._fill_row(row, trial, campaign)

    def _fill_row(self, row: int, trial: Trial, campaign: Campaign) -> None:
        cells = {
            _Column.NUMBER: QTableWidgetItem(str(trial.number)),
            _Column.CONDITION: _condition_cell(trial, campaign),
            _Column.OUTCOME: _outcome_cell(trial),
        }
        tooltip = _tooltip(trial, campaign)
        for column, cell in cells.items():
            cell.setToolTip(tooltip)
            self.setItem(row, column, cell)
