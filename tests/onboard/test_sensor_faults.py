"""What the flight core does about a barometer, a gyro or an accelerometer that has gone wrong."""

import numpy as np
import pytest

from groundstation.control import quaternions as quat
from groundstation.onboard.tables import LAWS
from groundstation.onboard.wire import (
    SENSED_AT,
    SENSOR_COLUMNS,
    SENSOR_ROW_LAYOUT,
    SENSOR_ROWS,
    Flag,
    Phase,
    Reason,
    Sensed,
)
from groundstation.sim.thrower import RELEASE_HEIGHT_M
from groundstation.studies.throws import result_of
from testbed.recorder import recorded_rows
from tests.onboard.flights import STOCK, motors_run, reason, samples_until, steadily, takeover, thrown

LAW = {"law": LAWS.index("tau_sat")}
COLD_BIAS_DEG_S = [-2, 4, -2]


def height_error_m(world):
    core = world.c.core
    return core.estimator.altitude_m - core.flight.release_altitude_m + RELEASE_HEIGHT_M - world.position_m[2]


def lands_gently(world, limit_ms=10_000):
    return world.run_until(Phase.DONE, limit_ms) and result_of(world).landing_speed_m_s < 2


def waiting(vehicle=STOCK):
    """A drone that has rested for a second, and is not armed."""
    world = thrown(Phase.ARMED, vehicle=vehicle)
    world.c.core.port.arm = 0
    world.run(3000)
    return world


def arm(world):
    world.c.core.port.arm = world.c.core.recorder.header.flight + 1
    world.run_until(Phase.ARMED, 500)
    return reason(world)


def hold_with_tremor(world, duration_ms):
    motion = steadily(duration_ms)
    motion[:, 3] = 0.05 * np.cos(2 * np.pi * 5 * np.arange(duration_ms) / 1000)
    world.handle(motion)
    world.run(duration_ms - 1)


@pytest.mark.parametrize("step_m", [-50, -2, -1.2, 1.2, 2, 50])
def test_a_step_of_the_barometer_at_the_release_leaves_the_height_right(step_m):
    world = thrown(Phase.DESCENDING, vehicle=STOCK.changed(baro_step_m=step_m), **LAW)
    assert abs(height_error_m(world)) < 0.6
    assert lands_gently(world) and result_of(world).recovered


@pytest.mark.parametrize("step_m", [-770, -50, -2.5, 2.5, 50, 770])
def test_a_step_of_the_barometer_in_the_hover_is_rejected_and_flagged(step_m):
    world = thrown(Phase.HOVERING, **LAW, hoverTime=3)
    world.run(500)
    healthy = world.copy()
    healthy.run_until(Phase.DESCENDING, 3000)
    world.c.vehicle.baro_step_m = step_m
    assert sum(sample.flags & Flag.BARO_JUMPED for sample in samples_until(world, Phase.DESCENDING))
    assert height_error_m(world) == pytest.approx(height_error_m(healthy), abs=0.65)
    assert lands_gently(world) and result_of(world).recovered


@pytest.mark.parametrize("seed", range(3))
def test_one_wild_reading_changes_nothing(seed):
    world = thrown(Phase.DONE, seed, STOCK.changed(baro_spike_m=770), **LAW)
    assert result_of(world).recovered and result_of(world).landing_speed_m_s < 1.5


def test_a_healthy_barometer_is_not_flagged():
    world = thrown(Phase.RECOVERING, **LAW)
    assert not any(sample.flags & Flag.BARO_JUMPED for sample in samples_until(world, Phase.DONE))


def test_a_frozen_barometer_ends_the_trial_and_the_next_arming():
    world = thrown(Phase.DESCENDING, vehicle=STOCK.changed(baro_frozen=1), **LAW)
    assert takeover(world) == Reason.BARO_FROZEN and lands_gently(world)
    world.pick_up(np.random.default_rng(0))
    world.run(4000)
    assert arm(world) == Reason.BARO_FROZEN == world.c.core.port.sensorFault


def test_with_a_frozen_barometer_the_height_follows_the_accelerometer():
    world = thrown(Phase.DESCENDING, **LAW)
    world.c.sensors.baro_is_frozen = True
    error_before_m = height_error_m(world)
    world.run(2000)
    assert height_error_m(world) == pytest.approx(error_before_m, abs=0.5)


def test_without_a_barometer_it_comes_down_although_the_accelerometer_drifts():
    world = thrown(Phase.DESCENDING, vehicle=STOCK.changed(baro_frozen=1), **LAW)
    world.c.sensors.acc_bias_g[2] -= 0.02  # it then takes a climb for a descent
    assert lands_gently(world)


def test_a_barometer_that_keeps_jumping_ends_the_trial():
    world = thrown(Phase.HOVERING, **LAW, hoverTime=3)
    for flash in range(20):
        world.c.vehicle.baro_step_m = 10 * (flash % 2)
        world.run(150)
    assert takeover(world) == Reason.BARO_JUMPING and lands_gently(world)


def fly_with_barometer_error(world, error_m_at):
    """Fly to the ground with a barometer error that is this function of the time."""
    for reading in range(1500):
        world.c.vehicle.baro_step_m = error_m_at(reading / 50)
        if world.run_until(Phase.DONE, 20):
            break
    return result_of(world)


@pytest.mark.parametrize("slide_m_s", [-3, 3])
def test_a_barometer_that_slides_away_is_a_sensor_fault_and_does_not_lift_the_drone(slide_m_s):
    result = fly_with_barometer_error(thrown(Phase.RECOVERING, **LAW, hoverTime=3), lambda time_s: slide_m_s * time_s)
    assert result.takeover == Reason.HEIGHT_IN_DOUBT and result.top_height_m < 7


