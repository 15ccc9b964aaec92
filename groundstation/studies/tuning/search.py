"""CMA-ES on the cost of simulated throws. Every law gets the same throws, and as many."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import cma
import numpy as np

from groundstation.campaign.conditions import Condition
from groundstation.control.quaternions import Floats
from groundstation.onboard.wire import Phase
from groundstation.sim.vehicle import KEYS, Range, Vehicle
from groundstation.sim.world import World, armed_world
from groundstation.studies.throws import ThrowResult, on_all_cores, result_of
from groundstation.studies.tuning.parameters import SearchParameter

GENERATIONS, POPULATION, THROWS = 40, 10, 20
HARDER_EVERY = 4
MORE_DELAY_S, MORE_GAIN, LEAST_WIND_M_S = 0.004, 1.25, 3.0
_FAILURE_S, _NEAR_MISS_M = 6.0, 1.0
_CALM_RAD_S, _RINGING_S_PER_RAD_S = 0.7, 0.5
_FIRST_STEP, _SHORTEST_STEP, _LONGEST_STEP = 0.7, 0.3, 1.0  # with shorter ones, chance decides
_TUNING_STREAM = 1  # no study draws these throws
_BEFORE_RELEASE_MS, _LONGEST_WINDOW_MS = 1, 10_000

Found = dict[str, float]


class Task(NamedTuple):
    vehicle: Vehicle
    shared: Mapping[str, float]
    condition: Condition
    knobs: Sequence[SearchParameter]
    seed: int
    generations: int
    throws: int  # in each


def harder(vehicle: Vehicle) -> Vehicle:
    """A law with a thin margin rings or fails here. Unlike a phase margin, that can be seen of any law."""
    [delay_s], [scale], [wind_m_s] = (vehicle.ranges[key] for key in ("loop_delay_s", "inertia_scale", "wind_m_s"))
    return vehicle.changed(
        loop_delay_s=Range(*(min(end + MORE_DELAY_S, KEYS["loop_delay_s"].highest) for end in delay_s)),
        inertia_scale=Range(*(end / MORE_GAIN for end in scale)),
        wind_m_s=Range(*(max(end, LEAST_WIND_M_S) for end in wind_m_s)),
    )


def cost_s(result: ThrowResult) -> float:
    """Most failures are takeovers near the ground. A near miss costs nearly as much, or luck would steer the search."""
    if not result.recovered:
        return _FAILURE_S
    ringing_s = _RINGING_S_PER_RAD_S * max(result.hover_rate_rad_s - _CALM_RAD_S, 0)
    safe_s = min(result.settling_s + ringing_s, _FAILURE_S)
    return safe_s + (_FAILURE_S - safe_s) * max(1 - result.least_room_m / _NEAR_MISS_M, 0) ** 2


def _found(knobs: Sequence[SearchParameter], steps: Floats) -> Found:
    return {knob.setting.name: knob.turned(step) for knob, step in zip(knobs, steps, strict=False)}


def with_found(condition: Condition, found: Found) -> Condition:
    return replace(condition, given={**condition.given, **found})


def _about_to_let_go(task: Task, libraries: Sequence[Path], vehicle: Vehicle, number: int) -> World:
    rng = np.random.default_rng([task.seed, number, _TUNING_STREAM])
    world = armed_world(vehicle, task.condition.on_wire(task.shared), rng, libraries)
    world.throw(world.standard_throw(rng))
    world.run(world.c.script_rows - _BEFORE_RELEASE_MS)
    return world


def _costs_s(task: Task, libraries: Sequence[Path], candidates: list[Found], number: int) -> list[float]:
    """No gain matters before the release, so that much is flown once for all candidates."""
    vehicle = harder(task.vehicle) if number % HARDER_EVERY == 0 else task.vehicle
    held, costs_s = _about_to_let_go(task, libraries, vehicle, number), []
    for settings in candidates:
        world = held.copy_with(settings)
        world.run_until(Phase.DESCENDING, _LONGEST_WINDOW_MS)
        costs_s.append(cost_s(result_of(world)))
    return costs_s


def _bounds(knobs: Sequence[SearchParameter], size: int) -> list[list[float]]:
    """A little beyond each limit, so that the search can start on one."""
    reaches = [knob.reach for knob in knobs] + [(-1.0, 1.0)] * (size - len(knobs))
    return [[low - 0.1 for low, _ in reaches], [high + 0.1 for _, high in reaches]]


def search(libraries: Sequence[Path], task: Task) -> Iterator[Found | None]:
    """Yields None for each throw, and at last what it found."""
    rng, size = np.random.default_rng(task.seed), max(len(task.knobs), 2)  # cma needs two dimensions
    options = {"popsize": POPULATION, "verbose": -9, "seed": np.nan, "randn": lambda *shape: rng.normal(size=shape)}
    options |= {
        "minstd": _SHORTEST_STEP,
        "maxstd": _LONGEST_STEP,
        "CMA_mirrors": 1,
        "bounds": _bounds(task.knobs, size),
    }
    strategy, means = cma.CMAEvolutionStrategy([0] * size, _FIRST_STEP, options), []
    for generation in range(task.generations):
        asked, costs_s = strategy.ask(), np.zeros(POPULATION)
        candidates = [with_found(task.condition, _found(task.knobs, steps)).on_wire(task.shared) for steps in asked]
        numbers = range(generation * task.throws, (generation + 1) * task.throws)
        for of_one_throw in on_all_cores(partial(_costs_s, task, libraries, candidates), numbers):
            costs_s += of_one_throw
            yield None
        strategy.tell(asked, costs_s.tolist())
        means.append(strategy.result.xfavorite)
    # Each generation has its own throws, so the mean wanders: the later ones are averaged.
    yield _found(task.knobs, np.mean(means[task.generations // 2 :], axis=0))
