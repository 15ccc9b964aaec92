"""Removes the padding that a crashed logger leaves in its file.

Space that was reserved but never written reads as zero bytes, or as 0xFF on flash memory. It usually ends the file.
It lies within the file if the logger started again, and begins it if the file was emptied while it was open.
"""

import re
from typing import NamedTuple

from groundstation.files.text import as_utf8

_MIN_BINARY_PADDING_BYTES = 16  # A whole binary log ends in a checksum, so never in this many equal bytes.
_MIN_LEADING_ZERO_BYTES = 4  # UTF-16 and UTF-32 text may begin with fewer.
_MIN_PADDING_SPACES = 64  # Fewer may align a column.
_OTHER_FILLERS = (b"\xff", b"\x1a")  # erased flash memory, and the end-of-file mark with which serial transfers pad
_MIN_FILLER_BYTES = 4
_NUMBER_START = re.compile(rb"[-+.,;\d\s]")
_RECORD_ENDINGS = (b"}", b"]")


class UnpaddedText(NamedTuple):
    """Text in UTF-8, in which each line that padding has damaged is blank, so that the others keep their numbers."""

    text: bytes
    warnings: list[str]
    has_hole: bool = False  # whether there was padding between two pieces of text


def without_trailing_padding(data: bytes) -> bytes:
    """Return a binary log without the padding at its end, which would otherwise be read as values."""
    for filler in (b"\0", b"\xff"):
        if data.endswith(filler * _MIN_BINARY_PADDING_BYTES):
            return data.rstrip(filler)
    return data


def _with_zeros_as_padding(data: bytes) -> bytes:
    """Return the data with every kind of padding turned into zero bytes, which are valid in any encoding."""
    for filler in _OTHER_FILLERS:
        shortest_run = filler * _MIN_FILLER_BYTES
        if shortest_run in data:
            data = re.sub(shortest_run + b"+", lambda run: bytes(len(run[0])), data)
    if data.endswith(b" " * _MIN_PADDING_SPACES):
        return data.rstrip(b" ") + b"\0"
    return data


def _undamaged_part(line: bytes) -> bytes:
    """Return what can be trusted of a line with padding. A number may be cut short, unless a bracket closes it."""
    before_padding = line.partition(b"\0")[0]
    if before_padding.rstrip().endswith(_RECORD_ENDINGS):
        return before_padding
    return b""


def unpadded_text(data: bytes) -> UnpaddedText:
    """Decode text in any common encoding, and leave out its padding and the lines that the padding has damaged."""
    data = _with_zeros_as_padding(data)
    begins_with_padding = data.startswith(bytes(_MIN_LEADING_ZERO_BYTES))
    text = as_utf8(data.lstrip(b"\0") if begins_with_padding else data)
    if not begins_with_padding and b"\0" not in text:
        return UnpaddedText(text, [])

    lines = text.split(b"\n")
    if begins_with_padding and _NUMBER_START.match(lines[0]):
        lines[0] = b""  # A header is whole, but a row of data may have lost its first digits.
    first_padded_line = 1 if begins_with_padding else text.count(b"\n", 0, text.index(b"\0")) + 1
    warning = (
        f"The file holds padding from line {first_padded_line}, as a logger leaves when it crashes or loses power. "
        "The padding and any line that it cut off were left out."
    )
    undamaged = b"\n".join(_undamaged_part(line) if b"\0" in line else line for line in lines)
    return UnpaddedText(undamaged, [warning], has_hole=b"\0" in text.rstrip(b"\0 \t\n"))
