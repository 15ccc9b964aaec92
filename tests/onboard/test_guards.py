"""What keeps a flying drone in its space, and what cuts its motors. Each rule is met on its own."""

import numpy as np
import pytest

from groundstation.campaign.conditions import CLASSIC_LAWS
from groundstation.campaign.presets import load_preset
from groundstation.control import quaternions as quat
from groundstation.control.constants import GRAVITY_M_S2
from groundstation.onboard.tables import LAWS
from groundstation.onboard.wire import STRONGEST_MOTORS, WEAKEST_MOTORS, Flag, Phase, Reason
from groundstation.sim import thrower
from groundstation.sim.handling import catch
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import armed_world
from groundstation.studies.throws import fly_throw, result_of, summarize
from testbed.seeds import EVALUATION_SEED
from testbed.wild_throws import wild_throw
from tests.onboard.flights import (
    FIELD,
    FIELD_SETTINGS,
    STOCK,
    motors_run,
    reason,
    samples_until,
    steadily,
    takeover,
    thrown,
)

CALM_LAW = {"law": LAWS.index("tau_sat")}
STRONG = STOCK.changed(motor_strength=1.8)
TILTED = quat.from_axis_angle(np.array([1.0, 0, 0]), 0.4)
UPRIGHT = {"q": quat.IDENTITY, "rate_rad_s": np.array([0, 0, 0.1])}


def hovering(vehicle=STOCK, **settings):
    world = thrown(Phase.HOVERING, vehicle=vehicle, throw=UPRIGHT, **CALM_LAW | {"hoverTime": 3} | settings)
    world.run(1200)
    return world


def pretend_height(world, above_release_m):
    core = world.c.core
    core.flight.release_altitude_m = core.estimator.altitude_m - above_release_m


def lands_gently(world):
    world.run_until(Phase.DONE, 60_000)
    result = result_of(world)
    return world.phase == Phase.DONE and result.landing_speed_m_s < 1.5 and result.motors_off_height_m < 0.05


def test_a_law_that_runs_out_of_time_fails_and_is_landed():
    world = thrown(Phase.DESCENDING, throw=UPRIGHT | {"q": TILTED}, kTheta=1, recoverTime=0.5)
    assert takeover(world) == Reason.NO_RECOVERY
    assert all(sample.flags & Flag.TAKEN_OVER for sample in samples_until(world, Phase.DONE))
    assert lands_gently(world) and not result_of(world).recovered


def test_the_papers_gains_with_6_ms_of_delay_fail_and_land_gently():
    results = [fly_throw(STOCK.changed(loop_delay_s=0.006), {}, 0, number) for number in range(20)]
    found = summarize(results)
    assert (found["recovered"], found["cut_aloft"]) == (0, 0) and found["hard_landings"] <= 1
    assert sum(result.takeover == Reason.OSCILLATED for result in results) >= 12


@pytest.mark.parametrize(
    ("height_m", "expected"), [(5.8, Reason.NONE), (6.2, Reason.CEILING), (-1.3, Reason.NONE), (-1.8, Reason.FLOOR)]
)
def test_the_law_is_taken_over_at_the_ceiling_and_the_floor(height_m, expected):
    world = hovering()
    pretend_height(world, height_m)
    world.run(5)
    assert takeover(world) == expected and motors_run(world)


@pytest.mark.parametrize(("height_m", "climb_m_s", "expected"), [(4, 7, Reason.CEILING), (0, -4, Reason.FLOOR)])
def test_the_takeover_looks_ahead(height_m, climb_m_s, expected):
    world = hovering()
    pretend_height(world, height_m)
    world.c.core.estimator.climb_m_s = climb_m_s
    world.run(5)
    assert takeover(world) == expected


def test_a_swinging_drone_is_taken_over_higher_above_the_ground():
    world = hovering()
    pretend_height(world, -0.8)
    swing = steadily(600)
    swing[:, 3] = 6 * np.sin(np.arange(600) * 0.03)
    world.handle(swing)
    world.run(600)
    assert takeover(world) == Reason.FLOOR


def test_a_hover_that_tips_over_is_taken_over():
    world = hovering()
    pretend_height(world, 4)
    turn = thrower.move(np.zeros(3), quat.IDENTITY, quat.from_axis_angle(np.array([1.0, 0, 0]), 2.5), 250)
    turn[:, 2] = -GRAVITY_M_S2
    world.handle(turn)
    world.run(250)
    assert takeover(world) == Reason.TIPPED_OVER


