"""Checks what a lab's own law does in simulation, and what it would cost on board."""

import re
import tempfile
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from groundstation.campaign.conditions import Condition
from groundstation.campaign.presets import vehicle_preset
from groundstation.campaign.scoring import ENDINGS, TAKEOVERS
from groundstation.errors import LawError
from groundstation.onboard.arm_image import (
    ARM_COMPILER,
    FIRMWARE_FLAGS,
    build_failure,
    build_image,
    has_arm_tools,
    run_arm_tool,
)
from groundstation.onboard.call_chain import Frame, deepest_chain
from groundstation.onboard.laws import Law
from groundstation.onboard.wire import Reason
from groundstation.sim.law_build import build_law, compile_in
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.studies.onboard_cost import (
    EMULATED_THROWS,
    MAX_STACK_BYTES,
    MAX_STEP_INSTRUCTIONS,
    emulate_throws,
    has_emulator,
)
from groundstation.studies.throws import Summary, ThrowResult, fly_conditions, is_unsafe, summarize

BENCHMARKS = ("tau_2", "tau_sat")

_OBJECT_FILE = "law.o"
_DOUBLE_PRECISION_SYMBOL = re.compile(r"__aeabi_(d|\w+2d)")
_PRINT_OR_ALLOCATE_SYMBOL = re.compile(r"printf|puts|putchar|alloc")

_INSTALL_COMPILER = (
    f"Install {ARM_COMPILER} with its C library, as the firmware's build needs "
    "(Debian: gcc-arm-none-eabi and libnewlib-arm-none-eabi), and put it on the PATH."
)
_INSTALL_EMULATOR = "Install the emulator with `pip install unicorn`."


@dataclass
class OnboardCost:
    """What a law needs on the drone. None stands for a figure that could not be measured."""

    flash_bytes: int | None = None
    step_instructions: int | None = None  # in the flight core's worst step, the selector's calls included
    stack_bytes: int | None = None  # the flight core's own included
    chain: tuple[Frame, ...] = ()  # the deepest chain of calls
    unchecked: list[str] = field(default_factory=list)  # what could not be checked, and how to get it checked
    objections: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class LawCheck:
    """All that `law check` reports."""

    summaries: dict[str, Summary]  # the law's, then the benchmarks'
    failures: Counter[str]  # how many throws failed for each reason
    cost: OnboardCost
    objections: list[str]  # to flying it on a real drone
    compiler_warnings: str


def _why_it_failed(result: ThrowResult) -> str:
    if result.takeover != Reason.NONE:
        return TAKEOVERS[result.takeover]
    return ENDINGS[result.reason].reason


def _inspect_law_alone(law: Law, cost: OnboardCost) -> None:
    """Compile the law without the core, and note its size and anything that a controller cannot do."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        compiled = compile_in(folder, law, [ARM_COMPILER, "-c", "-o", _OBJECT_FILE], FIRMWARE_FLAGS)
        if compiled.returncode != 0:
            raise build_failure(compiled.stderr)
        _heading, sizes = run_arm_tool(folder, "size", _OBJECT_FILE).splitlines()
        undefined_symbols = run_arm_tool(folder, "nm", "--undefined-only", _OBJECT_FILE)
    text_bytes, data_bytes, bss_bytes = (int(size) for size in sizes.split()[:3])
    cost.flash_bytes = text_bytes
    if _DOUBLE_PRECISION_SYMBOL.search(undefined_symbols):
        cost.objections.append("it uses double precision, which the drone has no hardware for: write 0.5f and sinf")
    if data_bytes + bss_bytes > 0:
        cost.objections.append("it has variables outside law_state, which the selector's trials would spoil")
    if _PRINT_OR_ALLOCATE_SYMBOL.search(undefined_symbols):
        raise LawError("it prints or allocates, which a controller cannot")


def _measure_in_core(law: Law, settings: Mapping[str, float], throws: int, cost: OnboardCost) -> None:
    """Build the law into the flight core, and note the stack and the instructions of a step."""
    with tempfile.TemporaryDirectory() as scratch:
        image = build_image(Path(scratch), [law])
    chain = deepest_chain(image, law)
    cost.chain = chain.frames
    cost.stack_bytes = chain.stack_bytes
    if chain.unfollowed:
        cost.unchecked.append(
            f"The call chain is unchecked below the function pointers in {', '.join(chain.unfollowed)}. "
            "Call those functions by name."
        )
    if not has_emulator():
        cost.unchecked.append(f"The instructions in the worst step are unchecked. {_INSTALL_EMULATOR}")
        return
    emulated = emulate_throws(image, law, settings, throws)
    cost.step_instructions = emulated.instructions
    cost.stack_bytes = max(chain.stack_bytes, emulated.stack_bytes)


def measure_cost(law: Law, settings: Mapping[str, float], throws: int = EMULATED_THROWS) -> OnboardCost:
    """Measure a lab's own law for the drone's processor, as far as the installed tools allow."""
    cost = OnboardCost()
    if not has_arm_tools():
        advice = _INSTALL_COMPILER if has_emulator() else f"{_INSTALL_COMPILER} {_INSTALL_EMULATOR}"
        cost.unchecked.append(
            f"The instructions in the worst step, the stack, and any use of doubles or printing are unchecked. {advice}"
        )
        return cost

    try:
        _inspect_law_alone(law, cost)
        _measure_in_core(law, settings, throws, cost)
    except LawError as error:
        cost.objections.append(str(error))
    if cost.step_instructions is not None and cost.step_instructions > MAX_STEP_INSTRUCTIONS:
        cost.objections.append(
            f"its worst step takes at least {cost.step_instructions:,} instructions, and the limit is "
            f"{MAX_STEP_INSTRUCTIONS:,}. Make `step` cheaper, since the selector can call it 16 times in one step"
        )
    if cost.stack_bytes is not None and cost.stack_bytes > MAX_STACK_BYTES:
        cost.objections.append(
            f"a step needs {cost.stack_bytes:,} bytes of stack, and the limit is {MAX_STACK_BYTES:,}. "
            "Use smaller local arrays, or fewer nested calls"
        )
    return cost


def check_law(law: Law, count: int, on_throw: Callable[[], object]) -> LawCheck:
    """Check a law with its initial settings, beside the benchmark laws, on `field` in calm air."""
    preset = replace(vehicle_preset("field"), conditions=(Condition(law.name, law),))
    compiler_warnings = build_law(law).warnings
    names = (law.name, *BENCHMARKS)
    results = fly_conditions(shipped_vehicle("field"), preset, names, count, seed=0, on_throw=on_throw)
    summaries = {name: summarize(throws) for name, throws in results.items()}
    own_throws = results[law.name]
    cost = measure_cost(law, preset.settings_for(law.name), min(count, EMULATED_THROWS))

    objections = list(cost.objections)
    if any(throw.takeover == Reason.NONSENSE for throw in own_throws):
        objections.append("it gave a torque that is absurd or not a number")
    if is_unsafe(summaries[law.name]):
        objections.append("it fails or lands hard too often")

    failures = Counter(_why_it_failed(throw) for throw in own_throws if not throw.recovered)
    return LawCheck(summaries, failures, cost, objections, compiler_warnings)
