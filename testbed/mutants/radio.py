"""The rules of the radio: safelink, repeated requests, and the limits of the Crazyradio 2.0."""

from testbed.mutants.mutation import ever, in_python, never

MUTATIONS = [
    *in_python("link/safelink", {
        "safelink: asked for once the drone answers": ("if needs_resending or ", "if ", "only_after_cflib_has_asked"),
        "safelink: asked for after a restart": (
            " or self._drone_may_have_restarted:", ":", "after_a_restart_while_connecting"),
        "safelink: left alone once connected": ("if self._is_connecting:", "if True:", "safelink_is_left_alone"),
        "safelink: not on a closed link": ("if self._is_closing:", "if False:", "on_a_closed_link_starts_no_thread"),
        "safelink: its lack is told": never("self._driver.needs_resending is True", "doctor_say_when_safelink"),
    }),
    *in_python("link/telemetry", {
        "log: a repeated create": never("status == LogStatus.ALREADY_EXISTS", "log_block_is_safe_to_repeat"),
        "log: a repeated append": never("status == LogStatus.TOO_BIG", "log_block_is_safe_to_repeat"),
    }),
    *in_python("link/radio_limits", {
        "crazyradio 2: no channel above 100": never("int(channel) > _HIGHEST_CHANNEL", "crazyradio_2_cannot_use"),
        "crazyradio 2: no 250K": never("_UNSUPPORTED_DATA_RATE in rate_and_address", "crazyradio_2_cannot_use"),
        "crazyradio 2: not the older model": ever("firmware_version >= _FIRST_VERSION", "pa_may_use_any_address"),
    }),
]  # fmt: skip
