"""The one way to write to a campaign: under its lock, and changing its configuration only with consent."""

import contextlib
import shutil
import threading
from collections.abc import Iterator, Mapping, Sequence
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
    condition_changes,
)
from groundstation.campaign.closing import close_abandoned
from groundstation.campaign.folder import (
    INDEX_FILE,
    PRESET_FILE,
    TRIALS_FOLDER,
    Campaign,
    is_campaign,
    read_campaign,
    read_folder_warnings,
    trial_folders,
    write_campaign_file,
)
from groundstation.campaign.generated_files import index_is_behind, keep_preset, write_index
from groundstation.campaign.presets import Preset
from groundstation.campaign.records import raise_format
from groundstation.campaign.schema import ChangeCode, now_text
from groundstation.campaign.scoring import Outcome
from groundstation.campaign.trial import Trial, load_trial, write_review
from groundstation.errors import GroundstationError, InputError
from groundstation.files.atomic import replace_text

_MIN_FREE_BYTES = 20_000_000


def _folder_lock(folder: Path) -> BaseFileLock:
    return FileLock(folder / ".lock", timeout=0, thread_local=False)


@contextlib.contextmanager
def _explain_errors(folder: Path) -> Iterator[None]:
    """Turn a failure to lock or to write the folder into an error for the user."""
    try:
        yield
    except Timeout as error:
        raise GroundstationError(f"Another station is writing to {folder}. Close it, or use another folder.") from error
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Free some space or choose another folder."
        ) from error


def review_with_lock(trial: Trial, changes: Mapping[str, object]) -> Trial:
    """Review a trial of a campaign that this process is not flying, and return the trial as it then stands.

    This takes the campaign's lock, because another station that is flying it would miscount its trials.
    """
    folder = trial.campaign_folder
    with _explain_errors(folder), _folder_lock(folder):
        earlier = read_campaign(folder)
        reviewed = write_review(trial, changes)
        write_index(_with_trial(earlier, reviewed), earlier.trials)
    return reviewed


def _with_trial(campaign: Campaign, trial: Trial) -> Campaign:
    """Return the campaign with this trial in place of the one with its number, or else at the end."""
    by_number = {other.number: other for other in campaign.trials}
    by_number[trial.number] = trial
    return replace(campaign, trials=tuple(by_number.values()))


def _with_amendment(campaign: Campaign, changes: Sequence[Change]) -> Campaign:
    last_trial = max((trial.number for trial in campaign.trials), default=0)
    amendment = Amendment(now_text(), last_trial, tuple(changes))
    return replace(campaign, history=(*campaign.history, amendment))


def _laws_of_another_version(old: Campaign, preset: Preset) -> list[str]:
    """Return the laws that counted trials flew in another version, as when the campaign's copy has been edited."""
    versions = {condition.name: condition.law.version for condition in preset.conditions}
    laws = set()
    for trial in old.trials:
        if trial.counts and trial.law_source and trial.name in versions and versions[trial.name] != trial.law_source:
            laws.add(trial.law)
    return sorted(laws)


def _check_trials_stay_comparable(old: Campaign, stored: Preset, new: Preset, changes: Sequence[Change]) -> None:
    """Raise InputError if the new preset would fly any condition otherwise than its counted trials were flown."""
    if not old.counted:
        return
    spoiling = [change for change in changes if change.code == ChangeCode.SETTING]
    flown_conditions = {name.lower() for name in old.counted}
    for name, change in condition_changes(stored, new).items():
        if name in flown_conditions:
            spoiling.append(change)

    differences = [f"{change.name} ({change.was}, not {change.became})" for change in spoiling]
    differences += [f"version of {law}" for law in _laws_of_another_version(old, new)]
    if differences:
        raise InputError(
            f"{old.folder} was flown with another {', '.join(differences)}. "
            "Resume it with its own preset.yaml, or use a new folder."
        )


def allowed_changes(old: Campaign, new: CampaignConfig, consent: Consent) -> tuple[Change, ...]:
    """Return what a configuration would change. Raises InputError if that would spoil the campaign or lacks consent."""
    stored = old.stored_preset()
    if old.simulated != new.simulated:
        kind = "simulated" if old.simulated else "real"
        raise InputError(f"{old.folder} holds {kind} trials only, and these would not be. Use a new folder.")
    imports_into_flown = stored is not None and new.preset is None
    flies_into_imported = new.preset is not None and stored is None and bool(old.trials)
    if imports_into_flown or flies_into_imported:
        raise InputError(f"{old.folder} cannot hold both flown trials and imported logs. Use a new folder.")

    changes = changes_between(CampaignConfig(old.plan, stored, old.simulated), new)
    if stored and new.preset:
        _check_trials_stay_comparable(old, stored, new.preset, changes)
    check_consent(old.folder, changes, consent)
    return changes


