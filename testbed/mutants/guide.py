"""The rules of the guide for a new drone, and of the bug report."""

from testbed.mutants.mutation import ever, in_python, never

MUTATIONS = [
    *in_python("experiment/preparation", {
        "guide: a dry run has no motors": ('"rehearsal": 1', '"rehearsal": 0', "its_detected_throw_is_a_pass"),
        "guide: a dry run needs a throw": ever("trial.is_rehearsed_throw", "with_no_throw_is_no_pass"),
        "guide: a dry run is that drone's": ever("trial.serial == drone.serial", "vouch_for_the_next_drone"),
        "guide: an erased calibration": ever("bool(view.calibrated_on)", "as_long_as_the_drone_stores"),
    }),
    *in_python("experiment/runner", {
        "run: warns of an unprepared drone": ("            self._warn_if_unprepared()\n", "", "warned_of_once"),
    }),
    *in_python("experiment/bug_report", {
        "bug report: no blind plan or trials": never("campaign.plan.blind", "not_reveal_a_blind_order"),
        "bug report: no unfiltered console": ever("not view.is_blind", "not_reveal_a_blind_order"),
        "bug report: a new file": ('"xb"', '"wb"', "bug_report_never_replaces"),
    }),
]  # fmt: skip
