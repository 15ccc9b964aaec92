"""What the operator is told about each sensor fault for which the drone refuses to arm."""

from typing import NamedTuple

from groundstation.onboard.wire import Reason


class SensorAdvice(NamedTuple):
    """The sensor that is at fault, and the cure."""

    sensor: str
    problem: str  # the cause and the cure, in sentences
    spoken: str
    needs_restart: bool = False
    needs_calibration: bool = False


SENSOR_ADVICE = {
    Reason.BARO_FROZEN: SensorAdvice(
        "barometer",
        "The barometer's reading has stopped changing. Switch the drone off and on. "
        "If the fault returns, use another drone.",
        "barometer frozen: switch it off and on",
        needs_restart=True,
    ),
    Reason.BARO_JUMPING: SensorAdvice(
        "barometer",
        "The barometer's reading is jumping. Shade the sensor from sunlight and wind, and wait three seconds.",
        "barometer jumping: shade it",
    ),
    Reason.GYRO_BIAS: SensorAdvice(
        "gyro",
        "The gyro's bias is too large to correct. Put the drone on the ground, and switch it off and on. "
        "If the fault returns, use another drone.",
        "gyro fault: restart it on the ground",
        needs_restart=True,
    ),
    Reason.GYRO_UNMEASURED: SensorAdvice(
        "gyro",
        "The gyro's bias has to be measured again. Put the drone on the ground for two seconds.",
        "gyro: put it on the ground",
    ),
    Reason.ACC_OFFSET: SensorAdvice(
        "accelerometer",
        "The accelerometer does not read 1 g at rest. Calibrate the drone under Tune, or with "
        "`groundstation calibrate`, after switching it off and on, on level ground.",
        "accelerometer fault: calibrate it",
        needs_calibration=True,
    ),
}
