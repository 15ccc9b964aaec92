"""The pre-flight checks, which must all pass before arming. Each has an identifier, and says why it fails."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import NamedTuple

from groundstation.campaign.conditions import Condition
from groundstation.campaign.settings import differences, show
from groundstation.campaign.trial import Trial
from groundstation.link.delay import LONGEST_DELAY_S
from groundstation.link.drone import SELF_TEST_PARAMETER, Identity
from groundstation.link.telemetry import Health, Supervisor
from groundstation.onboard.calibration import Calibration
from groundstation.onboard.laws import Law
from groundstation.onboard.wire import STRONGEST_MOTORS, WEAKEST_MOTORS, Flag, Sample
from groundstation.station.sensor_faults import SENSOR_ADVICE

LEAST_BATTERY_V = 3.7
STALE_AFTER_S = 0.4  # since the latest sample arrived
DELAY_ADVICE = "The link is too slow. Move closer, and close any other program that uses the Crazyradio."
NOT_CONNECTED = "Connect to a drone."
SELF_TEST_FAILED = (
    "The firmware failed its self-test, as it does after an assert, a watchdog reset or a deck fault. "
    "Run `groundstation bench` to read the cause, and then switch the drone off and on."
)
_OUT_OF_TREE_CONTROLLER = 6
_THRUST_TOLERANCE = 1.1
_PREFLIGHT_TIMEOUT_MARGIN_S = 2


class CheckId(StrEnum):
    """The pre-flight checks, in the order in which an operator should deal with them."""

    LINK = auto()
    DATA = auto()
    MODULE = auto()
    OVERRIDES = auto()
    SUPERVISOR = auto()
    BATTERY = auto()
    SENSORS = auto()
    MOTOR_STRENGTH = auto()
    DISK = auto()
    PARAMETERS = auto()
    STILLNESS = auto()


_NAMES = {
    CheckId.LINK: "Link",
    CheckId.DATA: "Data flowing",
    CheckId.MODULE: "Module",
    CheckId.OVERRIDES: "Motor overrides off",
    CheckId.SUPERVISOR: "Supervisor",
    CheckId.BATTERY: "Battery",
    CheckId.SENSORS: "Sensor health",
    CheckId.MOTOR_STRENGTH: "Motor strength",
    CheckId.DISK: "Disk",
    CheckId.PARAMETERS: "Parameters confirmed",
    CheckId.STILLNESS: "Sensors still",
}


class Check(NamedTuple):
    """The result of one pre-flight check."""

    id: CheckId
    problem: str | None  # any problem bars arming
    is_known: bool = True  # False if the station lacks what it needs to judge

    @property
    def name(self) -> str:
        """The label that the operator sees."""
        return _NAMES[self.id]


@dataclass
class Facts:
    """What the station knows of the drone and the campaign. A value that is None or empty is unknown."""

    identity: Identity | None = None
    link_problem: str | None = NOT_CONNECTED
    sample: Sample | None = None
    sample_age_s: float = 0.0  # since it arrived
    is_sample_delayed: bool = False  # whether it was already old when it arrived
    is_module_paused: bool = False  # whether the samples only repeat an old one
    health: Health | None = None
    safety: Mapping[str, float] = field(default_factory=dict)  # the firmware's safety parameters
    held: Mapping[str, float] = field(default_factory=dict)  # the settings that were read back from the drone
    calibration: Calibration = field(default_factory=dict)
    wanted: Mapping[str, float] = field(default_factory=dict)  # the settings that the next trial needs
    condition: Condition | None = None  # the condition that `wanted` is for
    own_laws: Sequence[Law] = ()  # the lab's own laws that the campaign flies
    trials: Sequence[Trial] = ()
    disk_problem: str | None = None
    is_campaign_complete: bool = False

    @property
    def is_stale(self) -> bool:
        """Whether the latest sample is too old to tell the drone's present state."""
        return self.sample_age_s > STALE_AFTER_S or self.is_sample_delayed

    @property
    def hop_token(self) -> int:
        """What a request to hop must quote. It is zero unless the drone was resting level when it was last asked."""
        return int(self.safety.get("tumble.hopToken", 0))


class _Finding(NamedTuple):
    """What one check makes of the facts."""

    problem: str | None
    is_known: bool = True


_PASSED = _Finding(None)
_WAITING = _Finding("Waiting for the drone.", is_known=False)
_NO_CAMPAIGN = _Finding("Start or resume a campaign.", is_known=False)
_NOTHING_LEFT = _Finding("The campaign is complete, so nothing is uploaded.", is_known=False)


def _check_link(facts: Facts) -> _Finding:
    return _Finding(facts.link_problem)


def _has_failed_self_test(facts: Facts) -> bool:
    if facts.safety:
        return not facts.safety[SELF_TEST_PARAMETER]  # A drone that was still starting has passed since.
    return facts.identity is not None and not facts.identity.has_passed_self_test


