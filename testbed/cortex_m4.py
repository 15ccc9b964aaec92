"""Runs the flight core on an emulated Cortex-M4F, to count the instructions and the stack of its worst step."""

import math
import struct
import subprocess
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import unicorn
from elftools.elf.elffile import ELFFile
from unicorn import arm_const as arm

from groundstation.campaign.presets import load_preset
from groundstation.link.telemetry import Supervisor
from groundstation.onboard.binding import write_settings
from groundstation.onboard.tables import CORE_FOLDER
from groundstation.onboard.wire import Phase
from groundstation.sim.thrower import standard_throw
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import World

# The firmware's own code-generation flags.
FLAGS = "-mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 -Os -fno-math-errno -std=c11 -Wall -Wextra -Werror"
# The thrust range that stock firmware gives a motor.
DEAD_BAND_N = 0.01282
FULL_THRUST_N = 0.12

_FLASH_BYTES = 0x40000
_RETURN_ADDRESS = 0x100
_CORE_ADDRESS = 0x20000000  # the start of RAM
_INPUT_ADDRESS = 0x2000B000
_STACK_TOP = 0x20010000
_STACK_BYTES = 2048
_STACK_PAINT = b"\xa5"  # what the stack holds where it has never been used
_THUMB_BIT = 1
_WIDE_INSTRUCTION = 0xE8  # a Thumb instruction takes four bytes if its first halfword's upper byte is at least this
_INPUT_LAYOUT = struct.Struct("<I8f2?")  # a tumble_input
_ARM_AT_MS = 1200
_THROW_AT_MS = 1400


class Budget(NamedTuple):
    """What one flight cost the emulated core, and how well that agreed with the host's."""

    worst_instructions: int
    stack_bytes: int
    last_phase: Phase
    worst_attitude_gap: int  # between the emulated and the host build, in 1/32767


def cross_compile(folder: Path) -> Path:
    """Build the core for the drone's processor, and return the image's path. Its object files are left beside it."""
    compiler = ["arm-none-eabi-gcc", *FLAGS.split()]
    sources = sorted(CORE_FOLDER.glob("*.c"))
    subprocess.run([*compiler, "-I", CORE_FOLDER, "-c", *sources], cwd=folder, check=True, timeout=120)
    image = folder / "core.elf"
    linking = ["-nostartfiles", "-Wl,-e,tumble_step", "-lm", "-o", image]
    subprocess.run([*compiler, *sorted(folder.glob("*.o")), *linking], check=True, timeout=120)
    return image


def symbols(image: Path) -> dict[str, int]:
    """Return the address of each symbol in the image."""
    with image.open("rb") as file:
        table = ELFFile(file).get_section_by_name(".symtab")
        return {symbol.name: symbol["st_value"] for symbol in table.iter_symbols()}