@pytest.mark.parametrize("seed", range(6))
def test_a_flicker_near_the_size_of_a_jump_does_not_add_up_to_a_climb(seed):
    world = thrown(Phase.RECOVERING, seed, **LAW)
    assert fly_with_barometer_error(world, lambda time_s: 2 * (int(time_s / 0.2) % 2)).top_height_m < 7


def test_a_barometer_that_slides_as_fast_as_the_descent_cannot_keep_the_drone_aloft():
    world = thrown(Phase.HOVERING, **LAW)
    result = fly_with_barometer_error(world, lambda time_s: -0.7 * time_s)
    assert world.phase == Phase.DONE and result.motors_off_height_m < 0.1


def test_a_disagreement_is_not_blamed_on_a_sensor_once_the_gyro_has_clipped():
    world = thrown(Phase.HOVERING, **LAW, hoverTime=3)
    world.c.core.flight.witness.gyro_clipped = True
    assert fly_with_barometer_error(world, lambda time_s: -3 * time_s).takeover != Reason.HEIGHT_IN_DOUBT


def test_the_accelerometer_alone_keeps_the_hard_ceiling():
    world = thrown(Phase.HOVERING, **LAW, hoverTime=3)
    world.run(1000)
    core = world.c.core
    core.flight.release_altitude_m = core.estimator.altitude_m - 5.7
    core.flight.witness.altitude_m = core.estimator.altitude_m + 1.5
    world.run(4)
    assert sum(core.output.force_n) < 0.55 * 0.029 * 9.81


def test_the_record_holds_the_barometer_as_it_read():
    world = thrown(Phase.DONE, vehicle=STOCK.changed(baro_step_m=30), **LAW)
    rows = recorded_rows(world, SENSED_AT, SENSOR_ROW_LAYOUT, SENSOR_ROWS)
    readings_m = [Sensed.decode(row)[SENSOR_COLUMNS.index("baro_m")] for row in rows]
    assert abs(readings_m[0]) < 0.6 and 30 < readings_m[-1] < 35


def test_a_barometer_that_jumps_at_rest_bars_arming_until_it_has_been_steady():
    world = waiting()
    world.c.sensors.baro_m += 5
    world.run(1000)
    assert arm(world) == Reason.BARO_JUMPING
    world.run(3000)
    assert arm(world) == Reason.NONE and world.phase == Phase.ARMED


def test_a_barometer_that_freezes_in_the_hand_disarms_the_drone():
    world = thrown(Phase.ARMED)
    world.c.sensors.baro_is_frozen = True
    assert world.run_until(Phase.ABORTED, 400) and reason(world) == Reason.BARO_FROZEN


def test_a_gyro_bias_is_measured_at_rest_and_the_attitude_stays_true():
    world = thrown(Phase.DESCENDING, vehicle=STOCK.changed(gyro_bias_deg_s=COLD_BIAS_DEG_S), **LAW)
    assert np.degrees(quat.tilt_rad(world.q)) < 2
    assert lands_gently(world) and result_of(world).recovered


def test_a_bias_that_appears_in_the_hand_bars_arming_until_the_drone_has_rested():
    world = waiting()
    world.c.vehicle.gyro_bias_deg_s = COLD_BIAS_DEG_S
    hold_with_tremor(world, 4000)
    assert arm(world) == Reason.GYRO_UNMEASURED
    world.run(2000)
    assert arm(world) == Reason.NONE


def test_a_bias_that_was_measured_long_ago_bars_arming():
    world = waiting()
    hold_with_tremor(world, 115_000)
    assert world.c.core.port.sensorFault == Reason.NONE
    hold_with_tremor(world, 6000)
    assert arm(world) == Reason.GYRO_UNMEASURED


def test_a_steady_turn_while_armed_is_not_taken_for_a_bias():
    world = thrown(Phase.ARMED)
    world.handle(steadily(3000, rate_rad_s=(0, 0, 0.1)))
    world.run(2900)
    assert world.c.core.estimator.motion.rate_rad_s.z == pytest.approx(0.1, abs=0.02)


@pytest.mark.parametrize(
    ("fault", "refusal"),
    [
        ({"gyro_bias_deg_s": [0, 12, 0]}, Reason.GYRO_BIAS),
        ({"gyro_bias_deg_s": [0, 0, 40]}, Reason.GYRO_BIAS),
    ],
)
def test_a_sensor_beyond_repair_is_named_and_bars_arming(fault, refusal):
    world = waiting(STOCK.changed(**fault))
    assert arm(world) == refusal and world.phase == Phase.ABORTED and not motors_run(world)


def test_an_accelerometer_offset_bars_arming_unless_the_firmware_scaled_it_away_at_start_up():
    offset_g = [0.05, 0.03, 0.1]
    world = waiting(STOCK.changed(acc_offset_g=offset_g))
    assert arm(world) == Reason.NONE
    world = waiting()
    world.c.vehicle.acc_offset_g = offset_g
    world.run(4000)
    assert arm(world) == Reason.ACC_OFFSET and world.phase == Phase.ABORTED and not motors_run(world)


def test_an_accelerometer_on_the_edge_of_the_limit_is_either_accepted_or_named():
    for reading_g in np.linspace(1.079, 1.081, 9):
        world = waiting()
        world.hold_still(quat.IDENTITY)
        world.c.sensors.acc_bias_g = [0, 0, reading_g - 1]
        world.c.sensors.acc_gain = 1
        world.run(4000)
        answers = set()
        for _ in range(20):
            world.run(100)
            answers.add(bool(world.c.core.snapshot.sample.flags & Flag.STILL or world.c.core.port.sensorFault))
        assert True in answers
