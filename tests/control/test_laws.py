import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from groundstation.control import laws, lyapunov
from groundstation.control import quaternions as quat
from groundstation.control.laws import PAPER_INERTIA_KG_M2, Gains, Reference
from groundstation.control.margins import Loop, phase_margin_deg

AXIS = quat.unit(np.array([1.0, -2.0, 0.7]))


def fly(law, start, reference_at, duration_s):
    def slope(time_s, state):
        torque = laws.torque_nm(law, state[:4], state[4:], reference_at(time_s), Gains(), PAPER_INERTIA_KG_M2)
        return laws.rigid_body_derivative(state, torque, PAPER_INERTIA_KG_M2)

    time_s = np.linspace(0, duration_s, int(1000 * duration_s) + 1)
    return time_s, solve_ivp(slope, (0, duration_s), start, t_eval=time_s, rtol=1e-9, atol=1e-11).y.T


def coning(time_s):
    """A reference that turns about the world's z and, ever faster, about its own x."""
    x, z = np.eye(3)[0], np.eye(3)[2]
    roll = quat.from_axis_angle(x, 2 * time_s**2)
    about_z = quat.rotate(quat.conjugate(roll), 3 * z)
    q = quat.product(quat.from_axis_angle(z, 3 * time_s), roll)
    return Reference(q, about_z + 4 * time_s * x, np.cross(about_z, 4 * time_s * x) + 4 * x)


def test_rotations_agree_with_scipy():
    rng = np.random.default_rng(0)
    a, b, vectors = quat.unit(rng.normal(size=(50, 4))), quat.unit(rng.normal(size=(50, 4))), rng.normal(size=(50, 3))
    both = Rotation.from_quat(a, scalar_first=True) * Rotation.from_quat(b, scalar_first=True)
    assert quat.rotate(quat.product(a, b), vectors) == pytest.approx(both.apply(vectors))
    assert np.cos(quat.tilt_rad(quat.product(a, b))) == pytest.approx(both.apply([0, 0, 1])[:, 2])


@pytest.mark.parametrize(("law", "published_s"), [("tau_b", 0.804), ("tau_1", 0.578), ("tau_2", 0.613)])
def test_ideal_torques_from_300_degrees_give_the_published_times(law, published_s):
    start = np.concatenate([quat.from_axis_angle(AXIS, np.radians(300)), np.zeros(3)])
    time_s, states = fly(law, start, lambda _: Reference(), 1.0)
    angle_deg = np.degrees(quat.angle_rad(states[:, :4]))
    assert np.interp(-15, -angle_deg, time_s) == pytest.approx(published_s, abs=5e-4)


@pytest.mark.parametrize("law", ["tau_1", "tau_2"])
@pytest.mark.parametrize(
    "reference_at", [lambda _: Reference(), pytest.param(coning, marks=pytest.mark.slow)], ids=["fixed", "moving"]
)
def test_lyapunov_function_falls_at_least_as_fast_as_q_says(law, reference_at):
    start, c = np.concatenate([quat.from_axis_angle(AXIS, np.radians(310)), [8.0, 5.0, -12.0]]), 0.001
    time_s, states = fly(law, start, reference_at, 1.2)
    errors = [laws.tracking_error(s[:4], s[4:], reference_at(t)) for t, s in zip(time_s, states, strict=True)]
    q_error, rate_error = map(np.array, zip(*errors, strict=True))
    value = lyapunov.lyapunov_value(law, q_error, rate_error, Gains(), c)
    x = np.column_stack([quat.length(q_error[:, 1:]), quat.length(rate_error)])
    bound = np.einsum("ti,ij,tj->t", x, lyapunov.q_matrix(Gains(), c), x)

    assert (value > 0).all()
    assert (np.diff(value) / np.diff(time_s) <= -np.minimum(bound[1:], bound[:-1]) * 0.99).all()
    assert np.degrees(quat.angle_rad(q_error[-1])) < 1


@pytest.mark.parametrize("gains", [Gains(), Gains(50, 5), Gains(10, 100), Gains(9000, 20)])
def test_largest_c_is_where_p_or_q_stops_being_positive_definite(gains):
    assert lyapunov.conditions_hold(gains, 0.99 * lyapunov.largest_c(gains))
    assert not lyapunov.conditions_hold(gains, 1.01 * lyapunov.largest_c(gains))


def test_rotor_lag_leaves_the_papers_gains_a_few_degrees_of_margin():
    assert 4 < phase_margin_deg(Gains(), Loop(0.0625)) < 8
    assert phase_margin_deg(Gains(), Loop(0.0625, delay_s=0.0035)) < 0
    assert phase_margin_deg(Gains(), Loop(0.02)) > 15
    assert phase_margin_deg(Gains(4000, 60), Loop(0.0625)) < 0


def test_a_boost_that_knows_the_lag_divides_it():
    boosted = Loop(0.08, boost=3, assumed_lag_s=0.08)
    assert phase_margin_deg(Gains(), boosted) == pytest.approx(phase_margin_deg(Gains(), Loop(0.02)))
