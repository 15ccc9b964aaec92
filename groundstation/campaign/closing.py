"""Giving an open trial its outcome and its final files, with the drone's record or without it.

Samples are keyed by their place in the trial, which counts sample periods. `zero` is the place at which t = 0.
Each public function may raise OSError, and may then be called again.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from groundstation.campaign.sample_file import Extras, read_journal, write_samples
from groundstation.campaign.scoring import (
    ENDINGS,
    REASON_OF_CAUSE,
    STATION_QUIT,
    Decision,
    Ending,
    EndingCode,
    Outcome,
    Score,
    decide_outcome,
    score,
    unknown_ending,
)
from groundstation.campaign.trial import UNKNOWN_LAW, Trial
from groundstation.onboard.wire import (
    SAMPLE_PERIOD_S,
    SENSOR_CHECKS_SINCE_VERSION,
    STRENGTH_SCALE,
    Flag,
    Reason,
    RecordHeader,
    Sample,
    seq_distance,
)

Samples = Mapping[int, Sample]

_UNCONFIRMED_SETTINGS = Decision(
    Outcome.ABORTED, EndingCode.UNCONFIRMED_SETTINGS, "it was thrown with settings that the station did not confirm"
)
_SAMPLES_MISSING = Decision(
    Outcome.INTERRUPTED, EndingCode.SAMPLES_MISSING, "the link missed part of the trial, and the drone's record is lost"
)
_UNEXPLAINED_TAKEOVER = Decision(
    Outcome.INTERRUPTED, EndingCode.TAKEOVER, "the landing controller took over, and the drone's record of why is lost"
)


def _any_has(samples: Samples, flag: Flag) -> bool:
    return any(sample.has(flag) for sample in samples.values())


def _score(samples: Samples, zero: int, takeover: Reason = Reason.NONE) -> Score:
    places = sorted(samples)
    ordered = [samples[place] for place in places]
    return score(
        time_s=(np.array(places) - zero) * SAMPLE_PERIOD_S,
        phase=np.array([sample.phase.name.lower() for sample in ordered], dtype=np.str_),
        theta_deg=np.array([sample.theta_e_deg for sample in ordered]),
        spin_rad_s=np.array([math.hypot(*sample.rate_rad_s) for sample in ordered]),
        taken_over=takeover != Reason.NONE or _any_has(samples, Flag.TAKEN_OVER),
    )


def _finish(trial: Trial, samples: Samples, zero: int, result: Score, extras: Extras) -> Trial:
    """Add the measurements to a trial whose outcome is decided, and write its final files."""
    recovered = trial.outcome == Outcome.RECOVERED
    trial = replace(
        trial,
        finished=True,
        stabilization_s=result.first_crossing_s if recovered else None,
        settling_s=result.settling_s if recovered else None,
        theta0_deg=result.theta0_deg,
        omega0_rad_s=result.omega0_rad_s,
        climb_guarded=_any_has(samples, Flag.CLIMB_GUARD),
        baro_jumped=_any_has(samples, Flag.BARO_JUMPED),
    )
    write_samples(trial.samples_path, samples, zero, trial.simulated, extras)
    trial.save()
    return trial


def _with_decision(trial: Trial, decision: Decision) -> Trial:
    return replace(trial, outcome=decision.outcome, reason=decision.reason, reason_code=decision.code)


def _without_law(trial: Trial) -> Trial:
    """Return the trial with no claim as to what it flew."""
    return replace(
        trial,
        law=UNKNOWN_LAW,
        condition="",
        shape="",
        law_source="",
        law_settings={},
        settings={},
        motor_strength=None,
    )


def _with_outcome(trial: Trial, result: Score, ending: Ending, takeover: Reason, started: bool) -> Trial:
    if started and not trial.settings_checksum:
        return _with_decision(_without_law(trial), _UNCONFIRMED_SETTINGS)
    return _with_decision(trial, decide_outcome(result, ending, takeover, started, trial.is_rehearsal))


def _with_onboard_measurements(trial: Trial, header: RecordHeader) -> Trial:
    """Add what the drone measured. It gives a negative time, or a strength of zero, for what it could not."""
    stabilization_s = round(header.stabilization_s, 6) if header.stabilization_s >= 0 else None
    strength = header.strength / STRENGTH_SCALE if header.strength else None
    return replace(trial, onboard_stabilization_s=stabilization_s, motor_strength=strength)


def close_with_record(
    trial: Trial, samples: Samples, header: RecordHeader, first: int, ending: Ending, extras: Extras
) -> Trial:
    """Close a trial whose record was fetched from the drone. `first` is the place of the record's first sample."""
    started = bool(header.started)
    last = first + seq_distance(header.end_seq, header.first_seq)
    start = first + seq_distance(header.start_seq, header.first_seq)
    zero = start if started else last
    recorded = {place: sample for place, sample in samples.items() if first <= place <= last}
    takeover = Reason(header.takeover)
    result = _score(recorded, zero, takeover)

    trial = _with_onboard_measurements(trial, header)
    trial = replace(trial, samples_lost=last - first + 1 - len(recorded))
    trial = _with_outcome(trial, result, ending, takeover, started)
    return _finish(trial, recorded, zero, result, extras)


