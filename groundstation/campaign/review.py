"""A trial's review.yaml, which is kept apart so that a finished trial's own files are never rewritten."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from groundstation.campaign.records import FieldError, parse_record, raise_format, read_to_edit, record_content, rewrite
from groundstation.campaign.schema import OverrideRecord, Reclassification, ReviewRecord, now_text
from groundstation.campaign.scoring import Outcome
from groundstation.errors import InputError
from groundstation.files.yaml_files import Document, guessed_text_warning, read_document

REVIEW_FILE = "review.yaml"
UNDOING_REASON = "undoing_reason"  # A change under this key goes into the list of reclassifications.
_KNOWN_KEYS = {field.name for field in fields(ReviewRecord)}
# A mistake in one of these would silently change the results.
_DECISIVE_KEYS = ("excluded", "reclassified")


@dataclass(frozen=True)
class Review:
    """What a review.yaml says."""

    record: ReviewRecord
    override: OverrideRecord | None = None  # It is None unless the trial is reclassified.
    warnings: tuple[str, ...] = ()


def _check_keys(path: Path, content: Mapping[str, Any]) -> None:
    for key in content:
        if key in _KNOWN_KEYS:
            continue
        if any(name in content and str(key).startswith(f"{name}_") for name in _DECISIVE_KEYS):
            continue  # Beside `reclassified`, a key such as `reclassified_by` is the user's own, and no mistake.
        if meant := difflib.get_close_matches(str(key).lower(), _DECISIVE_KEYS, n=1, cutoff=0.7):
            raise InputError(f"{path} has {key}, which does nothing. Write {meant[0]}, or remove the line.")


def _parse_override(path: Path, content: Mapping[str, Any]) -> OverrideRecord:
    incomplete = InputError(f"{path} holds half a reclassification. Delete it, and review again.")
    if content.get("outcome") != Outcome.RECOVERED:
        content = {"outcome": content.get("outcome")}  # Any times are left from an earlier reclassification.
    try:
        override = parse_record(OverrideRecord, content)
    except FieldError as error:
        raise incomplete from error
    if override.outcome == Outcome.RECOVERED and None in (override.stabilization_s, override.settling_s):
        raise incomplete
    return override


def _unlisted_step(review: Review, scored: Outcome, at: str, undoing_reason: str = "") -> Reclassification | None:
    """Return the step from the last listed reclassification to the review's present state, if they differ."""
    listed = review.record.reclassifications
    last = listed[-1] if listed else None
    if review.override is None:
        if last is None or last.is_undoing:
            return None
        return Reclassification(at, scored, undoing_reason, is_undoing=True)
    step = Reclassification(at, review.override.outcome, review.record.reclassified)
    if last and (last.outcome, last.reason) == (step.outcome, step.reason):
        return None
    return step


def _parse_review(path: Path, content: Mapping[str, Any]) -> Review:
    _check_keys(path, content)
    try:
        record = parse_record(ReviewRecord, content)
    except FieldError as error:
        raise InputError(
            f"{path} is incomplete or damaged ({error}). Correct it, or restore it from a copy."
        ) from error
    if not record.reclassified:
        return Review(record)
    return Review(record, _parse_override(path, content))


def read_review(folder: Path, scored: Outcome) -> Review:
    """Return the review of the trial in this folder, whose own outcome is `scored`. It is empty if there is none."""
    path = folder / REVIEW_FILE
    if not path.exists():
        return Review(ReviewRecord())
    document = read_document(path)
    review = _parse_review(path, document.content)
    # A reclassification that was made by hand, or by a release that kept no list, is listed with no time.
    if step := _unlisted_step(review, scored, at=""):
        record = replace(review.record, reclassifications=(*review.record.reclassifications, step))
        review = replace(review, record=record)
    return replace(review, warnings=_text_warnings(path, document))


def _text_warnings(path: Path, document: Document) -> tuple[str, ...]:
    """Return a warning for each way in which the review may not say what was typed."""
    warnings = []
    if document.has_guessed_text:
        warnings.append(guessed_text_warning(path))
    for key in document.shortened_keys:
        if key in ("note", *_DECISIVE_KEYS):
            warnings.append(
                f"In {path}, some or all of the text after `{key}:` is ignored, because YAML gives #, ! and & a "
                "meaning of their own. Put the text in quotation marks."
            )
    return tuple(warnings)


def _with_step_listed(
    path: Path, content: dict[str, Any], scored: Outcome, at: str, undoing_reason: str = ""
) -> dict[str, Any]:
    """Return a review's content with its present state at the end of its list of reclassifications."""
    step = _unlisted_step(_parse_review(path, content), scored, at, undoing_reason)
    if step is None:
        return content
    entries = [*content.get("reclassifications", ()), record_content(Reclassification, step)]
    return {**content, "reclassifications": entries}


def _replaces_unseen_text(stored: ReviewRecord, seen: ReviewRecord, changes: Mapping[str, object]) -> bool:
    """Return whether the changes replace text that was typed into the file after the operator's copy was read."""
    for name in ("note", "excluded"):
        text = getattr(stored, name)
        if name in changes and text not in ("", getattr(seen, name), changes[name]):
            return True
    return False


def edit_review(folder: Path, scored: Outcome, seen: ReviewRecord, changes: Mapping[str, object]) -> None:
    """Change these keys of a trial's review, and list the change if it reclassifies the trial or undoes that.

    `seen` is the review as the operator last saw it. Nothing is written if the result would not be a valid review.
    """
    path = folder / REVIEW_FILE
    stored = read_to_edit(path)
    stored_record = _parse_review(path, stored.content).record
    # A reclassification that was made by hand is listed first, with no time, so that this change cannot hide it.
    content = _with_step_listed(path, stored.content, scored, at="")
    content = {**content, **changes}
    undoing_reason = content.pop(UNDOING_REASON, "")
    content = _with_step_listed(path, content, scored, now_text(), undoing_reason)
    raise_format(folder.parent.parent)
    rewrite(path, stored, content, loses_edits=_replaces_unseen_text(stored_record, seen, changes))
