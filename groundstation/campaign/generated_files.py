"""Writing a campaign's index, its preset and its copies of laws. A version that was edited by hand is kept."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from groundstation.campaign.folder import INDEX_COLUMNS, INDEX_FILE, LAWS_FOLDER, PRESET_FILE, Campaign, index_row
from groundstation.campaign.presets import Preset, load_preset, preset_content
from groundstation.campaign.trial import Trial
from groundstation.errors import InputError
from groundstation.files.atomic import replace_bytes
from groundstation.files.csv_writing import csv_text
from groundstation.files.edited_copies import keep_copy, replace_generated
from groundstation.files.yaml_files import read_document, yaml_text
from groundstation.onboard.laws import Law


def _index_text(trials: Sequence[Trial]) -> str:
    return csv_text(INDEX_COLUMNS, [index_row(trial) for trial in trials])


def _parse_rows(text: str) -> list[list[str]]:
    return list(csv.reader(io.StringIO(text, newline="")))


def _read_rows(path: Path) -> list[list[str]] | None:
    """Return the rows of the index with its header, or None if it cannot be read."""
    try:
        return _parse_rows(path.read_bytes().decode("utf-8-sig", errors="replace"))
    except (OSError, csv.Error):
        return None


def _adds_nothing_to(path: Path, trials: Sequence[Trial]) -> bool:
    """Return whether every cell of the index is blank, or is what these trials would put there.

    This allows for an index that has fallen behind, and for that of release 0.1, which lacks the last column.
    """
    rows = _read_rows(path)
    expected_rows = _parse_rows(_index_text(trials))
    if rows is None or len(rows) > len(expected_rows):
        return False
    for row, expected_row in zip(rows, expected_rows, strict=False):
        if len(row) > len(expected_row):
            return False
        if any(cell not in ("", expected) for cell, expected in zip(row, expected_row, strict=False)):
            return False
    return True


def index_is_behind(campaign: Campaign) -> bool:
    """Return whether the index lacks a trial, or gives one another outcome than it has."""
    rows = _read_rows(campaign.folder / INDEX_FILE)
    if not rows or "outcome" not in rows[0]:
        return True
    header, *body = rows
    listed_outcomes = [dict(zip(header, row, strict=False)).get("outcome") for row in body if row]
    return listed_outcomes != [trial.outcome for trial in campaign.trials]


def write_index(campaign: Campaign, earlier_trials: Sequence[Trial]) -> None:
    """Write trials.csv. `earlier_trials` are the trials before the change that calls for this. May raise OSError."""
    path = campaign.folder / INDEX_FILE
    replace_generated(path, _index_text(campaign.trials), lambda: _adds_nothing_to(path, earlier_trials))


def _copy_path(law: Law) -> str:
    """Return where a campaign keeps a law. The folder is named for its checksum, so no later version replaces it."""
    return f"{LAWS_FOLDER}/{law.version}/{law.name}"


def _copy_law(law: Law, folder: Path) -> None:
    path = folder / _copy_path(law)
    source = law.source.encode("utf-8")
    if path.exists():
        if path.read_bytes() == source:
            return
        keep_copy(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    replace_bytes(path, source)


def _is_laid_out_as_generated(path: Path) -> bool:
    """Return whether a preset has no comments, and no layout of a user's own."""
    try:
        content = read_document(path).content
    except InputError:
        return False
    return "format" in content and yaml_text(content).encode("utf-8") == path.read_bytes()


def _holds(path: Path, content: dict[str, object]) -> bool:
    """Return whether a campaign's preset means the same as this content, and takes its laws from their copies."""
    try:
        stored = load_preset(path.resolve())
    except InputError:
        return False
    for law in stored.all_own_laws:
        if law.path != (path.parent / _copy_path(law)).resolve():
            return False
    return preset_content(stored, _copy_path) == content


def keep_preset(preset: Preset, folder: Path) -> None:
    """Store a preset in a campaign's folder, with a copy of each of its own laws. May raise OSError.

    A preset.yaml that already means the same is left as it is, with its comments.
    """
    for condition in preset.conditions:
        if condition.law.source:
            _copy_law(condition.law, folder)
    path = folder / PRESET_FILE
    content = preset_content(preset, _copy_path)
    if not _holds(path, content):
        replace_generated(path, yaml_text(content), lambda: _is_laid_out_as_generated(path))
