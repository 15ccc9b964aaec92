"""The terminal's keys, one by one and without waiting for Enter."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_POLL_S = 0.05

if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def _unbuffered() -> Iterator[None]:
        yield

    def _read_keys() -> bytes | None:
        if msvcrt.kbhit():
            return msvcrt.getch()
        time.sleep(0.005)
        return None

    def is_in_foreground() -> bool:
        return True

    def discard_type_ahead() -> None:
        while msvcrt.kbhit():
            msvcrt.getch()

else:
    import select
    import termios

    @contextmanager
    def _unbuffered() -> Iterator[None]:
        """Ctrl-S, Ctrl-Z and Ctrl-\\ become keys like any other: each would freeze or kill us with no stop sent."""
        usual = termios.tcgetattr(sys.stdin)
        input_flags, output_flags, control_flags, local_flags, *speeds, characters = termios.tcgetattr(sys.stdin)
        characters[termios.VMIN], characters[termios.VTIME] = 1, 0
        characters[termios.VSUSP] = characters[termios.VQUIT] = os.fpathconf(sys.stdin.fileno(), "PC_VDISABLE")
        input_flags &= ~termios.IXON
        local_flags &= ~(termios.ICANON | termios.ECHO)
        termios.tcsetattr(
            sys.stdin, termios.TCSANOW, [input_flags, output_flags, control_flags, local_flags, *speeds, characters]
        )
        try:
            yield
        finally:
            with suppress(termios.error):  # the terminal may have been closed
                termios.tcsetattr(sys.stdin, termios.TCSANOW, usual)

    def _read_keys() -> bytes | None:
        """None if nothing was pressed, and empty if the terminal has gone."""
        try:
            return os.read(sys.stdin.fileno(), 64) if select.select([sys.stdin], [], [], _POLL_S)[0] else None
        except OSError:
            return b""

    def is_in_foreground() -> bool:
        """A job in the background gets no keys, not even Ctrl-C."""
        try:
            with Path("/dev/tty").open("rb", buffering=0) as terminal:
                return os.tcgetpgrp(terminal.fileno()) == os.getpgrp()
        except OSError:
            return True  # with no terminal there are no jobs, and whatever started us sends the signals

    def discard_type_ahead() -> None:
        termios.tcflush(sys.stdin, termios.TCIFLUSH)


def is_attended() -> bool:
    return sys.stdin is not None and sys.stdin.isatty()


@contextmanager
def watched_keys(on_keys: Callable[[bytes], None]) -> Iterator[Callable[[], bool]]:
    """Calls `on_keys` from a thread of its own, which no printing can hold up. Gives a test of whether it would."""
    done = threading.Event()

    def watch() -> None:
        while not done.is_set() and (keys := _read_keys()) != b"":
            if keys:
                on_keys(keys)

    thread = threading.Thread(target=watch, name="keyboard", daemon=True)
    with _unbuffered():
        thread.start()
        try:
            yield thread.is_alive
        finally:
            done.set()
            thread.join(1)
