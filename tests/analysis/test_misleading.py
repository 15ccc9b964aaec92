"""Ways in which a report could mislead a careful user."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.backends.backend_agg import FigureCanvasAgg

from groundstation import api
from groundstation.analysis.grouping import FactorKind, circumstances
from groundstation.analysis.importing import import_logs
from groundstation.analysis.reclassifying import reclassification_changes
from groundstation.analysis.report.examples import choose_examples
from groundstation.analysis.report.export import export_study
from groundstation.analysis.report.results import tabulate
from groundstation.analysis.study import load_study
from groundstation.campaign.changes import Amendment, CampaignConfig, Change, Consent
from groundstation.campaign.folder import read_campaign, write_campaign_file
from groundstation.campaign.scoring import EndingCode, Outcome
from groundstation.campaign.writer import CampaignWriter, review_with_lock
from groundstation.cli.analyzing import export
from groundstation.readers.options import ReadOptions
from groundstation.station.view import describe


def replan(folder, **changes):
    campaign = read_campaign(folder)
    write_campaign_file(replace(campaign, plan=replace(campaign.plan, **changes)))


def trials_of(folder, law):
    return [trial for trial in read_campaign(folder).trials if trial.law == law]


def give_time(trial, time_s):
    samples = pd.read_csv(trial.samples_path)
    samples["theta_e_deg"] = np.clip(15 + 100 * (time_s - samples.t_s), 1, 300)
    samples.to_csv(trial.samples_path, index=False)


@pytest.fixture
def lopsided(campaign):
    """tau_b looks the quicker, if its slowest throw is left out."""
    for law, times_s in (("tau_b", (0.20, 0.21, 0.22, 0.9)), ("tau_2", (0.40, 0.41, 0.42, 0.43))):
        for trial, time_s in zip(trials_of(campaign, law), times_s, strict=True):
            give_time(trial, time_s)
    replan(campaign, trials_per_law=3)
    return campaign


def test_stopped_throws_are_in_every_table_and_the_conclusion(lopsided, tmp_path, no_figures):
    slowest = trials_of(lopsided, "tau_b")[3]
    replace(slowest, outcome=Outcome.ABORTED, reason="in any words", reason_code=EndingCode.STOPPED).save()
    tables = export_study(load_study([lopsided]), tmp_path)
    trials, summary, pairs = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("trials", "summary", "comparison"))
    assert trials.stopped.sum() == pairs.stopped_a[0] == 1
    assert list(summary.stopped) == [1, 0]
    assert list(summary.started) == [4, 4]
    assert "3/3 & 1 & 0 & 0" in (tmp_path / "summary.tex").read_text() and "1 was stopped" in tables.methods
    assert (
        "stopped 1 trial of tau_b in flight" in tables.conclusion and "stops counted as failures" in tables.conclusion
    )


@pytest.mark.parametrize(
    "review", [{"excluded": "gust"}, {"reclassified": "gust", "outcome": "aborted"}], ids=["excluded", "reclassified"]
)
@pytest.mark.parametrize(("law", "stands"), [("tau_b", False), ("tau_2", True)])
def test_a_verdict_is_withheld_if_it_rests_on_what_was_left_out(lopsided, review, law, stands):
    if stands:
        give_time(trials_of(lopsided, "tau_b")[3], 0.23)
    review_with_lock(trials_of(lopsided, law)[3], review)
    conclusion = tabulate(load_study([lopsided])).conclusion
    assert ("tau_b stabilized" in conclusion, "verdict is the same" in conclusion) == (stands, stands)
    headline = conclusion.splitlines()[0]
    assert ("withdrawn" in headline) != stands


def test_an_incomplete_campaign_gives_means_but_no_verdict(lopsided, tmp_path, no_figures):
    give_time(trials_of(lopsided, "tau_b")[3], 0.23)
    replan(lopsided, trials_per_law=25)
    conclusion = export_study(load_study([lopsided]), tmp_path).conclusion
    assert (
        "INTERIM" in conclusion
        and "0.215 s for tau_b" in conclusion
        and "p " not in conclusion
        and "faster" not in conclusion
    )
    assert all("INTERIM" in (tmp_path / name).read_text(encoding="utf-8") for name in ("summary.tex", "methods.txt"))
    for name in ("report.html", "summary.tex", "methods.txt"):
        text = (tmp_path / name).read_text(encoding="utf-8")
        assert not re.search(r"faster|significant|corrected|\bp(&nbsp;| )[=<&]", text), name


def test_cutting_a_campaign_short_is_owned_up_to(campaign):
    old = read_campaign(campaign)
    terms = CampaignConfig(replace(old.plan, trials_per_law=3), old.stored_preset(), True)
    CampaignWriter(campaign, terms, Consent.PLAN).close()
    tables = tabulate(load_study([campaign]))
    assert "plan was changed after trial 8" in tables.conclusion and "changed after trial 8" in tables.methods


def test_throws_needed_are_for_the_stated_difference_and_not_the_one_seen(lopsided):
    replan(lopsided, difference_s=0.2)
    before = pd.DataFrame(tabulate(load_study([lopsided])).comparison)
    for trial, time_s in zip(trials_of(lopsided, "tau_2"), (0.70, 0.71, 0.72, 0.73), strict=True):
        give_time(trial, time_s)
    after = pd.DataFrame(tabulate(load_study([lopsided])).comparison)
    assert before.throws_needed[0] == after.throws_needed[0] == 26
    assert before.throws_for_80_power[0] > 10 * after.throws_for_80_power[0]


def test_groups_are_labelled_by_every_setting_that_their_law_uses_and_get_colours_of_their_own(campaign, tmp_path):
    for trial in trials_of(campaign, "tau_2"):
        replace(trial, law="tau_sat").save()
    other = shutil.copytree(campaign, tmp_path / "other")
    for trial in read_campaign(other).trials:
        changes = {"kTheta": 500.0, "kOmega": 50.0, "selector": "shortest", "mass": 0.03}
        replace(trial, settings=trial.settings | changes).save()
    study = load_study([campaign, other])
    assert [group.label for group in study.groups[1::2]] == [
        "tau_b (kTheta=500, kOmega=50, selector=shortest, mass=0.03)",
        "tau_sat (selector=shortest, mass=0.03)",
    ]
    assert len({group.colour for group in study.groups}) == 4
    pooled = tabulate(load_study([campaign, other], pool=True)).notes
    assert [note.split()[4] for note in pooled if "differ" in note] == ["kTheta:", "kOmega:", "selector:", "mass:"]


def test_a_copied_campaign_is_warned_of(campaign, tmp_path):
    assert "duplicate" not in tabulate(load_study([campaign])).conclusion
    copy = shutil.copytree(campaign, tmp_path / "copy")
    assert "8 trials duplicated" in tabulate(load_study([campaign, copy])).conclusion


@pytest.mark.slow
def test_two_campaigns_on_one_seed_are_warned_of(tmp_path):
    for name, seed in (("one", 4), ("same", 4), ("other", 5)):
        api.run_campaign("virtual", tmp_path / name, may_arm=lambda _: True, laws=["tau_2"], trials=2, seed=seed)
    assert "2 trials duplicate" in api.compare_laws(tmp_path / "one", tmp_path / "same").conclusion
    assert "duplicate" not in api.compare_laws(tmp_path / "one", tmp_path / "other").conclusion


def test_tumbling_through_level_is_not_announced_as_an_instant_recovery(campaign):
    trial = replace(read_campaign(campaign).trials[0], stabilization_s=0.0, settling_s=0.61, theta0_deg=9.0)
    trial.save()
    assert describe(trial).startswith("settled in 0.610 s") and "0.000" not in describe(trial)
    assert "In 1 trial the drone tumbled through level" in tabulate(load_study([campaign])).conclusion


@pytest.mark.slow
def test_a_lost_decimal_point_is_named_in_the_terminal_and_gives_no_time(campaign, no_figures):
    path = campaign / "trials/0002/samples.csv"
    samples = pd.read_csv(path)
    samples.assign(theta_e_deg=samples.theta_e_deg.mask(samples.theta_e_deg > 1, 1000 * samples.theta_e_deg)).to_csv(
        path, index=False
    )
    result = CliRunner().invoke(export, [str(campaign), "--columns", "2"])
    assert "theta_e_deg cannot be" in result.stderr and "1 trial could not be read" in result.stdout


def test_examples_are_typical_of_their_law_however_alike_two_slow_starts_are(lopsided):
    for law in ("tau_b", "tau_2"):
        replace(trials_of(lopsided, law)[3], theta0_deg=20.0, omega0_rad_s=3.0).save()
    groups, slowest = load_study([lopsided]).groups, trials_of(lopsided, "tau_b")[3].number
    assert choose_examples(groups)[0].throw.trial.stabilization_s < 0.25
    assert choose_examples(groups, [slowest])[0].throw.trial.number == slowest
    with pytest.raises(api.InputError, match="Trial 99"):
        choose_examples(groups, [99])


@pytest.mark.parametrize("columns", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_six_long_names_neither_collide_nor_cover_a_curve_nor_leave_the_page(campaign, columns):
    for place, trial in enumerate(read_campaign(campaign).trials):
        replace(trial, condition=f"Condition {place % 6} with quite a long name too").save()
    figure = api.make_figures(campaign, columns=columns)["flight"]
    renderer = FigureCanvasAgg(figure).get_renderer()
    names = [label.get_window_extent(renderer) for label in figure.axes[2].get_yticklabels()]
    boxes = [*names, figure.legends[0].get_window_extent(renderer), *(axes.bbox for axes in figure.axes)]
    assert len(names) == 6 and not any(a.overlaps(b) for place, a in enumerate(boxes) for b in boxes[:place])
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)


def test_a_reclassification_that_was_undone_is_still_reported(campaign, tmp_path, no_figures):
    before = tabulate(load_study([campaign]))
    trial = trials_of(campaign, "tau_b")[0]
    trial = review_with_lock(trial, reclassification_changes(trial, "failed", "it hit a <tree>"))
    assert "undone." not in tabulate(load_study([campaign])).methods
    review_with_lock(trial, reclassification_changes(trial, "recovered", ""))

    after = export_study(load_study([campaign]), tmp_path / "out")
    assert after.summary == before.summary
    assert "0 were reclassified. In 1 trial, a reclassification was made and later undone." in after.methods
    assert "In 1 trial of tau_b, the operator made a reclassification and later undid it." in after.conclusion
    history = r"reclassified as failed at \S+ \(it hit a &lt;tree&gt;\), then restored to recovered at \d"
    assert re.search(history, after.report_path.read_text(encoding="utf-8"))


def test_a_laws_own_setting_is_told_from_a_shared_one_of_the_same_name(campaign):
    for index, trial in enumerate(trials_of(campaign, "tau_2")):
        own_law = {"condition": "mine", "law": "mine.c", "law_source": "0badf00d"}
        replace(trial, **own_law, law_settings={"mass": 1.0 + index % 2}).save()
    study = load_study([campaign])
    assert [group.label for group in study.groups] == ["tau_b", "mine (mass=1)", "mine (mass=2)"]
    assert tabulate(study).notes == ["The groups differ in mass of mine.c: 1 for mine (mass=1); 2 for mine (mass=2)."]
    kinds = {factor.kind for factor in circumstances(study.groups[1].trials[0]) if factor.name == "mass"}
    assert kinds == {FactorKind.SHARED_SETTING, FactorKind.LAW_SETTING}


def test_a_deleted_trial_is_noticed(campaign):
    assert "deleted" not in tabulate(load_study([campaign])).conclusion
    shutil.rmtree(campaign / "trials/0003")
    tables = tabulate(load_study([campaign]))
    assert all("1 trial must have been deleted" in text for text in (tables.conclusion, tables.methods))


def test_a_mistyped_exclusion_is_not_passed_over(campaign):
    (campaign / "trials/0002/review.yaml").write_text("exclude: gust")
    (campaign / "trials/0003/review.yaml").write_text("weather: gusty")
    [problem] = load_study([campaign]).damaged
    assert "0002" in problem and "Write excluded" in problem


def test_a_verdict_on_a_handful_of_throws_says_what_it_rests_on(campaign, tmp_path):
    assert "fewer than 5 recoveries" in tabulate(load_study([campaign])).conclusion
    twice = load_study([campaign, shutil.copytree(campaign, tmp_path / "other")])
    assert "fewer than 5 recoveries" not in tabulate(twice).conclusion


def test_pooling_and_a_lost_primary_comparison_are_owned_up_to(campaign, tmp_path):
    replan(campaign, primary=("tau_b", "tau_2"))
    other = shutil.copytree(campaign, tmp_path / "other")
    for trial in read_campaign(other).trials:
        replace(trial, settings=trial.settings | {"kTheta": 500.0}).save()
    apart, pooled = (tabulate(load_study([campaign, other], pool)) for pool in (False, True))
    assert "treated alike" in apart.conclusion and "pooled" not in apart.methods
    assert "treated alike" not in pooled.conclusion and "were pooled" in pooled.methods


@pytest.mark.parametrize(
    ("after_trial", "was", "said"),
    [
        (8, "on", "was not told which controller was flying."),
        (5, "on", "could see which controller was flying in 3 of the throws."),
        (8, "off", "could see which controller was flying."),
    ],
)
def test_the_methods_say_how_blind_the_thrower_was_at_the_time(campaign, after_trial, was, said):
    old, became = read_campaign(campaign), "off" if was == "on" else "on"
    history = (Amendment(old.created_at, after_trial, (Change("blind", was, became),)),)
    write_campaign_file(replace(old, plan=replace(old.plan, blind=became == "on"), history=history))
    assert said in tabulate(load_study([campaign])).methods


def test_an_exclusion_qualifies_a_blind_campaign(campaign):
    replan(campaign, blind=True)
    review_with_lock(read_campaign(campaign).trials[0], {"excluded": "gust"})
    assert "could tell after an exclusion" in tabulate(load_study([campaign])).methods


def test_the_methods_tell_imported_logs_from_simulated_throws(campaign, tmp_path):
    log = tmp_path / "theirs.csv"
    log.write_text("time_s,roll_deg,pitch_deg\n" + "".join(f"{at / 100},{max(80 - at, 1)},0\n" for at in range(200)))
    import_logs([log], "stock", tmp_path / "imported", ReadOptions(), None, print)
    methods = tabulate(load_study([campaign, tmp_path / "imported"])).methods
    assert methods.startswith("Partly SIMULATED") and "(4 throws) on a simulated" in methods
    assert "We analysed stock (imported) (1 throw) in logs from another tool" in methods


def test_the_methods_define_each_condition_and_say_what_was_not_simulated(campaign):
    for trial in trials_of(campaign, "tau_b"):
        replace(
            trial, condition="curve", law="shape", shape="theta/2", settings=trial.settings | {"kOmega": 9.0}
        ).save()
    for trial in trials_of(campaign, "tau_2"):
        replace(trial, condition="mine", law="mine.c", law_source="0badf00d").save()
    methods = api.compare_laws(campaign).methods
    assert "curve used the axis-angle law ‖p‖ = theta/2, with kTheta = 1000 1/s², kOmega = 9 1/s" in methods
    assert "mine used the law in mine.c (CRC-32 0badf00d). The campaign's copy of that file cannot be read" in methods
    assert "simulates other controllers in place of mine" in methods
