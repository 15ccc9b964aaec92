import pytest

from groundstation.campaign.presets import load_preset
from groundstation.onboard.wire import Phase
from testbed.rotorpy_flight import MidpointStep, OwnStep, fly_in_rotorpy
from testbed.seeds import EVALUATION_SEED

SETTINGS = load_preset("field-equal").settings_for("tau_sat")


def test_the_core_recovers_a_throw_in_rotorpy_and_lands_away_from_the_thrower():
    throw = fly_in_rotorpy(SETTINGS, wind_m_s=0, seed=EVALUATION_SEED, number=2)
    assert throw.recovered
    assert 0.1 < throw.stabilization_s < 1
    assert throw.motors_ended_off
    assert throw.landing_speed_m_s < 2
    assert throw.nearest_m > 1


@pytest.mark.slow
def test_the_fixed_step_gives_the_stabilization_time_of_rotorpys_own_integrator():
    ours, theirs = (
        fly_in_rotorpy(SETTINGS, 3, EVALUATION_SEED, 2, Phase.HOVERING, integrator_type)
        for integrator_type in (MidpointStep, OwnStep)
    )
    assert ours.stabilization_s == pytest.approx(theirs.stabilization_s, abs=0.001)
