"""A station joined to a virtual drone, for tests and benchmarks."""

import subprocess
import threading
import time
from contextlib import contextmanager

from groundstation.campaign.folder import CampaignWriter
from groundstation.campaign.plan import Plan
from groundstation.campaign.presets import load_preset
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.station.runner import connect
from groundstation.station.station import Station
from groundstation.station.steps import Step
from groundstation.virtual.dongle import RADIO_URI, FakeDongle
from groundstation.virtual.drone import VirtualDrone
from groundstation.virtual.udp import UdpServer

PATIENCE_S = 40


def eventually(condition, timeout_s=PATIENCE_S):
    deadline_s = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.002)


@contextmanager
def running(command, **options):
    """A process that cannot outlive its test."""
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def at_phase(drone, phase, action):
    """Calls `action` once, on the drone's own thread, as soon as it is in that phase."""
    advance, done = drone.advance, threading.Event()

    def watch():
        elapsed_ms = advance()
        if drone.world.phase == phase and not done.is_set():
            done.set()
            action()
        return elapsed_ms

    drone.advance = watch
    return done


def hold_until_stopped(drone, phase):
    """Freezes the drone's time in a phase until a stop arrives, so that a test cannot miss a brief one."""
    return at_phase(drone, phase, lambda: eventually(lambda: drone.world.c.core.port.arm == 0))


class Rig:
    def __init__(self, drone, uri, station, dongle=None):
        self.drone, self.uri, self.station, self.dongle = drone, uri, station, dongle
        self.world, self.truth = drone.world.c, drone.world.c.truth

    @property
    def view(self):
        return self.station.view

    def start(self, folder, trials=5, laws=("tau_b", "tau_2"), preset=None):
        connect(self.station, self.uri)
        preset = preset or load_preset("paper")
        self.station.fly(CampaignWriter(folder, Plan(laws, trials), preset, simulated=True), preset)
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
        self.wait(lambda view: len(view.campaign.trials) > self._trials_before)
        return self.view.last_trial

    def fly(self):
        self.arm()
        return self.await_trial()


@contextmanager
def udp_rig(folder=None, speed=20, has_module=True, seed=0, vehicle=None, **campaign):
    drone = VirtualDrone(vehicle or shipped_vehicle("paper"), seed, speed, has_module=has_module)
    with UdpServer(drone) as server, Station() as station:
        rig = Rig(drone, server.uri, station)
        if folder:
            rig.start(folder, **campaign)
        yield rig


@contextmanager
def radio_rig(folder=None, speed=8, seed=0, **campaign):
    with (
        FakeDongle(VirtualDrone(shipped_vehicle("paper"), seed, speed), seed).installed() as dongle,
        Station() as station,
    ):
        rig = Rig(dongle.drone, RADIO_URI, station, dongle)
        if folder:
            rig.start(folder, **campaign)
        yield rig
