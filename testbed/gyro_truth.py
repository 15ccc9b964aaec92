"""What a calibration leaves of a simulated gyro's error."""

import numpy as np


def error_left(vehicle, calibration=None):
    """Return the matrix from the true rate to the corrected reading, less the identity. `vehicle` is the C struct."""
    gyro_matrix = np.diag(list(vehicle.gyro_scale))
    for axis in range(3):
        # Each axis also reads some of the next axis, and of the one after that.
        gyro_matrix[axis, (axis + 1) % 3] = vehicle.gyro_misalignment[2 * axis]
        gyro_matrix[axis, (axis + 2) % 3] = vehicle.gyro_misalignment[2 * axis + 1]
    correcting_matrix = np.eye(3)
    if calibration:
        gyro_corrections = list(calibration.values())[:9]
        correcting_matrix += np.reshape(gyro_corrections, (3, 3))
    return correcting_matrix @ gyro_matrix - np.eye(3)
