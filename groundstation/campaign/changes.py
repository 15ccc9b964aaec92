"""What may change in an existing campaign, and the operator's consent that a change needs."""

from collections.abc import Sequence
from dataclasses import fields
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from groundstation.campaign.conditions import CHANGEABLE, Condition
from groundstation.campaign.plan import Plan
from groundstation.campaign.presets import Preset
from groundstation.campaign.schema import ChangeCode
from groundstation.campaign.settings import show
from groundstation.errors import InputError

_QUESTION_FIELDS = ("metric", "primary", "difference_s", "trials_per_law")
_ABSENT = "none"  # stands in a history for a value that is not set


class Consent(IntEnum):
    """What the operator has agreed to change. Each level includes those before it."""

    NONE = 0
    PLAN = 1
    LIVE_MOTORS = 2


class Change(NamedTuple):
    """One thing that is changed. `was` and `became` are for people to read, and `code` is for decisions."""

    name: str
    was: str
    became: str
    code: ChangeCode | None = None  # If it is stored without one, it is read as format 1 would be.

    def __str__(self) -> str:
        return f"{self.name} from {self.was} to {self.became}"


class Amendment(NamedTuple):
    """An entry in a campaign's history."""

    at: str
    after_trial: int
    changes: tuple[Change, ...]

    def __str__(self) -> str:
        when = f"After trial {self.after_trial}" if self.after_trial else "Before the first trial"
        return f"{when}, the campaign was changed: {listed(self.changes)}."


class CampaignConfig(NamedTuple):
    """Everything that a campaign is flown by. A campaign of imported logs has no preset."""

    plan: Plan
    preset: Preset | None
    simulated: bool


class ConsentError(InputError):
    """The changes are allowed, but need more consent than the operator has given."""

    def __init__(self, folder: Path, changes: Sequence[Change], needed: Consent) -> None:
        self.changes = changes
        self.needed = needed
        if needed == Consent.LIVE_MOTORS:
            message = (
                f"{folder} is a rehearsal, and this would run the motors. If you mean to, add --go-live "
                "(in Python, go_live=True). Otherwise leave out the preset."
            )
        else:
            message = f"This would change {listed(changes)} in {folder}. Resume it as it is, or use a new folder."
        super().__init__(message)


def listed(changes: Sequence[Change]) -> str:
    """Return the changes as one phrase."""
    return "; ".join(str(change) for change in changes)


def _show_plan_value(value: object) -> str:
    if value is None or value == ():
        return _ABSENT
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, tuple):
        return ",".join(value)
    if isinstance(value, float):
        return f"{value:g}"
    return str(value)


def question_of(plan: Plan) -> dict[str, str]:
    """Return the fields of a plan that decide its verdict, as the history shows them."""
    return {name: _show_plan_value(getattr(plan, name)) for name in _QUESTION_FIELDS}


def _plan_changes(old: Plan, new: Plan) -> list[Change]:
    changes = []
    for field in fields(Plan):
        was = getattr(old, field.name)
        became = getattr(new, field.name)
        if was == became:
            continue
        code = ChangeCode.PLAN
        if field.name == "blind":
            code = ChangeCode.BLINDED if new.blind else ChangeCode.UNBLINDED
        changes.append(Change(field.name, _show_plan_value(was), _show_plan_value(became), code))
    return changes


def _setting_changes(old: Preset, new: Preset) -> list[Change]:
    changes = []
    for name, was in old.settings.items():
        became = new.settings[name]
        if name == "law" or was == became:  # A campaign sets `law` itself, throw by throw.
            continue
        if name in CHANGEABLE:
            code = ChangeCode.SETTING
        elif new.is_rehearsal:
            code = ChangeCode.BECAME_REHEARSAL
        else:
            code = ChangeCode.WENT_LIVE
        changes.append(Change(name, show(name, was), show(name, became), code))
    return changes


def _by_name(preset: Preset) -> dict[str, Condition]:
    return {condition.name.lower(): condition for condition in preset.conditions}


def condition_changes(old: Preset, new: Preset) -> dict[str, Change]:
    """Return a change for each condition that is added, removed or redefined, by its name in lower case."""
    old_conditions = _by_name(old)
    new_conditions = _by_name(new)
    changes = {}
    for name in old_conditions | new_conditions:
        was = old_conditions.get(name)
        became = new_conditions.get(name)
        if was and became and was.is_same_as(became):
            continue
        changes[name] = Change(f"condition {name}", str(was or _ABSENT), str(became or _ABSENT), ChangeCode.CONDITION)
    return changes


def changes_between(old: CampaignConfig, new: CampaignConfig) -> tuple[Change, ...]:
    """Return the differences in the plan, and in the preset if both have one."""
    changes = _plan_changes(old.plan, new.plan)
    if old.preset and new.preset:
        changes += _setting_changes(old.preset, new.preset)
        changes += condition_changes(old.preset, new.preset).values()
    return tuple(changes)


def _consent_needed(changes: Sequence[Change]) -> Consent:
    if any(change.code == ChangeCode.WENT_LIVE for change in changes):
        return Consent.LIVE_MOTORS
    if changes:
        return Consent.PLAN
    return Consent.NONE


def check_consent(folder: Path, changes: Sequence[Change], given: Consent) -> None:
    """Raise ConsentError if the changes need more consent than was given."""
    needed = _consent_needed(changes)
    if given < needed:
        raise ConsentError(folder, changes, needed)
