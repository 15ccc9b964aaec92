"""Opening, closing and scanning with cflib's drivers, with deadlines and advice on failure."""

import contextlib
import errno
import io
import logging
import re
from collections.abc import Callable
from typing import Any

import cflib.crtp

from groundstation.background import in_background
from groundstation.errors import GroundstationError, InputError
from groundstation.link import radio

logging.getLogger("cflib").addHandler(logging.NullHandler())

_DEADLINE_S = 5.0
_SCAN_DEADLINE_S = 30.0
_URI_FORMS = (
    r"radio://\w+/(\d\d?|1[01]\d|12[0-5])(/(250K|1M|2M)(/[0-9A-Fa-f]{1,10})?)?/?(\?\S*)?",
    r"usb://\d+",
    r"(udp|tcp)://[\w.-]+:(\d{1,4}|[1-5]\d{4}|6[0-4]\d{3}|65[0-4]\d\d|655[0-2]\d|6553[0-5])",
    r"(serial|prrt)://\S+",
)


class LinkError(GroundstationError):
    """The drone cannot be reached, or has stopped answering."""


def check_uri(uri: str) -> None:
    if not any(re.fullmatch(form, uri) for form in _URI_FORMS):
        raise InputError(
            f"{uri!r} is not a drone's address. Write it like radio://0/80/2M/E7E7E7E7E7 (channels 0 to 125), "
            "usb://0, udp://127.0.0.1:19850 or virtual. `groundstation scan` lists drones in range."
        )


def _load_drivers() -> None:
    if not cflib.crtp.CLASSES:
        cflib.crtp.init_drivers()


def _advice(error: BaseException) -> str:
    number = getattr(error, "errno", None)
    if number == errno.EACCES:
        return (
            "no permission to use the USB device. On Linux, add a udev rule for 1915:7777 and 0483:5740 "
            "(see docs/field.md), then plug it in again."
        )
    if number == errno.EBUSY:
        return "the Crazyradio is busy. Close cfclient or any script that is using it."
    if isinstance(error, TimeoutError) or number in (errno.ETIMEDOUT, errno.ENODEV, errno.EIO):
        return "the USB device does not respond. Unplug it and plug it in again."
    if "Cannot find" in str(error):
        return "no Crazyradio was found. Plug it in; on Windows, install its driver with Zadig."
    return f"{str(error).splitlines()[0] if str(error) else type(error).__name__}. Check the address and the cable."


def open_driver(uri: str, on_error: Callable[[str], None]) -> Any:
    check_uri(uri)
    _load_drivers()
    opening = in_background(lambda: cflib.crtp.get_link_driver(uri, lambda _: None, on_error))
    try:
        driver = opening.result(_DEADLINE_S)
    except Exception as error:
        opening.add_done_callback(lambda late: None if late.exception() else close_driver(late.result(), uri))
        radio.forget_failed_open()
        raise LinkError(f"Cannot open {uri}: {_advice(error)}") from error
    if driver is None:
        raise LinkError(f"Cannot open {uri}: cflib has no driver for it here. Use radio://, usb:// or udp://.")
    return driver


def close_driver(driver: Any, uri: str) -> None:
    closing = in_background(driver.close)
    # UDP takes up to a second to close, and nothing waits on it. USB must be free before a reopen.
    if not uri.startswith("udp://"):
        radio.release_dead_dongles()
        with contextlib.suppress(Exception):
            closing.result(_DEADLINE_S)
        radio.await_closed_dongles()


def dongle_problem() -> str | None:
    """None if a Crazyradio can be opened."""
    try:
        in_background(radio.try_dongle).result(_DEADLINE_S)
    except Exception as error:
        radio.forget_failed_open()
        return _advice(error)
    return None


def scan(address: int | None = None) -> list[str]:
    """Sweeps the radio, USB and cflib's ten UDP ports."""
    _load_drivers()
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # cflib prints its failures
            found = in_background(lambda: cflib.crtp.scan_interfaces(address)).result(_SCAN_DEADLINE_S)
    except Exception as error:
        raise LinkError(f"The scan failed: {_advice(error)}") from error
    finally:
        radio.forget_failed_open()
    return [entry[0] for entry in found]
