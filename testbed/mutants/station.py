"""The rules of the station and its link."""

from testbed.mutants.mutation import ever, in_python, never

MUTATIONS = [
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
    *in_python("station/recording", {
        "score: a restart fails": never("header.flight == NO_FLIGHT", "restart_on_impact"),
        "score: a swap is no restart": never("identity.serial != self.trial.serial", "is_no_restart"),
        "score: the supervisor's own cut": ("self.stop_disarmed_it:", "self.stop_asked:", "with_the_returning_link"),
        "score: other settings are not kept": never(
            "not (header.started or self.trial.settings_checksum)", "just_before_the_latch"),
    }),
]  # fmt: skip
