"""A drone's calibration, as its parameters hold it."""

from collections.abc import Mapping
from datetime import date

from groundstation.control.quaternions import Floats
from groundstation.onboard.tables import CALIBRATION, CALIBRATION_DATE, MOST_CORRECTION

Calibration = Mapping[str, float]  # by parameter name; empty for none


def calibration_of(gyro_correction: Floats, acc_offset_g: Floats, day: date) -> Calibration:
    """The true rate is the reading plus `gyro_correction` times it."""
    values = [*gyro_correction.ravel().round(5).tolist(), *acc_offset_g.round(4).tolist(), int(f"{day:%Y%m%d}")]
    return {name: variable.on_wire(value) for (name, variable), value in zip(CALIBRATION.items(), values, strict=True)}


def in_use(held: Calibration) -> Calibration:
    """Empty for one that the drone ignores, by the rule in tumble_calibration.c."""
    is_believable = held[CALIBRATION_DATE.name] and all(
        abs(held[name]) <= most for name, most in MOST_CORRECTION.items()
    )
    return held if is_believable else {}


def calibration_day(calibration: Calibration) -> str:
    digits = f"{calibration[CALIBRATION_DATE.name]:08.0f}" if calibration else ""
    return digits and f"{digits[:4]}-{digits[4:6]}-{digits[6:]}"
