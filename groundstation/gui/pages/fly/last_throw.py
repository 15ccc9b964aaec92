"""The plots of the latest throw, which stay on the Fly page until the next arming."""

from collections.abc import Callable

from PyQt5.QtWidgets import QWidget

from groundstation.campaign.folder import Campaign
from groundstation.campaign.trial import Trial
from groundstation.control.quaternions import Floats
from groundstation.gui.plots.recorded import Recorded, TraceStyle, read_trial
from groundstation.gui.plots.trace_plots import TracePlots
from groundstation.gui.theme import Theme
from groundstation.gui.widgets.builders import Background, Tell, button, column, label, row

_PAUSED_SPAN_S = 8.0


class LastThrow(QWidget):
    """Shows one trial, or the telemetry while the live plot is paused. It is hidden while it has neither."""

    def __init__(self, theme: Theme, tell: Tell, open_in_review: Callable[[Trial], None]) -> None:
        super().__init__()
        self._open_in_review = open_in_review
        self._loader = Background(self, tell)
        self._trial: Trial | None = None

        self.headline = label(wraps=True)
        self.headline.setStyleSheet("font-weight: bold")
        self.review_button = button("Review", self._review)
        self.warnings = label(role="bad", wraps=True)
        self.plots = TracePlots(theme)

        layout = column(row((self.headline, 1), self.review_button), self.warnings, (self.plots, 1))
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        self.setLayout(layout)
        self.hide()

    def show_trial(self, trial: Trial | None, campaign: Campaign | None) -> None:
        """Read the trial in the background, and appear once it has been read. None hides the widget."""
        if trial is None:
            self._loader.stop()
            self.hide()
        elif campaign is not None and trial is not self._trial:
            self._loader.run(lambda: read_trial(trial, campaign), self._show_recorded)
        self._trial = trial

    def show_paused(self, columns: dict[str, Floats]) -> None:
        """Show the latest telemetry in place of a trial, to zoom and pan. Its last sample is put at time zero."""
        self._loader.stop()
        self._trial = None
        time_s = columns["t_s"]
        telemetry = Recorded(
            columns={**columns, "t_s": time_s - time_s.max(initial=0)},
            style=TraceStyle(),
            span_s=(-_PAUSED_SPAN_S, 0),
            headline="Paused. Recording goes on.",
        )
        self._show_recorded(telemetry)

    def _review(self) -> None:
        if self._trial is not None:
            self._open_in_review(self._trial)

    def _show_recorded(self, recorded: Recorded) -> None:
        self.headline.setText(recorded.headline)
        self.warnings.setText(f"In doubt: {'; '.join(recorded.warnings)}.")
        self.warnings.setVisible(bool(recorded.warnings))
        self.review_button.setVisible(self._trial is not None)
        self.plots.show_recorded(recorded)
        self.show()
