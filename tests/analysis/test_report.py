"""What the conclusion, the methods, the report's tables and summary.tex say."""

import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from groundstation.analysis.adjustment import Adjustment, ModelKind
from groundstation.analysis.flags import Flag
from groundstation.analysis.grouping import is_used
from groundstation.analysis.importing import import_logs
from groundstation.analysis.report.export import export_study
from groundstation.analysis.report.latex import name_in_latex
from groundstation.analysis.report.parameters import CONTROLLER_PARAMETERS, shared_parameters_read
from groundstation.analysis.report.results import tabulate
from groundstation.analysis.study import load_study
from groundstation.campaign.changes import Amendment, Change
from groundstation.campaign.folder import read_campaign, write_campaign_file
from groundstation.campaign.schema import Metric
from groundstation.campaign.scoring import Outcome
from groundstation.campaign.writer import review_with_lock
from groundstation.cli.analyzing import export
from groundstation.onboard.laws import NEW_LAW
from groundstation.onboard.tables import LAWS
from groundstation.readers.options import ReadOptions

QUICK_S = (0.20, 0.21, 0.22, 0.23)
SLOW_S = (0.60, 0.61, 0.62, 0.63)


def replan(folder, history=(), **changes):
    campaign = read_campaign(folder)
    write_campaign_file(replace(campaign, plan=replace(campaign.plan, **changes), history=history))


def trials_of(folder, name):
    return [trial for trial in read_campaign(folder).trials if trial.name == name]


def import_times(folder, times_s, log_s=3.0, **plan):
    """Make a campaign with a log for each time in which a controller recovered. None stands for a failure."""
    time_s = np.arange(0, log_s, 0.01)
    for name, values_s in times_s.items():
        logs = []
        for number, value_s in enumerate(values_s):
            roll_deg = np.interp(time_s, [0, 0.1, 0.1 + 1.15 * (value_s or 100 + number)], [0, 115, 0])
            logs.append(folder.parent / f"{name}-{number}.csv")
            pd.DataFrame({"t": time_s, "roll_deg": roll_deg, "pitch_deg": 0}).to_csv(logs[-1], index=False)
        import_logs(logs, name, folder, ReadOptions(), None, lambda _: None)
    replan(folder, **plan)
    return folder


def results_of(*folders):
    return tabulate(load_study(folders))


def texts(table):
    return [[str(cell) for cell in row.cells] for row in table.rows]


def count_sentences(text):
    return len(re.findall(r"\.( |$)", text))


@pytest.mark.parametrize(
    ("metric", "claim"),
    [
        (Metric.STABILIZATION, "a stabilized 0.400 s faster than b (95 % CI 0.378 to 0.422 s, p < 0.001)."),
        (Metric.SETTLING, "a settled 0.400 s faster than b"),
        (Metric.SATURATED_IAE, "the saturated IAE of a was 0.400 s lower than that of b"),
    ],
)
def test_the_headline_gives_the_primary_metric_beside_the_failures(tmp_path, metric, claim):
    results = results_of(import_times(tmp_path / "c", {"b": SLOW_S, "a": (*QUICK_S, None)}, metric=metric))
    headline = results.statements.headline
    assert claim in headline and count_sentences(headline) == 2
    assert "b failed 0 of 4 throws and a failed 1 of 5 (difference −20 percentage points, 95 % CI −62 to 32" in headline
    assert "No model adjusted the result" in results.statements.basis
    assert f"The primary metric was the {metric.noun};" in results.methods
    columns = results.page_tables.overview.columns[1:4]
    assert [column.detail for column in columns] == ["(s), primary", "(s), secondary", "(s), secondary"]
    assert columns[0].heading.lower() == metric.noun.lower()


def test_with_many_controllers_the_headline_gives_the_primary_comparison_and_then_the_best(tmp_path):
    times_s = {name: [time_s + index / 1000 for time_s in SLOW_S] for index, name in enumerate("abcde")}
    results = results_of(import_times(tmp_path / "c", {**times_s, "f": QUICK_S}, primary=("b", "c")))
    headline = results.statements.headline
    assert count_sentences(headline) == 2
    assert "the primary comparison found that b and c did not differ significantly" in headline
    assert "Overall, f was the best of the 6 controllers" in headline
    assert len(re.findall(r"f stabilized \S+ s faster than", results.conclusion)) == 5
    assert texts(results.page_tables.verdicts)[0][:2] == ["b", "c (primary pair)"]


