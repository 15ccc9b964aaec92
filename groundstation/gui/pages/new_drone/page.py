"""The page that guides a new drone through its bench check, dry run, hop and calibration."""

import contextlib
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt5.QtGui import QHideEvent
from PyQt5.QtWidgets import QStackedWidget, QTabWidget, QWidget

from groundstation.errors import InputError
from groundstation.experiment.bench.check import BenchResult
from groundstation.experiment.checklist import ChecklistStep
from groundstation.experiment.experiment import Experiment
from groundstation.experiment.hop_report import HopReport
from groundstation.experiment.preparation import dry_run_request, hop_request
from groundstation.experiment.request import RunRequest
from groundstation.experiment.tasks import Report
from groundstation.gui.pages.new_drone.hop_question import HopQuestion
from groundstation.gui.pages.new_drone.results import BenchTable, HopTable
from groundstation.gui.pages.new_drone.step_card import StepCard
from groundstation.gui.pages.setup.page import SetupPage
from groundstation.gui.theme import Theme
from groundstation.gui.widgets.builders import (
    Background,
    Tell,
    attempt,
    button,
    column,
    disable_with_reason,
    holder,
    label,
    row,
    scrolling,
)
from groundstation.gui.widgets.job_bar import JobBar
from groundstation.station.view import Instruction, Tone, View

_STEPS_WIDTH_PX = 430
_BUG_REPORT_FOLDER = Path("logs")
_CONFIRM_THE_HOP = Instruction("Confirm the hop", "The motors are enabled. Read the conditions below.", Tone.WAIT)
_ALL_PASSED = Instruction("All four steps passed", "Upload a campaign under Set up.", Tone.NEUTRAL)


