"""The checks that must all pass before arming, each with its reason."""

from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from groundstation.campaign.conditions import Condition
from groundstation.campaign.settings import differences, show
from groundstation.campaign.trial import Trial
from groundstation.link.drone import Identity
from groundstation.link.telemetry import Health, Supervisor
from groundstation.onboard.calibration import Calibration
from groundstation.onboard.laws import Law
from groundstation.onboard.wire import STRONGEST_MOTORS, WEAKEST_MOTORS, Flag, Sample

LEAST_BATTERY_V = 3.7
STALE_AFTER_S = 0.4
BATTERY, SUPERVISOR, STILLNESS = "Battery", "Supervisor", "Sensors still"
_OUT_OF_TREE_CONTROLLER = 6
_THRUST_TOLERANCE = 1.1
_WAITING = "Waiting for the drone."
_NO_CAMPAIGN = "Start or resume a campaign."
_NOTHING_LEFT = "The campaign is complete, so nothing is uploaded."


class Check(NamedTuple):
    name: str
    problem: str | None  # bars arming
    is_known: bool = True


@dataclass
class Facts:
    """What the station knows of the drone. None or empty is unknown."""

    identity: Identity | None = None
    link_problem: str | None = "Connect to a drone."
    sample: Sample | None = None
    sample_age_s: float = 0.0
    health: Health | None = None
    safety: Mapping[str, float] = field(default_factory=dict)
    held: Mapping[str, float] = field(default_factory=dict)
    calibration: Calibration = field(default_factory=dict)
    wanted: Mapping[str, float] = field(default_factory=dict)
    condition: Condition | None = None  # which `wanted` is for
    own_laws: Sequence[Law] = ()  # that the campaign flies
    trials: Sequence[Trial] = ()
    disk_problem: str | None = None
    is_complete: bool = False  # the campaign


def _link(facts: Facts) -> str | None:
    return facts.link_problem


def _data(facts: Facts) -> str | None:
    if facts.sample is None or facts.sample_age_s > STALE_AFTER_S:
        return "No data is arriving. Move closer, and check the Crazyradio."
    # The firmware runs no controller until it has measured the gyro's bias, which a hand is too unsteady for.
    return None if any(facts.sample.q) else "The gyro is not calibrated yet. Put the drone on the ground."


def module_problem(drone: Identity, own_laws: Sequence[Law]) -> str | None:
    missing = [law.name for law in own_laws if law.checksum not in drone.own_laws]
    if drone.module_problem or not missing:
        return drone.module_problem
    cure = (
        "Serve it with `groundstation virtual`"
        if drone.simulated
        else "Reflash it from `groundstation firmware export DIR`"
    )
    return f"The drone does not hold this version of {missing[0]}. {cure}, giving your preset with --preset."


def _battery(facts: Facts) -> str | None:
    if facts.health is None:
        return _WAITING
    volts = facts.health.battery_v
    return None if volts >= LEAST_BATTERY_V else f"The battery is at {volts:.2f} V, under {LEAST_BATTERY_V} V. Swap it."


def _supervisor(facts: Facts) -> str | None:
    if facts.health is None or facts.sample is None:
        return _WAITING
    state = facts.health.supervisor
    if Supervisor.LOCKED in state:
        return "The drone is locked after an emergency stop. Switch it off and on."
    if facts.sample.phase.is_active:
        return "The drone is still in an earlier trial. Wait for it to land, or press Stop."
    if Supervisor.TUMBLED in state:
        return "The drone is not upright. Hold it level."
    if Supervisor.CRASHED in state:
        return "The firmware has noted a crash. Check the drone, then press Recover or switch it off and on."
    if Supervisor.ARMS_ITSELF in state:
        return "This firmware arms itself. Build it with CONFIG_MOTORS_REQUIRE_ARMING."
    return None if Supervisor.CAN_ARM in state else "The firmware will not arm yet. If this lasts, press Stop."


def _overrides(facts: Facts) -> str | None:
    safety = facts.safety
    if not safety:
        return _WAITING
    for name in ("motorPowerSet.enable", "powerDist.idleThrust"):
        if safety[name]:
            return f"{name} is {safety[name]}, which would turn the rotors in your hand. Set it to 0 in cfclient."
    if safety["stabilizer.controller"] != _OUT_OF_TREE_CONTROLLER:
        return (
            f"Another controller is selected. Set stabilizer.controller to "
            f"{_OUT_OF_TREE_CONTROLLER}, or restart the drone."
        )
    if safety["supervisor.prefltTimeout"] < 1000 * (facts.wanted.get("throwWait", 0) + 2):
        return "supervisor.prefltTimeout could disarm in mid-throw. Set it to 30000 in cfclient."
    return None


