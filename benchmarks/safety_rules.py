"""Each rule that `benchmarks.mutations` removes: the text that holds it, what replaces that, and its tests."""

from typing import NamedTuple


class Mutation(NamedTuple):
    rule: str
    file: str
    kept: str
    broken: str
    tests: str  # words in the names of its tests, or their file's whole name


def in_core(part, tests, rules):
    return [
        Mutation(rule, f"groundstation/onboard/core/{part}.c", kept, broken, f"test_{tests}")
        for rule, (kept, broken) in rules.items()
    ]


def without(condition):
    return condition, "false"


def always(condition):
    return condition, "true"


def in_python(module, rules):
    return [
        Mutation(rule, f"groundstation/{module}.py", kept, broken, words)
        for rule, (kept, broken, words) in rules.items()
    ]


def never(condition, words):
    return condition, "False", words


def ever(condition, words):
    return condition, "True", words


CORE = [
    *in_core("tumble_detector", "start_conditions", {
        "start: launch speed": always("meets(d, NEED_LAUNCH_SPEED, d->release_climb_m_s, settings->launchSpeed)"),
        "start: arm's reach": always("meets(d, NEED_ARM_REACH, d->rise_m, settings->armReach)"),
        "start: free rise": always("meets(d, NEED_FREE_RISE, d->rise_m - d->release_rise_m, CLEARANCE_M)"),
        "start: clear time": always("meets(d, NEED_CLEAR_TIME, d->falling_s, settings->clearTime)"),
        "start: unbroken fall": always("meets(d, NEED_UNBROKEN_FALL, d->unbroken_s, RECHECK_S)"),
        "start: slowed by gravity": always("meets(d, NEED_GRAVITY, slowing_g, 1.0f - FREE_FALL_G)"),
        "start: no leak in the air": (" && !d->released ?", " ?"),
        "start: still rising": without("d->climb_m_s <= RISING_M_S"),
        "start: not caught again": ("if (d->falling_s == 0.0f ||", "if ("),
        "start: longest rise": without("d->falling_s > LONGEST_RISE_S"),
        "start: no blow": without("acc_g > STRIKE_G"),
        "start: a drop disarms": without("d->falling_s > DROP_AFTER_S"),
        "start: free fall": ("acc_g < FREE_FALL_G +", "acc_g < 0.6f +"),
    }),
    *in_core("tumble", "flight", {
        "start: still when armed": without("!tumble_estimator_is_still(&core->estimator)"),
        "start: heartbeat": without("core->since_beat_s > HEARTBEAT_S"),
        "start: limited wait": without("core->phase_s > core->config.settings.throwWait"),
        "start: a new number": always("arm != core->recorder.header.flight"),
        "start: rehearsal": ("} else if (!core->config.settings.rehearsal) {", "} else {"),
        "start: the expected settings": without("core->recorder.header.checksum != core->port.expectSum"),
        "start: a plain script is not held to them": always("number == core->port.expectFlight"),
        "start: settings in range": without("!fit_to_fly"),
        "cut: stop": ("abort_flight(core, REASON_STOPPED);", ""),
        "cut: supervisor": ("} else if (!input->can_fly) {", "} else if (false) {"),
        "cut: bad reading": without("!isfinite(v_dot(w, w) + v_dot(input->acc_g, input->acc_g) + input->baro_m)"),
        "cut: stalled": ("if (stalled || ", "if ("),
    }),
    *in_core("tumble", "calibration", {
        "calibration: not changed in a trial": ("if (!is_active(core)) tumble_calibration", "tumble_calibration"),
    }),
    *in_core("tumble_calibration", "calibration", {
        "calibration: finished": always("used->calDate != 0"),
        "calibration: believable": always("fabsf(used->name) <= (float)(most)"),
    }),
    *in_core("tumble", "guards", {
        "start: weak motors": without("s->mass < TUMBLE_WEAKEST_MOTORS * lifted_kg"),
        "start: strong motors": without("s->mass > TUMBLE_STRONGEST_MOTORS * lifted_kg"),
        "takeover: time": without("core->phase_s > s->recoverTime"),
        "cut: no ground": without("core->phase_s > tumble_landing_limit_s(&core->config.settings)"),
        "cut: capsized": without("tumble_guard_capsized(&flight->guard, e->motion.q, dt_s)"),
        "landed: high ground": ("from_below || ", ""),
    }),
    *in_core("tumble_limits", "guards", {
        "takeover: ceiling": ("return REASON_CEILING;", "{}"),
        "takeover: floor": ("return REASON_FLOOR;", "{}"),
        "takeover: floor, when swinging": (" + FLOOR_PER_SWINGING_M_S * l->swinging_s", ""),
        "takeover: oscillation": ("return REASON_OSCILLATED;", "{}"),
        "takeover: tipped": ("? REASON_TIPPED_OVER", "? REASON_NONE"),
        "climb guard": without("estimated_m > GUARDED_ABOVE_M"),
        "climb guard: landing": (" || should_sink", ""),
        "hard ceiling": ("> HARD_CEILING_M", "> 1e9f"),
        "hard ceiling: barometer": ("greatest(estimated_m, barometric_m)", "estimated_m"),
    }),
    *in_core("tumble_guard", "guards", {
        "cut: impact": ("return REASON_IMPACT;", "{}"),
        "cut: pushed sideways": ("{acc_g.x, acc_g.y, along_g}", "{0.0f, 0.0f, along_g}"),
        "cut: pushed along": ("{acc_g.x, acc_g.y, along_g}", "{acc_g.x, acc_g.y, 0.0f}"),
        "cut: held": ("? REASON_CAUGHT :", "? REASON_NONE :"),
        "cut: propped": without("h_norm(uphill) > PROPPED_SINE"),
        "no cut: wind is no hand": ("MOST_AIR_LEVER_M));", "LEAST_AIR_LEVER_M));"),
        "landed: bump": without("height_m < TOUCHDOWN_BELOW_M"),
        "no cut: bump aloft": always("height_m < TOUCHDOWN_BELOW_M"),
        "landed: resting": without("asked_g < RESTING_THRUST_G"),
    }),
    *in_core("tumble_flight", "own_law", {"takeover: nonsense": without("!(v_norm(asked_nm) < ABSURD_NM)")}),
    *in_core("tumble_laws", "own_law", {"start: that very law": ("source == settings->lawSource", "source != 0")}),
    *in_core("tumble_flight", "guards", {"ramp": ("least(ramp_n, most_n)", "most_n")}),
    *in_core("tumble_landing", "guards", {
        "landing: clear of the thrower": ("position_m, radius_m /", "position_m, 0.0f /"),
        "landing: not from overhead": without("l->flown_s < LONGEST_WAIT_S"),
        "landing: gives way when sinking": ("spare * MOST_LEAN", "MOST_LEAN + 0.0f * spare"),
        "landing: slow when low": ("speed_limit_m_s(height_m))", "HURRY_M_S)"),
    }),
]  # fmt: skip

