"""Repairs to cflib 0.1.34's process-wide dongle state, which has no public way to be reset.

Without them, a Crazyradio that was once unplugged can stay unusable until the program restarts.
"""

import threading
import time

from cflib.crtp.radiodriver import RadioManager

_CLOSE_S = 1.0


def try_dongle() -> None:
    RadioManager.open(0).close()
    await_closed_dongles()


def await_closed_dongles() -> None:
    """cflib closes a dongle later, on its thread. A reopen before that would get the old, perhaps dead, handle."""
    deadline_s = time.monotonic() + _CLOSE_S
    for shared in filter(None, RadioManager._radios):
        while shared.is_alive() and shared._radio is not None and time.monotonic() < deadline_s:
            time.sleep(0.002)


def forget_failed_open() -> None:
    """A failed open stays registered as a user, so the dongle's next handle would never be closed."""
    for shared in filter(None, RadioManager._radios):
        with shared._lock:
            if shared._radio is None:
                shared._rsp_queues.clear()


def release_dead_dongles() -> None:
    """A USB error in a control transfer kills the dongle's thread, and its drivers wait for ever."""
    for number, shared in enumerate(RadioManager._radios):
        if shared and not shared.is_alive():
            RadioManager.remove(number)
            for replies in shared._rsp_queues.values():
                for _ in range(20):  # enough for the driver to get past its safelink tries and see the close
                    replies.put(None)


_report_thread_error = threading.excepthook


def _ignore_dongle_thread_error(report: threading.ExceptHookArgs) -> None:
    """That death shows as a lost link, with advice; its traceback would only alarm."""
    if not (report.thread and report.thread.name == "Shared Radio"):
        _report_thread_error(report)


threading.excepthook = _ignore_dongle_thread_error
