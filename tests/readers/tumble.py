"""One tumble, for writing in every shape of log."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

# A tumble that peaks at 0.5 s and is over by 1 s, at a heading of 40°.
TIME_S = np.arange(150) / 100
BUMP = np.exp(-(((TIME_S - 0.5) / 0.2) ** 2))
ROLL, PITCH, YAW = np.radians([100 * BUMP, 30 * BUMP, 40 + 0 * BUMP])
TRUTH = Rotation.from_euler("ZYX", np.column_stack([YAW, PITCH, ROLL]))
X, Y, Z, W = TRUTH.as_quat().T
FIRMWARE_ANGLES = {
    "stabilizer.pitch": -np.degrees(PITCH),
    "stabilizer.roll": np.degrees(ROLL),
    "stabilizer.yaw": np.degrees(YAW),
}
MILLISECONDS = 5000 + np.arange(150) * 10
TILT_DEG = np.degrees(np.arccos(TRUTH.apply([0, 0, 1])[:, 2]))


def as_csv(columns):
    return (
        "\n".join([",".join(columns), *(",".join(map(str, row)) for row in zip(*columns.values(), strict=True))]) + "\n"
    )


def compressed(xyzw):
    largest = int(np.argmax(np.abs(xyzw)))
    bits = largest
    for value in np.delete(xyzw * np.sign(xyzw[largest]), largest):
        bits = bits << 10 | int(value < 0) << 9 | round(511 * abs(value) / np.sqrt(0.5))
    return bits


def assert_is_the_tumble(log, within_deg=0.01):
    assert log.time_s == pytest.approx(TIME_S, abs=1e-5)
    assert np.degrees((Rotation.from_quat(log.q, scalar_first=True) * TRUTH.inv()).magnitude()).max() < within_deg
