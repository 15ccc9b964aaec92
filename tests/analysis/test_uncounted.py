"""Trials that do not count neither split groups nor lengthen labels, and the tables still account for them."""

import shutil
from dataclasses import replace

import pytest

from groundstation.analysis.report.results import tabulate, trial_rows
from groundstation.analysis.study import load_study
from groundstation.campaign.folder import read_campaign, write_campaign_file
from groundstation.campaign.scoring import Outcome
from groundstation.campaign.trial import write_review


@pytest.fixture
def planned(campaign):
    """A complete campaign with a primary comparison, whose first trial is free to be spoiled."""
    stored = read_campaign(campaign)
    write_campaign_file(replace(stored, plan=replace(stored.plan, trials_per_law=3, primary=("tau_b", "tau_2"))))
    return campaign


def fly_first_otherwise(folder, outcome, settings=None, **fields):
    first = read_campaign(folder).trials[0]
    first = replace(first, outcome=outcome, settings={**first.settings, **(settings or {})}, **fields)
    first.save()
    return first


@pytest.mark.parametrize("pool", [False, True])
@pytest.mark.parametrize("outcome", [Outcome.NO_THROW, Outcome.ABORTED, Outcome.INTERRUPTED])
@pytest.mark.parametrize(
    "difference", [{"settings": {"kTheta": 123.0}}, {"vehicle": "stock"}, {"thrust_limit_n": 0.1}], ids=str
)
def test_an_uncounted_trial_in_other_circumstances_leaves_the_primary_comparison(planned, outcome, difference, pool):
    first = fly_first_otherwise(planned, outcome, **difference)
    study = load_study([planned], pool)
    assert [group.label for group in study.primary_groups] == ["tau_b", "tau_2"]
    assert len(study.groups) == 2
    assert all(group.trials[0].counts for group in study.groups)
    assert [row["group"] for row in trial_rows(study) if row["trial"] == 1] == [first.law]


def test_the_tables_account_for_a_throw_that_was_not_made(planned):
    first = fly_first_otherwise(planned, Outcome.NO_THROW, {"mass": 0.04})
    tables = tabulate(load_study([planned]))
    [row] = [row for row in tables.summary if row["law"] == first.law]
    assert (row["n"], row["no_throw"]) == (3, 1)
    assert [pair["primary"] for pair in tables.comparison] == [True]


def test_an_excluded_throw_with_other_gains_is_reported_with_its_controller(planned):
    first = fly_first_otherwise(planned, Outcome.RECOVERED, {"kTheta": 123.0})
    write_review(first, {"excluded": "wrong gains"})
    summary = tabulate(load_study([planned])).summary
    assert {row["law"]: row["excluded"] for row in summary} == {"tau_b": 0, "tau_2": 0, first.law: 1}


def test_a_counted_throw_with_other_gains_still_has_a_group_of_its_own(planned):
    fly_first_otherwise(planned, Outcome.FAILED, {"kTheta": 123.0})
    assert len(load_study([planned]).groups) == 3


def test_a_controller_with_no_counted_throw_does_not_lengthen_the_other_labels(planned):
    fly_first_otherwise(planned, Outcome.NO_THROW, {"mass": 0.04}, law="tau_1")
    assert [group.label for group in load_study([planned]).groups] == ["tau_b", "tau_2", "tau_1"]


def test_another_campaigns_uncounted_throws_stay_apart(planned, tmp_path):
    other = shutil.copytree(planned, tmp_path / "other")
    for trial in read_campaign(other).trials[1:]:
        shutil.rmtree(trial.folder)
    first = fly_first_otherwise(other, Outcome.ABORTED, {"kTheta": 123.0})
    study = load_study([planned, other])
    assert {group.label for group in study.groups} == {"tau_b", "tau_2", f"{first.law} (not counted)"}
    assert [group.label for group in study.primary_groups] == ["tau_b", "tau_2"]
