"""A fake Crazyradio 2.0 behind pyusb, so that cflib's real radio driver can reach the virtual drone."""

import errno
import random
import time
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import IntEnum
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import usb.backend
import usb.backend.libusb0
from usb.core import USBError, USBTimeoutError

from groundstation.virtual.crtp import CrtpDevice
from groundstation.virtual.drone import LONGEST_STEP_MS, VirtualDrone


class _VendorRequest(IntEnum):
    """The USB control requests that tune the Crazyradio."""

    SET_CHANNEL = 1
    SET_ADDRESS = 2
    SET_DATA_RATE = 3


RADIO_URI = "radio://0/80/2M/E7E7E7E7E7"
_DRONE_ADDRESS = bytes.fromhex("E7E7E7E7E7")
_DATA_RATES = {"250K": 0, "1M": 1, "2M": 2}
_HIGHEST_CRAZYRADIO_2_CHANNEL = 100

_VENDOR_ID = 0x1915
_PRODUCT_ID = 0x7777
CRAZYRADIO_2_VERSION = 0x0500
CRAZYRADIO_PA_VERSION = 0x0053
_ENDPOINT_ADDRESSES = (0x01, 0x81)  # out, and in
_BULK_TRANSFER = 2
_USB_PACKET_BYTES = 64

_POLL_S = 0.002  # about 500 packets a second, by the drone's clock
_SHORT_WAIT_S = 0.001
_ACK = b"\x01"
_NO_ACK = b"\x00"

_SAFELINK_HELLO = b"\xff\x05\x01"
_EMPTY_UPLINK = b"\xff"
_EMPTY_DOWNLINK = b"\xf3\x01\x28"  # it carries the signal's strength
# Safelink's two bits in a packet's header.
_UP_BIT = 0x08
_DOWN_BIT = 0x04


@dataclass
class Faults:
    """What is wrong with the radio link. Change these at any time."""

    loss: float = 0.0  # the fraction of packets lost each way, after the radio's own retries
    burst_chance: float = 0.0  # that a poll begins a run of lost ones
    burst_polls: int = 50
    missed_polls: int = 0  # this many polls from now are lost
    packets_per_s: float | None = None  # the most polls in a second of the drone's clock
    out_of_range: bool = False
    drone_off: bool = False
    no_safelink: bool = False  # the drone's radio firmware does not know the request for it
    usb_times_out: bool = False
    no_permission: bool = False
    busy: bool = False


class _DroneRadio:
    """The drone's radio chip. With safelink, each side's bit says whether a packet is new or a repeat."""

    def __init__(self, drone: VirtualDrone, faults: Faults) -> None:
        self._drone = drone
        self._faults = faults
        self._safelink_device: CrtpDevice | None = None  # a reboot makes a new device, and so forgets safelink
        self._up_bit = 0
        self._down_bit = 0
        self._downlink = _EMPTY_DOWNLINK

    @property
    def uses_safelink(self) -> bool:
        """Whether safelink has been switched on since the drone last started."""
        return self._safelink_device is self._drone.device

    def answer(self, uplink: bytes) -> bytes:
        """Pass a packet to the drone, and return the packet that its acknowledgement carries."""
        with self._drone.lock:
            device = self._drone.device
            if uplink == _SAFELINK_HELLO and not self._faults.no_safelink:
                self._safelink_device = device
                self._up_bit = _UP_BIT
                self._down_bit = _DOWN_BIT
                return uplink

            uses_safelink = self.uses_safelink
            up_bit = uplink[0] & _UP_BIT
            down_bit = uplink[0] & _DOWN_BIT
            uplink_is_repeat = uses_safelink and up_bit == self._up_bit
            downlink_was_lost = uses_safelink and down_bit == self._down_bit
            self._up_bit = up_bit
            self._down_bit = down_bit

            if uplink_is_repeat:
                self._drone.receive(_EMPTY_UPLINK)  # which still shows that the link is up
            else:
                self._drone.receive(uplink)
            if not downlink_was_lost:
                self._downlink = device.outgoing.popleft() if device.outgoing else _EMPTY_DOWNLINK
            header = (self._downlink[0] & ~(_UP_BIT | _DOWN_BIT)) | down_bit
            return bytes([header]) + self._downlink[1:]


