"""The operator's own verdict on a trial, as far as its samples allow it."""

from groundstation.analysis.metrics import score_samples
from groundstation.analysis.samples import floats, read_samples
from groundstation.campaign.scoring import OPERATOR_OUTCOMES, Outcome
from groundstation.campaign.trial import UNKNOWN_LAW, Trial
from groundstation.errors import InputError
from groundstation.onboard.wire import SAMPLE_PERIOD_S


def _check_can_count(trial: Trial, scored: Outcome) -> None:
    if trial.is_rehearsal:
        raise InputError(f"Trial {trial.number} was a rehearsal, so it cannot count. Add a note instead.")
    if trial.law == UNKNOWN_LAW and not trial.imported_from:
        raise InputError(f"Trial {trial.number} flew unknown settings, so it cannot count. Add a note instead.")
    if trial.theta0_deg is None and scored != Outcome.INTERRUPTED:
        raise InputError(f"The rotors never started in trial {trial.number}, so it cannot count. Add a note instead.")


def _recovery_times(trial: Trial) -> dict[str, float | None]:
    samples = read_samples(trial.samples_path)
    result, time_s = score_samples(samples), floats(samples, "t_s")
    if result.settling_s is None:
        raise InputError(
            f"Trial {trial.number} does not end its measured window under 15°, so it has no time to count. "
            "If the law was not at fault, make it aborted, and it is thrown again."
        )
    if not trial.imported_from and not (abs(time_s + SAMPLE_PERIOD_S) < SAMPLE_PERIOD_S / 2).any():
        raise InputError(f"The link missed the start of trial {trial.number}, so it has no time. Make it aborted.")
    return {"stabilization_s": result.first_crossing_s, "settling_s": result.settling_s}


def reclassification(trial: Trial, outcome: str, reason: str) -> dict[str, object]:
    """What to put in the trial's review. Its own outcome undoes an earlier reclassification."""
    scored, wanted = trial.scored_outcome or trial.outcome, outcome.strip().lower()
    if not trial.finished:
        raise InputError(f"Trial {trial.number} is still open. Resume its campaign first, which closes it.")
    if wanted == scored:
        return {"reclassified": "", "outcome": wanted}
    if wanted not in OPERATOR_OUTCOMES:
        raise InputError(f"A trial cannot be made {outcome[:40]!r}. Use one of: {', '.join(OPERATOR_OUTCOMES)}.")
    if not reason.strip():
        raise InputError("Give a reason for reclassifying the trial. It goes in the report, beside both outcomes.")
    if Outcome(wanted).counts:
        _check_can_count(trial, scored)
    times = _recovery_times(trial) if wanted == Outcome.RECOVERED else {}
    return {"reclassified": reason.strip(), "outcome": wanted, **times}
