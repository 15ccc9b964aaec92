import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from groundstation import api
from groundstation.analysis.importing import import_logs
from groundstation.analysis.report import results
from groundstation.analysis.report.export import export_study
from groundstation.analysis.study import load_study
from groundstation.campaign.folder import read_campaign
from groundstation.campaign.scoring import EndingCode, Outcome
from groundstation.campaign.writer import review_with_lock
from groundstation.readers.options import ReadOptions
from groundstation.studies.adjustment.adjust import with_predictions


def change_trials(folder, which=slice(None), **changes):
    for trial in read_campaign(folder).trials[which]:
        replace(trial, **changes).save()


def tables_of(*campaigns, pool=False):
    tables = results.tabulate(load_study(campaigns, pool))
    return pd.DataFrame(tables.summary), pd.DataFrame(tables.comparison)


def tumble_csv(path, duration_s):
    time_s = np.arange(300) / 100
    roll_deg = np.interp(time_s, [0.2, 0.5, 0.5 + duration_s], [0, 115, 0])
    pd.DataFrame({"t": time_s, "roll_deg": roll_deg, "pitch_deg": 0}).to_csv(path, index=False)


def test_export_writes_everything_and_labels_it_simulated(campaign, tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    (out / "overlay.pdf").write_text("My own figure.")
    result = export_study(with_predictions(load_study([campaign])), out)
    trials, summary, comparison = (pd.read_csv(out / f"{name}.csv") for name in ("trials", "summary", "comparison"))
    by_law = trials.groupby(pd.Categorical(trials.law, summary.law)).stabilization_s
    assert list(summary.mean_s) == pytest.approx(list(by_law.mean()), abs=1e-6)
    assert list(summary.sem_s) == pytest.approx(list(by_law.sem()), abs=1e-6)
    assert comparison.difference_s[0] == pytest.approx(summary.mean_s[0] - summary.mean_s[1], abs=1e-6)
    assert trials.simulated.all() and summary.simulated.all() and comparison.simulated.all()
    for name in ("flight", "overlay", "starts", "replay"):
        pdf = out / ("overlay.new.pdf" if name == "overlay" else f"{name}.pdf")
        assert pdf.read_bytes().startswith(b"%PDF")
        assert "<svg" in (out / f"{name}.svg").read_text(encoding="utf-8")
        assert (out / f"{name}.png").stat().st_size > 10_000
        assert pd.read_csv(out / f"{name}.csv").simulated.all()
    [notice] = result.notices
    assert "overlay.pdf" in notice
    assert (out / "overlay.pdf").read_text() == "My own figure."
    plotted = pd.read_csv(out / "flight.csv").query("series == 'mean, and SEM'")
    assert list(plotted.x) == pytest.approx(list(summary.mean_s))
    assert "τ₂ (4 throws)" in (out / "methods.txt").read_text(encoding="utf-8")
    report = (out / "report.html").read_text(encoding="utf-8")
    assert "SIMULATED" in report and "kTheta" in report and "://" not in report
    assert "Simulated" in (out / "summary.tex").read_text()

    # With no recovery there are no figures, and the earlier ones would pass for this export's.
    change_trials(campaign, outcome=Outcome.FAILED)
    export_study(load_study([campaign]), out)
    assert [path.name for path in out.iterdir() if path.suffix in (".pdf", ".svg", ".png")] == ["overlay.pdf"]


@pytest.mark.slow
def test_a_trials_metrics_agree_with_what_really_happened(rig):
    for _ in range(4):
        trial = rig.fly()
        row = api.load_trials(rig.view.campaign.folder).iloc[-1]
        assert row.effort_n2m2s == pytest.approx(rig.truth.effort_n2m2s, rel=0.15)
        assert row.height_lost_m == pytest.approx(rig.truth.height_lost_m, abs=0.3)
        assert row.stabilization_s == pytest.approx(trial.stabilization_s, abs=1e-4)
        assert row.tilt_s <= row.stabilization_s and 0 < row.saturated_share <= 1
        assert (row.way == "long") == ((row.theta0_deg > 180) != (row.switches % 2 == 1))


@pytest.mark.parametrize(
    ("spoil", "doubt"),
    [
        (lambda s, at: s.drop(index=[at - 2, at - 1]), "gap at the crossing"),
        (lambda s, at: s.assign(gyro_clipped=(s.index == at - 5).astype(int)), "gyro clipped"),
        (lambda s, at: s.assign(qw=s.qw.mask(s.index == at + 30, 0.0)), "attitude jump"),
        (lambda s, at: s.assign(theta_e_deg=s.theta_e_deg.mask(s.index == at + 30, 20)), "crossing did not last"),
        (lambda s, at: s.assign(theta_e_deg=s.theta_e_deg.mask(s.index == at - 9, 5)), "differs from the onboard"),
    ],
)
def test_a_doubtful_number_is_flagged(campaign, spoil, doubt):
    trials = api.load_trials(campaign)
    path = campaign / trials[trials.doubts == ""].samples.iloc[0]
    samples = pd.read_csv(path)
    spoil(samples, samples.index[(samples.t_s >= 0) & (samples.theta_e_deg < 15)][0]).to_csv(path, index=False)
    assert doubt in api.load_trials(campaign).doubts[trials.doubts == ""].iloc[0]


def test_failures_exclusions_and_damage_are_counted_and_shown(campaign, tmp_path, no_figures):
    change_trials(campaign, slice(0, 2), outcome=Outcome.FAILED, stabilization_s=None, settling_s=None)
    review_with_lock(read_campaign(campaign).trials[2], {"note": "<script>alert(1)</script>", "excluded": "=gust"})
    (campaign / "trials/0004/samples.csv").write_text("lost")
    tables = export_study(load_study([campaign]), tmp_path)
    totals = pd.DataFrame(tables.summary).sum()
    assert (totals.n, totals.recovered, totals.failed, totals.excluded) == (6, 4, 2, 1)
    assert [row.cells[4].text for row in tables.page_tables.overview.rows] == ["1 of 3", "1 of 3"]
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<script>" not in report and "&lt;script&gt;" in report and "0004" in report
    assert "'=gust" in (tmp_path / "trials.csv").read_text()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("kept", "outcome"),
    [
        (0, Outcome.RECOVERED),
        pytest.param(1, Outcome.RECOVERED, marks=pytest.mark.slow),
        pytest.param(2, Outcome.RECOVERED, marks=pytest.mark.slow),
        (1, Outcome.FAILED),
        (2, Outcome.FAILED),
    ],
)
def test_no_trials_one_trial_and_all_failed(campaign, tmp_path, kept, outcome):
    for trial in read_campaign(campaign).trials[kept:]:
        shutil.rmtree(trial.folder)
    change_trials(campaign, outcome=outcome)
    assert "no verdict yet" in export_study(load_study([campaign]), tmp_path).conclusion
    summary = pd.read_csv(tmp_path / "summary.csv")
    assert list(summary.n) == [1] * kept and summary.sd_s.isna().all()