def test_no_controller_is_the_best_unless_it_is_faster_than_every_other(tmp_path):
    times_s = {"a": QUICK_S, "b": [time_s + 0.001 for time_s in QUICK_S], "c": SLOW_S}
    headline = results_of(import_times(tmp_path / "c", times_s)).statements.headline
    assert "none of the 3 controllers was significantly faster than all the others, although 2 of the 3" in headline


def test_the_headline_names_the_only_pair_that_differs(tmp_path):
    times_s = {"a": QUICK_S, "b": (0.1, 0.3, 0.5, 0.8), "c": SLOW_S}
    headline = results_of(import_times(tmp_path / "c", times_s)).statements.headline
    assert "and only a and c differed significantly." in headline


def test_flagged_recoveries_are_counted_among_the_warnings_and_explained_by_their_trials(
    campaign, tmp_path, no_figures
):
    study = load_study([campaign])
    flags = {1: (Flag.ROSE_AGAIN,), 2: (Flag.GYRO_CLIPPED, Flag.ROSE_AGAIN)}
    groups = []
    for group in study.groups:
        members = [replace(m, metrics=replace(m.metrics, doubts=flags.get(m.trial.number, ()))) for m in group.members]
        groups.append(replace(group, members=tuple(members)))
    result = export_study(replace(study, groups=tuple(groups)), tmp_path / "out")

    summary = "Of the recoveries, 2 were flagged: the error rose above 15° again in 2 and the gyro saturated in 1."
    assert summary in result.methods and summary in result.report_path.read_text(encoding="utf-8")
    assert "Flagged: the gyro saturated and the error rose above 15° again." in texts(result.page_tables.trials)[1][-1]
    assert pd.read_csv(tmp_path / "out/trials.csv").doubts[1] == "gyro clipped; crossing did not last"
    assert all(flag.clause for flag in Flag)


def test_an_interim_comparison_has_its_estimates_but_no_p_value_or_verdict(tmp_path, campaign, no_figures):
    export_study(load_study([campaign]), tmp_path / "final")
    replan(campaign, trials_per_law=25)
    export_study(load_study([campaign]), tmp_path / "interim")
    final = pd.read_csv(tmp_path / "final/comparison.csv")
    interim = pd.read_csv(tmp_path / "interim/comparison.csv")
    assert final[["welch_p", "welch_holm_p", "rank_p", "verdict_p"]].notna().all(axis=None)
    assert interim.filter(regex="_p$|^faster$").isna().all(axis=None)
    assert list(interim.columns) == list(final.columns)
    assert interim.difference_s[0] == final.difference_s[0]


def test_a_corrected_p_is_not_given_beside_an_uncorrected_interval_without_saying_so(tmp_path):
    results = results_of(import_times(tmp_path / "c", {"a": QUICK_S, "b": SLOW_S}))
    assert "is per comparison, and p-values are corrected" in results.statements.basis
    assert "Each CI is per comparison, whereas p is corrected" in results.page_tables.verdicts.note


def test_the_headline_tells_of_a_secondary_verdict_that_is_withdrawn(tmp_path):
    times_s = {"a": SLOW_S, "b": [time_s + 0.001 for time_s in SLOW_S], "c": (*QUICK_S, 2.0)}
    folder = import_times(tmp_path / "c", times_s, primary=("a", "b"))
    review_with_lock(trials_of(folder, "c")[-1], {"excluded": "gust"})
    results = results_of(folder)
    assert "the verdict on 2 of the pairs is withdrawn" in results.statements.headline
    assert "best" not in results.conclusion and "stabilized" not in results.conclusion
    assert all(warning in results.conclusion for warning in results.statements.warnings)


def test_a_lead_that_failures_explain_is_not_called_faster(tmp_path, no_figures):
    times_s = {"a": (*QUICK_S, *[None] * 6), "b": [0.6 + index / 100 for index in range(10)]}
    result = export_study(load_study([import_times(tmp_path / "c", times_s)]), tmp_path / "out")
    assert "it is not called faster because its failures may explain the lead" in result.statements.headline
    assert "Failures may explain the lead of A." in (tmp_path / "out/summary.tex").read_text(encoding="utf-8")
    assert "Lee's trimming bound" in result.methods


