import itertools
import socket
import time
from contextlib import closing

import numpy as np
import pytest

from groundstation import api
from groundstation.campaign.presets import load_preset
from groundstation.cli.learning import calibrate
from groundstation.control.turns import TURNS
from groundstation.experiment.calibration import make_calibration
from groundstation.experiment.checklist import ChecklistStep, read_checklist
from groundstation.link.drone import Drone
from groundstation.link.telemetry import ImuReading
from groundstation.onboard.calibration import acc_correction_g
from groundstation.onboard.wire import Flag, Phase
from groundstation.sim.turning import calibration_turn
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import World
from groundstation.station.calibrating import Guide, Prompt, each_instruction_once
from groundstation.station.imu_fit import PoorDataError, solve
from groundstation.virtual.drone import VirtualDrone
from groundstation.virtual.udp import UdpServer
from testbed.gyro_truth import error_left
from testbed.rig import udp_rig

CROOKED = shipped_vehicle("field").changed(gyro_scale=[1.01, 0.99, 1.01], gyro_misalignment=0.01, acc_offset_g=0.02)


def turn_through_every_pose(world, rng):
    guide = Guide()
    for number, turn in enumerate(TURNS):
        world.handle(calibration_turn(turn, world.q, rng))
        while guide.turn == number:
            world.run(10)
            sensors = world.c.sensors
            gyro_rad_s = tuple(np.radians(list(sensors.gyro_deg_s)))
            guide.add(ImuReading(world.c.time_ms / 1000, gyro_rad_s, tuple(sensors.acc_g), Phase.IDLE))
    return guide.stream


@pytest.fixture(scope="module")
def turned():
    rng = np.random.default_rng(1)
    return turn_through_every_pose(World(CROOKED, rng), rng)


@pytest.mark.parametrize("offset_g", [(0, 0, 0.09), (0.05, -0.03, -0.1)])
def test_a_drone_with_an_offset_along_z_stays_armable_once_calibrated(offset_g):
    rng = np.random.default_rng(1)
    world = World(CROOKED.changed(acc_offset_g=offset_g), rng)
    calibration = solve(turn_through_every_pose(world, rng), simulated=True).calibration
    world.hold_still(np.array([1.0, 0, 0, 0]))
    world.boot(rng)
    world.c.core.calibration = dict(calibration)
    world.run(3000)
    assert world.c.core.snapshot.sample.flags & Flag.STILL
    corrected_g = np.subtract(list(world.c.sensors.acc_g), acc_correction_g(calibration))
    assert corrected_g[:2] == pytest.approx([0, 0], abs=0.04)  # each start adds 0.01 g of its own
    assert corrected_g[2] == pytest.approx(1, abs=0.01)


@pytest.mark.slow
def test_a_calibration_is_on_the_checklist_until_it_is_cleared_for_good():
    with udp_rig(speed=50, vehicle=CROOKED) as rig:
        api.calibrate_drone(rig.uri, show=lambda _: None)
        with closing(Drone(rig.uri)) as drone:
            identity = drone.identify()
        assert ChecklistStep.CALIBRATION in read_checklist(identity).passes
        calibrate(["--uri", rig.uri, "--clear"], standalone_mode=False)
        rig.drone.reboot()
        assert rig.world.core.calibration.calDate == 0 and not read_checklist(identity).passes


@pytest.mark.slow
def test_a_calibration_outlasts_a_battery_swap_and_is_noted_in_each_trial(tmp_path):
    said = []
    with udp_rig(speed=50, vehicle=CROOKED) as rig:
        stored = api.calibrate_drone(rig.uri, show=said.append)
        assert np.sqrt(np.mean(error_left(rig.world.vehicle, stored) ** 2)) < 0.002
        rig.drone.reboot()
        rig.start(tmp_path, preset=load_preset("field"))
        assert rig.fly().calibration == stored
    assert said[12].startswith("Turn 12 of 12") and said[-1].startswith("SIMULATED")
    assert api.load_trials(tmp_path).calibrated_on[0].replace("-", "") == str(stored["calDate"])


