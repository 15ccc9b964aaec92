"""What each drone has passed, and when. It is kept by serial number in the user's data folder."""

import contextlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum, auto
from pathlib import Path

import platformdirs

from groundstation.files.atomic import replace_text
from groundstation.link.drone import Identity


class ChecklistStep(StrEnum):
    """The steps that prepare a new drone for its first throw, in their order."""

    BENCH = auto()
    DRY_RUN = auto()
    HOP = auto()
    CALIBRATION = auto()

    @property
    def label(self) -> str:
        """The name that the operator sees."""
        return _LABELS[self]


_LABELS = {
    ChecklistStep.BENCH: "Bench check",
    ChecklistStep.DRY_RUN: "Dry run",
    ChecklistStep.HOP: "Hop",
    ChecklistStep.CALIBRATION: "Calibration",
}


@dataclass(frozen=True)
class Pass:
    """When a drone passed a step, and the firmware release that it had then."""

    at: datetime
    firmware: str


@dataclass(frozen=True)
class Checklist:
    """The steps that one drone passed at its latest attempt."""

    passes: Mapping[ChecklistStep, Pass]

    @property
    def remaining(self) -> tuple[ChecklistStep, ...]:
        """The steps that it has yet to pass, in their order."""
        return tuple(step for step in ChecklistStep if step not in self.passes)


def checklist_folder(drone: Identity) -> Path:
    """Return the drone's folder. Virtual drones are kept apart, so that none can vouch for a real one."""
    kind = "simulated-drones" if drone.simulated else "drones"
    return platformdirs.user_data_path("groundstation") / kind / drone.serial


def _path(drone: Identity, step: ChecklistStep) -> Path:
    """Return the step's file. With one for each step, two programs cannot undo each other's results."""
    return checklist_folder(drone) / f"{step}.json"


def _read_pass(path: Path) -> Pass | None:
    try:
        stored = json.loads(path.read_bytes())
        return Pass(datetime.fromisoformat(stored["passed_at"]), str(stored["firmware"]))
    except (OSError, ValueError, KeyError, TypeError):
        return None


def read_checklist(drone: Identity) -> Checklist:
    """Return what the drone has passed. A step whose file is missing or damaged has not been passed."""
    passes = {}
    for step in ChecklistStep:
        if passed := _read_pass(_path(drone, step)):
            passes[step] = passed
    return Checklist(passes)


def record_result(drone: Identity, step: ChecklistStep, has_passed: bool) -> str:
    """Remember a pass, or withdraw an earlier one after a failure.

    Return a warning for the operator if that could not be done, and otherwise an empty string.
    """
    if not drone.serial:
        return "This drone gives no serial number, so its result cannot be remembered."
    path = _path(drone, step)
    try:
        if has_passed:
            now = datetime.now().astimezone().isoformat(timespec="seconds")
            path.parent.mkdir(parents=True, exist_ok=True)
            replace_text(path, json.dumps({"passed_at": now, "firmware": drone.firmware}) + "\n")
        else:
            path.unlink(missing_ok=True)
    except OSError as error:
        return (
            f"The result could not be saved in {path.parent}: {error.strerror or error}. "
            "Check the folder's permissions and the disk's free space."
        )
    return ""


def keep_details(drone: Identity, step: ChecklistStep, details: Mapping[str, object]) -> None:
    """Keep the measurements of the step's latest attempt, passed or not, for a bug report."""
    folder = checklist_folder(drone)
    if drone.serial:
        with contextlib.suppress(OSError):  # `record_result` warns of a folder that cannot be written.
            folder.mkdir(parents=True, exist_ok=True)
            replace_text(folder / f"{step}-result.json", json.dumps(details, indent=2) + "\n")
