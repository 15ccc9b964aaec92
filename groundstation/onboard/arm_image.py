"""Builds the flight core for the drone's processor, with the firmware's own compiler, so that it can be measured."""

import shutil
import struct
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from groundstation.errors import GroundstationError, LawError
from groundstation.onboard.export import core_sources
from groundstation.onboard.laws import Law

ARM_COMPILER = "arm-none-eabi-gcc"
# Those of firmware 2026.08's flags that change the code.
FIRMWARE_FLAGS = (
    "-mcpu=cortex-m4",
    "-mthumb",
    "-mfloat-abi=hard",
    "-mfpu=fpv4-sp-d16",
    "-std=gnu11",
    "-Os",
    "-fconserve-stack",
    "-fdata-sections",
    "-ffunction-sections",
    "-fno-delete-null-pointer-checks",
    "-fno-math-errno",
    "-fno-strict-aliasing",
    "-fno-strict-overflow",
)
FLASH_ADDRESS = 0x08000000

_TOOLS = ("gcc", "nm", "objcopy", "objdump", "size")
_LINKING = ("-nostartfiles", "--specs=nosys.specs", "-Wl,-e,tumble_step", f"-Wl,-Ttext={FLASH_ADDRESS:#x}", "-lm")
_TOOL_TIMEOUT_S = 180
_SHOWN_ERROR_CHARACTERS = 1000
_LAW_FUNCTIONS = struct.Struct("<II")  # `begin` and `advance`, with which a tumble_law starts


class Image(NamedTuple):
    """The flight core, linked for the drone."""

    flash: bytes  # from FLASH_ADDRESS on
    symbols: dict[str, int]  # the address of each
    disassembly: str

    def law_functions(self, law: Law) -> tuple[int, ...]:
        """Return the pointers through which the core calls a law. A lab's own must be the first in the image."""
        name = "law_own_0" if law.source else f"law_{law.name}"
        return _LAW_FUNCTIONS.unpack_from(self.flash, self.symbols[name] - FLASH_ADDRESS)


def has_arm_tools() -> bool:
    """Return whether the firmware's compiler is installed, with its utilities and its C library."""
    if not all(shutil.which(f"arm-none-eabi-{tool}") for tool in _TOOLS):
        return False
    return Path(run_arm_tool(Path(), "gcc", "-print-file-name=libm.a").strip()).is_absolute()


def build_failure(messages: str) -> LawError:
    """Return the error for a law that the toolchain refuses with these messages."""
    return LawError(f"it does not build for the drone:\n{messages[:_SHOWN_ERROR_CHARACTERS].rstrip()}")


def run_arm_tool(folder: Path, tool: str, *arguments: str) -> str:
    """Run one of the toolchain's programs in the folder, and return its output. Raise LawError if it fails."""
    command = [f"arm-none-eabi-{tool}", *arguments]
    try:
        result = subprocess.run(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=_TOOL_TIMEOUT_S,
        )
    except subprocess.TimeoutExpired as error:
        raise GroundstationError(f"{command[0]} took over {_TOOL_TIMEOUT_S} s. Look for a huge table.") from error
    if result.returncode != 0:
        raise build_failure(result.stderr)
    return result.stdout


def build_image(folder: Path, own: Sequence[Law] = (), extra_flags: Sequence[str] = ()) -> Image:
    """Build the core with these laws of a lab's own, in an empty folder. The object files are left there."""
    sources = core_sources(own)
    for name, text in sources.items():
        (folder / name).write_text(text, encoding="utf-8")
    stems = sorted(name.removesuffix(".c") for name in sources if name.endswith(".c"))
    run_arm_tool(folder, "gcc", *FIRMWARE_FLAGS, *extra_flags, "-c", *(f"{stem}.c" for stem in stems))
    run_arm_tool(folder, "gcc", *FIRMWARE_FLAGS, *(f"{stem}.o" for stem in stems), *_LINKING, "-o", "core.elf")
    # The linker puts these sections, which only start-up code uses, far below the rest.
    run_arm_tool(folder, "objcopy", "-O", "binary", "-R", ".init", "-R", ".fini", "core.elf", "core.bin")

    symbols = {}
    for line in run_arm_tool(folder, "nm", "--defined-only", "core.elf").splitlines():
        address, _kind, name = line.split(maxsplit=2)
        symbols[name] = int(address, 16)
    disassembly = run_arm_tool(folder, "objdump", "--disassemble", "--no-show-raw-insn", "core.elf")
    return Image((folder / "core.bin").read_bytes(), symbols, disassembly)
