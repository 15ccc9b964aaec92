"""Presets, pre-flight checks, the station that flies trials, and the campaign files."""
