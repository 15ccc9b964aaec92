"""Reaches into cflib 0.1.34's radio driver, for what it offers no public way to do.

Most of this repairs its process-wide dongle state. Without that, a Crazyradio that was once unplugged can stay
unusable until the program restarts.
"""

import threading
import time
from typing import Any

from cflib.crtp.radiodriver import RadioManager

_CLOSE_TIMEOUT_S = 1.0
_CLOSE_POLL_S = 0.002
_REPLIES_TO_UNBLOCK = 20  # enough for a driver to get past its safelink tries and see that it is closed
_DONGLE_THREAD_NAME = "Shared Radio"


def _known_dongles() -> list[Any]:
    return [dongle for dongle in RadioManager._radios if dongle]


def wait_for_room(driver: Any, timeout_s: float) -> bool:
    """Wait until the radio driver's queue of one packet has room. Return False if the time ran out first."""
    waiting = driver.out_queue
    with waiting.not_full:
        return bool(waiting.not_full.wait_for(lambda: len(waiting.queue) < waiting.maxsize, timeout_s))


def dongle_version(driver: Any) -> float:
    """Return the firmware version of the dongle that an open radio driver uses.

    The driver's own `version` is that of the first dongle that was ever plugged in at this place.
    """
    for dongle in _known_dongles():
        if dongle._cmd_queue is driver._radio._cmd_queue:
            return float(dongle._radio.version)
    return float(driver._radio.version)


def try_dongle() -> None:
    """Open the first Crazyradio and close it again. This raises whatever cflib does."""
    RadioManager.open(0).close()
    await_closed_dongles()


def await_closed_dongles() -> None:
    """Wait for cflib's thread to close each dongle. A reopen before that would get the old, perhaps dead, handle."""
    deadline_s = time.monotonic() + _CLOSE_TIMEOUT_S
    for dongle in _known_dongles():
        while dongle.is_alive() and dongle._radio is not None and time.monotonic() < deadline_s:
            time.sleep(_CLOSE_POLL_S)


def forget_failed_open() -> None:
    """Unregister a failed open, which would count as a user and keep the dongle's next handle open for ever."""
    for dongle in _known_dongles():
        with dongle._lock:
            if dongle._radio is None:
                dongle._rsp_queues.clear()


def release_dead_dongles() -> None:
    """Free the drivers that wait for a dongle whose thread has died of a USB error in a control transfer."""
    for number, dongle in enumerate(RadioManager._radios):
        if dongle and not dongle.is_alive():
            RadioManager.remove(number)
            for replies in dongle._rsp_queues.values():
                for _ in range(_REPLIES_TO_UNBLOCK):
                    replies.put(None)


_report_thread_error = threading.excepthook


def _ignore_dongle_thread_error(report: threading.ExceptHookArgs) -> None:
    """Hide the traceback of a dongle's thread. Its death shows as a lost link, with advice."""
    if report.thread and report.thread.name == _DONGLE_THREAD_NAME:
        return
    _report_thread_error(report)


threading.excepthook = _ignore_dongle_thread_error
