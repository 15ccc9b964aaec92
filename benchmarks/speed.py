"""How long 1,000 simulated throws take on all cores, to the end of the hover and to the ground. The best of three."""

import time
from functools import partial

import numpy as np

from groundstation.campaign.presets import load_preset
from groundstation.onboard.wire import Phase
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import armed_world
from groundstation.studies.throws import on_all_cores


def fly(vehicle, settings, phase, number):
    rng = np.random.default_rng([0, number])
    world = armed_world(vehicle, settings, rng)
    world.throw(world.standard_throw(rng))
    return world.run_until(phase, 60_000)


def batch_s(name, law, phase):
    began_s = time.perf_counter()
    assert all(
        on_all_cores(partial(fly, shipped_vehicle(name), load_preset(name).settings_for(law), phase), range(1000))
    )
    return time.perf_counter() - began_s


if __name__ == "__main__":
    for name, law in (("stock", "tau_2"), ("field", "tau_2"), ("field", "tau_sat")):
        hover_s, ground_s = (min(batch_s(name, law, end) for _ in range(3)) for end in (Phase.DESCENDING, Phase.DONE))
        print(f"{law} on {name}: {hover_s:.1f} s to the end of the hover, {ground_s:.1f} s to the ground")
