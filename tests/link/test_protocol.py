"""What a drone, or a lossy wire, can do to a connection."""

import random
from contextlib import closing

import pytest
from cflib.crtp.crtpstack import CRTPPort

from groundstation.errors import GroundstationError, InputError
from groundstation.link.drivers import LinkError, check_uri
from groundstation.link.drone import Drone
from groundstation.link.stopping import Stop
from groundstation.link.telemetry import Supervisor
from groundstation.link.toc import Entry
from groundstation.link.transport import Packet
from groundstation.onboard.wire import Phase
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.virtual import variables
from groundstation.virtual.drone import VirtualDrone
from groundstation.virtual.services import ParamService
from groundstation.virtual.udp import UdpServer


@pytest.fixture
def server():
    with UdpServer(VirtualDrone(shipped_vehicle("paper"))) as server:
        yield server


def upload(server, **settings):
    with closing(Drone(server.uri)) as drone:
        drone.identify()
        return drone.upload_settings(settings)


def intercept(server, handle):
    receive = server.drone.device.receive
    server.drone.device.receive = lambda packet: handle(bytes([packet[0] & 0xF3]) + packet[1:], receive)


@pytest.mark.parametrize("same_checksum", [False, True])
def test_a_write_reaches_the_named_parameter_after_the_tables_changed(server, same_checksum):
    upload(server, kTheta=500)
    device = server.drone.device
    reordered = ParamService(variables.parameters(server.drone.world.c, serial=(1, 2, 3))[::-1], {})
    reordered.toc.crc = device.params.toc.crc if same_checksum else reordered.toc.crc
    device.params.__dict__.update(_variables=reordered._variables)
    device.params.toc.__dict__.update(reordered.toc.__dict__)
    upload(server, kTheta=600)
    assert server.drone.world.c.core.settings.kTheta == 600


def test_lost_requests_and_echoes_are_made_good(server):
    rng = random.Random(3)
    intercept(server, lambda packet, receive: None if rng.random() < 0.1 else receive(packet))
    assert upload(server, kTheta=123.4, kOmega=56)["kTheta"] == 123.4


def test_no_more_requests_are_outstanding_than_the_drones_radio_queue_holds(server):
    held = set()
    intercept(server, lambda packet, receive: held.add(packet) if packet[:2] == b"\x20\x02" else receive(packet))
    with pytest.raises(LinkError, match="while reading its table"):
        upload(server)
    assert 1 < len(held) < 5


@pytest.mark.parametrize(
    ("command", "error", "words"),
    [
        (b"\x06\x02", 12, "refused the attitude log block"),
        (b"\x03\x02", 0, "attitude log block started but sends nothing"),
    ],
)
def test_a_block_that_is_refused_or_stays_silent_is_named(server, command, error, words):
    reply = b"\x51" + command + bytes([error])
    outgoing = server.drone.device.outgoing
    intercept(server, lambda packet, receive: outgoing.append(reply) if packet[:3] == reply[:3] else receive(packet))
    with closing(Drone(server.uri)) as drone, pytest.raises(LinkError, match=words):
        drone.start_telemetry(drone.identify())


def test_malformed_packets_do_not_end_the_reception(server):
    with closing(Drone(server.uri)) as drone:
        drone.start_telemetry(drone.identify())
        server.drone.device.outgoing.extend([b"\x52", b"\x52\x02\x00", b"\x52\x02" + b"\xff" * 29, b"\x00\xff\xfe"])
        assert drone.read_settings()["kOmega"] == 100


def test_another_version_of_the_module_is_named(server):
    server.drone.world.c.core.port.version = 99
    with closing(Drone(server.uri)) as drone:
        assert "version 99" in drone.identify().module_problem


def test_a_module_of_this_version_with_other_tables_is_named_for_what_it_lacks(server):
    device = server.drone.device
    kept = [each for each in variables.parameters(server.drone.world.c, (1, 2, 3)) if each.name != "tumble.kOmega"]
    fewer = ParamService(kept, {})
    device.params._variables = kept
    device.params.toc.__dict__.update(fewer.toc.__dict__)
    with closing(Drone(server.uri)) as drone:
        problem = drone.identify().module_problem
    assert "lacks tumble.kOmega" in problem and "Reflash" in problem and "version" not in problem


def test_a_stop_is_confirmed_only_by_an_idle_phase_that_was_read_after_the_module_was_told():
    arm, phase = Entry(1, "<H"), Entry(2, "<B")
    params, stop = {"tumble.arm": arm, "tumble.phase": phase}, Stop(locks=False)

    def confirms(found):
        stop.note_reply(Packet(CRTPPort.PARAM, 1, phase.identifier + bytes([0, found])), params)
        return stop.confirmed.is_set()

    assert not confirms(Phase.IDLE)
    stop.note_reply(Packet(CRTPPort.PARAM, 2, arm.identifier + bytes(2)), params)
    assert not any(confirms(each) for each in Phase if each.is_active) and stop.packets(params)
    assert confirms(Phase.ABORTED) and not stop.packets(params)


def test_a_stop_takes_two_ways_to_the_motors(server):
    with closing(Drone(server.uri)) as drone:
        drone.identify()
        packets = Stop(locks=False).packets(drone._params)
    world, ways = server.drone.world.c, set()
    for packet in packets:
        with server.drone.lock:
            world.core.port.arm, world.supervisor.armed = 7, True
            server.drone.receive(bytes([packet.port << 4 | packet.channel]) + packet.data)
            ways |= {"module"} if world.core.port.arm == 0 else set()
            ways |= set() if world.supervisor.armed else {"supervisor"}
    assert ways == {"module", "supervisor"}


def test_an_emergency_stop_is_confirmed_only_by_the_lock():
    stop = Stop(locks=True)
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
