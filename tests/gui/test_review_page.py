"""The Review page and its parts, on their own, with a stored campaign and no drone."""

import gc
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PyQt5.QtCore import QSettings, Qt
from PyQt5.QtTest import QTest

from groundstation.campaign.folder import read_campaign
from groundstation.campaign.scoring import EndingCode, Outcome
from groundstation.errors import InputError
from groundstation.experiment.experiment import Experiment
from groundstation.experiment.tasks import ExportOptions
from groundstation.gui.pages.review.campaign_reading import read_for_review
from groundstation.gui.pages.review.log_reading import OpenLog
from groundstation.gui.pages.review.page import ReviewPage
from groundstation.gui.plots.recorded import TraceStyle, read_trial
from groundstation.gui.plots.trace_plots import TracePlots
from groundstation.gui.theme import LIGHT
from groundstation.gui.widgets.trial_table import TrialTable
from groundstation.onboard.wire import Phase
from groundstation.readers.options import ReadOptions
from groundstation.station.view import View

EXAMPLE = Path(__file__).parents[2] / "logs/example-simulated"


@pytest.fixture(autouse=True)
def _collect_on_this_thread():
    """As in the application, Qt objects must not be collected on a job's thread."""
    gc.disable()
    yield
    gc.collect()
    gc.freeze()
    gc.enable()


@pytest.fixture
def folder(tmp_path):
    """A campaign that still has throws to make, so that its conclusion needs no simulation."""
    copy = shutil.copytree(EXAMPLE, tmp_path / "campaign")
    shutil.rmtree(copy / "trials/0004")
    (copy / "trials.csv").unlink()  # it lists that trial, and so would look edited
    return copy


@pytest.fixture
def told():
    return []


@pytest.fixture
def page(qtbot, tmp_path, told):
    experiment = Experiment(virtual_speed=1)
    memory = QSettings(str(tmp_path / "memory.ini"), QSettings.IniFormat)
    page = ReviewPage(experiment, LIGHT, memory, told.append, resume=print, export=print)
    qtbot.addWidget(page)
    yield page
    experiment.close()


@pytest.fixture
def opened(page, folder, until):
    page.open_campaign(folder)
    until(lambda: page.replay.recorded)
    return page


@pytest.mark.slow
def test_a_complete_campaign_is_shown_at_once_and_adjusted_in_another_process(page, campaign, until, monkeypatch):
    monkeypatch.delattr("groundstation.studies.adjustment.adjust.with_predictions")  # from this process only
    page.open_campaign(campaign)
    until(lambda: "being adjusted" in page.conclusion.text())
    assert len(page.table.trials) == 8
    until(lambda: page.conclusion.text().startswith("In simulation"))


def test_review_says_that_it_is_loading_opens_on_the_latest_and_highlights_two(page, folder, until):
    page.show()
    page.open_campaign(folder)
    page.refresh(View())
    assert page.title.text() == "Loading campaign…"
    until(lambda: page.replay.facts.text().startswith("Trial 3"))
    page.refresh(View())
    assert page.trial_form.exclude_button.isEnabled()

    first_row = page.table.visualItemRect(page.table.item(0, 1)).center()
    QTest.mouseClick(page.table.viewport(), Qt.LeftButton, Qt.ControlModifier, first_row)
    page.refresh(View())
    assert {item.name() for item in page.compare.highlights} - {None} == {"trial 1", "trial 3"}
    assert not page.trial_form.exclude_button.isEnabled()


def test_export_options_are_a_record_with_examples_only_of_the_campaign_shown(opened, folder):
    assert opened.export_options(folder) == ExportOptions()
    opened.two_columns.setChecked(True)
    opened.examples.setText("1, 3")
    assert opened.export_options(folder) == ExportOptions(columns=2, examples=(1, 3))
    assert opened.export_options(Path("another")) == ExportOptions(columns=2)
    opened.examples.setText("first")
    with pytest.raises(InputError, match="trial numbers"):
        opened.export_options(folder)


