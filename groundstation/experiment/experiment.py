"""The one object behind the window, the terminal and the API. It has no widgets and prints nothing."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

from groundstation.campaign.changes import CampaignConfig
from groundstation.campaign.folder import is_campaign, read_campaign
from groundstation.campaign.presets import Preset
from groundstation.campaign.trial import Trial, write_review
from groundstation.campaign.writer import CampaignWriter, review_with_lock
from groundstation.errors import GroundstationError, InputError, explain
from groundstation.experiment import tasks
from groundstation.experiment.bench.check import BenchResult
from groundstation.experiment.bench.session import BenchSession
from groundstation.experiment.bug_report import save_bug_report
from groundstation.experiment.calibration import CalibrationSession
from groundstation.experiment.checklist import ChecklistStep
from groundstation.experiment.hop_report import HopReport, report_on
from groundstation.experiment.jobs import Job, ReportProgress, in_own_process
from groundstation.experiment.later_firmware import firmware_problem
from groundstation.experiment.loan import Loan
from groundstation.experiment.objections import (
    Objection,
    ObjectionId,
    Situation,
    find_hop_objections,
    find_objections,
    find_risks,
    operator_hop_objections,
    operator_objections,
)
from groundstation.experiment.preparation import Preparation
from groundstation.experiment.request import PresetSource, RunRequest, check_trusted, is_same_folder
from groundstation.experiment.signals import quit_signals_ignored
from groundstation.experiment.virtual_drone import (
    VIRTUAL_URI,
    DroneSetup,
    EmbeddedDrone,
    keep_vehicle,
    usual_vehicle,
    vehicle_for,
)
from groundstation.sim.law_build import build_law
from groundstation.sim.vehicle import Vehicle
from groundstation.station.hop_recording import FlownHop
from groundstation.station.life import Event, Step
from groundstation.station.preflight import CheckId
from groundstation.station.station import UNCONFIRMED_STOP, Station
from groundstation.station.view import View
from groundstation.studies.forecast import Forecast, forecast
from groundstation.virtual.drone import VirtualDrone
from groundstation.virtual.isolated import IsolatedDrone

_Result = TypeVar("_Result")
_HANDOVER_TIMEOUT_S = 3.0
_EXPORT_TIME_LIMIT_S = 600.0
_VIRTUAL_SETTLING_S = 10.0  # for the assistant to put the drone down, and for the drone to find itself at rest
_CONNECT_FIRST = "Connect to a drone first."
_STATION_BUSY = "The station is busy. Wait for it, or press Stop."


class _NamedJob(NamedTuple):
    """A job that needs the drone or every core, so that nothing may be armed while it runs."""

    name: str
    job: Job[Any]


def why_busy(view: View) -> str:
    """Return why the station cannot be set up now, or an empty text if it can."""
    if view.step.allows(Event.CONFIGURE):
        return ""
    return _STATION_BUSY


def _drone_setup(request: RunRequest) -> DroneSetup:
    return DroneSetup(vehicle_for(request), request.plan.seed, own_laws=request.own_laws)


class Experiment:
    """A station, its campaign, the embedded virtual drone if there is one, and the background jobs.

    Use it from one thread, and call `poll` several times a second. `stop` and `emergency_stop` are for any thread.
    """

    def __init__(self, virtual_speed: float = 1.0, station: Station | None = None) -> None:
        self.station = station or Station()
        self.uploaded: RunRequest | None = None
        self.forecast: Forecast | None = None
        self.loan: Loan[Any] | None = None  # the job that has borrowed the drone from the station
        self.preparation = Preparation(self.station)
        self.hop_report: HopReport | None = None  # of the latest hop, once it has been judged
        self.operator_stops = 0  # how often a front end has asked for a stop, as opposed to a rule
        # The window replaces these. They are asked at each decision, so that their answers cannot be out of date.
        self.read_form: Callable[[], RunRequest | None] = lambda: None
        self.is_teaching_remote: Callable[[], bool] = lambda: False
        self.has_just_stalled: Callable[[], bool] = lambda: False
        self._virtual_speed = virtual_speed
        self._accepted_risks: frozenset[ObjectionId | CheckId] = frozenset()
        self._embedded: EmbeddedDrone | None = None
        self._reported_problem: Exception | None = None
        self._writer: CampaignWriter | None = None
        self._forecast_job: Job[Forecast] | None = None
        self._exclusive_job: _NamedJob | None = None
        self._latest_hop: FlownHop | None = None
        self._judging_job: Job[HopReport] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        """Close, and raise if the stop was not confirmed. An unexpected error is logged, and says where."""
        if isinstance(error, Exception) and explain(error) is None:
            self.station.stop()
            error.add_note(self.station.logbook.report_unexpected(error))
        if not self.close():
            raise GroundstationError(UNCONFIRMED_STOP)

    # The drone and the campaign.

    @property
    def virtual(self) -> VirtualDrone | IsolatedDrone | None:
        """The embedded virtual drone, or None if the drone is real or is served by another program."""
        return self._embedded.drone if self._embedded else None

    @property
    def simulation(self) -> str:
        """The vehicle and wind of the virtual drone, or an empty text for a real drone."""
        if self._embedded:
            return self._embedded.setup.vehicle.label  # It may still be restarting as that vehicle.
        identity = self.station.view.identity
        return identity.simulation if identity else ""

    def connect(self, uri: str, request: RunRequest | None = None) -> None:
        """Start connecting. For `virtual`, serve the drone that the request, or the uploaded campaign, calls for."""
        if not self.station.view.step.allows(Event.CONNECT):
            return
        self._check_no_job()
        if request:
            check_trusted(request.own_laws, request.preset_source, request.folder)
        self._close_embedded()
        if uri == VIRTUAL_URI:
            setup = _drone_setup(request) if request else self._default_drone_setup()
            self._embedded = EmbeddedDrone(setup, self._virtual_speed)
            self._prepare_embedded()
            uri = self._embedded.uri
        self.station.connect(uri)

    def upload(self, request: RunRequest, known_forecast: Forecast | None = None) -> None:
        """Create, resume or change the request's campaign, and give it to the station.

        Unless its forecast is known, the gains are simulated in the background, and arming waits for that. If this
        raises, the campaign that was uploaded before still is.
        """
        assert request.preset, "The caller chooses the preset, as the default depends on the drone."
        self._check_handover()
        self._check_idle()
        check_trusted(request.own_laws, request.preset_source, request.folder)
        config = CampaignConfig(request.plan, request.preset, self._is_simulated(request.folder))
        setup = None
        if self._embedded:
            setup = _drone_setup(request)
            for law in setup.own_laws:
                build_law(law)  # A law that does not compile must leave the campaign as it is.

        writer = self._open_campaign(request, config)
        self.uploaded = request
        self.withdraw_acceptance()
        self.forecast = known_forecast
        self._forecast_job = None
        if self._embedded and setup:
            self._embedded.set_up(setup)
        if known_forecast is None:
            self._start_forecast(request.preset, request.plan.laws)
        self._prepare_embedded()
        self.station.wait_for(lambda view: view.campaign is writer.campaign or writer.is_closed, _HANDOVER_TIMEOUT_S)
        self._check_handover()

    def speed_up(self, speed: float) -> None:
        """Let the embedded drone's clock run at up to this rate. Nothing is sent, so no other drone can be affected."""
        if self._embedded is None:
            raise GroundstationError("Only the built-in simulated drone can be sped up.")
        self._embedded.drone.set_speed(max(speed, self._virtual_speed))

    def restore_speed(self) -> None:
        """Undo `speed_up`."""
        if self._embedded:
            self._embedded.drone.set_speed(self._virtual_speed)

    def _check_handover(self) -> None:
        """Raise once if the station became busy before it got to the upload, and so kept its old campaign."""
        if self._writer and self._writer.is_closed and self._writer is not self.station.writer:
            self._writer = self.station.writer
            self.uploaded = None
            raise GroundstationError(
                "The campaign was not uploaded, because the station became busy. Wait for it, and upload again."
            )

    def is_flying(self, folder: Path) -> bool:
        """Return whether the campaign in that folder is the uploaded one."""
        return self._writer is not None and is_same_folder(self._writer.campaign.folder, folder)

    def review(self, trial: Trial, changes: Mapping[str, object]) -> None:
        """Save the operator's note, exclusion or reclassification of a trial, in any campaign."""
        campaign_folder = trial.folder.parents[1]
        if self._writer and self.is_flying(campaign_folder):
            self._writer.put(write_review(trial, changes))
        else:
            review_with_lock(trial, changes)

    def _is_simulated(self, folder: Path) -> bool:
        identity = self.station.view.identity
        if identity is not None:
            return identity.simulated
        if not is_campaign(folder):
            raise GroundstationError("Connect to a drone first: a new campaign has to know whether it is simulated.")
        return read_campaign(folder).simulated

    def _open_campaign(self, request: RunRequest, config: CampaignConfig) -> CampaignWriter:
        if self._writer and self.is_flying(request.folder):
            writer = self._writer
            writer.amend(config, request.consent)
        else:
            writer = CampaignWriter(request.folder, config, request.consent, keep_open_trial=True)
        if not self.station.fly(writer):
            # The station has just become busy. It would go on with the old parameters, so nothing counts as uploaded.
            self.uploaded = None
            if writer is not self._writer:
                writer.close()
            raise GroundstationError(_STATION_BUSY)
        self._writer = writer
        return writer

    def _default_drone_setup(self) -> DroneSetup:
        """Return the uploaded campaign's drone, or else the one that the form's preset is for."""
        if self.uploaded:
            try:
                return _drone_setup(self.uploaded)
            except InputError:
                self.uploaded = None  # It was flown on another vehicle, as uploading it again will explain.
        form = self._form()
        shown_preset = form.preset if isinstance(form, RunRequest) else None
        return DroneSetup(usual_vehicle(shown_preset))

    def _prepare_embedded(self) -> None:
        """Move the embedded drone on to the campaign's next throw, and save its vehicle with the campaign."""
        if not (self._embedded and self.uploaded and self._writer and self._writer.campaign.simulated):
            return
        campaign = self._writer.campaign
        trials_so_far = len(campaign.trials) + len(campaign.damaged)
        self._embedded.set_up(replace(self._embedded.setup, first_throw=trials_so_far))
        keep_vehicle(self._embedded.setup.vehicle, self._writer)

    def _close_embedded(self) -> None:
        if self._embedded:
            self._embedded.close()
        self._embedded = None

    # Arming and stopping.

    def objections(self) -> list[Objection]:
        """Return every reason not to arm now. The list is empty if `arm` would be accepted."""
        return find_objections(self._situation())

    @property
    def risks(self) -> list[Objection]:
        """The risks of flying the uploaded campaign on this drone. Arming waits until they are accepted."""
        return find_risks(self.uploaded, self.forecast, self.station.view.identity)

    @property
    def unaccepted_risks(self) -> list[Objection]:
        """The risks that the operator has yet to accept."""
        return [risk for risk in self.risks if risk.id not in self._accepted_risks]

    def accept_risks(self, risks: Sequence[Objection]) -> None:
        """Accept these risks until the next upload. Any other, such as another drone may bring, is still asked."""
        self._accepted_risks |= {risk.id for risk in risks}

    def withdraw_acceptance(self) -> None:
        """Make arming wait again for each risk to be accepted."""
        self._accepted_risks = frozenset()

    def arm(self, countdown_s: float = 0.0) -> bool:
        """Ask for one trial, and return whether the request was accepted. Every front end arms through here."""
        if objections := self.objections():
            # The details are left out, because they could give away a blind condition.
            self.station.logbook.logger.info("Arming was refused: %s.", ", ".join(each.id for each in objections))
            return False
        return self.station.arm(countdown_s)

    def hop_objections(self) -> list[Objection]:
        """Return every reason not to hop now. The list is empty if `hop` would be accepted."""
        return find_hop_objections(self._situation())

    def hop(self) -> bool:
        """Ask for one hop with the uploaded campaign's preset, and return whether the request was accepted.

        The drone counts down, and takes off from the ground. Once `is_hopping` is false again, `hop_report` has the
        result. It is None if the last checks refused the request, and the view's notice then says why.
        """
        if objections := self.hop_objections():
            self.station.logbook.logger.info("The hop was refused: %s.", ", ".join(each.id for each in objections))
            return False
        identity = self.station.view.identity
        is_simulated = identity is not None and identity.simulated
        if not self.station.hop(_VIRTUAL_SETTLING_S if is_simulated else 0.0):
            return False
        self.station.ask_assistant_to_put_down()
        self.hop_report = None
        return True

    @property
    def is_hopping(self) -> bool:
        """Whether a hop has been asked for, and has yet to be refused or judged."""
        view = self.station.view
        if view.step.awaits_take_off or view.is_hop_open:
            return True
        return view.last_hop is not self._latest_hop or self._judging_job is not None

    def stop(self) -> None:
        """Stop the motors and disarm."""
        self._send_stop(self.station.stop)
        self.operator_stops += 1

    def emergency_stop(self) -> None:
        """Stop the motors, and lock the firmware until the drone is restarted."""
        self._send_stop(self.station.emergency_stop)
        self.operator_stops += 1

    def _send_stop(self, stop: Callable[[], None]) -> None:
        stop()
        if loan := self.loan:
            loan.pass_on(stop)

    def _form(self) -> RunRequest | InputError | None:
        try:
            return self.read_form()
        except InputError as error:
            return error

    def _situation(self) -> Situation:
        view = self.station.view
        return Situation(
            view=view,
            uploaded=self.uploaded,
            form=self._form(),
            forecast=self.forecast,
            accepted_risks=self._accepted_risks,
            running_job=self.running_job,
            is_teaching_remote=self.is_teaching_remote(),
            has_just_stalled=self.has_just_stalled(),
            firmware_problem=firmware_problem(view.identity),
        )

    # Background jobs.

    @property
    def running_job(self) -> str:
        """The name of the job that keeps the drone from being armed, or an empty text if there is none."""
        return self._exclusive_job.name if self._exclusive_job else ""

    def why_not_now(self, step: ChecklistStep) -> str:
        """Return why that step of the checklist cannot be begun now, or an empty text if it can."""
        view = self.station.view
        if self.running_job:
            return f"{self.running_job} is under way."
        if view.identity is None:
            return _CONNECT_FIRST
        if self.is_hopping:
            return _STATION_BUSY
        if view.identity.module_problem and step != ChecklistStep.BENCH:
            return view.identity.module_problem
        return why_busy(view)

    def start_bench_check(self) -> Job[BenchResult]:
        """Check the connected drone. No motor turns."""
        return self._lend_drone("The bench check", BenchSession)

    def start_calibration(self) -> Job[tasks.Report]:
        """Calibrate the connected drone. `loan.instruction` says what the operator should do."""
        return self._lend_drone("Calibrating", CalibrationSession)

    def _lend_drone(self, name: str, borrow: Callable[[Station, str], Loan[_Result]]) -> Job[_Result]:
        self._check_idle()
        identity = self.station.view.identity
        if identity is None:
            raise GroundstationError(_CONNECT_FIRST)
        loan = borrow(self.station, identity.uri)
        self.loan = loan
        self._exclusive_job = _NamedJob(name, loan.job)
        return loan.job

    def start_fit(self, source: Path, out: Path, mass_kg: float | None) -> Job[tasks.Report]:
        """Identify the drone from a campaign or a log."""
        return self._start_exclusive("Fitting", in_own_process(tasks.fit_drone, source, out, mass_kg))

    def start_tuning(self, vehicle: Vehicle, preset: Preset, names: Sequence[str], out: Path) -> Job[tasks.Report]:
        """Tune the named conditions of the form's preset."""
        check_trusted(preset.own_laws(names), PresetSource.FORM)
        return self._start_exclusive("Tuning", in_own_process(tasks.tune_laws, vehicle, preset, names, out))

    def start_export(self, folder: Path, options: tasks.ExportOptions) -> Job[tasks.Report]:
        """Export a campaign. Throwing may go on meanwhile."""
        work = in_own_process(tasks.export_campaign, folder.resolve(), options, time_limit_s=_EXPORT_TIME_LIMIT_S)
        return Job(work)

    def start_bug_report(self, folder: Path) -> Job[Path]:
        """Save the logs and results as a new archive in that folder. Throwing may go on meanwhile."""
        drone = self.station.view.identity or self.preparation.drone
        return Job(lambda _: save_bug_report(self.station, drone, folder))

    def _start_exclusive(self, name: str, work: Callable[[ReportProgress], tasks.Report]) -> Job[tasks.Report]:
        self._check_idle()
        job = Job(work)
        self._exclusive_job = _NamedJob(name, job)
        return job

    def _start_forecast(self, preset: Preset, names: Sequence[str]) -> None:
        simulation = self.simulation
        self._forecast_job = Job(lambda _: forecast(preset, names, simulation))

    def _check_no_job(self) -> None:
        if self.running_job:
            raise GroundstationError(
                f"{self.running_job} is under way. Wait for it, or cancel it where you started it."
            )

    def _check_idle(self) -> None:
        self._check_no_job()
        if reason := why_busy(self.station.view):
            raise GroundstationError(reason)

    # Housekeeping.

    def poll(self) -> None:
        """Take in the jobs that have ended, and withdraw a request to arm that an objection has overtaken.

        Raises GroundstationError once if the station has turned an upload down, and once if the embedded drone has
        died. The next call restarts that drone.
        """
        self._collect_jobs()
        has_arm_request = self.station.view.step in (Step.COUNTDOWN, Step.CHECKING)
        if has_arm_request and any(operator_objections(self._situation())):
            self._send_stop(self.station.stop)
        self.preparation.watch()
        if self.station.view.step.awaits_take_off and any(operator_hop_objections(self._situation())):
            self._send_stop(self.station.stop)
        self._check_handover()
        self._watch_embedded()
        self._judge_latest_hop()

    def _judge_latest_hop(self) -> None:
        flown = self.station.view.last_hop
        job = self._judging_job
        if job is None:
            if flown and flown is not self._latest_hop:
                self._latest_hop = flown
                self._judging_job = Job(lambda _: report_on(flown))
        elif job.is_done:
            self._judging_job = None
            self.hop_report = job.result()
            self.station.logbook.logger.info("The hop's finding is: %s.", self.hop_report.result.finding)

    def _watch_embedded(self) -> None:
        if self._embedded is None or self._embedded.problem is None:
            return
        problem = self._embedded.problem
        if problem is not self._reported_problem:
            self._reported_problem = problem
            self.station.logbook.logger.error("The virtual drone has died.")
            raise problem
        self._embedded.restart()
        self._prepare_embedded()

    def _collect_jobs(self) -> None:
        if self._forecast_job and self._forecast_job.is_done:
            try:
                self.forecast = self._forecast_job.result()
            except Exception as error:  # Whatever went wrong, gains that were not simulated are not armed.
                self.forecast = Forecast((), refusal=self.describe_error(error))
            self._forecast_job = None
        if self._exclusive_job and self._exclusive_job.job.is_done:
            self._exclusive_job = None
            if self.loan:
                self.loan.hand_back()
                self.loan = None

    def describe_error(self, error: BaseException) -> str:
        """Return the message for any error. An unexpected one is logged, and its message says where."""
        return explain(error) or self.station.logbook.report_unexpected(error)

    def close(self) -> bool:
        """Stop the drone, save the open trial and let go. Return False if a live drone did not confirm the stop.

        A second Ctrl-C must not end the program while the stop is on its way, so it is ignored meanwhile.
        """
        with quit_signals_ignored():
            if self._exclusive_job:
                self._exclusive_job.job.cancel()
            is_confirmed = self.station.close()
            was_embedded = self._embedded is not None  # Shutting it down stops it, even if it has died.
            self._close_embedded()
        return is_confirmed or was_embedded
