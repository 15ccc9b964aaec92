"""The true drone, as ranges. What the flight core assumes about it comes from a preset instead."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from groundstation.control.quaternions import Floats
from groundstation.limits import MAX_WIND_M_S


class Range(NamedTuple):
    """The ends of a uniform distribution. They are equal for a fixed value."""

    low: float
    high: float


class Key(NamedTuple):
    """A key of a vehicle file. Its limits only keep the simulator sound, and catch a wrong unit."""

    lowest: float
    highest: float
    items: int = 1
    drawn_once: bool = False  # a single range gives one value for all the items, not one each
    is_optional: bool = False  # it is part of a vehicle's name only if it differs from `stock`'s value
    is_switch: bool = False  # a file has true or false, which stand for 1 and 0


# docs/simulator.md says what each means.
KEYS = {
    "mass_kg": Key(0.015, 0.1),
    "arm_m": Key(0.02, 0.1),
    "inertia_kg_m2": Key(1e-5, 2e-4, items=3),
    "inertia_products_kg_m2": Key(-3e-6, 3e-6, items=3),
    "inertia_scale": Key(0.3, 4),
    "full_thrust_n": Key(0.08, 0.25),
    "yaw_lever_m": Key(0.002, 0.02),
    "motor_strength": Key(0, 3, items=4, drawn_once=True),
    "motor_spread": Key(0.5, 1.5, items=4),
    "rotor_lag_s": Key(0.01, 0.3),
    "rotor_slowing": Key(0.5, 3),
    "rotor_start_s": Key(0, 0.3),
    "rotor_inertia_kg_m2": Key(0, 2e-7),
    "loop_delay_s": Key(0, 0.03),
    "tilt_trim": Key(0, 0.5),
    "yaw_trim": Key(-0.5, 0.5),
    "body_drag_kg_m": Key(0, 0.01),
    "rotor_drag_kg_s": Key(0, 0.05),
    "climb_drag_kg_s": Key(0, 0.05),
    "air_moment_kg_m_s": Key(0, 0.003, items=2),
    "air_moment_limit_m_s": Key(0.5, 50),
    "imu_offset_m": Key(-0.03, 0.03, items=3),
    "gyro_scale": Key(0.8, 1.2, items=3),
    "gyro_misalignment": Key(-0.1, 0.1, items=6),
    "acc_offset_g": Key(-0.1, 0.1, items=3),
    "baro_airspeed_share": Key(-1, 1),
    "baro_thrust_m": Key(-2, 2),
    "baro_ground_m": Key(-2, 2),
    "throw_sideways_m_s": Key(0, 6),
    "wind_m_s": Key(0, MAX_WIND_M_S),
    # A new key goes at the end, so that a seed still draws the same values for the others.
    "tilt_trim_direction_deg": Key(-360, 720, is_optional=True),
    "baro_step_m": Key(-1000, 1000, is_optional=True),
    "baro_spike_m": Key(-10_000, 10_000, is_optional=True),
    "baro_frozen": Key(0, 1, is_optional=True, is_switch=True),
    "gyro_bias_deg_s": Key(-100, 100, items=3, is_optional=True),
    "step_time_s": Key(0, 0.05, is_optional=True),
    "propeller_lift": Key(-1, 1, items=4, is_optional=True),
    "motor_direction": Key(-1, 1, items=4, is_optional=True),
    "self_test_fails": Key(0, 1, is_optional=True, is_switch=True),
}
_SENSOR_FAULTS = ("baro_step_m", "baro_spike_m", "baro_frozen", "gyro_bias_deg_s")
IDEALISED = ("paper", "stock")

_LONGEST_LABEL = 29  # what fits in one packet


class _DrawingTable(NamedTuple):
    """A vehicle's ranges, with an entry for each item of each key, in the order of KEYS."""

    lows: Floats
    widths: Floats
    random_indices: list[int]  # which of a draw's random numbers the item takes


def _as_ranges(value: float | Range | Sequence[float]) -> tuple[Range, ...]:
    if isinstance(value, Range):
        return (value,)
    if isinstance(value, Sequence):
        return tuple(Range(item, item) for item in value)
    return (Range(value, value),)