def test_a_note_an_exclusion_and_a_reclassification_are_saved_whatever_the_labels_say(opened, folder, until, told):
    form = opened.trial_form
    QTest.keyClicks(form.note, "windy")
    QTest.keyClick(form.note, Qt.Key_Return)
    until(lambda: opened.table.trials[-1].note == "windy")

    form.exclude_button.click()
    assert "Give a reason" in told.pop()
    QTest.keyClicks(form.reason, "gust")
    form.exclude_button.click()
    until(lambda: opened.table.trials[-1].excluded == "gust")

    form.outcome.setCurrentText("failed")
    form.outcome.setItemText(form.outcome.currentIndex(), "aborted")
    QTest.keyClicks(form.outcome_reason, "it hit a tree")
    form.reclassify_button.click()
    until(lambda: opened.table.trials[-1].reclassified)

    trial = read_campaign(folder).trials[-1]
    assert (trial.note, trial.excluded, trial.outcome) == ("windy", "gust", Outcome.FAILED)
    assert told == []


def test_warnings_about_the_files_are_told_beside_the_damaged_trials(page, folder, until, told):
    (folder / "trials/0001/trial.yaml").write_text("damaged")
    (folder / "trials.edited-1.csv").write_text("mine")
    page.open_campaign(folder)
    until(lambda: page.replay.recorded)
    [warning] = read_campaign(folder).warnings
    [message] = told
    assert message.startswith("1 trials are unreadable") and message.endswith(warning)


def test_many_warnings_are_counted_and_not_all_listed(folder):
    for number in range(1, 6):
        (folder / f"trials.edited-{number}.csv").write_text("mine")
    message = read_for_review(folder).file_problems
    assert message.count("had been edited") == 2 and "the first 2 of 5 warnings" in message


def test_a_rehearsed_throw_is_known_by_its_code(qtbot, folder):
    campaign = read_campaign(folder)
    rehearsed = replace(
        campaign.trials[0], outcome=Outcome.ABORTED, reason="in other words", reason_code=EndingCode.REHEARSED
    )
    table = TrialTable()
    qtbot.addWidget(table)
    table.show_trials(replace(campaign, trials=(rehearsed,)))
    assert table.item(0, 2).text() == "detected"


def test_nothing_that_is_read_of_a_hidden_trial_gives_its_law_away(folder):
    campaign = read_campaign(folder)
    repeated = replace(campaign.trials[-1], excluded="gust")
    blind = replace(campaign, plan=replace(campaign.plan, blind=True), trials=(*campaign.trials[:-1], repeated))
    assert repeated.name in read_trial(repeated, campaign).headline
    hidden = read_trial(repeated, blind)
    assert repeated.name not in hidden.headline and hidden.style == TraceStyle()


def test_a_trial_opens_on_the_time_from_its_release_to_the_end_of_its_hover(folder):
    campaign = read_campaign(folder)
    recorded = read_trial(campaign.trials[0], campaign)
    time_s = recorded.columns["t_s"]
    phases = recorded.columns["phase"]
    released_s = time_s[phases == Phase.THROWN][0]
    hover_end_s = time_s[phases == Phase.HOVERING][-1]
    assert recorded.span_s == pytest.approx((released_s - 0.1, hover_end_s + 0.1))


def test_the_readout_leaves_out_what_is_missing_and_not_what_merely_reads_so(qtbot, folder):
    campaign = read_campaign(folder)
    recorded = read_trial(campaign.trials[0], campaign)
    ones = np.ones_like(recorded.columns["t_s"])
    columns = {**recorded.columns, "lag in nanoseconds": 7 * ones, "m2_share": np.nan * ones}
    plots = TracePlots(LIGHT)
    qtbot.addWidget(plots)
    plots.show_recorded(replace(recorded, columns=columns))
    plots.choose("lag in nanoseconds")
    plots.set_cursor(0.1)
    readout = plots.readout.text()
    assert "lag in nanoseconds 7" in readout and "rates" in readout and "motors" not in readout


def test_a_logs_used_columns_are_found_even_with_commas_in_their_names(tmp_path):
    path = tmp_path / "log.csv"
    rows = "".join(f"{number / 100},{number},1,5\n" for number in range(1, 50))
    path.write_text('t,"roll, deg","pitch, deg",other\n' + rows)
    reading = OpenLog(path).read(ReadOptions(attitude="2,3", angle_unit="deg", time_unit="s"))
    assert reading.used_columns == ["t", "roll, deg", "pitch, deg"], reading.verdict
