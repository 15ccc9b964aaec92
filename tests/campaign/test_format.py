"""Format 2: its codes, its migration from format 1, and the keys that this release does not know."""

import subprocess
import sys
from dataclasses import fields, replace

import numpy as np
import pytest
import yaml

from groundstation.analysis.study import load_study
from groundstation.campaign import scoring
from groundstation.campaign.changes import CampaignConfig, Consent
from groundstation.campaign.closing import close_abandoned
from groundstation.campaign.folder import read_campaign
from groundstation.campaign.migration import change_code, reason_code
from groundstation.campaign.plan import Plan
from groundstation.campaign.presets import load_preset
from groundstation.campaign.schema import ChangeCode, Metric, TrialRecord
from groundstation.campaign.scoring import ENDINGS, TAKEOVERS, EndingCode, Outcome, Score, decide_outcome
from groundstation.campaign.trial import load_trial
from groundstation.campaign.writer import CampaignWriter, review_with_lock
from groundstation.errors import InputError
from groundstation.onboard.wire import Need, Reason, Shortfall
from testbed.rig import files_of
from tests.campaign.editing import append, config_of, edit, resume, text_of


def content_of(path):
    return yaml.safe_load(text_of(path))


def test_a_new_campaign_and_its_trials_are_format_2_and_its_preset_is_format_1(campaign):
    assert content_of(campaign / "campaign.yaml")["format"] == 2
    assert content_of(campaign / "preset.yaml")["format"] == 1
    stored = content_of(campaign / "trials/0001/trial.yaml")
    assert list(stored) == ["format", *(field.name for field in fields(TrialRecord))]
    assert (stored["format"], stored["outcome"], stored["reason_code"]) == (2, "recovered", "none")


def test_reading_and_resuming_leave_a_format_1_campaign_as_it_is(with_conditions):
    before = files_of(with_conditions)
    load_study([with_conditions])
    resume(with_conditions).close()
    assert files_of(with_conditions) == before


def add_trial(folder):
    with resume(folder) as writer:
        place, number = writer.next_trial_place()
        place.mkdir()
        replace(writer.campaign.trials[0], folder=place, number=number).save()


def add_review(folder):
    review_with_lock(read_campaign(folder).trials[0], {"note": "windy"})


def amend_plan(folder):
    resume(folder, trials_per_law=9).close()


def record_change(folder):
    with resume(folder) as writer:
        writer.record_change("wind_m_s", "0", "3")


@pytest.mark.parametrize("write", [add_trial, add_review, amend_plan, record_change])
def test_any_write_makes_a_campaign_format_2_and_rewrites_no_finished_trial(example, write):
    trials_before = files_of(example / "trials")
    write(example)
    assert content_of(example / "campaign.yaml")["format"] == 2
    assert trials_before.items() <= files_of(example / "trials").items()
    assert not read_campaign(example).damaged


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252"])
def test_raising_the_format_changes_only_its_digit(example, encoding):
    path = example / "campaign.yaml"
    text = text_of(path).replace("\n", "\r\n") + "# Zoë threw.\r\n"
    path.write_bytes(text.encode(encoding))
    add_review(example)
    assert path.read_bytes() == text.replace("format: 1", "format: 2").encode(encoding)


def test_the_format_is_raised_in_a_utf16_file_too(example):
    path = example / "campaign.yaml"
    path.write_bytes(text_of(path).encode("utf-16"))
    add_review(example)
    assert content_of(path)["format"] == 2


def test_a_refused_review_does_not_raise_the_format(example):
    before = files_of(example)
    with pytest.raises(InputError, match="half a reclassification"):
        review_with_lock(read_campaign(example).trials[0], {"reclassified": "why"})
    assert files_of(example) == before


@pytest.mark.parametrize("number", ["3", "2.5", "two", ""])
def test_an_unknown_format_is_refused_and_left_alone(example, number):
    config = config_of(example)
    trial = read_campaign(example).trials[0]
    edit(example / "campaign.yaml", "format: 1", f"format: {number}")
    before = files_of(example)
    words = r"campaign\.yaml has format .*reads format 1 or 2\. Upgrade groundstation"
    with pytest.raises(InputError, match=words):
        CampaignWriter(example, config)
    with pytest.raises(InputError, match=words):
        review_with_lock(trial, {"note": "windy"})
    assert files_of(example) == before


