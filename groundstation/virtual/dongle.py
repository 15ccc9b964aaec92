"""A fake Crazyradio 2.0 behind pyusb, so that cflib's real radio driver can reach the virtual drone."""

import errno
import random
import time
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import usb.backend
import usb.backend.libusb0
from usb.core import USBError, USBTimeoutError

from groundstation.virtual.drone import LONGEST_STEP_MS, VirtualDrone

RADIO_URI = "radio://0/80/2M/E7E7E7E7E7"
_TUNED = {1: 80, 2: b"\xe7" * 5, 3: 2}  # by vendor request: channel, address and data rate
_POLL_S = 0.002  # about 500 packets a second, by the drone's clock
_SAFELINK_HELLO = b"\xff\x05\x01"
_IDLE_DOWNLINK = b"\xf3\x01\x28"
_UP_BIT, _DOWN_BIT = 8, 4
_ACK, _NO_ACK = b"\x01", b"\x00"


@dataclass
class Faults:
    """Change these at any time. Loss is what is left after the radio's own retries."""

    loss: float = 0.0  # each way
    burst_chance: float = 0.0  # that a poll begins a run of lost ones
    burst_polls: int = 50
    missed_polls: int = 0  # this many polls from now are lost
    packets_per_s: float | None = None  # the most polls in a second of the drone's clock
    out_of_range: bool = False
    drone_off: bool = False
    usb_times_out: bool = False
    no_permission: bool = False
    busy: bool = False


class _DroneRadio:
    """The drone's radio chip. With safelink, each side's bit says whether a packet is new or a repeat."""

    def __init__(self, drone: VirtualDrone) -> None:
        self._drone = drone
        self._safelink_for: object = None  # a reboot forgets safelink
        self._up = self._down = 0
        self._downlink = _IDLE_DOWNLINK

    def answer(self, uplink: bytes) -> bytes:
        with self._drone.lock:
            device = self._drone.device
            if uplink == _SAFELINK_HELLO:
                self._safelink_for, self._up, self._down = device, _UP_BIT, _DOWN_BIT
                return uplink
            plain = self._safelink_for is not device
            self._drone.receive(uplink if plain or uplink[0] & _UP_BIT != self._up else b"\xff")
            if plain or uplink[0] & _DOWN_BIT != self._down:
                self._downlink = device.outgoing.popleft() if device.outgoing else _IDLE_DOWNLINK
            self._up, self._down = uplink[0] & _UP_BIT, uplink[0] & _DOWN_BIT
            return bytes([self._downlink[0] & 0xF3 | self._down]) + self._downlink[1:]


class _Descriptor(SimpleNamespace):
    def __getattr__(self, _: str) -> int:
        return 0


