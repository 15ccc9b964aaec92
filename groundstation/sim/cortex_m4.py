"""Runs the flight core on an emulated Cortex-M4F, and counts its instructions. This needs the `emulator` extra."""

import struct
from functools import cache

import unicorn
from unicorn import arm_const as arm

from groundstation.errors import LawError
from groundstation.onboard.arm_image import FLASH_ADDRESS, Image

# The thrust range that stock firmware gives a motor.
_DEAD_BAND_N = 0.01282
_FULL_THRUST_N = 0.12

_PAGE_BYTES = 0x1000
_CORE_ADDRESS = 0x20000000
_INPUT_ADDRESS = 0x2000F000
_RETURN_ADDRESS = 0x2000FF00
_RAM_BYTES = 0x10000
_STACK_ADDRESS = 0x10000000  # apart from all else, so that an overflow is a fault
_STACK_BYTES = 0x10000
_STACK_PAINT = b"\xa5"  # what the stack holds where it has never been used
_THUMB_BIT = 1
_WIDE_INSTRUCTION = 0xE8  # a Thumb instruction takes four bytes if its first halfword's upper byte is at least this
_MOST_INSTRUCTIONS = 2_000_000  # in one call, which is then taken to have hung


class Emulator:
    """A processor that has the image loaded, and one initialised `tumble_core` in its RAM."""

    def __init__(self, image: Image) -> None:
        self._cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        self._cpu.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M4)
        image_pages = (image.symbols["_end"] - FLASH_ADDRESS) // _PAGE_BYTES + 1
        self._cpu.mem_map(FLASH_ADDRESS, image_pages * _PAGE_BYTES)
        self._cpu.mem_write(FLASH_ADDRESS, image.flash)
        self._cpu.mem_map(_CORE_ADDRESS, _RAM_BYTES)
        self._cpu.mem_map(_STACK_ADDRESS, _STACK_BYTES)
        self._cpu.mem_write(_STACK_ADDRESS, _STACK_PAINT * _STACK_BYTES)
        self._symbols = image.symbols
        self._executed = 0
        self._instructions_in_block = cache(self._count_instructions)
        self._cpu.hook_add(unicorn.UC_HOOK_BLOCK, self._on_block)

        for register, value in ((arm.UC_ARM_REG_S0, _DEAD_BAND_N), (arm.UC_ARM_REG_S1, _FULL_THRUST_N)):
            self._cpu.reg_write(register, int.from_bytes(struct.pack("<f", value), "little"))
        self._call("tumble_init")

    def _count_instructions(self, address: int, size: int) -> int:
        code = self._cpu.mem_read(address, size)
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
        if self._executed > _MOST_INSTRUCTIONS:
            self._cpu.emu_stop()

    def _call(self, function: str) -> int:
        """Call a function with the core and the input as its arguments, and return the instructions executed."""
        self._executed = 0
        self._cpu.reg_write(arm.UC_ARM_REG_R0, _CORE_ADDRESS)
        self._cpu.reg_write(arm.UC_ARM_REG_R1, _INPUT_ADDRESS)
        self._cpu.reg_write(arm.UC_ARM_REG_SP, _STACK_ADDRESS + _STACK_BYTES)
        self._cpu.reg_write(arm.UC_ARM_REG_LR, _RETURN_ADDRESS | _THUMB_BIT)
        try:
            self._cpu.emu_start(self._symbols[function] | _THUMB_BIT, _RETURN_ADDRESS)
        except unicorn.UcError as error:
            raise LawError(f"it crashed the emulated processor: {error}") from error
        if self._executed > _MOST_INSTRUCTIONS:
            raise LawError(f"a step on the emulated processor had not ended after {_MOST_INSTRUCTIONS:,} instructions")
        return self._executed

    def step_core(self, parameters: bytes, packed_input: bytes) -> int:
        """Write the start of the core, call `tumble_step`, and return the instructions executed.

        Raise LawError if the step crashes or hangs.
        """
        self._cpu.mem_write(_CORE_ADDRESS, parameters)
        self._cpu.mem_write(_INPUT_ADDRESS, packed_input)
        return self._call("tumble_step")

    def read_core(self, offset: int, struct_format: str) -> int:
        """Return one integer field of the core."""
        content = self._cpu.mem_read(_CORE_ADDRESS + offset, struct.calcsize(struct_format))
        return int(struct.unpack(struct_format, content)[0])

    def stack_bytes(self) -> int:
        """Return the most stack that any call has used."""
        stack = bytes(self._cpu.mem_read(_STACK_ADDRESS, _STACK_BYTES))
        return len(stack.lstrip(_STACK_PAINT))