def test_the_climb_guard_holds_down_a_strong_drone_that_is_stopping_a_spin():
    spun = UPRIGHT | {"rate_rad_s": np.array([0, 0, 20.0]), "speed_m_s": 7}
    paper = load_preset("paper").settings
    results = [result_of(thrown(Phase.DONE, seed, shipped_vehicle("paper"), spun, **paper)) for seed in range(10)]
    assert all(result.climb_guarded and result.top_height_m < 7.5 for result in results)
    assert sum(result.recovered for result in results) >= 8  # about one such throw in fifteen settles too late


def test_a_landing_drone_that_fails_to_sink_gets_less_thrust():
    world = thrown(Phase.DESCENDING, vehicle=STRONG, throw=UPRIGHT, **CALM_LAW)
    world.c.body.state.rate_rad_s = [10, 0, 0]
    world.c.core.estimator.climb_m_s = 1
    world.run(20)
    assert 4 * 1.8 * max(world.c.core.output.force_n) == pytest.approx(1.5 * 0.029 * GRAVITY_M_S2, rel=0.1)


@pytest.mark.parametrize("only_the_barometer_knows", [False, True])
def test_over_the_hard_ceiling_the_motors_cannot_lift_it(only_the_barometer_knows):
    world = hovering(STRONG)
    if only_the_barometer_knows:
        for speed_m_s in np.linspace(0, 5, 1000):  # a rise that the accelerometer misses, but too smooth for a jump
            world.c.body.state.position_m[2] += speed_m_s / 1000
            pretend_height(world, 6.3)
            world.run(1)
    else:
        pretend_height(world, 9)
        world.run(150)
    world.c.core.estimator.climb_m_s = -1.5  # so that it asks for more than its weight
    world.run(4)
    assert 0 < 1.8 * sum(world.c.core.output.force_n) < 0.55 * 0.029 * GRAVITY_M_S2


def test_random_gains_and_drones_stay_under_12_m_and_end_with_their_motors_off():
    results = [wild_throw(number) for number in range(100)]
    assert all(result.detected and result.motors_ended_off for result in results)
    assert max(result.top_height_m for result in results) < 12


def test_the_rotors_start_on_a_ramp():
    world = thrown(Phase.RECOVERING)
    peaks_n = []
    for _ in range(60):
        world.run(1)
        peaks_n.append(max(world.c.core.output.force_n))
    assert max(peaks_n[:10]) < 0.045 and max(peaks_n[:20]) < 0.07 and max(peaks_n) == pytest.approx(0.12)


def rearm(world, **settings):
    world.pick_up(np.random.default_rng(0))
    world.run(4000)
    for name, value in settings.items():
        setattr(world.c.core.settings, name, value)
    world.c.core.port.arm += 1
    world.run(500)
    return world.phase


@pytest.mark.parametrize("strength", [0.65, WEAKEST_MOTORS - 0.03, STRONGEST_MOTORS + 0.05, 1.8])
def test_wrong_motors_are_measured_and_bar_the_next_flight(strength):
    world = thrown(Phase.DONE, vehicle=STOCK.changed(motor_strength=strength), **CALM_LAW)
    assert world.c.core.recorder.header.strength / 1000 == pytest.approx(strength, abs=0.06)
    assert rearm(world) == Phase.ABORTED and reason(world) == Reason.WRONG_MOTORS
    assert rearm(world, rehearsal=1) == Phase.ARMED


@pytest.mark.parametrize("strength", [WEAKEST_MOTORS + 0.05, STRONGEST_MOTORS - 0.03])
def test_motors_within_the_band_fly_again(strength):
    assert rearm(thrown(Phase.DONE, vehicle=STOCK.changed(motor_strength=strength), **CALM_LAW)) == Phase.ARMED


def test_the_true_mass_settles_motors_that_seemed_strong():
    world = thrown(Phase.DONE, **CALM_LAW, mass=0.04)
    assert rearm(world) == Phase.ABORTED
    assert rearm(world, mass=0.029) == Phase.ARMED


@pytest.mark.parametrize("phase", [Phase.HOVERING, Phase.DESCENDING])
def test_a_hand_is_not_taken_for_strong_motors(phase):
    world = thrown(phase, throw=UPRIGHT, **CALM_LAW, hoverTime=1)
    world.run(600 * (phase == Phase.HOVERING))
    world.handle(steadily(2000, (0, 0, 4)) if phase == Phase.DESCENDING else steadily(200, (12, 0, 20)))
    world.run_until(Phase.DONE, 5000)
    assert world.c.core.recorder.header.strength / 1000 in (0, pytest.approx(1, abs=0.05))