def _as_if_counted(campaign: Campaign, open_trial: Trial | None) -> Campaign:
    """Return the campaign as it would be if its open trial turned out to count."""
    if open_trial is None or open_trial.is_rehearsal:
        return campaign
    return _with_trial(campaign, replace(open_trial, outcome=Outcome.FAILED))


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

    campaign: Campaign

    def __init__(
        self, folder: Path, config: CampaignConfig, consent: Consent = Consent.NONE, keep_open_trial: bool = False
    ) -> None:
        self.preset = config.preset
        self.open_trial: Trial | None = None
        self._thread_lock = threading.Lock()
        self._folder_lock = _folder_lock(folder)
        with _explain_errors(folder), contextlib.ExitStack() as on_failure:
            folder.mkdir(parents=True, exist_ok=True)
            on_failure.enter_context(self._folder_lock)
            if is_campaign(folder):
                self._resume(folder, config, consent, keep_open_trial)
            else:
                self._create(folder, config)
            on_failure.pop_all()

    def _create(self, folder: Path, config: CampaignConfig) -> None:
        if any((folder / name).exists() for name in (TRIALS_FOLDER, INDEX_FILE, PRESET_FILE)):
            raise InputError(f"{folder} is not a campaign, but has files that one would overwrite. Use a new folder.")
        self.campaign = Campaign(folder, config.plan, config.simulated, now_text())
        write_campaign_file(self.campaign)
        if config.preset:
            keep_preset(config.preset, folder)
        self._update_index(earlier_trials=())

    def _resume(self, folder: Path, config: CampaignConfig, consent: Consent, keep_open_trial: bool) -> None:
        old = read_campaign(folder)
        allowed_changes(old, config, consent)  # A refusal must leave even an open trial as it is.
        if keep_open_trial:
            self.open_trial = _trial_to_keep_open(old, config, consent)
        trials = []
        for trial in old.trials:
            if trial.finished or trial is self.open_trial:
                trials.append(trial)
            else:
                trials.append(close_abandoned(trial))
        self.campaign = replace(old, trials=tuple(trials))
        self.amend(config, consent)
        if config.preset and not old.stored_preset():  # Its station was killed while creating it.
            raise_format(folder)
            keep_preset(config.preset, folder)
        if index_is_behind(self.campaign):
            self._update_index(old.trials)

    def _adopt(self, campaign: Campaign) -> None:
        """Make this the writer's campaign, with a warning for any copy of an edited file that has just been kept."""
        warnings = read_folder_warnings(campaign.folder)
        if warnings != campaign.folder_warnings:
            campaign = replace(campaign, folder_warnings=warnings)
        self.campaign = campaign

    def _update_index(self, earlier_trials: Sequence[Trial]) -> None:
        # The index is only a convenience: a spreadsheet that holds it open must not stop the campaign.
        with contextlib.suppress(OSError):
            write_index(self.campaign, earlier_trials)
            self._adopt(self.campaign)

    @property
    def snapshot(self) -> tuple[Campaign, Preset]:
        """The campaign and its preset as they were at one moment, whatever another thread amends."""
        with self._thread_lock:
            assert self.preset, "imported logs are not flown"
            return self.campaign, self.preset

    def amend(self, config: CampaignConfig, consent: Consent) -> None:
        """Change the plan or the preset, and add that to the history. Nothing is written if nothing changes."""
        with self._thread_lock, _explain_errors(self.campaign.folder):
            old = self.campaign
            changes = allowed_changes(_as_if_counted(old, self.open_trial), config, consent)
            if not changes:
                return
            amended = replace(_with_amendment(old, changes), plan=config.plan)
            write_campaign_file(amended, earlier=old)
            if config.preset:
                keep_preset(config.preset, old.folder)
            self.preset = config.preset
            self._adopt(amended)

    def record_change(self, name: str, was: str, became: str) -> None:
        """Append one change that is neither of the plan nor of the preset to the campaign's history.

        For example, `writer.record_change("wind_m_s", "0", "3")`. It gets the code `ChangeCode.OTHER`. The caller
        decides whether the change is allowed, and calls this before it writes any file of its own.
        """
        with self._thread_lock, _explain_errors(self.campaign.folder):
            amended = _with_amendment(self.campaign, [Change(name, was, became, ChangeCode.OTHER)])
            write_campaign_file(amended, earlier=self.campaign)
            self._adopt(amended)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the open trial, if there still is one, and release the lock whatever happens."""
        try:
            self._close_open_trial()
        finally:
            self.open_trial = None
            self._folder_lock.release()

    @property
    def is_closed(self) -> bool:
        """Whether the campaign's lock has been released, so that nothing more may be written through this writer."""
        return not self._folder_lock.is_locked

    def _close_open_trial(self) -> None:
        if self.open_trial is None:
            return
        # If this fails, the trial stays open on disk and the next resume closes it.
        with contextlib.suppress(OSError, InputError):
            trial = load_trial(self.open_trial.folder)
            if not trial.finished:  # The station may have finished it, and not got as far as `put`.
                trial = close_abandoned(trial)
            self.put(trial)

    def next_trial_place(self) -> tuple[Path, int]:
        """Return the folder and the number for a new trial. A damaged trial's number is not used again."""
        folder = self.campaign.folder
        number = max((int(path.name) for path in trial_folders(folder)), default=0) + 1
        return folder / TRIALS_FOLDER / f"{number:04d}", number

    def put(self, trial: Trial) -> None:
        """Take in a finished or reviewed trial, whose own files are already written."""
        with self._thread_lock:
            if self.open_trial and self.open_trial.number == trial.number:
                self.open_trial = None if trial.finished else trial
            earlier = self.campaign
            self.campaign = _with_trial(earlier, trial)
            self._update_index(earlier.trials)

    def disk_problem(self) -> str | None:
        """Return why a trial could not be saved at this moment, or None if it could."""
        folder = self.campaign.folder
        try:
            if shutil.disk_usage(folder).free < _MIN_FREE_BYTES:
                return f"The disk under {folder} is full. Free some space."
            replace_text(folder / ".probe", "probe")
            (folder / ".probe").unlink()
        except OSError as error:
            return f"Cannot write to {folder}: {error.strerror}. Free some space or mend its permissions."
        return None
