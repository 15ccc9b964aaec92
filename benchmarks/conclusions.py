"""How precise the adjusted estimate is, and how often a verdict is right. Everything is simulated; it takes 25 minutes.

Each of several `field` drones makes many throws with every law, so the true difference is known. Campaigns of 25
throws per law are drawn from those. The drones and seeds are not those on which the adjustment was developed.
"""

from collections import Counter
from itertools import combinations
from typing import NamedTuple

import numpy as np

from benchmarks.throw_pool import FIELD, PRESET, fly_pool
from groundstation.analysis.adjustment import covariates_of
from groundstation.analysis.start import start_of
from groundstation.analysis.stats.verdicts import GroupOutcomes, compare_times, decide_verdicts
from groundstation.campaign.schema import Metric
from groundstation.studies.adjustment.cross_fit import SEGMENT_DURATION_S, choose_segments, cross_fit
from groundstation.studies.adjustment.models import fitted_models, generic_models
from groundstation.studies.assumed_vehicle import nominal_vehicle
from groundstation.studies.fitting.segments import segment_of_samples

SEEDS = range(1000, 1010)  # one for each drone
THROWS_PER_LAW = 25
LAWS = ("tau_b", "tau_2", "tau_sat")
BATCHES_PER_DRONE = 3  # each is as large as a real campaign, and has a cross-fit and airspeeds of its own
THROWS_PER_BATCH = 2 * THROWS_PER_LAW
CAMPAIGNS_PER_DRONE = 150
ROWS = ((LAWS[:2], "fitted"), (LAWS[:2], "generic"), (LAWS[1:], "fitted"))
PRIOR = FIELD.changed(mass_kg=PRESET.settings["mass"], full_thrust_n=PRESET.settings["maxThrust"])


class Pool(NamedTuple):
    """One drone's throws, each flown with every law."""

    values_s: dict  # by metric, and then by law; NaN for a failure
    covariates: dict  # by model, metric and law, with a row for each throw


def fitted_models_of(batch, starts, rng):
    """Return the models that an export would fit, if each throw had been flown by one of the paper's two laws."""
    flown_laws = rng.choice(LAWS[:2], len(batch))

    def segment_of(index):
        samples = batch[index][flown_laws[index]].samples
        return segment_of_samples(samples, PRESET.settings["maxThrust"], "", SEGMENT_DURATION_S)

    fit = cross_fit(PRIOR, choose_segments(len(batch), segment_of), lambda _: None)
    if not fit.is_good:
        raise SystemExit(f"A fit explained only {fit.explained:.0%}, and this benchmark has no fallback.")
    return fitted_models(fit, starts)


def make_pool(seed, wind_m_s, has_unfitted_physics):
    """Draw a drone, fly all of its throws, and have each kind of model predict them."""
    rng = np.random.default_rng(seed)
    laws = LAWS[:2] if has_unfitted_physics else LAWS
    throws = fly_pool(seed, BATCHES_PER_DRONE * THROWS_PER_BATCH, laws, wind_m_s, has_unfitted_physics)
    predictions = {model: {law: [] for law in laws} for model in ("fitted", "generic")}
    for first in range(0, len(throws), THROWS_PER_BATCH):
        batch = throws[first : first + THROWS_PER_BATCH]
        starts = [start_of(flights[LAWS[0]].samples) for flights in batch]
        models = {
            "fitted": fitted_models_of(batch, starts, rng),
            "generic": generic_models(nominal_vehicle(PRESET.settings), starts),
        }
        for name, by_law in predictions.items():
            for law in laws:
                by_law[law].extend(models[name].predict(PRESET.condition(law).law, PRESET.settings_for(law)))

    values_s = {}
    covariates = {}
    for metric in Metric:
        values_s[metric] = {law: np.array([flights[law].values_s[metric] for flights in throws]) for law in laws}
        for name, by_law in predictions.items():
            covariates[name, metric] = {
                law: np.array([covariates_of(prediction, metric) for prediction in by_law[law]]) for law in laws
            }
    return Pool(values_s, covariates)


def draw_outcomes(label, values_s, covariates, rng, failure_rate=0.0):
    """Draw one group of a campaign from a pool's throws. `failure_rate` turns recoveries into failures at random."""
    drawn = rng.integers(len(values_s), size=THROWS_PER_LAW)
    recovered = drawn[np.isfinite(values_s[drawn]) & (rng.random(THROWS_PER_LAW) >= failure_rate)]
    predicted_s = {law: rows[recovered] for law, rows in covariates.items()}
    return GroupOutcomes(label, values_s[recovered], THROWS_PER_LAW - len(recovered), predicted_s)


