import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from groundstation import api
from groundstation.analysis.adjustment import ModelKind
from groundstation.analysis.study import load_study
from groundstation.campaign.folder import read_campaign
from groundstation.campaign.presets import load_preset
from groundstation.campaign.schema import Metric
from groundstation.errors import CancelledError, InputError, NoCompilerError
from groundstation.onboard.tables import SETTINGS
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.studies.adjustment import adjust
from groundstation.studies.adjustment.airspeed import estimate_airspeeds
from groundstation.studies.adjustment.controllers import PROCEDURE_SETTINGS
from testbed.rig import stepped_rig
from tests.laws.own_laws import write_law

WIND_M_S = 2


@pytest.fixture(scope="module")
def _field_throws(tmp_path_factory):
    folder = tmp_path_factory.mktemp("field") / "campaign"
    vehicle = shipped_vehicle("field").in_wind(WIND_M_S)
    with stepped_rig(folder, vehicle=vehicle, preset=load_preset("field-equal"), trials=7) as rig:
        for _ in range(14):
            rig.fly()
    return folder


@pytest.fixture
def field_campaign(_field_throws, tmp_path):
    """Seven throws each of tau_b and tau_2 on one `field` drone in wind, which are enough for a fit."""
    return shutil.copytree(_field_throws, tmp_path / "campaign")


def change_flight(trial, change):
    """Change a trial's rates after the rotors' start."""
    samples = pd.read_csv(trial.samples_path)
    rates = ["wx_rad_s", "wy_rad_s"]
    samples.loc[samples.t_s > 0, rates] = change(samples.loc[samples.t_s > 0, rates])
    samples.to_csv(trial.samples_path, index=False)


def prediction_error_s(study):
    errors_s = [
        member.predicted_s[group.label][Metric.SATURATED_IAE][-1] - member.metrics.saturated_iae_s
        for group in study.groups
        for member in group.recoveries
    ]
    return np.sqrt(np.mean(np.square(errors_s)))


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


def test_a_prediction_ignores_the_throws_procedure_whatever_the_forms_headings_say(campaign, monkeypatch):
    before = predictions(campaign)
    for trial in read_campaign(campaign).trials:
        replace(trial, settings=trial.settings | {"launchSpeed": 8.0}).save()  # faster than the model is thrown
    for name, setting in SETTINGS.items():
        monkeypatch.setitem(SETTINGS, name, replace(setting, section="Reworded"))
    assert all(before.values())
    assert predictions(campaign) == before


def test_every_setting_that_is_shown_with_the_procedures_is_declared_as_one():
    section = SETTINGS["launchSpeed"].section
    assert {name for name, setting in SETTINGS.items() if setting.section == section} == PROCEDURE_SETTINGS


def test_with_no_simulator_the_adjustment_is_left_out_and_it_says_so(campaign, monkeypatch):
    assert api.compare_laws(campaign).pairs.twin_difference_s.notna().all()

    def missing():
        raise NoCompilerError

    monkeypatch.setattr(adjust, "native", missing)
    found = api.compare_laws(campaign)
    assert found.pairs.twin_difference_s.isna().all() and "not adjusted" in found.notes[-1]


@pytest.mark.slow
def test_a_campaigns_c_is_simulated_only_when_asked(tmp_path):
    write_law(tmp_path / "mine.c")
    (tmp_path / "lab.yaml").write_text("vehicle: field\nconditions:\n  mine: {law: mine.c}\n")
    api.run_campaign("virtual", tmp_path / "c", may_arm=lambda _: True, preset=tmp_path / "lab.yaml", trials=1)
    assert "--run-own-laws" in api.compare_laws(tmp_path / "c").notes[-1]
    [group] = adjust.with_predictions(load_study([tmp_path / "c"]), runs_own_laws=True).groups
    assert abs(group.recoveries[0].predicted_for(group, Metric.STABILIZATION) - group.times_s[0]) < 0.3


