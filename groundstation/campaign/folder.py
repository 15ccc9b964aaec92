"""A campaign's folder: `campaign.yaml`, `preset.yaml`, `trials.csv`, and a folder for each trial."""

import contextlib
import shutil
import threading
from collections import Counter
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Self

from filelock import BaseFileLock, FileLock, Timeout

from groundstation.campaign.plan import Plan
from groundstation.campaign.presets import Preset, differences, load_preset, save_preset
from groundstation.campaign.trial import FORMAT_VERSION, Trial, check_format, load_trial
from groundstation.errors import GroundstationError, InputError
from groundstation.files.atomic import replace_text
from groundstation.files.csv_writing import write_rows
from groundstation.files.yaml_files import read_mapping, write_mapping
from groundstation.station.recording import close_abandoned

INDEX_COLUMNS = (
    "trial", "law", "outcome", "stabilization_s", "settling_s", "theta0_deg", "omega0_rad_s",
    "samples_lost", "simulated", "samples", "reason", "excluded", "note",
)  # fmt: skip
_IN_USE = "Another station is writing to {}. Close it, or use another folder."
_LEAST_FREE_BYTES = 20_000_000


def now_text() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


def index_row(trial: Trial) -> dict[str, object]:
    return vars(trial) | {"trial": trial.number, "samples": f"trials/{trial.folder.name}/samples.csv"}


@dataclass(frozen=True)
class Campaign:
    """What a campaign's folder held at one moment."""

    folder: Path
    plan: Plan
    simulated: bool
    created_at: str
    trials: tuple[Trial, ...] = ()
    damaged: tuple[str, ...] = ()  # why each unreadable trial is so

    @cached_property
    def counted(self) -> Counter[str]:
        return Counter(trial.law for trial in self.trials if trial.counts)

    @cached_property
    def next_law(self) -> str | None:
        return self.plan.next_law(self.counted)

    @property
    def remaining(self) -> int:
        return self.plan.remaining(self.counted)

    def stored_preset(self) -> Preset | None:
        """None for a campaign of imported logs."""
        path = self.folder / "preset.yaml"
        return load_preset(path) if path.exists() else None


def is_campaign(folder: Path) -> bool:
    return (folder / "campaign.yaml").exists()


def _trial_folders(folder: Path) -> list[Path]:
    numbered = [path for path in folder.glob("trials/*") if path.name.isascii() and path.name.isdigit()]
    return sorted(numbered, key=lambda path: int(path.name))


def read_campaign(folder: Path) -> Campaign:
    path = folder / "campaign.yaml"
    if not path.exists():
        raise InputError(f"{folder} is not a campaign: it has no campaign.yaml. Give the folder that `run` wrote to.")
    content = read_mapping(path)
    check_format(path, content)
    try:
        laws = tuple(map(str, content["laws"]))
        plan = Plan(laws, int(content["trials_per_law"]), content["order"], int(content["seed"]))
        simulated, created_at = bool(content["simulated"]), str(content["created_at"])
    except (KeyError, TypeError, ValueError, OverflowError, InputError) as error:
        raise InputError(f"{path} is incomplete or damaged ({error}). Restore it from a copy.") from error
    trials, damaged = [], []
    for trial_folder in _trial_folders(folder):
        try:
            # A station killed while making the folder leaves it without these.
            if (trial_folder / "trial.yaml").exists() or (trial_folder / "samples.csv").exists():
                trials.append(load_trial(trial_folder))
        except InputError as error:
            damaged.append(str(error))
    return Campaign(folder, plan, simulated, created_at, tuple(trials), tuple(damaged))


def _folder_lock(folder: Path) -> BaseFileLock:
    return FileLock(folder / ".lock", timeout=0, thread_local=False)


def review_at_rest(trial: Trial, note: str, excluded: str) -> None:
    """For a campaign that this process is not flying. Another station would miscount its trials."""
    folder = trial.folder.parents[1]
    try:
        with _folder_lock(folder):
            trial.reviewed(note, excluded)
            write_index(read_campaign(folder))
    except Timeout as error:
        raise GroundstationError(_IN_USE.format(folder)) from error


