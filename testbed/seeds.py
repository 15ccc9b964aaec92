"""Seeds that the tests and the benchmarks share."""

EVALUATION_SEED = 2026  # of the published figures. No law was tuned on its throws
