"""What each key of a remote does, on a clock that the test steps."""

from types import SimpleNamespace

import pytest
from PyQt5.QtCore import QEvent, QSettings, Qt
from PyQt5.QtGui import QKeyEvent

from groundstation.gui.remote import keys
from groundstation.gui.remote.panel import RemotePanel

NEXT = Qt.Key_PageDown
BACK = Qt.Key_PageUp
FRAME_S = 0.02


class Bench:
    """The key filter and a taught remote, in front of a window that only notes what it is asked to do."""

    def __init__(self, remote):
        self.now_s = 100.0
        self.asked = []
        self.is_live = False
        self.is_on_fly_page = True
        self.is_hop_pending = False
        controls = keys.Controls(
            stop=lambda: self.asked.append("stop"),
            emergency_stop=lambda: self.asked.append("emergency stop"),
            on_double_press=lambda: self.asked.append("arm"),
            can_take_double_press=lambda: not self.is_live,
            is_on_fly_page=lambda: self.is_on_fly_page,
            is_live=lambda: self.is_live,
            is_hop_pending=lambda: self.is_hop_pending,
        )
        self.keys = keys.Keys(remote, remote, controls)

    def wait(self, duration_s):
        for _ in range(round(duration_s / FRAME_S)):
            self.now_s += FRAME_S
            self.keys.tick()

    def send(self, kind, key, modifiers=Qt.NoModifier, is_repeat=False, timestamp_ms=0):
        event = QKeyEvent(kind, key, modifiers, "", is_repeat)
        event.setTimestamp(timestamp_ms)
        self.keys.eventFilter(None, event)
        self.wait(0.08)

    def press(self, *key_codes):
        """Press the keys in quick succession, with a silence before and after."""
        self.wait(2)
        for key in key_codes:
            self.send(QEvent.KeyPress, key)
            self.send(QEvent.KeyRelease, key)
        self.wait(1)


@pytest.fixture
def remote(qtbot, tmp_path):
    panel = RemotePanel(QSettings(str(tmp_path / "memory.ini"), QSettings.IniFormat))
    qtbot.addWidget(panel)
    panel.teach_button.click()
    return panel


@pytest.fixture
def bench(remote, monkeypatch):
    for key in (NEXT, BACK, NEXT):
        remote.learn(key)
    bench = Bench(remote)
    monkeypatch.setattr(keys, "time", SimpleNamespace(monotonic=lambda: bench.now_s))
    return bench


def test_the_arm_button_stops_when_pressed_once_and_arms_when_pressed_twice(bench):
    bench.press(NEXT)
    bench.press(NEXT, NEXT)
    assert bench.asked == ["stop", "arm"]


@pytest.mark.parametrize("key", [BACK, Qt.Key_F5, Qt.Key_Escape])
def test_any_other_button_only_stops(bench, key):
    bench.press(key, key)
    assert bench.asked == ["stop", "stop"]


def test_shift_and_escape_are_the_emergency_stop(bench):
    bench.send(QEvent.KeyPress, Qt.Key_Escape, Qt.ShiftModifier)
    assert bench.asked == ["emergency stop"]


def test_a_key_that_repeats_and_is_marked_so_does_not_arm(bench):
    bench.wait(2)
    bench.send(QEvent.KeyPress, NEXT)
    bench.send(QEvent.KeyRelease, NEXT, is_repeat=True)
    bench.send(QEvent.KeyPress, NEXT, is_repeat=True)
    bench.send(QEvent.KeyRelease, NEXT)
    bench.wait(1)
    assert bench.asked == ["stop"]


def test_a_key_that_repeats_unmarked_does_not_arm(bench):
    """X11 gives the repeat's two halves one timestamp, though a busy window can get them far apart."""
    bench.wait(2)
    bench.send(QEvent.KeyPress, NEXT, timestamp_ms=1000)
    bench.send(QEvent.KeyRelease, NEXT, timestamp_ms=1250)
    bench.send(QEvent.KeyPress, NEXT, timestamp_ms=1250)
    bench.send(QEvent.KeyRelease, NEXT, timestamp_ms=1280)
    bench.wait(1)
    assert bench.asked == ["stop"]


def test_paging_twice_at_the_laptop_arms_only_once_it_has_been_left_alone(bench):
    bench.is_on_fly_page = False
    bench.press(Qt.Key_A)
    bench.press(NEXT, NEXT)
    assert bench.asked == ["stop", "stop"]
    bench.wait(keys.AT_THE_LAPTOP_S)
    bench.press(NEXT, NEXT)
    assert bench.asked == ["stop", "stop", "arm"]


def test_while_the_drone_may_be_live_every_key_stops(bench):
    bench.press(Qt.Key_B)
    assert bench.asked == []
    bench.is_live = True
    bench.press(Qt.Key_B, NEXT, NEXT)
    assert bench.asked == ["stop", "stop", "stop"]


@pytest.mark.parametrize("key", [Qt.Key_Period, Qt.Key_Space, Qt.Key_Return, Qt.Key_Escape])
def test_a_typing_key_cannot_be_taught_to_arm(remote, key):
    remote.learn(key)
    remote.learn(key)
    assert remote.is_learning and remote.buttons == ()


@pytest.mark.parametrize("key", [Qt.Key_A, Qt.Key_Space, Qt.Key_Return, Qt.Key_F5, NEXT])
def test_every_key_only_stops_a_pending_hop(bench, key):
    bench.is_hop_pending = True
    bench.press(key, key)
    assert bench.asked == ["stop", "stop"]


def test_hammering_the_button_that_cancels_a_hop_does_not_go_on_to_arm(bench):
    bench.is_hop_pending = True
    bench.wait(2)
    bench.send(QEvent.KeyPress, NEXT)
    bench.is_hop_pending = False
    for _ in range(2):
        bench.send(QEvent.KeyPress, NEXT)
        bench.send(QEvent.KeyRelease, NEXT)
    bench.wait(1)
    assert "arm" not in bench.asked
