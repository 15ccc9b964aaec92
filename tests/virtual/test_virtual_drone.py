"""The virtual drone as any cflib program meets it, and the firmware's awkward ways."""

import struct
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundstation.link.telemetry import Supervisor
from groundstation.sim import thrower
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.virtual.drone import VirtualDrone
from groundstation.virtual.variables import parameters

PLAIN_SCRIPT = """
import sys, time, cflib.crtp
from cflib.crazyflie.log import LogConfig
from cflib.crazyflie.syncCrazyflie import SyncCrazyflie
from cflib.crazyflie.syncLogger import SyncLogger

cflib.crtp.init_drivers()
with SyncCrazyflie(sys.argv[1]) as link:
    link.wait_for_params()
    link.cf.param.set_value("tumble.kTheta", 750)
    block = LogConfig("stock", 10)
    for name in ("stateEstimate.qw", "gyro.x", "acc.z", "pm.vbat", "supervisor.info", "tumble.seq"):
        block.add_variable(name)
    with SyncLogger(link, block) as log:
        rows = [next(log) for _ in range(200)]
    link.cf.param.request_param_update("tumble.kTheta")
    time.sleep(0.2)
    steps = {(b[0] - a[0], b[1]["tumble.seq"] - a[1]["tumble.seq"]) for a, b in zip(rows, rows[1:])}
    print(link.cf.param.get_value("tumble.kTheta"), steps, round(rows[-1][1]["acc.z"]), round(rows[-1][1]["pm.vbat"]))
"""
UPSIDE_DOWN = np.array([0.0, 1, 0, 0])


class Bench:
    """A drone stepped by hand, and spoken to in raw packets."""

    def __init__(self, has_module=True):
        self.wall_s = 0.0
        self.drone = VirtualDrone(shipped_vehicle("stock"), has_module=has_module, now_s=lambda: self.wall_s)
        self.world = self.drone.world
        self.run(200)

    def ask(self, packet_hex):
        self.drone.device.outgoing.clear()
        self.drone.receive(bytes.fromhex(packet_hex))
        return b"".join(self.drone.device.outgoing).hex(" ")

    def run(self, duration_ms):
        end_ms = self.world.c.time_ms + duration_ms
        while self.world.c.time_ms < end_ms:
            self.drone.advance()

    def spin_motors(self):
        self.world.c.override_enabled, self.world.c.override_duty = 1, [20000] * 4

    @property
    def state(self):
        return Supervisor(self.world.c.supervisor.info)


@pytest.fixture
def bench():
    return Bench()


@pytest.mark.slow
def test_a_plain_cflib_script_sets_a_gain_and_logs_at_100_hz(served):
    result = subprocess.run([sys.executable, "-c", PLAIN_SCRIPT, served], capture_output=True, text=True, timeout=60)
    assert result.stdout.strip() == "750.0 {(10, 1)} 1 4", result.stderr


def test_it_has_the_deck_parameters_without_which_cfclient_shows_no_values(bench):
    names = {variable.name for variable in parameters(bench.world.c, serial=(1, 2, 3))}
    assert names >= {"deck.bcZRanger", "deck.bcZRanger2", "deck.bcFlow", "deck.bcFlow2", "deck.bcLighthouse4"}


def test_log_blocks_have_the_firmwares_limits_and_errors(bench):
    assert bench.ask("51 06 01" + " 07 00 00" * 7) == "51 06 01 07"
    assert bench.ask("51 06 01") == "51 06 01 11"
    assert bench.ask("51 06 02 07 ff 7f") == "51 06 02 02"
    assert bench.ask("51 03 09 01") == "51 03 09 02"
    assert bench.ask("51 63 01") == "51 63 01 08"
    assert [bench.ask(f"51 06 {block:02x}")[-2:] for block in range(3, 18)] == ["00"] * 14 + ["0c"]