STATION = [
    *in_python("station/connection", {
        "arm: not after a stop": ever("self.arming_wanted and self.drone", "a_stop_after_the_last_check"),
        "arm: not while a stop is pending": ever("not self.stop_pending", "while_a_stop_is_unconfirmed"),
        "stop: voids the request": ("self.arming_wanted = False\n            #", "#", "a_stop_after_the_last_check"),
        "stop: sent at once": ("self.drone.stop(self.latest_stop)", "pass", "link_that_is_up"),
        "stop: sent on reconnecting": (
            "                    drone.stop(self.latest_stop)", "                    pass", "whatever_disconnect"),
        "stop: never weakened": ever("self.latest_stop.locks >= locks", "made_an_emergency"),
        "link: late packets": never("seq_distance(sample.seq, self._newest_seq) < 0", "late_packets"),
    }),
    *in_python("link/stopping", {
        "stop: confirmed only when idle": ever("not Phase(reply.data[3]).is_active", "stop_is_confirmed_only"),
        "stop: confirmed only once told": ("self._module_told and reply", "reply", "stop_is_confirmed_only"),
        "stop: confirmed only when locked": ever("Supervisor.LOCKED in state", "stop_is_confirmed_only"),
        "stop: tells the module": ("[tell_module, *lock,", "[*lock,", "two_ways"),
        "stop: tells the supervisor": ("*lock, _DISARM, Packet", "*lock, Packet", "two_ways"),
    }),
    *in_python("station/pilot", {
        "arm: checked again": ("self._readiness.assess() == Event.CHECKS_PASS", "True", "comes_after_ready"),
        "arm: uploaded again": ("        self._upload(event)\n", "", "put_right_just_before"),
        "arm: samples still coming": ever("self._connection.live.heard_at_s > began_s", "has_just_restarted"),
        "arm: not again after a restart": ever("self._connection.live.age_s < _FRESH_S", "restarts_on_it"),
        "arm: the drone is told what to latch": (
            "drone.expect(self._open.flight, self._open.checksum)", "", "just_before_the_latch"),
        "arm: the checksum is compared": ever("header.checksum == recording.checksum", "checks_the_checksum"),
        "heartbeat: Stop is heard": ever("time.monotonic() - self.listened_at_s < _DEAF_AFTER_S", "cannot_be_heard"),
        "heartbeat: not for another's trial": ("None if self._seen_live else ", "", "an_earlier_station"),
        "stop: owed to our trial": never("connection.stop_pending and self.may_be_live", "never_comes_back"),
        "stop: owed to another's": ("(unended or self._seen_live)", "unended", "another_program_armed"),
        "score: our stop is the operator's": never("stop.found_it_armed", "with_the_returning_link"),
    }),
    *in_python("station/station", {
        "stop: on closing": ("self._left_stopped = self.stop_and_confirm(_FAREWELL_S)", "pass", "closing_stops"),
        "stop: ends a countdown": ("self._post(lambda: self._pilot.handle(Event.STOP))", "", "cancels_a_countdown"),
        "banner: takes back THROW": ("self.is_stale or stalled", "self.is_stale", "takes_back_throw"),
    }),
    *in_python("station/preflight", {
        "check: battery": ever("volts >= LEAST_BATTERY_V", "comes_after_ready"),
        "check: overrides": ("if safety[name]:", "if False:", "comes_after_ready"),
        "check: controller": ("!= _OUT_OF_TREE_CONTROLLER", "is None", "comes_after_ready"),
        "check: read back": ("differences(facts.wanted, facts.held)", "()", "echoes_but_does_not_keep"),
        "check: thrust": never("assumed_n > _THRUST_TOLERANCE * built_n", "stronger_motors_than"),
        "check: that very source": never("law.checksum not in drone.own_laws", "holds_that_very_source"),
        "check: motors": ever("WEAKEST_MOTORS <= strength <= STRONGEST_MOTORS", "own_measurement"),
        "check: motors, after a swap": (" or next(measured_kg, None)", "", "even_after_a_battery_swap"),
    }),
    *in_python("link/drone", {
        "refuse: airframe": never("device not in _AIRFRAMES", "another_airframe"),
        "refuse: firmware": never("not _FIRMWARE_TAG.fullmatch(firmware)", "another_airframe"),
        "refuse: older module": never("version < MODULE_VERSION", "previous_module"),
    }),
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
    *in_python("gui/double_press", {
        "remote: quiet before": ever("now_s - self._spoiled_at_s >= QUIET_BEFORE_S", "test_double_press"),
        "remote: no bounce": ever("now_s - edges_s[1] >= _LEAST_UP_S", "test_double_press"),
        "remote: exactly two": ever("len(edges_s) == _EDGES", "test_double_press"),
        "remote: quiet after": ("> LONGEST_GAP_S", "> 0.5 * (len(edges_s) < 4)", "test_double_press"),
        "remote: no stall": ("if has_stalled:", "if False:", "test_double_press"),
    }),
    *in_python("gui/keys", {
        "remote: no repeat": ("return event.isAutoRepeat()", "return False", "held_key"),
        "remote: no unmarked repeat": ("< _REPEAT_MS:", "< 0:", "held_key"),
        "remote: not while at the laptop": ever("not self._is_at_the_laptop", "at_the_laptop"),
        "remote: only its arm button": ever("event.key() == self._remote.buttons[0]", "held_key"),
        "remote: F5 does not arm": never("key == Qt.Key.Key_F5", "held_key"),
        "remote: any key once armed": ("(is_its_own or self._controls.is_live())", "is_its_own", "any_key_stops"),
    }),
    *in_python("gui/remote_panel", {
        "remote: no typing key arms": never("not _may_arm(key)", "is_taught"),
    }),
    *in_python("gui/fly_page", {
        "window: unsafe gains": never("self._must_ask and not self.accept_risk.isChecked()", "a_bad_gain"),
        "window: no live motors for a rehearsal": never("self._form.is_rehearsal", "rehearsal_that_is_not_uploaded"),
        "remote: no arming while it is taught": ("if self._remote.is_learning:", "if False:", "is_taught"),
    }),
    *in_python("gui/setup_page", {
        "window: resumes as it is": never("self._typed_folder() != self._shown_order.folder", "typing_a_rehearsals"),
        "window: no live campaign for a rehearsal": ("if showed_rehearsal and", "if False and", "shows_a_rehearsal"),
        "window: F4 is no consent": ("consent=Consent.NONE", "consent=Consent.PLAN", "going_live_takes"),
        "window: consent to what was asked": ever("self._asked[0] == self._typed_order()", "going_live_takes"),
    }),
    *in_python("campaign/changes", {
        "campaign: going live": never("_GOING_LIVE in changes", "test_changes"),
        "campaign: consent": ("Consent.PLAN if changes else", "", "test_changes"),
    }),
]  # fmt: skip

