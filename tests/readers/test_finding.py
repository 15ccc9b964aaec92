"""Quaternions whose names do not say that they are one."""

import numpy as np
import pandas as pd
import pytest

from groundstation.errors import InputError
from tests.readers.tumble import BUMP, FIRMWARE_ANGLES, TIME_S, W, X, Y, Z, as_csv, assert_is_the_tumble


def named(form, components="wxyz", values=(W, X, Y, Z)):
    return {"t": TIME_S} | {form.format(component): part for component, part in zip(components, values, strict=True)}


@pytest.mark.parametrize("form", ["att_{}", "pose.ori.{}", "cf1/imu/{}", "att{}", "{}", "{}_body", "angle_{}"])
def test_four_lettered_columns_of_unit_length_are_a_quaternion(read, form):
    assert_is_the_tumble(read(as_csv(named(form, "xyzw", (X, Y, Z, W)))))


@pytest.mark.parametrize(("form", "components"), [("att[{}]", "0123"), ("cf1_ori{}", "1234")])
@pytest.mark.parametrize("values", [(W, X, Y, Z), (X, Y, Z, W)], ids=["scalar first", "scalar last"])
def test_so_are_four_numbered_ones(read, form, components, values):
    assert_is_the_tumble(read(as_csv(named(form, components, values))))


def test_it_may_be_rounded(read):
    assert_is_the_tumble(read(as_csv(named("att_{}", values=np.round([W, X, Y, Z], 2)))), within_deg=1.5)


def test_it_is_found_in_long_format_with_a_sample_missing(read):
    rows = pd.DataFrame(named("att_{}")).melt("t").iloc[:-1]
    assert len(read(rows.to_csv(index=False)).time_s) == 149


@pytest.mark.parametrize(
    "columns",
    [
        named("box_{}", values=(2 + W, X, Y, Z)),
        named("target_{}"),
        named("m{}", "1234", [0.5 + sign * BUMP / 100 for sign in (1, -1, 1, -1)]),
        named("mode{}", "0123", np.eye(4)[np.arange(150) % 4].T),
    ],
    ids=["another length", "a set point", "motors at half thrust", "flags"],
)
def test_other_sets_of_four_are_no_attitude(read, columns):
    with pytest.raises(InputError, match="holds no attitude"):
        read(as_csv(columns))


def test_columns_that_are_named_as_an_attitude_come_first(read):
    assert_is_the_tumble(read(as_csv(named("load_{}", values=(X, Y, Z, W)) | FIRMWARE_ANGLES)))


def test_a_bad_cell_that_hides_it_is_named(read):
    with pytest.raises(InputError, match="line 4: 'oops' in column 'att_x'"):
        read(as_csv(named("att_{}", values=(W, [*X[:2], "oops", *X[3:]], Y, Z))))
