"""The drone's loop timing is stored with each trial, and an overrun flags the trial."""

import numpy as np
import pytest

from groundstation.analysis.flags import Flag
from groundstation.analysis.metrics import measure
from groundstation.analysis.samples import read_samples
from groundstation.campaign.presets import load_preset
from groundstation.campaign.trial import load_trial
from groundstation.onboard.wire import Phase
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import armed_world
from groundstation.station.view import describe
from testbed.rig import at_phase, stepped_rig

PAPER = shipped_vehicle("paper")


def is_flagged(trial):
    return Flag.OVERRUN in measure(read_samples(trial.samples_path), trial).doubts


def test_a_slow_loop_is_stored_and_flagged_and_the_trial_counts(tmp_path):
    with stepped_rig(tmp_path, vehicle=PAPER.changed(step_time_s=0.00125)) as rig:
        trial = load_trial(rig.fly().folder)
    samples = read_samples(trial.samples_path)
    law_ran_ms = 10 * samples.phase.isin(["thrown", "recovering", "hovering"]).sum()
    assert trial.counts
    assert trial.longest_step_s == 0.00125
    assert trial.missed_steps == pytest.approx(law_ran_ms / 5, abs=3)
    assert is_flagged(trial)
    assert f"overran (longest step: 1.25 ms; missed steps: {trial.missed_steps})" in describe(trial)


@pytest.mark.parametrize(("step_time_s", "stored"), [(0, (None, None)), (0.0009, (0.0009, 0))])
def test_a_loop_that_keeps_time_is_not_flagged(tmp_path, step_time_s, stored):
    with stepped_rig(tmp_path, vehicle=PAPER.changed(step_time_s=step_time_s)) as rig:
        trial = rig.fly()
    assert (trial.longest_step_s, trial.missed_steps) == stored
    assert not is_flagged(trial)
    assert "overran" not in describe(trial)


def test_a_step_so_long_that_the_drone_gives_up_is_named_as_an_overrun(rig):
    at_phase(rig.drone, Phase.HOVERING, lambda: setattr(rig.world.vehicle, "step_time_s", 0.03))
    trial = rig.fly()
    assert (trial.reason_code, trial.longest_step_s, trial.missed_steps) == ("stalled", 0.03, 29)
    assert "overran" in describe(trial)


def test_each_flight_is_timed_afresh():
    rng = np.random.default_rng(0)
    world = armed_world(PAPER.changed(step_time_s=0.002), load_preset("paper").settings_for("tau_2"), rng)
    world.throw(world.standard_throw(rng))
    assert world.run_until(Phase.DONE, 30_000)
    timing = world.c.core.recorder.timing
    assert timing.missed_steps > 0
    world.c.core.port.arm += 1
    world.run(1)
    assert (timing.longest_step_us, timing.missed_steps) == (0, 0)
