"""Identifies the drone twice, from alternate throws, so that no throw is predicted by a model that it helped to fit."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from statistics import median
from typing import NamedTuple

from groundstation.sim.vehicle import Vehicle
from groundstation.studies.fitting.model import Model, single_drone
from groundstation.studies.fitting.segments import Segment
from groundstation.studies.fitting.solver import Problem
from groundstation.studies.fitting.validation import explained_variance, predict

FOLDS = 2
THROWS_PER_FIT = 6
SEGMENT_DURATION_S = 1.0
MIN_EXPLAINED = 0.5

# A longer fit, or one to longer segments, is no more precise where it matters here.
_EVALUATIONS_PER_ROUND = (4, 3)
_THROWS_PER_CHECK = 3


class CrossFit(NamedTuple):
    """A drone fitted to each fold, and how well each predicts the other fold."""

    drones: list[Vehicle]
    explained: float  # the fraction of the variance of the roll and pitch accelerations, for the worse of the drones

    @property
    def is_good(self) -> bool:
        """Whether the drones are fit to be used."""
        return self.explained >= MIN_EXPLAINED


def other_fold(throw_index: int) -> int:
    """Return the fold to which a throw does not belong."""
    return (throw_index + 1) % FOLDS


def choose_segments(throws: int, segment_of: Callable[[int], Segment | None]) -> list[list[Segment]] | None:
    """Return the segments to fit in each fold, or None if a fold has too few.

    `segment_of` gives the segment of the throw with this index, or None if that throw is unusable.
    """
    folds = []
    for fold in range(FOLDS):
        candidates = map(segment_of, _evenly_spread_first(range(fold, throws, FOLDS)))
        segments = list(itertools.islice(filter(None, candidates), THROWS_PER_FIT))
        if len(segments) < THROWS_PER_FIT:
            return None
        folds.append(segments)
    return folds


def cross_fit(prior: Vehicle, folds: Sequence[Sequence[Segment]], on_progress: Callable[[float], object]) -> CrossFit:
    """Fit a drone to each fold's segments, and check it on those of the other fold."""
    steps = itertools.count()

    def on_step() -> None:
        on_progress(min(next(steps) / (FOLDS * sum(_EVALUATIONS_PER_ROUND)), 1.0))

    drones = []
    fractions = []
    for fold, segments in enumerate(folds):
        values = Problem(prior, segments, on_step).solve(_EVALUATIONS_PER_ROUND).values
        drones.append(single_drone(prior, values))

        model = Model(prior, values)
        held_out = folds[other_fold(fold)][:_THROWS_PER_CHECK]
        # The median keeps one throw that was knocked from condemning a good model.
        fractions.append(median(explained_variance([predict(model, segment)]).roll_and_pitch for segment in held_out))
    return CrossFit(drones, min(fractions))


def _evenly_spread_first(indices: range) -> Iterable[int]:
    """Return the indices in an order whose first few span the whole campaign, as a drone changes with its battery."""
    step = max(len(indices) // THROWS_PER_FIT, 1)
    return itertools.chain.from_iterable(indices[first::step] for first in range(step))
