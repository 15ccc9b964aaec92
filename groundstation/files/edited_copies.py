"""Keeping a user's version of a file that has to be replaced under its own name.

The version is copied beside the file first: `trials.csv` becomes `trials.edited-1.csv`, and so on. This is for a
campaign's own files, which the station needs under fixed names. Results, which may take another name, use `manifest`.
"""

import contextlib
import hashlib
import re
from collections.abc import Callable
from itertools import count
from pathlib import Path

from groundstation.files.atomic import replace_bytes

_COPY_MARK = re.compile(r"\.edited-[0-9]+(?=\.\w+$)")


def keep_copy(path: Path) -> None:
    """Copy the file to the first free name, unless an earlier copy holds the same. May raise OSError."""
    data = path.read_bytes()
    for number in count(1):
        copy = path.with_name(f"{path.stem}.edited-{number}{path.suffix}")
        if not copy.exists():
            replace_bytes(copy, data)
            return
        if copy.is_file() and copy.read_bytes() == data:
            return


def copy_warnings(folder: Path) -> tuple[str, ...]:
    """Return a warning for each copy in the folder. It lasts until the user renames or deletes the copy."""
    warnings = []
    for copy in sorted(folder.glob("*.edited-*")):
        if _COPY_MARK.search(copy.name):
            original = _COPY_MARK.sub("", copy.name)
            warnings.append(
                f"{original} had been edited by hand when groundstation had to replace it, so the edited version "
                f"was kept as {copy}. Copy what you need from it, and then rename or delete it."
            )
    return tuple(warnings)


def _checksum_path(path: Path) -> Path:
    return path.with_name(f".{path.name}.sha256")


def _checksum(data: bytes) -> bytes:
    return hashlib.sha256(data).hexdigest().encode()


def _is_edited(path: Path, looks_generated: Callable[[], bool]) -> bool:
    try:
        recorded = _checksum_path(path).read_bytes()
    except FileNotFoundError:
        return not looks_generated()
    return _checksum(path.read_bytes()) not in recorded.split()


def replace_generated(path: Path, text: str, looks_generated: Callable[[], bool]) -> None:
    """Replace a file that groundstation generates, and first keep a copy of it if it has been edited.

    A hidden file beside it records the checksum of what was written. Where there is none, as earlier releases wrote
    none, `looks_generated` judges the file by its content. May raise OSError.
    """
    data = text.encode("utf-8")
    checksums = [_checksum(data)]
    if path.exists():
        old_data = path.read_bytes()
        if old_data == data:
            return
        if _is_edited(path, looks_generated):
            keep_copy(path)
        # Nothing in the old version can be lost any more. It is listed in case the replacement below fails.
        checksums.append(_checksum(old_data))
    with contextlib.suppress(OSError):  # Without it, the worst that can happen is a needless copy.
        _checksum_path(path).write_bytes(b"\n".join(checksums) + b"\n")
    replace_bytes(path, data)
