"""Checks what a lab's own law does in simulation, and what it would cost on board."""

import re
import shutil
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from groundstation.campaign.conditions import Condition
from groundstation.campaign.presets import Preset, vehicle_preset
from groundstation.campaign.scoring import ENDINGS, TAKEOVERS
from groundstation.isolation import Isolated
from groundstation.onboard.binding import latched_config, native
from groundstation.onboard.laws import Law
from groundstation.onboard.wire import Reason
from groundstation.sim.law_build import build_law, compile_in
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.studies.throws import Summary, ThrowResult, fly_conditions, is_unsafe, summarize

BENCHMARKS = ("tau_2", "tau_sat")

_TIMED_STEPS = 2000
_TIMING_REPEATS = 7
_MAX_STEP_TIME_RATIO = 6.0  # to tau_sat's. The worst step then takes about half of the drone's millisecond
_MAX_STACK_BYTES = 400

_ARM_COMPILER = "arm-none-eabi-gcc"
_ARM_OBJECT_FILE = "law.o"
_ARM_FLAGS = (
    "-mcpu=cortex-m4",
    "-mthumb",
    "-mfloat-abi=hard",
    "-mfpu=fpv4-sp-d16",
    "-fstack-usage",
    "-c",
    "-o",
    _ARM_OBJECT_FILE,
)
_TOOL_TIMEOUT_S = 30
_SHOWN_ERROR_CHARACTERS = 1000
_DOUBLE_PRECISION_SYMBOL = re.compile(r"__aeabi_(d|\w+2d)")
_PRINT_OR_ALLOCATE_SYMBOL = re.compile(r"printf|puts|putchar|alloc")
_STACK_USAGE_BYTES = re.compile(r"\t(\d+)\t")


@dataclass(frozen=True)
class LawCheck:
    """All that `law check` reports."""

    summaries: dict[str, Summary]  # the law's, then the benchmarks'
    failures: Counter[str]  # how many throws failed for each reason
    cost: list[str]  # sentences on its time and memory
    objections: list[str]  # to flying it on a real drone
    compiler_warnings: str


class _Footprint(NamedTuple):
    """What a law needs once it has been compiled for the drone."""

    flash_bytes: int
    static_bytes: int
    stack_bytes: int  # of the function that needs most
    undefined_symbols: str


class _BuildReport(NamedTuple):
    """A sentence on what the firmware's compiler makes of a law, and any objections to flying it."""

    description: str
    objections: list[str]


def _why_it_failed(result: ThrowResult) -> str:
    if result.takeover != Reason.NONE:
        return TAKEOVERS[result.takeover]
    return ENDINGS[result.reason].reason


def _time_steps_s(settings: Mapping[str, float], library: Path) -> float:
    """Return how long a fixed number of steps takes with these settings."""
    config = latched_config(settings, libraries=[library])
    began_s = time.perf_counter()
    native().lib.probe_repeats_itself(config, _TIMED_STEPS)
    return time.perf_counter() - began_s


def _time_both(
    _inbox: object, own: Mapping[str, float], tau_sat: Mapping[str, float], library: Path
) -> Iterator[tuple[float, float]]:
    """In the isolated process, time the two laws in turn, so that a change of load affects both."""
    for _ in range(_TIMING_REPEATS):
        yield _time_steps_s(own, library), _time_steps_s(tau_sat, library)


def _step_time_ratio(law: Law, preset: Preset) -> float:
    """Return how many times as long as tau_sat's this law's step takes, going by the best timing of each."""
    own = preset.settings_for(law.name)
    tau_sat = preset.settings_for("tau_sat")
    with Isolated(law.name, _time_both, own, tau_sat, build_law(law).library) as job:
        own_times_s, tau_sat_times_s = zip(*job.results(), strict=True)
    return float(min(own_times_s) / min(tau_sat_times_s))


def _inspect_object_file(folder: Path, *command: str) -> str:
    return subprocess.check_output([*command, _ARM_OBJECT_FILE], cwd=folder, text=True, timeout=_TOOL_TIMEOUT_S)


