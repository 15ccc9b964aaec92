"""The window: the banner and the stops above four pages, all redrawn on one clock."""

import os
import sys
import time
from pathlib import Path

from PyQt5.QtCore import QEvent, QSettings, QSize, Qt, QTimer
from PyQt5.QtGui import QCloseEvent, QResizeEvent
from PyQt5.QtWidgets import QApplication, QTabWidget, QWidget
from pyqtgraph.util.garbage_collector import GarbageCollector

from groundstation.campaign.folder import is_campaign
from groundstation.campaign.trial import Trial
from groundstation.experiment.experiment import Experiment
from groundstation.experiment.request import RunRequest
from groundstation.experiment.virtual_drone import VIRTUAL_URI
from groundstation.gui.exporting import Exporter
from groundstation.gui.pages.fly.page import TEACHING, FlyPage
from groundstation.gui.pages.review.page import ReviewPage
from groundstation.gui.pages.setup.page import SetupPage
from groundstation.gui.pages.tune.page import TunePage
from groundstation.gui.remote.keys import Controls, Keys
from groundstation.gui.speech.cues import Cues
from groundstation.gui.speech.sounds import Speaker
from groundstation.gui.theme import DARK, LIGHT
from groundstation.gui.widgets.banner import Banner
from groundstation.gui.widgets.builders import Background, attempt, button, column, row, shortcut
from groundstation.gui.widgets.message_bar import MessageBar
from groundstation.gui.widgets.status_bar import StatusBar
from groundstation.station.life import Event, Step
from groundstation.station.view import Instruction, StopState, Tone, View
from groundstation.studies.forecast import forecast_or_refusal

_FRAME_MS = 20
_FRAMES_AN_ATTITUDE = 5
_PAGES_EVERY_S = 0.12
_CONFIRM_BEFORE_CLOSING_S = 1.5
_UNHEARD_AFTER_S = 0.2  # the keyboard passes from a dialog to the window by way of neither
_BANNER_SHARE = 0.155  # of the window's height
_UNHEARD = Instruction(
    "Stop cannot be heard", "This window has lost the keyboard. Click it.", Tone.ALARM, "stop cannot be heard"
)


def make_application() -> QApplication:
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_EnableHighDpiScaling)
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_UseHighDpiPixmaps)
    QApplication.setHighDpiScaleFactorRoundingPolicy(Qt.HighDpiScaleFactorRoundingPolicy.PassThrough)
    sys.setswitchinterval(0.001)  # the link's thread must not wait out a whole frame to send a stop
    application = QApplication(["groundstation"])
    # Collecting Qt objects on the link's threads can crash, so garbage is collected on this one.
    application.setProperty("collector", GarbageCollector())
    return application


