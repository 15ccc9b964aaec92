"""The station's stabilization time against the simulator's true attitude, over 200 throws of 40 drones."""

import tempfile
from pathlib import Path

import numpy as np

from groundstation.campaign.presets import load_preset
from groundstation.sim.vehicle_file import shipped_vehicle
from tests.rig import udp_rig

FIELD = shipped_vehicle("field")


def measure(title, vehicle):
    errors_ms, onboard_ms = [], []
    for seed in range(40):
        with (
            tempfile.TemporaryDirectory() as folder,
            udp_rig(Path(folder), speed=50, seed=seed, vehicle=vehicle, preset=load_preset("field")) as rig,
        ):
            for _ in range(5):
                trial = rig.fly()
                if trial.stabilization_s is not None:
                    errors_ms.append(1000 * (trial.stabilization_s - rig.truth.stabilization_s))
                    onboard_ms.append(1000 * (trial.stabilization_s - trial.onboard_stabilization_s))
    size = np.abs(errors_ms)
    print(
        f"{title}: {len(size)} recoveries; within 20 ms: {np.mean(size <= 20):.1%}; "
        f"median {np.median(errors_ms):+.1f} ms"
    )
    print(f"absolute error: 95th percentile {np.percentile(size, 95):.1f} ms, worst {size.max():.0f} ms")
    print(f"against the onboard 500 Hz time: worst {np.abs(onboard_ms).max():.2f} ms")


if __name__ == "__main__":
    measure("field", FIELD)
    measure("with an exact gyro and accelerometer", FIELD.changed(gyro_scale=1, gyro_misalignment=0, acc_offset_g=0))
