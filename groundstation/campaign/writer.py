"""The one way to write to a campaign: under its lock, and changing its terms only with consent."""

import contextlib
import csv
import shutil
import threading
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Self

from filelock import BaseFileLock, FileLock, Timeout

from groundstation.campaign.changes import (
    Amendment,
    CampaignConfig,
    Change,
    Consent,
    changes_between,
    check_consent,
    condition_key,
)
from groundstation.campaign.closing import close_abandoned
from groundstation.campaign.conditions import CHANGEABLE
from groundstation.campaign.folder import (
    Campaign,
    is_campaign,
    now_text,
    read_campaign,
    trial_folders,
    write_index,
    write_plan,
)
from groundstation.campaign.presets import Preset, keep_preset
from groundstation.campaign.scoring import Outcome
from groundstation.campaign.trial import Trial, load_trial, write_review
from groundstation.errors import GroundstationError, InputError
from groundstation.files.atomic import replace_text

_LEAST_FREE_BYTES = 20_000_000


def _folder_lock(folder: Path) -> BaseFileLock:
    return FileLock(folder / ".lock", timeout=0, thread_local=False)


@contextlib.contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except Timeout as error:
        raise GroundstationError(f"Another station is writing to {folder}. Close it, or use another folder.") from error
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Free some space or choose another folder."
        ) from error


def review_at_rest(trial: Trial, changes: Mapping[str, object]) -> Trial:
    """For a campaign that this process is not flying. Another station would miscount its trials."""
    folder = trial.folder.parents[1]
    with _explained(folder), _folder_lock(folder):
        reviewed = write_review(trial, changes)
        write_index(read_campaign(folder))
    return reviewed


def _edited_copies(old: Campaign, preset: Preset | None) -> list[str]:
    """The campaign's own copy of a law may have been edited in place."""
    now = {each.name: each.law.version for each in (preset.conditions if preset else ())}
    edited = (t for t in old.trials if t.counts and t.law_source and now.get(t.name, t.law_source) != t.law_source)
    return sorted({f"version of {trial.law}" for trial in edited})


def allowed_changes(old: Campaign, new: CampaignConfig, consent: Consent) -> tuple[Change, ...]:
    """Raises InputError for those that would spoil the campaign, or that lack consent."""
    stored = old.stored_preset()
    if old.simulated != new.simulated:
        kind = "simulated" if old.simulated else "real"
        raise InputError(f"{old.folder} holds {kind} trials only, and these would not be. Use a new folder.")
    if (stored and not new.preset) or (new.preset and old.trials and not stored):
        raise InputError(f"{old.folder} cannot hold both flown trials and imported logs. Use a new folder.")
    changes = changes_between(CampaignConfig(old.plan, stored, old.simulated), new)
    fixed = {*CHANGEABLE, *map(condition_key, old.counted)}
    gains = [f"{change.name} ({change.was}, not {change.became})" for change in changes if change.name in fixed]
    gains += _edited_copies(old, new.preset)
    if gains and old.counted:
        raise InputError(
            f"{old.folder} was flown with another {', '.join(gains)}. "
            "Resume it with its own preset.yaml, or use a new folder."
        )
    check_consent(old.folder, changes, consent)
    return changes


def _as_if_counted(campaign: Campaign, open_trial: Trial | None) -> Campaign:
    """Return the campaign as it would be if its open trial turned out to count."""
    if open_trial is None or open_trial.is_rehearsal:
        return campaign
    return replace(campaign, trials=(*campaign.trials, replace(open_trial, outcome=Outcome.FAILED)))


def _trial_to_keep_open(campaign: Campaign, config: CampaignConfig, consent: Consent) -> Trial | None:
    """Return the last trial, if the drone may still hold its record and the record could still be used."""
    if not campaign.trials:
        return None
    last = campaign.trials[-1]
    if last.finished or not last.flight_number:
        return None
    try:
        allowed_changes(_as_if_counted(campaign, last), config, consent)
    except InputError:
        return None  # The gains are about to change, so whether it counts must be settled first.
    return last


