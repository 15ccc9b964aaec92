"""Finds the fonts in which a figure's text can be set, whatever the script of a condition's name."""

import io
import zlib
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from groundstation.files.atomic import replace_bytes

_FULL_FAMILY = "DejaVu Sans"  # Matplotlib ships it
_COMPACT_FAMILY = "DejaVu Sans for groundstation"
_COMPACT_CHARACTERS = frozenset(
    chr(code)
    for first, last in (
        (0x20, 0x17F),  # Latin
        (0x391, 0x3C9),  # Greek
        (0x2000, 0x209C),  # punctuation and subscripts
        (0x2190, 0x2193),  # arrows
        (0x2212, 0x2212),  # minus
    )
    for code in range(first, last + 1)
)
_NOT_A_CHARACTER = "\ufdd0"  # only a font of placeholder boxes has a glyph for it
_REGULAR_WEIGHT = 400
_MEASURING_DPI = 7200
_POINTS_PER_INCH = 72
_FIXED_POINT_ONE = 65536  # FreeType's widths have 16 binary places
# The ways in which Matplotlib can embed a font in a PDF. Publishers refuse Type 3.
_TYPE_3 = 3
_TRUETYPE = 42


class Fonts(NamedTuple):
    """The fonts for some text, in order of preference, and the characters that none of them has."""

    families: tuple[str, ...]
    missing: frozenset[str] = frozenset()
    has_postscript_outlines: bool = False

    @property
    def style(self) -> dict[Any, Any]:
        """The Matplotlib parameters that select and embed these fonts."""
        # Matplotlib would embed PostScript outlines as if they were TrueType, which PDF readers reject.
        return {"font.family": self.families, "pdf.fonttype": _TYPE_3 if self.has_postscript_outlines else _TRUETYPE}


@cache
def fonts_for(text: str) -> Fonts:
    """Return the usual fonts, and after them whichever installed ones this text needs."""
    families = [*_compact_family(), _FULL_FAMILY]
    missing = _missing_from(_full_font_path(), set(text))
    has_postscript_outlines = False
    if missing:
        for entry in _installed_fonts_by_coverage(missing):
            still_missing = _missing_from(entry.fname, missing)
            if still_missing != missing:
                families.append(_register(entry.fname, f"{entry.name} for groundstation"))
                has_postscript_outlines |= _has_postscript_outlines(entry.fname)
                missing = still_missing
    return Fonts(tuple(families), frozenset(missing), has_postscript_outlines)


def is_in_first_font(text: str) -> bool:
    """Return whether the first font has every character. Matplotlib's subscripts cannot fall back to another."""
    return _COMPACT_CHARACTERS.issuperset(text)


@cache
def character_width_em(character: str) -> float:
    """Return the width of a character. One that the usual font lacks is taken to be square, as Chinese ones are."""
    font = font_manager.get_font(_full_font_path())
    if not font.get_char_index(ord(character)):
        return 1.0
    font.set_size(1, _MEASURING_DPI)
    width_px = font.load_char(ord(character)).linearHoriAdvance / _FIXED_POINT_ONE
    return width_px * _POINTS_PER_INCH / _MEASURING_DPI


def _full_font_path() -> str:
    return str(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"))


def _missing_from(font_path: str, characters: Iterable[str]) -> set[str]:
    font = FT2Font(font_path)
    return {
        character for character in characters if not character.isspace() and not font.get_char_index(ord(character))
    }


def _installed_fonts_by_coverage(characters: set[str]) -> list[font_manager.FontEntry]:
    """Return the installed fonts that have any of the characters, with the most suitable first."""
    ranked = []
    for entry, missing in _installed_fonts(characters):
        weight = font_manager.weight_dict.get(str(entry.weight), entry.weight)
        rank = (
            len(missing),
            entry.style != "normal",
            abs(int(weight) - _REGULAR_WEIGHT),
            _has_postscript_outlines(entry.fname),
            "Serif" in entry.name,
            entry.fname,
        )
        ranked.append((rank, entry))
    return [entry for _, entry in sorted(ranked, key=lambda item: item[0])]


def _installed_fonts(characters: set[str]) -> Iterator[tuple[font_manager.FontEntry, set[str]]]:
    """Yield each font that has any of the characters, with those that it lacks."""
    # Matplotlib's own list is not used, as it lacks every font that was installed after Matplotlib first ran.
    for path in font_manager.findSystemFonts():
        try:
            missing = _missing_from(path, characters)
            if missing != characters and _missing_from(path, _NOT_A_CHARACTER):
                yield font_manager.ttfFontProperty(FT2Font(path)), missing
        except (OSError, RuntimeError, ValueError):  # the file is damaged, or holds bitmaps such as coloured emoji
            continue


def _has_postscript_outlines(font_path: str) -> bool:
    from fontTools.ttLib import TTFont

    with TTFont(font_path, fontNumber=0, lazy=True) as font:
        return "glyf" not in font


def _register(font_path: str, family: str) -> str:
    """Make a family's name stand for this one file, and return the name."""
    font_manager.fontManager.ttflist.append(font_manager.FontEntry(fname=font_path, name=family, size="scalable"))
    return family


@cache
def _compact_family() -> tuple[str, ...]:
    """Return the family of the usual font's commonest characters, or nothing if its file cannot be written.

    Matplotlib parses the whole of a font for each PDF, which for the full font takes longer than drawing the figure.
    """
    identity = zlib.crc32("".join([matplotlib.__version__, *sorted(_COMPACT_CHARACTERS)]).encode())
    path = Path(matplotlib.get_cachedir(), f"groundstation-font-{identity:08x}.ttf")
    try:
        if not path.exists():
            replace_bytes(path, _compact_font())
        FT2Font(str(path))
    except (OSError, RuntimeError):
        return ()
    return (_register(str(path), _COMPACT_FAMILY),)


def _compact_font() -> bytes:
    from fontTools import subset

    options = subset.Options(legacy_kern=True, glyph_names=True, notdef_outline=True)
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]
    subsetter = subset.Subsetter(options)
    subsetter.populate(text="".join(_COMPACT_CHARACTERS))
    content = io.BytesIO()
    with subset.load_font(_full_font_path(), options) as font:
        subsetter.subset(font)
        font.save(content)
    return content.getvalue()
