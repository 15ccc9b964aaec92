"""The one place where users' files become bytes and text."""

import codecs
import difflib
import math
import re
from pathlib import Path

from groundstation.errors import InputError

QUOTED_LENGTH = 40  # how many characters of a user's text a message repeats

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SNIFFED_BYTES = 200
_DOS_END_OF_FILE = b"\x1a"


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    """Return a file's content, or raise InputError if it is missing, too large or unreadable."""
    try:
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the path.")
        if not path.is_file():
            raise InputError(f"{path} is not a plain file. Check the path.")
        if path.stat().st_size > limit_bytes:
            raise InputError(f"{path} is over the limit of {limit_bytes / 1e6:g} MB. Check the path, or split it.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path and its permissions.") from error


def _is_mostly_zero(data: bytes) -> bool:
    return data.count(0) > 0.8 * len(data)


def _wide_encoding(data: bytes) -> str | None:
    """Return the UTF-16 or UTF-32 encoding that the data is in, or None if it is in neither."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows as a zero in every other byte. Many more zeros than that mean binary data.
    head = data[:_SNIFFED_BYTES]
    if head.count(0) > 0.6 * len(head):
        return None
    if _is_mostly_zero(head[1::2]):
        return "utf-16-le"
    if _is_mostly_zero(head[0::2]):
        return "utf-16-be"
    return None


def is_legacy_encoded(data: bytes) -> bool:
    """Return whether the text is in no Unicode form, so that its code page can only be guessed."""
    if data.isascii() or _wide_encoding(data):
        return False
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return True
    return False


def as_utf8(data: bytes) -> bytes:
    """Return text as UTF-8 with LF line ends and no byte-order mark, from any Unicode form or else Windows-1252.

    A wrong guess at a legacy code page can spoil only comments and labels, never a number.
    """
    if encoding := _wide_encoding(data):
        data = data.decode(encoding, errors="replace").encode()
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        if is_legacy_encoded(data):
            data = data.decode("cp1252", errors="replace").encode()
    if b"\r" in data:
        for line_end in (b"\r\r\n", b"\r\n", b"\r"):
            data = data.replace(line_end, b"\n")
    return data.removesuffix(_DOS_END_OF_FILE)


def printable(text: str) -> str:
    """Return the text with "?" for each control code, which a file's own words must not carry to a terminal."""
    return "".join(character if character.isprintable() or character == "\n" else "?" for character in text)


def quoted(text: str) -> str:
    """Return the start of a user's text in quotes, for a message."""
    return repr(text[:QUOTED_LENGTH])


def suggestion(word: str, known: tuple[str, ...]) -> str:
    """Return a sentence that offers the known word nearest to a mistyped one, or else lists them all."""
    by_lower_case = {option.lower(): option for option in known}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean {by_lower_case[nearest[0]]}?"
    return f"Use one of: {', '.join(known)}."


def parse_number(name: str, text: str, lowest: float, highest: float, unit: str = "") -> float:
    """Return the decimal number that a user typed, or raise InputError if it is not one within the range."""
    text = text.strip()
    value = float(text) if _NUMBER.fullmatch(text) else math.nan
    if lowest <= value <= highest:
        return value
    cure = f"Give a number from {lowest:g} to {highest:g} {unit}".strip()
    if math.isnan(value):
        cure += ", with a decimal point and no unit or separators"
    raise InputError(f"{name} cannot be {quoted(text)}. {cure}.")
