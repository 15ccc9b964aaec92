"""Takes one drone through trials: check, arm, record, fetch, save. Runs on the station's thread."""

import random
import time
from pathlib import Path

from groundstation import __version__
from groundstation.campaign.folder import CampaignWriter, now_text
from groundstation.campaign.presets import Preset, readable_settings
from groundstation.campaign.sample_file import AttitudeLog
from groundstation.campaign.scoring import Outcome
from groundstation.campaign.trial import Trial
from groundstation.link.drone import Drone
from groundstation.onboard.wire import MODULE_VERSION, SEQ_MODULUS, Phase, Sample
from groundstation.station.connection import Connection
from groundstation.station.preflight import LINK_CHECKS, STILLNESS, Check, Facts, run_checks
from groundstation.station.recording import Recording
from groundstation.station.steps import STEP_OF_PHASE, Step
from groundstation.station.view import View

_VERIFY_EVERY_S = 3.0
_ARMING_GRACE_S = 5.0  # how long a request to arm waits for the checks to pass
_ACKNOWLEDGE_S = 2.0
_RESEND_ARM_S = 0.3
_RETRY_SAVE_S = 1.0


class Pilot:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._facts = Facts()
        self._writer: CampaignWriter | None = None
        self._preset: Preset | None = None
        self._recording: Recording | None = None
        self._last_trial: Trial | None = None
        self._attitude_log: AttitudeLog | None = None
        self._drone_flight = 0
        self._arm_at_s: float | None = None
        self._armed_at_s = self._resend_at_s = self._verify_at_s = self._save_at_s = 0.0
        self._notice = ""

    @property
    def is_busy(self) -> bool:
        return self._recording is not None or self._arm_at_s is not None

    def fly(self, writer: CampaignWriter | None, preset: Preset | None) -> None:
        if self._writer:
            self._writer.close()
        self._writer, self._preset, self._last_trial, self._notice = writer, preset, None, ""
        self._facts.disk_problem, self._verify_at_s = None, 0.0

    def arm_after(self, delay_s: float) -> None:
        if not self.is_busy:
            self._arm_at_s, self._notice = time.monotonic() + delay_s, ""

    def record_attitude(self, path: Path | None) -> None:
        if self._attitude_log:
            self._attitude_log.close()
        self._attitude_log = None
        if path and self._connection.identity:
            try:
                self._attitude_log = AttitudeLog(path, self._connection.identity.simulated)
            except OSError as error:
                self._facts.disk_problem = f"Cannot write to {path}: {error.strerror}. Choose another file."

    def on_connected(self) -> None:
        self._facts, self._verify_at_s = Facts(), 0.0

    def on_samples(self, samples: list[tuple[Sample, int]]) -> None:
        recording = self._recording
        if recording and not recording.ended:
            recording.stop_asked = self._connection.latest_stop is not None
        for sample, flight in samples:
            self._facts.sample, self._drone_flight = sample, flight
            if self._attitude_log:
                self._attitude_log.add(sample)
            if recording and flight == recording.flight:
                recording.add(sample)
            elif recording and recording.acknowledged and not recording.ended:
                recording.give_up(Outcome.INTERRUPTED, "the drone restarted during the trial")
        if samples and recording and not recording.ended:
            recording.journal.flush()

    def abandon_trial(self) -> None:
        """The link is being given up."""
        self._arm_at_s = None
        if self._recording:
            if not self._recording.ended or self._recording.needs_record:
                self._recording.do_without_record("the link was lost and did not come back")
            self._save_at_s = 0.0
            self._save(self._recording)

    def work(self) -> None:
        """One round. Raises LinkError if the drone stops answering."""
        connection, recording = self._connection, self._recording
        has_module = connection.identity and not connection.identity.module_problem
        drone = connection.drone if connection.is_up and has_module else None
        if not connection.arming_wanted:
            self._arm_at_s = None
        if drone:
            # A drone that another station armed gets no heartbeat from us, and so disarms.
            if recording or not (self._facts.sample and self._facts.sample.phase.is_active):
                connection.beat()
            if recording:
                self._follow(recording, drone)
            else:
                self._prepare(drone)
        if recording and recording.ended and not recording.needs_record:
            self._save(recording)
            if drone and not self._recording:
                self._verify(drone)

    def _current_facts(self) -> Facts:
        connection, facts = self._connection, self._facts
        facts.identity, facts.sample_age_s = connection.identity, connection.live.age_s
        facts.health = connection.drone.telemetry.health if connection.drone else None
        facts.link_problem = None if connection.is_up else connection.problem or Facts.link_problem
        facts.wanted, facts.trials = {}, ()
        if self._writer and self._preset:
            campaign = self._writer.campaign
            facts.trials = campaign.trials
            facts.wanted = self._preset.with_law(campaign.next_law or self._preset.law).settings
            if connection.is_up and facts.identity and facts.identity.simulated != campaign.simulated:
                facts.link_problem = "Simulated and real trials cannot share a campaign. Start a new one."
        return facts

    def _verify(self, drone: Drone) -> None:
        facts = self._current_facts()
        writes = self._writer and self._writer.campaign.next_law and not facts.link_problem
        facts.held = {}  # unknown until the drone has answered
        facts.held = drone.upload_settings(facts.wanted if writes else {})
        facts.safety = drone.read_safety_parameters()
        if self._writer:
            facts.disk_problem = self._writer.disk_problem()
        self._verify_at_s = time.monotonic() + _VERIFY_EVERY_S

    def _first_problem(self) -> str | None:
        return next((check.problem for check in run_checks(self._current_facts()) if check.problem), None)

    def _prepare(self, drone: Drone) -> None:
        now_s = time.monotonic()
        if self._arm_at_s is not None and now_s >= self._arm_at_s:
            if not self._first_problem():
                self._verify(drone)
                self.on_samples(self._connection.take_samples())
            problem = self._first_problem()
            if not problem:
                self._arm()
            elif now_s > self._arm_at_s + _ARMING_GRACE_S:
                self._arm_at_s, self._notice = None, f"Not armed. {problem}"
        elif now_s >= self._verify_at_s:
            self._verify(drone)

    def _arm(self) -> None:
        facts, writer, self._arm_at_s = self._facts, self._writer, None
        if not (writer and writer.campaign.next_law and self._connection.arming_wanted):
            return
        assert self._preset and facts.identity and facts.identity.full_thrust_n and facts.health
        flight = (self._drone_flight + random.randrange(SEQ_MODULUS - 2)) % (SEQ_MODULUS - 1) + 1  # any other but 0
        try:
            trial = Trial(
                *writer.next_trial_place(),
                law=str(readable_settings(facts.held)["law"]),
                simulated=facts.identity.simulated,
                vehicle=facts.identity.simulation or self._preset.vehicle,
                armed_at=now_text(),
                battery_v=round(facts.health.battery_v, 3),
                uri=facts.identity.uri,
                firmware=facts.identity.firmware,
                station=__version__,
                module_version=MODULE_VERSION,
                thrust_limit_n=min(facts.held["maxThrust"], facts.identity.full_thrust_n),
                settings=readable_settings(facts.held),
            )
            self._recording = Recording(trial, flight)
        except OSError as error:
            self._notice = facts.disk_problem = f"Not armed: cannot save a trial ({error.strerror}). Free some space."
            return
        self._armed_at_s, self._resend_at_s = time.monotonic(), 0.0

    def _follow(self, recording: Recording, drone: Drone) -> None:
        now_s = time.monotonic()
        if recording.needs_record:
            recording.fetch_missed(drone)
        elif recording.acknowledged or recording.ended:
            return
        elif now_s > self._armed_at_s + _ACKNOWLEDGE_S:
            # The stop makes sure that a request still on its way cannot arm a drone we have given up on.
            self._connection.stop(locks=False)
            recording.give_up(Outcome.ABORTED, "the drone was never armed")
        elif now_s >= self._resend_at_s:
            self._connection.beat(now=True)
            self._connection.send_arm(recording.flight)
            self._resend_at_s = now_s + _RESEND_ARM_S

    def _save(self, recording: Recording) -> None:
        if time.monotonic() < self._save_at_s:
            return
        assert self._writer
        try:
            self._last_trial = recording.close()
        except OSError as error:
            self._notice = f"Cannot save the trial: {error.strerror}. Free some space; it is kept until then."
            self._save_at_s = time.monotonic() + _RETRY_SAVE_S
            return
        self._writer.put(self._last_trial)
        self._recording, self._notice, self._verify_at_s = None, "", 0.0

    def _step(self, checks: tuple[Check, ...]) -> Step:
        connection, recording, sample = self._connection, self._recording, self._facts.sample
        if recording and recording.ended and (connection.is_up or not recording.needs_record):
            return Step.SAVING
        if connection.uri is None:
            return Step.DISCONNECTED
        if not connection.is_up:
            return Step.RECONNECTING if connection.identity else Step.CONNECTING
        if recording:
            return STEP_OF_PHASE.get(sample.phase if sample and recording.acknowledged else Phase.ARMING, Step.SAVING)
        if self._arm_at_s is not None:
            return Step.COUNTDOWN
        if self._writer and self._writer.campaign.next_law is None:
            return Step.COMPLETE
        failing = [check.name for check in checks if check.problem]
        if failing == [STILLNESS]:
            return Step.HOLD_STILL
        return Step.NOT_READY if failing else Step.READY

    def view(self) -> View:
        facts = self._current_facts()
        checks = run_checks(facts)
        if self._recording:  # the rest passed on arming, and mean nothing in flight
            checks = tuple(check if check.name in LINK_CHECKS else Check(check.name, None) for check in checks)
        return View(
            step=self._step(checks),
            checks=checks,
            identity=facts.identity,
            health=facts.health,
            held=facts.held if self._connection.is_up else {},
            campaign=self._writer.campaign if self._writer else None,
            last_trial=self._last_trial,
            in_trial=self._recording is not None,
            rehearsal=bool(facts.wanted.get("rehearsal")),
            countdown_s=max(self._arm_at_s - time.monotonic(), 0.0) if self._arm_at_s else 0.0,
            notice=self._notice,
            attitude_file=self._attitude_log.path if self._attitude_log else None,
        )
