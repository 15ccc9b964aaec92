"""The rules by which the station tells of sensor faults, and keeps them out of a controller's results."""

from testbed.mutants.mutation import ever, in_python, never

_NAMED = "the_sensor_and_its_cure_are_named"
_UNCOUNTED = "not_counted_with_or_without_the_record"
_UNHEARD = "cause_was_never_heard"
_INCURABLE = "waiting_cannot_cure"
_REPORTED = "test_sensor_faults_in_reports"

MUTATIONS = [
    *in_python("station/preflight", {
        "sensors: a fault bars arming": ("if facts.health.sensor_fault:", "if False:", _NAMED),
    }),
    *in_python("station/view", {
        "sensors: the banner names the sensor": ("advice := self.sensor_advice", "advice := None", _NAMED),
    }),
    *in_python("station/pilot", {
        "sensors: the cause is heard": ("recording.note_health(drone.telemetry.health)", "pass", _UNCOUNTED),
    }),
    *in_python("station/recording", {
        "sensors: only this flight's cause": never("health.flight != self.flight", "report_on_another_flight"),
        "sensors: the cause outlasts a kill": (
            "reason_code=cause.code)\n", "reason_code=cause.code)\n        return\n", _UNCOUNTED),
    }),
    *in_python("campaign/closing", {
        "sensors: the cause decides": ("ending, cause, started", "ending, Reason.NONE, started", _UNCOUNTED),
        "sensors: a cut without the record": ("ending = ENDINGS[cause]", "pass", "cut_by_a_sensor_fault"),
        "sensors: an unknown cause": ("if _may_blame_the_law_for_a_sensor(trial, ending):", "if False:", _UNHEARD),
        "sensors: a restart still fails": never("ending.code == EndingCode.RESTARTED", _UNHEARD),
        "sensors: older modules": ever("trial.module_version >= SENSOR_CHECKS_SINCE_VERSION", _UNHEARD),
    }),
    *in_python("campaign/trial", {
        "sensors: not in the descent": (
            "self.station_outcome == Outcome.ABORTED and self.reason_code.is", "self.reason_code.is",
            "in_the_descent_leaves_the_recovery"),
    }),
    *in_python("campaign/sample_file", {
        "sensors: new columns come last": ("*law_columns, *newer]", "*newer, *law_columns]", "exactly_as_released"),
    }),
    *in_python("experiment/runner", {
        "sensors: no wait for a calibration": never("advice.needs_calibration", _INCURABLE),
        "sensors: no wait for a simulated restart": never("advice.needs_restart", _INCURABLE),
    }),
    *in_python("analysis/metrics", {
        "sensors: a jump is flagged": ("doubts.append(Flag.BARO_JUMP)", "pass", "rejected_jump_is_flagged"),
    }),
    *in_python("analysis/study", {
        "sensors: no failure on recount": (
            "or member.trial.was_stopped:", "or outcome == Outcome.ABORTED:", _REPORTED),
    }),
    *in_python("analysis/report/cautions", {
        "sensors: the report warns": ("cautions.extend(_sensor_fault_cautions(study))", "pass", _REPORTED),
        "sensors: mixed modules": never("any(checks_sensors)", _REPORTED),
    }),
    *in_python("virtual/standard_wait", {
        "sensors: no thaw on arming": never("sensors.baro_is_frozen", "test_standard_wait"),
        "sensors: no bias mended on arming": never(
            "unmeasured_deg_s > _MEASURED_BIAS_WITHIN_DEG_S", "test_standard_wait"),
    }),
]  # fmt: skip
