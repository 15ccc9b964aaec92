"""Replacing a file so that a crash or a full disk leaves the old one or the new one, whole."""

import os
import sys
from pathlib import Path


def sync_folder(folder: Path) -> None:
    """Make a rename in this folder survive a power cut."""
    if sys.platform == "win32":
        return  # Windows cannot open a folder, and journals renames by itself.
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def replace_bytes(path: Path, data: bytes) -> None:
    """Write a draft beside the file, flush it to the disk, and rename it into place."""
    draft = path.with_name(f".{path.name}.draft")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    sync_folder(path.parent)


def replace_text(path: Path, text: str) -> None:
    """Replace the file with this text in UTF-8, leaving its line ends as they are."""
    replace_bytes(path, text.encode("utf-8"))
