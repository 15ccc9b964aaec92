"""Writes a group's label as a paper does: τ₂, not tau_2."""

import re

from markupsafe import Markup, escape

# The name of one of the four classic laws, as a whole word. Its one group is the subscript.
TAU = re.compile(r"(?<![\w])tau_(b|1|2|sat)(?![\w])")
_UNICODE_SUBSCRIPTS = {"b": "_b", "1": "₁", "2": "₂", "sat": "ₛₐₜ"}  # Unicode has no subscript b
_HAIR_SPACE = "\u200a"


def in_text(label: str) -> str:
    """Return a label for running text, with Unicode subscripts."""
    return TAU.sub(_unicode_tau, label)


def as_plain_text(words: str) -> str:
    """Keep Matplotlib from reading a user's words as mathematics, or hiding them for a leading underscore."""
    escaped = words.replace("$", r"\$")
    if words.startswith("_"):
        return _HAIR_SPACE + escaped
    return escaped


def in_figure(label: str) -> str:
    """Return a label for Matplotlib, with its own subscripts unless the label has a dollar sign."""
    escaped = as_plain_text(label)
    if "$" in label:
        return in_text(escaped)
    return TAU.sub(_mathtext_tau, escaped)


def in_html(text: str) -> Markup:
    """Return text that may hold labels as HTML, escaped and with subscripts."""
    return Markup(TAU.sub(r"τ<sub>\1</sub>", str(escape(text))))


def _unicode_tau(tau: re.Match[str]) -> str:
    return "τ" + _UNICODE_SUBSCRIPTS[tau.group(1)]


def _mathtext_tau(tau: re.Match[str]) -> str:
    return rf"$\mathregular{{τ_{{{tau.group(1)}}}}}$"
