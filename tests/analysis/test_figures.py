"""The export's figures: what they plot, what their captions say, and that their text stays legible."""

import io
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from groundstation.analysis.colours import colour_of, colours_of
from groundstation.analysis.curves import Curve, geodesic_quartiles_deg, mean_and_sd_deg
from groundstation.analysis.flags import Flag
from groundstation.analysis.report import fonts
from groundstation.analysis.report.examples import choose_examples
from groundstation.analysis.report.figure_process import NAMES, SUFFIXES
from groundstation.analysis.report.figures import draw_comparisons, draw_measurements
from groundstation.analysis.report.findings import compare_groups
from groundstation.analysis.report.layout import text_width_in, wrap
from groundstation.analysis.report.plots.sheet import study_fonts
from groundstation.analysis.report.print_style import styled
from groundstation.analysis.study import Study, load_study
from groundstation.campaign.folder import read_campaign, write_campaign_file
from groundstation.campaign.schema import Metric
from groundstation.campaign.scoring import Outcome
from groundstation.campaign.writer import review_with_lock

TIME_S = np.linspace(0, 2, 201)
SWITCH_ROW = 20
PREDICTED_S = {Metric.STABILIZATION: [0.4], Metric.SETTLING: [0.7], Metric.SATURATED_IAE: [0.3]}


@pytest.fixture
def study(campaign):
    return load_study([campaign])


@pytest.fixture
def installed_fonts(monkeypatch):
    """Gives the list of the computer's fonts, which starts empty."""
    paths = []
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: paths)
    fonts.fonts_for.cache_clear()
    yield paths
    fonts.fonts_for.cache_clear()


def curve_of(theta_deg, sigma=1):
    rows = len(theta_deg)
    return Curve(TIME_S[:rows], theta_deg, np.broadcast_to(sigma, rows), np.zeros((rows, 3)), np.zeros((rows, 4)))


def steady_turn(has_switch):
    """Return one motion from 280° to rest. With a switch, it is first measured the other way round."""
    theta_deg = np.linspace(280, 0, len(TIME_S))
    if not has_switch:
        return curve_of(theta_deg)
    is_before = np.arange(len(TIME_S)) < SWITCH_ROW
    return curve_of(np.where(is_before, 360 - theta_deg, theta_deg), np.where(is_before, -1, 1))


def with_members(study, change):
    groups = [replace(group, members=tuple(change(member) for member in group.members)) for group in study.groups]
    return replace(study, groups=tuple(groups))


def with_labels(study, labels):
    groups = [replace(study.groups[index % 2], label=label) for index, label in enumerate(labels)]
    return replace(study, groups=tuple(groups))


def flagged(member):
    return replace(member, metrics=replace(member.metrics, doubts=(Flag.GYRO_CLIPPED,)))


def points_of(drawing):
    return pd.read_csv(io.StringIO(drawing.as_csv()))


def texts_of(drawing):
    return [text.get_text() for text in drawing.figure.findobj(Text) if text.get_text()]


def differences_of(study, columns=1):
    return draw_comparisons(compare_groups(study), columns)["differences"]


def test_the_mean_is_not_taken_across_a_switch():
    mean_deg, sd_deg = mean_and_sd_deg([steady_turn(has_switch=True), steady_turn(has_switch=False)], TIME_S)
    assert mean_deg == pytest.approx(steady_turn(has_switch=False).theta_deg)
    assert sd_deg == pytest.approx(0, abs=1e-9)


def test_quartiles_are_of_the_geodesic_error_and_no_statistic_outlasts_a_throw():
    curves = [curve_of(np.full(201, 10.0)), curve_of(np.full(201, 340.0)), curve_of(np.full(101, 50.0))]
    quartiles_deg = geodesic_quartiles_deg(curves, np.array([0.5, 1.5]))
    assert list(quartiles_deg[:, 0]) == [15, 20, 35]
    assert np.isnan(quartiles_deg[:, 1]).all()
    assert np.isnan(mean_and_sd_deg(curves, np.array([1.5]))).all()


def test_a_curve_ends_with_the_hover(study):
    member = study.members[0]
    samples = pd.read_csv(member.trial.samples_path)
    assert member.curve.time_s[0] == 0
    assert member.curve.time_s[-1] == samples.t_s[samples.phase == "hovering"].max() < samples.t_s.max()