class Emulator:
    """A processor that has the image loaded, and one `tumble_core` in its RAM."""

    def __init__(self, image: Path) -> None:
        self.cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        self.cpu.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M4)
        self.cpu.mem_map(0, _FLASH_BYTES)
        self.cpu.mem_map(_CORE_ADDRESS, _STACK_TOP - _CORE_ADDRESS)
        with image.open("rb") as file:
            for segment in ELFFile(file).iter_segments("PT_LOAD"):
                self.cpu.mem_write(segment["p_vaddr"], segment.data())
        self.cpu.mem_write(_STACK_TOP - _STACK_BYTES, _STACK_PAINT * _STACK_BYTES)
        self._symbols = symbols(image)
        self._executed = 0
        self._instructions_in_block = cache(self._count_instructions)
        self.cpu.hook_add(unicorn.UC_HOOK_BLOCK, self._on_block)

    def _count_instructions(self, address: int, size: int) -> int:
        code = self.cpu.mem_read(address, size)
        offset = 0
        count = 0
        while offset < size:
            if code[offset + 1] >= _WIDE_INSTRUCTION:
                offset += 4
            else:
                offset += 2
            count += 1
        return count

    def _on_block(self, _cpu: object, address: int, size: int, _user_data: object) -> None:
        self._executed += self._instructions_in_block(address, size)

    def _call(self, function: str) -> int:
        """Call a function with the core and the input as its arguments, and return the instructions executed."""
        self._executed = 0
        self.cpu.reg_write(arm.UC_ARM_REG_R0, _CORE_ADDRESS)
        self.cpu.reg_write(arm.UC_ARM_REG_R1, _INPUT_ADDRESS)
        self.cpu.reg_write(arm.UC_ARM_REG_SP, _STACK_TOP)
        self.cpu.reg_write(arm.UC_ARM_REG_LR, _RETURN_ADDRESS | _THUMB_BIT)
        self.cpu.emu_start(self._symbols[function], _RETURN_ADDRESS)
        return self._executed

    def start_core(self) -> None:
        """Call `tumble_init`, as stock firmware would."""
        for register, value in ((arm.UC_ARM_REG_S0, DEAD_BAND_N), (arm.UC_ARM_REG_S1, FULL_THRUST_N)):
            self.cpu.reg_write(register, int.from_bytes(struct.pack("<f", value), "little"))
        self._call("tumble_init")

    def step_core(self, parameters: bytes, packed_input: bytes) -> int:
        """Write the start of the core, call `tumble_step`, and return the instructions executed."""
        self.cpu.mem_write(_CORE_ADDRESS, parameters)
        self.cpu.mem_write(_INPUT_ADDRESS, packed_input)
        return self._call("tumble_step")

    def read_core(self, offset: int, struct_format: str) -> int:
        """Return one integer field of the core."""
        [value] = struct.unpack(
            struct_format, self.cpu.mem_read(_CORE_ADDRESS + offset, struct.calcsize(struct_format))
        )
        return value

    def stack_bytes(self) -> int:
        """Return the most stack that any call has used."""
        stack = bytes(self.cpu.mem_read(_STACK_TOP - _STACK_BYTES, _STACK_BYTES))
        return len(stack.lstrip(_STACK_PAINT))


def _latest_input(world: World) -> bytes:
    """Return the `tumble_input` that the host's core has just had."""
    sensors = world.c.sensors
    supervisor = Supervisor(world.c.supervisor.info)
    return _INPUT_LAYOUT.pack(
        world.c.time_ms * 1000,
        *map(math.radians, sensors.gyro_deg_s),
        *sensors.acc_g,
        sensors.baro_m,
        world.c.power.battery_v,
        Supervisor.CAN_ARM in supervisor,
        Supervisor.CAN_FLY in supervisor,
    )


def measure(image: Path, law: str, seed: int, until: Phase) -> Budget:
    """Fly a throw on the host, and give the emulated core the same input at each step."""
    rng = np.random.default_rng(seed)
    world = World(shipped_vehicle("stock"), rng)
    world.c.sends_heartbeat = True
    core = world.c.core
    write_settings(core, load_preset("stock").settings_for(law))
    emulator = Emulator(image)
    emulator.start_core()

    ffi = world.ffi
    # The settings and the commands come first in the core, and end where its read-only parameters begin.
    parameters = ffi.buffer(ffi.addressof(core), ffi.offsetof("tumble_core", "port", "version"))
    qw_offset = ffi.offsetof("tumble_core", "snapshot", "sample", "qw")
    worst_instructions = 0
    worst_gap = 0
    while not world.phase.has_reached(until):
        if world.c.time_ms == _ARM_AT_MS:
            core.port.arm = 1
        if world.c.time_ms == _THROW_AT_MS:
            world.throw(standard_throw(rng))
        world.run(1)
        instructions = emulator.step_core(parameters[:], _latest_input(world))
        worst_instructions = max(worst_instructions, instructions)
        gap = abs(emulator.read_core(qw_offset, "<h") - core.snapshot.sample.qw)
        worst_gap = max(worst_gap, gap)

    last_phase = Phase(emulator.read_core(ffi.offsetof("tumble_core", "port", "phase"), "B"))
    return Budget(worst_instructions, emulator.stack_bytes(), last_phase, worst_gap)
