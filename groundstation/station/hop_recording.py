"""A hop in progress, and its files. Judging it is left to `experiment`, off the station's thread."""

from dataclasses import replace
from typing import NamedTuple

from groundstation import __version__
from groundstation.campaign.hops import Hop, next_hop_place
from groundstation.campaign.sample_file import SampleJournal, write_samples
from groundstation.campaign.schema import now_text
from groundstation.campaign.scoring import ENDINGS, Ending, EndingCode, reported_cause
from groundstation.campaign.writer import CampaignWriter
from groundstation.link.drone import Identity
from groundstation.onboard.wire import (
    HOP_COUNTDOWN_S,
    MODULE_VERSION,
    SAMPLE_PERIOD_S,
    STRENGTH_SCALE,
    Phase,
    Reason,
    RecordHeader,
    Sample,
    settings_checksum,
)
from groundstation.station.flight_recording import FlightRecording, new_flight_number
from groundstation.station.preflight import Facts

_LANDED = Ending(EndingCode.NONE, "")


class FlownHop(NamedTuple):
    """A hop that has ended and is saved."""

    hop: Hop
    drone: Identity
    header: RecordHeader | None  # None if the drone's record could not be fetched


class HopRecording(FlightRecording):
    """An open hop. Making one creates its folder, which may raise OSError.

    `token` is the one that the drone offered at the last check. It is never read again for this hop, so a drone that
    has moved or restarted since then refuses the request.
    """

    def __init__(self, writer: CampaignWriter, facts: Facts, previous_flight: int) -> None:
        drone = facts.identity
        assert writer.preset and drone and drone.full_thrust_n and facts.health
        folder, number = next_hop_place(writer.campaign.folder)
        # The control law takes no part, and to name it would give away a blind campaign's next condition.
        self.hop = Hop(
            folder=folder,
            number=number,
            simulated=drone.simulated,
            vehicle=drone.simulation or writer.preset.vehicle,
            mass_kg=facts.held["mass"],
            thrust_limit_n=min(facts.held["maxThrust"], drone.full_thrust_n),
            armed_at=now_text(),
            battery_v=round(facts.health.battery_v, 3),
            serial=drone.serial,
            firmware=drone.firmware,
            untested_firmware_accepted=drone.has_later_firmware,
            station=__version__,
            module_version=MODULE_VERSION,
            calibration=dict(facts.calibration),
        )
        folder.mkdir(parents=True)
        self.hop.save()
        journal = SampleJournal(self.hop.samples_path, drone.simulated)
        super().__init__(new_flight_number(previous_flight), drone.serial, settings_checksum(facts.held), journal)
        self.token = facts.hop_token
        self.countdown_left_s = HOP_COUNTDOWN_S
        self._drone = drone
        self._countdown_place: int | None = None

    def _add_sample(self, sample: Sample) -> None:
        super()._add_sample(sample)
        if sample.phase == Phase.COUNTDOWN:
            place = self._place_of(sample.seq)
            if self._countdown_place is None:
                self._countdown_place = place
            self.countdown_left_s = max(HOP_COUNTDOWN_S - (place - self._countdown_place) * SAMPLE_PERIOD_S, 0.0)

    def _ending(self) -> Ending:
        header = self._header
        if header is None:
            return self.cause or (_LANDED if self.phase == Phase.DONE else self._witnessed_ending())
        takeover = Reason(header.takeover)
        if takeover != Reason.NONE:
            return reported_cause(takeover, Reason.NONE) or ENDINGS[takeover]
        if header.reason == Reason.NONE:
            return _LANDED
        ending = self._recorded_ending(header)
        if self.cause and ending.code == EndingCode.STOPPED:
            return self.cause  # The station's own stop came too late to keep the rotors from starting.
        return ending

    def close(self) -> FlownHop:
        """Save the hop. This may raise OSError, and may then be called again."""
        self.close_journal()
        header = self._header
        ending = self._ending()
        strength = header.strength / STRENGTH_SCALE if header and header.strength else None
        hop = replace(self.hop, reason=ending.reason, reason_code=ending.code, motor_strength=strength)
        flying = [place for place, sample in self._samples.items() if sample.phase.is_flying]
        zero = min(flying, default=max(self._samples, default=0))
        write_samples(hop.samples_path, self._samples, zero, hop.simulated, self._extras)
        hop.save()
        return FlownHop(hop, self._drone, header)
