"""Conditions in a preset, a campaign and its report."""

from dataclasses import replace

import pandas as pd
import pytest

from groundstation import api
from groundstation.analysis.report.export import export_study
from groundstation.analysis.study import load_study
from groundstation.campaign.folder import read_campaign
from groundstation.campaign.presets import load_preset, save_preset
from groundstation.campaign.settings import readable_settings
from groundstation.errors import InputError
from groundstation.experiment.request import make_request
from groundstation.onboard.tables import LAWS
from testbed.rig import stepped_rig
from tests.laws.own_laws import write_law, write_preset

CONDITIONS = [
    "Soft: {law: tau_b, kTheta: 600, KOMEGA: 70}",
    'curve: {shape: "max(theta/2, tanh(theta/2))", selector: shortest}',
    "pid: {ki: 40}",
]


def test_a_condition_changes_only_what_it_names_and_survives_saving(tmp_path):
    write_law(tmp_path / "mine.c")
    preset = load_preset(write_preset(tmp_path / "p.yaml", [*CONDITIONS, "own: {law: mine.c, kp: 150, mass: 0.03}"]))
    assert preset.settings_for("soft") == load_preset("field").settings_for("tau_b") | {"kTheta": 600, "kOmega": 70}
    own = preset.settings_for("own")
    assert (own["slot0"], own["slot1"], own["mass"]) == (150, 24, 0.03)
    (tmp_path / "elsewhere").mkdir()
    save_preset(preset, tmp_path / "elsewhere/p.yaml")
    assert load_preset(tmp_path / "elsewhere/p.yaml") == preset


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("a: {law: tau_9}", "no law 'tau_9'"),
        ("a: {kTheta: 5}", "a needs a law"),
        ('a: {law: tau_2, shape: "theta"}', "not both"),
        ("a: {law: shape}", "either a law or a shape"),
        ("a: {law: own}", "no law 'own'"),
        ("a: {law: tau_2, kThetta: 5}", "Did you mean kTheta"),
        ("a: {law: tau_2, kOmega: 10,5}", "decimal points"),
        ("a: {shape: min(theta, 1)}", "quotes around a shape"),
        ("a: {law: tau_2, kOmega: 1, komega: 2}", "duplicate"),
        ("a: {law: tau_2, ki: 5}", "no setting 'ki'"),
        ("a: {law: pid, ki: 5000}", "from 0 to 500"),
        ("a: {law: tau_2, rehearsal: off}", "for the whole campaign"),
        ("a: {law: none.c}", "does not exist"),
        ("a: tau_2", "indented, like"),
        ("tau_2: {law: tau_b}", "would pass for that law"),
        ("lee: {law: tau_b}", "would pass for that law"),
        ("'a,b': {law: tau_2}", "cannot be called"),
        ("<b>: {law: tau_2}", "cannot be called"),
    ],
)
def test_a_bad_condition_is_refused_with_file_and_line(tmp_path, line, words):
    with pytest.raises(InputError, match=rf"p\.yaml, line 4: .*{words}"):
        load_preset(write_preset(tmp_path / "p.yaml", ["fine: {law: tau_1}", line]))


def test_a_name_is_given_once_and_a_preset_cannot_select_a_law_that_needs_a_condition(tmp_path):
    with pytest.raises(InputError, match="duplicate"):
        load_preset(write_preset(tmp_path / "p.yaml", ["a: {law: tau_1}", "A: {law: tau_2}"]))
    for law in ("shape", "own", len(LAWS)):
        (tmp_path / "p.yaml").write_text(f"law: {law}\n")
        with pytest.raises(InputError, match="law cannot be"):
            load_preset(tmp_path / "p.yaml")


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    folder = tmp_path_factory.mktemp("conditions")
    preset, latched = load_preset(write_preset(folder / "p.yaml", CONDITIONS, "paper")), {}
    with stepped_rig(folder / "c", trials=1, laws=(*preset.declared, "tau_b"), preset=preset) as rig:
        for _ in range(4):
            trial, settings = rig.fly(), rig.world.core.config.settings
            latched[trial.name] = (settings.law, settings.kTheta, settings.slot[3])
    return folder / "c", latched


def test_a_campaign_flies_and_saves_each_condition_with_its_own_settings(flown):
    folder, latched = flown
    assert [latched[name][:2] for name in ("Soft", "tau_b")] == [(0, 600), (0, 1000)] and latched["pid"][2] == 40
    preset = read_campaign(folder).stored_preset()
    for trial in read_campaign(folder).trials:
        assert trial.settings == readable_settings(preset.settings_for(trial.name))
    index = pd.read_csv(folder / "trials.csv")
    assert dict(zip(index.condition, index.law, strict=True)) == {
        "Soft": "tau_b", "curve": "shape", "pid": "pid", "tau_b": "tau_b",
    }  # fmt: skip


def test_the_report_gives_each_condition_its_own_name_and_colour(flown, tmp_path, no_figures):
    for pool in (False, True):
        study = load_study([flown[0]], pool)
        assert [group.label for group in study.groups] == ["Soft", "curve", "pid", "tau_b"]
        assert len({group.colour for group in study.groups}) == 4
    export_study(study, tmp_path)
    assert list(pd.read_csv(tmp_path / "summary.csv").law) == ["Soft", "curve", "pid", "tau_b"]
    assert set(pd.read_csv(tmp_path / "trials.csv").condition) == {"Soft", "curve", "pid", "tau_b"}
    assert "max(theta/2, tanh(theta/2))" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_one_name_with_two_meanings_is_not_pooled(campaign):
    for place, trial in enumerate(read_campaign(campaign).trials):
        replace(trial, law="pid", condition="mine", law_settings={"ki": 20.0 + place % 2}).save()
    assert list(api.compare_laws(campaign).summary.law) == ["mine (ki=20)", "mine (ki=21)"]


def test_a_rehearsal_under_other_gains_does_not_rename_the_laws(campaign):
    first = read_campaign(campaign).trials[0]
    replace(first, outcome=first.outcome.ABORTED, settings=first.settings | {"rehearsal": "on", "kTheta": 5.0}).save()
    assert set(api.compare_laws(campaign).summary.law) == {"tau_b", "tau_2"}


def test_a_condition_may_be_added_to_a_campaign_but_one_that_has_counted_may_not_change(flown, tmp_path):
    def resume(conditions, laws=None):
        return make_request(flown[0], laws, preset=load_preset(write_preset(tmp_path / "p.yaml", conditions, "paper")))

    assert resume([*CONDITIONS, "more: {law: lee}"], ("SOFT", "more")).plan.laws == ("Soft", "more")
    resume([line.replace("/2", " / 2") for line in CONDITIONS])
    renamed = [line.replace("Soft", "soft") for line in CONDITIONS]
    for changed in ([*CONDITIONS[:2], "pid: {ki: 41}"], CONDITIONS[:2], [*CONDITIONS, "tau_b: {kTheta: 5}"], renamed):
        with pytest.raises(InputError, match="was flown with another condition"):
            resume(changed)
