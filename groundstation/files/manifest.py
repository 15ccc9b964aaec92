"""Writes generated files into a folder without replacing or deleting anyone else's work.

A hidden manifest in the folder holds the checksum of each file that was generated there. A file is replaced or deleted
only while it still has that checksum. Any other file is left as it is, and the new version is written beside it under
another name, such as `methods.new.txt`.

Write the files into a folder of drafts under their usual names, and then publish that folder::

    with draft_folder() as drafts:
        figure.savefig(drafts / "fit.pdf")
        published = publish(drafts, folder)
    for notice in published.notices:
        say(notice)
"""

import hashlib
import json
import os
import re
import tempfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import NamedTuple

from groundstation.files.atomic import replace_bytes, replace_text

MANIFEST_NAME = ".groundstation-manifest.json"
BACKUP_FOLDER_NAME = "earlier-files"


class _Version(NamedTuple):
    """One generated file: the name under which it was written, and the checksum of its content."""

    file: str
    sha256: str


# The versions of each file, by its usual name. There are two only while the file is being replaced.
_Manifest = dict[str, list[_Version]]


@dataclass(frozen=True)
class Published:
    """Where `publish` wrote each file, by its usual name, and what the user must be told about it."""

    paths: Mapping[str, Path]
    notices: tuple[str, ...]


@contextmanager
def draft_folder() -> Iterator[Path]:
    """Provide an empty temporary folder for the files that are to be published."""
    with tempfile.TemporaryDirectory(prefix="groundstation-", ignore_cleanup_errors=True) as folder:
        yield Path(folder)


def publish(
    drafts: Path, folder: Path, *, obsolete: Collection[str] = (), replaceable: Collection[str] = ()
) -> Published:
    """Copy every file in `drafts` into `folder`, and record it in the manifest.

    `obsolete` names the files that an earlier run may have generated and this one does not. They would pass for this
    run's, so they are deleted, unless they have been edited. `replaceable` names the files that the caller knows, by
    other means than the manifest, to be generated and unedited.

    Raises OSError if the folder cannot be written. Each file is then whole, in its old version or its new one.
    """
    folder.mkdir(parents=True, exist_ok=True)
    manifest = _read_manifest(folder)
    notices = []

    new_versions = {}
    for draft in sorted(drafts.iterdir()):
        name = draft.name
        sha256 = _checksum(draft)
        file = name
        if name not in replaceable:
            file = _choose_file_name(folder, name, sha256, manifest.get(name, []))
        if file != name:
            notices.append(_kept_notice(folder / name, file))
        new_versions[name] = _Version(file, sha256)

    # Both versions are recorded first, so that a crash halfway does not make our own files look edited.
    both_versions = dict(manifest)
    for name, version in new_versions.items():
        both_versions[name] = [*manifest.get(name, []), version]
    _write_manifest(folder, both_versions)

    for name, version in new_versions.items():
        replace_bytes(folder / version.file, (drafts / name).read_bytes())
        superseded = [old for old in manifest.get(name, []) if old.file != version.file]
        _delete_unedited(folder, superseded)
        manifest[name] = [version]

    for name in obsolete:
        if name not in new_versions:
            for path in _delete_unedited(folder, manifest.pop(name, [])):
                notices.append(_outdated_notice(path))

    _write_manifest(folder, manifest)
    paths = {name: folder / version.file for name, version in new_versions.items()}
    return Published(paths, tuple(notices))


def unrecorded_files(folder: Path, names: Collection[str]) -> list[Path]:
    """Return the plain files with these names of which the folder's manifest knows nothing."""
    manifest = _read_manifest(folder)
    return [folder / name for name in names if name not in manifest and _is_plain_file(folder / name)]


def is_unedited(path: Path) -> bool:
    """Return whether this file was published under its usual name, and has not changed since."""
    versions = _read_manifest(path.parent).get(path.name, [])
    return _has_checksum(path, {version.sha256 for version in versions})


