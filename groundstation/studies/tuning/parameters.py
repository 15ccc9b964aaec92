"""Which of a condition's settings are searched, and the scale on which each is."""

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

_GAINS = [name for name, setting in CHANGEABLE.items() if setting.section in ("Law", SETTINGS["satSlope"].section)]
_PAPERS_GAINS, _IDEAL_SELECTOR = ("kTheta", "kOmega"), ("selHorizon", "selEffort")
_FIRST_STEPS = (0.25, 0.6)  # the least and the most, as logarithms
_STEPS_ACROSS_A_RANGE = 8
_LEAST_FACTOR = 0.001


class SearchParameter(NamedTuple):
    """A positive setting moves by factors, and any other by amounts."""

    setting: Setting
    start: float

    @property
    def _factor_step(self) -> float | None:
        lowest, highest = self.setting.lowest, self.setting.highest
        if self.start <= 0 or lowest < 0:
            return None
        span = math.log(highest / lowest) if lowest else math.inf
        return min(max(span / _STEPS_ACROSS_A_RANGE, _FIRST_STEPS[0]), _FIRST_STEPS[1])

    @property
    def _amount_step(self) -> float:
        return (self.setting.highest - self.setting.lowest) / _STEPS_ACROSS_A_RANGE

    def _steps_to(self, value: float) -> float:
        if step := self._factor_step:
            return math.log(max(value / self.start, _LEAST_FACTOR)) / step
        return (value - self.start) / self._amount_step

    @property
    def reach(self) -> tuple[float, float]:
        return self._steps_to(self.setting.lowest), self._steps_to(self.setting.highest)

    def turned(self, steps: float) -> float:
        step = self._factor_step
        value = self.start * math.exp(step * steps) if step else self.start + steps * self._amount_step
        return min(max(float(f"{value:.3g}"), self.setting.lowest), self.setting.highest)


def _usual_names(law: Law, selector: str | float) -> list[str]:
    """Its own, the shared gains that its code reads, those of the selector that goes with it, and the mixer's."""
    words = set(re.findall(r"\w+", without_comments(law.source or our_source(law.name))))
    words.update(_PAPERS_GAINS * ("law_axis_angle_nm" in words))
    selecting = _IDEAL_SELECTOR * ("PREDICT_IDEAL" in words and selector == "predictive")
    return [
        *(setting.name for setting in law.settings),
        *(name for name in _GAINS if name in words),
        *selecting,
        "rotorBoost",
    ]


def search_parameters(preset: Preset, name: str, chosen: Sequence[str] = ()) -> list[SearchParameter]:
    condition = preset.condition(name)
    law, values = condition.law, preset.settings_for(name) | condition.own_settings
    settings = CHANGEABLE | {setting.name: setting for setting in law.settings}
    usual = _usual_names(law, readable("selector", values["selector"]))
    for typed in chosen:
        if typed.lower() in map(str.lower, SETTINGS) and typed.lower() not in map(str.lower, usual):
            raise InputError(f"{typed} is no gain of {name}, and is never tuned. Choose among {', '.join(usual)}.")
    names = [find_name(typed, usual) for typed in chosen] or usual
    knobs = [
        SearchParameter(settings[key], values[key])
        for key in dict.fromkeys(names)
        if settings[key].lowest < settings[key].highest
    ]
    if not knobs:
        raise InputError(f"{name} gives those settings no room to move. Widen their limits, or choose others.")
    return knobs
