"""The bench check's limits and remedies. This module has no threads, clock or I/O."""

from collections.abc import Iterator
from enum import StrEnum, auto
from typing import NamedTuple

import numpy as np

from groundstation.experiment.bench.measuring import MODULE_TASKS, BootReadings, RunningReadings
from groundstation.link.drone import TESTED_RELEASE
from groundstation.onboard.calibration import acc_correction_g
from groundstation.station.preflight import LEAST_BATTERY_V, CheckId, Facts, run_checks

_MOTOR_DECK = "bcBigQuad"
_LOOP_RATE_HZ = (990, 1010)
_LEAST_FREE_STACK_BYTES = 200
_MOST_GYRO_NOISE_DEG_S = 0.5
_MOST_GYRO_OFFSET_DEG_S = 2.0  # the data sheet allows 1°/s, and temperature adds about as much
_MOST_ACC_NOISE_G = 0.02
_MOST_ACC_ERROR_G = 0.05  # the module never finds a drone still from 0.08 g
_MOST_BARO_NOISE_M = 0.5
_LEAST_PACKETS_PER_S = 200  # a trial needs about 140
_MOST_LOST_PERCENT = 1.0
_SLOWEST_STOP_MS = 200

_NOT_REPORTED = "not reported"
_KEEP_STILL = "Put the drone on a firm surface, and do not touch it. If the fault returns, use another drone."
_LINK_REMEDY = "Move closer, use the 2M data rate, try another channel, and close other programs that use the radio."


class BenchId(StrEnum):
    """The checks, in the order in which they are shown."""

    SELF_TEST = auto()
    ASSERT = auto()
    FIRMWARE = auto()
    DECKS = auto()
    LOOP_RATE = auto()
    STABILIZER_STACK = auto()
    APP_STACK = auto()
    MOTOR_OVERRIDES = auto()
    SUPERVISOR = auto()
    BATTERY = auto()
    GYRO_NOISE = auto()
    GYRO_OFFSET = auto()
    ACCELEROMETER_NOISE = auto()
    ACCELEROMETER_OFFSET = auto()
    BAROMETER_NOISE = auto()
    SENSOR_HEALTH = auto()
    LINK_RATE = auto()
    LINK_LOSS = auto()
    STOP_TIME = auto()


class BenchCheck(NamedTuple):
    """The result of one check."""

    id: BenchId
    name: str
    has_passed: bool
    value: float | str | None  # None if the drone did not report it
    unit: str  # of a value that is a number
    limit: str
    remedy: str  # what to do if it fails

    @property
    def value_text(self) -> str:
        """The value with its unit."""
        if self.value is None:
            return _NOT_REPORTED
        if isinstance(self.value, str):
            return self.value
        digits = f"{self.value:.0f}" if abs(self.value) >= 100 else f"{self.value:.3g}"
        return f"{digits} {self.unit}"


def _at_most(check_id: BenchId, name: str, value: float | None, most: float, unit: str, remedy: str) -> BenchCheck:
    has_passed = value is not None and value <= most
    return BenchCheck(check_id, name, has_passed, value, unit, f"at most {most:g} {unit}", remedy)


def _at_least(check_id: BenchId, name: str, value: float | None, least: float, unit: str, remedy: str) -> BenchCheck:
    has_passed = value is not None and value >= least
    return BenchCheck(check_id, name, has_passed, value, unit, f"at least {least:g} {unit}", remedy)


def _noise(check_id: BenchId, name: str, spreads: list[float], most: float, unit: str, remedy: str) -> BenchCheck:
    """Judge the standard deviation of each of a sensor's axes. One that has no noise at all is stuck."""
    is_stuck = 0.0 in spreads
    value = 0.0 if is_stuck else float(np.max(spreads))
    return BenchCheck(check_id, name, 0 < value <= most, value, unit, f"above 0, at most {most:g} {unit}", remedy)


def _self_test(boot: BootReadings) -> BenchCheck:
    has_passed = boot.identity.has_passed_self_test
    remedy = (
        "Switch the drone off and on. If it fails again, remove its decks, and run this check first after "
        "switching on, to see which test fails."
    )
    if boot.failures:
        remedy = f"The firmware reported: {'; '.join(boot.failures)}. Switch the drone off and on. "
        remedy += "If it fails again, remove or reseat its decks."
    return BenchCheck(
        BenchId.SELF_TEST, "Self-test", has_passed, "passed" if has_passed else "failed", "", "passed", remedy
    )


def _assert(boot: BootReadings) -> BenchCheck:
    remedy = (
        "Note the message, and switch the drone off and on. If it flew a control law of your own, "
        "run `groundstation law check` on that."
    )
    has_passed = boot.failed_assert == ""
    value = "none" if has_passed else boot.failed_assert
    return BenchCheck(BenchId.ASSERT, "Assert or hard fault", has_passed, value, "", "none", remedy)


def _firmware(boot: BootReadings) -> BenchCheck:
    drone = boot.identity
    remedy = drone.module_problem or f"Flash release {TESTED_RELEASE} with the module; see docs/onboard.md."
    limit = f"{TESTED_RELEASE} or later, with the module"
    return BenchCheck(BenchId.FIRMWARE, "Firmware", not drone.module_problem, drone.firmware, "", limit, remedy)


def _decks(boot: BootReadings) -> BenchCheck:
    remedy = "Remove the BigQuad deck, which takes over the motor outputs. Include any other deck in the preset's mass."
    value = ", ".join(boot.decks) or "none"
    return BenchCheck(BenchId.DECKS, "Decks", _MOTOR_DECK not in boot.decks, value, "", f"no {_MOTOR_DECK}", remedy)


