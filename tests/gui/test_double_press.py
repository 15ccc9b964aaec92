"""Which patterns of presses arm."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundstation.gui.remote.double_press import DoublePress, Gesture


def arms(*edges_ms, deaf_ms=range(0)):
    """The edges alternate, down first. The window has been listening for two seconds by time zero."""
    double, verdicts = DoublePress(), []
    for now_ms in range(-2000, edges_ms[-1] + 2000, 10):
        for place in (place for place, edge_ms in enumerate(edges_ms) if edge_ms == now_ms):
            (double.release if place % 2 else double.press)(now_ms / 1000)
        if now_ms not in deaf_ms:
            verdicts.append(double.tick(now_ms / 1000))
    return verdicts.count(Gesture.DOUBLE_PRESS)


@pytest.mark.parametrize("edges_ms", [(0, 60, 150, 210), (0, 200, 600, 800), (0, 0, 100, 100)])
def test_two_presses_arm_once(edges_ms):
    assert arms(*edges_ms) == 1


@pytest.mark.parametrize(
    "edges_ms",
    [
        pytest.param((0, 80), id="one press"),
        pytest.param((0, 3000), id="held"),
        pytest.param((0, 80, 200, 3000), id="the second held"),
        pytest.param((0, 10, 30, 90), id="a bouncing contact"),
        pytest.param((0, 400, 400, 420), id="held until it repeats once"),
        pytest.param((0, 80, 700, 780), id="too far apart"),
        pytest.param((0, 80, 200, 280, 400, 480), id="three"),
        pytest.param((0, 80, 800, 880, 1000, 1080), id="two, just after another"),
    ],
)
def test_nothing_else_does(edges_ms):
    assert not arms(*edges_ms)


@given(st.integers(1, 150), st.integers(1, 150), st.integers(3, 12), st.floats(0, 0.9))
def test_no_steady_repeat_arms(delay_cs, period_cs, count, duty):
    """Some clickers repeat by themselves, after a first delay, and Qt cannot tell."""
    period_cs = min(period_cs, delay_cs)
    downs_ms = [0, *(10 * (delay_cs + n * period_cs) for n in range(count))]
    assert not arms(*(edge for down in downs_ms for edge in (down, down + 10 * int(duty * period_cs))))


def test_presses_that_a_frozen_or_unfocused_window_got_late_do_not_arm():
    assert not arms(0, 60, 150, 210, deaf_ms=range(-900, 0))
    assert not arms(0, 60, 150, 210, deaf_ms=range(300, 1500))
