"""An order to fly a campaign: what the operator asked for, completed from what its folder holds."""

from dataclasses import dataclass, replace
from pathlib import Path

from groundstation.campaign.changes import Consent, Terms
from groundstation.campaign.folder import is_campaign, read_campaign
from groundstation.campaign.plan import Plan
from groundstation.campaign.presets import Preset
from groundstation.campaign.writer import allowed_changes
from groundstation.errors import InputError
from groundstation.onboard.tables import LAWS

DEFAULT_LAWS = ("tau_b", "tau_2")


@dataclass(frozen=True)
class Order:
    """A preset of None is the default for whatever drone answers."""

    folder: Path
    plan: Plan
    preset: Preset | None
    trials_so_far: int
    consent: Consent


def make_order(
    folder: Path,
    laws: tuple[str, ...] | None = None,
    trials_per_law: int | None = None,
    order: str | None = None,
    seed: int | None = None,
    preset: Preset | None = None,
    go_live: bool = False,
) -> Order:
    """To give a value is to consent to it, except that only `go_live` turns a rehearsal's motors on."""
    old = read_campaign(folder) if is_campaign(folder) else None
    base = old.plan if old else Plan(DEFAULT_LAWS)
    plan = Plan(
        laws or base.laws,
        base.trials_per_law if trials_per_law is None else trials_per_law,
        order or base.order,
        base.seed if seed is None else seed,
    )
    if unknown := [law for law in plan.laws if law not in LAWS]:
        raise InputError(f"The module cannot fly {', '.join(unknown)}. Its laws are {', '.join(LAWS)}.")
    consent = Consent.LIVE_MOTORS if go_live else Consent.PLAN
    if old is None:
        return Order(folder, plan, preset, 0, consent)
    if preset is None and (preset := old.stored_preset()) and go_live:
        preset = replace(preset, settings={**preset.settings, "rehearsal": 0})
    if preset:
        allowed_changes(old, Terms(plan, preset, old.simulated), consent)  # before any drone is troubled
    return Order(folder, plan, preset, len(old.trials) + len(old.damaged), consent)