class NewDronePage(QWidget):
    """The New drone page. The dry run and the hop are campaigns of their own, which Set up shows meanwhile."""

    def __init__(
        self, experiment: Experiment, setup: SetupPage, theme: Theme, tell: Tell, show_fly: Callable[[], None]
    ) -> None:
        super().__init__()
        self._experiment = experiment
        self._preparation = experiment.preparation
        self._setup = setup
        self._tell = tell
        self._show_fly = show_fly
        self._own_form: RunRequest | None = None  # what Set up showed before this page filled it
        self._guide_form: RunRequest | None = None  # what this page filled it with
        self._shown_serial = ""
        self._shown_hop: HopReport | None = None
        self._saver = Background(self, tell)

        layout = row(self._build_steps(), (self._build_results(theme), 1))
        layout.setSpacing(12)
        layout.setContentsMargins(0, 6, 0, 6)
        self.setLayout(layout)

    def _build_steps(self) -> QWidget:
        actions = {
            ChecklistStep.BENCH: self._run_bench_check,
            ChecklistStep.DRY_RUN: self._start_dry_run,
            ChecklistStep.HOP: self._ask_about_hop,
            ChecklistStep.CALIBRATION: self._calibrate,
        }
        self.cards = {step: StepCard(step, partial(self._start, action)) for step, action in actions.items()}
        self.drone = label(role="faint", wraps=True)
        layout = column(self.drone, *self.cards.values(), None)
        layout.setSpacing(4)
        steps = scrolling(layout)
        steps.setFixedWidth(_STEPS_WIDTH_PX)
        return steps

    def _build_results(self, theme: Theme) -> QWidget:
        self.bench_table = BenchTable(theme)
        self.hop_table = HopTable(theme)
        self.tables = QTabWidget()
        self.tables.addTab(self.bench_table, "Bench check result")
        self.tables.addTab(self.hop_table, "Hop result")
        self.jobs = JobBar(self._tell)
        self.bug_report_button = button("Save bug report", self._save_bug_report)
        self._results = holder(column((self.tables, 1), row((self.jobs, 4), None, self.bug_report_button)))
        self.question = HopQuestion(self._hop, self.withdraw_question)
        self._right_side = QStackedWidget()
        self._right_side.addWidget(self._results)
        self._right_side.addWidget(self.question)
        return self._right_side

    def set_theme(self, theme: Theme) -> None:
        self.bench_table.set_theme(theme)
        self.hop_table.set_theme(theme)

    # The steps.

    def _start(self, action: Callable[[], None]) -> None:
        self.withdraw_question()
        self._tell("")
        attempt(action, self._tell)

    def _run_bench_check(self) -> None:
        self.jobs.follow(self._experiment.start_bench_check(), self._show_bench_result)
        self.bench_table.clear()
        self.tables.setCurrentWidget(self.bench_table)

    def _show_bench_result(self, result: BenchResult) -> None:
        self.bench_table.show_result(result)
        self._tell(" ".join(result.warnings))

    def _start_dry_run(self) -> None:
        self._upload(dry_run_request(self._setup.typed_preset()))
        self._show_fly()
        self._tell("A dry run disables the motors. Arm, throw over a cushion, and go on under New drone (F9).")

    def _ask_about_hop(self) -> None:
        request = hop_request(self._setup.typed_preset())
        self._upload(request)
        assert request.preset
        self.question.show_mass(request.preset.settings["mass"])
        self._right_side.setCurrentWidget(self.question)

    @property
    def is_asking(self) -> bool:
        """Whether the question before a hop is waiting for its answer."""
        return self._right_side.currentWidget() is self.question

    def withdraw_question(self) -> None:
        if self.is_asking:
            self._right_side.setCurrentWidget(self._results)
            self._give_form_back()

    def hideEvent(self, _: QHideEvent | None) -> None:
        self.withdraw_question()

    def _hop(self) -> None:
        self._right_side.setCurrentWidget(self._results)  # Each answer is good for one hop.
        if self._experiment.hop():
            self.hop_table.clear()
            self.tables.setCurrentWidget(self.hop_table)
        else:
            self._tell("The drone did not hop, because it was no longer ready. Try again.")

    def _calibrate(self) -> None:
        self.jobs.follow(self._experiment.start_calibration(), self._show_calibration)

    def _show_calibration(self, report: Report) -> None:
        self._tell(" ".join(" ".join(report.lines).splitlines()))

    def _save_bug_report(self) -> None:
        def tell_where(path: Path) -> None:
            self._tell(f"Attach this file to your bug report: {path}")

        self._saver.follow(self._experiment.start_bug_report(_BUG_REPORT_FOLDER), tell_where)

    # Borrowing the form under Set up, which has to show whatever is flown.

    def _upload(self, request: RunRequest) -> None:
        self._give_form_back()
        own_form = self._setup.typed_request()
        self._experiment.upload(request)
        self._setup.show_uploaded()
        self._own_form = own_form
        self._guide_form = self._setup.typed_request()

    def _give_form_back(self) -> None:
        """Show the operator's own form again, unless they have edited ours. Nothing is armed until they upload it."""
        with contextlib.suppress(InputError):
            if self._own_form and self._setup.typed_request() == self._guide_form:
                self._setup.show_request(self._own_form)
        self._own_form = None

    def _is_done_with_form(self, view: View) -> bool:
        if self._guide_form is None or self.is_asking or self._experiment.is_hopping or view.in_trial:
            return False
        if not self._guide_form.is_rehearsal:
            return True
        has_detected_throw = view.last_trial is not None and view.last_trial.is_rehearsed_throw
        return has_detected_throw and self.isVisible() and not view.step.may_be_live

    # Each refresh.

    @property
    def instruction(self) -> Instruction:
        """What the banner should say while this page shows and the drone has nothing to report."""
        if self.is_asking:
            return _CONFIRM_THE_HOP
        remaining = self._preparation.checklist.remaining
        if not remaining:
            return _ALL_PASSED
        step = remaining[0]
        detail = self._experiment.station.view.notice or self.cards[step].advice
        return Instruction(f"Next: {step.label.lower()}", detail, Tone.NEUTRAL)

    def refresh(self, view: View) -> None:
        self.jobs.refresh()
        if view.identity is None:
            self.withdraw_question()
        if self._own_form and self._is_done_with_form(view):
            self._give_form_back()
        self._refresh_results()
        if not self.isVisible():
            return
        self.jobs.setVisible(self.jobs.is_busy)
        disable_with_reason(self.bug_report_button, "It is being saved." if self._saver.is_busy else "")
        self._refresh_steps(view)
        if self.is_asking:
            objections = self._experiment.hop_objections()
            self.question.show_objection(objections[0] if objections else None)

    def _refresh_results(self) -> None:
        drone = self._preparation.drone
        if drone and drone.serial != self._shown_serial:
            self._shown_serial = drone.serial
            self.bench_table.clear()
            self.hop_table.clear()
        report = self._experiment.hop_report
        if report and report is not self._shown_hop:
            self._shown_hop = report
            self.hop_table.show_report(report)
            self._tell(" ".join(report.warnings))

    def _refresh_steps(self, view: View) -> None:
        drone = self._preparation.drone
        if drone is None or (view.identity is None and not self._experiment.running_job):
            self.drone.setText("No drone is connected. Connect one under Set up (F1).")
        else:
            kind = "Simulated drone" if drone.simulated else "Drone"
            self.drone.setText(f"{kind} {drone.serial} {self._preparation.problem}".strip())

        checklist = self._preparation.checklist
        for step, card in self.cards.items():
            card.show_day(self._preparation.day_passed(step), is_known=drone is not None)
            is_next = checklist.remaining[:1] == (step,) and not self.is_asking
            card.offer(self._experiment.why_not_now(step), is_next)
