"""The rules of the guide for a new drone, and of the bug report."""

from testbed.mutants.mutation import ever, in_python, never

MUTATIONS = [
    *in_python("experiment/preparation", {
        "guide: a dry run has no motors": ("is_rehearsal=True", "is_rehearsal=False", "its_detected_throw_is_a_pass"),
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
    *in_python("gui/remote/keys", {
        "hop: any key stops it": never("self._controls.is_hop_pending()", "only_stops_a_pending_hop"),
        "hop: cancelling it does not arm": (
            "        self._double_press.reset(time.monotonic())\n\n    def _handle_laptop_key",
            "\n    def _handle_laptop_key", "cancels_a_hop_does_not_go_on"),
    }),
    *in_python("gui/window", {
        "hop: keys are watched in the question": (
            "self.new_drone.is_asking or (", "(", "no_key_answers_the_question"),
        "hop: keys are watched in the countdown": never("self.experiment.is_hopping", "cancels_a_hops_countdown"),
        "guide: the banner shows that it can arm": ever("self.fly.objection is not None", "guide_does_not_hide"),
    }),
    *in_python("gui/pages/new_drone/page", {
        "hop: one answer, one hop": (
            "        self._right_side.setCurrentWidget(self._results)  # Each", "        # Each",
            "cancels_a_hops_countdown"),
        "hop: no question left unseen": (
            "None) -> None:\n        self.withdraw_question()", "None) -> None:\n        pass",
            "leaving_the_page_withdraws"),
        "hop: no question for another drone": ("if view.identity is None:", "if False:", "losing_the_drone_withdraws"),
        "hop: its campaign is not left to throw": (
            "self._setup.show_request(self._own_form)", "pass", "no_key_answers_the_question"),
    }),
]  # fmt: skip
