"""An existing campaign changes only when it is told to, and remembers it."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from groundstation import api
from groundstation.analysis.importing import import_logs
from groundstation.analysis.report.export import export_study
from groundstation.analysis.study import load_study
from groundstation.campaign.changes import CampaignConfig, Consent, ConsentError
from groundstation.campaign.folder import read_campaign
from groundstation.campaign.plan import Plan
from groundstation.campaign.presets import load_preset
from groundstation.campaign.writer import CampaignWriter
from groundstation.errors import InputError
from groundstation.experiment.request import make_request
from groundstation.readers.options import ReadOptions
from testbed.rig import files_of

EXAMPLE = Path(__file__).parents[2] / "logs/example-simulated"


def open_and_close(order):
    CampaignWriter(order.folder, CampaignConfig(order.plan, order.preset, simulated=True), order.consent).close()


@pytest.fixture
def rehearsal(tmp_path):
    open_and_close(make_request(tmp_path / "rehearsal", preset=load_preset("rehearsal")))
    return tmp_path / "rehearsal"


def test_resuming_a_format_1_campaign_changes_no_byte_of_it(tmp_path):
    folder = shutil.copytree(EXAMPLE, tmp_path / "old")
    before = files_of(folder)
    open_and_close(make_request(folder))
    open_and_close(make_request(folder, ("tau_b", "tau_2"), 2, "shuffled", 0, load_preset("paper")))
    assert files_of(folder) == before


def test_changes_of_plan_are_kept_as_a_history_and_reported(campaign, tmp_path, no_figures):
    open_and_close(make_request(campaign, order="back-to-back", seed=5))
    open_and_close(make_request(campaign, order="shuffled", seed=9))
    assert read_campaign(campaign).plan == Plan(("tau_b", "tau_2"), 4, "shuffled", 9)
    export_study(load_study([campaign]), tmp_path / "out")
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "After trial 8, the campaign was changed: order from shuffled to back-to-back; seed from 0 to 5." in report
    assert "order from back-to-back to shuffled; seed from 5 to 9." in report


def test_no_term_changes_without_consent(campaign):
    before, old = files_of(campaign), read_campaign(campaign)
    with pytest.raises(ConsentError, match="trials_per_law from 4 to 5"):
        CampaignWriter(campaign, CampaignConfig(Plan(old.plan.laws, 5), old.stored_preset(), simulated=True))
    assert files_of(campaign) == before
    open_and_close(make_request(campaign))  # and the refusal has left it unlocked


def test_a_rehearsal_goes_live_only_by_its_own_step(rehearsal):
    before, field = files_of(rehearsal), load_preset("field")
    with pytest.raises(InputError, match="--go-live"):
        make_request(rehearsal, preset=field)
    with pytest.raises(InputError, match="go_live=True"):
        api.run_campaign("virtual", rehearsal, may_arm=lambda _: False, preset="field")
    with pytest.raises(ConsentError):
        CampaignWriter(rehearsal, CampaignConfig(read_campaign(rehearsal).plan, field, simulated=True), Consent.PLAN)
    assert files_of(rehearsal) == before

    open_and_close(make_request(rehearsal, go_live=True))
    live = read_campaign(rehearsal)
    assert live.stored_preset().settings == load_preset("rehearsal").settings | {"rehearsal": 0}
    assert "Before the first trial, the campaign was changed: rehearsal from on to off." in map(str, live.history)


def test_importing_does_not_take_over_a_campaign_that_has_yet_to_count_a_trial(rehearsal, tmp_path):
    pd.read_csv(EXAMPLE / "trials/0001/samples.csv").to_csv(tmp_path / "log.csv", index=False)
    before = files_of(rehearsal)
    with pytest.raises(InputError, match="both flown trials and imported logs"):
        import_logs([tmp_path / "log.csv"], "pid", rehearsal, ReadOptions(), None, lambda _: None)
    assert files_of(rehearsal) == before


def test_a_campaign_with_no_trials_yet_keeps_its_kind_of_drone(rehearsal):
    order = make_request(rehearsal)
    with pytest.raises(InputError, match="simulated trials only"):
        CampaignWriter(rehearsal, CampaignConfig(order.plan, order.preset, simulated=False), Consent.LIVE_MOTORS)


def test_a_campaign_killed_before_its_preset_was_written_gets_one(rehearsal):
    (rehearsal / "preset.yaml").unlink()
    open_and_close(make_request(rehearsal, preset=load_preset("rehearsal")))
    assert make_request(rehearsal).preset.settings["rehearsal"] == 1


@pytest.mark.parametrize("history", ["3", "[3]", "[{at: x}]", "[{at: x, after_trial: 1, changed: {seed: 2}}]"])
def test_a_damaged_history_is_named(rehearsal, history):
    with (rehearsal / "campaign.yaml").open("a") as file:
        file.write(f"history: {history}\n")
    with pytest.raises(InputError, match=r"campaign\.yaml is incomplete or damaged"):
        read_campaign(rehearsal)
