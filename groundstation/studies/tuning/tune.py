"""Tunes a preset's conditions to a vehicle, and validates the result on throws that the search never saw."""

import math
import shutil
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple
from warnings import warn

import numpy as np

from groundstation.campaign.conditions import CHANGEABLE, Condition
from groundstation.campaign.presets import Preset, load_preset, save_preset
from groundstation.control.quaternions import Floats
from groundstation.errors import InputError
from groundstation.files.manifest import draft_folder
from groundstation.sim.vehicle import Vehicle
from groundstation.studies.result_files import (
    OnNotice,
    check_main_yaml_file,
    publish_result,
    save_or_rescue,
    yaml_opening,
)
from groundstation.studies.throws import Summary, ThrowResult, fly_throws, is_unsafe, run_with_law, summarize
from groundstation.studies.tuning import search
from groundstation.studies.tuning.parameters import SearchParameter, rounded_within_limits, search_parameters

_HEADING = "Written by groundstation tune."
_CHECKED = 300  # validation throws of the vehicle itself
_CHECKED_HARDER = 100  # validation throws of its harder variant
_MIN_HARDER_RECOVERED_FRACTION = 0.7
_THRUST_TOLERANCE = 0.05  # relative
_SIGNIFICANT_STANDARD_ERRORS = 2

# Progress is counted in the time that one throw of the search takes.
_SEARCH_THROW_WORK = 1.0
_VALIDATION_THROW_WORK = 0.25


class Score(NamedTuple):
    """How a condition did on the validation throws."""

    usual: Summary
    harder: Summary
    costs_s: Floats  # of each throw

    def __str__(self) -> str:
        usual = self.usual
        recoveries = f"{usual['recovered']} of {_CHECKED} recovered"
        if usual["recovered"]:
            recoveries += f", stabilized in {usual['mean_s']:.3f} s, settled in {usual['settling_mean_s']:.3f} s"
        return (
            f"{recoveries}; {usual['hard_landings']} landed hard. "
            f"Harder throws: {self.harder['recovered']} of {_CHECKED_HARDER}."
        )

    def is_significantly_worse_than(self, other: "Score") -> bool:
        """Return whether the mean cost is higher by over two standard errors, on the same throws."""
        losses_s = self.costs_s - other.costs_s
        margin_s = _SIGNIFICANT_STANDARD_ERRORS * losses_s.std() / np.sqrt(len(losses_s))
        return bool(losses_s.mean() > margin_s)


@dataclass(frozen=True)
class Tuned:
    """The outcome for one condition. If tuning made it worse, this is the condition as it was given."""

    condition: Condition
    settings: dict[str, float]  # those that were searched
    after: Score
    lines: list[str]  # its part of the report, with the warnings
    warnings: list[str]


class _Progress:
    """Adds up the work on all the conditions, and reports the fraction that is done."""

    def __init__(self, conditions: int, on_progress: Callable[[float], object]) -> None:
        search_work = (search.GENERATIONS * search.THROWS + 1) * _SEARCH_THROW_WORK  # its result counts as one more
        validation_work = (_CHECKED + _CHECKED_HARDER) * _VALIDATION_THROW_WORK
        self._total = conditions * (search_work + 2 * validation_work)  # each is validated before and after
        self._done = 0.0
        self._on_progress = on_progress

    def add(self, work: float) -> None:
        self._done += work
        self._on_progress(min(self._done / self._total, 1.0))


def _settings_describing(vehicle: Vehicle) -> dict[str, float]:
    """Return what the module should be told of a vehicle from a file. A shipped one's preset says so already."""
    is_shipped = vehicle.name == vehicle.base
    if is_shipped:
        return {}
    scale = vehicle.middle("inertia_scale")
    roll_kg_m2, pitch_kg_m2, yaw_kg_m2 = vehicle.middles("inertia_kg_m2")
    values = {
        "jxx": scale * roll_kg_m2,
        "jyy": scale * pitch_kg_m2,
        "jzz": scale * yaw_kg_m2,
        "mass": vehicle.middle("mass_kg"),
        "armLength": vehicle.middle("arm_m"),
        "yawLever": vehicle.middle("yaw_lever_m"),
        "rotorLag": vehicle.middle("rotor_lag_s"),
    }
    return {name: rounded_within_limits(CHANGEABLE[name], value) for name, value in values.items()}


