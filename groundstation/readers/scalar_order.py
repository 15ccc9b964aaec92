"""Infers whether a quaternion with numbered columns has its scalar first (w, x, y, z) or last (x, y, z, w)."""

from collections.abc import Mapping
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.control.quaternions import Floats
from groundstation.readers import evidence, level
from groundstation.readers.level import LEVEL_RAD
from groundstation.readers.table import Table

# The right order's correlation with the gyro must exceed the wrong order's by this much.
_MIN_CORRELATION_LEAD = 0.3


class ScalarOrder(StrEnum):
    """Where a quaternion's scalar stands among its four columns."""

    FIRST = "first"
    LAST = "last"


class InferredOrder(NamedTuple):
    """An order, and the evidence for it in the words of a message."""

    order: ScalarOrder
    reason: str


def _correlation_with_gyro(gyro: Floats, time_s: Floats, q: Floats) -> float:
    """Return how well the rates that the attitudes imply agree with the gyro, from -1 to 1, whatever its unit."""
    implied = evidence.implied_rates_rad_s(time_s, q)
    measured = gyro[1:]
    is_known = np.isfinite((implied + measured).sum(axis=1))
    implied = implied[is_known].ravel()
    measured = measured[is_known].ravel()
    norm = np.sqrt((implied @ implied) * (measured @ measured))
    if norm == 0:
        return 0.0
    return float(implied @ measured / norm)


def _order_by_gyro(table: Table, time_s: Floats, q_by_order: Mapping[ScalarOrder, Floats]) -> ScalarOrder | None:
    """Return the order whose rates agree with the gyro, and clearly better than those of the other order."""
    columns = evidence.gyro_columns(table)
    if not columns:
        return None
    gyro = table.stacked(columns)
    correlations = {order: _correlation_with_gyro(gyro, time_s, q) for order, q in q_by_order.items()}
    required = max(evidence.MIN_CORRELATION, min(correlations.values()) + _MIN_CORRELATION_LEAD)
    for order, correlation in correlations.items():
        if correlation > required:
            return order
    return None


def _may_be_a_recovery(tilt_rad: Floats, time_s: Floats) -> bool:
    """Return whether the drone starts tilted, ends level, and does not linger on the way."""
    starts_tilted = tilt_rad[0] > LEVEL_RAD
    ends_level = tilt_rad[-1] < LEVEL_RAD
    return bool(starts_tilted and ends_level and level.time_tilted(tilt_rad, time_s).is_brief)


def _order_by_level_start(time_s: Floats, q_by_order: Mapping[ScalarOrder, Floats]) -> ScalarOrder | None:
    """Return the only order in which the drone starts level, provided that it is also the more often level."""
    tilts_rad = {}
    for order, q in q_by_order.items():
        has_attitude = np.isfinite(q[:, 0])
        tilts_rad[order] = quat.tilt_rad(q[has_attitude])

    # Read in the wrong order, a recovery from a tilted start looks like a level drone that changes its heading.
    if any(_may_be_a_recovery(tilt_rad, time_s) for tilt_rad in tilts_rad.values()):
        return None

    starting_level = [order for order, tilt_rad in tilts_rad.items() if tilt_rad[0] < LEVEL_RAD]
    level_fractions = {order: level.level_fraction(tilt_rad) for order, tilt_rad in tilts_rad.items()}
    most_level = max(level_fractions, key=level_fractions.__getitem__)
    if starting_level == [most_level] and level_fractions[most_level] > level.OFTEN_LEVEL_FRACTION:
        return most_level
    return None


def infer_scalar_order(table: Table, time_s: Floats, q_by_order: Mapping[ScalarOrder, Floats]) -> InferredOrder | None:
    """Return which of the two readings of the columns is right, or None if nothing shows it."""
    if order := _order_by_gyro(table, time_s, q_by_order):
        return InferredOrder(order, "the gyro")
    if order := _order_by_level_start(time_s, q_by_order):
        return InferredOrder(order, "its level start")
    return None
