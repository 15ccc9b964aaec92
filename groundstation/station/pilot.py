"""Drives the table in `life.py`: tells it what is so, and does what it says. It runs on the station's thread."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path

from groundstation.campaign.conditions import Condition
from groundstation.campaign.sample_file import AttitudeLog
from groundstation.campaign.scoring import (
    ENDINGS,
    LAPSED,
    NEVER_ARMED,
    OTHER_KIND_OF_FLIGHT,
    STOP_UNHEARD,
    TELEMETRY_LATE,
)
from groundstation.campaign.trial import Trial
from groundstation.campaign.writer import CampaignWriter
from groundstation.link.clock import Clock
from groundstation.link.drivers import LinkError
from groundstation.link.drone import Drone
from groundstation.link.transport import ExchangeInterruptedError
from groundstation.onboard.wire import Phase, Reason
from groundstation.station.arm_request import MOTORS_DISABLED, NOT_RESTING, ArmRequest, explain_lapse
from groundstation.station.connection import Connection
from groundstation.station.hop_recording import FlownHop, HopRecording
from groundstation.station.life import TIME_LIMITS_S, Action, Event, Step, transition
from groundstation.station.narrator import Narrator
from groundstation.station.preflight import first_failing, first_problem
from groundstation.station.readiness import Readiness
from groundstation.station.recording import Recording, open_recording
from groundstation.station.resumed_recording import ResumedRecording
from groundstation.station.view import View, is_blind

LONGEST_FLIGHT_S = 60.0  # whatever its settings, a drone unheard for this long has stopped its motors
_STOP_UNHEARD_AFTER_S = 0.5
_RESEND_ARM_S = 0.3
_STILL_SENDING_WITHIN_S = 0.1
_REFUSALS = {
    Event.STOP_UNHEARD: "Stop could not be heard, as the window or terminal was frozen or had lost the keyboard.",
    Event.LINK_DOWN: "The link was lost.",
    Event.NOT_RESTING: NOT_RESTING,
    Event.MOTORS_DISABLED: MOTORS_DISABLED,
}
_CAUSES = {
    Event.TIME_UP: NEVER_ARMED,
    Event.LAPSED: LAPSED,
    Event.SETTINGS_DIFFER: ENDINGS[Reason.OTHER_SETTINGS],
    Event.STOP_UNHEARD: STOP_UNHEARD,
    Event.TELEMETRY_LATE: TELEMETRY_LATE,
    Event.LINK_DOWN: TELEMETRY_LATE,
    Event.DRONE_WAITING: OTHER_KIND_OF_FLIGHT,
    Event.DRONE_RECOVERING: OTHER_KIND_OF_FLIGHT,
    Event.DRONE_HOVERING: OTHER_KIND_OF_FLIGHT,
    Event.DRONE_COUNTING_DOWN: OTHER_KIND_OF_FLIGHT,
    Event.DRONE_HOPPING: OTHER_KIND_OF_FLIGHT,
}
_EVENT_OF_PHASE = {
    Phase.ARMING: Event.DRONE_ARMING,
    Phase.ARMED: Event.DRONE_WAITING,
    Phase.COUNTDOWN: Event.DRONE_COUNTING_DOWN,
    Phase.TAKING_OFF: Event.DRONE_HOPPING,
    Phase.DOUBLETS: Event.DRONE_HOPPING,
    Phase.THROWN: Event.DRONE_RECOVERING,
    Phase.RECOVERING: Event.DRONE_RECOVERING,
    Phase.HOVERING: Event.DRONE_HOVERING,
    Phase.DESCENDING: Event.DRONE_DESCENDING,
    Phase.DONE: Event.DRONE_ENDED,
    Phase.ABORTED: Event.DRONE_ENDED,
}


class Pilot:
    """Holds the present step and the open trial or hop."""

    def __init__(self, connection: Connection, clock: Clock, narrator: Narrator) -> None:
        self.step = Step.DISCONNECTED
        self.listened_at_s = -math.inf  # any thread may set this
        self._connection = connection
        self._clock = clock
        self._narrator = narrator
        self._readiness = Readiness(connection, clock)
        self._arm_request: ArmRequest | None = None  # the latest that this thread has got to
        self._recording: Recording | HopRecording | None = None
        self._last_hop: FlownHop | None = None
        self._last_trial: Trial | None = None
        self._attitude_log: AttitudeLog | None = None
        self._time_up_at_s = math.inf
        self._resend_arm_at_s = -math.inf
        self._notice = ""
        # Each action gets the event that called for it, and may return another.
        self._actions: dict[Action, Callable[[Event], Event | None]] = {
            Action.DIAL: self._dial,
            Action.HANG_UP: self._hang_up,
            Action.UPLOAD: self._upload,
            Action.RECHECK: self._recheck,
            Action.RECHECK_HOP: self._recheck_hop,
            Action.REFUSE: self._refuse,
            Action.OPEN_TRIAL: self._open_trial,
            Action.OPEN_HOP: self._open_hop,
            Action.RESUME_TRIAL: self._resume_trial,
            Action.SEND_ARM: self._send_arm,
            Action.SEND_HOP: self._send_hop,
            Action.BEAT: lambda _: connection.beat(),
            Action.BEAT_IF_IDLE: self._beat_if_idle,
            Action.PING: lambda _: connection.ping(),
            Action.READ_CHECKSUM: self._read_checksum,
            Action.ADOPT_SETTINGS: lambda _: self._trial_recording.adopt_settings(),
            Action.NOTE_CAUSE: self._note_cause,
            Action.SEND_STOP: lambda _: connection.stop(locks=False),
            Action.FETCH: self._fetch,
            Action.SAVE: self._save,
        }

    def handle(self, event: Event) -> bool:
        """Follow the table's row for the event. Return False if the present step has none."""
        if not self.step.allows(event):
            return False
        step, actions = transition(self.step, event)
        if step:
            if step != self.step:
                self._narrator.step_changed(self.step, step, event)
            self.step = step
            self._time_up_at_s = self._clock.now_s() + TIME_LIMITS_S.get(step, math.inf)
        try:
            for action in actions:
                if result := self._actions[action](event):
                    self.handle(result)
        except LinkError as error:
            self._connection.drop(str(error))
        except ExchangeInterruptedError:
            pass  # the next observations tell the table why
        return True

    # The requests that carry more than an event.

    def connect(self, uri: str) -> None:
        """Start dialling an address."""
        if self.handle(Event.CONNECT):
            self._connection.aim_at(uri)

    def arm(self, request: ArmRequest) -> None:
        """Start the countdown to arming, or say why not if things have changed since the press."""
        self._arm_request = request
        if self.handle(Event.ARM):
            self._time_up_at_s = request.countdown_ends_at_s
            self._notice = ""
        else:
            self._turn_down(request)

    def hop(self, request: ArmRequest) -> None:
        """Start the checks before a hop, or say why not if things have changed since the press."""
        self._arm_request = request
        if self.handle(Event.HOP):
            self._notice = ""
        else:
            self._turn_down(request)

    def _turn_down(self, request: ArmRequest) -> None:
        if not self.step.may_be_live:
            self._refuse(Event.LAPSED if self._has_lapsed(request) else Event.CHECKS_FAIL)

    @property
    def writer(self) -> CampaignWriter | None:
        """The writer of the campaign that is being flown."""
        return self._readiness.writer

    def fly(self, writer: CampaignWriter) -> None:
        """Change to another campaign if that is on offer, and close whichever writer is left unused."""
        unused: CampaignWriter | None = writer
        if self.handle(Event.CONFIGURE):
            unused = self._readiness.writer
            self._readiness.writer = writer
            self._readiness.forget()
            self._last_trial = None
            self._notice = ""
            campaign, preset = writer.snapshot
            self._narrator.campaign_opened(campaign, [law.name for law in preset.all_own_laws])
        if unused and unused is not self._readiness.writer:
            unused.close()

    def record_attitude(self, path: Path | None) -> None:
        """End any attitude recording, and start another if there is a path."""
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
        """Take in the new samples, and tell the table all that is so."""
        self._connection.log_console()
        self._connection.drop_if_silent()
        self._narrator.watch_stop(self._connection.latest_stop)
        self._take_samples()
        for event in self._observations():
            self.handle(event)
        self._narrator.checks_ran(first_failing(self._readiness.checks))

    def _observations(self) -> Iterator[Event]:
        """Yield the events that hold. Each is worked out only once the one before has been handled."""
        connection = self._connection
        yield Event.LINK_UP if connection.is_up else Event.LINK_DOWN
        yield Event.STOP_OWED if connection.stop_pending and self.may_be_live else Event.NOTHING_OWED
        if connection.is_delayed or connection.is_silent:
            yield Event.TELEMETRY_LATE
        if self._has_lapsed(self._arm_request):
            yield Event.LAPSED  # ahead of the drone's phase, so that a drone that was armed too late is stopped
        if self._readiness.has_trial_left_open:
            yield Event.TRIAL_LEFT_OPEN
        if self._recording and connection.is_up:
            yield self._flight_event(self._recording)
        if connection.stop_confirmed:
            yield Event.STOP_CONFIRMED
        is_stop_heard = self._clock.now_s() - self.listened_at_s < _STOP_UNHEARD_AFTER_S
        yield Event.STOP_HEARD if is_stop_heard else Event.STOP_UNHEARD
        if self._clock.now_s() >= self._time_up_at_s:
            yield Event.TIME_UP
        if self._recording:
            self._readiness.watch_flight()
        else:
            yield self._readiness.assess()

    def _has_lapsed(self, request: ArmRequest | None) -> bool:
        return request is not None and self._clock.now_s() >= request.lapses_at_s

    def _must_stop_waiting(self) -> bool:
        """Return whether to give up waiting for the drone's replies, because the operator must be told something."""
        connection = self._connection
        if connection.is_silent or connection.is_delayed:
            return True
        request = connection.arm_request
        is_unsettled = request is not self._arm_request or self.step.allows(Event.LAPSED)
        return is_unsettled and self._has_lapsed(request)

    def _flight_event(self, recording: Recording | HopRecording) -> Event:
        if recording.phase is None or self._connection.flight != recording.flight:
            return Event.OTHER_FLIGHT
        return _EVENT_OF_PHASE[recording.phase]

    def _take_samples(self) -> None:
        samples = self._connection.take_samples()
        if self._attitude_log:
            for sample, _ in samples:
                self._attitude_log.add(sample)
        recording = self._recording
        if recording is None:
            return
        if stop := self._connection.latest_stop:
            recording.note_stop(stop)
        recording.add([sample for sample, flight in samples if flight == recording.flight])
        drone = self._connection.drone
        if drone and drone.telemetry.health and isinstance(recording, Recording):
            recording.note_health(drone.telemetry.health)

    @property
    def _was_last_seen_live(self) -> bool:
        sample = self._connection.sample
        return sample is not None and sample.phase.is_active

    @property
    def may_be_live(self) -> bool:
        """Whether the drone may be armed or in the air, as far as we know. Any thread may ask."""
        if self._connection.live.age_s >= LONGEST_FLIGHT_S:
            return False
        recording = self._recording
        if recording is not None and not recording.has_ended:
            return True
        return self._was_last_seen_live

    # The actions.

    @property
    def _open_recording(self) -> Recording | HopRecording:
        assert self._recording, "the table acts on a flight only while one is open"
        return self._recording

    @property
    def _trial_recording(self) -> Recording:
        assert isinstance(self._recording, Recording), "the table acts on a trial only while one is open"
        return self._recording

    def _dial(self, _: Event) -> Event | None:
        if not self._connection.may_dial:
            return None
        self._readiness.forget()
        if self._connection.dial():
            return None
        return Event.DIAL_FAILED

    def _hang_up(self, event: Event) -> None:
        self.record_attitude(None)
        problem = self._connection.problem if event == Event.DIAL_FAILED else None
        self._connection.hang_up(problem)

    def _beat_if_idle(self, _: Event) -> None:
        if not self._was_last_seen_live:
            self._connection.beat()

    def _upload(self, _: Event) -> None:
        if drone := self._connection.usable_drone:
            with drone.transport.interrupting_when(self._must_stop_waiting):
                self._readiness.upload_if_due(drone)

    def _recheck(self, event: Event) -> Event | None:
        """Read everything from the drone again, and run the checks on that."""
        began_at_s = self._clock.now_s()
        self._readiness.upload_soon()
        self._upload(event)
        self._take_samples()
        if self._connection.live.heard_at_s <= began_at_s:
            return None  # a restarted drone answers, but logs nothing
        if self._readiness.assess() != Event.CHECKS_PASS:
            return None
        if self._connection.arm_request is None or self._has_lapsed(self._arm_request):
            return None
        return Event.RECHECKED

    def _recheck_hop(self, event: Event) -> Event | None:
        """Check everything as for a throw, and then that the motors are enabled and the drone is at rest."""
        if self._recheck(event) is None:
            return None
        facts = self._readiness.facts
        if facts.held["rehearsal"]:
            return Event.MOTORS_DISABLED
        if facts.hop_token:
            return Event.RECHECKED
        assert self._arm_request
        if self._clock.now_s() >= self._arm_request.countdown_ends_at_s:
            return Event.NOT_RESTING
        return None

    def _refuse(self, event: Event) -> None:
        if event == Event.LAPSED:
            self._readiness.assess()
            why = explain_lapse(first_failing(self._readiness.checks))
        else:
            why = _REFUSALS.get(event) or first_problem(self._readiness.checks)
        self._notice = f"Not armed. {why}"
        self._narrator.refused(event, first_failing(self._readiness.checks))

    def _open_trial(self, _: Event) -> Event | None:
        writer = self._readiness.writer
        facts = self._readiness.facts
        assert writer
        try:
            self._recording = open_recording(writer, facts, self._connection.flight)
        except OSError as error:
            return self._note_disk_failure("trial", error)
        self._narrator.trial_opened(self._recording.trial)
        self._resend_arm_at_s = -math.inf
        return None

    def _open_hop(self, _: Event) -> Event | None:
        assert self._readiness.writer
        try:
            self._recording = HopRecording(self._readiness.writer, self._readiness.facts, self._connection.flight)
        except OSError as error:
            return self._note_disk_failure("hop", error)
        self._narrator.hop_opened(self._recording.hop, self._recording.flight)
        self._resend_arm_at_s = -math.inf
        return None

    def _note_disk_failure(self, what: str, error: OSError) -> Event:
        self._notice = f"Not armed: cannot save a {what} ({error.strerror}). Free some space."
        self._readiness.facts.disk_problem = self._notice
        self._narrator.disk_error(error)
        return Event.DISK_FAILED

    def _resume_trial(self, _: Event) -> None:
        writer = self._readiness.writer
        assert writer and writer.preset and writer.open_trial
        recording = ResumedRecording(writer.open_trial, writer.preset)
        if self._connection.sample and self._connection.flight == recording.flight:
            recording.add([self._connection.sample])
        self._recording = recording
        self._narrator.trial_opened(recording.trial)

    def _send_arm(self, _: Event) -> None:
        recording = self._trial_recording
        self._ask_to_arm(lambda drone: drone.expect(recording.flight, recording.checksum))

    def _send_hop(self, _: Event) -> None:
        recording = self._recording
        assert isinstance(recording, HopRecording), "the table asks for a hop only while one is open"
        if recording.phase is None:  # or the drone has it already, and would be left holding a second request
            self._ask_to_arm(lambda drone: drone.expect_hop(recording.flight, recording.checksum, recording.token))

    def _ask_to_arm(self, announce_flight: Callable[[Drone], None]) -> None:
        drone = self._connection.usable_drone
        if drone is None or self._clock.now_s() < self._resend_arm_at_s:
            return
        if self._connection.live.age_s >= _STILL_SENDING_WITHIN_S:
            return  # a drone that has restarted is not the one that was checked
        self._connection.beat(at_once=True)
        with drone.transport.interrupting_when(self._must_stop_waiting):
            announce_flight(drone)
        self._connection.send_arm(self._open_recording.flight)
        self._resend_arm_at_s = self._clock.now_s() + _RESEND_ARM_S

    def _read_checksum(self, _: Event) -> Event | None:
        drone = self._connection.usable_drone
        recording = self._open_recording
        if isinstance(recording, HopRecording):
            return None  # a hop says nothing about a law, and the drone itself refuses other settings
        if drone is None or recording.trial.settings_checksum:
            return None
        header = drone.record.read_header()
        if header.flight != recording.flight:
            return None
        return Event.SETTINGS_MATCH if header.checksum == recording.checksum else Event.SETTINGS_DIFFER

    def _note_cause(self, event: Event) -> None:
        self._open_recording.cause = _CAUSES[event]

    def _fetch(self, _: Event) -> Event | None:
        drone = self._connection.drone
        identity = self._connection.identity
        if drone and identity and self._open_recording.fetch(drone.record, identity):
            return Event.FETCHED
        return None

    def _save(self, _: Event) -> Event | None:
        recording = self._open_recording
        try:
            if isinstance(recording, HopRecording):
                self._take_hop(recording.close())
            else:
                self._take_trial(recording.close())
        except OSError as error:
            self._notice = f"Cannot save the trial: {error.strerror}. Free some space; it is kept until then."
            self._narrator.disk_error(error)
            return None
        self._recording = None
        self._readiness.upload_soon()
        return Event.SAVED

    def _take_hop(self, flown: FlownHop) -> None:
        self._narrator.hop_saved(flown.hop)
        self._last_hop = flown
        self._notice = ""

    def _take_trial(self, trial: Trial | None) -> None:
        assert self._readiness.writer
        if trial:
            self._readiness.writer.put(trial)
            self._narrator.trial_saved(trial)
            self._last_trial = trial
            self._notice = f"Not armed. {explain_lapse(None)}" if self._open_recording.cause == LAPSED else ""
        else:
            self._notice = "Not armed: a restart or another program changed a setting just then. Arm again."
            self._narrator.refused(Event.SETTINGS_DIFFER, None)

    # What is shown.

    def view(self) -> View:
        """Return a snapshot of the station for other threads."""
        readiness = self._readiness
        return View(
            step=self.step,
            checks=readiness.checks,
            identity=self._connection.identity,
            health=readiness.facts.health,
            held=readiness.facts.held if self._connection.is_up else {},
            calibrated_on=readiness.calibrated_on,
            campaign=readiness.campaign,
            rehearsal=bool(readiness.facts.wanted.get("rehearsal")),
            flown=self._condition_to_show(),
            open_trial=self._recording.trial if isinstance(self._recording, Recording) else None,
            is_hop_open=isinstance(self._recording, HopRecording),
            is_resting=readiness.facts.hop_token != 0,
            last_hop=self._last_hop,
            last_trial=self._last_trial_as_reviewed(),
            countdown_s=self._countdown_left_s(),
            notice=self._notice,
            link_warning=self._connection.warning,
            write_error=self._write_error(),
            attitude_file=self._attitude_log.path if self._attitude_log else None,
        )

    def _condition_to_show(self) -> Condition | None:
        if is_blind(self._readiness.campaign):
            return None
        if isinstance(self._recording, Recording):
            return self._recording.condition
        return self._readiness.facts.condition

    def _last_trial_as_reviewed(self) -> Trial | None:
        """Return the campaign's copy of the last trial, which the operator may have reclassified."""
        campaign = self._readiness.campaign
        if self._last_trial and campaign:
            for trial in reversed(campaign.trials):
                if trial.number == self._last_trial.number:
                    return trial
        return self._last_trial

    def _countdown_left_s(self) -> float:
        if isinstance(self._recording, HopRecording) and self.step == Step.HOP_COUNTDOWN:
            return self._recording.countdown_left_s
        if self.step != Step.COUNTDOWN:
            return 0.0
        return max(self._time_up_at_s - self._clock.now_s(), 0.0)

    def _write_error(self) -> OSError | None:
        if self._recording:
            return self._recording.write_error
        if self._attitude_log:
            return self._attitude_log.journal.problem
        return None