def every_decision():
    endings = [ending for ending in vars(scoring).values() if isinstance(ending, scoring.Ending)]
    endings += ENDINGS.values()
    endings += [scoring.shortfall_ending(Shortfall(need, -0.5, 1.4)) for need in Need if need != Need.NOTHING]
    for ending in endings:
        for result in (Score(), Score(hover_ended=True), Score(hover_ended=True, held=True)):
            yield decide_outcome(result, ending, Reason.NONE, started=True, rehearsal=False)
        for takeover in TAKEOVERS:
            yield decide_outcome(Score(taken_over=True), ending, takeover, started=True, rehearsal=False)
        yield decide_outcome(Score(), ending, Reason.NONE, started=True, rehearsal=True)


def test_each_reason_has_one_code_and_only_a_plain_recovery_has_none():
    codes = {}
    for decision in every_decision():
        assert codes.setdefault(decision.reason, decision.code) == decision.code != EndingCode.UNKNOWN
        assert (decision.code == EndingCode.NONE) == (decision.reason == "")
    assert len({ending.code for ending in ENDINGS.values()}) == len(ENDINGS)


@pytest.mark.parametrize(
    ("reason", "code"),
    [
        ("", "none"),
        ("stopped by the operator", "stopped"),
        ("descent cut short: caught or held in the air", "caught"),
        ("in the descent: it hit something", "impact"),
        ("not upright in time", "no_recovery"),
        ("not upright in time, so the landing controller took over", "takeover_no_recovery"),
        ("it neared the ground, so the landing controller took over; then stopped by the operator", "takeover_floor"),
        ("it rose 1.2 m of the 1.4 needed: throw harder upward, with a longer swing", "shortfall_arm_reach"),
        ("it rose -0.01 m from the hand, of the 0.3 needed: throw harder upward", "shortfall_free_rise"),
        ("rehearsal: the throw was detected, and the rotors would have started", "rehearsed"),
        ("no verdict. It is never near level.", "log_no_verdict"),
        ("my own words", "unknown"),
    ],
)
def test_a_format_1_reason_gets_its_code(reason, code):
    assert reason_code(reason) == code


def test_decisions_go_by_the_code_and_not_by_the_words(example):
    edit(example / "trials/0001/trial.yaml", "outcome: recovered", "outcome: aborted")
    edit(example / "trials/0001/trial.yaml", "reason: ''", "reason: stopped by the operator")
    stopped = read_campaign(example).trials[0]
    assert stopped.was_stopped
    assert replace(stopped, reason="The operator pressed Stop.").was_stopped
    assert not replace(stopped, reason_code=EndingCode.IMPACT).was_stopped
    assert replace(stopped, reason_code=EndingCode.REHEARSED).is_rehearsed_throw
    assert not replace(stopped, reason=scoring.REHEARSED).is_rehearsed_throw


def test_each_change_is_stored_with_its_code_which_format_1_would_get_too(tmp_path):
    rehearsal = load_preset("rehearsal")
    plan = Plan(("tau_b", "tau_2"))
    with CampaignWriter(tmp_path, CampaignConfig(plan, rehearsal, True)) as writer:
        live = replace(rehearsal, settings={**rehearsal.settings, "kTheta": 99.0, "rehearsal": 0})
        live = replace(live, conditions=(replace(live.condition("tau_b"), name="Mine"),))
        writer.amend(CampaignConfig(replace(plan, seed=3, blind=True), live, True), Consent.LIVE_MOTORS)
        writer.amend(CampaignConfig(replace(plan, seed=3), rehearsal, True), Consent.PLAN)
        writer.record_change("wind_m_s", "0", "3")
    history = read_campaign(tmp_path).history
    assert history == writer.campaign.history
    assert [[change.code for change in entry.changes] for entry in history] == [
        ["plan", "blinded", "setting", "went_live", "condition"],
        ["unblinded", "setting", "became_rehearsal", "condition"],
        ["other"],
    ]
    for entry in history:
        assert all(change_code(change.name, change.became) == change.code for change in entry.changes)


