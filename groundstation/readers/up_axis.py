"""Which way is up in a log. Every attitude is turned so that it is z, in the world and in the body."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.control.quaternions import Floats
from groundstation.readers.evidence import LEVEL_RAD, LINGERS_S, UPSIDE_DOWN_RAD
from groundstation.readers.table import UndecidedError

_HALF = np.sqrt(0.5)
_TO_Z = {"x": np.array([_HALF, 0, -_HALF, 0]), "y": np.array([_HALF, _HALF, 0, 0]), "z": quat.IDENTITY}
_NEAR_LEVEL_RAD = np.radians(25)
_PLAINLY_RAD = np.radians(10)
_LINGERS_SHARE = 0.2
_MOST_ROWS = 20_000


class Up(NamedTuple):
    world: str
    body: str  # a sensor may be mounted on its side

    def __str__(self) -> str:
        return (
            f"{self.world} is up"
            if self.world == self.body
            else f"the world's {self.world} and the body's {self.body} are up"
        )

    def upright(self, q: Floats) -> Floats:
        return (
            q
            if self == ("z", "z")
            else quat.product(quat.product(_TO_Z[self.world], q), quat.conjugate(_TO_Z[self.body]))
        )

    def tilt_rad(self, q: Floats) -> Floats:
        """Of a sample of the rows, with the first and the last."""
        return quat.tilt_rad(self.upright(q[np.linspace(0, len(q) - 1, min(len(q), _MOST_ROWS)).astype(int)]))

    def level_share(self, q: Floats) -> float:
        return float(np.mean(self.tilt_rad(q) < LEVEL_RAD))

    def rests_level(self, q: Floats) -> bool:
        return bool((self.tilt_rad(q[[0, -1]]) < _NEAR_LEVEL_RAD).any())


def as_told(axis: str, q: Floats) -> Up:
    """That axis in both frames, unless the log is level only with z in one of them."""
    readings = (Up(axis, axis), Up("z", axis), Up(axis, "z"))
    return next((up for up in readings if up.rests_level(q)), readings[0])


def check_usual(path: Path, usual: Up, time_s: Floats, q: Floats) -> list[str]:
    """A turn of heading with y up looks like a tilt with z up. But no drone lingers tilted, unless upside down.

    Gives a warning where both readings are possible, and differ.
    """
    other = Up("y", "y") if usual.world == "z" else Up("z", "z")
    tilt_rad, other_rad = usual.tilt_rad(q), other.tilt_rad(q)
    is_tilted = (tilt_rad > LEVEL_RAD) & (tilt_rad < UPSIDE_DOWN_RAD)
    share = np.mean(is_tilted & (other_rad < np.minimum(LEVEL_RAD, tilt_rad - _PLAINLY_RAD)))
    if usual.rests_level(q) and share > _LINGERS_SHARE and share * np.ptp(time_s) > LINGERS_S:
        question = f"{path} lingers tilted if {usual}, and is level then if {other}."
        raise UndecidedError(question, "up", [usual.world, other.world])
    is_possible = usual.rests_level(q) and (other_rad[[0, -1]] < LEVEL_RAD).all()
    if not is_possible or abs(other_rad.max() - tilt_rad.max()) < _PLAINLY_RAD:
        return []
    peak_deg = np.degrees(other_rad.max())
    return [f"It is taken that {usual}, as is usual. With --up {other.world} the peak tilt would be {peak_deg:.0f}°."]


def suspicion(up: Up, q: Floats) -> str:
    """Why the log should get no verdict, if it should not."""
    if up.rests_level(q):
        return ""
    others = {axis: as_told(axis, q) for axis in _TO_Z}
    better = [axis for axis, other in others.items() if other.rests_level(q) and other.level_share(q) > 0.3]
    better.sort(key=lambda axis: float(np.median(others[axis].tilt_rad(q))))
    is_ever_level = bool((quat.tilt_rad(up.upright(q)) < _NEAR_LEVEL_RAD).any())
    if is_ever_level and (not better or up.level_share(q) > 0.1):
        return ""
    cure = (
        f"With --up {' or --up '.join(better)} it is level." if better else "If another axis is up, name it with --up."
    )
    return f"It is {'hardly ever' if is_ever_level else 'never'} near level, which is suspect. {cure}"
