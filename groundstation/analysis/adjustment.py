"""Records how a study's comparisons were adjusted for each throw's initial conditions."""

from dataclasses import dataclass
from enum import Enum, auto


class ModelKind(Enum):
    """The model of the drone that predicted each throw."""

    NONE = auto()  # nothing was predicted, so no comparison is adjusted
    FITTED = auto()  # identified from the campaign's other throws
    GIVEN = auto()  # the user's vehicle file
    GENERIC = auto()  # three drones built from the preset's parameters


@dataclass(frozen=True)
class Adjustment:
    """The model that was used, and what a reader must be told of it. All text is in complete sentences."""

    model: ModelKind = ModelKind.NONE
    method: str = ""  # how the predictions were made, for a methods section
    notes: tuple[str, ...] = ()  # why a better model was not used, and what could not be simulated
