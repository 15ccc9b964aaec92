"""The window: the banner and the stops above four pages, all redrawn on one clock."""

import sys
import time
from pathlib import Path

from PyQt5.QtCore import QEvent, QSettings, QSize, Qt, QTimer
from PyQt5.QtGui import QCloseEvent
from PyQt5.QtWidgets import QApplication, QCheckBox, QFrame, QTabWidget, QWidget
from pyqtgraph.util.garbage_collector import GarbageCollector

from groundstation.campaign.order import Order
from groundstation.gui.banner import Banner, StopKey
from groundstation.gui.desk import Desk
from groundstation.gui.exporting import Exporter
from groundstation.gui.fly_page import FlyPage
from groundstation.gui.review_page import ReviewPage
from groundstation.gui.setup_page import SetupPage
from groundstation.gui.sounds import Cues, Speaker
from groundstation.gui.theme import DARK, LIGHT
from groundstation.gui.tune_page import TunePage
from groundstation.gui.widgets import Background, button, column, holder, label, row, shortcut
from groundstation.station.life import Event, Step
from groundstation.station.view import StopState, View
from groundstation.studies.forecast import forecast_or_refusal
from groundstation.virtual.embedded import VIRTUAL_URI

_FRAME_MS = 30
_STATUS_EVERY_S = 0.25
_CONFIRM_BEFORE_CLOSING_S = 1.5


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
        self.desk = Desk(virtual_speed)
        self._station = self.desk.station
        self._memory = QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "groundstation", "window")
        self._theme = DARK if self._memory.value("dark", False, bool) else LIGHT
        self._apply_theme()
        self._cues, self.speaker = Cues(), Speaker()
        self._exporter, self._forecaster = Exporter(self, self.tell), Background(self, self.tell)
        self._demo: Order | None = None
        self._status_at_s = 0.0
        self._warned_before_closing = self._was_ever_active = False

        self.banner = Banner()
        self.stop_button = button("STOP\nEsc", self._stop)
        self.emergency_button = button("Emergency stop\nlocks until restart\nShift+Esc", self._emergency_stop)
        for widget, name, width in (
            (self.stop_button, "stop", 170),
            (self.emergency_button, "emergency", 150),
        ):
            widget.setObjectName(name)
            widget.setFixedSize(width, self.banner.height())
            widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.stop_button.pressed.connect(self._stop)  # without waiting for the release
        self.message = label(wraps=True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._message_bar = QFrame()
        self._message_bar.setObjectName("message")
        self._message_bar.setLayout(row((self.message, 1), button("Dismiss", self._message_bar.hide)))
        self._message_bar.layout().setContentsMargins(8, 2, 2, 2)  # type: ignore[union-attr]
        self._message_bar.hide()

        self.setup = SetupPage(self.desk, self._theme, self._memory, self.tell, self._on_campaign_started)
        self.fly = FlyPage(self.desk, self._theme, self.export)
        self.review = ReviewPage(self.desk, self._theme, self.tell, self._resume, self.export)
        self.pages = QTabWidget()
        self.tune = TunePage(self.desk, self.setup, self.tell, lambda: self.pages.setCurrentWidget(self.setup))
        for page, title in (
            (self.setup, "Set up  (F1)"),
            (self.fly, "Fly  (F2)"),
            (self.review, "Review  (F3)"),
            (self.tune, "Tune  (F7)"),
        ):
            self.pages.addTab(page, title)
        self.pages.setCornerWidget(self._build_status())
        top = row((self.banner, 1), self.stop_button, self.emergency_button)
        self.setLayout(column(top, self._message_bar, (self.pages, 1)))
        self.layout().setContentsMargins(8, 8, 8, 0)  # type: ignore[union-attr]
        if screen := self.screen():
            self.resize(QSize(1500, 850).boundedTo(screen.availableSize() - QSize(0, 30)))  # 30 for a title bar
        self.setup.drone.uri.setFocus()
        self._bind_keys()

        self._clock = QTimer(self)
        self._clock.setTimerType(Qt.TimerType.PreciseTimer)
        self._clock.timeout.connect(self._refresh)
        self._clock.start(_FRAME_MS)
        self._refresh()

    def _build_status(self) -> QWidget:
        self.simulated_mark = label("SIMULATED DRONE", "simulated")
        self.status = label()
        self.status.setMinimumWidth(330)
        self.mute = QCheckBox("Mute" if self.speaker.is_available else "No audio")
        self.mute.setEnabled(self.speaker.is_available)
        self.mute.setToolTip("Ctrl+M")
        self.mute.toggled.connect(self.speaker.set_muted)
        self.dark = QCheckBox("Dark")
        self.dark.setToolTip("Ctrl+T")
        self.dark.setChecked(self._theme is DARK)
        self.dark.toggled.connect(self._set_dark)
        layout = row(self.simulated_mark, self.status, self.mute, self.dark)
        layout.setSpacing(8)
        return holder(layout)

    def _stop(self) -> None:
        self._station.stop()
        self.tune.pass_on(self._station.stop)

    def _emergency_stop(self) -> None:
        self._station.emergency_stop()
        self.tune.pass_on(self._station.emergency_stop)

    def _bind_keys(self) -> None:
        self._stop_key = StopKey(self, self._stop, self._emergency_stop)
        if application := QApplication.instance():
            application.installEventFilter(self._stop_key)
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
            "Ctrl+M": self.mute.click,
            "Ctrl+T": self.dark.toggle,
            "Ctrl+Q": self.close,
        }.items():
            shortcut(self, keys, action)

    def _apply_theme(self) -> None:
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        font = application.font()
        font.setPixelSize(13)
        application.setStyle("Fusion")
        application.setFont(font)
        application.setPalette(self._theme.palette())
        application.setStyleSheet(self._theme.style_sheet())

    def _set_dark(self, dark: bool) -> None:
        self._theme = DARK if dark else LIGHT
        self._memory.setValue("dark", dark)
        self._apply_theme()
        self.fly.plots.set_theme(self._theme)
        self.review.set_theme(self._theme)
        self.setup.conditions.plot.set_theme(self._theme)

    def tell(self, text: str) -> None:
        self.message.setText(text)
        self._message_bar.setVisible(bool(text))

    def _arm(self) -> None:
        """Only from the page that shows the checks and any warning."""
        if self.pages.currentWidget() is self.fly:
            self.fly.arm()
        self.pages.setCurrentWidget(self.fly)

    def _on_campaign_started(self, laws: tuple[str, ...]) -> None:
        self._message_bar.hide()
        self.pages.setCurrentWidget(self.fly)
        self.fly.show_forecast(None)
        preset, drone = self.desk.preset, self._station.view.identity
        simulation = self.desk.vehicle.label if self.desk.virtual else drone.simulation if drone else ""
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
            self._exporter.export(folder, self.review.export_options(folder))
        else:
            self.tell("There is no campaign to export. Start one, or open one under Review.")

    def run_demo(self, order: Order) -> None:
        self._demo = order
        self.setup.drone.connect_to(VIRTUAL_URI)

    def _advance_demo(self, view: View) -> None:
        """Plays the operator, for the embedded drone only, until someone stops it."""
        if self._station.stop_state != StopState.NONE or view.step == Step.DISCONNECTED or not self.desk.virtual:
            self._demo = None
        elif view.step == Step.NOT_READY and self.desk.preset is None:
            self.setup.start(self._demo)
            self._demo = self._demo if self.desk.preset else None
        elif view.step == Step.READY:
            self.fly.arm()
        elif view.step == Step.COMPLETE:
            self._demo = None
            self.export()
            self.pages.setCurrentWidget(self.review)

    def _listen(self) -> None:
        """That this runs shows that keys are being dealt with. They come here only while we have the keyboard.

        With no window manager a window is never active, and gets its keys all the same. The demo has no operator.
        """
        is_active = QApplication.activeWindow() is not None
        self._was_ever_active |= is_active
        if is_active or not self._was_ever_active or self._demo:
            self._station.listening()

    def changeEvent(self, event: QEvent | None) -> None:
        """One click can both give the window the keyboard and arm, before the next frame."""
        if event and event.type() == QEvent.Type.ActivationChange:
            self._listen()
        super().changeEvent(event)

    def _refresh(self) -> None:
        station, now_s = self._station, time.monotonic()
        self._listen()
        view, instruction = station.view, station.instruction
        if view.step.allows(Event.ARM) and station.stop_state == StopState.NONE and not station.failure:
            instruction = self.fly.objection or instruction
        self.banner.show_instruction(self.tune.instruction or instruction, self._theme)
        if cue := self._cues.notice(view.last_trial, instruction.tone, now_s):
            self.speaker.play(cue)
        if not self.tune.instruction:  # the same drone is being calibrated
            self.simulated_mark.setVisible(bool(view.identity and view.identity.simulated))
        if problem := self.desk.take_virtual_problem():
            self.tell(str(problem))
        self.setup.refresh(view)
        self.fly.refresh(view, self._theme)
        self.review.refresh(view)
        self.tune.refresh(view)
        if now_s > self._status_at_s:
            self._status_at_s = now_s + _STATUS_EVERY_S
            battery = f"{view.health.battery_v:.2f} V" if view.health and not station.is_stale else "–"
            live = station.live
            self.status.setText(f"Battery {battery}   Link {live.rate_hz:.0f} Hz   Missed samples {live.missed}")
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
            application.removeEventFilter(self._stop_key)
        self.desk.close()
        self._exporter.finish()
