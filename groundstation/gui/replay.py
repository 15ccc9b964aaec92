"""One trial or log, with a scrubber."""

import time
from dataclasses import dataclass
from itertools import chain, repeat
from pathlib import Path

import numpy as np
from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtWidgets import QCheckBox, QSlider, QWidget

from groundstation.analysis.colours import colour_of
from groundstation.campaign.conditions import error_size
from groundstation.campaign.sample_file import QUATERNION, RECORDED_PREFIX
from groundstation.campaign.trial import Trial
from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.gui.attitude_view import AttitudeView
from groundstation.gui.theme import Theme
from groundstation.gui.trace_plots import Look, TracePlots
from groundstation.gui.widgets import button, column, holder, label, row
from groundstation.onboard.wire import Phase
from groundstation.station.live import COLUMNS
from groundstation.station.view import describe

_OPTIONS_NOTE = "Those options are for `groundstation analyze` and `groundstation import`."
_PLAY_RATE = 0.25
_TRIAL_SPAN_S = (-0.8, 2.7)


@dataclass(frozen=True)
class Recorded:
    columns: dict[str, Floats]
    look: Look
    angle_title: str
    span_s: tuple[float, float]
    facts: list[str]


def read_trial(trial: Trial, planned: tuple[str, ...]) -> Recorded:
    """This and `read_other_log` run off the window's thread, and so do their slow imports."""
    from groundstation.analysis.metrics import measure
    from groundstation.analysis.samples import floats, read_samples

    samples = read_samples(trial.samples_path)
    metrics = measure(samples, trial)
    samples["phase"] = samples["phase"].map({phase.name.lower(): int(phase) for phase in Phase}).fillna(0)
    figures = (
        ("Settling", trial.settling_s, "{:.3f} s"),
        ("Starting angle", trial.theta0_deg, "{:.0f}°"),
        ("Starting spin", trial.omega0_rad_s, "{:.1f} rad/s"),
        ("Way round", metrics.way or None, "{}"),
        ("Saturated", metrics.saturated_share, "{:.0%}"),
        ("Height lost", metrics.height_lost_m, "{:.2f} m"),
        ("Samples lost", trial.samples_lost, "{}"),
        ("Doubts", "; ".join(metrics.doubts) or None, "{}"),
    )
    facts = [f"Trial {trial.number}, {trial.name}{', SIMULATED' * trial.simulated}: {describe(trial)}", ""]
    facts += [f"{name}: {form.format(value)}" for name, value, form in figures if value is not None]
    look = Look(colour_of(trial.name, planned), error_size(trial.law, trial.shape))
    look, title = (Look(), "Tilt (°)") if trial.imported_from else (look, "Θₑ (°)")
    return Recorded(
        {name: floats(samples, name) for name in map(str, samples.columns)}, look, title, _TRIAL_SPAN_S, facts
    )


def read_other_log(path: Path) -> Recorded:
    from groundstation.analysis.log_figures import describe_log, tilt_deg
    from groundstation.readers.reader import ReadOptions, read_log

    try:
        log = read_log(path, ReadOptions())
    except InputError as error:
        raise InputError(f"{error} {_OPTIONS_NOTE}" if " --" in str(error) else str(error)) from error
    found = describe_log(log)
    columns = {name: np.full(len(log.time_s), np.nan) for name in COLUMNS}
    columns |= dict(zip(QUATERNION, log.q.T, strict=True))
    columns |= {"t_s": log.time_s, "theta_e_deg": tilt_deg(log), "phase": np.zeros(len(log.time_s))}
    result = (
        f"Recovered in {found['stabilization_s']:.3f} s ({found['measured']})."
        if found["recovered"]
        else "No recovery."
    )
    facts = [
        path.name + ", SIMULATED" * found["simulated"],
        f"Peak tilt {found['peak_tilt_deg']:.1f}° at {found['peak_time_s']:.2f} s. {result}",
        f"From {log.attitude_source}.",
        *found["warnings"],
    ]
    if any(" --" in fact for fact in facts):
        facts.append(_OPTIONS_NOTE)
    return Recorded(
        columns,
        Look(),
        "Tilt (°)",
        (max(found["peak_time_s"] - 10, 0), min(found["peak_time_s"] + 10, log.time_s[-1])),
        facts,
    )


class Replay(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self.recorded: Recorded | None = None  # if it has samples
        self._shown: Recorded | None = None
        self.plots = TracePlots("Time (s)", theme)
        self.attitude = AttitudeView()
        self.attitude.setFixedHeight(140)
        self.facts = label("Choose a trial, or open a log.", wraps=True)
        self.facts.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.facts.setMinimumHeight(1)  # a log's warnings must not make the window taller
        self.scrubber = QSlider(Qt.Orientation.Horizontal)
        self.scrubber.valueChanged.connect(self._show_row)
        self.play_button = button("Play at ¼ speed", self._toggle_playing)
        self._player = QTimer(self)
        self._player.timeout.connect(self._play_on)
        self._play_origin_s = 0.0
        self.recorded_boxes = [QCheckBox() for _ in theme.traces]  # a law's values can differ widely in size
        for box in self.recorded_boxes:
            box.hide()
            box.clicked.connect(self._plot)
        side = holder(column(self.attitude, *self.recorded_boxes, (self.facts, 1)), 225)
        self.setLayout(column((row((self.plots, 1), side), 1), row(self.play_button, (self.scrubber, 1))))

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        self.plots.set_theme(theme)
        self._offer_recorded()
        self._show_row(self.scrubber.value())

    def _offer_recorded(self) -> None:
        names = [name for name in self._shown.columns if name.startswith(RECORDED_PREFIX)] if self._shown else []
        for box, colour, name in zip(self.recorded_boxes, self._theme.traces, chain(names, repeat("")), strict=False):
            box.setChecked(box.isChecked() or box.objectName() != name)
            box.setObjectName(name)
            box.setText(name.removeprefix(RECORDED_PREFIX))
            box.setStyleSheet(f"color: {colour}; font-weight: bold")
            box.setVisible(bool(name))

    def _plot(self) -> None:
        if self._shown:
            columns, hidden = (
                self._shown.columns,
                [box.objectName() for box in self.recorded_boxes if not box.isChecked()],
            )
            shown = {name: values * np.nan if name in hidden else values for name, values in columns.items()}
            self.plots.show_columns(shown, self._shown.look)

    def show_recorded(self, recorded: Recorded) -> None:
        time_s = recorded.columns["t_s"]
        self.recorded = recorded if len(time_s) else None
        self.facts.setText("\n".join(recorded.facts))
        self.plots.plots[0].setLabel("left", recorded.angle_title)
        self._shown = recorded
        self._offer_recorded()
        self._plot()
        self.plots.set_span(*recorded.span_s)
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
