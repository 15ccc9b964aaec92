"""Flies batches of standard throws through the compiled core, with no link, and judges them by the true state."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import fmean, median, stdev
from typing import Any, NamedTuple, TypeVar

import numpy as np

from groundstation.campaign.presets import Preset, load_preset, vehicle_preset
from groundstation.campaign.schema import Metric
from groundstation.campaign.scoring import HELD_FOR_S, reported_cause
from groundstation.errors import LawError
from groundstation.isolation import Isolated, Job
from groundstation.onboard.binding import latched_config, native
from groundstation.onboard.laws import Law
from groundstation.onboard.wire import Phase, Reason
from groundstation.sim.law_build import build_law
from groundstation.sim.vehicle import Vehicle
from groundstation.sim.vehicle_file import load_vehicle
from groundstation.sim.world import World, armed_world

_FLIGHT_TIMEOUT_MS = 60_000
_FALL_TIMEOUT_MS = 3000
_PROBED_STEPS = 500
_ALOFT_M = 0.5
_HARD_LANDING_M_S = 2.0
_NEAR_THROWER_M = 1.0
_MAX_FAILED_FRACTION = 0.2
_MAX_HARD_LANDING_FRACTION = 0.1

_Result = TypeVar("_Result")

# The figures of a batch of throws. Its keys and their order are those of `simulate throws --json`.
Summary = dict[str, float]


class ThrowResult(NamedTuple):
    """What happened in one throw. NaN marks what did not happen. sim/c/truth.h defines the figures."""

    detected: bool
    recovered: bool
    reason: Reason
    takeover: Reason
    motors_ended_off: bool
    climb_guarded: bool
    stabilization_s: float
    settling_s: float
    height_lost_m: float
    effort_n2m2s: float
    landing_speed_m_s: float
    drift_m: float
    top_height_m: float
    hover_rate_rad_s: float
    motors_off_height_m: float
    nearest_m: float
    least_room_m: float
    saturated_iae_s: float

    def value_s(self, metric: Metric) -> float:
        """Return the throw's value of a metric."""
        if metric is Metric.STABILIZATION:
            return self.stabilization_s
        if metric is Metric.SETTLING:
            return self.settling_s
        return self.saturated_iae_s


def result_of(world: World) -> ThrowResult:
    """Return the result of the throw that this world has flown."""
    truth = world.c.truth
    header = world.c.core.recorder.header
    stayed_level = truth.hover_end_s - truth.settling_s >= HELD_FOR_S
    touched_ground_early = truth.ground_s < truth.hover_end_s
    return ThrowResult(
        detected=truth.started,
        recovered=stayed_level and not touched_ground_early,
        reason=Reason(header.reason),
        takeover=Reason(header.takeover),
        motors_ended_off=not any(world.c.power.duty),
        climb_guarded=truth.climb_guarded,
        stabilization_s=truth.stabilization_s,
        settling_s=truth.settling_s,
        height_lost_m=truth.height_lost_m,
        effort_n2m2s=truth.effort_n2m2s,
        landing_speed_m_s=truth.landing_speed_m_s,
        drift_m=truth.drift_m,
        top_height_m=truth.top_height_m,
        hover_rate_rad_s=truth.hover_rate_rad_s,
        motors_off_height_m=truth.motors_off_height_m,
        nearest_m=truth.nearest_m,
        least_room_m=truth.least_room_m,
        saturated_iae_s=truth.saturated_iae_s,
    )


def fly_throw(
    vehicle: Vehicle, settings: Mapping[str, float], seed: int, number: int, libraries: Sequence[Path] = ()
) -> ThrowResult:
    """Fly one standard throw until the drone is on the ground.

    The same seed and number give the same drone, throw, gusts and sensor errors, whatever the settings.
    """
    rng = np.random.default_rng([seed, number])
    world = armed_world(vehicle, settings, rng, libraries)
    world.throw(world.standard_throw(rng))
    world.run_until(Phase.DONE, _FLIGHT_TIMEOUT_MS)
    height_m = world.position_m[2]
    if height_m > 0:
        world.run(_FALL_TIMEOUT_MS)
    return result_of(world)


