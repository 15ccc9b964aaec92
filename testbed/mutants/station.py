"""The rules of the station and its link."""

from testbed.mutants.mutation import ever, in_python, never

MUTATIONS = [
    *in_python("station/connection", {
        "arm: not after a stop": (
            "if self.arm_request and self.drone:\n"
            "                self.drone.arm(flight, self.arm_request.lapses_at_s)",
            "if self.drone:\n                self.drone.arm(flight, math.inf)", "a_stop_after_the_last_check"),
        "arm: not while a stop is pending": ("if self.stop_pending:", "if False:", "while_a_stop_is_unconfirmed"),
        "stop: voids the request": (
            "self.arm_request = None\n            stop =", "stop =", "a_stop_after_the_last_check"),
        "stop: sent at once": ("self.drone.stop(stop)", "pass", "link_that_is_up"),
        "stop: sent on reconnecting": ("drone.stop(self.latest_stop)", "pass", "whatever_disconnect"),
        "stop: never weakened": ("(locks and not stop.locks)", "locks != stop.locks", "made_an_emergency"),
        "stop: can be strengthened": never("(locks and not stop.locks)", "made_an_emergency"),
        "link: late packets": never("seq_distance(sample.seq, self._newest_seq) < 0", "late_packets"),
    }),
    *in_python("link/stopping", {
        "stop: confirmed only when idle": ever("not phase.is_active", "stop_is_confirmed_only_by_an_idle"),
        "stop: confirmed only once told": ("elif self._module_was_told:", "else:", "stop_is_confirmed_only_by_an_idle"),
        "stop: confirmed only when locked": ever("Supervisor.LOCKED in state", "confirmed_only_by_the_lock"),
        "stop: tells the module": ("[_stop_module(params), *lock,", "[*lock,", "two_ways_to_the_motors"),
        "stop: tells the supervisor": ("_DISARM, _ask_phase", "_ask_phase", "two_ways_to_the_motors"),
    }),
    *in_python("link/transport", {
        "lapse: an expired packet is dropped": never("now_s >= self._urgent[0].expires_at_s", "waits_in_the_queue"),
        "lapse: a packet waits where it can expire": never(
            "not self._driver.wait_for_room(_DRIVER_TIMEOUT_S)", "waits_in_the_queue"),
    }),
    *in_python("link/delay", {
        "delay: by the drone's clock": ("max(now_s - taken_at_s, self._round_trip_s)", "self._round_trip_s",
                                        "backlog_while_armed"),
        "delay: by the round trip": ("max(now_s - taken_at_s, self._round_trip_s)", "now_s - taken_at_s",
                                     "backlog_is_seen_at_any_speed"),
        "delay: the clocks are tied again": never("self._next_tie_at_s is not None", "drifting_clock"),
    }),
    *in_python("station/pilot", {
        "arm: checked again": never("self._readiness.assess() != Event.CHECKS_PASS", "comes_after_ready"),
        "arm: uploaded again": ("        self._upload(event)\n", "", "put_right_just_before"),
        "arm: samples still coming": never("self._connection.live.heard_at_s <= began_at_s", "has_just_restarted"),
        "arm: not again after a restart": never(
            "self._connection.live.age_s >= _STILL_SENDING_WITHIN_S", "restarts_on_it"),
        "arm: the drone is told what to latch": (
            "announce_flight(drone)", "pass", "just_before_the_latch"),
        "arm: the checksum is compared": ever("header.checksum == recording.checksum", "checks_the_checksum"),
        "lapse: a late drone is stopped": ("yield Event.LAPSED", "pass", "does_get_armed_late"),
        "lapse: no trial is opened": (" or self._has_lapsed(self._arm_request)", "", "outlast_the_request"),
        "lapse: ends a wait": never("is_unsettled and self._has_lapsed(request)", "slow_replies"),
        "delay: ends a wait": never("connection.is_silent or connection.is_delayed", "backlog_the_station_is_not"),
        "heartbeat: Stop is heard": ever(
            "self._clock.now_s() - self.listened_at_s < _STOP_UNHEARD_AFTER_S", "disarms_when_stop_cannot_be_heard"),
        "heartbeat: not for another's trial": ever("not self._was_last_seen_live", "an_earlier_station"),
        "stop: owed to our trial": never("connection.stop_pending and self.may_be_live", "never_comes_back"),
        "stop: owed to another's": ("return self._was_last_seen_live", "return False", "another_program_armed"),
    }),
    *in_python("station/station", {
        "stop: on closing": (
            "self._left_drone_stopped = self.stop_and_confirm(_FINAL_STOP_TIMEOUT_S)", "pass", "closing_stops"),
        "stop: on failing": (
            "stop = self._stop_if_there_is_a_drone()\n        self._report", "stop = None\n        self._report",
            "failed_station_stops"),
        "stop: ends a countdown": ("self._post(lambda: self._pilot.handle(Event.STOP))", "", "cancels_a_countdown"),
        "lapse: counts from the press": (
            "self._pilot.arm(request)", "self._pilot.arm(ArmRequest(self._clock.now_s(), request.countdown_s))",
            "lapses_from_the_press"),
        "banner: takes back THROW": ("self.is_stale or is_stalled", "self.is_stale", "heartbeat_is_held_up"),
        "failure: the campaign is released": (
            "[writer.close for writer in self._writers]", "[]", "exception_while_saving"),
    }),
    *in_python("station/view", {
        "banner: no THROW on old data": never("delayed and needs_telemetry", "backlog_while_armed"),
    }),
    *in_python("station/narrator", {
        "blind log: exception messages": (" and is_blind(self._campaign):", " and False:", "blind_campaigns_log"),
        "blind log: checks": never("check.id in _CHECKS_THAT_NAME_A_CONDITION", "blind_campaigns_log"),
        "blind log: a law's console": never("not _STOCK_FIRMWARE_LINE.match(line)", "blind_campaigns_log"),
        "blind log: names in the console": ("for name in self._names_to_hide", "for name in ()", "blind_campaigns_log"),
        "blind log: the earlier console": ("if not is_blind(campaign):", "if True:", "blind_campaigns_log"),
    }),
    *in_python("station/preflight", {
        "check: delay": ("if facts.is_sample_delayed:", "if False:", "backlog_the_station_is_not"),
        "check: battery": ever("battery_v >= LEAST_BATTERY_V", "comes_after_ready"),
        "check: overrides": ("if safety[name]:", "if False:", "comes_after_ready"),
        "check: controller": ("!= _OUT_OF_TREE_CONTROLLER", "is None", "comes_after_ready"),
        "check: read back": ("differences(facts.wanted, facts.held)", "()", "echoes_but_does_not_keep"),
        "check: thrust": never("assumed_n > _THRUST_TOLERANCE * built_n", "stronger_motors_than"),
        "check: that very source": never("law.checksum not in drone.own_laws", "holds_that_very_source"),
        "check: motors": ever("WEAKEST_MOTORS <= strength <= STRONGEST_MOTORS", "own_measurement"),
        "check: motors, after a swap": ("reversed(facts.trials)", "()", "even_after_a_battery_swap"),
    }),
    *in_python("link/drone", {
        "refuse: airframe": never("device not in _AIRFRAMES", "another_airframe"),
        "refuse: firmware": never("_release(firmware) < TESTED_RELEASE", "another_airframe"),
        "refuse: older module": never("version < MODULE_VERSION", "previous_module"),
    }),
    *in_python("station/flight_recording", {
        "score: a restart fails": never("header.flight == NO_FLIGHT", "restart_on_impact"),
        "score: a swap is no restart": never("identity.serial != self._serial", "is_no_restart"),
        "score: our stop is the operator's": never("stop.found_it_armed", "with_the_returning_link"),
        "score: the supervisor's own cut": (
            "and self._stop_disarmed_it:", "and self._stop_was_asked:", "with_the_returning_link"),
    }),
    *in_python("station/recording", {
        "score: other settings are not kept": never(
            "not (header.started or self.trial.settings_checksum)", "just_before_the_latch"),
    }),
    *in_python("station/resumed_recording", {
        "resume: no record, no failure": never("self._header is None", "without_its_record"),
        "resume: only that flight's record": ever(
            "checksum_text(header.checksum) == self.trial.settings_checksum", "without_its_record"),
    }),
]  # fmt: skip
