"""From a preset and a vehicle to a tuned preset, and a report on throws that the search never saw."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundstation.campaign.conditions import CHANGEABLE, Condition
from groundstation.campaign.presets import Preset, load_preset, save_preset
from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.files.yaml_files import check_replaceable
from groundstation.sim.vehicle import Vehicle
from groundstation.studies.forecast import is_unsafe
from groundstation.studies.throws import fly_throws, run_with_law, summarize
from groundstation.studies.tuning import search
from groundstation.studies.tuning.parameters import SearchParameter, search_parameters

_HEADING = "Written by groundstation tune."
_CHECKED, _CHECKED_HARDER = 300, 100
_LEAST_OF_HARDER = 0.7
_CHECKS_A_SEARCHED_THROW = 4  # in time taken


class Score(NamedTuple):
    usual: dict[str, float]  # as `summarize` gives it
    harder: dict[str, float]
    costs_s: Floats  # of each throw

    def __str__(self) -> str:
        usual = self.usual
        times = f", stabilized in {usual['mean_s']:.3f} s, settled in {usual['settling_mean_s']:.3f} s"
        return (
            f"{usual['recovered']} of {_CHECKED} recovered{times * bool(usual['recovered'])}; "
            f"{usual['hard_landings']} landed hard. Harder throws: {self.harder['recovered']} of {_CHECKED_HARDER}."
        )


@dataclass(frozen=True)
class Tuned:
    condition: Condition
    settings: dict[str, float]  # those that were searched
    after: Score
    lines: list[str]
    warnings: list[str]


def _assumptions(vehicle: Vehicle) -> dict[str, float]:
    """What the module should be told of a vehicle from a file. A shipped one's preset says so already."""
    if vehicle.name == vehicle.base:
        return {}
    moments, scale = vehicle.middles("inertia_kg_m2"), vehicle.middle("inertia_scale")
    told = {name: scale * moment for name, moment in zip(("jxx", "jyy", "jzz"), moments, strict=True)}
    keys = {"mass": "mass_kg", "armLength": "arm_m", "yawLever": "yaw_lever_m", "rotorLag": "rotor_lag_s"}
    told |= {name: vehicle.middle(key) for name, key in keys.items()}
    return {
        name: min(max(float(f"{value:.3g}"), CHANGEABLE[name].lowest), CHANGEABLE[name].highest)
        for name, value in told.items()
    }


def _is_surely_worse(one: Score, other: Score) -> bool:
    """By over two standard errors, on the same throws."""
    losses_s = one.costs_s - other.costs_s
    return bool(losses_s.mean() > 2 * losses_s.std() / np.sqrt(len(losses_s)))


