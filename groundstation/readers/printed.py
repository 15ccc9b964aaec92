"""Reads what cflib's examples print to the terminal.

A line holds a timestamp, the name of a log block, and that block's variables, with or without the braces:

    [52000][Stabilizer]: {'stabilizer.roll': 0.92, 'stabilizer.pitch': -1.3}
"""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from groundstation.errors import InputError
from groundstation.readers.table import MAX_COLUMNS, Table, table_of

_TIMESTAMP = rb"\[(\d{1,12})\]"
_COLON_AND_NUMBER = rb"['\"]?: ?([-+]?(?:\d+\.?\d*(?:e[-+]?\d+)?|nan|inf))"
_LINE = re.compile(_TIMESTAMP + rb"\[(?P<block>[^\]\n]{0,200})\]: ?(?P<content>[^\n]*)\n")
_NAME_AND_NUMBER = re.compile(rb"([A-Za-z_][\w.]{0,60})" + _COLON_AND_NUMBER)
# Without a line break, only a closing brace shows that the file's last number is complete.
_END_OF_WHOLE_LINE = rb"(?:\n|(?<=\})\Z)"

_HEAD_BYTES = 100_000  # The format is recognised by a line within these.
_MAX_BLOCKS = 50


def is_printed(text: bytes) -> bool:
    """Return whether the start of the text has a line of this form."""
    return any(_NAME_AND_NUMBER.search(line["content"]) for line in _LINE.finditer(text[:_HEAD_BYTES]))


def _variables_by_block(text: bytes) -> dict[bytes, list[bytes]]:
    """Return the names of each log block's variables, as the block's first line gives them."""
    first_content: dict[bytes, bytes] = {}
    for line in _LINE.finditer(text):
        first_content.setdefault(line["block"], line["content"])

    variables_by_block = {}
    for block, content in first_content.items():
        variables = list(dict.fromkeys(name for name, _number in _NAME_AND_NUMBER.findall(content)))
        if variables:
            variables_by_block[block] = variables[:MAX_COLUMNS]
        if len(variables_by_block) == _MAX_BLOCKS:
            break
    return variables_by_block


def _whole_line_pattern(block: bytes, variables: list[bytes]) -> bytes:
    """Return the regular expression for a whole line of a block. Its groups are the timestamp and the values."""
    pattern = _TIMESTAMP + rb"\[" + re.escape(block) + rb"\]: ?[{'\" ]*"
    for name in variables:
        pattern += re.escape(name) + _COLON_AND_NUMBER + rb"[,}'\" ]*"
    return pattern + _END_OF_WHOLE_LINE


def _read_block(text: bytes, block: bytes, variables: list[bytes], name_prefix: str) -> pd.DataFrame:
    lines = re.findall(_whole_line_pattern(block, variables), text)
    rows = [tuple(map(float, numbers)) for numbers in lines]
    columns = ["timestamp (ms)", *(name_prefix + name.decode() for name in variables)]
    return pd.DataFrame(np.array(rows).reshape(-1, len(columns)), columns=columns)


def read_printed(path: Path, text: bytes) -> list[Table]:
    """Return a table for each log block. Lines of any other form are ignored."""
    variables_by_block = _variables_by_block(text)
    all_variables = [name for variables in variables_by_block.values() for name in variables]
    # Blocks share variables when several drones are logged. The block's name then tells them apart.
    blocks_share_variables = len(set(all_variables)) < len(all_variables)

    tables = []
    for block, variables in variables_by_block.items():
        name_prefix = f"{block.decode(errors='replace')} " if blocks_share_variables else ""
        frame = _read_block(text, block, variables, name_prefix)
        if frame.empty:
            continue
        warnings = []
        broken_lines = text.count(b"][" + block + b"]") - len(frame)
        if broken_lines > 0:
            warnings.append(f"{broken_lines} lines are cut off or garbled, and were left out.")
        tables.append(table_of(frame, warnings))

    if not tables:
        raise InputError(f"{path} looks like cflib's printed lines, but none is whole. Print only names and numbers.")
    return tables
