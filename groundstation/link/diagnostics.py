"""What the stock firmware can tell about its own health. Nothing here can turn a motor.

The names and the console's formats are those of release 2026.08: see system.c, sysload.c and cfassert.c.
"""

import re
import struct
import threading
from collections.abc import Callable, Iterable

from groundstation.link.clock import Clock
from groundstation.link.crtp_codes import LinkChannel, Packet, ParamChannel, Port
from groundstation.link.drone import Drone, Identity, read_parameters
from groundstation.link.telemetry import BlockPlan, OnValues
from groundstation.link.toc import fetch_whole_toc
from groundstation.link.transport import Request

_DECK_GROUP = "deck."
_DECK_DRIVER = re.compile(r"deck\.bc\w+")
_ASSERT_REPORT = re.compile(r"SYS: (No assert information found|Assert failed.*|Hardfault.*)\n")
_NO_ASSERT = "No assert information found"
_BOOT_FAILURE = re.compile(r"^.*(?:\[FAIL\]|watchdog timeout).*$", re.MULTILINE)
_TASK_LINE = re.compile(r"SYSLOAD: \S+ \t(\d+) \t(.+)\n")
_STACK_WORD_BYTES = 4  # sysload.c says that it prints bytes, but FreeRTOS counts words
_LONGEST_TASK_NAME = 9
_CONSOLE_TIMEOUT_S = 3.0  # the firmware looks for a request to list its tasks once a second
_POLL_S = 0.02
_ECHO_LAYOUT = struct.Struct("<H")


class Diagnostics:
    """Questions to an identified drone. `console` is the list to which its console's text is being appended."""

    def __init__(self, drone: Drone, console: list[str], clock: Clock) -> None:
        self._drone = drone
        self._transport = drone.transport
        self._console = console
        self._clock = clock
        self._params = fetch_whole_toc(drone.transport, Port.PARAM)
        self._echoes = 0

    def read(self, full_name: str) -> float:
        """Return the value of a parameter that the drone is known to have."""
        return read_parameters(self._transport, self._params, [full_name])[0]

    def read_decks(self) -> tuple[str, ...]:
        """Return the name of each deck driver that has started."""
        names = [name for name in self._params if _DECK_DRIVER.fullmatch(name)]
        values = read_parameters(self._transport, self._params, names)
        return tuple(name.removeprefix(_DECK_GROUP) for name, value in zip(names, values, strict=True) if value)

    def read_assert(self) -> str | None:
        """Return the assert or hard fault before this start, an empty string if there was none, or None if unknown."""
        text = self._ask_for_report("system.assertInfo", _ASSERT_REPORT.search)
        report = _ASSERT_REPORT.search(text)
        if report is None:
            return None
        return "" if report[1] == _NO_ASSERT else report[1]

    def boot_failures(self) -> tuple[str, ...]:
        """Return the console's lines about failed tests. Only the first client after a start gets them."""
        return tuple(line.strip() for line in _BOOT_FAILURE.findall("".join(self._console)))

    def read_free_stacks(self, tasks: tuple[str, ...]) -> dict[str, int]:
        """Return the least that each task has had free on its stack since the start, in bytes, if the drone tells."""

        def free_bytes(text: str) -> dict[str, int]:
            words = {name: int(count) for count, name in _TASK_LINE.findall(text)}
            listed = [task for task in tasks if task[:_LONGEST_TASK_NAME] in words]
            return {task: _STACK_WORD_BYTES * words[task[:_LONGEST_TASK_NAME]] for task in listed}

        return free_bytes(self._ask_for_report("system.taskDump", lambda text: len(free_bytes(text)) == len(tasks)))

    def _ask_for_report(self, parameter: str, is_complete: Callable[[str], object]) -> str:
        """Set a parameter that makes the firmware print a report, and return what its console says next."""
        if parameter not in self._params:
            return ""
        entry = self._params[parameter]
        first_piece = len(self._console)
        write = Packet(Port.PARAM, ParamChannel.WRITE, entry.identifier + struct.pack(entry.layout, 1))
        self._transport.ask(Request(write, echoed_bytes=len(write.data)), f"setting {parameter}")
        self.wait_until(lambda: is_complete("".join(self._console[first_piece:])), _CONSOLE_TIMEOUT_S)
        return "".join(self._console[first_piece:])

    def wait_until(self, is_done: Callable[[], object], timeout_s: float) -> None:
        """Keep the link alive until the condition holds or the time is up."""
        deadline_s = self._clock.now_s() + timeout_s
        while not is_done() and self._clock.now_s() < deadline_s:
            self._drone.ping()
            self._clock.wait(threading.Event(), _POLL_S)

    def start_logs(self, identity: Identity, blocks: Iterable[tuple[BlockPlan, OnValues]]) -> None:
        """Start the usual telemetry, and these log blocks beside it."""
        toc = fetch_whole_toc(self._transport, Port.LOG)  # first, while the link has nothing else to carry
        self._drone.start_telemetry(identity)
        for plan, on_values in blocks:
            self._drone.telemetry.start_block(self._transport, toc, plan, on_values)

    def time_echoes(self, count: int) -> float:
        """Return the seconds that the drone takes to echo so many packets, sent as fast as is safe."""
        requests = []
        for _ in range(count):
            self._echoes += 1
            packet = Packet(Port.LINK, LinkChannel.ECHO, _ECHO_LAYOUT.pack(self._echoes))
            requests.append(Request(packet, echoed_bytes=_ECHO_LAYOUT.size))
        began_at_s = self._clock.now_s()
        self._transport.exchange(requests, "timing the link")
        return self._clock.now_s() - began_at_s
