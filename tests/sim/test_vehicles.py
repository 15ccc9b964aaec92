import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundstation.control import quaternions as quat
from groundstation.errors import InputError
from groundstation.sim.vehicle import KEYS, Range
from groundstation.sim.vehicle_file import SHIPPED, load_vehicle, save_vehicle, shipped_vehicle
from groundstation.sim.world import World

STOCK = shipped_vehicle("stock")
HOVER_N = 0.029 * 9.81 / 4


def load(tmp_path, text):
    (tmp_path / "mine.yaml").write_text(text, encoding="utf-8")
    return load_vehicle(tmp_path / "mine.yaml")


def test_a_file_overrides_its_base_and_leaves_the_other_draws_alone(tmp_path):
    mine = load(tmp_path, "mass_kg: 32e-3\nRotor_Lag_s: {from: 0.1, to: 0.12}\nmotor_strength: 1.8\ngyro_scale: 0.99")
    drawn, usual = (vehicle.draw(np.random.default_rng(3)) for vehicle in (mine, shipped_vehicle("field")))
    assert (drawn["mass_kg"], drawn["gyro_scale"]) == (0.032, [0.99] * 3)
    assert 0.1 < drawn["rotor_lag_s"] < 0.12
    assert drawn["motor_strength"] == pytest.approx([1.8] * 4, rel=0.05)
    assert drawn["loop_delay_s"] == usual["loop_delay_s"]


def test_motors_share_one_range_but_may_be_listed(tmp_path):
    shared = load(tmp_path, "base: stock\nmotor_strength: {from: 0.6, to: 1.8}").draw(np.random.default_rng(0))
    listed = load(tmp_path, "base: stock\nmotor_strength: [0.9, 1, 1, 1.1]").draw(np.random.default_rng(0))
    assert len(set(shared["motor_strength"])) == 1
    assert listed["motor_strength"] == [0.9, 1, 1, 1.1]


def test_a_vehicle_is_named_by_its_content(tmp_path):
    texts = ("base: stock", "base: stock\nwind_m_s: 2", "mass_kg: 0.03", "mass_kg: 3e-2", "mass_kg: 0.031")
    names = [load(tmp_path, text).name for text in texts]
    assert names[:2] == ["stock", "stock"] and names[2] == names[3] != names[4]


@pytest.mark.parametrize("name", SHIPPED)
def test_a_saved_vehicle_reads_back_the_same(tmp_path, name):
    vehicle = shipped_vehicle(name).changed(wind_m_s=Range(1, 3))
    save_vehicle(vehicle, tmp_path / "saved.yaml")
    assert load_vehicle(tmp_path / "saved.yaml") == vehicle


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("mass_kg: 32", "from 0.015 to 0.1"),
        ("mass_kg: 0,032", "decimal point"),
        ("mass_kg: .nan", "decimal point"),
        ("mas_kg: 0.03", "Did you mean mass_kg"),
        ("mass_kg: [0.03, 0.04]", "cannot be a list of 2.*from:"),
        ("motor_strength: [1, 1, 1]", "list of 4"),
        ("motor_strength: [1, 1, 1, [1]]", "where a number belongs"),
        ("rotor_lag_s: {from: 0.09, to: 0.06}", "smaller number first"),
        ("rotor_lag_s: {from: 0,06, to: 0,09}", "decimal points"),
        ("base: feld", "Did you mean field"),
        ("ARM_M: 0.05", "duplicate"),
    ],
)
def test_a_bad_line_is_refused_with_file_and_line(tmp_path, line, words):
    with pytest.raises(InputError, match=rf"mine\.yaml, line 2.*{words}"):
        load(tmp_path, "arm_m: 0.046\n" + line)


@given(st.sampled_from([*KEYS, "base"]), st.text("0123456789.e-{}[]:, fromt", max_size=24))
def test_any_value_is_read_within_its_limits_or_refused(tmp_path_factory, name, value):
    try:
        vehicle = load(tmp_path_factory.getbasetemp(), f"{name}: {value}")
    except InputError:
        return
    assert all(KEYS[name].lowest <= low <= high <= KEYS[name].highest for low, high in vehicle.ranges[name])


