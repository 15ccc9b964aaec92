"""What a user types into a campaign's files means what it says, and is never lost."""

from dataclasses import replace

import pytest

from groundstation.campaign.changes import Consent
from groundstation.campaign.folder import read_campaign
from groundstation.campaign.presets import load_preset
from groundstation.campaign.trial import load_trial, write_review
from groundstation.campaign.writer import CampaignWriter, review_with_lock
from groundstation.errors import InputError
from groundstation.files import edited_copies
from tests.campaign.editing import append, config_of, edit, resume, text_of

LOOKALIKES = ["010", "1:30", "no", "On", "1e3", "1.50", "0x1F", "1_000", "2026-01-02", "2026-13-45", ".inf", "="]


def copies_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.edited-*"))


def reviewed_as(folder, text, encoding="utf-8"):
    (folder / "trials/0001/review.yaml").write_bytes(text.encode(encoding))
    return load_trial(folder / "trials/0001")


def test_a_note_stays_as_it_was_typed(example):
    for text in [*LOOKALIKES, "[windy, 010]", "3\xa0m/s"]:
        trial = reviewed_as(example, f"note: {text}\n")
        assert trial.note == text
        assert write_review(trial, {"excluded": "gust"}).note == text


def test_text_that_the_station_writes_is_read_back_the_same(example):
    trial = read_campaign(example).trials[0]
    for text in [*LOOKALIKES, "null", "false", "a # b", "two\nlines", "Θ 风"]:
        trial = write_review(trial, {"note": text, "excluded": text})
        assert (trial.note, trial.excluded) == (text, text)
    assert copies_in(example) == []


def test_no_is_not_a_reason(example):
    for text in ["false", "No", "off", "0", "null", "", "[]"]:
        trial = reviewed_as(example, f"excluded: {text}\nreclassified: {text}\noutcome: failed\n")
        assert (trial.counts, trial.outcome) == (True, "recovered")
    for text in ["yes", "true", "010", "1:30"]:
        assert reviewed_as(example, f"excluded: {text}\n").excluded == text


@pytest.mark.parametrize("line", ["excluded: #2 prop broke", "excluded: !gust", "note: throw #3", "note: &a b"])
def test_text_that_yaml_would_shorten_is_warned_of(example, line):
    [warning] = reviewed_as(example, f"{line}\n").warnings
    assert "quotation marks" in warning and line.split()[0] in warning


def test_text_that_is_read_whole_is_not_warned_of(example):
    text = "# Mine.\nnote: 'throw #3'\nexcluded: a gust\n  from the left\nby: me # Ann\n"
    assert not reviewed_as(example, text).warnings
    assert not reviewed_as(example, "{note: windy, excluded: gust}\n").warnings


def test_a_key_of_ones_own_beside_the_one_that_it_resembles_is_kept(example):
    trial = reviewed_as(example, "excluded: gust\nexcluded_by: Ann\n")
    assert write_review(trial, {"note": "windy"}).excluded == "gust"
    assert "excluded_by: Ann" in (trial.folder / "review.yaml").read_text()


def test_a_mistyped_key_of_a_review_is_an_error(example):
    with pytest.raises(InputError, match="Write excluded"):
        reviewed_as(example, "exclude: gust\n")
    with pytest.raises(InputError, match="Write excluded"):
        reviewed_as(example, "excluded: ''\nexclude: gust\n")


def test_names_and_numbers_stay_as_they_were_typed(example):
    append(example / "campaign.yaml", "laws: [010, no, 1.50]\nseed: 010\n")
    append(example / "trials/0001/trial.yaml", "condition: 010\nsettings: {rehearsal: on, kTheta: 1e3}\n")
    campaign = read_campaign(example)
    assert (campaign.plan.laws, campaign.plan.seed) == (("010", "no", "1.50"), 10)
    assert (campaign.trials[0].name, campaign.trials[0].settings) == ("010", {"rehearsal": "on", "kTheta": 1000})


def test_a_review_in_a_legacy_code_page_opens_with_a_warning_and_is_not_written_again(example):
    trial = reviewed_as(example, "excluded: ветер\n", "cp1251")
    [warning] = read_campaign(example).warnings
    assert not trial.counts
    assert "review.yaml is not saved as UTF-8" in warning
    with pytest.raises(InputError, match="save it as UTF-8"):
        review_with_lock(trial, {"note": "again"})
    assert (trial.folder / "review.yaml").read_bytes() == "excluded: ветер\n".encode("cp1251")


@pytest.mark.parametrize(
    ("file", "line"),
    [
        ("campaign.yaml", "site: Köln\n"),
        ("trials/0002/trial.yaml", "condition: Köln\n"),
        ("preset.yaml", "conditions: {Köln: {law: tau_b}}\n"),
    ],
)
def test_any_file_whose_text_may_be_garbled_is_named(example, file, line):
    append(example / file, "# Köln\n", "cp1252")
    assert read_campaign(example).warnings == ()
    append(example / file, line, "cp1252")
    [warning] = read_campaign(example).warnings
    assert warning.startswith(f"{example / file} is not saved as UTF-8")
    assert bool(load_preset(example / "preset.yaml").warnings) == (file == "preset.yaml")