class CampaignWriter:
    """The one holder of a campaign's lock. Opening creates the campaign or resumes it.

    Resuming closes each trial that a killed station left open. With `keep_open_trial`, the last one stays open as
    `open_trial` if it has a flight number, so that the station can fetch its record from the drone. `put` of its
    finished form clears `open_trial`; otherwise `close` closes it from the samples on disk.
    """

    def __init__(
        self, folder: Path, terms: CampaignConfig, consent: Consent = Consent.NONE, keep_open_trial: bool = False
    ) -> None:
        self.open_trial: Trial | None = None
        self.preset = terms.preset
        self._changing = threading.Lock()
        self._lock = _folder_lock(folder)
        with _explained(folder), contextlib.ExitStack() as on_failure:
            folder.mkdir(parents=True, exist_ok=True)
            on_failure.enter_context(self._lock)
            if is_campaign(folder):
                self._resume(folder, terms, consent, keep_open_trial)
            else:
                self._create(folder, terms)
            on_failure.pop_all()
        if self._index_is_behind():
            self._write_index()

    def _create(self, folder: Path, terms: CampaignConfig) -> None:
        if any((folder / name).exists() for name in ("trials", "trials.csv", "preset.yaml")):
            raise InputError(f"{folder} is not a campaign, but has files that one would overwrite. Use a new folder.")
        self._write_terms(Campaign(folder, terms.plan, terms.simulated, now_text()), terms.preset)

    def _resume(self, folder: Path, terms: CampaignConfig, consent: Consent, keep_open_trial: bool) -> None:
        old = read_campaign(folder)
        allowed_changes(old, terms, consent)  # a refusal must leave even an open trial as it is
        if keep_open_trial:
            self.open_trial = _trial_to_keep_open(old, terms, consent)
        trials = tuple(
            trial if trial.finished or trial is self.open_trial else close_abandoned(trial) for trial in old.trials
        )
        self.campaign = replace(old, trials=trials)
        self.amend(terms, consent)
        if terms.preset and not old.stored_preset():  # its station was killed while creating it
            keep_preset(terms.preset, folder / "preset.yaml")

    def _write_terms(self, campaign: Campaign, preset: Preset | None) -> None:
        write_plan(campaign)
        if preset:
            keep_preset(preset, campaign.folder / "preset.yaml")
        self.campaign, self.preset = campaign, preset

    @property
    def flown(self) -> tuple[Campaign, Preset]:
        """Of one moment, whatever another thread amends."""
        with self._changing:
            assert self.preset, "imported logs are not flown"
            return self.campaign, self.preset

    def amend(self, terms: CampaignConfig, consent: Consent) -> None:
        """Writes nothing if the terms are the campaign's own."""
        with self._changing, _explained(self.campaign.folder):
            old = self.campaign
            if changes := allowed_changes(_as_if_counted(old, self.open_trial), terms, consent):
                entry = Amendment(now_text(), max((trial.number for trial in old.trials), default=0), changes)
                amended = replace(old, plan=terms.plan, history=(*old.history, entry))
                self._write_terms(amended, terms.preset)

    def record_change(self, name: str, was: str, became: str) -> None:
        """Append one change that is neither of the plan nor of the preset to the campaign's history.

        For example, `writer.record_change("wind_m_s", "0", "3")`. The caller decides whether the change is allowed.
        """
        with self._changing, _explained(self.campaign.folder):
            old = self.campaign
            last_trial = max((trial.number for trial in old.trials), default=0)
            entry = Amendment(now_text(), last_trial, (Change(name, was, became),))
            amended = replace(old, history=(*old.history, entry))
            write_plan(amended)
            self.campaign = amended

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the open trial, if there still is one, and release the lock whatever happens."""
        open_trial = self.open_trial
        self.open_trial = None
        try:
            if open_trial:
                # If this fails, the trial stays open on disk and the next resume closes it.
                with contextlib.suppress(OSError, InputError):
                    stored = load_trial(open_trial.folder)
                    self.put(stored if stored.finished else close_abandoned(stored))
        finally:
            self._lock.release()

    def next_trial_place(self) -> tuple[Path, int]:
        folder = self.campaign.folder
        number = max((int(path.name) for path in trial_folders(folder)), default=0) + 1
        return folder / "trials" / f"{number:04d}", number

    def put(self, trial: Trial) -> None:
        """Takes in a finished or reviewed trial, whose own files are already written."""
        with self._changing:
            if self.open_trial and self.open_trial.number == trial.number:
                self.open_trial = None if trial.finished else trial
            trials = {other.number: other for other in self.campaign.trials} | {trial.number: trial}
            self.campaign = replace(self.campaign, trials=tuple(trials.values()))
            self._write_index()

    def _index_is_behind(self) -> bool:
        try:
            with (self.campaign.folder / "trials.csv").open(encoding="utf-8", errors="replace", newline="") as file:
                outcomes = [row.get("outcome") for row in csv.DictReader(file)]
        except (OSError, csv.Error):
            return True
        return outcomes != [trial.outcome for trial in self.campaign.trials]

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