def hovering(duration_ms, velocity_m_s=(0, 0, 0), thrust_n=HOVER_N, **changes):
    """The bare body, level and aloft, under equal thrusts."""
    world = World(STOCK.changed(**changes), np.random.default_rng(0))
    state = world.c.body.state
    state.position_m, state.velocity_m_s, state.q = [0, 0, 50], list(velocity_m_s), [1, 0, 0, 0]
    state.rotor_speed = [HOVER_N**0.5] * 4
    for _ in range(duration_ms):
        world.lib.body_fly(world.ffi.addressof(world.c.body), world.ffi.addressof(world.c.vehicle), [thrust_n] * 4)
    return world


@pytest.mark.parametrize(("speed_m_s", "felt_m_s"), [(1, 1), (5, 3)])
def test_airspeed_tilts_the_drone_so_as_to_slow_it_up_to_a_limit(speed_m_s, felt_m_s):
    world = hovering(2, (speed_m_s, 0, 0), air_moment_kg_m_s=0.0005)
    assert world.c.body.state.rate_rad_s[1] / 0.002 == pytest.approx(-0.0005 * felt_m_s / 16.66e-6, rel=0.01)
    assert quat.rotate(world.q, np.array([0, 0, 1.0]))[0] < 0


def test_trim_is_a_share_of_thrust_times_lever():
    rate_rad_s = list(hovering(2, tilt_trim=0.08, yaw_trim=0.05).c.body.state.rate_rad_s)
    assert np.hypot(*rate_rad_s[:2]) / 0.002 == pytest.approx(0.08 * 4 * HOVER_N * 0.03253 / 16.6e-6, rel=0.01)
    assert rate_rad_s[2] / 0.002 == pytest.approx(0.05 * 4 * HOVER_N * 0.00699 / 29.26e-6, rel=0.01)


def test_a_climb_costs_thrust_and_rotors_slow_more_slowly():
    world = hovering(10, (0, 0, 1), climb_drag_kg_s=0.0087, body_drag_kg_m=0)
    assert (world.c.body.state.velocity_m_s[2] - 1) / 0.01 == pytest.approx(-0.3, rel=0.01)
    coasting = hovering(125, thrust_n=0, rotor_slowing=2).c.body.state.rotor_speed[0]
    assert coasting == pytest.approx(HOVER_N**0.5 / np.e, rel=1e-3)


def gyro_rad_s(rates_rad_s, **changes):
    world = World(STOCK.changed(**changes), np.random.default_rng(0))
    world.handle(np.hstack([np.zeros_like(rates_rad_s), rates_rad_s]))
    world.run(len(rates_rad_s))
    return np.radians(list(world.c.sensors.gyro_deg_s))


def test_the_gyro_is_late_by_the_loop_delay_and_reads_through_its_matrix():
    ramp = np.arange(200)[:, None] * [0.1, 0, 0]
    assert gyro_rad_s(ramp)[0] - gyro_rad_s(ramp, loop_delay_s=0.0035)[0] == pytest.approx(0.35)
    spin = np.tile([0, 0, 20.0], (200, 1))
    error = gyro_rad_s(spin, gyro_scale=0.99, gyro_misalignment=0.005) - gyro_rad_s(spin)
    assert error == pytest.approx([0.1, 0.1, -0.2])


def test_the_wind_has_its_mean_and_gusts_and_shows_on_the_barometer():
    worlds = [World(STOCK.changed(wind_m_s=4, baro_airspeed_share=k), np.random.default_rng(0)) for k in (0, 0.5)]
    winds_m_s, errors_m = [], []
    for _ in range(600):
        for world in worlds:
            world.run(500)
        winds_m_s.append(list(worlds[0].c.body.wind_m_s))
        errors_m.append(worlds[1].c.sensors.baro_m - worlds[0].c.sensors.baro_m)
    assert np.mean(winds_m_s, axis=0) == pytest.approx([4, 0, 0], abs=0.3)
    assert np.std(winds_m_s, axis=0) == pytest.approx([1, 1, 0.5], rel=0.2)
    assert np.mean(errors_m) == pytest.approx(0.5 * np.mean(np.sum(np.square(winds_m_s), axis=1)) / 19.62, rel=0.05)


def test_a_field_throw_also_leaves_sideways():
    world, rng = World(shipped_vehicle("field"), np.random.default_rng(0)), np.random.default_rng(0)
    throw = world.standard_throw(rng)
    world.throw(throw)
    world.run(world.c.script_rows)
    assert list(world.c.body.state.velocity_m_s) == pytest.approx([*throw.sideways_m_s, throw.speed_m_s], abs=0.01)
    assert 2.4 < max(quat.length(world.standard_throw(rng).sideways_m_s) for _ in range(200)) <= 2.5
