"""Scoring a trial: its times from its samples, and its outcome from those and from how it ended."""

import math
from dataclasses import dataclass
from enum import StrEnum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundstation.control import crossing
from groundstation.control.quaternions import Floats
from groundstation.onboard.wire import Need, Phase, Reason, Shortfall

HELD_FOR_S = 0.5  # a recovery is under 15° for at least this long when the hover ends
_MEASURED_PHASES = tuple(phase.name.lower() for phase in Phase if phase.is_measured)
_DESCENDING = Phase.DESCENDING.name.lower()


class Outcome(StrEnum):
    """What became of a trial."""

    RECOVERED = "recovered"
    FAILED = "failed"
    ABORTED = "aborted"
    NO_THROW = "no_throw"
    INTERRUPTED = "interrupted"

    @property
    def counts(self) -> bool:
        """Whether the outcome says something about the law, so that the throw is not made again."""
        return self in (Outcome.RECOVERED, Outcome.FAILED)


REHEARSED = "rehearsal: the throw was detected, and the rotors would have started"
OPERATOR_OUTCOMES = (Outcome.RECOVERED, Outcome.FAILED, Outcome.ABORTED)  # what a trial can be reclassified as


class EndingCode(StrEnum):
    """Why a trial has its outcome. The values are stored in trial.yaml, so they never change."""

    NONE = auto()  # a recovery with nothing to add
    UNKNOWN = auto()  # the stored reason is not one that this release knows

    # The station's own observations.
    STATION_QUIT = auto()
    RESTARTED = auto()
    NEVER_ARMED = auto()
    LAPSED = auto()
    STOP_UNHEARD = auto()
    TELEMETRY_LATE = auto()
    OTHER_KIND_OF_FLIGHT = auto()
    LINK_NEVER_RETURNED = auto()
    ANOTHER_DRONE_ANSWERED = auto()
    RECORD_OVERWRITTEN = auto()
    UNEXPLAINED = auto()
    UNCONFIRMED_SETTINGS = auto()
    SAMPLES_MISSING = auto()
    REHEARSED = auto()
    NOT_HELD = auto()

    # The drone's reasons for ending a trial.
    STOPPED = auto()
    BAD_SETTINGS = auto()
    NOT_STILL = auto()
    HEARTBEAT = auto()
    SUPERVISOR = auto()
    NOT_THROWN = auto()
    DROPPED = auto()
    WEAK_THROW = auto()
    IMPACT = auto()
    CAUGHT = auto()
    TIPPED_OVER = auto()
    NO_LANDING = auto()
    NOT_FINITE = auto()
    STALLED = auto()
    WRONG_MOTORS = auto()
    OTHER_SETTINGS = auto()
    BARO_FROZEN = auto()
    BARO_JUMPING = auto()
    HEIGHT_IN_DOUBT = auto()
    GYRO_BIAS = auto()
    GYRO_UNMEASURED = auto()
    ACC_OFFSET = auto()
    HOP_UNASKED = auto()
    HOP_MOVED = auto()
    NO_LIFT = auto()
    HOP_TILTED = auto()
    HOP_SPUN = auto()
    NO_RECOVERY = auto()  # only version 1 of the module ends a trial for this; later ones take over

    # The start condition that a throw did not meet.
    SHORTFALL_BLOW = auto()
    SHORTFALL_LAUNCH_SPEED = auto()
    SHORTFALL_CLEAR_TIME = auto()
    SHORTFALL_ARM_REACH = auto()
    SHORTFALL_FREE_RISE = auto()
    SHORTFALL_GRAVITY = auto()
    SHORTFALL_UNBROKEN_FALL = auto()

    # Why the landing controller took over from the law.
    TAKEOVER = auto()  # the cause is not known
    TAKEOVER_NO_RECOVERY = auto()
    TAKEOVER_TIPPED_OVER = auto()
    TAKEOVER_OSCILLATED = auto()
    TAKEOVER_CEILING = auto()
    TAKEOVER_FLOOR = auto()
    TAKEOVER_NONSENSE = auto()

    # What an imported log shows.
    LOG_NO_VERDICT = auto()
    LOG_NEVER_TILTED = auto()
    LOG_TAKEN_OVER = auto()
    LOG_ENDS_TILTED = auto()

    @property
    def is_sensor_fault(self) -> bool:
        """Whether a sensor was at fault. That says nothing about the law."""
        return self in (
            EndingCode.NOT_FINITE,
            EndingCode.BARO_FROZEN,
            EndingCode.BARO_JUMPING,
            EndingCode.HEIGHT_IN_DOUBT,
            EndingCode.GYRO_BIAS,
            EndingCode.GYRO_UNMEASURED,
            EndingCode.ACC_OFFSET,
        )

    @property
    def needs_harder_throw(self) -> bool:
        """Whether the cure is to throw harder upward."""
        return self in (
            EndingCode.DROPPED,
            EndingCode.WEAK_THROW,
            EndingCode.SHORTFALL_LAUNCH_SPEED,
            EndingCode.SHORTFALL_ARM_REACH,
            EndingCode.SHORTFALL_FREE_RISE,
        )


