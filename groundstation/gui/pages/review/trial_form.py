"""The form in which the operator annotates, excludes or reclassifies one trial."""

from collections.abc import Callable, Mapping

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QComboBox, QLineEdit, QWidget

from groundstation.campaign.scoring import OPERATOR_OUTCOMES, Outcome
from groundstation.campaign.trial import Trial
from groundstation.gui.widgets.builders import Tell, attempt, button, column, row

_MIN_OUTCOME_WIDTH_PX = 100


def _offered_outcomes(trial: Trial) -> list[Outcome]:
    """Return the station's own outcome, which undoes a reclassification, and then those the operator may give."""
    scored = trial.scored_outcome or trial.outcome
    others = [outcome for outcome in OPERATOR_OUTCOMES if outcome != scored]
    return [scored, *others]


class TrialForm(QWidget):
    """Edits the review of whichever trial `selected` returns, and emits `saved` after each change.

    `save` stores some changes to a trial's review, or raises an error that says why it cannot.
    """

    saved = pyqtSignal()

    def __init__(
        self,
        selected: Callable[[], Trial | None],
        save: Callable[[Trial, Mapping[str, object]], None],
        tell: Tell,
    ) -> None:
        super().__init__()
        self._selected = selected
        self._save = save
        self._tell = tell

        self.note = QLineEdit()
        self.note.setPlaceholderText("A note on this trial")
        self.note.editingFinished.connect(self._save_note)

        self.reason = QLineEdit()
        self.reason.setPlaceholderText("Why it should not count")
        self.reason.returnPressed.connect(self._toggle_exclusion)
        self.exclude_button = button("Exclude", self._toggle_exclusion)

        self.outcome = QComboBox()
        self.outcome.setMinimumWidth(_MIN_OUTCOME_WIDTH_PX)
        self.outcome_reason = QLineEdit()
        self.outcome_reason.setPlaceholderText("Why")
        self.reclassify_button = button("Reclassify", self._reclassify)

        layout = column(
            self.note,
            row(self.reason, self.exclude_button),
            row(self.outcome, self.outcome_reason, self.reclassify_button),
        )
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)

    @property
    def has_unsaved_note(self) -> bool:
        return self.note.isModified()

    def show_trial(self, trial: Trial) -> None:
        """Fill the form with the trial's review."""
        self.note.setText(trial.note)

        self.reason.setText(trial.excluded)
        self.reason.setReadOnly(bool(trial.excluded))
        self.exclude_button.setText("Include again" if trial.excluded else "Exclude")

        self.outcome.clear()
        for outcome in _offered_outcomes(trial):
            self.outcome.addItem(outcome.value, userData=outcome.value)
        self.outcome.setCurrentIndex(max(self.outcome.findData(trial.outcome.value), 0))
        self.outcome_reason.setText(trial.reclassified)

    def _save_note(self) -> None:
        trial = self._selected()
        if trial is not None and self.has_unsaved_note:
            self._save_note_and_exclusion(trial, trial.excluded)

    def _toggle_exclusion(self) -> None:
        trial = self._selected()
        if trial is None:
            return
        typed_reason = self.reason.text().strip()
        if trial.excluded:
            self._save_note_and_exclusion(trial, exclusion_reason="")
        elif typed_reason:
            self._save_note_and_exclusion(trial, typed_reason)
        else:
            self._tell("Give a reason for excluding the trial. It goes in the report, and the data is kept.")

    def _save_note_and_exclusion(self, trial: Trial, exclusion_reason: str) -> None:
        changes = {"note": self.note.text(), "excluded": exclusion_reason}
        if attempt(lambda: self._save(trial, changes), self._tell):
            self.note.setModified(False)
            self.saved.emit()

    def _reclassify(self) -> None:
        from groundstation.analysis.reclassifying import reclassification_changes  # slow to import

        trial = self._selected()
        if trial is None:
            return
        outcome = Outcome(self.outcome.currentData())
        reason = self.outcome_reason.text()
        if attempt(lambda: self._save(trial, reclassification_changes(trial, outcome.value, reason)), self._tell):
            self.saved.emit()
