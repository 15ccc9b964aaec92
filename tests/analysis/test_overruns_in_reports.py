"""The report says which controllers overran the control loop."""

from dataclasses import replace

import pytest

from groundstation.analysis.report.results import tabulate
from groundstation.analysis.study import load_study
from groundstation.campaign.folder import read_campaign


@pytest.mark.parametrize(
    ("longest_step_s", "missed_steps", "is_overrun"),
    [(0.0011, 0, True), (0.0002, 1, True), (0.001, 0, False), (None, None, False)],
)
def test_a_long_step_or_a_missed_one_is_in_the_warnings_and_the_table(
    campaign, longest_step_s, missed_steps, is_overrun
):
    trial = replace(read_campaign(campaign).trials[0], longest_step_s=longest_step_s, missed_steps=missed_steps)
    trial.save()
    results = tabulate(load_study([campaign]))
    row = results.trials[0]
    assert (row["longest_step_s"], row["missed_steps"]) == (longest_step_s, missed_steps)
    assert ("control loop overran" in row["doubts"]) == is_overrun
    assert (f"overran its 1 ms period in 1 throw of {trial.law}." in results.conclusion) == is_overrun
