"""The numbers of CRTP, the Crazyflie's radio protocol, as its firmware defines them."""

from enum import IntEnum
from typing import NamedTuple

REPLY_BIT = 0x80  # the supervisor sets this in the first byte of a reply
APP_MEMORY_TYPE = 0x18  # the type of the memory in which the module keeps its flight record
OLDEST_PROTOCOL_VERSION = 4  # from 2018, when variables got 16-bit identifiers
IDENTIFIER_BYTES = 2  # the size of a variable's number in a table of contents


class Packet(NamedTuple):
    """One CRTP packet."""

    port: int
    channel: int
    data: bytes

    def is_on(self, port: int, channel: int) -> bool:
        """Return whether the packet belongs to that port and channel."""
        return self.port == port and self.channel == channel


class Port(IntEnum):
    """The firmware's services."""

    CONSOLE = 0
    PARAM = 2
    MEMORY = 4
    LOG = 5
    LOCALIZATION = 6
    SUPERVISOR = 9
    PLATFORM = 13
    LINK = 15


TOC_CHANNEL = 0  # of both the parameter port and the log port


class TocCommand(IntEnum):
    """Requests about a table of contents."""

    GET_ITEM = 2
    GET_INFO = 3


class ParamChannel(IntEnum):
    """The channels of the parameter port."""

    READ = 1
    WRITE = 2
    MISC = 3


class ParamCommand(IntEnum):
    """Requests on `ParamChannel.MISC`."""

    PERSISTENT_STORE = 3
    PERSISTENT_GET_STATE = 4


class MemoryChannel(IntEnum):
    """The channels of the memory port."""

    INFO = 0
    READ = 1


class MemoryCommand(IntEnum):
    """Requests on `MemoryChannel.INFO`."""

    GET_COUNT = 1
    GET_INFO = 2


class LogChannel(IntEnum):
    """The channels of the log port."""

    CONTROL = 1
    DATA = 2


class LogCommand(IntEnum):
    """Requests on `LogChannel.CONTROL`."""

    START_BLOCK = 3
    RESET = 5
    CREATE_BLOCK = 6
    APPEND_BLOCK = 7


class LogStatus(IntEnum):
    """The answers to a `LogCommand` that can mean success. All but the first answer a repeated request."""

    OK = 0
    TOO_BIG = 7
    ALREADY_EXISTS = 17


class LocalizationChannel(IntEnum):
    """The channels of the localization port."""

    GENERIC = 1


class LocalizationCommand(IntEnum):
    """Requests on `LocalizationChannel.GENERIC`."""

    EMERGENCY_STOP = 3


class SupervisorChannel(IntEnum):
    """The channels of the supervisor port."""

    INFO = 0
    COMMAND = 1


class SupervisorQuery(IntEnum):
    """Requests on `SupervisorChannel.INFO`."""

    STATE = 12


class SupervisorCommand(IntEnum):
    """Requests on `SupervisorChannel.COMMAND`."""

    SET_ARMED = 1
    RECOVER_FROM_CRASH = 2
    EMERGENCY_STOP = 3


class PlatformChannel(IntEnum):
    """The channels of the platform port."""

    COMMAND = 0
    VERSION = 1


class PlatformCommand(IntEnum):
    """Requests on `PlatformChannel.COMMAND`."""

    SET_ARMED = 1


class VersionQuery(IntEnum):
    """Requests on `PlatformChannel.VERSION`."""

    PROTOCOL = 0
    FIRMWARE = 1
    DEVICE_NAME = 2


class LinkChannel(IntEnum):
    """The channels of the link port."""

    ECHO = 0
