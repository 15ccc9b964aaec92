"""A request to fly a campaign: what the operator asked for, completed from what the campaign's folder holds."""

import os
from dataclasses import dataclass, replace
from enum import Enum, auto
from pathlib import Path
from typing import Any

from groundstation.campaign.changes import CampaignConfig, Consent
from groundstation.campaign.folder import Campaign, is_campaign, read_campaign
from groundstation.campaign.plan import USUAL_DIFFERENCE_S, Plan, random_seed
from groundstation.campaign.presets import Preset, vehicle_preset
from groundstation.campaign.schema import Metric
from groundstation.campaign.writer import allowed_changes
from groundstation.errors import InputError
from groundstation.onboard.laws import Law
from groundstation.sim.law_build import is_allowed
from groundstation.sim.vehicle import Vehicle

DEFAULT_LAWS = ("tau_b", "tau_2")


class PresetSource(Enum):
    """How a preset came into a request, which decides whether the C code in it may be run."""

    NAMED = auto()  # The user gave it in a command or a call, and so asked for its code to be run.
    STORED = auto()  # It came with the campaign, which may be someone else's.
    FORM = auto()  # The window shows it, and opening a file is not asking for its code to be run.


@dataclass(frozen=True)
class RunRequest:
    """Everything that a front end says about a run.

    A `preset` of None stands for the default preset of whichever drone answers. `vehicle` and `wind_m_s` apply only
    to the embedded virtual drone, where None keeps the campaign's own.
    """

    folder: Path
    plan: Plan
    preset: Preset | None
    consent: Consent = Consent.NONE
    preset_source: PresetSource = PresetSource.NAMED
    vehicle: Vehicle | None = None
    wind_m_s: float | None = None

    @property
    def own_laws(self) -> tuple[Law, ...]:
        """The user's own C laws that the campaign flies."""
        if self.preset is None:
            return ()
        return self.preset.own_laws(self.plan.laws)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the user should be told about the preset's file."""
        return self.preset.warnings if self.preset else ()

    @property
    def is_rehearsal(self) -> bool:
        """Whether the preset keeps the motors at zero."""
        return self.preset is not None and bool(self.preset.settings["rehearsal"])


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
    metric: Metric | None = None,
    vehicle: Vehicle | None = None,
    wind_m_s: float | None = None,
) -> RunRequest:
    """Build a request. What is left out comes from the campaign in the folder, and otherwise from the defaults.

    Giving a value is consent to change it in an existing campaign, except that only `go_live` turns a rehearsal's
    motors on. A change that the campaign does not allow raises InputError here, before any drone is connected.
    """
    existing = read_campaign(folder) if is_campaign(folder) else None

    preset_source = PresetSource.NAMED
    if preset is None and existing is not None:
        preset = _stored_preset(existing, go_live)
        preset_source = PresetSource.STORED

    base = existing.plan if existing else _default_plan(preset)
    spelling_preset = preset or vehicle_preset("field")
    names = spelling_preset.spelled(laws or base.laws)
    if primary is None:
        primary = _default_primary(names, existing)
    if blind and seed is None and not _has_its_order(existing):
        seed = random_seed()

    choices = {
        "trials_per_law": trials_per_law,
        "order": order,
        "seed": seed,
        "difference_s": difference_s,
        "blind": blind,
        "metric": metric,
    }
    given: dict[str, Any] = {name: value for name, value in choices.items() if value is not None}
    plan = replace(base, laws=names, primary=spelling_preset.spelled(primary), **given)

    consent = Consent.LIVE_MOTORS if go_live else Consent.PLAN
    if existing and preset:
        allowed_changes(existing, CampaignConfig(plan, preset, existing.simulated), consent)
    return RunRequest(folder, plan, preset, consent, preset_source, vehicle, wind_m_s)


def _stored_preset(campaign: Campaign, go_live: bool) -> Preset | None:
    preset = campaign.stored_preset()
    if preset and go_live:
        return replace(preset, settings={**preset.settings, "rehearsal": 0})
    return preset


def _has_its_order(campaign: Campaign | None) -> bool:
    """Return whether the campaign must keep its seed when it is flown blind."""
    return campaign is not None and (campaign.plan.blind or len(campaign.trials) > 0)


def _default_plan(preset: Preset | None) -> Plan:
    laws: tuple[str, ...] = DEFAULT_LAWS
    if preset and preset.declared:
        laws = preset.declared
    return Plan(laws, difference_s=USUAL_DIFFERENCE_S)


def _default_primary(names: tuple[str, ...], existing: Campaign | None) -> tuple[str, ...]:
    """Return the primary comparison for a request that names none."""
    if existing is not None:
        plan = existing.plan
        if names == plan.laws:
            return plan.primary  # A campaign that began without one is not given one in hindsight.
        if plan.primary and set(plan.primary) <= set(names):
            return plan.primary
    if len(names) < 2:
        return ()
    return names[:2]


def is_same_folder(first: Path, second: Path) -> bool:
    """Return whether two paths name the same folder, which need not exist."""
    return first == second or os.path.realpath(first) == os.path.realpath(second)


def untrusted_laws(laws: tuple[Law, ...]) -> list[Law]:
    """Return the C laws that this user has never asked to run on this computer."""
    return [law for law in laws if not is_allowed(law)]


def check_trusted(laws: tuple[Law, ...], source: PresetSource, folder: Path = Path()) -> None:
    """Raise InputError if going on would run C code that the user has not asked to run."""
    untrusted = untrusted_laws(laws)
    if not untrusted or source == PresetSource.NAMED:
        return
    law = untrusted[0]
    if source == PresetSource.FORM:
        raise InputError(f"{law.name} is C code that you have not run here before. See “What to expect” under Set up.")
    raise InputError(
        f"{law.path} is C code that you have not run on this computer before. Read it. "
        f"If you trust it, resume with the preset {folder / 'preset.yaml'} given by name."
    )


def needs_new_seed(request: RunRequest, previous: RunRequest) -> bool:
    """Return whether a new blind campaign would repeat the order of the previous one, which the thrower knows."""
    return request.plan.blind and not is_campaign(request.folder) and request.plan.seed == previous.plan.seed


def check_motors_were_shown(showed_rehearsal: bool, request: RunRequest) -> None:
    """Raise InputError if the operator asked for an upload while looking at a rehearsal, and the motors would run."""
    if showed_rehearsal and not request.is_rehearsal:
        raise InputError(
            "That campaign is no rehearsal: ITS MOTORS RUN. The form now shows it. Upload again to fly it."
        )
