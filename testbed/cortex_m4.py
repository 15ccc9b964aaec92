"""Instructions and stack of the flight core's worst step, on an emulated Cortex-M4F."""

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
CORE, INPUT, STACK_TOP, RETURN = 0x20000000, 0x2000B000, 0x20010000, 0x100
STACK_PAINT = b"\xa5" * 2048


class Budget(NamedTuple):
    worst_instructions: int
    stack_bytes: int
    last_phase: Phase
    worst_attitude_gap: int  # between the emulated and the host build, in 1/32767


def cross_compile(folder: Path) -> Path:
    image = folder / "core.elf"
    sources = map(str, CORE_FOLDER.glob("*.c"))
    linking = ["-nostartfiles", "-Wl,-e,tumble_step", "-lm", "-o", image]
    command = ["arm-none-eabi-gcc", *FLAGS.split(), "-I", CORE_FOLDER, *sources, *linking]
    subprocess.run(command, check=True, timeout=120)
    return image


def symbols(image: Path) -> dict[str, int]:
    with image.open("rb") as file:
        return {entry.name: entry["st_value"] for entry in ELFFile(file).get_section_by_name(".symtab").iter_symbols()}


class Emulator:
    def __init__(self, image: Path) -> None:
        self.cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        self.cpu.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M4)
        self.cpu.mem_map(0, 0x40000)
        self.cpu.mem_map(CORE, STACK_TOP - CORE)
        with image.open("rb") as file:
            for segment in ELFFile(file).iter_segments("PT_LOAD"):
                self.cpu.mem_write(segment["p_vaddr"], segment.data())
        self.cpu.mem_write(STACK_TOP - len(STACK_PAINT), STACK_PAINT)
        self._symbols, self._executed = symbols(image), 0
        self._length_of = cache(self._count_instructions)
        self.cpu.hook_add(unicorn.UC_HOOK_BLOCK, self._on_block)

    def _count_instructions(self, address: int, size: int) -> int:
        code, at, count = self.cpu.mem_read(address, size), 0, 0
        while at < size:
            at, count = at + (4 if code[at + 1] >= 0xE8 else 2), count + 1
        return count

    def _on_block(self, _: object, address: int, size: int, __: object) -> None:
        self._executed += self._length_of(address, size)

    def call(self, function: str) -> int:
        """With the core and the input as its arguments. Returns the instructions executed."""
        self._executed = 0
        for register, value in (("R0", CORE), ("R1", INPUT), ("SP", STACK_TOP), ("LR", RETURN | 1)):
            self.cpu.reg_write(getattr(arm, f"UC_ARM_REG_{register}"), value)
        self.cpu.emu_start(self._symbols[function], RETURN)
        return self._executed

    def stack_bytes(self) -> int:
        return len(bytes(self.cpu.mem_read(STACK_TOP - len(STACK_PAINT), len(STACK_PAINT))).lstrip(b"\xa5"))


def measure(image: Path, law: str, seed: int, until: Phase) -> Budget:
    """Flies a throw on the host, and gives the emulated core the same input at each step."""
    rng = np.random.default_rng(seed)
    world, emulator = World(shipped_vehicle("stock"), rng), Emulator(image)
    core, ffi, sensors = world.c.core, world.ffi, world.c.sensors
    write_settings(core, load_preset("stock").settings_for(law))
    for register, value in ((arm.UC_ARM_REG_S0, 0.01282), (arm.UC_ARM_REG_S1, 0.12)):
        emulator.cpu.reg_write(register, int.from_bytes(struct.pack("<f", value), "little"))
    emulator.call("tumble_init")
    world.c.sends_heartbeat = True
    worst = gap = 0
    while world.phase < until:
        if world.c.time_ms == 1200:
            core.port.arm = 1
        if world.c.time_ms == 1400:
            world.throw(standard_throw(rng))
        world.run(1)
        state = Supervisor(world.c.supervisor.info)
        readings = (*map(math.radians, sensors.gyro_deg_s), *sensors.acc_g, sensors.baro_m, world.c.power.battery_v)
        permits = (Supervisor.CAN_ARM in state, Supervisor.CAN_FLY in state)
        emulator.cpu.mem_write(INPUT, struct.pack("<I8f2?", world.c.time_ms * 1000, *readings, *permits))
        commands = ffi.offsetof("tumble_core", "port", "version")
        emulator.cpu.mem_write(CORE, ffi.buffer(ffi.addressof(core), commands)[:])
        worst = max(worst, emulator.call("tumble_step"))
        at = CORE + ffi.offsetof("tumble_core", "snapshot", "sample", "qw")
        gap = max(gap, abs(struct.unpack("<h", emulator.cpu.mem_read(at, 2))[0] - core.snapshot.sample.qw))
    phase = emulator.cpu.mem_read(CORE + ffi.offsetof("tumble_core", "port", "phase"), 1)[0]
    return Budget(worst, emulator.stack_bytes(), Phase(phase), gap)
