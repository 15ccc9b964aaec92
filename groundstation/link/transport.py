"""Carries CRTP packets over a driver, with an urgent lane and with requests that have deadlines.

We use cflib's drivers but not its `Crazyflie` class. That class sends everything through one lock
with no priority, which a pulled dongle leaves held for ever; a stop must not depend on it.
"""

import contextlib
import math
import struct
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from groundstation.link.clock import Clock
from groundstation.link.crtp_codes import Packet
from groundstation.link.drivers import DriverOpener, LinkError
from groundstation.link.safelink import NO_SAFELINK

_MOST_UNANSWERED = 4  # the drone asserts and reboots if its five-packet radio queue overflows
_RESEND_S = 0.3
_PATIENCE_S = 2.0
_REPEAT_S = 0.05
_DRIVER_TIMEOUT_S = 0.1
_DRIVER_RETRY_S = 0.001
_IDLE_S = 1.0


class ExchangeInterruptedError(Exception):
    """An exchange was given up because its caller had no more use for it. The link itself may be sound."""


class _UrgentPacket(NamedTuple):
    """A packet in the urgent lane, and the time from which it is dropped instead of sent."""

    packet: Packet
    expires_at_s: float = math.inf


class Request(NamedTuple):
    """A packet that expects a reply. It must be safe to repeat."""

    packet: Packet
    echoed_bytes: int  # the reply starts with this many bytes of the request's data

    def is_answered_by(self, reply: Packet) -> bool:
        """Return whether the packet is this request's reply."""
        if not reply.is_on(self.packet.port, self.packet.channel):
            return False
        return reply.data.startswith(self.packet.data[: self.echoed_bytes])


