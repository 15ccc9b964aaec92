"""Copies the module's sources out, for a firmware build."""

from pathlib import Path

from groundstation.errors import InputError
from groundstation.onboard.tables import CORE_FOLDER

_ADAPTER_FOLDER = CORE_FOLDER.with_name("firmware")


def export_sources(folder: Path) -> None:
    """Refuses to overwrite a file that differs: it may hold the user's own changes."""
    sources = {folder / path.name: path.read_bytes() for path in (*CORE_FOLDER.iterdir(), *_ADAPTER_FOLDER.iterdir())}
    for target, content in sources.items():
        if target.exists() and target.read_bytes() != content:
            raise InputError(f"{target} exists and differs from ours. Move it away, or export to a new folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for target, content in sources.items():
            target.write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another folder.") from error
