"""The model by which an export adjusts, and its progress."""

import io

import pytest
from click.testing import CliRunner

from groundstation import api
from groundstation.cli.analyzing import export
from groundstation.cli.output import progress_bar
from groundstation.experiment.tasks import ExportOptions, export_campaigns
from groundstation.sim.vehicle_file import load_vehicle


class _AskedToAdjustError(Exception):
    """Ends an export once it has chosen its model."""


@pytest.mark.parametrize(
    "use",
    [
        lambda folder, path: CliRunner().invoke(export, [str(folder), "--vehicle", str(path)], catch_exceptions=False),
        lambda folder, path: api.compare_laws(folder, vehicle=path),
        lambda folder, path: api.make_figures(folder, vehicle=path),
    ],
    ids=["export", "compare_laws", "make_figures"],
)
def test_the_given_vehicle_reaches_the_adjustment_and_a_missing_one_is_refused(campaign, tmp_path, monkeypatch, use):
    def note_vehicle(study, runs_own_laws, vehicle, *_):
        raise _AskedToAdjustError(vehicle)

    monkeypatch.setattr("groundstation.studies.adjustment.adjust.with_predictions", note_vehicle)
    monkeypatch.setattr("groundstation.api._results.with_predictions", note_vehicle)
    path = tmp_path / "mine.yaml"
    with pytest.raises(api.InputError, match=r"mine\.yaml"):
        use(campaign, path)

    path.write_text("base: field\nwind_m_s: 1\n")
    with pytest.raises(_AskedToAdjustError) as asked:
        use(campaign, path)
    assert asked.value.args == (load_vehicle(path),)


@pytest.mark.slow
def test_an_exports_progress_rises_to_its_end(campaign):
    fractions = []
    export_campaigns([campaign], campaign / "export", ExportOptions(), fractions.append)
    assert fractions == sorted(fractions)
    assert fractions[0] < 0.5 and fractions[-1] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("is_terminal", [True, False])
def test_the_bar_is_drawn_only_in_a_terminal(monkeypatch, is_terminal):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr("sys.stderr", stream)
    with progress_bar("Exporting") as report_progress:
        report_progress(0.5)
    assert ("Exporting" in stream.getvalue()) == is_terminal
