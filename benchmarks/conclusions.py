"""How precise the replayed estimate is, and how often a conclusion is false. Simulated; five minutes.

Each of several `field` drones makes many throws with each law. Campaigns of 25 a law are drawn from those, so the
true difference is known. Starts are read from recorded samples, as an export reads them.
"""

from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.fit_accuracy import OneDrone
from groundstation.analysis.metrics import start_of
from groundstation.analysis.stats.verdicts import Claim, GroupOutcomes, decide_verdicts, run_tests
from groundstation.campaign.presets import load_preset
from groundstation.campaign.sample_file import ACCELERATIONS, QUATERNION, RATES
from groundstation.onboard.wire import (
    HEADER_LAYOUT,
    SAMPLE_LAYOUT,
    SAMPLE_PERIOD_S,
    SENSED_AT,
    SENSOR_ROW_LAYOUT,
    Phase,
    Sample,
    Sensed,
    seq_distance,
)
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import armed_world, draw_drone
from groundstation.studies.adjustment import adjust
from groundstation.studies.throws import on_all_cores, result_of

DRONES = 10
THROWS_PER_DRONE = 200
CAMPAIGNS_PER_DRONE = 200
THROWS_PER_LAW = 25
FLIGHT_LIMIT_MS = 10_000
FIELD = shipped_vehicle("field")
PRESET = load_preset("field")
LAWS = ("tau_b", "tau_2", "tau_sat")
USUAL_MODEL = adjust.model_vehicle("", PRESET.settings)
MODELS = {
    "usual": USUAL_MODEL,
    "badly wrong": USUAL_MODEL.changed(inertia_scale=3, rotor_lag_s=0.15, motor_strength=0.7),
}


class ThrowPool(NamedTuple):
    """One drone's throws, each flown with every law."""

    times_s: dict  # by law; NaN for a failure
    predicted_s: dict  # by model, and then by law


def recorded_rows(world, address, layout, count):
    """Yield rows of the drone's record, from this address on."""
    recorder = world.ffi.addressof(world.c.core.recorder)
    data = world.ffi.new("uint8_t[]", layout.size)
    for row in range(count):
        world.lib.tumble_recorder_read(recorder, address + row * layout.size, len(data), data)
        yield layout.unpack(bytes(data))


def recorded_start(world):
    """Return the state at the rotors' start, as an export would read it from the drone's record."""
    header = world.c.core.recorder.header
    count = seq_distance(header.start_seq, header.first_seq) + 1
    sample_rows = recorded_rows(world, HEADER_LAYOUT.size, SAMPLE_LAYOUT, count)
    sensor_rows = recorded_rows(world, SENSED_AT, SENSOR_ROW_LAYOUT, count)
    table = []
    for sample_row, sensor_row in zip(sample_rows, sensor_rows, strict=True):
        sample = Sample.decode(sample_row)
        acceleration_g = Sensed.decode(sensor_row)[: len(ACCELERATIONS)]
        table.append((*sample.q, *sample.rate_rad_s, sample.height_m, *acceleration_g))
    samples = pd.DataFrame(table, columns=[*QUATERNION, *RATES, "height_m", *ACCELERATIONS])
    return start_of(samples.assign(t_s=np.arange(1 - count, 1) * SAMPLE_PERIOD_S))


def fly(drone, seed, number):
    """Return one throw's start, and each law's time by the drone's own estimate. A failure's time is NaN."""
    rng = np.random.default_rng([seed, number])
    released = armed_world(drone, PRESET.settings, rng)
    released.throw(released.standard_throw(rng))
    released.run(released.c.script_rows - 1)
    times_s = []
    for law in LAWS:
        world = released.copy_with(PRESET.settings_for(law))
        world.run_until(Phase.DESCENDING, FLIGHT_LIMIT_MS)
        times_s.append(world.c.core.recorder.header.stabilization_s if result_of(world).recovered else np.nan)
    return recorded_start(world), times_s


def fly_pool(seed, wind_m_s):
    """Draw a drone, fly all of its throws, and have each model predict them."""
    drone = OneDrone("drone", "field", FIELD.ranges, draw_drone(FIELD.in_wind(wind_m_s), np.random.default_rng(seed)))
    starts, times_s = zip(*on_all_cores(partial(fly, drone, seed), range(THROWS_PER_DRONE)), strict=True)
    predicted_s = {}
    for name, model in MODELS.items():
        predicted_s[name] = {
            law: np.array(list(adjust.predict([], model, PRESET.settings_for(law), starts))) for law in LAWS
        }
    return ThrowPool(dict(zip(LAWS, np.transpose(times_s), strict=True)), predicted_s)


