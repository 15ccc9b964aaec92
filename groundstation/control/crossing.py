"""When an angle gets under the 15° line, and from when it stays there."""

import numpy as np

from groundstation.control.quaternions import Floats

THRESHOLD_DEG = 15.0


def first_below(angle_deg: Floats) -> int | None:
    below = np.flatnonzero(angle_deg < THRESHOLD_DEG)
    return int(below[0]) if below.size else None


def stays_below_from(angle_deg: Floats) -> int | None:
    above = np.flatnonzero(~(angle_deg < THRESHOLD_DEG))
    index = int(above[-1]) + 1 if above.size else 0
    return index if index < len(angle_deg) else None


def crossing_time_s(time_s: Floats, angle_deg: Floats, index: int | None) -> float | None:
    """Interpolates between the sample at `index`, which is under the line, and the one before."""
    if index is None:
        return None
    if index == 0:
        return float(time_s[0])
    share = (angle_deg[index - 1] - THRESHOLD_DEG) / (angle_deg[index - 1] - angle_deg[index])
    return float(time_s[index - 1] + share * (time_s[index] - time_s[index - 1]))
