"""The space that any gains keep to on any drone, and how soon a catch cuts the motors. Simulated."""

import numpy as np

from groundstation.campaign.conditions import CLASSIC_LAWS
from groundstation.campaign.presets import load_preset
from groundstation.onboard.tables import SETTINGS
from groundstation.sim.vehicle import Range
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.studies.throws import fly_throw

SEED = 2026
WILD = shipped_vehicle("field").changed(
    motor_strength=Range(0.6, 1.8), inertia_scale=Range(0.5, 1.5), loop_delay_s=Range(0, 0.01), wind_m_s=Range(0, 5)
)
RANDOM_SETTINGS = [
    *(setting for setting in SETTINGS.values() if setting.section not in ("Vehicle", "Flight")),
    *(SETTINGS[name] for name in ("rotorBoost", "rotorLag", "recoverTime", "hoverTime", "descentSpeed")),
]


def any_value(setting, rng):
    """From anywhere in the range that the drone accepts."""
    if setting.choices:
        return int(rng.integers(len(CLASSIC_LAWS if setting.name == "law" else setting.choices)))
    if setting.lowest > 0 and rng.random() < 0.5:
        return float(np.exp(rng.uniform(np.log(setting.lowest), np.log(setting.highest))))
    return rng.uniform(setting.lowest, setting.highest)


def wild_throw(number):
    """Every second drone has the paper's stronger build, on top of its motors' error."""
    rng = np.random.default_rng([SEED, number, 1])
    settings = load_preset(("field", "paper")[number % 2]).settings | {
        s.name: any_value(s, rng) for s in RANDOM_SETTINGS
    }
    return fly_throw(WILD.changed(full_thrust_n=settings["maxThrust"]), settings, SEED, number)