def test_a_saturated_iae_that_is_undefined_is_explained(tmp_path):
    folder = import_times(tmp_path / "c", {"a": QUICK_S, "b": SLOW_S}, log_s=1.15, metric=Metric.SATURATED_IAE)
    results = results_of(folder)
    explanation = "The saturated IAE is undefined for a and b, because a record ends before 1.1 s."
    assert explanation in results.statements.warnings and explanation in results.page_tables.overview.note
    assert "no comparison is possible" in results.statements.headline
    assert results.methods.count(explanation) == 1


@pytest.mark.parametrize(
    ("model", "words"),
    [(ModelKind.FITTED, "fitted to"), (ModelKind.GIVEN, "vehicle file"), (ModelKind.GENERIC, "generic")],
)
def test_the_model_that_adjusted_the_result_is_named_beside_the_unadjusted_difference(tmp_path, model, words):
    starts = [index / 50 for index in range(9)]
    times_s = {"a": [0.2 + start for start in starts], "b": [0.3 + 1.1 * start for start in starts]}
    study = load_study([import_times(tmp_path / "c", times_s)])
    groups = []
    for group in study.groups:
        predictions = [{"a": dict.fromkeys(Metric, (start,))} for start in starts]
        members = [replace(member, predicted_s=p) for member, p in zip(group.members, predictions, strict=True)]
        groups.append(replace(group, members=tuple(members)))

    results = tabulate(replace(study, groups=tuple(groups), adjustment=Adjustment(model, "We predicted so.")))
    assert words in results.statements.basis
    assert "the unadjusted difference (a − b) is −0.108 s" in results.statements.basis
    assert "We predicted so." in results.methods
    assert [row[2] for row in texts(results.page_tables.metrics)] == ["Adjusted", "Unadjusted"]


def test_a_late_change_of_metric_is_warned_of(campaign):
    amendment = Amendment(read_campaign(campaign).created_at, 3, (Change("metric", "stabilization", "settling"),))
    replan(campaign, (amendment,), metric=Metric.SETTLING)
    results = results_of(campaign)
    assert all("primary metric was changed after trial 3" in text for text in (results.conclusion, results.methods))


def test_joint_campaigns_with_different_metrics_are_warned_of(campaign, tmp_path):
    other = shutil.copytree(campaign, tmp_path / "other")
    replan(other, metric=Metric.SETTLING)
    assert "and settling time), so the stabilization time is used." in results_of(campaign, other).conclusion


def test_campaigns_of_different_days_are_not_said_to_be_interleaved(campaign, tmp_path):
    for day, law in (("01", "tau_b"), ("02", "tau_2")):
        folder = shutil.copytree(campaign, tmp_path / law)
        replan(folder, laws=(law,), primary=())
        for trial in read_campaign(folder).trials:
            replace(trial, law=law, armed_at=f"2026-05-{day}T10:00:00+00:00").save()
    results = results_of(tmp_path / "tau_b", tmp_path / "tau_2")
    assert "shuffled" not in results.methods
    assert "The campaign tau_2 (2026-05-02) tested only τ₂." in results.methods
    assert "flown in separate campaigns and were not interleaved" in results.conclusion
    assert "in shuffled blocks" in results_of(campaign).methods and "interleaved" not in results_of(campaign).conclusion


def test_the_methods_give_the_order_that_held_at_each_throw(campaign):
    amendment = Amendment(read_campaign(campaign).created_at, 4, (Change("order", "back-to-back", "shuffled"),))
    replan(campaign, (amendment,), order="shuffled")
    assert "partly in shuffled blocks and partly one after another" in results_of(campaign).methods


def give_own_law(campaign, source):
    path = campaign / "laws/0badf00d/mine.c"
    path.parent.mkdir(parents=True)
    path.write_text(source, encoding="utf-8")
    for trial in trials_of(campaign, "tau_2"):
        own_law = {"law": "mine.c", "law_source": "0badf00d", "law_settings": {"kp": 130.0, "kd": 24.0}}
        replace(trial, condition="mine", settings=trial.settings | {"kTheta": 7.0}, **own_law).save()


