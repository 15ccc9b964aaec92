"""Fills in the templates of the LaTeX table and the HTML report."""

import base64
import math
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import jinja2

from groundstation import __version__
from groundstation.analysis.grouping import is_used
from groundstation.analysis.report.names import in_latex
from groundstation.analysis.report.results import Results
from groundstation.analysis.report.wording import SMALLEST_SHOWN_P
from groundstation.analysis.study import Study
from groundstation.campaign.folder import now_text


def render_template(
    name: str, study: Study, results: Results, pictures: Mapping[str, bytes], captions: Mapping[str, str]
) -> str:
    """Return the text of the file with this name. The figures' PNG files and captions are by the figure's name."""
    template = _environment().get_template(name)
    return template.render(
        study=study, results=results, figures=pictures, captions=captions, version=__version__, written_at=now_text()
    )


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=jinja2.select_autoescape(["html"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["number"] = _format_number
    environment.filters["p_value"] = _format_p_value
    environment.filters["micro"] = _format_millionths
    environment.filters["latex"] = in_latex
    environment.filters["base64"] = _encode_base64
    environment.globals["is_used"] = is_used
    return environment


def _format_number(value: float | None, digits: int = 3) -> str:
    if value is None or math.isnan(value):
        return "–"
    return f"{value:.{digits}f}"


def _format_p_value(p: float) -> str:
    if p < SMALLEST_SHOWN_P:
        return f"< {SMALLEST_SHOWN_P}"
    return _format_number(p)


def _format_millionths(value: float) -> str:
    return _format_number(1e6 * value, digits=2)


def _encode_base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
