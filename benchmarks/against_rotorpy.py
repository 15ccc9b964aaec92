"""Our rigid body and rotors against RotorPy's, for agreement and for speed."""

import time
from types import SimpleNamespace

import numpy as np
from rotorpy.vehicles.multirotor import Multirotor
from scipy.spatial.transform import Rotation

from groundstation.campaign.presets import load_preset
from groundstation.onboard.wire import Phase
from groundstation.sim.thrower import standard_throw
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import World, armed_world

PAPER = shipped_vehicle("paper")
VEHICLE = SimpleNamespace(**PAPER.draw(np.random.default_rng(0)))
THRUST_PER_SPEED2 = 2.3e-8
COMMAND_MS = 2  # the law's rate


def their_vehicle():
    lever_m = VEHICLE.arm_m / np.sqrt(2)
    corners = ((1, -1), (-1, -1), (-1, 1), (1, 1))
    constants = {
        "mass": VEHICLE.mass_kg,
        **dict(zip(("Ixx", "Iyy", "Izz"), VEHICLE.inertia_kg_m2, strict=True)),
        **dict.fromkeys(("Ixy", "Ixz", "Iyz", "rotor_speed_min"), 0.0),
        **dict.fromkeys(("c_Dx", "c_Dy", "c_Dz"), VEHICLE.body_drag_kg_m),
        "num_rotors": 4,
        "rotor_pos": {f"m{place}": lever_m * np.array([x, y, 0]) for place, (x, y) in enumerate(corners)},
        "rotor_directions": np.array([-1, 1, -1, 1]),
        "rotor_speed_max": 5000,
        "k_eta": THRUST_PER_SPEED2,
        "k_m": THRUST_PER_SPEED2 * VEHICLE.yaw_lever_m,
        "tau_m": VEHICLE.rotor_lag_s,
    }
    return Multirotor(constants, control_abstraction="cmd_motor_thrusts")


def tumble(seed):
    """One second under random commands. The worst gaps in degrees and metres."""
    rng, theirs = np.random.default_rng(seed), their_vehicle()
    throw, world = standard_throw(rng), World(PAPER, rng)
    world.c.vehicle.rotor_drag_kg_s = 0  # the two model this differently
    ours = world.c.body.state
    ours.position_m, ours.velocity_m_s = [0, 0, 50], [0, 0, throw.speed_m_s]
    ours.q, ours.rate_rad_s = list(throw.q), list(throw.rate_rad_s)
    state = {"x": world.position_m, "v": np.array(list(ours.velocity_m_s)), "q": np.roll(throw.q, -1)}
    state |= {"w": throw.rate_rad_s, "wind": np.zeros(3), "rotor_speeds": np.zeros(4)}

    gaps = []
    for thrusts_n in np.repeat(rng.uniform(0.02, VEHICLE.full_thrust_n, (50, 4)), 20 // COMMAND_MS, axis=0):
        for _ in range(COMMAND_MS):
            world.lib.body_fly(world.ffi.addressof(world.c.body), world.ffi.addressof(world.c.vehicle), list(thrusts_n))
        state = theirs.step(state, {"cmd_motor_thrusts": thrusts_n}, COMMAND_MS / 1000)
        turn = Rotation.from_quat(state["q"]) * Rotation.from_quat(world.q, scalar_first=True).inv()
        gaps.append((np.degrees(turn.magnitude()), np.linalg.norm(state["x"] - world.position_m)))
    return np.max(gaps, axis=0)


def our_speed(law):
    """Simulated seconds per CPU second of whole throws, from boot to landing, Python included."""
    settings, simulated_s, started_s = load_preset("paper").settings_for(law), 0.0, time.process_time()
    for seed in range(300):
        rng = np.random.default_rng(seed)
        world = armed_world(PAPER, settings, rng)
        world.throw(standard_throw(rng))
        world.run_until(Phase.DONE, 40_000)
        simulated_s += world.c.time_ms / 1000
    return simulated_s / (time.process_time() - started_s)


def their_speed(step_s):
    theirs, started_s = their_vehicle(), time.process_time()
    state = {name: np.array(value, dtype=float) for name, value in theirs.initial_state.items()}
    for _ in range(500):
        state = theirs.step(state, {"cmd_motor_thrusts": np.full(4, 0.08)}, step_s)
    return 500 * step_s / (time.process_time() - started_s)


if __name__ == "__main__":
    worst_deg, worst_m = np.max([tumble(seed) for seed in range(10)], axis=0)
    print(f"worst gap over ten one-second tumbles: {worst_deg:.1e} degrees, {worst_m:.1e} m")
    speeds = {law: our_speed(law) for law in ("tau_2", "tau_sat")}
    print("our closed loop, simulated s per CPU s: " + ", ".join(f"{law} {speed:.0f}" for law, speed in speeds.items()))
    for step_ms in (COMMAND_MS, 10):
        speed = their_speed(step_ms / 1000)
        print(f"RotorPy in {step_ms} ms steps: {speed:.1f}; ours is {min(speeds.values()) / speed:.0f} times that")
