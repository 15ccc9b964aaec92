"""What the commands and the API accept for a simulation. Apart, so that `--help` need import nothing heavy."""

MOST_SEED = 2**63 - 1
MOST_THROWS = 100_000
MOST_WIND_M_S = 15
SPEEDS = (0.1, 1000)
MASSES_KG = (0.02, 0.06)
