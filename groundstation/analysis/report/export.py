"""Writes a study's tables, figures, LaTeX table and report."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from groundstation.analysis.report import results, vector_files
from groundstation.analysis.report.destination import TRIALS_FILE, check_destination, publish_export
from groundstation.analysis.report.figures import NAMES, draw_comparisons, draw_figures
from groundstation.analysis.report.findings import Findings, compare_groups
from groundstation.analysis.report.plots.drawing import Drawing
from groundstation.analysis.report.print_style import styled
from groundstation.analysis.report.rendering import render_template
from groundstation.analysis.report.results import Results
from groundstation.analysis.report.vector_files import VectorSaver
from groundstation.analysis.study import Study
from groundstation.errors import InputError
from groundstation.files.csv_writing import write_rows
from groundstation.files.manifest import draft_folder

_SUMMARY_FILE = "summary.csv"
_COMPARISON_FILE = "comparison.csv"
_METHODS_FILE = "methods.txt"
_LATEX_FILE = "summary.tex"
_REPORT_FILE = "report.html"
_FIGURE_SUFFIXES = (*vector_files.SUFFIXES, ".png", ".csv")
_ALL_FILES = (
    TRIALS_FILE,
    _SUMMARY_FILE,
    _COMPARISON_FILE,
    _METHODS_FILE,
    _LATEX_FILE,
    _REPORT_FILE,
    *(name + suffix for name in NAMES for suffix in _FIGURE_SUFFIXES),
)
_PNG_COMPRESSION_LEVEL = 3  # the default, 6, is slow


@dataclass(frozen=True)
class ExportResult(Results):
    """The tables and text that an export wrote, where its report is, and what the user must be told.

    It can be pickled, so that an export can run in another process.
    """

    report_path: Path  # not report.html if the user has a file of that name
    notices: tuple[str, ...]  # complete sentences about files that are unreadable, doubtful, kept or moved
    simulated: bool


def export_study(
    study: Study,
    folder: Path,
    columns: int = 1,
    examples: Sequence[int] = (),
    saver: VectorSaver | None = None,
    on_progress: Callable[[float], object] = lambda _: None,
) -> ExportResult:
    """Write a study's tables, figures and report into a folder, and lose none of the user's files there.

    `columns` is the figures' width in a paper's columns, and `examples` are the trials to show in the flight figure.
    A `saver` makes the export quicker by saving the PDF and SVG files in a second process.
    `on_progress` is called with the fraction that is done.
    """
    try:
        check_destination(study, folder)
        findings = compare_groups(study)
        drawings = draw_figures(findings, columns, examples)
        with draft_folder() as drafts:
            tables = _write_drafts(findings, drawings, drafts, saver, on_progress)
            published = publish_export(study, drafts, folder, _ALL_FILES)
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Close any program that has its files open, "
            "or choose another folder."
        ) from error

    on_progress(1.0)
    left_out = [f"A trial is unreadable and is left out: {problem}" for problem in study.damaged]
    return ExportResult(
        **vars(tables),
        report_path=published.paths[_REPORT_FILE],
        notices=(*left_out, *study.warnings, *published.notices),
        simulated=study.simulated,
    )


def _write_drafts(
    findings: Findings,
    drawings: Mapping[str, Drawing],
    drafts: Path,
    saver: VectorSaver | None,
    on_progress: Callable[[float], object],
) -> Results:
    """Write every file of the export under its usual name, and return the tables."""
    figures = {name: drawing.figure for name, drawing in drawings.items()}
    with vector_files.saving_vectors(figures, drafts, saver):
        tables = results.tabulate_findings(findings)
        write_rows(drafts / TRIALS_FILE, results.TRIAL_COLUMNS, tables.trials)
        write_rows(drafts / _SUMMARY_FILE, results.SUMMARY_COLUMNS, tables.summary)
        write_rows(drafts / _COMPARISON_FILE, results.COMPARISON_COLUMNS, tables.comparison)
        _write_text(drafts / _METHODS_FILE, tables.methods + "\n")

        pictures = {}
        for name, drawing in drawings.items():
            _write_text(drafts / f"{name}.csv", drawing.as_csv())
            pictures[name] = _write_png(drafts / f"{name}.png", drawing)
            on_progress(len(pictures) / (len(drawings) + 1))
        if "differences" in drawings:  # It heads the report, across the whole page.
            wide = draw_comparisons(findings, columns=2)["differences"]
            pictures["differences"] = _write_png(drafts / "wide.png", wide)
            (drafts / "wide.png").unlink()
        captions = {name: drawing.caption for name, drawing in drawings.items()}

        for name in (_LATEX_FILE, _REPORT_FILE):
            _write_text(drafts / name, render_template(name, findings.study, tables, pictures, captions))
    return tables


def _write_text(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8", newline="")


def _write_png(path: Path, drawing: Drawing) -> bytes:
    """Save a figure as a PNG, and return the file's content."""
    with styled():
        drawing.figure.savefig(path, pil_kwargs={"compress_level": _PNG_COMPRESSION_LEVEL})
    return path.read_bytes()
