"""Works out which axis is up in a log, and rotates its attitudes so that z is up, in the world and in the body."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.control.quaternions import Floats
from groundstation.readers import level
from groundstation.readers.level import LEVEL_RAD
from groundstation.readers.options import Axis, Option
from groundstation.readers.table import UndecidedError

_SIN_45_DEG = np.sqrt(0.5)
_ROTATION_ONTO_Z = {
    Axis.X: np.array([_SIN_45_DEG, 0, -_SIN_45_DEG, 0]),  # -90° about y
    Axis.Y: np.array([_SIN_45_DEG, _SIN_45_DEG, 0, 0]),  # 90° about x
    Axis.Z: quat.IDENTITY,
}
_FIRST_AND_LAST = [0, -1]

_NEAR_LEVEL_RAD = np.radians(25)  # A log should start or end within this tilt.
_CLEAR_DIFFERENCE_RAD = np.radians(10)  # between the tilts that two choices of axis give
# Lingering counts only if it takes up more than this fraction of the log, as a long log may hold many brief tilts.
_MIN_LINGERING_FRACTION = 0.2
_RARELY_LEVEL_FRACTION = 0.1
_MAX_SAMPLED_ROWS = 20_000


@dataclass(frozen=True)
class UpAxes:
    """The axes that point up when the drone is level. They differ if a sensor is mounted on its side."""

    world: Axis
    body: Axis

    def __str__(self) -> str:
        if self.world is self.body:
            return f"{self.world} is up"
        return f"the world's {self.world} and the body's {self.body} are up"

    def to_z_up(self, q: Floats) -> Floats:
        """Return the attitudes as they are in frames that have z up."""
        if self == Z_UP:
            return q
        in_z_up_world = quat.product(_ROTATION_ONTO_Z[self.world], q)
        return quat.product(in_z_up_world, quat.conjugate(_ROTATION_ONTO_Z[self.body]))

    def sampled_tilt_rad(self, q: Floats) -> Floats:
        """Return the tilt in an even sample of the rows, which includes the first and the last."""
        rows = np.linspace(0, len(q) - 1, min(len(q), _MAX_SAMPLED_ROWS)).astype(int)
        return quat.tilt_rad(self.to_z_up(q[rows]))

    def level_fraction(self, q: Floats) -> float:
        """Return the fraction of the log in which the drone is level."""
        return level.level_fraction(self.sampled_tilt_rad(q))

    def starts_or_ends_near_level(self, q: Floats) -> bool:
        """Return whether the drone is near level in the first or the last row."""
        return bool((self.sampled_tilt_rad(q[_FIRST_AND_LAST]) < _NEAR_LEVEL_RAD).any())


Z_UP = UpAxes(Axis.Z, Axis.Z)
_Y_UP = UpAxes(Axis.Y, Axis.Y)


def axes_for(axis: Axis, q: Floats) -> UpAxes:
    """Return what `--up` means: that axis in both frames, unless the log is level only with z in one of them."""
    in_both_frames = UpAxes(axis, axis)
    for up in (in_both_frames, UpAxes(world=Axis.Z, body=axis), UpAxes(world=axis, body=Axis.Z)):
        if up.starts_or_ends_near_level(q):
            return up
    return in_both_frames


def check_default_axes(path: Path, default: UpAxes, time_s: Floats, q: Floats) -> list[str]:
    """Compare a format's default axes with the other common choice, of y up or z up.

    A change of heading with y up looks like a tilt with z up. Raise UndecidedError if the drone lingers tilted with
    the default, while it is level with the other choice. Return a warning if both are possible and they differ.
    """
    if not default.starts_or_ends_near_level(q):
        return []  # `suspicion` reports that case.
    other = _Y_UP if default.world is Axis.Z else Z_UP
    default_tilt_rad = default.sampled_tilt_rad(q)
    other_tilt_rad = other.sampled_tilt_rad(q)

    is_level_with_other = other_tilt_rad < np.minimum(LEVEL_RAD, default_tilt_rad - _CLEAR_DIFFERENCE_RAD)
    tilted = level.time_tilted(default_tilt_rad, time_s, where=is_level_with_other)
    if tilted.is_lingering and tilted.fraction > _MIN_LINGERING_FRACTION:
        question = f"{path} lingers tilted if {default}, and is level then if {other}."
        raise UndecidedError(question, Option.UP, [default.world, other.world])

    is_other_possible = (other_tilt_rad[_FIRST_AND_LAST] < LEVEL_RAD).all()
    peaks_agree = abs(other_tilt_rad.max() - default_tilt_rad.max()) < _CLEAR_DIFFERENCE_RAD
    if peaks_agree or not is_other_possible:
        return []
    peak_deg = np.degrees(other_tilt_rad.max())
    return [f"It is taken that {default}, as is usual. With --up {other.world} the peak tilt would be {peak_deg:.0f}°."]


def _plausible_axes(q: Floats) -> list[Axis]:
    """Return the values of `--up` with which the drone is often level, the one with the least median tilt first."""
    median_tilt_rad = {}
    for axis in Axis:
        up = axes_for(axis, q)
        if up.starts_or_ends_near_level(q) and up.level_fraction(q) > level.OFTEN_LEVEL_FRACTION:
            median_tilt_rad[axis] = float(np.median(up.sampled_tilt_rad(q)))
    return sorted(median_tilt_rad, key=median_tilt_rad.__getitem__)


def suspicion(up: UpAxes, q: Floats) -> str:
    """Return why these axes are too doubtful for the log to get a verdict, or an empty string if they are not."""
    if up.starts_or_ends_near_level(q):
        return ""

    better_axes = _plausible_axes(q)
    is_ever_near_level = (quat.tilt_rad(up.to_z_up(q)) < _NEAR_LEVEL_RAD).any()
    if not is_ever_near_level:
        how_often = "never"
    elif better_axes and up.level_fraction(q) <= _RARELY_LEVEL_FRACTION:
        how_often = "hardly ever"
    else:
        return ""

    if better_axes:
        cure = f"With --up {' or --up '.join(better_axes)} it is level."
    else:
        cure = "If another axis is up, name it with --up."
    return f"It is {how_often} near level, which is suspect. {cure}"