def _parameters(facts: Facts) -> str | None:
    if not facts.wanted:
        return _NO_CAMPAIGN
    if facts.is_complete:
        return _NOTHING_LEFT
    if not facts.held.keys() >= facts.wanted.keys():
        return _WAITING
    assumed_n, built_n = facts.wanted["maxThrust"], facts.identity.full_thrust_n if facts.identity else None
    if built_n and assumed_n > _THRUST_TOLERANCE * built_n:
        return (
            f"The preset expects {assumed_n:g} N a motor, but the firmware is built for {built_n:g} N. "
            "Use the field preset, or build it with your motors' option."
        )
    for name in differences(facts.wanted, facts.held):
        return f"The drone holds {name} = {show(name, facts.held[name])}, not {show(name, facts.wanted[name])}."
    return None


def _wrong_motors(strength: float) -> str | None:
    if WEAKEST_MOTORS <= strength <= STRONGEST_MOTORS:
        return None
    cause = "a thrust upgrade kit on a standard build" if strength > 1 else "a kit build on standard motors, or wear"
    return (
        f"The motors gave {strength:.0%} of the expected thrust. Look for {cause}, and weigh the drone. "
        "Mend the build or the preset's mass, restart the drone, and start a new campaign."
    )


def _motor_strength(facts: Facts) -> float | None:
    """The drone forgets its measurement at each battery swap, so its latest one in the campaign counts too."""
    if not (facts.safety and facts.wanted) or facts.wanted["rehearsal"]:
        return None
    serial = facts.identity.serial if facts.identity else ""
    measured_kg = (
        float(trial.settings["mass"]) / trial.motor_strength
        for trial in reversed(facts.trials)
        if trial.motor_strength and not trial.excluded and trial.serial in ("", serial)
    )
    lifted_kg = facts.safety["tumble.liftedMass"] or next(measured_kg, None)
    return facts.wanted["mass"] / lifted_kg if lifted_kg else None


def _motors(facts: Facts) -> str | None:
    if not facts.safety:
        return _WAITING
    strength = _motor_strength(facts)
    return _wrong_motors(strength) if strength else None


def _disk(facts: Facts) -> str | None:
    return facts.disk_problem


def _stillness(facts: Facts) -> str | None:
    return None if facts.sample and facts.sample.has(Flag.STILL) else "Hold the drone still."


# In the order in which an operator should deal with them.
_CHECKS: dict[str, Callable[[Facts], str | None]] = {
    "Link": _link,
    "Data flowing": _data,
    "Module": lambda facts: module_problem(facts.identity, facts.own_laws) if facts.identity else _WAITING,
    "Motor overrides off": _overrides,
    SUPERVISOR: _supervisor,
    BATTERY: _battery,
    "Motor strength": _motors,
    "Disk": _disk,
    "Parameters confirmed": _parameters,
    STILLNESS: _stillness,
}


def _is_known(check: Callable[[Facts], str | None], problem: str | None, facts: Facts) -> bool:
    """What a drone said before it fell silent may no longer be so."""
    if check is _link:
        return True
    if check is _disk:
        return bool(facts.wanted)
    if facts.link_problem or (check is not _data and facts.sample_age_s > STALE_AFTER_S):
        return False
    if check is _motors:
        return _motor_strength(facts) is not None
    return problem not in (_WAITING, _NO_CAMPAIGN, _NOTHING_LEFT)


def _results(facts: Facts, asked: Container[object]) -> Iterator[Check]:
    for name, check in _CHECKS.items():
        problem = check(facts) if check in asked else None
        yield Check(name, problem, _is_known(check, problem, facts))


def run_checks(facts: Facts) -> tuple[Check, ...]:
    return tuple(_results(facts, _CHECKS.values()))


def run_flight_checks(facts: Facts) -> tuple[Check, ...]:
    """All but the link's passed on arming, and mean nothing once the drone has left the hand."""
    return tuple(_results(facts, (_link, _data)))


def first_problem(checks: Sequence[Check]) -> str:
    return next((check.problem for check in checks if check.problem), "")