def judge_boot(boot: BootReadings) -> list[BenchCheck]:
    """Return the checks that any drone can answer."""
    return [_self_test(boot), _assert(boot), _firmware(boot), _decks(boot)]


def _processor_checks(readings: RunningReadings) -> Iterator[BenchCheck]:
    lowest_hz, highest_hz = _LOOP_RATE_HZ
    rate_hz = float(np.median(readings.loop_rate_hz))
    remedy = "Remove the decks, and any other app in the firmware."
    if rate_hz == 0:
        remedy = "Leave the drone still until its gyro is calibrated, and let any propeller test end."
    is_on_time = lowest_hz <= rate_hz <= highest_hz
    limit = f"{lowest_hz} to {highest_hz} Hz"
    yield BenchCheck(BenchId.LOOP_RATE, "Control loop rate", is_on_time, rate_hz, "Hz", limit, remedy)

    stabilizer_bytes, app_bytes = (readings.free_stack_bytes.get(task) for task in MODULE_TASKS)
    remedy = "Use fewer local variables and nested calls in your own control law, and reflash."
    least = _LEAST_FREE_STACK_BYTES
    yield _at_least(BenchId.STABILIZER_STACK, "Free stack, stabilizer task", stabilizer_bytes, least, "B", remedy)
    remedy = "Build the firmware with CONFIG_APP_STACKSIZE of 300 or more."
    yield _at_least(BenchId.APP_STACK, "Free stack, app task", app_bytes, least, "B", remedy)


def _preflight_checks(boot: BootReadings, readings: RunningReadings) -> Iterator[BenchCheck]:
    """Yield the station's own checks that need no campaign, so that the two cannot disagree."""
    facts = Facts(boot.identity, None, readings.sample, health=readings.health, safety=readings.safety)
    results = {check.id: check for check in run_checks(facts)}
    shared = [
        (BenchId.MOTOR_OVERRIDES, CheckId.OVERRIDES, "Set the parameter that is named to its default."),
        (BenchId.SUPERVISOR, CheckId.SUPERVISOR, "Put the drone down upright, and switch it off and on."),
        (BenchId.SENSOR_HEALTH, CheckId.SENSORS, "Put the drone on level ground, and switch it off and on."),
    ]
    for bench_id, check_id, usual_remedy in shared:
        check = results[check_id]
        value = "failed" if check.problem else "passed"
        yield BenchCheck(bench_id, check.name, not check.problem, value, "", "passed", check.problem or usual_remedy)
    remedy = "Charge or swap the battery."
    yield _at_least(BenchId.BATTERY, "Battery", readings.health.battery_v, LEAST_BATTERY_V, "V", remedy)


def _sensor_checks(readings: RunningReadings) -> Iterator[BenchCheck]:
    spreads = readings.gyro_deg_s.std(axis=0).tolist()
    yield _noise(BenchId.GYRO_NOISE, "Gyro noise", spreads, _MOST_GYRO_NOISE_DEG_S, "°/s", _KEEP_STILL)
    offset_deg_s = float(np.abs(readings.gyro_deg_s.mean(axis=0)).max())
    remedy = "Let the drone reach the air's temperature, and switch it off and on while it stands still."
    yield _at_most(BenchId.GYRO_OFFSET, "Gyro offset", offset_deg_s, _MOST_GYRO_OFFSET_DEG_S, "°/s", remedy)

    spreads = readings.acc_g.std(axis=0).tolist()
    yield _noise(BenchId.ACCELEROMETER_NOISE, "Accelerometer noise", spreads, _MOST_ACC_NOISE_G, "g", _KEEP_STILL)
    at_rest_g = readings.acc_g.mean(axis=0) - acc_correction_g(readings.calibration)
    error_g = abs(float(np.linalg.norm(at_rest_g)) - 1)
    remedy = "Switch the drone off and on, on level ground. If the error remains, run `groundstation calibrate`."
    name = "Accelerometer offset from 1 g"
    yield _at_most(BenchId.ACCELEROMETER_OFFSET, name, error_g, _MOST_ACC_ERROR_G, "g", remedy)

    remedy = "Shade the barometer from sunlight and draughts. If its noise is zero, switch the drone off and on."
    spreads = [float(readings.baro_m.std())]
    yield _noise(BenchId.BAROMETER_NOISE, "Barometer noise", spreads, _MOST_BARO_NOISE_M, "m", remedy)


def _link_checks(readings: RunningReadings) -> Iterator[BenchCheck]:
    rate = readings.packets_per_s
    yield _at_least(BenchId.LINK_RATE, "Link rate", rate, _LEAST_PACKETS_PER_S, "packets/s", _LINK_REMEDY)
    lost_percent = 100 * readings.lost_fraction
    yield _at_most(BenchId.LINK_LOSS, "Lost samples", lost_percent, _MOST_LOST_PERCENT, "%", _LINK_REMEDY)
    stop_ms = None if readings.slowest_stop_s is None else 1000 * readings.slowest_stop_s
    yield _at_most(BenchId.STOP_TIME, "Time to confirm a stop", stop_ms, _SLOWEST_STOP_MS, "ms", _LINK_REMEDY)


def judge_running(boot: BootReadings, readings: RunningReadings) -> list[BenchCheck]:
    """Return the checks of a drone whose firmware is running our module."""
    checks = [
        *_processor_checks(readings),
        *_preflight_checks(boot, readings),
        *_sensor_checks(readings),
        *_link_checks(readings),
    ]
    return sorted(checks, key=lambda check: list(BenchId).index(check.id))
