"""The physical constants that several packages share."""

GRAVITY_M_S2 = 9.81
