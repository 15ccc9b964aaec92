"""What to expect of a preset on a real drone, before throwing with it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from statistics import median

import numpy as np

from groundstation.analysis.stats.statistics import throws_needed
from groundstation.campaign.conditions import CHANGEABLE
from groundstation.campaign.plan import Plan
from groundstation.campaign.presets import Preset
from groundstation.control.laws import ERROR_SIZE, Gains
from groundstation.control.lyapunov import conditions_hold, largest_c
from groundstation.control.margins import Loop, phase_margin_deg
from groundstation.errors import GroundstationError, NoCompilerError
from groundstation.onboard.laws import Law
from groundstation.sim.law_build import allow
from groundstation.sim.vehicle import IDEALISED, Range, Vehicle
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.studies.throws import fly_throws, summarize

_THROWS, _MOST_FAILED, _MOST_HARD = 40, 0.2, 0.1
_WIND_M_S = Range(0, 3)
_MASS_DOUBT = 0.05
_THIN_MARGIN_DEG = 15
_PAPER_SLOPE = 0.5  # of ‖p‖ near level, in each of its three laws
_Settings = tuple[tuple[str, float], ...]


@dataclass(frozen=True)
class Forecast:
    lines: tuple[str, ...]  # in plain words
    warning: str = ""  # empty unless the settings are unsafe on a real drone
    harmless_on: str | None = None  # an idealised virtual drone that copes with them all the same
    cautions: tuple[str, ...] = ()  # of formulas
    refusal: str = ""  # why a law cannot be flown at all
    flown: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # each condition's summary
    theory: tuple[str, ...] = ()  # for control engineers

    def must_ask(self, simulation: str) -> bool:
        """Whether the drone that calls itself so may be armed only once the operator accepts the warning."""
        return bool(self.warning) and simulation != self.harmless_on


def _field_vehicle(settings: dict[str, float]) -> Vehicle:
    """`field`, with what the operator can know of the drone taken from the preset."""
    mass_kg = settings["mass"]
    return shipped_vehicle("field").changed(
        mass_kg=Range((1 - _MASS_DOUBT) * mass_kg, (1 + _MASS_DOUBT) * mass_kg),
        arm_m=settings["armLength"],
        full_thrust_n=settings["maxThrust"],
        yaw_lever_m=settings["yawLever"],
        wind_m_s=_WIND_M_S,
    )


def margins_deg(settings: dict[str, float], gains: Gains) -> list[float]:
    """Of the paper's laws in roll, on each of a sample of `field` drones."""
    vehicle, rng = _field_vehicle(settings), np.random.default_rng(0)
    loops = (
        Loop(
            effectiveness=float(np.mean(drone["motor_strength"])) * settings["jxx"] / drone["inertia_kg_m2"][0],
            rotor_lag_s=drone["rotor_lag_s"] * (1 + drone["rotor_slowing"]) / 2,
            delay_s=drone["loop_delay_s"],
            boost=settings["rotorBoost"],
            assumed_lag_s=settings["rotorLag"],
        )
        for drone in (vehicle.draw(rng) for _ in range(_THROWS))
    )
    return [phase_margin_deg(gains, loop) for loop in loops]


def _gains_near_level(preset: Preset, name: str) -> Gains | None:
    """None outside the paper's family."""
    condition, settings = preset.condition(name), preset.settings_for(name)
    slope = condition.shape.slope_near_level if condition.shape else _PAPER_SLOPE * (condition.law.name in ERROR_SIZE)
    return Gains(settings["kTheta"] * slope / _PAPER_SLOPE, settings["kOmega"]) if slope > 0 else None


def _theory(preset: Preset, names: Sequence[str]) -> tuple[list[str], float]:
    """Its lines, and the least phase margin."""
    sharing: dict[tuple[Gains, _Settings], list[str]] = {}
    for name in names:
        if gains := _gains_near_level(preset, name):
            shared = tuple((key, value) for key, value in preset.settings_for(name).items() if key in CHANGEABLE)
            sharing.setdefault((gains, shared), []).append(name)
    lines, least_deg = [], math.inf
    for (gains, shared), group in sharing.items():
        margins, bound = margins_deg(dict(shared), gains), largest_c(gains)
        worst_deg, whose = min(margins), f" of {', '.join(group)}" * (len(group) < len(names))
        verdict = "unstable" if worst_deg <= 0 else "expect ringing" if worst_deg < _THIN_MARGIN_DEG else "well damped"
        if any(preset.condition(name).law.name in ERROR_SIZE for name in group):
            holds = "holds" if conditions_hold(gains, bound / 2) else "fails"
            lines.append(f"Lyapunov condition{whose}: {holds} for c < {bound:.2g}, as any gains do with ideal torques.")
        lines.append(
            f"Phase margin{whose} in tilt on field drones: usually {median(margins):.0f}°; "
            f"at worst {worst_deg:.0f}°, {verdict}."
        )
        least_deg = min(least_deg, worst_deg)
    return lines, least_deg