class _Tuner:
    def __init__(self, vehicle: Vehicle, preset: Preset, seed: int, on_work: Callable[[float], object]) -> None:
        self._vehicle, self._seed, self._on_work = vehicle, seed, on_work
        self._shared = {**preset.settings, "rehearsal": 0}

    def _score(self, condition: Condition) -> Score:
        settings, flown = condition.on_wire(self._shared), []
        for vehicle, count in ((self._vehicle, _CHECKED), (search.harder(self._vehicle), _CHECKED_HARDER)):
            for result in fly_throws(vehicle, condition.law, settings, count, self._seed):
                flown.append(result)
                self._on_work(1 / _CHECKS_A_SEARCHED_THROW)
        return Score(
            summarize(flown[:_CHECKED]), summarize(flown[_CHECKED:]), np.array([search.cost_s(each) for each in flown])
        )

    def _search(self, condition: Condition, knobs: list[SearchParameter]) -> search.Found:
        task = search.Task(self._vehicle, self._shared, condition, knobs, self._seed, search.GENERATIONS, search.THROWS)
        found: search.Found = {}
        for result in run_with_law(condition.law, condition.on_wire(self._shared), search.search, task):
            found = result or found
            self._on_work(1)
        return found

    def tune(self, condition: Condition, knobs: list[SearchParameter]) -> Tuned:
        own, held = condition.own_settings, condition.on_wire(self._shared)
        told = {
            key: value for key, value in _assumptions(self._vehicle).items() if key not in own and value != held[key]
        }
        before, informed = self._score(condition), search.with_found(condition, told)
        found = self._search(informed, knobs)
        tuned = search.with_found(informed, found)
        after, name = self._score(tuned), condition.name
        lines = [f"{name}, as given: {before}", f"{name}, tuned: {after}"]
        if not _is_surely_worse(after, before):
            lines.append(f"{name} now has " + ", ".join(f"{key} {value:g}" for key, value in found.items()) + ".")
            lines += [f"It assumes the vehicle's {', '.join(told)}."] * bool(told)
            if not _is_surely_worse(before, after):  # the search saw more throws, so it has the benefit of the doubt
                lines.append("These throws show no sure gain: the settings as given were about as good.")
        else:
            lines.append(f"That is worse, so {name} keeps the settings that it had.")
            tuned, after, found = condition, before, {knob.setting.name: knob.start for knob in knobs}
        warnings = list(self._warnings(name, after, held["maxThrust"]))
        return Tuned(tuned, found, after, [*lines, *(f"WARNING: {each}" for each in warnings)], warnings)

    def _warnings(self, name: str, score: Score, limit_n: float) -> Iterator[str]:
        if is_unsafe(score.usual):
            yield f"{name} is UNSAFE on this vehicle, even after tuning. Do not fly it."
        elif score.harder["recovered"] < _LEAST_OF_HARDER * _CHECKED_HARDER:
            yield f"{name} has little margin, as the harder throws show. Tune it again, from this preset."
        if not math.isclose(limit_n, built_n := self._vehicle.middle("full_thrust_n"), rel_tol=0.05):
            yield f"{name} has maxThrust {limit_n:g} N, but the vehicle {built_n:g} N. Is this the drone's own preset?"


def _check_nothing_is_lost(out: Path, kept: Sequence[str]) -> None:
    earlier = load_preset(out).declared if out.exists() and out.stat().st_size else ()
    if lost := [name for name in earlier if name not in kept]:
        raise InputError(
            f"{out} holds a tuned {lost[0]}, which would be lost. Start from it as the preset, or choose another name."
        )


def report(vehicle: Vehicle, tuned: Sequence[Tuned]) -> list[str]:
    return [
        f"SIMULATED on {vehicle.label}, and judged on throws that were not tuned on.",
        *itertools.chain.from_iterable(each.lines for each in tuned),
        f"Harder throws have {1000 * search.MORE_DELAY_S:g} ms more delay, {search.MORE_GAIN:g} times the loop gain, "
        f"and at least {search.LEAST_WIND_M_S:g} m/s of wind.",
    ]


def tune(
    vehicle: Vehicle,
    preset: Preset,
    names: Sequence[str],
    out: Path,
    on_progress: Callable[[float], object],
    settings: Sequence[str] = (),
    seed: int = 0,
) -> list[Tuned]:
    """Each becomes a condition of its own name in `out`. `on_progress` gets the share done, and may raise to cancel."""
    check_replaceable(out, _HEADING)
    knobs = {name: search_parameters(preset, name, settings) for name in preset.spelled(names)}
    _check_nothing_is_lost(out, [*preset.declared, *knobs])
    checks = 2 * (_CHECKED + _CHECKED_HARDER) / _CHECKS_A_SEARCHED_THROW
    whole, done = len(knobs) * (search.GENERATIONS * search.THROWS + 1 + checks), 0.0

    def on_work(amount: float) -> None:
        nonlocal done
        done += amount
        on_progress(min(done / whole, 1.0))

    tuner = _Tuner(vehicle, preset, seed, on_work)
    tuned = [tuner.tune(preset.condition(name), knobs[name]) for name in knobs]
    conditions = {each.name: each for each in (*preset.conditions, *(found.condition for found in tuned))}
    out.parent.mkdir(parents=True, exist_ok=True)
    save_preset(replace(preset, conditions=tuple(conditions.values())), out, [_HEADING, *report(vehicle, tuned)])
    return tuned
