"""What counts as level, and the rule that a drone does not linger tilted.

A drone is level, or lies upside down, or passes quickly between the two. So a reading of a log in which it stays
tilted is probably a wrong reading. `scalar_order` and `up_axis` both rely on this.
"""

from typing import NamedTuple

import numpy as np

from groundstation.control.quaternions import Floats
from groundstation.readers.table import Mask

LEVEL_RAD = np.radians(15)  # A drone with less tilt is level.
_UPSIDE_DOWN_RAD = np.radians(165)  # A drone with more tilt is upside down.
_MAX_TILTED_S = 1.0  # No drone stays between those two for longer.
# A reading is plausible if the drone is level in more than this fraction of the samples.
OFTEN_LEVEL_FRACTION = 0.3


class TimeTilted(NamedTuple):
    """How much of a log a drone spends neither level nor upside down."""

    fraction: float
    duration_s: float

    @property
    def is_brief(self) -> bool:
        """Whether a real drone could be tilted for so long."""
        return self.duration_s < _MAX_TILTED_S

    @property
    def is_lingering(self) -> bool:
        """Whether it is longer than a real drone stays tilted."""
        return self.duration_s > _MAX_TILTED_S


def time_tilted(tilt_rad: Floats, time_s: Floats, where: Mask | bool = True) -> TimeTilted:
    """Return how long a drone is tilted, counting only the samples that `where` marks.

    The samples are taken to be spread evenly over the span of `time_s`.
    """
    is_tilted = (tilt_rad > LEVEL_RAD) & (tilt_rad < _UPSIDE_DOWN_RAD)
    fraction = float(np.mean(is_tilted & where))
    span_s = float(np.nanmax(time_s) - np.nanmin(time_s))
    return TimeTilted(fraction, fraction * span_s)


def level_fraction(tilt_rad: Floats) -> float:
    """Return the fraction of the samples in which the drone is level."""
    return float(np.mean(tilt_rad < LEVEL_RAD))
