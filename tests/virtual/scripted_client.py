"""A client that steps a virtual drone in one thread, with a wall clock of its own, so that no test depends on load."""

import struct

from groundstation.campaign.presets import load_preset
from groundstation.onboard.binding import write_settings
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.virtual.drone import VirtualDrone

WINDY_FIELD = shipped_vehicle("field").in_wind(3)
PING = b"\xf0\x00"
LOG_DATA = 0x52


class ScriptedClient:
    """Holds a drone with the `field` preset. `wall_s` moves as the drone's own thread would have slept."""

    def __init__(self, vehicle=WINDY_FIELD, **options):
        self.wall_s = 0.0
        self.drone = VirtualDrone(vehicle, now_s=lambda: self.wall_s, **options)
        self.world = self.drone.world
        self.core = self.world.c.core
        self.sends_heartbeat = True
        self.samples = {}  # by their counter
        self._flight = 0
        self.upload()

    def upload(self):
        write_settings(self.core, load_preset("field").settings_for("tau_2"))

    def start_log(self, block, period_ms):
        """Start a log block of one float."""
        self.drone.receive(bytes([0x51, 6, block, 7, 0, 0]))
        self.drone.receive(struct.pack("<BBBH", 0x51, 8, block, period_ms))

    def step(self):
        """Advance the drone once, and return the log packets that it sent."""
        if self.sends_heartbeat:
            self.core.port.beat = (self.core.port.beat + 1) % 256
            self.drone.receive(b"\xff")
        elapsed_ms = self.drone.advance()
        packets = [packet for packet in self.drone.device.outgoing if packet[0] == LOG_DATA]
        self.drone.device.outgoing.clear()
        self.wall_s += elapsed_ms / 1000 / self.drone.present_speed
        sample = self.core.snapshot.sample
        if self._flight and self.core.snapshot.flight == self._flight:
            self.samples[sample.seq] = (sample.qw, sample.qx, sample.qy, sample.qz, sample.height, sample.m1)
        return packets

    def wait(self, duration_ms):
        end_ms = self.world.c.time_ms + duration_ms
        while self.world.c.time_ms < end_ms:
            self.step()

    def wait_until(self, condition, limit_ms=60_000):
        end_ms = self.world.c.time_ms + limit_ms
        while not condition():
            assert self.world.c.time_ms < end_ms, "it never happened"
            self.step()

    def arm(self):
        self._flight += 1
        self.samples = {}
        self.core.port.arm = self._flight
        self.step()

    def fly(self):
        """Arm, and return the samples of the whole flight."""
        self.arm()
        self.wait_until(lambda: self.core.recorder.header.closed)
        assert self.core.recorder.header.started
        return list(self.samples.values())