def test_every_figure_of_theta_marks_a_switch_and_says_so(study):
    curve = steady_turn(has_switch=True)
    drawings = draw_measurements(with_members(study, lambda member: replace(member, curve=curve)), 1, ())
    landing = [curve.time_s[SWITCH_ROW], curve.theta_deg[SWITCH_ROW]]
    for name in ("flight", "throw", "overlay"):
        circles = [line for line in drawings[name].figure.axes[0].lines if line.get_marker() == "o"]
        assert list(circles[0].get_xydata()[0]) == landing
        assert "Direction switch" in texts_of(drawings[name])
        assert "switch of the rotation direction" in drawings[name].caption


def test_the_figures_plot_the_samples_and_their_captions_own_up_to_failures(campaign):
    failed = read_campaign(campaign).trials[0]
    replace(failed, outcome=Outcome.FAILED).save()
    study = load_study([campaign])
    chosen = study.groups[1].recoveries[0].trial
    drawings = draw_measurements(study, 1, [chosen.number])

    assert f"leaves out failed throws: 1 of 4 for {failed.name}." in drawings["errors"].caption
    assert "These are interim" not in drawings["errors"].caption
    assert all("simulated" in drawing.caption for drawing in drawings.values())
    medians = points_of(drawings["errors"]).query("series == 'median' and x == 0")
    assert list(medians.y) == pytest.approx([np.median(group.start_angles_deg) for group in study.groups], abs=0.01)

    samples = pd.read_csv(chosen.samples_path).query("t_s >= 0")
    plotted = points_of(drawings["throw"]).set_index("series").y
    assert list(plotted[f"trial {chosen.number}, Pitch"][:50]) == pytest.approx(list(samples.wy_rad_s[:50]))
    assert list(plotted[f"trial {chosen.number}, M3"][:50]) == pytest.approx(list(100 * samples.m3_share[:50]))
    assert f"The author selected trial {chosen.number}." in drawings["throw"].caption


def test_a_typical_throw_is_flagged_only_if_all_are(study):
    for unflagged in study.groups[0].recoveries:
        spared = replace(unflagged, metrics=replace(unflagged.metrics, doubts=()))
        members = [spared if member is unflagged else flagged(member) for member in study.groups[0].members]
        [example] = choose_examples([replace(study.groups[0], members=tuple(members))])
        assert example.throw is spared
    assert "is flagged with a warning" in draw_measurements(with_members(study, flagged), 1, ())["flight"].caption


def test_the_differences_are_the_verdicts_estimates(campaign):
    stored = read_campaign(campaign)
    write_campaign_file(replace(stored, plan=replace(stored.plan, primary=("tau_b", "tau_2"))))
    study = load_study([campaign])
    [pair] = compare_groups(study).pairs
    drawing = differences_of(study)
    plotted = points_of(drawing).groupby("panel").x.apply(list)
    assert plotted["Stabilization time (s)"] == pytest.approx(pair.verdict.time.estimate[:3], abs=1e-6)
    assert plotted["Failure rate (% points)"] == pytest.approx(100 * np.array(pair.verdict.failure_rate[:3]), abs=1e-4)
    assert any("(primary)" in text for text in texts_of(drawing))
    assert "not adjusted for initial conditions" in drawing.caption
    assert "not corrected for multiple comparisons" in drawing.caption


def test_interim_differences_are_marked(campaign):
    review_with_lock(read_campaign(campaign).trials[0], {"excluded": "gust"})
    drawing = differences_of(load_study([campaign]))
    assert "INTERIM" in drawing.figure.get_suptitle()
    assert "interim results" in drawing.caption


def test_the_predictions_are_of_the_primary_metric_and_no_unplotted_controller_is_listed(study, monkeypatch):
    monkeypatch.setattr(Study, "metric", Metric.SETTLING)
    study = with_members(
        with_labels(study, ["ours", "theirs"]), lambda m: replace(m, predicted_s={"ours": PREDICTED_S})
    )
    drawing = draw_comparisons(compare_groups(study), 1)["replay"]
    points = points_of(drawing)
    assert list(points.x) == [0.7] * 4
    assert list(points.y) == pytest.approx(study.groups[0].values_s(Metric.SETTLING))
    assert [text.get_text() for text in drawing.figure.legends[0].texts] == ["ours"]
    assert "leaves out theirs" in drawing.caption


