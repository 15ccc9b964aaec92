"""A trial in progress: its folder, and what is added to the flight's recording to score it."""

import contextlib
import shutil
from collections.abc import Mapping
from dataclasses import replace

from groundstation import __version__
from groundstation.campaign.changes import question_of
from groundstation.campaign.closing import close_with_record, close_without_record
from groundstation.campaign.conditions import Condition
from groundstation.campaign.folder import now_text
from groundstation.campaign.sample_file import Extras, SampleJournal
from groundstation.campaign.scoring import (
    reported_cause,
)
from groundstation.campaign.settings import readable_settings
from groundstation.campaign.trial import Trial
from groundstation.campaign.writer import CampaignWriter
from groundstation.link.flight_record import FlightRecord
from groundstation.link.telemetry import Health
from groundstation.onboard.wire import (
    MODULE_VERSION,
    RecordHeader,
    Sample,
    settings_checksum,
)
from groundstation.station.flight_recording import FlightRecording, new_flight_number
from groundstation.station.preflight import Facts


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
    trial = _new_trial(writer, facts, new_flight_number(previous_flight))
    trial.folder.mkdir(parents=True, exist_ok=True)
    trial.save()
    journal = SampleJournal(trial.samples_path, trial.simulated)
    return Recording(trial, facts.condition, settings_checksum(facts.held), journal)


def checksum_text(checksum: int) -> str:
    """Return the checksum of a flight's settings as a trial stores it."""
    return f"{checksum:08x}"


class Recording(FlightRecording):
    """An open trial."""

    def __init__(self, trial: Trial, condition: Condition | None, checksum: int, journal: SampleJournal | None) -> None:
        super().__init__(trial.flight_number, trial.serial, checksum, journal)
        self.trial = trial
        self.condition = condition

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

    def _fetch_record(self, record: FlightRecord, header: RecordHeader) -> None:
        if timing := record.read_timing():
            self.trial = replace(self.trial, longest_step_s=timing.longest_step_s, missed_steps=timing.missed_steps)
        super()._fetch_record(record, header)
        self.trial = replace(self.trial, samples_fetched=self._samples_fetched)

    def _fetch_extras(self, record: FlightRecord, header: RecordHeader, samples: Mapping[int, Sample]) -> Extras:
        measured_rows = len([sample for sample in samples.values() if sample.phase.is_measured])
        names = self.condition.law.records if self.condition else ()
        law_rows = record.read_law_values(measured_rows) if names and header.started else []
        law_values = {}
        for column, name in enumerate(names):
            law_values[name] = [row[column] for row in law_rows]
        return replace(super()._fetch_extras(record, header, samples), recorded=law_values)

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
