"""Which throw stands for each group in the flight figure."""

from collections.abc import Sequence

import numpy as np

from groundstation.analysis.study import Group, Measured
from groundstation.errors import InputError

_START_SCALE = np.array([45.0, 4.0])  # degrees and rad/s that count as equally unlike


def _typical(group: Group) -> list[Measured]:
    """The third of its recoveries that are nearest its median time."""
    distances_s = np.abs(group.times_s - np.median(group.times_s))
    return [group.recoveries[place] for place in np.argsort(distances_s, kind="stable")[: -(-len(distances_s) // 3)]]


def _candidates(groups: Sequence[Group], chosen: Sequence[int]) -> list[list[Measured]]:
    picked = [[each for each in group.recoveries if each.trial.number in chosen] for group in groups]
    if missing := set(chosen) - {each.trial.number for members in picked for each in members}:
        raise InputError(f"Trial {min(missing)} is no counted recovery, so it cannot be an example. Choose another.")
    for group, members in zip(groups, picked, strict=True):
        if len({each.trial.number for each in members}) > 1:
            raise InputError(f"Two of the examples are of {group.label}. Choose at most one trial for each law.")
    return [members or _typical(group) for group, members in zip(groups, picked, strict=True)]


def example_throws(groups: Sequence[Group], chosen: Sequence[int] = ()) -> list[Measured]:
    """The trial that the user chose, or else a typical one; and of those, the ones whose starts are most alike."""
    candidates = _candidates(groups, chosen)
    if not candidates:
        return []
    starts = [
        np.nan_to_num(
            np.array([[each.trial.theta0_deg, each.trial.omega0_rad_s] for each in members], float) / _START_SCALE
        )
        for members in candidates
    ]
    distances = [np.linalg.norm(starts[0][:, None] - other[None], axis=2) for other in starts]
    anchor = int(np.argmin(sum(distance.min(axis=1) for distance in distances)))
    return [members[int(distance[anchor].argmin())] for members, distance in zip(candidates, distances, strict=True)]