def test_other_gains_are_pooled_only_when_asked_and_simulated_with_real_never(campaign, tmp_path):
    other = shutil.copytree(campaign, tmp_path / "other")
    for trial in read_campaign(other).trials:
        replace(trial, settings={**trial.settings, "kTheta": 500.0}).save()
    summary, pairs = tables_of(campaign, other, campaign)
    assert list(summary.law[:2]) == ["tau_b (kTheta=1000)", "tau_b (kTheta=500)"] and set(summary.n) == {4}
    assert len(pairs) == 6 and (pairs.welch_holm_p >= pairs.welch_p).all()
    summary, _ = tables_of(campaign, other, pool=True)
    assert list(summary.n) == [8, 8]

    change_trials(other, simulated=False)
    summary, pairs = tables_of(campaign, other, pool=True)
    assert list(summary.n) == [4] * 4 and len(pairs) == 2


def test_the_conclusion_does_not_crown_a_law_that_mostly_fails(campaign, tmp_path):
    copies = [shutil.copytree(campaign, tmp_path / str(number)) for number in range(4)]
    for trial in (trial for copy in copies for trial in read_campaign(copy).trials if trial.law == "tau_b"):
        replace(trial, outcome=Outcome.FAILED).save()
    assert "tau_2 failed less often than tau_b" in results.tabulate(load_study([campaign, *copies])).conclusion