def _find_zero(samples: Samples) -> int:
    """Return the place at which the rotors started. If they never did, times count back from the last sample."""
    flying = [place for place, sample in samples.items() if sample.phase.is_flying]
    if flying:
        return min(flying)
    return max(samples, default=0)


def _count_lost(samples: Samples) -> int:
    """Return how many samples are missing between the first and the last."""
    if not samples:
        return 0
    return max(samples) - min(samples) + 1 - len(samples)


def _gaps_hide_the_outcome(samples: Samples, result: Score) -> bool:
    """Return whether the samples that the link missed could change the trial's outcome or its time."""
    if result.taken_over or not samples:
        return False
    up_to_window_end = [place for place, sample in samples.items() if not sample.phase.is_past_window]
    if not up_to_window_end:
        return True  # The whole measured window was missed.
    last = max(up_to_window_end)
    if last < max(samples) and last + 1 not in samples:
        return True  # A gap where the window ends could hide anything.
    if not result.held:
        return False
    # A gap within the window, or just before it, could change a recovery's time.
    return any(place not in samples for place in range(_find_zero(samples) - 1, last))


def _may_blame_the_law_for_a_sensor(trial: Trial, ending: Ending) -> bool:
    """Return whether the trial has failed by a takeover of unknown cause, which could have been a sensor fault."""
    if trial.reason_code != EndingCode.TAKEOVER or ending.code == EndingCode.RESTARTED:
        return False
    return trial.module_version >= SENSOR_CHECKS_SINCE_VERSION


def close_without_record(trial: Trial, samples: Samples, ending: Ending, extras: Extras | None = None) -> Trial:
    """Close a trial whose record could not be fetched. What the station saw for itself still counts.

    That includes any takeover or sensor fault that the drone reported, which is the open trial's reason.
    """
    cause = REASON_OF_CAUSE.get(trial.reason_code, Reason.NONE)
    if trial.reason_code.is_sensor_fault:
        ending = ENDINGS[cause]
    zero = _find_zero(samples)
    result = _score(samples, zero)
    started = any(sample.phase.is_flying for sample in samples.values())

    trial = replace(trial, samples_lost=_count_lost(samples))
    trial = _with_outcome(trial, result, ending, cause, started)
    if _may_blame_the_law_for_a_sensor(trial, ending):
        trial = _with_decision(trial, _UNEXPLAINED_TAKEOVER)
    if _gaps_hide_the_outcome(samples, result) and not (started and trial.is_rehearsal):
        trial = _with_decision(trial, _SAMPLES_MISSING)
    return _finish(trial, samples, zero, result, extras or Extras())


def close_abandoned(trial: Trial) -> Trial:
    """Close a trial that a killed station left open, from the samples on disk.

    With no checksum of its settings, nothing shows what it flew, so it keeps the outcome that it has.
    """
    samples, extras = read_journal(trial.samples_path)
    if trial.settings_checksum:
        ending = unknown_ending(trial.reason_code, trial.reason)
        if trial.reason_code in REASON_OF_CAUSE:
            ending = STATION_QUIT
        return close_without_record(trial, samples, ending, extras)
    zero = _find_zero(samples)
    trial = replace(trial, samples_lost=_count_lost(samples))
    return _finish(trial, samples, zero, _score(samples, zero), extras)
