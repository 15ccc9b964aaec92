"""A trial in progress: its samples so far, what the radio missed, and how it ended.

Samples are keyed by their place in the trial, which counts sample periods from the first one that was seen.
"""

import contextlib
import random
import shutil
from collections.abc import Sequence
from dataclasses import replace

from groundstation import __version__
from groundstation.campaign.changes import question_of
from groundstation.campaign.closing import close_with_record, close_without_record
from groundstation.campaign.conditions import Condition
from groundstation.campaign.folder import now_text
from groundstation.campaign.sample_file import Extras, SampleJournal
from groundstation.campaign.scoring import (
    ANOTHER_DRONE_ANSWERED,
    ENDINGS,
    LINK_NEVER_RETURNED,
    NEVER_ARMED,
    RECORD_OVERWRITTEN,
    RESTARTED,
    UNEXPLAINED,
    Ending,
    reported_cause,
    shortfall_ending,
)
from groundstation.campaign.settings import readable_settings
from groundstation.campaign.trial import Trial
from groundstation.campaign.writer import CampaignWriter
from groundstation.link.drone import Identity
from groundstation.link.flight_record import FlightRecord
from groundstation.link.stopping import Stop
from groundstation.link.telemetry import Health
from groundstation.onboard.wire import (
    MODULE_VERSION,
    NO_FLIGHT,
    SEQ_MODULUS,
    Need,
    Phase,
    Reason,
    RecordHeader,
    Sample,
    Shortfall,
    seq_distance,
    settings_checksum,
)
from groundstation.station.preflight import Facts


def _new_flight_number(previous: int) -> int:
    """Return a random flight number, so that two stations do not take one flight for their own."""
    while True:
        flight = random.randrange(SEQ_MODULUS)
        if flight not in (NO_FLIGHT, previous):
            return flight


def _new_trial(writer: CampaignWriter, facts: Facts, flight: int) -> Trial:
    identity = facts.identity
    condition = facts.condition
    assert writer.preset and condition and identity and identity.full_thrust_n and facts.health
    folder, number = writer.next_trial_place()
    return Trial(
        folder=folder,
        number=number,
        law=condition.law.name,
        simulated=identity.simulated,
        vehicle=identity.simulation or writer.preset.vehicle,
        flight_number=flight,
        armed_at=now_text(),
        battery_v=round(facts.health.battery_v, 3),
        uri=identity.uri,
        serial=identity.serial,
        firmware=identity.firmware,
        untested_firmware_accepted=identity.has_later_firmware,
        station=__version__,
        module_version=MODULE_VERSION,
        thrust_limit_n=min(facts.held["maxThrust"], identity.full_thrust_n),
        calibration=dict(facts.calibration),
        settings=readable_settings(facts.held),
        condition="" if condition.is_bare else condition.name,
        shape=condition.formula,
        law_source=condition.law.version,
        law_settings=condition.own_settings,
        question=question_of(writer.campaign.plan),
    )


def open_recording(writer: CampaignWriter, facts: Facts, previous_flight: int) -> "Recording":
    """Create the next trial's folder, and return its recording. This may raise OSError."""
    trial = _new_trial(writer, facts, _new_flight_number(previous_flight))
    trial.folder.mkdir(parents=True, exist_ok=True)
    trial.save()
    journal = SampleJournal(trial.samples_path, trial.simulated)
    return Recording(trial, facts.condition, settings_checksum(facts.held), journal)


def checksum_text(checksum: int) -> str:
    """Return the checksum of a flight's settings as a trial stores it."""
    return f"{checksum:08x}"