class FakeDongle(usb.backend.IBackend):  # type: ignore[misc]
    def __init__(self, drone: VirtualDrone, seed: int = 0) -> None:
        self.drone, self.faults = drone, Faults()
        self._random = random.Random(seed)
        self._radio = _DroneRadio(drone)
        self._plugging: object = object()  # stands for the device and its handles, which die on unplugging
        self._tuning: dict[int, object] = {}
        self._reply = _NO_ACK
        self._free_at_s = 0.0
        self._polled_at_ms = 0.0

    @contextmanager
    def installed(self) -> Iterator["FakeDongle"]:
        """Hides real USB from this process meanwhile, and runs the drone's clock."""
        with (
            patch("libusb_package.get_libusb1_backend", return_value=self),
            patch("usb.backend.libusb0.get_backend", return_value=self),
            self.drone,
        ):
            yield self

    def unplug(self) -> None:
        self._plugging = None

    def plug_in(self) -> None:
        self._plugging = self._plugging or object()

    def _check(self, handle: object, timeout_ms: int = 0) -> None:
        if handle is not self._plugging:
            time.sleep(0.001)
            raise USBError("No such device (it may have been disconnected)", errno=errno.ENODEV)
        if self.faults.usb_times_out:
            time.sleep(timeout_ms / 1000)
            raise USBTimeoutError("Operation timed out", errno=errno.ETIMEDOUT)

    def _wait_for_rate_limit(self, timeout_ms: int) -> bool:
        """Wait until `Faults.packets_per_s` allows a poll. Return False if the drone's clock does not get there."""
        deadline_s = time.monotonic() + timeout_ms / 1000
        while packets_per_s := self.faults.packets_per_s:
            now_ms = self.drone.world.c.time_ms
            due_ms = self._polled_at_ms + 1000 / packets_per_s
            has_restarted = now_ms < self._polled_at_ms
            if has_restarted:
                self._polled_at_ms = now_ms
            elif now_ms >= due_ms:
                self._polled_at_ms = max(due_ms, now_ms - LONGEST_STEP_MS)
                return True
            if time.monotonic() > deadline_s:
                return False
            time.sleep(_POLL_S / 4)
        return True

    def _over_the_air(self, uplink: bytes) -> bytes:
        faults = self.faults
        if self._random.random() < faults.burst_chance:
            faults.missed_polls = max(faults.missed_polls, faults.burst_polls)
        unheard = faults.missed_polls or faults.out_of_range or faults.drone_off or self._tuning != _TUNED
        faults.missed_polls = max(faults.missed_polls - 1, 0)
        if unheard or self._random.random() < faults.loss:
            return _NO_ACK
        downlink = self._radio.answer(uplink)
        return _NO_ACK if self._random.random() < faults.loss else _ACK + downlink

    # What follows is pyusb's backend interface.

    def enumerate_devices(self) -> list[object]:
        return [self._plugging] if self._plugging else []

    def get_device_descriptor(self, _: object) -> _Descriptor:
        return _Descriptor(idVendor=0x1915, idProduct=0x7777, bcdDevice=0x0500, bNumConfigurations=1)

    def get_configuration_descriptor(self, *_: object) -> _Descriptor:
        return _Descriptor(bConfigurationValue=1, bNumInterfaces=1)

    def get_interface_descriptor(self, _: object, interface: int, alternate: int, configuration: int) -> _Descriptor:
        if interface or alternate:
            raise IndexError("the dongle has one interface")
        return _Descriptor(bNumEndpoints=2)

    def get_endpoint_descriptor(self, _: object, endpoint: int, *rest: object) -> _Descriptor:
        return _Descriptor(bEndpointAddress=(0x01, 0x81)[endpoint], bmAttributes=2, wMaxPacketSize=64)

    def open_device(self, device: object) -> object:
        if self.faults.no_permission:
            raise USBError("Access denied (insufficient permissions)", errno=errno.EACCES)
        return device

    def set_configuration(self, handle: object, _: int) -> None:
        self._check(handle)
        if self.faults.busy:
            raise USBError("Resource busy", errno=errno.EBUSY)

    def get_configuration(self, _: object) -> int:
        return 1

    def _accept(self, *_: object) -> None:
        """The fake keeps no state for these."""

    close_device = claim_interface = release_interface = reset_device = _accept

    def ctrl_transfer(
        self, handle: object, _: int, request: int, value: int, index: int, data: Any, timeout: int
    ) -> int:
        self._check(handle, timeout)
        if request in _TUNED:
            self._tuning[request] = bytes(data) or value
        return len(data)

    def bulk_write(self, handle: object, endpoint: int, interface: int, data: Any, timeout: int) -> int:
        self._check(handle, timeout)
        now_s = time.monotonic()
        self._free_at_s = max(self._free_at_s, now_s - _POLL_S) + _POLL_S / self.drone.speed
        time.sleep(max(self._free_at_s - now_s, 0))
        if self._wait_for_rate_limit(timeout):
            self._reply = self._over_the_air(bytes(data))
        else:
            self._reply = _NO_ACK
        return len(data)

    def bulk_read(self, handle: object, endpoint: int, interface: int, buffer: Any, timeout: int) -> int:
        self._check(handle, timeout)
        buffer[: len(self._reply)] = array("B", self._reply)
        return len(self._reply)
