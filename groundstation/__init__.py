"""Throw-recovery flight tests for the Crazyflie 2.1. The public API is `groundstation.api`."""

__version__ = "0.3.0"
