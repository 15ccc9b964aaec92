"""Writes text so that pdflatex can set it with no package, whatever characters it holds."""

import unicodedata

from groundstation.analysis.report.names import TAU

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho varsigma sigma tau "
    "upsilon phi chi psi omega"
)
_GREEK = dict(zip("αβγδεζηθικλμνξοπρςστυφχψω", _GREEK_NAMES.split(), strict=True))
_LATIN = {"ø": "o", "Ø": "O", "ł": "l", "Ł": "L", "ı": "i", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "ß": "ss"}
_SYMBOLS = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{letter: f"$\\{name}$" for letter, name in _GREEK.items()},
    **{letter: f"$\\{_GREEK[letter.lower()].capitalize()}$" for letter in "ΓΔΘΛΞΠΣΥΦΨΩ"},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),  # TeX has no names for these Greek letters
    **{digit: f"$_{value}$" for value, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{digit: f"$^{value}$" for value, digit in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{letter: f"\\{name}{{}}" for letter, name in _LATIN.items()},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "–": "--",
    "−": "$-$",
    "µ": r"$\mu$",
    "°": r"$^\circ$",
}
# The accents of TeX's default fonts, by their combining characters.
_ACCENTS = {
    "\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0306": "u", "\u0307": ".",
    "\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0323": "d", "\u0327": "c",
}  # fmt: skip


def can_typeset(text: str) -> bool:
    """Return whether pdflatex can set every character of this text without a package."""
    return all(_character(character) is not None for character in unicodedata.normalize("NFC", text))


def in_latex(text: str) -> str:
    """Return text as LaTeX, with τ₂ for tau_2. A character that pdflatex cannot set stays as it is."""
    parts = []
    position = 0
    for tau in TAU.finditer(text):
        parts.append(_escaped(text[position : tau.start()]))
        parts.append(rf"$\tau_\mathrm{{{tau.group(1)}}}$")
        position = tau.end()
    parts.append(_escaped(text[position:]))
    return "".join(parts)


def name_in_latex(label: str, stand_in: str) -> str:
    """Return a label as one LaTeX group. One that pdflatex cannot set is given to a macro, with its stand-in."""
    if can_typeset(label):
        return f"{{{in_latex(label)}}}"
    return rf"\gsname{{{in_latex(label)}}}{{{stand_in}}}"


def _escaped(text: str) -> str:
    return "".join(_character(character) or character for character in unicodedata.normalize("NFC", text))


def _character(character: str) -> str | None:
    """Return the LaTeX for one character, or None if there is none."""
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if character.isspace() or unicodedata.category(character) == "Cc":
        return " "
    if character.isascii():
        return character
    decomposed = unicodedata.normalize("NFD", character)
    base = decomposed[0]
    accent = decomposed[1:]
    if base.isascii() and accent in _ACCENTS:
        return f"\\{_ACCENTS[accent]}{{{base}}}"
    return None
