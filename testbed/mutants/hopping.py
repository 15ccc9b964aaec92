"""The station's rules for a hop. The table's rows are in `table`, and the drone's own rules in `core`."""

from testbed.mutants.mutation import ever, in_python, never

_MISHAP = "mishap_cancels_the_countdown"

MUTATIONS = [
    *in_python("station/pilot", {
        "hop: checked again": never("self._recheck(event) is None", "changed_just_before_a_hop"),
        "hop: not in a dry run": never('facts.held["rehearsal"]', "hop_with_the_motors_disabled"),
        "hop: only with a token": ("if facts.hop_token:", "if True:", "never_hops_in_the_hand"),
        "hop: no waiting for a hand to let go": never(
            "self._clock.now_s() >= self._arm_request.countdown_ends_at_s", "never_hops_in_the_hand"),
        "hop: the token is not read again": (
            "recording.checksum, recording.token)", 'recording.checksum, drone._read_one("tumble.hopToken"))',
            "keeps_its_token"),
        "hop: late samples cancel it": ("yield Event.TELEMETRY_LATE", "pass", _MISHAP),
    }),
    *in_python("link/drone", {
        "hop: a throw withdraws it": ('"hopFlight": NO_FLIGHT, ', "", "withdraws_any_hop"),
        "hop: the drone checks the settings": (
            '"hopKey": token, "expectSum": checksum, "expectFlight": flight', '"hopKey": token',
            "changed_as_the_hop_is_armed"),
    }),
    *in_python("station/view", {
        "hop: the countdown is heard": ('Tone.ALARM, f"take-off, {seconds}"', "Tone.WAIT", "counts_down_aloud"),
        "hop: nobody is told to hold it": (" if self.is_hop_open:\n", " if False:\n", "loses_its_link_in_the_air"),
    }),
    *in_python("virtual/drone", {
        "hop: not in a virtual hand": never("self.world.c.in_hand", "never_hops_in_the_hand"),
    }),
    *in_python("experiment/objections", {
        "hop: objects to a dry run": never(
            "situation.uploaded and situation.uploaded.is_rehearsal", "objects_to_a_hop_in_a_dry_run"),
        "hop: objects to a held drone": never("not view.is_resting", "that_is_not_resting"),
    }),
    *in_python("experiment/experiment", {
        "hop: objections bar it": ("objections := self.hop_objections()", "objections := []", "hop_in_a_dry_run"),
        "hop: an objection cancels it": never(
            "any(operator_hop_objections(self._situation()))", "overtakes_the_countdown"),
    }),
    *in_python("experiment/hop_report", {
        "hop: only a pass is remembered": ("HOP, result.has_passed", "HOP, True", "withdraws_an_earlier_pass"),
        "hop: a cancelled one changes nothing": ever(
            "result.finding != HopFinding.INCOMPLETE", "leaves_the_checklist_as_it_is"),
    }),
    *in_python("experiment/runner", {"hop: the operator is asked": never("not may_hop()", "only_a_yes_hops")}),
    *in_python("studies/fitting/segments", {
        "hop: the ground is not fitted": (
            'samples[samples["phase"] == Phase.DOUBLETS.stored_name]', "samples", "clear_of_the_ground"),
        "hop: only passed ones are fitted": ever("hop.finding == HopFinding.PASSED", "did_not_pass_is_not_fitted"),
    }),
]  # fmt: skip
