"""An export loses no file that it did not write, or that the user has edited."""

import pickle
import shutil
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from groundstation.analysis.report import results
from groundstation.analysis.report.export import export_study
from groundstation.analysis.study import load_study
from groundstation.campaign.folder import read_campaign
from groundstation.campaign.writer import review_with_lock
from groundstation.cli.analyzing import analyze, reclassify
from groundstation.errors import InputError

pytestmark = pytest.mark.usefixtures("no_figures")

RELEASES = Path(__file__).parents[1] / "released"
OWN_TEXT = "My own words.\n"


def export_campaign(campaign, out):
    return export_study(load_study([campaign]), out)


def contents_of(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def write_released_export(release, folder):
    """Lay out an export as a release without a manifest left it: its real tables, and the start of its other files."""
    shutil.copytree(RELEASES / release / "flown-figures", folder, dirs_exist_ok=True)
    (folder / "summary.tex").write_text("% Written by groundstation 0.1.0. Needs \\usepackage{booktabs}.\n")
    (folder / "report.html").write_text("<!doctype html>\n<title>SIMULATED: Throw-recovery report</title>\n")
    (folder / "flight.pdf").write_text("%PDF-1.4\n")


def test_the_users_own_files_are_kept_and_the_export_is_written_beside_them(campaign, tmp_path):
    out = tmp_path / "paper"
    out.mkdir()
    tables = ["trials.csv", "summary.csv", "comparison.csv", "methods.txt", "summary.tex", "report.html"]
    figures = ["overlay.pdf", "flight.csv", "replay.pdf"]
    for name in tables + figures:
        (out / name).write_text(OWN_TEXT)

    for _ in range(2):
        result = export_campaign(campaign, out)
        assert [(out / name).read_text() for name in tables + figures] == [OWN_TEXT] * 9
        assert all(any(str(out / name) in notice for notice in result.notices) for name in tables)
    assert result.report_path == out / "report.new.html"
    assert list(pd.read_csv(out / "summary.new.csv").n) == [4, 4]


def test_an_edited_methods_paragraph_is_kept_and_everything_else_is_brought_up_to_date(campaign):
    out = campaign / "export"
    assert export_campaign(campaign, out).notices == ()
    (out / "methods.txt").write_text(OWN_TEXT)
    review_with_lock(read_campaign(campaign).trials[0], {"excluded": "gust"})

    [notice] = export_campaign(campaign, out).notices
    assert f"{out / 'methods.txt'} has been edited" in notice and "methods.new.txt" in notice
    assert (out / "methods.txt").read_text() == OWN_TEXT
    assert "1 was excluded" in (out / "methods.new.txt").read_text(encoding="utf-8")
    assert pd.read_csv(out / "summary.csv").excluded.sum() == 1


@pytest.mark.parametrize("is_joint", [False, True], ids=["alone", "joint"])
def test_an_export_into_another_campaign_is_refused_before_anything_is_written(campaign, tmp_path, is_joint):
    other = shutil.copytree(campaign, tmp_path / "other")
    before = contents_of(other)
    study = load_study([other, campaign] if is_joint else [campaign])
    with pytest.raises(InputError, match=r"trials\.csv\. Nothing was written\. Choose a folder"):
        export_study(study, other)
    assert contents_of(other) == before


@pytest.mark.parametrize("release", ["0.1", "0.2"])
def test_a_released_export_is_backed_up_once_and_gives_way_to_fresh_files(campaign, tmp_path, release):
    out = tmp_path / "out"
    write_released_export(release, out)
    (out / "methods.txt").write_text(OWN_TEXT)
    before = contents_of(out)
    (out / "notes.txt").write_text(OWN_TEXT)

    result = export_campaign(campaign, out)
    [notice] = result.notices
    assert str(out / "earlier-files") in notice
    assert contents_of(out / "earlier-files") == before
    assert result.report_path == out / "report.html"
    assert (out / "methods.txt").read_text(encoding="utf-8") == result.methods + "\n"
    assert (out / "notes.txt").exists() and not (out / "flight.pdf").exists()
    assert export_campaign(campaign, out).notices == ()


def test_two_tables_copied_into_a_papers_folder_do_not_make_it_an_export(campaign, tmp_path):
    out = tmp_path / "paper"
    write_released_export("0.2", out)
    (out / "report.html").unlink()
    (out / "comparison.csv").write_text(OWN_TEXT)
    before = contents_of(out)
    export_campaign(campaign, out)
    assert before.items() <= contents_of(out).items()


def test_an_export_and_the_station_take_turns_at_the_index_without_leaving_copies(campaign):
    for note in ("windy", "calm"):
        assert export_campaign(campaign, campaign).notices == ()
        assert tuple(pd.read_csv(campaign / "trials.csv")) == results.TRIAL_COLUMNS
        review_with_lock(read_campaign(campaign).trials[0], {"note": note})
        assert pd.read_csv(campaign / "trials.csv").note[0] == note
    assert [path.name for path in campaign.rglob("trials*.csv")] == ["trials.csv"]


@pytest.mark.parametrize("is_exported", [False, True], ids=["the station's", "an export's"])
def test_an_edited_index_is_kept_by_an_export_into_its_own_campaign(campaign, is_exported):
    if is_exported:
        export_campaign(campaign, campaign)
    pd.read_csv(campaign / "trials.csv").assign(weather="windy").to_csv(campaign / "trials.csv", index=False)
    edited = (campaign / "trials.csv").read_bytes()
    for _ in range(2):
        [notice] = export_campaign(campaign, campaign).notices
        assert "trials.edited-1.csv" in notice
    assert (campaign / "trials.edited-1.csv").read_bytes() == edited
    assert tuple(pd.read_csv(campaign / "trials.csv")) == results.TRIAL_COLUMNS


def test_a_released_demo_is_exported_again_into_its_own_folder(tmp_path):
    demo = shutil.copytree(RELEASES / "0.2/flown", tmp_path / "demo")
    write_released_export("0.2", demo)
    old_table = (demo / "trials.csv").read_bytes()
    [notice] = export_campaign(demo, demo).notices
    assert "earlier-files" in notice
    assert (demo / "earlier-files/trials.csv").read_bytes() == old_table
    assert tuple(pd.read_csv(demo / "trials.csv")) == results.TRIAL_COLUMNS


def test_a_file_in_a_legacy_code_page_is_named_by_every_command(campaign, tmp_path):
    review = campaign / "trials/0002/review.yaml"
    review.write_bytes("note: Böe\n".encode("cp1252"))
    [warning] = load_study([campaign]).warnings
    assert str(review) in warning and "UTF-8" in warning
    assert export_campaign(campaign, tmp_path / "out").notices == (warning,)
    logs = [str(campaign / f"trials/000{number}/samples.csv") for number in (1, 2)]
    assert CliRunner().invoke(analyze, logs).stderr.count(warning) == 1
    assert warning in CliRunner().invoke(reclassify, [str(campaign), "1", "aborted", "--reason", "a dog"]).stderr


def test_the_result_names_unreadable_trials_and_can_be_sent_to_another_process(campaign, tmp_path):
    (campaign / "trials/0004/samples.csv").write_text("lost")
    result = pickle.loads(pickle.dumps(export_campaign(campaign, tmp_path / "out")))
    [notice] = result.notices
    assert notice.startswith("A trial is unreadable") and "0004" in notice
    assert result.report_path.is_file() and result.simulated
