"""A group's label as a paper writes it: τ₂, not tau_2."""

import re

_TAU = re.compile(r"(?<![\w])tau_(b|1|2|sat)(?![\w])")
_SUBSCRIPTS = {"b": "_b", "1": "₁", "2": "₂", "sat": "ₛₐₜ"}  # Unicode has no subscript b
_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\n": " ",
    "–": "--",
}


def in_text(label: str) -> str:
    return _TAU.sub(lambda found: f"τ{_SUBSCRIPTS[found[1]]}", label)


def as_plain_text(words: str) -> str:
    """Keeps Matplotlib from reading a user's words as mathematics, or hiding them for a leading underscore."""
    return ("\u200a" if words.startswith("_") else "") + words.replace("$", r"\$")


def in_figure(label: str) -> str:
    escaped = as_plain_text(label)
    return in_text(escaped) if "$" in label else _TAU.sub(lambda found: rf"$\mathregular{{τ_{{{found[1]}}}}}$", escaped)


def in_latex(label: str) -> str:
    parts = _TAU.split(label)
    parts[::2] = [part.translate(str.maketrans(_LATEX)) for part in parts[::2]]
    parts[1::2] = [rf"$\tau_\mathrm{{{part}}}$" for part in parts[1::2]]
    return "{" + "".join(parts) + "}"