def _check_data(facts: Facts) -> _Finding:
    if facts.sample is None or facts.sample_age_s > STALE_AFTER_S:
        return _Finding("No data is arriving. Move closer, and check the Crazyradio.")
    if facts.is_sample_delayed:
        return _Finding(f"The telemetry is delayed by more than {LONGEST_DELAY_S:g} s. {DELAY_ADVICE}")
    if _has_failed_self_test(facts):
        return _Finding(SELF_TEST_FAILED)
    # The firmware runs no controller until it has measured the gyro's bias, which a hand is too unsteady for.
    if not any(facts.sample.q):
        return _Finding("The gyro is not calibrated yet. Put the drone on the ground.")
    return _PASSED


def module_problem(drone: Identity, own_laws: Sequence[Law]) -> str | None:
    """Return why the drone's firmware cannot fly a campaign with these laws of the lab's own, or None if it can."""
    if drone.module_problem:
        return drone.module_problem
    if drone.simulated:
        cure = "Serve it with `groundstation virtual`"
    else:
        cure = "Reflash it from `groundstation firmware export DIR`"
    for law in own_laws:
        if law.checksum not in drone.own_laws:
            return f"The drone does not hold this version of {law.name}. {cure}, giving your preset with --preset."
    return None


def _check_module(facts: Facts) -> _Finding:
    if facts.identity is None:
        return _WAITING
    return _Finding(module_problem(facts.identity, facts.own_laws))


def _check_overrides(facts: Facts) -> _Finding:
    safety = facts.safety
    if not safety:
        return _WAITING
    for name in ("motorPowerSet.enable", "powerDist.idleThrust"):
        if safety[name]:
            return _Finding(
                f"{name} is {safety[name]}, which would turn the rotors in your hand. Set it to 0 in cfclient."
            )
    if safety["stabilizer.controller"] != _OUT_OF_TREE_CONTROLLER:
        return _Finding(
            f"Another controller is selected. Set stabilizer.controller to "
            f"{_OUT_OF_TREE_CONTROLLER}, or restart the drone."
        )
    if facts.is_module_paused and facts.sample and any(facts.sample.q):
        return _Finding(
            "The controller is not running, as in the firmware's propeller test, which PULSES THE MOTORS. "
            "Keep clear until that ends. If this lasts, switch the drone off and on."
        )
    needed_timeout_ms = 1000 * (facts.wanted.get("throwWait", 0) + _PREFLIGHT_TIMEOUT_MARGIN_S)
    if safety["supervisor.prefltTimeout"] < needed_timeout_ms:
        return _Finding("supervisor.prefltTimeout could disarm in mid-throw. Set it to 30000 in cfclient.")
    return _PASSED


def _check_supervisor(facts: Facts) -> _Finding:
    if facts.health is None or facts.sample is None:
        return _WAITING
    state = facts.health.supervisor
    if Supervisor.LOCKED in state:
        return _Finding("The drone is locked after an emergency stop. Switch it off and on.")
    if facts.sample.phase.is_active:
        return _Finding("The drone is still in an earlier trial. Wait for it to land, or press Stop.")
    if Supervisor.TUMBLED in state:
        return _Finding("The drone is not upright. Hold it level.")
    if Supervisor.CRASHED in state:
        return _Finding("The firmware has noted a crash. Check the drone, then press Recover or switch it off and on.")
    if Supervisor.ARMS_ITSELF in state:
        return _Finding("This firmware arms itself. Build it with CONFIG_MOTORS_REQUIRE_ARMING.")
    if Supervisor.CAN_ARM not in state:
        return _Finding("The firmware will not arm yet. If this lasts, press Stop.")
    return _PASSED


def _check_battery(facts: Facts) -> _Finding:
    if facts.health is None:
        return _WAITING
    battery_v = facts.health.battery_v
    if battery_v >= LEAST_BATTERY_V:
        return _PASSED
    return _Finding(f"The battery is at {battery_v:.2f} V, under {LEAST_BATTERY_V} V. Swap it.")


def _check_sensors(facts: Facts) -> _Finding:
    if facts.health is None or facts.identity is None or facts.identity.module_problem:
        return _WAITING
    if facts.health.sensor_fault:
        return _Finding(SENSOR_ADVICE[facts.health.sensor_fault].problem)
    return _PASSED


def _lifted_mass_kg(facts: Facts) -> float | None:
    """Return the mass that the motors seemed to be lifting when that was last measured.

    The drone forgets its measurement at each battery swap, so its latest one in the campaign counts too.
    """
    if facts.safety["tumble.liftedMass"]:
        return facts.safety["tumble.liftedMass"]
    serial = facts.identity.serial if facts.identity else ""
    for trial in reversed(facts.trials):
        if trial.motor_strength and not trial.excluded and trial.serial in ("", serial):
            return float(trial.settings["mass"]) / trial.motor_strength
    return None