SCORING = [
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
    *in_python("station/calibrating", {
        "calibrate: not an armed drone": never("reading.phase.is_active", "calibrating_an_armed"),
    }),
    *in_python("gui/tune_page", {
        "window: a stop outlasts a calibration": ("self._stops_owed.append(stop)", "pass", "during_a_calibration"),
    }),
    *in_python("gui/fly_page", {
        "window: no arming during a job": ("if self._desk.busy_with:", "if False:", "while_tuning"),
    }),
    *in_python("campaign/closing", {
        "score: unconfirmed settings": never("started and not trial.settings_checksum", "test_outcomes"),
        "score: a gap at the end": never("last + 1 not in samples", "test_outcomes"),
        "score: a gap in a recovery": ("return result.held and", "return False and", "test_outcomes"),
        "score: stored outcomes stay": ("if trial.settings_checksum:", "if True:", "test_outcomes"),
    }),
    *in_python("station/recording", {
        "score: a restart fails": never("header.flight == NO_FLIGHT", "restart_on_impact"),
        "score: a swap is no restart": never("identity.serial != self.trial.serial", "is_no_restart"),
        "score: the supervisor's own cut": ("self.stop_disarmed_it:", "self.stop_asked:", "with_the_returning_link"),
        "score: other settings are not kept": never(
            "not (header.started or self.trial.settings_checksum)", "just_before_the_latch"),
    }),
    *in_python("analysis/reclassifying", {
        "reclassify: a reason": never("not reason.strip()", "test_outcomes"),
        "reclassify: a real flight": never("Outcome(wanted).counts", "test_outcomes"),
    }),
    *in_python("analysis/verdicts", {
        "verdict: corrected for the pairs": ("statistics.holm([", "list([", "as_corrected"),
        "verdict: the others' share": ("p / (1 - PRIMARY_SHARE)", "p", "test_verdicts"),
        "verdict: not on time alone": ("if is_paid_for else", "if False else", "test_verdicts"),
        "verdict: failures are tested": never("failure_p < ALPHA", "test_verdicts"),
        "verdict: one covariate for both": ("label in pair if", "label in [arm.label] if", "test_verdicts"),
    }),
    *in_python("analysis/conclusion", {
        "verdict: none while incomplete": ever("not study.remaining", "incomplete_campaign"),
        "verdict: must survive": ("if survives(verdict, other) else", "if True else", "what_was_left_out"),
    }),
]  # fmt: skip
