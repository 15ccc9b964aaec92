"""A station joined to a virtual drone, for tests and benchmarks."""

import subprocess
import threading
import time
from contextlib import contextmanager
from dataclasses import replace

from groundstation.campaign.changes import CampaignConfig
from groundstation.campaign.plan import Plan
from groundstation.campaign.presets import load_preset
from groundstation.campaign.writer import CampaignWriter
from groundstation.experiment.runner import connect
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.station.life import Step
from groundstation.station.station import Station
from groundstation.virtual.dongle import RADIO_URI, FakeDongle
from groundstation.virtual.drone import VirtualDrone
from groundstation.virtual.udp import UdpServer

PATIENCE_S = 40
PARAMETER_WRITE, LOG_DATA = 0x22, 0x52  # a packet's first byte, less the radio's two bits


def is_sample(packet):
    return packet[0] == LOG_DATA and len(packet) == 31


def preset_with(**settings):
    paper = load_preset("paper")
    return replace(paper, settings={**paper.settings, **settings})


def eventually(condition, timeout_s=PATIENCE_S):
    deadline_s = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.002)


@contextmanager
def running(command, **options):
    """A process that cannot outlive its test, and is no background job even if the tests are."""
    with subprocess.Popen(command, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def files_of(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"}


def at_phase(drone, phase, action, after_ms=0):
    """Calls `action` once, on the drone's own thread, as soon as it has been in that phase for so long."""
    advance, done = drone.advance, threading.Event()

    def watch():
        elapsed_ms = advance()
        if drone.world.phase == phase and 1000 * drone.world.c.core.phase_s >= after_ms and not done.is_set():
            done.set()
            action()
        return elapsed_ms

    drone.advance = watch
    return done


def hold_until_stopped(drone, phase):
    """Freezes the drone's time in a phase until a stop arrives, so that a test cannot miss a brief one."""
    return at_phase(drone, phase, lambda: eventually(lambda: drone.world.c.core.port.arm == 0))


def on_arming(rig, action, delivered=True):
    """Calls `action` just before each request to arm reaches the drone."""
    receive = rig.drone.receive

    def intercept(packet):
        is_arming = rig.flight_armed_by(packet)
        if is_arming:
            action()
        if delivered or not is_arming:
            receive(packet)

    rig.drone.receive = intercept


class Rig:
    def __init__(self, drone, uri, station, dongle=None):
        self.drone, self.uri, self.station, self.dongle = drone, uri, station, dongle
        self.world, self.truth = drone.world.c, drone.world.c.truth
        self.hears_stop = True

    @contextmanager
    def attended(self):
        """Stands in for the window or terminal that would pass on a stop."""
        done = threading.Event()

        def listen():
            while not done.is_set():
                if self.hears_stop:
                    self.station.listening()
                done.wait(0.02)

        threading.Thread(target=listen, daemon=True).start()
        try:
            yield self
        finally:
            done.set()

    @property
    def view(self):
        return self.station.view

    def flight_armed_by(self, packet):
        """The flight number that a packet asks for. Zero or None if it is no request to arm."""
        is_write = packet[0] & 0xF3 == PARAMETER_WRITE
        variable = is_write and self.drone.device.params._find(packet[1:3])
        return int.from_bytes(packet[3:], "little") if variable and variable.name == "tumble.arm" else None

    def start(self, folder, trials=5, laws=("tau_b", "tau_2"), preset=None):
        connect(self.station, self.uri)
        self.writer = CampaignWriter(
            folder, CampaignConfig(Plan(laws, trials), preset or load_preset("paper"), simulated=True)
        )
        assert self.station.fly(self.writer)
        self.wait(lambda view: view.campaign)

    def wait(self, condition):
        assert self.station.wait_for(condition, PATIENCE_S), (self.view.step, self.view.problem, self.view.notice)

    def await_step(self, *steps):
        self.wait(lambda view: view.step in steps)

    def await_reconnect(self):
        self.await_step(Step.RECONNECTING)
        self.wait(lambda view: view.step != Step.RECONNECTING)

    def arm(self):
        self.await_step(Step.READY)
        self._trials_before = len(self.view.campaign.trials)
        eventually(self.station.arm)

    def await_trial(self):
        self.wait(lambda view: len(view.campaign.trials) > self._trials_before and not view.in_trial)
        return self.view.last_trial

    def fly(self):
        self.arm()
        return self.await_trial()


@contextmanager
def udp_rig(folder=None, speed=20, has_module=True, seed=0, vehicle=None, libraries=(), **campaign):
    drone = VirtualDrone(vehicle or shipped_vehicle("paper"), seed, speed, has_module=has_module, libraries=libraries)
    with UdpServer(drone) as server, Station() as station, Rig(drone, server.uri, station).attended() as rig:
        if folder:
            rig.start(folder, **campaign)
        yield rig


@contextmanager
def radio_rig(folder=None, speed=8, seed=0, **campaign):
    with (
        FakeDongle(VirtualDrone(shipped_vehicle("paper"), seed, speed), seed).installed() as dongle,
        Station() as station,
        Rig(dongle.drone, RADIO_URI, station, dongle).attended() as rig,
    ):
        if folder:
            rig.start(folder, **campaign)
        yield rig
