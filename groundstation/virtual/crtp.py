"""The firmware's side of CRTP: whole packets in, a bounded queue of packets out."""

import struct
from collections import deque
from collections.abc import Callable, Sequence

from groundstation.link.drone import SIMULATION_QUESTION, TURN_REQUEST, VIRTUAL_DEVICE_NAME
from groundstation.sim.world import World
from groundstation.virtual import variables
from groundstation.virtual.assistant import Assistant
from groundstation.virtual.services import EIO, LogService, ParamService

_PROTOCOL_VERSION = 12
_FIRMWARE = "2026.08-simulated"
_QUEUE_PACKETS = 200
_LOG_DATA_HEADER = b"\x52"
_APP_MEMORY = 0x18
_STATE_QUERY = 12


def is_ping(packet: bytes) -> bool:
    """Return whether the packet asks the link to echo it."""
    return (packet[0] >> 4, packet[0] & 3) == (15, 0)


class CrtpDevice:
    """One boot of the firmware's communication stack."""

    def __init__(
        self, world: World, assistant: Assistant, vehicle_label: str, serial: Sequence[int], storage: dict[str, bytes]
    ) -> None:
        self._world, self._assistant, self._vehicle_label = world, assistant, vehicle_label
        self.outgoing: deque[bytes] = deque()
        self.log = LogService(variables.log_variables(world.c))
        self.params = ParamService(variables.parameters(world.c, serial), storage)
        self._handlers: dict[tuple[int, int], Callable[[bytes], bytes | None]] = {
            (2, 0): self.params.toc.answer,
            (2, 1): self.params.read,
            (2, 2): self.params.write,
            (2, 3): self.params.describe,
            (3, 0): self._setpoint,
            (4, 0): self._memory_info,
            (4, 1): self._memory_read,
            (5, 0): self.log.toc.answer,
            (5, 1): lambda request: self.log.control(request, world.c.time_ms),
            (6, 1): self._old_stop,
            (7, 0): self._setpoint,
            (7, 1): self._relax_setpoints,
            (9, 0): self._supervisor_state,
            (9, 1): self._supervisor_command,
            (13, 0): self._old_arming,
            (13, 1): self._version,
            (15, 0): lambda request: request,
            (15, 1): lambda _: b"Bitcraze Crazyflie".ljust(30, b"\0"),
        }
        self.print(f"SYS: {VIRTUAL_DEVICE_NAME} is up\nSYS: All its data is simulated\n")

    def print(self, text: str) -> None:
        data = text.encode()
        self.outgoing.extend(b"\x00" + data[start : start + 30] for start in range(0, len(data), 30))

    def receive(self, packet: bytes) -> None:
        handler = self._handlers.get((packet[0] >> 4, packet[0] & 3))
        if handler is None or not 2 <= len(packet) <= 31:
            return
        try:
            reply = handler(packet[1:])
        except (IndexError, struct.error):
            return  # too short for its command
        # The firmware's tasks wait for room, which delays a reply but does not lose it.
        if reply is not None and len(self.outgoing) < 2 * _QUEUE_PACKETS:
            self.outgoing.append(bytes([packet[0] & 0xF3]) + reply)

    def sample_logs(self, link_is_up: bool) -> None:
        samples = list(self.log.due_samples(self._world.c.time_ms))
        if samples and not link_is_up:
            self.log.blocks.clear()
            self.outgoing.clear()
        else:
            room = max(_QUEUE_PACKETS - len(self.outgoing), 0)
            self.outgoing.extend(_LOG_DATA_HEADER + sample for sample in samples[:room])

    def _version(self, request: bytes) -> bytes | None:
        if request[0] == TURN_REQUEST:
            self._assistant.turn(request[1])
            return request
        answers = {
            0: struct.pack("<i", _PROTOCOL_VERSION),
            1: _FIRMWARE.encode(),
            2: VIRTUAL_DEVICE_NAME.encode(),
            SIMULATION_QUESTION: self._vehicle_label.encode(),
        }
        return request[:1] + answers[request[0]] if request[0] in answers else None

    def _setpoint(self, _: bytes) -> None:
        """Only its age and priority matter: the stock controllers are not simulated."""
        world = self._world
        world.lib.supervisor_setpoint(
            world.ffi.addressof(world.c.supervisor), world.c.time_ms, world.lib.PRIORITY_RADIO
        )

    def _relax_setpoints(self, _: bytes) -> None:
        self._world.c.supervisor.setpoint_priority = self._world.lib.PRIORITY_HIGH_LEVEL

    def _memory_info(self, request: bytes) -> bytes:
        count = int(self._world.c.has_module)
        if request[0] == 1:
            return bytes([1, count])
        known = request[1] < count
        return request[:2] + (struct.pack("<BI8x", _APP_MEMORY, self._world.lib.TUMBLE_RECORD_BYTES) if known else b"")

    def _memory_read(self, request: bytes) -> bytes:
        memory, address, length = struct.unpack_from("<BIB", request)
        world = self._world
        data = world.ffi.new("uint8_t[]", length)
        recorder = world.ffi.addressof(world.c.core.recorder)
        if (
            memory >= world.c.has_module
            or length > 24
            or not world.lib.tumble_recorder_read(recorder, address, length, data)
        ):
            return request[:5] + bytes([EIO])
        return request[:5] + b"\0" + bytes(data)

    def _supervisor_state(self, request: bytes) -> bytes | None:
        info, head = self._world.c.supervisor.info, bytes([request[0] | 0x80])
        if request[0] == _STATE_QUERY:
            return head + struct.pack("<H", info)
        return head + bytes([info >> (request[0] - 1) & 1]) if 0 < request[0] < _STATE_QUERY else None

    def _supervisor_command(self, request: bytes) -> bytes | None:
        world, supervisor = self._world, self._world.c.supervisor
        if request[0] == 1:
            accepted = world.lib.supervisor_request_arming(world.ffi.addressof(supervisor), request[1] != 0)
            return bytes([0x81, accepted, supervisor.armed])
        if request[0] == 2:
            supervisor.crashed = supervisor.crashed and supervisor.tumbled
            return bytes([0x82, not supervisor.crashed, not supervisor.crashed])
        if request[0] == 3:
            supervisor.stop_latched = True
        elif request[0] == 4:
            supervisor.keep_alive_ms = world.c.time_ms
        return None

    def _old_stop(self, request: bytes) -> bytes | None:
        return self._supervisor_command(request) if request[0] in (3, 4) else None

    def _old_arming(self, request: bytes) -> bytes | None:
        reply = self._supervisor_command(request) if request[0] in (1, 2) else None
        return reply and request[:1] + reply[1:]
