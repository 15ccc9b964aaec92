"""Records how a study's comparisons were adjusted for each throw's initial conditions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from statistics import fmean

from groundstation.campaign.schema import Metric

# These parameters move t = 0 itself, so conditions that differ in them are compared without the adjustment.
START_TIMING_SETTINGS = ("clearTime", "armReach")

# Each metric's value for one throw under one law, in each of the flights that the models made of it.
Prediction = Mapping[Metric, Sequence[float]]


class ModelKind(Enum):
    """The model of the drone that predicted each throw."""

    NONE = auto()  # nothing was predicted, so no comparison is adjusted
    FITTED = auto()  # identified from the campaign's other throws
    GIVEN = auto()  # the user's vehicle file
    GENERIC = auto()  # three drones built from the preset's parameters


@dataclass(frozen=True)
class Adjustment:
    """The model that was used, and what a reader must be told of it."""

    model: ModelKind = ModelKind.NONE
    method: str = ""  # how the predictions were made, for a methods section
    notes: tuple[str, ...] = ()  # what could not be simulated or adjusted
    why_generic: str = ""  # a clause that says why no drone was fitted


def covariates_of(prediction: Prediction, metric: Metric) -> list[float]:
    """Return the predicted values by which a metric is adjusted.

    A predicted time jumps when the model just grazes the threshold. The saturated IAE does not, so it is added.
    """
    if metric is Metric.SATURATED_IAE:
        return list(prediction[metric])
    return [*prediction[metric], fmean(prediction[Metric.SATURATED_IAE])]
