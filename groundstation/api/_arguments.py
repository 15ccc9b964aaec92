"""Checks a caller's arguments, and turns them into the plain Python values that the rest of the package expects."""

import inspect
import os
import warnings
from collections.abc import Iterable
from numbers import Integral, Real
from os import PathLike
from pathlib import Path

import numpy as np

from groundstation.campaign.presets import parse_laws
from groundstation.campaign.schema import Metric
from groundstation.errors import InputError
from groundstation.limits import MAX_SEED, MAX_WIND_M_S

AnyPath = str | PathLike[str]
_PACKAGE_FOLDER = Path(__file__).parents[1]


def as_path_text(name: str, value: object) -> str:
    """Return a path as it was written. A Path would drop the `./` that tells a file from a shipped name."""
    if not isinstance(value, str | PathLike):
        raise InputError(f"{name} cannot be {value!r}. Give a path, as a string or a pathlib.Path.")
    return str(os.fspath(value))


def as_path(name: str, value: object) -> Path:
    """Return the path that a text or a path-like object names."""
    return Path(as_path_text(name, value))


def as_paths(name: str, values: Iterable[object]) -> list[Path]:
    """Return the paths among positional arguments, each of which may also be a list of paths."""
    paths = []
    for value in values:
        if isinstance(value, Iterable) and not isinstance(value, str | bytes):
            paths += [as_path(name, item) for item in value]
        else:
            paths.append(as_path(name, value))
    return paths


def as_integer(name: str, value: object) -> int:
    """Return a Python or NumPy integer as an int."""
    if not isinstance(value, Integral):
        raise InputError(f"{name} cannot be {value!r}. Give a whole number.")
    return int(value)


def as_integer_within(name: str, value: object, lowest: int, highest: int) -> int:
    """Return a Python or NumPy integer as an int, if it is within the limits."""
    if not isinstance(value, Integral) or not lowest <= int(value) <= highest:
        raise InputError(f"{name} cannot be {value!r}. Give a whole number from {lowest:g} to {highest:g}.")
    return int(value)


def as_number(name: str, value: object) -> float:
    """Return a Python or NumPy number as a float."""
    if not isinstance(value, Real):
        raise InputError(f"{name} cannot be {value!r}. Give a number.")
    return float(value)


def as_number_within(name: str, value: object, lowest: float, highest: float) -> float:
    """Return a Python or NumPy number as a float, if it is within the limits."""
    if not isinstance(value, Real) or not lowest <= float(value) <= highest:
        raise InputError(f"{name} cannot be {value!r}. Give a number from {lowest:g} to {highest:g}.")
    return float(value)


def as_seed(value: object) -> int:
    """Return a seed for the simulator."""
    return as_integer_within("seed", value, 0, MAX_SEED)


def as_wind(wind_m_s: object) -> float | None:
    """Return a mean wind speed, or None to keep the vehicle's own."""
    if wind_m_s is None:
        return None
    return as_number_within("wind_m_s", wind_m_s, 0, MAX_WIND_M_S)


def as_laws(name: str, value: object) -> tuple[str, ...] | None:
    """Return the names in a sequence, or in one text with commas between them. None means that there are none."""
    if value is None:
        return None
    if isinstance(value, str):
        return parse_laws(value) if value else None
    if isinstance(value, Iterable):
        names = list(value)
        if all(isinstance(each, str) for each in names):
            return parse_laws(",".join(names)) if names else None
    raise InputError(f"{name} cannot be {value!r}. Give a list of names, such as ['tau_b', 'tau_2'].")


def as_metric(value: object) -> Metric | None:
    """Return the metric of that name, or None to keep the campaign's own."""
    if value is None:
        return None
    if not isinstance(value, str) or value not in list(Metric):
        names = ", ".join(repr(metric.value) for metric in Metric)
        raise InputError(f"metric cannot be {value!r}. Give one of {names}.")
    return Metric(value)


def is_boolean(value: object) -> bool:
    """Return whether the value is True or False, as Python or NumPy writes them."""
    return isinstance(value, bool | np.bool_)


def is_true(value: object) -> bool:
    """Return whether the value is the boolean True. A text such as "no" must not pass for consent."""
    return is_boolean(value) and bool(value)


def warn(message: str, category: type[Warning] = RuntimeWarning) -> None:
    """Issue a warning that points at the caller's own line, however deep in the package it arises."""
    level = 1
    frame = inspect.currentframe()
    while frame and Path(frame.f_code.co_filename).is_relative_to(_PACKAGE_FOLDER):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
