"""Judges from a hop's record whether the drone is fit to be thrown, and names the motor at fault where it can."""

import itertools
import math
from dataclasses import dataclass
from enum import StrEnum, auto

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from groundstation.analysis.samples import floats, phase_names
from groundstation.campaign.sample_file import ACCELERATIONS, MOTORS
from groundstation.control.quaternions import Floats
from groundstation.onboard.wire import SAMPLE_PERIOD_S, WEAKEST_MOTORS, Phase, Reason

# Seen from above with x forward and y left, M1 is at the front right, and the others follow clockwise.
_MOTOR_X = np.array([1, -1, -1, 1])
_MOTOR_Y = np.array([-1, -1, 1, 1])
_MOTOR_REACTION = np.array([-1, 1, -1, 1])
_PLACES = ("front right", "rear right", "rear left", "front left")

# These are narrower than the drone's own limits for arming, which have to allow for a throw's rougher measurement.
_MIN_STRENGTH = WEAKEST_MOTORS + 0.035
_MAX_STRENGTH = 1.18
_MAX_TILT_TRIM = 0.16  # of thrust times lever; real drones have up to 0.08, and wind adds to it
_MAX_VIBRATION_G = 0.15  # over ten times what four real flights show, and three times the simulator's
_MIN_IMBALANCE = 0.15  # of the mean command, in a failed take-off
_BLAMED_SHARE = 0.55  # of the greatest imbalance

_ROTOR_LAG_S = 0.075
_ROTOR_FEEDTHROUGH_S = 0.04  # a rotor that speeds up turns the body at once
_YAW_WINDOW_SAMPLES = 10
_YAW_TRIMS = np.linspace(-0.12, 0.12, 13)
_CLEARLY_BETTER = 0.55  # the ratio of residuals below which one explanation of the yaw is preferred to another


class HopFinding(StrEnum):
    """What a hop has shown. The values are stored, so they never change."""

    PASSED = auto()
    INCOMPLETE = auto()  # it was refused, cancelled or interrupted, which says nothing about the motors
    NO_THRUST = auto()  # from one or two rotors
    WRONG_DIRECTION = auto()
    TOO_WEAK = auto()
    TOO_STRONG = auto()
    UNBALANCED = auto()
    VIBRATION = auto()


@dataclass(frozen=True)
class HopResult:
    """A hop's finding, and its measurements. What the hop was too short to measure is None."""

    finding: HopFinding
    motors: tuple[int, ...] = ()  # those at fault, numbered from 1 as on the drone
    motor_strength: float | None = None  # the true thrust over the expected
    tilt_trim: float | None = None  # the steady torque, as a fraction of the thrust times its lever
    yaw_trim: float | None = None
    vibration_g: float | None = None  # RMS, of what the firmware's filter lets through

    @property
    def has_passed(self) -> bool:
        """Whether the drone is fit to be thrown."""
        return self.finding is HopFinding.PASSED

    @property
    def explanation(self) -> str:
        """The finding and its remedy, in complete sentences."""
        motors = " and ".join(f"M{number} ({_PLACES[number - 1]})" for number in self.motors)
        return _EXPLANATIONS[self.finding].format(at=f" at {motors}" if motors else "")


_EXPLANATIONS = {
    HopFinding.PASSED: "The drone took off, answered on all three axes and landed. Its motors are fit for a throw.",
    HopFinding.INCOMPLETE: "The hop did not finish, so it does not show whether the drone is fit to be thrown.",
    HopFinding.NO_THRUST: (
        "The drone lacks thrust{at}. Look for a propeller that is missing, upside down or on the wrong motor, and "
        "for a motor that does not turn. A gust at take-off can look the same, so hop in still air."
    ),
    HopFinding.WRONG_DIRECTION: (
        "The drone cannot control its yaw, as if it had motors that turn the wrong way{at}. Compare each motor and "
        "propeller with the arrow on its arm. If they all match, look for a worn motor or a damaged propeller."
    ),
    HopFinding.TOO_WEAK: (
        "The motors are too weak for the drone's mass. Check that every propeller is fitted, the right way up and on "
        "the right motor. Then check the battery, the preset's mass, that no motor is worn, and that the firmware was "
        "not built for the thrust upgrade kit."
    ),
    HopFinding.TOO_STRONG: (
        "The motors are much stronger than expected. Check the preset's mass, and build the firmware for the thrust "
        "upgrade kit if the drone has it."
    ),
    HopFinding.UNBALANCED: (
        "The drone needs much more thrust{at} to stay level. Centre the battery, look for a damaged propeller or a "
        "worn motor, and hop in still air."
    ),
    HopFinding.VIBRATION: "The drone vibrates strongly. Replace any bent or chipped propeller, and seat each motor.",
}


def judge_hop(samples: pd.DataFrame, reason: Reason, takeover: Reason, motor_strength: float | None) -> HopResult:
    """Return what a hop has shown, from its samples and from what its record says of its end."""
    phases = phase_names(samples)
    flown = samples[np.isin(phases, [Phase.TAKING_OFF.stored_name, Phase.DOUBLETS.stored_name])]
    doublets = samples[phases == Phase.DOUBLETS.stored_name]
    has_finished = takeover == Reason.NONE and Phase.DESCENDING.stored_name in phases and not doublets.empty
    if flown.empty:
        return HopResult(HopFinding.INCOMPLETE)
    if has_finished and reason != Reason.HOP_SPUN:
        return _judge_whole_hop(flown, doublets, reason, motor_strength)

    cause = takeover or reason
    finding = HopFinding.INCOMPLETE
    motors: tuple[int, ...] = ()
    if cause == Reason.HOP_SPUN:
        finding, motors = _cause_of_spin(flown)
    elif cause in (Reason.NO_LIFT, Reason.HOP_TILTED, Reason.CAUGHT):
        motors = _overworked_motors(floats(flown, MOTORS).mean(axis=0), _MIN_IMBALANCE)
        if motors:
            finding = HopFinding.NO_THRUST
        elif cause == Reason.NO_LIFT:
            finding = HopFinding.TOO_WEAK
    elif cause == Reason.CEILING and motor_strength and motor_strength > _MAX_STRENGTH:
        finding = HopFinding.TOO_STRONG
    return HopResult(finding, motors, motor_strength)


