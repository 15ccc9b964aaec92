from contextlib import closing

import numpy as np
import pytest

from groundstation import api
from groundstation.campaign.presets import load_preset
from groundstation.control.turns import TURNS
from groundstation.link.drone import Drone
from groundstation.link.telemetry import ImuReading
from groundstation.onboard.wire import Phase
from groundstation.sim.turning import calibration_turn
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import World
from groundstation.station.calibrating import Guide
from groundstation.station.imu_fit import PoorDataError, solve
from testbed.gyro_truth import error_left
from testbed.rig import udp_rig

CROOKED = shipped_vehicle("field").changed(gyro_scale=[1.01, 0.99, 1.01], gyro_misalignment=0.01, acc_offset_g=0.02)


@pytest.fixture(scope="module")
def turned():
    rng = np.random.default_rng(1)
    world, guide = World(CROOKED, rng), Guide()
    for number, turn in enumerate(TURNS):
        world.handle(calibration_turn(turn, world.q, rng))
        while guide.turn == number:
            world.run(10)
            sensors = world.c.sensors
            gyro_rad_s = tuple(np.radians(list(sensors.gyro_deg_s)))
            guide.add(ImuReading(world.c.time_ms / 1000, gyro_rad_s, tuple(sensors.acc_g), Phase.IDLE))
    return guide.stream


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


def test_calibrating_an_armed_drone_is_refused_before_any_turn_is_asked_for():
    said = []
    with udp_rig() as rig:
        rig.drone.throw_when_armed(False)
        with rig.drone.lock:
            rig.world.sends_heartbeat = True
            rig.drone.world.run(3000)
            rig.world.core.port.arm = 7
        with pytest.raises(api.GroundstationError, match="ARMED"):
            api.calibrate_drone(rig.uri, show=said.append)
    assert not said


def test_a_drone_that_cannot_store_is_left_uncalibrated_and_says_so(turned):
    class FullMemory(dict):
        def __setitem__(self, name, value):
            if len(self) < 5:
                super().__setitem__(name, value)

    with udp_rig() as rig, closing(Drone(rig.uri)) as drone:
        rig.drone.device.params._storage = FullMemory()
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
