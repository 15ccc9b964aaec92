"""A campaign's folder, which holds `campaign.yaml`, `preset.yaml`, `trials.csv`, and a folder for each trial."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from groundstation.campaign import schema
from groundstation.campaign.changes import Amendment, Change, question_of
from groundstation.campaign.migration import migrate_campaign
from groundstation.campaign.plan import HIDDEN, Plan
from groundstation.campaign.presets import Preset, load_preset
from groundstation.campaign.records import (
    CAMPAIGN_FILE,
    FieldError,
    campaign_file_lock,
    check_format,
    parse_record,
    read_to_edit,
    record_content,
    rewrite,
)
from groundstation.campaign.schema import (
    FORMAT_VERSION,
    AmendmentRecord,
    CampaignRecord,
    ChangeCode,
    ChangeRecord,
    PlanRecord,
)
from groundstation.campaign.trial import SAMPLES_FILE, TRIAL_FILE, Trial, load_trial
from groundstation.errors import InputError
from groundstation.files.edited_copies import copy_warnings
from groundstation.files.yaml_files import encoding_warnings, read_document

PRESET_FILE = "preset.yaml"
INDEX_FILE = "trials.csv"
TRIALS_FOLDER = "trials"
LAWS_FOLDER = "laws"
INDEX_COLUMNS = (
    "trial", "law", "outcome", "stabilization_s", "settling_s", "theta0_deg", "omega0_rad_s",
    "samples_lost", "simulated", "samples", "reason", "excluded", "note", "condition",
)  # fmt: skip
# A program may leave these to the plan's defaults, but a file must say what its trials were flown by.
_REQUIRED_PLAN_KEYS = ("laws", "trials_per_law", "order", "seed")

now_text = schema.now_text


def index_row(trial: Trial) -> dict[str, object]:
    """Return a trial's fields by their names as columns."""
    return vars(trial) | {
        "trial": trial.number,
        "condition": trial.name,
        "reason": trial.explanation,
        "samples": f"{TRIALS_FOLDER}/{trial.folder.name}/{SAMPLES_FILE}",
    }


@dataclass(frozen=True)
class Campaign:
    """What a campaign's folder held at one moment."""

    folder: Path
    plan: Plan
    simulated: bool
    created_at: str
    trials: tuple[Trial, ...] = ()
    damaged: tuple[str, ...] = ()  # for each trial that cannot be read, why not
    history: tuple[Amendment, ...] = ()
    folder_warnings: tuple[str, ...] = ()  # about the files that belong to no one trial

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What the user should be told about the campaign's files, each as complete sentences."""
        warnings = list(self.folder_warnings)
        for trial in self.trials:
            warnings += trial.warnings
        return tuple(warnings)

    @cached_property
    def counted(self) -> Counter[str]:
        """How many trials of each condition count."""
        return Counter(trial.name for trial in self.trials if trial.counts)

    @cached_property
    def next_condition(self) -> str | None:
        """The name of the condition to fly next, or None if the campaign is complete."""
        return self.plan.next_condition(self.counted)

    @property
    def remaining(self) -> int:
        """How many more trials must count."""
        return self.plan.remaining(self.counted)

    @property
    def is_imported(self) -> bool:
        """Whether the trials were made from other tools' logs."""
        return any(trial.imported_from for trial in self.trials)

    def shown_name(self, condition: str) -> str:
        """Return the name to show for the next or open condition, which a blind campaign hides."""
        if self.plan.blind:
            return HIDDEN
        return condition

    def shown_trial_name(self, trial: Trial) -> str:
        """Return the name to show the thrower for a trial's condition.

        A throw that does not count is made again, so its condition would give the next one away.
        """
        if trial.counts or not self.remaining:
            return trial.name
        was_made_again = any(later.counts for later in self.trials if later.number > trial.number)
        if was_made_again:
            return trial.name
        return self.shown_name(trial.name)

    def trial(self, number: int) -> Trial:
        """Return the trial with this number, or raise InputError if there is none."""
        for trial in self.trials:
            if trial.number == number:
                return trial
        raise InputError(f"{self.folder} has no readable trial {number}. Its trials.csv lists those it has.")

    def was_blind(self, trial: Trial) -> bool:
        """Return whether the campaign was blind when this trial was thrown."""
        for amendment in self.history:
            if amendment.after_trial < trial.number:
                continue
            codes = [change.code for change in amendment.changes]
            if ChangeCode.UNBLINDED in codes:
                return True
            if ChangeCode.BLINDED in codes:
                return False
        return self.plan.blind

    def stored_preset(self) -> Preset | None:
        """Load the campaign's own preset. A campaign of imported logs has none."""
        path = self.folder / PRESET_FILE
        if not path.exists():
            return None
        return load_preset(path)


def is_campaign(folder: Path) -> bool:
    """Return whether the folder holds a campaign."""
    try:
        return (folder / CAMPAIGN_FILE).exists()
    except OSError:  # The name is too long, for example. Whoever goes on to use the folder reports that.
        return False


def trial_folders(folder: Path) -> list[Path]:
    """Return the folders of a campaign's trials, in the order of their numbers."""
    numbered = [path for path in folder.glob(f"{TRIALS_FOLDER}/*") if path.name.isascii() and path.name.isdigit()]
    return sorted(numbered, key=lambda path: int(path.name))


def deleted_trials(folder: Path) -> int:
    """Return how many trials' folders are missing. Trials are numbered from 1 without a break."""
    numbers = {int(path.name) for path in trial_folders(folder)}
    return max(numbers, default=0) - len(numbers - {0})


