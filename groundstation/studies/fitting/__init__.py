"""Identifies a drone from its flights."""
