"""Chooses the throw that stands for each group in the figures of single throws."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from groundstation.analysis.report.wording import listed
from groundstation.analysis.study import Group, MeasuredTrial, Study
from groundstation.control.quaternions import Floats
from groundstation.errors import InputError

# Two starts that differ by this angle are as unlike as two that differ by this spin.
_ANGLE_SCALE_DEG = 45.0
_SPIN_SCALE_RAD_S = 4.0


class Example(NamedTuple):
    """The recovery that stands for a group."""

    group: Group
    throw: MeasuredTrial
    is_chosen: bool  # by the user, and not as a typical one


def choose_examples(groups: Sequence[Group], chosen: Sequence[int] = ()) -> list[Example]:
    """Return one recovery of each group: the trial that the user chose, or else a typical one.

    Among the typical recoveries, those whose starts are most alike are taken.
    """
    check_chosen(groups, chosen)
    if not groups:
        return []
    candidates = [_chosen_recoveries(group, chosen) or _typical_recoveries(group) for group in groups]
    starts = [_scaled_starts(members) for members in candidates]

    # Each group's matrix has a row for each candidate of the first group, and a column for each of its own.
    distances = [np.linalg.norm(starts[0][:, None] - group_starts[None], axis=2) for group_starts in starts]
    total_distances = sum(matrix.min(axis=1) for matrix in distances)
    anchor = int(np.argmin(total_distances))
    examples = []
    for group, members, matrix in zip(groups, candidates, distances, strict=True):
        throw = members[int(matrix[anchor].argmin())]
        examples.append(Example(group, throw, is_chosen=throw.trial.number in chosen))
    return examples


def featured_example(study: Study, examples: Sequence[Example], chosen: Sequence[int]) -> Example:
    """Return the one example to show in detail: the user's first, or else one from the primary comparison."""
    if chosen:
        return next(example for example in examples if example.throw.trial.number == chosen[0])
    unflagged = [example for example in examples if not example.throw.metrics.doubts] or examples
    primary = [example for example in unflagged if example.group.condition_name in study.primary] or unflagged
    return primary[0]


def selection_sentences(examples: Sequence[Example]) -> list[str]:
    """Return a caption's sentences on how these throws were selected, and on any that is flagged."""
    sentences = []
    chosen = [f"trial {example.throw.trial.number}" for example in examples if example.is_chosen]
    if chosen:
        sentences.append(f"The author selected {listed(chosen)}.")
    if len(chosen) < len(examples):
        subject = "Each throw"
        if chosen:
            subject = "Each other throw"
        elif len(examples) == 1:
            subject = "The throw"
        sentences.append(
            f"{subject} was selected automatically from those nearest to its controller's median stabilization time, "
            "avoiding flagged throws."
        )
    for example in examples:
        if example.throw.metrics.doubts:
            sentences.append(f"Trial {example.throw.trial.number} is flagged with a warning.")
    return sentences


def _chosen_recoveries(group: Group, chosen: Sequence[int]) -> list[MeasuredTrial]:
    """Return the group's recoveries with a chosen number. Each of several campaigns can have a trial of one number."""
    return [member for member in group.recoveries if member.trial.number in chosen]


def check_chosen(groups: Sequence[Group], chosen: Sequence[int]) -> None:
    """Raise InputError unless the chosen trials are counted recoveries, and at most one of each group."""
    recovery_numbers = {member.trial.number for group in groups for member in group.recoveries}
    if missing := set(chosen) - recovery_numbers:
        raise InputError(f"Trial {min(missing)} is no counted recovery, so it cannot be an example. Choose another.")
    for group in groups:
        numbers = {member.trial.number for member in _chosen_recoveries(group, chosen)}
        if len(numbers) > 1:
            raise InputError(f"Two of the examples are of {group.label}. Choose at most one trial for each controller.")


def _typical_recoveries(group: Group) -> list[MeasuredTrial]:
    """Return the third of a group's recoveries that are nearest to its median time, without the flagged ones.

    If all of those are flagged, return the nearest recovery that is not, unless there is none.
    """
    distances_s = np.abs(group.times_s - np.median(group.times_s))
    nearest_first = [group.recoveries[index] for index in np.argsort(distances_s, kind="stable")]
    nearest_third = nearest_first[: math.ceil(len(nearest_first) / 3)]
    return _unflagged(nearest_third) or _unflagged(nearest_first)[:1] or nearest_third


def _unflagged(members: Sequence[MeasuredTrial]) -> list[MeasuredTrial]:
    return [member for member in members if not member.metrics.doubts]


def _scaled_starts(members: Sequence[MeasuredTrial]) -> Floats:
    """Return each trial's starting angle and spin on a common scale, with zero for what is unknown."""
    starts = np.array([[member.trial.theta0_deg, member.trial.omega0_rad_s] for member in members], dtype=np.float64)
    starts /= [_ANGLE_SCALE_DEG, _SPIN_SCALE_RAD_S]
    return np.nan_to_num(starts)