class _Descriptor(SimpleNamespace):
    """A USB descriptor in which every field that is not given is zero."""

    def __getattr__(self, _: str) -> int:
        return 0


class FakeDongle(usb.backend.IBackend):  # type: ignore[misc]
    """A pyusb backend with one Crazyradio, which reaches the drone at RADIO_URI. `seed` decides the lost packets."""

    def __init__(self, drone: VirtualDrone, seed: int = 0) -> None:
        self.drone = drone
        self.faults = Faults()
        self._random = random.Random(seed)
        self.version = CRAZYRADIO_2_VERSION
        self.drone_channel = 80
        self.drone_data_rate = "2M"
        self.drone_radio = _DroneRadio(drone, self.faults)
        self._usb_device: object | None = object()  # also stands for its handles, which die when it is unplugged
        self._tuning: dict[int, object] = {}
        self._reply = _NO_ACK
        self._next_poll_at_s = 0.0
        self._polled_at_ms = 0.0

    @contextmanager
    def installed(self) -> Iterator["FakeDongle"]:
        """Hide real USB from this process and run the drone's clock, for as long as the `with` lasts."""
        with (
            patch("libusb_package.get_libusb1_backend", return_value=self),
            patch("usb.backend.libusb0.get_backend", return_value=self),
            self.drone,
        ):
            yield self

    def unplug(self) -> None:
        """Pull the dongle out."""
        self._usb_device = None

    def plug_in(self) -> None:
        """Put the dongle back in, as a new USB device."""
        if self._usb_device is None:
            self._usb_device = object()

    def _check_usb(self, handle: object, timeout_ms: int = 0) -> None:
        """Raise the error that libusb gives for a dongle that has been unplugged or does not respond."""
        if handle is not self._usb_device:
            time.sleep(_SHORT_WAIT_S)
            raise USBError("No such device (it may have been disconnected)", errno=errno.ENODEV)
        if self.faults.usb_times_out:
            time.sleep(timeout_ms / 1000)
            raise USBTimeoutError("Operation timed out", errno=errno.ETIMEDOUT)

    def _wait_for_air_time(self) -> None:
        now_s = time.monotonic()
        self._next_poll_at_s = max(self._next_poll_at_s, now_s - _POLL_S) + _POLL_S / self.drone.speed
        time.sleep(max(self._next_poll_at_s - now_s, 0))

    def _wait_for_rate_limit(self, timeout_ms: int) -> bool:
        """Wait until `Faults.packets_per_s` allows a poll. Return False if the drone's clock does not get there."""
        deadline_s = time.monotonic() + timeout_ms / 1000
        while not self._take_poll_slot():
            if time.monotonic() > deadline_s:
                return False
            time.sleep(_SHORT_WAIT_S)
        return True

    def _take_poll_slot(self) -> bool:
        """Return whether the rate limit allows a poll at present, and if so count it."""
        packets_per_s = self.faults.packets_per_s
        if packets_per_s is None:
            return True
        now_ms = self.drone.world.c.time_ms
        self._polled_at_ms = min(self._polled_at_ms, now_ms)  # a reboot sets the clock back
        due_ms = self._polled_at_ms + 1000 / packets_per_s
        if now_ms < due_ms:
            return False
        # The clock moves in steps, so the slots of its latest step may still be used.
        self._polled_at_ms = max(due_ms, now_ms - LONGEST_STEP_MS)
        return True

    def _is_tuned_to_drone(self) -> bool:
        """A Crazyradio 2.0 accepts 250K and the highest channels, but then transmits nothing."""
        needs_crazyradio_pa = self.drone_data_rate == "250K" or self.drone_channel > _HIGHEST_CRAZYRADIO_2_CHANNEL
        if needs_crazyradio_pa and self.version == CRAZYRADIO_2_VERSION:
            return False
        return self._tuning == {
            _VendorRequest.SET_CHANNEL: self.drone_channel,
            _VendorRequest.SET_ADDRESS: _DRONE_ADDRESS,
            _VendorRequest.SET_DATA_RATE: _DATA_RATES[self.drone_data_rate],
        }

    def _is_lost(self) -> bool:
        return self._random.random() < self.faults.loss

    def _poll(self, uplink: bytes) -> bytes:
        """Send one packet over the air. Return the dongle's status byte, then any packet that came back."""
        faults = self.faults
        if self._random.random() < faults.burst_chance:
            faults.missed_polls = max(faults.missed_polls, faults.burst_polls)
        if faults.missed_polls > 0:
            faults.missed_polls -= 1
            return _NO_ACK
        if faults.out_of_range or faults.drone_off or not self._is_tuned_to_drone():
            return _NO_ACK
        if self._is_lost():
            return _NO_ACK
        downlink = self.drone_radio.answer(uplink)
        if self._is_lost():
            return _NO_ACK
        return _ACK + downlink

    # What follows is pyusb's backend interface.

    def enumerate_devices(self) -> list[object]:
        if self._usb_device is None:
            return []
        return [self._usb_device]

    def get_device_descriptor(self, _: object) -> _Descriptor:
        return _Descriptor(idVendor=_VENDOR_ID, idProduct=_PRODUCT_ID, bcdDevice=self.version, bNumConfigurations=1)

    def get_configuration_descriptor(self, *_: object) -> _Descriptor:
        return _Descriptor(bConfigurationValue=1, bNumInterfaces=1)

    def get_interface_descriptor(self, _: object, interface: int, alternate: int, configuration: int) -> _Descriptor:
        if interface != 0 or alternate != 0:
            raise IndexError("the dongle has one interface")
        return _Descriptor(bNumEndpoints=len(_ENDPOINT_ADDRESSES))

    def get_endpoint_descriptor(self, _: object, endpoint: int, *rest: object) -> _Descriptor:
        return _Descriptor(
            bEndpointAddress=_ENDPOINT_ADDRESSES[endpoint],
            bmAttributes=_BULK_TRANSFER,
            wMaxPacketSize=_USB_PACKET_BYTES,
        )

    def open_device(self, device: object) -> object:
        if self.faults.no_permission:
            raise USBError("Access denied (insufficient permissions)", errno=errno.EACCES)
        return device

    def set_configuration(self, handle: object, _: int) -> None:
        self._check_usb(handle)
        if self.faults.busy:
            raise USBError("Resource busy", errno=errno.EBUSY)

    def get_configuration(self, _: object) -> int:
        return 1

    def _do_nothing(self, *_: object) -> None:
        """Accept a call for which the fake keeps no state."""

    close_device = _do_nothing
    claim_interface = _do_nothing
    release_interface = _do_nothing
    reset_device = _do_nothing

    def ctrl_transfer(
        self, handle: object, _: int, request: int, value: int, index: int, data: Any, timeout: int
    ) -> int:
        self._check_usb(handle, timeout)
        if request == _VendorRequest.SET_ADDRESS:
            self._tuning[request] = bytes(data)
        elif request in (_VendorRequest.SET_CHANNEL, _VendorRequest.SET_DATA_RATE):
            self._tuning[request] = value
        return len(data)

    def bulk_write(self, handle: object, endpoint: int, interface: int, data: Any, timeout: int) -> int:
        self._check_usb(handle, timeout)
        self._wait_for_air_time()
        if self._wait_for_rate_limit(timeout):
            self._reply = self._poll(bytes(data))
        else:
            self._reply = _NO_ACK
        return len(data)

    def bulk_read(self, handle: object, endpoint: int, interface: int, buffer: Any, timeout: int) -> int:
        self._check_usb(handle, timeout)
        buffer[: len(self._reply)] = array("B", self._reply)
        return len(self._reply)
