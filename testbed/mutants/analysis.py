"""The rules of the statistics and reclassification."""

from testbed.mutants.mutation import ever, in_python, never

MUTATIONS = [
    *in_python("analysis/reclassifying", {
        "reclassify: a reason": never("not reason.strip()", "test_outcomes"),
        "reclassify: a real flight": never("Outcome(wanted).counts", "test_outcomes"),
    }),
    *in_python("analysis/stats/verdicts", {
        "verdict: corrected for the pairs": ("statistics.holm([", "list([", "as_corrected"),
        "verdict: the others' share": ("p / (1 - PRIMARY_SHARE)", "p", "test_verdicts"),
        "verdict: not on time alone": ("if is_paid_for else", "if False else", "test_verdicts"),
        "verdict: failures are tested": never("failure_p < ALPHA", "test_verdicts"),
        "verdict: one covariate for both": ("label in pair if", "label in [outcomes.label] if", "test_verdicts"),
    }),
    *in_python("analysis/report/conclusion", {
        "verdict: none while incomplete": ever("not study.remaining", "incomplete_campaign"),
        "verdict: must survive": ("if survives(verdict, other) else", "if True else", "what_was_left_out"),
    }),
]  # fmt: skip
