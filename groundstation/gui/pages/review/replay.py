"""One trial or log, with a scrubber."""

import re
import time

import numpy as np
from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtWidgets import QSlider, QWidget

from groundstation.campaign.sample_file import QUATERNION
from groundstation.gui.plots.attitude_view import AttitudeView
from groundstation.gui.plots.recorded import NOTHING, Recorded
from groundstation.gui.plots.trace_plots import TracePlots
from groundstation.gui.theme import Theme
from groundstation.gui.widgets.builders import button, column, disable_with_reason, holder, label, row, scrolling

_PLAY_RATE = 0.25


def _breakable(text: str) -> str:
    """A label cuts off a word that is too long for it, as a file's or a column's name can be."""
    return re.sub(r"\S{20}(?=\S)", "\\g<0>\N{ZERO WIDTH SPACE}", text)


class Replay(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self.recorded: Recorded | None = None  # if it has samples
        self.plots = TracePlots(theme)
        self.attitude = AttitudeView()
        self.attitude.setFixedHeight(120)
        self.facts, self.doubts = label(NOTHING.headline, wraps=True), label(role="bad", wraps=True)
        self.scrubber = QSlider(Qt.Orientation.Horizontal)
        self.scrubber.valueChanged.connect(self._show_row)
        self.play_button = button("Play at ¼ speed", self._toggle_playing)
        self._player = QTimer(self)
        self._player.timeout.connect(self._play_on)
        self._play_origin_s = 0.0
        side = holder(column(self.attitude, (scrolling(column(self.facts, self.doubts, None)), 1)), 200)
        disable_with_reason(self.play_button, "Choose a trial first.")
        self.setLayout(column((row((self.plots, 1), side), 1), row(self.play_button, (self.scrubber, 1))))

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        self.plots.set_theme(theme)
        self._show_row(self.scrubber.value())

    def show_recorded(self, recorded: Recorded) -> None:
        time_s = recorded.columns["t_s"]
        self.recorded = recorded if len(time_s) else None
        self.facts.setText(_breakable("\n".join([recorded.headline, "", *recorded.facts])))
        self.doubts.setText(_breakable("\n".join(f"In doubt: {doubt}" for doubt in recorded.doubts)))
        disable_with_reason(self.play_button, "" if self.recorded else "There are no samples to play.")
        self.plots.show_columns(recorded.columns, recorded.look, recorded.span_s)
        self.scrubber.setRange(0, max(len(time_s) - 1, 0))
        self.scrubber.setValue(int(np.searchsorted(time_s, max(recorded.span_s[0], 0))))
        self._show_row(self.scrubber.value())
        self._set_playing(False)

    def _show_row(self, place: int) -> None:
        columns = self.recorded.columns if self.recorded else None
        q = np.array([columns[name][place] for name in QUATERNION]) if columns else None
        self.attitude.show_attitude(q, self._theme)
        if columns:
            now_s, (start_s, end_s) = columns["t_s"][place], self.plots.plots[0].viewRange()[0]
            if shift_s := now_s - np.clip(now_s, start_s, end_s):
                self.plots.set_span(start_s + shift_s, end_s + shift_s)
            self.plots.set_cursor(now_s)

    def _set_playing(self, playing: bool) -> None:
        self.play_button.setText("Pause" if playing else "Play at ¼ speed")
        self._player.start(33) if playing else self._player.stop()

    def _toggle_playing(self) -> None:
        if self.recorded:
            self._play_origin_s = self.recorded.columns["t_s"][self.scrubber.value()] - _PLAY_RATE * time.monotonic()
            self._set_playing(not self._player.isActive())

    def _play_on(self) -> None:
        if self.recorded:
            self.scrubber.setValue(
                int(np.searchsorted(self.recorded.columns["t_s"], self._play_origin_s + _PLAY_RATE * time.monotonic()))
            )
        if self.scrubber.value() == self.scrubber.maximum() or self.scrubber.isSliderDown() or not self.isVisible():
            self._set_playing(False)
