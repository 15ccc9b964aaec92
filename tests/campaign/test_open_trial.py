"""A trial that a killed station left open can wait for the drone's record."""

from dataclasses import replace

import pytest

from groundstation.campaign import writer as writer_module
from groundstation.campaign.changes import Consent
from groundstation.campaign.folder import read_campaign
from groundstation.campaign.scoring import STATION_QUIT, Outcome
from groundstation.campaign.trial import write_review
from groundstation.errors import InputError
from testbed.rig import files_of
from tests.campaign.editing import config_of, resume


def leave_open(folder, flight_number=77):
    """Make the last trial as a killed station leaves it, and return it as it was when finished."""
    last = read_campaign(folder).trials[-1]
    unfinished = replace(last, outcome=Outcome.INTERRUPTED, reason=STATION_QUIT.reason, reason_code=STATION_QUIT.code)
    replace(unfinished, finished=False, flight_number=flight_number).save()
    return last


def test_it_stays_open_until_its_finished_form_is_put(example):
    finished = leave_open(example)
    with resume(example, keep_open_trial=True) as writer:
        writer.put(write_review(writer.open_trial, {"note": "the laptop died"}))
        assert (writer.open_trial.flight_number, writer.open_trial.note) == (77, "the laptop died")
        assert not read_campaign(example).trials[-1].finished
        finished.save()
        writer.put(finished)
        assert writer.open_trial is None
    assert read_campaign(example).remaining == 0


def test_closing_the_writer_closes_it(example):
    leave_open(example)
    resume(example, keep_open_trial=True).close()
    last = read_campaign(example).trials[-1]
    assert (last.finished, last.outcome, last.reason_code) == (True, "interrupted", "station_quit")


def test_closing_does_not_rewrite_one_that_was_finished_but_never_put(example):
    finished = leave_open(example)
    with resume(example, keep_open_trial=True):
        finished.save()
        before = files_of(finished.folder)
    assert files_of(finished.folder) == before


@pytest.mark.parametrize(("flight_number", "asked"), [(0, True), (77, False)])
def test_it_is_closed_at_once_with_no_flight_number_or_unless_asked(example, flight_number, asked):
    leave_open(example, flight_number)
    with resume(example, keep_open_trial=asked) as writer:
        assert writer.open_trial is None
        assert writer.campaign.trials[-1].finished


def test_the_gains_cannot_change_under_a_trial_that_may_yet_count(example):
    leave_open(example)
    for trial in read_campaign(example).trials[:-1]:
        write_review(trial, {"excluded": "gust"})
    with resume(example, keep_open_trial=True) as writer, pytest.raises(InputError, match="another kTheta"):
        writer.amend(config_of(example, {"kTheta": 99.0}), Consent.PLAN)
    leave_open(example)
    with resume(example, {"kTheta": 99.0}, keep_open_trial=True) as writer:
        assert writer.open_trial is None


def test_the_lock_is_released_whatever_closing_raises(example, monkeypatch):
    def fail(trial):
        raise KeyError("mass")

    leave_open(example)
    writer = resume(example, keep_open_trial=True)
    with monkeypatch.context() as patch, pytest.raises(KeyError):
        patch.setattr(writer_module, "close_abandoned", fail)
        writer.close()
    with resume(example) as again:
        assert again.campaign.trials[-1].finished