@dataclass(frozen=True)
class Vehicle:
    """A kind of drone and its weather, from which single drones are drawn."""

    name: str
    base: str  # the shipped vehicle that it is, or starts from
    ranges: Mapping[str, tuple[Range, ...]]  # for each key: one range, or one for each of its items

    def changed(self, **values: float | Range | Sequence[float]) -> "Vehicle":
        """Return a vehicle of the same name, with other values for these keys."""
        ranges = dict(self.ranges)
        for key, value in values.items():
            ranges[key] = _as_ranges(value)
        return replace(self, ranges=ranges)

    def in_wind(self, wind_m_s: float | None) -> "Vehicle":
        """Return the vehicle in that mean wind, or in its own if none is given."""
        if wind_m_s is None:
            return self
        return self.changed(wind_m_s=wind_m_s)

    def without_sensor_faults(self) -> "Vehicle":
        """Return the vehicle with a barometer and a gyro that have only their usual errors."""
        return self.changed(**dict.fromkeys(_SENSOR_FAULTS, 0))

    @property
    def label(self) -> str:
        """The name and the wind. Trials store this to identify the vehicle, so its form must never change."""
        [wind_m_s] = self.ranges["wind_m_s"]
        if wind_m_s.high == 0:
            return self.name
        if wind_m_s.low == wind_m_s.high:
            label = f"{self.name}, wind {wind_m_s.low:.3g} m/s"
        else:
            label = f"{self.name}, wind {wind_m_s.low:.2g}-{wind_m_s.high:.2g} m/s"
        return label[:_LONGEST_LABEL]

    def middle(self, key: str) -> float:
        """Return the middle of the key's range, averaged over its items."""
        return float(np.mean(self.ranges[key]))

    def middles(self, key: str) -> list[float]:
        """Return the middle of the range of each of the key's items."""
        return [(low + high) / 2 for low, high in self._range_of_each_item(key)]

    def draw(self, rng: np.random.Generator) -> dict[str, Any]:
        """Return one drone, as the fields of `sim_vehicle` in c/body.h. Changing a key leaves the other draws alone."""
        drone = self._draw_each_key(rng)

        inertia_scale = drone.pop("inertia_scale")
        for name in ("inertia_kg_m2", "inertia_products_kg_m2"):
            drone[name] = [inertia_scale * moment for moment in drone[name]]

        motors = zip(drone["motor_strength"], drone.pop("motor_spread"), strict=True)
        drone["motor_strength"] = [strength * spread for strength, spread in motors]

        tilt_trim = drone["tilt_trim"]
        direction_rad = math.radians(drone.pop("tilt_trim_direction_deg"))
        drone["tilt_trim"] = [tilt_trim * math.cos(direction_rad), tilt_trim * math.sin(direction_rad)]
        return drone

    def _range_of_each_item(self, key: str) -> tuple[Range, ...]:
        given = self.ranges[key]
        if len(given) > 1:
            return given
        return given * KEYS[key].items

    @cached_property
    def _drawing_table(self) -> _DrawingTable:
        ranges: list[Range] = []
        random_indices: list[int] = []
        for name, key in KEYS.items():
            first = len(ranges)
            ranges.extend(self._range_of_each_item(name))
            if key.drawn_once and len(self.ranges[name]) == 1:
                random_indices.extend([first] * key.items)
            else:
                random_indices.extend(range(first, first + key.items))
        lows, highs = np.transpose(ranges)
        return _DrawingTable(lows, highs - lows, random_indices)

    def _draw_each_key(self, rng: np.random.Generator) -> dict[str, Any]:
        """Return a number for each key of one item, and a list for each of the others."""
        table = self._drawing_table
        fractions = rng.random(len(table.random_indices))[table.random_indices]
        values = (table.lows + fractions * table.widths).tolist()
        drawn = {}
        first = 0
        for name, key in KEYS.items():
            if key.items == 1:
                drawn[name] = values[first]
            else:
                drawn[name] = values[first : first + key.items]
            first += key.items
        return drawn
