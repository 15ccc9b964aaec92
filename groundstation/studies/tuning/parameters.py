"""Chooses which of a condition's settings are searched, and the scale on which each one is."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from groundstation.campaign.conditions import CHANGEABLE
from groundstation.campaign.presets import Preset
from groundstation.campaign.settings import find_name, readable
from groundstation.errors import InputError
from groundstation.onboard.laws import Law, our_source, without_comments
from groundstation.onboard.tables import SETTINGS, Setting

_PAPER_GAINS = ("kTheta", "kOmega")
_TAU_SAT_GAINS = (
    "satSlope",
    "satBrake",
    "satMaxRate",
    "satRateGain",
    "satLead",
    "satSwerve",
    "satYawBrake",
    "satHeadStart",
    "satDecouple",
)
SHARED_GAINS = (*_PAPER_GAINS, *_TAU_SAT_GAINS)  # the shared settings that are tuned if a law's code reads them
_IDEAL_SELECTOR_SETTINGS = ("selHorizon", "selEffort")
_MIXER_SETTING = "rotorBoost"

_STEPS_ACROSS_RANGE = 8
_MIN_LOG_STEP = 0.25
_MAX_LOG_STEP = 0.6
_MIN_FACTOR = 0.001  # stands in for a lower limit of zero, which has no logarithm


class SearchParameter(NamedTuple):
    """A setting that the search moves, in steps from its starting value.

    A positive setting moves by factors, and any other by equal amounts.
    """

    setting: Setting
    start: float

    @property
    def _is_logarithmic(self) -> bool:
        return self.start > 0 and self.setting.lowest >= 0

    @property
    def _log_step(self) -> float:
        """The logarithm of the factor by which one step changes a logarithmic setting."""
        if self.setting.lowest == 0:
            return _MAX_LOG_STEP
        log_range = math.log(self.setting.highest / self.setting.lowest)
        return min(max(log_range / _STEPS_ACROSS_RANGE, _MIN_LOG_STEP), _MAX_LOG_STEP)

    @property
    def _linear_step(self) -> float:
        return (self.setting.highest - self.setting.lowest) / _STEPS_ACROSS_RANGE

    def _steps_to(self, value: float) -> float:
        if self._is_logarithmic:
            factor = max(value / self.start, _MIN_FACTOR)
            return math.log(factor) / self._log_step
        return (value - self.start) / self._linear_step

    @property
    def limits_in_steps(self) -> tuple[float, float]:
        """The steps from the start to the setting's lowest and highest values."""
        return self._steps_to(self.setting.lowest), self._steps_to(self.setting.highest)

    def value_at(self, steps: float) -> float:
        """Return the setting's value this many steps from the start."""
        if self._is_logarithmic:
            value = self.start * math.exp(self._log_step * steps)
        else:
            value = self.start + steps * self._linear_step
        return rounded_within_limits(self.setting, value)


def rounded_within_limits(setting: Setting, value: float) -> float:
    """Return the value with three significant digits, and within the setting's limits."""
    rounded = float(f"{value:.3g}")
    return min(max(rounded, setting.lowest), setting.highest)


def _tunable_names(law: Law, has_predictive_selector: bool) -> list[str]:
    """Return the law's own settings, the shared gains that its code reads, its selector's and the mixer's."""
    code = without_comments(law.source or our_source(law.name))
    identifiers = set(re.findall(r"\w+", code))
    if "law_axis_angle_nm" in identifiers:  # that function reads the paper's gains
        identifiers.update(_PAPER_GAINS)

    names = [setting.name for setting in law.settings]
    names.extend(name for name in SHARED_GAINS if name in identifiers)
    if has_predictive_selector and "PREDICT_IDEAL" in identifiers:
        names.extend(_IDEAL_SELECTOR_SETTINGS)
    names.append(_MIXER_SETTING)
    return names


def _check_tunable(chosen: Sequence[str], tunable: Sequence[str], condition_name: str) -> None:
    """Refuse a shared setting that is not among the condition's gains, such as one that guards the thrower."""
    shared_names = {name.lower() for name in SETTINGS}
    tunable_names = {name.lower() for name in tunable}
    for typed in chosen:
        if typed.lower() in shared_names and typed.lower() not in tunable_names:
            raise InputError(
                f"{typed} is no gain of {condition_name}, and is never tuned. Choose among {', '.join(tunable)}."
            )


def search_parameters(preset: Preset, name: str, chosen: Sequence[str] = ()) -> list[SearchParameter]:
    """Return the parameters to search for the named condition: those chosen, or else all that it can tune."""
    condition = preset.condition(name)
    values = preset.settings_for(name) | condition.own_settings
    settings = CHANGEABLE | {setting.name: setting for setting in condition.law.settings}
    has_predictive_selector = readable("selector", values["selector"]) == "predictive"
    tunable = _tunable_names(condition.law, has_predictive_selector)

    _check_tunable(chosen, tunable, name)
    searched = [find_name(typed, tunable) for typed in chosen] if chosen else tunable

    parameters = []
    for setting_name in dict.fromkeys(searched):
        setting = settings[setting_name]
        if setting.lowest < setting.highest:
            parameters.append(SearchParameter(setting, values[setting_name]))
    if not parameters:
        raise InputError(f"{name} gives those settings no room to move. Widen their limits, or choose others.")
    return parameters
