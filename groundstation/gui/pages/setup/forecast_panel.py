"""The simulated prediction for the form's preset, worked out shortly after each edit."""

from collections.abc import Callable, Sequence
from functools import partial

from PyQt5.QtCore import Qt, QTimer

from groundstation.campaign.plan import Plan
from groundstation.campaign.presets import Preset
from groundstation.errors import InputError
from groundstation.experiment.request import untrusted_laws
from groundstation.gui.widgets.builders import Background, Fold, Section, Tell, attempt, button, column, label
from groundstation.onboard.laws import Law
from groundstation.sim.law_build import allow
from groundstation.studies.forecast import Forecast, forecast_or_refusal
from groundstation.studies.planning import planning_advice

_DELAY_MS = 500


class ForecastPanel(Section):
    """`read_choice` returns the form's preset and ticked conditions, and `read_plan` its plan.

    Either may raise InputError.
    """

    def __init__(
        self, read_choice: Callable[[], tuple[Preset, Sequence[str]]], read_plan: Callable[[], Plan], tell: Tell
    ) -> None:
        super().__init__("What to expect")
        self._read_choice = read_choice
        self._read_plan = read_plan
        self._tell = tell
        self._untrusted_laws: list[Law] = []
        self._forecaster = Background(self, tell)
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._refresh)

        self.alarms = label(role="bad", wraps=True)
        self.alarms.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.prediction = label(wraps=True)
        self.allow_button = button("I trust it: compile and simulate", self._allow)
        self.advice = label(wraps=True)
        self.theory = label(wraps=True)
        self.fold = Fold("For control engineers", self.theory)
        self.fill(column(self.alarms, self.prediction, self.allow_button, self.advice, self.fold, self.theory))
        self._show(Forecast(()))

    def refresh_soon(self) -> None:
        """Simulate again once the operator has paused in typing."""
        self._timer.start(_DELAY_MS)

    def advise(self) -> None:
        """Update the advice on the number of throws, which needs no new simulation."""
        try:
            advice = planning_advice(self._shown, self._read_plan()) if self._shown.flown else ""
        except InputError:
            advice = ""
        self.advice.setText(advice)
        self.advice.setVisible(bool(advice))

    def _allow(self) -> None:
        for law in self._untrusted_laws:
            attempt(partial(allow, law), self._tell)
        self._refresh()

    def _show(self, forecast: Forecast) -> None:
        self._shown = forecast
        self.advise()
        alarms = [text for text in (forecast.refusal, forecast.warning, *forecast.cautions) if text]
        self.alarms.setText("\n\n".join(alarms))
        self.alarms.setVisible(bool(alarms))
        self.prediction.setText("\n".join(forecast.lines))
        self.theory.setText("\n".join(forecast.theory))
        self.fold.setVisible(bool(forecast.theory))
        self.allow_button.setVisible(bool(self._untrusted_laws))

    def _refresh(self) -> None:
        self._forecaster.stop()
        self._untrusted_laws = []
        try:
            preset, names = self._read_choice()
            self._untrusted_laws = untrusted_laws(preset.own_laws(names))
        except InputError as error:
            self._show(Forecast((), refusal=str(error)))
            return
        if self._untrusted_laws:
            # A preset or campaign may be someone else's, so its C is not run just for being opened.
            paths = " and ".join(str(law.path) for law in self._untrusted_laws)
            self._show(Forecast((f"This C code has not run on this computer before. Read it first: {paths}",)))
        else:
            self._show(Forecast(("Simulating…",)))
            self._forecaster.run(lambda: forecast_or_refusal(preset, names), self._show)
