"""The page for learning a drone: calibrating it, identifying it, and tuning the controllers for it."""

from collections.abc import Callable
from pathlib import Path

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QPixmap
from PyQt5.QtWidgets import QComboBox, QFileDialog, QFormLayout, QLineEdit, QPlainTextEdit, QWidget

from groundstation.campaign.folder import new_campaign_folder
from groundstation.errors import InputError
from groundstation.experiment.experiment import Experiment, why_busy
from groundstation.experiment.jobs import Job
from groundstation.experiment.tasks import Report
from groundstation.files.text import parse_number
from groundstation.gui.pages.setup.page import SetupPage, typed_path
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
from groundstation.gui.widgets.job_bar import JobBar
from groundstation.onboard.tables import SETTINGS
from groundstation.sim.vehicle_file import SHIPPED, load_vehicle
from groundstation.station.view import View


def _form(fields: dict[str, QWidget]) -> QFormLayout:
    form = QFormLayout()
    for title, field in fields.items():
        form.addRow(title, field)
    return form


def _required_path(text: str, what: str) -> Path:
    if not text.strip():
        raise InputError(f"Name {what} first.")
    return typed_path(text)


def _vehicle_file_for(source: Path) -> Path:
    if source.is_dir():
        return source / "fitted-vehicle.yaml"
    return source.with_name(f"{source.stem}-vehicle.yaml")


