"""`fit`, `tune` and `simulate paper` lose neither a user's file nor their own result."""

import re
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest

from groundstation.campaign.presets import load_preset
from groundstation.errors import GroundstationError, InputError
from groundstation.files.manifest import BACKUP_FOLDER_NAME, MANIFEST_NAME
from groundstation.sim.vehicle_file import load_vehicle, shipped_vehicle
from groundstation.studies import paper
from groundstation.studies.fitting import fit as fitting
from groundstation.studies.fitting import solver
from groundstation.studies.tuning import search, tune
from tests.laws.own_laws import write_law, write_preset

EXAMPLE_CAMPAIGN = Path(__file__).parents[2] / "logs/example-simulated"
USERS_TEXT = "# The user's own work.\n"


@pytest.fixture(autouse=True)
def _brief_studies(monkeypatch):
    """Cut the computing and the drawing short, since only the handling of files is under test."""

    def save_figure(stem, *_):
        for suffix in (".pdf", ".png"):
            stem.with_suffix(suffix).write_bytes(np.random.default_rng().bytes(16))  # as a real one differs by its date

    monkeypatch.setattr("groundstation.studies.fitting.figure.save_figure", save_figure)
    monkeypatch.setattr(paper, "save_figure", save_figure)
    monkeypatch.setattr(paper, "sweep", lambda: dict.fromkeys(("tau_b", "tau_1", "tau_2"), paper.START_DEG / 400))
    monkeypatch.setattr(solver, "_EVALUATIONS_PER_ROUND", (1,))
    monkeypatch.setattr(solver.Problem, "_jacobian", identity_jacobian)
    monkeypatch.setattr(search, "GENERATIONS", 1)
    monkeypatch.setattr(search, "THROWS", 1)
    monkeypatch.setattr(tune, "_CHECKED", 1)
    monkeypatch.setattr(tune, "_CHECKED_HARDER", 1)


def identity_jacobian(problem, variables):
    """Stand in for the costly derivatives. The fit then keeps its prior values, which suit the example campaign."""
    return np.eye(len(problem._residuals(variables)), len(variables))


def run_fit(out, on_notice=pytest.fail, on_progress=lambda _: None):
    return fitting.fit([EXAMPLE_CAMPAIGN], out, None, on_progress, on_notice)


def run_tune(out, on_notice=pytest.fail, on_progress=lambda _: None):
    tune.tune(shipped_vehicle("field"), load_preset("field"), ["tau_2"], out, on_progress, on_notice=on_notice)


def run_paper(out, on_notice=pytest.fail):
    paper.write_sweep(out.parent, on_notice)


def contents(folder):
    """Return the bytes of each file in a folder but its manifest, by name."""
    files = [path for path in folder.iterdir() if path.is_file() and path.name != MANIFEST_NAME]
    return {path.name: path.read_bytes() for path in files}


def edit(path):
    path.write_bytes(path.read_bytes() + USERS_TEXT.encode())


each_study = pytest.mark.parametrize(
    ("run", "name"), [(run_fit, "mine.yaml"), (run_tune, "mine.yaml"), (run_paper, "sweep.csv")]
)
each_long_study = pytest.mark.parametrize(("run", "load"), [(run_fit, load_vehicle), (run_tune, load_preset)])


@each_study
def test_a_study_replaces_its_own_untouched_result_and_an_empty_file(tmp_path, run, name):
    (tmp_path / name).touch()
    run(tmp_path / name)
    first = contents(tmp_path)
    run(tmp_path / name)
    assert first[name]
    assert {path.name for path in tmp_path.iterdir()} == {*first, MANIFEST_NAME}


@each_study
def test_a_study_refuses_to_replace_its_edited_result(tmp_path, run, name):
    run(tmp_path / name)
    edit(tmp_path / name)
    before = contents(tmp_path)
    with pytest.raises(InputError, match="has been edited"):
        run(tmp_path / name)
    assert contents(tmp_path) == before


@each_study
def test_a_study_refuses_to_replace_a_file_that_it_did_not_write(tmp_path, run, name):
    (tmp_path / name).write_text(USERS_TEXT)
    with pytest.raises(InputError, match=re.escape(name)):
        run(tmp_path / name)
    assert contents(tmp_path) == {name: USERS_TEXT.encode()}


@each_study
def test_a_result_of_a_release_that_kept_no_manifest_is_moved_aside(tmp_path, run, name):
    run(tmp_path / name)
    (tmp_path / MANIFEST_NAME).unlink()
    edit(tmp_path / name)
    earlier = contents(tmp_path)
    notices = []
    run(tmp_path / name, notices.append)
    assert contents(tmp_path / BACKUP_FOLDER_NAME) == earlier
    assert contents(tmp_path).keys() == earlier.keys()
    assert len(notices) == 1
    assert BACKUP_FOLDER_NAME in notices[0]


def test_fit_leaves_a_users_figure_and_says_where_its_own_is(tmp_path):
    (tmp_path / "mine-fit.png").write_text(USERS_TEXT)
    notices = []
    result = run_fit(tmp_path / "mine.yaml", notices.append)
    assert (tmp_path / "mine-fit.png").read_text() == USERS_TEXT
    assert result.figure == tmp_path / "mine-fit.new.png"
    assert result.figure.exists()
    assert "mine-fit.new.png" in notices[0]


def test_the_sweep_leaves_an_edited_figure_and_says_where_the_new_one_is(tmp_path):
    run_paper(tmp_path / "sweep.csv")
    (tmp_path / "sweep.pdf").write_text(USERS_TEXT)
    with pytest.warns(UserWarning, match=r"sweep\.new\.pdf"):
        paper.write_sweep(tmp_path)
    assert (tmp_path / "sweep.pdf").read_text() == USERS_TEXT
    assert (tmp_path / "sweep.new.pdf").exists()


@each_long_study
def test_a_file_written_during_a_long_study_is_kept_and_so_is_the_result(tmp_path, run, load):
    out = tmp_path / "mine.yaml"
    with pytest.raises(GroundstationError, match=r"saved as .*mine\.new\.yaml"):
        run(out, on_progress=lambda _: out.write_text(USERS_TEXT))
    assert out.read_text() == USERS_TEXT
    assert load(tmp_path / "mine.new.yaml")


@each_long_study
def test_a_long_study_whose_folder_has_gone_saves_its_result_elsewhere(tmp_path, monkeypatch, run, load):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    folder = tmp_path / "results"
    with pytest.raises(GroundstationError, match="could not be written") as raised:
        run(folder / "mine.yaml", on_progress=lambda _: folder.touch())
    [rescued] = tmp_path.glob("groundstation-result-*/mine.yaml")
    assert str(rescued) in str(raised.value)
    assert load(rescued)


def test_a_tuned_preset_finds_its_laws_after_both_have_moved_together(tmp_path):
    lab = tmp_path / "lab"
    lab.mkdir()
    write_law(lab / "mine.c")
    preset = load_preset(write_preset(lab / "lab.yaml", ["mine: {law: mine.c}"]))
    tune.tune(shipped_vehicle("field"), preset, ["tau_2"], lab / "presets/tuned.yaml", lambda _: None)
    moved = shutil.move(lab, tmp_path / "moved")
    assert load_preset(moved / "presets/tuned.yaml").condition("mine") == preset.condition("mine")
