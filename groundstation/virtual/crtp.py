"""The firmware's side of CRTP: whole packets in, a bounded queue of packets out.

A packet is a header byte, which holds its port and channel, and then its payload.
"""

import struct
from collections import deque
from collections.abc import Callable, Sequence

from groundstation.link.crtp_codes import (
    APP_MEMORY_TYPE,
    REPLY_BIT,
    TOC_CHANNEL,
    LinkChannel,
    LocalizationChannel,
    LogChannel,
    MemoryChannel,
    MemoryCommand,
    ParamChannel,
    PlatformChannel,
    Port,
    SupervisorChannel,
    SupervisorCommand,
    SupervisorQuery,
    VersionQuery,
)
from groundstation.link.drone import PUT_DOWN_REQUEST, SIMULATION_QUESTION, TURN_REQUEST, VIRTUAL_DEVICE_NAME
from groundstation.sim.world import World
from groundstation.virtual import variables
from groundstation.virtual.assistant import Assistant
from groundstation.virtual.extra_codes import (
    CommanderChannel,
    ExtraLinkChannel,
    ExtraPort,
    ExtraSupervisorCommand,
    Status,
)
from groundstation.virtual.services import LogService, ParamService
from groundstation.virtual.system import System

_PROTOCOL_VERSION = 12
_FIRMWARE = "2026.08-simulated"
_LINK_SOURCE_TEXT = b"Bitcraze Crazyflie"

_PORT_SHIFT = 4
_CHANNEL_MASK = 0x03
_CONSOLE_CHANNEL = 0
_LONGEST_PAYLOAD = 30
_QUEUE_PACKETS = 200
# The firmware's tasks wait for room in the queue, which delays a reply but does not lose it.
_MOST_PACKETS_WITH_REPLIES = 2 * _QUEUE_PACKETS

_MEMORY_READ_REQUEST = struct.Struct("<BIB")  # the memory's number, the address and the length
_MEMORY_INFO = struct.Struct("<BI8x")  # its type and size
_LONGEST_MEMORY_READ = 24

_Handler = Callable[[bytes], bytes | None]  # takes a request's payload, and returns the reply's if there is one


def _header(port: int, channel: int) -> bytes:
    return bytes([port << _PORT_SHIFT | channel])


def _port_and_channel(packet: bytes) -> tuple[int, int]:
    return packet[0] >> _PORT_SHIFT, packet[0] & _CHANNEL_MASK


def is_ping(packet: bytes) -> bool:
    """Return whether the packet asks the link to echo it."""
    return _port_and_channel(packet) == (Port.LINK, LinkChannel.ECHO)