def draw_outcomes(label, times_s, predicted_s, rng, failure_rate=0.0):
    """Draw one group of a campaign from a pool's throws. `failure_rate` turns recoveries into failures at random."""
    drawn = rng.integers(len(times_s), size=THROWS_PER_LAW)
    recovered = drawn[np.isfinite(times_s[drawn]) & (rng.random(THROWS_PER_LAW) >= failure_rate)]
    predictions = {law: law_times_s[recovered] for law, law_times_s in predicted_s.items()}
    return GroupOutcomes(label, times_s[recovered], THROWS_PER_LAW - len(recovered), predictions)


def print_precision(title, pools, pair, model, rng):
    """Print the variance, bias and coverage of the adjusted estimate, as a row of the table.

    The plain estimate is of each law's own recoveries. The adjusted one is, nearly, of throws that both recover.
    """
    plain_errors_s = []
    adjusted_errors_s = []
    is_covered = []
    paired_shifts_s = []
    for pool in pools:
        a_s, b_s = (pool.times_s[law] for law in pair)
        truth_s = np.nanmean(a_s) - np.nanmean(b_s)
        paired_shifts_s.append(np.nanmean(a_s - b_s) - truth_s)
        for _ in range(CAMPAIGNS_PER_DRONE):
            a, b = (draw_outcomes(law, pool.times_s[law], pool.predicted_s[model], rng) for law in pair)
            tests = run_tests(a, b)
            plain_errors_s.append(tests.plain.value - truth_s)
            adjusted_errors_s.append(tests.time.value - truth_s)
            is_covered.append([estimate.low < truth_s < estimate.high for estimate in (tests.time, tests.plain)])

    variance_ratio = np.var(adjusted_errors_s) / np.var(plain_errors_s)
    bias_s = np.mean(adjusted_errors_s)
    paired_bias_s = bias_s - np.mean(paired_shifts_s)
    adjusted_coverage, plain_coverage = np.mean(is_covered, axis=0)
    print(
        f"| {title} | {', '.join(pair)} | {model} | {variance_ratio:.2f} "
        f"| {1000 * bias_s:+.0f}; {1000 * paired_bias_s:+.0f} "
        f"| {100 * adjusted_coverage:.1f}; {100 * plain_coverage:.1f} |",
        flush=True,
    )


def print_false_claims(pools, labels, failure_rate, is_adjusted, rng):
    """Print how often a campaign claims a difference between groups that all flew tau_2."""
    has_claim = []
    for pool in pools:
        recovered = np.isfinite(pool.times_s["tau_2"])
        times_s = pool.times_s["tau_2"][recovered]
        predicted_s = {"": pool.predicted_s["usual"]["tau_2"][recovered]} if is_adjusted else {}
        for _ in range(CAMPAIGNS_PER_DRONE):
            groups = [draw_outcomes(label, times_s, predicted_s, rng, failure_rate) for label in labels]
            verdicts = decide_verdicts(list(combinations(groups, 2)), primary=labels[:2])
            has_claim.append(any(verdict.claim != Claim.NONE for verdict in verdicts))
    print(
        f"{len(labels)} identical laws, {failure_rate:.0%} failing, replayed {is_adjusted}: "
        f"{np.mean(has_claim):.1%} claim",
        flush=True,
    )


def main():
    rng = np.random.default_rng(0)
    calm = [fly_pool(seed, wind_m_s=0) for seed in range(DRONES)]
    windy = [fly_pool(seed, wind_m_s=2) for seed in range(DRONES)]
    print(
        "| Wind | Laws | Model | Variance over plain | Bias: over recoveries; on the same throws (ms) "
        "| Covered: replayed; plain (%) |"
    )
    for model in MODELS:
        for pair in (("tau_b", "tau_2"), ("tau_2", "tau_sat")):
            print_precision("calm", calm, pair, model, rng)
    print_precision("2 m/s", windy, ("tau_b", "tau_2"), "usual", rng)

    for is_adjusted in (True, False):
        for failure_rate in (0, 0.2):
            print_false_claims(calm, ("a", "b"), failure_rate, is_adjusted, rng)
    print_false_claims(calm, ("a", "b", "c"), failure_rate=0.2, is_adjusted=True, rng=rng)


if __name__ == "__main__":
    main()
