"""The CRTP numbers that only other clients use, such as cfclient. `link/crtp_codes.py` has those of the station."""

from enum import IntEnum

from groundstation.link.crtp_codes import LogStatus


class ExtraPort(IntEnum):
    """The ports on which setpoints arrive."""

    COMMANDER = 3
    GENERIC_COMMANDER = 7


class CommanderChannel(IntEnum):
    """The channels of both commander ports. Only the generic one has the second."""

    SETPOINT = 0
    META_COMMAND = 1


class ExtraLinkChannel(IntEnum):
    """More channels of the link port."""

    SOURCE = 1


class ExtraParamCommand(IntEnum):
    """More requests on `ParamChannel.MISC`."""

    PERSISTENT_CLEAR = 5
    GET_EXTENDED_TYPE = 7
    GET_DEFAULT_VALUE = 8


class ExtraLogCommand(IntEnum):
    """More requests on `LogChannel.CONTROL`."""

    DELETE_BLOCK = 2
    STOP_BLOCK = 4
    START_BLOCK_IN_MS = 8


class ExtraSupervisorCommand(IntEnum):
    """More requests on `SupervisorChannel.COMMAND`. Older channels take them too, under the same numbers."""

    FEED_WATCHDOG = 4


class Status(IntEnum):
    """The firmware's error numbers, which are not the host's on every system."""

    OK = LogStatus.OK
    NOT_FOUND = 2  # ENOENT
    INPUT_OUTPUT_ERROR = 5  # EIO
    TOO_BIG = LogStatus.TOO_BIG  # E2BIG
    UNKNOWN_COMMAND = 8  # ENOEXEC
    NO_MEMORY = 12  # ENOMEM
    ALREADY_EXISTS = LogStatus.ALREADY_EXISTS  # EEXIST
