"""Small pieces of English, and formats of numbers, that the report's sentences and tables share."""

import math
from collections.abc import Iterable

MISSING = "–"  # stands for a number that is undefined
_SMALLEST_SHOWN_P = 0.001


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


def capitalized(text: str) -> str:
    """Return text with a capital first letter. Unlike `str.capitalize`, it keeps the capitals of `saturated IAE`."""
    return text[:1].upper() + text[1:]


def number(value: float | None, digits: int = 3) -> str:
    """Return a number with this many decimals and a true minus sign."""
    if value is None or not math.isfinite(value):
        return MISSING
    return f"{value:z.{digits}f}".replace("-", "−")


def interval(low: float, high: float, digits: int = 3) -> str:
    """Return an interval as a table gives it, such as `[0.1, 0.2]`, or an empty string if it is undefined."""
    if not (math.isfinite(low) and math.isfinite(high)):
        return ""
    return f"[{number(low, digits)}, {number(high, digits)}]"


def p_value(p: float) -> str:
    """Return a p-value as a table gives it."""
    if p < _SMALLEST_SHOWN_P:
        return f"< {_SMALLEST_SHOWN_P}"
    return number(p)


def p_text(p: float) -> str:
    """Return a p-value as a sentence gives it."""
    if p < _SMALLEST_SHOWN_P:
        return f"p {p_value(p)}"
    return f"p = {p_value(p)}"


def days(timestamps: Iterable[str]) -> str:
    """Return the day of these ISO timestamps, or their first and last days, as in `2026-05-01 to 2026-05-03`."""
    dates = sorted({timestamp[: len("2026-05-01")] for timestamp in timestamps})
    if len(dates) < 2:
        return "".join(dates)
    return f"{dates[0]} to {dates[-1]}"