class Ending(NamedTuple):
    """A way in which a trial can end, and the outcome that it gives."""

    code: EndingCode
    reason: str
    before_start: Outcome = Outcome.ABORTED  # if the rotors had not started
    in_window: Outcome = Outcome.FAILED  # if it cut the measured window short


def unknown_ending(code: EndingCode, reason: str) -> Ending:
    """Return an ending that the station did not see, and that therefore says nothing about the law."""
    return Ending(code, reason, Outcome.INTERRUPTED, Outcome.INTERRUPTED)


def _sensor_ending(code: EndingCode, fault: str) -> Ending:
    return Ending(code, f"sensor fault: {fault}", in_window=Outcome.ABORTED)


# A crash can restart the drone, or knock its battery out.
RESTARTED = Ending(EndingCode.RESTARTED, "the drone restarted during the trial", before_start=Outcome.INTERRUPTED)
NEVER_ARMED = Ending(EndingCode.NEVER_ARMED, "the drone was never armed")
LAPSED = Ending(EndingCode.LAPSED, "the request to arm lapsed before the drone confirmed it")
STOP_UNHEARD = Ending(
    EndingCode.STOP_UNHEARD,
    "disarmed: Stop could not be heard, as the window or terminal was frozen or had lost the keyboard",
)
TELEMETRY_LATE = Ending(EndingCode.TELEMETRY_LATE, "the link was lost or too slow during the countdown")
OTHER_KIND_OF_FLIGHT = Ending(
    EndingCode.OTHER_KIND_OF_FLIGHT, "the drone armed for another kind of flight than the one that was requested"
)
STATION_QUIT = unknown_ending(EndingCode.STATION_QUIT, "the station quit during the trial")
LINK_NEVER_RETURNED = unknown_ending(EndingCode.LINK_NEVER_RETURNED, "the link was lost and did not come back")
ANOTHER_DRONE_ANSWERED = unknown_ending(
    EndingCode.ANOTHER_DRONE_ANSWERED, "the link was lost, and another drone answered"
)
RECORD_OVERWRITTEN = unknown_ending(
    EndingCode.RECORD_OVERWRITTEN, "another program armed the drone before its record was fetched"
)
UNEXPLAINED = Ending(EndingCode.UNEXPLAINED, "the drone ended the trial, and its record of why is lost")
ENDINGS = {
    Reason.NONE: Ending(EndingCode.NOT_HELD, "did not stay under 15° to the end of the hover"),
    Reason.STOPPED: Ending(EndingCode.STOPPED, "stopped by the operator", in_window=Outcome.ABORTED),
    Reason.BAD_SETTINGS: Ending(
        EndingCode.BAD_SETTINGS, "the drone refused the settings: check mass against maxThrust"
    ),
    Reason.NOT_STILL: Ending(EndingCode.NOT_STILL, "it was moving when armed: hold it still"),
    Reason.HEARTBEAT: Ending(EndingCode.HEARTBEAT, "it lost the station and disarmed itself"),
    Reason.SUPERVISOR: Ending(EndingCode.SUPERVISOR, "the firmware's supervisor withheld the motors"),
    Reason.NOT_THROWN: Ending(EndingCode.NOT_THROWN, "not thrown in time", Outcome.NO_THROW),
    Reason.DROPPED: Ending(
        EndingCode.DROPPED, "dropped, knocked or tossed too gently: throw harder upward", Outcome.NO_THROW
    ),
    Reason.WEAK_THROW: Ending(
        EndingCode.WEAK_THROW, "it did not rise clear of the hand: throw harder upward", Outcome.NO_THROW
    ),
    Reason.IMPACT: Ending(EndingCode.IMPACT, "it hit something"),
    Reason.CAUGHT: Ending(EndingCode.CAUGHT, "it cut its motors, as it seemed to be caught or held"),
    Reason.TIPPED_OVER: Ending(EndingCode.TIPPED_OVER, "it could not be kept upright"),
    Reason.NO_LANDING: Ending(EndingCode.NO_LANDING, "it found no ground in time"),
    Reason.NOT_FINITE: _sensor_ending(EndingCode.NOT_FINITE, "a reading was not a finite number"),
    Reason.BARO_FROZEN: _sensor_ending(EndingCode.BARO_FROZEN, "the barometer's reading had stopped changing"),
    Reason.BARO_JUMPING: _sensor_ending(EndingCode.BARO_JUMPING, "the barometer's reading kept jumping"),
    Reason.HEIGHT_IN_DOUBT: _sensor_ending(
        EndingCode.HEIGHT_IN_DOUBT, "the barometer and the accelerometer disagreed about the height"
    ),
    Reason.GYRO_BIAS: _sensor_ending(EndingCode.GYRO_BIAS, "the gyro's bias was too large to correct"),
    Reason.GYRO_UNMEASURED: _sensor_ending(EndingCode.GYRO_UNMEASURED, "the gyro's bias had to be measured again"),
    Reason.ACC_OFFSET: _sensor_ending(EndingCode.ACC_OFFSET, "the accelerometer did not read 1 g at rest"),
    Reason.HOP_UNASKED: Ending(EndingCode.HOP_UNASKED, "the drone had no fresh request for this hop"),
    Reason.HOP_MOVED: Ending(EndingCode.HOP_MOVED, "the drone moved during the countdown"),
    Reason.NO_LIFT: Ending(EndingCode.NO_LIFT, "the drone did not lift off"),
    Reason.HOP_TILTED: Ending(EndingCode.HOP_TILTED, "the drone tipped over in the hop"),
    Reason.HOP_SPUN: Ending(EndingCode.HOP_SPUN, "the drone spun in the hop"),
    Reason.STALLED: Ending(EndingCode.STALLED, "the module's controller was not running"),
    Reason.WRONG_MOTORS: Ending(EndingCode.WRONG_MOTORS, "the drone found its motors far from the expected strength"),
    Reason.OTHER_SETTINGS: Ending(EndingCode.OTHER_SETTINGS, "another program changed a setting as it was being armed"),
}
# Each sentence takes the value that the throw reached, and then the limit.
_SHORTFALLS = {
    Need.NO_BLOW: (EndingCode.SHORTFALL_BLOW, "it took a blow of {} g, and {} g disarms it"),
    Need.LAUNCH_SPEED: (
        EndingCode.SHORTFALL_LAUNCH_SPEED,
        "it left the hand at {} m/s upward, of the {} needed: throw harder upward",
    ),
    Need.CLEAR_TIME: (
        EndingCode.SHORTFALL_CLEAR_TIME,
        "it flew free for {} s of the {} needed: let go cleanly, and do not catch it",
    ),
    Need.ARM_REACH: (
        EndingCode.SHORTFALL_ARM_REACH,
        "it rose {} m of the {} needed: throw harder upward, with a longer swing",
    ),
    Need.FREE_RISE: (
        EndingCode.SHORTFALL_FREE_RISE,
        "it rose {} m from the hand, of the {} needed: throw harder upward",
    ),
    Need.GRAVITY: (EndingCode.SHORTFALL_GRAVITY, "it slowed at {} g of the {} that show free flight: let go cleanly"),
    Need.UNBROKEN_FALL: (
        EndingCode.SHORTFALL_UNBROKEN_FALL,
        "it was weightless for {} s on end, of the {} needed: check that the battery is not loose",
    ),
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
_TAKEOVER_CODES = {
    Reason.NONE: EndingCode.TAKEOVER,
    Reason.NO_RECOVERY: EndingCode.TAKEOVER_NO_RECOVERY,
    Reason.TIPPED_OVER: EndingCode.TAKEOVER_TIPPED_OVER,
    Reason.OSCILLATED: EndingCode.TAKEOVER_OSCILLATED,
    Reason.CEILING: EndingCode.TAKEOVER_CEILING,
    Reason.FLOOR: EndingCode.TAKEOVER_FLOOR,
    Reason.NONSENSE: EndingCode.TAKEOVER_NONSENSE,
}


# The inverse of `reported_cause`.
REASON_OF_CAUSE = {
    **{code: reason for reason, code in _TAKEOVER_CODES.items()},
    **{ending.code: reason for reason, ending in ENDINGS.items() if ending.code.is_sensor_fault},
}


def reported_cause(takeover: Reason, end_reason: Reason) -> Ending | None:
    """Return the takeover or the sensor fault that a drone reports in its telemetry, or None if it reports neither."""
    if takeover != Reason.NONE and takeover in TAKEOVERS:
        return Ending(_TAKEOVER_CODES[takeover], TAKEOVERS[takeover])
    ending = ENDINGS.get(takeover or end_reason)
    if ending and ending.code.is_sensor_fault:
        return ending
    return None


def shortfall_ending(shortfall: Shortfall) -> Ending:
    """Return the ending of a throw that did not meet a start condition.

    The value is rounded away from the limit, so that a near miss does not read as enough.
    """
    round_away = math.ceil if shortfall.reached > shortfall.needed else math.floor
    reached = round_away(round(100 * shortfall.reached, 4)) / 100
    code, sentence = _SHORTFALLS[shortfall.need]
    return Ending(code, sentence.format(f"{reached:g}", f"{shortfall.needed:.3g}"), Outcome.NO_THROW)


@dataclass(frozen=True)
class Score:
    """What a trial's samples show. Times are from t = 0, and None stands for what did not happen."""

    first_crossing_s: float | None = None
    settling_s: float | None = None
    theta0_deg: float | None = None
    omega0_rad_s: float | None = None
    hover_ended: bool = False  # The law had its whole window.
    held: bool = False  # The error was under 15° for the last HELD_FOR_S of that window.
    taken_over: bool = False


def measured_rows(time_s: Floats, phase: NDArray[np.str_]) -> NDArray[np.bool_]:
    """Return a mask of the rows in the measured window, from t = 0 to the end of the hover."""
    return np.asarray((time_s >= 0) & np.isin(phase, _MEASURED_PHASES))


def score(time_s: Floats, phase: NDArray[np.str_], theta_deg: Floats, spin_rad_s: Floats, taken_over: bool) -> Score:
    """Measure a trial from its columns of samples. `phase` holds the phases' names as samples.csv spells them."""
    rows = measured_rows(time_s, phase)
    if not rows.any():
        return Score(taken_over=taken_over)
    window_time_s = time_s[rows]
    window_theta_deg = theta_deg[rows]
    initial_spin_rad_s = float(spin_rad_s[rows][0])

    first_below = crossing.first_below(window_theta_deg)
    settled_from = crossing.stays_below_from(window_theta_deg)
    settling_s = crossing.crossing_time_s(window_time_s, window_theta_deg, settled_from)
    hover_ended = _DESCENDING in phase and not taken_over
    settled_in_time = settling_s is not None and window_time_s[-1] - settling_s >= HELD_FOR_S
    return Score(
        first_crossing_s=crossing.crossing_time_s(window_time_s, window_theta_deg, first_below),
        settling_s=settling_s,
        theta0_deg=float(window_theta_deg[0]),
        omega0_rad_s=initial_spin_rad_s if np.isfinite(initial_spin_rad_s) else None,
        hover_ended=hover_ended,
        held=bool(hover_ended and settled_in_time),
        taken_over=taken_over,
    )


class Decision(NamedTuple):
    """A trial's outcome, with the reason for it as a code and in words."""

    outcome: Outcome
    code: EndingCode
    reason: str


def decide_outcome(result: Score, ending: Ending, takeover: Reason, started: bool, rehearsal: bool) -> Decision:
    """Decide a trial's outcome. Nothing that happens after the measured window can change it."""
    normal_ending = ENDINGS[Reason.NONE]
    landed = ending.code == normal_ending.code
    if not started:
        return Decision(ending.before_start, ending.code, ending.reason)
    if rehearsal:
        return Decision(Outcome.ABORTED, EndingCode.REHEARSED, REHEARSED)
    if result.taken_over and takeover not in TAKEOVERS:  # the drone also takes over when a sensor fails
        fault = ENDINGS[takeover]
        return Decision(fault.in_window, fault.code, f"{fault.reason}, so the landing controller took over")
    if result.taken_over:
        reason = f"{TAKEOVERS[takeover]}, so the landing controller took over"
        if not landed:
            reason += f"; then {ending.reason}"
        return Decision(Outcome.FAILED, _TAKEOVER_CODES[takeover], reason)
    if result.held and landed:
        return Decision(Outcome.RECOVERED, EndingCode.NONE, "")
    if result.held:
        return Decision(Outcome.RECOVERED, ending.code, f"in the descent: {ending.reason}")
    if result.hover_ended:
        return Decision(Outcome.FAILED, normal_ending.code, normal_ending.reason)
    return Decision(ending.in_window, ending.code, ending.reason)
