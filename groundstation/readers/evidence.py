"""What a log's other columns, and its own course, say about how to read its attitude."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.control.constants import GRAVITY_M_S2
from groundstation.control.quaternions import Floats
from groundstation.readers import names
from groundstation.readers.table import Table

LEVEL_RAD, UPSIDE_DOWN_RAD = np.radians([15, 165])
LINGERS_S = 1.0  # no drone stays between those two for longer
_DEG_PER_RAD = 180 / np.pi
_TWO_TURNS_RAD = 4 * np.pi + 1  # and a little
_FASTEST_RAD_S = 35.0  # a gyro's range
_SPAN_S, _SWING_S = 0.05, 0.12  # over which rates and accelerations are taken, to see past the noise
_MOST_POINTS = 20_000
_FEWEST_POINTS = 20
_CORRELATED = 0.6
_GYRO = (r"(?:\w+ )*(?:gyro(?:scope)?|gyr|g|omega|angular velocity|w) ?{}(?: \w+)*", "xyz")
# These two in metres, which the firmware's stateEstimateZ is not.
_POSITION = (r"(?:(?:\w+ )*(?:pos|position|estimate|p) ?)?{}(?: m)?", "xy")
_VELOCITY = (r"(?:(?:(?!z )\w+ )*(?:v|vel|velocity) ?{0}|{0} dot)(?: m s)?", "xy")


def _resampled(time_s: Floats, values: Floats, at_s: Floats) -> Floats:
    """NaN beyond its ends, and all NaN if it has too few rows."""
    rows = np.flatnonzero(np.isfinite(time_s + values.sum(axis=1)))
    rows = rows[np.argsort(time_s[rows], kind="stable")]
    if len(rows) < _FEWEST_POINTS:
        return np.full((len(at_s), values.shape[1]), np.nan)
    return np.column_stack([np.interp(at_s, time_s[rows], part, np.nan, np.nan) for part in values[rows].T])


def _grid_s(time_s: Floats) -> Floats:
    start_s, end_s = np.nanmin(time_s), np.nanmax(time_s)
    return np.linspace(start_s, end_s, int(min((end_s - start_s) / 0.01 + 2, _MOST_POINTS)))


def _slope(x: Floats, y: Floats) -> float:
    """Of y against x, or NaN unless they plainly go together."""
    is_known = np.isfinite(x + y)
    x, y = x[is_known], y[is_known]
    if len(x) < _FEWEST_POINTS or not (x.std() and y.std()) or abs(np.corrcoef(x, y)[0, 1]) < _CORRELATED:
        return np.nan
    return float(np.sqrt((y @ y) / (x @ x)))


def _is_about(ratio: float, expected: float) -> bool:
    return 0.6 < ratio / expected < 1.5


def _measured(table: Table) -> list[str]:
    return [name for name in table.names if not names.is_set_point(name) and table.is_numeric(name)]


def gyro_columns(table: Table) -> list[str]:
    return names.matching(_measured(table), *_GYRO)


def gyro_unit(table: Table) -> str | None:
    """Degrees or radians a second, by its name. The firmware's is in degrees, and ROS's in radians."""
    columns = gyro_columns(table)
    said = {"deg" if word == "dps" else word for word in names.words(columns[0])} & {"deg", "rad"}
    if said or columns[0] == "gyro.x" or "angular" in columns[0].lower():
        return said.pop() if said else "deg" if columns[0] == "gyro.x" else "rad"
    return None


def _gyro_over_change(table: Table, time_s: Floats, angles: Floats) -> float:
    """The gyro's reading over the angles' own rate, in roll or else in pitch."""
    at_s, gyro = _grid_s(time_s), table.stacked(gyro_columns(table))
    before, after = (_resampled(time_s, angles, at_s + side * _SPAN_S / 2) for side in (-1, 1))
    read = np.mean(
        [_resampled(time_s, gyro, at_s + shift_s) for shift_s in np.linspace(-0.5, 0.5, 5) * _SPAN_S], axis=0
    )
    slopes = [_slope((after - before)[:, axis] / _SPAN_S, read[:, axis]) for axis in (0, 1)]
    return next((slope for slope in slopes if np.isfinite(slope)), np.nan)


def _by_gyro(table: Table, time_s: Floats, angles: Floats) -> str | None:
    if not gyro_columns(table):
        return None
    ratio = _gyro_over_change(table, time_s, angles)
    if _is_about(ratio, 1):
        return gyro_unit(table)
    return "rad" if _is_about(ratio, _DEG_PER_RAD) else "deg" if _is_about(ratio, 1 / _DEG_PER_RAD) else None


def _sideways_m_s2(table: Table, time_s: Floats, at_s: Floats) -> Floats | None:
    measured = [name for name in _measured(table) if "angular" not in name.lower()]
    if columns := names.matching(measured, *_VELOCITY):
        before, after = (_resampled(time_s, table.stacked(columns), at_s + side * _SWING_S / 2) for side in (-1, 1))
        return (after - before) / _SWING_S
    if columns := names.matching(measured, *_POSITION):
        before, now, after = (_resampled(time_s, table.stacked(columns), at_s + side * _SWING_S) for side in (-1, 0, 1))
        return (before - 2 * now + after) / _SWING_S**2
    return None


def _by_acceleration(table: Table, time_s: Floats, angles: Floats) -> str | None:
    """A flying multirotor accelerates sideways by about g times its tilt in radians."""
    at_s = _grid_s(time_s)
    if (sideways_m_s2 := _sideways_m_s2(table, time_s, at_s)) is None:
        return None
    ratio = _slope(quat.length(_resampled(time_s, angles[:, :2], at_s)), quat.length(sideways_m_s2) / GRAVITY_M_S2)
    return "rad" if _is_about(ratio, 1) else "deg" if _is_about(ratio, 1 / _DEG_PER_RAD) else None


def _past_whole_turns_rad(angles: Floats) -> Floats:
    return np.abs((angles + np.pi) % (2 * np.pi) - np.pi)


def _by_size(_: Table, time_s: Floats, angles: Floats) -> str | None:
    """Radians pass two turns only by being counted on: in a heading, or in flips that end level."""
    most, last = np.abs(angles[:, :2]).max(axis=0), angles[-1, :2]
    may_be_flips = (np.abs(last) > most - 1) & (_past_whole_turns_rad(last) < LEVEL_RAD)
    is_too_large = (np.abs(angles[0]) > _TWO_TURNS_RAD).any() or ((most > _TWO_TURNS_RAD) & ~may_be_flips).any()
    return "deg" if is_too_large else None


def _by_continuity(_: Table, time_s: Floats, angles: Floats) -> str | None:
    steps, step_s = np.abs(np.diff(angles, axis=0)), np.median(np.abs(np.diff(time_s)))
    if (np.abs(steps - 360) < 20).any():
        return "deg"
    usual_step = np.percentile(_past_whole_turns_rad(steps), 90, axis=0).max()
    spans_a_turn = (np.abs(angles).max(axis=0) < np.pi + 0.01) | (np.abs(angles - np.pi).max(axis=0) < np.pi + 0.01)
    if (np.abs(steps - 2 * np.pi) < 0.3).any() and usual_step < 0.5 and spans_a_turn.all():
        return "rad"
    return "deg" if usual_step > max(_FASTEST_RAD_S * step_s, 0.3) else None


_UNIT_EVIDENCE: dict[str, Callable[[Table, Floats, Floats], str | None]] = {
    "their size": _by_size,
    "their continuity": _by_continuity,
    "the gyro": _by_gyro,
    "the drone's sideways acceleration": _by_acceleration,
}


def angle_unit(table: Table, time_s: Floats, angles: Floats) -> tuple[str, str] | None:
    """The unit and the evidence for it, if there is any."""
    is_whole = np.isfinite(time_s + angles.sum(axis=1))
    if is_whole.sum() < 2:
        return None
    for evidence, find in _UNIT_EVIDENCE.items():
        alone = find in (_by_size, _by_continuity)
        if unit := find(table, time_s[is_whole] if alone else time_s, angles[is_whole] if alone else angles):
            return unit, evidence
    return None


def _body_rates_rad_s(time_s: Floats, q: Floats) -> Floats:
    """Between each row and the next."""
    turns = quat.product(quat.conjugate(q[:-1]), q[1:])
    steps_s = np.diff(time_s)
    return np.asarray(2 * turns[:, 1:] * np.sign(turns[:, :1]) / np.where(steps_s > 0, steps_s, np.nan)[:, None])


def _gyro_agreement(table: Table, time_s: Floats, q: Floats) -> float:
    """From -1 to 1."""
    implied, read = _body_rates_rad_s(time_s, q), table.stacked(gyro_columns(table))[1:]
    is_known = np.isfinite((implied + read).sum(axis=1))
    implied, read = implied[is_known].ravel(), read[is_known].ravel()
    return float(implied @ read / size) if (size := np.sqrt((implied @ implied) * (read @ read))) else 0.0


def _may_be_a_recovery(tilt_rad: Floats, span_s: float) -> bool:
    """From a tilted start. In the other order that looks like a level drone that turns."""
    tilted_s = span_s * np.mean((tilt_rad > LEVEL_RAD) & (tilt_rad < UPSIDE_DOWN_RAD))
    return bool(tilt_rad[-1] < LEVEL_RAD < tilt_rad[0] and tilted_s < LINGERS_S)


def _order_evidence(table: Table, time_s: Floats, orders: Mapping[str, Floats]) -> Iterator[tuple[list[str], str]]:
    if gyro_columns(table):
        agreement = {order: _gyro_agreement(table, time_s, q) for order, q in orders.items()}
        yield (
            [order for order in orders if agreement[order] > max(_CORRELATED, min(agreement.values()) + 0.3)],
            "the gyro",
        )
    tilts = {order: quat.tilt_rad(q[np.isfinite(q[:, 0])]) for order, q in orders.items()}
    level_share = {order: float(np.mean(tilt < LEVEL_RAD)) for order, tilt in tilts.items()}
    starts_level = [order for order, tilt in tilts.items() if tilt[0] < LEVEL_RAD]
    recovers = any(_may_be_a_recovery(tilt, np.nanmax(time_s) - np.nanmin(time_s)) for tilt in tilts.values())
    most_level = max(level_share, key=lambda order: level_share[order])
    if starts_level == [most_level] and level_share[most_level] > 0.3 and not recovers:
        yield starts_level, "its level start"


def scalar_place(table: Table, time_s: Floats, orders: Mapping[str, Floats]) -> tuple[str, str] | None:
    """Which of these readings of four numbered columns is right, and the evidence for it."""
    return next(((found[0], why) for found, why in _order_evidence(table, time_s, orders) if len(found) == 1), None)


def rates_rad_s(table: Table, rows: np.ndarray, time_s: Floats, q: Floats) -> Floats | None:
    """The gyro in those rows, if the log has one and its unit can be told. `time_s` and `q` are of those rows."""
    if not (columns := gyro_columns(table)):
        return None
    read, unit = table.stacked(columns)[rows], gyro_unit(table)
    if unit is None:
        ratio = _slope(quat.length(_body_rates_rad_s(time_s, q)), quat.length(read[1:]))
        unit = "rad" if _is_about(ratio, 1) else "deg" if _is_about(ratio, _DEG_PER_RAD) else None
    return None if unit is None else np.radians(read) if unit == "deg" else read
