"""Writes a study's tables, figures, LaTeX table and report."""

import base64
import math
from pathlib import Path

import jinja2

from groundstation import __version__
from groundstation.analysis import results
from groundstation.analysis.figures import save_figures
from groundstation.analysis.study import Study
from groundstation.campaign.folder import now_text
from groundstation.errors import InputError
from groundstation.files.atomic import replace_text
from groundstation.files.csv_writing import write_rows

_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\n": " ",
}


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
        "latex": lambda text: "{" + text.translate(str.maketrans(_LATEX)).replace("–", "--") + "}",
        "base64": lambda data: base64.b64encode(data).decode(),
    }
    return environment


def export_study(study: Study, folder: Path) -> results.Results:
    tables = results.tabulate(study)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        write_rows(folder / "trials.csv", results.TRIAL_COLUMNS, tables.trials)
        write_rows(folder / "summary.csv", results.SUMMARY_COLUMNS, tables.summary)
        write_rows(folder / "comparison.csv", results.COMPARISON_COLUMNS, tables.comparison)
        context = {"study": study, "results": tables, "figures": save_figures(study, folder)}
        for name in ("summary.tex", "report.html"):
            text = _templates().get_template(name).render(context, version=__version__, written_at=now_text())
            replace_text(folder / name, text)
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Close any program that has its files open, "
            f"or choose another folder."
        ) from error
    return tables
