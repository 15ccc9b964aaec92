"""An order to fly a campaign: what the operator asked for, completed from what its folder holds."""

from dataclasses import dataclass, replace
from pathlib import Path

from groundstation.campaign.changes import Consent, Terms
from groundstation.campaign.folder import is_campaign, read_campaign
from groundstation.campaign.plan import Plan
from groundstation.campaign.presets import Preset, vehicle_preset
from groundstation.campaign.writer import allowed_changes
from groundstation.onboard.laws import Law

DEFAULT_LAWS = ("tau_b", "tau_2")


@dataclass(frozen=True)
class Order:
    """A preset of None is the default for whatever drone answers."""

    folder: Path
    plan: Plan
    preset: Preset | None
    trials_so_far: int
    consent: Consent
    preset_is_stored: bool = False  # and so may be someone else's

    @property
    def own_laws(self) -> tuple[Law, ...]:
        return self.preset.own_laws(self.plan.laws) if self.preset else ()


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
    base = old.plan if old else Plan((preset and preset.declared) or DEFAULT_LAWS)
    stored = old.stored_preset() if old and preset is None else None
    if stored and go_live:
        stored = replace(stored, settings={**stored.settings, "rehearsal": 0})
    chosen = preset or stored
    plan = Plan(
        (chosen or vehicle_preset("field")).spelled(laws or base.laws),
        base.trials_per_law if trials_per_law is None else trials_per_law,
        order or base.order,
        base.seed if seed is None else seed,
    )
    consent = Consent.LIVE_MOTORS if go_live else Consent.PLAN
    if old and chosen:
        allowed_changes(old, Terms(plan, chosen, old.simulated), consent)  # before any drone is troubled
    trials_so_far = len(old.trials) + len(old.damaged) if old else 0
    return Order(folder, plan, chosen, trials_so_far, consent, preset_is_stored=stored is not None)
