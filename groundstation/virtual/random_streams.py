"""The virtual drone's random numbers. Each use has a stream of its own, so that the order of drawing has no effect."""

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    """What a stream of random numbers decides. Changing a value changes every seeded campaign."""

    THROW = 0
    HOLDING_ATTITUDE = 1
    CALIBRATION_TURN = 2
    SENSOR_BIASES = 3
    NOISE_AND_GUSTS = 4


def random_stream(seed: int, stream: Stream, number: int) -> np.random.Generator:
    """Return the generator for one numbered throw, turn or restart."""
    if stream == Stream.THROW:
        return np.random.default_rng([seed, number])
    return np.random.default_rng([seed, number, int(stream)])
