"""What to expect of the form's preset, worked out shortly after each edit."""

import contextlib
from collections.abc import Callable, Sequence
from functools import partial

from PyQt5.QtCore import Qt, QTimer

from groundstation.campaign.plan import Plan
from groundstation.campaign.presets import Preset
from groundstation.errors import InputError
from groundstation.gui.widgets.builders import Background, Fold, Section, Tell, attempt, button, column, label
from groundstation.onboard.laws import Law
from groundstation.sim.law_build import allow, is_allowed
from groundstation.studies.forecast import Forecast, forecast_or_refusal, planning_advice

_AFTER_MS = 500


class ForecastPanel(Section):
    """`chosen` gives the preset and the conditions to fly, and `plan` the plan. Either may raise InputError."""

    def __init__(
        self, chosen: Callable[[], tuple[Preset, Sequence[str]]], plan: Callable[[], Plan], tell: Tell
    ) -> None:
        super().__init__("What to expect")
        self._chosen, self._plan, self._tell = chosen, plan, tell
        self._unasked: list[Law] = []  # whose code the operator has yet to allow
        self._forecaster, self._timer = Background(self, tell), QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._refresh)
        self.alarms, self.prediction = label(role="bad", wraps=True), label(wraps=True)
        self.advice, self.theory = label(wraps=True), label(wraps=True)
        self.fold = Fold("For control engineers", self.theory)
        self.alarms.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.allow_button = button("I trust it: compile and simulate", self._allow)
        self.fill(column(self.alarms, self.prediction, self.allow_button, self.advice, self.fold, self.theory))
        self._show(Forecast(()))

    def refresh_soon(self) -> None:
        self._timer.start(_AFTER_MS)

    def _allow(self) -> None:
        for law in self._unasked:
            attempt(partial(allow, law), self._tell)
        self._refresh()

    def advise(self) -> None:
        advice = ""
        with contextlib.suppress(InputError):
            advice = planning_advice(self._shown, self._plan()) if self._shown.flown else ""
        self.advice.setText(advice)
        self.advice.setVisible(bool(advice))

    def _show(self, result: Forecast) -> None:
        self._shown = result
        self.advise()
        self.alarms.setText("\n\n".join(filter(None, (result.refusal, result.warning, *result.cautions))))
        self.alarms.setVisible(bool(self.alarms.text()))
        self.prediction.setText("\n".join(result.lines))
        self.theory.setText("\n".join(result.theory))
        self.fold.setVisible(bool(result.theory))
        self.allow_button.setVisible(bool(self._unasked))

    def _refresh(self) -> None:
        """A preset or campaign may be someone else's, so its C is not run just for being opened."""
        self._forecaster.stop()
        self._unasked = []
        try:
            preset, names = self._chosen()
            self._unasked = [law for law in preset.own_laws(names) if not is_allowed(law)]
        except InputError as error:
            self._show(Forecast((), refusal=str(error)))
            return
        if self._unasked:
            paths = " and ".join(str(law.path) for law in self._unasked)
            self._show(Forecast((f"This C code has not run on this computer before. Read it first: {paths}",)))
        else:
            self._show(Forecast(("Simulating…",)))
            self._forecaster.run(lambda: forecast_or_refusal(preset, names), self._show)
