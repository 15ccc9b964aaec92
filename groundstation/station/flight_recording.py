"""A flight in progress, whether a throw or a hop: its samples so far, what the radio missed, and how it ended.

Samples are keyed by their place in the flight, which counts sample periods from the first one that was seen.
"""

import random
from collections.abc import Mapping, Sequence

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
from groundstation.link.drone import Identity
from groundstation.link.flight_record import FlightRecord
from groundstation.link.stopping import Stop
from groundstation.onboard.wire import (
    NO_FLIGHT,
    SEQ_MODULUS,
    Need,
    Phase,
    Reason,
    RecordHeader,
    Sample,
    Shortfall,
    seq_distance,
)


def new_flight_number(previous: int) -> int:
    """Return a random flight number, so that two stations do not take one flight for their own."""
    while True:
        flight = random.randrange(SEQ_MODULUS)
        if flight not in (NO_FLIGHT, previous):
            return flight


class FlightRecording:
    """What the station knows of an open flight of the drone with that serial number."""

    def __init__(self, flight: int, serial: str, checksum: int, journal: SampleJournal | None) -> None:
        self.flight = flight
        self.checksum = checksum  # of the settings that the drone is to latch
        self.phase: Phase | None = None  # the latest that was seen
        self.cause: Ending | None = None  # why the station itself called the flight off

        self._serial = serial
        self._journal = journal
        self._samples: dict[int, Sample] = {}
        self._first_seq = 0  # the drone's sample counter at place 0
        self._start_place: int | None = None  # where t = 0
        self._stop_was_asked = False  # before the end was seen
        self._stop_disarmed_it = False  # through the supervisor, as a stop does before the tables are known

        self._is_fetched = False
        self._samples_fetched = 0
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

    # After the flight.

    def fetch(self, record: FlightRecord, identity: Identity) -> bool:
        """Fetch what the drone knows of the flight. Return False while it has yet to close its record."""
        if identity.serial != self._serial or identity.module_problem:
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
        self._extras = self._fetch_extras(record, header, samples)
        if header.reason in (Reason.DROPPED, Reason.WEAK_THROW):
            self._shortfall = record.read_shortfall()
        self._samples = samples
        self._header = header
        self._samples_fetched = len(fetched)

    def _fetch_missed_samples(self, record: FlightRecord, header: RecordHeader) -> dict[int, Sample]:
        first_place = self._place_of(header.first_seq)
        missed = [offset for offset in range(header.stored) if first_place + offset not in self._samples]
        fetched = {}
        for offset, sample in zip(missed, record.read_samples(missed), strict=True):
            # Checking the counter keeps out whatever a restart in mid-fetch left in the memory.
            if self._place_of(sample.seq) == first_place + offset:
                fetched[first_place + offset] = sample
        return fetched

    def _fetch_extras(self, record: FlightRecord, header: RecordHeader, samples: Mapping[int, Sample]) -> Extras:
        sensed = {}
        for place, readings in enumerate(record.read_sensed(header.stored), self._place_of(header.first_seq)):
            if readings.battery_v:  # a restart in mid-fetch leaves zeros
                sensed[place] = readings
        return Extras(sensed=sensed)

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
