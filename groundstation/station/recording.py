"""A trial in progress: its samples so far, what the radio missed, and its closing."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from groundstation.campaign.sample_file import SampleJournal, read_journal, write_samples
from groundstation.campaign.scoring import Outcome, Score, judge, score
from groundstation.campaign.trial import Trial
from groundstation.link.drone import Drone
from groundstation.onboard.wire import SAMPLE_PERIOD_S, STRENGTH_SCALE, Flag, Reason, RecordHeader, Sample, seq_distance


def _score(samples: Mapping[int, Sample], zero: int, taken_over: bool = False) -> Score:
    indices = sorted(samples)
    return score(
        (np.array(indices) - zero) * SAMPLE_PERIOD_S,
        np.array([samples[index].phase.name.lower() for index in indices], dtype=np.str_),
        np.array([samples[index].theta_e_deg for index in indices]),
        np.array([math.hypot(*samples[index].rate_rad_s) for index in indices]),
        taken_over or any(sample.has(Flag.TAKEN_OVER) for sample in samples.values()),
    )


def _close_without_record(trial: Trial, samples: Mapping[int, Sample]) -> Trial:
    """With no start, times count back from the last sample."""
    zero = min((index for index in samples if samples[index].phase.is_flying), default=max(samples, default=0))
    lost = max(samples) - min(samples) + 1 - len(samples) if samples else 0
    result = _score(samples, zero)
    trial = replace(
        trial,
        finished=True,
        samples_lost=lost,
        theta0_deg=result.theta0_deg,
        omega0_rad_s=result.omega0_rad_s,
    )
    write_samples(trial.samples_path, samples, zero, trial.simulated)
    trial.save()
    return trial


def close_abandoned(trial: Trial) -> Trial:
    """For a trial that a killed station left open."""
    return _close_without_record(trial, read_journal(trial.samples_path))


class Recording:
    def __init__(self, trial: Trial, flight: int) -> None:
        trial.folder.mkdir(parents=True, exist_ok=True)
        trial.save()
        self.trial, self.flight = trial, flight
        self.journal = SampleJournal(trial.samples_path, trial.simulated)
        self.acknowledged = False
        self.ended = False
        self.stop_asked = False
        self._given_up = False
        self._header: RecordHeader | None = None
        self._samples: dict[int, Sample] = {}
        self._first_seq = 0
        self._zero: int | None = None

    def _index(self, seq: int) -> int:
        return seq_distance(seq, self._first_seq)

    def add(self, sample: Sample) -> None:
        if self.ended:
            return
        if not self.acknowledged:
            self.acknowledged, self._first_seq = True, sample.seq
        index = self._index(sample.seq)
        self.ended = not sample.phase.is_active
        if self._zero is None and sample.phase.is_flying:
            self._zero = index
        # The log's timer and the sample clock are not in step, so a sample can come twice.
        if self._samples.setdefault(index, sample) is sample:
            self.journal.add(index, sample, self._zero)

    def give_up(self, outcome: Outcome, reason: str) -> None:
        """Ends the trial without the drone's record."""
        self.trial = replace(self.trial, outcome=outcome, reason=reason)
        self.ended = self._given_up = True

    def do_without_record(self, reason: str) -> None:
        """A flight seen whole is still scored: a crash can restart the drone, and must count as a failure."""
        last, zero = max(self._samples, default=0), self._zero
        if not self.ended or zero is None or any(index not in self._samples for index in range(zero - 1, last)):
            self.give_up(Outcome.INTERRUPTED, reason)
            return
        first_seq, start_seq, end_seq = (self._samples[index].seq for index in (min(self._samples), zero, last))
        ending = Reason.STOPPED if self.stop_asked else Reason.NONE
        self._header = RecordHeader(
            self.flight,
            first_seq,
            stored=0,
            start_seq=start_seq,
            end_seq=end_seq,
            reason=ending,
            started=1,
            closed=1,
            takeover=Reason.NONE,
            strength=0,
            stabilization_s=-1.0,
        )

    @property
    def needs_record(self) -> bool:
        return self.ended and self._header is None and not self._given_up

    def fetch_missed(self, drone: Drone) -> None:
        header = drone.read_record_header()
        if header.flight != self.flight:
            self.do_without_record("the drone restarted before its record was fetched")
            return
        first = self._index(header.first_seq)
        missed = [place for place in range(header.stored) if first + place not in self._samples]
        fetched = drone.read_recorded_samples(missed)
        # Checking the counter keeps out whatever a restart in mid-fetch left in the memory.
        good = {
            first + place: s for place, s in zip(missed, fetched, strict=True) if self._index(s.seq) == first + place
        }
        self._samples |= good
        self.trial, self._header = replace(self.trial, samples_fetched=len(good)), header

    def close(self) -> Trial:
        """May raise OSError, and may then be called again."""
        self.journal.close()
        header = self._header
        if header is None:
            return _close_without_record(self.trial, self._samples)
        first = self._index(header.first_seq)
        last = first + seq_distance(header.end_seq, header.first_seq)
        samples = {index: sample for index, sample in self._samples.items() if first <= index <= last}
        zero = first + seq_distance(header.start_seq, header.first_seq) if header.started else last
        result = _score(samples, zero, taken_over=header.takeover != Reason.NONE)
        rehearsal = self.trial.settings["rehearsal"] == "on"
        outcome, reason = judge(result, Reason(header.reason), Reason(header.takeover), bool(header.started), rehearsal)
        recovered = outcome == Outcome.RECOVERED
        trial = replace(
            self.trial,
            finished=True,
            outcome=outcome,
            reason=reason,
            stabilization_s=result.first_crossing_s if recovered else None,
            settling_s=result.settling_s if recovered else None,
            onboard_stabilization_s=round(header.stabilization_s, 6) if header.stabilization_s >= 0 else None,
            theta0_deg=result.theta0_deg,
            omega0_rad_s=result.omega0_rad_s,
            motor_strength=header.strength / STRENGTH_SCALE or None,
            climb_guarded=any(sample.has(Flag.CLIMB_GUARD) for sample in samples.values()),
            samples_lost=last - first + 1 - len(samples),
        )
        write_samples(trial.samples_path, samples, zero, trial.simulated)
        trial.save()
        return trial
