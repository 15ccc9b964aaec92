"""What a calibration leaves of a simulated gyro's error."""

import numpy as np


def error_left(vehicle, calibration=None):
    """The nine entries of the corrected gyro's matrix, less the identity."""
    reading = np.diag(list(vehicle.gyro_scale))
    for place, share in enumerate(vehicle.gyro_misalignment):
        reading[place // 2, (place // 2 + 1 + place % 2) % 3] = share
    correction = np.reshape(list(calibration.values())[:9], (3, 3)) if calibration else 0
    return (np.eye(3) + correction) @ reading - np.eye(3)