def test_blindness_is_read_from_the_code(example):
    change = "{blind: {from: enabled, to: disabled, code: unblinded}}"
    append(example / "campaign.yaml", f"history: [{{at: then, after_trial: 2, changed: {change}}}]\n")
    campaign = read_campaign(example)
    assert [campaign.was_blind(trial) for trial in campaign.trials] == [True, True, False, False]


def test_unknown_keys_survive_at_every_level_of_the_plan(with_conditions):
    path = with_conditions / "campaign.yaml"
    edit(path, "  after_trial: 3\n", "  after_trial: 3\n  by: Ana\n")
    append(path, "      code: of_a_later_release\n      why: 010\nsite:\n  surveyed: 2026-01-02\n  'no': off\n")
    kept = text_of(path)[text_of(path).index("  by: Ana") :].splitlines()
    resume(with_conditions, trials_per_law=2).close()
    assert [line for line in kept if line not in text_of(path).splitlines()] == []
    campaign = read_campaign(with_conditions)
    assert [entry.changes[0].code for entry in campaign.history] == [ChangeCode.OTHER, ChangeCode.PLAN]
    assert campaign.warnings == ()


def test_unknown_keys_survive_in_a_review_and_in_a_trial_that_is_closed(example):
    folder = example / "trials/0004"
    edit(folder / "trial.yaml", "finished: true", "finished: false\nlidar: {range_m: 1.50}")
    append(folder / "trial.yaml", "reason_code: of_a_later_release\n")
    listed = "reclassifications:\n- {at: then, outcome: failed, reason: tree, by: Ana}\n"
    (folder / "review.yaml").write_text(f"video: 1:30\n{listed}")
    assert load_trial(folder).reason_code == EndingCode.UNKNOWN
    review_with_lock(close_abandoned(load_trial(folder)), {"reclassified": "bird", "outcome": "aborted"})
    assert "lidar:\n  range_m: 1.50\n" in text_of(folder / "trial.yaml")
    assert "video: 1:30\n" in text_of(folder / "review.yaml")
    assert content_of(folder / "review.yaml")["reclassifications"][0]["by"] == "Ana"


@pytest.mark.parametrize(
    "line",
    ["theta0_deg: 361", "theta0_deg: .nan", "battery_v: -1", "stabilization_s: .inf", "finished: maybe", "settings: 3"],
)
def test_a_value_that_the_schema_refuses_is_named(example, line):
    append(example / "trials/0002/trial.yaml", line)
    [damage] = read_campaign(example).damaged
    assert f"trial.yaml: {line.split(':')[0]} cannot be" in damage


def test_a_plan_of_numpy_values_is_saved_as_plain_ones(tmp_path):
    names = np.array(["tau_b", "tau_2"])
    plan = Plan(list(names), np.int64(1), np.str_("shuffled"), np.uint8(7), tuple(names), np.float32(0.5), np.True_)
    assert [type(value) for value in vars(plan).values()] == [tuple, int, str, int, tuple, float, bool, Metric]
    CampaignWriter(tmp_path, CampaignConfig(plan, load_preset("paper"), np.True_)).close()
    assert read_campaign(tmp_path).plan == Plan(("tau_b", "tau_2"), 1, "shuffled", 7, ("tau_b", "tau_2"), 0.5, True)


@pytest.mark.parametrize("wrong", [{"trials_per_law": 2.5}, {"seed": None}, {"blind": "perhaps"}, {"order": 3}])
def test_a_plan_of_the_wrong_types_is_refused(wrong):
    with pytest.raises(InputError, match="campaign"):
        Plan(("tau_b",), **wrong)


def test_a_trial_is_saved_whatever_its_values_and_whatever_was_done_to_the_files(example):
    trial = replace(read_campaign(example).trials[0], battery_v=np.float64(99), outcome=Outcome.FAILED)
    (example / "campaign.yaml").write_text("[")
    (trial.folder / "trial.yaml").write_text("[")
    trial.save()
    assert content_of(trial.folder / "trial.yaml")["battery_v"] == 99
    assert text_of(trial.folder / "trial.edited-1.yaml") == "["


def test_the_help_does_not_import_pydantic():
    command = [sys.executable, "-X", "importtime", "-m", "groundstation", "--help"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "click" in imported
    assert "pydantic" not in imported
