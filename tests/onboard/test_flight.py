"""The compiled core in the simulated vehicle, with no link."""

import math

import numpy as np
import pytest

from groundstation.campaign.conditions import CLASSIC_LAWS
from groundstation.campaign.presets import load_preset
from groundstation.link.telemetry import Supervisor
from groundstation.onboard.binding import write_settings
from groundstation.onboard.tables import SETTINGS
from groundstation.onboard.wire import Flag, Phase, Reason, settings_checksum
from groundstation.sim import thrower
from groundstation.sim.vehicle import IDEALISED
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import World
from groundstation.studies.throws import fly_throw, result_of
from tests.onboard.flights import FIELD_SETTINGS, STOCK, motors_run, reason, samples_until, thrown


@pytest.mark.parametrize("vehicle", IDEALISED)
@pytest.mark.parametrize("law", CLASSIC_LAWS)
def test_standard_throws_recover_and_land_gently(law, vehicle):
    settings = load_preset(vehicle).settings_for(law)
    results = [fly_throw(shipped_vehicle(vehicle), settings, 7, number) for number in range(30)]
    landed = [result for result in results if result.recovered and result.reason == Reason.NONE]
    assert len(landed) >= 28
    assert max(result.landing_speed_m_s for result in landed) < 1.1


@pytest.mark.parametrize("speed_m_s", [1.5, 3.0, 3.7])
def test_a_weak_throw_disarms_and_does_not_start_on_the_way_down(speed_m_s):
    world = thrown(Phase.DONE, throw={"speed_m_s": speed_m_s, "push_m": 0.4})
    world.run(3000)
    assert reason(world) in (Reason.WEAK_THROW, Reason.DROPPED)
    assert not world.c.truth.started


def test_a_flicker_in_free_fall_does_not_lose_the_throw():
    world = thrown(Phase.THROWN)
    knock = np.tile([0, 0, 5.0, *world.c.body.state.rate_rad_s], (12, 1))
    world.handle(knock, lets_go=True)
    world.run_until(Phase.DONE, 40_000)
    assert result_of(world).recovered


@pytest.mark.parametrize("phase", [phase for phase in Phase if phase.is_armed])
def test_stop_cuts_the_motors_in_one_step_and_a_repeated_packet_cannot_rearm(phase):
    world = thrown(phase)
    world.c.core.port.arm = 0
    world.run(1)
    assert (world.phase, reason(world), motors_run(world)) == (Phase.ABORTED, Reason.STOPPED, False)
    world.run(3000)
    world.pick_up(np.random.default_rng(0))
    world.run(3000)
    world.c.core.port.arm = 1
    world.run(500)
    assert world.phase == Phase.ABORTED and not world.c.supervisor.armed


def test_a_lost_heartbeat_disarms_a_waiting_drone_in_a_second():
    world = thrown(Phase.ARMED)
    world.c.sends_heartbeat = False
    assert not world.run_until(Phase.ABORTED, 950)
    world.run(100)
    assert reason(world) == Reason.HEARTBEAT and not world.c.supervisor.armed


def test_a_flying_drone_lands_without_a_heartbeat():
    world = thrown(Phase.THROWN)
    world.c.sends_heartbeat = False
    world.run_until(Phase.DONE, 40_000)
    assert world.phase == Phase.DONE and result_of(world).recovered


def test_waiting_has_a_limit():
    world = thrown(Phase.ARMED, throwWait=3)
    assert world.run_until(Phase.ABORTED, 3100) and reason(world) == Reason.NOT_THROWN


@pytest.mark.parametrize("poison", [math.nan, math.inf])
def test_a_reading_that_is_not_finite_cuts_the_motors(poison):
    world = thrown(Phase.HOVERING)
    world.c.sensors.baro_m = poison
    world.run(1)
    assert reason(world) == Reason.NOT_FINITE and not motors_run(world)


@pytest.mark.parametrize("setting", SETTINGS.values(), ids=lambda s: s.name)
def test_the_drone_itself_refuses_a_setting_out_of_range(setting):
    wrong = (
        [setting.highest + 1] if setting.choices else [setting.highest * 1.01, setting.lowest * 0.99 - 1e-9, math.nan]
    )
    for value in wrong:
        assert reason(thrown(Phase.ARMED, **{setting.name: value})) == Reason.BAD_SETTINGS
    for value in (setting.lowest, setting.highest) if setting.name not in ("law", "mass", "maxThrust") else ():
        assert thrown(Phase.ARMED, **{setting.name: value}).phase == Phase.ARMED


def test_settings_are_latched_on_arming():
    world = thrown(Phase.THROWN)
    world.c.core.settings.kTheta, world.c.core.settings.rehearsal = math.nan, 1
    world.run_until(Phase.DONE, 40_000)
    assert result_of(world).stabilization_s == result_of(thrown(Phase.DONE)).stabilization_s


