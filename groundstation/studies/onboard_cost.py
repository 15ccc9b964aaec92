"""Measures what a law costs on the drone's processor: the instructions of its worst step, and its stack."""

from collections.abc import Iterator, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundstation.onboard.arm_image import Image
from groundstation.onboard.binding import write_settings
from groundstation.onboard.laws import Law
from groundstation.onboard.wire import Phase
from groundstation.sim.core_inputs import CoreInput, inputs_of_throw
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import World
from groundstation.studies.throws import run_with_law

# docs/own-law.md derives both limits.
MAX_STEP_INSTRUCTIONS = 50_000
MAX_STACK_BYTES = 1200
EMULATED_THROWS = 3

# In steps that are over the limit. They are slow to emulate too, and no further step could acquit the law.
_ENOUGH_SLOW_INSTRUCTIONS = 5_000_000


class EmulatedCost(NamedTuple):
    """The most that any step needed."""

    instructions: int
    stack_bytes: int


def has_emulator() -> bool:
    """Return whether the `emulator` extra is installed, and loads."""
    try:
        import_module("unicorn")
    except ImportError:
        return False
    return True


def _fly_for_inputs(libraries: Sequence[Path], settings: Mapping[str, float], count: int) -> Iterator[list[CoreInput]]:
    for number in range(count):
        rng = np.random.default_rng(number)
        world = World(shipped_vehicle("field"), rng, libraries=libraries)
        write_settings(world.c.core, settings)
        yield list(inputs_of_throw(world, rng, until=Phase.DESCENDING))


def emulate_throws(image: Image, law: Law, settings: Mapping[str, float], count: int) -> EmulatedCost:
    """Fly throws to the end of the hover, and give an emulated core the same inputs. The law must be in the image.

    Raise LawError if a step crashes or hangs.
    """
    from groundstation.sim.cortex_m4 import Emulator  # only here, since the emulator is optional

    throws = list(run_with_law(law, settings, _fly_for_inputs, settings, count))
    instructions = 0
    stack_bytes = 0
    slow_instructions = 0
    for inputs in throws:
        emulator = Emulator(image)
        for core_input in inputs:
            executed = emulator.step_core(*core_input)
            instructions = max(instructions, executed)
            if executed > MAX_STEP_INSTRUCTIONS:
                slow_instructions += executed
            if slow_instructions > _ENOUGH_SLOW_INSTRUCTIONS:
                return EmulatedCost(instructions, max(stack_bytes, emulator.stack_bytes()))
        stack_bytes = max(stack_bytes, emulator.stack_bytes())
    return EmulatedCost(instructions, stack_bytes)
