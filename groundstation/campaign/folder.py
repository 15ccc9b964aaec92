"""A campaign's folder: `campaign.yaml`, `preset.yaml`, `trials.csv`, and a folder for each trial."""

from collections import Counter
from dataclasses import asdict, dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from groundstation.campaign.changes import Amendment, Change
from groundstation.campaign.plan import HIDDEN, Plan
from groundstation.campaign.presets import Preset, load_preset
from groundstation.campaign.trial import FORMAT_VERSION, Trial, check_format, load_trial
from groundstation.errors import InputError
from groundstation.files.csv_writing import write_rows
from groundstation.files.yaml_files import read_mapping, write_mapping

INDEX_COLUMNS = (
    "trial", "law", "outcome", "stabilization_s", "settling_s", "theta0_deg", "omega0_rad_s",
    "samples_lost", "simulated", "samples", "reason", "excluded", "note", "condition",
)  # fmt: skip


def now_text() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


def index_row(trial: Trial) -> dict[str, object]:
    return vars(trial) | {
        "trial": trial.number,
        "condition": trial.name,
        "reason": trial.explanation,
        "samples": f"trials/{trial.folder.name}/samples.csv",
    }


@dataclass(frozen=True)
class Campaign:
    """What a campaign's folder held at one moment."""

    folder: Path
    plan: Plan
    simulated: bool
    created_at: str
    trials: tuple[Trial, ...] = ()
    damaged: tuple[str, ...] = ()  # why each unreadable trial is so
    history: tuple[Amendment, ...] = ()

    @cached_property
    def counted(self) -> Counter[str]:
        return Counter(trial.name for trial in self.trials if trial.counts)

    @cached_property
    def next_condition(self) -> str | None:
        return self.plan.next_condition(self.counted)

    @property
    def remaining(self) -> int:
        return self.plan.remaining(self.counted)

    @property
    def is_imported(self) -> bool:
        return any(trial.imported_from for trial in self.trials)

    def shown_name(self, condition: str) -> str:
        """Return the name to show for the next or open condition, which a blind campaign hides."""
        if self.plan.blind:
            return HIDDEN
        return condition

    def name_of(self, trial: Trial) -> str:
        """For the thrower. A throw that does not count is made again, so its law would give the next one's away."""
        is_to_be_repeated = not trial.counts and not any(
            each.counts for each in self.trials if each.number > trial.number
        )
        return HIDDEN if self.plan.blind and self.remaining and is_to_be_repeated else trial.name

    def trial(self, number: int) -> Trial:
        for trial in self.trials:
            if trial.number == number:
                return trial
        raise InputError(f"{self.folder} has no readable trial {number}. Its trials.csv lists those it has.")

    def was_blind(self, trial: Trial) -> bool:
        later = (change for entry in self.history if entry.after_trial >= trial.number for change in entry.changes)
        return next((change.was == "on" for change in later if change.name == "blind"), self.plan.blind)

    def stored_preset(self) -> Preset | None:
        """None for a campaign of imported logs."""
        path = self.folder / "preset.yaml"
        return load_preset(path) if path.exists() else None


def is_campaign(folder: Path) -> bool:
    return (folder / "campaign.yaml").exists()


def trial_folders(folder: Path) -> list[Path]:
    numbered = [path for path in folder.glob("trials/*") if path.name.isascii() and path.name.isdigit()]
    return sorted(numbered, key=lambda path: int(path.name))


def deleted_trials(folder: Path) -> int:
    """Trials are numbered without a break."""
    numbers = {int(path.name) for path in trial_folders(folder)}
    return max(numbers, default=0) - len(numbers - {0})


def _read_amendment(entry: dict[str, Any]) -> Amendment:
    changes = (Change(str(name), str(ends["from"]), str(ends["to"])) for name, ends in dict(entry["changed"]).items())
    return Amendment(str(entry["at"]), int(entry["after_trial"]), tuple(changes))


def read_campaign(folder: Path) -> Campaign:
    path = folder / "campaign.yaml"
    if not path.exists():
        raise InputError(f"{folder} is not a campaign: it has no campaign.yaml. Give the folder that `run` wrote to.")
    content = read_mapping(path)
    check_format(path, content)
    try:
        laws = tuple(map(str, content["laws"]))
        plan = Plan(
            laws,
            int(content["trials_per_law"]),
            content["order"],
            int(content["seed"]),
            tuple(map(str, content.get("primary", ()))),
            None if content.get("difference_s") is None else float(content["difference_s"]),
            content.get("blind") is True,
        )
        simulated, created_at = bool(content["simulated"]), str(content["created_at"])
        history = tuple(map(_read_amendment, content.get("history", ())))
    except (KeyError, TypeError, ValueError, OverflowError, InputError) as error:
        raise InputError(f"{path} is incomplete or damaged ({error}). Restore it from a copy.") from error
    trials, damaged = [], []
    for trial_folder in trial_folders(folder):
        try:
            # A station killed while making the folder leaves it without these.
            if (trial_folder / "trial.yaml").exists() or (trial_folder / "samples.csv").exists():
                trials.append(load_trial(trial_folder))
        except InputError as error:
            damaged.append(str(error))
    return Campaign(folder, plan, simulated, created_at, tuple(trials), tuple(damaged), history)


def write_plan(campaign: Campaign) -> None:
    content = {"format": FORMAT_VERSION, **asdict(campaign.plan), "laws": list(campaign.plan.laws)}
    content["primary"] = list(campaign.plan.primary)
    content |= {"simulated": campaign.simulated, "created_at": campaign.created_at}
    if campaign.history:
        content["history"] = [
            {
                "at": entry.at,
                "after_trial": entry.after_trial,
                "changed": {change.name: {"from": change.was, "to": change.became} for change in entry.changes},
            }
            for entry in campaign.history
        ]
    write_mapping(campaign.folder / "campaign.yaml", content)


def write_index(campaign: Campaign) -> None:
    write_rows(campaign.folder / "trials.csv", INDEX_COLUMNS, map(index_row, campaign.trials))


def new_campaign_folder(name: str) -> Path:
    return Path("logs") / f"{datetime.now():%Y-%m-%d-%H%M%S}-{name}"
