"""A drone's unknowns, and what the simulator's body predicts of a piece of flight with them."""

from collections.abc import Mapping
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

_GYRO_FILTER_S, _ACC_FILTER_S = 0.0028, 0.0075  # the delays of the firmware's filters, at 80 and 30 Hz
_ROTOR_DRAG_PER_S = 0.4
_DRAG_SMOOTHING_S = 0.08


class Unknown(NamedTuple):
    """An item of a vehicle's key. `doubt` is the standard deviation about `field`'s middle, before any data."""

    key: str
    item: int
    doubt: float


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
    *(Unknown("tilt_trim", item, 0.08) for item in range(2)),
    Unknown("yaw_trim", 0, 0.08),
    Unknown("body_drag_kg_m", 0, 0.0005),
    Unknown("rotor_drag_kg_s", 0, 0.003),
    Unknown("climb_drag_kg_s", 0, 0.005),
    *(Unknown("air_moment_kg_m_s", item, 0.0004) for item in range(2)),
    Unknown("air_moment_limit_m_s", 0, 2),
    *(Unknown("imu_offset_m", item, 0.008) for item in range(3)),
    *(Unknown("acc_offset_g", item, 0.015) for item in range(3)),
)
DOUBTS = np.array([unknown.doubt for unknown in UNKNOWNS])
AIRSPEED_DOUBT_M_S = np.array([3.0, 3.0, 0.5])  # of each throw at its start
PLACES = {(unknown.key, unknown.item): place for place, unknown in enumerate(UNKNOWNS)}


def prior_values(vehicle: Vehicle) -> Floats:
    return np.array([0.0 if key == "tilt_trim" else vehicle.middles(key)[item] for key, item, _ in UNKNOWNS])


def limits() -> tuple[Floats, Floats]:
    """A trim's parts have signs."""
    keys = [KEYS[unknown.key] for unknown in UNKNOWNS]
    lowest = [
        -key.highest if unknown.key == "tilt_trim" else key.lowest for unknown, key in zip(UNKNOWNS, keys, strict=True)
    ]
    return np.array(lowest), np.array([key.highest for key in keys])


class Model:
    """One drone: `vehicle`'s middle, with these values for the unknowns."""

    def __init__(self, vehicle: Vehicle, values: Floats) -> None:
        items = {key: vehicle.middles(key) for key in KEYS} | {"tilt_trim": [0.0, 0.0]}
        for (key, item, _), value in zip(UNKNOWNS, values.tolist(), strict=True):
            items[key][item] = value
        [scale], _ = items.pop("inertia_scale"), items.pop("motor_spread")
        for key in ("inertia_kg_m2", "inertia_products_kg_m2"):
            items[key] = [scale * moment for moment in items[key]]
        fields: Mapping[str, Any] = {key: found if len(found) > 1 else found[0] for key, found in items.items()}
        self._c = native().ffi.new("sim_vehicle *", fields)

    def _thrust_n(self, piece: Segment) -> Floats:
        """A late gyro and a late command look the same from here."""
        steps = (len(piece.rate_rad_s) - 1) * round(SAMPLE_PERIOD_S / STEP_S)
        time_s = (np.arange(steps) + 0.5) * STEP_S - self._c.loop_delay_s - _GYRO_FILTER_S
        commands = [np.interp(time_s, piece.command_time_s, command_n) for command_n in piece.command_n.T]
        thrust_n = self._c.motor_strength[0] * np.column_stack(commands)
        if piece.q is not None:
            thrust_n *= np.clip((time_s[:, None] - self._c.rotor_start_s) / STEP_S + 0.5, 0, 1) ** 2
        return np.asarray(thrust_n)

    def _felt_airspeed_m_s(self, piece: Segment) -> Floats:
        """Near a hover the accelerometer's slow sideways part is the rotors' drag."""
        drag_g = gaussian_filter1d(np.nan_to_num(piece.acc_g), _DRAG_SMOOTHING_S / SAMPLE_PERIOD_S, axis=0) * [1, 1, 0]
        return np.asarray(-drag_g * GRAVITY_M_S2 / _ROTOR_DRAG_PER_S)

    def predict(self, piece: Segment, airspeed_m_s: Floats, restart_every: int = 1) -> Floats:
        """The rates and accelerations of each sample after the first."""
        ffi, lib = native().ffi, native().lib
        is_throw, samples = piece.q is not None, len(piece.rate_rad_s)
        thrust_n = self._thrust_n(piece)
        motion = np.hstack([np.tile(IDENTITY, (samples, 1)) if piece.q is None else piece.q, piece.rate_rad_s])
        start = {
            "velocity_m_s": (airspeed_m_s + np.array([0, 0, piece.climb_m_s])).tolist(),
            "rotor_speed": [0.0] * 4 if is_throw else np.sqrt(thrust_n[:100].mean(axis=0)).tolist(),
        }
        predicted = np.empty((samples - 1, 6))
        thrusts, motions, out = (ffi.from_buffer("double[]", array) for array in (thrust_n, motion, predicted))
        imposed = ffi.NULL if is_throw else ffi.from_buffer("double[]", self._felt_airspeed_m_s(piece))
        flight = ffi.new("sim_retrace *", [samples, thrusts, motions, restart_every, imposed])
        lib.retrace_fly(flight, self._c, ffi.new("sim_state *", start), out)
        late = (_ACC_FILTER_S - _GYRO_FILTER_S) / SAMPLE_PERIOD_S
        predicted[1:, 3:] -= late * np.diff(predicted[:, 3:], axis=0)
        predicted[:, 3:] += list(self._c.acc_offset_g)
        return predicted