def read_folder_warnings(folder: Path) -> tuple[str, ...]:
    """Return the warnings about a campaign's files, other than those of its trials."""
    warnings = [*encoding_warnings(folder / CAMPAIGN_FILE), *encoding_warnings(folder / PRESET_FILE)]
    for place in (folder, *sorted(folder.glob(f"{LAWS_FOLDER}/*"))):
        warnings += copy_warnings(place)
    return tuple(warnings)


def _as_amendment(record: AmendmentRecord) -> Amendment:
    changes = [Change(name, change.was, change.became, change.code) for name, change in record.changed.items()]
    return Amendment(record.at, record.after_trial, tuple(changes))


def _amendment_content(amendment: Amendment) -> dict[str, Any]:
    changed = {}
    for change in amendment.changes:
        changed[change.name] = ChangeRecord(change.was, change.became, change.code)
    return record_content(AmendmentRecord, AmendmentRecord(amendment.at, amendment.after_trial, changed))


def _parse_plan(content: dict[str, Any]) -> Plan:
    for key in _REQUIRED_PLAN_KEYS:
        if key not in content:
            raise InputError(f"{key} is missing")
    return Plan(**{field.name: content[field.name] for field in fields(Plan) if field.name in content})


def _parse_campaign(folder: Path, content: dict[str, Any]) -> Campaign:
    """Return the campaign that a campaign.yaml describes, with no trials."""
    path = folder / CAMPAIGN_FILE
    check_format(path, content)
    try:
        plan = _parse_plan(content)
        record = parse_record(CampaignRecord, migrate_campaign(content))
    except (FieldError, InputError) as error:
        raise InputError(f"{path} is incomplete or damaged ({error}). Restore it from a copy.") from error
    history = tuple(_as_amendment(entry) for entry in record.history)
    return Campaign(folder, plan, record.simulated, record.created_at, history=history)


def _unrecorded_changes(campaign: Campaign, trials: Sequence[Trial], name: str, value: str) -> Iterator[Amendment]:
    """Yield the changes to one field of the plan that only the trials show. `value` is what the field holds now."""
    recorded_after = [
        amendment.after_trial
        for amendment in campaign.history
        if any(change.name == name for change in amendment.changes)
    ]
    later_value = value
    later_number = math.inf
    for trial in reversed(trials):
        if name not in trial.question:
            continue
        is_recorded = any(trial.number <= number < later_number for number in recorded_after)
        if trial.question[name] != later_value and not is_recorded:
            yield Amendment("", trial.number, (Change(name, trial.question[name], later_value, ChangeCode.PLAN),))
        later_value = trial.question[name]
        later_number = trial.number


def _history_with_edits(campaign: Campaign, trials: Sequence[Trial]) -> tuple[Amendment, ...]:
    """Return the history, with an entry for each edit of the plan that was made by hand."""
    edits: list[Amendment] = []
    for name, value in question_of(campaign.plan).items():
        edits.extend(_unrecorded_changes(campaign, trials, name, value))
    if not edits:
        return campaign.history
    return tuple(sorted([*campaign.history, *edits], key=lambda amendment: amendment.after_trial))


def read_campaign(folder: Path) -> Campaign:
    """Read a campaign of any readable format, and change no file. A damaged trial does not keep the others out."""
    if not is_campaign(folder):
        raise InputError(f"{folder} is not a campaign: it has no campaign.yaml. Give the folder that `run` wrote to.")
    campaign = _parse_campaign(folder, read_document(folder / CAMPAIGN_FILE).content)
    trials = []
    damaged = []
    for trial_folder in trial_folders(folder):
        if not (trial_folder / TRIAL_FILE).exists() and not (trial_folder / SAMPLES_FILE).exists():
            continue  # Its station was killed just after making the folder.
        try:
            trials.append(load_trial(trial_folder))
        except InputError as error:
            damaged.append(str(error))
    return replace(
        campaign,
        trials=tuple(trials),
        damaged=tuple(damaged),
        history=_history_with_edits(campaign, trials),
        folder_warnings=read_folder_warnings(folder),
    )


def _stored_part(campaign: Campaign) -> tuple[object, ...]:
    """Return all of a campaign that campaign.yaml holds."""
    return campaign.plan, campaign.simulated, campaign.created_at, campaign.history


def write_campaign_file(campaign: Campaign, earlier: Campaign | None = None) -> None:
    """Write campaign.yaml in the present format, keeping the keys that this release does not know.

    `earlier` is the campaign before the change. If the file says something else, it has been edited since, and a copy
    of it is kept. Raises InputError, and writes nothing, if the file cannot be read.
    """
    path = campaign.folder / CAMPAIGN_FILE
    with campaign_file_lock:
        stored = read_to_edit(path)
        stored_entries = {}
        is_edited = False
        if stored.content:
            on_disk = _parse_campaign(campaign.folder, stored.content)
            stored_entries = dict(zip(on_disk.history, stored.content.get("history", ()), strict=True))
            is_edited = earlier is not None and _stored_part(on_disk) != _stored_part(earlier)

        content = {
            "format": FORMAT_VERSION,
            **record_content(PlanRecord, campaign.plan),
            **record_content(CampaignRecord, CampaignRecord(campaign.simulated, campaign.created_at)),
        }
        # An entry that is on disk already stays as it is there, with any keys that this release does not know.
        content["history"] = [stored_entries.get(entry) or _amendment_content(entry) for entry in campaign.history]
        if not campaign.history and "history" not in stored.content:
            del content["history"]
        rewrite(path, stored, content, loses_edits=is_edited)


def new_campaign_folder(name: str) -> Path:
    """Return a folder under logs/ that is named for the present time and this name."""
    return Path("logs") / f"{datetime.now():%Y-%m-%d-%H%M%S}-{name}"
