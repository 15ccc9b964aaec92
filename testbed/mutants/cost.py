"""The rules on a law's cost on board: the timing of each trial, and the limits of `law check`."""

from testbed.mutants.mutation import Mutation, in_core, in_python, never, without

_ADAPTER = "groundstation/onboard/firmware/tumble_adapter.c"
_RECORDED = "longest_step_and_the_missed_steps"
_STORED = "slow_loop_is_stored"
_REPORTED = "test_overruns_in_reports"
_DEEP = "deep_chain_is_refused"
_UNBOUNDED = "stack_without_a_bound"

MUTATIONS = [
    Mutation("timing: the adapter times each step", _ADAPTER, "timed_step(&input);", "tumble_step(&core, &input);",
             _RECORDED),
    Mutation("timing: in true microseconds", _ADAPTER, "true_time_us(ticks)", "ticks", _RECORDED),
    *in_core("tumble_recorder", {
        "timing: not in the hand": without("tumble_phase_is_before_release(phase)", _RECORDED),
        "timing: not after the flight": without("recorder->header.closed", _RECORDED),
        "timing: missed steps": ("timing->missed_steps += periods - 1;", "", _RECORDED),
        "timing: each flight afresh": ("recorder->timing = (tumble_timing){0};", "", "timed_afresh"),
    }),
    *in_python("station/recording", {
        "timing: it is stored": ("timing := record.read_timing()", "timing := None", _STORED),
    }),
    *in_python("campaign/trial", {
        "timing: a missed step is an overrun": never("self.missed_steps", _REPORTED),
        "timing: a long step is an overrun": never("self.longest_step_s > STEP_PERIOD_S", _REPORTED),
    }),
    *in_python("station/view", {"timing: the operator is told": never("trial.has_overrun", _STORED)}),
    *in_python("analysis/metrics", {"timing: an overrun is flagged": never("trial.has_overrun", _REPORTED)}),
    *in_python("analysis/report/cautions", {
        "timing: the report warns": ("cautions.extend(_overrun_cautions(study))", "pass", _REPORTED),
    }),
    *in_python("studies/law_check", {
        "check: a slow step": never("cost.step_instructions > MAX_STEP_INSTRUCTIONS", "slow_law_is_refused"),
        "check: a deep stack": never("cost.stack_bytes > MAX_STACK_BYTES", _DEEP),
        "check: the cost decides": ("list(cost.objections)", "[]", _DEEP),
        "check: the emulated stack": (
            "max(chain.stack_bytes, emulated.stack_bytes)", "chain.stack_bytes", "behind_a_function_pointer"),
        "check: doubles": never("_DOUBLE_PRECISION_SYMBOL.search(undefined_symbols)", _UNBOUNDED),
    }),
    *in_python("onboard/call_chain", {
        "check: the chain enters the law": ("pointers.extend(image.law_functions(law))", "pass", _DEEP),
        "check: recursion": never("address in callers", _UNBOUNDED),
        "check: an array of variable length": never("function.has_variable_frame", _UNBOUNDED),
    }),
    *in_python("cli/laws", {
        "check: unchecked is not passed": never("result.cost.unchecked", "instructions_are_called_unchecked"),
    }),
]  # fmt: skip
