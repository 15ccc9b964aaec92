"""From an estimate to a vehicle's ranges, and to the figures that a reader asks for."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from groundstation.control.constants import GRAVITY_M_S2
from groundstation.sim.vehicle import KEYS, Range, Vehicle
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.studies.fitting.model import DOUBTS, PLACES, UNKNOWNS
from groundstation.studies.fitting.solver import Estimate

THRUST_OVER_WEIGHT = "Thrust over weight"
_SPREADS = 2.0  # standard deviations either side
_CHANGES_AT_EACH_START = "acc_offset_g"
_Key = tuple[str, int]


class Finding(NamedTuple):
    name: str
    value: float  # NaN if the data cannot determine it
    margin: float
    unit: str
    digits: int

    def __str__(self) -> str:
        found = f"{self.value:.{self.digits}f} ± {self.margin:.{self.digits}f} {self.unit}".strip()
        return f"{self.name}: {'not determined' if math.isnan(self.value) else found}"


class Posterior:
    """`least_doubt` is added for what the model gets wrong, as a share of the doubt before the data."""

    def __init__(self, estimate: Estimate, least_doubt: float) -> None:
        self._values, self._is_known = estimate.values, estimate.is_known
        self._covariance = estimate.covariance + np.diag((least_doubt * DOUBTS) ** 2)

    def doubt_yaw(self) -> None:
        for key in (("yaw_lever_m", 0), ("inertia_kg_m2", 2), ("rotor_inertia_kg_m2", 0)):
            self._is_known[PLACES[key]] = False

    def _knows(self, *keys: _Key) -> bool:
        return all(self._is_known[PLACES[key]] for key in keys)

    def _spread(self, keys: list[_Key], formula: Callable[..., float]) -> tuple[float, float]:
        places = [PLACES[key] for key in keys]
        values, nudges = self._values[places], 1e-4 * DOUBTS[places]
        value = float(formula(*values))
        slopes = np.array([formula(*(values + nudge)) - value for nudge in np.diag(nudges)]) / nudges
        return value, _SPREADS * math.sqrt(slopes @ self._covariance[np.ix_(places, places)] @ slopes)

    def _range(self, keys: list[_Key], formula: Callable[..., float] = float) -> Range:
        (value, margin), limits = self._spread(keys, formula), KEYS[keys[0][0]]
        ends = np.clip([value - margin, value + margin], limits.lowest, limits.highest)
        return Range(*(float(f"{end:.4g}") for end in ends))

    @property
    def undetermined(self) -> list[str]:
        """Keys of a vehicle file."""
        keys = (unknown.key for unknown, known in zip(UNKNOWNS, self._is_known, strict=True) if not known)
        return [key for key in dict.fromkeys(keys) if key != _CHANGES_AT_EACH_START]

    def applied_to(self, vehicle: Vehicle) -> dict[str, tuple[Range, ...]]:
        """What is not known keeps the vehicle's range. The motors' differences are in the trims."""
        ranges = dict(vehicle.changed(motor_spread=1).ranges)
        for key, item, _ in UNKNOWNS:
            if self._knows((key, item)) and key not in ("tilt_trim", _CHANGES_AT_EACH_START):
                items = list(ranges[key]) * (1 if len(ranges[key]) > 1 or KEYS[key].drawn_once else KEYS[key].items)
                items[item] = self._range([(key, item)])
                ranges[key] = tuple(items)
        if self._knows(*(trims := [("tilt_trim", 0), ("tilt_trim", 1)])):
            ranges["tilt_trim"] = (self._range(trims, math.hypot),)
        return ranges

    def findings(self, vehicle: Vehicle) -> list[Finding]:
        """Effectiveness is the angular acceleration that a command gives, over what it gives `stock`."""
        lag, delay, strength, scale = (
            (key, 0) for key in ("rotor_lag_s", "loop_delay_s", "motor_strength", "inertia_scale")
        )
        pitch, yaw, lever = ("inertia_kg_m2", 1), ("inertia_kg_m2", 2), ("yaw_lever_m", 0)
        stock = shipped_vehicle("stock")
        _, stock_pitch, stock_yaw = (moment.low for moment in stock.ranges["inertia_kg_m2"])
        stock_yawing = stock.middle("yaw_lever_m") / stock_yaw
        lift = 4 * vehicle.middle("full_thrust_n") / (vehicle.middle("mass_kg") * GRAVITY_M_S2)
        trims = [("tilt_trim", 0), ("tilt_trim", 1)]

        def finding(
            name: str,
            needs: list[_Key],
            also: list[_Key],
            formula: Callable[..., float],
            unit: str = "",
            digits: int = 2,
        ) -> Finding:
            value, margin = self._spread([*needs, *also], formula) if self._knows(*needs) else (math.nan, math.nan)
            return Finding(name, value, margin, unit, digits)

        return [
            finding("Total lag", [lag], [delay], lambda a, b: 1000 * (a + b), "ms", 0),
            finding("Rotor lag", [lag], [], lambda lag_s: 1000 * lag_s, "ms", 0),
            finding("Loop delay", [delay], [], lambda delay_s: 1000 * delay_s, "ms", 1),
            finding(THRUST_OVER_WEIGHT, [strength], [], lambda share: share * lift),
            finding("Roll effectiveness", [scale], [strength], lambda j, f: f / j),
            finding("Pitch effectiveness", [scale], [strength, pitch], lambda j, f, jyy: f / j * stock_pitch / jyy),
            finding(
                "Yaw effectiveness",
                [lever],
                [scale, strength, yaw],
                lambda k, j, f, jzz: f * k / (j * jzz) / stock_yawing,
            ),
            finding("Tilt trim", trims, [], math.hypot, digits=3),
            finding("Yaw trim", [("yaw_trim", 0)], [], float, digits=3),
        ]
