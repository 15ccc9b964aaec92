"""Converting one setting's value from what a user types, and back into words."""

import re
from collections.abc import Mapping, Sequence

from groundstation.errors import InputError
from groundstation.files.text import QUOTED_LENGTH, parse_number, quoted, suggestion
from groundstation.onboard.tables import GROUP, SETTINGS, Setting

_SYNONYMS = {"true": "on", "yes": "on", "false": "off", "no": "off"}
_CHOICE_NUMBER = re.compile(r"[0-9]{1,3}")


def readable(name: str, value: float) -> str | float:
    """Return the name of the choice that a value stands for, or the value itself if it stands for none."""
    if name not in SETTINGS:
        return value
    choices = SETTINGS[name].choices
    if value in range(len(choices)):
        return choices[int(value)]
    return value


def readable_settings(settings: Mapping[str, float]) -> dict[str, str | float]:
    """Return the settings that all laws share, with each choice by its name. A law's own settings are left out."""
    return {name: readable(name, value) for name, value in settings.items() if name in SETTINGS}


def show(name: str, value: float) -> str:
    """Return a value as text that `parse_setting` reads back exactly."""
    shown = readable(name, value)
    if isinstance(shown, str):
        return shown
    return f"{shown:.10g}"


def find_name(typed: str, known: Sequence[str]) -> str:
    """Return the first known name that the typed one spells, in any letter case, with or without its group."""
    wanted = typed.lower().removeprefix(f"{GROUP}.")
    for name in known:
        if name.lower() == wanted:
            return name
    raise InputError(f"there is no setting {quoted(typed)}. {suggestion(typed[:QUOTED_LENGTH], tuple(known))}")


def _parse_choice(setting: Setting, text: str) -> int:
    """Return the number of a choice that is given by its name or by its number."""
    word = _SYNONYMS.get(text.lower(), text.lower())
    if word in setting.choices:
        return setting.choices.index(word)
    if _CHOICE_NUMBER.fullmatch(word) and int(word) < len(setting.choices):
        return int(word)
    raise InputError(f"{setting.name} cannot be {quoted(text)}. Use one of: {', '.join(setting.choices)}.")


def parse_setting(setting: Setting, text: str) -> float:
    """Return the value that the drone will hold for the typed text, or raise InputError if it is out of range."""
    text = text.strip()
    if setting.choices:
        return _parse_choice(setting, text)
    value = parse_number(setting.name, text, setting.lowest, setting.highest, setting.unit)
    return setting.on_wire(value)


def differences(wanted: Mapping[str, float], held: Mapping[str, float]) -> list[str]:
    """Return the names of the wanted settings that the drone does not hold."""
    return [name for name, value in wanted.items() if held.get(name) != value]