class _Tuner:
    """Tunes conditions of one preset to one vehicle."""

    def __init__(self, vehicle: Vehicle, preset: Preset, seed: int, progress: _Progress) -> None:
        self._vehicle = vehicle
        self._shared_settings = {**preset.settings, "rehearsal": 0}
        self._seed = seed
        self._progress = progress

    def tune(self, given: Condition, parameters: list[SearchParameter]) -> Tuned:
        """Search for better settings, and keep them unless they do significantly worse than those given."""
        name = given.name
        before = self._validate(given)
        vehicle_settings = self._vehicle_settings_to_change(given)
        informed = search.with_settings(given, vehicle_settings)
        found = self._search(informed, parameters)
        tuned = search.with_settings(informed, found)
        after = self._validate(tuned)

        lines = [f"{name}, as given: {before}", f"{name}, tuned: {after}"]
        if after.is_significantly_worse_than(before):
            lines.append(f"That is worse, so {name} keeps the settings that it had.")
            starting_values = {parameter.setting.name: parameter.start for parameter in parameters}
            return self._outcome(given, starting_values, before, lines)

        # The search saw more throws than the validation, so it has the benefit of the doubt.
        values = ", ".join(f"{setting} {value:g}" for setting, value in found.items())
        lines.append(f"{name} now has {values}.")
        if vehicle_settings:
            lines.append(f"It assumes the vehicle's {', '.join(vehicle_settings)}.")
        if not before.is_significantly_worse_than(after):
            lines.append("These throws show no sure gain: the settings as given were about as good.")
        return self._outcome(tuned, found, after, lines)

    def _vehicle_settings_to_change(self, condition: Condition) -> dict[str, float]:
        """Return the vehicle's values that the condition does not assume yet.

        A law's own setting hides a shared one of the same name, and is left alone.
        """
        assumed = condition.on_wire(self._shared_settings)
        changes = {}
        for name, value in _settings_describing(self._vehicle).items():
            if name not in condition.own_settings and value != assumed[name]:
                changes[name] = value
        return changes

    def _fly(self, condition: Condition, vehicle: Vehicle, count: int) -> list[ThrowResult]:
        settings = condition.on_wire(self._shared_settings)
        results = []
        for result in fly_throws(vehicle, condition.law, settings, count, self._seed):
            results.append(result)
            self._progress.add(_VALIDATION_THROW_WORK)
        return results

    def _validate(self, condition: Condition) -> Score:
        usual = self._fly(condition, self._vehicle, _CHECKED)
        harder = self._fly(condition, search.harder(self._vehicle), _CHECKED_HARDER)
        costs_s = np.array([search.cost_s(result) for result in (*usual, *harder)])
        return Score(summarize(usual), summarize(harder), costs_s)

    def _search(self, condition: Condition, parameters: list[SearchParameter]) -> search.Settings:
        task = search.Task(
            vehicle=self._vehicle,
            shared_settings=self._shared_settings,
            condition=condition,
            parameters=parameters,
            seed=self._seed,
            generations=search.GENERATIONS,
            throws_per_generation=search.THROWS,
        )
        found: search.Settings = {}
        for result in run_with_law(condition.law, condition.on_wire(self._shared_settings), search.search, task):
            if result is not None:
                found = result
            self._progress.add(_SEARCH_THROW_WORK)
        return found

    def _outcome(self, condition: Condition, settings: search.Settings, score: Score, lines: list[str]) -> Tuned:
        warnings = self._warnings(condition, score)
        warning_lines = [f"WARNING: {warning}" for warning in warnings]
        return Tuned(condition, settings, score, lines + warning_lines, warnings)

    def _warnings(self, condition: Condition, score: Score) -> list[str]:
        name = condition.name
        warnings = []
        if is_unsafe(score.usual):
            warnings.append(f"{name} is UNSAFE on this vehicle, even after tuning. Do not fly it.")
        elif score.harder["recovered"] < _MIN_HARDER_RECOVERED_FRACTION * _CHECKED_HARDER:
            warnings.append(f"{name} has little margin, as the harder throws show. Tune it again, from this preset.")

        limit_n = condition.on_wire(self._shared_settings)["maxThrust"]
        built_n = self._vehicle.middle("full_thrust_n")
        if not math.isclose(limit_n, built_n, rel_tol=_THRUST_TOLERANCE):
            warnings.append(
                f"{name} has maxThrust {limit_n:g} N, but the vehicle {built_n:g} N. Is this the drone's own preset?"
            )
        return warnings


