"""CRTP packets over a cflib driver: an urgent lane, and requests that have deadlines.

We use cflib's drivers but not its `Crazyflie` class. That class sends everything through one lock
with no priority, which a pulled dongle leaves held for ever; a stop must not depend on it.
"""

import math
import struct
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from cflib.crtp.crtpstack import CRTPPacket

from groundstation.link.drivers import LinkError, close_driver, open_driver

_WINDOW = 4  # the drone asserts and reboots if its five-packet radio queue overflows
_RESEND_S = 0.3
_PATIENCE_S = 2.0
_REPEAT_S = 0.05


class Packet(NamedTuple):
    port: int
    channel: int
    data: bytes


class Request(NamedTuple):
    """Must be safe to repeat. Its reply starts with the first `echoed` bytes of its data."""

    packet: Packet
    echoed: int

    def is_answered_by(self, reply: Packet) -> bool:
        return reply[:2] == self.packet[:2] and reply.data.startswith(self.packet.data[: self.echoed])


class Transport:
    """`on_packet` runs on the receiving thread and must not block."""

    def __init__(self, uri: str, on_packet: Callable[[Packet], None]) -> None:
        self.uri = uri
        self._on_packet = on_packet
        self._sendable = threading.Condition()
        self._answered = threading.Condition()
        self._urgent: deque[Packet] = deque()
        self._ordinary: deque[Packet] = deque()
        self._repeated: Callable[[], list[Packet]] = list
        self._repeat_at_s = math.inf
        self._unanswered: dict[int, Request] = {}
        self._replies: dict[int, bytes] = {}
        self._closed = False
        self._refused = False
        self._driver = open_driver(uri, self._on_driver_error)
        for job in (self._send_packets, self._receive_packets):
            threading.Thread(target=job, name=f"link{job.__name__}", daemon=True).start()

    def close(self) -> None:
        with self._sendable:
            was_open, self._closed = not self._closed, True
            self._sendable.notify()
        with self._answered:
            self._answered.notify_all()
        if was_open:
            close_driver(self._driver, self.uri)

    def send(self, packet: Packet, urgent: bool = False) -> None:
        with self._sendable:
            (self._urgent if urgent else self._ordinary).append(packet)
            self._sendable.notify()

    def repeat(self, packets: Callable[[], list[Packet]]) -> None:
        """Drops waiting urgent packets, then sends these first, again and again until there are none."""
        with self._sendable:
            self._urgent.clear()
            self._repeated, self._repeat_at_s = packets, 0.0
            self._sendable.notify()

    def exchange(self, requests: Sequence[Request], doing: str) -> list[bytes]:
        """Returns each reply's data after the echoed part. For one thread at a time."""
        with self._answered:
            self._unanswered, self._replies = {}, {}
            sent, progress_at_s = 0, time.monotonic()
            while len(self._replies) < len(requests):
                while sent < len(requests) and len(self._unanswered) < _WINDOW:
                    self._unanswered[sent] = requests[sent]
                    self.send(requests[sent].packet)
                    sent += 1
                answered = len(self._replies)
                if not self._closed:
                    self._answered.wait(_RESEND_S)
                if len(self._replies) > answered:
                    progress_at_s = time.monotonic()
                elif self._closed or self._refused or time.monotonic() - progress_at_s > _PATIENCE_S:
                    raise LinkError(f"No answer from {self.uri} while {doing}. {self.advice}")
                elif not self._ordinary:
                    for request in self._unanswered.values():
                        self.send(request.packet)
            return [self._replies[index] for index in range(len(requests))]

    def ask(self, request: Request, doing: str) -> bytes:
        return self.exchange([request], doing)[0]

    @property
    def advice(self) -> str:
        if self.uri.startswith("radio://"):
            return "Check that the drone is on and in range, the channel and address, and the Crazyradio's plug."
        if self.uri.startswith("udp://"):
            return "Check that `groundstation virtual` is running on that port."
        return "Check that the drone is on and its cable is in."

    def _on_driver_error(self, message: str) -> None:
        # The radio gives this after 0.2 s of silence but keeps trying, and loses nothing if it gets through.
        if message != "Too many packets lost":
            self._refused = True

    def _next_packet(self) -> Packet | None:
        with self._sendable:
            while not self._closed:
                now_s = time.monotonic()
                if now_s >= self._repeat_at_s and not self._urgent:
                    self._urgent.extend(self._repeated())
                    self._repeat_at_s = now_s + _REPEAT_S if self._urgent else math.inf
                if lane := self._urgent or self._ordinary:
                    return lane.popleft()
                self._sendable.wait(min(self._repeat_at_s - now_s, 1.0))
            return None

    def _send_packets(self) -> None:
        while packet := self._next_packet():
            try:
                self._driver.send_packet(CRTPPacket(packet.port << 4 | packet.channel, packet.data))
            except Exception:  # a driver that is closing under us may raise anything
                self._refused = True

    def _receive_packets(self) -> None:
        while not self._closed:
            raw = self._driver.receive_packet(0.1)
            if raw is None:
                continue
            packet = Packet(raw.port, raw.channel, bytes(raw.data))
            try:
                self._on_packet(packet)
            except (struct.error, ValueError, IndexError):
                continue  # malformed, and so as good as lost
            if self._unanswered:
                self._note_reply(packet)

    def _note_reply(self, packet: Packet) -> None:
        with self._answered:
            for index, request in self._unanswered.items():
                if request.is_answered_by(packet):
                    self._replies[index] = packet.data[request.echoed :]
                    del self._unanswered[index]
                    self._answered.notify()
                    return
