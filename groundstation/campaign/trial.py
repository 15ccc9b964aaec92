"""One trial's folder, which holds `trial.yaml`, `samples.csv`, and the operator's `review.yaml`."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from groundstation.campaign import schema
from groundstation.campaign.migration import migrate_trial
from groundstation.campaign.records import (
    FieldError,
    check_format,
    parse_record,
    raise_format,
    read_to_edit,
    record_content,
    rewrite,
)
from groundstation.campaign.review import edit_review, read_review
from groundstation.campaign.schema import FORMAT_VERSION, ReviewRecord, TrialRecord
from groundstation.campaign.scoring import EndingCode, Outcome
from groundstation.errors import InputError
from groundstation.files.edited_copies import copy_warnings, keep_copy
from groundstation.files.yaml_files import guessed_text_warning, read_document, write_mapping
from groundstation.onboard.wire import STEP_PERIOD_S

TRIAL_FILE = "trial.yaml"
SAMPLES_FILE = "samples.csv"
UNKNOWN_LAW = "unknown"  # the law of a trial that was thrown with settings that the station did not confirm

Reclassification = schema.Reclassification


@dataclass(frozen=True)
class _InFolder:
    """The first field of `Trial`. A dataclass takes the fields of its last base first."""

    folder: Path


@dataclass(frozen=True)
class Trial(ReviewRecord, TrialRecord, _InFolder):
    """A trial as it stands after its review. The schema's records declare and describe its stored fields.

    If it is reclassified, `outcome` and the times are the operator's.
    """

    scored_outcome: Outcome | None = None  # the station's own outcome, if the trial is reclassified
    warnings: tuple[str, ...] = field(default=(), compare=False)  # about its files, for the user

    @property
    def samples_path(self) -> Path:
        """The path of the trial's samples."""
        return self.folder / SAMPLES_FILE

    @property
    def campaign_folder(self) -> Path:
        """The folder of the campaign that the trial belongs to."""
        return self.folder.parent.parent

    @property
    def name(self) -> str:
        """The name of the trial's condition, which for a bare law is the law's."""
        return self.condition or self.law

    @property
    def counts(self) -> bool:
        """Whether the trial goes into the results, so that it is not thrown again."""
        return self.outcome.counts and not self.excluded

    @property
    def is_rehearsal(self) -> bool:
        """Whether the motors were disabled."""
        return self.settings.get("rehearsal") == "on"

    @property
    def is_rehearsed_throw(self) -> bool:
        """Whether this is a rehearsal in which the throw was detected, so that the rotors would have started."""
        return self.reason_code == EndingCode.REHEARSED

    @property
    def started(self) -> bool:
        """Whether the rotors started."""
        if self.outcome.counts:
            return True
        return self.theta0_deg is not None and not self.is_rehearsal

    @property
    def station_outcome(self) -> Outcome:
        """The outcome that the station scored, whether or not the trial is reclassified."""
        return self.scored_outcome or self.outcome

    @property
    def was_stopped(self) -> bool:
        """Whether the operator stopped the trial while the law was flying."""
        return self.station_outcome == Outcome.ABORTED and self.started and self.reason_code == EndingCode.STOPPED

    @property
    def has_sensor_fault(self) -> bool:
        """Whether a sensor fault ended the trial before the end of its hover, so that the station did not count it."""
        return self.station_outcome == Outcome.ABORTED and self.reason_code.is_sensor_fault

    @property
    def has_overrun(self) -> bool:
        """Whether the control loop missed a step, or took longer than its period over one."""
        if self.missed_steps:
            return True
        return self.longest_step_s is not None and self.longest_step_s > STEP_PERIOD_S

    @property
    def explanation(self) -> str:
        """Why the trial has its outcome, with both sides of any reclassification."""
        if not self.reclassified:
            return self.reason
        scored = str(self.scored_outcome)
        if self.reason:
            scored += f" ({self.reason})"
        return f"reclassified from {scored}, because: {self.reclassified}"

    def save(self) -> None:
        """Write trial.yaml. This may raise OSError, but no file that was spoiled by hand can prevent it."""
        # An earlier release cannot read a spoiled campaign.yaml either, and the next save tries again.
        with contextlib.suppress(InputError):
            raise_format(self.campaign_folder)
        path = self.folder / TRIAL_FILE
        content = {"format": FORMAT_VERSION, **record_content(TrialRecord, self)}
        try:
            stored = read_to_edit(path)
        except InputError:
            keep_copy(path)
            write_mapping(path, content)
        else:
            rewrite(path, stored, content)


def _parse_trial(path: Path, content: dict[str, object]) -> TrialRecord:
    check_format(path, content)
    incomplete = InputError(f"{path} is incomplete or has an unknown outcome. Restore it from a copy.")
    if "outcome" not in content:
        raise incomplete
    try:
        return parse_record(TrialRecord, migrate_trial(content))
    except FieldError as error:
        if error.is_missing or error.field == "outcome":
            raise incomplete from error
        raise InputError(f"{path}: {error}. Restore it from a copy.") from error


def load_trial(folder: Path) -> Trial:
    """Read the trial in this folder with its review, or raise InputError if either is damaged."""
    path = folder / TRIAL_FILE
    document = read_document(path)
    record = _parse_trial(path, document.content)
    review = read_review(folder, record.outcome)

    values = vars(record) | vars(review.record)
    if review.override:
        values |= vars(review.override)
        values["scored_outcome"] = record.outcome
    warnings = [*review.warnings, *copy_warnings(folder)]
    if document.has_guessed_text:
        warnings.append(guessed_text_warning(path))
    return Trial(folder, **values, warnings=tuple(warnings))


def write_review(trial: Trial, changes: Mapping[str, object]) -> Trial:
    """Change these keys of the trial's review.yaml, and return the trial as it then stands.

    A change that reclassifies the trial, or undoes that, is also added to its list of reclassifications.
    """
    edit_review(trial.folder, trial.station_outcome, trial, changes)
    return load_trial(trial.folder)
