"""The signals that end the program. Each must let the drone be stopped first."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

QUIT_SIGNALS = tuple(
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
)


@contextmanager
def quit_signals_ignored() -> Iterator[None]:
    """Ignore Ctrl-C and its like meanwhile. Only the main thread receives them, so on another this does nothing."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    # A handler of None was installed outside Python, and could not be put back.
    numbers = [number for number in QUIT_SIGNALS if signal.getsignal(number) is not None]
    usual_handlers = {number: signal.signal(number, signal.SIG_IGN) for number in numbers}
    try:
        yield
    finally:
        for number, handler in usual_handlers.items():
            signal.signal(number, handler)
