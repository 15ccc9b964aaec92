"""The rules of the remote."""

from testbed.mutants.mutation import ever, in_python, never

MUTATIONS = [
    *in_python("gui/remote/double_press", {
        "remote: quiet before": ever("now_s - self._spoiled_at_s >= QUIET_BEFORE_S", "test_double_press"),
        "remote: no bounce": ever("now_s - edges_s[1] >= _LEAST_UP_S", "test_double_press"),
        "remote: exactly two": ever("len(edges_s) == _EDGES", "test_double_press"),
        "remote: quiet after": ("> LONGEST_GAP_S", "> 0.5 * (len(edges_s) < 4)", "test_double_press"),
        "remote: no stall": ("if has_stalled:", "if False:", "test_double_press"),
    }),
    *in_python("gui/remote/keys", {
        "remote: no repeat": ("return event.isAutoRepeat()", "return False", "held_key"),
        "remote: no unmarked repeat": ("< _REPEAT_MS:", "< 0:", "held_key"),
        "remote: not while at the laptop": ever("not self._is_at_the_laptop", "at_the_laptop"),
        "remote: only its arm button": ever("event.key() == self._remote.buttons[0]", "held_key"),
        "remote: F5 does not arm": never("key == Qt.Key.Key_F5", "held_key"),
        "remote: any key once armed": ("(is_its_own or self._controls.is_live())", "is_its_own", "any_key_stops"),
    }),
    *in_python("gui/remote/panel", {
        "remote: no typing key arms": never("not _may_arm(key)", "is_taught"),
    }),
]  # fmt: skip
