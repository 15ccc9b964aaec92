"""Saves a study's figures as PDF, SVG and PNG, with their plotted numbers as CSV."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import replace

from matplotlib.figure import Figure

from groundstation.analysis.report.figure_process import SavedFigure
from groundstation.analysis.report.figures import draw_comparisons, draw_measurements, draw_report_differences
from groundstation.analysis.report.findings import Findings
from groundstation.analysis.report.names import in_figure
from groundstation.analysis.report.plots.drawing import Drawing
from groundstation.analysis.report.plots.sheet import study_fonts
from groundstation.analysis.report.print_style import styled
from groundstation.analysis.study import Study

_MAX_PAIRS_ON_FIRST_SCREEN = 6
_PNG_COMPRESSION_LEVEL = 3  # the default, 6, is slow


def save_measurements(study: Study, columns: int, examples: Sequence[int]) -> Iterator[SavedFigure]:
    """Yield the figures that need no simulated prediction."""
    for name, drawing in draw_measurements(study, columns, examples).items():
        yield _save(study, name, drawing)


def save_comparisons(findings: Findings, columns: int) -> Iterator[SavedFigure]:
    """Yield the figures that depend on the simulated predictions."""
    for name, drawing in draw_comparisons(findings, columns).items():
        saved = _save(findings.study, name, drawing)
        if name == "differences" and columns == 1:
            with styled(study_fonts(findings.study)):
                saved = saved._replace(picture=_png(draw_report_differences(findings).figure))
        yield saved
        if name == "differences" and len(findings.pairs) > _MAX_PAIRS_ON_FIRST_SCREEN:
            yield _selected_differences(findings)


def _selected_differences(findings: Findings) -> SavedFigure:
    """Return as many of the differences as the report's first screen has room for. They get no files."""
    drawing = draw_report_differences(replace(findings, pairs=findings.with_first_group))
    with styled(study_fonts(findings.study)):
        return SavedFigure("selection", drawing.caption, {}, picture=_png(drawing.figure))


def warm_up() -> None:
    """Have Matplotlib load its fonts and each format's modules, while there is nothing to draw yet."""
    with styled():
        figure = Figure(figsize=(1, 1))
        figure.suptitle(in_figure("tau_b"))
        _in_every_format(figure)


def _save(study: Study, name: str, drawing: Drawing) -> SavedFigure:
    with styled(study_fonts(study)):
        files = _in_every_format(drawing.figure)
    files[".csv"] = drawing.as_csv().encode()
    return SavedFigure(name, drawing.caption, files, picture=files[".png"])


def _in_every_format(figure: Figure) -> dict[str, bytes]:
    return {".png": _png(figure), ".pdf": _vector(figure, "pdf"), ".svg": _vector(figure, "svg")}


def _png(figure: Figure) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="png", pil_kwargs={"compress_level": _PNG_COMPRESSION_LEVEL})
    return content.getvalue()


def _vector(figure: Figure, file_format: str) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=file_format)
    return content.getvalue()
