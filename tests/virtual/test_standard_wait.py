"""The standard wait, which makes flights repeat, must not mend a drone as it arms."""

import numpy as np
import pytest

from groundstation.onboard.wire import Phase, Reason
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.virtual.drone import VirtualDrone

COLD_BIAS_DEG_S = [-2, 4, -2]


def rested(vehicle):
    drone = VirtualDrone(vehicle)
    drone.world.c.sends_heartbeat = True
    drone.world.run(3000)
    return drone


def arm(drone):
    drone.world.c.core.port.arm = 1
    drone.advance()
    assert drone.world.phase.is_active


def rate_deg_s(drone):
    """Return the mean rate that the core sees, which is the bias that it has not taken out."""
    rates_rad_s = []
    for _ in range(200):
        drone.world.run(1)
        rate = drone.world.c.core.estimator.motion.rate_rad_s
        rates_rad_s.append([rate.x, rate.y, rate.z])
    return np.degrees(np.mean(rates_rad_s, axis=0))


def test_a_barometer_that_has_just_frozen_stays_frozen():
    drone = rested(shipped_vehicle("paper"))
    drone.world.c.sensors.baro_is_frozen = True
    arm(drone)
    assert drone.world.run_until(Phase.ABORTED, 400)
    assert drone.world.c.core.recorder.header.reason == Reason.BARO_FROZEN


def test_a_gyro_bias_that_the_core_has_not_measured_is_flown():
    drone = rested(shipped_vehicle("paper"))
    drone.world.c.vehicle.gyro_bias_deg_s = COLD_BIAS_DEG_S
    arm(drone)
    assert rate_deg_s(drone) == pytest.approx(COLD_BIAS_DEG_S, abs=0.2)


def test_a_drone_whose_bias_is_measured_flies_alike_after_any_wait():
    drones = [rested(shipped_vehicle("paper").changed(gyro_bias_deg_s=COLD_BIAS_DEG_S)) for _ in range(2)]
    drones[1].world.run(1230)
    for drone in drones:
        drone.world.c.sends_heartbeat = False
        drone.advance()
        arm(drone)
    first, second = map(rate_deg_s, drones)
    assert list(first) == list(second) and first == pytest.approx([0, 0, 0], abs=0.2)