@pytest.mark.parametrize("changed", SETTINGS.values(), ids=lambda s: s.name)
def test_the_record_holds_a_checksum_of_every_latched_setting(changed):
    other = changed.lowest if FIELD_SETTINGS[changed.name] != changed.lowest else changed.highest
    settings = FIELD_SETTINGS | {changed.name: other}
    world = thrown(Phase.ARMED, **settings)
    write_settings(world.c.core, FIELD_SETTINGS)
    world.run(10)
    assert world.c.core.recorder.header.checksum == settings_checksum(settings) != settings_checksum(FIELD_SETTINGS)


@pytest.mark.parametrize(
    ("flight", "stray_write", "ending"),
    [(7, {}, Reason.NONE), (7, {"rehearsal": 0}, Reason.OTHER_SETTINGS), (8, {"rehearsal": 0}, Reason.NONE)],
    ids=["as expected", "changed meanwhile", "a plain script's own flight"],
)
def test_an_expected_flight_is_refused_if_it_latches_other_settings(flight, stray_write, ending):
    world, settings = World(STOCK, np.random.default_rng(0)), FIELD_SETTINGS | {"rehearsal": 1}
    world.c.sends_heartbeat = True
    world.run(1500)
    world.c.core.port.expectFlight, world.c.core.port.expectSum = 7, settings_checksum(settings)
    write_settings(world.c.core, settings | stray_write)
    world.c.core.port.arm = flight
    world.run(500)
    assert (reason(world), world.phase == Phase.ARMED) == (ending, ending == Reason.NONE)


def test_a_moving_drone_is_not_armed():
    world = World(STOCK, np.random.default_rng(0))
    world.c.sends_heartbeat = True
    world.run(1500)
    world.handle(thrower.move(np.zeros(3), world.q, np.array([0.0, 1, 0, 0]), 1000))
    world.run(500)
    world.c.core.port.arm = 1
    world.run(1)
    assert reason(world) == Reason.NOT_STILL


def test_a_rehearsal_detects_the_throw_with_the_motors_at_zero():
    world = thrown(Phase.THROWN, rehearsal=1)
    assert not any(motors_run(world) for _ in samples_until(world, Phase.DONE))
    assert world.c.truth.started


def test_the_tumble_check_is_masked_only_for_the_trial():
    world = thrown(Phase.RECOVERING, kTheta=1)
    assert world.c.supervisor.tumble_check == 0
    world.run_until(Phase.DONE, 40_000)
    world.run(500)
    assert world.c.supervisor.tumble_check == 1
    assert not Supervisor(world.c.supervisor.info) & (Supervisor.ARMED | Supervisor.CRASHED | Supervisor.LOCKED)


def test_selecting_another_controller_ends_the_flight_and_hands_everything_back():
    world = thrown(Phase.HOVERING)
    world.c.controller = 1
    world.run(100)
    assert world.c.core.snapshot.sample.phase == Phase.ABORTED and world.c.core.recorder.header.closed
    world.c.controller = 6
    world.run(100)
    assert reason(world) == Reason.STALLED and not motors_run(world) and world.c.supervisor.tumble_check == 1


def test_a_departed_clients_setpoint_does_not_lock_the_drone():
    world = thrown(Phase.ARMED)
    world.lib.supervisor_setpoint(world.ffi.addressof(world.c.supervisor), 1, world.lib.PRIORITY_RADIO)
    world.run(5000)
    world.throw(thrower.standard_throw(np.random.default_rng(0)))
    world.run_until(Phase.DONE, 40_000)
    assert world.phase == Phase.DONE


def test_each_selector_does_what_its_name_says():
    def directions(selector, seed):
        world = thrown(Phase.RECOVERING, seed, selector=SETTINGS["selector"].choices.index(selector))
        return [(-1 if s.flags & Flag.SIGMA_NEGATIVE else 1, s.qw) for s in samples_until(world, Phase.HOVERING)]

    flights = {
        name: [row for seed in range(20) for row in directions(name, seed)] for name in SETTINGS["selector"].choices
    }
    assert all(sigma * qw >= 0 for sigma, qw in flights["shortest"])
    assert all(sigma == 1 for sigma, _ in flights["hold"])
    assert any(sigma * qw < 0 for sigma, qw in flights["predictive"])
    assert any(sigma == -1 for sigma, _ in flights["predictive"])


def test_a_clipped_gyro_is_flagged():
    world = thrown(Phase.THROWN, throw={"rate_rad_s": np.array([0, 0, 38.0])})
    world.run(20)
    assert world.c.core.snapshot.sample.flags & Flag.GYRO_CLIPPED


def test_the_flight_ends_when_the_supervisor_withholds_the_motors():
    world = thrown(Phase.HOVERING)
    world.c.supervisor.stop_latched = True
    assert world.run_until(Phase.ABORTED, 50) and reason(world) == Reason.SUPERVISOR


def test_a_gap_in_the_readings_cuts_the_motors():
    world = thrown(Phase.HOVERING)
    world.c.time_ms += 25
    world.run(1)
    assert reason(world) == Reason.STALLED and not motors_run(world)
