"""What a campaign is to find out, settled before its throws."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from PyQt5.QtCore import QObject, pyqtSignal
from PyQt5.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QFormLayout

from groundstation.campaign.plan import DIFFERENCES_S, Plan


class QuestionForm(QObject):
    edited = pyqtSignal()

    def __init__(self, form: QFormLayout) -> None:
        """Its fields go into `form`, to line up with those there."""
        super().__init__()
        self._pairs: list[tuple[str, ...]] = []
        self.primary, self.difference = QComboBox(), QDoubleSpinBox()
        self.primary.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLength)
        self.difference.setDecimals(3)
        self.difference.setRange(0, DIFFERENCES_S[1])
        self.difference.setSingleStep(0.01)
        self.difference.setSuffix(" s")
        self.difference.setSpecialValueText("not stated")
        self.difference.setToolTip("The least difference in stabilization time that would matter to you")
        self.blind = QCheckBox("Blind: hide each law until it has flown")
        form.addRow("Compare first", self.primary)
        form.addRow("Difference", self.difference)
        form.addRow(self.blind)
        self.primary.currentIndexChanged.connect(self.edited)
        self.difference.valueChanged.connect(self.edited)
        self._shown_difference_s: float | None = None

    @property
    def _chosen(self) -> tuple[str, ...]:
        return self._pairs[self.primary.currentIndex()] if self.primary.currentIndex() >= 0 else ()

    def _offer(self, pairs: Sequence[tuple[str, ...]]) -> None:
        self.primary.clear()
        self._pairs = list({frozenset(pair): pair for pair in reversed(pairs)}.values())
        self._pairs.sort(key=pairs.index)
        self.primary.addItems([" and ".join(pair) or "not stated" for pair in self._pairs])

    def offer_laws(self, laws: Sequence[str]) -> None:
        kept = [self._chosen] * (bool(self._chosen) and set(self._chosen) <= set(laws))
        self._offer([*kept, *combinations(laws, 2)])

    def show_plan(self, plan: Plan) -> None:
        self._offer([plan.primary, *combinations(plan.laws, 2)])
        self._shown_difference_s = plan.difference_s
        self.difference.setValue(plan.difference_s or 0)
        self.blind.setChecked(plan.blind)

    def added_to(self, plan: Plan) -> Plan:
        """A stored difference with more digits than the field has is left as it is."""
        typed_s, shown_s = self.difference.value(), self._shown_difference_s
        difference_s = shown_s if shown_s and abs(typed_s - shown_s) < 0.00051 else typed_s or None
        return replace(plan, primary=self._chosen, difference_s=difference_s, blind=self.blind.isChecked())
