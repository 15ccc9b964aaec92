"""Errors whose text is meant for the user: each names the cause and the cure."""


class GroundstationError(Exception):
    """Something failed while running."""


class InputError(GroundstationError):
    """A file, option or value is wrong. Nothing was changed."""
