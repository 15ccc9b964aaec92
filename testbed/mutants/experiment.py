"""The rules of the experiment layer and its front ends."""

from testbed.mutants.mutation import ever, in_python, never

MUTATIONS = [
    *in_python("experiment/objections", {
        "arm: not during a job": ("if situation.running_job:", "if False:", "running_job_bars"),
        "arm: not while the remote is taught": ("if situation.is_teaching_remote:", "if False:", "teaching_the_remote"),
        "arm: only what was uploaded": (
            '        yield Objection(ObjectionId.NOTHING_UPLOADED, "No campaign", "Upload one under Set up.")\n', "",
            "did_not_come_through"),
        "arm: not after a frozen window": ("if situation.has_just_stalled:", "if False:", "waited_out_a_frozen"),
        "arm: only once the station has it": never(
            "not is_same_folder(flown.folder, situation.uploaded.folder)", "before_the_station_has_taken"),
        "arm: not with a form in error": (
            "    if form is None:", "    if not isinstance(form, RunRequest):", "form_that_cannot_be_read"),
        "arm: no live motors for a rehearsal": never("form.is_rehearsal", "any_difference_between"),
        "arm: the form's folder": never("not is_same_folder(form.folder, uploaded.folder)", "any_difference_between"),
        "arm: the form's plan": never("form.plan != uploaded.plan", "any_difference_between"),
        "arm: the form's parameters": never("value != uploaded.preset.settings[name]", "any_difference_between"),
        "arm: the form's conditions": never(
            "form.preset.conditions != uploaded.preset.conditions", "any_difference_between"),
        "arm: only simulated gains": (
            "forecast = situation.forecast\n", "forecast = situation.forecast or Forecast(())\n",
            "before_they_are_simulated"),
        "arm: no refused law": ("elif forecast.refusal:", "elif False:", "before_they_are_simulated"),
        "arm: unsafe gains": never(
            'forecast.must_ask(drone.simulation if drone else "")', "need_accepting_after_each_upload"),
        "arm: each risk is accepted by itself": (
            "risk.id not in situation.accepted_risks", "not situation.accepted_risks", "even_after_another_risk"),
    }),
    *in_python("experiment/thrust_limit", {
        "kit: the standard limit is questioned": ever("limit_n > _MOST_STANDARD_THRUST_N", "kit_build"),
        "kit: each condition's own limit": (
            'preset.condition(name).given.get("maxThrust", shared_limit_n)', "shared_limit_n", "if_one_condition"),
        "kit: not a standard build": never("drone.full_thrust_n <= _MOST_STANDARD_THRUST_N", "no_oversight"),
    }),
    *in_python("experiment/demo", {
        "demo: Stop ends it": never("experiment.operator_stops != self._stops_before", "stop_ends_the_demo"),
        "demo: arms only the embedded drone": never("self._drone is None", "demo_never_arms"),
    }),
    *in_python("experiment/experiment", {
        "arm: no objection": ("objections := self.objections()", "objections := []", "teaching_the_remote"),
        "arm: withdrawn in the countdown": ("if has_arm_request and", "if False and", "during_the_countdown"),
        "arm: each upload asks again": (
            "self.uploaded = request\n        self.withdraw_acceptance()\n", "self.uploaded = request\n",
            "need_accepting_after_each_upload"),
        "upload: a refusal is noticed": never("self._writer.is_closed", "station_turns_down"),
        "stop: a second Ctrl-C": ("with quit_signals_ignored():", "if True:", "second_ctrl_c"),
    }),
    *in_python("station/readiness", {
        "upload: an amended preset is used": never("preset is not self._gathered_preset", "amended_preset_is_flown"),
    }),
    *in_python("experiment/runner", {
        "run: unsafe gains": ever("self._operator.accepts_risk(risk)", "declined_write_nothing"),
        "run: unsafe gains on the next drone": (
            "            self._check_risk_again()\n", "", "questioned_on_the_next"),
    }),
    *in_python("experiment/request", {
        "upload: no live campaign for a rehearsal": ("if showed_rehearsal and", "if False and", "cannot_upload_live"),
    }),
    *in_python("experiment/loan", {
        "stop: outlasts a calibration": ("self._pending_stops.append(stop)", "pass", "during_a_calibration"),
    }),
    *in_python("cli/terminal", {
        "terminal: only yes arms": never("answer not in _ARMING_ANSWERS", "only_an_empty_line"),
        "terminal: no input, no arming": (
            "if answer is None:\n                return False", "if answer is None:\n                return True",
            "end_of_the_input"),
        "terminal: type-ahead": ("keyboard.discard_type_ahead()", "pass", "type_ahead"),
        "terminal: held-up question": never("time.monotonic() - began_s > _PROMPT_WRITE_S", "output_is_held_up"),
        "terminal: a key stops": ("        self._experiment.stop()\n", "", "any_key_stops_a_flight"),
        "terminal: keys at rest": ("        self._await_resting_keys()\n", "", "any_key_stops_a_flight"),
        "terminal: keys are heard": ever("self._hears_keys is None", "terminal_that_is_closed"),
        "terminal: in the foreground": ever("keyboard.is_in_foreground()", "in_the_background"),
        "terminal: unsafe gains": ('== "yes"', "is not None", "run_asks_before_it_arms"),
    }),
    *in_python("api/_flying", {"api: only True arms": ("is_true(answer)", "bool(answer)", "only_true_arms")}),
    *in_python("gui/window", {
        "window: has the keyboard": ever("is_active or not self._was_ever_active", "loses_the_keyboard"),
        "window: the form is watched": (
            "self.experiment.read_form = self.setup.typed_request", "pass", "edited_mass_bars"),
        "window: stalls are watched": ("self._stall_watch.has_just_stalled", "bool", "while_the_window_is_frozen"),
        "window: notices do not move Arm": (
            "(self.pages, 1), self.messages)", "self.messages, (self.pages, 1))", "does_not_move_the_arm_button"),
        "window: an error stops the drone": (
            'self.experiment.stop()\n        self.tell(f"The drone', 'self.tell(f"The drone', "error_in_the_window"),
        "remote: teaching is watched": ("lambda: self.setup.remote.is_learning", "lambda: False", "is_taught"),
        "remote: recovering is not arming": ("self._station.recover_from_crash()", "self.fly.arm()", "after_a_crash"),
    }),
    *in_python("gui/pages/setup/page", {
        "window: resumes as it is": never("folder != self._shown_request.folder", "typing_a_rehearsals"),
        "window: no live campaign for a rehearsal": (
            "        check_motors_were_shown(showed_rehearsal, request)\n", "", "does_not_start_a_live_campaign"),
        "window: F4 is no consent": ("Consent.NONE", "Consent.PLAN", "going_live_takes"),
        "window: consent to what was asked": ever("self._question.request == self.typed_request()", "going_live_takes"),
    }),
]  # fmt: skip
