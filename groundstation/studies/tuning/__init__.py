"""Searches a law's settings in simulation."""
