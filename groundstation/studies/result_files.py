"""Saves a study's result without replacing a file that the user wrote or edited.

A result is one main file, which the user names, and any figures beside it. A main file that may not be replaced is
refused before the work begins. A figure that may not be replaced is left, and the new one gets another name.
"""

import os
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

from groundstation.errors import GroundstationError, InputError
from groundstation.files.manifest import is_unedited, move_to_backup, publish, unrecorded_files
from groundstation.files.yaml_files import check_replaceable

_Saved = TypeVar("_Saved")

OnNotice = Callable[[str], object]  # gets each sentence on a file that was moved, or written under another name


def _is_empty_file(path: Path) -> bool:
    return path.is_file() and not path.is_symlink() and path.stat().st_size == 0


def _is_unrecorded_result(path: Path, opening: str) -> bool:
    """Return whether this file begins as our results do, but has no checksum to show whether it has been edited.

    Such a file was written by a release that kept no manifest, or was copied from another folder.
    """
    if not unrecorded_files(path.parent, [path.name]):
        return False
    expected = opening.encode()
    with path.open("rb") as file:
        return file.read(len(expected)) == expected


def check_main_file(path: Path, opening: str) -> None:
    """Refuse a path at which a result could not be saved without loss. Every such result begins with `opening`."""
    if not os.path.lexists(path) or _is_empty_file(path):
        return
    if is_unedited(path) or _is_unrecorded_result(path, opening):
        return
    raise InputError(
        f"{path} has been edited or was not written by groundstation, so it will not be replaced. "
        "Rename or delete it, or save the result somewhere else."
    )


def yaml_opening(heading: str) -> str:
    """Return the text with which a YAML file begins if its first comment is this heading."""
    return f"# {heading}"


def check_main_yaml_file(path: Path, heading: str) -> None:
    """Refuse a path at which a YAML result with this heading could not be saved, or not without loss."""
    check_replaceable(path, heading)
    check_main_file(path, yaml_opening(heading))


def publish_result(drafts: Path, main_file: Path, opening: str, on_notice: OnNotice) -> Mapping[str, Path]:
    """Copy a result from its drafts to the main file's folder, and return where each file went, by its usual name.

    If the main file has been changed since it was checked, the result is saved beside it and an error says where.
    """
    folder = main_file.parent
    notices = []
    if _is_unrecorded_result(main_file, opening):
        names = sorted(draft.name for draft in drafts.iterdir())
        earlier_files = unrecorded_files(folder, names)
        notices.append(move_to_backup(folder.absolute(), earlier_files))  # or the notice might begin with a dot

    replaceable = [main_file.name] if _is_empty_file(main_file) else []
    published = publish(drafts, folder, replaceable=replaceable)
    notices.extend(published.notices)
    saved_as = published.paths[main_file.name]
    if saved_as.name != main_file.name:
        raise GroundstationError(
            f"{main_file} was changed while the result was being computed, so it was left as it is. "
            f"The result was saved as {saved_as}. Use that file instead."
        )
    for notice in notices:  # only once the result is safe, since a warning may be set to raise
        on_notice(notice)
    return published.paths


def save_or_rescue(save: Callable[[Path], _Saved], main_file: Path) -> _Saved:
    """Call `save(main_file)`. If that place cannot be written, save in a temporary folder, and raise to say where."""
    try:
        return save(main_file)
    except OSError as error:
        rescued = Path(tempfile.mkdtemp(prefix="groundstation-result-"), main_file.name)
        save(rescued)
        raise GroundstationError(
            f"The result could not be written to {main_file.parent} ({error.strerror}), so it was saved as {rescued}. "
            "That folder is temporary, so copy the result to a safe place."
        ) from error
