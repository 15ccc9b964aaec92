"""How precise the replayed estimate is, and how often a conclusion is false. Simulated; five minutes.

Each of several `field` drones makes many throws with each law. Campaigns of 25 a law are drawn from those, so the
true difference is known. Starts are read from recorded samples, as an export reads them.
"""

from functools import partial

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
from groundstation.studies import replay
from groundstation.studies.throws import on_all_cores, result_of

DRONES, POOL, CAMPAIGNS, THROWS = 10, 200, 200, 25
FIELD, PRESET = shipped_vehicle("field"), load_preset("field")
LAWS = ("tau_b", "tau_2", "tau_sat")
USUAL = replay.model_vehicle("", PRESET.settings)
MODELS = {"usual": USUAL, "badly wrong": USUAL.changed(inertia_scale=3, rotor_lag_s=0.15, motor_strength=0.7)}


def recorded(world, at, layout, rows):
    data = world.ffi.new("uint8_t[]", layout.size)
    for row in range(rows):
        world.lib.tumble_recorder_read(
            world.ffi.addressof(world.c.core.recorder), at + row * layout.size, len(data), data
        )
        yield layout.unpack(bytes(data))


def recorded_start(world):
    header = world.c.core.recorder.header
    rows = seq_distance(header.start_seq, header.first_seq) + 1
    samples = map(Sample.decode, recorded(world, HEADER_LAYOUT.size, SAMPLE_LAYOUT, rows))
    sensed = map(Sensed.decode, recorded(world, SENSED_AT, SENSOR_ROW_LAYOUT, rows))
    table = [(*each.q, *each.rate_rad_s, each.height_m, *felt[:3]) for each, felt in zip(samples, sensed, strict=True)]
    frame = pd.DataFrame(table, columns=[*QUATERNION, *RATES, "height_m", *ACCELERATIONS])
    return start_of(frame.assign(t_s=np.arange(1 - rows, 1) * SAMPLE_PERIOD_S))


def fly(drone, seed, number):
    """The start, and each law's time by the drone's own estimate; NaN for a failure."""
    rng, times_s = np.random.default_rng([seed, number]), []
    held = armed_world(drone, PRESET.settings, rng)
    held.throw(held.standard_throw(rng))
    held.run(held.c.script_rows - 1)
    for law in LAWS:
        world = held.copy_with(PRESET.settings_for(law))
        world.run_until(Phase.DESCENDING, 10_000)
        times_s.append(world.c.core.recorder.header.stabilization_s if result_of(world).recovered else np.nan)
    return recorded_start(world), times_s


def pool(seed, wind_m_s):
    drone = OneDrone("drone", "field", FIELD.ranges, draw_drone(FIELD.in_wind(wind_m_s), np.random.default_rng(seed)))
    starts, times_s = zip(*on_all_cores(partial(fly, drone, seed), range(POOL)), strict=True)
    predicted_s = {
        name: {law: np.array([*replay.predict([], model, PRESET.settings_for(law), starts)]) for law in LAWS}
        for name, model in MODELS.items()
    }
    return dict(zip(LAWS, np.transpose(times_s), strict=True)), predicted_s


def draw_outcomes(label, times_s, predicted_s, rng, failing=0.0):
    chosen = rng.integers(len(times_s), size=THROWS)
    chosen = chosen[np.isfinite(times_s[chosen]) & (rng.random(THROWS) >= failing)]
    return GroupOutcomes(
        label, times_s[chosen], THROWS - len(chosen), {law: each[chosen] for law, each in predicted_s.items()}
    )


def print_precision(title, pools, pair, model, rng):
    """The plain estimate is of each law's own recoveries; the replayed one, nearly, of throws that both recover."""
    errors_s, covered, shifts_s = [], [], []
    for times_s, predicted_s in pools:
        a_s, b_s = (times_s[law] for law in pair)
        truth_s = np.nanmean(a_s) - np.nanmean(b_s)
        shifts_s.append(np.nanmean(a_s - b_s) - truth_s)
        for _ in range(CAMPAIGNS):
            tests = run_tests(*(draw_outcomes(law, times_s[law], predicted_s[model], rng) for law in pair))
            errors_s.append([tests.plain.value - truth_s, tests.time.value - truth_s])
            covered.append([each.low < truth_s < each.high for each in (tests.time, tests.plain)])
    (plain, replayed), bias_s = np.var(errors_s, axis=0), np.mean(errors_s, axis=0)[1]
    print(
        f"| {title} | {', '.join(pair)} | {model} | {replayed / plain:.2f} "
        f"| {1000 * bias_s:+.0f}; {1000 * (bias_s - np.mean(shifts_s)):+.0f} "
        f"| {'; '.join(f'{100 * share:.1f}' for share in np.mean(covered, axis=0))} |",
        flush=True,
    )


def print_false_claims(pools, laws, failing, is_replayed, rng):
    claims = []
    for times_s, predicted_s in pools:
        recovered = np.isfinite(times_s["tau_2"])
        model = {"": predicted_s["usual"]["tau_2"][recovered]} if is_replayed else {}
        for _ in range(CAMPAIGNS):
            groups = [draw_outcomes(name, times_s["tau_2"][recovered], model, rng, failing) for name in laws]
            pairs = [(a, b) for a in groups for b in groups if a.label < b.label]
            claims.append(any(each.claim != Claim.NONE for each in decide_verdicts(pairs, laws[:2])))
    print(
        f"{len(laws)} identical laws, {failing:.0%} failing, replayed {is_replayed}: {np.mean(claims):.1%} claim",
        flush=True,
    )


if __name__ == "__main__":
    generator = np.random.default_rng(0)
    calm, windy = ([pool(seed, wind_m_s) for seed in range(DRONES)] for wind_m_s in (0, 2))
    print(
        "| Wind | Laws | Model | Variance over plain | Bias: over recoveries; on the same throws (ms) "
        "| Covered: replayed; plain (%) |"
    )
    for name in MODELS:
        for laws in (LAWS[:2], LAWS[1:]):
            print_precision("calm", calm, laws, name, generator)
    print_precision("2 m/s", windy, LAWS[:2], "usual", generator)
    for laws, failing, is_replayed in (
        ("ab", 0, True),
        ("ab", 0.2, True),
        ("ab", 0, False),
        ("ab", 0.2, False),
        ("abc", 0.2, True),
    ):
        print_false_claims(calm, laws, failing, is_replayed, generator)
