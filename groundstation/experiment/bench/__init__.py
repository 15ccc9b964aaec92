"""The bench check: what can be learnt about a drone at rest, with its propellers off."""
