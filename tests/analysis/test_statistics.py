import math

import numpy as np
import pytest
from scipy import stats

from groundstation.analysis.stats import statistics


def sample_with(mean, sem, n=25):
    values = np.random.default_rng(0).normal(size=n)
    return mean + (values - values.mean()) / values.std(ddof=1) * sem * math.sqrt(n)


def test_the_papers_means_and_sems():
    a, b = sample_with(1.03, 0.10), sample_with(0.83, 0.08)
    assert tuple(statistics.welch(a, b)) == pytest.approx((0.2, -0.058, 0.458, 0.125), abs=5e-4)
    assert statistics.recoveries_needed(0.2, 0.5, 0.4) == 82
    assert statistics.hedges_g(a, b) == pytest.approx(0.4348, abs=1e-4)
    assert statistics.spread(a).sem_s == pytest.approx(0.10)


@pytest.mark.slow
def test_intervals_cover_the_truth_about_95_times_in_100():
    rng, covered, widths = np.random.default_rng(2), [], []

    def throws(base_s, noise_s):
        starts = np.column_stack([rng.uniform(20, 180, 25), rng.uniform(5, 20, 25)])
        noise = noise_s * (rng.gamma(6, size=25) - 6) / math.sqrt(6)  # skewed, as times are
        return base_s + (starts - [100, 12.5]) @ [0.003, 0.02] + noise, starts

    for _ in range(600):
        (a, starts_a), (b, starts_b) = throws(0.8, 0.12), throws(0.6, 0.05)
        mean, plain = statistics.spread(a), statistics.welch(a, b)
        adjusted = statistics.adjusted_difference(a, starts_a, b, starts_b)
        covered.append([mean.ci95_low_s < 0.8 < mean.ci95_high_s, *(e.low < 0.2 < e.high for e in (plain, adjusted))])
        widths.append([plain.high - plain.low, adjusted.high - adjusted.low])
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=0.025)
    plain_width, adjusted_width = np.mean(widths, axis=0)
    assert adjusted_width < 0.65 * plain_width


def test_the_rank_test_takes_failures_as_the_slowest():
    quick, slow = np.linspace(0.3, 0.4, 5), np.linspace(0.5, 0.6, 25)
    assert statistics.rank_test(quick, 20, slow, 0)[1] == pytest.approx(
        stats.mannwhitneyu([*quick, *[9] * 20], slow).pvalue
    )
    assert statistics.rank_test(np.empty(0), 25, slow, 0)[1] < 1e-8


def test_holm_corrects_in_order_and_skips_the_undefined():
    assert statistics.holm([0.04, math.nan, 0.01, 0.03]) == pytest.approx([0.06, math.nan, 0.03, 0.06], nan_ok=True)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("few", [np.empty(0), np.array([0.5]), np.array([0.5, 0.5, 0.5])], ids=["none", "one", "equal"])
def test_too_little_data_gives_nan_and_no_warning(few):
    starts = np.ones((len(few), 2))
    assert math.isnan(statistics.spread(few).ci95_low_s)
    assert math.isnan(statistics.welch(few, few).p)
    assert math.isnan(statistics.hedges_g(few, few))
    assert math.isnan(statistics.recoveries_needed(0.1, *[statistics.spread(few).sd_s] * 2))
    assert math.isnan(statistics.adjusted_difference(few, starts, few, starts).p)
