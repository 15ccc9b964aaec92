from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from groundstation import api
from groundstation.analysis.study import load_study
from groundstation.campaign.folder import read_campaign
from groundstation.campaign.schema import Metric
from groundstation.errors import NoCompilerError
from groundstation.onboard.tables import SETTINGS
from groundstation.studies.adjustment import adjust
from tests.laws.own_laws import write_law


def predictions(folder):
    groups = adjust.with_predictions(load_study([folder])).groups
    return {member.trial.number: member.predicted_s for group in groups for member in group.members}


def test_the_model_predicts_each_trial_under_its_own_law(campaign):
    groups = adjust.with_predictions(load_study([campaign])).groups
    pairs = [
        (each.predicted_for(group, Metric.STABILIZATION), each.trial.stabilization_s)
        for group in groups
        for each in group.recoveries
    ]
    assert np.median(np.abs(np.diff(pairs))) < 0.05 and np.corrcoef(np.transpose(pairs))[0, 1] > 0.8


def test_a_prediction_depends_on_nothing_after_the_start_and_not_on_the_law_that_flew(campaign):
    before = predictions(campaign)
    for trial in read_campaign(campaign).trials:
        replace(trial, law="tau_2" if trial.law == "tau_b" else "tau_b").save()
        samples = pd.read_csv(trial.samples_path)
        samples.loc[samples.t_s > 0, ["wx_rad_s", "height_m", "ax_g", "qx"]] = 0.5
        samples.assign(sigma=-samples.sigma).to_csv(trial.samples_path, index=False)
    assert predictions(campaign) == before


def test_a_replay_ignores_the_throws_procedure_whatever_the_forms_headings_say(campaign, monkeypatch):
    before = predictions(campaign)
    for trial in read_campaign(campaign).trials:
        replace(trial, settings=trial.settings | {"launchSpeed": 8.0}).save()  # faster than the model is thrown
    for name, setting in SETTINGS.items():
        monkeypatch.setitem(SETTINGS, name, replace(setting, section="Reworded"))
    assert all(before.values())
    assert predictions(campaign) == before


def test_every_setting_that_is_shown_with_the_procedures_is_declared_as_one():
    section = SETTINGS["launchSpeed"].section
    assert {name for name, setting in SETTINGS.items() if setting.section == section} == adjust.PROCEDURE_SETTINGS


def test_with_no_simulator_the_replays_are_left_out_and_it_says_so(campaign, monkeypatch):
    assert api.compare_laws(campaign).pairs.twin_difference_s.notna().all()

    def missing():
        raise NoCompilerError

    monkeypatch.setattr(adjust, "native", missing)
    found = api.compare_laws(campaign)
    assert found.pairs.twin_difference_s.isna().all() and "not replayed" in found.notes[-1]


@pytest.mark.slow
def test_a_campaigns_c_is_replayed_only_when_asked(tmp_path):
    write_law(tmp_path / "mine.c")
    (tmp_path / "lab.yaml").write_text("vehicle: field\nconditions:\n  mine: {law: mine.c}\n")
    api.run_campaign("virtual", tmp_path / "c", may_arm=lambda _: True, preset=tmp_path / "lab.yaml", trials=1)
    assert "--run-own-laws" in api.compare_laws(tmp_path / "c").notes[-1]
    [group] = adjust.with_predictions(load_study([tmp_path / "c"]), runs_own_laws=True).groups
    assert abs(group.recoveries[0].predicted_for(group, Metric.STABILIZATION) - group.times_s[0]) < 0.3
