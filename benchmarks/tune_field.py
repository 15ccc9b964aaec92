"""Finds gains for `field` by CMA-ES, and prints them. Simulated; several minutes a search on two cores.

The paper's three laws share their gains, and are tuned together with what all laws share. `tau_sat` follows.
Given baselines' names, it searches their own settings instead, each with the same effort.
"""

import sys
from dataclasses import replace
from multiprocessing import Pool

import cma
import numpy as np

from groundstation.campaign.conditions import bare
from groundstation.campaign.presets import load_preset
from groundstation.onboard.tables import SETTINGS
from groundstation.onboard.wire import Phase
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import armed_world
from groundstation.studies.throws import result_of

SEED = 11  # the published figures use another
GENERATIONS, POPULATION, THROWS = 20, 10, 300
WINDS_M_S = (0, 3)
PAPER_START = {"kTheta": 280, "kOmega": 28, "selHorizon": 0.3, "selEffort": 0.3, "rotorBoost": 1.5, "hoverTime": 1.2}
SAT_START = {"satSlope": 16, "satBrake": 0.25, "satMaxRate": 20, "satRateGain": 30, "satLead": 0.8, "satSwerve": 0.5}
BASELINE_STARTS = {
    "lee": {"kTilt": 180, "kYaw": 150, "dTilt": 20, "dYaw": 16},
    "tilt_first": {"kTilt": 130, "kYaw": 100, "dTilt": 24, "dYaw": 20},
    "pid": {"kAngle": 4.6, "maxRate": 15, "kp": 24, "ki": 20, "kd": 0.1, "iLimit": 0.3},
}


def throw_cost(settings, number):
    """A failure costs 1. Landing hard costs more; so, a little, do time, lost height and distance."""
    rng = np.random.default_rng([SEED, number])
    world = armed_world(shipped_vehicle("field").changed(wind_m_s=WINDS_M_S[number % 2]), settings, rng)
    world.throw(world.standard_throw(rng))
    world.run_until(Phase.DESCENDING, 10_000)
    distance_m = np.hypot(*world.position_m[:2])
    if world.c.core.recorder.header.takeover:
        world.run_until(Phase.DONE, 1500)
    result = result_of(world)
    outcome = 0.05 * result.settling_s if result.recovered else 1 + 2 * (result.landing_speed_m_s > 2)
    return outcome + 0.05 * result.height_lost_m + 0.02 * distance_m


def cost(fixed, given, laws, generation):
    variants = [replace(bare(law), given=given).on_wire(fixed) for law in laws]
    numbers = range(generation * THROWS, (generation + 1) * THROWS)
    return float(np.mean([throw_cost(variants[n % len(laws)], n) for n in numbers]))


def tune(pool, fixed, start, laws):
    limits = SETTINGS | {setting.name: setting for setting in bare(laws[0]).law.settings}

    def gains(steps):
        scaled = {name: value * np.exp(step) for (name, value), step in zip(start.items(), steps, strict=True)}
        return {name: float(np.clip(x, limits[name].lowest, limits[name].highest)) for name, x in scaled.items()}

    search = cma.CMAEvolutionStrategy([0] * len(start), 0.25, {"popsize": POPULATION, "seed": SEED, "verbose": -9})
    means = []
    for generation in range(GENERATIONS):
        candidates = search.ask()
        search.tell(candidates, pool.starmap(cost, [(fixed, gains(c), laws, generation) for c in candidates], 1))
        means.append(search.mean.copy())
    # Each generation has its own throws, so the mean wanders: the later ones are averaged.
    return {name: float(f"{value:.2g}") for name, value in gains(np.mean(means[GENERATIONS // 2 :], axis=0)).items()}


if __name__ == "__main__":
    preset = dict(load_preset("field").settings)
    with Pool() as workers:
        for baseline in sys.argv[1:]:
            print(baseline, tune(workers, preset, BASELINE_STARTS[baseline], (baseline,)), flush=True)
        if not sys.argv[1:]:
            shared = tune(workers, preset, PAPER_START, ("tau_b", "tau_1", "tau_2"))
            ours = tune(workers, preset | shared, SAT_START, ("tau_sat",))
            print("\n".join(f"{name}: {value:g}" for name, value in (shared | ours).items()))
