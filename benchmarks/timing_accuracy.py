"""Compares the station's stabilization time with the simulator's true attitude, over 200 throws of 40 drones.

A calibrated drone is restarted before it is thrown, as a battery swap would do.
"""

import tempfile
from itertools import combinations
from pathlib import Path

import numpy as np

from benchmarks.throw_pool import fly_pool
from groundstation import api
from groundstation.campaign.presets import load_preset
from groundstation.campaign.schema import Metric
from groundstation.sim.vehicle_file import shipped_vehicle
from testbed.gyro_truth import error_left
from testbed.rig import udp_rig

DRONES = 40
THROWS_PER_DRONE = 5
THROWS_PER_COMPARED_DRONE = 25
FIELD = shipped_vehicle("field")


def measure(title, vehicle, calibrates=False):
    """Throw each drone of that vehicle, and print the errors."""
    errors_ms = []
    onboard_differences_ms = []
    gyro_errors = []
    for seed in range(DRONES):
        with tempfile.TemporaryDirectory() as folder, udp_rig(speed=50, seed=seed, vehicle=vehicle) as rig:
            calibration = None
            if calibrates:
                calibration = api.calibrate_drone(rig.uri, show=lambda _: None)
            gyro_errors.append(error_left(rig.world.vehicle, calibration))
            rig.drone.reboot()
            rig.start(Path(folder), preset=load_preset("field"))
            for _ in range(THROWS_PER_DRONE):
                trial = rig.fly()
                if trial.stabilization_s is not None:
                    errors_ms.append(1000 * (trial.stabilization_s - rig.truth.stabilization_s))
                    onboard_differences_ms.append(1000 * (trial.stabilization_s - trial.onboard_stabilization_s))
    report(title, errors_ms, onboard_differences_ms, gyro_errors)


def report(title, errors_ms, onboard_differences_ms, gyro_errors):
    """Print the figures of one vehicle."""
    sizes_ms = np.abs(errors_ms)
    within_20_ms = np.mean(sizes_ms <= 20)
    gyro_rms = np.sqrt(np.mean(np.square(gyro_errors), axis=(1, 2)))
    print(f"{title}: {len(sizes_ms)} recoveries; {within_20_ms:.1%} in 20 ms; median {np.median(errors_ms):+.1f} ms")
    print(f"  absolute error: 95th percentile {np.percentile(sizes_ms, 95):.1f} ms, worst {sizes_ms.max():.0f} ms")
    print(f"  against the onboard 500 Hz time: worst {np.abs(onboard_differences_ms).max():.2f} ms")
    print(f"  gyro: RMS {gyro_rms.mean():.3%}, worst {gyro_rms.max():.3%}; worst entry {np.abs(gyro_errors).max():.3%}")


def measure_comparisons():
    """Print how the errors of single times affect a difference between laws, over the same throws of each."""
    laws = ("tau_b", "tau_2", "tau_sat")
    throws = []
    for seed in range(DRONES):
        throws.extend(fly_pool(seed, THROWS_PER_COMPARED_DRONE, laws, wind_m_s=0, has_unfitted_physics=False))
    measured_s = {law: np.array([throw[law].values_s[Metric.STABILIZATION] for throw in throws]) for law in laws}
    true_s = {law: np.array([throw[law].true_time_s for throw in throws]) for law in laws}

    for law in laws:
        print(f"{law}: measured variance over true {np.nanvar(measured_s[law]) / np.nanvar(true_s[law]):.2f}")
    for a, b in combinations(laws, 2):
        errors_ms = 1000 * ((measured_s[a] - measured_s[b]) - (true_s[a] - true_s[b]))
        errors_ms = errors_ms[np.isfinite(errors_ms)]
        print(
            f"{a} - {b}: bias {errors_ms.mean():+.1f} ms, standard error {errors_ms.std() / len(errors_ms) ** 0.5:.1f}"
        )


if __name__ == "__main__":
    measure_comparisons()
    measure("field", FIELD)
    measure("calibrated", FIELD, calibrates=True)
    measure("with an exact gyro and accelerometer", FIELD.changed(gyro_scale=1, gyro_misalignment=0, acc_offset_g=0))
