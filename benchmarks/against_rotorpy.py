"""Compares our rigid body and rotors with RotorPy's, for agreement and for speed."""

import time

import numpy as np

from groundstation.campaign.presets import load_preset
from groundstation.onboard.wire import Phase
from groundstation.sim.thrower import standard_throw
from groundstation.sim.world import armed_world
from testbed.rotorpy_comparison import COMMAND_PERIOD_MS, PAPER, rotorpy_vehicle, worst_gap_in_tumble

OUR_THROWS = 300
THEIR_STEPS = 500


def our_speed(law):
    """Return the simulated seconds per CPU second of whole throws, from boot to landing, Python included."""
    settings = load_preset("paper").settings_for(law)
    simulated_s = 0.0
    started_s = time.process_time()
    for seed in range(OUR_THROWS):
        rng = np.random.default_rng(seed)
        world = armed_world(PAPER, settings, rng)
        world.throw(standard_throw(rng))
        world.run_until(Phase.DONE, 40_000)
        simulated_s += world.c.time_ms / 1000
    return simulated_s / (time.process_time() - started_s)


def their_speed(step_s):
    """Return RotorPy's simulated seconds per CPU second, with no controller."""
    vehicle = rotorpy_vehicle()
    state = {name: np.array(value, dtype=float) for name, value in vehicle.initial_state.items()}
    started_s = time.process_time()
    for _ in range(THEIR_STEPS):
        state = vehicle.step(state, {"cmd_motor_thrusts": np.full(4, 0.08)}, step_s)
    return THEIR_STEPS * step_s / (time.process_time() - started_s)


def main():
    worst_deg, worst_m = np.max([worst_gap_in_tumble(seed) for seed in range(10)], axis=0)
    print(f"worst gap over ten one-second tumbles: {worst_deg:.1e} degrees, {worst_m:.1e} m")
    speeds = {law: our_speed(law) for law in ("tau_2", "tau_sat")}
    print("our closed loop, simulated s per CPU s: " + ", ".join(f"{law} {speed:.0f}" for law, speed in speeds.items()))
    for step_ms in (COMMAND_PERIOD_MS, 10):
        speed = their_speed(step_ms / 1000)
        print(f"RotorPy in {step_ms} ms steps: {speed:.1f}; ours is {min(speeds.values()) / speed:.0f} times that")


if __name__ == "__main__":
    main()
