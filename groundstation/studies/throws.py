"""Many standard throws through the compiled core, with no link. Judged by the true state."""

import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import fmean, median, stdev
from typing import Any, NamedTuple, TypeVar

import numpy as np

from groundstation.campaign.presets import Preset, load_preset, vehicle_preset
from groundstation.campaign.scoring import HELD_FOR_S
from groundstation.errors import LawError
from groundstation.isolation import Isolated, Job
from groundstation.onboard.binding import latched_config, native
from groundstation.onboard.laws import Law
from groundstation.onboard.wire import Phase, Reason
from groundstation.sim.law_build import build_law
from groundstation.sim.vehicle import Vehicle
from groundstation.sim.vehicle_file import load_vehicle
from groundstation.sim.world import World, armed_world

_LONGEST_FLIGHT_MS, _LONGEST_FALL_MS = 60_000, 3000
_PROBED_STEPS = 500
_Result = TypeVar("_Result")
_ALOFT_M, _HARD_M_S, _NEAR_M = 0.5, 2.0, 1.0


class ThrowResult(NamedTuple):
    """NaN marks what did not happen. sim/c/truth.h defines the figures."""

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


def result_of(world: World) -> ThrowResult:
    truth, header = world.c.truth, world.c.core.recorder.header
    held = truth.hover_end_s - truth.settling_s >= HELD_FOR_S
    return ThrowResult(
        detected=truth.started,
        recovered=held and not truth.ground_s < truth.hover_end_s,
        reason=Reason(header.reason),
        takeover=Reason(header.takeover),
        motors_ended_off=not any(world.c.power.duty),
        **{name: getattr(truth, name) for name in ThrowResult._fields[5:]},
    )


def fly_throw(
    vehicle: Vehicle, settings: Mapping[str, float], seed: int, number: int, libraries: Sequence[Path] = ()
) -> ThrowResult:
    """The same seed and number give the same drone, throw, gusts and sensor errors, whatever the settings."""
    rng = np.random.default_rng([seed, number])
    world = armed_world(vehicle, settings, rng, libraries)
    world.throw(world.standard_throw(rng))
    world.run_until(Phase.DONE, _LONGEST_FLIGHT_MS)
    if world.position_m[2] > 0:
        world.run(_LONGEST_FALL_MS)
    return result_of(world)


def on_all_cores(job: Callable[[int], _Result], numbers: range) -> Iterator[_Result]:
    # The C runs without Python's lock. Processes would also run a caller's unguarded script again.
    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        yield from pool.map(job, numbers)
    finally:
        pool.shutdown(cancel_futures=True)


def _run_own_law(
    _: object, name: str, library: Path, settings: Mapping[str, float], job: Job, *arguments: object
) -> Iterator[Any]:
    if not native().lib.probe_repeats_itself(latched_config(settings, libraries=[library]), _PROBED_STEPS):
        raise LawError(
            f"{name} gives two answers for one state, so it remembers something outside law_state. The selector's "
            "trials of both ways round would spoil that. Move each global variable into law_state."
        )
    yield from job([library], *arguments)


def run_with_law(law: Law, settings: Mapping[str, float], job: Job, *arguments: object) -> Iterator[Any]:
    """`job` gets the libraries to load, then the arguments. A lab's own law runs where it cannot harm this process."""
    native()
    if not law.source:
        yield from job([], *arguments)
        return
    with Isolated(law.name, _run_own_law, law.name, build_law(law).library, settings, job, *arguments) as isolated:
        yield from isolated.results()


def _fly_each(
    libraries: Sequence[Path], vehicle: Vehicle, settings: Mapping[str, float], count: int, seed: int
) -> Iterator[ThrowResult]:
    return on_all_cores(partial(fly_throw, vehicle, settings, seed, libraries=libraries), range(count))


