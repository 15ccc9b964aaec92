"""False starts in 10,000 handling episodes, and detection of 2,000 standard throws. Simulated."""

import numpy as np

from groundstation.onboard.wire import Phase
from groundstation.sim.handling import EPISODES, handle_armed
from groundstation.sim.thrower import RELEASE_HEIGHT_M
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import armed_world

if __name__ == "__main__":
    vehicle, kinds = shipped_vehicle("field").in_wind(3), list(EPISODES)
    starts = sum(handle_armed(kinds[seed % len(kinds)], vehicle, {}, seed).c.truth.started for seed in range(10_000))
    print(f"motor starts in 10000 handling episodes: {starts}")

    delays_s, clearances_m, in_hand = [], [], 0
    for seed in range(2000):
        rng = np.random.default_rng(seed)
        world = armed_world(vehicle, {}, rng)
        world.throw(world.standard_throw(rng))
        world.run_until(Phase.RECOVERING, 5000)
        if world.c.truth.started:
            in_hand += world.c.truth.started_in_hand
            delays_s.append(-world.c.truth.release_s)
            clearances_m.append(world.position_m[2] - RELEASE_HEIGHT_M)
    print(f"throws detected: {len(delays_s)} of 2000, before release: {in_hand}")
    print(f"rotors start {min(delays_s):.2f} to {max(delays_s):.2f} s after release")
    print(f"and {min(clearances_m):.2f} to {max(clearances_m):.2f} m above the hand")
