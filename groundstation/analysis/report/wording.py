"""Small pieces of English that the report's sentences share."""

from collections.abc import Iterable

SMALLEST_SHOWN_P = 0.001


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as `1 trial` or `2 trials`."""
    if count == 1:
        return f"1 {noun}"
    return f"{count} {noun}s"


def counted_were(count: int) -> str:
    """Return a count with its verb, such as `1 was` or `2 were`."""
    if count == 1:
        return "1 was"
    return f"{count} were"


def listed(phrases: Iterable[str]) -> str:
    """Return the distinct phrases that are not empty, as in `a, b and c`."""
    distinct = list(dict.fromkeys(phrase for phrase in phrases if phrase))
    if len(distinct) < 2:
        return "".join(distinct)
    return f"{', '.join(distinct[:-1])} and {distinct[-1]}"


def paragraph(sentences: Iterable[str]) -> str:
    """Return the sentences that are not empty as one paragraph."""
    return " ".join(sentence for sentence in sentences if sentence)


def p_text(p: float) -> str:
    """Return a p-value as a sentence gives it."""
    if p < SMALLEST_SHOWN_P:
        return f"p < {SMALLEST_SHOWN_P}"
    return f"p = {p:.3f}"
