"""A link to a virtual drone that exists only in memory, and moves with a stepped clock.

It behaves as a Crazyradio does. The station's end polls, and each poll that gets through carries one packet each way.
A failed poll is repeated, so loss delays packets, and only the drone's own full queue drops any.
"""

import math
import random
from collections import deque
from dataclasses import dataclass

from groundstation.link.crtp_codes import Packet
from groundstation.link.drivers import LinkError
from testbed.stepped_clock import TICK_S

MEMORY_URI = "serial://in-memory"  # a valid address at which a real station would find nothing
_EMPTY_POLL = b"\xff"
_SPEED_PER_PART = 50
_ROUNDING = 1e-9


@dataclass
class LinkFaults:
    """The faults of a `MemoryLink`, which may be changed at any time. For a restart, call the drone's `reboot`."""

    loss: float = 0.0  # the chance in each direction that a poll fails
    missed_polls: int = 0  # this many polls from now fail
    packets_per_s: float = 500.0  # below what the drone sends, a backlog builds up in its queue
    out_of_range: bool = False  # every poll fails
    unplugged: bool = False  # the open driver dies, and no other can be opened


class _MemoryDriver:
    """The station's end of the link. Like cflib's radio driver, it holds one outgoing packet at a time."""

    def __init__(self):
        self.has_failed = False
        self.lacks_safelink = False
        self.is_closed = False
        self.outgoing = None
        self.incoming = deque()

    def note_connected(self):
        """Do nothing, as this link never loses or repeats a packet."""

    def wait_for_room(self, timeout_s):
        return self.outgoing is None

    def send_packet(self, packet):
        self.outgoing = bytes([packet.port << 4 | packet.channel]) + packet.data

    def receive_packet(self, timeout_s):
        if not self.incoming:
            return None
        raw = self.incoming.popleft()
        return Packet(raw[0] >> 4, raw[0] & 3, raw[1:])

    def close(self):
        self.is_closed = True


class MemoryLink:
    """Runs a virtual drone by a stepped clock, and carries its packets. Give `open_driver` to the station."""

    def __init__(self, drone, clock, seed=0):
        self.drone = drone
        self.faults = LinkFaults()
        self.drone_speed = 1.0  # seconds on the drone's clock for each of the station's
        self._random = random.Random(seed)
        self._driver = None
        self._drone_behind_s = 0.0
        self._polls_due = 0.0
        clock.on_tick.append(self._tick)

    def open_driver(self, uri):
        if self.faults.unplugged:
            raise LinkError(f"Cannot open {uri}: no Crazyradio was found.")
        self._driver = _MemoryDriver()
        return self._driver

    def close_driver(self):
        self._driver.close()

    def unplug(self):
        self.faults.unplugged = True

    def plug_in(self):
        self.faults.unplugged = False

    def _tick(self):
        """Run for one tick. For a fast drone it is cut into parts, so that its queue does not fill within the tick."""
        parts = math.ceil(self.drone_speed / _SPEED_PER_PART)
        for _ in range(parts):
            self._run_drone(TICK_S / parts)
            self._run_polls(TICK_S / parts)

    def _run_drone(self, duration_s):
        self._drone_behind_s += duration_s * self.drone_speed
        while self._drone_behind_s > _ROUNDING:
            self._drone_behind_s -= self.drone.advance() / 1000

    def _run_polls(self, duration_s):
        driver = self._driver
        if driver is None or driver.is_closed or driver.has_failed:
            return
        if self.faults.unplugged:
            driver.has_failed = True
            return
        self._polls_due += duration_s * self.faults.packets_per_s
        while self._polls_due > 1 - _ROUNDING:
            self._polls_due -= 1
            if self._poll_gets_through():
                self._poll(driver)

    def _poll_gets_through(self):
        faults = self.faults
        if faults.missed_polls:
            faults.missed_polls -= 1
            return False
        if faults.out_of_range:
            return False
        return not faults.loss or self._random.random() < (1 - faults.loss) ** 2

    def _poll(self, driver):
        uplink = driver.outgoing or _EMPTY_POLL
        driver.outgoing = None
        self.drone.receive(uplink)
        downlink = self.drone.device.outgoing
        if downlink:
            driver.incoming.append(downlink.popleft())
