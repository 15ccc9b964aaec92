"""Errors whose text is meant for the user: each names the cause and the cure."""


class GroundstationError(Exception):
    """Something failed while running."""


class InputError(GroundstationError):
    """A file, option or value is wrong. Nothing was changed."""


class NoCompilerError(GroundstationError):
    """Only simulation needs one."""


class LawError(GroundstationError):
    """A lab's own law is not fit to fly."""
