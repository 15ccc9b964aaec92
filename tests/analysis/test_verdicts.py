import numpy as np
import pytest

from groundstation.analysis.stats.verdicts import Claim, GroupOutcomes, decide_verdicts


def outcomes(label, mean_s, failures=0):
    return GroupOutcomes(label, mean_s + np.linspace(-0.1, 0.1, 25 - failures), failures, {})


def verdict(a, b):
    [found] = decide_verdicts([(a, b)])
    return found.claim, found.winner.label


def test_a_quicker_law_that_fails_more_is_never_called_better():
    assert verdict(outcomes("risky", 0.4, failures=2), outcomes("steady", 0.8)) == (
        Claim.FASTER_BUT_FAILS_MORE,
        "risky",
    )
    assert verdict(outcomes("risky", 0.4, failures=7), outcomes("steady", 0.8)) == (Claim.FAILS_LESS, "steady")
    assert verdict(outcomes("slow", 0.8, failures=2), outcomes("quick", 0.4, failures=2)) == (Claim.FASTER, "quick")


@pytest.mark.slow
@pytest.mark.parametrize("failing", [0, 0.2])
def test_identical_laws_are_told_apart_in_at_most_6_campaigns_of_100(failing):
    rng = np.random.default_rng(0)

    def thrown(label):
        failures = int(rng.binomial(25, failing))
        return GroupOutcomes(label, rng.gamma(6, 0.1, 25 - failures), failures, {})

    assert np.mean([verdict(thrown("a"), thrown("b"))[0] != Claim.NONE for _ in range(1500)]) <= 0.06


def test_the_primary_pair_needs_less_evidence_than_the_others_but_all_are_corrected():
    a, b, c = outcomes("a", 0.5), outcomes("b", 0.54), outcomes("c", 0.58)
    primary, clearest, secondary = decide_verdicts([(a, b), (a, c), (b, c)], primary=("b", "a"))
    assert primary.tests.plain.p == pytest.approx(secondary.tests.plain.p)
    assert primary.tests.plain.p < primary.p < 0.05 < secondary.p
    # The two other pairs divide a fifth of the significance level between them.
    assert clearest.p / clearest.tests.plain.p == pytest.approx(10)


def test_both_groups_are_adjusted_by_the_same_predictions_so_a_wrong_model_adds_no_bias():
    rng = np.random.default_rng(1)

    def thrown(label):
        hardness = rng.uniform(0, 1, (400, 1))
        times_s = 0.4 + 0.5 * hardness[:, 0] + rng.normal(0, 0.03, 400)
        return GroupOutcomes(label, times_s, 0, {"a": hardness, "b": 3 + hardness})  # the model has b far slower

    [found] = decide_verdicts([(thrown("a"), thrown("b"))])
    assert abs(found.tests.time.value) < 0.01
    assert found.tests.time.high - found.tests.time.low < 0.3 * (found.tests.plain.high - found.tests.plain.low)
