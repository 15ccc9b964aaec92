"""Reads the terminal's keys one by one, without waiting for Enter."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_POLL_S = 0.05
_WINDOWS_POLL_S = 0.005
_MAX_KEY_BYTES = 64
_JOIN_TIMEOUT_S = 1.0

if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def _unbuffered() -> Iterator[None]:
        yield

    def _read_keys() -> bytes | None:
        if msvcrt.kbhit():
            return msvcrt.getch()
        time.sleep(_WINDOWS_POLL_S)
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
        """Make Ctrl-S, Ctrl-Z and Ctrl-\\ ordinary keys, as each would freeze or end the program with no stop sent."""
        usual = termios.tcgetattr(sys.stdin)
        input_flags, output_flags, control_flags, local_flags, *speeds, characters = termios.tcgetattr(sys.stdin)
        characters[termios.VMIN] = 1
        characters[termios.VTIME] = 0
        disabled = os.fpathconf(sys.stdin.fileno(), "PC_VDISABLE")
        characters[termios.VSUSP] = disabled
        characters[termios.VQUIT] = disabled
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
        """Return the keys that were pressed, None if there were none, or no bytes if the terminal has gone."""
        try:
            readable, _, _ = select.select([sys.stdin], [], [], _POLL_S)
            if not readable:
                return None
            return os.read(sys.stdin.fileno(), _MAX_KEY_BYTES)
        except OSError:
            return b""

    def is_in_foreground() -> bool:
        """Return whether keys reach this program. A job in the background gets none, not even Ctrl-C."""
        try:
            with Path("/dev/tty").open("rb", buffering=0) as terminal:
                return os.tcgetpgrp(terminal.fileno()) == os.getpgrp()
        except OSError:
            return True  # with no terminal there are no jobs, and whatever started us sends the signals

    def discard_type_ahead() -> None:
        termios.tcflush(sys.stdin, termios.TCIFLUSH)


def is_attended() -> bool:
    """Return whether the input is a terminal, and not a pipe or a file."""
    return sys.stdin is not None and sys.stdin.isatty()


@contextmanager
def watched_keys(on_keys: Callable[[bytes], None]) -> Iterator[Callable[[], bool]]:
    """Call `on_keys` from a thread of its own, which no printing can hold up.

    The context yields a function that says whether keys are still being heard.
    """
    done = threading.Event()

    def watch() -> None:
        while not done.is_set():
            keys = _read_keys()
            if keys == b"":
                return
            if keys is not None:
                on_keys(keys)

    thread = threading.Thread(target=watch, name="keyboard", daemon=True)
    with _unbuffered():
        thread.start()
        try:
            yield thread.is_alive
        finally:
            done.set()
            thread.join(_JOIN_TIMEOUT_S)
