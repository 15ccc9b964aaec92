"""Serves a virtual drone to cflib's `udp://` driver, on loopback only."""

import contextlib
import socket
import threading
from collections.abc import Sequence
from typing import Self

from groundstation.errors import GroundstationError
from groundstation.virtual.drone import VirtualDrone

SCANNED_PORTS = range(19850, 19860)  # where cflib's scan looks

_LOOPBACK = "127.0.0.1"
_ANY_FREE_PORT = 0
_SCAN_PROBE = b"\xff"
_LONGEST_DATAGRAM = 2048
_LISTEN_S = 0.1  # between looks at whether the server is closing
_JOIN_S = 5.0


def _bind_first_free(ports: Sequence[int]) -> socket.socket:
    """Return a socket on the first of these ports that is free."""
    udp_socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    for port in ports:
        try:
            udp_socket.bind((_LOOPBACK, port))
        except OSError as error:
            problem = f"Cannot serve on port {port}: {error.strerror}. Choose another with --port."
        else:
            return udp_socket
    udp_socket.close()
    raise GroundstationError(problem)


class UdpServer:
    """Carries a virtual drone's packets to and from whichever client spoke last. Entering it starts the clock."""

    problem: GroundstationError | None = None  # always None: unlike a lab's own law, ours do not crash

    def __init__(self, drone: VirtualDrone, ports: Sequence[int] = (_ANY_FREE_PORT,)) -> None:
        self.drone = drone
        self._socket = _bind_first_free(ports)
        self._socket.settimeout(_LISTEN_S)
        _, port = self._socket.getsockname()
        self.uri = f"udp://{_LOOPBACK}:{port}"
        self._client: tuple[str, int] | None = None
        self._closing = threading.Event()
        self._listener = threading.Thread(target=self._listen, name="virtual drone's socket", daemon=True)
        drone.on_output = self._send_waiting_packets

    def __enter__(self) -> Self:
        self.drone.__enter__()
        self._listener.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._listener.join(timeout=_JOIN_S)
        self.drone.__exit__()
        self._socket.close()

    def _send_waiting_packets(self) -> None:
        if self._client is None:
            return
        outgoing = self.drone.device.outgoing
        while outgoing:
            with contextlib.suppress(OSError):  # the client has gone, as a radio may
                self._socket.sendto(outgoing.popleft(), self._client)

    def _listen(self) -> None:
        while not self._closing.is_set():
            with contextlib.suppress(OSError):  # a time-out, or Windows reporting a departed client
                self._take_packet()

    def _take_packet(self) -> None:
        packet, sender = self._socket.recvfrom(_LONGEST_DATAGRAM)
        if packet == _SCAN_PROBE:
            self._socket.sendto(packet, sender)  # a scan must not take the drone from its client
        elif packet:
            self._client = sender
            self.drone.receive(packet)