def test_the_log_clock_wraps_at_24_bits_and_the_queue_holds_200(bench):
    bench.world.c.time_ms = 2**24 - 16
    bench.ask("51 06 01 07 00 00")
    bench.ask("51 03 01 01")
    bench.run(2500)
    packets = list(bench.drone.device.outgoing)
    assert len(packets) == 200
    assert [int.from_bytes(packet[2:5], "little") for packet in packets[1:3]] == [2**24 - 6, 4]


def test_a_second_of_silence_deletes_the_log_blocks(bench):
    bench.ask("51 06 01 07 00 00")
    bench.ask("51 03 01 01")
    bench.wall_s += 1.05
    bench.run(1100)
    assert not bench.drone.device.outgoing
    assert bench.ask("51 03 01 01") == "51 03 01 02"


def test_a_read_only_write_gets_no_reply_and_an_unknown_one_an_error(bench):
    assert bench.ask("22 00 00 01 00 00 00") == ""
    assert bench.ask("22 ff 7f 01") == "22 ff 7f 02"


def test_holding_it_upside_down_disarms(bench):
    assert bench.ask("91 01 01") == "91 81 01 01"
    bench.run(200)
    assert Supervisor.CAN_FLY in bench.state
    bench.world.handle(thrower.move(np.zeros(3), bench.world.q, UPSIDE_DOWN, 300))
    bench.run(500)
    assert bench.state == Supervisor.TUMBLED
    assert bench.ask("91 01 01") == "91 81 00 00"


def test_arming_lapses_after_30_seconds(bench):
    bench.ask("91 01 01")
    bench.run(29_900)
    assert Supervisor.ARMED in bench.state
    bench.run(300)
    assert Supervisor.ARMED not in bench.state


@pytest.mark.parametrize(("relaxed", "locked"), [(False, True), (True, False)])
def test_one_old_radio_setpoint_locks_the_next_flight(bench, relaxed, locked):
    bench.ask("30" + struct.pack("<fffH", 0, 0, 0, 0).hex())
    if relaxed:
        bench.ask("71 00 00 00 00 00")
    bench.run(3000)
    bench.ask("91 01 01")
    bench.run(200)
    bench.spin_motors()
    bench.run(300)
    assert (Supervisor.LOCKED in bench.state) == locked


@pytest.mark.parametrize(("packet", "after_ms"), [("91 03", 100), ("61 03", 100), ("91 04", 1200)])
def test_an_emergency_stop_or_an_expired_watchdog_locks_until_reboot(bench, packet, after_ms):
    assert bench.ask(packet) == ""
    bench.run(after_ms)
    assert bench.state == Supervisor.LOCKED
    bench.drone.reboot()
    bench.run(100)
    assert bench.state == Supervisor.CAN_ARM


def test_stock_firmware_arms_itself_again():
    bench = Bench(has_module=False)
    bench.ask("91 01 00")
    bench.run(200)
    assert Supervisor.ARMED | Supervisor.ARMS_ITSELF in bench.state


def test_idle_thrust_turns_the_rotors_as_soon_as_it_is_armed(bench):
    bench.world.c.idle_duty = 7000
    bench.run(100)
    assert list(bench.world.c.power.duty) == [0] * 4
    bench.ask("91 01 01")
    bench.run(100)
    assert list(bench.world.c.power.duty) == [7000] * 4


def test_duty_follows_the_firmwares_curve_and_dead_band(bench):
    ffi, lib = bench.world.ffi, bench.world.lib
    power = ffi.new("sim_power *", {"smooth_battery_v": 3.7})
    lib.power_distribute(power, [0.2845 / 4 / 0.12, 0.0127 / 0.12, 0.013 / 0.12, 0], 0)
    hover, under, over, off = power.duty
    assert hover == pytest.approx(42_496, abs=30)
    assert under == off == 0 < over


@given(st.lists(st.binary(min_size=1, max_size=31), max_size=20))
def test_no_packet_breaks_it(packets):
    bench = Bench()
    for packet in packets:
        bench.drone.receive(packet)
    bench.run(30)
    assert bench.ask("d1 00") == "d1 00 0c 00 00 00"
