"""The window: the banner and the Stop buttons above five pages, all redrawn on one clock."""

import os
import sys
import time
from pathlib import Path

from PyQt5.QtCore import QEvent, QSettings, QSize, Qt, QTimer
from PyQt5.QtGui import QCloseEvent, QResizeEvent
from PyQt5.QtWidgets import QApplication, QPushButton, QTabWidget, QWidget
from pyqtgraph.util.garbage_collector import GarbageCollector

from groundstation.campaign.folder import is_campaign
from groundstation.campaign.trial import Trial
from groundstation.experiment.experiment import Experiment
from groundstation.experiment.objections import TEACHING_REMOTE
from groundstation.experiment.request import RunRequest
from groundstation.experiment.stalls import StallWatch
from groundstation.experiment.virtual_drone import VIRTUAL_URI
from groundstation.gui.demo_player import DemoPlayer
from groundstation.gui.exporting import Exporter
from groundstation.gui.pages.fly.page import FlyPage
from groundstation.gui.pages.new_drone.page import NewDronePage
from groundstation.gui.pages.review.page import ReviewPage
from groundstation.gui.pages.setup.page import SetupPage
from groundstation.gui.pages.tune.page import TunePage
from groundstation.gui.remote.keys import Controls, Keys
from groundstation.gui.speech.cues import Cues
from groundstation.gui.speech.sounds import Speaker
from groundstation.gui.theme import DARK, LIGHT
from groundstation.gui.widgets.banner import Banner
from groundstation.gui.widgets.builders import attempt, button, column, row, shortcut
from groundstation.gui.widgets.message_bar import MessageBar
from groundstation.gui.widgets.status_bar import StatusBar
from groundstation.station.life import Event, Step
from groundstation.station.view import Instruction, StopState, Tone, View

_FRAME_MS = 20
_FRAMES_PER_ATTITUDE = 5
_PAGE_REFRESH_S = 0.12
_CONFIRM_BEFORE_CLOSING_S = 1.5
_UNHEARD_AFTER_S = 0.2  # While the keyboard passes from a dialog to the window, neither has it for a moment.
_THREAD_SWITCH_S = 0.001  # The link's thread must not wait out a whole frame to send a stop.
_PREFERRED_SIZE = QSize(1500, 850)
_TITLE_BAR = QSize(0, 30)
_BANNER_FRACTION = 0.155  # of the window's height
_MIN_BANNER_PX = 88
_FONT_PX = 13
_UNHEARD = Instruction(
    "Stop cannot be heard", "This window has lost the keyboard. Click it.", Tone.ALARM, "stop cannot be heard"
)


def make_application() -> QApplication:
    """Create the process's one Qt application."""
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_EnableHighDpiScaling)
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_UseHighDpiPixmaps)
    QApplication.setHighDpiScaleFactorRoundingPolicy(Qt.HighDpiScaleFactorRoundingPolicy.PassThrough)
    sys.setswitchinterval(_THREAD_SWITCH_S)
    application = QApplication(["groundstation"])
    # Collecting Qt objects on the link's threads can crash, so garbage is collected on this one.
    application.setProperty("collector", GarbageCollector())
    return application


def _style_as_stop(widget: QPushButton, name: str, width_px: int) -> None:
    widget.setObjectName(name)
    widget.setFixedWidth(width_px)
    widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)


