"""`fit` on five throws each of 50 simulated `field` drones, half of them in 3 m/s of wind. Ten minutes."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from groundstation import api
from groundstation.campaign.presets import load_preset
from groundstation.onboard.laws import our_law
from groundstation.sim.vehicle import Vehicle
from groundstation.sim.vehicle_file import load_vehicle, shipped_vehicle
from groundstation.sim.world import draw_drone
from groundstation.studies.throws import fly_throws, summarize
from testbed.rig import udp_rig

DRONES, THROWS, PREDICTED_THROWS = 50, 5, 150
FIELD, STOCK, PRESET = shipped_vehicle("field"), shipped_vehicle("stock"), load_preset("field")


@dataclass(frozen=True)
class OneDrone(Vehicle):
    drone: dict

    def draw(self, rng):
        return self.drone


def true_values(drone):
    """The fit takes the preset's mass, so only thrust over weight and effectiveness can be compared."""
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
    flown = fly_throws(vehicle, our_law("tau_2"), PRESET.settings_for("tau_2"), PREDICTED_THROWS, seed=2026)
    return summarize(list(flown))["mean_s"]


def measure(seed, folder):
    """Each quantity's error, in ms or per cent, and whether the stated margin covers it."""
    with udp_rig(folder, speed=50, seed=seed, vehicle=FIELD.in_wind(3 * (seed % 2)), preset=PRESET) as rig:
        for _ in range(THROWS):
            rig.fly()
    drone = draw_drone(FIELD, np.random.default_rng(seed))
    found, errors = api.fit_vehicle(folder, out=folder / "fitted.yaml"), {}
    for name, truth in true_values(drone).items():
        error = found.value[name] - truth
        errors[name] = error if found.unit[name] else 100 * error / truth, abs(error) <= found.margin[name]
    true_s = mean_time_s(OneDrone("drone", "field", FIELD.ranges, drone))
    for name, vehicle in (("tau_2's mean time", load_vehicle(folder / "fitted.yaml")), ("the same, unfitted", FIELD)):
        errors[name] = 100 * (mean_time_s(vehicle) / true_s - 1), np.nan
    return errors


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        measured = [measure(seed, Path(scratch, str(seed))) for seed in range(DRONES)]
    print("| | Mean error | 90th percentile of its size | Worst | Within the stated margin |")
    for name in measured[0]:
        errors, covered = np.transpose([each[name] for each in measured])
        sizes = np.nan_to_num(np.abs(errors), nan=np.inf)
        cells = [f"{np.nanmean(errors):+.1f}", f"{np.percentile(sizes, 90):.1f}", f"{sizes.max():.1f}"]
        print(f"| {name} | {' | '.join(cells)} | {covered.sum():.0f} |")
