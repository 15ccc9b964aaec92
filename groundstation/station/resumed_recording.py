"""A trial that a killed station left open, and that the drone's record may still complete."""

from collections.abc import Mapping

from groundstation.campaign.closing import close_abandoned
from groundstation.campaign.conditions import Condition
from groundstation.campaign.presets import Preset
from groundstation.campaign.sample_file import read_journal
from groundstation.campaign.trial import Trial
from groundstation.errors import InputError
from groundstation.onboard.wire import RecordHeader, Sample, seq_distance
from groundstation.station.recording import Recording, checksum_text

_NO_CHECKSUM = -1  # no drone reports this, so settings that were not confirmed then are not confirmed afterwards


def _condition_of(trial: Trial, preset: Preset) -> Condition | None:
    try:
        return preset.condition(trial.name)
    except InputError:
        return None  # a rehearsed condition may have been taken out of the preset since


def _read_saved_samples(trial: Trial) -> dict[int, Sample]:
    """Return the samples that the killed station wrote. They do not have the drone's counter."""
    try:
        samples, _ = read_journal(trial.samples_path)
    except OSError:
        return {}  # the record can do without them, and closing the trial reports a disk that has failed
    return samples


def _start_place(samples: Mapping[int, Sample]) -> int | None:
    """Return the place at which the rotors started, if the samples show it beyond doubt."""
    flying = [place for place, sample in samples.items() if sample.phase.is_flying]
    if flying and min(flying) - 1 in samples:
        return min(flying)
    return None


class ResumedRecording(Recording):
    """Nothing is written until the trial is closed, so that another kill leaves it as it was found.

    Without the drone's record of this very flight, the trial ends as any abandoned trial does.
    """

    def __init__(self, trial: Trial, preset: Preset) -> None:
        super().__init__(trial, _condition_of(trial, preset), _NO_CHECKSUM, journal=None)
        self._saved_samples = _read_saved_samples(trial)
        self._live_samples: list[Sample] = []

    def _add_sample(self, sample: Sample) -> None:
        self.phase = sample.phase
        # Long after the flight has ended, the drone's counter could have wrapped around into the record's range.
        if sample.phase.is_active or self._live_samples:
            self._live_samples.append(sample)

    def _is_this_flight(self, header: RecordHeader) -> bool:
        return super()._is_this_flight(header) and checksum_text(header.checksum) == self.trial.settings_checksum

    def _align_with(self, header: RecordHeader) -> None:
        """Line the saved samples up with the record by the rotors' start. If they do not show it, use the record's."""
        saved_start = _start_place(self._saved_samples)
        if header.started and saved_start is not None:
            first_place = saved_start - seq_distance(header.start_seq, header.first_seq)
            self._samples = dict(self._saved_samples)
        else:
            first_place = 0
            self._samples = {}
        self._first_seq = header.first_seq - first_place
        for sample in self._live_samples:
            self._samples[self._place_of(sample.seq)] = sample

    def close(self) -> Trial | None:
        if self._header is None:
            return close_abandoned(self.trial)
        return super().close()
