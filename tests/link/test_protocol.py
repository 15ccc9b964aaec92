"""What a drone, or a lossy wire, can do to a connection."""

import random
from contextlib import closing

import pytest

from groundstation.errors import GroundstationError, InputError
from groundstation.link.crtp_codes import Packet, Port
from groundstation.link.drivers import LinkError, check_uri
from groundstation.link.drone import Drone
from groundstation.link.stopping import Stop
from groundstation.link.telemetry import Supervisor
from groundstation.link.toc import Entry
from groundstation.onboard.wire import Phase
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.virtual import variables
from groundstation.virtual.drone import VirtualDrone
from groundstation.virtual.services import ParamService
from groundstation.virtual.udp import UdpServer
from testbed.memory_link import MEMORY_URI, MemoryLink
from testbed.stepped_clock import SteppedClock


class Bench:
    """A virtual drone on the in-memory link, with no station."""

    def __init__(self):
        self.clock = SteppedClock()
        self.drone = VirtualDrone(shipped_vehicle("paper"), now_s=self.clock.now_s)
        self.link = MemoryLink(self.drone, self.clock)

    def connect(self):
        return closing(Drone(MEMORY_URI, clock=self.clock, open_driver=self.link.open_driver))


@pytest.fixture
def bench():
    return Bench()


@pytest.fixture
def server():
    with UdpServer(VirtualDrone(shipped_vehicle("paper"))) as server:
        yield server


def upload(bench, **settings):
    with bench.connect() as drone:
        drone.identify()
        return drone.upload_settings(settings)


def intercept(bench, handle):
    receive = bench.drone.device.receive
    bench.drone.device.receive = lambda packet: handle(bytes([packet[0] & 0xF3]) + packet[1:], receive)


@pytest.mark.parametrize("same_checksum", [False, True])
def test_a_write_reaches_the_named_parameter_after_the_tables_changed(bench, same_checksum):
    upload(bench, kTheta=500)
    device = bench.drone.device
    reordered = ParamService(variables.parameters(bench.drone.world.c, serial=(1, 2, 3))[::-1], {})
    reordered.toc.crc = device.params.toc.crc if same_checksum else reordered.toc.crc
    device.params.__dict__.update(_variables=reordered._variables)
    device.params.toc.__dict__.update(reordered.toc.__dict__)
    upload(bench, kTheta=600)
    assert bench.drone.world.c.core.settings.kTheta == 600


def test_lost_requests_and_echoes_are_made_good(bench):
    rng = random.Random(3)
    intercept(bench, lambda packet, receive: None if rng.random() < 0.1 else receive(packet))
    assert upload(bench, kTheta=123.4, kOmega=56)["kTheta"] == 123.4


def test_no_more_requests_are_outstanding_than_the_drones_radio_queue_holds(bench):
    held = set()
    intercept(bench, lambda packet, receive: held.add(packet) if packet[:2] == b"\x20\x02" else receive(packet))
    with pytest.raises(LinkError, match="while reading its table"):
        upload(bench)
    assert 1 < len(held) < 5


@pytest.mark.parametrize(
    ("command", "error", "words"),
    [
        (b"\x06\x02", 12, "refused the attitude log block"),
        (b"\x06\x02", 7, "refused the attitude log block"),
        (b"\x07\x02", 7, "attitude log block started but sends nothing"),
        (b"\x03\x02", 0, "attitude log block started but sends nothing"),
    ],
)
def test_a_block_that_is_refused_or_stays_silent_is_named(bench, command, error, words):
    reply = b"\x51" + command + bytes([error])
    outgoing = bench.drone.device.outgoing
    intercept(bench, lambda packet, receive: outgoing.append(reply) if packet[:3] == reply[:3] else receive(packet))
    with bench.connect() as drone, pytest.raises(LinkError, match=words):
        drone.start_telemetry(drone.identify())


@pytest.mark.parametrize("reply_is_lost", [False, True])
def test_every_request_that_sets_up_a_log_block_is_safe_to_repeat(bench, reply_is_lost):
    """The radio repeats a request whose acknowledgement is lost, and the station one whose reply is lost."""
    outgoing = bench.drone.device.outgoing

    def deliver_twice(packet, receive):
        if packet[0] == 0x51:
            receive(packet)
            if reply_is_lost:
                outgoing.pop()
        receive(packet)

    intercept(bench, deliver_twice)
    readings = []
    with bench.connect() as drone:
        drone.start_telemetry(drone.identify())
        assert drone.telemetry.health.battery_v > 3
        drone.start_raw_imu(readings.append)
    assert readings[0].phase == Phase.IDLE