def _check_continues(old: Campaign, preset: Preset | None, simulated: bool) -> None:
    if old.trials and old.simulated != simulated:
        kind = "simulated" if old.simulated else "real"
        raise InputError(f"{old.folder} holds {kind} trials, and this drone's would not be. Use a new folder.")
    if not old.counted:
        return
    stored = old.stored_preset()
    if (stored is None) != (preset is None):
        raise InputError(f"{old.folder} cannot hold both flown trials and imported logs. Use a new folder.")
    if stored and preset:
        changed = [name for name in differences(preset.settings, stored.settings) if name not in ("law", "rehearsal")]
        if changed:
            raise InputError(
                f"{old.folder} was flown with another {', '.join(changed)}. "
                "Resume it with its own preset.yaml, or use a new folder."
            )


class CampaignWriter:
    """The one holder of a campaign's lock. Opening creates the campaign or resumes it."""

    def __init__(self, folder: Path, plan: Plan, preset: Preset | None, simulated: bool) -> None:
        self._changing = threading.Lock()
        self._lock = _folder_lock(folder)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
            self.campaign = self._open(folder, plan, preset, simulated)
        except Timeout as error:
            raise GroundstationError(_IN_USE.format(folder)) from error
        except OSError as error:
            self.close()
            raise InputError(
                f"Cannot write to {folder}: {error.strerror}. Free some space or choose another folder."
            ) from error
        except InputError:
            self.close()
            raise
        self._write_index()

    @staticmethod
    def _open(folder: Path, plan: Plan, preset: Preset | None, simulated: bool) -> Campaign:
        if is_campaign(folder):
            old = read_campaign(folder)
            _check_continues(old, preset, simulated)
        elif any((folder / name).exists() for name in ("trials", "trials.csv", "preset.yaml")):
            raise InputError(f"{folder} is not a campaign, but has files that one would overwrite. Use a new folder.")
        else:
            old = Campaign(folder, plan, simulated, now_text())
        content = asdict(plan) | {
            "laws": list(plan.laws),
            "simulated": simulated,
            "created_at": old.created_at,
        }
        write_mapping(folder / "campaign.yaml", {"format": FORMAT_VERSION, **content})
        if preset:
            save_preset(preset, folder / "preset.yaml")
        trials = tuple(trial if trial.finished else close_abandoned(trial) for trial in old.trials)
        return replace(old, plan=plan, simulated=simulated, trials=trials)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._lock.release()

    def next_trial_place(self) -> tuple[Path, int]:
        folder = self.campaign.folder
        number = max((int(path.name) for path in _trial_folders(folder)), default=0) + 1
        return folder / "trials" / f"{number:04d}", number

    def put(self, trial: Trial) -> None:
        """Takes in a finished or reviewed trial, whose own files are already written."""
        with self._changing:
            trials = {other.number: other for other in self.campaign.trials} | {trial.number: trial}
            self.campaign = replace(self.campaign, trials=tuple(trials.values()))
            self._write_index()

    def _write_index(self) -> None:
        # Only a convenience: a spreadsheet that holds it open must not stop the campaign.
        with contextlib.suppress(OSError):
            write_index(self.campaign)

    def disk_problem(self) -> str | None:
        folder = self.campaign.folder
        try:
            if shutil.disk_usage(folder).free < _LEAST_FREE_BYTES:
                return f"The disk under {folder} is full. Free some space."
            replace_text(folder / ".probe", "probe")
            (folder / ".probe").unlink()
        except OSError as error:
            return f"Cannot write to {folder}: {error.strerror}. Free some space or mend its permissions."
        return None


def write_index(campaign: Campaign) -> None:
    write_rows(campaign.folder / "trials.csv", INDEX_COLUMNS, map(index_row, campaign.trials))


def new_campaign_folder(name: str) -> Path:
    return Path("logs") / f"{datetime.now():%Y-%m-%d-%H%M%S}-{name}"
