"""The fields for what a campaign is to find out, which is settled before its throws."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from PyQt5.QtCore import QObject, pyqtSignal
from PyQt5.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QFormLayout

from groundstation.campaign.plan import DIFFERENCE_RANGE_S, Plan
from groundstation.campaign.schema import Metric

_NOT_STATED = "not stated"
_DIFFERENCE_DECIMALS = 3
_DIFFERENCE_STEP_S = 0.01
_MAX_ROUNDING_S = 0.00051  # a little over half of the field's last digit

_Pair = tuple[str, ...]  # the names of two conditions, or none if no comparison comes first


def _distinct(pairs: Sequence[_Pair]) -> list[_Pair]:
    """Return the pairs without those that repeat an earlier one, in either order."""
    first_by_members: dict[frozenset[str], _Pair] = {}
    for pair in pairs:
        first_by_members.setdefault(frozenset(pair), pair)
    return list(first_by_members.values())


class QuestionForm(QObject):
    """The primary comparison and metric, the smallest difference of interest, and whether the campaign is blind.

    The fields are added to the form that is given, so that they line up with those already in it.
    """

    edited = pyqtSignal()

    def __init__(self, form: QFormLayout) -> None:
        super().__init__()
        self._offered_pairs: list[_Pair] = []
        self._stored_difference_s: float | None = None

        self.primary = QComboBox()
        self.primary.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLength)
        self.primary.currentIndexChanged.connect(self.edited)

        self.metric = QComboBox()
        for metric in Metric:
            self.metric.addItem(metric.noun, metric.value)
        self.metric.setToolTip("The verdict is reached on this metric. The report gives all three.")
        self.metric.currentIndexChanged.connect(self.edited)

        _, max_difference_s = DIFFERENCE_RANGE_S
        self.difference = QDoubleSpinBox()
        self.difference.setDecimals(_DIFFERENCE_DECIMALS)
        self.difference.setRange(0, max_difference_s)
        self.difference.setSingleStep(_DIFFERENCE_STEP_S)
        self.difference.setSuffix(" s")
        self.difference.setSpecialValueText(_NOT_STATED)  # shown in place of zero
        self.difference.setToolTip("The smallest difference of interest, in the primary metric")
        self.difference.valueChanged.connect(self.edited)

        self.blind = QCheckBox("Blind: hide each law until it has flown")

        form.addRow("Compare first", self.primary)
        form.addRow("Primary metric", self.metric)
        form.addRow("Difference", self.difference)
        form.addRow(self.blind)

    def offer_laws(self, laws: Sequence[str]) -> None:
        """Offer each pair of these laws. The chosen pair stays chosen if both of its laws are among them."""
        pairs: list[_Pair] = list(combinations(laws, 2))
        chosen = self._chosen_pair
        if chosen and set(chosen) <= set(laws):
            pairs.insert(0, chosen)
        self._offer_pairs(pairs)

    def show_plan(self, plan: Plan) -> None:
        """Fill the fields from the plan."""
        self._offer_pairs([plan.primary, *combinations(plan.laws, 2)])
        self.metric.setCurrentIndex(self.metric.findData(plan.metric.value))
        self._stored_difference_s = plan.difference_s
        self.difference.setValue(plan.difference_s or 0)
        self.blind.setChecked(plan.blind)

    def apply_to(self, plan: Plan) -> Plan:
        """Return the plan with the choices in these fields."""
        return replace(
            plan,
            primary=self._chosen_pair,
            metric=Metric(self.metric.currentData()),
            difference_s=self._difference_s,
            blind=self.blind.isChecked(),
        )

    @property
    def _chosen_pair(self) -> _Pair:
        index = self.primary.currentIndex()
        if index < 0:
            return ()
        return self._offered_pairs[index]

    @property
    def _difference_s(self) -> float | None:
        """Return the difference, or None if it is not stated. A stored one keeps the digits that the field lacks."""
        typed_s = self.difference.value()
        stored_s = self._stored_difference_s
        if stored_s and abs(typed_s - stored_s) < _MAX_ROUNDING_S:
            return stored_s
        if typed_s == 0:
            return None
        return typed_s

    def _offer_pairs(self, pairs: Sequence[_Pair]) -> None:
        """Replace the pairs on offer, and choose the first."""
        self.primary.clear()
        self._offered_pairs = _distinct(pairs)
        for pair in self._offered_pairs:
            self.primary.addItem(" and ".join(pair) if pair else _NOT_STATED)
