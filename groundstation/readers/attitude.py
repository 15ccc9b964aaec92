"""Turns a set of attitude columns into quaternions."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.readers import names
from groundstation.readers.names import Candidate
from groundstation.readers.table import Table

_TOO_MANY_RAD = 20
_LEVEL_RAD = np.radians(45)


class Attitude(NamedTuple):
    q: Floats  # NaN in rows that hold no rotation
    has_heading: bool
    source: str
    warnings: list[str]


def _normalised(raw: Floats) -> Floats:
    """Any steady length will do, since logs also store quaternions as scaled integers."""
    length = quat.length(raw)
    usual = np.median(length[length > 0]) if (length > 0).any() else np.nan
    fits = (np.abs(length / usual - 1) < 0.1) & (usual > 0.9)
    return raw / np.where(fits, length, np.nan)[:, None]


def _from_numbered(path: Path, raw: Floats, columns: tuple[str, ...]) -> Attitude:
    """Numbers do not say where the scalar is; a drone that is mostly upright does."""
    orders = {"first": _normalised(raw), "last": _normalised(np.roll(raw, 1, axis=1))}
    upright = [place for place, q in orders.items() if np.mean(quat.tilt_rad(q) < _LEVEL_RAD) > 0.5]
    if columns[0].lower().startswith("kalman") or np.isnan(orders["first"]).all():
        upright = ["first"]
    if len(upright) != 1:
        raise InputError(
            f"{path}: {', '.join(columns)} could have the scalar first or last. "
            "Give them as --attitude W,X,Y,Z, with the scalar's column first."
        )
    note = f"The scalar was taken to come {upright[0]}; --attitude W,X,Y,Z settles it."
    return Attitude(orders[upright[0]], True, f"{', '.join(columns)} (quaternion, scalar {upright[0]})", [note])


def _decompressed(packed: Floats) -> Floats:
    """Two bits name the largest of x, y, z, w; the others follow as a sign and nine bits each."""
    usable = (packed > 0) & (packed < 2**32)
    bits = np.where(usable, packed, 0).astype(np.int64)
    fields = np.stack([bits >> shift & 1023 for shift in (20, 10, 0)], axis=1)
    small = np.where(fields >> 9, -1, 1) * (fields & 511) / 511 * np.sqrt(0.5)
    is_largest = np.arange(4) == (bits >> 30)[:, None]
    xyzw = np.empty((len(bits), 4))
    xyzw[~is_largest] = small.ravel()
    xyzw[is_largest] = np.sqrt(np.maximum(1 - quat.length(small) ** 2, 0))
    return np.where(usable[:, None], np.roll(xyzw, 1, axis=1), np.nan)


def _from_tilt(raw: Floats) -> Floats:
    lean = quat.length(raw)
    w = np.sqrt(np.maximum(1 - lean**2, 0))
    return _normalised(np.column_stack([np.where(lean < 1.05, w, np.nan), raw, np.zeros(len(raw))]))


def _angle_unit(raw: Floats, columns: tuple[str, ...], warnings: list[str]) -> str:
    name = "".join(names.words(columns[0]))
    if (named := names.unit_of(columns[0])) in ("deg", "rad"):
        return str(named)
    if "ctrllee" in name:
        return "rad"
    reach = np.nanmax(np.abs(raw), axis=0, initial=0)
    if "stateestimate" in name or "stabilizer" in name or reach[:2].max() > _TOO_MANY_RAD:
        return "deg"
    # Small angles are degrees if they jitter by more than a drone could turn, were they radians.
    usual_step = (
        np.nanpercentile(np.abs(np.diff(raw[np.isfinite(raw[:, 0])], axis=0)), 90)
        if np.isfinite(raw[:, 0]).sum() > 1
        else 0
    )
    unit = "deg" if reach.max() > 2 * np.pi + 0.5 or usual_step > 0.3 else "rad"
    warnings.append(
        f"The angles name no unit and reach only {reach.max():.3g}, so they were taken as "
        f"{'degrees' if unit == 'deg' else 'radians'}. --angle-unit settles it."
    )
    return unit


def _from_euler(raw: Floats, columns: tuple[str, ...], unit: str | None, pitch: str | None) -> Attitude:
    warnings: list[str] = []
    unit = unit or _angle_unit(raw, columns, warnings)
    from_firmware = any(group in "".join(names.words(columns[0])) for group in ("stateestimate", "stabilizer"))
    # Degrees are almost always copied from the firmware, whose pitch is inverted.
    pitch = pitch or ("inverted" if from_firmware or unit == "deg" else "normal")
    half = np.zeros((3, len(raw)))
    half[: len(columns)] = (np.radians(raw) if unit == "deg" else raw).T / 2
    half[1] *= -1 if pitch == "inverted" else 1
    (cr, cp, cy), (sr, sp, sy) = np.cos(half), np.sin(half)
    q = np.column_stack(
        [
            cr * cp * cy + sr * sp * sy,
            sr * cp * cy - cr * sp * sy,
            cr * sp * cy + sr * cp * sy,
            cr * cp * sy - sr * sp * cy,
        ]
    )
    if not raw[np.isfinite(raw)].any():
        q[:] = np.nan  # all zeros: logged, but never filled in
    return Attitude(q, len(columns) == 3, f"{', '.join(columns)} (Euler angles in {unit}, pitch {pitch})", warnings)


def read_attitude(path: Path, table: Table, candidate: Candidate, unit: str | None, pitch: str | None) -> Attitude:
    kind, columns = candidate
    raw = np.column_stack([table.numbers(column) for column in columns])
    raw[~(np.abs(raw) < 1e12)] = np.nan
    if kind == "euler":
        return _from_euler(raw, columns, unit, pitch)
    if kind == "numbered":
        return _from_numbered(path, raw, columns)
    if kind == "tilt":
        return Attitude(_from_tilt(raw), False, f"{', '.join(columns)} (part of a quaternion: tilt only)", [])
    q = _decompressed(raw[:, 0]) if kind == "compressed" else _normalised(raw)
    return Attitude(q, True, f"{', '.join(columns)} (quaternion)", [])
