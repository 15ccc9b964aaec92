"""From a trial's samples to its times and its outcome."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundstation.control import crossing
from groundstation.control.quaternions import Floats
from groundstation.onboard.wire import Need, Reason, Shortfall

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


REHEARSED = "rehearsal: the throw was detected, and the rotors would have started"
OPERATOR_OUTCOMES = (Outcome.RECOVERED, Outcome.FAILED, Outcome.ABORTED)  # what a trial can be reclassified as


class Ending(NamedTuple):
    """How a trial ended, and its outcome if that was before the rotors started, or during the measured window."""

    why: str
    before_start: Outcome = Outcome.ABORTED
    in_window: Outcome = Outcome.FAILED


def unknown_ending(why: str) -> Ending:
    return Ending(why, Outcome.INTERRUPTED, Outcome.INTERRUPTED)


# A crash can restart the drone, or knock its battery out.
RESTARTED = Ending("the drone restarted during the trial", before_start=Outcome.INTERRUPTED)
NEVER_ARMED = Ending("the drone was never armed")
STOP_UNHEARD = Ending(
    "disarmed: Stop could not be heard, as the window or terminal was frozen or had lost the keyboard"
)
LINK_NEVER_RETURNED = unknown_ending("the link was lost and did not come back")
ANOTHER_DRONE_ANSWERED = unknown_ending("the link was lost, and another drone answered")
RECORD_OVERWRITTEN = unknown_ending("another program armed the drone before its record was fetched")
UNEXPLAINED = Ending("the drone ended the trial, and its record of why is lost")
ENDINGS = {
    Reason.NONE: Ending("did not stay under 15° to the end of the hover"),
    Reason.STOPPED: Ending("stopped by the operator", in_window=Outcome.ABORTED),
    Reason.BAD_SETTINGS: Ending("the drone refused the settings: check mass against maxThrust"),
    Reason.NOT_STILL: Ending("it was moving when armed: hold it still"),
    Reason.HEARTBEAT: Ending("it lost the station and disarmed itself"),
    Reason.SUPERVISOR: Ending("the firmware's supervisor withheld the motors"),
    Reason.NOT_THROWN: Ending("not thrown in time", Outcome.NO_THROW),
    Reason.DROPPED: Ending("dropped, knocked or tossed too gently: throw harder upward", Outcome.NO_THROW),
    Reason.WEAK_THROW: Ending("it did not rise clear of the hand: throw harder upward", Outcome.NO_THROW),
    Reason.IMPACT: Ending("it hit something"),
    Reason.CAUGHT: Ending("it cut its motors, as it seemed to be caught or held"),
    Reason.TIPPED_OVER: Ending("it could not be kept upright"),
    Reason.NO_LANDING: Ending("it found no ground in time"),
    Reason.NOT_FINITE: Ending("a sensor gave a number that is not finite"),
    Reason.STALLED: Ending("the module's controller was not running"),
    Reason.WRONG_MOTORS: Ending("the drone found its motors far from the expected strength"),
    Reason.OTHER_SETTINGS: Ending("another program changed a setting as it was being armed"),
}
_SHORTFALLS = {
    Need.NO_BLOW: "it took a blow of {} g, and {} g disarms it",
    Need.LAUNCH_SPEED: "it left the hand at {} m/s upward, of the {} needed: throw harder upward",
    Need.CLEAR_TIME: "it flew free for {} s of the {} needed: let go cleanly, and do not catch it",
    Need.ARM_REACH: "it rose {} m of the {} needed: throw harder upward, with a longer swing",
    Need.FREE_RISE: "it rose {} m from the hand, of the {} needed: throw harder upward",
    Need.GRAVITY: "it slowed at {} g of the {} that show free flight: let go cleanly",
    Need.UNBROKEN_FALL: "it was weightless for {} s on end, of the {} needed: check that the battery is not loose",
}
TAKEOVERS = {
    Reason.NONE: "the law was cut short",
    Reason.NO_RECOVERY: "not upright in time",
    Reason.TIPPED_OVER: "it tipped over again",
    Reason.OSCILLATED: "the law oscillated",
    Reason.CEILING: "it neared the ceiling",
    Reason.FLOOR: "it neared the ground",
    Reason.NONSENSE: "the law gave a torque that is absurd or not a number",
}


def shortfall_ending(shortfall: Shortfall) -> Ending:
    """Rounded away from the limit, so that a near miss does not read as enough."""
    away = math.ceil if shortfall.reached > shortfall.needed else math.floor
    reached = away(round(100 * shortfall.reached, 4)) / 100
    return Ending(_SHORTFALLS[shortfall.need].format(f"{reached:g}", f"{shortfall.needed:.3g}"), Outcome.NO_THROW)


@dataclass(frozen=True)
class Score:
    """Times from t = 0; None for what did not happen."""

    first_crossing_s: float | None = None
    settling_s: float | None = None
    theta0_deg: float | None = None
    omega0_rad_s: float | None = None
    hover_ended: bool = False  # so that the law had its whole window
    held: bool = False
    taken_over: bool = False


def measured_rows(time_s: Floats, phase: NDArray[np.str_]) -> NDArray[np.bool_]:
    """From t = 0 to the end of the hover."""
    return np.asarray((time_s >= 0) & np.isin(phase, ("recovering", "hovering")))


def score(time_s: Floats, phase: NDArray[np.str_], theta_deg: Floats, spin_rad_s: Floats, taken_over: bool) -> Score:
    rows = measured_rows(time_s, phase)
    if not rows.any():
        return Score(taken_over=taken_over)
    time_s, theta_deg, spin0 = time_s[rows], theta_deg[rows], float(spin_rad_s[rows][0])
    settling_s = crossing.crossing_time_s(time_s, theta_deg, crossing.stays_below_from(theta_deg))
    hover_ended = "descending" in phase and not taken_over
    return Score(
        first_crossing_s=crossing.crossing_time_s(time_s, theta_deg, crossing.first_below(theta_deg)),
        settling_s=settling_s,
        theta0_deg=float(theta_deg[0]),
        omega0_rad_s=spin0 if np.isfinite(spin0) else None,
        hover_ended=hover_ended,
        held=bool(hover_ended and settling_s is not None and time_s[-1] - settling_s >= HELD_FOR_S),
        taken_over=taken_over,
    )


def decide_outcome(
    result: Score, ending: Ending, takeover: Reason, started: bool, rehearsal: bool
) -> tuple[Outcome, str]:
    """The outcome, and why in words. Nothing that happens after the measured window can change it."""
    landed = ending == ENDINGS[Reason.NONE]
    if not started:
        return ending.before_start, ending.why
    if rehearsal:
        return Outcome.ABORTED, REHEARSED
    if result.taken_over:
        afterwards = "" if landed else f"; then {ending.why}"
        return Outcome.FAILED, f"{TAKEOVERS[takeover]}, so the landing controller took over{afterwards}"
    if result.held:
        return Outcome.RECOVERED, "" if landed else f"in the descent: {ending.why}"
    if result.hover_ended:
        return Outcome.FAILED, ENDINGS[Reason.NONE].why
    return ending.in_window, ending.why
