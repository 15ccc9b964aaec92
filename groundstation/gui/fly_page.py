"""The page for throwing: arm, checks, live plots and progress."""

from collections.abc import Callable
from statistics import fmean, stdev

import numpy as np
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QCheckBox, QLabel, QListWidget, QListWidgetItem, QProgressBar, QSpinBox, QWidget

from groundstation.analysis.colours import colour_of
from groundstation.campaign.conditions import error_size
from groundstation.campaign.folder import Campaign, new_campaign_folder
from groundstation.campaign.sample_file import QUATERNION
from groundstation.campaign.scoring import Outcome
from groundstation.gui.attitude_view import AttitudeView
from groundstation.gui.desk import Desk
from groundstation.gui.theme import Theme
from groundstation.gui.trace_plots import Look, TracePlots
from groundstation.gui.trial_table import TrialTable, law_icon
from groundstation.gui.widgets import Section, button, column, holder, label, plain_tip, row, set_role
from groundstation.station.life import Event, Step
from groundstation.station.view import Instruction, Tone, View
from groundstation.studies.forecast import Forecast

_LIVE_SPAN_S = 8.0
_MOST_MEANS_SHOWN = 8


def _running_mean(campaign: Campaign, law: str) -> str:
    counted = [trial for trial in campaign.trials if trial.name == law and trial.counts]
    times_s = [trial.stabilization_s or 0.0 for trial in counted if trial.outcome == Outcome.RECOVERED]
    sem = f" ± {stdev(times_s) / len(times_s) ** 0.5:.3f}" if len(times_s) > 1 else ""
    return (
        f"{law}   {fmean(times_s):.3f}{sem} s   {len(times_s)}/{len(counted)}"
        if times_s
        else f"{law}   0/{len(counted)}"
    )


def _look_of(view: View) -> Look:
    if not (view.flown and view.campaign):
        return Look()
    return Look(
        colour_of(view.flown.name, view.campaign.plan.laws), error_size(view.flown.law.name, view.flown.formula)
    )


def _next_up(view: View) -> str:
    if view.campaign is None:
        return "No campaign yet"
    when = "Now" if view.in_trial else "Next"
    return f"{when}: {view.condition}, {view.campaign.remaining} left" if view.condition else "All trials flown"


