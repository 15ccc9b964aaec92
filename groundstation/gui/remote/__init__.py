"""Arming and stopping with a presentation remote."""
