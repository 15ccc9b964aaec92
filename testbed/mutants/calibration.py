"""The rules of the calibration."""

from testbed.mutants.mutation import in_python, never

MUTATIONS = [
    *in_python("station/calibrating", {
        "calibrate: not an armed drone": never("reading.phase.is_active", "calibrating_an_armed"),
    }),
]  # fmt: skip
