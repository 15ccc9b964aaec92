"""Simulated throws with any built-in law and any gains that the drone accepts, on drones far from what it assumes."""

from dataclasses import replace

import numpy as np

from groundstation.campaign.conditions import bare
from groundstation.campaign.presets import load_preset
from groundstation.onboard.tables import LAWS, SETTINGS, Setting
from groundstation.sim.vehicle import Range
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.studies.throws import fly_throw
from testbed.seeds import EVALUATION_SEED

WILD_VEHICLE = shipped_vehicle("field").changed(
    motor_strength=Range(0.6, 1.8), inertia_scale=Range(0.5, 1.5), loop_delay_s=Range(0, 0.01), wind_m_s=Range(0, 5)
)
# They are drawn in this order, on which the published figures depend.
RANDOM_SETTINGS = [
    "kTheta", "kOmega", "selector", "selHorizon", "selEffort", "selMargin",
    "satSlope", "satBrake", "satMaxRate", "satRateGain", "satLead", "satSwerve", "satYawBrake", "satHeadStart",
    "satDecouple", "rotorBoost", "rotorLag", "recoverTime", "hoverTime", "descentSpeed",
]  # fmt: skip


def any_value(setting: Setting, rng: np.random.Generator) -> float:
    """Draw a value from anywhere in the range that the drone accepts. Half of the draws are log-uniform."""
    if setting.choices:
        return int(rng.integers(len(setting.choices)))
    if setting.lowest > 0 and rng.random() < 0.5:
        return float(np.exp(rng.uniform(np.log(setting.lowest), np.log(setting.highest))))
    return rng.uniform(setting.lowest, setting.highest)


def wild_throw(number: int, seed: int = EVALUATION_SEED, **faults):
    """Fly one throw and return its result. Every second drone has the paper's stronger build, besides its errors."""
    rng = np.random.default_rng([seed, number, 1])
    preset = "field" if number % 2 == 0 else "paper"
    shared = dict(load_preset(preset).settings)
    for name in RANDOM_SETTINGS:
        shared[name] = any_value(SETTINGS[name], rng)
    condition = bare(LAWS[rng.integers(len(LAWS))])
    own_settings = {setting.name: any_value(setting, rng) for setting in condition.law.settings}
    settings = replace(condition, given=own_settings).on_wire(shared)
    vehicle = WILD_VEHICLE.changed(full_thrust_n=settings["maxThrust"], **faults)
    return fly_throw(vehicle, settings, seed, number)
