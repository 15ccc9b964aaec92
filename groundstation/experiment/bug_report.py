"""The archive to attach to a bug report: the logs, the versions, the drone's results and the campaign's small files."""

import io
import itertools
import json
import platform
import zipfile
from collections.abc import Iterator
from dataclasses import asdict
from datetime import datetime
from importlib import metadata
from pathlib import Path

from groundstation import __version__
from groundstation.campaign.folder import PRESET_FILE, TRIALS_FOLDER, Campaign
from groundstation.campaign.hops import HOPS_FOLDER
from groundstation.experiment.checklist import ChecklistStep, checklist_folder, read_checklist
from groundstation.link.drone import Identity
from groundstation.onboard.wire import MODULE_VERSION
from groundstation.station.logbook import LOG_NAME, user_log_path
from groundstation.station.station import Station
from groundstation.station.view import View

_MAX_FILE_BYTES = 2_000_000
_LIBRARIES = ("cflib", "pyusb", "cffi", "numpy", "scipy", "pandas", "PyQt5", "pyqtgraph")
# Samples are too large, and a lab's own control laws may be unpublished.
_CAMPAIGN_PATTERNS = ("*.yaml", "trials.csv", LOG_NAME, f"{TRIALS_FOLDER}/*/*.yaml", f"{HOPS_FOLDER}/*/*.yaml")
# The plan's seed gives the whole order away, and a trial that did not count names the next condition.
_BLIND_CAMPAIGN_PATTERNS = (PRESET_FILE, LOG_NAME)


def save_bug_report(station: Station, drone: Identity | None, folder: Path) -> Path:
    """Write the archive to a new file in the folder, and return its path. This can take a few seconds."""
    station.logbook.flush()
    view = station.view
    content = io.BytesIO()
    notes = []
    if view.is_blind:
        notes.append("The campaign is blind, so its plan and its trials are left out.")
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, path in _files(view, drone):
            try:
                data, is_whole = _read_end(path)
            except OSError as error:
                notes.append(f"{name} could not be read: {error.strerror or error}.")
                continue
            if not is_whole:
                notes.append(f"{name} is too large, so only its end is included.")
            archive.writestr(name, data)
        archive.writestr("summary.json", json.dumps(_summary(view, drone, notes), indent=2) + "\n")
    return _write_new_file(folder, content.getvalue())


def _files(view: View, drone: Identity | None) -> Iterator[tuple[str, Path]]:
    """Yield each file's name in the archive, and its path."""
    # Other commands put the firmware's console in the user's log unfiltered, and a lab's own law can print there.
    if not view.is_blind and user_log_path().exists():
        yield LOG_NAME, user_log_path()
    if drone and drone.serial:
        for path in sorted(checklist_folder(drone).glob("*.json")):
            yield f"drone/{path.name}", path
    if view.last_hop:
        yield "drone/hop-samples.csv", view.last_hop.hop.samples_path
    if view.campaign:
        yield from _campaign_files(view.campaign)


def _campaign_files(campaign: Campaign) -> Iterator[tuple[str, Path]]:
    patterns = _BLIND_CAMPAIGN_PATTERNS if campaign.plan.blind else _CAMPAIGN_PATTERNS
    for pattern in patterns:
        for path in sorted(campaign.folder.glob(pattern)):
            yield f"campaign/{path.relative_to(campaign.folder).as_posix()}", path


def _read_end(path: Path) -> tuple[bytes, bool]:
    """Return as much of a file's end as is allowed, and whether that is all of it."""
    with path.open("rb") as file:
        start = max(file.seek(0, io.SEEK_END) - _MAX_FILE_BYTES, 0)
        file.seek(start)
        return file.read(_MAX_FILE_BYTES), start == 0


def _library_version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "unknown"


def _passed_at(drone: Identity) -> dict[str, str | None]:
    passes = read_checklist(drone).passes
    return {step: passes[step].at.isoformat() if step in passes else None for step in ChecklistStep}


def _summary(view: View, drone: Identity | None, notes: list[str]) -> dict[str, object]:
    versions = {
        "groundstation": __version__,
        "module": MODULE_VERSION,
        "python": platform.python_version(),
        "system": platform.platform(),
    }
    return {
        "saved_at": datetime.now().astimezone().isoformat(timespec="seconds"),
        "versions": versions | {name: _library_version(name) for name in _LIBRARIES},
        "drone": asdict(drone) if drone else None,
        "passed_at": _passed_at(drone) if drone else None,
        "step": view.step,
        # A check's message can name a condition.
        "failing_checks": [check.id for check in view.checks if check.problem],
        "notes": notes,
    }


def _write_new_file(folder: Path, content: bytes) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    stem = f"{datetime.now():%Y-%m-%d-%H%M%S}-bug-report"
    numbers = itertools.count(2)
    path = folder / f"{stem}.zip"
    while True:
        try:
            file = path.open("xb")
        except FileExistsError:
            path = folder / f"{stem}-{next(numbers)}.zip"
            continue
        try:
            with file:
                file.write(content)
        except OSError:
            path.unlink()  # Half an archive cannot be opened.
            raise
        return path.absolute()