class CrtpDevice:
    """One boot of the firmware's communication stack. `storage` holds the parameters that outlast a restart."""

    def __init__(
        self,
        world: World,
        assistant: Assistant,
        vehicle_label: str,
        serial: Sequence[int],
        storage: dict[str, bytes],
        failed_assert: str,
    ) -> None:
        self.outgoing: deque[bytes] = deque()
        system = System(world.c, self.print, failed_assert)
        self.log = LogService(variables.log_variables(world.c) + system.log_variables)
        self.params = ParamService(variables.parameters(world.c, serial) + system.parameters, storage)
        self._world = world
        self._supervisor = world.c.supervisor
        self._assistant = assistant
        self._vehicle_label = vehicle_label
        self._handlers: dict[tuple[int, int], _Handler] = {
            (Port.PARAM, TOC_CHANNEL): self.params.toc.answer,
            (Port.PARAM, ParamChannel.READ): self.params.read,
            (Port.PARAM, ParamChannel.WRITE): self.params.write,
            (Port.PARAM, ParamChannel.MISC): self.params.misc,
            (Port.MEMORY, MemoryChannel.INFO): self._memory_info,
            (Port.MEMORY, MemoryChannel.READ): self._memory_read,
            (Port.LOG, TOC_CHANNEL): self.log.toc.answer,
            (Port.LOG, LogChannel.CONTROL): self._log_control,
            (Port.LOCALIZATION, LocalizationChannel.GENERIC): self._legacy_stop,
            (Port.SUPERVISOR, SupervisorChannel.INFO): self._supervisor_info,
            (Port.SUPERVISOR, SupervisorChannel.COMMAND): self._supervisor_command,
            (Port.PLATFORM, PlatformChannel.COMMAND): self._legacy_arming,
            (Port.PLATFORM, PlatformChannel.VERSION): self._version,
            (Port.LINK, LinkChannel.ECHO): self._echo,
            (Port.LINK, ExtraLinkChannel.SOURCE): self._link_source,
            (ExtraPort.COMMANDER, CommanderChannel.SETPOINT): self._setpoint,
            (ExtraPort.GENERIC_COMMANDER, CommanderChannel.SETPOINT): self._setpoint,
            (ExtraPort.GENERIC_COMMANDER, CommanderChannel.META_COMMAND): self._relax_setpoint_priority,
        }
        self.print(f"SYS: {VIRTUAL_DEVICE_NAME} is up\nSYS: All its data is simulated\n")
        system.print_self_test()

    def print(self, text: str) -> None:
        """Send text to the client's console."""
        data = text.encode()
        for start in range(0, len(data), _LONGEST_PAYLOAD):
            self.outgoing.append(_header(Port.CONSOLE, _CONSOLE_CHANNEL) + data[start : start + _LONGEST_PAYLOAD])

    def receive(self, packet: bytes) -> None:
        """Act on one packet and queue any reply. A packet that makes no sense is ignored."""
        port, channel = _port_and_channel(packet)
        handler = self._handlers.get((port, channel))
        request = packet[1:]
        if handler is None or not 0 < len(request) <= _LONGEST_PAYLOAD:
            return
        try:
            reply = handler(request)
        except (IndexError, struct.error):
            return  # too short for its command
        if reply is not None and len(self.outgoing) < _MOST_PACKETS_WITH_REPLIES:
            self.outgoing.append(_header(port, channel) + reply)

    def sample_logs(self, link_is_up: bool) -> None:
        """Queue the log samples that are due, as far as there is room. With the link down, delete the log instead."""
        samples = list(self.log.due_samples(self._world.c.time_ms))
        if samples and not link_is_up:
            self.log.blocks.clear()
            self.outgoing.clear()
            return
        for sample in samples:
            if len(self.outgoing) < _QUEUE_PACKETS:
                self.outgoing.append(_header(Port.LOG, LogChannel.DATA) + sample)

    def _echo(self, request: bytes) -> bytes:
        return request

    def _link_source(self, _: bytes) -> bytes:
        return _LINK_SOURCE_TEXT.ljust(_LONGEST_PAYLOAD, b"\0")

    def _log_control(self, request: bytes) -> bytes:
        return self.log.control(request, self._world.c.time_ms)

    def _version(self, request: bytes) -> bytes | None:
        """Answer the firmware's questions about itself, and the requests that only a virtual drone knows."""
        query = request[0]
        if query == TURN_REQUEST:
            self._assistant.turn(request[1])
            return request
        if query == PUT_DOWN_REQUEST:
            self._assistant.put_down()
            return request
        answers = {
            VersionQuery.PROTOCOL: struct.pack("<i", _PROTOCOL_VERSION),
            VersionQuery.FIRMWARE: _FIRMWARE.encode(),
            VersionQuery.DEVICE_NAME: VIRTUAL_DEVICE_NAME.encode(),
            SIMULATION_QUESTION: self._vehicle_label.encode(),
        }
        if query not in answers:
            return None
        return bytes([query]) + answers[query]

    def _setpoint(self, _: bytes) -> None:
        """Note a setpoint. Only its age and priority matter, because the stock controllers are not simulated."""
        world = self._world
        world.lib.supervisor_setpoint(world.ffi.addressof(self._supervisor), world.c.time_ms, world.lib.PRIORITY_RADIO)

    def _relax_setpoint_priority(self, _: bytes) -> None:
        self._supervisor.setpoint_priority = self._world.lib.PRIORITY_HIGH_LEVEL

    @property
    def _memory_count(self) -> int:
        """The number of memories. The only one is the module's flight record."""
        return 1 if self._world.c.has_module else 0

    def _memory_info(self, request: bytes) -> bytes:
        if request[0] == MemoryCommand.GET_COUNT:
            return bytes([MemoryCommand.GET_COUNT, self._memory_count])
        memory = request[1]
        echo = request[:2]
        if memory >= self._memory_count:
            return echo
        return echo + _MEMORY_INFO.pack(APP_MEMORY_TYPE, self._world.lib.TUMBLE_RECORD_BYTES)

    def _memory_read(self, request: bytes) -> bytes:
        memory, address, length = _MEMORY_READ_REQUEST.unpack_from(request)
        echo = request[: _MEMORY_READ_REQUEST.size - 1]  # all but the length
        world = self._world
        if memory < self._memory_count and length <= _LONGEST_MEMORY_READ:
            data = world.ffi.new("uint8_t[]", length)
            if world.lib.tumble_recorder_read(world.ffi.addressof(world.c.core.recorder), address, length, data):
                return echo + bytes([Status.OK]) + bytes(data)
        return echo + bytes([Status.INPUT_OUTPUT_ERROR])

    def _supervisor_info(self, request: bytes) -> bytes | None:
        """Return the supervisor's whole state. Each lower query asks for one of its bits, counted from one."""
        query = request[0]
        echo = bytes([query | REPLY_BIT])
        if query == SupervisorQuery.STATE:
            return echo + struct.pack("<H", self._supervisor.info)
        if 0 < query < SupervisorQuery.STATE:
            bit = (self._supervisor.info >> (query - 1)) & 1
            return echo + bytes([bit])
        return None

    def _supervisor_command(self, request: bytes) -> bytes | None:
        world = self._world
        supervisor = self._supervisor
        command = request[0]
        if command == SupervisorCommand.SET_ARMED:
            is_accepted = world.lib.supervisor_request_arming(world.ffi.addressof(supervisor), request[1] != 0)
            return bytes([command | REPLY_BIT, is_accepted, supervisor.armed])
        if command == SupervisorCommand.RECOVER_FROM_CRASH:
            if not supervisor.tumbled:
                supervisor.crashed = False
            is_recovered = not supervisor.crashed
            is_accepted = is_recovered
            return bytes([command | REPLY_BIT, is_accepted, is_recovered])
        if command == SupervisorCommand.EMERGENCY_STOP:
            supervisor.stop_latched = True
        elif command == ExtraSupervisorCommand.FEED_WATCHDOG:
            supervisor.keep_alive_ms = world.c.time_ms
        return None

    def _legacy_stop(self, request: bytes) -> None:
        """Take the two commands that older firmware has on the localization port."""
        if request[0] in (SupervisorCommand.EMERGENCY_STOP, ExtraSupervisorCommand.FEED_WATCHDOG):
            self._supervisor_command(request)

    def _legacy_arming(self, request: bytes) -> bytes | None:
        """Take the two commands that older firmware has on the platform port. Their replies lack the reply bit."""
        if request[0] not in (SupervisorCommand.SET_ARMED, SupervisorCommand.RECOVER_FROM_CRASH):
            return None
        reply = self._supervisor_command(request)
        assert reply is not None
        return request[:1] + reply[1:]
