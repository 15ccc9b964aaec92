"""A control law's shape, which is ‖p‖ as a formula in Θ_e: the lookup table that the drone gets, and its checks."""

from dataclasses import dataclass

import numpy as np

from groundstation.control.crossing import THRESHOLD_DEG
from groundstation.control.formula import MAX_QUOTED_FORMULA_CHARACTERS, evaluate, parse_formula
from groundstation.control.quaternions import Floats
from groundstation.errors import InputError

# The formula is checked at these angles, which are much closer together than those of the table.
_CHECKED_ANGLES_RAD = np.linspace(0, 2 * np.pi, 20_001)
# The slope near level is taken between these.
_NEAR_LEVEL_ANGLES_RAD = np.radians([1.0, 5.0])

# These are values of ‖p‖, which has no unit.
_MAX_SIZE = 100.0
_NEGLIGIBLE_SIZE = 1e-6
_ROUNDING_ERROR = 1e-12

_MAX_TABLE_ERROR_FRACTION = 0.05


def table_angles_rad(points: int) -> Floats:
    """Return the angles of the table's points, which are closest together near level. They must match laws/shape.c."""
    return 2 * np.pi * np.linspace(0, 1, points) ** 2


@dataclass(frozen=True)
class Shape:
    """A formula for ‖p‖, its lookup table, and the results of checking both."""

    formula: str
    table: tuple[float, ...]  # ‖p‖ at `table_angles_rad`
    instability: str  # how it fails the paper's stability conditions; empty if it meets them
    coarseness: str  # how far the table is from the formula; empty if it is close

    def size(self, theta_rad: Floats) -> Floats:
        """Return ‖p‖ as the drone computes it, by linear interpolation in the table."""
        return np.asarray(np.interp(theta_rad, table_angles_rad(len(self.table)), self.table))

    @property
    def slope_near_level(self) -> float:
        """The rise of ‖p‖ per radian at small angles. It is 0.5 for the paper's laws."""
        lower_size, upper_size = self.size(_NEAR_LEVEL_ANGLES_RAD)
        return float((upper_size - lower_size) / np.ptp(_NEAR_LEVEL_ANGLES_RAD))

    @property
    def verdict(self) -> str:
        """A sentence that says whether the shape meets the paper's stability conditions."""
        if self.instability:
            return f"‖p‖ = {self.formula} does NOT meet the paper's stability conditions: {self.instability}."
        return f"‖p‖ = {self.formula} meets the paper's stability conditions: it is zero when level, and rises."


def _angle_of_maximum(values: np.ndarray) -> str:
    """Return, for a message, the checked angle at which the values are largest, or at which a mask is first true."""
    angle_deg = np.degrees(_CHECKED_ANGLES_RAD[np.argmax(values)])
    return f"{angle_deg:.0f}°"


def _describe_instability(sizes: Floats) -> str:
    """Say how the curve is not of class K, as the paper requires: zero at zero, and strictly rising."""
    if abs(sizes[0]) > _NEGLIGIBLE_SIZE:
        return f"it is {sizes[0]:.3g} when level, not zero"

    steps = np.diff(sizes)
    is_falling = steps < -_ROUNDING_ERROR
    if is_falling.any():
        return f"it falls from {_angle_of_maximum(is_falling)}"

    # A curve that only nears its limit also ends up flat, by rounding, but it gets there by steps too small to count.
    # So a step is flat only if the curve clearly rose two steps earlier, or if it is one of the first two.
    rose_just_before = np.concatenate([[True, True], steps[:-2] > _ROUNDING_ERROR])
    is_flat = (steps <= 0) & rose_just_before
    if is_flat.any():
        return f"it is flat from {_angle_of_maximum(is_flat)}"
    return ""


def _describe_coarseness(sizes: Floats, table: Floats) -> str:
    """Say how far the table is from the curve, unless it is close.

    The error at an angle is a fraction of the curve's greatest size up to that angle, or up to 15° if that is more.
    """
    greatest_so_far = np.maximum.accumulate(np.abs(sizes))
    greatest_at_threshold = np.interp(np.radians(THRESHOLD_DEG), _CHECKED_ANGLES_RAD, greatest_so_far)
    scale = np.maximum(greatest_so_far, max(greatest_at_threshold, _NEGLIGIBLE_SIZE))

    interpolated = np.interp(_CHECKED_ANGLES_RAD, table_angles_rad(len(table)), table)
    errors = np.abs(interpolated - sizes) / scale
    if errors.max() > _MAX_TABLE_ERROR_FRACTION:
        return f"The drone's table of {len(table)} points is {errors.max():.0%} off it at {_angle_of_maximum(errors)}."
    return ""


def read_shape(formula: str, points: int) -> Shape:
    """Return the shape for a formula, with a table of that many points. Raise InputError if it cannot be flown."""
    tree = parse_formula(formula)
    sizes = evaluate(tree, _CHECKED_ANGLES_RAD)
    table = evaluate(tree, table_angles_rad(points))

    is_in_range = np.abs(sizes) <= _MAX_SIZE  # NaN is not.
    if not is_in_range.all() or not np.isfinite(table).all():
        raise InputError(
            f"the shape {formula[:MAX_QUOTED_FORMULA_CHARACTERS]!r} is not finite, or is beyond ±{_MAX_SIZE:g}, "
            f"at {_angle_of_maximum(~is_in_range)}. It must be finite from 0 to 360°, both included."
        )
    return Shape(
        formula=formula.strip(),
        table=tuple(table.tolist()),
        instability=_describe_instability(sizes),
        coarseness=_describe_coarseness(sizes, table),
    )
