"""What is settled before the throws: the primary comparison, the difference that matters, and blindness."""

import shutil
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

from groundstation import api
from groundstation.campaign.folder import read_campaign
from groundstation.campaign.plan import Plan
from groundstation.campaign.scoring import Outcome
from groundstation.experiment.request import make_request

EXAMPLE = Path(__file__).parents[2] / "logs/example-simulated"


@pytest.mark.slow
def test_a_new_campaign_records_its_question_and_a_blind_one_names_no_law_beforehand(tmp_path):
    told = []
    api.run_campaign(
        "virtual", tmp_path, may_arm=lambda law: told.append(law) or len(told) < 2, laws=["tau_b", "tau_2", "pid"],
        primary=["PID", "tau_2"], difference_s=0.05, blind=True,
    )  # fmt: skip
    plan = read_campaign(tmp_path).plan
    assert (plan.primary, plan.difference_s, plan.blind, told) == (("pid", "tau_2"), 0.05, True, ["hidden"] * 2)
    assert make_request(tmp_path).plan == plan
    assert make_request(tmp_path / "new", blind=True).plan.seed != make_request(tmp_path / "new").plan.seed
    assert make_request(tmp_path / "new").plan.primary == ("tau_b", "tau_2")


def test_a_campaign_that_is_made_blind_before_its_first_throw_gets_a_new_seed(tmp_path):
    api.run_campaign("virtual", tmp_path, may_arm=lambda _: False)
    assert make_request(tmp_path, blind=True).plan.seed != make_request(tmp_path).plan.seed


def test_a_campaign_that_began_without_a_question_is_not_given_one(tmp_path):
    plan = make_request(shutil.copytree(EXAMPLE, tmp_path / "old"), trials_per_law=9).plan
    assert (plan.primary, plan.difference_s, plan.blind) == ((), None, False)


def test_a_blind_order_is_balanced_and_one_throw_does_not_give_away_the_next():
    order = list(Plan(("a", "b"), 25, blind=True).sequence())
    assert (
        Counter(order) == {"a": 25, "b": 25} and sum(a == b for a, b in zip(order[::2], order[1::2], strict=True)) > 5
    )


def test_a_blind_throw_that_must_be_repeated_keeps_its_secret(campaign):
    old = read_campaign(campaign)
    *earlier, last = old.trials
    weak = replace(last, outcome=Outcome.NO_THROW)
    blind = replace(old, plan=replace(old.plan, blind=True), trials=(*earlier, weak))
    assert (blind.shown_trial_name(weak), blind.shown_trial_name(earlier[-1])) == ("hidden", earlier[-1].name)
    assert (blind.shown_name("tau_b"), old.shown_name("tau_b")) == ("hidden", "tau_b")


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"primary": ("tau_b", "pid")}, "two of the campaign's laws"),
        ({"primary": ("tau_b",)}, "two of the campaign's laws"),
        ({"difference_s": 100}, "in seconds"),
        ({"difference_s": float("nan")}, "in seconds"),
        ({"blind": True, "order": "back-to-back"}, "must be shuffled"),
    ],
)
def test_a_question_that_makes_no_sense_is_refused(tmp_path, wrong, words):
    with pytest.raises(api.InputError, match=words):
        make_request(tmp_path, **wrong)
