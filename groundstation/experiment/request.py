"""An order to fly a campaign: what the operator asked for, completed from what its folder holds."""

from dataclasses import dataclass, replace
from pathlib import Path

from groundstation.campaign.changes import CampaignConfig, Consent
from groundstation.campaign.folder import is_campaign, read_campaign
from groundstation.campaign.plan import USUAL_DIFFERENCE_S, Plan, unforeseen_seed
from groundstation.campaign.presets import Preset, vehicle_preset
from groundstation.campaign.writer import allowed_changes
from groundstation.errors import InputError
from groundstation.onboard.laws import Law
from groundstation.sim.law_build import is_allowed

DEFAULT_LAWS = ("tau_b", "tau_2")


@dataclass(frozen=True)
class RunRequest:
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


def make_request(
    folder: Path,
    laws: tuple[str, ...] | None = None,
    trials_per_law: int | None = None,
    order: str | None = None,
    seed: int | None = None,
    preset: Preset | None = None,
    go_live: bool = False,
    *,
    primary: tuple[str, ...] | None = None,
    difference_s: float | None = None,
    blind: bool | None = None,
) -> RunRequest:
    """To give a value is to consent to it, except that only `go_live` turns a rehearsal's motors on."""
    old = read_campaign(folder) if is_campaign(folder) else None
    base = old.plan if old else Plan((preset and preset.declared) or DEFAULT_LAWS, difference_s=USUAL_DIFFERENCE_S)
    stored = old.stored_preset() if old and preset is None else None
    if stored and go_live:
        stored = replace(stored, settings={**stored.settings, "rehearsal": 0})
    chosen = preset or stored
    spelled = (chosen or vehicle_preset("field")).spelled
    names = spelled(laws or base.laws)
    if primary is None:  # a campaign that began without one is not given one in hindsight
        is_kept = old and (names == base.laws or (base.primary and set(base.primary) <= set(names)))
        primary = base.primary if is_kept else names[:2] * (len(names) > 1)
    if blind and seed is None and not old:
        seed = unforeseen_seed()
    plan = Plan(
        names,
        base.trials_per_law if trials_per_law is None else trials_per_law,
        order or base.order,
        base.seed if seed is None else seed,
        spelled(primary),
        base.difference_s if difference_s is None else difference_s,
        base.blind if blind is None else blind,
    )
    consent = Consent.LIVE_MOTORS if go_live else Consent.PLAN
    if old and chosen:
        allowed_changes(old, CampaignConfig(plan, chosen, old.simulated), consent)  # before any drone is troubled
    trials_so_far = len(old.trials) + len(old.damaged) if old else 0
    return RunRequest(folder, plan, chosen, trials_so_far, consent, preset_is_stored=stored is not None)


def check_asked_for(order: RunRequest) -> None:
    """To resume a campaign is not yet to ask for the C in it to be run."""
    for law in order.own_laws if order.preset_is_stored else ():
        if not is_allowed(law):
            raise InputError(
                f"{law.path} is C code that you have not run on this computer before. Read it. "
                f"If you trust it, resume with the preset {order.folder / 'preset.yaml'} given by name."
            )