@pytest.mark.parametrize(
    ("test", "durations_s"),
    [
        ("welch", {"a": [0.5, 0.52, 0.54, 0.56], "b": [0.555, 0.575, 0.595, 0.615], "c": [0.53, 0.55, 0.57, 0.59]}),
        ("rank", {"a": [0.5, 0.52, 0.54, 0.56], "b": [0.57, 0.9, 1.5, 9.0], "c": [0.51, 0.55, 0.58, 1.0]}),
    ],
)
def test_the_conclusion_goes_by_p_as_corrected_for_the_number_of_pairs(tmp_path, test, durations_s):
    for law, durations in durations_s.items():
        logs = [tmp_path / f"{law}{number}.csv" for number in range(len(durations))]
        for path, duration_s in zip(logs, durations, strict=True):
            tumble_csv(path, duration_s)
        import_logs(logs, law, tmp_path / "campaign", ReadOptions(), None, lambda _: None)
    found = api.compare_laws(tmp_path / "campaign")
    assert found.pairs[f"{test}_p"].min() < 0.05 < found.pairs[f"{test}_holm_p"].min()
    assert "no two of the 3 controllers differed significantly" in found.conclusion


def test_simulated_logs_are_not_imported_beside_real_ones(campaign, tmp_path):
    tumble_csv(tmp_path / "real.csv", 1.0)
    logs = [tmp_path / "real.csv", campaign / "trials/0001/samples.csv"]
    assert import_logs(logs, "old", tmp_path / "out", ReadOptions(), None, print) == 1


def test_an_imported_trial_stores_the_code_of_its_reason(tmp_path):
    tumble_csv(tmp_path / "recovers.csv", 1.0)
    tumble_csv(tmp_path / "stays_tilted.csv", 20.0)
    import_logs([tmp_path], "old", tmp_path / "out", ReadOptions(), None, print)
    codes = [trial.reason_code for trial in read_campaign(tmp_path / "out").trials]
    assert codes == [EndingCode.NONE, EndingCode.LOG_ENDS_TILTED]


@pytest.mark.parametrize("has_figures", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_old_logs_get_the_same_statistics_and_their_names_stay_text(tmp_path, request, has_figures):
    if not has_figures:
        request.getfixturevalue("no_figures")
    said, out, odd_name = [], tmp_path / "imported", r"_$\x{ & 50%"
    for law, durations_s in (("pid", (1.0, 1.1, 1.2)), (odd_name, (0.4, 0.5, 0.6))):
        folder = tmp_path / str(len(law))
        folder.mkdir()
        (folder / "notes.txt").write_text("windy")
        for duration_s in durations_s:
            tumble_csv(folder / f"{duration_s}.csv", duration_s)
        assert import_logs([folder], law, out, ReadOptions(), None, said.append) == 3
    assert import_logs([folder], "pid", out, ReadOptions(), None, said.append) == 0
    assert any("Skipped" in line and "notes.txt" in line for line in said)

    tables = export_study(load_study([out]), tmp_path / "out")
    assert [row["mean_s"] for row in tables.summary] == pytest.approx([1.1 / 1.15, 0.5 / 1.15], abs=1e-4)
    assert tables.conclusion.startswith(f"In these trials, {odd_name} stabilized 0.522 s faster than pid")
    assert r"{\_\$\textbackslash{}x\{ \& 50\%}" in (tmp_path / "out/summary.tex").read_text()


def test_the_api_gives_the_exported_columns(campaign):
    assert tuple(api.load_trials(campaign).columns) == results.TRIAL_COLUMNS
    assert api.load_samples(campaign, 2).equals(
        pd.read_csv(campaign / "trials/0002/samples.csv").astype(api.load_samples(campaign, 2).dtypes)
    )
    with pytest.raises(api.InputError, match="no readable trial 99"):
        api.load_samples(campaign, 99)
