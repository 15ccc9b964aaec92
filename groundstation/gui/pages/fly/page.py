"""The page for throwing: the Arm button, the checks, the last throw beside the live plot, and the progress."""

from collections.abc import Callable

import numpy as np
from PyQt5.QtCore import QSettings, Qt
from PyQt5.QtWidgets import QCheckBox, QLabel, QSpinBox, QWidget

from groundstation.campaign.folder import new_campaign_folder
from groundstation.campaign.sample_file import QUATERNION
from groundstation.campaign.trial import Trial
from groundstation.experiment.experiment import Experiment
from groundstation.experiment.objections import Objection, ObjectionId
from groundstation.gui.pages.fly.last_throw import LastThrow
from groundstation.gui.pages.fly.progress_panel import ProgressPanel
from groundstation.gui.pages.setup.page import SetupPage
from groundstation.gui.plots.attitude_view import AttitudeView
from groundstation.gui.plots.live_plot import LivePlot
from groundstation.gui.theme import Theme
from groundstation.gui.widgets.builders import (
    Section,
    Tell,
    button,
    column,
    disable_with_reason,
    holder,
    label,
    plain_tip,
    row,
    scrolling,
    set_role,
)
from groundstation.station.life import Step
from groundstation.station.preflight import Check
from groundstation.station.view import View
from groundstation.studies.forecast import Forecast

_MAX_COUNTDOWN_S = 60
_FORM_OBJECTIONS = (ObjectionId.FORM_DIFFERS, ObjectionId.FORM_INVALID)


def _show_check(widget: QLabel, check: Check) -> None:
    if not check.is_known:
        widget.setText(f"?  {check.name}: unknown")
        set_role(widget, "faint")
    elif check.problem:
        widget.setText(f"✗  {check.name}")
        set_role(widget, "bad")
    else:
        widget.setText(f"✓  {check.name}")
        set_role(widget, "good")
    widget.setToolTip(plain_tip(check.problem or ""))


def _forecast_warning(forecast: Forecast | None) -> str:
    if forecast and forecast.warning:
        return "Unsafe on a real drone: see Set up."
    if forecast and forecast.cautions:
        return "A formula is in doubt: see Set up."
    return ""


def _countdown_box(memory: QSettings) -> QSpinBox:
    box = QSpinBox()
    box.setRange(0, _MAX_COUNTDOWN_S)
    box.setSuffix(" s")
    box.setSpecialValueText("none")
    remembered_s = str(memory.value("countdown_s", 0))
    if remembered_s.isdecimal():
        box.setValue(int(remembered_s[:2]))  # More digits, from a damaged file, could overflow the box.
    box.valueChanged.connect(lambda seconds: memory.setValue("countdown_s", seconds))
    return box