def test_malformed_packets_do_not_end_the_reception(bench):
    with bench.connect() as drone:
        drone.start_telemetry(drone.identify())
        bench.drone.device.outgoing.extend([b"\x52", b"\x52\x02\x00", b"\x52\x02" + b"\xff" * 29, b"\x00\xff\xfe"])
        assert drone.read_settings()["kOmega"] == 100


def test_another_version_of_the_module_is_named(bench):
    bench.drone.world.c.core.port.version = 99
    with bench.connect() as drone:
        assert "version 99" in drone.identify().module_problem


def test_a_module_of_this_version_with_other_tables_is_named_for_what_it_lacks(bench):
    device = bench.drone.device
    kept = [each for each in device.params._variables if each.name != "tumble.kOmega"]
    fewer = ParamService(kept, {})
    device.params._variables = kept
    device.params.toc.__dict__.update(fewer.toc.__dict__)
    with bench.connect() as drone:
        problem = drone.identify().module_problem
    assert "lacks tumble.kOmega" in problem and "Reflash" in problem and "version" not in problem


def test_a_stop_is_confirmed_only_by_an_idle_phase_that_was_read_after_the_module_was_told():
    arm, phase = Entry(1, "<H"), Entry(2, "<B")
    params, stop = {"tumble.arm": arm, "tumble.phase": phase}, Stop(locks=False, asked_at_s=0)

    def confirms(found):
        stop.note_reply(Packet(Port.PARAM, 1, phase.identifier + bytes([0, found])), params)
        return stop.confirmed.is_set()

    assert not confirms(Phase.IDLE)
    stop.note_reply(Packet(Port.PARAM, 2, arm.identifier + bytes(2)), params)
    assert not any(confirms(each) for each in Phase if each.is_active) and stop.packets(params)
    assert confirms(Phase.ABORTED) and not stop.packets(params)


def test_a_stop_takes_two_ways_to_the_motors(bench):
    with bench.connect() as drone:
        drone.identify()
        packets = Stop(locks=False, asked_at_s=0).packets(drone._params)
    world = bench.drone.world.c
    ways = set()
    for packet in packets:
        world.core.port.arm = 7
        world.supervisor.armed = True
        bench.drone.receive(bytes([packet.port << 4 | packet.channel]) + packet.data)
        if world.core.port.arm == 0:
            ways.add("module")
        if not world.supervisor.armed:
            ways.add("supervisor")
    assert ways == {"module", "supervisor"}


def test_an_emergency_stop_is_confirmed_only_by_the_lock():
    stop = Stop(locks=True, asked_at_s=0)
    stop.note_supervisor(Supervisor.CAN_ARM)
    assert not stop.confirmed.is_set()
    stop.note_supervisor(Supervisor.LOCKED)
    assert stop.confirmed.is_set()


def test_a_second_virtual_drone_takes_the_next_free_port_or_says_so(server):
    taken = int(server.uri.rsplit(":", 1)[1])
    with UdpServer(VirtualDrone(shipped_vehicle("paper")), [taken, 0]) as second:
        assert second.uri != server.uri
    with pytest.raises(GroundstationError, match="--port"):
        UdpServer(VirtualDrone(shipped_vehicle("paper")), [taken])


def test_a_port_that_nobody_serves_fails_with_advice():
    with UdpServer(VirtualDrone(shipped_vehicle("paper"))) as gone:
        pass
    with closing(Drone(gone.uri)) as drone, pytest.raises(LinkError, match="groundstation virtual"):
        drone.identify()


@pytest.mark.parametrize(
    "uri", ["", "radio://0/200/2M", "radio://0/80/3M", "udp://127.0.0.1", "udp://127.0.0.1:70000", "x"]
)
def test_a_mistyped_address_is_bad_input(uri):
    with pytest.raises(InputError, match="radio://0/80/2M"):
        check_uri(uri)
