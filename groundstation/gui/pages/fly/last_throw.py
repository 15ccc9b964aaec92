"""The latest throw, which stays on the Fly page until the next arming."""

from collections.abc import Callable

from PyQt5.QtWidgets import QWidget

from groundstation.campaign.folder import Campaign
from groundstation.campaign.trial import Trial
from groundstation.control.quaternions import Floats
from groundstation.gui.plots.recorded import Recorded, read_trial
from groundstation.gui.plots.trace_plots import Look, TracePlots
from groundstation.gui.theme import Theme
from groundstation.gui.widgets.builders import Background, Tell, button, column, label, row

_PAUSED_SPAN_S = 8.0


class LastThrow(QWidget):
    def __init__(self, theme: Theme, tell: Tell, open_in_review: Callable[[Trial], None]) -> None:
        super().__init__()
        self._loader = Background(self, tell)
        self._trial: Trial | None = None
        self.headline, self.doubts = label(wraps=True), label(role="bad", wraps=True)
        self.headline.setStyleSheet("font-weight: bold")
        self.review_button = button("Review", lambda: open_in_review(self._trial) if self._trial else None)
        self.plots = TracePlots(theme)
        layout = column(row((self.headline, 1), self.review_button), self.doubts, (self.plots, 1))
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        self.setLayout(layout)
        self.hide()

    def show_trial(self, trial: Trial | None, campaign: Campaign | None) -> None:
        """It appears once it has been read. None hides it."""
        if trial and campaign and trial is not self._trial:
            self._loader.run(lambda: read_trial(trial, campaign), self._show)
        elif trial is None:
            self._loader.stop()
            self.hide()
        self._trial = trial

    def show_paused(self, columns: dict[str, Floats]) -> None:
        """The latest telemetry instead, to zoom and pan."""
        self._loader.stop()
        self._trial = None
        columns = {**columns, "t_s": columns["t_s"] - columns["t_s"].max(initial=0)}
        self._show(Recorded(columns, Look(), (-_PAUSED_SPAN_S, 0), "Paused. Recording goes on.", [], ()))

    def _show(self, recorded: Recorded) -> None:
        self.headline.setText(recorded.headline)
        self.doubts.setText(f"In doubt: {'; '.join(recorded.doubts)}.")
        self.doubts.setVisible(bool(recorded.doubts))
        self.review_button.setVisible(self._trial is not None)
        self.plots.show_columns(recorded.columns, recorded.look, recorded.span_s)
        self.show()
