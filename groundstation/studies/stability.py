"""What control theory says of a preset's gains near level: the phase margin and the paper's Lyapunov condition."""

import math
from collections.abc import Mapping, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from groundstation.campaign.conditions import CHANGEABLE
from groundstation.campaign.presets import Preset
from groundstation.control.laws import ERROR_SIZE, Gains
from groundstation.control.lyapunov import conditions_hold, largest_c
from groundstation.control.margins import Loop, phase_margin_deg
from groundstation.studies.assumed_vehicle import plausible_vehicle

THIN_MARGIN_DEG = 15
_SAMPLED_DRONES = 40
_PAPER_SLOPE = 0.5  # of ‖p‖ near level, in each of the paper's three laws


class Stability(NamedTuple):
    """The findings as sentences, and the smallest phase margin, which is infinite if no condition has one."""

    lines: list[str]
    min_margin_deg: float


class _Controller(NamedTuple):
    """All that decides a condition's linear behaviour. Conditions that share it are reported together."""

    gains: Gains
    settings: tuple[tuple[str, float], ...]


def _phase_margins_deg(settings: Mapping[str, float], gains: Gains) -> list[float]:
    """Return the phase margin in roll of the paper's laws on each of a sample of `field` drones."""
    vehicle = plausible_vehicle(settings)
    rng = np.random.default_rng(0)
    margins_deg = []
    for _ in range(_SAMPLED_DRONES):
        drone = vehicle.draw(rng)
        motor_strength = float(np.mean(drone["motor_strength"]))
        roll_inertia_kg_m2 = drone["inertia_kg_m2"][0]
        loop = Loop(
            effectiveness=motor_strength * settings["jxx"] / roll_inertia_kg_m2,
            rotor_lag_s=drone["rotor_lag_s"] * (1 + drone["rotor_slowing"]) / 2,
            delay_s=drone["loop_delay_s"],
            boost=settings["rotorBoost"],
            assumed_lag_s=settings["rotorLag"],
        )
        margins_deg.append(phase_margin_deg(gains, loop))
    return margins_deg


def _is_paper_law(preset: Preset, name: str) -> bool:
    return preset.condition(name).law.name in ERROR_SIZE


def _gains_near_level(preset: Preset, name: str) -> Gains | None:
    """Return the gains with which one of the paper's laws acts as this condition does near level.

    Returns None for a law outside the paper's family, and for a formula that does not rise from level.
    """
    shape = preset.condition(name).shape
    if shape:
        slope = shape.slope_near_level
    elif _is_paper_law(preset, name):
        slope = _PAPER_SLOPE
    else:
        return None
    if slope > 0:
        settings = preset.settings_for(name)
        return Gains(settings["kTheta"] * slope / _PAPER_SLOPE, settings["kOmega"])
    return None


def _names_by_controller(preset: Preset, names: Sequence[str]) -> dict[_Controller, list[str]]:
    groups: dict[_Controller, list[str]] = {}
    for name in names:
        gains = _gains_near_level(preset, name)
        if gains is None:
            continue
        shared = tuple((key, value) for key, value in preset.settings_for(name).items() if key in CHANGEABLE)
        groups.setdefault(_Controller(gains, shared), []).append(name)
    return groups


def _lyapunov_line(gains: Gains, whose: str) -> str:
    bound = largest_c(gains)
    verdict = "holds" if conditions_hold(gains, bound / 2) else "fails"
    return f"Lyapunov condition{whose}: {verdict} for c < {bound:.2g}, as any gains do with ideal torques."


def _margin_line(margins_deg: Sequence[float], whose: str) -> str:
    worst_deg = min(margins_deg)
    if worst_deg <= 0:
        verdict = "unstable"
    elif worst_deg < THIN_MARGIN_DEG:
        verdict = "expect ringing"
    else:
        verdict = "well damped"
    return (
        f"Phase margin{whose} in tilt on field drones: usually {median(margins_deg):.0f}°; "
        f"at worst {worst_deg:.0f}°, {verdict}."
    )


def assess_stability(preset: Preset, names: Sequence[str]) -> Stability:
    """Assess those of the named conditions that belong to the paper's family."""
    lines = []
    min_margin_deg = math.inf
    for controller, group in _names_by_controller(preset, names).items():
        whose = f" of {', '.join(group)}" if len(group) < len(names) else ""
        if any(_is_paper_law(preset, name) for name in group):
            lines.append(_lyapunov_line(controller.gains, whose))
        margins_deg = _phase_margins_deg(dict(controller.settings), controller.gains)
        lines.append(_margin_line(margins_deg, whose))
        min_margin_deg = min(min_margin_deg, min(margins_deg))
    return Stability(lines, min_margin_deg)
