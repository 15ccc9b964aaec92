from collections import Counter
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundstation import api
from groundstation.campaign.changes import CampaignConfig
from groundstation.campaign.folder import read_campaign
from groundstation.campaign.plan import Plan
from groundstation.campaign.presets import load_preset
from groundstation.campaign.writer import CampaignWriter, review_with_lock
from groundstation.errors import GroundstationError, InputError
from groundstation.onboard.wire import seq_distance

PLAN = Plan(("tau_b", "tau_2"), 4)


def reopen(folder, preset="paper", simulated=True):
    return CampaignWriter(folder, CampaignConfig(PLAN, load_preset(preset), simulated))


def contents(folder):
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.glob("trials/*/*")}


@given(st.integers(0, 1000), st.integers(1, 20))
def test_shuffled_blocks_hold_each_law_once(seed, trials):
    plan, counted, flown = Plan(("a", "b", "c"), trials, seed=seed), Counter(), []
    while law := plan.next_condition(counted):
        counted[law] += 1
        flown.append(law)
    assert len(flown) == 3 * trials
    assert all(sorted(flown[i : i + 3]) == ["a", "b", "c"] for i in range(0, len(flown), 3))


def test_orders_depend_on_the_seed_unless_back_to_back():
    assert len({tuple(Plan(("a", "b"), 25, seed=seed).sequence()) for seed in range(5)}) == 5
    assert "".join(Plan(("a", "b"), 3, "back-to-back").sequence()) == "aaabbb"


@given(st.integers(0, 65535), st.integers(-30_000, 30_000))
def test_the_sample_counter_may_wrap(start, steps):
    assert seq_distance((start + steps) % 65536, start) == steps


def test_two_stations_cannot_write_one_campaign(campaign):
    with reopen(campaign) as first:
        with pytest.raises(GroundstationError, match="Another station"):
            reopen(campaign)
        with pytest.raises(GroundstationError, match="Another station"):
            review_with_lock(first.campaign.trials[0], {"excluded": "wind"})
    reopen(campaign).close()


def test_a_campaign_keeps_to_its_preset_and_its_kind_of_drone(campaign):
    with pytest.raises(InputError, match="another mass"):
        reopen(campaign, "stock")
    with pytest.raises(InputError, match="holds simulated trials"):
        reopen(campaign, simulated=False)
    assert read_campaign(campaign).stored_preset().settings == load_preset("paper").settings


def test_a_trial_left_open_becomes_interrupted_and_no_other_is_rewritten(campaign):
    last = read_campaign(campaign).trials[-1]
    replace(last, outcome=last.outcome.INTERRUPTED, finished=False, stabilization_s=None).save()
    rows = last.samples_path.read_text().splitlines(keepends=True)
    last.samples_path.write_text("".join(rows[:200] + rows[237:300]) + rows[300][:20])
    before = contents(campaign)

    with reopen(campaign) as writer:
        closed = writer.campaign.trials[-1]
        assert (closed.outcome, closed.finished, closed.samples_lost) == ("interrupted", True, 37)
        assert (writer.campaign.remaining, writer.campaign.next_condition) == (1, last.law)
    assert closed.samples_path.read_text() == "".join(rows[:200] + rows[237:300])
    assert {path.parent for path, content in contents(campaign).items() if content != before[path]} == {last.folder}


@pytest.mark.parametrize("damage", ["", "[", "format: 1", "format: 99", "format: 1\noutcome: recovered\nlaw: [3]"])
def test_one_damaged_trial_does_not_keep_the_others_from_opening(campaign, damage):
    (campaign / "trials/0003/trial.yaml").write_text(damage)
    with reopen(campaign) as writer:
        assert len(writer.campaign.trials) == 7 and "0003" in writer.campaign.damaged[0]
        assert writer.next_trial_place()[1] == 9


def test_excluding_is_reversible_and_leaves_the_trials_own_files(campaign):
    before, trial = contents(campaign), read_campaign(campaign).trials[0]
    review_with_lock(trial, {"note": '=HYPERLINK("x")', "excluded": "a gust"})
    assert read_campaign(campaign).next_condition == trial.law
    assert pd.read_csv(campaign / "trials.csv").note[0] == '\'=HYPERLINK("x")'
    review_with_lock(trial, {"note": "", "excluded": ""})
    assert read_campaign(campaign).remaining == 0
    assert before.items() <= contents(campaign).items()


def test_a_folder_of_other_files_is_not_overwritten(tmp_path):
    (tmp_path / "trials.csv").write_text("mine")
    with pytest.raises(InputError, match="would overwrite"):
        reopen(tmp_path)
    assert (tmp_path / "trials.csv").read_text() == "mine"


@pytest.mark.filterwarnings("error")
def test_a_campaign_of_format_1_opens_whole():
    example = Path(__file__).parents[2] / "logs/example-simulated"
    trials = api.load_trials(example)
    assert list(zip(trials.law, trials.stabilization_s.round(3), strict=True)) == [
        ("tau_2", 0.53),
        ("tau_b", 0.43),
        ("tau_2", 0.469),
        ("tau_b", 0.413),
    ]
    assert trials.simulated.all() and read_campaign(example).stored_preset().settings["maxThrust"] == 0.188
