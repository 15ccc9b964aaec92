"""What the core does with a stored calibration."""

import math

import pytest

from groundstation.onboard.wire import Phase
from tests.onboard.flights import steadily, thrown


def measured_roll_rad_s(world, **stored):
    for name, value in stored.items():
        setattr(world.c.core.calibration, name, value)
    world.handle(steadily(200, rate_rad_s=(0, 5, 0)))
    world.run(150)
    return world.c.core.estimator.motion.rate_rad_s.x


def disarmed():
    world = thrown(Phase.ARMED)
    world.c.core.port.arm = 0
    world.run(10)
    return world


def test_a_calibration_corrects_the_gyro():
    assert measured_roll_rad_s(disarmed(), calXY=0.04, calDate=20260101) == pytest.approx(0.2, abs=0.02)


@pytest.mark.parametrize("flaw", [{"calDate": 0}, {"calZZ": 0.06}, {"calAX": math.nan}])
def test_one_that_is_unfinished_or_beyond_belief_is_ignored(flaw):
    stored = {"calXY": 0.04, "calDate": 20260101} | flaw
    assert measured_roll_rad_s(disarmed(), **stored) == pytest.approx(0, abs=0.02)


def test_one_that_arrives_during_a_trial_waits():
    assert measured_roll_rad_s(thrown(Phase.ARMED), calXY=0.04, calDate=20260101) == pytest.approx(0, abs=0.02)
