"""Attitude mathematics. NumPy only, no I/O."""
