"""Spoken and audible cues for the operator."""
