"""A station joined to a virtual drone, for tests and benchmarks.

`stepped_rig` is quick and deterministic, and suits whatever uses only the rig's own station. `udp_rig` and `radio_rig`
run in real time on cflib's drivers, and their `uri` can be given to another station or program.
"""

import subprocess
import threading
import time
from contextlib import contextmanager
from dataclasses import replace

from groundstation.campaign.changes import CampaignConfig
from groundstation.campaign.plan import Plan
from groundstation.campaign.presets import load_preset
from groundstation.campaign.writer import CampaignWriter
from groundstation.experiment.hop_report import report_on
from groundstation.experiment.runner import connect
from groundstation.link.toc import forget_tables
from groundstation.onboard.wire import Phase
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.station.life import Event, Step
from groundstation.station.logbook import LOG_NAME
from groundstation.station.station import Station
from groundstation.virtual.dongle import RADIO_URI, FakeDongle
from groundstation.virtual.drone import VirtualDrone
from groundstation.virtual.udp import UdpServer
from testbed.memory_link import MEMORY_URI, MemoryLink
from testbed.stepped_clock import SteppedClock

PATIENCE_S = 40
THROW_PHASES = [phase for phase in Phase if phase not in (Phase.COUNTDOWN, Phase.TAKING_OFF, Phase.DOUBLETS)]
# A packet's first byte, less the radio's two bits.
PARAMETER_WRITE = 0x22
LOG_DATA = 0x52
_PORT_AND_CHANNEL = 0xF3
_SAMPLE_PACKET_BYTES = 31
_LISTEN_PERIOD_S = 0.02
_TRIES_TO_ARM = 3


def is_sample(packet):
    """Return whether a packet from the drone holds one of the module's samples."""
    return packet[0] == LOG_DATA and len(packet) == _SAMPLE_PACKET_BYTES


def preset_with(**settings):
    """Return the paper's preset with some settings changed."""
    paper = load_preset("paper")
    return replace(paper, settings={**paper.settings, **settings})


def eventually(condition, timeout_s=PATIENCE_S):
    """Wait in real time until the condition is true."""
    deadline_s = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.002)


