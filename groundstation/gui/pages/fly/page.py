"""The page for throwing: arm, checks, the last throw beside the live plot, and progress."""

from collections.abc import Callable
from statistics import fmean, stdev

import numpy as np
from PyQt5.QtCore import QSettings, Qt
from PyQt5.QtWidgets import QCheckBox, QLabel, QListWidget, QListWidgetItem, QProgressBar, QSpinBox, QWidget

from groundstation.campaign.folder import Campaign, new_campaign_folder
from groundstation.campaign.sample_file import QUATERNION
from groundstation.campaign.scoring import Outcome
from groundstation.campaign.trial import Trial
from groundstation.experiment.experiment import Experiment
from groundstation.gui.pages.fly.last_throw import LastThrow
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
from groundstation.gui.widgets.trial_table import TrialTable, law_icon
from groundstation.station.life import Event, Step
from groundstation.station.preflight import Check
from groundstation.station.view import Instruction, Tone, View
from groundstation.studies.forecast import Forecast

_MOST_MEANS_SHOWN = 8
TEACHING = Instruction("Teaching the remote", "Follow the steps under Set up. Nothing is armed meanwhile.", Tone.WAIT)
_SEE = "not ready: see the laptop"
_NO_REHEARSAL = Instruction(
    "This is no rehearsal",
    "Set up shows one, but this campaign's MOTORS ARE LIVE. Upload it, or set it back.",
    Tone.WAIT,
    _SEE,
)


def _running_mean(campaign: Campaign, law: str) -> str:
    counted = [trial for trial in campaign.trials if trial.name == law and trial.counts]
    times_s = [trial.stabilization_s or 0.0 for trial in counted if trial.outcome == Outcome.RECOVERED]
    sem = f" ± {stdev(times_s) / len(times_s) ** 0.5:.3f}" if len(times_s) > 1 else ""
    return (
        f"{law}  {fmean(times_s):.3f}{sem} s  {len(times_s)}/{len(counted)}" if times_s else f"{law}  0/{len(counted)}"
    )


def _show_check(widget: QLabel, check: Check) -> None:
    if check.is_known:
        text, role = f"{'✗' if check.problem else '✓'}  {check.name}", "bad" if check.problem else "good"
    else:
        text, role = f"?  {check.name}: unknown", "faint"
    widget.setText(text)
    widget.setToolTip(plain_tip(check.problem or ""))
    set_role(widget, role)


def _next_up(view: View) -> str:
    if view.campaign is None:
        return "No campaign yet"
    when = "Now" if view.in_trial else "Next"
    return f"{when}: {view.condition}, {view.campaign.remaining} left" if view.condition else "All trials flown"


