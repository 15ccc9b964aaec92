"""Finds the parameters with which each group flew, and which of them its controller really reads.

A law's C source is read as text, so nothing is compiled or run.
"""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from groundstation.analysis.grouping import format_value
from groundstation.analysis.study import Group
from groundstation.campaign.folder import LAWS_FOLDER
from groundstation.campaign.trial import Trial
from groundstation.errors import InputError
from groundstation.onboard.laws import Law, our_law, our_source, read_law, without_comments
from groundstation.onboard.tables import LAWS, SETTINGS, SHAPE_LAW, Setting

_AXIS_ANGLE_GAINS = ("kTheta", "kOmega")  # `law_axis_angle_nm` reads these for the law that calls it
_IDEAL_PREDICTION_PARAMETERS = ("selHorizon", "selEffort")
_TAU_SAT_PARAMETERS = tuple(name for name in SETTINGS if name.startswith("sat"))
# The shared parameters that belong to a controller. The others describe the vehicle and the procedure.
CONTROLLER_PARAMETERS = (
    *_AXIS_ANGLE_GAINS,
    *_TAU_SAT_PARAMETERS,
    "selector",
    *_IDEAL_PREDICTION_PARAMETERS,
    "selMargin",
)
_COMMON_PARAMETERS = tuple(name for name in SETTINGS if name not in (*CONTROLLER_PARAMETERS, "law", "rehearsal"))
# A form's label relies on the rows around it. These stand alone, for a reader who has never seen the form.
_DESCRIPTIONS = {
    "kTheta": "Attitude gain",
    "kOmega": "Rate gain",
    "selector": "Rule that selects the rotation direction (σ)",
    "selHorizon": "Prediction horizon of the direction selector",
    "selEffort": "Weight of torque in the selector's cost",
    "selMargin": "Minimum relative cost reduction to switch direction",
    "satSlope": "Commanded rate per unit of error, near level",
    "satBrake": "Fraction of the torque planned for braking",
    "satMaxRate": "Maximum commanded rate",
    "satLead": "Look-ahead, in rotor time constants",
    "satSwerve": "Gain by which tilt assists yaw",
    "satYawBrake": "Factor on the braking fraction in yaw",
    "satHeadStart": "Fraction by which tilt may lead yaw",
    "satDecouple": "Fraction of the gyroscopic torque that is cancelled",
    "armLength": "Distance from the centre to a motor",
    "yawLever": "Rotor torque per unit of thrust",
    "rotorBoost": "Overdrive that shortens the rotors' lag",
    "throwWait": "Time allowed for the throw after arming",
    "launchSpeed": "Minimum upward speed at release",
    "armReach": "Minimum rise before the rotors start",
    "clearTime": "Minimum free fall before the rotors start",
    "recoverTime": "Time allowed for the recovery",
    "hoverTime": "Duration of the hover",
    "descentSpeed": "Speed of the descent",
}


class Parameter(NamedTuple):
    """A parameter of one group. If the group pools several values, `value` lists them."""

    name: str
    value: str
    unit: str
    description: str


def law_of(trial: Trial) -> Law | None:
    """Return the law that flew a trial, or None if it is unknown or the campaign's copy of it cannot be read."""
    if trial.imported_from:
        return None
    if trial.law_source:
        try:
            return read_law(trial.campaign_folder / LAWS_FOLDER / trial.law_source / trial.law)
        except InputError:
            return None
    if trial.law in (*LAWS, SHAPE_LAW):
        return our_law(trial.law)
    return None


def shared_parameters_read(trial: Trial) -> list[str]:
    """Return those of `CONTROLLER_PARAMETERS` that a trial's law, or the selector on its behalf, reads."""
    law = law_of(trial)
    if law is None:
        return []
    is_predictive = trial.settings.get("selector") == "predictive"
    names = _names_read(law, is_predictive)
    return [name for name in CONTROLLER_PARAMETERS if name in names]


def controller_parameters(group: Group) -> list[Parameter]:
    """Return the parameters of a group's controller: its law's own, and then the shared ones that it reads."""
    trials = _flown_trials(group)
    if not trials:
        return []
    law = law_of(trials[0])
    declared = {setting.name: setting for setting in law.settings} if law else {}

    parameters = []
    for name in trials[0].law_settings:
        value = _values(trial.law_settings.get(name) for trial in trials)
        if name in declared:
            parameters.append(Parameter(name, value, declared[name].unit, declared[name].help))
        else:
            parameters.append(Parameter(name, value, "", ""))
    read = {name for trial in trials for name in shared_parameters_read(trial)}
    return parameters + _shared_parameters(trials, [name for name in CONTROLLER_PARAMETERS if name in read])


def common_parameters(group: Group) -> list[Parameter]:
    """Return the parameters of the vehicle and of the procedure with which a group flew."""
    return _shared_parameters(_flown_trials(group), _COMMON_PARAMETERS)


def _flown_trials(group: Group) -> list[Trial]:
    return [trial for trial in group.trials if trial.counts and not trial.imported_from]


def _shared_parameters(trials: Sequence[Trial], names: Sequence[str]) -> list[Parameter]:
    parameters = []
    for name in names:
        if value := _values(trial.settings.get(name) for trial in trials):
            parameters.append(Parameter(name, value, SETTINGS[name].unit, _description(SETTINGS[name])))
    return parameters


def _description(setting: Setting) -> str:
    return _DESCRIPTIONS.get(setting.name, setting.help)


def _values(values: Iterable[object]) -> str:
    return " / ".join(dict.fromkeys(format_value(value) for value in values if value is not None))


@lru_cache
def _names_read(law: Law, is_predictive: bool) -> frozenset[str]:
    """Return the name of every member of a struct that a law reads, other than its own settings."""
    code = without_comments(law.source or our_source(law.name))
    for setting in law.settings:
        # A law's own setting may have the name of a shared one.
        code = re.sub(rf"\bsettings\s*->\s*{setting.name}\b", "", code)

    names = set(re.findall(r"(?:\.|->)\s*([A-Za-z_]\w*)", code))
    if re.search(r"\blaw_axis_angle_nm\b", code):
        names.update(_AXIS_ANGLE_GAINS)
    if not _declares_prediction(code, "PREDICT_NONE"):
        names.add("selector")
        if is_predictive:
            names.add("selMargin")
        if is_predictive and _declares_prediction(code, "PREDICT_IDEAL"):
            names.update(_IDEAL_PREDICTION_PARAMETERS)
    return frozenset(names)


def _declares_prediction(code: str, prediction: str) -> bool:
    return re.search(rf"#\s*define\s+LAW_PREDICTION\s+\(?\s*{prediction}\b", code) is not None
