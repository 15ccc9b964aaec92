"""Fills in the templates of the LaTeX tables and the HTML report."""

import base64
import math
import re
import struct
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

import jinja2
from markupsafe import Markup

from groundstation import __version__
from groundstation.analysis.report import result_tables
from groundstation.analysis.report.cautions import flagged_recoveries
from groundstation.analysis.report.latex import can_typeset, in_latex, name_in_latex
from groundstation.analysis.report.methods import PARAGRAPH_BREAK, thrown_on
from groundstation.analysis.report.names import in_html
from groundstation.analysis.report.results import Results
from groundstation.analysis.report.wording import capitalized, counted, listed
from groundstation.analysis.study import Study
from groundstation.campaign.folder import now_text

# The figures are drawn at 300 dots per inch, and 7.16 inches are shown as about 700 pixels.
_DOTS_PER_PIXEL = 3.07
_PNG_SIZE_OFFSET = 16
# What a screen 768 pixels high has left after the header, the margins and the frame of the first table.
_FIRST_SCREEN_ROOM_PX = 560
_MIN_LEAD_HEIGHT_PX = 200
_UNBREAKABLE_SPACE = re.compile(r"(?<=\d) (?=%|s\b)|(?<=%) (?=CI)|(?<=\bp) (?=[=<&])|(?<=∫) ")


class _Picture(NamedTuple):
    """A figure as the page embeds it."""

    caption: str
    png_base64: str
    width_px: int
    height_px: int


def render_template(
    name: str, study: Study, results: Results, pictures: Mapping[str, bytes], captions: Mapping[str, str]
) -> str:
    """Return the text of the file with this name. The figures' PNG files and captions are by the figure's name."""
    template = _environment().get_template(name)
    return template.render(
        study=study,
        results=results,
        title=listed(campaign.folder.resolve().name for campaign in study.campaigns),
        tables=results.page_tables,
        methods=results.methods.split(PARAGRAPH_BREAK),
        pictures={figure: _picture(png, captions[figure]) for figure, png in pictures.items()},
        flagged=flagged_recoveries(study),
        lead_height_px=_lead_height_px(results),
        version=__version__,
        written_at=now_text(),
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
    environment.filters.update(
        prose=_prose, names=in_html, latex=in_latex, latex_name=name_in_latex, counted=counted, capitalized=capitalized
    )
    environment.tests["typesettable"] = can_typeset
    environment.globals.update(thrown_on=thrown_on, result_tables=result_tables)
    return environment


def _lead_height_px(results: Results) -> int:
    """Return the height that the first screen's text and table leave for its figure, in a wide font."""
    text_px = _text_height_px(results.statements.headline, per_line=100, line_px=23)
    text_px += _text_height_px(results.statements.basis, per_line=135, line_px=17)
    for row in results.page_tables.overview.rows:
        text_px += 5 + _text_height_px(row.cells[0].text, per_line=36, line_px=17)
    return max(_FIRST_SCREEN_ROOM_PX - text_px, _MIN_LEAD_HEIGHT_PX)


def _text_height_px(text: str, per_line: int, line_px: int) -> int:
    return line_px * math.ceil(len(text) / per_line)


def _prose(text: str) -> Markup:
    """Return a sentence as HTML, with subscripts, and with no line break between a number and its unit."""
    html = _UNBREAKABLE_SPACE.sub("&nbsp;", str(in_html(text)))
    return Markup(re.sub(r"\b([τΘ])_([be])\b", r"\1<sub>\2</sub>", html))


def _picture(png: bytes, caption: str) -> _Picture:
    width, height = struct.unpack_from(">II", png, _PNG_SIZE_OFFSET)
    encoded = base64.b64encode(png).decode()
    return _Picture(caption, encoded, round(width / _DOTS_PER_PIXEL), round(height / _DOTS_PER_PIXEL))