def _cause_of_spin(flown: pd.DataFrame) -> tuple[HopFinding, tuple[int, ...]]:
    """Tell reversed motors from a weak one, which leaves too little thrust to spare for holding the yaw."""
    reversed_motors = _reversed_motors(flown)
    if reversed_motors:
        return HopFinding.WRONG_DIRECTION, reversed_motors
    if weak_motors := _overworked_motors(floats(flown, MOTORS).mean(axis=0), _MAX_TILT_TRIM):
        return HopFinding.UNBALANCED, weak_motors
    return HopFinding.WRONG_DIRECTION, ()


def _judge_whole_hop(
    flown: pd.DataFrame, doublets: pd.DataFrame, reason: Reason, motor_strength: float | None
) -> HopResult:
    commands = floats(doublets, MOTORS).mean(axis=0)
    shares = commands / commands.sum()
    tilt_trim = math.hypot(shares @ _MOTOR_X, shares @ _MOTOR_Y)
    vibration_g = _vibration_g(doublets)

    motors: tuple[int, ...] = ()
    reversed_motors = _reversed_motors(flown)
    if reversed_motors is not None:
        finding, motors = HopFinding.WRONG_DIRECTION, reversed_motors
    elif motor_strength is None or reason != Reason.NONE:
        finding = HopFinding.INCOMPLETE
    elif motor_strength < _MIN_STRENGTH:
        finding = HopFinding.TOO_WEAK
    elif motor_strength > _MAX_STRENGTH:
        finding = HopFinding.TOO_STRONG
    elif tilt_trim > _MAX_TILT_TRIM:
        finding, motors = HopFinding.UNBALANCED, _overworked_motors(commands, _MAX_TILT_TRIM)
    elif vibration_g is not None and vibration_g > _MAX_VIBRATION_G:
        finding = HopFinding.VIBRATION
    else:
        finding = HopFinding.PASSED
    return HopResult(finding, motors, motor_strength, tilt_trim, float(-shares @ _MOTOR_REACTION), vibration_g)


def _overworked_motors(commands: Floats, min_imbalance: float) -> tuple[int, ...]:
    """Return the motors that the controller drove much harder than the ones opposite them."""
    imbalances = (commands - np.roll(commands, 2)) / (2 * commands.mean())
    if not imbalances.max() > min_imbalance:
        return ()
    return tuple(int(index) + 1 for index in np.flatnonzero(imbalances > _BLAMED_SHARE * imbalances.max()))


def _vibration_g(doublets: pd.DataFrame) -> float | None:
    """Return the RMS of the accelerometer's quick part, or None if its readings were not fetched."""
    bends_g = np.diff(floats(doublets, ACCELERATIONS), n=2, axis=0)
    bends_g = bends_g[np.isfinite(bends_g).all(axis=1)]
    if bends_g.size == 0:
        return None
    white_noise_gain = 6  # of a second difference, in variance
    return math.sqrt(np.mean(np.sum(bends_g**2, axis=1)) / white_noise_gain)


def _reversed_motors(flown: pd.DataFrame) -> tuple[int, ...] | None:
    """Return the motors whose reversal explains the measured yaw.

    The result is None if the right directions explain it about as well, and empty if several reversals do.
    """
    yaw_rate_rad_s = floats(flown, "wz_rad_s")
    if len(flown) <= 2 * _YAW_WINDOW_SAMPLES:
        return None
    share = SAMPLE_PERIOD_S / _ROTOR_LAG_S
    thrusts = lfilter([share], [1, share - 1], np.sqrt(floats(flown, MOTORS)), axis=0) ** 2
    impulses = np.cumsum(thrusts, axis=0) * SAMPLE_PERIOD_S + _ROTOR_FEEDTHROUGH_S * thrusts
    impulse_changes = impulses[_YAW_WINDOW_SAMPLES:] - impulses[:-_YAW_WINDOW_SAMPLES]
    rate_changes_rad_s = yaw_rate_rad_s[_YAW_WINDOW_SAMPLES:] - yaw_rate_rad_s[:-_YAW_WINDOW_SAMPLES]

    def residual(directions: tuple[int, ...]) -> float:
        """Return what the best trim and the best positive gain leave unexplained."""
        predicted = impulse_changes @ np.add.outer(_MOTOR_REACTION * directions, _YAW_TRIMS)
        explained = np.maximum(rate_changes_rad_s @ predicted, 0) ** 2 / np.sum(predicted**2, axis=0)
        return float(rate_changes_rad_s @ rate_changes_rad_s - explained.max())

    best, runner_up, *_ = sorted(itertools.product((1, -1), repeat=len(_PLACES)), key=residual)
    if not residual(best) < _CLEARLY_BETTER * residual((1,) * len(_PLACES)):
        return None
    if not residual(best) < _CLEARLY_BETTER * residual(runner_up):
        return ()
    motors = tuple(index + 1 for index, direction in enumerate(best) if direction < 0)
    # Until the doublets all four motors work alike, so only a reversal of them all can be told from the others.
    has_doublets = Phase.DOUBLETS.stored_name in phase_names(flown)
    return motors if has_doublets or len(motors) == len(_PLACES) else ()