def precision_cells(pools, pair, model, metric, rng):
    """Return the variance ratio, the bias and the coverage, against the difference on throws that both laws recover."""
    plain_errors_s = []
    errors_s = []
    is_covered = []
    for pool in pools:
        values_s = pool.values_s[metric]
        truth_s = np.nanmean(values_s[pair[0]] - values_s[pair[1]])
        for _ in range(CAMPAIGNS_PER_DRONE):
            tests = compare_times(
                *(draw_outcomes(law, values_s[law], pool.covariates[model, metric], rng) for law in pair)
            )
            plain_errors_s.append(tests.plain.value - truth_s)
            errors_s.append(tests.estimate.value - truth_s)
            is_covered.append(tests.estimate.low < truth_s < tests.estimate.high)
    variance_ratio = np.var(errors_s) / np.var(plain_errors_s)
    return f"{variance_ratio:.2f} | {1000 * np.mean(errors_s):+.0f} | {100 * np.mean(is_covered):.1f}"


def print_precision(title, pools, rows, rng):
    """Print the rows of the first table for one kind of weather and physics."""
    for pair, model in rows:
        cells = [precision_cells(pools, pair, model, metric, rng) for metric in Metric]
        print(f"| {title} | {', '.join(pair)} | {model} | {' | '.join(cells)} |", flush=True)


def recoveries_of(pool):
    """Return the stabilization times and the covariates of the throws that tau_2 recovered."""
    times_s = pool.values_s[Metric.STABILIZATION]["tau_2"]
    has_recovered = np.isfinite(times_s)
    return times_s[has_recovered], {"": pool.covariates["fitted", Metric.STABILIZATION]["tau_2"][has_recovered]}


def print_verdicts(title, pools, changes, failure_rate, rng):
    """Print how often each claim is made of groups that all flew tau_2, with one of `changes` made to each's times."""
    percentages = []
    for is_adjusted in (True, False):
        claims = Counter()
        for pool in pools:
            times_s, covariates = recoveries_of(pool)
            for _ in range(CAMPAIGNS_PER_DRONE):
                groups = [
                    draw_outcomes(str(n), change(times_s), covariates if is_adjusted else {}, rng, failure_rate)
                    for n, change in enumerate(changes)
                ]
                verdicts = decide_verdicts(list(combinations(groups, 2)), primary=("0", "1"))
                claims["any"] += any(verdict.has_claim for verdict in verdicts)
                claims["faster"] += verdicts[0].faster is groups[0]
        percentages.extend(100 * claims[kind] / (len(pools) * CAMPAIGNS_PER_DRONE) for kind in ("faster", "any"))
    print(f"| {title} | {' | '.join(f'{percentage:.1f}' for percentage in percentages)} |", flush=True)


def unchanged(times_s):
    return times_s


def slower(times_s):
    return times_s + 0.3


def failing_hardest_third(times_s):
    return np.where(times_s > np.quantile(times_s, 2 / 3), np.nan, times_s)


def main():
    rng = np.random.default_rng(0)

    print(f"| Case | Laws | Model | For each of {', '.join(Metric)}: variance ratio | bias (ms) | coverage (%) |")
    calm = [make_pool(seed, wind_m_s=0, has_unfitted_physics=False) for seed in SEEDS]
    print_precision("Calm", calm, ROWS, rng)
    print_precision("2 m/s", [make_pool(seed, wind_m_s=2, has_unfitted_physics=False) for seed in SEEDS], ROWS, rng)
    for wind_m_s in (0, 2):
        pools = [make_pool(seed, wind_m_s, has_unfitted_physics=True) for seed in SEEDS]
        print_precision(f"{wind_m_s} m/s, unfitted physics", pools, ROWS[:1], rng)

    print("| Truth | Adjusted: the first is called faster (%) | any claim (%) | Unadjusted: the same two |")
    print_verdicts("The first is 0.3 s faster, and both fail 4.5 %", calm, (unchanged, slower), 0.045, rng)
    print_verdicts("Two identical laws never fail", calm, (unchanged, unchanged), 0, rng)
    print_verdicts("Two identical laws fail 20 %", calm, (unchanged, unchanged), 0.2, rng)
    print_verdicts("Three identical laws fail 20 %", calm, (unchanged,) * 3, 0.2, rng)
    print_verdicts("The first fails the hardest third", calm, (failing_hardest_third, unchanged), 0, rng)


if __name__ == "__main__":
    main()
