"""Decides which figures a study has, and draws them."""

from collections.abc import Sequence

from groundstation.analysis.report.examples import choose_examples, featured_example
from groundstation.analysis.report.figure_process import NAMES
from groundstation.analysis.report.findings import Findings
from groundstation.analysis.report.plots.all_throws import draw_errors, draw_overlay
from groundstation.analysis.report.plots.differences import draw_differences
from groundstation.analysis.report.plots.drawing import Drawing
from groundstation.analysis.report.plots.flight import draw_flight
from groundstation.analysis.report.plots.scatter import draw_replay, draw_starts, predicted_groups
from groundstation.analysis.report.plots.sheet import Sheet
from groundstation.analysis.report.plots.throw import draw_throw
from groundstation.analysis.report.print_style import styled
from groundstation.analysis.study import Study


def draw_figures(findings: Findings, columns: int = 1, examples: Sequence[int] = ()) -> dict[str, Drawing]:
    """Return a study's figures by name, in a report's order. A study without a recovery has none.

    `columns` is their width in a paper's columns, and `examples` are the trials to show in the flight figure.
    """
    drawings = {**draw_measurements(findings.study, columns, examples), **draw_comparisons(findings, columns)}
    return {name: drawings[name] for name in NAMES if name in drawings}


def draw_measurements(study: Study, columns: int, examples: Sequence[int]) -> dict[str, Drawing]:
    """Return the figures that need no simulated prediction."""
    sheet = Sheet(study, columns)
    chosen = choose_examples(sheet.groups, examples)
    if not chosen:
        return {}
    with styled(sheet.fonts):
        return {
            "errors": draw_errors(sheet),
            "flight": draw_flight(sheet, chosen),
            "throw": draw_throw(sheet, featured_example(study, chosen, examples)),
            "overlay": draw_overlay(sheet),
            "starts": draw_starts(sheet),
        }


def draw_comparisons(findings: Findings, columns: int) -> dict[str, Drawing]:
    """Return the figures that depend on the simulated predictions."""
    sheet = Sheet(findings.study, columns)
    drawings = {}
    with styled(sheet.fonts):
        if sheet.groups and findings.pairs:
            drawings["differences"] = draw_differences(sheet, findings.pairs)
        if predicted_groups(sheet):
            drawings["replay"] = draw_replay(sheet)
    return drawings


def draw_report_differences(findings: Findings) -> Drawing:
    """Return the differences as they head the report, which is across the whole page."""
    sheet = Sheet(findings.study, columns=2)
    with styled(sheet.fonts):
        return draw_differences(sheet, findings.pairs)
