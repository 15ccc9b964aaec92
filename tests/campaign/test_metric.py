"""Naming a campaign's primary metric, and changing it later."""

import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from groundstation import api
from groundstation.analysis.study import load_study
from groundstation.campaign.changes import Consent, ConsentError
from groundstation.campaign.folder import read_campaign
from groundstation.campaign.schema import Metric
from groundstation.campaign.writer import CampaignWriter
from groundstation.cli.flying import run
from groundstation.experiment.request import make_request
from tests.campaign.editing import config_of, edit, resume, text_of

RELEASES = Path(__file__).parents[1] / "released"


def test_the_api_stores_the_metric_and_resuming_keeps_it(tmp_path):
    api.run_campaign("virtual", tmp_path, may_arm=lambda _: False, metric="saturated-iae")
    assert "metric: saturated-iae" in text_of(tmp_path / "campaign.yaml")
    assert make_request(tmp_path).plan.metric is Metric.SATURATED_IAE


@pytest.mark.parametrize("wrong", ["iae", "", 3, ["settling"]])
def test_the_api_lists_the_metrics_if_given_another(tmp_path, wrong):
    with pytest.raises(api.InputError, match="'stabilization', 'settling', 'saturated-iae'"):
        api.run_campaign("virtual", tmp_path / "new", may_arm=lambda _: False, metric=wrong)
    assert not (tmp_path / "new").exists()


def test_run_offers_every_metric():
    [option] = [parameter for parameter in run.params if parameter.name == "metric"]
    assert list(option.type.choices) == list(Metric)


def test_run_changes_the_metric_and_the_history_says_so(campaign):
    result = CliRunner().invoke(run, ["--uri", "virtual", "--out", str(campaign), "--metric", "settling"])
    assert result.exit_code == 0
    stored = read_campaign(campaign)
    assert stored.plan.metric is Metric.SETTLING
    assert "After trial 8, the campaign was changed: metric from stabilization to settling." in map(str, stored.history)


def test_a_metric_that_is_edited_by_hand_after_the_throws_is_reported_as_changed(campaign):
    edit(campaign / "campaign.yaml", "metric: stabilization", "metric: settling")
    [amendment] = read_campaign(campaign).history
    assert str(amendment) == "After trial 8, the campaign was changed: metric from stabilization to settling."
    assert load_study([campaign]).first_change("metric") == 8

    resume(campaign, trials_per_law=9).close()
    assert read_campaign(campaign).history[:-1] == (amendment,)


def test_any_other_part_of_the_question_that_is_edited_by_hand_is_reported_too(campaign):
    edit(campaign / "campaign.yaml", "trials_per_law: 4", "trials_per_law: 3")
    assert load_study([campaign]).first_change("trials_per_law") == 8
    assert load_study([campaign]).first_change("metric", "primary", "difference_s") is None


def test_deleting_the_history_does_not_hide_a_change_of_metric(campaign):
    resume(campaign, metric=Metric.SETTLING).close()
    assert len(read_campaign(campaign).history) == 1
    path = campaign / "campaign.yaml"
    path.write_text(text_of(path).partition("history:")[0])
    assert load_study([campaign]).first_change("metric") == 8


def test_another_metric_needs_consent(campaign):
    with pytest.raises(ConsentError, match="metric from stabilization to settling"):
        CampaignWriter(campaign, config_of(campaign, metric=Metric.SETTLING), Consent.NONE)
    assert read_campaign(campaign).plan.metric is Metric.STABILIZATION


def test_a_mistyped_metric_in_the_file_is_answered_with_the_choices(campaign):
    edit(campaign / "campaign.yaml", "metric: stabilization", "metric: fastest")
    with pytest.raises(api.InputError, match="one of stabilization, settling, saturated-iae"):
        read_campaign(campaign)


@pytest.mark.parametrize("release", ["0.1", "0.2"])
def test_a_format_1_campaign_that_is_given_a_metric_becomes_format_2(tmp_path, release):
    folder = shutil.copytree(RELEASES / release / "flown", tmp_path / "old")
    assert "format: 1" in text_of(folder / "campaign.yaml")
    resume(folder, metric=Metric.SETTLING).close()
    assert "format: 2" in text_of(folder / "campaign.yaml")
    assert read_campaign(folder).plan.metric is Metric.SETTLING