class TunePage(QWidget):
    """The Tune page. It tunes the conditions that are ticked in `setup`."""

    def __init__(self, experiment: Experiment, setup: SetupPage, tell: Tell, show_setup: Callable[[], None]) -> None:
        super().__init__()
        self._experiment = experiment
        self._setup = setup
        self._tell = tell
        self._show_setup = show_setup
        self._tuned_preset: Path | None = None
        self._figure = QPixmap()

        self.jobs = JobBar(tell)
        self.report = QPlainTextEdit()
        self.report.setReadOnly(True)
        self.report.setTabChangesFocus(True)
        self.report.setPlaceholderText("Calibrate once. Then throw five times, fit, tune, and fly the campaign.")
        self.picture = label()
        self.picture.setMinimumHeight(1)
        self._steps = holder(column(self._build_calibration(), self._build_fit(), self._build_tuning(), None))
        steps = scrolling(column(self._steps))
        steps.setFixedWidth(420)
        results = column(self.jobs, (row((self.report, 1), self.picture), 1))
        self.setLayout(row(steps, (results, 1)))

    def _build_calibration(self) -> Section:
        about = label("Turn the drone twelve times in your hands, as the banner says. The motors stay off.", wraps=True)
        self.calibrated = label(role="faint", wraps=True)
        self.calibrate_button = button("Calibrate", lambda: attempt(self._calibrate, self._tell))
        return Section("1. Calibrate the gyro").fill(column(about, row((self.calibrated, 1), self.calibrate_button)))

    def _build_fit(self) -> Section:
        about = label("Five throws show its lag, thrust, effectiveness and trim.", wraps=True)
        self.source = QLineEdit()
        self.mass = QLineEdit()
        self.mass.setPlaceholderText("for a log; a campaign's preset has it")
        self.fit_button = button("Fit", lambda: attempt(self._fit, self._tell))
        modes = QFileDialog.FileMode
        buttons = row(
            button("Campaign…", lambda: self._choose_source("A campaign's folder", modes.Directory)),
            button("Log…", lambda: self._choose_source("A log with motors and gyro", modes.ExistingFile)),
            None,
            self.fit_button,
        )
        form = _form({"Flights": self.source, "Mass (kg)": self.mass})
        return Section("2. Fit the drone").fill(column(about, form, buttons))

    def _build_tuning(self) -> Section:
        self.laws = label(wraps=True)
        self.vehicle = QComboBox()
        self.vehicle.setEditable(True)
        self.vehicle.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLength)
        self.vehicle.addItems(SHIPPED)
        self.out = QLineEdit(f"{new_campaign_folder('tuned')}.yaml")
        self.tune_button = button("Tune", lambda: attempt(self._tune, self._tell))
        self.use_button = button("Set up a campaign with it", self._use_tuned_preset, "main")
        form = _form({"Vehicle": self.vehicle, "Save as": self.out})
        return Section("3. Tune the laws").fill(column(self.laws, form, row(self.use_button, None, self.tune_button)))

    def _choose_source(self, title: str, mode: QFileDialog.FileMode) -> None:
        choose_path(self, title, Path(), mode, lambda path: self.source.setText(str(path)))

    def _follow(self, job: Job[Report], on_report: Callable[[Report], None]) -> None:
        self._show(Report([]))
        self._tell("")
        self.jobs.follow(job, on_report)

    def _show(self, report: Report) -> None:
        self.report.setPlainText("\n".join(report.lines))
        self._figure = QPixmap(str(report.file)) if report.file else QPixmap()
        self.picture.clear()

    def _calibrate(self) -> None:
        self._follow(self._experiment.start_calibration(), self._show)

    def _fit(self) -> None:
        source = _required_path(self.source.text() or self.source.placeholderText(), "a campaign or a log")
        mass_kg = None
        if self.mass.text().strip():
            mass = SETTINGS["mass"]
            mass_kg = parse_number("The mass", self.mass.text(), mass.lowest, mass.highest, mass.unit)
        out = _vehicle_file_for(source)

        def on_report(report: Report) -> None:
            self._show(report)
            self.vehicle.setCurrentText(str(out))

        self._follow(self._experiment.start_fit(source, out, mass_kg), on_report)

    def _tune(self) -> None:
        preset = self._setup.typed_preset()
        names = self._setup.laws.ticked
        vehicle = load_vehicle(str(_required_path(self.vehicle.currentText(), "a vehicle")))
        out = _required_path(self.out.text(), "a file to save as")
        if not names:
            raise InputError("Tick the laws to tune, under Set up.")

        def on_report(report: Report) -> None:
            self._show(report)
            self._tuned_preset = out

        self._follow(self._experiment.start_tuning(vehicle, preset, names, out), on_report)

    def _use_tuned_preset(self) -> None:
        """Show the tuned preset in Set up, with a new folder, because a campaign keeps its gains."""
        if self._tuned_preset is None:
            return
        self._setup.choose_folder(new_campaign_folder("campaign"))
        self._setup.load_preset(self._tuned_preset)
        self._setup.preset_tabs.setCurrentWidget(self._setup.conditions)
        self._show_setup()
        self._tell("The tuned gains are not flown until you press “Upload and fly”.")

    def _calibration_status(self, view: View) -> str:
        if self._experiment.loan:
            return ""
        if not view.held:
            return "No drone is connected."
        if view.calibrated_on:
            return f"Calibrated on {view.calibrated_on}."
        return "Not calibrated."

    def refresh(self, view: View) -> None:
        self.jobs.refresh()
        if self.jobs.is_busy or self._experiment.running_job:
            disable_with_reason(self._steps, "Wait for the job that is running, or cancel it.")
        else:
            disable_with_reason(self._steps, why_busy(view))
        if view.identity is None:
            disable_with_reason(self.calibrate_button, "Connect to a drone first.")
        else:
            disable_with_reason(self.calibrate_button, view.identity.module_problem or "")
        disable_with_reason(self.use_button, "" if self._tuned_preset else "Tune first.")

        self.calibrated.setText(self._calibration_status(view))
        self.source.setPlaceholderText(str(view.campaign.folder) if view.campaign else "")
        ticked = ", ".join(self._setup.laws.ticked) or "none"
        self.laws.setText(f"In simulation, for under a minute each. Those ticked under Set up: {ticked}.")
        self._fit_picture()

    def _fit_picture(self) -> None:
        """Scale the figure to the height of the report beside it."""
        if self._figure.isNull():
            return
        height_px = self.report.height()
        shown = self.picture.pixmap()
        if shown is None or shown.height() != height_px:
            self.picture.setPixmap(self._figure.scaledToHeight(height_px, Qt.TransformationMode.SmoothTransformation))
