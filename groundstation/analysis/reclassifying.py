"""Lets the operator give a trial another outcome, as far as its samples allow it."""

from groundstation.analysis.metrics import score_samples
from groundstation.analysis.samples import floats, read_samples
from groundstation.campaign.review import UNDOING_REASON
from groundstation.campaign.scoring import OPERATOR_OUTCOMES, Outcome
from groundstation.campaign.trial import UNKNOWN_LAW, Trial
from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.onboard.wire import SAMPLE_PERIOD_S


def reclassification_changes(trial: Trial, outcome: str, reason: str) -> dict[str, object]:
    """Return the changes to a trial's review that give it this outcome.

    Giving it the station's own outcome undoes an earlier reclassification.
    """
    wanted = outcome.strip().lower()
    if not trial.finished:
        raise InputError(f"Trial {trial.number} is still open. Resume its campaign first, which closes it.")
    if wanted == trial.station_outcome:
        return {"reclassified": "", "outcome": wanted, UNDOING_REASON: reason.strip()}
    if wanted not in OPERATOR_OUTCOMES:
        raise InputError(f"A trial cannot be made {outcome[:40]!r}. Use one of: {', '.join(OPERATOR_OUTCOMES)}.")
    if not reason.strip():
        raise InputError("Give a reason for reclassifying the trial. It goes in the report, beside both outcomes.")
    if Outcome(wanted).counts:
        _check_can_count(trial)

    changes: dict[str, object] = {"reclassified": reason.strip(), "outcome": wanted}
    if wanted == Outcome.RECOVERED:
        changes.update(_recovery_times(trial))
    return changes


def _check_can_count(trial: Trial) -> None:
    """Raise InputError unless a known law flew in this trial."""
    if trial.is_rehearsal:
        raise InputError(f"Trial {trial.number} was a rehearsal, so it cannot count. Add a note instead.")
    if trial.law == UNKNOWN_LAW and not trial.imported_from:
        raise InputError(f"Trial {trial.number} flew unknown settings, so it cannot count. Add a note instead.")
    # The rotors of an interrupted trial may have started after its last sample.
    if trial.theta0_deg is None and trial.station_outcome != Outcome.INTERRUPTED:
        raise InputError(f"The rotors never started in trial {trial.number}, so it cannot count. Add a note instead.")


def _recovery_times(trial: Trial) -> dict[str, float | None]:
    """Return the times that a trial has as a recovery, or raise InputError if its samples show none."""
    samples = read_samples(trial.samples_path)
    score = score_samples(samples)
    if score.settling_s is None:
        raise InputError(
            f"Trial {trial.number} does not end its measured window under 15°, so it has no time to count. "
            "If the law was not at fault, make it aborted, and it is thrown again."
        )
    if not trial.imported_from and not _has_sample_before_start(floats(samples, "t_s")):
        raise InputError(f"The link missed the start of trial {trial.number}, so it has no time. Make it aborted.")
    return {"stabilization_s": score.first_crossing_s, "settling_s": score.settling_s}


def _has_sample_before_start(time_s: Floats) -> bool:
    """Return whether the sample just before t = 0 arrived. Without it, the rotors may have started earlier."""
    return bool((abs(time_s + SAMPLE_PERIOD_S) < SAMPLE_PERIOD_S / 2).any())
