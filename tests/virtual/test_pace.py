"""A sped-up virtual drone waits for a client that falls behind, but not for ever."""

import pytest

from groundstation.onboard.wire import Phase, Reason
from tests.virtual.scripted_client import PING, ScriptedClient

SOCKET_PACKETS = 200  # about what Linux keeps for a UDP reader by default


def logging_client(speed=200):
    client = ScriptedClient(speed=speed)
    client.sends_heartbeat = False
    client.start_log(1, period_ms=10)
    return client


def keep_up(client, samples):
    """Ping once for every ten samples, as a calibration does."""
    for count in range(samples):
        if count % 10 == 0:
            client.drone.receive(PING)
        client.step()


def stall(client, duration_s):
    """Return the log packets that pile up while the client does nothing."""
    client.sends_heartbeat = False
    end_s = client.wall_s + duration_s
    packets = []
    while client.wall_s < end_s:
        packets += client.step()
    return packets


def test_a_client_that_keeps_up_by_pings_gets_the_full_speed():
    client = logging_client()
    keep_up(client, 1000)
    assert client.wall_s == pytest.approx(10 / 200, rel=0.01)


@pytest.mark.parametrize("has_pinged", [True, False])
@pytest.mark.parametrize("pause_s", [0.15, 1.9])
def test_a_paused_reader_loses_no_sample(has_pinged, pause_s):
    client = logging_client()
    if has_pinged:
        keep_up(client, 100)
    assert 0 < len(stall(client, pause_s)) < SOCKET_PACKETS
    assert client.drone.device.log.is_sending


def test_a_client_that_never_pings_gets_its_log_in_real_time():
    client = logging_client()
    client.step()
    assert client.drone.present_speed == 1


def test_a_client_that_has_gone_loses_its_log_and_frees_the_clock():
    client = logging_client()
    keep_up(client, 100)
    stall(client, 4)
    assert not client.drone.device.log.is_sending
    assert client.drone.present_speed == 200


@pytest.mark.parametrize(("speed", "survived_s", "fatal_s"), [(200, 1.7, 2.3), (1, 0.9, 1.1)])
def test_an_armed_drone_waits_for_a_late_heartbeat_only_when_sped_up(speed, survived_s, fatal_s):
    client = ScriptedClient(speed=speed)
    client.drone.throw_when_armed(False)
    client.wait(1200)
    client.arm()
    client.wait(200)
    for _ in range(4):
        client.drone.receive(PING)  # a station's receiving thread goes on pinging while its own is held up
        stall(client, survived_s / 4)
    assert client.world.phase == Phase.ARMED
    stall(client, fatal_s - survived_s)
    assert Reason(client.core.recorder.header.reason) == Reason.HEARTBEAT


def test_a_backed_up_link_slows_the_clock_to_real_time():
    client = logging_client()
    for _ in range(30):
        client.drone.receive(PING)
        client.drone.advance()
    assert client.drone.present_speed == 1