def _read_footprint(folder: Path) -> _Footprint:
    """Measure the object file that the firmware's compiler has left in this folder."""
    _heading, sizes = _inspect_object_file(folder, "arm-none-eabi-size").splitlines()[:2]
    text_bytes, data_bytes, bss_bytes = (int(size) for size in sizes.split()[:3])
    frames_bytes: list[int] = []
    for path in folder.glob("*.su"):
        frames_bytes.extend(int(size) for size in _STACK_USAGE_BYTES.findall(path.read_text()))
    return _Footprint(
        flash_bytes=text_bytes,
        static_bytes=data_bytes + bss_bytes,
        stack_bytes=max(frames_bytes),
        undefined_symbols=_inspect_object_file(folder, "arm-none-eabi-nm", "--undefined-only"),
    )


def _objections_to(footprint: _Footprint) -> list[str]:
    objections = []
    if _DOUBLE_PRECISION_SYMBOL.search(footprint.undefined_symbols):
        objections.append("it does doubles, which the drone has no hardware for: write 0.5f and sinf")
    if _PRINT_OR_ALLOCATE_SYMBOL.search(footprint.undefined_symbols):
        objections.append("it prints or allocates, which a controller cannot")
    if footprint.static_bytes > 0:
        objections.append("it has variables outside law_state, which the selector's trials would spoil")
    if footprint.stack_bytes > _MAX_STACK_BYTES:
        objections.append(f"it needs over {_MAX_STACK_BYTES} bytes of the controller's small stack")
    return objections


def _build_for_drone(law: Law) -> _BuildReport:
    """Compile the law with the firmware's own compiler, if that is installed."""
    if not shutil.which(_ARM_COMPILER):
        advice = f"Install {_ARM_COMPILER}, as the firmware needs, to check its flash, stack, doubles and printing too."
        return _BuildReport(advice, [])
    with tempfile.TemporaryDirectory() as scratch:
        compiled = compile_in(Path(scratch), law, [_ARM_COMPILER, *_ARM_FLAGS])
        if compiled.returncode != 0:
            objection = f"it does not compile for the drone:\n{compiled.stderr[:_SHOWN_ERROR_CHARACTERS]}"
            return _BuildReport("It does not compile for the drone.", [objection])
        footprint = _read_footprint(Path(scratch))
    description = (
        f"Built for the drone, it takes {footprint.flash_bytes} bytes of flash, "
        f"and at most {footprint.stack_bytes} of stack in a function."
    )
    return _BuildReport(description, _objections_to(footprint))


def check_law(law: Law, count: int, on_throw: Callable[[], object]) -> LawCheck:
    """Check a law with its initial settings, beside the benchmark laws, on `field` in calm air."""
    preset = replace(vehicle_preset("field"), conditions=(Condition(law.name, law),))
    compiler_warnings = build_law(law).warnings
    names = (law.name, *BENCHMARKS)
    results = fly_conditions(shipped_vehicle("field"), preset, names, count, seed=0, on_throw=on_throw)
    summaries = {name: summarize(throws) for name, throws in results.items()}
    own_throws = results[law.name]
    ratio = _step_time_ratio(law, preset)
    build = _build_for_drone(law)

    objections = list(build.objections)
    if ratio > _MAX_STEP_TIME_RATIO:
        objections.append("it may be too slow for the drone, where the selector calls it up to 17 times a millisecond")
    if any(throw.takeover == Reason.NONSENSE for throw in own_throws):
        objections.append("it gave a torque that is absurd or not a number")
    if is_unsafe(summaries[law.name]):
        objections.append("it fails or lands hard too often")

    cost = [
        f"On this computer a step takes {ratio:.1f} times as long as tau_sat's; keep under {_MAX_STEP_TIME_RATIO:g}.",
        build.description,
    ]
    failures = Counter(_why_it_failed(throw) for throw in own_throws if not throw.recovered)
    return LawCheck(summaries, failures, cost, objections, compiler_warnings)
