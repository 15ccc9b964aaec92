"""Errors whose text is meant for the user. Each message names the cause and the cure."""


class GroundstationError(Exception):
    """Something failed while running. This is the base class of every error that is meant for the user."""


class InputError(GroundstationError):
    """A file, option or value is wrong. Nothing was changed."""


class NoCompilerError(GroundstationError):
    """The simulator or a user's own control law cannot be built, because there is no C compiler."""


class LawError(GroundstationError):
    """A user's own control law is not fit to fly."""


def explain(error: BaseException) -> str | None:
    """Return the message for an error that the user can put right, or None for an unexpected error."""
    if isinstance(error, GroundstationError):
        return str(error)
    if isinstance(error, OSError):
        subject = error.filename or "A file"
        return f"{subject}: {error.strerror or error}. Check its permissions and the disk's free space."
    if isinstance(error, MemoryError):
        return "The computer ran out of memory. Close other programs, or use less data at a time."
    return None


class CancelledError(GroundstationError):
    """The operator cancelled a job."""