class FlyPage(QWidget):
    def __init__(self, desk: Desk, theme: Theme, export: Callable[[], None]) -> None:
        super().__init__()
        self._desk, self._station = desk, desk.station
        self._campaign: Campaign | None = None
        self._forecast: Forecast | None = None
        self._look = Look()
        self.drawn_samples = 0

        self.arm_button = button("Arm  (F5)", self.arm, "main")
        self.arm_button.setStyleSheet("font-size: 22px")
        self.arm_button.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # so that a stray space bar cannot arm
        self.countdown = QSpinBox()
        self.countdown.setRange(0, 60)
        self.countdown.setSuffix(" s")
        self.countdown.setSpecialValueText("none")
        self.warning = label(role="bad", wraps=True)
        self.accept_risk = QCheckBox("Fly them anyway")
        self.accept_risk.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.recover_button = button("Recover from the crash", self._station.recover_from_crash)
        self.record_button = button("", self._toggle_recording)
        self._checks: list[QLabel] = [label() for _ in self._station.view.checks]
        checks = column(*self._checks)
        checks.setSpacing(1)
        self.attitude = AttitudeView()

        self.throw_button = button("Throw  (F6)", self.throw)
        self.auto_throw = QCheckBox("Throw when armed")
        self.auto_throw.setChecked(True)
        restart = button("Restart", lambda: desk.virtual.reboot() if desk.virtual else None)
        self._virtual_box = Section("Simulated drone").fill(column(row(self.throw_button, restart), self.auto_throw))

        self.plots = TracePlots("Seconds before the latest sample", theme)
        self.plots.set_span(-_LIVE_SPAN_S, 0)
        self.veil = label()
        self.veil.setParent(self.plots.canvas)
        self.veil.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.veil.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.veil.setStyleSheet(
            "background: rgba(110, 110, 110, 170); color: white; font-size: 34px; font-weight: bold"
        )
        self.pause = QCheckBox("Pause  (F8)")
        self.pause.toggled.connect(lambda paused: None if paused else self.plots.set_span(-_LIVE_SPAN_S, 0))

        self.next_up = label(wraps=True)
        self.next_up.setStyleSheet("font-size: 18px; font-weight: bold")
        self.campaign_name = label(role="faint", wraps=True)
        self.progress = QProgressBar()
        self.progress.setFormat("%v of %m counted")
        self.means = QListWidget()
        self.means.setFrameShape(QListWidget.Shape.NoFrame)
        self.means.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.means.setSelectionMode(QListWidget.SelectionMode.NoSelection)
        self.table = TrialTable()
        self.export_button = button("Export  (Ctrl+E)", export)

        left = column(
            self.warning, self.accept_risk, self.arm_button, row(label("Countdown"), self.countdown),
            self.recover_button, self.record_button, Section("Pre-flight checks").fill(checks), (self.attitude, 1),
            self._virtual_box,
        )  # fmt: skip
        means = Section("Mean ± SEM, and recoveries").fill(column(self.means))
        right = column(
            self.next_up, self.campaign_name, self.progress, means, (self.table, 1), row(self.pause, self.export_button)
        )
        self.setLayout(row(holder(left, 215), (self.plots, 1), holder(right, 305)))
        self._show_campaign(None)

    def show_forecast(self, expected: Forecast | None) -> None:
        """None while it is being worked out. An earlier acceptance does not carry over."""
        self._forecast = expected
        doubt = "A formula is in doubt: see Set up." if expected and expected.cautions else ""
        self.warning.setText("Unsafe on a real drone: see Set up." if expected and expected.warning else doubt)
        self.accept_risk.setChecked(False)

    @property
    def _must_ask(self) -> bool:
        """Of the drone that is connected now, which need not be the one that the campaign began with."""
        drone = self._station.view.identity
        return self._forecast is not None and self._forecast.must_ask(drone.simulation if drone else "")

    @property
    def objection(self) -> Instruction | None:
        """Why a drone that passes its checks is still not to be armed."""
        if self._desk.busy_with:
            return Instruction(f"{self._desk.busy_with}…", "To arm, wait for it or cancel it under Tune.", Tone.WAIT)
        if self._forecast is None:
            return Instruction("Checking the gains…", "They are being flown in simulation first.", Tone.WAIT)
        if self._forecast.refusal:
            return Instruction("This law cannot be flown", self._forecast.refusal.splitlines()[0], Tone.WAIT)
        if self._must_ask and not self.accept_risk.isChecked():
            return Instruction("Unsafe gains: fly them anyway?", self._forecast.warning, Tone.WAIT)
        return None

    def arm(self) -> None:
        if self.arm_button.isEnabled() and not self.objection and self._station.arm(self.countdown.value()):
            self.pause.setChecked(False)

    def throw(self) -> None:
        if self._desk.virtual and self.throw_button.isEnabled():
            self._desk.virtual.throw()

    def _toggle_recording(self) -> None:
        recording = self._station.view.attitude_file is not None
        self._station.record_attitude(None if recording else new_campaign_folder("attitude.csv"))

    def _show_campaign(self, campaign: Campaign | None) -> None:
        self._campaign = campaign
        laws = campaign.plan.laws if campaign else ()
        total = campaign.plan.total if campaign else 0
        self.campaign_name.setText(campaign.folder.resolve().name if campaign else "")
        self.progress.setVisible(campaign is not None)
        self.export_button.setEnabled(bool(campaign and campaign.trials))
        self.means.clear()
        self.means.setFixedHeight(21 * min(max(len(laws), 1), _MOST_MEANS_SHOWN) + 2)
        self.table.show_trials(campaign)
        self.table.scrollToBottom()
        if campaign is None:
            return
        self.progress.setRange(0, total)
        self.progress.setValue(total - campaign.remaining)
        for law in laws:
            self.means.addItem(QListWidgetItem(law_icon(law, laws), _running_mean(campaign, law)))

    def refresh(self, view: View, theme: Theme) -> None:
        virtual = self._desk.virtual if view.identity else None
        self.arm_button.setEnabled(not self.objection and view.step.allows(Event.ARM))
        self.accept_risk.setVisible(self._must_ask)
        self.warning.setVisible(bool(self.warning.text()))
        self.recover_button.setVisible(view.can_recover)
        self.record_button.setVisible(bool(view.attitude_file or (view.identity and view.identity.module_problem)))
        self.record_button.setText("End the recording" if view.attitude_file else "Record attitude to logs/")
        self._virtual_box.setVisible(virtual is not None)
        self.throw_button.setEnabled(view.step == Step.ARMED)
        if virtual:
            virtual.throw_when_armed(self.auto_throw.isChecked())
        for widget, check in zip(self._checks, view.checks, strict=True):
            widget.setText(f"{'✗' if check.problem else '✓'}  {check.name}")
            widget.setToolTip(plain_tip(check.problem or ""))
            set_role(widget, "faint" if view.identity is None else "bad" if check.problem else "good")
        if view.campaign is not self._campaign:
            self._show_campaign(view.campaign)
        if view.in_trial or view.last_trial is None:
            self._look = _look_of(view)
        self.next_up.setText(_next_up(view))
        if self.isVisible():
            self._draw_live(theme)

    def _draw_live(self, theme: Theme) -> None:
        live, stale = self._station.live, self._station.is_stale
        self.veil.setVisible(stale)
        if stale:
            self.veil.setGeometry(self.plots.canvas.rect())
            self.veil.setText(f"NO DATA for {live.age_s:.0f} s" if live.received and live.age_s < 1000 else "NO DATA")
            self.attitude.show_attitude(None, theme)
        elif live.received != self.drawn_samples and not self.pause.isChecked():
            self.drawn_samples = live.received
            columns = live.columns()
            columns["t_s"] = columns["t_s"] - columns["t_s"][-1]
            self.plots.show_columns(columns, self._look)
            self.attitude.show_attitude(np.array([columns[name][-1] for name in QUATERNION]), theme)
