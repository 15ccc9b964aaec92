"""From samples and an ending to an outcome, and the operator's right to another."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from groundstation import api
from groundstation.analysis.reclassifying import reclassification_changes
from groundstation.analysis.report.export import export_study
from groundstation.analysis.study import load_study
from groundstation.campaign.closing import close_abandoned, close_without_record
from groundstation.campaign.folder import read_campaign
from groundstation.campaign.sample_file import read_journal
from groundstation.campaign.scoring import (
    ENDINGS,
    LINK_NEVER_RETURNED,
    RESTARTED,
    Outcome,
    Score,
    decide_outcome,
    score,
)
from groundstation.campaign.writer import review_with_lock
from groundstation.errors import InputError
from groundstation.onboard.wire import Phase, Reason

TAKEOVERS_ONLY = {Reason.NO_RECOVERY, Reason.OSCILLATED, Reason.CEILING, Reason.FLOOR, Reason.NONSENSE}
SENSOR_FAULTS = {
    Reason.NOT_FINITE,
    Reason.BARO_FROZEN,
    Reason.BARO_JUMPING,
    Reason.HEIGHT_IN_DOUBT,
    Reason.GYRO_BIAS,
    Reason.GYRO_UNMEASURED,
    Reason.ACC_OFFSET,
}


def scored(angles, last_phase, step_s=0.4, taken_over=False):
    phases = np.array(["recovering", *["hovering"] * (len(angles) - 1), last_phase])
    return score(np.arange(len(phases)) * step_s, phases, np.array([*angles, 0.0]), np.zeros(len(phases)), taken_over)


def outcome_of(result, reason, started=True, rehearsal=False):
    return decide_outcome(result, ENDINGS[reason], Reason.NONE, started, rehearsal)[0]


@pytest.mark.parametrize(
    ("angles", "last_phase", "reason", "outcome"),
    [
        ([90, 10, 10, 10], "descending", Reason.NONE, "recovered"),
        ([90, 10, 40, 10, 10, 10], "descending", Reason.NONE, "recovered"),
        ([90, 10, 10, 10], "descending", Reason.STOPPED, "recovered"),
        ([90, 10, 10, 40], "descending", Reason.NONE, "failed"),
        ([90, 10, 10, 40], "descending", Reason.STOPPED, "failed"),
        ([90, 10, 40, 14], "descending", Reason.NONE, "failed"),
        ([90, 10, 10, 10], "aborted", Reason.IMPACT, "failed"),
        ([90, 10, 10, 10], "aborted", Reason.STOPPED, "aborted"),
    ],
)
def test_only_a_crossing_that_holds_to_the_end_of_the_hover_is_a_recovery(angles, last_phase, reason, outcome):
    result = scored(angles, last_phase)
    assert result.first_crossing_s == pytest.approx(0.375)
    assert outcome_of(result, reason) == outcome


@pytest.mark.parametrize(("samples_under", "outcome"), [(49, "failed"), (52, "recovered")])
def test_it_must_hold_for_half_a_second(samples_under, outcome):
    assert outcome_of(scored([90] * 100 + [14.9] * samples_under, "descending", step_s=0.01), Reason.NONE) == outcome


@pytest.mark.parametrize("reason", sorted(set(Reason) - TAKEOVERS_ONLY))
def test_once_the_rotors_have_started_only_a_stop_or_a_sensor_fault_is_no_failure(reason):
    cut_short = scored([90, 80], "aborted")
    assert outcome_of(cut_short, reason) == ("aborted" if reason in {Reason.STOPPED, *SENSOR_FAULTS} else "failed")
    assert outcome_of(scored([90, 10, 10, 10], "descending", taken_over=True), reason) == "failed"
    assert outcome_of(cut_short, reason, rehearsal=True) == "aborted"
    assert outcome_of(Score(), reason, started=False) in ("aborted", "no_throw")


@pytest.fixture
def trial(campaign):
    return read_campaign(campaign).trials[0]


def seen(trial, until, without=lambda start, hover_end: ()):
    """Its samples before a phase, less those that the link missed."""
    samples = read_journal(trial.samples_path)[0]
    start, hover_end = (
        min(at for at in samples if samples[at].phase == p) for p in (Phase.RECOVERING, Phase.DESCENDING)
    )
    missed = set(without(start, hover_end))
    return {at: sample for at, sample in samples.items() if sample.phase.value < until.value and at not in missed}


@pytest.mark.parametrize(
    ("until", "without", "ending", "outcome"),
    [
        (Phase.DONE, lambda start, end: (), LINK_NEVER_RETURNED, "recovered"),
        (Phase.DONE, lambda start, end: [end + 5, start - 9], RESTARTED, "recovered"),
        (Phase.DONE, lambda start, end: [start], RESTARTED, "interrupted"),
        (Phase.DONE, lambda start, end: [start + 20], RESTARTED, "interrupted"),
        (Phase.DONE, lambda start, end: range(start + 5, end + 5), RESTARTED, "interrupted"),
        (Phase.DESCENDING, lambda start, end: [start + 20], RESTARTED, "failed"),
        (Phase.DESCENDING, lambda start, end: (), LINK_NEVER_RETURNED, "interrupted"),
        (Phase.THROWN, lambda start, end: (), RESTARTED, "interrupted"),
    ],
)
def test_without_the_drones_record_only_what_was_seen_counts(trial, until, without, ending, outcome):
    closed = close_without_record(trial, seen(trial, until, without), ending)
    assert closed.outcome == outcome
    assert closed.stabilization_s == (
        pytest.approx(trial.stabilization_s, abs=1e-4) if outcome == "recovered" else None
    )


def test_a_flight_whose_settings_were_never_confirmed_is_saved_under_no_law(trial, campaign):
    closed = close_without_record(
        replace(trial, settings_checksum=""), seen(trial, Phase.ABORTED), ENDINGS[Reason.NONE]
    )
    assert (closed.law, closed.settings, closed.outcome, closed.stabilization_s) == ("unknown", {}, "aborted", None)
    assert closed.reason_code == "unconfirmed_settings"
    assert list(api.compare_laws(campaign).summary.law) == ["tau_b", "tau_2", "unknown"]
    with pytest.raises(InputError, match="unknown settings"):
        reclassification_changes(closed, "failed", "it crashed")


@pytest.mark.parametrize(("checksum", "outcome"), [("0123abcd", "recovered"), ("", "interrupted")])
def test_a_station_killed_in_the_descent_had_seen_the_recovery_unless_an_earlier_release_stored_it(
    trial, checksum, outcome
):
    left = replace(trial, outcome=Outcome.INTERRUPTED, finished=False, stabilization_s=None, settings_checksum=checksum)
    assert close_abandoned(left).outcome == outcome


def reclassify(trial, outcome, reason="a colleague caught it"):
    return review_with_lock(trial, reclassification_changes(trial, outcome, reason))


def test_reclassifying_keeps_both_outcomes_and_is_reported_and_reversible(campaign, trial, tmp_path, no_figures):
    own_files = [(trial.folder / name).read_bytes() for name in ("trial.yaml", "samples.csv")]
    changed = reclassify(trial, "failed", "<b>it hit</b> a tree")
    assert (changed.outcome, changed.scored_outcome, changed.stabilization_s) == ("failed", "recovered", None)
    changed = review_with_lock(changed, {"note": "windy"})

    tables = export_study(load_study([campaign]), tmp_path / "out")
    row = pd.read_csv(tmp_path / "out/trials.csv").iloc[0]
    assert (row.outcome, row.scored_outcome, row.reclassified) == ("failed", "recovered", "<b>it hit</b> a tree")
    [summary] = [row for row in tables.summary if row["law"] == trial.law]
    assert (summary["recovered"], summary["failed"], summary["reclassified"]) == (3, 1, 1)
    assert f"reclassified 1 trial of {trial.law} from recovered to failed" in tables.conclusion
    assert "&lt;b&gt;it hit" in (tmp_path / "out/report.html").read_text(encoding="utf-8")

    assert read_campaign(campaign).remaining == 0 and not reclassify(changed, "aborted").counts
    assert read_campaign(campaign).next_condition == trial.law
    undone = reclassify(changed, "recovered", reason="")
    assert replace(undone, reclassifications=()) == replace(trial, note="windy")
    assert own_files == [(trial.folder / name).read_bytes() for name in ("trial.yaml", "samples.csv")]


def steps_of(trial):
    return [(step.outcome, step.reason, bool(step.at)) for step in trial.reclassifications]


def test_each_reclassification_and_undoing_is_listed(trial):
    assert reclassify(trial, "recovered", reason="").reclassifications == ()
    changed = review_with_lock(reclassify(trial, "failed", "a tree"), {"note": "windy"})
    undone = reclassify(reclassify(changed, "aborted", "a bird"), "recovered", reason="video")
    assert steps_of(undone) == [("failed", "a tree", True), ("aborted", "a bird", True), ("recovered", "video", True)]
    assert [step.is_undoing for step in undone.reclassifications] == [False, False, True]


def test_undoing_a_reclassification_of_an_earlier_release_leaves_a_trace_too(campaign, trial):
    (trial.folder / "review.yaml").write_text("reclassified: a tree\noutcome: failed\n")
    changed = read_campaign(campaign).trials[0]
    assert steps_of(changed) == [("failed", "a tree", False)]
    assert steps_of(reclassify(changed, "recovered", "")) == [("failed", "a tree", False), ("recovered", "", True)]


def test_a_trial_cut_short_in_a_good_hover_can_be_made_a_recovery_with_its_own_time(campaign, trial):
    cut = close_without_record(trial, seen(trial, Phase.DESCENDING), ENDINGS[Reason.CAUGHT])
    assert reclassify(cut, "recovered").stabilization_s == pytest.approx(trial.stabilization_s, abs=1e-4)
    assert api.load_trials(campaign).stabilization_s[0] == pytest.approx(trial.stabilization_s, abs=1e-4)


@pytest.mark.parametrize(
    ("spoil", "outcome", "reason", "words"),
    [
        (lambda t: t, "failed", " ", "Give a reason"),
        (lambda t: t, "fine", "x", "Use one of"),
        (lambda t: replace(t, finished=False), "failed", "x", "still open"),
        (lambda t: replace(t, settings={"rehearsal": "on"}), "failed", "x", "rehearsal"),
        (
            lambda t: close_without_record(t, seen(t, Phase.THROWN), ENDINGS[Reason.DROPPED]),
            "failed", "x", "never started",
        ),
        (
            lambda t: close_without_record(t, seen(t, Phase.HOVERING, lambda s, e: range(s + 3, e)), RESTARTED),
            "recovered", "x", "no time to count",
        ),
        (
            lambda t: close_without_record(t, seen(t, Phase.DONE, lambda s, e: [s]), RESTARTED),
            "recovered", "x", "missed the start",
        ),
    ],
)  # fmt: skip
def test_a_reclassification_cannot_invent_a_flight_or_a_time(trial, spoil, outcome, reason, words):
    with pytest.raises(InputError, match=words):
        reclassification_changes(spoil(trial), outcome, reason)


@pytest.mark.parametrize(
    "review", ["reclassified: x", "reclassified: x\noutcome: recovered", "reclassified: x\noutcome: [1]"]
)
def test_half_a_reclassification_is_damage(campaign, trial, review):
    (trial.folder / "review.yaml").write_text(review)
    assert "review.yaml" in read_campaign(campaign).damaged[0]
