"""The core as other compilers build it: for the drone's processor, and under the sanitizers."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from groundstation.onboard import wire
from groundstation.onboard.tables import CORE_FOLDER, LAWS
from testbed import cortex_m4

SIM_FOLDER = CORE_FOLDER.parents[1] / "sim" / "c"


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    if not shutil.which("arm-none-eabi-gcc"):
        pytest.skip("gcc-arm-none-eabi is not installed")
    return cortex_m4.cross_compile(tmp_path_factory.mktemp("arm"))


def test_the_cortex_m4_build_has_no_double_precision_heap_or_globals(image):
    linked = cortex_m4.symbols(image)
    assert "tumble_step" in linked
    assert not [name for name in linked if re.match(r"__aeabi_(d|.*2d)|_?[mc]alloc", name)]
    sizes = subprocess.check_output(["arm-none-eabi-size", "--totals", *image.parent.glob("*.o")], text=True)
    assert sizes.splitlines()[-1].split()[1:3] == ["0", "0"]  # data and bss


# These are the costliest law of each kind, and pid is the costliest of all.
@pytest.mark.parametrize(
    "law", [pytest.param("tau_1", marks=pytest.mark.slow), pytest.param("tau_sat", marks=pytest.mark.slow), "pid"]
)
def test_the_worst_step_fits_the_budget_and_agrees_with_the_host(image, law):
    budget = cortex_m4.measure(image, law, seed=1, until=wire.Phase.HOVERING)
    assert budget.last_phase == wire.Phase.HOVERING
    assert budget.worst_instructions <= 40_000
    assert budget.stack_bytes < 600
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
