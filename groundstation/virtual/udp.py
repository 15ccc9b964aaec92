"""Serves a virtual drone to cflib's `udp://` driver, on loopback only."""

import contextlib
import socket
import threading
from collections.abc import Sequence
from typing import Self

from groundstation.errors import GroundstationError
from groundstation.virtual.drone import VirtualDrone

SCANNED_PORTS = range(19850, 19860)
_SCAN_PROBE = b"\xff"


def _bound_socket(ports: Sequence[int]) -> socket.socket:
    """On the first of these ports that is free."""
    candidate = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    for port in ports:
        try:
            candidate.bind(("127.0.0.1", port))
        except OSError as error:
            problem = f"Cannot serve on port {port}: {error.strerror}. Choose another with --port."
        else:
            return candidate
    candidate.close()
    raise GroundstationError(problem)


class UdpServer:
    """Answers whoever spoke last. Entering it also starts the drone's clock."""

    problem: GroundstationError | None = None  # unlike a lab's own law, ours do not crash

    def __init__(self, drone: VirtualDrone, ports: Sequence[int] = (0,)) -> None:
        self.drone = drone
        self._socket = _bound_socket(ports)
        self._socket.settimeout(0.1)
        self.uri = f"udp://127.0.0.1:{self._socket.getsockname()[1]}"
        self._client: tuple[str, int] | None = None
        self._closing = threading.Event()
        self._listener = threading.Thread(target=self._listen, name="virtual drone's socket", daemon=True)
        drone.on_output = self._flush

    def __enter__(self) -> Self:
        self.drone.__enter__()
        self._listener.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._listener.join(timeout=5)
        self.drone.__exit__()
        self._socket.close()

    def _flush(self) -> None:
        outgoing = self.drone.device.outgoing
        while self._client and outgoing:
            with contextlib.suppress(OSError):  # the client has gone, as a radio may
                self._socket.sendto(outgoing.popleft(), self._client)

    def _listen(self) -> None:
        while not self._closing.is_set():
            with contextlib.suppress(OSError):  # a time-out, or Windows reporting a departed client
                packet, sender = self._socket.recvfrom(2048)
                if packet == _SCAN_PROBE:
                    self._socket.sendto(packet, sender)
                elif packet:
                    self._client = sender
                    self.drone.receive(packet)
