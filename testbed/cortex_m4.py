"""Flies the flight core on the host and on an emulated Cortex-M4F at once, to measure the one against the other."""

from typing import NamedTuple

import numpy as np

from groundstation.campaign.presets import load_preset
from groundstation.onboard.arm_image import Image
from groundstation.onboard.binding import write_settings
from groundstation.onboard.wire import Phase
from groundstation.sim.core_inputs import inputs_of_throw
from groundstation.sim.cortex_m4 import Emulator
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import World


class Budget(NamedTuple):
    """What one flight cost the emulated core, and how well that agreed with the host's."""

    worst_instructions: int
    stack_bytes: int
    last_phase: Phase
    worst_attitude_gap: int  # between the emulated and the host build, in 1/32767


def measure(image: Image, law: str, seed: int, until: Phase) -> Budget:
    """Fly a throw on the host, and give the emulated core the same input at each step."""
    rng = np.random.default_rng(seed)
    world = World(shipped_vehicle("stock"), rng)
    core = world.c.core
    write_settings(core, load_preset("stock").settings_for(law))
    emulator = Emulator(image)

    ffi = world.ffi
    qw_offset = ffi.offsetof("tumble_core", "snapshot", "sample", "qw")
    worst_instructions = 0
    worst_gap = 0
    for core_input in inputs_of_throw(world, rng, until):
        worst_instructions = max(worst_instructions, emulator.step_core(*core_input))
        gap = abs(emulator.read_core(qw_offset, "<h") - core.snapshot.sample.qw)
        worst_gap = max(worst_gap, gap)

    last_phase = Phase(emulator.read_core(ffi.offsetof("tumble_core", "port", "phase"), "B"))
    return Budget(worst_instructions, emulator.stack_bytes(), last_phase, worst_gap)