def fly_throws(
    vehicle: Vehicle, law: Law, settings: Mapping[str, float], count: int, seed: int
) -> Iterator[ThrowResult]:
    return run_with_law(law, settings, _fly_each, vehicle, settings, count, seed)


def vehicle_and_preset(vehicle: str | None, preset: str | Path | None, usual: str) -> tuple[Vehicle, Preset]:
    """From their names or files. Each defaults to the other's."""
    chosen = load_preset(preset) if preset else None
    flown = load_vehicle((chosen.vehicle if chosen else usual) if vehicle is None else vehicle)
    return flown, chosen or vehicle_preset(flown.base)


def fly_conditions(
    vehicle: Vehicle,
    preset: Preset,
    names: Sequence[str],
    count: int,
    seed: int,
    on_throw: Callable[[], object] = lambda: None,
) -> dict[str, list[ThrowResult]]:
    """Each through the same throws."""
    flown: dict[str, list[ThrowResult]] = {name: [] for name in preset.spelled(names)}
    for name, results in flown.items():
        for result in fly_throws(vehicle, preset.condition(name).law, preset.settings_for(name), count, seed):
            results.append(result)
            on_throw()
    return flown


def _reduced(results: Sequence[ThrowResult], field: str, reduce: Callable[[list[float]], Any], least: int = 1) -> float:
    values = [value for result in results if math.isfinite(value := getattr(result, field))]
    return float(reduce(values)) if len(values) >= least else math.nan


def _of_recoveries(recoveries: Sequence[ThrowResult]) -> dict[str, float]:
    sd_s = _reduced(recoveries, "stabilization_s", stdev, least=2)
    means = ("height_lost_m", "effort_n2m2s", "landing_speed_m_s", "drift_m", "top_height_m", "hover_rate_rad_s")
    return {
        "mean_s": _reduced(recoveries, "stabilization_s", fmean),
        "sd_s": sd_s,
        "sem_s": sd_s / math.sqrt(max(len(recoveries), 1)),
        "median_s": _reduced(recoveries, "stabilization_s", median),
        "settling_mean_s": _reduced(recoveries, "settling_s", fmean),
        **{field: _reduced(recoveries, field, fmean) for field in means},
    }


def _of_all_throws(results: Sequence[ThrowResult]) -> dict[str, float]:
    return {
        "taken_over": sum(result.takeover != Reason.NONE for result in results),
        "climb_guarded": sum(result.climb_guarded for result in results),
        "cut_aloft": sum(result.motors_off_height_m > _ALOFT_M for result in results),
        "hard_landings": sum(result.landing_speed_m_s > _HARD_M_S for result in results),
        "near_thrower": sum(result.nearest_m < _NEAR_M for result in results),
        "highest_m": _reduced(results, "top_height_m", max),
        "drift_mean_m": _reduced(results, "drift_m", fmean),
        "drift_p95_m": _reduced(results, "drift_m", partial(np.percentile, q=95)),
        **{f"worst_{field}": _reduced(results, field, max) for field in ("height_lost_m", "top_height_m", "drift_m")},
    }


def summarize(results: Sequence[ThrowResult]) -> dict[str, float]:
    recoveries = [result for result in results if result.recovered]
    counts = {"n": len(results), "detected": sum(result.detected for result in results), "recovered": len(recoveries)}
    return counts | _of_recoveries(recoveries) | _of_all_throws(results)


def compare_on_throws(
    vehicle: Vehicle,
    preset: Preset,
    laws: Sequence[str],
    count: int,
    seed: int,
    on_throw: Callable[[], object] = lambda: None,
) -> dict[str, dict[str, object]]:
    """Each law's summary, labelled with what was simulated."""
    flown = fly_conditions(vehicle, preset, laws, count, seed, on_throw)
    facts = {"vehicle": vehicle.name, "wind_m_s": vehicle.middle("wind_m_s"), "simulated": True}
    return {law: {**summarize(results), **facts} for law, results in flown.items()}
