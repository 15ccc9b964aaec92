import numpy as np
import pytest

from groundstation.analysis.stats.verdicts import GroupOutcomes, decide_verdicts

THROWS = 25


def outcomes(label, mean_s, failures=0, spread_s=0.1):
    return GroupOutcomes(label, mean_s + np.linspace(-spread_s, spread_s, THROWS - failures), failures, {})


def claims(a, b):
    """Return the labels of the groups that are faster, faster by failing, and less often failing."""
    [verdict] = decide_verdicts([(a, b)])
    return tuple(group and group.label for group in (verdict.faster, verdict.faster_by_failing, verdict.fails_less))


def thrown(label, rng, failure_rate=0.0, delay_s=0.0):
    failures = int(rng.binomial(THROWS, failure_rate))
    return GroupOutcomes(label, delay_s + rng.gamma(6, 0.1, THROWS - failures), failures, {})


def test_a_few_extra_failures_do_not_cancel_a_clear_lead():
    assert claims(outcomes("quick", 0.4, failures=2), outcomes("slow", 0.8)) == ("quick", None, None)
    assert claims(outcomes("slow", 0.8, failures=2), outcomes("quick", 0.4, failures=2)) == ("quick", None, None)


def test_a_law_can_be_both_faster_and_more_reliable():
    assert claims(outcomes("slow", 0.8, failures=9), outcomes("good", 0.4)) == ("good", None, "good")


def test_a_law_that_fails_significantly_more_often_is_not_called_faster():
    assert claims(outcomes("risky", 0.4, failures=5), outcomes("steady", 0.8)) == (None, "risky", None)
    assert claims(outcomes("risky", 0.4, failures=7), outcomes("steady", 0.8)) == (None, "risky", "steady")


def test_a_lead_that_comes_from_failing_the_slow_throws_is_not_called_faster():
    times_s = np.concatenate([np.linspace(0.45, 0.5, 21), np.full(4, 1.5)])
    risky = GroupOutcomes("risky", times_s[:21] - 0.005, 4, {})
    assert claims(risky, GroupOutcomes("steady", times_s, 0, {})) == (None, "risky", None)


@pytest.mark.slow
@pytest.mark.parametrize("failure_rate", [0, 0.2])
def test_identical_laws_are_told_apart_in_at_most_6_campaigns_of_100(failure_rate):
    rng = np.random.default_rng(0)
    has_claim = [any(claims(thrown("a", rng, failure_rate), thrown("b", rng, failure_rate))) for _ in range(1500)]
    assert np.mean(has_claim) <= 0.06


def test_a_law_that_is_far_faster_is_named_in_9_campaigns_of_10_although_both_sometimes_fail():
    rng = np.random.default_rng(0)
    faster = [claims(thrown("a", rng, 0.045), thrown("b", rng, 0.045, delay_s=0.3))[0] for _ in range(200)]
    assert faster.count("a") >= 180


def test_the_primary_pair_needs_less_evidence_than_the_others_but_all_are_corrected():
    a, b, c = outcomes("a", 0.5), outcomes("b", 0.54), outcomes("c", 0.58)
    primary, clearest, secondary = decide_verdicts([(a, b), (a, c), (b, c)], primary=("b", "a"))
    assert primary.time.plain.p == pytest.approx(secondary.time.plain.p)
    assert primary.time.plain.p < primary.p < 0.05 < secondary.p
    # The two other pairs divide a fifth of the significance level between them.
    assert clearest.p / clearest.time.plain.p == pytest.approx(10)


def test_both_groups_are_adjusted_by_the_same_predictions_so_a_wrong_model_adds_no_bias():
    rng = np.random.default_rng(1)

    def predicted(label):
        hardness = rng.uniform(0, 1, (400, 1))
        times_s = 0.4 + 0.5 * hardness[:, 0] + rng.normal(0, 0.03, 400)
        return GroupOutcomes(label, times_s, 0, {"a": hardness, "b": 3 + hardness})  # the model has b far slower

    [verdict] = decide_verdicts([(predicted("a"), predicted("b"))])
    assert abs(verdict.time.estimate.value) < 0.01
    assert verdict.time.estimate.width < 0.3 * verdict.time.plain.width