def test_impact_cuts_the_motors():
    world = thrown(Phase.RECOVERING)
    world.c.body.state.position_m[2], world.c.body.state.velocity_m_s = 0.01, [0, 0, -3]
    assert world.run_until(Phase.ABORTED, 30) and reason(world) == Reason.IMPACT


@pytest.mark.parametrize("push_m_s2", [(10, 0, 0), (0, 0, 11), (0, 0, -16)])
def test_a_push_that_the_rotors_cannot_give_cuts_them(push_m_s2):
    world = hovering()
    world.handle(steadily(200, push_m_s2, (0, 0, 4)))  # turning, so that it does not count as held
    assert world.run_until(Phase.ABORTED, 120) and reason(world) == Reason.CAUGHT


@pytest.mark.parametrize("phase", [Phase.HOVERING, Phase.DESCENDING])
@pytest.mark.parametrize("law", CLASSIC_LAWS)
def test_a_gentle_catch_is_cut_within_0_4_s(law, phase):
    for seed in range(5):
        world = thrown(phase, seed, FIELD, UPRIGHT, **FIELD_SETTINGS | {"law": LAWS.index(law)})
        world.run(300)
        catch(world, np.radians(30), np.random.default_rng(seed))
        assert world.run_until(Phase.DONE, 400) and not motors_run(world)


def test_a_law_too_soft_to_twist_the_hand_is_cut_all_the_same():
    for seed in range(5):
        world = hovering(STOCK, law=LAWS.index("tau_2"), kTheta=60 + 10 * seed, kOmega=15)
        catch(world, np.radians(30), np.random.default_rng(seed))
        assert world.run_until(Phase.DONE, 600) and reason(world) == Reason.CAUGHT


@pytest.mark.parametrize("number", [25, 81])  # of 200 level catches, these two escape every other rule for over 6 s
def test_a_hand_that_passes_for_the_wind_is_found_by_the_lean_that_it_prevents(number):
    rng = np.random.default_rng([EVALUATION_SEED, number])
    world = armed_world(FIELD, load_preset("field").settings_for("tau_1"), rng)
    world.throw(world.standard_throw(rng))
    world.run_until(Phase.RECOVERING, 10_000)
    world.run(300)
    catch(world, 0, rng)
    assert world.run_until(Phase.DONE, 4000) and reason(world) == Reason.CAUGHT


def test_the_worst_trim_and_a_strong_wind_are_not_taken_for_a_hand():
    skewed = FIELD.changed(tilt_trim=0.08, air_moment_kg_m_s=(0.00033, 0.0008), air_moment_limit_m_s=6, wind_m_s=5)
    for vehicle in (skewed, skewed.changed(wind_m_s=1, air_moment_kg_m_s=0.0008, acc_offset_g=0.02)):
        assert summarize([fly_throw(vehicle, FIELD_SETTINGS, 0, number) for number in range(25)])["cut_aloft"] == 0


def test_a_soft_touchdown_stops_the_motors_at_once():
    world = thrown(Phase.DESCENDING, throw=UPRIGHT, **CALM_LAW)
    world.run(1000)
    pretend_height(world, -1)
    world.handle(steadily(60, (0, 0, 11)))
    assert world.run_until(Phase.DONE, 40) and world.phase == Phase.DONE


def test_the_same_bump_above_the_hand_is_no_touchdown():
    world = thrown(Phase.DESCENDING, throw=UPRIGHT, **CALM_LAW)
    world.run(1000)
    world.handle(steadily(40, (0, 0, 11)), lets_go=True)
    assert not world.run_until(Phase.DONE, 300)


def test_ground_above_the_place_of_arming_is_a_landing_too():
    world = thrown(Phase.DESCENDING, throw=UPRIGHT, **CALM_LAW)
    world.c.body.state.position_m[2], world.c.body.state.velocity_m_s = 0.01, [0, 0, -1.5]
    assert world.run_until(Phase.DONE, 30) and world.phase == Phase.DONE


def test_resting_on_something_soft_is_a_landing():
    world = thrown(Phase.DESCENDING, throw=UPRIGHT, **CALM_LAW)
    world.c.core.flight.drift.state = [[0, 0]] * 5
    world.c.core.flight.landing.way_left_m = 0  # it is where it wants to be, so that it does not lean
    world.handle(steadily(1))
    assert world.run_until(Phase.DONE, 2000) and world.phase == Phase.DONE


