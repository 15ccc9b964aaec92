"""False starts in 10,000 handling episodes, and detection of 2,000 standard throws. Simulated."""

import numpy as np

from groundstation.onboard.wire import Phase
from groundstation.sim.handling import EPISODES, handle_armed
from groundstation.sim.thrower import RELEASE_HEIGHT_M
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import armed_world

HANDLING_EPISODES = 10_000
THROWS = 2000
VEHICLE = shipped_vehicle("field").in_wind(3)


def report_false_starts() -> None:
    kinds = list(EPISODES)
    starts = 0
    for seed in range(HANDLING_EPISODES):
        world = handle_armed(kinds[seed % len(kinds)], VEHICLE, {}, seed)
        if world.c.truth.started:
            starts += 1
    print(f"motor starts in {HANDLING_EPISODES} handling episodes: {starts}")


def report_detection() -> None:
    delays_s = []
    clearances_m = []
    starts_in_hand = 0
    for seed in range(THROWS):
        rng = np.random.default_rng(seed)
        world = armed_world(VEHICLE, {}, rng)
        world.throw(world.standard_throw(rng))
        world.run_until(Phase.RECOVERING, 5000)
        truth = world.c.truth
        if not truth.started:
            continue
        if truth.started_in_hand:
            starts_in_hand += 1
        delays_s.append(-truth.release_s)
        clearances_m.append(world.position_m[2] - RELEASE_HEIGHT_M)
    print(f"throws detected: {len(delays_s)} of {THROWS}, before release: {starts_in_hand}")
    print(f"rotors start {min(delays_s):.2f} to {max(delays_s):.2f} s after release")
    print(f"and {min(clearances_m):.2f} to {max(clearances_m):.2f} m above the hand")


if __name__ == "__main__":
    report_false_starts()
    report_detection()