def on_all_cores(job: Callable[[int], _Result], numbers: range) -> Iterator[_Result]:
    """Yield `job(number)` for each number in order, computing them in parallel."""
    # Threads are enough, as the C runs without Python's lock. Processes would run a caller's unguarded script again.
    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        yield from pool.map(job, numbers)
    finally:
        pool.shutdown(cancel_futures=True)


def _run_own_law(
    _inbox: object, name: str, library: Path, settings: Mapping[str, float], job: Job, *arguments: object
) -> Iterator[Any]:
    """In the isolated process, check that the law keeps no hidden state, and then run the job."""
    config = latched_config(settings, libraries=[library])
    if not native().lib.probe_repeats_itself(config, _PROBED_STEPS):
        raise LawError(
            f"{name} gives two answers for one state, so it remembers something outside law_state. The selector's "
            "trials of both ways round would spoil that. Move each global variable into law_state."
        )
    yield from job([library], *arguments)


def run_with_law(law: Law, settings: Mapping[str, float], job: Job, *arguments: object) -> Iterator[Any]:
    """Yield the results of a job that flies this law. A lab's own law runs where it cannot harm this process.

    `job` gets the libraries to load, and then the arguments.
    """
    native()  # fails here, before any other work, if there is no simulator
    if not law.source:
        yield from job([], *arguments)
        return
    library = build_law(law).library
    with Isolated(law.name, _run_own_law, law.name, library, settings, job, *arguments) as isolated:
        yield from isolated.results()


def _fly_batch(
    libraries: Sequence[Path], vehicle: Vehicle, settings: Mapping[str, float], count: int, seed: int
) -> Iterator[ThrowResult]:
    fly_numbered_throw = partial(fly_throw, vehicle, settings, seed, libraries=libraries)
    return on_all_cores(fly_numbered_throw, range(count))


def fly_throws(
    vehicle: Vehicle, law: Law, settings: Mapping[str, float], count: int, seed: int
) -> Iterator[ThrowResult]:
    """Yield the results of the first `count` standard throws of this seed."""
    return run_with_law(law, settings, _fly_batch, vehicle, settings, count, seed)


def vehicle_and_preset(vehicle: str | None, preset: str | Path | None, usual: str) -> tuple[Vehicle, Preset]:
    """Load a vehicle and a preset from their names or files.

    Each defaults to the one that goes with the other. With neither, the vehicle is the one that `usual` names.
    """
    if preset:
        loaded_preset = load_preset(preset)
        vehicle_name = loaded_preset.vehicle if vehicle is None else vehicle
        return load_vehicle(vehicle_name), loaded_preset
    loaded_vehicle = load_vehicle(usual if vehicle is None else vehicle)
    return loaded_vehicle, vehicle_preset(loaded_vehicle.base)


def fly_conditions(
    vehicle: Vehicle,
    preset: Preset,
    names: Sequence[str],
    count: int,
    seed: int,
    on_throw: Callable[[], object] = lambda: None,
) -> dict[str, list[ThrowResult]]:
    """Fly each named condition through the same throws, and return its results."""
    results: dict[str, list[ThrowResult]] = {name: [] for name in preset.spelled(names)}
    for name in results:
        law = preset.condition(name).law
        for result in fly_throws(vehicle, law, preset.settings_for(name), count, seed):
            results[name].append(result)
            on_throw()
    return results


def _statistic(function: Callable[[list[float]], Any], values: Iterable[float], min_count: int = 1) -> float:
    """Return a statistic of the finite values, or NaN if there are too few of them."""
    finite = [value for value in values if math.isfinite(value)]
    if len(finite) < min_count:
        return math.nan
    return float(function(finite))


def _percentile_95(values: list[float]) -> float:
    return float(np.percentile(values, 95))


