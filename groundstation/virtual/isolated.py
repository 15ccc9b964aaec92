"""A virtual drone that flies a lab's own C, served from a process of its own."""

import contextlib
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, Self

from groundstation.isolation import Isolated
from groundstation.onboard.laws import Law
from groundstation.sim.law_build import build_law
from groundstation.sim.vehicle import Vehicle
from groundstation.virtual.drone import VirtualDrone
from groundstation.virtual.udp import UdpServer

_SIGN_OF_LIFE_S = 0.2


class _Call(NamedTuple):
    """A method of `VirtualDrone` for the child process to call, with its arguments."""

    method: Callable[..., None]
    arguments: tuple[object, ...] = ()


def _serve(
    calls: SimpleQueue[_Call], vehicle: Vehicle, options: dict[str, Any], libraries: list[Path], ports: Sequence[int]
) -> Iterator[str]:
    """Serve the drone in the child process. Yield its URI again and again, as a sign of life."""
    drone = VirtualDrone(vehicle, libraries=libraries, **options)
    with UdpServer(drone, ports) as server:
        while True:
            with drone.lock:  # a hung law holds this, and so ends the signs of life
                uri = server.uri
            yield uri
            try:
                call = calls.get(timeout=_SIGN_OF_LIFE_S)
            except Empty:
                continue
            call.method(drone, *call.arguments)


class IsolatedDrone:
    """Passes the window's calls on to the `VirtualDrone` in the child process, without waiting for them."""

    def __init__(self, job: Isolated) -> None:
        self._job = job
        self._throws_when_armed = True

    def throw(self) -> None:
        """Have the assistant throw the drone."""
        self._job.send(_Call(VirtualDrone.throw))

    def set_speed(self, speed: float) -> None:
        """Change the highest rate of the clock."""
        self._job.send(_Call(VirtualDrone.set_speed, (speed,)))

    def reboot(self) -> None:
        """Restart the firmware with a full battery."""
        self._job.send(_Call(VirtualDrone.reboot))

    def prepare(self, vehicle: Vehicle, seed: int, first_throw: int) -> None:
        """Get ready for another campaign."""
        self._job.send(_Call(VirtualDrone.prepare, (vehicle, seed, first_throw)))

    def throw_when_armed(self, wanted: bool) -> None:
        """Choose whether the assistant throws unasked. Only a change is sent, since the window calls this often."""
        if wanted != self._throws_when_armed:
            self._throws_when_armed = wanted
            self._job.send(_Call(VirtualDrone.throw_when_armed, (wanted,)))


class IsolatedServer:
    """Serves like a `UdpServer`, from a child process. Once the law has crashed or hung, `problem` says so.

    `options` are keyword arguments for the `VirtualDrone`.
    """

    def __init__(self, vehicle: Vehicle, options: dict[str, Any], laws: Sequence[Law], ports: Sequence[int]) -> None:
        self.problem: Exception | None = None
        self._culprit = " or ".join(law.name for law in laws)
        libraries = [build_law(law).library for law in laws]
        self._arguments = (vehicle, options, libraries, ports)
        self._closing = False

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as on_failure:
            self._job = on_failure.enter_context(Isolated(self._culprit, _serve, *self._arguments))
            signs_of_life = self._job.results()
            self.uri: str = next(signs_of_life)
            on_failure.pop_all()
        self.drone = IsolatedDrone(self._job)
        threading.Thread(target=self._watch, args=[signs_of_life], name="virtual drone's watch", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        self._job.__exit__()

    def _watch(self, signs_of_life: Iterator[str]) -> None:
        """Wait for the child process to end, and keep the reason unless we ended it."""
        try:
            for _ in signs_of_life:
                pass
        except Exception as error:  # whoever reads `problem` raises it, and an unexpected one is then logged
            if not self._closing:
                self.problem = error
