import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundstation.control.crossing import crossing_time_s, first_below, stays_below_from


def test_crossing_and_settling_are_interpolated_apart():
    time_s, angle_deg = np.arange(5.0), np.array([25.0, 5, 35, 10, 1])
    assert crossing_time_s(time_s, angle_deg, first_below(angle_deg)) == pytest.approx(0.5)
    assert crossing_time_s(time_s, angle_deg, stays_below_from(angle_deg)) == pytest.approx(2.8)


@given(st.lists(st.floats(0, 40), min_size=1, max_size=20))
def test_settling_is_the_start_of_the_last_run_under_the_line(angles):
    settled = stays_below_from(np.array(angles))
    if angles[-1] >= 15:
        assert settled is None
    else:
        assert max(angles[settled:]) < 15
        assert settled == 0 or angles[settled - 1] >= 15
        assert first_below(np.array(angles)) <= settled
