"""The safety rules of the remote."""

from testbed.mutants.mutation import ever, in_python, never

_DOUBLE_PRESS_RULES = {
    "remote: quiet before": ever("now_s - self._last_reset_s >= QUIET_BEFORE_S", "nothing_else_does"),
    "remote: no bounce": ever("released_s >= _MIN_RELEASED_S", "nothing_else_does"),
    "remote: exactly two": ever("edge_count == _EDGES_OF_TWO_PRESSES", "nothing_else_does"),
    "remote: quiet after": (
        "if silence_s <= LONGEST_GAP_S:",
        "if silence_s <= LONGEST_GAP_S and edge_count < _EDGES_OF_TWO_PRESSES:",
        "nothing_else_does",
    ),
    "remote: no stall": ("if has_stalled:", "if False:", "got_late_do_not_arm"),
}
_KEY_RULES = {
    "remote: no repeat": never("event.isAutoRepeat()", "a_key_that_repeats"),
    "remote: no unmarked repeat": ("< _MAX_REPEAT_GAP_MS", "< 0", "a_key_that_repeats"),
    "remote: not while at the laptop": ever("not self._is_at_the_laptop", "paging_twice_at_the_laptop"),
    "remote: only its arm button": ever("key == self._remote.arm_button", "any_other_button_only_stops"),
    "remote: F5 does not arm": never("key == Qt.Key.Key_F5", "any_other_button_only_stops"),
    "remote: any key once armed": (
        "return self._controls.is_live()",
        "return False",
        "while_the_drone_may_be_live_every_key",
    ),
}
_TEACHING_RULES = {
    "remote: no typing key arms": never("not _may_arm(key)", "a_typing_key_cannot_be_taught"),
}

MUTATIONS = [
    *in_python("gui/remote/double_press", _DOUBLE_PRESS_RULES),
    *in_python("gui/remote/keys", _KEY_RULES),
    *in_python("gui/remote/panel", _TEACHING_RULES),
]