def _motor_strength(facts: Facts) -> float | None:
    """Return the measured thrust as a fraction of the expected thrust, or None if it is unknown or does not matter."""
    if not facts.safety or not facts.wanted or facts.wanted["rehearsal"]:
        return None
    lifted_mass_kg = _lifted_mass_kg(facts)
    if not lifted_mass_kg:
        return None
    return facts.wanted["mass"] / lifted_mass_kg


def _check_motor_strength(facts: Facts) -> _Finding:
    if not facts.safety:
        return _WAITING
    strength = _motor_strength(facts)
    if not strength:
        return _Finding(None, is_known=False)
    if WEAKEST_MOTORS <= strength <= STRONGEST_MOTORS:
        return _PASSED
    cause = "a thrust upgrade kit on a standard build" if strength > 1 else "a kit build on standard motors, or wear"
    return _Finding(
        f"The motors gave {strength:.0%} of the expected thrust. Look for {cause}, and weigh the drone. "
        "Mend the build or the preset's mass, restart the drone, and start a new campaign."
    )


def _check_disk(facts: Facts) -> _Finding:
    has_campaign = bool(facts.wanted)
    return _Finding(facts.disk_problem, is_known=has_campaign)


def _check_parameters(facts: Facts) -> _Finding:
    if not facts.wanted:
        return _NO_CAMPAIGN
    if facts.is_campaign_complete:
        return _NOTHING_LEFT
    if not facts.held.keys() >= facts.wanted.keys():
        return _WAITING
    assumed_n = facts.wanted["maxThrust"]
    built_n = facts.identity.full_thrust_n if facts.identity else None
    if built_n and assumed_n > _THRUST_TOLERANCE * built_n:
        return _Finding(
            f"The preset expects {assumed_n:g} N a motor, but the firmware is built for {built_n:g} N. "
            "Use the field preset, or build it with your motors' option."
        )
    for name in differences(facts.wanted, facts.held):
        held = show(name, facts.held[name])
        wanted = show(name, facts.wanted[name])
        return _Finding(f"The drone holds {name} = {held}, not {wanted}.")
    return _PASSED


def _check_stillness(facts: Facts) -> _Finding:
    if facts.sample and facts.sample.has(Flag.STILL):
        return _PASSED
    return _Finding("Hold the drone still.")


_CHECKS: dict[CheckId, Callable[[Facts], _Finding]] = {
    CheckId.LINK: _check_link,
    CheckId.DATA: _check_data,
    CheckId.MODULE: _check_module,
    CheckId.OVERRIDES: _check_overrides,
    CheckId.SUPERVISOR: _check_supervisor,
    CheckId.BATTERY: _check_battery,
    CheckId.SENSORS: _check_sensors,
    CheckId.MOTOR_STRENGTH: _check_motor_strength,
    CheckId.DISK: _check_disk,
    CheckId.PARAMETERS: _check_parameters,
    CheckId.STILLNESS: _check_stillness,
}


def _can_be_judged(check_id: CheckId, facts: Facts) -> bool:
    """Return False if the check goes by what a drone said before it fell silent, which may not be so any more."""
    if check_id in (CheckId.LINK, CheckId.DISK):
        return True
    if facts.link_problem:
        return False
    return check_id == CheckId.DATA or not facts.is_stale


def _result(check_id: CheckId, finding: _Finding, facts: Facts) -> Check:
    return Check(check_id, finding.problem, finding.is_known and _can_be_judged(check_id, facts))


def run_checks(facts: Facts) -> tuple[Check, ...]:
    """Return the result of every check, in the order of `CheckId`."""
    return tuple(_result(check_id, check(facts), facts) for check_id, check in _CHECKS.items())


def _finding_in_flight(check_id: CheckId, facts: Facts) -> _Finding:
    if check_id in (CheckId.LINK, CheckId.DATA):
        return _CHECKS[check_id](facts)
    if check_id == CheckId.MOTOR_STRENGTH:
        return _Finding(None, is_known=_motor_strength(facts) is not None)
    return _PASSED


def run_flight_checks(facts: Facts) -> tuple[Check, ...]:
    """Return the checks during a trial, when only the link and its data can fail.

    The others passed on arming, and mean nothing once the drone has left the hand.
    """
    return tuple(_result(check_id, _finding_in_flight(check_id, facts), facts) for check_id in CheckId)


def first_failing(checks: Sequence[Check]) -> Check | None:
    """Return the check that the operator should deal with first, or None if all pass."""
    for check in checks:
        if check.problem:
            return check
    return None


def first_problem(checks: Sequence[Check]) -> str:
    """Return the problem that the operator should deal with first, or an empty string if there is none."""
    failing = first_failing(checks)
    if failing is None:
        return ""
    return failing.problem or ""
