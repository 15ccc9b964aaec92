"""The limits on a simulation's arguments. They stand apart so that `--help` need not import anything heavy."""

MOST_SEED = 2**63 - 1
MOST_THROWS = 100_000
MOST_WIND_M_S = 15
SPEEDS = (0.1, 1000)
MASSES_KG = (0.02, 0.06)