@pytest.mark.parametrize("columns", [1, 2])
@pytest.mark.parametrize(
    "labels", [["a", "b"], ["tau_b", "tau_2", "WMWMWMWMWMWMWMWMWMWM", "a_long_name_" * 2, "$x", "λ"]]
)
def test_the_text_of_the_differences_neither_collides_nor_leaves_the_page(study, labels, columns):
    figure = differences_of(with_labels(study, labels), columns).figure
    renderer = FigureCanvasAgg(figure).get_renderer()
    texts = []
    for axes in figure.axes:
        titles = [child for child in axes.get_children() if isinstance(child, Text) and child.get_text()]
        texts.extend([*titles, *axes.get_yticklabels()])
    boxes = [text.get_window_extent(renderer) for text in texts]
    assert not any(a.overlaps(b) for place, a in enumerate(boxes) for b in boxes[:place])
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)


def test_a_name_is_broken_between_its_words_and_keeps_its_subscript():
    assert wrap("high_gain_controller", 0.7) == "high_gain_\ncontroller"
    assert "{sat}" in wrap("very long tau_sat", 0.7)
    assert text_width_in(wrap("高" * 20, 0.7)) <= 0.7


def test_a_colour_follows_from_the_name_and_is_distinct():
    assert colour_of("indi", ["mpc", "indi"]) == colour_of("indi", ["indi", "tau_b"]) == colour_of("indi")
    names = ["tau_b", "tau_2", *(f"law {number}" for number in range(11))]
    assert colours_of(names) == colours_of(reversed(names))
    assert len(set(colours_of(names).values())) == len(names)


@pytest.mark.filterwarnings("error:Glyph")
def test_a_name_that_no_font_has_gets_a_stand_in_that_the_caption_explains(study, installed_fonts, tmp_path):
    installed_fonts.append(str(tmp_path / "damaged.ttf"))
    (tmp_path / "damaged.ttf").write_text("not a font")
    drawing = differences_of(with_labels(study, ["λ=0.5", "高ゲイン"]))
    drawing.figure.savefig(io.BytesIO(), dpi=30)
    assert any("λ=0.5 − Condition 2" in text.replace("\n", " ") for text in texts_of(drawing))
    assert "Condition 2 stands for 高ゲイン" in drawing.caption
    assert set(points_of(drawing).law) == {"λ=0.5 − 高ゲイン"}


@pytest.mark.filterwarnings("error:Glyph")
def test_a_name_is_set_in_any_installed_font_that_has_it(study, installed_fonts):
    # Matplotlib ships this font, which has a few hiragana that the usual one lacks.
    installed_fonts.append(str(font_manager.findfont("STIXGeneral")))
    study = with_labels(study, ["tau_b", "tau_2 の"])
    drawing = differences_of(study)
    pdf = io.BytesIO()
    with styled(study_fonts(study)):
        drawing.figure.savefig(pdf, format="pdf")
    assert any("の" in text and "$" not in text.split("\n")[1] for text in texts_of(drawing))
    assert b"STIXGeneral" in pdf.getvalue()
    assert b"/Type3" not in pdf.getvalue()
    assert "stands for" not in drawing.caption


@pytest.mark.slow
def test_an_unguarded_script_runs_once_and_gets_every_figure_from_the_second_process(campaign, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import sys\n"
        "from pathlib import Path\n"
        "from groundstation.experiment.tasks import ExportOptions, export_campaigns\n"
        "print('started')\n"
        "export_campaigns([Path(sys.argv[1])], Path(sys.argv[2]), ExportOptions())\n"
    )
    out = tmp_path / "out"
    result = subprocess.run([sys.executable, script, campaign, out], capture_output=True, text=True, timeout=200)
    assert (result.returncode, result.stdout) == (0, "started\n"), result.stderr
    assert all((out / f"{name}{suffix}").stat().st_size for name in NAMES for suffix in SUFFIXES)