def test_a_plan_in_a_legacy_code_page_is_not_amended(example):
    append(example / "campaign.yaml", "site: Köln\n", "cp1252")
    before = (example / "campaign.yaml").read_bytes()
    with pytest.raises(InputError, match="save it as UTF-8"):
        resume(example, seed=4)
    assert (example / "campaign.yaml").read_bytes() == before


@pytest.mark.parametrize("text", ["note: gust #2\n", "note: first\nnote: second\n"])
def test_a_review_with_remarks_is_kept(example, text):
    trial = write_review(reviewed_as(example, text), {"excluded": "gust"})
    assert text_of(trial.folder / "review.edited-1.yaml") == text
    assert "review.edited-1.yaml" in read_campaign(example).warnings[0]


def test_a_note_typed_while_the_station_runs_is_kept(example):
    seen = read_campaign(example).trials[0]
    reviewed_as(example, "note: typed meanwhile\n")
    write_review(seen, {"note": "", "excluded": "gust"})
    assert text_of(seen.folder / "review.edited-1.yaml") == "note: typed meanwhile\n"


@pytest.mark.parametrize("written_here", [False, True])
def test_an_edited_index_is_kept_under_another_name(example, written_here):
    trial = read_campaign(example).trials[0]
    if written_here:
        trial = review_with_lock(trial, {"note": "first"})
    edit(example / "trials.csv", "0002/samples.csv,,,", "0002/samples.csv,,,my remark")
    mine = (example / "trials.csv").read_bytes()
    with resume(example) as writer:
        writer.put(write_review(trial, {"note": "second"}))
        writer.put(write_review(writer.campaign.trials[0], {"note": "third"}))
        assert "trials.edited-1.csv" in writer.campaign.warnings[0]
    assert copies_in(example) == ["trials.edited-1.csv"]
    assert (example / "trials.edited-1.csv").read_bytes() == mine
    assert "third" in text_of(example / "trials.csv")


def test_an_index_that_is_only_behind_is_not_taken_for_edited(with_conditions):
    review_with_lock(read_campaign(with_conditions).trials[2], {"note": "first"})
    (with_conditions / "trials/0003/review.yaml").write_text("note: by hand\n")
    review_with_lock(read_campaign(with_conditions).trials[1], {"note": "second"})
    assert copies_in(with_conditions) == []
    assert "by hand" in text_of(with_conditions / "trials.csv")


def test_an_edited_index_stays_if_it_cannot_be_copied(example, monkeypatch):
    def fail(path):
        raise OSError("full")

    (example / "trials.csv").write_text("mine")
    monkeypatch.setattr(edited_copies, "keep_copy", fail)
    resume(example).close()
    assert text_of(example / "trials.csv") == "mine"


def test_comments_in_the_plan_are_kept(example):
    append(example / "campaign.yaml", "# Ana threw.\n")
    resume(example, seed=4).close()
    assert "# Ana threw." in text_of(example / "campaign.edited-1.yaml")
    assert read_campaign(example).plan.seed == 4


def test_a_plan_edited_while_the_station_runs_is_kept(example):
    config = config_of(example, seed=4)
    with resume(example) as writer:
        edit(example / "campaign.yaml", "trials_per_law: 2", "trials_per_law: 30")
        writer.amend(config, Consent.PLAN)
    assert "trials_per_law: 30" in text_of(example / "campaign.edited-1.yaml")
    assert read_campaign(example).plan == config.plan


def test_a_change_of_plan_leaves_the_preset_as_it_is(with_conditions):
    append(with_conditions / "preset.yaml", "# Tuned on Monday.\n")
    before = (with_conditions / "preset.yaml").read_bytes()
    resume(with_conditions, trials_per_law=2).close()
    assert (with_conditions / "preset.yaml").read_bytes() == before
    assert copies_in(with_conditions) == []


def test_only_an_edited_preset_is_kept_when_it_is_replaced(example, tmp_path):
    folder = tmp_path / "new"
    CampaignWriter(folder, config_of(example)).close()
    resume(folder, {"kTheta": 300.0}).close()
    assert copies_in(folder) == []
    edit(folder / "preset.yaml", "kTheta: 300.0", "kTheta: 250.0")
    resume(folder, {"kTheta": 200.0}).close()
    assert "kTheta: 250.0" in text_of(folder / "preset.edited-1.yaml")


@pytest.mark.parametrize(("comment", "copies"), [("", []), ("# Mine.\n", ["preset.edited-1.yaml"])])
def test_an_earlier_releases_preset_is_judged_by_its_layout(example, comment, copies):
    append(example / "preset.yaml", comment)
    resume(example, {"rehearsal": 1}).close()
    assert copies_in(example) == copies


def test_an_edited_copy_of_a_law_is_kept(with_conditions):
    original = config_of(with_conditions)
    copy = with_conditions / "laws/60eb3730/mine.c"
    append(copy, "/* my change */\n")
    CampaignWriter(with_conditions, original._replace(plan=replace(original.plan, seed=1)), Consent.PLAN).close()
    assert "my change" not in text_of(copy)
    assert "my change" in text_of(copy.with_name("mine.edited-1.c"))
    assert "mine.edited-1.c" in read_campaign(with_conditions).warnings[0]
