"""The rules of scoring and changing a campaign."""

from testbed.mutants.mutation import in_python, never

MUTATIONS = [
    *in_python("campaign/changes", {
        "campaign: going live": never("_GOING_LIVE in changes", "test_changes"),
        "campaign: consent": ("Consent.PLAN if changes else", "", "test_changes"),
    }),
    *in_python("campaign/scoring", {
        "score: held for 0.5 s": ("HELD_FOR_S = 0.5 ", "HELD_FOR_S = 0.05 ", "test_outcomes"),
        "score: held no longer": ("HELD_FOR_S = 0.5 ", "HELD_FOR_S = 0.6 ", "test_outcomes"),
        "score: the hover ended": ('"descending" in phase and ', "", "test_outcomes"),
        "score: an ending fails": ("Outcome = Outcome.FAILED", "Outcome = Outcome.ABORTED", "test_outcomes"),
        "score: a stop does not": (", in_window=Outcome.ABORTED", "", "test_outcomes"),
        "score: a takeover fails": ("if result.taken_over:", "if False:", "test_outcomes"),
        "score: no stop after the window": ("if result.hover_ended:", "if False:", "test_outcomes"),
        "score: rehearsal": ("if rehearsal:", "if False:", "test_outcomes"),
        "score: never started": ("if not started:", "if False:", "test_outcomes"),
    }),
    *in_python("campaign/closing", {
        "score: unconfirmed settings": never("started and not trial.settings_checksum", "test_outcomes"),
        "score: a gap at the end": never("last + 1 not in samples", "test_outcomes"),
        "score: a gap in a recovery": ("return result.held and", "return False and", "test_outcomes"),
        "score: stored outcomes stay": ("if trial.settings_checksum:", "if True:", "test_outcomes"),
    }),
]  # fmt: skip
