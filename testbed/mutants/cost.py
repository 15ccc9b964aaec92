"""The rules on a law's cost on board: the timing of each trial, and the limits of `law check`."""

from testbed.mutants.mutation import Mutation, in_core, in_python, never, without

_ADAPTER = "groundstation/onboard/firmware/tumble_adapter.c"
_RECORDED = "longest_step_and_the_missed_steps"
_STORED = "slow_loop_is_stored"
_REPORTED = "test_overruns_in_reports"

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
]  # fmt: skip
