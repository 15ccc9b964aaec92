"""The rules of the bench check, the checklist, a failed self-test and a later firmware release."""

from testbed.mutants.mutation import ever, in_python, never

_PROPELLER_TEST = "firmwares_propeller_test"
_EACH_FAULT = "fails_its_own_bench_check"
_CHOICE = "choice_of_a_later_release"

MUTATIONS = [
    *in_python("experiment/checklist", {
        "checklist: virtual drones apart": never("drone.simulated", "does_not_vouch_for_a_real"),
        "checklist: needs a serial number": never("not drone.serial", "with_no_serial_number"),
        "checklist: a failure withdraws": ("path.unlink(missing_ok=True)", "pass", "failure_withdraws"),
    }),
    *in_python("experiment/bench/measuring", {
        "bench: not during a trial": ('"tumble.phase"))).is_active', '"tumble.phase"))) is None', "in_a_trial_alone"),
        "bench: stops no armed drone": never("Supervisor.ARMED in health.supervisor", "another_client_has_armed"),
    }),
    *in_python("experiment/bench/judging", {
        "bench: an upper limit": ever("value is not None and value <= most", _EACH_FAULT),
        "bench: a lower limit": ever("value is not None and value >= least", _EACH_FAULT),
        "bench: a stuck sensor": ("0 < value <= most", "value <= most", _EACH_FAULT),
        "bench: the loop rate": ever("lowest_hz <= rate_hz <= highest_hz", _EACH_FAULT),
    }),
    *in_python("experiment/later_firmware", {
        "later firmware: an explicit choice": (" and _is_accepted(drone)", "", "later_release_flies_only"),
        "later firmware: a bench check": ("_has_passed_bench_check(drone) and ", "", _CHOICE),
        "later firmware: a check of that release": ever("passed.firmware == drone.firmware", _CHOICE),
        "later firmware: a choice of that release": ("== drone.firmware.encode()", '!= b""', _CHOICE),
    }),
    *in_python("experiment/objections", {
        "later firmware: bars arming": ("if situation.firmware_problem:", "if False:", "later_release_flies_only"),
    }),
    *in_python("station/preflight", {
        "checks: a failed self-test": ("if _has_failed_self_test(facts):", "if False:", "station_names_a_failed"),
        "checks: the module is running": never("facts.is_module_paused", _PROPELLER_TEST),
    }),
    *in_python("station/imu_fit", {
        "calibrate: allows for the firmware's scaling": (
            "_acc_correction_g(fit.x)", "fit.x[_ACC_OFFSET]", "stays_armable",
        ),
    }),
]  # fmt: skip
