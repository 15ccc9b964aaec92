"""A trial in progress: its samples so far, what the radio missed, and how it ended."""

import contextlib
import random
import shutil
from dataclasses import replace

from groundstation import __version__
from groundstation.campaign.closing import close_with_record, close_without_record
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
    shortfall_ending,
)
from groundstation.campaign.settings import readable_settings
from groundstation.campaign.trial import Trial
from groundstation.campaign.writer import CampaignWriter
from groundstation.link.drone import Drone, Identity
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
    """Random, so that two stations do not take one flight for their own."""
    while (flight := random.randrange(SEQ_MODULUS)) in (NO_FLIGHT, previous):
        pass
    return flight


def _new_trial(writer: CampaignWriter, facts: Facts) -> Trial:
    identity, condition = facts.identity, facts.condition
    assert writer.preset and condition and identity and identity.full_thrust_n and facts.health
    return Trial(
        *writer.next_trial_place(),
        law=condition.law.name,
        simulated=identity.simulated,
        vehicle=identity.simulation or writer.preset.vehicle,
        armed_at=now_text(),
        battery_v=round(facts.health.battery_v, 3),
        uri=identity.uri,
        serial=identity.serial,
        firmware=identity.firmware,
        station=__version__,
        module_version=MODULE_VERSION,
        thrust_limit_n=min(facts.held["maxThrust"], identity.full_thrust_n),
        calibration=dict(facts.calibration),
        settings=readable_settings(facts.held),
        condition="" if condition.is_bare else condition.name,
        shape=condition.formula,
        law_source=condition.law.version,
        law_settings=condition.own_settings,
    )


class Recording:
    """Opening one may raise OSError."""

    def __init__(self, writer: CampaignWriter, facts: Facts, previous_flight: int) -> None:
        assert facts.condition
        self.condition = facts.condition
        self.trial = trial = _new_trial(writer, facts)
        self.flight, self.checksum = _new_flight_number(previous_flight), settings_checksum(facts.held)
        trial.folder.mkdir(parents=True, exist_ok=True)
        trial.save()
        self.journal = SampleJournal(trial.samples_path, trial.simulated)
        self.phase: Phase | None = None  # the latest seen
        self.stop_asked = False  # before the end was seen
        self.stop_disarmed_it = False  # through the supervisor, as a stop does before the tables are known
        self.cause: Ending | None = None  # why the station itself called it off
        self._is_fetched = False
        self._extras = Extras()
        self._shortfall = Shortfall(Need.NOTHING, 0, 0)
        self._header: RecordHeader | None = None
        self._unseen_ending = LINK_NEVER_RETURNED
        self._samples: dict[int, Sample] = {}
        self._first_seq = 0
        self._zero: int | None = None

    @property
    def ended(self) -> bool:
        return self._is_fetched or (self.phase is not None and not self.phase.is_active)

    def _place(self, seq: int) -> int:
        return seq_distance(seq, self._first_seq)

    def add(self, sample: Sample) -> None:
        if self.ended:
            return
        if self.phase is None:
            self._first_seq = sample.seq
        self.phase, place = sample.phase, self._place(sample.seq)
        if self._zero is None and sample.phase.is_flying:
            self._zero = place
        # The log's timer and the sample clock are not in step, so a sample can come twice.
        if self._samples.setdefault(place, sample) is sample:
            self.journal.add(place, sample, self._zero)

    def adopt_settings(self) -> None:
        self.trial = replace(self.trial, settings_checksum=f"{self.checksum:08x}")
        with contextlib.suppress(OSError):  # it is saved again at the end
            self.trial.save()

    def fetch(self, drone: Drone, identity: Identity) -> bool:
        """False while the drone has yet to close its record."""
        if identity.serial != self.trial.serial or identity.module_problem:
            self._unseen_ending = ANOTHER_DRONE_ANSWERED
        elif (header := drone.read_record_header()).flight != self.flight:
            lost = RESTARTED if header.flight == NO_FLIGHT else RECORD_OVERWRITTEN
            self._unseen_ending = (self.cause or NEVER_ARMED) if self.phase is None else lost
        elif header.closed:
            self._fetch_missed(drone, header)
        else:
            return False
        self._is_fetched = True
        return True

    def _fetch_missed(self, drone: Drone, header: RecordHeader) -> None:
        if self.phase is None:
            self._first_seq = header.first_seq
        first = self._place(header.first_seq)
        missed = [offset for offset in range(header.stored) if first + offset not in self._samples]
        fetched = zip(missed, drone.read_recorded_samples(missed), strict=True)
        # Checking the counter keeps out whatever a restart in mid-fetch left in the memory.
        good = {first + offset: sample for offset, sample in fetched if self._place(sample.seq) == first + offset}
        samples = self._samples | good
        self._extras = self._fetch_extras(drone, header, sum(sample.phase.is_measured for sample in samples.values()))
        if header.reason in (Reason.DROPPED, Reason.WEAK_THROW):
            self._shortfall = drone.read_shortfall()
        self._samples = samples
        self.trial, self._header = replace(self.trial, samples_fetched=len(good)), header

    def _fetch_extras(self, drone: Drone, header: RecordHeader, measured_rows: int) -> Extras:
        names = self.condition.law.records
        rows = drone.read_law_values(measured_rows) if names and header.started else []
        sensed = enumerate(drone.read_sensed(header.stored), self._place(header.first_seq))
        return Extras(
            {name: [row[place] for row in rows] for place, name in enumerate(names)},
            {place: row for place, row in sensed if row.battery_v},  # a restart in mid-fetch leaves zeros
        )

    def _recorded_ending(self, header: RecordHeader) -> Ending:
        reason = Reason(header.reason)
        if reason == Reason.SUPERVISOR and self.stop_disarmed_it:
            reason = Reason.STOPPED
        if self.cause and reason in (Reason.STOPPED, Reason.HEARTBEAT) and not header.started:
            return self.cause
        return shortfall_ending(self._shortfall) if self._shortfall.need else ENDINGS[reason]

    def _witnessed_ending(self) -> Ending:
        if self.phase == Phase.DONE:
            return ENDINGS[Reason.NONE]
        if self.phase == Phase.ABORTED:
            return ENDINGS[Reason.STOPPED] if self.stop_asked else UNEXPLAINED
        return self._unseen_ending

    def close(self) -> Trial | None:
        """None if the drone latched other settings and flew nothing. May raise OSError, and be called again."""
        self.journal.close()
        header = self._header
        if header is None:
            return close_without_record(self.trial, self._samples, self._witnessed_ending())
        if not (header.started or self.trial.settings_checksum):
            shutil.rmtree(self.trial.folder, ignore_errors=True)
            return None
        first = self._place(header.first_seq)
        return close_with_record(self.trial, self._samples, header, first, self._recorded_ending(header), self._extras)
