"""The true drone, as ranges. What the flight core assumes about it comes from a preset instead."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from groundstation.control.quaternions import Floats
from groundstation.limits import MOST_WIND_M_S


class Range(NamedTuple):
    low: float
    high: float


class Key(NamedTuple):
    """The limits only keep the simulator sound, and catch a wrong unit."""

    lowest: float
    highest: float
    items: int = 1
    drawn_once: bool = False  # a single range gives one value for all the items, not one each


# docs/simulator.md says what each means.
KEYS = {
    "mass_kg": Key(0.015, 0.1),
    "arm_m": Key(0.02, 0.1),
    "inertia_kg_m2": Key(1e-5, 2e-4, 3),
    "inertia_products_kg_m2": Key(-3e-6, 3e-6, 3),
    "inertia_scale": Key(0.3, 4),
    "full_thrust_n": Key(0.08, 0.25),
    "yaw_lever_m": Key(0.002, 0.02),
    "motor_strength": Key(0, 3, 4, drawn_once=True),
    "motor_spread": Key(0.5, 1.5, 4),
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
    "air_moment_kg_m_s": Key(0, 0.003, 2),
    "air_moment_limit_m_s": Key(0.5, 50),
    "imu_offset_m": Key(-0.03, 0.03, 3),
    "gyro_scale": Key(0.8, 1.2, 3),
    "gyro_misalignment": Key(-0.1, 0.1, 6),
    "acc_offset_g": Key(-0.1, 0.1, 3),
    "baro_airspeed_share": Key(-1, 1),
    "baro_thrust_m": Key(-2, 2),
    "baro_ground_m": Key(-2, 2),
    "throw_sideways_m_s": Key(0, 6),
    "wind_m_s": Key(0, MOST_WIND_M_S),
}
IDEALISED = ("paper", "stock")


def _as_ranges(value: float | Range | Sequence[float]) -> tuple[Range, ...]:
    if isinstance(value, Range):
        return (value,)
    return tuple(Range(item, item) for item in (value if isinstance(value, Sequence) else [value]))


@dataclass(frozen=True)
class Vehicle:
    name: str
    base: str  # the shipped vehicle that it is, or starts from
    ranges: Mapping[str, tuple[Range, ...]]  # for each key: one range, or one for each of its items

    def changed(self, **values: float | Range | Sequence[float]) -> "Vehicle":
        return replace(self, ranges={**self.ranges, **{key: _as_ranges(value) for key, value in values.items()}})

    def in_wind(self, wind_m_s: float | None) -> "Vehicle":
        """None keeps its own."""
        return self if wind_m_s is None else self.changed(wind_m_s=wind_m_s)

    @property
    def label(self) -> str:
        """What its trials record. It fits one packet."""
        [(low, high)] = self.ranges["wind_m_s"]
        speed = f"{low:.3g}" if low == high else f"{low:.2g}-{high:.2g}"
        return f"{self.name}, wind {speed} m/s"[:29] if high else self.name

    def middle(self, key: str) -> float:
        return float(np.mean(self.ranges[key]))

    def middles(self, key: str) -> list[float]:
        """One for each item."""
        found = [(low + high) / 2 for low, high in self.ranges[key]]
        return found if len(found) > 1 else found * KEYS[key].items

    @cached_property
    def _flattened(self) -> tuple[Floats, Floats, list[int]]:
        """For each item of each key: its range's low end and width, and which random number it takes."""
        ranges: list[Range] = []
        places: list[int] = []
        for name, key in KEYS.items():
            given, first = self.ranges[name], len(places)
            shares_one = key.drawn_once and len(given) == 1
            ranges += given if len(given) > 1 else given * key.items
            places += [first] * key.items if shares_one else range(first, first + key.items)
        lows, highs = np.transpose(ranges)
        return lows, highs - lows, places

    def draw(self, rng: np.random.Generator) -> dict[str, Any]:
        """One drone, as the fields of `sim_vehicle` in c/body.h. Changing a key leaves the others' draws alone."""
        lows, widths, places = self._flattened
        values = iter((lows + rng.random(len(places))[places] * widths).tolist())
        drawn: dict[str, Any] = {
            name: list(islice(values, key.items)) if key.items > 1 else next(values) for name, key in KEYS.items()
        }
        scale, spread = drawn.pop("inertia_scale"), drawn.pop("motor_spread")
        for name in ("inertia_kg_m2", "inertia_products_kg_m2"):
            drawn[name] = [scale * moment for moment in drawn[name]]
        drawn["motor_strength"] = [a * b for a, b in zip(drawn["motor_strength"], spread, strict=True)]
        toward_rad = rng.uniform(0, 2 * np.pi)
        drawn["tilt_trim"] = [drawn["tilt_trim"] * math.cos(toward_rad), drawn["tilt_trim"] * math.sin(toward_rad)]
        return drawn
