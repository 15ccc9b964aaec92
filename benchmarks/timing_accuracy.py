"""The station's stabilization time against the simulator's true attitude, over 200 throws."""

import tempfile
from pathlib import Path

import numpy as np

from tests.rig import udp_rig


def measure(gyro_scale):
    errors_ms, onboard_ms = [], []
    with tempfile.TemporaryDirectory() as folder, udp_rig(Path(folder), speed=50, trials=100) as rig:
        rig.world.vehicle.gyro_scale = [gyro_scale] * 3
        for number in range(200):
            if number % 5 == 4:
                rig.drone.reboot()  # new sensor biases
                rig.await_reconnect()
            trial = rig.fly()
            if trial.stabilization_s is not None:
                errors_ms.append(1000 * (trial.stabilization_s - rig.truth.stabilization_s))
                onboard_ms.append(1000 * (trial.stabilization_s - trial.onboard_stabilization_s))
    size = np.abs(errors_ms)
    print(
        f"gyro scale {gyro_scale}: {len(size)} recoveries; within 20 ms: {np.mean(size <= 20):.1%}; "
        f"median {np.median(errors_ms):+.1f} ms"
    )
    print(f"absolute error: 95th percentile {np.percentile(size, 95):.1f} ms, worst {size.max():.0f} ms")
    print(f"against the onboard 500 Hz time: worst {np.abs(onboard_ms).max():.2f} ms")


if __name__ == "__main__":
    measure(1.0)
    measure(0.99)
