"""The fake Crazyradio's rate limit, polled in one thread."""

from array import array

from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.virtual.dongle import FakeDongle
from groundstation.virtual.drone import VirtualDrone


def acknowledged_polls(dongle, duration_ms):
    """Return how many polls get through if the dongle is polled as often as it allows."""
    [handle] = dongle.enumerate_devices()
    dongle.ctrl_transfer(handle, 0, 1, 80, 0, b"", 0)
    dongle.ctrl_transfer(handle, 0, 2, 0, 0, b"\xe7" * 5, 0)
    dongle.ctrl_transfer(handle, 0, 3, 2, 0, b"", 0)
    reply = array("B", bytes(64))
    count = 0
    while duration_ms > 0:
        dongle.bulk_write(handle, 0, 0, b"\xff", timeout=0)
        dongle.bulk_read(handle, 0, 0, reply, timeout=0)
        if reply[0] == 1:
            count += 1
        else:
            duration_ms -= dongle.drone.advance()
    return count


def test_the_rate_limit_goes_by_the_drones_clock_and_outlasts_a_reboot():
    dongle = FakeDongle(VirtualDrone(shipped_vehicle("stock"), speed=200))
    dongle.faults.packets_per_s = 112
    assert acknowledged_polls(dongle, 1010) in (111, 112)
    dongle.drone.reboot()
    assert acknowledged_polls(dongle, 1010) in (111, 112)
