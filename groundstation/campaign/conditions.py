"""A condition: a named law with its settings. A campaign interleaves them."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from groundstation.campaign.settings import find_name, parse_setting, readable, show
from groundstation.control.laws import ERROR_SIZE
from groundstation.control.quaternions import Floats
from groundstation.control.shape import Shape, read_shape
from groundstation.errors import InputError
from groundstation.files.text import suggestion
from groundstation.onboard.laws import Law, our_law, read_law
from groundstation.onboard.tables import LAW_SOURCE, LAWS, SETTINGS, SHAPE_LAW, SLOTS

CLASSIC_LAWS = (*ERROR_SIZE, "tau_sat")
# Whether the motors run is for the whole campaign to say.
CHANGEABLE = {name: setting for name, setting in SETTINGS.items() if name not in ("law", "rehearsal")}
_NAME = re.compile(r"\w([\w .+=-]{0,38}\w)?")


@lru_cache(maxsize=64)
def parse_shape(formula: str) -> Shape:
    return read_shape(formula, len(SLOTS))


def error_size(law: str, formula: str) -> Callable[[Floats], Floats] | None:
    """‖p‖ against Θ_e, for a law of the paper's family."""
    return parse_shape(formula).size if formula else ERROR_SIZE.get(law)


@dataclass(frozen=True)
class Condition:
    name: str
    law: Law
    formula: str = ""
    given: Mapping[str, float] = field(default_factory=dict)  # of the law's own settings, or else of the shared ones

    @property
    def is_bare(self) -> bool:
        return self.name == self.law.name and not (self.given or self.formula)

    @property
    def shape(self) -> Shape | None:
        return parse_shape(self.formula) if self.formula else None

    @property
    def own_settings(self) -> dict[str, float]:
        return {each.name: self.given.get(each.name, each.on_wire(each.initial)) for each in self.law.settings}

    def on_wire(self, shared: Mapping[str, float]) -> dict[str, float]:
        """All that the drone latches to fly it."""
        own = self.own_settings
        settings = {**shared, **{name: value for name, value in self.given.items() if name not in own}}
        settings["law"] = self.law.number
        if self.law.source:
            settings[LAW_SOURCE.name] = self.law.checksum
        values = self.shape.table if self.shape else own.values()
        return settings | {slot.name: slot.on_wire(value) for slot, value in zip(SLOTS, values, strict=False)}

    def as_written(self, law_path: str) -> dict[str, str | float]:
        law = {"shape": self.formula} if self.formula else {"law": law_path if self.law.source else self.law.name}
        own = self.own_settings
        return {**law, **{name: value if name in own else readable(name, value) for name, value in self.given.items()}}

    def __str__(self) -> str:
        """The same for two conditions only if they fly the same."""
        law = (
            f"{self.law.name} {self.law.version}" if self.law.source else self.formula.replace(" ", "") or self.law.name
        )
        own = self.own_settings
        shared = [f"{name}={show(name, value)}" for name, value in sorted(self.given.items()) if name not in own]
        return " ".join([f"{self.name}:", law, *(f"{name}={value:.9g}" for name, value in own.items()), *shared])


def bare(law: str) -> Condition:
    return Condition(law, our_law(law))


def check_name(name: str, law: Law) -> None:
    if not _NAME.fullmatch(name):
        raise InputError(
            f"a condition cannot be called {name[:40]!r}. Use up to 40 letters, digits, spaces and _ . + = -."
        )
    is_own_baseline = name.lower() not in CLASSIC_LAWS and law.name.lower() == f"{name.lower()}.c"
    if name.lower() in LAWS and name.lower() != law.name and not is_own_baseline:
        raise InputError(f"a condition called {name} would pass for that law in the results. Choose another name.")


def _law(name: str, texts: Mapping[str, str], folder: Path) -> Law:
    typed = texts.get("law", SHAPE_LAW if "shape" in texts else name)
    if "shape" in texts or typed.lower() == SHAPE_LAW:
        if typed.lower() != SHAPE_LAW or "shape" not in texts:
            raise InputError(f'{name} needs either a law or a shape, such as shape: "2*sin(theta/4)", and not both.')
        parse_shape(texts["shape"])
        return our_law(SHAPE_LAW)
    if typed.lower() in LAWS:
        return our_law(typed.lower())
    if typed.endswith(".c"):
        return read_law(folder / Path(typed.replace("\\", "/")).expanduser())
    cure = f"{suggestion(typed[:40], tuple(LAWS))} Or give a .c file, or a shape."
    raise InputError(f"there is no law {typed[:40]!r}. {cure}" if "law" in texts else f"{name} needs a law. {cure}")


def parse_given(law: Law, texts: Mapping[str, str]) -> dict[str, float]:
    settings = CHANGEABLE | {setting.name: setting for setting in law.settings}
    given: dict[str, float] = {}
    for typed, text in texts.items():
        if typed.lower() == "rehearsal":
            raise InputError("rehearsal is for the whole campaign. Move it out of the condition.")
        name = find_name(typed, (*(setting.name for setting in law.settings), *CHANGEABLE))
        if name in given:
            raise InputError(f"{name} is a duplicate: it is set twice. Keep one.")
        given[name] = parse_setting(settings[name], text)
    return given


def parse_condition(name: str, texts: Mapping[str, str], folder: Path) -> Condition:
    """A law's file is looked for in `folder`."""
    naming = {key.lower(): text for key, text in texts.items() if key.lower() in ("law", "shape")}
    law = _law(name, naming, folder)
    check_name(name, law)
    settings = {key: text for key, text in texts.items() if key.lower() not in naming}
    return Condition(name, law, naming.get("shape", "").strip(), parse_given(law, settings))
