"""Many standard throws through the compiled core, with no link. Judged by the true state."""

import math
import os
import signal
import statistics
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np

from groundstation.onboard.binding import native
from groundstation.onboard.wire import Phase, Reason
from groundstation.sim.vehicle import Vehicle
from groundstation.sim.world import World, armed_world
from groundstation.trials.scoring import HELD_FOR_S

_THROWS_PER_JOB = 50


class ThrowResult(NamedTuple):
    """NaN marks what did not happen."""

    detected: bool
    recovered: bool
    reason: Reason
    stabilization_s: float
    settling_s: float
    height_lost_m: float
    effort_n2m2s: float
    landing_speed_m_s: float
    drift_m: float
    top_height_m: float
    hover_rate_rad_s: float


def result_of(world: World) -> ThrowResult:
    truth = world.c.truth
    held = truth.hover_end_s - truth.settling_s >= HELD_FOR_S
    return ThrowResult(
        truth.started,
        held and not truth.ground_s < truth.hover_end_s,
        Reason(world.c.core.recorder.header.reason),
        *(getattr(truth, name) for name in ThrowResult._fields[3:]),
    )


def fly_throw(vehicle: Vehicle, settings: Mapping[str, float], seed: int, number: int) -> ThrowResult:
    """The same seed and number give the same throw and sensor errors, whatever the settings."""
    rng = np.random.default_rng([seed, number])
    world = armed_world(vehicle, settings, rng)
    world.throw(world.standard_throw(rng))
    world.run_until(Phase.DONE, 40_000)
    if math.isnan(world.c.truth.ground_s):
        world.run(2000)  # motors cut aloft: let it reach the ground
    return result_of(world)


def fly_throws(
    vehicle: Vehicle,
    variants: Sequence[Mapping[str, float]],
    count: int,
    seed: int,
    on_throw: Callable[[], object] = lambda: None,
) -> list[list[ThrowResult]]:
    """Flies each variant of the settings through the same throws, on all cores."""
    native()
    workers = min(os.cpu_count() or 1, math.ceil(count / _THROWS_PER_JOB))
    # Ctrl-C is for this process to deal with, not for each worker to print.
    pool = ProcessPoolExecutor(workers, get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN))
    try:
        results: list[list[ThrowResult]] = []
        for settings in variants:
            results.append([])
            fly = partial(fly_throw, vehicle, settings, seed)
            for result in pool.map(fly, range(count), chunksize=_THROWS_PER_JOB):
                results[-1].append(result)
                on_throw()
        return results
    finally:
        pool.shutdown(cancel_futures=True)


def summarize(results: Sequence[ThrowResult]) -> dict[str, float]:
    recoveries = [result for result in results if result.recovered]

    def over_recoveries(field: str, reduce: Callable[[list[float]], float] = statistics.fmean, least: int = 1) -> float:
        values = [value for result in recoveries if math.isfinite(value := getattr(result, field))]
        return reduce(values) if len(values) >= least else math.nan

    sd_s = over_recoveries("stabilization_s", statistics.stdev, least=2)
    return {
        "n": len(results),
        "detected": sum(result.detected for result in results),
        "recovered": len(recoveries),
        "mean_s": over_recoveries("stabilization_s"),
        "sd_s": sd_s,
        "sem_s": sd_s / math.sqrt(max(len(recoveries), 1)),
        "median_s": over_recoveries("stabilization_s", statistics.median),
        "settling_mean_s": over_recoveries("settling_s"),
        **{field: over_recoveries(field) for field in ThrowResult._fields[5:]},
        "worst_height_lost_m": over_recoveries("height_lost_m", max),
        "worst_top_height_m": over_recoveries("top_height_m", max),
        "worst_drift_m": over_recoveries("drift_m", max),
    }
