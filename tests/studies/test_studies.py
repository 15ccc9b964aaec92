import numpy as np
import pytest
from scipy.integrate import solve_ivp

from groundstation.campaign.presets import load_preset
from groundstation.control.laws import Gains
from groundstation.control.margins import Loop, phase_margin_deg
from groundstation.sim.vehicle import IDEALISED
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.studies import paper
from groundstation.studies.throws import fly_throw, summarize
from testbed.rotorpy_comparison import worst_gap_in_tumble
from testbed.seeds import EVALUATION_SEED


def one_axis_times_s(law, start_deg):
    """From rest the error axis stays put, so the angle alone can be solved, with none of our code."""
    size = {"tau_b": lambda a: np.sin(a / 2), "tau_1": lambda a: a / 2, "tau_2": lambda a: 2 * np.sin(a / 4)}[law]

    def slope(_, state):
        angle, rate = state.reshape(2, -1)
        return np.concatenate([rate, -1000 * size(angle) - 100 * rate])

    start = np.concatenate([np.radians(start_deg), np.zeros(len(start_deg))])
    clock_s = np.arange(0, 2, 2e-4)
    angles = solve_ivp(slope, (0, 2), start, t_eval=clock_s, rtol=1e-9, atol=1e-11).y[: len(start_deg)]
    return [np.interp(-np.radians(15), -angle, clock_s) for angle in angles]  # overdamped, so each only falls


@pytest.mark.slow
def test_all_1077_times_of_the_sweep_match_scipy():
    sweep = paper.sweep()
    for law, times_s in sweep.items():
        assert times_s == pytest.approx(one_axis_times_s(law, paper.START_DEG), abs=1e-5)
    assert [row[2] for row in paper.published_against_computed(sweep)[3:]] == ["from 352°", "from 355°"]


def test_the_sweep_gives_the_papers_published_times_from_300_degrees(monkeypatch):
    monkeypatch.setattr(paper, "START_DEG", np.array([300]))
    times_s = {law: times[0] for law, times in paper.sweep().items()}
    assert times_s == pytest.approx({"tau_b": 0.80, "tau_1": 0.58, "tau_2": 0.61}, abs=0.005)


@pytest.mark.slow
def test_the_body_and_rotors_agree_with_rotorpy():
    gap_deg, gap_m = worst_gap_in_tumble(seed=0)
    assert gap_deg < 0.01 and gap_m < 0.001


def mismatches(vehicle):
    """Idealised vehicles that differ in one way from what the preset assumes."""
    return {
        "lag 30 ms": vehicle.changed(rotor_lag_s=0.03),
        "lag 90 ms": vehicle.changed(rotor_lag_s=0.09),
        "inertia −20 %": vehicle.changed(inertia_scale=0.8),
        "inertia +20 %": vehicle.changed(inertia_scale=1.2),
        "thrust −20 %": vehicle.changed(motor_strength=0.8),
        "one motor −10 %": vehicle.changed(motor_strength=(0.9, 1, 1, 1)),
        "gyro reads 1 % low": vehicle.changed(gyro_scale=0.99),
    }


def fly(name, vehicle, law, count):
    settings = load_preset(name).settings_for(law)
    return summarize([fly_throw(vehicle, settings, EVALUATION_SEED, number) for number in range(count)])


@pytest.mark.parametrize("name", IDEALISED)
@pytest.mark.slow
def test_tau_sat_takes_under_seven_tenths_of_tau_2s_time(name):
    ours, theirs = (fly(name, shipped_vehicle(name), law, 100) for law in ("tau_sat", "tau_2"))
    assert ours["mean_s"] < 0.7 * theirs["mean_s"] and ours["settling_mean_s"] < 0.7 * theirs["settling_mean_s"]
    assert ours["recovered"] >= max(theirs["recovered"], 99)


@pytest.mark.parametrize("case", mismatches(shipped_vehicle("stock")))
@pytest.mark.parametrize("name", IDEALISED)
@pytest.mark.slow
def test_tau_sat_still_wins_and_hovers_calmly_on_a_vehicle_it_misjudges(name, case):
    ours, theirs = (fly(name, mismatches(shipped_vehicle(name))[case], law, 25) for law in ("tau_sat", "tau_2"))
    assert ours["mean_s"] < theirs["mean_s"] and ours["recovered"] >= theirs["recovered"]
    assert ours["hover_rate_rad_s"] < 0.15


@pytest.mark.parametrize(("delay_s", "boost", "rings"), [(0, 0, False), (0.007, 0, True), (0.007, 1.5, False)])
def test_the_phase_margin_tells_which_hovers_ring(delay_s, boost, rings):
    settings = load_preset("stock").settings | {"kTheta": 800, "kOmega": 60, "rotorBoost": boost, "hoverTime": 3}
    settings["jzz"] = 10e-6  # a soft yaw loop, since the margin is of roll and pitch
    result = fly_throw(shipped_vehicle("stock").changed(loop_delay_s=delay_s), settings, 0, 0)
    assert (not result.recovered or result.hover_rate_rad_s > 1) == rings
    assert (phase_margin_deg(Gains(800, 60), Loop(0.0625, delay_s, boost=boost, assumed_lag_s=0.0625)) < 0) == rings
