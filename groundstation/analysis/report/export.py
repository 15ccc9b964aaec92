"""Writes a study's tables, figures, LaTeX table and report."""

import base64
import math
import pickle
from collections.abc import Sequence
from pathlib import Path

import jinja2

from groundstation import __version__
from groundstation.analysis.grouping import is_used
from groundstation.analysis.report import results, vector_files
from groundstation.analysis.report.figures import NAMES, PLOTTED_COLUMNS, Drawing, draw_figures
from groundstation.analysis.report.names import in_latex
from groundstation.analysis.report.print_style import styled
from groundstation.analysis.report.vector_files import VectorSaver
from groundstation.analysis.study import Study
from groundstation.campaign.folder import now_text
from groundstation.errors import InputError
from groundstation.files.atomic import replace_text
from groundstation.files.csv_writing import write_rows


def _number(value: float | None, digits: int = 3) -> str:
    return "–" if value is None or math.isnan(value) else f"{value:.{digits}f}"


def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=jinja2.select_autoescape(["html"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "number": _number,
        "p_value": lambda p: "< 0.001" if p < 0.001 else _number(p),
        "latex": in_latex,
        "micro": lambda value: _number(1e6 * value, 2),
        "base64": lambda data: base64.b64encode(data).decode(),
    }
    environment.globals["is_used"] = is_used
    return environment


def _is_exported(path: Path) -> bool:
    if path.suffix == ".csv":
        return path.read_bytes().startswith(",".join(PLOTTED_COLUMNS).encode())
    return path.with_name("summary.csv").exists()


def _clear_figures(folder: Path) -> None:
    """An earlier export's would pass for this one's."""
    found = [folder / f"{name}{suffix}" for name in NAMES for suffix in (*vector_files.SUFFIXES, ".png", ".csv")]
    for path in filter(Path.exists, found):
        if not _is_exported(path):
            raise InputError(f"{path} is not from an export, and would be replaced. Choose another folder.")
    for path in found:
        path.unlink(missing_ok=True)


def _save_pictures_and_numbers(drawings: dict[str, Drawing], folder: Path) -> dict[str, bytes]:
    """Gives each figure's PNG."""
    with styled():
        for name, drawing in drawings.items():
            drawing.figure.savefig(folder / f"{name}.png", pil_kwargs={"compress_level": 3})  # 6 is slow
            write_rows(folder / f"{name}.csv", PLOTTED_COLUMNS, drawing.rows)
    return {name: (folder / f"{name}.png").read_bytes() for name in drawings}


def export_study(
    study: Study, folder: Path, columns: int = 1, examples: Sequence[int] = (), saver: VectorSaver | None = None
) -> results.Results:
    drawings = draw_figures(study, columns, examples)
    figures = {name: drawing.figure for name, drawing in drawings.items()}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _clear_figures(folder)
        saving = saver.save(figures, folder) if saver else None
        tables = results.tabulate(study)
        write_rows(folder / "trials.csv", results.TRIAL_COLUMNS, tables.trials)
        write_rows(folder / "summary.csv", results.SUMMARY_COLUMNS, tables.summary)
        write_rows(folder / "comparison.csv", results.COMPARISON_COLUMNS, tables.comparison)
        replace_text(folder / "methods.txt", tables.methods + "\n")
        context = {"study": study, "results": tables, "figures": _save_pictures_and_numbers(drawings, folder)}
        for name in ("summary.tex", "report.html"):
            text = _templates().get_template(name).render(context, version=__version__, written_at=now_text())
            replace_text(folder / name, text)
        if saving:
            saving.result(vector_files.LONGEST_S)
        else:
            vector_files.save_vectors(pickle.dumps(figures), folder)
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Close any program that has its files open, "
            f"or choose another folder."
        ) from error
    return tables