class Window(QWidget):
    """The main window. `virtual_speed` is the clock rate of the simulated drone."""

    def __init__(self, virtual_speed: float = 1.0) -> None:
        super().__init__()
        self.setWindowTitle("groundstation")
        self.experiment = Experiment(virtual_speed)
        self._station = self.experiment.station
        self._memory = QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "groundstation", "window")
        self._theme = DARK if self._memory.value("dark", False, bool) else LIGHT
        self._apply_theme()
        self._cues = Cues()
        self.speaker = Speaker()
        self.messages = MessageBar()
        self.tell = self.messages.tell
        self._exporter = Exporter(self.experiment, self.messages)
        self.demo: DemoPlayer | None = None
        self._frame_count = 0
        self._pages_due_at_s = 0.0
        self._shown_step = Step.DISCONNECTED
        self._heard_at_s = time.monotonic()
        self._stall_watch = StallWatch()
        self._has_warned_before_closing = False
        self._was_ever_active = False

        self._build_top()
        self._build_pages()
        self.experiment.read_form = self.setup.typed_request
        self.experiment.is_teaching_remote = lambda: self.setup.remote.is_learning
        self.experiment.has_just_stalled = self._stall_watch.has_just_stalled
        top = row((self.banner, 1), self.stop_button, self.emergency_button)
        # The notices are at the bottom, so that one that appears cannot move the Arm button under the pointer.
        layout = column(top, (self.pages, 1), self.messages)
        layout.setContentsMargins(8, 8, 8, 0)
        self.setLayout(layout)
        if screen := self.screen():
            self.resize(_PREFERRED_SIZE.boundedTo(screen.availableSize() - _TITLE_BAR))
        self.setup.drone.uri.setFocus()
        self._bind_keys()

        self._clock = QTimer(self)
        self._clock.setTimerType(Qt.TimerType.PreciseTimer)
        self._clock.timeout.connect(self._on_frame)
        self._clock.start(_FRAME_MS)
        self._on_frame()

    def _build_top(self) -> None:
        self.banner = Banner()
        self.stop_button = button("STOP\nEsc", self._stop)
        self.stop_button.pressed.connect(self._stop)  # It does not wait for the release.
        _style_as_stop(self.stop_button, "stop", 140)
        self.emergency_button = button("Emergency stop\nlocks until restart\nShift+Esc", self.experiment.emergency_stop)
        _style_as_stop(self.emergency_button, "emergency", 146)

    def _build_pages(self) -> None:
        self.pages = QTabWidget()
        self.setup = SetupPage(self.experiment, self._theme, self._memory, self.tell, self._on_campaign_uploaded)
        self.fly = FlyPage(
            self.experiment, self.setup, self._theme, self._memory, self.tell, self.export, self._open_in_review
        )
        self.review = ReviewPage(self.experiment, self._theme, self._memory, self.tell, self._resume, self.export)
        self.tune = TunePage(self.experiment, self.setup, self.tell, lambda: self.pages.setCurrentWidget(self.setup))
        self.new_drone = NewDronePage(
            self.experiment, self.setup, self._theme, self.tell, lambda: self.pages.setCurrentWidget(self.fly)
        )
        self.pages.addTab(self.setup, "Set up (F1)")
        self.pages.addTab(self.fly, "Fly (F2)")
        self.pages.addTab(self.review, "Review (F3)")
        self.pages.addTab(self.tune, "Tune (F7)")
        self.pages.addTab(self.new_drone, "New drone (F9)")
        self.status = StatusBar(self._memory, self.speaker)
        self.status.dark.toggled.connect(self._set_dark)
        self.pages.setCornerWidget(self.status)
        self.pages.currentChanged.connect(self._refresh_pages_soon)

    def _bind_keys(self) -> None:
        controls = Controls(
            stop=self._stop,
            emergency_stop=self.experiment.emergency_stop,
            on_double_press=self._on_double_press,
            can_take_double_press=self._can_take_double_press,
            is_on_fly_page=self.fly.isVisible,
            is_live=self._is_live,
            is_hop_pending=self._is_hop_pending,
        )
        self._keys = Keys(self, self.setup.remote, controls)
        if application := QApplication.instance():
            application.installEventFilter(self._keys)
        shortcut(self, "F1", lambda: self.pages.setCurrentWidget(self.setup))
        shortcut(self, "F2", lambda: self.pages.setCurrentWidget(self.fly))
        shortcut(self, "F3", lambda: self.pages.setCurrentWidget(self.review))
        shortcut(self, "F4", self.setup.start)
        shortcut(self, "F5", self._arm)
        shortcut(self, "F6", self.fly.throw)
        shortcut(self, "F7", lambda: self.pages.setCurrentWidget(self.tune))
        shortcut(self, "F8", self.fly.pause.toggle)
        shortcut(self, "F9", lambda: self.pages.setCurrentWidget(self.new_drone))
        shortcut(self, "Ctrl+E", self.export)
        shortcut(self, "Ctrl+M", self.status.sound.click)
        shortcut(self, "Ctrl+T", self.status.dark.toggle)
        shortcut(self, "Ctrl+Q", self.close)

    # Appearance.

    def resizeEvent(self, _: QResizeEvent | None) -> None:
        height_px = max(round(_BANNER_FRACTION * self.height()), _MIN_BANNER_PX)
        for widget in (self.banner, self.stop_button, self.emergency_button):
            widget.setFixedHeight(height_px)
        self.fly.fit_to(self.width())

    def _apply_theme(self) -> None:
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        if application.styleSheet() == self._theme.style_sheet():
            return  # Setting it again would restyle every widget.
        font = application.font()
        font.setPixelSize(_FONT_PX)
        application.setStyle("Fusion")
        application.setFont(font)
        application.setPalette(self._theme.palette())
        application.setStyleSheet(self._theme.style_sheet())

    def _set_dark(self, is_dark: bool) -> None:
        self._theme = DARK if is_dark else LIGHT
        self._apply_theme()
        self.fly.set_theme(self._theme)
        self.review.set_theme(self._theme)
        self.new_drone.set_theme(self._theme)
        self.setup.conditions.plot.set_theme(self._theme)

    # The operator's requests.

    def recall(self) -> None:
        """Show the last campaign as it was left. Nothing is connected or uploaded."""
        folder = Path(str(self._memory.value("campaign", "")))
        if not (folder.is_absolute() and os.access(folder, os.R_OK) and is_campaign(folder)):
            return
        if self.setup.choose_folder(folder):
            self.review.recalled = folder

    def report_error(self, error: BaseException) -> None:
        """Stop the drone after an error that nothing caught, and tell the operator where the log is."""
        self.experiment.stop()
        self.tell(f"The drone was told to stop. {self._station.logbook.report_unexpected(error)}")

    def _stop(self) -> None:
        self.experiment.stop()
        self._cues.tell_again()
        self.new_drone.withdraw_question()

    def _arm(self) -> None:
        """Arm from the Fly page, which shows the checks and any warning. From any other page, only go there."""
        if self.pages.currentWidget() is self.fly:
            self.fly.arm()
        self.pages.setCurrentWidget(self.fly)

    def _is_live(self) -> bool:
        return self._station.view.step.may_be_live

    def _is_hop_pending(self) -> bool:
        return self.new_drone.is_asking or (self.experiment.is_hopping and self._is_live())

    def _can_take_double_press(self) -> bool:
        if self._station.view.can_recover and not self._is_live():
            return True
        return not self.experiment.objections()

    def _on_double_press(self) -> None:
        """Answer the remote's double press. After a crash it only recovers, and arming takes another."""
        self.pages.setCurrentWidget(self.fly)
        if self._station.view.can_recover:
            self._station.recover_from_crash()
        else:
            self.fly.arm()

    def _open_in_review(self, trial: Trial) -> None:
        self.review.open_trial(trial)
        self.pages.setCurrentWidget(self.review)

    def _on_campaign_uploaded(self, request: RunRequest) -> None:
        if not self._is_playing_demo:
            self._memory.setValue("campaign", str(request.folder.resolve()))
        campaign = self._station.view.campaign
        self.tell(" ".join(campaign.warnings) if campaign else "")
        self.pages.setCurrentWidget(self.fly)
        self._refresh_pages_soon()

    def _resume(self, folder: Path) -> None:
        if self.setup.choose_folder(folder):
            self.setup.start()

    def _folder_to_export(self) -> Path | None:
        if self.pages.currentWidget() is self.review:
            return self.review.folder
        campaign = self._station.view.campaign
        return campaign.folder if campaign else None

    def export(self) -> None:
        """Export the campaign that the current page shows."""
        folder = self._folder_to_export()
        if folder is None:
            self.tell("There is no campaign to export. Start one, or open one under Review.")
            return
        attempt(lambda: self._exporter.export(folder, self.review.export_options(folder)), self.tell)

    # The demo.

    def run_demo(self, request: RunRequest) -> None:
        """Fly that campaign on the simulated drone, without an operator."""
        self.demo = DemoPlayer(self.experiment, request, self.setup.start, self.tell, self._show_report)
        self.setup.drone.connect_to(VIRTUAL_URI)

    @property
    def _is_playing_demo(self) -> bool:
        return self.demo is not None and self.demo.is_playing

    def _show_report(self) -> None:
        self.pages.setCurrentWidget(self.fly)  # Review may be showing another campaign, which would be exported.
        self.export()
        self.pages.setCurrentWidget(self.review)

    # Each frame.

    def _listen(self) -> bool:
        """Tell the station if a press of Stop would be heard, and return whether it would.

        That this runs shows that events are being handled, but keys come only while the window has the keyboard.
        With no window manager a window is never active, and gets its keys all the same. The demo has no operator.
        """
        is_active = QApplication.activeWindow() is not None
        if is_active:
            self._was_ever_active = True
        is_heard = is_active or not self._was_ever_active or self._is_playing_demo
        if is_heard:
            self._station.listening()
        return is_heard

    def changeEvent(self, event: QEvent | None) -> None:
        """Listen at once on activation, because one click can both give the window the keyboard and arm."""
        if event and event.type() == QEvent.Type.ActivationChange:
            self._listen()
        super().changeEvent(event)

    def _instruction(self, view: View) -> Instruction:
        """Choose what the banner says."""
        if self.experiment.loan and view.step == Step.DISCONNECTED:
            return self.experiment.loan.instruction
        instruction = self._station.instruction
        if instruction.tone == Tone.ALARM:
            return instruction

        is_unheard = time.monotonic() - self._heard_at_s > _UNHEARD_AFTER_S
        awaits_the_remote = self.setup.remote.in_use and view.step.allows(Event.ARM)
        if is_unheard and (instruction.tone == Tone.LIVE or awaits_the_remote):
            return _UNHEARD
        if self.setup.remote.is_learning:
            return TEACHING_REMOTE.instruction
        if self._is_guiding(view):
            return self.new_drone.instruction
        if view.step.allows(Event.ARM) and self._station.stop_state == StopState.NONE and self.fly.objection:
            return self.fly.objection.instruction
        return instruction

    def _is_guiding(self, view: View) -> bool:
        """Return whether the guide may have the banner. It must not hide a fault, or that the drone can be armed."""
        if not self.new_drone.isVisible() or view.identity is None or not view.step.allows(Event.CONFIGURE):
            return False
        has_fault = view.failing_check is not None and view.failing_check.is_known
        if has_fault or self._station.stop_state != StopState.NONE:
            return False
        return self.new_drone.is_asking or self.fly.objection is not None

    def _on_frame(self) -> None:
        """Redraw the banner and the live plot, and play any cue.

        The pages change slowly, and redrawing them every frame would delay Stop.
        """
        self._stall_watch.tick()
        if self._listen():
            self._heard_at_s = time.monotonic()
            self._keys.tick()
        view = self._station.view
        now_s = time.monotonic()
        if now_s > self._pages_due_at_s or view.step != self._shown_step:
            self._pages_due_at_s = now_s + _PAGE_REFRESH_S
            self._shown_step = view.step
            self._refresh_pages(view)

        instruction = self._instruction(view)
        is_between_throws = view.step.allows(Event.CONFIGURE) and instruction.tone != Tone.ALARM
        self.banner.show_instruction(instruction, view.last_trial if is_between_throws else None, self._theme)
        cue = self._cues.notice(view.last_trial, instruction, now_s)
        is_too_fast_to_speak = self.demo is not None and self.demo.is_sped_up
        if cue and not is_too_fast_to_speak:
            self.speaker.play(cue)

        self._frame_count += 1
        if self.fly.isVisible():
            self.fly.live.advance()
            if self._frame_count % _FRAMES_PER_ATTITUDE == 0:
                self.fly.draw_attitude()

    def _refresh_pages_soon(self) -> None:
        self._pages_due_at_s = 0.0

    def _refresh_pages(self, view: View) -> None:
        attempt(self.experiment.poll, self.tell)
        if self.experiment.loan is None:  # Otherwise the same drone is still there.
            self.status.simulated_mark.setVisible(view.identity is not None and view.identity.simulated)
        for page in (self.setup, self.fly, self.review, self.tune, self.new_drone):
            page.refresh(view)
        self.status.refresh(self._station)
        self._exporter.refresh()
        if self.demo:
            self.demo.advance()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        assert event is not None
        if not self._has_warned_before_closing and not self._station.stop_and_confirm(_CONFIRM_BEFORE_CLOSING_S):
            self._has_warned_before_closing = True
            self.tell(
                "The drone has not confirmed the stop, so the window stays open and keeps trying. "
                "Close it again to quit."
            )
            event.ignore()
            return
        self._clock.stop()
        if application := QApplication.instance():
            application.removeEventFilter(self._keys)
        self.experiment.close()
        self.speaker.close()
        self._exporter.finish()
