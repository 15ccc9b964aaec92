"""Turns an estimate into a vehicle's ranges, and into the figures that a reader asks for."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from groundstation.control.constants import GRAVITY_M_S2
from groundstation.sim.vehicle import KEYS, Range, Vehicle
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.studies.fitting.model import MOTOR_COUNT, PRIOR_SDS, UNKNOWNS, direction_deg, index_of
from groundstation.studies.fitting.solver import Estimate

_MARGIN_SDS = 2.0  # on either side
_DIFFERENCE_STEP = 1e-4  # in prior standard deviations
_TRANSIENT_KEY = "acc_offset_g"  # it changes at each start of the drone, so no file should keep it

_ROTOR_LAG = index_of("rotor_lag_s")
_LOOP_DELAY = index_of("loop_delay_s")
_MOTOR_STRENGTH = index_of("motor_strength")
_INERTIA_SCALE = index_of("inertia_scale")
_PITCH_INERTIA = index_of("inertia_kg_m2", 1)
_YAW_INERTIA = index_of("inertia_kg_m2", 2)
_ROTOR_INERTIA = index_of("rotor_inertia_kg_m2")
_YAW_LEVER = index_of("yaw_lever_m")
_YAW_TRIM = index_of("yaw_trim")
_TILT_TRIMS = (index_of("tilt_trim", 0), index_of("tilt_trim", 1))

_Formula = Callable[..., float]


class Interval(NamedTuple):
    """A value, and the margin on either side of it. Both are NaN if the data cannot determine it."""

    value: float
    margin: float


class Finding(NamedTuple):
    """A quantity as it is reported."""

    name: str
    value: float  # NaN if the data cannot determine it
    margin: float
    unit: str = ""
    digits: int = 2

    def __str__(self) -> str:
        if math.isnan(self.value):
            return f"{self.name}: not determined"
        return f"{self.name}: {self.value:.{self.digits}f} ± {self.margin:.{self.digits}f} {self.unit}".strip()


def _total_ms(*times_s: float) -> float:
    return 1000 * sum(times_s)


# Effectiveness is the angular acceleration that a command gives, over that which it gives `stock`.
def _roll_effectiveness(inertia_scale: float, strength: float) -> float:
    return strength / inertia_scale


def _pitch_effectiveness(inertia_scale: float, strength: float, inertia_kg_m2: float) -> float:
    _, stock_inertia_kg_m2, _ = shipped_vehicle("stock").middles("inertia_kg_m2")
    return strength / inertia_scale * stock_inertia_kg_m2 / inertia_kg_m2


def _yaw_effectiveness(lever_m: float, inertia_scale: float, strength: float, inertia_kg_m2: float) -> float:
    stock = shipped_vehicle("stock")
    _, _, stock_inertia_kg_m2 = stock.middles("inertia_kg_m2")
    stock_response = stock.middle("yaw_lever_m") / stock_inertia_kg_m2
    return strength * lever_m / (inertia_scale * inertia_kg_m2) / stock_response


def _range_per_item(key: str, ranges: Sequence[Range]) -> list[Range]:
    """Return a key's ranges, with a single one repeated for each item unless the items share one value."""
    if len(ranges) > 1 or KEYS[key].drawn_once:
        return list(ranges)
    return list(ranges) * KEYS[key].items


