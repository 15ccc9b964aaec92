"""The view of one trial or log, with a scrubber and slow-motion playback."""

import re
import time

import numpy as np
from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtWidgets import QSlider, QWidget

from groundstation.campaign.sample_file import QUATERNION
from groundstation.gui.plots.attitude_view import AttitudeView
from groundstation.gui.plots.recorded import NO_RECORDING, Recorded
from groundstation.gui.plots.trace_plots import TracePlots
from groundstation.gui.theme import Theme
from groundstation.gui.widgets.builders import button, column, disable_with_reason, holder, label, row, scrolling

_PLAYBACK_SPEED = 0.25
_PLAY_TEXT = "Play at ¼ speed"
_FRAME_INTERVAL_MS = 33
_ATTITUDE_HEIGHT_PX = 120
_SIDEBAR_WIDTH_PX = 200
_LONG_WORD_PART = re.compile(r"\S{20}(?=\S)")


def _breakable(text: str) -> str:
    """Return the text with places to wrap inside long words, such as a file's name, which a label would cut off."""
    return _LONG_WORD_PART.sub("\\g<0>\N{ZERO WIDTH SPACE}", text)


class Replay(QWidget):
    """Shows a recording's plots and figures, and the drone's attitude at the scrubber's sample."""

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self.recorded: Recorded | None = None  # None too for a recording that has no samples

        self._playback_timer = QTimer(self)
        self._playback_timer.timeout.connect(self._advance_playback)
        self._played_from_s = 0.0  # by the recording's clock
        self._playback_began_s = 0.0  # by the computer's clock

        self.plots = TracePlots(theme)
        self.attitude = AttitudeView()
        self.attitude.setFixedHeight(_ATTITUDE_HEIGHT_PX)
        self.facts = label(NO_RECORDING.headline, wraps=True)
        self.warnings = label(role="bad", wraps=True)
        self.scrubber = QSlider(Qt.Orientation.Horizontal)
        self.scrubber.valueChanged.connect(self._show_sample)
        self.play_button = button(_PLAY_TEXT, self._toggle_playback)
        disable_with_reason(self.play_button, "Choose a trial first.")

        text_area = scrolling(column(self.facts, self.warnings, None))
        sidebar = holder(column(self.attitude, (text_area, 1)), _SIDEBAR_WIDTH_PX)
        picture_row = row((self.plots, 1), sidebar)
        control_row = row(self.play_button, (self.scrubber, 1))
        self.setLayout(column((picture_row, 1), control_row))

    def set_theme(self, theme: Theme) -> None:
        """Draw the plots and the attitude again in the theme's colours."""
        self._theme = theme
        self.plots.set_theme(theme)
        self._show_sample(self.scrubber.value())

    def show_recorded(self, recorded: Recorded) -> None:
        """Show a recording, paused at time zero or at the start of its span, whichever is later."""
        time_s = recorded.columns["t_s"]
        self.recorded = recorded if time_s.size > 0 else None
        fact_lines = [recorded.headline, "", *recorded.facts]
        self.facts.setText(_breakable("\n".join(fact_lines)))
        warning_lines = [f"In doubt: {warning}" for warning in recorded.warnings]
        self.warnings.setText(_breakable("\n".join(warning_lines)))
        disable_with_reason(self.play_button, "" if self.recorded else "There are no samples to play.")
        self.plots.show_recorded(recorded)

        span_start_s, _ = recorded.span_s
        self.scrubber.setRange(0, max(time_s.size - 1, 0))
        self._scrub_to(recorded, max(span_start_s, 0))
        self._show_sample(self.scrubber.value())  # the scrubber is silent if its value stayed the same
        self._pause()

    def _scrub_to(self, recorded: Recorded, at_s: float) -> None:
        self.scrubber.setValue(int(np.searchsorted(recorded.columns["t_s"], at_s)))

    def _show_sample(self, sample: int) -> None:
        if self.recorded is None:
            self.attitude.show_attitude(None, self._theme)
            return
        columns = self.recorded.columns
        q = np.array([columns[name][sample] for name in QUATERNION])
        self.attitude.show_attitude(q, self._theme)
        at_s = columns["t_s"][sample]
        self._pan_to_include(at_s)
        self.plots.set_cursor(at_s)

    def _pan_to_include(self, at_s: float) -> None:
        start_s, end_s = self.plots.span_s
        if at_s < start_s:
            shift_s = at_s - start_s
        elif at_s > end_s:
            shift_s = at_s - end_s
        else:
            return
        self.plots.set_span(start_s + shift_s, end_s + shift_s)

    def _toggle_playback(self) -> None:
        if self._playback_timer.isActive():
            self._pause()
        elif self.recorded is not None:
            self._play(self.recorded)

    def _play(self, recorded: Recorded) -> None:
        self._played_from_s = recorded.columns["t_s"][self.scrubber.value()]
        self._playback_began_s = time.monotonic()
        self._playback_timer.start(_FRAME_INTERVAL_MS)
        self.play_button.setText("Pause")

    def _pause(self) -> None:
        self._playback_timer.stop()
        self.play_button.setText(_PLAY_TEXT)

    def _advance_playback(self) -> None:
        if self.recorded is not None:
            elapsed_s = time.monotonic() - self._playback_began_s
            self._scrub_to(self.recorded, self._played_from_s + _PLAYBACK_SPEED * elapsed_s)
        is_at_the_end = self.scrubber.value() == self.scrubber.maximum()
        if is_at_the_end or self.scrubber.isSliderDown() or not self.isVisible():
            self._pause()
