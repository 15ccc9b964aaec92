"""What may change in an existing campaign, and only with the operator's consent."""

from collections.abc import Sequence
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from groundstation.campaign.plan import Plan
from groundstation.campaign.presets import Preset
from groundstation.campaign.settings import show
from groundstation.errors import InputError


class Consent(IntEnum):
    """Each includes those before it."""

    NONE = 0
    PLAN = 1
    LIVE_MOTORS = 2


class Change(NamedTuple):
    name: str
    was: str
    became: str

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
    """All that a campaign is flown by. Imported logs have no preset."""

    plan: Plan
    preset: Preset | None
    simulated: bool


class ConsentError(InputError):
    def __init__(self, folder: Path, changes: Sequence[Change], needed: Consent) -> None:
        self.changes, self.needed = changes, needed
        super().__init__(
            f"{folder} is a rehearsal, and this would run the motors. If you mean to, add --go-live "
            "(in Python, go_live=True). Otherwise leave out the preset."
            if needed == Consent.LIVE_MOTORS
            else f"This would change {listed(changes)} in {folder}. Resume it as it is, or use a new folder."
        )


_GOING_LIVE = Change("rehearsal", "on", "off")


def listed(changes: Sequence[Change]) -> str:
    return "; ".join(map(str, changes))


def condition_key(name: str) -> str:
    return f"condition {name.lower()}"


def _in_words(terms: CampaignConfig) -> dict[str, str]:
    plan, preset = terms.plan, terms.preset
    words = {
        "laws": ",".join(plan.laws),
        "trials_per_law": str(plan.trials_per_law),
        "order": plan.order,
        "seed": str(plan.seed),
        "primary": ",".join(plan.primary) or "none",
        "difference_s": f"{plan.difference_s:g}" if plan.difference_s else "none",
        "blind": "on" if plan.blind else "off",
    }
    if preset:
        words |= {name: show(name, value) for name, value in preset.settings.items() if name != "law"}
        words |= {condition_key(condition.name): str(condition) for condition in preset.conditions}
    return words


def changes_between(old: CampaignConfig, new: CampaignConfig) -> tuple[Change, ...]:
    was, became = _in_words(old), _in_words(new)
    if old.preset is None:
        became = {name: became[name] for name in was}
    pairs = (Change(name, was.get(name, "none"), became.get(name, "none")) for name in was | became)
    return tuple(change for change in pairs if change.was != change.became)


def check_consent(folder: Path, changes: Sequence[Change], given: Consent) -> None:
    needed = Consent.LIVE_MOTORS if _GOING_LIVE in changes else Consent.PLAN if changes else Consent.NONE
    if given < needed:
        raise ConsentError(folder, changes, needed)
