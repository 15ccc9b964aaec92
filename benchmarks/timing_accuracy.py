"""The station's stabilization time against the simulator's true attitude, over 200 throws of 40 drones.

A calibrated drone is restarted before it is thrown, as a battery swap would do.
"""

import tempfile
from pathlib import Path

import numpy as np

from groundstation import api
from groundstation.campaign.presets import load_preset
from groundstation.sim.vehicle_file import shipped_vehicle
from testbed.gyro_truth import error_left
from testbed.rig import udp_rig

FIELD = shipped_vehicle("field")


def measure(title, vehicle, calibrates=False):
    errors_ms, onboard_ms, gyro_errors = [], [], []
    for seed in range(40):
        with tempfile.TemporaryDirectory() as folder, udp_rig(speed=50, seed=seed, vehicle=vehicle) as rig:
            calibration = api.calibrate_drone(rig.uri, show=lambda _: None) if calibrates else None
            gyro_errors.append(error_left(rig.world.vehicle, calibration))
            rig.drone.reboot()
            rig.start(Path(folder), preset=load_preset("field"))
            for _ in range(5):
                trial = rig.fly()
                if trial.stabilization_s is not None:
                    errors_ms.append(1000 * (trial.stabilization_s - rig.truth.stabilization_s))
                    onboard_ms.append(1000 * (trial.stabilization_s - trial.onboard_stabilization_s))
    size, gyro_rms = np.abs(errors_ms), np.sqrt(np.mean(np.square(gyro_errors), axis=(1, 2)))
    print(f"{title}: {len(size)} recoveries; {np.mean(size <= 20):.1%} in 20 ms; median {np.median(errors_ms):+.1f} ms")
    print(f"  absolute error: 95th percentile {np.percentile(size, 95):.1f} ms, worst {size.max():.0f} ms")
    print(f"  against the onboard 500 Hz time: worst {np.abs(onboard_ms).max():.2f} ms")
    print(f"  gyro: RMS {gyro_rms.mean():.3%}, worst {gyro_rms.max():.3%}; worst entry {np.abs(gyro_errors).max():.3%}")


if __name__ == "__main__":
    measure("field", FIELD)
    measure("calibrated", FIELD, calibrates=True)
    measure("with an exact gyro and accelerometer", FIELD.changed(gyro_scale=1, gyro_misalignment=0, acc_offset_g=0))
