"""What the virtual firmware says of itself: its self-test, the assert that restarted it, and its tasks."""

from collections.abc import Callable
from typing import Any

from groundstation.virtual.variables import Variable

_LOOP_RATE_HZ = 1000.0
# The simulator has no stacks. These are the words that the module left free in firmware 2026.08 on an emulated STM32.
_FREE_STACK_WORDS = {"STABILIZE": 241, "APP": 212}


def _command(name: str, action: Callable[[], None]) -> Variable:
    """Return a parameter that acts when it is set, and is then zero again."""

    def write(value: float) -> None:
        if value:
            action()

    return Variable(name, "B", read=lambda: 0, write=write)


class System:
    """One boot of the firmware. `world` is the C struct, and `failed_assert` is a place such as `file.c:12`."""

    def __init__(self, world: Any, print_to_console: Callable[[str], None], failed_assert: str) -> None:
        self._world = world
        self._print = print_to_console
        self._failed_assert = failed_assert
        world.is_halted = bool(failed_assert or world.vehicle.self_test_fails)

    @property
    def parameters(self) -> list[Variable]:
        """The parameters by which a client learns of the self-test, or starts a report or a test."""
        return [
            Variable("system.selftestPassed", "b", read=lambda: not self._world.is_halted),
            _command("system.assertInfo", self._print_assert),
            _command("system.taskDump", self._print_tasks),
            _command("health.startPropTest", self._start_propeller_test),
        ]

    @property
    def log_variables(self) -> list[Variable]:
        """The log variables about the firmware's own timing."""
        return [Variable("stabilizer.rtStab", "f", self._loop_rate_hz)]

    def print_self_test(self) -> None:
        """Print what the firmware does at start-up if its self-test fails."""
        if self._world.vehicle.self_test_fails:
            self._print("DECK_CORE: Deck 0 test [FAIL].\nSYS: deck [FAIL]\n")
        if self._failed_assert:
            self._print("SYS: The system resumed after a failed assert [WARNING]\n")
            self._print_assert()
            self._print("SYS: cfAssertNormalStart [FAIL]\n")

    def _loop_rate_hz(self) -> float:
        if self._world.is_halted or self._world.propeller_test_ms:
            return 0.0
        return _LOOP_RATE_HZ

    def _print_assert(self) -> None:
        if self._failed_assert:
            self._print(f"SYS: Assert failed at {self._failed_assert}\n")
        else:
            self._print("SYS: No assert information found\n")

    def _print_tasks(self) -> None:
        self._print("SYSLOAD: Task dump\nSYSLOAD: Load\tStack left\tName\n")
        for task, words in _FREE_STACK_WORDS.items():
            self._print(f"SYSLOAD: 0.00 \t{words} \t{task}\n")

    def _start_propeller_test(self) -> None:
        self._world.starts_propeller_test = True
