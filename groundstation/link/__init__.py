"""Talking to a Crazyflie. The only importer of cflib."""
