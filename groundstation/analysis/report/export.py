"""Writes a study's tables, figures, LaTeX table and report."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from groundstation.analysis.report import results
from groundstation.analysis.report.destination import TRIALS_FILE, check_destination, publish_export
from groundstation.analysis.report.figure_process import NAMES, SUFFIXES, FigureProcess, SavedFigure
from groundstation.analysis.report.findings import Findings, compare_groups
from groundstation.analysis.report.rendering import render_template
from groundstation.analysis.report.results import Results
from groundstation.analysis.study import Study
from groundstation.errors import InputError
from groundstation.files.csv_writing import write_rows
from groundstation.files.manifest import draft_folder

_SUMMARY_FILE = "summary.csv"
_COMPARISON_FILE = "comparison.csv"
_METHODS_FILE = "methods.txt"
_LATEX_FILE = "summary.tex"
_REPORT_FILE = "report.html"
_ALL_FILES = (
    TRIALS_FILE,
    _SUMMARY_FILE,
    _COMPARISON_FILE,
    _METHODS_FILE,
    _LATEX_FILE,
    _REPORT_FILE,
    *(name + suffix for name in NAMES for suffix in SUFFIXES),
)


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
    process: FigureProcess | None = None,
    on_progress: Callable[[float], object] = lambda _: None,
) -> ExportResult:
    """Write a study's tables, figures and report into a folder, and lose none of the user's files there.

    `columns` is the figures' width in a paper's columns, and `examples` are the trials to show in the flight figure.
    A `process` that has been started on this study's measurements draws the figures, which is quicker.
    `on_progress` is called with the fraction that is done.
    """
    try:
        check_destination(study, folder)
        findings = compare_groups(study)
        figures = _start_figures(findings, columns, examples, process)
        with draft_folder() as drafts:
            tables = _write_drafts(findings, figures, drafts, on_progress)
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


def _start_figures(
    findings: Findings, columns: int, examples: Sequence[int], process: FigureProcess | None
) -> Iterator[SavedFigure]:
    """Return the figures to come, either from the process or drawn here as they are asked for."""
    if process is not None:
        process.start_comparisons(findings)
        return process.figures()

    from groundstation.analysis.report import figure_files  # Matplotlib is slow to import.

    return chain(
        figure_files.save_measurements(findings.study, columns, examples),
        figure_files.save_comparisons(findings, columns),
    )


def _write_drafts(
    findings: Findings, figures: Iterator[SavedFigure], drafts: Path, on_progress: Callable[[float], object]
) -> Results:
    """Write every file of the export under its usual name, and return the tables."""
    tables = results.tabulate_findings(findings)
    write_rows(drafts / TRIALS_FILE, results.TRIAL_COLUMNS, tables.trials)
    write_rows(drafts / _SUMMARY_FILE, results.SUMMARY_COLUMNS, tables.summary)
    write_rows(drafts / _COMPARISON_FILE, results.COMPARISON_COLUMNS, tables.comparison)
    _write_text(drafts / _METHODS_FILE, tables.methods + "\n")

    saved = {}
    for figure in figures:
        for suffix, content in figure.files.items():
            (drafts / f"{figure.name}{suffix}").write_bytes(content)
        saved[figure.name] = figure
        on_progress(len(saved) / (len(NAMES) + 2))

    pictures = {name: saved[name].picture for name in ("selection", *NAMES) if name in saved}
    captions = {name: figure.caption for name, figure in saved.items()}
    for name in (_LATEX_FILE, _REPORT_FILE):
        _write_text(drafts / name, render_template(name, findings.study, tables, pictures, captions))
    return tables


def _write_text(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8", newline="")
