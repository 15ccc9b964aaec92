"""The true world: a vehicle, its sensors and firmware, the wind, and the hand that throws it."""
