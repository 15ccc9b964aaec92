"""Predicts each throw by simulation, so that comparisons can be adjusted for initial conditions."""
