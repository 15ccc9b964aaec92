"""A drone's calibration, as its parameters hold it."""

from collections.abc import Mapping
from datetime import date

from groundstation.control.quaternions import Floats
from groundstation.onboard.tables import CALIBRATION, CALIBRATION_DATE, MOST_CORRECTION

Calibration = Mapping[str, float]  # by parameter name; empty for none

_GYRO_DECIMALS = 5
_ACCELEROMETER_DECIMALS = 4


def calibration_of(gyro_correction: Floats, acc_offset_g: Floats, day: date) -> Calibration:
    """Return the parameters that store a calibration.

    `gyro_correction` is a 3 × 3 matrix: the true rate is the reading plus that matrix times the reading.
    """
    values = [
        *gyro_correction.ravel().round(_GYRO_DECIMALS).tolist(),
        *acc_offset_g.round(_ACCELEROMETER_DECIMALS).tolist(),
        int(f"{day:%Y%m%d}"),
    ]
    calibration = {}
    for variable, value in zip(CALIBRATION.values(), values, strict=True):
        calibration[variable.name] = variable.on_wire(value)
    return calibration


def acc_correction_g(calibration: Calibration) -> list[float]:
    """Return what the module subtracts from each axis of the accelerometer."""
    return [calibration.get(f"calA{axis}", 0.0) for axis in "XYZ"]


def in_use(held: Calibration) -> Calibration:
    """Return the calibration that a drone holds, or an empty one if it ignores that, as tumble_calibration.c does."""
    if held[CALIBRATION_DATE.name] == 0:
        return {}
    is_believable = all(abs(held[name]) <= largest for name, largest in MOST_CORRECTION.items())
    if not is_believable:
        return {}
    return held


def calibration_day(calibration: Calibration) -> str:
    """Return the calibration's date as YYYY-MM-DD, or an empty text if there is no calibration."""
    if not calibration:
        return ""
    digits = f"{calibration[CALIBRATION_DATE.name]:08.0f}"
    return f"{digits[:4]}-{digits[4:6]}-{digits[6:]}"