class FlyPage(QWidget):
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
        self._experiment, self._station = experiment, experiment.station
        self._remote, self._form = setup.remote, setup.form
        self._campaign: Campaign | None = None
        self._forecast: Forecast | None = None
        self._was_in_trial = False

        self.arm_button = button("Arm  (F5)", self.arm, "main")
        self.arm_button.setStyleSheet("font-size: 22px")
        self.arm_button.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # so that a stray space bar cannot arm
        self.countdown = QSpinBox()
        self.countdown.setRange(0, 60)
        self.countdown.setSuffix(" s")
        self.countdown.setSpecialValueText("none")
        remembered_s = str(memory.value("countdown_s", 0))
        self.countdown.setValue(int(remembered_s[:2]) if remembered_s.isdecimal() else 0)
        self.countdown.valueChanged.connect(lambda seconds: memory.setValue("countdown_s", seconds))
        self.why_not = label(role="faint", wraps=True)
        self.warning = label(role="bad", wraps=True)
        self.accept_risk = QCheckBox("Fly them anyway")
        self.accept_risk.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.recover_button = button("Recover from the crash", self._station.recover_from_crash)
        self.record_button = button("", self._toggle_recording)
        self._checks: list[QLabel] = [label(wraps=True) for _ in self._station.view.checks]
        checks = column(*self._checks)
        checks.setSpacing(1)
        self.attitude = AttitudeView()

        self.throw_button = button("Throw (F6)", self.throw)
        self.auto_throw = QCheckBox("Throw when armed")
        self.auto_throw.setChecked(True)
        restart = button("Restart", lambda: experiment.virtual.reboot() if experiment.virtual else None)
        self._virtual_box = Section("Simulated drone").fill(column(row(self.throw_button, restart), self.auto_throw))

        self.last_throw = LastThrow(theme, tell, open_in_review)
        self.live, self._live_key = LivePlot(self._station.live, theme), QLabel()
        self._live_key.setWordWrap(True)
        self.pause = QCheckBox("Pause (F8)")
        self.pause.toggled.connect(self._on_pause)

        self.next_up = label(wraps=True)
        self.next_up.setStyleSheet("font-size: 17px; font-weight: bold")
        self.campaign_name = label(role="faint", wraps=True)
        self.progress = QProgressBar()
        self.progress.setFormat("%v of %m counted")
        self.means = QListWidget()
        self.means.setFrameShape(QListWidget.Shape.NoFrame)
        self.means.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.means.setTextElideMode(Qt.TextElideMode.ElideLeft)  # a long name must not push out its figures
        self.means.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.means.setSelectionMode(QListWidget.SelectionMode.NoSelection)
        self.table = TrialTable()
        self.table.setToolTip("Click a trial to open it in Review")
        self.table.setSelectionMode(TrialTable.SelectionMode.NoSelection)
        self.table.cellClicked.connect(lambda place, _: open_in_review(self.table.trials[place]))
        self.export_button = button("Export  (Ctrl+E)", export)

        left = column(
            self.warning, self.accept_risk, self.arm_button, self.why_not, row(label("Countdown"), self.countdown),
            self.recover_button, self.record_button, Section("Pre-flight checks").fill(checks), self._virtual_box,
            (self.attitude, 1),
        )  # fmt: skip
        left.setSpacing(4)
        sidebar = scrolling(left)
        self._means_box = means = Section().fill(column(self.means))
        right = column(
            self.next_up, self.campaign_name, self.progress, means, (self.table, 1), row(self.pause, self.export_button)
        )
        live = column(self._live_key, (self.live, 1))
        self._sidebar, self._lists = sidebar, holder(right)
        self.setLayout(row(sidebar, (self.last_throw, 5), (live, 2), self._lists))
        self.layout().setContentsMargins(0, 6, 0, 6)  # type: ignore[union-attr]
        self.set_theme(theme)
        self._show_campaign(None)

    def fit_to(self, window_px: int) -> None:
        self._sidebar.setFixedWidth(max(205, window_px // 7))
        self._lists.setFixedWidth(max(262, window_px // 5))

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        self.live.set_theme(theme)
        self.last_throw.plots.set_theme(theme)
        traces = (theme.coloured("roll", "pitch", "yaw"), theme.coloured("M1", "M2", "M3", "M4"))
        self._live_key.setText(" &nbsp; ".join(("<b>Live</b>, a line a second", *traces)))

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
        if self._experiment.busy_with:
            return Instruction(
                f"{self._experiment.busy_with}…", "To arm, wait for it or cancel it under Tune.", Tone.WAIT, _SEE
            )
        if self._remote.is_learning:
            return TEACHING
        if self._form.is_rehearsal and not self._station.view.rehearsal:
            return _NO_REHEARSAL
        if self._forecast is None:
            return Instruction("Checking the gains…", "They are being flown in simulation first.", Tone.WAIT)
        if self._forecast.refusal:
            return Instruction("This law cannot be flown", self._forecast.refusal.splitlines()[0], Tone.WAIT, _SEE)
        if self._must_ask and not self.accept_risk.isChecked():
            return Instruction("Unsafe gains: fly them anyway?", self._forecast.warning, Tone.WAIT, _SEE)
        return None

    def arm(self) -> None:
        if not self.objection and self._station.arm(self.countdown.value()):
            self.pause.setChecked(False)

    def throw(self) -> None:
        if self._experiment.virtual and self._station.view.step == Step.ARMED:
            self._experiment.virtual.throw()

    def _toggle_recording(self) -> None:
        recording = self._station.view.attitude_file is not None
        self._station.record_attitude(None if recording else new_campaign_folder("attitude.csv"))

    def _show_campaign(self, campaign: Campaign | None) -> None:
        self._campaign = campaign
        laws = campaign.plan.laws if campaign else ()
        total = campaign.plan.total if campaign else 0
        self.campaign_name.setText(campaign.folder.resolve().name if campaign else "")
        self.progress.setVisible(campaign is not None)
        disable_with_reason(self.export_button, "" if campaign and campaign.trials else "Fly a trial first.")
        self._means_box.setTitle(
            "SIMULATED mean ± SEM" if campaign and campaign.simulated else "Mean ± SEM; recoveries"
        )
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

    def _why_not_arm(self, view: View) -> str:
        if view.step.allows(Event.ARM):
            return self.objection.headline if self.objection else ""
        if view.step == Step.COMPLETE:
            return "The campaign is complete."
        if view.step.allows(Event.CONFIGURE):
            return view.problem or "Wait for the checks."
        return "Wait for the link." if view.step == Step.CONNECTING else "A trial is under way."

    def refresh(self, view: View) -> None:
        virtual = self._experiment.virtual if view.identity else None
        self.arm_button.setText("Arm" if self._remote.in_use else "Arm  (F5)")
        self.throw_button.setText("Throw" if self._remote.in_use else "Throw (F6)")
        why_not = self._why_not_arm(view)
        disable_with_reason(self.arm_button, why_not)
        self.why_not.setText(why_not.split(". ")[0])  # the banner has the cure
        self.accept_risk.setVisible(self._must_ask)
        self.warning.setVisible(bool(self.warning.text()))
        self.recover_button.setVisible(view.can_recover)
        self.record_button.setVisible(bool(view.attitude_file or (view.identity and view.identity.module_problem)))
        self.record_button.setText("End the recording" if view.attitude_file else "Record attitude to logs/")
        self._virtual_box.setVisible(virtual is not None)
        disable_with_reason(self.throw_button, "" if view.step == Step.ARMED else "Arm first.")
        if virtual:
            virtual.throw_when_armed(self.auto_throw.isChecked())
        for widget, check in zip(self._checks, view.checks, strict=True):
            _show_check(widget, check)
        if view.campaign is not self._campaign:
            self._show_campaign(view.campaign)
        if view.in_trial and not self._was_in_trial:
            self.live.start_afresh()
        self._was_in_trial = view.in_trial
        if not self.pause.isChecked():
            self.last_throw.show_trial(
                None if view.in_trial or view.step.may_be_live else view.last_trial, view.campaign
            )
        self.next_up.setText(_next_up(view))
        self.live.show_silence(self._station.is_stale)

    def _on_pause(self, is_paused: bool) -> None:
        if is_paused:
            self.last_throw.show_paused(self._station.live.columns())

    def draw_attitude(self) -> None:
        columns = {} if self._station.is_stale else self.live.columns
        q = np.array([columns[name][-1] for name in QUATERNION]) if columns else None
        self.attitude.show_attitude(q, self._theme)