class Window(QWidget):
    def __init__(self, virtual_speed: float = 1.0) -> None:
        super().__init__()
        self.setWindowTitle("groundstation")
        self.experiment = Experiment(virtual_speed)
        self._station = self.experiment.station
        self._memory = QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "groundstation", "window")
        self._theme = DARK if self._memory.value("dark", False, bool) else LIGHT
        self._apply_theme()
        self._cues, self.speaker = Cues(), Speaker()
        self.messages = MessageBar()
        self.tell = self.messages.tell
        self._exporter, self._forecaster = Exporter(self, self.messages), Background(self, self.tell)
        self._demo: RunRequest | None = None
        self._frames, self._pages_due_s, self._shown_step = 0, 0.0, Step.DISCONNECTED
        self._heard_at_s = time.monotonic()
        self._warned_before_closing = self._was_ever_active = False

        self.banner = Banner()
        self.stop_button = button("STOP\nEsc", self._stop)
        self.emergency_button = button("Emergency stop\nlocks until restart\nShift+Esc", self._emergency_stop)
        for widget, name, width in ((self.stop_button, "stop", 140), (self.emergency_button, "emergency", 146)):
            widget.setObjectName(name)
            widget.setFixedWidth(width)
            widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.stop_button.pressed.connect(self._stop)  # without waiting for the release
        self._build_pages()
        top = row((self.banner, 1), self.stop_button, self.emergency_button)
        self.setLayout(column(top, self.messages, (self.pages, 1)))
        self.layout().setContentsMargins(8, 8, 8, 0)  # type: ignore[union-attr]
        if screen := self.screen():
            self.resize(QSize(1500, 850).boundedTo(screen.availableSize() - QSize(0, 30)))  # 30 for a title bar
        self.setup.drone.uri.setFocus()
        self._bind_keys()

        self._clock = QTimer(self)
        self._clock.setTimerType(Qt.TimerType.PreciseTimer)
        self._clock.timeout.connect(self._on_frame)
        self._clock.start(_FRAME_MS)
        self._on_frame()

    def _build_pages(self) -> None:
        experiment, theme, memory, tell = self.experiment, self._theme, self._memory, self.tell
        self.setup = SetupPage(experiment, theme, memory, tell, self._on_campaign_started)
        self.fly = FlyPage(experiment, self.setup, theme, memory, tell, self.export, self._open_in_review)
        self.review = ReviewPage(experiment, theme, memory, tell, self._resume, self.export)
        self.pages = QTabWidget()
        self.tune = TunePage(experiment, self.setup, tell, lambda: self.pages.setCurrentWidget(self.setup))
        for page, title in (
            (self.setup, "Set up (F1)"),
            (self.fly, "Fly (F2)"),
            (self.review, "Review (F3)"),
            (self.tune, "Tune (F7)"),
        ):
            self.pages.addTab(page, title)
        self.status = StatusBar(memory, self.speaker)
        self.status.dark.toggled.connect(self._set_dark)
        self.pages.setCornerWidget(self.status)
        self.pages.currentChanged.connect(self._refresh_pages_soon)

    def resizeEvent(self, _: QResizeEvent | None) -> None:
        for widget in (self.banner, self.stop_button, self.emergency_button):
            widget.setFixedHeight(max(round(_BANNER_SHARE * self.height()), 88))
        self.fly.fit_to(self.width())

    def recall(self) -> None:
        """Shows the last campaign as it was left. Nothing is connected or uploaded."""
        folder = Path(str(self._memory.value("campaign", "")))
        if (
            folder.is_absolute()
            and os.access(folder, os.R_OK)
            and is_campaign(folder)
            and self.setup.choose_folder(folder)
        ):
            self.review.recalled = folder

    def _stop(self) -> None:
        self._station.stop()
        self._cues.tell_again()
        self.tune.pass_on(self._station.stop)

    def _emergency_stop(self) -> None:
        self._station.emergency_stop()
        self.tune.pass_on(self._station.emergency_stop)

    def _bind_keys(self) -> None:
        controls = Controls(
            self._stop, self._emergency_stop, self._go_ahead, self._may_go_ahead, self.fly.isVisible, self._is_live
        )
        self._keys = Keys(self, self.setup.remote, controls)
        if application := QApplication.instance():
            application.installEventFilter(self._keys)
        for keys, action in {
            "F1": lambda: self.pages.setCurrentWidget(self.setup),
            "F2": lambda: self.pages.setCurrentWidget(self.fly),
            "F3": lambda: self.pages.setCurrentWidget(self.review),
            "F4": self.setup.start,
            "F5": self._arm,
            "F6": self.fly.throw,
            "F7": lambda: self.pages.setCurrentWidget(self.tune),
            "F8": self.fly.pause.toggle,
            "Ctrl+E": self.export,
            "Ctrl+M": self.status.sound.click,
            "Ctrl+T": self.status.dark.toggle,
            "Ctrl+Q": self.close,
        }.items():
            shortcut(self, keys, action)

    def _apply_theme(self) -> None:
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        if application.styleSheet() == self._theme.style_sheet():
            return  # setting it again would restyle every widget
        font = application.font()
        font.setPixelSize(13)
        application.setStyle("Fusion")
        application.setFont(font)
        application.setPalette(self._theme.palette())
        application.setStyleSheet(self._theme.style_sheet())

    def _set_dark(self, dark: bool) -> None:
        self._theme = DARK if dark else LIGHT
        self._apply_theme()
        self.fly.set_theme(self._theme)
        self.review.set_theme(self._theme)
        self.setup.conditions.plot.set_theme(self._theme)

    def _arm(self) -> None:
        """Only from the page that shows the checks and any warning."""
        if self.pages.currentWidget() is self.fly:
            self.fly.arm()
        self.pages.setCurrentWidget(self.fly)

    def _is_live(self) -> bool:
        return self._station.view.step.may_be_live

    def _may_go_ahead(self) -> bool:
        view = self._station.view
        return (view.step.allows(Event.ARM) and not self.fly.objection) or (view.can_recover and not self._is_live())

    def _go_ahead(self) -> None:
        """The remote's double press. After a crash it only recovers, and arming takes another."""
        self.pages.setCurrentWidget(self.fly)
        if self._station.view.can_recover:
            self._station.recover_from_crash()
        else:
            self.fly.arm()

    def _open_in_review(self, trial: Trial) -> None:
        self.review.open_trial(trial)
        self.pages.setCurrentWidget(self.review)

    def _on_campaign_started(self, laws: tuple[str, ...]) -> None:
        if (campaign := self._station.view.campaign) and not self._demo:
            self._memory.setValue("campaign", str(campaign.folder.resolve()))
        self.messages.hide()
        self.pages.setCurrentWidget(self.fly)
        self.fly.show_forecast(None)
        preset, drone = self.experiment.preset, self._station.view.identity
        simulation = self.experiment.vehicle.label if self.experiment.virtual else drone.simulation if drone else ""
        if preset:
            self._forecaster.run(lambda: forecast_or_refusal(preset, laws, simulation), self.fly.show_forecast)

    def _resume(self, folder: Path) -> None:
        if self.setup.choose_folder(folder):
            self.setup.start()

    def export(self) -> None:
        campaign = self._station.view.campaign
        flown = campaign.folder if campaign else None
        folder = self.review.folder if self.pages.currentWidget() is self.review else flown
        if folder:
            attempt(lambda: self._export_folder(folder), self.tell)
        else:
            self.tell("There is no campaign to export. Start one, or open one under Review.")

    def _export_folder(self, folder: Path) -> None:
        options = self.review.export_options(folder)
        examples = ",".join(map(str, options.examples))
        self._exporter.export(folder, [f"--columns={options.columns}", f"--examples={examples}"])

    def run_demo(self, order: RunRequest) -> None:
        self._demo = order
        self.setup.drone.connect_to(VIRTUAL_URI)

    def _advance_demo(self, view: View) -> None:
        """Plays the operator, for the embedded drone only, until someone stops it."""
        if self._station.stop_state != StopState.NONE or view.step == Step.DISCONNECTED or not self.experiment.virtual:
            self._demo = None
        elif view.step == Step.NOT_READY and self.experiment.preset is None:
            self.setup.start(self._demo)
            self._demo = self._demo if self.experiment.preset else None
        elif view.step == Step.READY:
            self.fly.arm()
        elif view.step == Step.COMPLETE:
            self._demo = None
            self.export()
            self.pages.setCurrentWidget(self.review)

    def _listen(self) -> bool:
        """That this runs shows that keys are being dealt with. They come here only while we have the keyboard.

        With no window manager a window is never active, and gets its keys all the same. The demo has no operator.
        """
        is_active = QApplication.activeWindow() is not None
        self._was_ever_active |= is_active
        is_heard = is_active or not self._was_ever_active or self._demo is not None
        if is_heard:
            self._station.listening()
        return is_heard

    def changeEvent(self, event: QEvent | None) -> None:
        """One click can both give the window the keyboard and arm, before the next frame."""
        if event and event.type() == QEvent.Type.ActivationChange:
            self._listen()
        super().changeEvent(event)

    def _instruction(self, view: View) -> Instruction:
        station, remote = self._station, self.setup.remote
        usual = station.instruction
        if usual.tone == Tone.ALARM or self.tune.instruction:
            return self.tune.instruction or usual
        is_unheard = time.monotonic() - self._heard_at_s > _UNHEARD_AFTER_S
        if is_unheard and (usual.tone == Tone.LIVE or (remote.in_use and view.step.allows(Event.ARM))):
            return _UNHEARD
        if remote.is_learning:
            return TEACHING
        if view.step.allows(Event.ARM) and station.stop_state == StopState.NONE:
            return self.fly.objection or usual
        return usual

    def _on_frame(self) -> None:
        """The banner, the sounds and the live plot. The rest changes slowly, and would delay Stop."""
        if self._listen():
            self._heard_at_s = time.monotonic()
            self._keys.tick()
        view, now_s = self._station.view, time.monotonic()
        instruction = self._instruction(view)
        is_between_throws = view.step.allows(Event.CONFIGURE) and instruction.tone != Tone.ALARM
        self.banner.show_instruction(instruction, view.last_trial if is_between_throws else None, self._theme)
        if cue := self._cues.notice(view.last_trial, instruction, now_s):
            self.speaker.play(cue)
        if now_s > self._pages_due_s or view.step != self._shown_step:
            self._pages_due_s, self._shown_step = now_s + _PAGES_EVERY_S, view.step
            self._refresh_pages(view)
        self._frames += 1
        if self.fly.isVisible():
            self.fly.live.advance()
            if self._frames % _FRAMES_AN_ATTITUDE == 0:
                self.fly.draw_attitude()

    def _refresh_pages_soon(self) -> None:
        self._pages_due_s = 0.0

    def _refresh_pages(self, view: View) -> None:
        if not self.tune.instruction:  # the same drone is being calibrated
            self.status.simulated_mark.setVisible(bool(view.identity and view.identity.simulated))
        if problem := self.experiment.take_virtual_problem():
            self.tell(str(problem))
        for page in (self.setup, self.fly, self.review, self.tune):
            page.refresh(view)
        self.status.refresh(self._station)
        if self._demo:
            self._advance_demo(view)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        assert event is not None
        if not self._warned_before_closing and not self._station.stop_and_confirm(_CONFIRM_BEFORE_CLOSING_S):
            self._warned_before_closing = True
            self.tell(
                "The drone has not confirmed the stop, so the window stays open and keeps trying. "
                "Close it again to quit."
            )
            event.ignore()
            return
        self._clock.stop()
        self.tune.jobs.cancel()
        if application := QApplication.instance():
            application.removeEventFilter(self._keys)
        self.experiment.close()
        self.speaker.close()
        self._exporter.finish()