def _figures_of_recoveries(recoveries: Sequence[ThrowResult]) -> Summary:
    times_s = [throw.stabilization_s for throw in recoveries]
    sd_s = _statistic(stdev, times_s, min_count=2)
    return {
        "mean_s": _statistic(fmean, times_s),
        "sd_s": sd_s,
        "sem_s": sd_s / math.sqrt(len(recoveries)) if recoveries else math.nan,
        "median_s": _statistic(median, times_s),
        "settling_mean_s": _statistic(fmean, (throw.settling_s for throw in recoveries)),
        "height_lost_m": _statistic(fmean, (throw.height_lost_m for throw in recoveries)),
        "effort_n2m2s": _statistic(fmean, (throw.effort_n2m2s for throw in recoveries)),
        "landing_speed_m_s": _statistic(fmean, (throw.landing_speed_m_s for throw in recoveries)),
        "drift_m": _statistic(fmean, (throw.drift_m for throw in recoveries)),
        "top_height_m": _statistic(fmean, (throw.top_height_m for throw in recoveries)),
        "hover_rate_rad_s": _statistic(fmean, (throw.hover_rate_rad_s for throw in recoveries)),
    }


def _ended_in_sensor_fault(throw: ThrowResult) -> bool:
    cause = reported_cause(throw.takeover, throw.reason)
    return cause is not None and cause.code.is_sensor_fault and not throw.recovered


def _figures_of_all_throws(throws: Sequence[ThrowResult]) -> Summary:
    drifts_m = [throw.drift_m for throw in throws]
    highest_m = _statistic(max, (throw.top_height_m for throw in throws))
    return {
        "taken_over": sum(1 for throw in throws if throw.takeover != Reason.NONE),
        "climb_guarded": sum(1 for throw in throws if throw.climb_guarded),
        "cut_aloft": sum(1 for throw in throws if throw.motors_off_height_m > _ALOFT_M),
        "hard_landings": sum(1 for throw in throws if throw.landing_speed_m_s > _HARD_LANDING_M_S),
        "near_thrower": sum(1 for throw in throws if throw.nearest_m < _NEAR_THROWER_M),
        "highest_m": highest_m,
        "drift_mean_m": _statistic(fmean, drifts_m),
        "drift_p95_m": _statistic(_percentile_95, drifts_m),
        "worst_height_lost_m": _statistic(max, (throw.height_lost_m for throw in throws)),
        "worst_top_height_m": highest_m,
        "worst_drift_m": _statistic(max, drifts_m),
        "sensor_faults": sum(1 for throw in throws if _ended_in_sensor_fault(throw)),
    }


def summarize(results: Sequence[ThrowResult]) -> Summary:
    """Return the counts of a batch, then figures over its recoveries, then safety figures over all its throws."""
    recoveries = [throw for throw in results if throw.recovered]
    return {
        "n": len(results),
        "detected": sum(1 for throw in results if throw.detected),
        "recovered": len(recoveries),
        **_figures_of_recoveries(recoveries),
        **_figures_of_all_throws(results),
    }


def is_unsafe(summary: Mapping[str, float]) -> bool:
    """Return whether a batch failed or landed hard too often for its settings to be flown on a real drone."""
    throws = summary["n"]
    failures = throws - summary["recovered"]
    fails_too_often = failures > _MAX_FAILED_FRACTION * throws
    lands_hard_too_often = summary["hard_landings"] > _MAX_HARD_LANDING_FRACTION * throws
    return fails_too_often or lands_hard_too_often


def compare_on_throws(
    vehicle: Vehicle,
    preset: Preset,
    laws: Sequence[str],
    count: int,
    seed: int,
    on_throw: Callable[[], object] = lambda: None,
) -> dict[str, dict[str, object]]:
    """Fly each law through the same throws, and return its summary, labelled with what was simulated."""
    results_by_law = fly_conditions(vehicle, preset, laws, count, seed, on_throw)
    labels = {"vehicle": vehicle.name, "wind_m_s": vehicle.middle("wind_m_s"), "simulated": True}
    return {law: {**summarize(results), **labels} for law, results in results_by_law.items()}