def test_a_users_law_is_given_its_own_gains_and_none_that_it_never_reads(campaign):
    give_own_law(campaign, NEW_LAW.read_text(encoding="utf-8") + "// Unlike config->settings.kTheta\n")
    results = results_of(campaign)
    assert "(CRC-32 0badf00d), with kp = 130 1/s², kd = 24 1/s, selector = predictive and selMargin" in results.methods
    assert "kTheta = 7" not in results.methods and not results.notes
    rows = texts(results.page_tables.controller_parameters)
    own_rows = rows[[row[0] for row in rows].index("mine") :]
    assert [row[1] for row in own_rows] == ["law", "kp", "kd", "selector", "selMargin"]
    assert own_rows[1][2:] == ["130", "1/s²", "Attitude gain"]


@pytest.mark.parametrize(
    ("old", "new", "read"),
    [
        ("settings->kd", "in->config->settings.kOmega", ["kOmega", "selector", "selMargin"]),
        ("kp", "kTheta", ["selector", "selMargin"]),
        ("law_torque_nm(in, ", "law_axis_angle_nm(in, ", ["kTheta", "kOmega", "selector", "selMargin"]),
        ("#include", "#define LAW_PREDICTION PREDICT_NONE\n#include", []),
    ],
)
def test_the_shared_parameters_of_a_users_law_are_found_in_its_source(campaign, old, new, read):
    give_own_law(campaign, NEW_LAW.read_text(encoding="utf-8").replace(old, new))
    assert shared_parameters_read(trials_of(campaign, "mine")[0]) == read


def test_each_built_in_law_reads_the_parameters_by_which_its_trials_are_grouped(campaign):
    trial = read_campaign(campaign).trials[0]
    for law in LAWS:
        expected = [name for name in CONTROLLER_PARAMETERS if is_used(name, law)]
        assert shared_parameters_read(replace(trial, law=law)) == expected, law


def test_the_flow_of_trials_accounts_for_every_trial(campaign):
    first, second, third, _ = trials_of(campaign, "tau_b")
    review_with_lock(first, {"excluded": "gust"})
    replace(second, outcome=Outcome.NO_THROW, theta0_deg=None).save()
    replace(third, outcome=Outcome.FAILED).save()
    assert texts(results_of(campaign).page_tables.flow)[0] == [
        "tau_b",
        "4",
        "1",
        "1",
        "0",
        "0",
        "0",
        "2",
        "1",
        "1",
        "0",
    ]


@pytest.mark.slow
def test_the_terminal_gives_the_compact_table_and_the_conclusion(campaign):
    printed = CliRunner().invoke(export, [str(campaign)]).stdout
    assert re.search(r"Controller +Stabilization time +Settling time +Saturated IAE +Failed +Failure rate", printed)
    statements = results_of(campaign).statements
    assert statements.headline in printed and f"Warning: {statements.warnings[0]}" in printed


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("λ=0.5", r"{$\lambda$=0.5}"),
        ("Gonçalves Ω", r"{Gon\c{c}alves $\Omega$}"),
        ("tau_2 & 5%", r"{$\tau_\mathrm{2}$ \& 5\%}"),
        ("快速 PID", r"\gsname{快速 PID}{Controller~1}"),
    ],
)
def test_a_name_is_written_as_pdflatex_can_set_it(name, latex):
    assert name_in_latex(name, "Controller~1") == latex


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_pdflatex_sets_the_tables_within_the_margins_whatever_the_names(tmp_path, no_figures):
    names = ("λ=0.5", "快速控制器", "Быстрый ząb", "[a] controller whose name is very long")
    times_s = {name: [time_s + index / 10 for time_s in QUICK_S] for index, name in enumerate(names)}
    export_study(load_study([import_times(tmp_path / "c", times_s)]), tmp_path / "out")
    paper = r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{summary}\end{document}"
    (tmp_path / "out/paper.tex").write_text(paper)
    command = ["pdflatex", "-interaction=nonstopmode", "paper.tex"]
    run = subprocess.run(command, cwd=tmp_path / "out", capture_output=True, text=True, errors="replace")
    assert run.returncode == 0 and "Overfull" not in run.stdout, run.stdout
