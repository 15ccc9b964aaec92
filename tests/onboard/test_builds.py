"""The core as other compilers build it: for the drone's processor, and under the sanitizers."""

import re
import subprocess
from pathlib import Path

import pytest

from groundstation.onboard import wire
from groundstation.onboard.arm_image import build_image, has_arm_tools
from groundstation.onboard.call_chain import deepest_chain
from groundstation.onboard.laws import our_law
from groundstation.onboard.tables import CORE_FOLDER, LAWS
from groundstation.studies.onboard_cost import MAX_STACK_BYTES
from testbed import cortex_m4

SIM_FOLDER = CORE_FOLDER.parents[1] / "sim" / "c"


@pytest.fixture(scope="module")
def build_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("arm")


@pytest.fixture(scope="module")
def image(build_folder):
    if not has_arm_tools():
        pytest.skip("gcc-arm-none-eabi is not installed")
    return build_image(build_folder, extra_flags=["-Wall", "-Wextra", "-Werror", "-fstack-usage"])


def test_the_cortex_m4_build_has_no_double_precision_heap_or_globals(image, build_folder):
    linked = image.symbols
    assert "tumble_step" in linked
    assert not [name for name in linked if re.match(r"__aeabi_(d|.*2d)|_?[mc]alloc", name)]
    sizes = subprocess.check_output(["arm-none-eabi-size", "--totals", *build_folder.glob("*.o")], text=True)
    assert sizes.splitlines()[-1].split()[1:3] == ["0", "0"]  # data and bss


@pytest.mark.parametrize("law", LAWS)
def test_the_deepest_chain_fits_and_has_the_frames_that_the_compiler_reports(image, build_folder, law):
    reports = "".join(path.read_text() for path in build_folder.glob("*.su"))
    chain = deepest_chain(image, our_law(law))
    assert chain.stack_bytes <= MAX_STACK_BYTES
    assert not chain.unfollowed
    core_frames = [frame for frame in chain.frames if frame.function.startswith("tumble_")]
    assert core_frames[0].function == "tumble_step"
    for name, size_bytes in core_frames:
        assert f":{name}\t{size_bytes}\tstatic" in reports


# These are the costliest law of each kind, and pid is the costliest of all.
@pytest.mark.parametrize(
    "law", [pytest.param("tau_1", marks=pytest.mark.slow), pytest.param("tau_sat", marks=pytest.mark.slow), "pid"]
)
def test_the_worst_step_fits_the_budget_and_agrees_with_the_host(image, law):
    budget = cortex_m4.measure(image, law, seed=1, until=wire.Phase.HOVERING)
    assert budget.last_phase == wire.Phase.HOVERING
    assert budget.worst_instructions <= 40_000
    assert budget.stack_bytes < 700
    assert budget.stack_bytes <= deepest_chain(image, our_law(law)).stack_bytes
    assert budget.worst_attitude_gap <= 3


@pytest.mark.slow
def test_the_core_is_clean_under_the_sanitizers(tmp_path):
    sources = [Path(__file__).with_name("sanitized_flights.c"), *CORE_FOLDER.glob("*.c"), *SIM_FOLDER.glob("*.c")]
    flags = (
        "-std=c11 -O1 -g -Wall -Wextra -Werror -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover"
    )
    program = tmp_path / "flights"
    subprocess.run(
        ["cc", *flags.split(), "-I", CORE_FOLDER, "-I", SIM_FOLDER, *sources, "-lm", "-o", program], check=True
    )
    result = subprocess.run(
        [program, str(len(LAWS))], capture_output=True, text=True, env={"ASAN_OPTIONS": "detect_leaks=0"}
    )
    assert (result.stderr, result.stdout.strip()) == ("", str(len(LAWS) * 3 * 4))
