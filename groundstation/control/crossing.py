"""Finds when an angle first falls below the 15° threshold, and from when it stays there."""

import numpy as np

from groundstation.control.quaternions import Floats

THRESHOLD_DEG = 15.0  # as in the paper's stabilization time


def first_below(angle_deg: Floats) -> int | None:
    """Return the index of the first sample below the threshold, or None if there is none."""
    below = np.flatnonzero(angle_deg < THRESHOLD_DEG)
    if below.size == 0:
        return None
    return int(below[0])


def stays_below_from(angle_deg: Floats) -> int | None:
    """Return the index from which every sample is below the threshold, or None if the last one is not.

    A NaN does not count as below.
    """
    is_below = angle_deg < THRESHOLD_DEG
    if is_below.size == 0 or not is_below[-1]:
        return None
    not_below = np.flatnonzero(~is_below)
    if not_below.size == 0:
        return 0
    return int(not_below[-1]) + 1


def crossing_time_s(time_s: Floats, angle_deg: Floats, index: int | None) -> float | None:
    """Return the time at which the angle crosses the threshold, or None if `index` is None.

    It is interpolated linearly between the sample at `index`, which is below the threshold, and the one before.
    """
    if index is None:
        return None
    if index == 0:
        return float(time_s[0])
    before = index - 1
    fraction = (angle_deg[before] - THRESHOLD_DEG) / (angle_deg[before] - angle_deg[index])
    return float(time_s[before] + fraction * (time_s[index] - time_s[before]))
