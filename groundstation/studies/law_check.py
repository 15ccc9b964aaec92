"""What a lab's own law does in simulation, and what it would cost on board."""

import re
import shutil
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from groundstation.campaign.conditions import Condition
from groundstation.campaign.presets import vehicle_preset
from groundstation.campaign.scoring import ENDINGS, TAKEOVERS
from groundstation.isolation import Isolated
from groundstation.onboard.binding import latched_config, native
from groundstation.onboard.laws import Law
from groundstation.onboard.wire import Reason
from groundstation.sim.law_build import build_law, compile_in
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.studies.forecast import is_unsafe
from groundstation.studies.throws import ThrowResult, fly_conditions, summarize

BENCHMARKS = ("tau_2", "tau_sat")
_TIMED_STEPS, _TIMINGS = 2000, 7
_MOST_TIMES_TAU_SAT = 6.0  # the worst step then takes about half of the drone's millisecond
_ARM_COMPILER = "arm-none-eabi-gcc"
_ARM_FLAGS = (
    "-mcpu=cortex-m4",
    "-mthumb",
    "-mfloat-abi=hard",
    "-mfpu=fpv4-sp-d16",
    "-fstack-usage",
    "-c",
    "-o",
    "law.o",
)
_MOST_STACK_BYTES = 400
_TOOL_S = 30


@dataclass(frozen=True)
class LawCheck:
    summaries: dict[str, dict[str, float]]  # the law's, then the benchmarks'
    failures: Counter[str]
    cost: list[str]
    objections: list[str]  # to flying it on a real drone
    compiler_warnings: str


def _why_it_failed(result: ThrowResult) -> str:
    return TAKEOVERS[result.takeover] if result.takeover else ENDINGS[result.reason].why


def _time_steps(_: object, variants: Sequence[Mapping[str, float]], libraries: list[Path]) -> Iterator[float]:
    for _timing in range(_TIMINGS):
        for settings in variants:
            config, began_s = latched_config(settings, libraries=libraries), time.perf_counter()
            native().lib.probe_repeats_itself(config, _TIMED_STEPS)
            yield time.perf_counter() - began_s


def _times_tau_sat(law: Law, variants: Sequence[Mapping[str, float]]) -> float:
    with Isolated(law.name, _time_steps, variants, [build_law(law).library]) as job:
        times_s: list[float] = list(job.results())
    return min(times_s[0::2]) / min(times_s[1::2])


def _cross_compiled(law: Law) -> tuple[str, list[str]]:
    """What the firmware's own compiler makes of it, and any objections."""
    if not shutil.which(_ARM_COMPILER):
        return (
            f"Install {_ARM_COMPILER}, as the firmware needs, to check its flash, stack, doubles and printing too.",
            [],
        )
    with tempfile.TemporaryDirectory() as scratch:
        if (result := compile_in(Path(scratch), law, [_ARM_COMPILER, *_ARM_FLAGS])).returncode:
            return "It does not compile for the drone.", [f"it does not compile for the drone:\n{result.stderr[:1000]}"]
        sizes, needed = (
            subprocess.check_output([f"arm-none-eabi-{tool}", *flags, "law.o"], cwd=scratch, text=True, timeout=_TOOL_S)
            for tool, *flags in (("size",), ("nm", "--undefined-only"))
        )
        frames = [
            int(size) for path in Path(scratch).glob("*.su") for size in re.findall(r"\t(\d+)\t", path.read_text())
        ]
    flash_bytes, *static_bytes = map(int, sizes.splitlines()[1].split()[:3])
    objections = {
        "it does doubles, which the drone has no hardware for: write 0.5f and sinf": re.search(
            r"__aeabi_(d|\w+2d)", needed
        ),
        "it prints or allocates, which a controller cannot": re.search(r"printf|puts|putchar|alloc", needed),
        "it has variables outside law_state, which the selector's trials would spoil": any(static_bytes),
        f"it needs over {_MOST_STACK_BYTES} bytes of the controller's small stack": max(frames) > _MOST_STACK_BYTES,
    }
    facts = (
        f"Built for the drone, it takes {flash_bytes} bytes of flash, and at most {max(frames)} of stack in a function."
    )
    return facts, [objection for objection, applies in objections.items() if applies]


def check_law(law: Law, count: int, on_throw: Callable[[], object]) -> LawCheck:
    """With its initial settings, on `field` in calm air."""
    names = (law.name, *BENCHMARKS)
    preset = replace(vehicle_preset("field"), conditions=(Condition(law.name, law),))
    warnings = build_law(law).warnings
    flown = fly_conditions(shipped_vehicle("field"), preset, names, count, 0, on_throw)
    summaries = {name: summarize(results) for name, results in flown.items()}
    ratio = _times_tau_sat(law, [preset.settings_for(law.name), preset.settings_for("tau_sat")])
    facts, objections = _cross_compiled(law)
    if ratio > _MOST_TIMES_TAU_SAT:
        objections.append("it may be too slow for the drone, where the selector calls it up to 17 times a millisecond")
    if any(result.takeover == Reason.NONSENSE for result in flown[law.name]):
        objections.append("it gave a torque that is absurd or not a number")
    if is_unsafe(summaries[law.name]):
        objections.append("it fails or lands hard too often")
    cost = [
        f"On this computer a step takes {ratio:.1f} times as long as tau_sat's; keep under {_MOST_TIMES_TAU_SAT:g}.",
        facts,
    ]
    failures = Counter(_why_it_failed(result) for result in flown[law.name] if not result.recovered)
    return LawCheck(summaries, failures, cost, objections, warnings)