class Recording:
    """An open trial."""

    def __init__(self, trial: Trial, condition: Condition | None, checksum: int, journal: SampleJournal | None) -> None:
        self.trial = trial
        self.condition = condition
        self.flight = trial.flight_number
        self.checksum = checksum  # of the settings that the drone is to latch
        self.phase: Phase | None = None  # the latest that was seen
        self.cause: Ending | None = None  # why the station itself called the trial off

        self._journal = journal
        self._samples: dict[int, Sample] = {}
        self._first_seq = 0  # the drone's sample counter at place 0
        self._start_place: int | None = None  # where t = 0
        self._stop_was_asked = False  # before the end was seen
        self._stop_disarmed_it = False  # through the supervisor, as a stop does before the tables are known

        self._is_fetched = False
        self._header: RecordHeader | None = None
        self._extras = Extras()
        self._shortfall = Shortfall(Need.NOTHING, 0, 0)
        self._unseen_ending = LINK_NEVER_RETURNED  # for when there is no record, and the end was not seen

    @property
    def has_ended(self) -> bool:
        """Whether the flight is known to be over."""
        if self._is_fetched:
            return True
        return self.phase is not None and not self.phase.is_active

    @property
    def write_error(self) -> OSError | None:
        """Why the samples cannot be written at present."""
        return self._journal.problem if self._journal else None

    def _place_of(self, seq: int) -> int:
        return seq_distance(seq, self._first_seq)

    # During the flight.

    def add(self, samples: Sequence[Sample]) -> None:
        """Take in this flight's latest samples, and write them to the disk."""
        for sample in samples:
            if not self.has_ended:
                self._add_sample(sample)
        if self._journal and samples and not self.has_ended:
            self._journal.flush()

    def _add_sample(self, sample: Sample) -> None:
        if self.phase is None:
            self._first_seq = sample.seq
        self.phase = sample.phase
        place = self._place_of(sample.seq)
        if self._start_place is None and sample.phase.is_flying:
            self._start_place = place
        # The log's timer and the sample clock are not in step, so a sample can come twice.
        if place not in self._samples:
            self._samples[place] = sample
            if self._journal:
                self._journal.add(place, sample, self._start_place)

    def note_stop(self, stop: Stop) -> None:
        """Note what part a stop has had in ending the flight."""
        if not self.has_ended:
            self._stop_was_asked = True
        if stop.found_it_armed:
            self._stop_disarmed_it = True

    def note_health(self, health: Health) -> None:
        """Keep what the drone says has cut the law short, in case its record is lost or the station is killed."""
        cause = reported_cause(health.takeover, health.end_reason)
        if health.flight != self.flight or cause is None or cause.code == self.trial.reason_code:
            return
        if self._journal is None:
            return  # a resumed trial is left as it was found
        self.trial = replace(self.trial, reason=cause.reason, reason_code=cause.code)
        with contextlib.suppress(OSError):  # it is saved again at the end
            self.trial.save()

    def adopt_settings(self) -> None:
        """Note that the drone has latched exactly the trial's settings."""
        self.trial = replace(self.trial, settings_checksum=checksum_text(self.checksum))
        with contextlib.suppress(OSError):  # it is saved again at the end
            self.trial.save()

    # After the flight.

    def fetch(self, record: FlightRecord, identity: Identity) -> bool:
        """Fetch what the drone knows of the flight. Return False while it has yet to close its record."""
        if identity.serial != self.trial.serial or identity.module_problem:
            self._unseen_ending = ANOTHER_DRONE_ANSWERED
        else:
            header = record.read_header()
            if not self._is_this_flight(header):
                self._unseen_ending = self._ending_of_missing_record(header)
            elif header.closed:
                self._fetch_record(record, header)
            else:
                return False
        self._is_fetched = True
        return True

    def _is_this_flight(self, header: RecordHeader) -> bool:
        return header.flight == self.flight

    def _align_with(self, header: RecordHeader) -> None:
        """Settle which value of the drone's counter has which place. The first sample that was seen has done so."""
        if self.phase is None:
            self._first_seq = header.first_seq

    def _ending_of_missing_record(self, header: RecordHeader) -> Ending:
        if self.phase is None:
            return self.cause or NEVER_ARMED
        if header.flight == NO_FLIGHT:
            return RESTARTED
        return RECORD_OVERWRITTEN

    def _fetch_record(self, record: FlightRecord, header: RecordHeader) -> None:
        """Fetch all that the telemetry lacked. If the link fails part-way, this can be done again."""
        self._align_with(header)
        fetched = self._fetch_missed_samples(record, header)
        samples = self._samples | fetched
        measured_rows = len([sample for sample in samples.values() if sample.phase.is_measured])
        self._extras = self._fetch_extras(record, header, measured_rows)
        if header.reason in (Reason.DROPPED, Reason.WEAK_THROW):
            self._shortfall = record.read_shortfall()
        if timing := record.read_timing():
            self.trial = replace(self.trial, longest_step_s=timing.longest_step_s, missed_steps=timing.missed_steps)
        self._samples = samples
        self._header = header
        self.trial = replace(self.trial, samples_fetched=len(fetched))

    def _fetch_missed_samples(self, record: FlightRecord, header: RecordHeader) -> dict[int, Sample]:
        first_place = self._place_of(header.first_seq)
        missed = [offset for offset in range(header.stored) if first_place + offset not in self._samples]
        fetched = {}
        for offset, sample in zip(missed, record.read_samples(missed), strict=True):
            # Checking the counter keeps out whatever a restart in mid-fetch left in the memory.
            if self._place_of(sample.seq) == first_place + offset:
                fetched[first_place + offset] = sample
        return fetched

    def _fetch_extras(self, record: FlightRecord, header: RecordHeader, measured_rows: int) -> Extras:
        names = self.condition.law.records if self.condition else ()
        law_rows = record.read_law_values(measured_rows) if names and header.started else []
        law_values = {}
        for column, name in enumerate(names):
            law_values[name] = [row[column] for row in law_rows]
        sensed = {}
        for place, readings in enumerate(record.read_sensed(header.stored), self._place_of(header.first_seq)):
            if readings.battery_v:  # a restart in mid-fetch leaves zeros
                sensed[place] = readings
        return Extras(law_values, sensed)

    def _recorded_ending(self, header: RecordHeader) -> Ending:
        reason = Reason(header.reason)
        if reason == Reason.SUPERVISOR and self._stop_disarmed_it:
            reason = Reason.STOPPED
        if self.cause and reason in (Reason.STOPPED, Reason.HEARTBEAT) and not header.started:
            return self.cause
        if self._shortfall.need:
            return shortfall_ending(self._shortfall)
        return ENDINGS[reason]

    def _witnessed_ending(self) -> Ending:
        if self.phase == Phase.DONE:
            return ENDINGS[Reason.NONE]
        if self.phase == Phase.ABORTED:
            return ENDINGS[Reason.STOPPED] if self._stop_was_asked else UNEXPLAINED
        return self._unseen_ending

    def close_journal(self) -> None:
        """Close the file that the samples have been written to as they came."""
        if self._journal:
            self._journal.close()

    def close(self) -> Trial | None:
        """Score and save the trial. This may raise OSError, and may then be called again.

        If the drone latched other settings and flew nothing, the trial is deleted and None is returned.
        """
        self.close_journal()
        header = self._header
        if header is None:
            return close_without_record(self.trial, self._samples, self._witnessed_ending())
        if not (header.started or self.trial.settings_checksum):
            shutil.rmtree(self.trial.folder, ignore_errors=True)
            return None
        first_place = self._place_of(header.first_seq)
        ending = self._recorded_ending(header)
        return close_with_record(self.trial, self._samples, header, first_place, ending, self._extras)
