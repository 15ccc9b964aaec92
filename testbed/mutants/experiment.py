"""The rules of the experiment layer and its front ends."""

from testbed.mutants.mutation import ever, in_python, never

MUTATIONS = [
    *in_python("cli/terminal", {
        "terminal: only yes arms": never("answer not in _ARMING_ANSWERS", "only_an_empty_line"),
        "terminal: no input, no arming": ("return answer is not None", "return True", "end_of_the_input"),
        "terminal: type-ahead": ("keyboard.discard_type_ahead()", "pass", "type_ahead"),
        "terminal: a key stops": ("self._station.stop()", "", "any_key_stops"),
        "terminal: keys at rest": ("        self._await_resting_keys()\n", "", "any_key_stops"),
        "terminal: keys are heard": ever("self._hears_keys is None", "terminal_that_is_closed"),
        "terminal: in the foreground": ever("keyboard.is_in_foreground()", "in_the_background"),
        "terminal: unsafe gains": ('!= "yes"', "is None", "run_asks"),
    }),
    *in_python("api", {"api: only True arms": ("(law) is True", "(law)", "only_true_arms")}),
    *in_python("gui/window", {
        "window: has the keyboard": ever("is_active or not self._was_ever_active", "loses_the_keyboard"),
        "remote: recovering is not arming": ("self._station.recover_from_crash()", "self.fly.arm()", "after_a_crash"),
    }),
    *in_python("gui/pages/fly/page", {
        "window: unsafe gains": never("self._must_ask and not self.accept_risk.isChecked()", "a_bad_gain"),
        "window: no live motors for a rehearsal": never("self._form.is_rehearsal", "rehearsal_that_is_not_uploaded"),
        "remote: no arming while it is taught": ("if self._remote.is_learning:", "if False:", "is_taught"),
    }),
    *in_python("gui/pages/setup/page", {
        "window: resumes as it is": never("self._typed_folder() != self._shown_order.folder", "typing_a_rehearsals"),
        "window: no live campaign for a rehearsal": ("if showed_rehearsal and", "if False and", "shows_a_rehearsal"),
        "window: F4 is no consent": ("consent=Consent.NONE", "consent=Consent.PLAN", "going_live_takes"),
        "window: consent to what was asked": ever("self._asked[0] == self._typed_order()", "going_live_takes"),
    }),
    *in_python("gui/pages/tune/page", {
        "window: a stop outlasts a calibration": ("self._stops_owed.append(stop)", "pass", "during_a_calibration"),
    }),
    *in_python("gui/pages/fly/page", {
        "window: no arming during a job": ("if self._experiment.busy_with:", "if False:", "while_tuning"),
    }),
]  # fmt: skip
