"""A virtual drone that flies a lab's own C, served from a process of its own."""

import contextlib
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, Self

from groundstation.errors import GroundstationError
from groundstation.isolation import Isolated
from groundstation.onboard.laws import Law
from groundstation.sim.law_build import build_law
from groundstation.sim.vehicle import Vehicle
from groundstation.virtual.drone import VirtualDrone
from groundstation.virtual.udp import UdpServer

_SIGN_OF_LIFE_S = 0.2


def _serve(
    commands: SimpleQueue[Any], vehicle: Vehicle, options: dict[str, Any], libraries: list[Path], ports: Sequence[int]
) -> Iterator[str]:
    with UdpServer(VirtualDrone(vehicle, libraries=libraries, **options), ports) as server:
        while True:
            with server.drone.lock:  # which a hung law holds
                uri = server.uri
            yield uri
            with contextlib.suppress(Empty):
                method, arguments = commands.get(timeout=_SIGN_OF_LIFE_S)
                getattr(server.drone, method)(*arguments)


class IsolatedDrone:
    """What a window does to a `VirtualDrone`, passed on."""

    def __init__(self, job: Isolated) -> None:
        self._job, self._throws_when_armed = job, True

    def throw(self) -> None:
        self._job.send(("throw", ()))

    def reboot(self) -> None:
        self._job.send(("reboot", ()))

    def prepare(self, vehicle: Vehicle, seed: int, first_throw: int) -> None:
        self._job.send(("prepare", (vehicle, seed, first_throw)))

    def throw_when_armed(self, wanted: bool) -> None:
        if wanted != self._throws_when_armed:
            self._throws_when_armed = wanted
            self._job.send(("throw_when_armed", (wanted,)))


class IsolatedServer:
    """Like a `UdpServer`. Once the law has crashed or hung, `problem` says so."""

    def __init__(self, vehicle: Vehicle, options: dict[str, Any], laws: Sequence[Law], ports: Sequence[int]) -> None:
        self._culprit = " or ".join(law.name for law in laws)
        self._arguments = (vehicle, options, [build_law(law).library for law in laws], ports)
        self._closing = False
        self.problem: GroundstationError | None = None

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
        try:
            for _ in signs_of_life:
                pass
        except GroundstationError as error:
            self.problem = None if self._closing else error
