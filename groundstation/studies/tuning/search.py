"""Minimizes the cost of simulated throws by CMA-ES. Every law gets the same throws, and equally many."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import cma
import numpy as np

from groundstation.campaign.conditions import Condition
from groundstation.control.quaternions import Floats
from groundstation.onboard.wire import Phase
from groundstation.sim.vehicle import KEYS, Range, Vehicle
from groundstation.sim.world import World, armed_world
from groundstation.studies.throws import ThrowResult, on_all_cores, result_of
from groundstation.studies.tuning.parameters import SearchParameter

GENERATIONS = 40
POPULATION = 10
THROWS = 20  # in each generation

# One throw in `HARDER_EVERY` is of a harder vehicle.
HARDER_EVERY = 4
HARDER_EXTRA_DELAY_S = 0.004
HARDER_GAIN_FACTOR = 1.25
HARDER_MIN_WIND_M_S = 3.0

_FAILURE_COST_S = 6.0
_NEAR_MISS_M = 1.0
_CALM_HOVER_RAD_S = 0.7
_RINGING_COST_S_PER_RAD_S = 0.5

# Standard deviations of the search, in a parameter's steps.
_INITIAL_SD = 0.7
_MIN_SD = 0.3  # with a smaller one, chance decides
_MAX_SD = 1.0
_BOUND_SLACK = 0.1  # lets the search start on a limit
_MIN_DIMENSIONS = 2  # cma cannot search fewer
_UNUSED_DIMENSION_LIMITS = (-1.0, 1.0)

_TUNING_STREAM = 1  # no study draws these throws
_BEFORE_RELEASE_MS = 1
_WINDOW_TIMEOUT_MS = 10_000

Settings = dict[str, float]


class Task(NamedTuple):
    """All that one search needs, in a form that can be sent to another process."""

    vehicle: Vehicle
    shared_settings: Mapping[str, float]
    condition: Condition
    parameters: Sequence[SearchParameter]
    seed: int
    generations: int
    throws_per_generation: int


def harder(vehicle: Vehicle) -> Vehicle:
    """Return the vehicle with more delay, loop gain and wind.

    A law with a thin margin rings or fails on it. Unlike a phase margin, that can be seen of any law.
    """
    [delay_s] = vehicle.ranges["loop_delay_s"]
    [inertia_scale] = vehicle.ranges["inertia_scale"]
    [wind_m_s] = vehicle.ranges["wind_m_s"]
    max_delay_s = KEYS["loop_delay_s"].highest
    return vehicle.changed(
        loop_delay_s=Range(
            min(delay_s.low + HARDER_EXTRA_DELAY_S, max_delay_s),
            min(delay_s.high + HARDER_EXTRA_DELAY_S, max_delay_s),
        ),
        inertia_scale=Range(inertia_scale.low / HARDER_GAIN_FACTOR, inertia_scale.high / HARDER_GAIN_FACTOR),
        wind_m_s=Range(max(wind_m_s.low, HARDER_MIN_WIND_M_S), max(wind_m_s.high, HARDER_MIN_WIND_M_S)),
    )


def cost_s(result: ThrowResult) -> float:
    """Return a throw's cost: its settling time, with penalties for ringing and for coming near a failure.

    Most failures are takeovers near the ground. A near miss costs nearly as much, or luck would steer the search.
    """
    if not result.recovered:
        return _FAILURE_COST_S
    ringing_rad_s = max(result.hover_rate_rad_s - _CALM_HOVER_RAD_S, 0)
    recovery_cost_s = min(result.settling_s + _RINGING_COST_S_PER_RAD_S * ringing_rad_s, _FAILURE_COST_S)
    nearness = max(1 - result.least_room_m / _NEAR_MISS_M, 0)
    return recovery_cost_s + (_FAILURE_COST_S - recovery_cost_s) * nearness**2


def with_settings(condition: Condition, settings: Mapping[str, float]) -> Condition:
    """Return the condition with these settings changed."""
    return replace(condition, given={**condition.given, **settings})


def _settings_at(parameters: Sequence[SearchParameter], point: Floats) -> Settings:
    """Return the settings at a point of the search space, which may have an unused dimension."""
    return {
        parameter.setting.name: parameter.value_at(steps) for parameter, steps in zip(parameters, point, strict=False)
    }


def _world_before_release(task: Task, libraries: Sequence[Path], number: int) -> World:
    """Return the throw of this number, just before the hand lets go."""
    vehicle = harder(task.vehicle) if number % HARDER_EVERY == 0 else task.vehicle
    rng = np.random.default_rng([task.seed, number, _TUNING_STREAM])
    world = armed_world(vehicle, task.condition.on_wire(task.shared_settings), rng, libraries)
    world.throw(world.standard_throw(rng))
    world.run(world.c.script_rows - _BEFORE_RELEASE_MS)
    return world


def _costs_of_throw_s(task: Task, libraries: Sequence[Path], candidates: list[Settings], number: int) -> list[float]:
    """Return each candidate's cost on one throw.

    No gain matters before the release, so that much is flown once for all of them.
    """
    in_hand = _world_before_release(task, libraries, number)
    costs_s = []
    for settings in candidates:
        world = in_hand.copy_with(settings)
        world.run_until(Phase.DESCENDING, _WINDOW_TIMEOUT_MS)
        costs_s.append(cost_s(result_of(world)))
    return costs_s


def _new_strategy(task: Task) -> Any:
    """Return a CMA-ES whose origin is the condition as given, and whose only randomness is the task's seed."""
    limits = [parameter.limits_in_steps for parameter in task.parameters]
    while len(limits) < _MIN_DIMENSIONS:
        limits.append(_UNUSED_DIMENSION_LIMITS)
    lower_bounds = [lowest - _BOUND_SLACK for lowest, _ in limits]
    upper_bounds = [highest + _BOUND_SLACK for _, highest in limits]
    rng = np.random.default_rng(task.seed)

    def draw_normal(*shape: int) -> Floats:
        return rng.normal(size=shape)

    options = {
        "popsize": POPULATION,
        "verbose": -9,  # prints nothing, and writes no files
        "seed": np.nan,  # leaves NumPy's global generator alone
        "randn": draw_normal,
        "minstd": _MIN_SD,
        "maxstd": _MAX_SD,
        "CMA_mirrors": 1,
        "bounds": [lower_bounds, upper_bounds],
    }
    return cma.CMAEvolutionStrategy([0] * len(limits), _INITIAL_SD, options)


def search(libraries: Sequence[Path], task: Task) -> Iterator[Settings | None]:
    """Run the search. Yield None after each throw, as a sign of progress, and at last the settings that it found."""
    strategy = _new_strategy(task)
    means = []
    for generation in range(task.generations):
        points = strategy.ask()
        candidates = []
        for point in points:
            condition = with_settings(task.condition, _settings_at(task.parameters, point))
            candidates.append(condition.on_wire(task.shared_settings))

        first_number = generation * task.throws_per_generation
        numbers = range(first_number, first_number + task.throws_per_generation)
        total_costs_s = np.zeros(POPULATION)
        for costs_s in on_all_cores(partial(_costs_of_throw_s, task, libraries, candidates), numbers):
            total_costs_s += costs_s
            yield None

        strategy.tell(points, total_costs_s.tolist())
        means.append(strategy.result.xfavorite)

    # Each generation has its own throws, so the mean wanders. Averaging the later ones steadies it.
    later_means = means[task.generations // 2 :]
    yield _settings_at(task.parameters, np.mean(later_means, axis=0))
