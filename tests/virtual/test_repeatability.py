"""A seeded virtual drone flies the same flights whenever it is armed, and hides no refusal to do so."""

import itertools

import numpy as np
import pytest

from groundstation import api
from groundstation.control.turns import TURNS
from groundstation.onboard.wire import Phase, Reason
from groundstation.sim import thrower
from groundstation.sim.vehicle_file import shipped_vehicle
from tests.virtual.scripted_client import WINDY_FIELD, ScriptedClient

SEED = 5
STILL_MS = 1200
FETCHED_AND_STILL_MS = 3000


def fly_after(client, waits_ms):
    flights = []
    for wait_ms in waits_ms:
        client.wait(wait_ms)
        flights.append(client.fly())
    return flights


def reason(client):
    return Reason(client.core.recorder.header.reason)


@pytest.fixture(scope="module")
def flights():
    """The first three flights of the seed, each armed as early as may be."""
    return fly_after(ScriptedClient(seed=SEED), [STILL_MS, FETCHED_AND_STILL_MS, FETCHED_AND_STILL_MS])


@pytest.fixture
def client():
    """A drone that is ready to arm."""
    client = ScriptedClient(seed=SEED)
    client.wait(STILL_MS)
    return client


@pytest.mark.parametrize("log_periods_ms", [(), (10, 100), (7, 13)])
def test_flights_repeat_whatever_the_wait_and_the_logging(flights, log_periods_ms):
    client = ScriptedClient(seed=SEED)
    for block, period_ms in enumerate(log_periods_ms):
        client.world.run(3)
        client.start_log(block, period_ms)
    assert fly_after(client, [2345, 11_111, 4017]) == flights


def test_flights_repeat_after_a_wait_that_would_drain_the_battery(flights, client):
    client.world.run(200_000)
    client.step()
    assert client.fly() == flights[0]


def test_flights_repeat_in_a_resumed_campaign(flights):
    assert fly_after(ScriptedClient(seed=SEED, first_throw=2), [1501]) == flights[2:]


def test_flights_repeat_on_a_drone_prepared_for_the_campaign(flights):
    client = ScriptedClient(shipped_vehicle("paper"), seed=0)
    fly_after(client, [STILL_MS])
    client.drone.reboot()
    client.drone.prepare(WINDY_FIELD, SEED, first_throw=1)
    client.upload()
    assert fly_after(client, [STILL_MS]) == flights[1:2]


def test_flights_repeat_after_a_cancelled_arming(flights, client):
    client.arm()
    client.wait(200)
    client.core.port.arm = 0
    client.wait(500)
    assert client.fly() == flights[0]


def test_flights_repeat_after_the_turns_of_a_calibration(flights, client):
    client.drone.assistant.turn(len(TURNS) - 1)
    client.wait(4000)
    assert client.world.c.script_rows > 0
    assert client.fly() == flights[0]


def test_each_throw_and_each_seed_has_its_own_flight(flights):
    [other_seed] = fly_after(ScriptedClient(seed=SEED + 1), [STILL_MS])
    for one, other in itertools.combinations([*flights, other_seed], 2):
        assert one[:10] != other[:10]


def test_a_trials_samples_show_no_jump_before_the_throw(flights):
    for flight in flights:
        held = np.array(flight[:45])
        assert np.abs(np.diff(held[:, :4], axis=0)).max() < 10  # of 32767
        assert np.abs(held[:, 4]).max() < 200


def test_the_clock_and_the_sample_counter_run_on_through_arming(client):
    client.wait(7000)
    before = (client.world.c.time_ms, client.core.snapshot.sample.seq)
    client.arm()
    assert (client.world.c.time_ms, client.core.snapshot.sample.seq) == (before[0] + 10, before[1] + 1)


def test_the_calibration_and_the_boots_biases_outlast_arming(flights, client):
    biases_g = list(client.world.c.sensors.acc_bias_g)
    client.core.calibration = [0.01] * 12 + [20261220]
    assert client.fly() != flights[0]
    assert client.core.calibration.calDate == 20261220
    assert list(client.world.c.sensors.acc_bias_g) == biases_g


def test_a_drone_that_is_not_yet_still_is_refused():
    client = ScriptedClient()
    client.wait(300)
    client.arm()
    assert reason(client) == Reason.NOT_STILL


def test_a_drone_that_has_not_been_fetched_stays_on_the_ground(client):
    client.fly()
    client.world.run(3000)  # the assistant sees none of this
    client.arm()
    client.wait(1000)
    assert client.world.phase == Phase.ARMED
    assert client.world.position_m[2] < 0.05


def test_a_drone_in_another_hand_keeps_its_attitude(client):
    leaning_q = np.array([np.cos(0.3), np.sin(0.3), 0, 0])
    client.world.handle(thrower.move(np.zeros(3), client.world.q, leaning_q, 300))
    client.wait(2000)
    client.arm()
    assert client.world.phase == Phase.ARMING
    assert abs(client.world.q @ leaning_q) == pytest.approx(1)


def test_a_drone_that_a_calibration_left_upside_down_stays_so(client):
    client.drone.assistant.turn(1)
    client.wait(4000)
    client.arm()
    assert client.world.phase == Phase.ARMING
    assert client.world.c.sensors.acc_g[2] < -0.9


def test_a_locked_supervisor_still_refuses(client):
    client.world.c.supervisor.stop_latched = True
    client.wait(100)
    client.arm()
    client.wait_until(lambda: client.world.phase.has_ended)
    assert reason(client) == Reason.SUPERVISOR


def test_a_neglected_battery_stays_low(client):
    client.drone.assistant.recharges = False
    client.world.c.power.charge = 0.1
    client.arm()
    assert client.world.c.power.battery_v < 3.5


def test_the_battery_runs_down_with_the_throws_until_it_is_swapped():
    client = ScriptedClient(first_throw=15)
    client.step()
    assert client.world.c.power.charge == pytest.approx(0.625)
    client.drone.reboot()
    client.step()
    assert client.world.c.power.charge == 1


def test_arming_does_not_renew_an_old_heartbeat(client):
    client.sends_heartbeat = False
    client.wait(800)
    client.arm()
    assert client.world.phase == Phase.ARMING
    client.wait(210)
    assert reason(client) == Reason.HEARTBEAT


@pytest.mark.slow
def test_a_campaign_gives_the_same_times_at_any_speed(tmp_path):
    def times_s(speed):
        with api.virtual_drone("field", wind_m_s=3, seed=SEED, speed=speed) as uri:
            trials = api.run_campaign(
                uri, tmp_path / str(speed), may_arm=lambda _: True, laws=["tau_b", "tau_2"], trials=1, seed=SEED
            )
        flown = trials.dropna(subset="stabilization_s")
        return flown[["law", "stabilization_s", "settling_s"]].to_numpy().tolist()

    in_real_time = times_s(1)
    assert len(in_real_time) == 2
    assert times_s(20) == in_real_time
    assert times_s(200) == in_real_time
