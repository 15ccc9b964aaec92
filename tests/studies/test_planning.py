from dataclasses import replace

import numpy as np
import pytest

from groundstation.analysis.stats.verdicts import GroupOutcomes, decide_verdicts
from groundstation.campaign.plan import Plan
from groundstation.campaign.presets import load_preset
from groundstation.campaign.schema import Metric
from groundstation.studies.forecast import forecast
from groundstation.studies.planning import analyse_power, planning_advice

PLAN = Plan(("tau_b", "tau_2"), primary=("tau_b", "tau_2"), difference_s=0.1)


@pytest.fixture(scope="module")
def expected():
    return forecast(load_preset("field-equal"), PLAN.laws)


def power_of(expected, **changes):
    return analyse_power(*expected.batches.values(), replace(PLAN, **changes), is_calm=False)


def test_the_advice_names_the_metric_the_detectable_difference_and_the_throws(expected):
    plan = replace(PLAN, metric=Metric.SATURATED_IAE)
    analysis = power_of(expected, metric=Metric.SATURATED_IAE)
    advice = planning_advice(expected, plan)
    assert f"{analysis.detectable_difference_s:.2g} s in light wind" in advice and "saturated IAE" in advice
    assert f"or {analysis.throws_needed} in light wind" in advice and "simulated" in advice
    assert analysis.detectable_difference_s < power_of(expected).detectable_difference_s / 2


def test_the_two_figures_of_the_advice_agree(expected):
    detectable_s = power_of(expected).detectable_difference_s
    assert power_of(expected, difference_s=detectable_s).throws_needed in (25, 26)


def test_a_third_controller_costs_the_primary_comparison_some_power(expected):
    assert power_of(expected, laws=(*PLAN.laws, "tau_sat")).throws_needed > power_of(expected).throws_needed


def test_no_adjustment_is_promised_where_the_verdict_would_not_use_one(expected):
    first, second = expected.batches.values()
    later = second._replace(settings={**second.settings, "clearTime": 0.3})
    assert analyse_power(first, later, PLAN, is_calm=False).throws_needed > 1.5 * power_of(expected).throws_needed

    few = replace(PLAN, trials_per_law=6)
    assert analyse_power(first, second, few, is_calm=True)[0] == analyse_power(first, later, few, is_calm=True)[0]


def test_there_is_no_advice_from_unsafe_gains_or_for_one_controller(expected):
    assert planning_advice(replace(expected, warning="UNSAFE"), PLAN) == ""
    assert planning_advice(expected, Plan(("tau_b",))) == ""


@pytest.mark.slow
def test_the_real_verdict_finds_the_detectable_difference_four_times_in_five(expected):
    first, second = expected.batches.values()
    second = first._replace(settings={**first.settings, "clearTime": 0.3})  # the same throws, with no adjustment
    detectable_s = analyse_power(first, second, PLAN, is_calm=False).detectable_difference_s
    times_s = np.array([throw.stabilization_s if throw.recovered else np.nan for throw in first.throws])
    rng = np.random.default_rng(0)

    def draw(label, lead_s):
        drawn_s = rng.choice(times_s, PLAN.trials_per_law) - lead_s
        return GroupOutcomes(label, drawn_s[np.isfinite(drawn_s)], int(np.isnan(drawn_s).sum()), {})

    verdicts = [decide_verdicts([(draw("a", detectable_s), draw("b", 0))])[0] for _ in range(600)]
    assert np.mean([verdict.faster is verdict.a for verdict in verdicts]) == pytest.approx(0.8, abs=0.06)
