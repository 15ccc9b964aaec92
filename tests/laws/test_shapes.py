"""A law as a formula."""

import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundstation import api
from groundstation.campaign.conditions import parse_shape
from groundstation.errors import InputError
from tests.laws.own_laws import write_preset


def test_tau_2_as_a_formula_takes_tau_2s_time(tmp_path):
    preset = write_preset(tmp_path / "p.yaml", ['same: {shape: "2*sin(theta/4)"}'])
    table = api.simulate_throws(["tau_2", "same"], n=30, preset=preset)
    assert table.mean_s[1] == pytest.approx(table.mean_s[0], rel=0.01) and table.recovered.min() > 25


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("1.2 * tanh(theta / 2)", lambda t: 1.2 * np.tanh(t / 2)),
        ("Θ^1.5 / 2 − 0*π", lambda t: t**1.5 / 2),
        ("-(-theta) / 2^2", lambda t: t / 4),
        ("MIN(theta, 2 + theta/10)", lambda t: np.minimum(t, 2 + t / 10)),
    ],
)
def test_a_formula_means_what_it_says(formula, expected):
    angles_rad, shape = np.linspace(0, 2 * np.pi, 50), parse_shape(formula)
    assert shape.size(angles_rad) == pytest.approx(expected(angles_rad), abs=0.06) and not shape.instability


@pytest.mark.parametrize(
    ("formula", "words"),
    [("sin(theta/2)", "falls from 180°"), ("1 + theta", "is 1 when level"), ("min(theta, 1)", "flat from 57°")],
)
def test_a_formula_outside_the_papers_conditions_is_flown_with_a_warning(tmp_path, formula, words):
    preset = write_preset(tmp_path / "p.yaml", [f'mine: {{shape: "{formula}"}}'])
    with pytest.warns(RuntimeWarning, match=f"does NOT meet the paper's stability conditions.*{words}"):
        assert list(api.simulate_throws(n=1, preset=preset).law) == ["mine"]


def test_a_formula_that_the_table_cannot_follow_says_so():
    assert "off it" in parse_shape("theta + 0.05*sin(19*theta) + tanh(50*(theta-4)) + 1").coarseness
    assert "off it" in parse_shape("min(theta/2, 0.1) + theta^3/10").coarseness
    assert not any(parse_shape(formula).coarseness for formula in ("tanh(3*theta)", "2*sin(theta/4)", "sin(theta/2)"))


@pytest.mark.parametrize("formula", ["tanh(3*theta)", "1 - exp(-10*theta)", "theta^4/100"])
def test_a_curve_that_is_flat_only_by_rounding_meets_the_conditions(formula):
    assert not parse_shape(formula).instability


@pytest.mark.parametrize("formula", ["1/theta", "log(theta)", "tan(theta/2)", "sqrt(theta - 1)", "9^9^9^9", "1e999"])
def test_a_formula_that_is_not_finite_is_refused(formula):
    with pytest.raises(InputError, match="not finite"):
        parse_shape(formula)


@pytest.mark.parametrize(
    "formula",
    [
        "__import__('pathlib').Path('ran').touch()", "theta.real", "[theta][0]", "(lambda: 1)()", "sin", "x", "",
        "2 theta", "sin(theta, 2)", "sin(x=theta)", "1,2*theta", "theta # /2", "True", "1j", "(" * 99 + "1", "1" * 300,
    ],
)  # fmt: skip
def test_anything_but_arithmetic_is_refused_and_not_run(formula, tmp_path):
    with contextlib.chdir(tmp_path), pytest.raises(InputError, match="shape"):
        parse_shape(formula)
    assert not list(tmp_path.iterdir())


@given(
    st.lists(
        st.sampled_from(["theta", "2", "0.5", "(", ")", "sin(", "log(", "*", "/", "^", "-", ",", "\0"]), max_size=9
    )
)
def test_any_text_gives_a_finite_table_or_a_message(pieces):
    with contextlib.suppress(InputError):
        assert np.isfinite(parse_shape("".join(pieces)).table).all()