class Posterior:
    """What is known of a drone after a fit. Unknowns are named by their index in `UNKNOWNS`.

    `model_error` is added for what the model gets wrong, as a fraction of each prior standard deviation.
    """

    def __init__(self, estimate: Estimate, model_error: float) -> None:
        self._values = estimate.values
        self._covariance = estimate.covariance + np.diag((model_error * PRIOR_SDS) ** 2)
        self._is_determined = estimate.is_determined.copy()

    def discard_yaw(self) -> None:
        """Treat the unknowns of the yaw axis as not determined."""
        for index in (_YAW_LEVER, _YAW_INERTIA, _ROTOR_INERTIA):
            self._is_determined[index] = False

    @property
    def undetermined_keys(self) -> list[str]:
        """The keys of a vehicle file of which the data leave any item undetermined."""
        keys = []
        for unknown, is_determined in zip(UNKNOWNS, self._is_determined, strict=True):
            if not is_determined and unknown.key != _TRANSIENT_KEY and unknown.key not in keys:
                keys.append(unknown.key)
        return keys

    def narrowed_ranges(self, vehicle: Vehicle) -> dict[str, tuple[Range, ...]]:
        """Return the vehicle's ranges, with each one that the data determine replaced by its estimate."""
        ranges = dict(vehicle.changed(motor_spread=1).ranges)  # the motors' differences are in the trims
        for index, unknown in enumerate(UNKNOWNS):
            if not self._is_determined[index] or unknown.key in ("tilt_trim", _TRANSIENT_KEY):
                continue
            items = _range_per_item(unknown.key, ranges[unknown.key])
            items[unknown.item] = self._range(unknown.key, float, [index])
            ranges[unknown.key] = tuple(items)
        if self._determines(_TILT_TRIMS):
            ranges["tilt_trim"] = (self._range("tilt_trim", math.hypot, _TILT_TRIMS),)
            ranges["tilt_trim_direction_deg"] = (self._trim_direction_deg(),)
        return ranges

    def thrust_to_weight(self, vehicle: Vehicle) -> Interval:
        """Return the ratio of full thrust to weight."""
        weight_n = vehicle.middle("mass_kg") * GRAVITY_M_S2
        nominal_ratio = MOTOR_COUNT * vehicle.middle("full_thrust_n") / weight_n

        def ratio(strength: float) -> float:
            return strength * nominal_ratio

        return self._quantity(ratio, [_MOTOR_STRENGTH])

    def findings(self, vehicle: Vehicle) -> list[Finding]:
        """Return the quantities of the report."""
        total_lag_ms = self._quantity(_total_ms, [_ROTOR_LAG], [_LOOP_DELAY])
        rotor_lag_ms = self._quantity(_total_ms, [_ROTOR_LAG])
        loop_delay_ms = self._quantity(_total_ms, [_LOOP_DELAY])
        roll = self._quantity(_roll_effectiveness, [_INERTIA_SCALE], [_MOTOR_STRENGTH])
        pitch = self._quantity(_pitch_effectiveness, [_INERTIA_SCALE], [_MOTOR_STRENGTH, _PITCH_INERTIA])
        yaw = self._quantity(_yaw_effectiveness, [_YAW_LEVER], [_INERTIA_SCALE, _MOTOR_STRENGTH, _YAW_INERTIA])
        tilt_trim = self._quantity(math.hypot, _TILT_TRIMS)
        yaw_trim = self._quantity(float, [_YAW_TRIM])
        return [
            Finding("Total lag", *total_lag_ms, unit="ms", digits=0),
            Finding("Rotor lag", *rotor_lag_ms, unit="ms", digits=0),
            Finding("Loop delay", *loop_delay_ms, unit="ms", digits=1),
            Finding("Thrust over weight", *self.thrust_to_weight(vehicle)),
            Finding("Roll effectiveness", *roll),
            Finding("Pitch effectiveness", *pitch),
            Finding("Yaw effectiveness", *yaw),
            Finding("Tilt trim", *tilt_trim, digits=3),
            Finding("Yaw trim", *yaw_trim, digits=3),
        ]

    def _trim_direction_deg(self) -> Range:
        """Return the directions that the tilt trim may have. If it is as small as its margin, that is any direction."""
        size = self._propagate(math.hypot, _TILT_TRIMS)
        if size.margin >= size.value:
            return Range(0, 360)
        middle_deg = direction_deg(*self._values[list(_TILT_TRIMS)])
        margin_deg = math.degrees(math.asin(size.margin / size.value))
        return Range(round(middle_deg - margin_deg, 1), round(middle_deg + margin_deg, 1))

    def _determines(self, indices: Sequence[int]) -> bool:
        return all(self._is_determined[index] for index in indices)

    def _propagate(self, formula: _Formula, arguments: Sequence[int]) -> Interval:
        """Return a formula's value at these unknowns, with its margin by linear propagation of their covariance."""
        indices = list(arguments)
        values = self._values[indices]
        value = float(formula(*values))
        steps = _DIFFERENCE_STEP * PRIOR_SDS[indices]
        changes = [formula(*(values + step)) - value for step in np.diag(steps)]
        gradient = np.array(changes) / steps
        variance = gradient @ self._covariance[np.ix_(indices, indices)] @ gradient
        return Interval(value, _MARGIN_SDS * math.sqrt(variance))

    def _quantity(self, formula: _Formula, essential: Sequence[int], others: Sequence[int] = ()) -> Interval:
        """Return a formula of the essential unknowns and then the others, if the data determine the essential ones."""
        if not self._determines(essential):
            return Interval(math.nan, math.nan)
        return self._propagate(formula, [*essential, *others])

    def _range(self, key: str, formula: _Formula, arguments: Sequence[int]) -> Range:
        """Return a formula's interval as a range within this key's limits, with four significant digits."""
        value, margin = self._propagate(formula, arguments)
        low, high = np.clip([value - margin, value + margin], KEYS[key].lowest, KEYS[key].highest)
        return Range(float(f"{low:.4g}"), float(f"{high:.4g}"))