class Transport:
    """Sends and receives on two workers of its own. `on_packet` runs on the receiving one and must not block."""

    def __init__(self, uri: str, on_packet: Callable[[Packet], None], clock: Clock, open_driver: DriverOpener) -> None:
        self.uri = uri
        self.packets_received = 0
        self._on_packet = on_packet
        self._clock = clock
        self._is_closed = False

        self._lanes_lock = threading.Lock()
        self._wake_sender = threading.Event()
        self._urgent: deque[_UrgentPacket] = deque()
        self._ordinary: deque[Packet] = deque()
        self._packets_to_repeat: Callable[[], list[Packet]] = list
        self._repeat_at_s = math.inf

        self._answered = threading.Condition()
        self._unanswered: dict[int, Request] = {}  # keyed by their place in the exchange, as the replies are
        self._replies: dict[int, bytes] = {}
        self._should_interrupt: Callable[[], bool] | None = None

        self._driver = open_driver(uri)
        clock.start("link sender", self._send_waiting_packets, self._wake_sender)
        clock.start("link receiver", self._receive_packet, threading.Event())

    def close(self) -> None:
        """Close the driver, and end any exchange with a LinkError. Any thread may call this, and more than once."""
        with self._lanes_lock:
            was_open = not self._is_closed
            self._is_closed = True
        self._wake_sender.set()
        with self._answered:
            self._answered.notify_all()
        if was_open:
            self._driver.close()

    @property
    def advice(self) -> str:
        """What the operator should check when this kind of link fails."""
        if self.uri.startswith("radio://"):
            return "Check that the drone is on and in range, the channel and address, and the Crazyradio's plug."
        if self.uri.startswith("udp://"):
            return "Check that `groundstation virtual` is running on that port."
        return "Check that the drone is on and its cable is in."

    @property
    def warning(self) -> str:
        """What the operator should know about a link that works, or an empty string."""
        return NO_SAFELINK if self._driver.lacks_safelink else ""

    def note_connected(self) -> None:
        """Tell the driver that the drone's log blocks are running."""
        self._driver.note_connected()

    # Sending.

    def send(self, packet: Packet) -> None:
        """Queue a packet, and return at once."""
        with self._lanes_lock:
            self._ordinary.append(packet)
        self._wake_sender.set()

    def send_urgently(self, packet: Packet, expires_at_s: float) -> None:
        """Queue a packet ahead of the ordinary ones, and return at once. It is dropped if it expires in the queue."""
        with self._lanes_lock:
            self._urgent.append(_UrgentPacket(packet, expires_at_s))
        self._wake_sender.set()

    def repeat(self, packets: Callable[[], list[Packet]]) -> None:
        """Drop the waiting urgent packets, then send these first, again and again until there are none."""
        with self._lanes_lock:
            self._urgent.clear()
            self._packets_to_repeat = packets
            self._repeat_at_s = -math.inf
        self._wake_sender.set()

    def _take_next_packet(self) -> Packet | None:
        with self._lanes_lock:
            now_s = self._clock.now_s()
            while self._urgent and now_s >= self._urgent[0].expires_at_s:
                self._urgent.popleft()
            if now_s >= self._repeat_at_s and not self._urgent:
                self._urgent.extend(_UrgentPacket(packet) for packet in self._packets_to_repeat())
                self._repeat_at_s = now_s + _REPEAT_S if self._urgent else math.inf
            if self._urgent:
                return self._urgent.popleft().packet
            if self._ordinary:
                return self._ordinary.popleft()
            return None

    def _send_waiting_packets(self) -> float | None:
        """Run the sender's job. A packet is chosen only once the driver has room, so that a stop can overtake it."""
        while not self._is_closed:
            if not self._driver.wait_for_room(_DRIVER_TIMEOUT_S):
                return _DRIVER_RETRY_S
            packet = self._take_next_packet()
            if packet is None:
                return min(self._repeat_at_s - self._clock.now_s(), _IDLE_S)
            self._driver.send_packet(packet)
        return None

    # Requests and their replies.

    @contextlib.contextmanager
    def interrupting_when(self, should_interrupt: Callable[[], bool]) -> Iterator[None]:
        """Within this, an exchange raises ExchangeInterruptedError instead of going on once the condition holds."""
        self._should_interrupt = should_interrupt
        try:
            yield
        finally:
            self._should_interrupt = None

    def ask(self, request: Request, doing: str) -> bytes:
        """Exchange a single request for its reply."""
        return self.exchange([request], doing)[0]

    def exchange(self, requests: Sequence[Request], doing: str) -> list[bytes]:
        """Send the requests, and return each reply's data after the echoed part. One thread at a time may call this.

        If the drone stops answering, the LinkError says that this was while `doing` something.
        """
        unsent = deque(enumerate(requests))
        with self._answered:
            self._unanswered = {}
            self._replies = {}
            progress_at_s = self._clock.now_s()
            while unsent or self._unanswered:
                if self._should_interrupt and self._should_interrupt():
                    raise ExchangeInterruptedError(doing)
                while unsent and len(self._unanswered) < _MOST_UNANSWERED:
                    place, request = unsent.popleft()
                    self._unanswered[place] = request
                    self.send(request.packet)
                if self._await_reply():
                    progress_at_s = self._clock.now_s()
                elif self._is_closed or self._driver.has_failed or self._clock.now_s() - progress_at_s > _PATIENCE_S:
                    raise LinkError(f"No answer from {self.uri} while {doing}. {self.advice}")
                else:
                    self._resend_unanswered()
            return [self._replies[place] for place in range(len(requests))]

    def _await_reply(self) -> bool:
        """Return whether another reply came before it was time to resend."""
        replies_before = len(self._replies)
        self._clock.wait_for(self._answered, lambda: self._is_closed or len(self._replies) > replies_before, _RESEND_S)
        return len(self._replies) > replies_before

    def _resend_unanswered(self) -> None:
        if self._ordinary:
            return  # they may not even have left yet
        for request in self._unanswered.values():
            self.send(request.packet)

    # Receiving.

    def _receive_packet(self) -> float | None:
        """Run the receiver's job."""
        if self._is_closed:
            return None
        packet = self._driver.receive_packet(_DRIVER_TIMEOUT_S)
        if packet is None:
            return _DRIVER_RETRY_S
        self.packets_received += 1
        with contextlib.suppress(struct.error, ValueError, IndexError):  # a malformed packet is as good as lost
            self._on_packet(packet)
            if self._unanswered:
                self._note_reply(packet)
        return 0.0

    def _note_reply(self, packet: Packet) -> None:
        with self._answered:
            for place, request in self._unanswered.items():
                if request.is_answered_by(packet):
                    self._replies[place] = packet.data[request.echoed_bytes :]
                    del self._unanswered[place]
                    self._answered.notify()
                    return
