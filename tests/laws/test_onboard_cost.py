"""What `law check` measures for the drone's processor, what it refuses, and what it admits to not checking."""

import sys

import pytest
from click.testing import CliRunner

from groundstation.campaign.conditions import Condition
from groundstation.cli.laws import check
from groundstation.onboard.arm_image import has_arm_tools
from groundstation.onboard.laws import our_source, read_law
from groundstation.onboard.tables import LAWS
from groundstation.studies.law_check import measure_cost
from groundstation.studies.onboard_cost import MAX_STACK_BYTES, MAX_STEP_INSTRUCTIONS
from tests.laws.own_laws import write_law
from tests.onboard.flights import FIELD_SETTINGS

needs_arm_tools = pytest.mark.skipif(not has_arm_tools(), reason="gcc-arm-none-eabi is not installed")

# Each function is modest, and only their chain is too deep.
NESTED_BUFFERS = """
__attribute__((noinline)) static float inner(float x) { volatile float a[80]; a[0] = x; return a[0]; }
__attribute__((noinline)) static float middle(float x) { volatile float a[80]; a[0] = inner(x); return a[0]; }
__attribute__((noinline)) static float outer(float x) { volatile float a[80]; a[0] = middle(x); return a[0]; }
"""
# One call is well within the limit, and only the selector's many calls are not.
SERIES = "for (int i = 1; i < 40; i++) record->smooth_spin += expf(in->q.w / (float)i);"


def cost_of(path):
    law = read_law(path)
    return measure_cost(law, Condition("x", law).on_wire(FIELD_SETTINGS), throws=1)


def run_check(path):
    return CliRunner().invoke(check, [str(path), "--n", "1"])


@pytest.fixture
def no_emulator(monkeypatch):
    monkeypatch.setitem(sys.modules, "unicorn", None)


@needs_arm_tools
def test_a_slow_law_is_refused_with_its_count_and_the_limit(tmp_path):
    cost = cost_of(write_law(tmp_path / "slow.c", SERIES))
    [objection] = cost.objections
    assert cost.step_instructions > MAX_STEP_INSTRUCTIONS
    assert f"{cost.step_instructions:,} instructions, and the limit is 50,000" in objection


@needs_arm_tools
@pytest.mark.slow
def test_the_same_law_fits_without_the_selectors_calls(tmp_path):
    cost = cost_of(write_law(tmp_path / "slow.c", SERIES, top="#define LAW_PREDICTION PREDICT_NONE"))
    assert not cost.objections
    assert not cost.unchecked


@needs_arm_tools
def test_a_deep_chain_is_refused_although_no_throw_takes_its_branch(tmp_path, no_emulator):
    rarely = "if (in->rate_rad_s.x > 500.0f) record->smooth_spin = outer(in->q.w);"
    result = run_check(write_law(tmp_path / "deep.c", rarely, NESTED_BUFFERS))
    assert result.exit_code == 1
    assert "> outer (328) > middle (328) > inner (320)." in result.output
    assert "bytes of stack, and the limit is 1,200" in result.output


@needs_arm_tools
@pytest.mark.slow
def test_the_emulator_finds_the_stack_behind_a_function_pointer(tmp_path):
    table = "const struct { float (*call)(float); } TABLE[] = {{inner}, {outer}};"
    cost = cost_of(
        write_law(tmp_path / "deep.c", "record->smooth_spin = TABLE[in->q.w < 2].call(1);", NESTED_BUFFERS + table)
    )
    assert "function pointers in step" in cost.unchecked[0]
    assert sum(frame.size_bytes for frame in cost.chain) < MAX_STACK_BYTES < cost.stack_bytes
    assert "bytes of stack" in cost.objections[0]


@needs_arm_tools
@pytest.mark.parametrize(
    ("top", "statement", "words"),
    [
        (
            "static float tree(int n) { return n < 2 ? 1.0f : tree(n - 1) * tree(n - 2) + 1.0f; }",
            "record->smooth_spin = tree((int)(3 * in->q.w));",
            "tree is recursive",
        ),
        ("", "record->smooth_spin = (float)sin((double)in->q.w / 3);", "double precision"),
        ("", "volatile float a[2 + (int)fabsf(in->q.w)]; a[0] = 1; record->smooth_spin = a[0];", "variable length"),
    ],
)
def test_doubles_and_a_stack_without_a_bound_are_refused(tmp_path, no_emulator, top, statement, words):
    assert words in cost_of(write_law(tmp_path / "bad.c", statement, top)).objections[0]


@needs_arm_tools
@pytest.mark.slow
@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("*(volatile float *)0x30000000 = 1.0f;", "crashed the emulated processor"),
        ("for (volatile int ever = 1; ever;) {}", "had not ended after 2,000,000"),
        ("no such thing;", "does not build for the drone"),
        ("extern float elsewhere(void); record->smooth_spin = elsewhere();", "undefined reference to `elsewhere'"),
        ('extern int puts(const char *); puts("here");', "prints or allocates"),
    ],
)
def test_a_law_that_fails_only_on_the_drones_processor_is_refused(tmp_path, statement, words):
    only_there = f"\n#ifdef __ARM_ARCH_7EM__\n{statement}\n#endif"
    [objection] = cost_of(write_law(tmp_path / "bad.c", only_there)).objections
    assert words in objection


@needs_arm_tools
def test_without_the_emulator_the_instructions_are_called_unchecked(tmp_path, no_emulator):
    result = run_check(write_law(tmp_path / "slow.c", SERIES))
    assert result.exit_code == 0
    assert "worst step are unchecked. Install the emulator with `pip install unicorn`." in result.output
    assert "All checks passed" not in result.output


def test_without_the_firmwares_compiler_the_whole_cost_is_called_unchecked(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    cost = cost_of(write_law(tmp_path / "mine.c"))
    [sentence] = cost.unchecked
    assert "the stack" in sentence and "Install arm-none-eabi-gcc" in sentence
    assert (cost.step_instructions, cost.stack_bytes, cost.objections) == (None, None, [])


@needs_arm_tools
@pytest.mark.slow
@pytest.mark.parametrize("name", LAWS)
def test_each_of_our_laws_fits_when_it_is_checked_as_a_labs_own(tmp_path, name):
    path = tmp_path / "copy.c"
    path.write_text(our_source(name), encoding="utf-8")
    cost = cost_of(path)
    assert (cost.objections, cost.unchecked) == ([], [])
    assert 5000 < cost.step_instructions < MAX_STEP_INSTRUCTIONS