def test_a_fitted_drone_predicts_a_throw_far_better_than_the_nominal_one(field_campaign):
    study = load_study([field_campaign])
    fractions = []
    fitted = adjust.with_predictions(study, on_progress=fractions.append)
    given = adjust.with_predictions(study, vehicle=shipped_vehicle("stock"))
    assert (fitted.adjustment.model, given.adjustment.model) == (ModelKind.FITTED, ModelKind.GIVEN)
    assert prediction_error_s(fitted) < 0.6 * prediction_error_s(given)
    assert fractions == sorted(fractions) and fractions[-1] == 1


def test_a_throws_flight_shapes_only_the_predictions_of_the_other_fold(field_campaign):
    before = predictions(field_campaign)
    first, *_ = trials = read_campaign(field_campaign).trials
    change_flight(first, lambda rates: 1.1 * rates)
    for trial in trials:
        other = next(other for other in trials if other.law != trial.law)
        law_fields = {name: getattr(other, name) for name in ("law", "condition", "settings", "law_settings")}
        replace(trial, **law_fields).save()
    after = predictions(field_campaign)
    assert [number for number in sorted(before) if after[number] != before[number]] == list(range(2, 15, 2))


def test_a_poor_fit_falls_back_to_the_generic_models_and_says_why(field_campaign):
    rng = np.random.default_rng(0)
    for trial in read_campaign(field_campaign).trials:
        change_flight(trial, lambda rates: rng.normal(0, 3, rates.shape))
    adjustment = adjust.with_predictions(load_study([field_campaign])).adjustment
    assert adjustment.model is ModelKind.GENERIC and "explained only" in adjustment.why_generic


def test_no_one_drone_is_fitted_to_the_throws_of_two(field_campaign):
    replace(read_campaign(field_campaign).trials[0], serial="ANOTHER").save()
    adjustment = adjust.with_predictions(load_study([field_campaign])).adjustment
    assert adjustment.model is ModelKind.GENERIC and "serial number" in adjustment.why_generic


def test_too_few_throws_for_a_fit_are_said_to_be_so(campaign):
    adjustment = adjust.with_predictions(load_study([campaign])).adjustment
    assert adjustment.model is ModelKind.GENERIC and "at least 12 throws" in adjustment.why_generic


def test_drag_in_free_fall_reveals_the_wind(field_campaign):
    starts = [member.start for member in load_study([field_campaign]).members]
    winds_m_s = np.subtract([start.velocity_m_s for start in starts], estimate_airspeeds(starts))
    assert np.median(np.linalg.norm(winds_m_s, axis=1)) == pytest.approx(WIND_M_S, abs=0.8)


def test_conditions_that_start_their_rotors_at_different_times_are_not_adjusted(campaign):
    for trial in read_campaign(campaign).trials:
        if trial.law == "tau_b":
            replace(trial, settings=trial.settings | {"clearTime": 0.3}).save()
    found = api.compare_laws(campaign)
    assert found.pairs.difference_s.notna().all() and found.pairs.twin_difference_s.isna().all()
    assert "clearTime or armReach" in found.notes[-1] and "at different times" in found.conclusion


def test_a_recovery_without_its_first_sample_leaves_the_pair_unadjusted_and_is_named(campaign):
    trial = read_campaign(campaign).trials[2]
    samples = pd.read_csv(trial.samples_path)
    samples.loc[samples.t_s == 0, "wx_rad_s"] = np.nan
    samples.to_csv(trial.samples_path, index=False)
    found = api.compare_laws(campaign)
    assert found.pairs.twin_difference_s.isna().all() and "missing from trial 3" in found.notes[-1]


def test_a_cancelled_adjustment_is_not_taken_for_a_failed_one(campaign):
    def cancel(_fraction):
        raise CancelledError

    with pytest.raises(CancelledError):
        adjust.with_predictions(load_study([campaign]), on_progress=cancel)


def test_a_given_vehicle_that_cannot_fly_is_refused_and_not_ignored(campaign):
    too_heavy = shipped_vehicle("field").changed(mass_kg=0.045, full_thrust_n=0.08)
    with pytest.raises(InputError, match="The given vehicle cannot fly"):
        adjust.with_predictions(load_study([campaign]), vehicle=too_heavy)


def test_a_campaign_too_small_to_adjust_names_no_model(campaign):
    found = api.compare_laws(campaign)
    assert "fewer than 8 recoveries" in found.conclusion
    assert "generic" not in " ".join([found.conclusion, *found.notes])
