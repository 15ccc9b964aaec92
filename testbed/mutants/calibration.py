"""The rules of the calibration, and those that keep the virtual drone repeatable but no kinder than a real one."""

from testbed.mutants.mutation import ever, in_python, never

MUTATIONS = [
    *in_python("station/calibrating", {
        "calibrate: not an armed drone": never("reading.phase.is_active", "calibrating_an_armed"),
    }),
    *in_python("virtual/drone", {
        "virtual: flights repeat": never("is_about_to_arm(self.world)", "flights_repeat_whatever"),
        "virtual: only from the assistant's hand": ever("self.assistant.is_waiting_to_throw", "has_not_been_fetched"),
        "virtual: a ping earns fast time": never("is_ping(packet)", "keeps_up_by_pings"),
    }),
    *in_python("virtual/standard_wait", {
        "virtual: the real core decides on arming": ever("ahead.phase == Phase.ARMING", "not_yet_still_is_refused"),
        "virtual: a heartbeat keeps its age": ("max(heartbeat_age_ms, 0)", "0", "not_renew_an_old_heartbeat"),
    }),
    *in_python("virtual/pace", {
        "virtual: a log is paced": ("situation.is_logging or ", "", "test_a_client_that_never_pings"),
        "virtual: waits for a late heartbeat": never("situation.needs_heartbeat", "waits_for_a_late_heartbeat"),
    }),
]  # fmt: skip
