"""The hop in the compiled core: what starts it, what cannot, and what it finds."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundstation.analysis.hop import HopFinding, judge_hop
from groundstation.control import quaternions as quat
from groundstation.onboard.wire import HOP_COUNTDOWN_S, Phase, Reason
from groundstation.sim.turning import unsteadiness
from testbed.hops import FAULTS, ask_for_hop, fly_hop, resting_world, result_of_hop
from testbed.recorder import recorded_samples
from tests.onboard.flights import FIELD, FIELD_SETTINGS, motors_run, reason, steadily, takeover

COUNTDOWN_MS = round(1000 * HOP_COUNTDOWN_S)


def resting(vehicle=FIELD, seed=0):
    return resting_world(vehicle, FIELD_SETTINGS, seed)


def counting_down():
    world = resting()
    ask_for_hop(world)
    assert world.run_until(Phase.COUNTDOWN, 500) and world.phase == Phase.COUNTDOWN
    return world


def starts(world):
    world.run(COUNTDOWN_MS + 600)
    return bool(world.c.truth.started)


@pytest.mark.parametrize("number", range(5))
def test_a_healthy_drone_hops_about_a_metre_lands_gently_and_passes(number):
    world = fly_hop(FIELD, FIELD_SETTINGS, 0, number)
    result = result_of_hop(world)
    assert result.has_passed and world.phase == Phase.DONE and not motors_run(world)
    assert 0.6 < world.c.truth.top_height_m < 1.8 and world.c.truth.landing_speed_m_s < 1.5
    assert np.linalg.norm(world.position_m) < 3
    assert result.yaw_trim == pytest.approx(world.c.vehicle.yaw_trim, abs=0.04)


def test_the_motors_wait_for_the_whole_countdown():
    world = counting_down()
    world.run(COUNTDOWN_MS - 20)
    assert not motors_run(world)
    world.run(60)
    assert motors_run(world)


def test_an_ordinary_arming_never_hops_even_with_the_right_key():
    world = resting()
    world.c.core.port.hopKey = world.c.core.port.hopToken
    world.c.core.port.arm = 1
    assert not starts(world) and world.phase == Phase.ARMED


@pytest.mark.parametrize("key", [0, 1, 2**32 - 1])
def test_a_hop_without_the_token_is_refused(key):
    world = resting()
    ask_for_hop(world)
    world.c.core.port.hopKey = key
    assert not starts(world) and reason(world) == Reason.HOP_UNASKED


def test_a_key_of_zero_is_no_request_while_no_token_is_on_offer():
    world = resting()
    world.handle(steadily(30, rate_rad_s=(0, 0, 0.1)), lets_go=True)
    world.run(400)
    ask_for_hop(world)
    assert not starts(world) and reason(world) == Reason.HOP_UNASKED


def test_a_request_for_a_hop_works_only_once():
    world = counting_down()
    port = world.c.core.port
    port.arm = 0
    world.run(50)
    port.hopFlight = port.arm = 2  # with the key of the first
    assert not starts(world) and reason(world) == Reason.HOP_UNASKED


def test_a_request_for_a_hop_lapses():
    world = resting()
    port = world.c.core.port
    key = port.hopKey = port.hopToken
    world.run(2100)
    port.hopKey = key  # as a late copy of the packet would
    port.hopFlight = port.arm = 1
    assert not starts(world) and reason(world) == Reason.HOP_UNASKED


def test_a_token_is_void_once_the_drone_has_moved():
    world = resting()
    key = world.c.core.port.hopToken
    world.handle(steadily(30, rate_rad_s=(0, 0, 0.3)), lets_go=True)
    world.run(3000)
    ask_for_hop(world)
    world.c.core.port.hopKey = key
    assert not starts(world) and reason(world) == Reason.HOP_UNASKED


@pytest.mark.parametrize("seed", range(10))
def test_no_hop_is_offered_in_an_unsteady_hand(seed):
    world = resting()
    world.hold_still(quat.IDENTITY)
    world.handle(unsteadiness(10_000, np.random.default_rng(seed)))
    world.run(300)
    for _ in range(190):
        world.run(50)
        assert world.c.core.port.hopToken == 0


@pytest.mark.parametrize("tilt_deg", [15, 180])
def test_no_hop_is_offered_unless_the_drone_is_level(tilt_deg):
    world = resting()
    world.hold_still(quat.from_axis_angle(np.array([1.0, 0, 0]), np.radians(tilt_deg)))
    world.run(5000)
    assert world.c.core.port.hopToken == 0


@pytest.mark.parametrize("touch", [{"rate_rad_s": (0, 0, 0.05)}, {"acceleration_m_s2": (2, 0, 0)}])
def test_a_touch_cancels_the_countdown(touch):
    world = counting_down()
    world.run(COUNTDOWN_MS - 200)
    world.handle(steadily(40, **touch), lets_go=True)
    assert not starts(world) and reason(world) == Reason.HOP_MOVED


def test_a_heartbeat_that_is_lost_late_cancels_the_countdown():
    world = counting_down()
    world.run(COUNTDOWN_MS - 700)
    world.c.sends_heartbeat = False
    assert not starts(world) and reason(world) == Reason.HEARTBEAT


@pytest.mark.parametrize("phase", [Phase.COUNTDOWN, Phase.TAKING_OFF, Phase.DOUBLETS, Phase.DESCENDING])
def test_stop_ends_a_hop_at_once_in_every_phase(phase):
    world = counting_down()
    world.run_until(phase, 10_000)
    world.run(100)
    world.c.core.port.arm = 0
    world.run(1)
    assert reason(world) == Reason.STOPPED and not motors_run(world)
    assert not result_of_hop(world).has_passed


_WRITES = st.tuples(st.sampled_from(["arm", "hopFlight", "hopKey", "expectFlight"]), st.integers(0, 3), st.booleans())


@settings(max_examples=40)
@given(st.lists(_WRITES, max_size=12))
def test_no_sequence_of_writes_hops_without_a_copy_of_the_token(writes):
    world = resting()
    for name, value, waits_long in writes:
        setattr(world.c.core.port, name, value)
        world.run(1600 if waits_long else 2)
        assert world.phase != Phase.COUNTDOWN


@pytest.mark.parametrize("name", FAULTS)
def test_a_hop_finds_each_fault_and_names_no_innocent_motor(name):
    fault = FAULTS[name]
    world = fly_hop(FIELD.changed(**fault.changes), FIELD_SETTINGS, 0)
    result = result_of_hop(world)
    assert result.finding is fault.finding and result.motors in ((), fault.motors)
    assert world.c.truth.top_height_m < 2 and not motors_run(world)


def test_a_spin_that_one_weak_motor_causes_mostly_names_that_motor():
    worlds = [fly_hop(FIELD.changed(motor_strength=[1, 1, 0.6, 1]), FIELD_SETTINGS, 0, number) for number in range(8)]
    results = [result_of_hop(world) for world in worlds if reason(world) == Reason.HOP_SPUN]
    named = [result for result in results if result.motors]
    assert len(named) > len(results) / 2
    assert all(result.finding is HopFinding.UNBALANCED and 3 in result.motors for result in named)
    assert all("worn motor" in result.explanation for result in results)


def test_a_hop_names_the_motor_that_gives_no_thrust():
    result = result_of_hop(fly_hop(FIELD.changed(propeller_lift=[1, 1, -0.6, 1]), FIELD_SETTINGS, 0))
    assert "M3 (rear left)" in result.explanation


@pytest.mark.parametrize(
    ("changes", "ending"),
    [
        ({"motor_strength": 0.4}, Reason.NO_LIFT),
        ({"propeller_lift": [-1, -1, 1, 1]}, Reason.HOP_TILTED),
        ({"motor_direction": -1}, Reason.HOP_SPUN),
    ],
)
def test_a_hop_that_goes_wrong_is_cut_within_about_a_second(changes, ending):
    world = resting(FIELD.changed(**changes))
    ask_for_hop(world)
    assert world.run_until(Phase.DONE, COUNTDOWN_MS + 1300) and reason(world) == ending


def test_a_hop_that_rises_too_high_is_landed():
    world = counting_down()
    world.run_until(Phase.DOUBLETS, 10_000)
    world.c.core.flight.release_altitude_m -= 1.2
    assert world.run_until(Phase.DESCENDING, 10) and takeover(world) == Reason.CEILING


def test_a_hop_whose_barometer_freezes_is_landed():
    world = counting_down()
    world.run_until(Phase.DOUBLETS, 10_000)
    world.c.sensors.baro_is_frozen = True
    assert world.run_until(Phase.DESCENDING, 400) and takeover(world) == Reason.BARO_FROZEN


def test_a_hop_whose_sensors_disagree_about_the_height_is_landed():
    world = counting_down()
    world.run_until(Phase.DOUBLETS, 10_000)
    world.c.core.flight.witness.altitude_m -= 3
    assert world.run_until(Phase.DESCENDING, 10) and takeover(world) == Reason.HEIGHT_IN_DOUBT


def test_a_hop_that_only_crawls_upward_is_landed():
    world = counting_down()
    world.run_until(Phase.TAKING_OFF, 10_000)
    world.c.core.flight.release_altitude_m += 3
    assert world.run_until(Phase.DESCENDING, 3100) and takeover(world) == Reason.NO_LIFT


def test_an_off_centre_load_and_vibration_are_reported():
    unbalanced = FIELD.changed(tilt_trim=0.22, tilt_trim_direction_deg=90, motor_strength=1.05)
    result = result_of_hop(fly_hop(unbalanced, FIELD_SETTINGS, 0))
    assert result.finding is HopFinding.UNBALANCED and result.motors == (1, 4)  # the nose is heavy

    samples = recorded_samples(fly_hop(FIELD, FIELD_SETTINGS, 0))
    samples["az_g"] += np.random.default_rng(0).normal(0, 0.3, len(samples))
    result = judge_hop(samples, Reason.NONE, Reason.NONE, motor_strength=1.0)
    assert result.finding is HopFinding.VIBRATION and result.vibration_g == pytest.approx(0.3, abs=0.06)
