"""Runs `fit` on five throws each of 50 simulated `field` drones, half of them in wind. It takes ten minutes.

With `--hops N`, each of 20 drones flies that many hops in calm air instead.
"""

import argparse
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.throw_pool import OneDrone
from groundstation import api
from groundstation.campaign.presets import load_preset
from groundstation.onboard.laws import our_law
from groundstation.sim.vehicle_file import load_vehicle, shipped_vehicle
from groundstation.sim.world import draw_drone
from groundstation.studies.throws import fly_throws, summarize
from testbed.rig import stepped_rig, udp_rig

DRONES = 50
HOPPING_DRONES = 20
THROWS = 5
PREDICTED_THROWS = 150
WIND_M_S = 3
FIELD = shipped_vehicle("field")
STOCK = shipped_vehicle("stock")
PRESET = load_preset("field")


class Error(NamedTuple):
    """The error of one quantity of one drone."""

    value: float  # in milliseconds for a time constant, and otherwise in per cent
    is_within_margin: bool | None = None  # None if `fit` states no margin


def true_values(drone):
    """Return what the fit should find. It takes the preset's mass, so thrust and inertia are compared as ratios."""
    strength = np.mean(drone["motor_strength"])
    roll, pitch, yaw = strength * np.divide(STOCK.middles("inertia_kg_m2"), drone["inertia_kg_m2"])
    return {
        "Total lag": 1000 * (drone["rotor_lag_s"] + drone["loop_delay_s"]),
        "Loop delay": 1000 * drone["loop_delay_s"],
        "Thrust over weight": 4 * strength * drone["full_thrust_n"] / (9.81 * drone["mass_kg"]),
        "Roll effectiveness": roll,
        "Pitch effectiveness": pitch,
        "Yaw effectiveness": yaw,
    }


def mean_time_s(vehicle):
    """Return tau_2's mean stabilization time on that vehicle."""
    flown = fly_throws(vehicle, our_law("tau_2"), PRESET.settings_for("tau_2"), PREDICTED_THROWS, seed=2026)
    return summarize(list(flown))["mean_s"]


def throw(seed, folder):
    is_windy = seed % 2 == 1
    vehicle = FIELD.in_wind(WIND_M_S if is_windy else 0)
    with udp_rig(folder, speed=50, seed=seed, vehicle=vehicle, preset=PRESET) as rig:
        for _ in range(THROWS):
            rig.fly()


def hop(seed, folder, hops):
    with stepped_rig(folder, seed=seed, vehicle=FIELD, preset=PRESET) as rig:
        for _ in range(hops):
            rig.hop()


def measure(seed, folder, hops):
    """Fly and fit one drone, and return the Error of each quantity by its name."""
    if hops:
        hop(seed, folder, hops)
    else:
        throw(seed, folder)
    fitted_file = folder / "fitted.yaml"
    found = api.fit_vehicle(folder, out=fitted_file)

    drone = draw_drone(FIELD, np.random.default_rng(seed))
    errors = {}
    for name, truth in true_values(drone).items():
        difference = found.value[name] - truth
        is_within_margin = bool(abs(difference) <= found.margin[name])
        if found.unit[name]:
            errors[name] = Error(difference, is_within_margin)
        else:
            errors[name] = Error(100 * difference / truth, is_within_margin)

    true_s = mean_time_s(OneDrone("drone", "field", FIELD.ranges, drone))
    errors["tau_2's mean time"] = Error(100 * (mean_time_s(load_vehicle(fitted_file)) / true_s - 1))
    errors["the same, unfitted"] = Error(100 * (mean_time_s(FIELD) / true_s - 1))
    return errors


def table_row(name, errors):
    """Return the table's row for one quantity, given its Error on each drone."""
    values = [error.value for error in errors]
    sizes = np.nan_to_num(np.abs(values), nan=np.inf)
    within_margin = ""
    if errors[0].is_within_margin is not None:
        within_margin = sum(1 for error in errors if error.is_within_margin)
    figures = f"{np.nanmean(values):+.1f} | {np.percentile(sizes, 90):.1f} | {sizes.max():.1f}"
    return f"| {name} | {figures} | {within_margin} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hops", type=int, default=0)
    hops = parser.parse_args().hops
    drones = HOPPING_DRONES if hops else DRONES
    with tempfile.TemporaryDirectory() as scratch:
        measured = [measure(seed, Path(scratch, str(seed)), hops) for seed in range(drones)]
    print("| | Mean error | 90th percentile of its size | Worst | Within the stated margin |")
    for name in measured[0]:
        print(table_row(name, [errors[name] for errors in measured]))


if __name__ == "__main__":
    main()
