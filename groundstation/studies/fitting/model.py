"""Declares a drone's unknowns, and predicts a segment of flight from their values with the simulator's body."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from groundstation.control.constants import GRAVITY_M_S2
from groundstation.control.quaternions import IDENTITY, Floats
from groundstation.onboard.binding import native
from groundstation.onboard.wire import SAMPLE_PERIOD_S
from groundstation.sim.thrower import STEP_S
from groundstation.sim.vehicle import KEYS, Vehicle
from groundstation.studies.fitting.segments import Segment

# The columns of a prediction: three rates in rad/s, and then three accelerations in g.
CHANNELS = 6
RATE_CHANNELS = slice(0, 3)
ACC_CHANNELS = slice(3, 6)
SIDEWAYS_ACC_CHANNELS = slice(3, 5)

MOTOR_COUNT = 4
AIRSPEED_PRIOR_SD_M_S = np.array([3.0, 3.0, 0.5])  # of each throw at its start

GYRO_FILTER_DELAY_S = 0.0028  # of the firmware's filter at 80 Hz
_ACC_FILTER_DELAY_S = 0.0075  # of the firmware's filter at 30 Hz
ACC_BEHIND_GYRO_S = _ACC_FILTER_DELAY_S - GYRO_FILTER_DELAY_S
_ROTOR_DRAG_PER_S = 0.4
_DRAG_SMOOTHING_S = 0.08
_STEPS_FOR_INITIAL_ROTOR_SPEED = 100


class Unknown(NamedTuple):
    """One number to be identified, which is an item of a vehicle's key."""

    key: str
    item: int
    prior_sd: float  # about `field`'s middle, before any data


UNKNOWNS = (
    Unknown("rotor_lag_s", 0, 0.05),
    Unknown("loop_delay_s", 0, 0.006),
    Unknown("rotor_start_s", 0, 0.03),
    Unknown("motor_strength", 0, 0.4),
    Unknown("inertia_scale", 0, 0.8),
    Unknown("inertia_kg_m2", 1, 3e-6),  # in roll it stays nominal, and the scale says the rest
    Unknown("inertia_kg_m2", 2, 4e-6),
    Unknown("yaw_lever_m", 0, 0.003),
    Unknown("rotor_inertia_kg_m2", 0, 4e-8),
    *(Unknown("inertia_products_kg_m2", item, 1e-6) for item in range(3)),
    *(Unknown("tilt_trim", item, 0.08) for item in range(2)),  # a vehicle has its size; a fit has two signed parts
    Unknown("yaw_trim", 0, 0.08),
    Unknown("body_drag_kg_m", 0, 0.0005),
    Unknown("rotor_drag_kg_s", 0, 0.003),
    Unknown("climb_drag_kg_s", 0, 0.005),
    *(Unknown("air_moment_kg_m_s", item, 0.0004) for item in range(2)),
    Unknown("air_moment_limit_m_s", 0, 2),
    *(Unknown("imu_offset_m", item, 0.008) for item in range(3)),
    *(Unknown("acc_offset_g", item, 0.015) for item in range(3)),
)
PRIOR_SDS = np.array([unknown.prior_sd for unknown in UNKNOWNS])
_INDICES = {(unknown.key, unknown.item): index for index, unknown in enumerate(UNKNOWNS)}


def index_of(key: str, item: int = 0) -> int:
    """Return the position of an unknown in `UNKNOWNS`, and in every array of their values."""
    return _INDICES[key, item]


def _middle_items(vehicle: Vehicle) -> dict[str, list[float]]:
    """Return the middle of each item of each of a vehicle's keys. The tilt trim, in any direction, averages zero."""
    items = {key: vehicle.middles(key) for key in KEYS}
    items["tilt_trim"] = [0.0, 0.0]
    return items


def prior_values(vehicle: Vehicle) -> Floats:
    """Return the value of each unknown before any data."""
    items = _middle_items(vehicle)
    return np.array([items[unknown.key][unknown.item] for unknown in UNKNOWNS])


def limits() -> tuple[Floats, Floats]:
    """Return the lowest and the highest value of each unknown."""
    lowest = []
    highest = []
    for unknown in UNKNOWNS:
        key = KEYS[unknown.key]
        lowest.append(-key.highest if unknown.key == "tilt_trim" else key.lowest)
        highest.append(key.highest)
    return np.array(lowest), np.array(highest)


def direction_deg(x: float, y: float) -> float:
    """Return the direction of a tilt trim with these two parts."""
    return math.degrees(math.atan2(y, x))


def _items_with(vehicle: Vehicle, values: Floats) -> dict[str, list[float]]:
    """Return the vehicle's middle, with these values for the unknowns."""
    items = _middle_items(vehicle)
    for unknown, value in zip(UNKNOWNS, values.tolist(), strict=True):
        items[unknown.key][unknown.item] = value
    return items


def single_drone(vehicle: Vehicle, values: Floats) -> Vehicle:
    """Return the drone that these values describe, as a vehicle without ranges that the simulator can fly."""
    items = _items_with(vehicle, values)
    tilt_trim = items["tilt_trim"]
    items["tilt_trim"] = [math.hypot(*tilt_trim)]
    items["tilt_trim_direction_deg"] = [direction_deg(*tilt_trim)]
    items["motor_strength"] = items["motor_strength"][:1]  # one strength is fitted, for all four motors
    items["motor_spread"] = [1.0]
    return vehicle.changed(**items)


