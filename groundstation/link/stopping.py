"""A stop that is repeated until the drone itself says that it has stopped."""

import threading

from groundstation.link.crtp_codes import (
    IDENTIFIER_BYTES,
    REPLY_BIT,
    LocalizationChannel,
    LocalizationCommand,
    Packet,
    ParamChannel,
    PlatformChannel,
    PlatformCommand,
    Port,
    SupervisorChannel,
    SupervisorCommand,
    SupervisorQuery,
)
from groundstation.link.telemetry import Supervisor
from groundstation.link.toc import Toc
from groundstation.onboard.wire import NO_FLIGHT, Phase

_DISARM = Packet(Port.SUPERVISOR, SupervisorChannel.COMMAND, bytes([SupervisorCommand.SET_ARMED, False]))
_LOCK = Packet(Port.SUPERVISOR, SupervisorChannel.COMMAND, bytes([SupervisorCommand.EMERGENCY_STOP]))
_ASK_STATE = Packet(Port.SUPERVISOR, SupervisorChannel.INFO, bytes([SupervisorQuery.STATE]))
# Firmware before 2026.04 has no supervisor port; later firmware still takes these.
_OLD_DISARM = Packet(Port.PLATFORM, PlatformChannel.COMMAND, bytes([PlatformCommand.SET_ARMED, False]))
_OLD_LOCK = Packet(Port.LOCALIZATION, LocalizationChannel.GENERIC, bytes([LocalizationCommand.EMERGENCY_STOP]))


def _has_module(params: Toc) -> bool:
    return "tumble.arm" in params


def _stop_module(params: Toc) -> Packet:
    """Return the write that ends the module's flight. The drone echoes it unchanged."""
    return Packet(Port.PARAM, ParamChannel.WRITE, params["tumble.arm"].identifier + NO_FLIGHT.to_bytes(2, "little"))


def _ask_phase(params: Toc) -> Packet:
    return Packet(Port.PARAM, ParamChannel.READ, params["tumble.phase"].identifier)


def _reported_state(reply: Packet) -> Supervisor | None:
    """Return the supervisor's state, if the packet answers `_ASK_STATE`."""
    if reply.is_on(Port.SUPERVISOR, SupervisorChannel.INFO) and reply.data[0] == SupervisorQuery.STATE | REPLY_BIT:
        return Supervisor(reply.data[1])
    return None


def _reported_phase(reply: Packet, params: Toc) -> Phase | None:
    """Return the module's phase, if the packet answers `_ask_phase`."""
    if reply.is_on(Port.PARAM, ParamChannel.READ) and reply.data.startswith(params["tumble.phase"].identifier):
        return Phase(reply.data[IDENTIFIER_BYTES + 1])  # after a status byte
    return None


def _confirms_old_disarm(reply: Packet) -> bool:
    if not reply.is_on(Port.PLATFORM, PlatformChannel.COMMAND):
        return False
    command, _accepted, is_armed, *_ = reply.data
    return command == PlatformCommand.SET_ARMED and not is_armed


class Stop:
    """One press of Stop, which outlives any one connection. `params` is None while the drone's tables are unknown."""

    def __init__(self, locks: bool, asked_at_s: float) -> None:
        self.locks = locks  # an emergency stop also locks the firmware until it is restarted
        self.asked_at_s = asked_at_s
        self.confirmed = threading.Event()
        self.found_it_armed = False  # by the supervisor's word, just before the stop reached it
        self._module_was_told = False

    def packets(self, params: Toc | None) -> list[Packet]:
        """Return the packets to send next, which are none once the stop is confirmed."""
        if self.confirmed.is_set():
            return []
        lock = [_LOCK, _OLD_LOCK, _ASK_STATE] if self.locks else []
        if params is None:
            return [_ASK_STATE, *lock, _DISARM]
        if not _has_module(params):
            return [*lock, _OLD_DISARM]
        # The module is told first, so that it records a stop. The supervisor is a second way to the motors.
        return [_stop_module(params), *lock, _DISARM, _ask_phase(params)]

    def note_supervisor(self, state: Supervisor) -> None:
        """Take a locked supervisor as confirmation."""
        if Supervisor.LOCKED in state:
            self.confirmed.set()

    def note_reply(self, reply: Packet, params: Toc | None) -> None:
        """Look for confirmation in a packet from the drone."""
        state = _reported_state(reply)
        if state is not None:
            if Supervisor.CAN_FLY in state:
                self.found_it_armed = True
            self.note_supervisor(state)
            return
        if params is None or self.locks:
            return  # only a locked supervisor can confirm these
        if _has_module(params):
            self._note_module_reply(reply, params)
        elif _confirms_old_disarm(reply):
            self.confirmed.set()

    def _note_module_reply(self, reply: Packet, params: Toc) -> None:
        if reply == _stop_module(params):
            self._module_was_told = True
        elif self._module_was_told:
            phase = _reported_phase(reply, params)
            if phase is not None and not phase.is_active:
                self.confirmed.set()