def move_to_backup(folder: Path, files: Sequence[Path]) -> str:
    """Move files that an earlier release generated into a new subfolder, and return the notice that says so.

    Those releases kept no manifest, so nothing shows whether their files have been edited. Moving them frees the usual
    names and loses nothing.
    """
    backup = folder / BACKUP_FOLDER_NAME
    for number in count(2):
        if not os.path.lexists(backup):
            break
        backup = folder / f"{BACKUP_FOLDER_NAME}-{number}"
    backup.mkdir()
    for path in files:
        path.rename(backup / path.name)
    return (
        f"{folder} held earlier results with no record of their checksums, so they may have been edited. "
        f"They were moved to {backup}. Delete that folder if you do not need them."
    )


def _kept_notice(path: Path, new_name: str) -> str:
    return (
        f"{path} has been edited or was not written by groundstation, so it was left as it is. "
        f"The new version is {new_name}. To get it under the usual name, rename or delete {path.name} and try again."
    )


def _outdated_notice(path: Path) -> str:
    return (
        f"{path} belongs to earlier results and has been edited, so it was left as it is. "
        "Delete it if you do not need it."
    )


def _possible_names(name: str) -> Iterator[str]:
    """Yield the names under which a file may be written, in order of preference."""
    usual = Path(name)
    yield name
    yield f"{usual.stem}.new{usual.suffix}"
    for number in count(2):
        yield f"{usual.stem}.new-{number}{usual.suffix}"


def _is_possible_name(file: str, name: str) -> bool:
    usual = Path(name)
    pattern = re.escape(usual.stem) + r"(\.new(-\d+)?)?" + re.escape(usual.suffix)
    return re.fullmatch(pattern, file) is not None


def _choose_file_name(folder: Path, name: str, sha256: str, old_versions: Sequence[_Version]) -> str:
    """Return the first of a file's possible names under which writing it loses nothing."""
    for file in _possible_names(name):
        # Under the usual name any old version is ours: the user may have renamed the `.new` file to accept it.
        ours = {old.sha256 for old in old_versions if file in (name, old.file)}
        if not os.path.lexists(folder / file) or _has_checksum(folder / file, {sha256, *ours}):
            break
    return file


def _delete_unedited(folder: Path, versions: Sequence[_Version]) -> list[Path]:
    """Delete the files that still hold these versions, and return those that were kept because they do not."""
    kept = []
    for file in sorted({version.file for version in versions}):
        path = folder / file
        if _has_checksum(path, {version.sha256 for version in versions}):
            path.unlink()
        elif os.path.lexists(path):
            kept.append(path)
    return kept


def _is_plain_file(path: Path) -> bool:
    """Return whether this is a file and not a link. A link is the user's own, whatever it points to."""
    return path.is_file() and not path.is_symlink()


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _has_checksum(path: Path, checksums: Collection[str]) -> bool:
    return _is_plain_file(path) and _checksum(path) in checksums


def _read_manifest(folder: Path) -> _Manifest:
    """Return the folder's manifest. A missing or damaged one vouches for no file."""
    manifest = {}
    try:
        content = json.loads((folder / MANIFEST_NAME).read_bytes())
        for name, entries in content["files"].items():
            versions = [_Version(str(entry["file"]), str(entry["sha256"])) for entry in entries]
            # A folder may come from someone else, and its manifest must not direct us to any other file.
            manifest[name] = [version for version in versions if _is_possible_name(version.file, name)]
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return {}
    return manifest


def _write_manifest(folder: Path, manifest: _Manifest) -> None:
    files = {name: [version._asdict() for version in versions] for name, versions in sorted(manifest.items())}
    content = {"about": "Checksums of the files that groundstation generated here, and may replace.", "files": files}
    replace_text(folder / MANIFEST_NAME, json.dumps(content, indent=1) + "\n")
