"""Each condition for starting the rotors, in a motion that only it refuses."""

import re

import numpy as np
import pytest

from groundstation.campaign.scoring import shortfall_ending
from groundstation.control.constants import GRAVITY_M_S2
from groundstation.onboard.wire import Need, Phase, Reason, Shortfall
from groundstation.sim import thrower
from groundstation.sim.handling import EPISODES, handle_armed
from groundstation.sim.world import World
from tests.onboard.flights import FIELD, STOCK, reason, steadily, thrown

FALLING = (0, 0, -GRAVITY_M_S2)


def handled(*motions, vehicle=STOCK, **settings):
    """Until the rotors start or the drone disarms."""
    world = thrown(Phase.ARMED, vehicle=vehicle, **settings)
    world.handle(np.vstack(motions), lets_go=True)
    world.run_until(Phase.RECOVERING, 3000)
    return world


def test_rotors_start_well_above_the_hand_and_never_before_release():
    for seed in range(100):
        world = thrown(Phase.RECOVERING, seed, FIELD.changed(wind_m_s=5))
        assert world.phase == Phase.RECOVERING
        assert world.c.truth.release_s <= -0.2
        assert world.position_m[2] > thrower.RELEASE_HEIGHT_M + 0.7


@pytest.mark.parametrize("kind", EPISODES)
def test_handling_never_starts_the_rotors(kind):
    assert not any(handle_armed(kind, FIELD, {}, seed).c.truth.started for seed in range(100))


def test_a_throw_does_nothing_unless_armed():
    rng = np.random.default_rng(0)
    world = World(STOCK, rng)
    world.run(1500)
    world.throw(thrower.standard_throw(rng))
    assert not world.run_until(Phase.ARMING, 4000)


@pytest.mark.parametrize(("launch_speed_m_s", "starts"), [(5.5, True), (6.5, False)])
def test_it_must_be_launched_fast_enough(launch_speed_m_s, starts):
    assert handled(thrower.push(6, 0.6), launchSpeed=launch_speed_m_s).c.truth.started == starts


@pytest.mark.parametrize(("push_m", "starts"), [(0.8, True), (0.2, False)])
def test_it_must_rise_beyond_an_arms_reach(push_m, starts):
    assert handled(thrower.push(4.6, push_m)).c.truth.started == starts


def test_a_long_lift_must_still_end_in_a_free_rise():
    world = handled(thrower.push(4, 1.3), launchSpeed=3)
    assert reason(world) == Reason.WEAK_THROW and not world.c.truth.started


def test_a_hard_throw_still_waits_for_the_clear_time():
    assert handled(thrower.push(9, 1)).c.truth.release_s == pytest.approx(-0.215, abs=0.015)


def test_a_touch_just_before_the_start_puts_it_off():
    world = handled(thrower.push(7, 0.7), steadily(185, FALLING), steadily(15))
    assert world.c.truth.started and world.c.truth.release_s <= -0.05


def test_a_drone_that_is_caught_and_flung_again_does_not_start():
    world = handled(thrower.push(7, 0.7), steadily(100, FALLING), steadily(50))
    assert reason(world) == Reason.WEAK_THROW and not world.c.truth.started


def test_a_weak_throw_is_disarmed_before_it_comes_back_down():
    world = handled(thrower.push(4.6, 0.2))
    assert reason(world) == Reason.WEAK_THROW and world.c.body.state.velocity_m_s[2] > 0


def test_a_spin_that_passes_for_free_fall_starts_nothing_and_soon_disarms():
    spun = steadily(2000, rate_rad_s=(0, 0, 28))
    world = handled(thrower.push(6, 0.6), spun, vehicle=STOCK.changed(imu_offset_m=0))
    assert reason(world) == Reason.WEAK_THROW and not world.c.truth.started
    assert world.c.script_rows > 1100


def test_a_blow_is_no_launch():
    world = handled(steadily(35, (0, 0, 200)))
    assert reason(world) == Reason.DROPPED and not world.c.truth.started


def test_a_drop_disarms_before_it_lands():
    world = handled(steadily(1))
    assert reason(world) == Reason.DROPPED and world.position_m[2] > 0.5


def test_free_fall_is_needed():
    assert not handled(thrower.push(6, 0.6), steadily(1000, (0, 0, -5))).c.truth.started


def told(world):
    shortfall = world.c.core.recorder.shortfall
    return shortfall_ending(Shortfall(Need(shortfall.need), shortfall.reached, shortfall.needed)).reason


@pytest.mark.parametrize(
    ("motions", "settings", "words"),
    [
        ([thrower.push(3, 0.5)], {}, r"left the hand at 2\.\d+ m/s upward, of the 3.5 needed"),
        ([thrower.push(4.6, 0.2)], {}, r"rose 1\.[12]\d* m of the 1.4 needed"),
        ([thrower.push(4, 1.3)], {"launchSpeed": 3}, r"rose 0\.[56]\d* m from the hand, of the 0.7 needed"),
        ([thrower.push(7, 0.7), steadily(100, FALLING), steadily(50)], {}, r"free for 0\.\d+ s of the 0.2 needed"),
        ([steadily(35, (0, 0, 200))], {}, r"blow of 1[67](\.\d+)? g, and 16 g"),
    ],
)
def test_a_throw_that_starts_nothing_says_what_it_lacked(motions, settings, words):
    assert re.search(words, told(handled(*motions, **settings)))
