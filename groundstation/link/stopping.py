"""A stop that is repeated until the drone itself says that it has stopped."""

import threading
import time

from cflib.crtp.crtpstack import CRTPPort

from groundstation.link.telemetry import Supervisor
from groundstation.link.toc import Toc
from groundstation.link.transport import Packet
from groundstation.onboard.wire import Phase

_DISARM = Packet(CRTPPort.SUPERVISOR, 1, b"\x01\x00")
_LOCK = Packet(CRTPPort.SUPERVISOR, 1, b"\x03")
_ASK_STATE = Packet(CRTPPort.SUPERVISOR, 0, b"\x0c")
# Firmware before 2026.04 has no supervisor port; later firmware still takes these.
_OLD_DISARM = Packet(CRTPPort.PLATFORM, 0, b"\x01\x00")
_OLD_LOCK = Packet(CRTPPort.LOCALIZATION, 1, b"\x03")


class Stop:
    """Outlives any one connection. `params` is None while the drone's tables are still unknown."""

    def __init__(self, locks: bool) -> None:
        self.locks = locks
        self.asked_at_s = time.monotonic()
        self.confirmed = threading.Event()
        self.found_it_armed = False  # by the supervisor's word, just before the stop reached it
        self._module_told = False

    def packets(self, params: Toc | None) -> list[Packet]:
        if self.confirmed.is_set():
            return []
        lock = [_LOCK, _OLD_LOCK, _ASK_STATE] if self.locks else []
        if params is None:
            return [_ASK_STATE, *lock, _DISARM]
        if "tumble.arm" not in params:
            return [*lock, _OLD_DISARM]
        # The module is told first, so that it records a stop. The supervisor is a second way to the motors.
        tell_module = Packet(CRTPPort.PARAM, 2, params["tumble.arm"].identifier + b"\0\0")
        return [tell_module, *lock, _DISARM, Packet(CRTPPort.PARAM, 1, params["tumble.phase"].identifier)]

    def note_supervisor(self, state: Supervisor) -> None:
        if Supervisor.LOCKED in state:
            self.confirmed.set()

    def note_reply(self, reply: Packet, params: Toc | None) -> None:
        if reply[:2] == _ASK_STATE[:2] and reply.data[0] == 0x8C:
            self.found_it_armed |= Supervisor.CAN_FLY in Supervisor(reply.data[1])
            self.note_supervisor(Supervisor(reply.data[1]))
        elif params is None or self.locks:
            return
        elif "tumble.arm" not in params:
            if reply[:2] == _OLD_DISARM[:2] and reply.data[:1] == b"\x01" and reply.data[2] == 0:
                self.confirmed.set()
        elif reply == (CRTPPort.PARAM, 2, params["tumble.arm"].identifier + b"\0\0"):
            self._module_told = True
        elif self._module_told and reply[:2] == (CRTPPort.PARAM, 1):
            is_phase = reply.data[:2] == params["tumble.phase"].identifier
            if is_phase and not Phase(reply.data[3]).is_active:
                self.confirmed.set()
