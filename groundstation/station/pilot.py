"""Drives the table in `life.py`: tells it what is so, and does what it says. Runs on the station's thread."""

import math
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from groundstation.campaign.sample_file import AttitudeLog
from groundstation.campaign.scoring import ENDINGS, NEVER_ARMED, STOP_UNHEARD
from groundstation.campaign.trial import Trial
from groundstation.campaign.writer import CampaignWriter
from groundstation.link.drivers import LinkError
from groundstation.onboard.calibration import calibration_day
from groundstation.onboard.wire import Phase, Reason
from groundstation.station.connection import Connection
from groundstation.station.life import TIME_LIMITS_S, Action, Event, Step, transition
from groundstation.station.preflight import first_problem
from groundstation.station.readiness import Readiness
from groundstation.station.recording import Recording
from groundstation.station.view import View

LONGEST_FLIGHT_S = 60.0  # whatever its settings, a drone unheard for this long has stopped its motors
_DEAF_AFTER_S = 0.5
_RESEND_ARM_S, _FRESH_S = 0.3, 0.1
_UNHEARD = "Stop could not be heard, as the window or terminal was frozen or had lost the keyboard"
_CAUSES = {
    Event.TIME_UP: NEVER_ARMED,
    Event.SETTINGS_DIFFER: ENDINGS[Reason.OTHER_SETTINGS],
    Event.STOP_UNHEARD: STOP_UNHEARD,
}
_EVENT_OF_PHASE = {
    Phase.ARMING: Event.DRONE_ARMING,
    Phase.ARMED: Event.DRONE_WAITING,
    Phase.THROWN: Event.DRONE_RECOVERING,
    Phase.RECOVERING: Event.DRONE_RECOVERING,
    Phase.HOVERING: Event.DRONE_HOVERING,
    Phase.DESCENDING: Event.DRONE_DESCENDING,
    Phase.DONE: Event.DRONE_ENDED,
    Phase.ABORTED: Event.DRONE_ENDED,
}


