"""Recovers from a campaign's files the controllers that the models are to fly."""

from collections.abc import Sequence
from typing import NamedTuple

from groundstation.analysis.study import Group
from groundstation.campaign.conditions import Condition, bare
from groundstation.campaign.presets import vehicle_settings
from groundstation.campaign.settings import parse_setting
from groundstation.campaign.trial import Trial
from groundstation.onboard.laws import Law, our_law, read_law
from groundstation.onboard.tables import LAWS, SETTINGS, SHAPE_LAW

_STAND_IN_LAW = "tau_2"
# These govern the throw and the landing. A model is not really thrown, so it keeps their initial values.
PROCEDURE_SETTINGS = frozenset(
    ("rehearsal", "throwWait", "launchSpeed", "armReach", "clearTime", "recoverTime", "hoverTime", "descentSpeed")
)


class Controller(NamedTuple):
    """A law, and the values of all the onboard parameters."""

    law: Law
    settings: dict[str, float]


def controllers_of(groups: Sequence[Group], runs_own_laws: bool) -> dict[str, Controller]:
    """Return the controller of each group whose law may run, by its label, or one unlabelled stand-in if none may."""
    controllers = {}
    for group in groups:
        trial = group.recoveries[0].trial
        if _may_run(trial, runs_own_laws):
            law = _law_of(trial)
            controllers[group.label] = Controller(law, _settings_of(trial, law))
    if not controllers:
        controllers[""] = Controller(our_law(_STAND_IN_LAW), bare(_STAND_IN_LAW).on_wire(vehicle_settings("field")))
    return controllers


def _may_run(trial: Trial, runs_own_laws: bool) -> bool:
    """Return whether this trial's law is one of ours, or a lab's own that the user has allowed to run."""
    if trial.law in (*LAWS, SHAPE_LAW):
        return True
    return bool(trial.law_source) and runs_own_laws


def _law_of(trial: Trial) -> Law:
    """Return the law that flew this trial. A lab's own is read from the campaign's copy."""
    if trial.law_source:
        campaign_folder = trial.folder.parents[1]
        return read_law(campaign_folder / "laws" / trial.law_source / trial.law)
    return our_law(trial.law)


def _settings_of(trial: Trial, law: Law) -> dict[str, float]:
    """Return the settings with which a model flies a trial's condition."""
    shared = {}
    for name, setting in SETTINGS.items():
        if name in trial.settings and name not in PROCEDURE_SETTINGS:
            shared[name] = parse_setting(setting, str(trial.settings[name]))
        else:
            shared[name] = setting.initial
    return Condition(trial.name, law, trial.shape, trial.law_settings).on_wire(shared)
