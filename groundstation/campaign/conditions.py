"""Conditions. A condition is a named law with its settings, and a campaign interleaves several."""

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
from groundstation.files.text import QUOTED_LENGTH, quoted, suggestion
from groundstation.onboard.laws import Law, our_law, read_law
from groundstation.onboard.tables import LAW_SOURCE, LAWS, SETTINGS, SHAPE_LAW, SLOTS

CLASSIC_LAWS = (*ERROR_SIZE, "tau_sat")
# The shared settings that a condition may override. Whether the motors run is for the whole campaign to say.
CHANGEABLE = {name: setting for name, setting in SETTINGS.items() if name not in ("law", "rehearsal")}
_VALID_NAME = re.compile(r"\w([\w .+=-]{0,38}\w)?")


@lru_cache(maxsize=64)
def parse_shape(formula: str) -> Shape:
    """Return the shape that a formula describes, with a table that fits the drone's slots."""
    return read_shape(formula, len(SLOTS))


def error_size(law: str, formula: str) -> Callable[[Floats], Floats] | None:
    """Return ‖p‖ as a function of Θ_e for a law of the paper's family, and None for any other law."""
    if formula:
        return parse_shape(formula).size
    return ERROR_SIZE.get(law)


@dataclass(frozen=True)
class Condition:
    """A law with the settings that it is flown with, under the name that it has in the results."""

    name: str
    law: Law
    formula: str = ""
    # A name here is one of the law's own settings if it has one so named, and otherwise a shared setting.
    given: Mapping[str, float] = field(default_factory=dict)

    @property
    def is_bare(self) -> bool:
        """Whether this is just a law, under its own name and with no setting changed."""
        return self.name == self.law.name and not self.given and not self.formula

    @property
    def shape(self) -> Shape | None:
        """The shape that the formula describes, if there is a formula."""
        if not self.formula:
            return None
        return parse_shape(self.formula)

    @property
    def own_settings(self) -> dict[str, float]:
        """All of the law's own settings, with its defaults for those that are not given."""
        values = {}
        for setting in self.law.settings:
            values[setting.name] = self.given.get(setting.name, setting.on_wire(setting.initial))
        return values

    @property
    def shared_overrides(self) -> dict[str, float]:
        """The shared settings to which this condition gives values of its own."""
        own = self.own_settings
        return {name: value for name, value in self.given.items() if name not in own}

    def on_wire(self, shared: Mapping[str, float]) -> dict[str, float]:
        """Return every parameter that the drone latches to fly this condition."""
        settings = {**shared, **self.shared_overrides}
        settings["law"] = self.law.number
        if self.law.source:
            settings[LAW_SOURCE.name] = self.law.checksum
        slot_values = self.shape.table if self.shape else self.own_settings.values()
        for slot, value in zip(SLOTS, slot_values, strict=False):
            settings[slot.name] = slot.on_wire(value)
        return settings

    def as_written(self, law_path: str) -> dict[str, str | float]:
        """Return the condition's entry in a preset file. `law_path` is used only for a lab's own law."""
        entry: dict[str, str | float] = {}
        if self.formula:
            entry["shape"] = self.formula
        elif self.law.source:
            entry["law"] = law_path
        else:
            entry["law"] = self.law.name
        own = self.own_settings
        for name, value in self.given.items():
            entry[name] = value if name in own else readable(name, value)
        return entry

    @property
    def _compact_formula(self) -> str:
        return self.formula.replace(" ", "")

    def is_same_as(self, other: "Condition") -> bool:
        """Return whether both have the same name and fly the same, however each was written."""
        return (
            self.name == other.name
            and self.law == other.law
            and self._compact_formula == other._compact_formula
            and self.own_settings == other.own_settings
            and self.shared_overrides == other.shared_overrides
        )

    def __str__(self) -> str:
        """Describe the condition fully, so that two descriptions are the same only if both fly the same."""
        words = [f"{self.name}:"]
        if self.law.source:
            words.append(f"{self.law.name} {self.law.version}")
        elif self.formula:
            words.append(self._compact_formula)
        else:
            words.append(self.law.name)
        for name, value in self.own_settings.items():
            words.append(f"{name}={value:.9g}")
        for name, value in sorted(self.shared_overrides.items()):
            words.append(f"{name}={show(name, value)}")
        return " ".join(words)


def bare(law: str) -> Condition:
    """Return the condition that flies one of the shipped laws as it is."""
    return Condition(law, our_law(law))


def check_name(name: str, law: Law) -> None:
    """Raise InputError if a condition that flies this law cannot have this name."""
    if not _VALID_NAME.fullmatch(name):
        raise InputError(
            f"a condition cannot be called {quoted(name)}. Use up to 40 letters, digits, spaces and _ . + = -."
        )
    lower_name = name.lower()
    names_another_law = lower_name in LAWS and lower_name != law.name
    # A lab's own pid.c may be called pid. No file may take the name of one of the classic laws.
    is_own_baseline = lower_name not in CLASSIC_LAWS and law.name.lower() == f"{lower_name}.c"
    if names_another_law and not is_own_baseline:
        raise InputError(f"a condition called {name} would pass for that law in the results. Choose another name.")


def _find_law(name: str, typed_law: str | None, formula: str | None, folder: Path) -> Law:
    """Return the law that a condition flies. With neither a law nor a formula, the condition's name is the law's."""
    if typed_law is not None:
        wanted = typed_law
    elif formula is not None:
        wanted = SHAPE_LAW
    else:
        wanted = name

    wants_shape_law = wanted.lower() == SHAPE_LAW
    if wants_shape_law and formula is not None:
        parse_shape(formula)  # It raises InputError for a bad formula.
        return our_law(SHAPE_LAW)
    if wants_shape_law or formula is not None:
        raise InputError(f'{name} needs either a law or a shape, such as shape: "2*sin(theta/4)", and not both.')
    if wanted.lower() in LAWS:
        return our_law(wanted.lower())
    if wanted.endswith(".c"):
        path = Path(wanted.replace("\\", "/")).expanduser()
        return read_law(folder / path)

    cure = f"{suggestion(wanted[:QUOTED_LENGTH], tuple(LAWS))} Or give a .c file, or a shape."
    if typed_law is None:
        raise InputError(f"{name} needs a law. {cure}")
    raise InputError(f"there is no law {quoted(wanted)}. {cure}")


def parse_given(law: Law, texts: Mapping[str, str]) -> dict[str, float]:
    """Return the values of the settings that were typed for a condition, by their proper names."""
    own = {setting.name: setting for setting in law.settings}
    settings = CHANGEABLE | own
    given: dict[str, float] = {}
    for typed, text in texts.items():
        if typed.lower() == "rehearsal":
            raise InputError("rehearsal is for the whole campaign. Move it out of the condition.")
        name = find_name(typed, (*own, *CHANGEABLE))
        if name in given:
            raise InputError(f"{name} is a duplicate: it is set twice. Keep one.")
        given[name] = parse_setting(settings[name], text)
    return given


def parse_condition(name: str, texts: Mapping[str, str], folder: Path) -> Condition:
    """Return the condition that an entry of a preset describes. A law's file is looked for in `folder`."""
    typed_law = None
    formula = None
    setting_texts = {}
    for key, text in texts.items():
        if key.lower() == "law":
            typed_law = text
        elif key.lower() == "shape":
            formula = text
        else:
            setting_texts[key] = text
    law = _find_law(name, typed_law, formula, folder)
    check_name(name, law)
    return Condition(name, law, (formula or "").strip(), parse_given(law, setting_texts))
