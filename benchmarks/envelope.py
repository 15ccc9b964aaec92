"""The space that any gains keep to on any drone, and how soon a catch cuts the motors. Simulated."""

from collections import Counter
from multiprocessing import Pool

import numpy as np

from groundstation.campaign.conditions import CLASSIC_LAWS
from groundstation.campaign.presets import load_preset
from groundstation.onboard.wire import Phase
from groundstation.sim.handling import catch
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import armed_world
from groundstation.studies.throws import summarize
from testbed.wild_throws import SEED, wild_throw


def cut_after_s(phase, lean_deg, number):
    """From the hand's first touch. None if the flight had moved on."""
    rng = np.random.default_rng([SEED, number])
    world = armed_world(
        shipped_vehicle("field"), load_preset("field").settings_for(CLASSIC_LAWS[number % len(CLASSIC_LAWS)]), rng
    )
    world.throw(world.standard_throw(rng))
    world.run_until(phase, 10_000)
    world.run(300)
    if world.phase != phase:
        return None
    catch(world, np.radians(lean_deg), rng)
    touched_ms = world.c.time_ms
    world.run_until(Phase.DONE, 30_000)
    return (world.c.time_ms - touched_ms) / 1000


def catches(pool, phase, lean_deg):
    times_s = [time_s for time_s in pool.starmap(cut_after_s, [(phase, lean_deg, n) for n in range(200)]) if time_s]
    return f"{np.mean(np.array(times_s) <= 0.4):.0%} ({max(times_s):.1f} s)"


if __name__ == "__main__":
    with Pool() as workers:
        results = workers.map(wild_throw, range(10_000), 50)
        print({name: round(value, 2) for name, value in summarize(results).items()})
        print("motors off at the end:", sum(result.motors_ended_off for result in results))
        print("cut aloft:", Counter(result.reason.name for result in results if result.motors_off_height_m > 0.5))
        for lean in (0, 10, 25, 45, 90):
            cells = [catches(workers, phase, lean) for phase in (Phase.RECOVERING, Phase.HOVERING, Phase.DESCENDING)]
            print(f"| {lean}° | {' | '.join(cells)} |")
