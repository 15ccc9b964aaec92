"""Writes a group's label as a paper does: τ₂, not tau_2."""

import re

# The name of one of the four classic laws, as a whole word. Its one group is the subscript.
_TAU = re.compile(r"(?<![\w])tau_(b|1|2|sat)(?![\w])")
_UNICODE_SUBSCRIPTS = {"b": "_b", "1": "₁", "2": "₂", "sat": "ₛₐₜ"}  # Unicode has no subscript b
_HAIR_SPACE = "\u200a"
_LATEX_ESCAPES = str.maketrans(
    {
        **{character: "\\" + character for character in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "\n": " ",
        "–": "--",
    }
)


def in_text(label: str) -> str:
    """Return a label for running text, with Unicode subscripts."""
    return _TAU.sub(_unicode_tau, label)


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
    return _TAU.sub(_mathtext_tau, escaped)


def in_latex(label: str) -> str:
    """Return a label as one LaTeX group, with its special characters escaped."""
    parts = []
    position = 0
    for tau in _TAU.finditer(label):
        parts.append(label[position : tau.start()].translate(_LATEX_ESCAPES))
        parts.append(rf"$\tau_\mathrm{{{tau.group(1)}}}$")
        position = tau.end()
    parts.append(label[position:].translate(_LATEX_ESCAPES))
    return "{" + "".join(parts) + "}"


def _unicode_tau(tau: re.Match[str]) -> str:
    return "τ" + _UNICODE_SUBSCRIPTS[tau.group(1)]


def _mathtext_tau(tau: re.Match[str]) -> str:
    return rf"$\mathregular{{τ_{{{tau.group(1)}}}}}$"