class Pilot:
    def __init__(self, connection: Connection) -> None:
        self.step = Step.DISCONNECTED
        self.listened_at_s = -math.inf  # any thread may set this
        self._connection, self._readiness = connection, Readiness(connection)
        self._recording: Recording | None = None
        self._last_trial: Trial | None = None
        self._attitude_log: AttitudeLog | None = None
        self._time_up_at_s, self._resend_at_s = math.inf, 0.0
        self._notice = ""
        # Each gets the event that called for it, and may give another.
        self._actions: dict[Action, Callable[[Event], Event | None]] = {
            Action.DIAL: self._dial,
            Action.HANG_UP: self._hang_up,
            Action.UPLOAD: self._upload,
            Action.RECHECK: self._recheck,
            Action.REFUSE: self._refuse,
            Action.OPEN_TRIAL: self._open_trial,
            Action.SEND_ARM: self._send_arm,
            Action.BEAT: lambda _: connection.beat(),
            Action.BEAT_IF_IDLE: lambda _: None if self._seen_live else connection.beat(),
            Action.PING: lambda _: connection.ping(),
            Action.READ_CHECKSUM: self._read_checksum,
            Action.ADOPT_SETTINGS: lambda _: self._open.adopt_settings(),
            Action.NOTE_CAUSE: self._note_cause,
            Action.SEND_STOP: lambda _: connection.stop(locks=False),
            Action.FETCH: self._fetch,
            Action.SAVE: self._save,
        }

    def handle(self, event: Event) -> bool:
        """False if the table has no row for it now."""
        accepted = self.step.allows(event)
        step, actions = transition(self.step, event)
        if step:
            self.step, self._time_up_at_s = step, time.monotonic() + TIME_LIMITS_S.get(step, math.inf)
        try:
            for action in actions:
                if result := self._actions[action](event):
                    self.handle(result)
        except LinkError as error:
            self._connection.drop(str(error))
        return accepted

    # The requests that carry more than an event.

    def connect(self, uri: str) -> None:
        if self.handle(Event.CONNECT):
            self._connection.aim_at(uri)

    def arm(self, countdown_s: float) -> None:
        if self.handle(Event.ARM):
            self._time_up_at_s, self._notice = time.monotonic() + countdown_s, ""

    def fly(self, writer: CampaignWriter | None) -> None:
        """Closes whichever writer it is left with no use for."""
        unused = writer
        if self.handle(Event.CONFIGURE):
            unused, self._readiness.writer = self._readiness.writer, writer
            self._last_trial, self._notice = None, ""
            self._readiness.forget()
        if unused and unused is not self._readiness.writer:
            unused.close()

    def record_attitude(self, path: Path | None) -> None:
        if self._attitude_log:
            self._attitude_log.close()
        self._attitude_log = None
        if path and self._connection.identity:
            try:
                self._attitude_log = AttitudeLog(path, self._connection.identity.simulated)
            except OSError as error:
                self._notice = f"Cannot write to {path}: {error.strerror}. Choose another file."

    # What is so.

    def observe(self) -> None:
        self._connection.check_silence()
        self._take_samples()
        for event in self._observations():
            self.handle(event)

    def _observations(self) -> Iterator[Event]:
        connection = self._connection
        yield Event.LINK_UP if connection.is_up else Event.LINK_DOWN
        yield Event.STOP_OWED if connection.stop_pending and self.may_be_live else Event.NOTHING_OWED
        if self._recording and connection.is_up:
            phase = self._recording.phase if connection.flight == self._recording.flight else None
            yield Event.OTHER_FLIGHT if phase is None else _EVENT_OF_PHASE[phase]
        if connection.stop_confirmed:
            yield Event.STOP_CONFIRMED
        yield Event.STOP_HEARD if time.monotonic() - self.listened_at_s < _DEAF_AFTER_S else Event.STOP_UNHEARD
        if time.monotonic() >= self._time_up_at_s:
            yield Event.TIME_UP
        if self._recording:
            self._readiness.watch_flight()
        else:
            yield self._readiness.assess()

    def _take_samples(self) -> None:
        samples, recording = self._connection.take_samples(), self._recording
        if recording and (stop := self._connection.latest_stop):
            recording.stop_asked |= not recording.ended
            recording.stop_disarmed_it |= stop.found_it_armed
        for sample, flight in samples:
            if self._attitude_log:
                self._attitude_log.add(sample)
            if recording and flight == recording.flight:
                recording.add(sample)
        if samples and recording and not recording.ended:
            recording.journal.flush()

    @property
    def _seen_live(self) -> bool:
        sample = self._connection.sample
        return sample is not None and sample.phase.is_active

    @property
    def may_be_live(self) -> bool:
        """Whether the drone may be armed or in the air, as far as we know. For any thread."""
        recording = self._recording
        unended = recording is not None and not recording.ended
        return (unended or self._seen_live) and self._connection.live.age_s < LONGEST_FLIGHT_S

    # The actions.

    @property
    def _open(self) -> Recording:
        assert self._recording, "the table acts on a trial only while one is open"
        return self._recording

    def _dial(self, _: Event) -> Event | None:
        if not self._connection.may_dial:
            return None
        self._readiness.forget()
        return None if self._connection.dial() else Event.DIAL_FAILED

    def _hang_up(self, event: Event) -> None:
        self.record_attitude(None)
        self._connection.hang_up(self._connection.problem if event == Event.DIAL_FAILED else None)

    def _upload(self, _: Event) -> None:
        if drone := self._connection.usable_drone:
            self._readiness.upload_if_due(drone)

    def _recheck(self, event: Event) -> Event | None:
        began_s = time.monotonic()
        self._readiness.upload_soon()
        self._upload(event)
        self._take_samples()
        still_sending = self._connection.live.heard_at_s > began_s  # a restarted drone answers, but logs nothing
        passed = still_sending and self._readiness.assess() == Event.CHECKS_PASS
        return Event.RECHECKED if passed and self._connection.arming_wanted else None

    def _refuse(self, event: Event) -> None:
        causes = {Event.STOP_UNHEARD: f"{_UNHEARD}.", Event.LINK_DOWN: "The link was lost."}
        why = causes.get(event) or first_problem(self._readiness.checks)
        self._notice = f"Not armed. {why}"

    def _open_trial(self, _: Event) -> Event | None:
        writer, facts = self._readiness.writer, self._readiness.facts
        assert writer
        try:
            self._recording, self._resend_at_s = Recording(writer, facts, self._connection.flight), 0.0
        except OSError as error:
            self._notice = facts.disk_problem = f"Not armed: cannot save a trial ({error.strerror}). Free some space."
            return Event.DISK_FAILED
        return None

    def _send_arm(self, _: Event) -> None:
        drone = self._connection.usable_drone
        is_sending = self._connection.live.age_s < _FRESH_S  # a drone that has restarted was not the one checked
        if drone and is_sending and time.monotonic() >= self._resend_at_s:
            self._connection.beat(now=True)
            drone.expect(self._open.flight, self._open.checksum)
            self._connection.send_arm(self._open.flight)
            self._resend_at_s = time.monotonic() + _RESEND_ARM_S

    def _read_checksum(self, _: Event) -> Event | None:
        drone, recording = self._connection.usable_drone, self._open
        if drone is None or recording.trial.settings_checksum:
            return None
        header = drone.read_record_header()
        if header.flight != recording.flight:
            return None
        return Event.SETTINGS_MATCH if header.checksum == recording.checksum else Event.SETTINGS_DIFFER

    def _note_cause(self, event: Event) -> None:
        self._open.cause = _CAUSES[event]

    def _fetch(self, _: Event) -> Event | None:
        drone, identity = self._connection.drone, self._connection.identity
        return Event.FETCHED if drone and identity and self._open.fetch(drone, identity) else None

    def _save(self, _: Event) -> Event | None:
        assert self._readiness.writer
        try:
            trial = self._open.close()
        except OSError as error:
            self._notice = f"Cannot save the trial: {error.strerror}. Free some space; it is kept until then."
            return None
        if trial:
            self._readiness.writer.put(trial)
            self._last_trial, self._notice = trial, ""
        else:
            self._notice = "Not armed: a restart or another program changed a setting just then. Arm again."
        self._recording = None
        self._readiness.upload_soon()
        return Event.SAVED

    def _as_reviewed(self, trial: Trial | None) -> Trial | None:
        """The operator may have reclassified it since."""
        trials = self._readiness.writer.campaign.trials if self._readiness.writer else ()
        return next((each for each in reversed(trials) if each.number == trial.number), trial) if trial else None

    def view(self) -> View:
        readiness, recording, log = self._readiness, self._recording, self._attitude_log
        journal = recording.journal if recording else log.journal if log else None
        is_blind = readiness.writer is not None and readiness.writer.campaign.plan.blind
        return View(
            step=self.step,
            checks=readiness.checks,
            identity=self._connection.identity,
            health=readiness.facts.health,
            held=readiness.facts.held if self._connection.is_up else {},
            calibrated_on=calibration_day(readiness.facts.calibration),
            campaign=readiness.writer.campaign if readiness.writer else None,
            rehearsal=bool(readiness.facts.wanted.get("rehearsal")),
            flown=None if is_blind else recording.condition if recording else readiness.facts.condition,
            open_trial=recording.trial if recording else None,
            last_trial=self._as_reviewed(self._last_trial),
            countdown_s=max(self._time_up_at_s - time.monotonic(), 0.0) if self.step == Step.COUNTDOWN else 0.0,
            notice=self._notice,
            write_error=journal.problem if journal else None,
            attitude_file=log.path if log else None,
        )
