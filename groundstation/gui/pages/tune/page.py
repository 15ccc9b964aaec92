"""The page for learning a drone: calibrate it, fit it, and tune the laws to it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QPixmap
from PyQt5.QtWidgets import QComboBox, QFileDialog, QFormLayout, QLineEdit, QPlainTextEdit, QWidget

from groundstation.campaign.folder import new_campaign_folder
from groundstation.errors import GroundstationError, InputError
from groundstation.experiment.experiment import Experiment, why_busy
from groundstation.experiment.tasks import Report, fit_drone, run_apart, tune_laws
from groundstation.files.text import parse_number
from groundstation.gui.pages.setup.page import SetupPage
from groundstation.gui.pages.tune.job_bar import JobBar
from groundstation.gui.widgets.builders import (
    Section,
    Tell,
    attempt,
    button,
    choose_path,
    column,
    disable_with_reason,
    holder,
    label,
    row,
    scrolling,
)
from groundstation.limits import MASSES_KG
from groundstation.sim.law_build import is_allowed
from groundstation.sim.vehicle_file import SHIPPED, load_vehicle
from groundstation.station.life import Step
from groundstation.station.view import Instruction, Tone, View

_LETTING_GO_S = 5.0
_CALIBRATING = "Calibrating"


def _form(fields: dict[str, QWidget]) -> QFormLayout:
    form = QFormLayout()
    for title, field in fields.items():
        form.addRow(title, field)
    return form


def _typed_path(text: str, what: str) -> Path:
    if not text.strip():
        raise InputError(f"Name {what} first.")
    return Path(text.strip()).expanduser()


class TunePage(QWidget):
    def __init__(self, experiment: Experiment, setup: SetupPage, tell: Tell, show_setup: Callable[[], None]) -> None:
        super().__init__()
        self._experiment, self._setup, self._tell, self._show_setup = experiment, setup, tell, show_setup
        self._uri_to_regain = ""
        self._stops_owed: list[Callable[[], None]] = []
        self._tuned: Path | None = None
        self._figure = QPixmap()
        self.jobs = JobBar(tell)
        self.report, self.picture = QPlainTextEdit(), label()
        self.report.setReadOnly(True)
        self.report.setTabChangesFocus(True)
        self.report.setPlaceholderText("Calibrate once. Then throw five times, fit, tune, and fly the campaign.")
        self.picture.setMinimumHeight(1)
        self._steps = holder(column(self._build_calibration(), self._build_fit(), self._build_tuning(), None))
        steps = scrolling(column(self._steps))
        steps.setFixedWidth(420)
        self.setLayout(row(steps, (column(self.jobs, (row((self.report, 1), self.picture), 1)), 1)))

    def _build_calibration(self) -> Section:
        self.calibrated = label(role="faint", wraps=True)
        self.calibrate_button = button("Calibrate", lambda: attempt(self._calibrate, self._tell))
        about = label("Turn the drone twelve times in your hands, as the banner says. The motors stay off.", wraps=True)
        return Section("1. Calibrate the gyro").fill(column(about, row((self.calibrated, 1), self.calibrate_button)))

    def _build_fit(self) -> Section:
        self.source, self.mass = QLineEdit(), QLineEdit()
        self.mass.setPlaceholderText("for a log; a campaign's preset has it")
        mode = QFileDialog.FileMode

        def choose(title: str, kind: QFileDialog.FileMode) -> None:
            choose_path(self, title, Path(), kind, lambda path: self.source.setText(str(path)))

        self.fit_button = button("Fit", lambda: attempt(self._fit, self._tell))
        buttons = row(
            button("Campaign…", lambda: choose("A campaign's folder", mode.Directory)),
            button("Log…", lambda: choose("A log with motors and gyro", mode.ExistingFile)),
            None,
            self.fit_button,
        )
        about = label("Five throws show its lag, thrust, effectiveness and trim.", wraps=True)
        return Section("2. Fit the drone").fill(
            column(about, _form({"Flights": self.source, "Mass (kg)": self.mass}), buttons)
        )

    def _build_tuning(self) -> Section:
        self.vehicle, self.out = QComboBox(), QLineEdit(f"{new_campaign_folder('tuned')}.yaml")
        self.vehicle.setEditable(True)
        self.vehicle.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLength)
        self.vehicle.addItems(SHIPPED)
        self.laws = label(wraps=True)
        self.tune_button = button("Tune", lambda: attempt(self._tune, self._tell))
        self.use_button = button("Set up a campaign with it", self._use, "main")
        form = _form({"Vehicle": self.vehicle, "Save as": self.out})
        return Section("3. Tune the laws").fill(column(self.laws, form, row(self.use_button, None, self.tune_button)))

    def _start(self, name: str, job: Callable[[], Any], then: Callable[[Any], object]) -> None:
        if why := why_busy(self._experiment.station.view):
            raise GroundstationError(why)
        self._experiment.busy_with = name
        self._show([])
        self._tell("")
        self.jobs.start(job, then)

    def _show(self, lines: list[str], figure: Path | None = None) -> None:
        self.report.setPlainText("\n".join(lines))
        self._figure = QPixmap(str(figure)) if figure else QPixmap()
        self.picture.clear()

    def _calibrate(self) -> None:
        """The station lets go of the drone meanwhile, so that nothing can arm it."""
        station, drone = self._experiment.station, self._experiment.station.view.identity
        if drone is None:
            raise GroundstationError("Connect to a drone first.")

        def job() -> str:
            from groundstation.station.calibrating import calibrate

            station.disconnect()
            if not station.wait_for(lambda view: view.step == Step.DISCONNECTED, _LETTING_GO_S):
                raise GroundstationError("The station cannot let go of the drone yet. Wait, and try again.")
            return str(calibrate(drone.uri, lambda prompt: self.jobs.report(prompt.fraction_done, str(prompt))))

        self._start(_CALIBRATING, job, lambda result: self._show([result, "The drone has stored it."]))
        self._uri_to_regain = drone.uri

    def pass_on(self, stop: Callable[[], None]) -> None:
        """A stop ends a calibration, and is given again once the station has the drone back."""
        if self._uri_to_regain:
            self.jobs.cancel()
            self._stops_owed.append(stop)

    def _fit(self) -> None:
        source = _typed_path(self.source.text() or self.source.placeholderText(), "a campaign or a log")
        mass_kg = parse_number("The mass", self.mass.text(), *MASSES_KG, "kg") if self.mass.text().strip() else None
        out = source / "fitted-vehicle.yaml" if source.is_dir() else source.with_name(f"{source.stem}-vehicle.yaml")

        def then(report: Report) -> None:
            self._show(*report)
            self.vehicle.setCurrentText(str(out))

        self._start("Fitting", lambda: run_apart(fit_drone, (source, out, mass_kg), self.jobs.report), then)

    def _tune(self) -> None:
        preset, names = self._setup.typed_preset(), self._setup.laws.ticked
        vehicle = load_vehicle(str(_typed_path(self.vehicle.currentText(), "a vehicle")))
        out = _typed_path(self.out.text(), "a file to save as")
        if not names:
            raise InputError("Tick the laws to tune, under Set up.")
        if unasked := [law for law in preset.own_laws(names) if not is_allowed(law)]:
            raise InputError(f"{unasked[0].name} is C code that you have not run here before. See Set up.")

        def then(report: Report) -> None:
            self._show(*report)
            self._tuned = out

        self._start("Tuning", lambda: run_apart(tune_laws, (vehicle, preset, names, out), self.jobs.report), then)

    def _use(self) -> None:
        """A campaign keeps its gains, so these get a new folder."""
        if self._tuned:
            self._setup.choose_folder(new_campaign_folder("campaign"))
            self._setup.load_preset(self._tuned)
            self._setup.preset_tabs.setCurrentWidget(self._setup.conditions)
            self._show_setup()
            self._tell("The tuned gains are not flown until you press “Upload and fly”.")

    @property
    def instruction(self) -> Instruction | None:
        if self._experiment.busy_with != _CALIBRATING or self._experiment.station.view.step != Step.DISCONNECTED:
            return None
        count, _, turn = (self.jobs.doing or "Connecting…").rpartition(": ")
        return Instruction(count or _CALIBRATING, turn, Tone.WAIT)

    def refresh(self, view: View) -> None:
        self.jobs.refresh()
        if not self.jobs.is_busy:
            self._experiment.busy_with = ""
            if self._uri_to_regain:
                self._experiment.station.connect(self._uri_to_regain)
                self._uri_to_regain = ""
                while self._stops_owed:
                    self._stops_owed.pop()()
        disable_with_reason(
            self._steps, "Wait for the job that is running, or cancel it." if self.jobs.is_busy else why_busy(view)
        )
        disable_with_reason(
            self.calibrate_button,
            (view.identity.module_problem or "") if view.identity else "Connect to a drone first.",
        )
        disable_with_reason(self.use_button, "" if self._tuned else "Tune first.")
        state = f"Calibrated on {view.calibrated_on}." if view.calibrated_on else "Not calibrated."
        self.calibrated.setText(state if view.held else "" if self._uri_to_regain else "No drone is connected.")
        self.source.setPlaceholderText(str(view.campaign.folder) if view.campaign else "")
        ticked = ", ".join(self._setup.laws.ticked) or "none"
        self.laws.setText(f"In simulation, for under a minute each. Those ticked under Set up: {ticked}.")
        height, shown = self.report.height(), self.picture.pixmap()
        if not self._figure.isNull() and (shown is None or shown.height() != height):
            self.picture.setPixmap(self._figure.scaledToHeight(height, Qt.TransformationMode.SmoothTransformation))
