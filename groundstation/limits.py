"""The limits on a simulation's arguments. They stand apart so that `--help` need not import anything heavy."""

MAX_SEED = 2**63 - 1
MAX_THROWS = 100_000
MAX_WIND_M_S = 15
FULL_SPEED = 1000  # more than a computer can reach, so the virtual drone runs as fast as its client can follow
SPEED_RANGE = (0.1, FULL_SPEED)
