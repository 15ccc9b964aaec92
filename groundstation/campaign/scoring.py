"""From a trial's samples to its times and its outcome."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from groundstation.control import crossing
from groundstation.control.quaternions import Floats
from groundstation.onboard.wire import Reason

HELD_FOR_S = 0.5  # a recovery is under 15° for at least this long when the hover ends


class Outcome(StrEnum):
    RECOVERED = "recovered"
    FAILED = "failed"
    ABORTED = "aborted"
    NO_THROW = "no_throw"
    INTERRUPTED = "interrupted"

    @property
    def counts(self) -> bool:
        return self in (Outcome.RECOVERED, Outcome.FAILED)


_ENDINGS = {
    Reason.NONE: (Outcome.FAILED, "did not stay under 15° to the end of the hover"),
    Reason.STOPPED: (Outcome.ABORTED, "stopped by the operator"),
    Reason.BAD_SETTINGS: (Outcome.ABORTED, "the drone refused the settings: check mass against maxThrust"),
    Reason.NOT_STILL: (Outcome.ABORTED, "it was moving when armed: hold it still"),
    Reason.HEARTBEAT: (Outcome.ABORTED, "it lost the station and disarmed itself"),
    Reason.SUPERVISOR: (Outcome.ABORTED, "the firmware's supervisor withheld the motors"),
    Reason.NOT_THROWN: (Outcome.NO_THROW, "not thrown in time"),
    Reason.DROPPED: (Outcome.NO_THROW, "dropped, knocked or tossed too gently: throw harder upward"),
    Reason.WEAK_THROW: (Outcome.NO_THROW, "it did not rise clear of the hand: throw harder upward"),
    Reason.IMPACT: (Outcome.FAILED, "it hit something"),
    Reason.CAUGHT: (Outcome.ABORTED, "caught or held in the air"),
    Reason.TIPPED_OVER: (Outcome.FAILED, "it could not be kept upright"),
    Reason.NO_LANDING: (Outcome.FAILED, "it found no ground in time"),
    Reason.NOT_FINITE: (Outcome.ABORTED, "a sensor gave a number that is not finite"),
    Reason.STALLED: (Outcome.ABORTED, "the module's controller was not running"),
    Reason.WRONG_MOTORS: (Outcome.ABORTED, "the drone found its motors far from the expected strength"),
}
_TAKEOVERS = {
    Reason.NONE: "the law was cut short",
    Reason.NO_RECOVERY: "not upright in time",
    Reason.TIPPED_OVER: "it tipped over again",
    Reason.OSCILLATED: "the law oscillated",
    Reason.CEILING: "it neared the ceiling",
    Reason.FLOOR: "it neared the ground",
}


@dataclass(frozen=True)
class Score:
    """Times from t = 0; None for what did not happen."""

    first_crossing_s: float | None = None
    settling_s: float | None = None
    theta0_deg: float | None = None
    omega0_rad_s: float | None = None
    held: bool = False
    taken_over: bool = False


def measured_rows(time_s: Floats, phase: NDArray[np.str_]) -> NDArray[np.bool_]:
    """From t = 0 to the end of the hover."""
    return np.asarray((time_s >= 0) & np.isin(phase, ("recovering", "hovering")))


def score(time_s: Floats, phase: NDArray[np.str_], theta_deg: Floats, spin_rad_s: Floats, taken_over: bool) -> Score:
    rows = measured_rows(time_s, phase)
    if not rows.any():
        return Score()
    time_s, theta_deg, spin0 = time_s[rows], theta_deg[rows], float(spin_rad_s[rows][0])
    settling_s = crossing.crossing_time_s(time_s, theta_deg, crossing.stays_below_from(theta_deg))
    hover_ended = "descending" in phase and not taken_over
    return Score(
        first_crossing_s=crossing.crossing_time_s(time_s, theta_deg, crossing.first_below(theta_deg)),
        settling_s=settling_s,
        theta0_deg=float(theta_deg[0]),
        omega0_rad_s=spin0 if np.isfinite(spin0) else None,
        held=bool(hover_ended and settling_s is not None and time_s[-1] - settling_s >= HELD_FOR_S),
        taken_over=taken_over,
    )


def judge(result: Score, reason: Reason, takeover: Reason, started: bool, rehearsal: bool) -> tuple[Outcome, str]:
    """The outcome, and why in words."""
    outcome, why = _ENDINGS[reason]
    if rehearsal and started:
        return Outcome.ABORTED, "rehearsal: the throw was detected, and the rotors would have started"
    if result.taken_over:
        ending = "" if reason == Reason.NONE else f"; then {why}"
        return Outcome.FAILED, f"{_TAKEOVERS[takeover]}, so the landing controller took over{ending}"
    if result.held:
        return Outcome.RECOVERED, "" if reason == Reason.NONE else f"descent cut short: {why}"
    return outcome, why
