"""Turns a set of attitude columns into quaternions."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.control.quaternions import Floats
from groundstation.readers import evidence, names
from groundstation.readers.options import CHOICES, ReadOptions
from groundstation.readers.table import Candidate, Table, UndecidedError

_BETAFLIGHT_SCALE = 32767


class Attitude(NamedTuple):
    q: Floats  # NaN in rows that hold no rotation
    has_heading: bool
    source: str
    warnings: list[str]
    option: str  # what --attitude would be, to read it so
    unit: str | None = None
    pitch: str | None = None

    @property
    def says_up(self) -> bool:
        """Roll and pitch do. A rotation can be in any frame."""
        return self.pitch is not None or not self.has_heading


def _whole(q: Floats, columns: tuple[str, ...], form: str, unit: str | None = None) -> Attitude:
    return Attitude(q, True, f"{', '.join(columns)} ({form})", [], ",".join(columns), unit)


def _normalised(raw: Floats) -> Floats:
    """Any steady length will do, since logs also store quaternions as scaled integers."""
    length = quat.length(raw)
    usual = np.median(length[length > 0]) if (length > 0).any() else np.nan
    fits = (np.abs(length / usual - 1) < 0.1) & (usual > 0.9)
    return raw / np.where(fits, length, np.nan)[:, None]


def _from_numbered(path: Path, table: Table, time_s: Floats, raw: Floats, columns: tuple[str, ...]) -> Attitude:
    orders = {"first": _normalised(raw), "last": _normalised(np.roll(raw, 1, axis=1))}
    options = {"first": ",".join(columns), "last": ",".join([columns[3], *columns[:3]])}
    is_px4 = columns[0] == "q[0]" and "quat_reset_counter" in table.names
    if names.is_firmwares(columns[0]) or is_px4 or np.isnan(orders["first"]).all():
        return _whole(orders["first"], columns, "quaternion, scalar first")
    if not (found := evidence.scalar_place(table, time_s, orders)):
        question = (
            f"{path}: {', '.join(columns)} could have the scalar first or last, and --attitude W,X,Y,Z settles it."
        )
        raise UndecidedError(question, "attitude", list(options.values()))
    place, why = found
    note = f"The scalar comes {place}, by {why}. --attitude W,X,Y,Z overrides that."
    return _whole(orders[place], columns, f"quaternion, scalar {place}")._replace(
        warnings=[note], option=options[place]
    )


def _decompressed(packed: Floats) -> Floats:
    """Two bits name the largest of x, y, z, w; the others follow as a sign and nine bits each."""
    usable = (packed != 0) & (packed >= -(2**31)) & (packed < 2**32)
    bits = np.where(usable, packed, 0).astype(np.int64) % 2**32  # some scripts log it as signed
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


def _from_vector_part(raw: Floats) -> Floats:
    """Betaflight leaves out the scalar, which it keeps positive."""
    vector = raw / (_BETAFLIGHT_SCALE if (np.abs(raw) > 1.01).any() else 1)
    size = quat.length(vector)
    return _normalised(np.column_stack([np.where(size < 1.01, np.sqrt(np.maximum(1 - size**2, 0)), np.nan), vector]))


def _from_rotation_vector(vector_rad: Floats) -> Floats:
    half_rad = quat.length(vector_rad)[:, None] / 2
    return np.hstack([np.cos(half_rad), vector_rad / 2 * np.sinc(half_rad / np.pi)])


def _from_turns(angles_rad: Floats, order: str) -> Floats:
    """The angles are about x, y and z. They are applied in `order`, each about the axis as it then lies."""
    q = quat.IDENTITY
    for axis in map("XYZ".index, order):
        q = quat.product(q, quat.from_axis_angle(np.eye(3)[axis], angles_rad[:, axis]))
    return q


def _angle_unit(
    path: Path, table: Table, time_s: Floats, raw: Floats, columns: tuple[str, ...]
) -> tuple[str, list[str]]:
    """With a note, unless the names give it."""
    named = {names.unit_of(column) for column in columns[:2]} & set(CHOICES["angle_unit"])
    if len(named) == 1:
        return str(named.pop()), []
    if "ctrllee" in "".join(names.words(columns[0])):
        return "rad", []
    if names.is_firmwares(columns[0]):
        return "deg", []
    unnamed = [place < 2 or not names.unit_of(column) for place, column in enumerate(columns)]
    if not (found := evidence.angle_unit(table, time_s, raw[:, unnamed])):
        question = f"{path}: {', '.join(columns)} name no unit, and nothing else in it tells degrees from radians."
        raise UndecidedError(question, "angle_unit", CHOICES["angle_unit"])
    return found[0], [f"The angles name no unit, but are in {found[0]}, by {found[1]}. --angle-unit overrides that."]


def _from_euler(angles_rad: Floats, columns: tuple[str, ...], unit: str, pitch: str | None) -> Attitude:
    # Degrees are almost always copied from the firmware, whose pitch is inverted. The tilt is the same either way.
    pitch = pitch or ("inverted" if names.is_firmwares(columns[0]) or unit == "deg" else "normal")
    half = np.zeros((3, len(angles_rad)))
    half[: len(columns)] = angles_rad.T / 2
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
    source = f"{', '.join(columns)} (Euler angles in {unit}, pitch {pitch})"
    return Attitude(q, len(columns) == 3, source, [], ",".join(columns), unit, pitch)


def is_filled_in(table: Table, candidate: Candidate) -> bool:
    """A variable that is logged but never set is all zeros."""
    return any((np.abs(table.numbers(column)) > 0).any() for column in candidate.columns)


def read_attitude(path: Path, table: Table, candidate: Candidate, time_s: Floats, options: ReadOptions) -> Attitude:
    kind, columns = candidate
    raw = table.stacked(columns)
    raw[~(np.abs(raw) < 1e12)] = np.nan
    if kind == "quaternion":
        return _whole(_normalised(raw), columns, "quaternion")
    if kind == "numbered":
        return _from_numbered(path, table, time_s, raw, columns)
    if kind == "compressed":
        return _whole(_decompressed(raw[:, 0]), columns, "quaternion")
    if kind == "vector part":
        return _whole(_from_vector_part(raw), columns, "quaternion without its scalar")
    if kind == "tilt":
        return _whole(_from_tilt(raw), columns, "part of a quaternion: tilt only")._replace(has_heading=False)

    raw *= list(map(names.named_scale, columns))
    unit, notes = (options.angle_unit, []) if options.angle_unit else _angle_unit(path, table, time_s, raw, columns)
    angles_rad = np.radians(raw) if unit == "deg" else raw
    if kind == "euler":
        yaw_unit = names.unit_of(columns[2]) if len(columns) == 3 else None
        if yaw_unit in CHOICES["angle_unit"] and yaw_unit != names.unit_of(columns[0]):
            angles_rad[:, 2] = np.radians(raw[:, 2]) if yaw_unit == "deg" else raw[:, 2]
        return _from_euler(angles_rad, columns, unit, options.pitch)._replace(warnings=notes)
    q = _from_rotation_vector(angles_rad) if kind == "rotation vector" else _from_turns(angles_rad, kind[:3])
    return _whole(q, columns, f"{kind} in {unit}", unit)._replace(warnings=notes)
