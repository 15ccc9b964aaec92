"""Gives an open trial its outcome and its final files, with the drone's record or without.

Samples are keyed by their place in the trial. Each function may raise OSError, and may then be called again.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from groundstation.campaign.sample_file import Extras, read_journal, write_samples
from groundstation.campaign.scoring import Ending, EndingCode, Outcome, Score, decide_outcome, score, unknown_ending
from groundstation.campaign.trial import UNKNOWN_LAW, Trial
from groundstation.onboard.wire import (
    SAMPLE_PERIOD_S,
    STRENGTH_SCALE,
    Flag,
    Phase,
    Reason,
    RecordHeader,
    Sample,
    seq_distance,
)

Samples = Mapping[int, Sample]


def _score(samples: Samples, zero: int, takeover: Reason = Reason.NONE) -> Score:
    places = sorted(samples)
    return score(
        (np.array(places) - zero) * SAMPLE_PERIOD_S,
        np.array([samples[place].phase.name.lower() for place in places], dtype=np.str_),
        np.array([samples[place].theta_e_deg for place in places]),
        np.array([math.hypot(*samples[place].rate_rad_s) for place in places]),
        takeover != Reason.NONE or any(sample.has(Flag.TAKEN_OVER) for sample in samples.values()),
    )


def _finish(trial: Trial, samples: Samples, zero: int, result: Score, extras: Extras) -> Trial:
    recovered = trial.outcome == Outcome.RECOVERED
    trial = replace(
        trial,
        finished=True,
        stabilization_s=result.first_crossing_s if recovered else None,
        settling_s=result.settling_s if recovered else None,
        theta0_deg=result.theta0_deg,
        omega0_rad_s=result.omega0_rad_s,
        climb_guarded=any(sample.has(Flag.CLIMB_GUARD) for sample in samples.values()),
    )
    write_samples(trial.samples_path, samples, zero, trial.simulated, extras)
    trial.save()
    return trial


def _judged(trial: Trial, result: Score, ending: Ending, takeover: Reason, started: bool) -> Trial:
    if started and not trial.settings_checksum:
        why = "it was thrown with settings that the station did not confirm"
        trial = replace(trial, law=UNKNOWN_LAW, condition="", shape="", law_source="", law_settings={}, settings={})
        return replace(
            trial, motor_strength=None, outcome=Outcome.ABORTED, reason=why, reason_code=EndingCode.UNCONFIRMED_SETTINGS
        )
    outcome, code, why = decide_outcome(result, ending, takeover, started, trial.is_rehearsal)
    return replace(trial, outcome=outcome, reason=why, reason_code=code)


def close_with_record(
    trial: Trial, samples: Samples, header: RecordHeader, first: int, ending: Ending, extras: Extras
) -> Trial:
    """`first` is the place of the record's first sample."""
    last = first + seq_distance(header.end_seq, header.first_seq)
    zero = first + seq_distance(header.start_seq, header.first_seq) if header.started else last
    samples = {place: sample for place, sample in samples.items() if first <= place <= last}
    trial = replace(
        trial,
        onboard_stabilization_s=round(header.stabilization_s, 6) if header.stabilization_s >= 0 else None,
        motor_strength=header.strength / STRENGTH_SCALE or None,
        samples_lost=last - first + 1 - len(samples),
    )
    takeover = Reason(header.takeover)
    result = _score(samples, zero, takeover)
    return _finish(_judged(trial, result, ending, takeover, bool(header.started)), samples, zero, result, extras)


def _zero_of(samples: Samples) -> int:
    """With no start, times count back from the last sample."""
    flying = [place for place, sample in samples.items() if sample.phase.is_flying]
    return min(flying, default=max(samples, default=0))


def _with_losses(trial: Trial, samples: Samples) -> Trial:
    return replace(trial, samples_lost=max(samples) - min(samples) + 1 - len(samples) if samples else 0)


def _gaps_hide_the_outcome(samples: Samples, result: Score) -> bool:
    """A gap where the window ends could hide anything, and one within it could change a recovery's time."""
    if result.taken_over or not samples:
        return False
    last = max((place for place, sample in samples.items() if sample.phase <= Phase.HOVERING), default=min(samples) - 2)
    if last < max(samples) and last + 1 not in samples:
        return True
    return result.held and any(place not in samples for place in range(_zero_of(samples) - 1, last))


def close_without_record(trial: Trial, samples: Samples, ending: Ending, extras: Extras | None = None) -> Trial:
    """What the station saw for itself still counts."""
    zero = _zero_of(samples)
    result = _score(samples, zero)
    started = any(sample.phase.is_flying for sample in samples.values())
    trial = _judged(_with_losses(trial, samples), result, ending, Reason.NONE, started)
    if _gaps_hide_the_outcome(samples, result) and not (started and trial.is_rehearsal):
        why = "the link missed part of the trial, and the drone's record is lost"
        trial = replace(trial, outcome=Outcome.INTERRUPTED, reason=why, reason_code=EndingCode.SAMPLES_MISSING)
    return _finish(trial, samples, zero, result, extras or Extras())


def close_abandoned(trial: Trial) -> Trial:
    """For a trial that a killed station left open. Without a checksum, it keeps the outcome that it has."""
    samples, extras = read_journal(trial.samples_path)
    if trial.settings_checksum:
        return close_without_record(trial, samples, unknown_ending(trial.reason_code, trial.reason), extras)
    zero = _zero_of(samples)
    return _finish(_with_losses(trial, samples), samples, zero, _score(samples, zero), extras)