@contextmanager
def running(command, **options):
    """Run a process that cannot outlive its test, and is no background job even if the tests are."""
    with subprocess.Popen(command, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def files_of(folder):
    """Return the content of each file in a folder, apart from a campaign's lock and its log."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path: path.read_bytes() for path in files if path.name not in (".lock", LOG_NAME)}


def at_phase(drone, phase, action, after_ms=0):
    """Call `action` once, between two steps of the drone, as soon as it has been in that phase for so long."""
    advance = drone.advance
    done = threading.Event()

    def watch():
        elapsed_ms = advance()
        if not done.is_set() and drone.world.phase == phase and 1000 * drone.world.c.core.phase_s >= after_ms:
            done.set()
            action()
        return elapsed_ms

    drone.advance = watch
    return done


def hold_until_stopped(drone, phase):
    """Freeze a real-time drone in a phase until a stop arrives, so that a test cannot miss a brief one."""
    return at_phase(drone, phase, lambda: eventually(lambda: drone.world.c.core.port.arm == 0))


def on_arming(rig, action, delivered=True):
    """Call `action` just before each request to arm reaches the drone."""
    receive = rig.drone.receive

    def intercept(packet):
        is_arming = rig.flight_armed_by(packet)
        if is_arming:
            action()
        if delivered or not is_arming:
            receive(packet)

    rig.drone.receive = intercept


class Rig:
    """A station, its drone, and an operator who can be told what to do."""

    def __init__(self, drone, uri, station, dongle=None):
        self.drone = drone
        self.uri = uri
        self.station = station
        self.dongle = dongle
        self.faults = dongle.faults if dongle else None
        self.world = drone.world.c
        self.truth = drone.world.c.truth
        self.hears_stop = True
        self.writer = None
        self._trials_before = 0

    def listen(self):
        """Stand in for the window or terminal that would pass on a stop."""
        if self.hears_stop:
            self.station.listening()

    @contextmanager
    def attended(self):
        """Keep listening, on a thread."""
        done = threading.Event()

        def keep_listening():
            while not done.is_set():
                self.listen()
                done.wait(_LISTEN_PERIOD_S)

        threading.Thread(target=keep_listening, daemon=True).start()
        try:
            yield self
        finally:
            done.set()

    @property
    def view(self):
        return self.station.view

    def flight_armed_by(self, packet):
        """Return the flight number that a packet asks for. It is zero or None if the packet is no request to arm."""
        if packet[0] & _PORT_AND_CHANNEL != PARAMETER_WRITE:
            return None
        variable = self.drone.device.params._find(packet[1:3])
        if variable is None or variable.name != "tumble.arm":
            return None
        return int.from_bytes(packet[3:], "little")

    def connect(self):
        """Connect the station, and return the drone's identity."""
        return connect(self.station, self.uri)

    def open_campaign(self, folder, trials=5, laws=("tau_b", "tau_2"), preset=None, blind=False):
        """Return the writer of a new or resumed campaign."""
        config = CampaignConfig(Plan(laws, trials, blind=blind), preset or load_preset("paper"), simulated=True)
        return CampaignWriter(folder, config, keep_open_trial=True)

    def start(self, folder, **campaign):
        """Connect, and start or resume a campaign."""
        self.connect()
        self.writer = self.open_campaign(folder, **campaign)
        assert self.station.fly(self.writer)
        self.wait(lambda view: view.campaign)

    def eventually(self, condition, timeout_s=PATIENCE_S):
        """Wait until a condition on anything is true."""
        eventually(condition, timeout_s)

    def sleep(self, duration_s):
        """Let that much of the station's time pass."""
        time.sleep(duration_s)

    def wait(self, condition):
        """Wait until a condition on the station's view is true."""
        assert self.station.wait_for(condition, PATIENCE_S), (self.view.step, self.view.problem, self.view.notice)

    def await_step(self, *steps):
        self.wait(lambda view: view.step in steps)

    def await_reconnect(self):
        self.await_step(Step.RECONNECTING)
        self.wait(lambda view: view.step != Step.RECONNECTING)

    def arm(self):
        """Ask to arm as soon as the station is ready."""
        self.await_step(Step.READY)
        self._trials_before = len(self.view.campaign.trials)
        self.eventually(self.station.arm)

    def await_trial(self):
        """Wait until the trial that was armed is saved, and return it."""
        self.wait(lambda view: len(view.campaign.trials) > self._trials_before and not view.in_trial)
        return self.view.last_trial

    def fly(self):
        """Fly one trial, and return it. A busy machine can make the station refuse, so the operator asks again."""
        for _ in range(_TRIES_TO_ARM):
            self.arm()
            self.wait(lambda view: view.step.allows(Event.CONFIGURE))
            if len(self.view.campaign.trials) > self._trials_before:
                return self.view.last_trial
        raise AssertionError(self.view.notice)

    def put_down(self):
        """Have the drone put on the ground, and wait until it may hop."""
        self.await_step(Step.READY)
        self.station.ask_assistant_to_put_down()
        self.wait(lambda view: view.is_resting and view.step == Step.READY)

    def hop(self):
        """Fly one hop, and return its report."""
        self.put_down()
        earlier = self.view.last_hop
        assert self.station.hop()
        self.wait(lambda view: view.last_hop is not earlier)
        return report_on(self.view.last_hop)


class SteppedRig(Rig):
    """A rig in which time passes only while the test waits through the rig, its station or its clock."""

    def __init__(self, link, clock):
        super().__init__(link.drone, MEMORY_URI, Station(clock, link.open_driver))
        self.link = link
        self.faults = link.faults
        self.clock = clock
        self._keep_listening()

    def kill_station(self):
        """End the station as a killed process ends, with nothing sent or saved, and start another."""
        self.clock.end_all_jobs()
        self.link.close_driver()
        self.station.logbook.close()
        self.writer.open_trial = None  # so that closing only releases the lock
        self.writer.close()
        if recording := self.station._pilot._recording:
            recording.close_journal()
        self.station = Station(self.clock, self.link.open_driver)

    def _keep_listening(self):
        self.listen()
        self.clock.call_later(_LISTEN_PERIOD_S, self._keep_listening)

    def eventually(self, condition, timeout_s=PATIENCE_S):
        assert self.clock.run_until(condition, timeout_s), "it never happened"

    def sleep(self, duration_s):
        self.clock.sleep(duration_s)

    def fly(self):
        """Fly one trial, and return it. Load has no effect here, so a refusal is not excused."""
        self.arm()
        return self.await_trial()


@contextmanager
def stepped_rig(folder=None, has_module=True, seed=0, vehicle=None, libraries=(), **campaign):
    """Yield a rig on the in-memory link. With a folder, it is connected and has a campaign."""
    forget_tables()  # or the time that connecting takes would depend on earlier tests
    clock = SteppedClock()
    vehicle = vehicle or shipped_vehicle("paper")
    drone = VirtualDrone(vehicle, seed, has_module=has_module, libraries=libraries, now_s=clock.now_s)
    rig = SteppedRig(MemoryLink(drone, clock, seed), clock)
    try:
        if folder:
            rig.start(folder, **campaign)
        yield rig
    finally:
        rig.station.close()


@contextmanager
def udp_rig(folder=None, speed=20, has_module=True, seed=0, vehicle=None, libraries=(), **campaign):
    """Yield a rig on cflib's UDP driver. With a folder, it is connected and has a campaign."""
    drone = VirtualDrone(vehicle or shipped_vehicle("paper"), seed, speed, has_module=has_module, libraries=libraries)
    with UdpServer(drone) as server, Station() as station, Rig(drone, server.uri, station).attended() as rig:
        if folder:
            rig.start(folder, **campaign)
        yield rig


@contextmanager
def radio_rig(folder=None, speed=8, seed=0, **campaign):
    """Yield a rig on cflib's radio driver and the fake dongle. With a folder, it is connected and has a campaign."""
    with (
        FakeDongle(VirtualDrone(shipped_vehicle("paper"), seed, speed), seed).installed() as dongle,
        Station() as station,
        Rig(dongle.drone, RADIO_URI, station, dongle).attended() as rig,
    ):
        if folder:
            rig.start(folder, **campaign)
        yield rig