def test_a_drone_that_cannot_be_righted_is_cut():
    world = thrown(Phase.DESCENDING, throw=UPRIGHT, **CALM_LAW)
    world.run(100)
    world.c.body.state.position_m[2] += 100
    pretend_height(world, 100)  # so that it asks for little thrust, and the lack of it is no push
    world.c.vehicle.motor_strength, world.c.vehicle.body_drag_kg_m = [0] * 4, 0
    world.c.body.state.rate_rad_s = [10, 0, 0]
    world.run(300)
    world.c.body.state.rate_rad_s = [0, 0, 20]
    assert world.run_until(Phase.ABORTED, 1800) and reason(world) == Reason.TIPPED_OVER


def test_a_descent_that_finds_no_ground_is_cut():
    world = thrown(Phase.ARMED)
    world.c.body.state.position_m[2] += 100  # thrown from a cliff
    world.boot(np.random.default_rng(0))
    world.run(1200)
    world.c.core.port.arm = 1
    world.run(500)
    world.handle(thrower.push(6, 0.6), lets_go=True)
    world.run_until(Phase.DESCENDING, 10_000)
    assert not world.run_until(Phase.ABORTED, 19_900) and world.run_until(Phase.ABORTED, 200)
    assert reason(world) == Reason.NO_LANDING and not motors_run(world)


def test_a_drone_that_sinks_gives_way_to_the_wind_and_keeps_its_thrust_for_lift():
    world = thrown(Phase.DESCENDING, throw=UPRIGHT, **CALM_LAW)
    for _ in range(400):
        world.c.core.estimator.climb_m_s = -2
        world.run(1)
    assert np.degrees(quat.tilt_rad(world.q)) < 10  # it would otherwise lean by 30° to move away


def test_it_lands_well_clear_of_the_thrower():
    found = summarize([fly_throw(STOCK, CALM_LAW, 0, number) for number in range(30)])
    assert found["near_thrower"] <= 2 and 5 < found["drift_mean_m"] < 9


def test_it_does_not_descend_while_it_is_just_over_the_thrower():
    world = thrown(Phase.DESCENDING, throw=UPRIGHT, **CALM_LAW)
    pretend_height(world, 0.7)
    height_m = world.position_m[2]
    world.run(800)
    assert world.position_m[2] > height_m - 0.2


def test_far_out_it_brakes_against_the_wind_and_does_not_fly_back():
    moves_m = []
    for seed in range(10):
        world = thrown(Phase.HOVERING, seed, STOCK.changed(wind_m_s=3), UPRIGHT, **CALM_LAW)
        world.c.core.flight.drift.state[0].x = 30
        world.run_until(Phase.DESCENDING, 2000)
        world.run(1000)
        braked_m = world.position_m[:2]
        world.run(1500)
        moves_m.append(np.linalg.norm(world.position_m[:2] - braked_m))
    assert np.mean(moves_m) < 1.2  # the wind alone would carry it 4.5 m


@pytest.mark.parametrize("direction", [(1, 0), (-0.6, -0.8)])
def test_the_landing_leads_straight_away_from_the_place_of_release(direction):
    world = thrown(Phase.HOVERING, throw=UPRIGHT | {"sideways_m_s": np.array(direction)}, **CALM_LAW)
    world.run_until(Phase.DONE, 20_000)
    assert world.position_m[:2] @ direction > 0.9 * world.c.truth.drift_m > 2


@pytest.mark.parametrize(("height_m", "speed_m_s"), [(3, 3), (-0.6, 1.5)])
def test_it_hurries_away_only_above_peoples_heads(height_m, speed_m_s):
    world = thrown(Phase.DESCENDING, throw=UPRIGHT, **CALM_LAW)
    pretend_height(world, height_m)
    world.c.core.flight.landing.way_left_m = 30
    world.run(2000)
    estimate = world.c.core.flight.drift.state[1]
    assert np.hypot(estimate.x, estimate.y) == pytest.approx(speed_m_s, abs=0.2)
    assert np.hypot(*list(world.c.body.state.velocity_m_s)[:2]) == pytest.approx(speed_m_s, abs=1)


@pytest.mark.parametrize("law", CLASSIC_LAWS)
def test_the_field_preset_recovers_and_lands_within_20_m_in_a_breeze(law):
    settings = FIELD_SETTINGS | {"law": LAWS.index(law)}
    found = summarize([fly_throw(FIELD.changed(wind_m_s=3), settings, 7, number) for number in range(40)])
    assert found["recovered"] >= 34 and found["cut_aloft"] == 0 and found["hard_landings"] <= 3
    assert found["worst_drift_m"] < 20
