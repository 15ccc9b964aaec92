"""The space that any gains keep to on any drone, and how soon a catch cuts the motors. Simulated."""

from collections import Counter
from multiprocessing.pool import Pool

import numpy as np

from groundstation.campaign.conditions import CLASSIC_LAWS
from groundstation.campaign.presets import load_preset
from groundstation.onboard.wire import Phase
from groundstation.sim.handling import catch
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import armed_world
from groundstation.studies.throws import summarize
from testbed.seeds import EVALUATION_SEED
from testbed.wild_throws import wild_throw

WILD_THROWS = 10_000
ALOFT_M = 0.5
CATCHES = 200
PROMPT_CUT_S = 0.4
LEANS_DEG = (0, 10, 25, 45, 90)
CAUGHT_PHASES = (Phase.RECOVERING, Phase.HOVERING, Phase.DESCENDING)


def cut_after_s(phase: Phase, lean_deg: float, number: int) -> float | None:
    """Return the time from the hand's first touch to the cut, or None if the flight had left the phase by then."""
    rng = np.random.default_rng([EVALUATION_SEED, number])
    law = CLASSIC_LAWS[number % len(CLASSIC_LAWS)]
    world = armed_world(shipped_vehicle("field"), load_preset("field").settings_for(law), rng)
    world.throw(world.standard_throw(rng))
    world.run_until(phase, 10_000)
    world.run(300)
    if world.phase != phase:
        return None
    catch(world, np.radians(lean_deg), rng)
    touched_ms = world.c.time_ms
    world.run_until(Phase.DONE, 30_000)
    return (world.c.time_ms - touched_ms) / 1000


def catch_cell(pool: Pool, phase: Phase, lean_deg: float) -> str:
    """Return the percentage of such catches that are cut promptly, and the longest time."""
    results = pool.starmap(cut_after_s, [(phase, lean_deg, number) for number in range(CATCHES)])
    times_s = np.array([time_s for time_s in results if time_s is not None])
    return f"{np.mean(times_s <= PROMPT_CUT_S):.0%} ({times_s.max():.1f} s)"


def report_wild_throws(pool: Pool) -> None:
    results = pool.map(wild_throw, range(WILD_THROWS), chunksize=50)
    print({name: round(value, 2) for name, value in summarize(results).items()})
    print("motors off at the end:", sum(result.motors_ended_off for result in results))
    print("cut aloft:", Counter(result.reason.name for result in results if result.motors_off_height_m > ALOFT_M))


def report_catches(pool: Pool) -> None:
    for lean_deg in LEANS_DEG:
        cells = [catch_cell(pool, phase, lean_deg) for phase in CAUGHT_PHASES]
        print(f"| {lean_deg}° | {' | '.join(cells)} |")


if __name__ == "__main__":
    with Pool() as workers:
        report_wild_throws(workers)
        report_catches(workers)
