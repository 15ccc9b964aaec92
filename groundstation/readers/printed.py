"""What cflib's examples print: `[52000][Stabilizer]: {'stabilizer.roll': 0.92, …}`, with or without the braces."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from groundstation.errors import InputError
from groundstation.readers.table import MAX_COLUMNS, Table, table_of

_NUMBER = rb"[-+]?(?:\d+\.?\d*(?:e[-+]?\d+)?|nan|inf)"
_LINE = re.compile(rb"\[(\d{1,12})\]\[([^\]\n]{0,200})\]: ?([^\n]*)\n")
_PAIR = re.compile(rb"([A-Za-z_][\w.]{0,60})['\"]?: ?(" + _NUMBER + rb")")
_HEAD_BYTES = 100_000
_MOST_BLOCKS = 50


def is_printed(text: bytes) -> bool:
    return any(_PAIR.search(line[3]) for line in _LINE.finditer(text[:_HEAD_BYTES]))


def _block(text: bytes, block: bytes, variables: list[bytes], prefix: str) -> pd.DataFrame:
    pairs = (re.escape(name) + rb"['\"]?: ?(" + _NUMBER + rb")[,}'\" ]*" for name in variables)
    line = rb"\[(\d{1,12})\]\[" + re.escape(block) + rb"\]: ?[{'\" ]*" + b"".join(pairs) + rb"(?:\n|(?<=\})\Z)"
    rows = [tuple(map(float, row)) for row in re.findall(line, text)]
    columns = ["timestamp (ms)", *(prefix + name.decode() for name in variables)]
    return pd.DataFrame(np.array(rows).reshape(-1, len(columns)), columns=columns)


def read_printed(path: Path, text: bytes) -> list[Table]:
    """A table for each log block. Other lines are passed over."""
    first_lines: dict[bytes, bytes] = {}
    for line in _LINE.finditer(text):
        first_lines.setdefault(line[2], line[3])
    blocks = {block: list(dict(_PAIR.findall(line)))[:MAX_COLUMNS] for block, line in first_lines.items()}
    blocks = dict([(block, variables) for block, variables in blocks.items() if variables][:_MOST_BLOCKS])
    everything = [name for variables in blocks.values() for name in variables]
    is_repeated = len(set(everything)) < len(everything)  # as with several drones
    tables = []
    for block, variables in blocks.items():
        frame = _block(text, block, variables, f"{block.decode(errors='replace')} " * is_repeated)
        broken = text.count(b"][" + block + b"]") - len(frame)
        if len(frame):
            tables.append(
                table_of(frame, [f"{broken} lines are cut off or garbled, and were left out."] * (broken > 0))
            )
    if not tables:
        raise InputError(f"{path} looks like cflib's printed lines, but none is whole. Print only names and numbers.")
    return tables
