"""Says what difference a planned campaign can detect, and how many throws the difference of interest would take."""

import math
from statistics import stdev
from typing import NamedTuple

from groundstation.analysis.adjustment import START_TIMING_SETTINGS
from groundstation.analysis.stats.statistics import POWER, detectable_difference_s, recoveries_needed
from groundstation.analysis.stats.verdicts import MIN_RECOVERIES_FOR_ADJUSTMENT, primary_significance_level
from groundstation.campaign.plan import Plan
from groundstation.campaign.schema import Metric
from groundstation.studies.forecast import Batch, Forecast

# The fraction of the variance that the adjustment leaves in calm air and at 2 m/s, for the worse of the two pairs of
# laws that `python -m benchmarks.conclusions` measures.
_VARIANCE_LEFT_IN_CALM = {Metric.STABILIZATION: 0.41, Metric.SETTLING: 0.40, Metric.SATURATED_IAE: 0.20}
_VARIANCE_LEFT_IN_WIND = {Metric.STABILIZATION: 0.52, Metric.SETTLING: 0.46, Metric.SATURATED_IAE: 0.26}
_MIN_RECOVERIES = 2  # for a standard deviation


class PowerAnalysis(NamedTuple):
    """What the primary comparison can show with 80 % power. A figure that is undefined is NaN."""

    detectable_difference_s: float  # with the planned throws
    throws_needed: float  # per law, for the difference of interest


def analyse_power(first: Batch, second: Batch, plan: Plan, is_calm: bool) -> PowerAnalysis:
    """Return the power analysis of a plan whose primary pair flew these simulated throws."""
    all_throws = [batch.calm_throws if is_calm else batch.throws for batch in (first, second)]
    values_s = [[throw.value_s(plan.metric) for throw in throws if throw.recovered] for throws in all_throws]
    if min(map(len, values_s)) < _MIN_RECOVERIES:
        return PowerAnalysis(math.nan, math.nan)
    recovered_fraction = sum(map(len, values_s)) / sum(map(len, all_throws))
    # A real campaign nearly always has a failure, and then the test of failure rates takes its part of the level.
    alpha = primary_significance_level(has_other_pairs=len(plan.laws) > 2, has_failures=True)

    sd_a_s, sd_b_s = map(stdev, values_s)
    narrowing = 1.0
    if all(first.settings[name] == second.settings[name] for name in START_TIMING_SETTINGS):
        variance_left = _VARIANCE_LEFT_IN_CALM if is_calm else _VARIANCE_LEFT_IN_WIND
        narrowing = math.sqrt(variance_left[plan.metric])

    recoveries = plan.trials_per_law * recovered_fraction
    detectable_s = detectable_difference_s(sd_a_s, sd_b_s, recoveries, alpha)
    if recoveries >= MIN_RECOVERIES_FOR_ADJUSTMENT:
        detectable_s *= narrowing

    difference_s = plan.difference_s or math.nan
    needed_if_adjusted = recoveries_needed(difference_s / narrowing, sd_a_s, sd_b_s, alpha)
    if math.isnan(needed_if_adjusted):
        return PowerAnalysis(detectable_s, math.nan)
    needed = needed_if_adjusted
    if needed < MIN_RECOVERIES_FOR_ADJUSTMENT:
        needed = min(recoveries_needed(difference_s, sd_a_s, sd_b_s, alpha), MIN_RECOVERIES_FOR_ADJUSTMENT)
    return PowerAnalysis(detectable_s, math.ceil(needed / recovered_fraction))


def planning_advice(expected: Forecast, plan: Plan) -> str:
    """Return the power analysis of the primary comparison in words, or nothing if the forecast does not allow one."""
    if expected.warning:  # unsafe gains have no spread to go by
        return ""
    if not plan.primary or any(name not in expected.batches for name in plan.primary):
        return ""
    first, second = plan.primary
    batches = (expected.batches[first], expected.batches[second])
    calm = analyse_power(*batches, plan, is_calm=True)
    windy = analyse_power(*batches, plan, is_calm=False)

    sentences = []
    if math.isfinite(calm.detectable_difference_s + windy.detectable_difference_s):
        sentences.append(
            f"With {plan.trials_per_law} throws per controller, the comparison of {first} with {second} can detect a "
            f"difference in {plan.metric.noun} of about {calm.detectable_difference_s:.2g} s in calm air, or "
            f"{windy.detectable_difference_s:.2g} s in light wind."
        )
    if math.isfinite(calm.throws_needed + windy.throws_needed):
        sentences.append(
            f"Detecting {plan.difference_s:g} s takes about {calm.throws_needed:.0f} throws per controller in calm "
            f"air, or {windy.throws_needed:.0f} in light wind."
        )
    if not sentences:
        return ""
    sentences.append(f"These figures are for {100 * POWER:.0f} % power, and come from simulated throws.")
    return " ".join(sentences)