def _sim_vehicle_fields(vehicle: Vehicle, values: Floats) -> dict[str, Any]:
    """Return the fields of a `sim_vehicle` in C: the vehicle's middle, with these values for the unknowns."""
    items = _items_with(vehicle, values)
    del items["motor_spread"]  # the trims stand for the motors' differences
    del items["tilt_trim_direction_deg"]
    [inertia_scale] = items.pop("inertia_scale")
    for key in ("inertia_kg_m2", "inertia_products_kg_m2"):
        items[key] = [inertia_scale * moment for moment in items[key]]

    return {key: numbers if len(numbers) > 1 else numbers[0] for key, numbers in items.items()}


def _airspeed_from_drag_m_s(segment: Segment) -> Floats:
    """Return the airspeed at each sample. Near a hover, the accelerometer's slow sideways part is the rotors' drag."""
    smooth_acc_g = gaussian_filter1d(np.nan_to_num(segment.acc_g), _DRAG_SMOOTHING_S / SAMPLE_PERIOD_S, axis=0)
    drag_g = smooth_acc_g * [1, 1, 0]
    return np.asarray(-drag_g * GRAVITY_M_S2 / _ROTOR_DRAG_PER_S)


def _measured_motion(segment: Segment) -> Floats:
    """Return each sample's attitude and rates. A log has no attitudes, and is taken to be level."""
    q = segment.q
    if q is None:
        q = np.tile(IDENTITY, (len(segment.rate_rad_s), 1))
    return np.hstack([q, segment.rate_rad_s])


def _initial_state(segment: Segment, airspeed_m_s: Floats, thrust_n: Floats) -> dict[str, list[float]]:
    """Return the fields of a `sim_state` in C that are not measured."""
    velocity_m_s = airspeed_m_s + np.array([0, 0, segment.climb_m_s])
    if segment.is_throw:
        rotor_speed = np.zeros(MOTOR_COUNT)
    else:
        rotor_speed = np.sqrt(thrust_n[:_STEPS_FOR_INITIAL_ROTOR_SPEED].mean(axis=0))
    return {"velocity_m_s": velocity_m_s.tolist(), "rotor_speed": rotor_speed.tolist()}


class Model:
    """One drone: `vehicle`'s middle, with these values for the unknowns."""

    def __init__(self, vehicle: Vehicle, values: Floats) -> None:
        self._drone = native().ffi.new("sim_vehicle *", _sim_vehicle_fields(vehicle, values))

    def predict(self, segment: Segment, airspeed_m_s: Floats, restart_every: int = 1) -> Floats:
        """Return the rates and accelerations of each sample after the first.

        `airspeed_m_s` is that at a throw's start. The model is put back on the measured motion after every
        `restart_every` samples.
        """
        ffi = native().ffi
        sample_count = len(segment.rate_rad_s)
        thrust_n = self._thrust_n(segment)
        predicted = np.empty((sample_count - 1, CHANNELS))

        # The C struct holds bare pointers, so each buffer needs a name until the call has returned.
        thrust_buffer = ffi.from_buffer("double[]", thrust_n)
        motion_buffer = ffi.from_buffer("double[]", _measured_motion(segment))
        airspeed_buffer = ffi.NULL
        if not segment.is_throw:
            airspeed_buffer = ffi.from_buffer("double[]", _airspeed_from_drag_m_s(segment))
        flight = ffi.new("sim_retrace *", [sample_count, thrust_buffer, motion_buffer, restart_every, airspeed_buffer])
        state = ffi.new("sim_state *", _initial_state(segment, airspeed_m_s, thrust_n))
        native().lib.retrace_fly(flight, self._drone, state, ffi.from_buffer("double[]", predicted))

        # The accelerometer reads later than the gyro, and has an offset.
        acc_delay_samples = ACC_BEHIND_GYRO_S / SAMPLE_PERIOD_S
        predicted[1:, ACC_CHANNELS] -= acc_delay_samples * np.diff(predicted[:, ACC_CHANNELS], axis=0)
        predicted[:, ACC_CHANNELS] += list(self._drone.acc_offset_g)
        return predicted

    def _thrust_n(self, segment: Segment) -> Floats:
        """Return the thrust that each motor is driven toward, in the middle of each of the simulator's steps.

        A late gyro and a late command look the same from here, so both delay the command.
        """
        steps = (len(segment.rate_rad_s) - 1) * round(SAMPLE_PERIOD_S / STEP_S)
        time_s = (np.arange(steps) + 0.5) * STEP_S - self._drone.loop_delay_s - GYRO_FILTER_DELAY_S
        commands_n = [np.interp(time_s, segment.command_time_s, command_n) for command_n in segment.command_n.T]
        thrust_n = self._drone.motor_strength[0] * np.column_stack(commands_n)
        if segment.is_throw:
            # The rotors start part of the way through a step, so that the fit can vary that moment smoothly.
            started_fraction = np.clip((time_s[:, None] - self._drone.rotor_start_s) / STEP_S + 0.5, 0, 1)
            thrust_n *= started_fraction**2
        return np.asarray(thrust_n)
