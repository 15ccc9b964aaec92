"""Times 1,000 simulated throws on all cores, to the end of the hover and to the ground. Gives the best of three."""

import time
from functools import partial

import numpy as np

from groundstation.campaign.presets import load_preset
from groundstation.onboard.wire import Phase
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import armed_world
from groundstation.studies.throws import on_all_cores

THROWS = 1000
REPEATS = 3


def fly_until(vehicle, settings, phase, number):
    """Fly one throw, and return whether it reached the phase."""
    rng = np.random.default_rng([0, number])
    world = armed_world(vehicle, settings, rng)
    world.throw(world.standard_throw(rng))
    return world.run_until(phase, 60_000)


def best_batch_time_s(vehicle_name, law, phase):
    times_s = []
    for _ in range(REPEATS):
        began_s = time.perf_counter()
        fly = partial(fly_until, shipped_vehicle(vehicle_name), load_preset(vehicle_name).settings_for(law), phase)
        assert all(on_all_cores(fly, range(THROWS)))
        times_s.append(time.perf_counter() - began_s)
    return min(times_s)


def main():
    for name, law in (("stock", "tau_2"), ("field", "tau_2"), ("field", "tau_sat")):
        hover_s = best_batch_time_s(name, law, Phase.DESCENDING)
        ground_s = best_batch_time_s(name, law, Phase.DONE)
        print(f"{law} on {name}: {hover_s:.1f} s to the end of the hover, {ground_s:.1f} s to the ground")


if __name__ == "__main__":
    main()