class FlyPage(QWidget):
    """The Fly page. `objection` is the first reason not to arm, as of the latest refresh."""

    def __init__(
        self,
        experiment: Experiment,
        setup: SetupPage,
        theme: Theme,
        memory: QSettings,
        tell: Tell,
        export: Callable[[], None],
        open_in_review: Callable[[Trial], None],
    ) -> None:
        super().__init__()
        self._experiment = experiment
        self._station = experiment.station
        self._setup = setup
        self._was_in_trial = False
        self.objection: Objection | None = None

        self._sidebar = self._build_sidebar(memory)
        self.last_throw = LastThrow(theme, tell, open_in_review)
        self.live = LivePlot(self._station.live, theme)
        self._live_legend = QLabel()
        self._live_legend.setWordWrap(True)
        self.progress = ProgressPanel(open_in_review)
        self.pause = QCheckBox("Pause (F8)")
        self.pause.toggled.connect(self._on_pause)
        self.export_button = button("Export  (Ctrl+E)", export)
        self._campaign_column = holder(column((self.progress, 1), row(self.pause, self.export_button)))

        live_column = column(self._live_legend, (self.live, 1))
        layout = row(self._sidebar, (self.last_throw, 5), (live_column, 2), self._campaign_column)
        layout.setContentsMargins(0, 6, 0, 6)
        self.setLayout(layout)
        self.set_theme(theme)

    def _build_sidebar(self, memory: QSettings) -> QWidget:
        self.warning = label(role="bad", wraps=True)
        self.unprepared = label(role="bad", wraps=True)
        self.accept_risk = QCheckBox("Fly anyway")
        self.accept_risk.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.accept_risk.clicked.connect(self._on_accept_risk)
        self.arm_button = button("Arm  (F5)", self.arm, "main")
        self.arm_button.setStyleSheet("font-size: 22px")
        self.arm_button.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # A stray space bar must not arm.
        self.why_not = label(role="faint", wraps=True)
        self.discard_button = button("Discard Set up's changes", self._setup.show_uploaded)
        self.countdown = _countdown_box(memory)
        self.recover_button = button("Recover from the crash", self._station.recover_from_crash)
        self.record_button = button("", self._toggle_recording)

        self._checks = [label(wraps=True) for _ in self._station.view.checks]
        checks = column(*self._checks)
        checks.setSpacing(1)

        self.throw_button = button("Throw (F6)", self.throw)
        self.auto_throw = QCheckBox("Throw when armed")
        self.auto_throw.setChecked(True)
        virtual_controls = column(row(self.throw_button, button("Restart", self._restart_virtual)), self.auto_throw)
        self._virtual_box = Section("Simulated drone").fill(virtual_controls)
        self.attitude = AttitudeView()

        layout = column(
            self.unprepared,
            self.warning,
            self.accept_risk,
            self.arm_button,
            self.why_not,
            self.discard_button,
            row(label("Countdown"), self.countdown),
            self.recover_button,
            self.record_button,
            Section("Pre-flight checks").fill(checks),
            self._virtual_box,
            (self.attitude, 1),
        )
        layout.setSpacing(4)
        return scrolling(layout)

    def fit_to(self, window_px: int) -> None:
        """Size the side columns for a window of that width."""
        self._sidebar.setFixedWidth(max(205, window_px // 7))
        self._campaign_column.setFixedWidth(max(262, window_px // 5))

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        self.live.set_theme(theme)
        self.last_throw.plots.set_theme(theme)
        self._live_legend.setText(theme.trace_key("<b>Live</b>, a line a second"))

    def arm(self) -> None:
        if self._experiment.arm(self.countdown.value()):
            self.pause.setChecked(False)

    def throw(self) -> None:
        """Throw the simulated drone, if it is waiting to be thrown."""
        if self._experiment.virtual and self._station.view.step == Step.ARMED:
            self._experiment.virtual.throw()

    def _restart_virtual(self) -> None:
        if self._experiment.virtual:
            self._experiment.virtual.reboot()

    def _on_accept_risk(self, is_accepted: bool) -> None:
        if is_accepted:
            self._experiment.accept_risks(self._experiment.risks)
        else:
            self._experiment.withdraw_acceptance()

    def _toggle_recording(self) -> None:
        if self._station.view.attitude_file:
            self._station.record_attitude(None)
        else:
            self._station.record_attitude(new_campaign_folder("attitude.csv"))

    def _on_pause(self, is_paused: bool) -> None:
        if is_paused:
            self.last_throw.show_paused(self._station.live.columns())

    def refresh(self, view: View) -> None:
        self._refresh_arming()
        self._refresh_drone(view)
        self._refresh_plots(view)
        self.progress.refresh(view)
        has_trials = view.campaign is not None and len(view.campaign.trials) > 0
        disable_with_reason(self.export_button, "" if has_trials else "Fly a trial first.")

    def _refresh_arming(self) -> None:
        experiment = self._experiment
        objections = experiment.objections()
        self.objection = objections[0] if objections else None
        self.arm_button.setText("Arm" if self._setup.remote.in_use else "Arm  (F5)")
        if self.objection:
            disable_with_reason(self.arm_button, self.objection.detail or self.objection.headline)
            self.why_not.setText(self.objection.headline)  # The banner has the cure.
        else:
            disable_with_reason(self.arm_button, "")
            self.why_not.clear()
        self.discard_button.setVisible(any(objection.id in _FORM_OBJECTIONS for objection in objections))

        warning = _forecast_warning(experiment.forecast)
        self.warning.setText(warning)
        self.warning.setVisible(bool(warning))
        unprepared = experiment.preparation.warning
        self.unprepared.setText(f"{unprepared} See New drone (F9).")
        self.unprepared.setVisible(bool(unprepared))
        self.accept_risk.setChecked(not experiment.unaccepted_risks)
        self.accept_risk.setVisible(bool(experiment.risks))

    def _refresh_drone(self, view: View) -> None:
        for widget, check in zip(self._checks, view.checks, strict=True):
            _show_check(widget, check)
        self.recover_button.setVisible(view.can_recover)

        is_recording = view.attitude_file is not None
        lacks_module = view.identity is not None and view.identity.module_problem is not None
        self.record_button.setVisible(is_recording or lacks_module)
        self.record_button.setText("End the recording" if is_recording else "Record attitude to logs/")

        virtual = self._experiment.virtual if view.identity else None
        self._virtual_box.setVisible(virtual is not None)
        self.throw_button.setText("Throw" if self._setup.remote.in_use else "Throw (F6)")
        disable_with_reason(self.throw_button, "" if view.step == Step.ARMED else "Arm first.")
        if virtual:
            virtual.throw_when_armed(self.auto_throw.isChecked())

    def _refresh_plots(self, view: View) -> None:
        if view.in_trial and not self._was_in_trial:
            self.live.start_afresh()
        self._was_in_trial = view.in_trial
        self.live.show_silence(self._station.is_stale)
        if self.pause.isChecked():
            return
        is_between_throws = not (view.in_trial or view.step.may_be_live)
        self.last_throw.show_trial(view.last_trial if is_between_throws else None, view.campaign)

    def draw_attitude(self) -> None:
        """Redraw the picture of the drone from the latest sample."""
        columns = self.live.columns
        quaternion = None
        if columns and not self._station.is_stale:
            quaternion = np.array([columns[name][-1] for name in QUATERNION])
        self.attitude.show_attitude(quaternion, self._theme)
