"""The one place where users' files become bytes and text."""

import codecs
import difflib
import math
import re
from pathlib import Path

from groundstation.errors import InputError

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    try:
        if not path.is_file():
            found = "is not a plain file" if path.exists() else "does not exist"
            raise InputError(f"{path} {found}. Check the path.")
        if path.stat().st_size > limit_bytes:
            raise InputError(f"{path} is over the limit of {limit_bytes / 1e6:g} MB. Check the path, or split it.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path and its permissions.") from error


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[0::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes) and head.count(0) <= 0.6 * len(head):
            return encoding
    return None


def as_utf8(data: bytes) -> bytes:
    """UTF-8 with LF line ends and no mark, from any Unicode form or else Windows-1252.

    A wrong guess at a legacy code page can spoil only comments and labels, never a number.
    """
    if encoding := _wide_encoding(data):
        data = data.decode(encoding, errors="replace").encode()
    elif not data.isascii():
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            data.decode()
        except UnicodeDecodeError:
            data = data.decode("cp1252", errors="replace").encode()
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a")


def printable(text: str) -> str:
    """For a terminal: a file's own words must not carry control codes."""
    return "".join(character if character.isprintable() or character == "\n" else "?" for character in text)


def suggestion(word: str, known: tuple[str, ...]) -> str:
    by_lower = {option.lower(): option for option in known}
    close = difflib.get_close_matches(word.lower(), by_lower, n=1)
    return f"Did you mean {by_lower[close[0]]}?" if close else f"Use one of: {', '.join(known)}."


def parse_number(name: str, text: str, lowest: float, highest: float, unit: str = "") -> float:
    text = text.strip()
    value = float(text) if _NUMBER.fullmatch(text) else math.nan
    if not lowest <= value <= highest:
        form = ", with a decimal point and no unit or separators" if math.isnan(value) else ""
        raise InputError(
            f"{name} cannot be {text[:40]!r}. Give a number from {lowest:g} to {f'{highest:g} {unit}'.strip()}{form}."
        )
    return value