def shape_notes(preset: Preset, names: Sequence[str]) -> tuple[list[str], list[str]]:
    """What is well with each formula, and what calls for caution."""
    notes: list[str] = []
    cautions: list[str] = []
    for name in names:
        if shape := preset.condition(name).shape:
            (cautions if shape.instability or shape.coarseness else notes).append(
                f"{name}: {shape.verdict} {shape.coarseness}".strip()
            )
    return notes, cautions


@lru_cache(maxsize=32)
def _flown(law: Law, settings: _Settings, idealised: str | None) -> dict[str, float]:
    vehicle = shipped_vehicle(idealised) if idealised else _field_vehicle(dict(settings))
    return summarize(list(fly_throws(vehicle, law, dict(settings), _THROWS, seed=0)))


def _fly(preset: Preset, names: Sequence[str], idealised: str | None = None) -> dict[str, dict[str, float]]:
    return {
        name: _flown(preset.condition(name).law, tuple(preset.settings_for(name).items()), idealised) for name in names
    }


def is_unsafe(summary: dict[str, float]) -> bool:
    failed = summary["n"] - summary["recovered"]
    return failed > _MOST_FAILED * summary["n"] or summary["hard_landings"] > _MOST_HARD * summary["n"]


def _dangers(flown: dict[str, dict[str, float]]) -> list[str]:
    return [
        f"{name} fails {_THROWS - found['recovered']} of {_THROWS} throws and lands {found['hard_landings']} hard"
        for name, found in flown.items()
        if is_unsafe(found)
    ]


def _prediction(name: str, found: dict[str, float]) -> str:
    mean = f", in about {found['mean_s']:.2f} s" if found["recovered"] else ""
    return f"Simulated {name}: recovers in {found['recovered']} of {_THROWS} throws{mean}."


def _steadiness(least_margin_deg: float) -> list[str]:
    if least_margin_deg <= 0:
        return ["These gains are unstable on some drones: it may shake itself over."]
    return ["With these gains some drones wobble before they settle."] * (least_margin_deg < _THIN_MARGIN_DEG)


def _warning(why: str) -> str:
    return f"These settings are UNSAFE on a real drone: {why}. The field preset is tuned for one."


def _unsimulated(preset: Preset, names: Sequence[str], least_margin_deg: float) -> str:
    if own := preset.own_laws(names):
        return f"{own[0].name} has not been tried in simulation, and may be UNSAFE on a real drone."
    return _warning("they leave no phase margin") if least_margin_deg <= 0 else ""


def forecast(preset: Preset, names: Sequence[str], simulation: str = "") -> Forecast:
    """Takes about 0.5 s a condition. `simulation` is what a virtual drone says that it is, and empty for a real one.

    It runs a lab's own laws, and raises for one that does not compile, crashes or hangs.
    """
    for law in preset.own_laws(names):
        allow(law)
    if preset.settings["rehearsal"]:
        return Forecast(("This is a rehearsal: the motors stay at zero.",))
    theory, least_margin_deg = _theory(preset, names)
    notes, cautions = shape_notes(preset, names)
    lines, theory = _steadiness(least_margin_deg), theory + notes
    if any(preset.condition(name).law.name == "tau_sat" for name in names):
        lines.append("tau_sat is ours, not the paper's, and is tested in simulation only.")
    try:
        flown = _fly(preset, names)
    except NoCompilerError as error:
        lines.append(f"No simulated prediction. {error}")
        return Forecast(
            tuple(lines), _unsimulated(preset, names, least_margin_deg), cautions=tuple(cautions), theory=tuple(theory)
        )

    lines = [*(_prediction(name, found) for name, found in flown.items()), *lines]
    dangers = _dangers(flown)
    # An idealised virtual drone is there to fly the paper's gains, so it is judged by itself.
    harmless = dangers and simulation in IDEALISED and not _dangers(_fly(preset, names, simulation))
    warning = _warning(f"in simulation, {'; '.join(dangers)}") if dangers else ""
    return Forecast(
        tuple(lines), warning, simulation if harmless else None, tuple(cautions), flown=flown, theory=tuple(theory)
    )


def planning_advice(expected: Forecast, plan: Plan) -> str:
    """How many throws the primary comparison needs, by the forecast's spread. Unsafe gains have none to go by."""
    if expected.warning or not (plan.primary and plan.difference_s and expected.flown.keys() >= set(plan.primary)):
        return ""
    a, b = (expected.flown[name] for name in plan.primary)
    share = (a["recovered"] + b["recovered"]) / (a["n"] + b["n"])
    needed = throws_needed(plan.difference_s, a["sd_s"], b["sd_s"], share)
    if math.isnan(needed):
        return ""
    return (
        f"To find {plan.difference_s:g} s between {' and '.join(plan.primary)} four times in five takes about "
        f"{needed:.0f} throws a law (simulated in light wind). "
        "In calm air, replays nearly halve that." + f" You plan {plan.trials_per_law}." * (plan.trials_per_law < needed)
    )


def forecast_or_refusal(preset: Preset, names: Sequence[str], simulation: str = "") -> Forecast:
    try:
        return forecast(preset, names, simulation)
    except GroundstationError as error:
        return Forecast((), refusal=str(error))
