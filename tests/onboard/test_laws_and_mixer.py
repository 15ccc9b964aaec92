import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from groundstation.campaign.presets import load_preset
from groundstation.control import laws
from groundstation.control import quaternions as quat
from groundstation.control.laws import PAPER_INERTIA_KG_M2, Gains, Reference
from groundstation.onboard.binding import latched_config, native

ffi, lib = native().ffi, native().lib
torques = st.tuples(*[st.floats(-0.03, 0.03)] * 3)


def configured(law="tau_2"):
    return latched_config(load_preset("stock").settings_for(law), dead_band_n=0.01282)


STOCK = configured()


def c_torque(config, q, rate, sigma=1, memory=None):
    motion = ffi.new("tumble_motion *", {"q": [q[0], list(q[1:])], "rate_rad_s": list(rate)})
    torque = lib.tumble_law_torque(config, memory or ffi.new("tumble_law_memory *"), motion, sigma, 0.002)
    return np.array([torque.x, torque.y, torque.z])


def allocate(torque, thrust_n, yaw_first):
    forces, config = ffi.new("float[4]"), STOCK
    saturated = lib.tumble_allocate(config, list(torque), thrust_n, yaw_first, config.max_force_n, forces)
    given = lib.tumble_torque_of(config, forces)
    return np.array(list(forces)), np.array([given.x, given.y, given.z]), saturated


@pytest.mark.parametrize("law", laws.ERROR_SIZE)
def test_c_laws_match_numpy_over_the_whole_range(law):
    rng, config = np.random.default_rng(1), configured(law)
    edges = [
        base + side * 10.0**-power for base, side in ((0, 1), (180, 1), (180, -1), (360, -1)) for power in range(5)
    ]
    for angle_deg in [0, 180, 360, *edges, *rng.uniform(0, 360, 500)]:
        q, rate = quat.from_axis_angle(rng.normal(size=3), np.radians(angle_deg)), rng.normal(size=3) * 10
        for sigma in (1, -1):
            expected = laws.torque_nm(law, q, rate, Reference(sigma * quat.IDENTITY), Gains(), PAPER_INERTIA_KG_M2)
            assert c_torque(config, q, rate, sigma) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(("law", "published_s"), [("tau_b", 0.804), ("tau_1", 0.578), ("tau_2", 0.613)])
def test_c_laws_give_the_published_times_with_ideal_torques(law, published_s):
    config = configured(law)
    flight = solve_ivp(
        lambda _, x: laws.rigid_body_derivative(x, c_torque(config, x[:4], x[4:]), PAPER_INERTIA_KG_M2),
        (0, 1),
        np.append(quat.from_axis_angle(np.array([1.0, 2, 3]), np.radians(300)), [0, 0, 0]),
        events=lambda _, x: quat.angle_rad(x[:4]) - np.radians(15),
        rtol=1e-6,
    )
    assert flight.t_events[0][0] == pytest.approx(published_s, abs=5e-4)


@given(torques, st.floats(0, 1), st.booleans())
def test_motors_stay_in_range_and_tilt_keeps_its_direction(torque, thrust_n, yaw_first):
    forces, given, saturated = allocate(torque, thrust_n, yaw_first)
    assert (forces > 0.01282).all() and (forces <= 0.12).all()
    assert given[0] * torque[1] - given[1] * torque[0] == pytest.approx(0, abs=1e-9)
    assert saturated or given == pytest.approx(torque, abs=1e-7)


@given(torques, st.floats(0, 1), st.booleans())
def test_neither_yaw_nor_thrust_takes_anything_from_tilt(torque, thrust_n, yaw_first):
    alone = allocate((*torque[:2], 0), 0.27, yaw_first)[1]
    assert allocate(torque, thrust_n, yaw_first)[1][:2] == pytest.approx(alone[:2], abs=1e-7)


@pytest.mark.parametrize(("axis", "signs"), [(0, [-1, -1, 1, 1]), (1, [-1, 1, 1, -1]), (2, [-1, 1, -1, 1])])
def test_motor_order_and_signs_are_the_firmwares(axis, signs):
    forces, _, _ = allocate(np.eye(3)[axis] * 0.0005, 0.28, True)
    lever_m = 0.00699 if axis == 2 else 0.046 / np.sqrt(2)
    assert forces - 0.07 == pytest.approx(np.array(signs) * 0.0005 / 4 / lever_m, abs=1e-6)