def _check_no_condition_is_lost(out: Path, kept_names: Sequence[str]) -> None:
    """Refuse to replace an earlier result that holds a condition which the new one would lack."""
    if not out.exists() or out.stat().st_size == 0:
        return
    for name in load_preset(out).declared:
        if name not in kept_names:
            raise InputError(
                f"{out} holds a tuned {name}, which would be lost. Start from it as the preset, or choose another name."
            )


def _with_tuned_conditions(preset: Preset, tuned: Sequence[Tuned]) -> Preset:
    conditions = {condition.name: condition for condition in preset.conditions}
    for outcome in tuned:
        conditions[outcome.condition.name] = outcome.condition
    return replace(preset, conditions=tuple(conditions.values()))


def _save(preset: Preset, comments: Sequence[str], on_notice: OnNotice, path: Path) -> None:
    """Save a tuned preset. It names each law's file by a relative path, so it is first written in its own folder."""
    path.parent.mkdir(parents=True, exist_ok=True)
    in_own_folder = path.with_name(f".{uuid.uuid4().hex}.draft")
    with draft_folder() as drafts:
        save_preset(preset, in_own_folder, comments)
        shutil.move(in_own_folder, drafts / path.name)
        publish_result(drafts, path, yaml_opening(_HEADING), on_notice)


def report(vehicle: Vehicle, tuned: Sequence[Tuned]) -> list[str]:
    """Return the lines that tell the user what `tune` found."""
    lines = [f"SIMULATED on {vehicle.label}, and judged on throws that were not tuned on."]
    for outcome in tuned:
        lines.extend(outcome.lines)
    lines.append(
        f"Harder throws have {1000 * search.HARDER_EXTRA_DELAY_S:g} ms more delay, "
        f"{search.HARDER_GAIN_FACTOR:g} times the loop gain, and at least {search.HARDER_MIN_WIND_M_S:g} m/s of wind."
    )
    return lines


def tune(
    vehicle: Vehicle,
    preset: Preset,
    names: Sequence[str],
    out: Path,
    on_progress: Callable[[float], object],
    settings: str | Sequence[str] = (),
    seed: int = 0,
    on_notice: OnNotice = warn,
) -> list[Tuned]:
    """Tune the named laws or conditions, and write the preset to `out` with each as a condition of its own name.

    `settings` names those to search, as a sequence or with commas between. The default is all of each law's gains.
    `on_progress` gets the fraction done, and may raise to cancel. `on_notice` is told of any file that was moved.
    """
    if isinstance(settings, str):
        settings = settings.replace(",", " ").split()
    check_main_yaml_file(out, _HEADING)
    parameters = {name: search_parameters(preset, name, settings) for name in preset.spelled(names)}
    _check_no_condition_is_lost(out, [*preset.declared, *parameters])

    tuner = _Tuner(vehicle, preset, seed, _Progress(len(parameters), on_progress))
    tuned = [tuner.tune(preset.condition(name), parameters[name]) for name in parameters]

    tuned_preset = _with_tuned_conditions(preset, tuned)
    comments = [_HEADING, *report(vehicle, tuned)]
    save_or_rescue(partial(_save, tuned_preset, comments, on_notice), out)
    return tuned