@pytest.mark.slow
def test_a_calibration_at_full_speed_outlasts_a_paused_reader_and_sends_no_heartbeat(monkeypatch):
    receive = socket.socket.recv  # cflib's driver reads with this, and the server does not
    datagrams = itertools.count(1)

    def receive_with_pauses(udp_socket, *arguments):
        if next(datagrams) % 500 == 0:
            time.sleep(0.15)
        return receive(udp_socket, *arguments)

    monkeypatch.setattr(socket.socket, "recv", receive_with_pauses)
    with UdpServer(VirtualDrone(CROOKED, speed=200)) as server:
        solution, _ = make_calibration(server.uri, lambda _: None)
    assert np.sqrt(np.mean(error_left(server.drone.world.c.vehicle, solution.calibration) ** 2)) < 0.002
    assert server.drone.world.c.core.port.beat == 0
    assert next(datagrams) > 3000, "the reader was not paused"


def test_calibrating_an_armed_drone_is_refused_before_any_turn_is_asked_for():
    drone = VirtualDrone(CROOKED)
    drone.throw_when_armed(False)
    drone.world.c.sends_heartbeat = True
    drone.world.c.core.settings.throwWait = 25
    drone.world.run(3000)
    drone.world.c.core.port.arm = 7
    drone.advance()

    def refuse_prompt(prompt):
        pytest.fail(f"It asked for a turn: {prompt}")

    with UdpServer(drone) as server, pytest.raises(api.GroundstationError, match="ARMED"):
        make_calibration(server.uri, refuse_prompt)


def test_a_prompt_has_its_heading_apart_and_reads_as_one_sentence():
    guide = Guide()
    first = guide.prompt
    for count in range(200):
        guide.add(ImuReading(count / 100, (0, 0, 0), (0, 0, 1), Phase.IDLE))
    second = guide.prompt
    assert first == Prompt(0, "", "Hold the drone level, nose away from you, and keep it still.")
    assert second == Prompt(1 / 13, "Turn 1 of 12", "Roll it sideways until it is upside down, and keep it still.")

    said = []
    show = each_instruction_once(said.append)
    for prompt in (first, first._replace(fraction_done=0.05), second):
        show(prompt)
    assert said == [first.instruction, f"Turn 1 of 12: {second.instruction}"]


def test_a_drone_that_cannot_store_is_left_uncalibrated_and_says_so(turned):
    class FullMemory(dict):
        def __setitem__(self, name, value):
            if len(self) < 5:
                super().__setitem__(name, value)

    with UdpServer(VirtualDrone(CROOKED)) as server, closing(Drone(server.uri)) as drone:
        server.drone.device.params._storage = FullMemory()
        drone.identify()
        with pytest.raises(api.GroundstationError, match="could not store"):
            drone.store_calibration(solve(turned, True).calibration)
        assert not drone.read_calibration()


def with_gap(stream):
    time_s = stream.time_s.copy()
    time_s[np.argmax(np.abs(stream.gyro_rad_s[:, 0])) :] += 0.2
    return stream._replace(time_s=time_s)


def with_knock(stream):
    gyro_rad_s = stream.gyro_rad_s.copy()
    gyro_rad_s[stream.rests[2].stop + 20, 1] += 15
    return stream._replace(gyro_rad_s=gyro_rad_s)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (with_gap, "missed part of a turn"),
        (with_knock, "fix the gyro only to"),
        (lambda stream: stream._replace(rests=stream.rests[:5] * 3), "fix the gyro only to"),
        (lambda stream: stream._replace(gyro_rad_s=10 * stream.gyro_rad_s), "too fast"),
        (lambda stream: stream._replace(gyro_rad_s=1.08 * stream.gyro_rad_s), "further off"),
        (lambda stream: stream._replace(acc_g=np.nan * stream.acc_g), "not finite"),
    ],
)
def test_poor_data_is_refused(turned, spoil, words):
    with pytest.raises(PoorDataError, match=words):
        solve(spoil(turned), simulated=True)
