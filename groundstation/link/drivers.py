"""Opens, closes and scans with cflib's drivers, with deadlines and with advice on failure."""

import contextlib
import errno
import io
import logging
import re
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Protocol

import cflib.crtp
from cflib.crtp.crtpstack import CRTPPacket

from groundstation.background import in_background
from groundstation.errors import GroundstationError, InputError
from groundstation.link import radio
from groundstation.link.crtp_codes import Packet
from groundstation.link.radio_limits import crazyradio_2_problem, is_crazyradio_2
from groundstation.link.safelink import Safelink

logging.getLogger("cflib").addHandler(logging.NullHandler())

_DEADLINE_S = 5.0
_SCAN_DEADLINE_S = 30.0
_RADIO_CHANNEL = r"(\d\d?|1[01]\d|12[0-5])"  # 0 to 125
_IP_PORT = r"(\d{1,4}|[1-5]\d{4}|6[0-4]\d{3}|65[0-4]\d\d|655[0-2]\d|6553[0-5])"  # 0 to 65535
_URI_FORMS = (
    r"radio://\w+/" + _RADIO_CHANNEL + r"(/(250K|1M|2M)(/[0-9A-Fa-f]{1,10})?)?/?(\?\S*)?",
    r"usb://\d+",
    r"(udp|tcp)://[\w.-]+:" + _IP_PORT,
    r"(serial|prrt)://\S+",
)
# cflib reports its errors only as text. The radio gives this one after 0.2 s of silence, but it keeps trying, and
# loses nothing if it gets through.
_HARMLESS_CFLIB_ERROR = "Too many packets lost"


class LinkError(GroundstationError):
    """The drone cannot be reached, or has stopped answering."""


class Driver(Protocol):
    """Carries packets to and from one drone."""

    has_failed: bool  # whether waiting for an answer is pointless

    @property
    def lacks_safelink(self) -> bool:
        """Whether this is a radio link on which safelink could not be switched on."""

    def note_connected(self) -> None:
        """Take in that the drone's log blocks are running, so that a restart would be noticed."""

    def wait_for_room(self, timeout_s: float) -> bool:
        """Return whether `send_packet` would take a packet at once. It may wait that long for room."""

    def send_packet(self, packet: Packet) -> None:
        """Send the packet. After this it cannot be taken back."""

    def receive_packet(self, timeout_s: float) -> Packet | None:
        """Return the next packet, or None if there is none. It may wait that long for one."""

    def close(self) -> None:
        """Release the device or socket."""


DriverOpener = Callable[[str], Driver]  # takes a URI, and may raise LinkError


def check_uri(uri: str) -> None:
    """Raise InputError unless the text has the form of a drone's address."""
    if not any(re.fullmatch(form, uri) for form in _URI_FORMS):
        raise InputError(
            f"{uri!r} is not a drone's address. Write it like radio://0/80/2M/E7E7E7E7E7 (channels 0 to 125), "
            "usb://0, udp://127.0.0.1:19850 or virtual. `groundstation scan` lists drones in range."
        )


def _load_drivers() -> None:
    if not cflib.crtp.CLASSES:
        cflib.crtp.init_drivers()


def _advice(error: BaseException) -> str:
    """Return the cause and the cure of a driver's error, as the end of a sentence."""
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
    message = str(error)
    if "Cannot find" in message:  # cflib raises a bare Exception for this
        return "no Crazyradio was found. Plug it in; on Windows, install its driver with Zadig."
    cause = message.splitlines()[0] if message else type(error).__name__
    return f"{cause}. Check the address and the cable."


class CflibDriver:
    """One of cflib's drivers, opened for a URI. Opening raises LinkError if it fails or takes too long."""

    def __init__(self, uri: str) -> None:
        check_uri(uri)
        _load_drivers()
        self.has_failed = False
        self._uri = uri
        self._safelink: Safelink | None = None
        opening = in_background(self._open)
        try:
            self._driver = opening.result(_DEADLINE_S)
        except Exception as error:
            opening.add_done_callback(self._close_if_opened_late)
            radio.forget_failed_open()
            raise LinkError(f"Cannot open {uri}: {_advice(error)}") from error
        if self._driver is None:
            raise LinkError(f"Cannot open {uri}: cflib has no driver for it here. Use radio://, usb:// or udp://.")
        if uri.startswith("radio://"):
            self._safelink = Safelink(self._driver)
            self._check_dongle_can_use_uri()

    def _check_dongle_can_use_uri(self) -> None:
        problem = crazyradio_2_problem(self._uri)
        if problem and is_crazyradio_2(radio.dongle_version(self._driver)):
            self.close()
            raise LinkError(f"Cannot open {self._uri}. {problem}")

    @property
    def lacks_safelink(self) -> bool:
        return self._safelink is not None and self._safelink.is_missing

    def note_connected(self) -> None:
        if self._safelink:
            self._safelink.note_connected()

    def _open(self) -> Any:
        return cflib.crtp.get_link_driver(self._uri, lambda statistics: None, self._note_error)

    def _note_error(self, message: str) -> None:
        if message != _HARMLESS_CFLIB_ERROR:
            self.has_failed = True
        elif self._safelink:
            self._safelink.note_outage()

    def _close_if_opened_late(self, opening: Future[Any]) -> None:
        if not opening.exception():
            self._close(opening.result())

    def wait_for_room(self, timeout_s: float) -> bool:
        if self._uri.startswith("radio://"):
            return radio.wait_for_room(self._driver, timeout_s)
        return True

    def send_packet(self, packet: Packet) -> None:
        try:
            self._driver.send_packet(CRTPPacket(packet.port << 4 | packet.channel, packet.data))
        except Exception:  # a driver that is being closed may raise anything
            self.has_failed = True

    def receive_packet(self, timeout_s: float) -> Packet | None:
        received = self._driver.receive_packet(timeout_s)
        if received is None:
            return None
        if self._safelink:
            self._safelink.note_answer()
        return Packet(received.port, received.channel, bytes(received.data))

    def close(self) -> None:
        if self._safelink:
            self._safelink.note_closing()
        self._close(self._driver)

    def _close(self, driver: Any) -> None:
        closing = in_background(driver.close)
        # UDP takes up to a second to close, and nothing waits on it. USB must be free before a reopen.
        if self._uri.startswith("udp://"):
            return
        radio.release_dead_dongles()
        with contextlib.suppress(Exception):
            closing.result(_DEADLINE_S)
        radio.await_closed_dongles()


def dongle_problem() -> str | None:
    """Return why no Crazyradio can be opened, or None if one can."""
    try:
        in_background(radio.try_dongle).result(_DEADLINE_S)
    except Exception as error:
        radio.forget_failed_open()
        return _advice(error)
    return None


def scan(address: int | None = None) -> list[str]:
    """Return the URIs of the drones that answer on the radio, on USB and on cflib's ten UDP ports."""
    _load_drivers()
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # cflib prints its failures
            found = in_background(lambda: cflib.crtp.scan_interfaces(address)).result(_SCAN_DEADLINE_S)
    except Exception as error:
        raise LinkError(f"The scan failed: {_advice(error)}") from error
    finally:
        radio.forget_failed_open()
    return [uri for uri, *_ in found]
