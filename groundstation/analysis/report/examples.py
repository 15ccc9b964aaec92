"""Chooses the throw that stands for each group in the flight figure."""

import math
from collections.abc import Sequence

import numpy as np

from groundstation.analysis.study import Group, MeasuredTrial
from groundstation.control.quaternions import Floats
from groundstation.errors import InputError

# Two starts that differ by this angle are as unlike as two that differ by this spin.
_ANGLE_SCALE_DEG = 45.0
_SPIN_SCALE_RAD_S = 4.0


def example_throws(groups: Sequence[Group], chosen: Sequence[int] = ()) -> list[MeasuredTrial]:
    """Return one recovery of each group: the trial that the user chose, or else a typical one.

    Among the typical recoveries, those whose starts are most alike are taken.
    """
    _check_chosen(groups, chosen)
    if not groups:
        return []
    candidates = [_chosen_recoveries(group, chosen) or _typical_recoveries(group) for group in groups]
    starts = [_scaled_starts(members) for members in candidates]

    # Each group's matrix has a row for each candidate of the first group, and a column for each of its own.
    distances = [np.linalg.norm(starts[0][:, None] - group_starts[None], axis=2) for group_starts in starts]
    total_distances = sum(matrix.min(axis=1) for matrix in distances)
    anchor = int(np.argmin(total_distances))
    return [members[int(matrix[anchor].argmin())] for members, matrix in zip(candidates, distances, strict=True)]


def _chosen_recoveries(group: Group, chosen: Sequence[int]) -> list[MeasuredTrial]:
    """Return the group's recoveries with a chosen number. Each of several campaigns can have a trial of one number."""
    return [member for member in group.recoveries if member.trial.number in chosen]


def _check_chosen(groups: Sequence[Group], chosen: Sequence[int]) -> None:
    recovery_numbers = {member.trial.number for group in groups for member in group.recoveries}
    if missing := set(chosen) - recovery_numbers:
        raise InputError(f"Trial {min(missing)} is no counted recovery, so it cannot be an example. Choose another.")
    for group in groups:
        numbers = {member.trial.number for member in _chosen_recoveries(group, chosen)}
        if len(numbers) > 1:
            raise InputError(f"Two of the examples are of {group.label}. Choose at most one trial for each law.")


def _typical_recoveries(group: Group) -> list[MeasuredTrial]:
    """Return the third of a group's recoveries that are nearest to its median time."""
    distances_s = np.abs(group.times_s - np.median(group.times_s))
    nearest_first = np.argsort(distances_s, kind="stable")
    count = math.ceil(len(group.recoveries) / 3)
    return [group.recoveries[index] for index in nearest_first[:count]]


def _scaled_starts(members: Sequence[MeasuredTrial]) -> Floats:
    """Return each trial's starting angle and spin on a common scale, with zero for what is unknown."""
    starts = np.array([[member.trial.theta0_deg, member.trial.omega0_rad_s] for member in members], dtype=np.float64)
    starts /= [_ANGLE_SCALE_DEG, _SPIN_SCALE_RAD_S]
    return np.nan_to_num(starts)
