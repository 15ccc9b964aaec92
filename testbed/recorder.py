"""Reads a simulated drone's flight record directly, with no link."""

import numpy as np
import pandas as pd

from groundstation.onboard.wire import (
    HEADER_LAYOUT,
    SAMPLE_LAYOUT,
    SAMPLE_PERIOD_S,
    SENSED_AT,
    SENSOR_COLUMNS,
    SENSOR_ROW_LAYOUT,
    SENSOR_ROWS,
    Sample,
    Sensed,
    seq_distance,
)


def recorded_rows(world, address, layout, count):
    """Yield rows of the drone's record, from this address on."""
    recorder = world.ffi.addressof(world.c.core.recorder)
    data = world.ffi.new("uint8_t[]", layout.size)
    for row in range(count):
        world.lib.tumble_recorder_read(recorder, address + row * layout.size, len(data), data)
        yield layout.unpack(bytes(data))


def recorded_samples(world):
    """Return the drone's record, with the columns of samples.csv that the analysis reads."""
    header = world.c.core.recorder.header
    samples = [Sample.decode(row) for row in recorded_rows(world, HEADER_LAYOUT.size, SAMPLE_LAYOUT, header.stored)]
    sensor_rows = recorded_rows(world, SENSED_AT, SENSOR_ROW_LAYOUT, min(header.stored, SENSOR_ROWS))
    table = pd.DataFrame([sample.by_column() for sample in samples]).assign(
        t_s=(np.arange(header.stored) - seq_distance(header.start_seq, header.first_seq)) * SAMPLE_PERIOD_S,
        phase=[sample.phase.stored_name for sample in samples],
        theta_e_deg=[sample.theta_e_deg for sample in samples],
    )
    return table.join(pd.DataFrame([Sensed.decode(row) for row in sensor_rows], columns=SENSOR_COLUMNS))
